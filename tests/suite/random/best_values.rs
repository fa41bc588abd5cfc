//! A recursion that goes on only from its best values, held to one that derives all.

use crate::support::*;
use fastrand::Rng;
use sparule::{Engine, ErrorKind, ExplanationFormat, Maintainer, Optimization, Question, Reasoner};

const ROAD: &str = "?a :cost ?c . ?r :from ?a ; :to ?b ; :length ?l";
#[rustfmt::skip]
const STEPS: [&str; 9] = [
    "BIND(?c + ?l AS ?n)", "BIND(?l + ?c AS ?n) FILTER(?n < 9)", "BIND(?c - ?l AS ?n)", "BIND(?c AS ?n)", "BIND(?c + ?c AS ?n) FILTER(2 < ?n)",
    "BIND(?l - ?c AS ?n)", "BIND(?c * ?l AS ?n)", "BIND(?c + ?l AS ?n) FILTER(?n != 3)", "BIND(?c + ?l AS ?n) NOT { ?b :toll ?c }",
];
#[rustfmt::skip]
const READERS: [&str; 10] = [
    "RULE { ?j :least ?m } WHERE { GROUP BY ?j { ?j :cost ?c } [ ?m := MIN(?c) ] }",
    "RULE { :all :least ?m } WHERE { GROUP { ?j :cost ?c ; :toll ?t SET(?d := ?c + ?t) } [ ?m := MIN(?d) ] }",
    "RULE { ?j :most ?m } WHERE { GROUP BY ?j { ?j :cost ?c } [ ?m := MAX(?c) ] }",
    "RULE { ?j a :Near } WHERE { ?j :cost ?c FILTER(?c <= 4) }",
    "RULE { ?j a :Far } WHERE { ?j :cost ?c FILTER(?c > 4) }",
    "RULE { ?j a :Reached } WHERE { ?j :cost ?c }",
    "RULE { ?j :ways ?m } WHERE { GROUP BY ?j { ?j :cost ?c } [ ?m := COUNT(*) ] }",
    "RULE { ?j :copy ?c } WHERE { ?j :cost ?c }",
    "RULE { ?j a :Even } WHERE { ?j :cost ?c ; :toll ?c }",
    "RULE { ?j a :Dear } WHERE { ?j :toll ?t NOT { ?j :cost 3 } }",
];
const LENGTHS: [&str; 10] = [
    "1",
    "2",
    "3",
    "5",
    "-1",
    "1.0",
    "0.5",
    "2e0",
    "'1'^^xsd:float",
    "'x'",
];

/// Roads that only lead to later junctions, so that all values can be derived.
fn roads(rng: &mut Rng) -> String {
    let lengths = &LENGTHS[..[4, LENGTHS.len()][rng.usize(..2)]];
    let mut data = String::new();
    for road in 0..16 {
        let from = rng.usize(..6);
        let to = rng.usize(from + 1..7);
        let [length, other] = [(); 2].map(|()| lengths[rng.usize(..lengths.len())]);
        data += &format!(":r{road} :from :j{from} ; :to :j{to} ; :length {length} . ");
        if road < 3 {
            data += &format!(":j0 :cost {other} . :j{to} :toll {length} . ");
        }
    }
    data
}

/// Rules that derive and read `:cost`, and their data.
pub fn sample(rng: &mut Rng) -> (String, String) {
    let step = STEPS[rng.usize(..STEPS.len())];
    let readers = Vec::from_iter((0..rng.u8(1..3)).map(|_| READERS[rng.usize(..READERS.len())]));
    let rules = format!(
        "RULE {{ ?b :cost ?n }} WHERE {{ {ROAD} {step} }} {}",
        readers.join(" ")
    );
    (rules, roads(rng))
}

fn hiding_costs(rules: &str) -> Reasoner {
    let rules = program(rules);
    let cost = rules.vocabulary(&graph("")).parse_iri(":cost").unwrap();
    Reasoner::new(&rules).with_hidden_predicate(cost)
}

