//! `validate --shapes`.

use super::connection::Connection;
use super::data::Data;
use super::deny::{take_shown, warn};
use super::failure::{Failure, Outcome};
use super::interrupt::Place;
use super::output::{Output, check_apart, extension};
use super::rules::{RuleOptions, source};
use super::run::Run;
use super::terminal;
use super::values::parse_format;
use clap::{ArgGroup, Args, ValueEnum, ValueHint};
use sparule::Reasoner;
use sparule::oxigraph::io::RdfFormat;
use sparule::shacl::{Report, Severity, Shapes, ShapesParser, TextOptions, Validator};
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(next_help_heading = "SHACL")]
#[command(group(ArgGroup::new("place").arg("endpoint").conflicts_with_all(["schema", "files", "data_format", "lenient"])))]
pub(super) struct Shacl {
    /// A file or a folder of SHACL shapes, or - for standard input; may be repeated
    #[arg(long, value_name = "SHAPES", value_hint = ValueHint::FilePath)]
    pub shapes: Vec<PathBuf>,
    /// Run the shapes' own rules first
    #[arg(long, conflicts_with = "schema")]
    infer: bool,
    /// Add the shapes graph to the data, as an ontology with shapes needs
    #[arg(long, conflicts_with = "schema")]
    shapes_as_data: bool,
    /// The least severity that makes the exit code 1 [default: info]
    #[arg(long, value_enum, value_name = "SEVERITY", conflicts_with = "schema")]
    fail_on: Option<SeverityName>,
    /// text, json, html, or an RDF format for the standard report [default: that of the output file, or text]
    #[arg(long, value_parser = parse_report_format, conflicts_with_all = ["schema", "json"])]
    format: Option<ReportFormat>,
    /// Write the report to this file
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "schema")]
    output: Option<PathBuf>,
    /// Show every result in the text, rather than a few of each constraint
    #[arg(long, conflicts_with = "schema")]
    all: bool,
    /// Fetch the triples that the shapes can read, and validate here; needs no write access
    #[arg(
        long,
        requires = "endpoint",
        conflicts_with = "update_endpoint",
        help_heading = "Running in a store"
    )]
    pull: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SeverityName {
    Trace,
    Debug,
    Info,
    Warning,
    Violation,
}

impl From<SeverityName> for Severity {
    fn from(name: SeverityName) -> Self {
        match name {
            SeverityName::Trace => Self::Trace,
            SeverityName::Debug => Self::Debug,
            SeverityName::Info => Self::Info,
            SeverityName::Warning => Self::Warning,
            SeverityName::Violation => Self::Violation,
        }
    }
}

#[derive(Clone, Copy)]
enum ReportFormat {
    Text,
    Json,
    Html,
    Rdf(RdfFormat),
}

fn parse_report_format(name: &str) -> Result<ReportFormat, String> {
    match name.to_lowercase().as_str() {
        "text" | "txt" => Ok(ReportFormat::Text),
        "json" => Ok(ReportFormat::Json),
        "html" | "htm" => Ok(ReportFormat::Html),
        _ => parse_format(name)
            .map(ReportFormat::Rdf)
            .map_err(|formats| formats + ", and for a report also text, json and html"),
    }
}

/// The arguments that ShEx has too.
pub(super) struct Shared<'a> {
    pub rules: Option<&'a Path>,
    pub json: bool,
    pub data: &'a Data,
    pub options: &'a RuleOptions,
    pub run: &'a Run,
}

impl Shacl {
    /// Clap does not require `--endpoint` where another argument rules it out.
    pub fn check_endpoint(&self) -> Outcome {
        if !self.connection.is_given() && (self.pull || self.connection.has_options()) {
            return Err(Failure::usage(
                "`--pull`, `--target`, `--update-endpoint` and `--ca-cert` need `--endpoint`",
            ));
        }
        Ok(())
    }

    pub fn run(&self, shared: &Shared<'_>) -> Outcome {
        let shapes = self.read_shapes(shared)?;
        warn(shapes.warnings())?;
        let inputs = shapes
            .files()
            .iter()
            .chain(&self.shapes)
            .chain(shared.data.files());
        check_apart(self.output.as_deref(), inputs.map(PathBuf::as_path))?;
        let output = Output::open(self.output.as_deref())?;
        let mut report = self.validate(&shapes, shared)?;
        warn(report.warnings())?;
        report.set_warnings(take_shown());
        self.write(&report, output, shared)?;
        let conforms = report.conforms();
        // The process ends now, and freeing these takes time.
        std::mem::forget((shapes, report));
        if conforms { Ok(()) } else { Err(Failure::No) }
    }

