//! Each special method, held to the plain one with that method turned off.

use super::queries::rows;
use crate::support::*;
use fastrand::Rng;
use sparule::{Engine, ExplanationFormat, Optimization, Program, Question, Reasoner};
use std::collections::BTreeSet;

fn edges(rng: &mut Rng, predicates: &[&str], nodes: usize, count: usize) -> String {
    let edge = |rng: &mut Rng| {
        let object = if rng.u8(..15) == 0 {
            "1".into()
        } else {
            format!(":n{}", rng.usize(..nodes))
        };
        format!(
            ":n{} {} {object} . ",
            rng.usize(..nodes),
            predicates[rng.usize(..predicates.len())]
        )
    };
    (0..count).map(|_| edge(rng)).collect()
}

fn methods(rules: &str, data: &str) -> String {
    Reasoner::new(&program(rules))
        .infer(graph(data))
        .unwrap()
        .explain(ExplanationFormat::Text)
        .unwrap()
}

/// A reasoner that joins the rules as they are written, on the delta.
fn plain(program: &Program) -> Reasoner {
    let methods = [
        Optimization::Closure,
        Optimization::Linear,
        Optimization::Equality,
    ];
    methods
        .into_iter()
        .fold(Reasoner::new(program), Reasoner::without_optimization)
}

fn inferred(reasoner: &Reasoner, data: &str) -> Lines {
    canonical(reasoner.infer(graph(data)).unwrap().inferred())
}

const RECURSIVE: [&str; 14] = [
    "RULE { ?x :p ?z } WHERE { ?y :p ?z . ?x :p ?y }",
    "RULE { ?x :p ?z } WHERE { ?x :p ?y . ?y :p ?z FILTER(?z != ?x) }",
    "RULE { ?x ?t ?z } WHERE { ?t a :Transitive . ?x ?t ?y . ?y ?t ?z }",
    "RULE { ?z :p ?x } WHERE { ?x :p ?z FILTER(!isLiteral(?z)) }",
    "RULE { ?z :q ?x } WHERE { ?x :p ?z }",
    "RULE { ?x :p ?z } WHERE { ?x :q ?z }",
    "RULE { ?y :p ?z } WHERE { ?x :p ?y . ?y :r ?z }",
    "RULE { :q a :Transitive } WHERE { :n0 :p :n1 }",
    "RULE { ?x :q ?z } WHERE { ?x :r ?y . ?y :q ?z }",
    "RULE { ?x :r ?z } WHERE { ?x :r ?y . ?y :q ?z NOT { ?z :base ?x } }",
    "RULE { ?x ?t ?z } WHERE { ?y :p ?x . ?y ?t ?z FILTER(?x != ?y) }",
    "RULE { ?x ?t ?z } WHERE { ?y :p ?z . ?x ?t ?y }",
    "RULE { ?x :q ?z } WHERE { ?z :p ?y . ?x :q ?y FILTER(!isLiteral(?z)) }",
    "RULE { ?x :r ?z } WHERE { ?x :p ?y . ?y :r ?z }",
];

pub fn recursive(rng: &mut Rng) -> (String, String) {
    let mut chosen: Vec<_> = [RECURSIVE[rng.usize(..3)]]
        .into_iter()
        .chain(RECURSIVE.into_iter().filter(|_| rng.u8(..5) == 0))
        .collect();
    if rng.bool() {
        chosen.push(RECURSIVE[3]);
    }
    rng.shuffle(&mut chosen);
    let mut rules = chosen.join("\n");
    if rules.contains("?t") {
        rules = rules.replace("NOT {", "NOT GROUND {");
    }
    let nodes = rng.usize(3..25);
    let count = rng.usize(nodes / 2..2 * nodes);
    (
        rules,
        edges(rng, &[":p", ":p", ":q", ":r", ":r", ":base"], nodes, count) + ":p a :Transitive .",
    )
}

