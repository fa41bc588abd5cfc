use super::graph::Graph;
use super::lines;
use super::sink::Sink;
use super::sniff::sniff;
use super::tracker::Tracker;
use crate::diagnostic::{Code, Diagnostic, Error, Result, count};
use crate::limits::with_stack;
use crate::text::{base_iri, decoded, file_iri, format_of, read_error};
use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};
use oxigraph::model::{GraphName, NamedNode, Quad};
use oxiri::Iri;
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

/// Reads RDF into a [`Graph`], in any format that Oxigraph reads, plain or gzipped.
///
/// The graphs of a dataset are merged, and the blank nodes of different files stay apart.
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
    base: Option<Iri<String>>,
    pub(super) lenient: bool,
    graphs: Vec<NamedNode>,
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

    /// Sets the base IRI. That of a file is otherwise its own `file:` IRI.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self> {
        self.base = Some(base_iri(iri)?);
        Ok(self)
    }

    /// Accepts doubtful IRIs and language tags, and skips statements that do not parse, with a warning.
    pub fn lenient(mut self) -> Self {
        self.lenient = true;
        self
    }

    /// Reads this named graph. Once any is chosen, the others and the default graph are left out.
    pub fn with_graph(mut self, name: NamedNode) -> Self {
        self.graphs.push(name);
        self
    }

    /// Adds the triples of a file, and returns any warnings. After an error the graph may hold some of them.
    pub fn load_file(&self, graph: &mut Graph, path: impl AsRef<Path>) -> Result<Vec<Diagnostic>> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| read_error(&name, cause))?;
        if path.is_dir() {
            return Err(read_error(&name, io::ErrorKind::IsADirectory.into()));
        }
        let format = self.format.or_else(|| format_of(path)).ok_or_else(|| unknown_format(&name))?;
        with_stack(|| self.load(graph, &name, file, format, self.base.clone().or_else(|| file_iri(path))))
    }

    /// Like [`load_file`](Self::load_file), for a stream that messages call `name`.
    pub fn load_reader(&self, graph: &mut Graph, name: &str, reader: impl Read) -> Result<Vec<Diagnostic>> {
        with_stack(|| self.load(graph, name, reader, self.format.unwrap_or(RdfFormat::TriG), self.base.clone()))
    }

    fn load(
        &self,
        graph: &mut Graph,
        name: &str,
        reader: impl Read,
        format: RdfFormat,
        base: Option<Iri<String>>,
    ) -> Result<Vec<Diagnostic>> {
        let reader = decoded(reader).map_err(|cause| read_error(name, cause))?;
        let Some((format, reader)) = sniff(name, reader, format)? else { return Ok(Vec::new()) };
        let mut parser = RdfParser::from_format(format);
        if graph.is_empty() {
            graph.names.base.clone_from(&base);
        }
        if let Some(base) = base {
            parser = parser.with_base_iri(base.into_inner()).map_err(|cause| Error::usage(cause.to_string()))?;
        }
        if self.lenient {
            parser = parser.lenient();
        }
        let by_lines = matches!(format, RdfFormat::NTriples | RdfFormat::NQuads);
        let mut sink = Sink::new(graph, !by_lines);
        let mut tally = Tally::default();
        if by_lines {
            lines::load(self, &parser, name, reader, &mut sink, &mut tally)?;
        } else {
            self.stream(parser, name, BufReader::with_capacity(1 << 16, reader), &mut sink, &mut tally)?;
        }
        sink.finish();
        // JSON and XML that are not RDF parse without an error.
        let doubt = match format {
            _ if !self.graphs.is_empty() => Some("has no triples in the chosen graphs"),
            RdfFormat::JsonLd { .. } | RdfFormat::RdfXml => Some("has no triples: it may be plain JSON or XML"),
            _ => None,
        };
        tally.finish(name, doubt)
    }

    fn stream(
        &self,
        parser: RdfParser,
        name: &str,
        reader: impl BufRead,
        sink: &mut Sink<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let format = parser.format();
        let is_turtle = matches!(format, RdfFormat::Turtle | RdfFormat::TriG | RdfFormat::N3);
        let tracker = RefCell::new(Tracker::new(reader, format, self.lenient));
        let mut quads = parser.for_reader(Shared(&tracker));
        for quad in &mut quads {
            match quad {
                Ok(quad) if format == RdfFormat::N3 && !quad.graph_name.is_default_graph() => {
                    return Err(Diagnostic::new(
                        Code::InvalidData,
                        format!("{name} has an N3 formula, `{{ ... }}`, which is not RDF data"),
                    )
                    .into());
                }
                Ok(quad) if self.keeps_quad(&quad) => {
                    let triple = sink.triple(quad.as_ref().into()).map_err(|e| e.map(|d| d.prefixed(name)))?;
                    sink.add(&[triple])?;
                    tally.read += 1;
                }
                Ok(_) => (),
                Err(RdfParseError::Io(cause)) => return Err(read_error(name, cause)),
                // Only Turtle's parser finds the next statement after an error.
                Err(RdfParseError::Syntax(error)) => {
                    tally.failed(self.lenient && is_turtle, || tracker.borrow().explain(name, &error))?;
                    tally.skipped += usize::from(!tracker.borrow_mut().resume(&error));
                }
            }
        }
        if let Some(base) = quads.base_iri().filter(|_| sink.is_first()) {
            sink.graph.names.base = Iri::parse(base.to_owned()).ok();
        }
        for (prefix, namespace) in quads.prefixes() {
            sink.graph.names.prefixes.entry(prefix.to_owned()).or_insert_with(|| namespace.to_owned());
        }
        Ok(())
    }

    /// Whether the graph with this IRI is wanted; the IRI is empty for one that has none.
    pub(super) fn keeps(&self, iri: &[u8]) -> bool {
        self.graphs.is_empty() || self.graphs.iter().any(|name| name.as_str().as_bytes() == iri)
    }

    pub(super) fn keeps_quad(&self, quad: &Quad) -> bool {
        self.keeps(match &quad.graph_name {
            GraphName::NamedNode(name) => name.as_str().as_bytes(),
            _ => &[],
        })
    }
}

