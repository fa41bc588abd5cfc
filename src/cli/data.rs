//! The arguments of every command that reads data.

use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::output::is_standard;
use super::rules::RuleOptions;
use super::terminal;
use super::values::{parse_format, parse_iri};
use clap::{Args, ValueHint};
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::NamedNode;
use sparule::{DataParser, Diagnostic, Error, ErrorKind, Graph, Program};
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(next_help_heading = "Reading data")]
pub struct Data {
    /// RDF files, plain or gzipped, or - for standard input
    #[arg(value_name = "DATA", value_hint = ValueHint::FilePath, help_heading = None)]
    pub files: Vec<PathBuf>,
    /// The format of the data, where its name does not tell; for standard input the default is Turtle
    #[arg(long, value_name = "FORMAT", value_parser = parse_format)]
    data_format: Option<RdfFormat>,
    /// Accept doubtful IRIs and language tags, and skip statements that do not parse
    #[arg(long)]
    lenient: bool,
    /// Read this named graph; may be repeated. Otherwise a file's graphs are merged, and a store's default graph is read
    #[arg(long = "graph", value_name = "IRI", value_parser = parse_iri)]
    pub graphs: Vec<NamedNode>,
}

impl Data {
    /// `others` are the command's other inputs, one of which may be standard input.
    pub fn check_standard_input<'a>(
        &'a self,
        others: impl IntoIterator<Item = &'a Path>,
    ) -> Outcome {
        if self
            .files
            .iter()
            .map(PathBuf::as_path)
            .chain(others)
            .filter(|path| is_standard(path))
            .count()
            > 1
        {
            return Err(Failure::usage(
                "standard input can be read only once, but `-` is given twice",
            ));
        }
        Ok(())
    }

    /// These arguments, for another command line.
    pub fn arguments(&self) -> Vec<String> {
        let mut words = Vec::from_iter(self.files.iter().map(|path| path.display().to_string()));
        words.extend(
            self.data_format
                .map(|format| format!("--data-format={}", format.file_extension())),
        );
        words.extend(self.lenient.then(|| "--lenient".to_owned()));
        words.extend(
            self.graphs
                .iter()
                .map(|graph| format!("--graph={}", graph.as_str())),
        );
        words
    }

    /// Also warns if the data does not suit the program that is to run on it.
    pub fn load(&self, options: &RuleOptions, program: Option<&Program>) -> Outcome<Graph> {
        self.load_with(DataParser::new(), options, program)
    }

    pub fn load_with(
        &self,
        parser: DataParser,
        options: &RuleOptions,
        program: Option<&Program>,
    ) -> Outcome<Graph> {
        let mut parser = self
            .graphs
            .iter()
            .cloned()
            .fold(parser, DataParser::with_graph);
        if let Some(format) = self.data_format {
            parser = parser.with_default_format(format);
        }
        parser = options
            .dialect
            .imports
            .iter()
            .fold(parser, |parser, (iri, path)| parser.with_import(iri, path));
        if let Some(base) = &options.dialect.base {
            parser = parser.with_base_iri(base)?;
        }
        if self.lenient {
            parser = parser.lenient();
        }
        let (graph, warnings) = self.read(&parser).or_else(|error| match self.data_format {
            // A name may tell the wrong format.
            Some(format)
                if error.kind() == ErrorKind::Syntax
                    && self.files.iter().all(|path| path.is_file()) =>
            {
                self.read(&parser.with_format(format)).map_err(|_| error)
            }
            _ => Err(error),
        })?;
        warn(&warnings)?;
        if let Some(program) = program {
            warn(&program.compare_namespaces(&graph))?;
        }
        Ok(graph)
    }

    fn read(&self, parser: &DataParser) -> Result<(Graph, Vec<Diagnostic>), Error> {
        let mut graph = Graph::new();
        let mut warnings = Vec::new();
        for path in &self.files {
            terminal::busy(|| format!("reading {}", path.display()));
            warnings.extend(if is_standard(path) {
                parser.load_reader(&mut graph, "stdin", std::io::stdin())
            } else {
                parser.load_file(&mut graph, path)
            }?);
        }
        warnings.extend(parser.load_imports(&mut graph)?);
        Ok((graph, warnings))
    }
}
