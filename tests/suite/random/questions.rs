//! Questions to rules in SPARQL and SHACL derive little, and get the answers of the whole result.

use super::queries::{Generator, rows};
use crate::support::*;
use fastrand::Rng;
use sparule::oxigraph::model::Triple;
use sparule::{Optimization, Question, Reasoner};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The number of steps that a run for a question has. Magic sets add some.
fn steps_for(reasoner: Reasoner, data: &str, question: &Question) -> usize {
    let steps = Arc::new(AtomicUsize::new(0));
    let seen = Arc::clone(&steps);
    let reasoner =
        reasoner.on_progress(move |progress| seen.store(progress.steps, Ordering::Relaxed));
    reasoner.query(graph(data), question).unwrap();
    steps.load(Ordering::Relaxed)
}

#[test]
fn magic_sets_change_no_answer_of_random_sparql_rules() {
    let seeds = super::seeds(1500);
    let mut narrowed = 0;
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut generator = Generator::new(seed);
        let data = generator.data();
        let heads = [
            "?x :p ?y",
            "?y :q ?z",
            "?w :r ?x",
            ":a :q ?y . ?x :s ?z",
            "?x :s ?y",
        ];
        let rules: Vec<_> = (0..rng.u8(1..4))
            .map(|_| {
                format!(
                    "INSERT {{ {} }} WHERE {}",
                    heads[rng.usize(..heads.len())],
                    generator.group(1)
                )
            })
            .collect();
        let rules = rules.join(" ;\n");
        let program = sparql_program(&rules);
        let magic = Reasoner::new(&program).with_max_rounds(20);
        let whole = magic.clone().without_optimization(Optimization::MagicSets);
        let Ok(all) = whole.infer(graph(&data)) else {
            continue;
        };

        let random_question = format!("SELECT * {}", generator.group(1));
        for text in [
            "SELECT * { :a :p ?y }",
            "SELECT * { ?x :q :b }",
            "SELECT * { :b :s ?y . ?y :r ?z }",
            &random_question,
        ] {
            let question = Question::sparql(
                &program.vocabulary(all.graph()),
                "question",
                text.as_bytes(),
            )
            .unwrap();
            let [found, expected] = [&magic, &whole]
                .map(|reasoner| rows(reasoner.query(graph(&data), &question).unwrap()));
            assert_eq!(found, expected, "seed {seed}\n{rules}\n{data}\n{text}");
        }
        for predicate in ["p", "q", "s"] {
            let triple = Triple::new(iri("a"), iri(predicate), iri("b"));
            let [found, expected] =
                [&magic, &whole].map(|reasoner| reasoner.why(graph(&data), &triple).unwrap());
            let elements = |proof: &sparule::Proof| {
                Vec::from_iter(
                    proof
                        .failures()
                        .iter()
                        .map(|failure| failure.element.is_some()),
                )
            };
            assert_eq!(
                (found.holds(), elements(&found)),
                (expected.holds(), elements(&expected)),
                "seed {seed}\n{rules}\n{data}\n{triple}"
            );
        }
        let question = Question::goal(&program.vocabulary(all.graph()), ":a :s ?y").unwrap();
        narrowed +=
            u64::from(steps_for(magic, &data, &question) != steps_for(whole, &data, &question));
    }
    assert!(narrowed > seeds / 20, "{narrowed}");
}

#[test]
fn a_question_derives_only_what_it_can_reach_in_any_language() {
    let data: String = (0..2000)
        .map(|n| format!(":n{n} a :Node ; :e :n{} . ", n + 1))
        .collect();
    let rule = |query: &str| crate::shacl::construct(query, "");
    let shacl_rules = |target: &str| {
        let start = rule("{ $this :p ?y } { $this :e ?y }");
        let step = rule("{ $this :p ?z } { $this :e ?y . ?y :p ?z }");
        shacl(&format!(":S {target} ; sh:rule {start}, {step} ."))
    };
    let programs = [
        sparql_program(
            "INSERT { ?x :p ?y } WHERE { ?x :e ?y } ; INSERT { ?x :p ?z } WHERE { ?x :p ?y . ?y :p ?z }",
        ),
        sparql_program(
            "INSERT { ?x :p ?z } WHERE { { ?x :e ?z } UNION { ?x :e ?y . ?y :p ?z } MINUS { ?z a :Closed } }",
        ),
        sparql_program(
            "INSERT { ?x :p ?z } WHERE { ?x :e ?y OPTIONAL { ?y :name ?n } { BIND(1 AS ?one) ?x :e ?z } UNION { SELECT DISTINCT ?x ?z { ?x :e ?y . ?y :p ?z } } }",
        ),
        shacl_rules("sh:targetClass :Node"),
        shacl_rules("sh:targetSubjectsOf :e"),
    ];
    for (number, program) in programs.iter().enumerate() {
        let vocabulary = program.vocabulary(&graph(""));
        let reasoner = Reasoner::new(program).with_max_triples(500);
        let question = Question::goal(&vocabulary, ":n1990 :p ?later").unwrap();
        let answers = reasoner
            .query(graph(&data), &question)
            .unwrap_or_else(|error| panic!("{number}: {error}"));
        assert_eq!(rows(answers).unwrap().len(), 10, "{number}");
        for (triple, holds) in [(":n1990 :p :n2000", true), (":n1995 :p :n1990", false)] {
            let proof = reasoner
                .clone()
                .with_max_triples(20_000)
                .why(graph(&data), &vocabulary.parse_triple(triple).unwrap());
            assert_eq!(
                proof
                    .unwrap_or_else(|error| panic!("{number}, {triple}: {error}"))
                    .holds(),
                holds
            );
        }
    }
}

#[test]
fn a_union_that_holds_is_not_blamed_for_a_later_pattern_that_fails() {
    let program = sparql_program(
        "INSERT { ?x :p ?y } WHERE { ?x :e ?y } ;
         INSERT { ?x :q :yes } WHERE { { ?x :p ?y } UNION { ?y :p ?x } ?y :missing ?z }",
    );
    let data = ":a :e :b . :b :e :c .";
    let triple = program
        .vocabulary(&graph(""))
        .parse_triple(":a :q :yes")
        .unwrap();
    let reasoner = Reasoner::new(&program);
    let narrowed = reasoner.why(graph(data), &triple).unwrap().to_string();
    let whole = reasoner
        .infer(graph(data))
        .unwrap()
        .why(&triple)
        .unwrap()
        .to_string();
    assert_eq!(narrowed, whole);
    assert!(narrowed.contains(":b :missing"), "{narrowed}");
}
