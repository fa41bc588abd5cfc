//! From files to a graph.

mod blocks;
mod hazards;
mod labels;
mod lines;
mod options;
mod sink;
mod sniff;
mod statements;
mod stop;
mod tally;
mod tokens;
mod tracker;
mod turtle;
mod words;
mod xml;

use crate::diagnostic::{Code, Diagnostic, Error, Result, Setting, help};
use crate::graph::{Dataset, Graph, Kind};
use crate::limits::with_stack;
use crate::text::{
    base_iri, decoded, file_identity, file_iri, format_of, is_vague, owl_syntax, read_error,
};
use labels::WrittenLabels;
pub use lines::is_canonical;
use options::{BUFFER, ReadOptions, formula};
use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};
use oxigraph::model::{GraphName, NamedNode};
use oxigraph::sparql::CancellationToken;
use oxiri::Iri;
use sink::Sink;
use sniff::{SNIFFED_BYTES, sniff};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use stop::Stop;
use tally::Tally;
use tracker::{Start, Tracker};
use turtle::Prologue;

/// The predicates that warnings are about: imports, and the marks of rules that are among the data.
const ALWAYS_KEPT: [&str; 8] = [
    "http://www.w3.org/2002/07/owl#imports",
    "http://www.w3.org/ns/shacl#rule",
    "http://www.w3.org/ns/shacl#construct",
    "http://www.w3.org/ns/shacl#object",
    "http://www.w3.org/ns/shacl-rules#head",
    "http://www.w3.org/2003/11/swrl#head",
    "http://spinrdf.org/spin#rule",
    "http://spinrdf.org/spin#constructor",
];

/// Reads RDF into a [`Graph`] or a [`Dataset`], in any format that Oxigraph reads, plain or gzipped.
///
/// A `Graph` gets the merge of the graphs of a file. The blank nodes of different files stay apart.
/// Nothing is fetched from the network.
///
/// ```
/// use sparule::oxigraph::io::RdfFormat;
///
/// let mut graph = sparule::Graph::new();
/// let turtle = "<http://example.org/a> <http://example.org/size> 1, 2 .";
/// sparule::DataParser::new().with_format(RdfFormat::Turtle).load_reader(&mut graph, "data", turtle.as_bytes())?;
/// assert_eq!(graph.len(), 2);
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DataParser {
    format: Option<RdfFormat>,
    default_format: Option<RdfFormat>,
    base: Option<Iri<String>>,
    imports: BTreeMap<String, PathBuf>,
    options: ReadOptions,
}

impl DataParser {
    /// A parser that validates all that it reads.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the format. Otherwise a file's extension tells it, and a reader must hold Turtle or TriG.
    pub fn with_format(mut self, format: RdfFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the format of readers, and of files whose extension is unknown or, like `.txt`, vague.
    pub fn with_default_format(mut self, format: RdfFormat) -> Self {
        self.default_format = Some(format);
        self
    }

    /// Sets the base IRI. That of a file is otherwise its own `file:` IRI.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self> {
        self.base = Some(base_iri(iri)?);
        Ok(self)
    }

    /// Accepts doubtful IRIs and language tags, and skips statements that do not parse, with a warning.
    pub fn lenient(mut self) -> Self {
        self.options.lenient = true;
        self
    }

    /// Reads this named graph. Once any is chosen, the others and the default graph are left out.
    pub fn with_graph(mut self, name: NamedNode) -> Self {
        self.options.graphs.push(name.into());
        self
    }

    /// Like [`with_graph`](Self::with_graph), for the default graph.
    pub fn with_default_graph(mut self) -> Self {
        self.options.graphs.push(GraphName::DefaultGraph);
        self
    }

    /// Allows triples with other predicates than these to be left out, where that saves time. They are still checked.
    ///
    /// [`Program::predicates`](crate::Program::predicates) gives those that some rules need.
    pub fn with_predicates(mut self, predicates: impl IntoIterator<Item = NamedNode>) -> Self {
        let iris = predicates
            .into_iter()
            .map(NamedNode::into_string)
            .chain(ALWAYS_KEPT.map(String::from));
        self.options.predicates = Some(iris.map(|iri| iri.into_bytes().into()).collect());
        self
    }

    /// Makes [`load_imports`](Self::load_imports) read the file at `path` for `owl:imports <iri>`.
    pub fn with_import(mut self, iri: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.imports.insert(iri.into(), path.into());
        self
    }

