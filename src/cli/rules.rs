//! The arguments of every command that reads rules.

use super::failure::Outcome;
use super::values::{parse_format, parse_iri};
use sparule::oxigraph::io::RdfFormat;

use super::terminal;
use clap::{Args, ValueHint};
use sparule::oxigraph::model::NamedNode;
use sparule::{Checker, Language, Program, RuleParser, RuleSet};
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Rules {
    /// A file of SRL, SHACL rules or SPARQL, a folder of .rq and .ru files, builtin:rdfs, builtin:owl2-rl, or - for standard input
    #[arg(value_name = "RULES", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,
    #[command(flatten)]
    pub options: RuleOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Reading rules")]
pub struct RuleOptions {
    #[command(flatten)]
    pub dialect: Dialect,
    /// Read the rules as sparql, or as RDF in this format, whatever their name
    #[arg(long, value_name = "FORMAT", value_parser = parse_rules_format)]
    rules_format: Option<RulesFormat>,
    /// Add the triples of an RDF rule file to the input, as an ontology with SHACL rules needs
    #[arg(long)]
    rules_as_data: bool,
    /// Run more rules afterwards, which read all that came before and feed nothing back; may be repeated
    #[arg(long, value_name = "RULES", value_hint = ValueHint::FilePath)]
    pub then: Vec<PathBuf>,
}

// The options that hold for any file of rules. A doc comment would become help text.
#[derive(Args)]
pub struct Dialect {
    /// Accept the current draft only
    #[arg(long)]
    strict: bool,
    /// Let rules with SET be recursive, as those with BIND may be
    #[arg(long, conflicts_with = "strict")]
    relaxed: bool,
    /// The base IRI of all files, in place of each one's own file: IRI
    #[arg(long, value_name = "IRI", value_hint = ValueHint::Url)]
    pub base: Option<String>,
    /// Read the import of an IRI, in rules, data or shapes, from a local file
    #[arg(long = "import", value_name = "IRI=PATH", value_parser = parse_import)]
    pub imports: Vec<(String, PathBuf)>,
    /// Declare a function of the store that will run the rules
    #[arg(long = "function", value_name = "IRI", value_parser = parse_iri)]
    functions: Vec<NamedNode>,
}

#[derive(Clone, Copy)]
enum RulesFormat {
    Rdf(RdfFormat),
    Sparql,
}

fn parse_rules_format(name: &str) -> Result<RulesFormat, String> {
    match name.to_lowercase().as_str() {
        "sparql" | "rq" | "ru" => Ok(RulesFormat::Sparql),
        _ => parse_format(name)
            .map(RulesFormat::Rdf)
            .map_err(|formats| formats + ", and for rules also sparql"),
    }
}

impl Dialect {
    pub fn parser(&self) -> Outcome<RuleParser> {
        let mut parser = RuleParser::new().with_file_imports();
        if self.strict {
            parser = parser.strict();
        }
        for (iri, path) in &self.imports {
            parser = parser.with_import(iri, path);
        }
        if let Some(base) = &self.base {
            parser = parser.with_base_iri(base)?;
        }
        Ok(parser)
    }

    pub fn checker(&self) -> Checker {
        let checker = if self.relaxed {
            Checker::new().relaxed()
        } else {
            Checker::new()
        };
        self.functions
            .iter()
            .cloned()
            .fold(checker, Checker::with_external_function)
    }
}

impl Rules {
    pub fn program(&self) -> Outcome<Program> {
        self.options.check(self.options.parse(&self.path)?)
    }
}

impl RuleOptions {
    pub fn parse(&self, path: &Path) -> Outcome<RuleSet> {
        self.stages(path, None)
    }

    /// For a run on files. Where there are none, SHACL rules run on their own graph.
    pub fn parse_for(&self, path: &Path, data: &[PathBuf]) -> Outcome<RuleSet> {
        self.stages(path, Some(data))
    }

    fn stages(&self, first: &Path, data: Option<&[PathBuf]>) -> Outcome<RuleSet> {
        let later = self
            .then
            .iter()
            .map(|path| Ok((path.as_path(), self.read(path, None)?)));
        let stages: Vec<_> = [Ok((first, self.read(first, self.rules_format)?))]
            .into_iter()
            .chain(later)
            .collect::<Outcome<_>>()?;
        let has_shacl = stages
            .iter()
            .any(|(_, rules)| rules.language() == Language::Shacl);
        let mut all = RuleSet::default();
        for (position, (path, mut rules)) in stages.into_iter().enumerate() {
            let is_shacl = rules.language() == Language::Shacl;
            let is_named = data
                .into_iter()
                .flatten()
                .any(|file| same_file::is_same_file(file, path).unwrap_or(false));
            let is_meant = self.rules_as_data && (is_shacl || position == 0 && !has_shacl);
            if is_meant && !is_named || is_shacl && data.is_some_and(<[_]>::is_empty) {
                rules = rules.rules_as_data()?;
            }
            all = if position == 0 {
                rules
            } else {
                all.then(rules)
            };
        }
        Ok(all)
    }

    /// The files that these options name.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.then
            .iter()
            .chain(self.dialect.imports.iter().map(|(_, path)| path))
            .map(PathBuf::as_path)
    }

    fn read(&self, path: &Path, format: Option<RulesFormat>) -> Outcome<RuleSet> {
        let parser = self.dialect.parser()?;
        let parser = match format {
            Some(RulesFormat::Rdf(format)) => parser.with_rdf_format(format),
            Some(RulesFormat::Sparql) => parser.sparql(),
            None => parser,
        };
        Ok(match path.to_str() {
            Some("-") => parser.with_name("stdin").parse_reader(std::io::stdin()),
            Some(name) if name.starts_with("builtin:") => parser.parse_builtin(name),
            _ => parser.parse_file(path),
        }?)
    }

    pub fn adds_data(&self) -> bool {
        self.rules_as_data
    }

    pub fn check(&self, rules: RuleSet) -> Outcome<Program> {
        let program = self.dialect.checker().check(rules)?;
        terminal::diagnostics(program.warnings());
        Ok(program)
    }
}

/// Either side may hold `=`, so the split is the first one that leaves an existing file.
fn parse_import(text: &str) -> Result<(String, PathBuf), String> {
    let splits = || {
        text.match_indices('=')
            .map(|(at, _)| (&text[..at], Path::new(&text[at + 1..])))
    };
    let (iri, path) = splits()
        .find(|(_, path)| path.exists())
        .or_else(|| splits().next_back())
        .ok_or("expected IRI=PATH")?;
    Ok((parse_iri(iri)?.into_string(), path.to_owned()))
}
