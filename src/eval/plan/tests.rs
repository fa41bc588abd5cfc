//! The orders and methods that the planner chooses.

use super::estimate::{Experience, Facts, Window};
use super::plan;
use super::stage::Operation;
use crate::algebra::{Query, selected_variables};
use crate::eval::lower::{Clause, Request, lower};
use crate::graph::{Epoch, Graph, Side};
use crate::switches::{Optimization, Optimizations};
use crate::value::Functions;
use oxigraph::model::{NamedNode, Triple};
use spargebra::SparqlParser;

/// 3,000 edges `<big>` among 100 nodes, one edge `<small>`, and one more `<big>` as the delta.
fn graph() -> (Graph, Window) {
    let iri = |name: &str| NamedNode::new_unchecked(format!("urn:x:{name}"));
    let edge = |from: usize, predicate, to: usize| {
        Triple::new(iri(&from.to_string()), iri(predicate), iri(&to.to_string()))
    };
    let mut graph: Graph = (0..3000)
        .map(|n| edge(n / 30, "big", n * 7 % 100))
        .chain([edge(1, "small", 2)])
        .collect();
    let last_run = graph.triples.tick();
    graph.insert(&edge(100, "big", 1));
    // Where an index has yet to be built, one scan is cheaper than a few lookups.
    for relation in graph.triples.relations() {
        _ = [Side::Subject, Side::Object].map(|side| relation.index(side));
    }
    (
        graph,
        Window {
            input_end: last_run,
            edges_end: last_run,
            delta_start: last_run,
            end: Epoch::MAX,
        },
    )
}

/// Each stage as the subject and object of its pattern, or the name of its method. `None` if there is no plan.
fn stages(query: &str) -> Option<Vec<String>> {
    stages_with(query, Optimizations::default())
}

fn stages_with(query: &str, optimizations: Optimizations) -> Option<Vec<String>> {
    let parser = SparqlParser::new().with_prefix("", "urn:x:").unwrap();
    let Query::Select { pattern, .. } = parser.parse_query(query).unwrap() else {
        panic!("{query}")
    };
    let (mut graph, window) = graph();
    let results = selected_variables(&pattern);
    let request = Request {
        pattern: &pattern,
        base: None,
        given: &[],
        results: &results,
        counts_solutions: false,
        optimizations: Optimizations::default(),
    };
    let (body, clauses) = lower(&request, &mut graph.terms, &Functions::default()).unwrap();
    let pipeline = plan(
        &body,
        &[],
        Facts {
            triples: &graph.triples,
            window,
            experience: &Experience::default(),
            named: &graph.named,
            feedback: None,
            optimizations,
            stop: &Default::default(),
        },
    )
    .unwrap()?;
    let names =
        pipeline
            .stages
            .iter()
            .map(|stage| match (&stage.operation, clauses[stage.origin]) {
                (Operation::Match(..), Clause::Triple(triple, _)) => {
                    format!(
                        "{}{}{}",
                        triple.subject,
                        triple.object,
                        if stage.first_only { " once" } else { "" }
                    )
                }
                (Operation::Intersect(_), _) => "intersect".into(),
                (Operation::Test(_), _) => "test".into(),
                (Operation::Bind { .. }, _) => "bind".into(),
                (Operation::Optional(_), _) => "optional".into(),
                (Operation::Distinct, _) => "distinct".into(),
                (Operation::SemiJoin(_) | Operation::Seek(_), _) => "part".into(),
                _ => "other".into(),
            });
    Some(names.collect())
}

#[track_caller]
fn assert_plan(query: &str, expected: &[&str]) {
    assert_eq!(stages(query).unwrap(), expected, "{query}");
}

#[test]
fn a_join_starts_from_the_smallest_pattern_and_follows_shared_variables() {
    assert_plan(
        "SELECT * { ?c :big ?d . ?b :big ?c . ?a :small ?b }",
        &["?a?b", "?b?c", "?c?d"],
    );
    assert_plan(
        "SELECT * { ?b :big ?c SERVICE <urn:sparule:view:delta> { ?a :big ?b } }",
        &["?a?b", "?b?c"],
    );
}

#[test]
fn a_few_given_predicates_are_read_rather_than_all() {
    assert_plan(
        "SELECT * { ?x ?p ?y VALUES ?p { :a :b :c :d :e } FILTER(?x < ?y) }",
        &["other", "?x?y", "test"],
    );
}

#[test]
fn a_pattern_without_matches_leaves_nothing_to_run() {
    assert_eq!(stages("SELECT * { ?a :big ?b . ?b :none ?c }"), None);
    assert!(stages("SELECT * { ?a :big ?b OPTIONAL { ?b :none ?c } }").is_some());
}

#[test]
fn tests_go_early_and_what_drops_nothing_goes_late() {
    assert_plan(
        "SELECT * { ?a :small ?b . ?b :big ?c FILTER(?a != ?b) }",
        &["?a?b", "test", "?b?c"],
    );
    assert_plan(
        "SELECT * { ?a :small ?b OPTIONAL { ?a :big ?d } ?b :big ?c }",
        &["?a?b", "?b?c", "optional"],
    );
}

#[test]
fn nothing_moves_across_a_random_value() {
    assert_plan(
        "SELECT * { ?b :big ?c BIND(RAND() AS ?r) ?a :small ?b }",
        &["?b?c", "bind", "?a?b"],
    );
}

#[test]
fn a_triangle_is_closed_by_an_intersection() {
    assert_eq!(
        stages("SELECT * { ?a :big ?b . ?b :big ?c . ?c :big ?a }").unwrap()[1..],
        ["intersect"]
    );
}

#[test]
fn values_that_no_one_reads_are_not_listed() {
    assert_plan(
        "SELECT ?a { ?a :small ?b . ?b :big ?c }",
        &["?a?b", "?b?c once"],
    );
    let chain = "SELECT ?e { ?a :small ?b . ?b :big ?c . ?c :big ?d . ?d :big ?f . ?f :big ?e }";
    assert!(stages(chain).unwrap().contains(&"part".into()));
    let mut plain = Optimizations::default();
    plain.disable(Optimization::SemiJoins);
    plain.disable(Optimization::Tables);
    assert!(
        stages_with(chain, plain)
            .unwrap()
            .contains(&"distinct".into())
    );
}
