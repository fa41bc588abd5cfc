//! Fetches the triples that the rules can read, with queries alone.

use super::config::Endpoint;
use super::download::{download, fetch, size, variables};
use super::http::Client;
use super::named;
use super::patterns::{COUNT, all_of, counted};
use super::scratch::SCRATCH;
use super::session::Session;
use super::signs;
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern, any_of,
    any_triple,
};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::dialect::{Dialect, Layout, Target, empty_input, union};
use crate::graph::Graph;
use crate::rule::Rule;
use crate::text::Prefixes;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNode, Term};
use oxigraph::sparql::CancellationToken;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

/// With more kinds of triple than this, a query asks for wider ones.
const MOST_PATTERNS: usize = 500;

/// The IRIs of a triple pattern. `None` matches any term. A literal counts as that, since a store may spell it otherwise.
type IriPattern = [Option<NamedNode>; 3];

/// The triples of the `input` graphs that can change what some rules infer, and warnings about them.
pub fn pull(
    rules: &[Rule],
    prefixes: &Prefixes,
    endpoint: &Endpoint,
    input: &[NamedNode],
    stop: &CancellationToken,
    timeout: Option<Duration>,
) -> Result<(Graph, Vec<Diagnostic>)> {
    let mut client = Client::new(endpoint, stop, timeout)?;
    let mut session = Session::new(&mut client, prefixes);
    let graphs = Layout::new([], input, None).input;
    let dialect = Dialect::from(endpoint.target.unwrap_or_default());
    let wanted = wanted_input(rules, &graphs, &dialect);
    let counts = session
        .select(&signs::with_signs(counted(wanted.clone())))?
        .unwrap_or_default();
    let solutions = session.read_count(&counts, COUNT, wanted.clone())?;
    let graph = named::unpack(download(&mut session, &wanted, solutions)?, rules)?;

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
    if signs::recognise(&session, &counts) == Target::Virtuoso
        && has_doubles(&graph)
        && rounds_doubles(&mut session)?
    {
        warnings.push(Diagnostic::new(
            Code::Portability,
            "this version of Virtuoso sends only six digits of a double or a float",
        ));
    }
    Ok((graph, warnings))
}

/// The triples of some graphs that can change what some rules infer, together with all those of the graph `derived`.
pub fn pull_in_session(
    session: &mut Session<'_>,
    rules: &[Rule],
    graphs: &[Option<NamedNode>],
    derived: Option<&NamedNode>,
    dialect: &Dialect,
) -> Result<Graph> {
    let input = wanted_input(rules, graphs, dialect);
    let wanted = any_of(std::iter::once(input).chain(derived.map(all_of)));
    let solutions = size(session, wanted.clone())?;
    named::unpack(download(session, &wanted, solutions)?, rules)
}

fn wanted_input(rules: &[Rule], graphs: &[Option<NamedNode>], dialect: &Dialect) -> GraphPattern {
    let in_default = matching(&wanted_patterns(rules), graphs);
    any_of(std::iter::once(in_default).chain(named::packed(rules, dialect)))
}

fn has_doubles(graph: &Graph) -> bool {
    let endings = [xsd::DOUBLE, xsd::FLOAT].map(|datatype| format!("^^{datatype}"));
    let mut texts = graph.terms.texts();
    texts.any(|text| endings.iter().any(|ending| text.ends_with(ending)))
}

/// Whether a double with many digits comes back as another number.
fn rounds_doubles(session: &mut Session<'_>) -> Result<bool> {
    const SAMPLE: f64 = 1_234_567.125;
    let [subject, predicate, object] = variables();
    let name = Expression::from(NamedNode::new_unchecked(format!("{SCRATCH}sample")));
    let sample = GraphPattern::default()
        .extend(subject, name.clone())
        .extend(predicate, name)
        .extend(object, Literal::from(SAMPLE).into());
    let mut received = Graph::new();
    fetch(session, sample, &mut received)?;
    let mut objects = received.iter().map(|triple| triple.object);
    Ok(!objects.any(
        |object| matches!(object, Term::Literal(number) if number.value().parse() == Ok(SAMPLE)),
    ))
}

/// The patterns of the bodies, and those of the heads, since what is given is not inferred. None covers another.
fn wanted_patterns(rules: &[Rule]) -> BTreeSet<IriPattern> {
    let heads = rules
        .iter()
        .flat_map(Rule::templates)
        .filter(|triple| !triple.has_blank_node());
    let mut patterns: BTreeSet<_> = rules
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
