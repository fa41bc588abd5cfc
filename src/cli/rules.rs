//! The arguments of every command that reads rules.

use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::values::{parse_format, parse_iri};
use sparule::oxigraph::io::RdfFormat;

use clap::{Args, ValueHint};
use sparule::oxigraph::model::NamedNode;
use sparule::{Checker, Language, Program, RuleParser, RuleSet, RuleSource};
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Rules {
    /// A file of SRL, SHACL rules or SPARQL, a folder of such files, builtin:rdfs, builtin:owl2-rl, or - for standard input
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
    /// More rules of the same stage, in any language; files of shapes form one shapes graph; may be repeated
    #[arg(long, value_name = "RULES", value_hint = ValueHint::FilePath)]
    pub with: Vec<PathBuf>,
    /// Make one pass over SHACL rules and SPARQL files, in their order, as TopBraid and ROBOT do
    #[arg(long)]
    pub once: bool,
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
pub enum RulesFormat {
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
        let mut sources = vec![source(first, self.rules_format)];
        sources.extend(self.with.iter().map(|path| source(path, None)));
        let mut stages = vec![self.read(sources)?];
        for path in &self.then {
            stages.push(self.read(vec![source(path, None)])?);
        }

        let has_shacl = stages
            .iter()
            .any(|rules| rules.language() == Language::Shacl);
        let mut all = RuleSet::default();
        for (position, mut rules) in stages.into_iter().enumerate() {
            let is_shacl = rules.language() == Language::Shacl;
            let is_meant = self.rules_as_data && (is_shacl || position == 0 && !has_shacl);
            let named = match position {
                0 => std::iter::once(first)
                    .chain(self.with.iter().map(PathBuf::as_path))
                    .collect(),
                _ => vec![self.then[position - 1].as_path()],
            };
            if is_meant && !is_among_data(&named, data.unwrap_or_default())?
                || is_shacl && data.is_some_and(<[_]>::is_empty)
            {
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
        self.with
            .iter()
            .chain(&self.then)
            .chain(self.dialect.imports.iter().map(|(_, path)| path))
            .map(PathBuf::as_path)
    }

    fn read(&self, sources: Vec<RuleSource<'_>>) -> Outcome<RuleSet> {
        Ok(self.parser()?.parse_all(sources)?)
    }

    pub fn parser(&self) -> Outcome<RuleParser> {
        let parser = self.dialect.parser()?;
        Ok(if self.once { parser.once() } else { parser })
    }

    /// The arguments that add rules, for another command line.
    pub fn more_rules(&self) -> Vec<String> {
        let mut words = Vec::new();
        for (flag, paths) in [("--with", &self.with), ("--then", &self.then)] {
            words.extend(
                paths
                    .iter()
                    .flat_map(|path| [flag.to_owned(), path.display().to_string()]),
            );
        }
        words
    }

    /// The arguments that tell how rules are read, for another command line.
    pub fn reading_flags(&self) -> Vec<String> {
        let dialect = &self.dialect;
        let switches = [
            ("--once", self.once),
            ("--rules-as-data", self.rules_as_data),
            ("--strict", dialect.strict),
            ("--relaxed", dialect.relaxed),
        ];
        let mut words = Vec::from_iter(
            switches
                .into_iter()
                .filter(|&(_, is_on)| is_on)
                .map(|(flag, _)| flag.to_owned()),
        );
        words.extend(dialect.base.iter().map(|base| format!("--base={base}")));
        words.extend(
            dialect
                .imports
                .iter()
                .map(|(iri, path)| format!("--import={iri}={}", path.display())),
        );
        words.extend(self.rules_format.map(|format| match format {
            RulesFormat::Rdf(format) => format!("--rules-format={}", format.file_extension()),
            RulesFormat::Sparql => "--rules-format=sparql".to_owned(),
        }));
        words
    }

    pub fn adds_data(&self) -> bool {
        self.rules_as_data
    }

    pub fn check(&self, rules: RuleSet) -> Outcome<Program> {
        let program = self.dialect.checker().check(rules)?;
        warn(program.warnings())?;
        Ok(program)
    }
}

pub fn source(path: &Path, format: Option<RulesFormat>) -> RuleSource<'static> {
    let source = match path.to_str() {
        Some("-") => RuleSource::reader("stdin", std::io::stdin()),
        Some(name) if name.starts_with("builtin:") => RuleSource::builtin(name),
        _ => RuleSource::file(path),
    };
    match format {
        Some(RulesFormat::Rdf(format)) => source.with_rdf_format(format),
        Some(RulesFormat::Sparql) => source.sparql(),
        None => source,
    }
}

/// Whether the input has the files of a stage already. If it had only some, those would be read twice.
fn is_among_data(rules: &[&Path], data: &[PathBuf]) -> Outcome<bool> {
    let (named, others): (Vec<&Path>, Vec<&Path>) = rules.iter().partition(|path| {
        data.iter()
            .any(|file| same_file::is_same_file(file, path).unwrap_or(false))
    });
    match (named.first(), others.is_empty()) {
        (Some(path), false) => Err(Failure::usage(format!(
            "`--rules-as-data` adds {} to the input, so leave it out of the data",
            path.display()
        ))),
        _ => Ok(others.is_empty()),
    }
}

/// Either side may hold `=`, so the split is the first one that leaves an existing file.
pub fn parse_import(text: &str) -> Result<(String, PathBuf), String> {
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