    fn validate(&self, shapes: &Shapes, shared: &Shared<'_>) -> Outcome<Report> {
        let Shared { data, run, .. } = shared;
        let has_data = self.connection.is_given() || !data.files().is_empty();
        let validator = |reasoner: Reasoner| {
            let severity = self.fail_on.map_or(Severity::Info, Into::into);
            let mut validator = Validator::new(shapes)
                .with_reasoner(|_| reasoner)
                .failing_on(severity);
            if matches!(self.report_format(shared), ReportFormat::Html) {
                validator = validator.with_proofs();
            }
            if self.shapes_as_data || !has_data {
                validator.with_shapes_as_data()
            } else {
                validator
            }
        };
        let mut graph =
            if self.pull {
                terminal::busy(|| "fetching".into());
                let endpoint = self.connection.endpoint()?;
                let (graph, warnings) =
                    run.with_reasoner(shapes.program(), Place::Local, |reasoner| {
                        Ok(validator(reasoner).pull(&endpoint, &data.graphs_of_store()?)?)
                    })?;
                warn(&warnings)?;
                graph
            } else if self.connection.is_given() {
                terminal::busy(|| "validating".into());
                let endpoint = self.connection.endpoint()?;
                return run.with_reasoner(shapes.program(), Place::Endpoint, |reasoner| {
                    Ok(validator(reasoner)
                        .validate_on_endpoint(&endpoint, &data.graphs_of_store()?)?)
                });
            } else {
                data.load(shared.options, Some(shapes.program()))?
            };
        terminal::busy(|| "validating".into());
        let report = run.with_reasoner(shapes.program(), Place::Local, |reasoner| {
            Ok(validator(reasoner).validate(&mut graph)?)
        });
        // The process ends soon, and freeing a graph takes time.
        std::mem::forget(graph);
        report
    }

    fn read_shapes(&self, shared: &Shared<'_>) -> Outcome<Shapes> {
        let options = shared.options;
        if options.once && !self.infer && shared.rules.is_none() {
            return Err(Failure::usage("`--once` needs `--infer` or `--rules`"));
        } else if options.adds_data() && shared.rules.is_none() {
            return Err(Failure::usage(
                "`--rules-as-data` needs `--rules`; for the shapes, pass `--shapes-as-data`",
            ));
        }
        let mut parser = ShapesParser::new()
            .with_rule_parser(options.parser()?)
            .with_checker(options.dialect.checker());
        if let Some(rules) = shared.rules {
            parser = parser.with_rules(options.parse_for(rules, shared.data.files())?);
        }
        if self.infer {
            parser = parser.with_inference();
        }
        Ok(parser.parse_all(self.shape_files(shared).map(|path| source(path, None)))?)
    }

    /// Without `--rules`, `--with` adds to the shapes.
    fn shape_files<'a>(&'a self, shared: &Shared<'a>) -> impl Iterator<Item = &'a Path> {
        let more = if shared.rules.is_none() {
            shared.options.with.as_slice()
        } else {
            &[]
        };
        self.shapes.iter().chain(more).map(PathBuf::as_path)
    }

    fn report_format(&self, shared: &Shared<'_>) -> ReportFormat {
        let extension = self.output.as_deref().and_then(extension);
        let of_file = extension.and_then(|extension| parse_report_format(extension).ok());
        self.format
            .or(shared.json.then_some(ReportFormat::Json))
            .or(of_file)
            .unwrap_or(ReportFormat::Text)
    }

    fn write(&self, report: &Report, output: Output, shared: &Shared<'_>) -> Outcome {
        match self.report_format(shared) {
            ReportFormat::Html => output.write_text(&report.to_html()),
            ReportFormat::Json => output.write_text(&report.to_json()),
            ReportFormat::Rdf(format) => output.write(|out| Ok(report.write(format, out)?)),
            ReportFormat::Text => {
                let mut options = TextOptions::default();
                // `why` reads files only.
                if !self.connection.is_given() {
                    options = options.with_why_command(self.why_command(shared));
                }
                output.write_text(&report.to_text(&if self.all { options.all() } else { options }))
            }
        }
    }

    /// The start of a `why` command that runs the same rules on the same data.
    fn why_command(&self, shared: &Shared<'_>) -> String {
        let show = |path: &Path| path.display().to_string();
        let shape_files = Vec::from_iter(self.shape_files(shared).map(show));
        let mut words = vec!["sparule".to_owned(), "why".to_owned()];
        words.push(shared.rules.map_or_else(|| shape_files[0].clone(), show));
        words.extend(shared.data.arguments());
        if shared.rules.is_some() {
            words.extend(shape_files.iter().filter(|_| self.shapes_as_data).cloned());
            words.extend(shared.options.more_rules());
            words.extend(
                shape_files
                    .iter()
                    .filter(|_| self.infer)
                    .flat_map(|file| ["--then".to_owned(), file.clone()]),
            );
        } else {
            words.extend(
                shape_files[1..]
                    .iter()
                    .flat_map(|file| ["--with".to_owned(), file.clone()]),
            );
            words.extend(self.shapes_as_data.then(|| "--rules-as-data".to_owned()));
        }
        words.extend(shared.options.reading_flags());
        Vec::from_iter(words.iter().map(|word| for_shell(word))).join(" ")
    }
}

fn for_shell(word: &str) -> String {
    if word
        .chars()
        .all(|letter| letter.is_alphanumeric() || "-_./:=".contains(letter))
    {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
