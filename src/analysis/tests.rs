//! Strata and unification, on small programs.

use super::{Checked, may_derive};
use crate::RuleParser;
use crate::algebra::TriplePattern;
use crate::diagnostic::Result;
use std::sync::Arc;

fn checked(rules: &str) -> Result<Arc<Checked>> {
    let text = format!("PREFIX : <urn:> {rules}");
    Ok(RuleParser::new().parse_str(&text)?.check()?.0)
}

/// The rules of each stratum, and whether it repeats.
fn strata(rules: &str) -> Vec<(Vec<usize>, bool)> {
    let program = checked(rules).unwrap();
    let strata = program.strata.iter();
    strata
        .map(|stratum| (stratum.rules.clone(), stratum.repeats()))
        .collect()
}

fn head(text: &str) -> TriplePattern {
    let program = checked(&format!(
        "RULE {{ {text} }} WHERE {{ ?x :from ?p . ?p :to ?y }}"
    ))
    .unwrap();
    program.templates().next().unwrap().clone()
}

#[test]
fn a_reader_runs_after_its_writer_whatever_the_written_order() {
    let rules = "RULE { ?x :c ?y } WHERE { ?x :b ?y } RULE { ?x :b ?y } WHERE { ?x :a ?y }";
    assert_eq!(strata(rules), [(vec![1], false), (vec![0], false)]);
}

#[test]
fn rules_that_feed_one_another_share_a_stratum() {
    let rules = "RULE { ?x :a ?y } WHERE { ?x :b ?y } RULE { ?y :b ?x } WHERE { ?x :a ?y }";
    assert_eq!(strata(rules), [(vec![0, 1], true)]);
}

#[test]
fn a_negation_waits_for_the_recursion_that_it_reads() {
    let rules = "RULE { ?x :apart ?y } WHERE { ?x :near ?y NOT { ?x :p ?y } } TRANSITIVE(:p)";
    assert_eq!(strata(rules), [(vec![1], true), (vec![0], false)]);
}

#[test]
fn a_cycle_through_a_negation_is_refused_unless_constants_break_it() {
    assert!(checked("RULE { ?x a :A } WHERE { ?x :p ?y NOT { ?x a :A } }").is_err());
    let rules = "RULE { ?x a :A } WHERE { ?x :p ?y NOT { ?x a :B } }";
    assert_eq!(strata(rules), [(vec![0], false)]);
}

#[test]
fn only_the_atoms_that_a_cycle_derives_are_recursive() {
    let program = checked("RULE { ?x :r ?z } WHERE { ?x :road ?y . ?y :r ?z }").unwrap();
    let recursive = program.strata[0].recursive_atoms(&program.dependencies, 0);
    assert_eq!(recursive, [1]);
}

#[test]
fn a_question_needs_only_the_strata_that_lead_to_it() {
    let rules = "RULE { ?x :b ?y } WHERE { ?x :a ?y }
                 RULE { ?x :other ?y } WHERE { ?x :b ?y }
                 RULE { ?x :c ?y } WHERE { ?x :b ?y }";
    let needed = checked(rules).unwrap().strata_for(&[head("?x :c ?y")]);
    let needed: Vec<_> = needed.into_iter().flat_map(|step| step.rules).collect();
    assert_eq!(needed, [0, 2]);
}

#[test]
fn a_head_derives_a_pattern_only_if_some_triple_fits_both() {
    for (template, pattern, expected) in [
        ("?x ?p ?y", ":a :p :b", true),
        ("?x :p :a", "?x :p :b", false),
        // The variables of the two sides are not the same ones.
        ("?x :p :a", ":b :p ?x", true),
        ("?x :p ?x", ":a :p :b", false),
        // A new blank node is no constant.
        ("[] :p ?y", ":a :p ?y", false),
        // No term is a part of itself.
        ("?x :p <<( ?x :q ?y )>>", "?y :p ?y", false),
    ] {
        let found = may_derive(&head(template), &head(pattern));
        assert_eq!(found, expected, "{template} and {pattern}");
    }
}
