//! Fetches the triples that a pattern matches, in pages if the server does not send them all at once.

use super::fault::{Fate, untrustworthy};
use super::paging::PAGE_SIZES;
use super::patterns::{COUNT, counted};
use super::session::Session;
use crate::algebra::{
    Construct, Expression, Function, GraphPattern, GraphPatternExt, OrderExpression, all, any,
    any_triple, call, not,
};
use crate::diagnostic::{Code, Error, Result, count};
use crate::graph::Graph;
use crate::rdf::DataParser;
use oxigraph::io::RdfFormat;
use oxigraph::model::Variable;

/// The variables of the pattern.
pub fn variables() -> [Variable; 3] {
    ["s", "p", "o"].map(Variable::new_unchecked)
}

/// Fetches the triples of a pattern that has so many `solutions`.
///
/// It asks for all at once. If the server cuts that short, refuses it or runs out of time, it asks for pages of the
/// triples that have no blank node, and for all others in one reply, since a label holds for one only.
pub fn download(session: &mut Session<'_>, wanted: &GraphPattern, solutions: u64) -> Result<Graph> {
    let mut graph = Graph::new();
    let refused_size = match fetch(session, wanted.clone(), &mut graph) {
        Ok(()) => None,
        Err(error) => Some(largest_page(session, wanted, solutions, error)?),
    };
    // One triple may be in several solutions, so only a shortfall calls for the slower count.
    let total = if graph.len() as u64 == solutions {
        solutions
    } else {
        size(session, distinct(wanted.clone()))?
    };

    let page_size = refused_size.unwrap_or_else(|| page_size_after_cut(&graph));
    if page_size > 0 && (graph.len() as u64) < total {
        let ground = wanted.clone().filter(is_ground());
        graph = fetch_in_pages(session, ground, solutions as usize, page_size)?;
        if (graph.len() as u64) < total {
            let note = "triples with blank nodes cannot come in pages, since a label holds for one reply only";
            fetch(session, wanted.clone().filter(is_not_ground()), &mut graph)
                .map_err(|error| error.map(|diagnostic| diagnostic.note(note)))?;
        }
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

/// Virtuoso sends one triple more than its limit on rows.
fn page_size_after_cut(received: &Graph) -> usize {
    received.len().saturating_sub(1)
}

/// Finds a size of page that the server sends whole, after the `error` that it gave for all triples.
fn largest_page(
    session: &mut Session<'_>,
    wanted: &GraphPattern,
    solutions: u64,
    error: Error,
) -> Result<usize> {
    for page_size in PAGE_SIZES
        .into_iter()
        .filter(|&size| (size as u64) < solutions)
    {
        // Less is no help if the server was not reached, or the run is interrupted.
        if matches!(session.last_failure(), None | Some(Fate::NotRun)) {
            break;
        }
        let mut received = Graph::new();
        if fetch(
            session,
            page(distinct(wanted.clone()), 0, page_size),
            &mut received,
        )
        .is_ok()
        {
            let is_cut = received.len() < page_size;
            return Ok(if is_cut {
                page_size_after_cut(&received).max(1)
            } else {
                page_size
            });
        }
    }
    Err(error)
}

fn page(rows: GraphPattern, start: usize, size: usize) -> GraphPattern {
    // Virtuoso sorts only so many rows for a `LIMIT` in the same `SELECT`.
    let inner = rows.select(variables().into()).into();
    GraphPattern::Slice {
        inner,
        start,
        length: Some(size),
    }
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
            fetch(session, page(rows.clone(), start, page_size), &mut graph)?;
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

/// The number of solutions of a pattern.
pub fn size(session: &mut Session<'_>, pattern: GraphPattern) -> Result<u64> {
    let solutions = session.select(&counted(pattern.clone()))?;
    session.read_count(&solutions.unwrap_or_default(), COUNT, pattern)
}

/// Adds the triples of one reply to a graph.
pub fn fetch(session: &mut Session<'_>, pattern: GraphPattern, graph: &mut Graph) -> Result<()> {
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
