//! Fetches the triples that the rules can read, with queries alone.

use super::config::Endpoint;
use super::http::Client;
use super::session::{COUNT, Service, Session, counted};
use super::{failure, survey};
use crate::algebra::{
    Construct, Function, GraphPattern, GraphPatternExt, OrderExpression, PatternExt, TermPattern, TriplePattern, all,
    any, any_of, any_triple, call, not,
};
use crate::api::Reasoner;
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::dialect::{Layout, empty_input, union};
use crate::graph::Graph;
use crate::rdf::DataParser;
use crate::rule::Rule;
use oxigraph::io::RdfFormat;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{NamedNode, Variable};
use std::collections::{BTreeMap, BTreeSet};

/// With more kinds of triple than this, a query asks for wider ones.
const MOST_SHAPES: usize = 500;

/// The IRIs of a pattern. A literal counts as a variable, since a store may spell it otherwise.
type Shape = [Option<NamedNode>; 3];

impl Reasoner {
    /// Fetches from a SPARQL service the triples that can change what the rules infer, for [`infer`](Self::infer).
    /// Also returns warnings.
    ///
    /// It reads the `input` graphs or, given none, the default graph, and needs no write access. The
    /// download is checked against a count.
    ///
    /// ```no_run
    /// use sparule::{Endpoint, Reasoner, RuleParser};
    ///
    /// let reasoner = Reasoner::new(&RuleParser::new().parse_file("rules.srl")?.check()?);
    /// let (graph, _warnings) = reasoner.pull(&Endpoint::new("https://example.org/sparql")?, &[])?;
    /// let inference = reasoner.infer(graph)?;
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn pull(&self, endpoint: &Endpoint, input: &[NamedNode]) -> Result<(Graph, Vec<Diagnostic>)> {
        self.supervise(|stop| {
            let service = Service::Http(Box::new(Client::new(endpoint, stop, self.bounds.timeout)?));
            let mut session = Session::new(service, &self.program.0.names.prefixes);
            let graphs = Layout::new(&[], input, None).input;
            let wanted = matching(&shapes(&self.program.0.rules), &graphs);
            let counts = session.select(&survey::with_signs(counted(wanted.clone())))?;
            let solutions = session.number(&counts, COUNT)?;
            let graph = download(&mut session, &wanted, solutions)?;

            let mut warnings = Vec::new();
            for name in graphs.iter().filter(|_| graph.is_empty() || graphs.len() > 1) {
                let is_empty = session.select(&union(&any_triple(""), [name.clone()]).first())?.is_empty();
                warnings.extend(is_empty.then(|| empty_input(name.as_ref())));
            }
            let endings = [xsd::DOUBLE, xsd::FLOAT].map(|datatype| format!("^^{datatype}"));
            let is_rounded = |text: &str| endings.iter().any(|ending| text.ends_with(ending));
            if survey::is_virtuoso(&session, &counts) && graph.terms.texts().any(is_rounded) {
                warnings
                    .push(Diagnostic::new(Code::Portability, "Virtuoso sends only six digits of a double or a float"));
            }
            Ok((graph, warnings))
        })
    }
}

/// Those of the bodies, and of the heads, since what is given is not inferred. None covers another.
fn shapes(rules: &[Rule]) -> BTreeSet<Shape> {
    let iri = |term: TermPattern| if let TermPattern::NamedNode(iri) = term { Some(iri) } else { None };
    let is_new = |triple: &&TriplePattern| triple.any_term(&mut |term| matches!(term, TermPattern::BlankNode(_)));
    let heads = rules.iter().flat_map(|rule| &rule.head).map(|template| &template.triple).filter(|own| !is_new(own));
    let patterns = rules.iter().flat_map(Rule::patterns).map(|(pattern, _)| pattern).chain(heads).cloned();
    let mut shapes: BTreeSet<_> =
        patterns.map(|own| [own.subject, own.predicate.into(), own.object].map(iri)).collect();
    for position in [0, 2, 1] {
        if shapes.len() > MOST_SHAPES {
            shapes = shapes.into_iter().map(|shape| without(&shape, 1 << position)).collect();
        }
    }
    let is_covered =
        |shape: &Shape| (1..8).map(|gaps| without(shape, gaps)).any(|wider| wider != *shape && shapes.contains(&wider));
    shapes.iter().filter(|shape| !is_covered(shape)).cloned().collect()
}

/// `gaps` has a bit for each position.
fn without(shape: &Shape, gaps: u8) -> Shape {
    std::array::from_fn(|position| shape[position].clone().filter(|_| gaps >> position & 1 == 0))
}

