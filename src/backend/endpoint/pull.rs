//! Fetches the triples that the rules can read, with queries alone.

use super::config::Endpoint;
use super::fault::untrustworthy;
use super::http::Client;
use super::patterns::{counted, read_count};
use super::session::Session;
use super::survey;
use crate::algebra::{
    Construct, Expression, Function, GraphPattern, GraphPatternExt, OrderExpression, PatternExt,
    TermPattern, TriplePattern, all, any, any_of, any_triple, call, not,
};
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::dialect::{Layout, empty_input, union};
use crate::graph::Graph;
use crate::rdf::DataParser;
use crate::rule::Rule;
use oxigraph::io::RdfFormat;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{NamedNode, Variable};
use oxigraph::sparql::CancellationToken;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

/// With more kinds of triple than this, a query asks for wider ones.
const MOST_PATTERNS: usize = 500;

/// The IRIs of a triple pattern. `None` matches any term. A literal counts as that, since a store may spell it otherwise.
type IriPattern = [Option<NamedNode>; 3];

/// The triples of the `input` graphs that can change what a program infers, and warnings about them.
pub fn pull(
    program: &Checked,
    endpoint: &Endpoint,
    input: &[NamedNode],
    stop: &CancellationToken,
    timeout: Option<Duration>,
) -> Result<(Graph, Vec<Diagnostic>)> {
    let mut client = Client::new(endpoint, stop, timeout)?;
    let mut session = Session::new(&mut client, &program.context.names.prefixes);
    let graphs = Layout::new([], input, None).input;
    let wanted = matching(&wanted_patterns(program), &graphs);
    let counts = session
        .select(&survey::with_signs(counted(wanted.clone())))?
        .unwrap_or_default();
    let graph = download(&mut session, &wanted, read_count(&counts)?)?;

    let mut warnings = Vec::new();
    // A single graph from which triples came is known not to be empty.
    if graph.is_empty() || graphs.len() > 1 {
        for name in &graphs {
            let first_triple = session.select(&union(&any_triple(""), [name.clone()]).first())?;
            if first_triple.is_some_and(|solutions| solutions.is_empty()) {
                warnings.push(empty_input(name.as_ref()));
            }
        }
    }
    let endings = [xsd::DOUBLE, xsd::FLOAT].map(|datatype| format!("^^{datatype}"));
    if survey::is_virtuoso(&session, &counts)
        && graph
            .terms
            .texts()
            .any(|text| endings.iter().any(|ending| text.ends_with(ending)))
    {
        warnings.push(Diagnostic::new(
            Code::Portability,
            "Virtuoso sends only six digits of a double or a float",
        ));
    }
    Ok((graph, warnings))
}

/// The patterns of the bodies, and those of the heads, since what is given is not inferred. None covers another.
fn wanted_patterns(program: &Checked) -> BTreeSet<IriPattern> {
    let heads = program
        .templates()
        .filter(|triple| !triple.has_blank_node());
    let mut patterns: BTreeSet<_> = program
        .rules
        .iter()
        .flat_map(Rule::patterns)
        .chain(heads)
        .map(iris_of)
        .collect();
    // The subjects are given up first, then the objects, and the predicates last.
    for position in [0, 2, 1] {
        if patterns.len() > MOST_PATTERNS {
            patterns = patterns
                .into_iter()
                .map(|pattern| without_term(pattern, position))
                .collect();
        }
    }
    let mut widest = patterns.clone();
    widest.retain(|narrow| {
        !patterns
            .iter()
            .any(|wide| wide != narrow && covers(wide, narrow))
    });
    widest
}

fn iris_of(triple: &TriplePattern) -> IriPattern {
    let terms = [
        triple.subject.clone(),
        triple.predicate.clone().into(),
        triple.object.clone(),
    ];
    terms.map(|term| {
        if let TermPattern::NamedNode(iri) = term {
            Some(iri)
        } else {
            None
        }
    })
}

fn without_term(mut pattern: IriPattern, position: usize) -> IriPattern {
    pattern[position] = None;
    pattern
}

/// Whether every triple that matches `narrow` also matches `wide`.
fn covers(wide: &IriPattern, narrow: &IriPattern) -> bool {
    wide.iter()
        .zip(narrow)
        .all(|(wide, narrow)| wide.is_none() || wide == narrow)
}

fn variables() -> [Variable; 3] {
    ["s", "p", "o"].map(Variable::new_unchecked)
}

/// A solution for each triple that has one of the patterns. There may be repeats.
fn matching(patterns: &BTreeSet<IriPattern>, graphs: &[Option<NamedNode>]) -> GraphPattern {
    let mut tables = BTreeMap::<Vec<_>, Vec<Vec<_>>>::new();
    for pattern in patterns {
        let cells = variables()
            .into_iter()
            .zip(pattern)
            .filter_map(|(variable, iri)| Some((variable, Some(iri.clone()?.into()))));
        let (columns, row) = cells.unzip();
        tables.entry(columns).or_default().push(row);
    }
    let branches = tables.into_iter().flat_map(|(variables, bindings)| {
        let table = if variables.is_empty() {
            GraphPattern::default()
        } else {
            GraphPattern::Values {
                variables,
                bindings,
            }
        };
        graphs
            .iter()
            .map(move |graph| table.clone().join(union(&any_triple(""), [graph.clone()])))
    });
    any_of(branches)
}

