//! The arguments of every command that reads data.

use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::output::is_standard;
use super::rules::RuleOptions;
use super::terminal;
use super::values::{parse_format, parse_graph};
use clap::{Args, ValueHint};
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::{GraphName, NamedNode};
use sparule::{DataParser, Dataset, Diagnostic, Error, ErrorKind, Graph, Program};
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(next_help_heading = "Reading data")]
pub struct Sources {
    /// RDF files, plain or gzipped, or - for standard input
    #[arg(value_name = "DATA", value_hint = ValueHint::FilePath, help_heading = None)]
    pub files: Vec<PathBuf>,
    /// The format of the data, where its name does not tell; for standard input the default is Turtle
    #[arg(long, value_name = "FORMAT", value_parser = parse_format)]
    data_format: Option<RdfFormat>,
    /// Accept doubtful IRIs and language tags, and skip statements that do not parse
    #[arg(long)]
    pub lenient: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Reading data")]
pub struct Data {
    #[command(flatten)]
    pub sources: Sources,
    /// Read this named graph, or `default`; may be repeated. Otherwise a file's graphs are merged, and a store's default graph is read
    #[arg(long = "graph", value_name = "IRI", value_parser = parse_graph)]
    graphs: Vec<GraphName>,
}

type Loaded = Result<Vec<Diagnostic>, Error>;

impl Sources {
    /// `others` are the command's other inputs, one of which may be standard input.
    pub fn check_standard_input<'a>(
        &'a self,
        others: impl IntoIterator<Item = &'a Path>,
    ) -> Outcome {
        let inputs = self.files.iter().map(PathBuf::as_path).chain(others);
        if inputs.filter(|path| is_standard(path)).count() > 1 {
            return Err(Failure::usage(
                "standard input can be read only once, but `-` is given twice",
            ));
        }
        Ok(())
    }

    /// A parser with these options.
    pub fn parser(&self, base: Option<&str>) -> Outcome<DataParser> {
        let mut parser = DataParser::new();
        if let Some(format) = self.data_format {
            parser = parser.with_default_format(format);
        }
        if let Some(base) = base {
            parser = parser.with_base_iri(base)?;
        }
        Ok(if self.lenient {
            parser.lenient()
        } else {
            parser
        })
    }

    /// All graphs of the files, each by itself.
    pub fn load_dataset(&self, parser: &DataParser) -> Outcome<Dataset> {
        self.load(parser, |parser, dataset, path| match is_standard(path) {
            true => parser.load_dataset_reader(dataset, "stdin", std::io::stdin()),
            false => parser.load_dataset_file(dataset, path),
        })
    }

    fn load_graph(&self, parser: &DataParser) -> Outcome<Graph> {
        self.load(parser, |parser, graph, path| match is_standard(path) {
            true => parser.load_reader(graph, "stdin", std::io::stdin()),
            false => parser.load_file(graph, path),
        })
    }

    /// `add` reads one file.
    fn load<T: Default>(
        &self,
        parser: &DataParser,
        add: impl Fn(&DataParser, &mut T, &Path) -> Loaded,
    ) -> Outcome<T> {
        let read = |parser: &DataParser| {
            let mut data = T::default();
            let mut warnings = Vec::new();
            for path in &self.files {
                terminal::busy(|| format!("reading {}", path.display()));
                warnings.extend(add(parser, &mut data, path)?);
            }
            Ok::<_, Error>((data, warnings))
        };
        let (data, warnings) = read(parser).or_else(|error| match self.data_format {
            // A name may tell the wrong format.
            Some(format)
                if error.kind() == ErrorKind::Syntax
                    && self.files.iter().all(|path| path.is_file()) =>
            {
                read(&parser.clone().with_format(format)).map_err(|_| error)
            }
            _ => Err(error),
        })?;
        warn(&warnings)?;
        Ok(data)
    }
}

impl Data {
    pub fn files(&self) -> &[PathBuf] {
        &self.sources.files
    }

    /// The graphs to read from a store. With none, that is its default graph.
    pub fn graphs_of_store(&self) -> Outcome<Vec<NamedNode>> {
        let mut names = Vec::new();
        for graph in &self.graphs {
            if let GraphName::NamedNode(name) = graph {
                names.push(name.clone());
            }
        }
        if !names.is_empty() && names.len() < self.graphs.len() {
            return Err(Failure::usage(
                "in a store, `--graph default` cannot stand beside other graphs",
            ));
        }
        Ok(names)
    }

    /// These arguments, for another command line.
    pub fn arguments(&self) -> Vec<String> {
        let Sources {
            files,
            data_format,
            lenient,
        } = &self.sources;
        let mut words = Vec::from_iter(files.iter().map(|path| path.display().to_string()));
        words
            .extend(data_format.map(|format| format!("--data-format={}", format.file_extension())));
        words.extend(lenient.then(|| "--lenient".to_owned()));
        words.extend(self.graphs.iter().map(|graph| match graph {
            GraphName::NamedNode(name) => format!("--graph={}", name.as_str()),
            _ => "--graph=default".to_owned(),
        }));
        words
    }

    pub fn parser(&self, options: &RuleOptions) -> Outcome<DataParser> {
        let mut parser = self.sources.parser(options.dialect.base.as_deref())?;
        for (iri, path) in &options.dialect.imports {
            parser = parser.with_import(iri, path);
        }
        Ok(parser)
    }

    /// Also warns if the data does not suit the program that is to run on it.
    pub fn load(&self, options: &RuleOptions, program: Option<&Program>) -> Outcome<Graph> {
        self.load_with(self.parser(options)?, program)
    }

    /// It keeps the names of the graphs only if the program reads them.
    pub fn load_with(&self, parser: DataParser, program: Option<&Program>) -> Outcome<Graph> {
        if program.is_some_and(Program::reads_named_graphs) {
            return self.merge(self.sources.load_dataset(&parser)?, &parser, program);
        }
        let mut chooser = parser.clone();
        for graph in &self.graphs {
            chooser = match graph {
                GraphName::NamedNode(name) => chooser.with_graph(name.clone()),
                _ => chooser.with_default_graph(),
            };
        }
        complete(self.sources.load_graph(&chooser)?, &parser, program)
    }

    /// The chosen graphs of a dataset as one, with all named graphs beside it.
    pub fn merge(
        &self,
        dataset: Dataset,
        parser: &DataParser,
        program: Option<&Program>,
    ) -> Outcome<Graph> {
        warn(&dataset.empty_graphs(&self.graphs))?;
        complete(dataset.into_graph(&self.graphs), parser, program)
    }
}

/// Adds the imports, and warns if the data does not suit the program.
fn complete(mut graph: Graph, parser: &DataParser, program: Option<&Program>) -> Outcome<Graph> {
    warn(&parser.load_imports(&mut graph)?)?;
    if let Some(program) = program {
        warn(&program.compare_namespaces(&graph))?;
    }
    Ok(graph)
}