#[test]
fn closures_and_classes_give_what_the_join_gives_and_have_proofs() {
    let mut used = BTreeSet::new();
    for seed in 0..super::seeds(1500) {
        let (rules, data) = recursive(&mut Rng::with_seed(seed));
        let expected = inferred(&plain(&program(&rules)), &data);
        let mut inference = Reasoner::new(&program(&rules)).infer(graph(&data)).unwrap();
        assert_eq!(
            canonical(inference.inferred()),
            expected,
            "seed {seed}\n{rules}\n{data}"
        );
        for triple in Vec::from_iter(inference.inferred().step_by(expected.len() / 3 + 1)) {
            let proof = inference
                .why(&triple)
                .unwrap_or_else(|error| panic!("seed {seed}\n{rules}\n{data}\n{error}"));
            super::tools::assert_founded(&serde_json::from_str(&proof.to_json()).unwrap());
        }
        if seed < 100 {
            let text = methods(&rules, &data);
            used.extend(
                ["transitive closure", "once for each class"]
                    .into_iter()
                    .filter(|name| text.contains(name)),
            );
        }
    }
    assert_eq!(used.len(), 2);
}

#[test]
fn a_closure_that_grows_by_one_edge_in_each_round_is_whole() {
    for feed in ["?y :p ?z", "?z :p ?y", "?y :p ?z . ?z :p ?y"] {
        let rules = format!(
            "RULE {{ ?x :p ?z }} WHERE {{ ?x :p ?y . ?y :p ?z }}
             RULE {{ {feed} . ?z a :Open }} WHERE {{ ?y a :Open ; :next ?z . :n0 :p ?any }}"
        );
        let mut data: String = (0..60)
            .map(|n| format!(":n{n} :next :n{} . ", n + 1))
            .collect();
        data += ":n0 a :Open ; :p :start . :n60 :next :n20 . :n30 :next :n5 .";
        let rules = program(&rules);
        let expected = inferred(&plain(&rules), &data);
        assert!(
            inferred(&Reasoner::new(&rules), &data) == expected && expected.len() > 1800,
            "{feed}"
        );
    }
}

#[rustfmt::skip]
const CONDITIONS: [&str; 19] = [
    "FILTER(isIRI(?x)) FILTER(isIRI(?z))", "FILTER(?x != :n4) FILTER(?z != :n4)", "FILTER(?y != :n7 && ?z != :n7)",
    "?x a :T . ?z a :T .", "?x a :T .", "?y a :T .", "?z a :T .", "?y :r [] .", "?z :r [ a :T ] .", "?x :r ?w .", "?w :r ?z .", "?x :p ?any .", "?some :p ?z .",
    "?x :p ?other . ?other a :T .", "FILTER(?x != ?z)", "FILTER(?y != ?x)", "FILTER(isIRI(?z))", "FILTER(?y != :n1)", "NOT { ?x :base ?v }",
];

#[test]
fn a_transitive_rule_with_conditions_gives_what_the_join_gives() {
    let seeds = super::seeds(600);
    let mut linear = 0;
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let conditions =
            Vec::from_iter(CONDITIONS.into_iter().filter(|_| rng.u8(..7) == 0)).join(" ");
        let also = [
            "",
            "",
            "",
            ". ?z :q ?x",
            ". ?x :q ?y",
            ". ?z a :T",
            ". ?z :p ?x",
        ][rng.usize(..7)];
        let others =
            Vec::from_iter(RECURSIVE[3..7].iter().copied().filter(|_| rng.u8(..6) == 0)).join("\n");
        let chain = [
            "?x :p ?y . ?y :p ?z .",
            "?x :p ?y . ?y :p ?z .",
            "?x :p ?y . ?y :p ?m . ?m :p ?z .",
            "?m :p ?z . ?x :p ?y . ?y :p ?m . ?m a :T . ?y a :T .",
            "?x :p ?k . ?k :p ?y . ?y :p ?m . ?m :p ?z .",
        ][rng.usize(..5)];
        let rules = format!("RULE {{ ?x :p ?z {also} }} WHERE {{ {chain} {conditions} }} {others}");
        let mut data = edges(
            &mut rng,
            &[":p", ":q", ":r", ":r", ":r", ":r", ":base"],
            20,
            40,
        );
        for n in 0..20 {
            data += &format!(
                ":n{n} :p :n{} {} . ",
                n + 1,
                if rng.u8(..5) > 0 { "; a :T" } else { "" }
            );
        }
        let special = Reasoner::new(&program(&rules)).infer(graph(&data)).unwrap();
        let plain = plain(&program(&rules)).infer(graph(&data)).unwrap();
        assert_eq!(
            canonical(special.inferred()),
            canonical(plain.inferred()),
            "seed {seed}\n{rules}\n{data}"
        );
        let [more, fewer] =
            [&special, &plain].map(|own| own.statistics().rules().map(|rule| rule.rounds).max());
        linear += u64::from(more > fewer);
        if seed % 30 == 0 && !chain.contains("?m") {
            let on_store = infer(&program(&rules), Engine::Store, graph(&data));
            assert_eq!(
                on_store,
                canonical(plain.inferred()),
                "seed {seed}\n{rules}\n{data}"
            );
        }
    }
    assert!(linear > seeds / 20, "{linear}");
}