fn variables() -> [Variable; 3] {
    ["s", "p", "o"].map(Variable::new_unchecked)
}

/// A solution for each triple that has one of the shapes. There may be repeats.
fn matching(shapes: &BTreeSet<Shape>, graphs: &[Option<NamedNode>]) -> GraphPattern {
    let mut tables = BTreeMap::<Vec<_>, Vec<Vec<_>>>::new();
    for shape in shapes {
        let cells = variables()
            .into_iter()
            .zip(shape)
            .filter_map(|(variable, iri)| Some((variable, Some(iri.clone()?.into()))));
        let (columns, row) = cells.unzip();
        tables.entry(columns).or_default().push(row);
    }
    let branches = tables.into_iter().flat_map(|(variables, bindings)| {
        let table =
            if variables.is_empty() { GraphPattern::default() } else { GraphPattern::Values { variables, bindings } };
        graphs.iter().map(move |graph| table.clone().join(union(&any_triple(""), [graph.clone()])))
    });
    any_of(branches)
}

/// Asks for all at once. If the server cuts that short, asks for pages of the triples that have no
/// blank node, and for all others in one reply, since a label holds for one only.
fn download(session: &mut Session<'_>, wanted: &GraphPattern, solutions: u64) -> Result<Graph> {
    let mut graph = Graph::new();
    fetch(session, wanted.clone(), &mut graph)?;
    let distinct = |pattern: GraphPattern| pattern.select_distinct(variables().into());
    let total = if graph.len() as u64 == solutions { solutions } else { size(session, distinct(wanted.clone()))? };

    // Virtuoso sends one triple more than its limit on rows.
    let page = graph.len().saturating_sub(1);
    if page > 0 && (graph.len() as u64) < total {
        let [subject, _, object] = variables();
        let is = |function, variable: &Variable| call(function, [variable.clone().into()]);
        let is_plain = any([is(Function::IsIri, &object), is(Function::IsLiteral, &object)]);
        let ground = wanted.clone().filter(all([is(Function::IsIri, &subject), is_plain]));
        // Virtuoso gets the negation of that test wrong.
        let is_other = all([not(is(Function::IsIri, &object)), not(is(Function::IsLiteral, &object))]);
        let order = variables().map(|variable| OrderExpression::Asc(variable.into())).into();
        let sorted = distinct(GraphPattern::OrderBy { inner: ground.clone().into(), expression: order });
        graph = Graph::new();
        let triples = size(session, distinct(ground.clone()))? as usize;
        // Sorting for each page is slow, and needed only if the server's own order changes between them.
        for (rows, end) in [(ground, solutions as usize), (sorted, triples)] {
            let mut start = 0;
            while start < end && graph.len() < triples {
                // Virtuoso sorts only so many rows for a `LIMIT` in the same `SELECT`.
                let inner = rows.clone().select(variables().into()).into();
                fetch(session, GraphPattern::Slice { inner, start, length: Some(page) }, &mut graph)?;
                start += page;
            }
        }
        fetch(session, wanted.clone().filter(any([is(Function::IsBlank, &subject), is_other])), &mut graph)?;
    }
    if graph.len() as u64 != total {
        let message =
            format!("the endpoint counts {} for these rules, but sent {}", count(total, "triple"), graph.len());
        return Err(failure(
            message,
            "it cuts long answers, or the data changed: raise its limit on results, or run again",
        ));
    }
    Ok(graph)
}

fn size(session: &mut Session<'_>, pattern: GraphPattern) -> Result<u64> {
    let solutions = session.select(&counted(pattern))?;
    session.number(&solutions, COUNT)
}

fn fetch(session: &mut Session<'_>, pattern: GraphPattern, graph: &mut Graph) -> Result<()> {
    let reply = session.download(&Construct { template: vec![any_triple("")], pattern, base: None })?;
    let is_xml = ["<?xml", "<rdf:RDF"].iter().any(|start| reply.trim_ascii_start().starts_with(start.as_bytes()));
    // Public data has doubtful IRIs. A statement that is skipped shows in the count.
    let parser = DataParser::new().lenient().with_format(if is_xml { RdfFormat::RdfXml } else { RdfFormat::Turtle });
    match parser.load_reader(graph, "reply", reply.as_slice()) {
        Ok(_) => Ok(()),
        Err(error) => {
            Err(error.map(|cause| cause.restated(Code::Endpoint, "the endpoint's answer is cut off, or is not RDF")))
        }
    }
}
