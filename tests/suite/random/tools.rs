//! `why` and `query`, held to the oracle.

use super::for_samples;
use super::generator::{Element, Pattern, Sample};
use super::oracle::{Facts, Solution, consequences, fact, solutions, text, value};
use crate::support::*;
use serde_json::Value;
use sparule::oxigraph::model::{Term, Triple};
use sparule::oxigraph::sparql::QueryResults;
use sparule::{Proof, Question, Reasoner};
use std::collections::BTreeSet;

fn step_fact(step: &Value) -> Pattern {
    fact(
        format!("{} .", step["triple"].as_str().unwrap())
            .parse::<Triple>()
            .unwrap(),
    )
}

fn premises(step: &Value) -> Vec<usize> {
    serde_json::from_value(step["premises"].clone()).unwrap()
}

/// Checks each step against its rule, and that the steps can be put in an order.
fn replay(proof: &Value, sample: &Sample, all: &Facts, base: &Facts) {
    let steps = proof["steps"].as_array().unwrap();
    for step in steps {
        assert_eq!(step["source"] == "input", base.contains(&step_fact(step)));
        let Some(place) = step["rule"].as_str() else {
            continue;
        };
        let rule = &sample.rules[place
            .strip_prefix("rules:")
            .unwrap()
            .parse::<usize>()
            .unwrap()
            - 2];
        let binding = |(name, term): (&String, &Value)| {
            (
                format!("?{name}"),
                text(&term.as_str().unwrap().parse::<Term>().unwrap()),
            )
        };
        let bindings: Solution = step["bindings"]
            .as_object()
            .unwrap()
            .iter()
            .map(binding)
            .collect();
        assert!(
            consequences(rule, all, base, &bindings).contains(&step_fact(step)),
            "{step}"
        );

        let listed: Facts = premises(step)
            .into_iter()
            .map(|premise| step_fact(&steps[premise]))
            .collect();
        let needed = rule.body.iter().filter_map(|element| match element {
            Element::Pattern(pattern) => {
                Some(pattern.each_ref().map(|term| value(term, &bindings)))
            }
            _ => None,
        });
        assert!(needed.collect::<Facts>().is_subset(&listed), "{step}");
    }
    assert_founded(proof);
}

pub fn assert_founded(proof: &Value) {
    let steps = proof["steps"].as_array().unwrap();
    let mut proved = BTreeSet::new();
    while let Some(next) = (0..steps.len())
        .find(|n| !proved.contains(n) && premises(&steps[*n]).iter().all(|p| proved.contains(p)))
    {
        proved.insert(next);
    }
    assert_eq!(proved.len(), steps.len(), "the proof is circular");
}

#[test]
fn every_proof_replays() {
    let mut replayed = 0;
    for_samples(500, |sample, program, context| {
        let mut inference = Reasoner::new(program)
            .infer(graph(&sample.data_text()))
            .unwrap();
        let (all, base): (Facts, Facts) = (
            inference.graph().iter().map(fact).collect(),
            sample.data.iter().cloned().collect(),
        );
        for triple in inference.inferred().take(12).collect::<Vec<_>>() {
            let proof = inference
                .why(&triple)
                .unwrap_or_else(|error| panic!("{context}\n{error}"));
            let narrow = Reasoner::new(program)
                .why(graph(&sample.data_text()), &triple)
                .unwrap();
            assert!(proof.holds() && narrow.holds(), "{context}");
            if !sample.has_blank_nodes() {
                replay(
                    &serde_json::from_str(&proof.to_json()).unwrap(),
                    sample,
                    &all,
                    &base,
                );
                replay(
                    &serde_json::from_str(&narrow.to_json()).unwrap(),
                    sample,
                    &all,
                    &base,
                );
                replayed += 1;
            }
        }
        for predicate in ["p", "q", "t"] {
            let triple = Triple::new(iri("a"), iri(predicate), iri("b"));
            let proof = inference.why(&triple).unwrap();
            let narrow = Reasoner::new(program)
                .why(graph(&sample.data_text()), &triple)
                .unwrap();
            let failing = |proof: &Proof| proof.to_string().matches("fails at").count();
            assert_eq!(
                (narrow.holds(), failing(&narrow)),
                (proof.holds(), failing(&proof)),
                "{context}"
            );
            assert_eq!(proof.holds(), all.contains(&fact(triple)), "{context}");
            assert!(
                !proof.to_string().contains("the body holds"),
                "{context}\n{proof}"
            );
        }
    });
    assert!(replayed > 300);
}

#[test]
fn a_query_gives_what_the_goal_matches_in_the_whole_result() {
    let mut seed = 1 << 32;
    for_samples(800, |sample, program, context| {
        seed += 1;
        let goal = Sample::new(seed).rules.remove(0).body;
        let goal_text = goal
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join(" . ");
        if sample.has_blank_nodes() {
            return;
        }
        let input = || graph(&sample.data_text());
        let all: Facts = Reasoner::new(program)
            .infer(input())
            .unwrap()
            .graph()
            .iter()
            .map(fact)
            .collect();
        let expected = BTreeSet::from_iter(solutions(
            &goal,
            Solution::new(),
            &all,
            &sample.data.iter().cloned().collect(),
        ));

        let question = Question::goal(&program.vocabulary(&input()), &goal_text).unwrap();
        let found: BTreeSet<Solution> =
            match Reasoner::new(program).query(input(), &question).unwrap() {
                QueryResults::Solutions(rows) => rows
                    .map(|row| {
                        row.unwrap()
                            .iter()
                            .map(|(v, term)| (v.to_string(), text(term)))
                            .collect()
                    })
                    .collect(),
                QueryResults::Boolean(holds) => holds.then(Solution::new).into_iter().collect(),
                QueryResults::Graph(_) => unreachable!(),
            };
        assert_eq!(found, expected, "{context}\n{goal_text}");
    });
}