#[test]
fn the_best_values_give_what_all_values_give() {
    let seeds = super::seeds(1500);
    let mut shortened = 0;
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let (rules, data) = sample(&mut rng);
        let engine = if seed % 10 == 0 {
            Engine::Store
        } else {
            Engine::Memory
        };
        let reasoner = hiding_costs(&rules).with_engine(engine);
        let whole = reasoner
            .clone()
            .without_optimization(Optimization::BestValues);
        let [best, all] = [reasoner, whole].map(|reasoner| reasoner.infer(graph(&data)).unwrap());
        assert_eq!(
            canonical(best.inferred()),
            canonical(all.inferred()),
            "seed {seed}\n{rules}\n{data}"
        );
        let [fewer, more] =
            [best, all].map(|inference| inference.statistics().rules().next().unwrap().inferred);
        shortened += u64::from(fewer < more);
    }
    assert!(shortened > seeds / 10, "{shortened}");
}

const RING: &str = ":j0 :cost 0 .
    [ :from :j0 ; :to :j1 ; :length 9 ] . [ :from :j0 ; :to :j2 ; :length 1 ] .
    [ :from :j2 ; :to :j1 ; :length 1 ] . [ :from :j1 ; :to :j3 ; :length 1 ] .";
const WAY_BACK: &str = "[ :from :j3 ; :to :j0 ; :length 1 ] .";

fn shortest_paths() -> String {
    format!(
        "RULE {{ ?b :cost ?n }} WHERE {{ {ROAD} {} }} {}",
        STEPS[0], READERS[0]
    )
}

#[test]
fn shortest_paths_end_on_a_cycle_if_the_costs_are_hidden_or_not_asked_for() {
    let folder = Folder::with(&shortest_paths(), &format!("{RING} {WAY_BACK}"));
    folder
        .run("infer rules.srl data.ttl --max-rounds 50")
        .fails(
            6,
            "if only the least `:cost` of each subject matters, call `sparule infer --hide ':cost'`",
        );
    assert_eq!(
        folder.triples("infer rules.srl data.ttl --hide :cost"),
        turtle(":j0 :least 0 . :j1 :least 2 . :j2 :least 1 . :j3 :least 3 .")
    );
    assert!(
        folder
            .run("explain rules.srl data.ttl --hide :cost")
            .success()
            .contains("by best values")
    );
    let rules = program(&shortest_paths());
    let data = graph(&format!("{RING} {WAY_BACK}"));
    let question =
        Question::goal(&rules.vocabulary(&data), ":j3 :least ?n FILTER(?n = 3)").unwrap();
    let answers = Reasoner::new(&rules).query(data, &question).unwrap();
    assert_eq!(super::queries::rows(answers).unwrap().len(), 1);
}

#[test]
fn a_hidden_value_that_was_passed_over_still_has_a_proof() {
    let data = format!("{RING} :j1 :cost 4 .");
    let mut inference = hiding_costs(&shortest_paths()).infer(graph(&data)).unwrap();
    assert!(
        inference
            .explain(ExplanationFormat::Text)
            .unwrap()
            .contains("by best values")
    );
    let vocabulary = program("").vocabulary(inference.graph());
    for (triple, holds) in [
        (":j3 :cost 10", true),
        (":j3 :cost 3", true),
        (":j3 :cost 7", false),
        (":j3 :least 3", true),
    ] {
        let proof = inference
            .why(&vocabulary.parse_triple(triple).unwrap())
            .unwrap();
        assert_eq!(proof.holds(), holds, "{triple}");
    }
}

#[test]
fn on_a_cycle_all_but_a_value_that_was_passed_over_is_explained() {
    let reasoner = hiding_costs(&shortest_paths()).with_max_rounds(50);
    let data = graph(&format!("{RING} {WAY_BACK}"));
    let vocabulary = program("").vocabulary(&data);
    let mut inference = reasoner.infer(data.clone()).unwrap();
    let mut maintainer = Maintainer::new(&reasoner, data).unwrap();
    for (text, expected) in [
        (":j3 :least 3", Ok(true)),
        (":j3 :least 4", Ok(false)),
        (":j3 :cost 3", Ok(true)),
        (":j0 :cost 0", Ok(true)),
        // Only all values could tell, and they have no end.
        (":j3 :cost 700", Err(ErrorKind::Limit)),
    ] {
        let triple = vocabulary.parse_triple(text).unwrap();
        for proof in [inference.why(&triple), maintainer.why(&triple)] {
            let found = proof
                .map(|proof| proof.holds())
                .map_err(|error| error.kind());
            assert_eq!(found, expected, "{text}");
        }
    }
}
