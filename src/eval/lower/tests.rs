//! The goals that patterns become, and which slots they share.

use super::{Body, GoalKind, Operand, Request, Verdict, lower};
use crate::graph::Dictionary;
use crate::switches::Optimizations;
use crate::value::Functions;
use oxigraph::model::Variable;
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser};

/// Lowers a group, with `?x` as its result.
fn lowered(group: &str) -> Body {
    let text = format!("PREFIX : <urn:> SELECT * {{ {group} }}");
    let Ok(Query::Select {
        pattern: GraphPattern::Project { inner, .. },
        ..
    }) = SparqlParser::new().parse_query(&text)
    else {
        panic!("{text} is no query");
    };
    let request = Request {
        pattern: &inner,
        base: None,
        given: &[],
        results: &[Variable::new_unchecked("x")],
        counts_solutions: false,
        optimizations: Optimizations::default(),
    };
    let (body, _) = lower(&request, &mut Dictionary::default(), &Functions::default()).unwrap();
    body
}

/// The operands of the triple patterns at the top.
fn matches(body: &Body) -> Vec<[Operand; 3]> {
    let mut found = Vec::new();
    for goal in &body.goals {
        if let GoalKind::Match(operands, _) = goal.kind {
            found.push(operands);
        }
    }
    found
}

#[test]
fn a_variable_has_one_slot_across_joined_groups() {
    let body = lowered("{ ?x :p ?y } { ?y :q ?z }");
    let found = matches(&body);
    assert_eq!(found[0][2], found[1][0]);
    assert_ne!(found[0][0], found[1][2]);
    assert_eq!(body.results, [found[0][0]]);
}

#[test]
fn a_result_that_nothing_binds_is_unbound() {
    assert_eq!(lowered("?a :p ?b").results, [Operand::UNBOUND]);
}

#[test]
fn a_negation_needs_only_the_slots_that_it_shares() {
    let body = lowered("?x :p ?y FILTER NOT EXISTS { ?y :q ?z }");
    let negation = &body.goals[1];
    assert!(matches!(
        negation.kind,
        GoalKind::Exists(_, Verdict::Keep(false))
    ));
    assert_eq!(negation.needs, [matches(&body)[0][2].slot().unwrap()]);
}

#[test]
fn a_filter_in_an_inner_group_does_not_see_an_outer_variable() {
    let body = lowered("?x :p ?y { ?z :q ?w FILTER(?x != ?w) }");
    let outer = matches(&body)[0][0].slot().unwrap();
    assert!(body.goals.iter().all(|goal| !goal.needs.contains(&outer)));
}

#[test]
fn a_random_value_is_volatile_and_a_sum_is_not() {
    for (expression, expected) in [("RAND()", true), ("?y + 1", false)] {
        let body = lowered(&format!("?a :p ?y BIND({expression} AS ?x)"));
        let is_volatile = body.goals.iter().any(|goal| goal.is_volatile);
        assert_eq!(is_volatile, expected, "{expression}");
    }
}

#[test]
fn a_pattern_that_may_stay_unbound_is_never_matched_directly() {
    let body = lowered("?x :p ?y OPTIONAL { ?y :q ?z } ?z :r ?w");
    let GoalKind::Optional(_, optional_slots) = &body.goals[1].kind else {
        panic!("the second goal is not the OPTIONAL");
    };
    let subject = matches(&body)[1][0].slot().unwrap();
    assert!(!optional_slots.contains(&subject));
    let mut kinds = body.goals.iter().map(|goal| &goal.kind);
    assert!(kinds.any(|kind| matches!(kind, GoalKind::Compatible(_, slot) if *slot == subject)));
}