/// Asks for all at once. If the server cuts that short, asks for pages of the triples that have no
/// blank node, and for all others in one reply, since a label holds for one only.
fn download(session: &mut Session<'_>, wanted: &GraphPattern, solutions: u64) -> Result<Graph> {
    let mut graph = Graph::new();
    fetch(session, wanted.clone(), &mut graph)?;
    // One triple may be in several solutions, so only a shortfall calls for the slower count.
    let total = if graph.len() as u64 == solutions {
        solutions
    } else {
        size(session, distinct(wanted.clone()))?
    };

    // Virtuoso sends one triple more than its limit on rows.
    let page_size = graph.len().saturating_sub(1);
    if page_size > 0 && (graph.len() as u64) < total {
        let ground = wanted.clone().filter(is_ground());
        graph = fetch_in_pages(session, ground, solutions as usize, page_size)?;
        fetch(session, wanted.clone().filter(is_not_ground()), &mut graph)?;
    }
    if graph.len() as u64 != total {
        let message = format!(
            "the endpoint counts {} for these rules, but sent {}",
            count(total, "triple"),
            graph.len()
        );
        return Err(untrustworthy(
            message,
            "it cuts long answers, or the data changed: raise its limit on results, or run again",
        ));
    }
    Ok(graph)
}

/// Fetches the triples of a pattern that has at most so many `solutions`.
fn fetch_in_pages(
    session: &mut Session<'_>,
    pattern: GraphPattern,
    solutions: usize,
    page_size: usize,
) -> Result<Graph> {
    let triples = size(session, distinct(pattern.clone()))? as usize;
    let order = variables().map(|variable| OrderExpression::Asc(variable.into()));
    let sorted = distinct(GraphPattern::OrderBy {
        inner: pattern.clone().into(),
        expression: order.into(),
    });
    let mut graph = Graph::new();
    // Sorting for each page is slow, and needed only if the server's own order changes between them.
    for (rows, end) in [(pattern, solutions), (sorted, triples)] {
        let mut start = 0;
        while start < end && graph.len() < triples {
            // Virtuoso sorts only so many rows for a `LIMIT` in the same `SELECT`.
            let inner = rows.clone().select(variables().into()).into();
            let page = GraphPattern::Slice {
                inner,
                start,
                length: Some(page_size),
            };
            fetch(session, page, &mut graph)?;
            start += page_size;
        }
    }
    Ok(graph)
}

/// The test that a triple has only IRIs and literals.
fn is_ground() -> Expression {
    let [subject, _, object] = variables();
    let has_plain_object = any([
        test(Function::IsIri, &object),
        test(Function::IsLiteral, &object),
    ]);
    all([test(Function::IsIri, &subject), has_plain_object])
}

/// The opposite of [`is_ground`]. It is spelled out, since Virtuoso gets the negation of that test wrong.
fn is_not_ground() -> Expression {
    let [subject, _, object] = variables();
    let has_other_object = all([
        not(test(Function::IsIri, &object)),
        not(test(Function::IsLiteral, &object)),
    ]);
    any([test(Function::IsBlank, &subject), has_other_object])
}

fn test(function: Function, variable: &Variable) -> Expression {
    call(function, [variable.clone().into()])
}

fn distinct(pattern: GraphPattern) -> GraphPattern {
    pattern.select_distinct(variables().into())
}

fn size(session: &mut Session<'_>, pattern: GraphPattern) -> Result<u64> {
    read_count(&session.select(&counted(pattern))?.unwrap_or_default())
}

fn fetch(session: &mut Session<'_>, pattern: GraphPattern, graph: &mut Graph) -> Result<()> {
    let reply = session
        .download(&Construct {
            template: vec![any_triple("")],
            pattern,
            base: None,
        })?
        .unwrap_or_default();
    let is_xml = ["<?xml", "<rdf:RDF"]
        .iter()
        .any(|start| reply.trim_ascii_start().starts_with(start.as_bytes()));
    // Public data has doubtful IRIs. A statement that is skipped shows in the count.
    let parser = DataParser::new().lenient().with_format(if is_xml {
        RdfFormat::RdfXml
    } else {
        RdfFormat::Turtle
    });
    match parser.load_reader(graph, "reply", reply.as_slice()) {
        Ok(_) => Ok(()),
        Err(error) => Err(error.map(|cause| {
            cause.restated(
                Code::Endpoint,
                "the endpoint's answer is cut off, or is not RDF",
            )
        })),
    }
}