/// Lets us look at a reader that a parser owns.
struct Shared<'a, R>(&'a RefCell<R>);

impl<R: Read> Read for Shared<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.borrow_mut().read(buffer)
    }
}

fn unknown_format(name: &str) -> Diagnostic {
    let help = if name.to_lowercase().ends_with(".srl") {
        "this looks like rules: the rule file comes first on the command line, then the data"
    } else {
        "pass `--data-format` with one of ttl, nt, nq, trig, n3, rdf or jsonld"
    };
    Diagnostic::new(Code::Usage, format!("the name of {name} does not tell its format")).advise(help)
}

/// How the statements of one file fared.
#[derive(Default)]
pub struct Tally {
    pub read: usize,
    skipped: usize,
    first_error: Option<Diagnostic>,
}

impl Tally {
    pub fn failed(&mut self, skip: bool, error: impl FnOnce() -> Diagnostic) -> Result<()> {
        if !skip {
            return Err(error().into());
        }
        self.skipped += 1;
        self.first_error.get_or_insert_with(error);
        Ok(())
    }

    /// `doubt` is the warning, if any, for a file without triples.
    fn finish(self, name: &str, doubt: Option<&str>) -> Result<Vec<Diagnostic>> {
        Ok(match self.first_error {
            Some(error) if self.read == 0 => return Err(error.into()),
            Some(error) => {
                let message = format!("skipped {} of {name}", count(self.skipped, "statement"));
                vec![error.into_context(Code::SkippedStatements, &message)]
            }
            None => Vec::from_iter(
                doubt
                    .filter(|_| self.read == 0)
                    .map(|doubt| Diagnostic::new(Code::SkippedStatements, format!("{name} {doubt}"))),
            ),
        })
    }
}