    /// Fails soon after the token is cancelled.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.options.stop = Stop(token);
        self
    }

    /// Adds the files that a graph imports, and those that they do, as far as they are mapped and not in it yet.
    pub fn load_imports(&self, graph: &mut Graph) -> Result<Vec<Diagnostic>> {
        let mut parser = Self {
            format: None,
            ..self.clone()
        };
        parser.options.graphs.clear();
        let mut warnings = Vec::new();
        loop {
            let imported = graph.owl_imports();
            let mut mapped = imported
                .iter()
                .filter_map(|iri| self.imports.get_key_value(iri.as_str()));
            let is_read = |path| identity(path).is_none_or(|iri| graph.documents.contains(&iri));
            let Some((iri, path)) =
                mapped.find(|(iri, path)| !graph.documents.contains(*iri) || !is_read(path))
            else {
                return Ok(warnings);
            };
            if !is_read(path) {
                warnings.extend(parser.load_file(graph, path)?);
            }
            graph.documents.insert(iri.clone());
        }
    }

    /// Adds the triples of a file, and returns any warnings. After an error the graph may hold some of them.
    pub fn load_file(&self, graph: &mut Graph, path: impl AsRef<Path>) -> Result<Vec<Diagnostic>> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| read_error(&name, cause))?;
        if path.is_dir() {
            return Err(read_error(&name, io::ErrorKind::IsADirectory.into()));
        }
        let told = format_of(path).filter(|_| self.default_format.is_none() || !is_vague(path));
        let format = self
            .format
            .or(told)
            .or(self.default_format)
            .ok_or_else(|| unknown_format(&name, &file))?;
        graph.documents.extend(
            identity(path)
                .into_iter()
                .chain(file_iri(path).map(Iri::into_inner)),
        );
        let base = self.base.clone().or_else(|| file_iri(path));
        let terms_before = graph.terms.len();
        let warnings = self.options.stop.reading(file, |reader| {
            with_stack(|| self.load(graph, &name, reader, format, base))
        })?;
        graph.record_terms(file_identity(path), terms_before);
        Ok(warnings)
    }

    /// Like [`load_file`](Self::load_file), for a stream that messages call `name`.
    pub fn load_reader(
        &self,
        graph: &mut Graph,
        name: &str,
        reader: impl Read,
    ) -> Result<Vec<Diagnostic>> {
        let format = self
            .format
            .or(self.default_format)
            .unwrap_or(RdfFormat::TriG);
        self.options.stop.reading(reader, |reader| {
            with_stack(|| self.load(graph, name, reader, format, self.base.clone()))
        })
    }

    /// Like [`load_file`](Self::load_file), but each triple stays in its graph.
    pub fn load_dataset_file(
        &self,
        dataset: &mut Dataset,
        path: impl AsRef<Path>,
    ) -> Result<Vec<Diagnostic>> {
        self.for_datasets().load_file(&mut dataset.graph, path)
    }

    /// Like [`load_reader`](Self::load_reader), but each triple stays in its graph.
    pub fn load_dataset_reader(
        &self,
        dataset: &mut Dataset,
        name: &str,
        reader: impl Read,
    ) -> Result<Vec<Diagnostic>> {
        self.for_datasets()
            .load_reader(&mut dataset.graph, name, reader)
    }

    fn for_datasets(&self) -> Self {
        let mut parser = self.clone();
        parser.options.keeps_graph_names = true;
        // A graph would not be there at all if none of its triples were.
        parser.options.predicates = None;
        parser
    }

    fn load(
        &self,
        graph: &mut Graph,
        name: &str,
        reader: &mut dyn Read,
        format: RdfFormat,
        base: Option<Iri<String>>,
    ) -> Result<Vec<Diagnostic>> {
        let reader = decoded(reader).map_err(|cause| read_error(name, cause))?;
        let Some((format, mut reader)) = sniff(name, reader, format)? else {
            return Ok(Vec::new());
        };
        if graph.is_empty() && graph.named.len() == 0 {
            graph.names.base.clone_from(&base);
        }
        let parser = self.parser(format, base.as_deref())?;
        let labels = WrittenLabels::default();
        let sizes_before = graph.relation_sizes();
        let mut sink = Sink::new(graph, &labels);
        sink.keeps_graph_names = self.options.keeps_graph_names;
        let mut tally = Tally::default();
        match format {
            RdfFormat::NTriples | RdfFormat::NQuads => {
                sink.has_anonymous_nodes = false;
                lines::load(&self.options, &parser, name, reader, &mut sink, &mut tally)?;
            }
            RdfFormat::Turtle | RdfFormat::TriG | RdfFormat::N3 if self.options.lenient => {
                statements::load(
                    &self.options,
                    format,
                    base.as_deref(),
                    name,
                    labels.watch(reader),
                    &mut sink,
                    &mut tally,
                )?;
            }
            RdfFormat::Turtle | RdfFormat::TriG => {
                let mut prologue = Prologue::new(base, format == RdfFormat::TriG);
                let (rest, mut start) = turtle::load(
                    &self.options,
                    name,
                    &mut reader,
                    &mut prologue,
                    &mut sink,
                    &mut tally,
                )?;
                start.prologue = prologue.declarations().into_bytes();
                let parser = self.parser(format, prologue.base.as_deref())?;
                self.stream(
                    parser,
                    name,
                    (&mut labels.watch(rest.as_slice().chain(reader)), start),
                    &mut sink,
                    &mut tally,
                )?;
            }
            RdfFormat::RdfXml => {
                let reader =
                    xml::normalised(name, reader).map_err(|cause| read_error(name, cause))?;
                self.stream(
                    parser,
                    name,
                    (&mut labels.watch(reader), Start::default()),
                    &mut sink,
                    &mut tally,
                )?;
            }
            _ => self.stream(
                parser,
                name,
                (&mut labels.watch(reader), Start::default()),
                &mut sink,
                &mut tally,
            )?,
        }
        sink.finish();
        let has_lost_names = tally.has_named_graphs && !self.options.keeps_graph_names;
        graph.record_file(name, &sizes_before, has_lost_names);
        // JSON and XML that are not RDF parse without an error.
        let doubt = match format {
            _ if !self.options.graphs.is_empty() => Some("has no triples in the chosen graphs"),
            RdfFormat::JsonLd { .. } | RdfFormat::RdfXml => {
                Some("has no triples: it may be plain JSON or XML")
            }
            _ => None,
        };
        tally.finish(name, doubt)
    }

    fn parser(&self, format: RdfFormat, base: Option<&str>) -> Result<RdfParser> {
        let mut parser = RdfParser::from_format(format);
        if let Some(base) = base {
            parser = parser
                .with_base_iri(base)
                .map_err(|cause| Error::usage(cause.to_string()))?;
        }
        Ok(if self.options.lenient {
            parser.lenient()
        } else {
            parser
        })
    }

    /// Reads up to the first error.
    fn stream(
        &self,
        parser: RdfParser,
        name: &str,
        (reader, start): (&mut dyn Read, Start),
        sink: &mut Sink<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let format = parser.format();
        // At the very end of a file, Oxigraph's lexer would take the escaped dot off the name in `:a\..`.
        let reader = reader.chain(&b" "[..]);
        let tracker = RefCell::new(Tracker::new(
            BufReader::with_capacity(BUFFER, reader),
            format,
            start,
        ));
        let mut quads = parser.for_reader(Shared(&tracker));
        for quad in &mut quads {
            let mut quad = quad.map_err(|error| match error {
                RdfParseError::Io(cause) => read_error(name, cause),
                RdfParseError::Syntax(error) => tracker.borrow().explain(name, &error).into(),
            })?;
            match format {
                RdfFormat::N3 if !quad.graph_name.is_default_graph() => {
                    return Err(formula(name).into());
                }
                RdfFormat::RdfXml => xml::restore_empty_language(&mut quad.object),
                _ => (),
            }
            if self.options.keeps_quad(&quad) {
                let ids = sink.quad(quad.as_ref()).map_err(|error| {
                    error.prefixed(name).note(format!(
                        "this is at or just before line {}",
                        tracker.borrow().line()
                    ))
                })?;
                sink.add_quads([ids])?;
                tally.count(&quad);
            }
        }
        sink.declare(quads.base_iri(), quads.prefixes());
        Ok(())
    }
}