#[test]
fn the_delta_finds_what_whole_queries_find() {
    for seed in 0..super::seeds(500) {
        let (rules, data) = recursive(&mut Rng::with_seed(seed));
        let checked = program(&rules);
        let naive = Reasoner::new(&checked).without_optimization(Optimization::SemiNaive);
        assert_eq!(
            inferred(&plain(&checked), &data),
            inferred(&naive, &data),
            "seed {seed}\n{rules}\n{data}"
        );
    }
}

#[test]
fn a_limit_that_is_not_reached_changes_no_method() {
    let data: String = (0..100)
        .map(|n| format!(":n{n} :p :n{} . ", n + 1))
        .collect();
    for filters in [
        "",
        "FILTER(isIRI(?x))",
        "FILTER(isIRI(?x)) FILTER(isIRI(?z))",
    ] {
        let rules = program(&format!(
            "RULE {{ ?x :p ?z }} WHERE {{ ?x :p ?y . ?y :p ?z {filters} }}"
        ));
        let rounds = |reasoner: Reasoner| {
            reasoner
                .infer(graph(&data))
                .unwrap()
                .statistics()
                .rules()
                .next()
                .unwrap()
                .rounds
        };
        for engine in ENGINES {
            let reasoner = Reasoner::new(&rules).with_engine(engine);
            let unlimited = rounds(reasoner.clone());
            assert!(
                engine == Engine::Store || unlimited != rounds(plain(&rules)),
                "{filters}"
            );
            // As written, the rule doubles the length of its paths, and so needs seven rounds.
            assert_eq!(
                rounds(reasoner.with_max_rounds(7).with_max_triples(5000)),
                unlimited,
                "{filters} on {engine:?}"
            );
        }
    }
}

#[test]
fn transitive_queries_in_other_spellings_extend_a_path_by_its_edges() {
    let data: String = (0..40)
        .map(|n| format!(":n{n} :{} :n{} . ", if n < 3 { "p" } else { "e" }, n + 1))
        .collect();
    let spellings = [
        (
            "CONSTRUCT { ?x :p ?z } { { ?x :e ?z } UNION { ?x :p ?y . ?y :p ?z } }",
            820 - 3,
        ),
        (
            "CONSTRUCT { ?x ?t ?z } { VALUES ?t { :p :e } ?x ?t ?y . ?y ?t ?z }",
            3 + 703 - 37,
        ),
        (
            "CONSTRUCT { ?x ?t ?z } { ?x ?t ?y . ?y ?t ?z FILTER(?t IN (:e)) }",
            703 - 37,
        ),
        (
            "CONSTRUCT { ?x :e ?z } { SELECT DISTINCT ?x ?z { ?x :e ?any, ?y . ?y :e ?z } }",
            703 - 37,
        ),
    ];
    for (query, triples) in spellings {
        let rules = sparql_program(query);
        let inference = Reasoner::new(&rules).infer(graph(&data)).unwrap();
        assert_eq!(inference.inferred().count(), triples, "{query}");
        assert!(
            inference.statistics().rules().all(|rule| rule.rounds > 15),
            "{query}"
        );
    }
}

