//! The rewrites for stores keep the solutions of random patterns, with their duplicates.

use super::queries::{Generator, in_memory};
use crate::support::*;
use sparule::oxigraph::sparql::QueryResults;
use sparule::{RuleParser, Target, Translator};
use std::collections::HashMap;

/// What is said of each subject, in order. A blank node of the template so stands for one solution.
fn descriptions(data: &str, query: &str) -> Vec<Lines> {
    let QueryResults::Graph(triples) = in_memory(graph(data), query) else {
        panic!("{query}")
    };
    let mut by_subject = HashMap::<_, Lines>::new();
    for triple in triples.map(Result::unwrap) {
        by_subject
            .entry(triple.subject)
            .or_default()
            .insert(format!("{} {}", triple.predicate, triple.object));
    }
    let mut descriptions = Vec::from_iter(by_subject.into_values());
    descriptions.sort();
    descriptions
}

#[test]
fn flat_patterns_have_the_solutions_of_nested_ones() {
    let seeds = super::seeds(2000);
    let mut productive = 0;
    for seed in 0..seeds {
        let mut generator = Generator::new(seed);
        let data = generator.data();
        let head = [
            "[] :is :solution ; :w ?w ; :x ?x ; :y ?y ; :z ?z",
            ":s :x ?x ; :y ?y",
        ][seed as usize % 2];
        let query = format!(
            "{PREFIX}CONSTRUCT {{ {head} }} WHERE {}",
            generator.group(2)
        );
        let Ok(program) = RuleParser::new()
            .sparql()
            .parse_str(&query)
            .unwrap()
            .check()
        else {
            continue;
        };
        let target = [Target::Oxigraph, Target::Rdf4j][seed as usize / 2 % 2];
        let plan = match Translator::new().with_target(target).translate(&program) {
            Ok(plan) => plan,
            Err(error) if error.to_string().contains("cannot run this rule") => continue,
            Err(error) => panic!("{query}\n{error}"),
        };
        let flat = plan.steps()[0].queries()[0].sparql();
        let expected = descriptions(&data, &query);
        assert_eq!(
            descriptions(&data, flat),
            expected,
            "seed {seed}\n{query}\n{flat}\n{data}"
        );
        productive += u64::from(!expected.is_empty());
    }
    assert!(productive > seeds / 4, "{productive}");
}

#[test]
fn a_pattern_with_too_many_branches_is_refused_at_once() {
    let many = |part: &str| {
        Vec::from_iter((0..40).map(|number| part.replace('#', &number.to_string()))).concat()
    };
    for body in [
        many("OPTIONAL { ?x :p# ?v# FILTER(?v# > ?y) } "),
        format!("?x {}:p ?z", many(":p#?/")),
        format!(
            "{{ SELECT ?x {} {{ ?x :p ?n }} GROUP BY ?x }} {}",
            many("(SUM(?n) AS ?v#) "),
            many("?x :q ?v# . ")
        ),
        format!(
            "FILTER({}0 = 50)",
            many("IF(EXISTS { ?x :p# ?z FILTER EXISTS { ?z :q ?k } }, 1, 0) + ")
        ),
    ] {
        let query = format!("{PREFIX}CONSTRUCT {{ ?x :is ?y }} WHERE {{ ?x :p ?y . {body} }}");
        let program = RuleParser::new()
            .sparql()
            .parse_str(&query)
            .unwrap()
            .check()
            .unwrap();
        let error = Translator::new()
            .with_target(Target::Rdf4j)
            .translate(&program)
            .unwrap_err();
        assert!(error.to_string().contains("more than 128 ways"), "{error}");
    }
}
