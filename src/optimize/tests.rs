//! The strategy that each form of rule gets, and what the variants read.

use super::{Recognizer, Strategy};
use crate::RuleParser;
use crate::switches::Optimizations;

/// The strategy of the last rule.
fn strategy(rules: &str) -> Strategy {
    let text = format!("PREFIX : <urn:> {rules}");
    let rule_set = RuleParser::new().parse_str(&text).unwrap();
    let program = rule_set.check().unwrap().0;
    let number = program.rules.len() - 1;
    let mut strata = program.strata.iter();
    let stratum = strata.find(|stratum| stratum.rules.contains(&number));
    let query = program.rules[number].query();
    Recognizer::new(&program, &Optimizations::default()).strategy(stratum.unwrap(), number, &query)
}

#[test]
fn a_rule_outside_any_cycle_runs_once() {
    let found = strategy("RULE { ?x :q ?z } WHERE { ?x :p ?y . ?y :p ?z }");
    assert!(matches!(found, Strategy::Once));
}

#[test]
fn transitivity_is_a_closure_however_it_is_written() {
    for rule in [
        "TRANSITIVE(:p)",
        "RULE { ?a :p ?c } WHERE { ?b :p ?c . ?a :p ?b }",
        "RULE { ?x :p ?z } WHERE { ?x :p/:p ?z }",
        "RULE { ?x ?p ?z } WHERE { ?p a :Transitive . ?x ?p ?y . ?y ?p ?z }",
    ] {
        assert!(matches!(strategy(rule), Strategy::Closure(..)), "{rule}");
    }
}

#[test]
fn transitivity_under_conditions_on_single_nodes_is_linear() {
    for filters in ["FILTER(isIRI(?x))", "FILTER(isIRI(?x)) FILTER(isIRI(?z))"] {
        let rule = format!("RULE {{ ?x :p ?z }} WHERE {{ ?x :p ?y . ?y :p ?z {filters} }}");
        assert!(matches!(strategy(&rule), Strategy::Linear(_)), "{filters}");
    }
}

#[test]
fn a_longer_chain_is_linear() {
    let rule = "RULE { ?w :p ?z } WHERE { ?y :p ?z . ?w :p ?x . ?x :p ?y }";
    assert!(matches!(strategy(rule), Strategy::Linear(_)));
}

#[test]
fn a_rule_that_only_resembles_transitivity_is_semi_naive() {
    for rule in [
        "RULE { ?z :p ?x } WHERE { ?x :p ?y . ?y :p ?z }",
        "RULE { ?x :p ?z } WHERE { ?x :p ?y . ?y :p ?z . ?x :likes ?z }",
    ] {
        assert!(matches!(strategy(rule), Strategy::SemiNaive(_)), "{rule}");
    }
}

#[test]
fn replacement_needs_a_predicate_that_is_symmetric_and_transitive() {
    let rule = "RULE { ?y :p ?o } WHERE { ?x :same ?y . ?x :p ?o }";
    let found = strategy(&format!("SYMMETRIC(:same) TRANSITIVE(:same) {rule}"));
    assert!(matches!(found, Strategy::Equality(..)));
    let found = strategy(&format!("TRANSITIVE(:same) {rule}"));
    assert!(matches!(found, Strategy::SemiNaive(_)));
}

#[test]
fn there_is_one_variant_for_each_recursive_pattern() {
    for (body, expected) in [
        ("?x :road ?y . ?y :p ?z", 1),
        ("?x :p ?y . ?y :road ?w . ?w :p ?z", 2),
    ] {
        let rule = format!("RULE {{ ?x :p ?z }} WHERE {{ {body} }}");
        let variants = strategy(&rule).into_variants().unwrap();
        assert_eq!(variants.queries.len(), expected, "{body}");
        assert!(variants.rerun_if.is_empty());
    }
}