#[test]
fn a_recursive_branch_beside_a_transitive_one_runs_in_every_round() {
    let query = "CONSTRUCT { ?x :p ?z } { { ?x :p ?any, ?y . ?y :p ?z } UNION { ?x :p ?any . ?any :e ?z } }";
    let rules = sparql_program(query);
    for engine in [Engine::Memory, Engine::Store] {
        let data = graph(":a :p :b . :b :e :c . :c :e :d . :d :e :f .");
        assert_eq!(infer(&rules, engine, data), turtle(":a :p :c, :d, :f ."));
    }
}

#[test]
fn an_optional_that_must_not_match_is_a_negation() {
    let data: String = (0..300).map(|n| format!(":n{n} :v {n} . ")).collect();
    let query = "CONSTRUCT { ?a a :Top . ?b a :Higher } { ?a :v ?x OPTIONAL { ?b :v ?y FILTER(?y > ?x) } BIND(1 AS ?one) FILTER(!BOUND(?b)) }";
    let rules = sparql_program(query);
    let mut inference = Reasoner::new(&rules).infer(graph(&data)).unwrap();
    assert_eq!(canonical(inference.inferred()), turtle(":n299 a :Top ."));
    let triple = inference.inferred().next().unwrap();
    assert!(inference.why(&triple).unwrap().holds());
    // Here a match may leave the variable unbound.
    let query = "CONSTRUCT { ?b a :Higher } { ?a :v 298 OPTIONAL { ?b :v 299 OPTIONAL { ?b :w ?y } } FILTER(!BOUND(?y)) }";
    let rules = sparql_program(query);
    assert_eq!(
        infer(&rules, Engine::Memory, graph(&data)),
        turtle(":n299 a :Higher .")
    );
}

#[test]
fn a_question_gets_the_answers_of_the_whole_result() {
    for seed in 0..super::seeds(1500) {
        let mut rng = Rng::with_seed(seed);
        let (rules, data) = recursive(&mut rng);
        let rules = Vec::from_iter(rules.lines().filter(|rule| !rule.contains("?t"))).join("\n");
        let rules = program(&rules.replace("NOT GROUND", "NOT"));
        let none = program("");
        let whole = || {
            Reasoner::new(&rules)
                .infer(graph(&data))
                .unwrap()
                .into_graph()
        };
        let goals = [
            ":n0 :p ?a",
            "?a :p :n1",
            ":n0 :p :n2",
            ":n1 ?v ?a",
            ":n0 :q ?a . ?b :p ?a",
            "?a :r :n2 NOT { ?a :p :n0 }",
            ":n2 :r 1",
        ];
        let goal = goals[rng.usize(..goals.len())];
        let question = Question::goal(
            &rules.vocabulary(&whole()),
            &format!("{goal} SET(?one := 1)"),
        )
        .unwrap();
        let [found, expected] = [(&rules, graph(&data)), (&none, whole())]
            .map(|(program, graph)| rows(Reasoner::new(program).query(graph, &question).unwrap()));
        assert_eq!(found, expected, "seed {seed}: {goal}");
    }
}

