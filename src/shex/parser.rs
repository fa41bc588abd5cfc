use super::compact::{self, Places};
use super::compile::Compiled;
use super::json;
use super::schema::{Part, Schema};
use crate::diagnostic::{Code, Diagnostic, Error, MOST_DIAGNOSTICS, Result, Setting, help, quoted};
use crate::limits::{self, with_stack};
use crate::text::{Imports, Names, Source, base_iri, file_identity, file_iri, read_file};
use oxiri::Iri;
use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The two syntaxes of a schema.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum SchemaFormat {
    /// The compact syntax.
    ShExC,
    /// JSON.
    ShExJ,
}

/// Reads ShEx schemas. Like [`RuleParser`](crate::RuleParser), it reads imports only where it is allowed to.
///
/// A text that does not parse is an [`ErrorKind::Syntax`](crate::ErrorKind::Syntax), and an invalid
/// schema an [`ErrorKind::IllFormed`](crate::ErrorKind::IllFormed).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SchemaParser {
    format: Option<SchemaFormat>,
    base: Option<Iri<String>>,
    imports: Imports,
    is_fragment: bool,
}

impl SchemaParser {
    /// A parser that takes a text for ShExJ if it starts with `{`, which ShExC never does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Insists on one syntax.
    pub fn with_format(mut self, format: SchemaFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the base IRI. That of a file is otherwise its own `file:` IRI.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self> {
        self.base = Some(base_iri(iri)?);
        Ok(self)
    }

    /// Makes `IMPORT <iri>` read the file at `path`.
    pub fn with_import(mut self, iri: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.imports.mapped.insert(iri.into(), path.into());
        self
    }

    /// Lets `IMPORT` read any `file:` IRI. If there is no such file, `.shex` and `.json` are added to its name.
    pub fn with_file_imports(mut self) -> Self {
        self.imports.allow_file_iris = true;
        self
    }

    /// Neither follows imports nor checks references, so that a part of a schema can be converted.
    pub fn fragment(mut self) -> Self {
        self.is_fragment = true;
        self
    }

    /// Parses a text.
    pub fn parse_str(&self, text: &str) -> Result<Schema> {
        self.parse_reader("schema", text.as_bytes())
    }

    /// Parses a stream that messages call `name`.
    pub fn parse_reader(&self, name: &str, reader: impl Read) -> Result<Schema> {
        let source = Source::read(name, reader)?;
        with_stack(|| self.load(source, None))
    }

    /// Parses a file.
    pub fn parse_file(&self, path: impl AsRef<Path>) -> Result<Schema> {
        let path = path.as_ref();
        let source = read_file(path)?;
        with_stack(|| self.load(source, Some(path)))
    }

    fn load(&self, source: Source, path: Option<&Path>) -> Result<Schema> {
        let base_of = |path: Option<&Path>| self.base.clone().or_else(|| file_iri(path?));
        let mut seen: HashSet<_> = path.map(file_identity).into_iter().collect();
        let mut paths = vec![path.map(Path::to_owned)];
        let mut schema = Schema {
            parts: vec![read(source, base_of(path), self.format)?],
            warnings: Vec::new(),
        };
        let mut next = 0;
        while let Some(part) = schema.parts.get(next).filter(|_| !self.is_fragment) {
            let mut imported = Vec::new();
            for iri in &part.document.imports {
                let place = |error| at_import(error, part, iri);
                let path = self
                    .imports
                    .locate(iri, self.base.as_ref(), paths[next].as_deref())
                    .map_err(place)?;
                let candidates = ["", ".shex", ".json"].map(|suffix| {
                    PathBuf::from_iter([[path.as_os_str(), suffix.as_ref()].join("".as_ref())])
                });
                let path = candidates
                    .into_iter()
                    .find(|candidate| candidate.is_file())
                    .unwrap_or(path);
                limits::check_imports(seen.len()).map_err(place)?;
                if seen.insert(file_identity(&path)) {
                    let source = Imports::read(&path).map_err(|error| error.map(place))?;
                    imported.push(read(source, base_of(Some(&path)), None)?);
                    paths.push(Some(path));
                }
            }
            schema.parts.append(&mut imported);
            next += 1;
        }
        if !self.is_fragment {
            let warnings = Compiled::new(&schema)?
                .actions
                .into_iter()
                .take(MOST_DIAGNOSTICS)
                .map(ignored_action)
                .collect();
            schema.warnings = warnings;
        }
        Ok(schema)
    }
}

/// A syntax error says little if the whole text is SHACL.
fn unless_shacl(error: Error, source: &Source) -> Error {
    if !source.text.contains("http://www.w3.org/ns/shacl#") {
        return error;
    }
    let message = format!("{} has SHACL shapes, and is no ShEx schema", source.name);
    Diagnostic::new(Code::NotInLanguage, message)
        .advise(help![Setting::Shapes.with_verb()])
        .into()
}

fn read(source: Source, base: Option<Iri<String>>, format: Option<SchemaFormat>) -> Result<Part> {
    let names = Names {
        base,
        ..Names::default()
    };
    let is_json = format.map_or_else(
        || source.text.trim_start().starts_with('{'),
        |format| format == SchemaFormat::ShExJ,
    );
    let (document, names, places) = if is_json {
        (json::read(&source, &names)?, names, Places::default())
    } else {
        compact::read(&source, names).map_err(|error| unless_shacl(error, &source))?
    };
    Ok(Part {
        document,
        source,
        names,
        places,
    })
}

/// Has an error point to where a part of the schema imports an IRI.
fn at_import(error: Diagnostic, part: &Part, iri: &str) -> Diagnostic {
    match part.places.used.get(iri) {
        Some(&span) => error.label(part.source.excerpt(span), "imported here"),
        None => error,
    }
}

fn ignored_action(iri: &str) -> Diagnostic {
    let message = format!(
        "the semantic action {} is not executed, and counts as a success",
        quoted(iri)
    );
    Diagnostic::new(Code::IgnoredAction, message)
}