/// Adds the triples of another graph, as if it were one more file.
pub fn add_graph(graph: &mut Graph, other: &Graph) -> Result<()> {
    let labels = WrittenLabels::default();
    let mut sink = Sink::new(graph, &labels);
    sink.has_anonymous_nodes = false;
    let mut copies = vec![None; other.terms.len()];
    let mut triples = Vec::with_capacity(other.len());
    for mut triple in other.triples.since(0) {
        for id in &mut triple {
            let copy = match copies[id.index()] {
                Some(copy) => copy,
                None if matches!(id.kind(), Kind::Iri | Kind::Literal) => {
                    sink.graph.terms.insert_text(other.terms.text(*id))
                }
                None => sink.term(other.terms.term(*id).as_ref(), 0)?,
            };
            copies[id.index()] = Some(copy);
            *id = copy;
        }
        triples.push(triple);
    }
    sink.add(&triples)?;
    sink.finish();
    Ok(())
}

/// One IRI for all names of a file.
fn identity(path: &Path) -> Option<String> {
    file_iri(&file_identity(path)).map(Iri::into_inner)
}

/// Lets us look at a reader that a parser owns.
struct Shared<'a, R>(&'a RefCell<R>);

impl<R: Read> Read for Shared<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.borrow_mut().read(buffer)
    }
}

fn unknown_format(name: &str, file: &File) -> Diagnostic {
    // Only a regular file is sure to answer at once.
    let mut start = Vec::new();
    if file.metadata().is_ok_and(|metadata| metadata.is_file())
        && file
            .take(SNIFFED_BYTES as u64)
            .read_to_end(&mut start)
            .is_ok()
        && let Some(error) = owl_syntax(name, &String::from_utf8_lossy(&start))
    {
        return error;
    }
    let help = if name.to_lowercase().ends_with(".srl") {
        "this looks like rules: give the rules first, and then the data".into()
    } else {
        help![
            Setting::DataFormat.with_verb(),
            " with one of ttl, nt, nq, trig, n3, rdf or jsonld"
        ]
    };
    Diagnostic::new(
        Code::Usage,
        format!("the name of {name} does not tell its format"),
    )
    .advise(help)
}