#[test]
fn a_question_derives_only_what_it_can_reach() {
    let data: String = (0..3000)
        .map(|n| format!(":n{n} :e :n{} . ", n + 1))
        .collect();
    for body in [
        "?x :e ?y . ?y :p ?z",
        "?x :p ?y . ?y :e ?z",
        "?x :p ?y . ?y :p ?z",
    ] {
        let rules = program(&format!(
            "RULE {{ ?x :p ?y }} WHERE {{ ?x :e ?y }} RULE {{ ?x :p ?z }} WHERE {{ {body} }}"
        ));
        let vocabulary = rules.vocabulary(&graph(""));
        let within = |triples| Reasoner::new(&rules).with_max_triples(triples);
        for goal in [":n2990 :p ?later", "?earlier :p :n10"] {
            let answers = within(200)
                .query(graph(&data), &Question::goal(&vocabulary, goal).unwrap())
                .unwrap();
            assert_eq!(rows(answers).unwrap().len(), 10, "{body}");
        }
        for (triple, holds) in [
            (":n2990 :p :n3000", true),
            (":n1500 :p :n1510", true),
            (":n1510 :p :n1500", false),
        ] {
            let proof = within(20_000)
                .why(graph(&data), &vocabulary.parse_triple(triple).unwrap())
                .unwrap();
            assert!(
                proof.holds() == holds && !proof.to_json().contains("helper"),
                "{body}\n{proof}"
            );
        }
    }
}

#[test]
fn a_window_on_an_assigned_difference_is_a_join_on_values_that_reports_its_losses() {
    let mut data: String = (0..200)
        .map(|n| format!(":a{n} :l {} . :b{n} :r {} . ", 10 * n, 10 * n + n % 5))
        .collect();
    let rule = "RULE { ?a :to ?b } WHERE { ?a :l ?x . ?b :r ?y SET(?d := ?x - ?y) SET(?e := ABS(?d)) FILTER(?e < 3) }";
    assert!(methods(rule, &data).contains("values"));
    assert_eq!(
        infer(&program(rule), Engine::Memory, graph(&data)).len(),
        120
    );
    data += ":odd :r 'text' .";
    Folder::with(rule, &data)
        .run("infer rules.srl data.ttl")
        .fails(0, "lost to an error in `?x - ?y`");
}

#[test]
fn a_join_on_values_that_never_compare_is_reported() {
    let data: String = (0..200)
        .map(|n| format!(":a{n} :l {n} . :b{n} :r '{n}' . "))
        .collect();
    let result = Folder::with(
        "RULE { ?a :to ?b } WHERE { ?a :l ?x . ?b :r ?y FILTER(?x < ?y) }",
        &data,
    )
    .run("infer rules.srl data.ttl");
    result.fails(0, "`?x < ?y` is an error for every solution");
    assert!(
        methods(
            "RULE { ?a :to ?b } WHERE { ?a :l ?x . ?b :r ?y FILTER(?x != ?y) }",
            &data
        )
        .contains("a large cross product")
    );
}

#[test]
fn an_index_on_all_predicates_gives_what_the_store_gives() {
    let predicates = Vec::from_iter((0..40).map(|n| format!(":p{n}")));
    let data = edges(
        &mut Rng::with_seed(1),
        &Vec::from_iter(predicates.iter().map(String::as_str)),
        500,
        600,
    );
    let rules = "RULE { ?a :two ?c } WHERE GROUND { ?a ?p ?b . ?b ?q ?c }
        RULE { ?a :back ?q } WHERE { ?a :two ?b . ?b ?q ?a }
        RULE { ?c ?q ?a } WHERE { ?a :p1 ?b . ?c ?q ?b NOT GROUND { ?other ?r ?c } }";
    assert!(methods(rules, &data).contains("index on all predicates"));
    assert_eq!(
        infer(&program(rules), Engine::Memory, graph(&data)),
        infer(&program(rules), Engine::Store, graph(&data))
    );
}

#[test]
fn a_filter_before_a_group_narrows_it() {
    let rules = "RULE { ?a :rank ?n } WHERE { ?a :v ?x FILTER(?x < 2) GROUP BY ?x { ?b :v ?y FILTER(CONTAINS(STR(?y), STR(?x))) } [ ?n := COUNT(*) ] }";
    let data: String = (0..20_000).map(|n| format!(":n{n} :v {n} . ")).collect();
    assert_eq!(
        infer(&program(rules), Engine::Memory, graph(&data)),
        turtle(":n0 :rank 6059 . :n1 :rank 13439 .")
    );
}
