//! What is sent in a round, and what is not.

use super::server::{Behaviour, Options, Server, status};
use super::{FLAGS, honest, output, run, scratch_graphs};
use crate::random::for_samples;
use crate::support::*;
use sparule::oxigraph::model::vocab::rdf;
use sparule::oxigraph::model::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use sparule::{Engine, Graphs, Reasoner, Target};

const DATA: &str = ":a :p :b . :b :p :c . :c :p :d . :d :q :e .";
const RULES: &str = "RULE { ?x :p ?z } WHERE { ?x :q ?y . ?y :r ?z }
    RULE { ?x :q ?z } WHERE { ?x :p ?y . ?y :q ?z }
    RULE { ?y :r ?x } WHERE { ?x :q ?y }
    RULE { ?x :p ?y } WHERE { ?x :q ?y ; :absent ?z }";

fn expected() -> Lines {
    infer(&program(RULES), Engine::Memory, graph(DATA))
}

#[test]
fn a_round_is_one_update_without_the_rules_that_cannot_match() {
    let server = honest(&format!(":g {{ {DATA} }}"));
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let statistics = Reasoner::new(&program(RULES))
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    assert_eq!(output(&server), expected());
    assert_eq!(
        Vec::from_iter(statistics.rules().map(|rule| rule.inferred)),
        [13, 3, 4, 0]
    );
    let updates = Vec::from_iter(
        server
            .requests()
            .into_iter()
            .filter(|request| request.is_rule()),
    );
    assert!(updates.len() as u64 <= 1 + statistics.rules().map(|rule| rule.rounds).max().unwrap());
    assert!(
        updates
            .iter()
            .all(|request| !request.text.contains(":absent"))
    );
}

#[test]
fn rules_are_counted_one_by_one_only_if_that_is_shown_or_limited() {
    for (flag, has_readings) in [
        ("--timeout 600", false),
        ("--stats", true),
        ("--max-rounds 50", true),
        ("--max-triples 50", true),
    ] {
        let server = honest(&format!(":g {{ {DATA} }}"));
        let rules = format!("{RULES} RULE {{ ?x :q ?x }} WHERE {{ ?x :r ?y . ?y :r ?x }}");
        Folder::with(&rules, "")
            .run(&format!(
                "infer rules.srl --endpoint {} {FLAGS} {flag}",
                server.url
            ))
            .success();
        assert_eq!(
            output(&server),
            infer(&program(&rules), Engine::Memory, graph(DATA)),
            "{flag}"
        );
        assert_eq!(
            server
                .requests()
                .iter()
                .any(|request| request.text.contains("#before-")),
            has_readings,
            "{flag}"
        );
    }
}

#[test]
fn random_rules_give_the_same_total_without_counts_by_rule() {
    let server = honest("");
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let endpoint = server.endpoint().without_counts_by_rule();
    for_samples(250, |sample, program, context| {
        let input = graph(&sample.data_text());
        server.store.clear().unwrap();
        server
            .store
            .extend(input.iter().map(|triple| triple.in_graph(iri("g"))))
            .unwrap();
        let total = Reasoner::new(program)
            .infer_on_endpoint(&endpoint, &graphs)
            .unwrap()
            .inferred();
        assert_eq!(
            output(&server),
            infer(program, Engine::Memory, input),
            "{context}"
        );
        let counted = Reasoner::new(program)
            .infer_on_endpoint(&server.endpoint(), &graphs.clone().replace())
            .unwrap();
        assert_eq!(total, counted.inferred(), "{context}");
    });
}

#[test]
fn a_class_or_predicate_that_is_no_valid_term_is_counted_all_the_same() {
    let rules = program(
        "RULE { ?x a ?d } WHERE { ?c :sub ?d . ?x a ?c } RULE { ?x ?q ?y } WHERE { ?p :sub ?q . ?x ?p ?y }",
    );
    let no_iri = NamedNode::new_unchecked("no iri");
    let no_label = BlankNode::new_unchecked("nodeID://b1");
    // As a predicate, only the IRI gives triples. A literal is no subject, so the chain ends at it.
    let terms: [(Term, usize); 4] = [
        (no_iri.clone().into(), 4),
        (no_label.into(), 2),
        (
            Literal::new_language_tagged_literal_unchecked("a", "en_GB").into(),
            1,
        ),
        (Literal::new_typed_literal("a", no_iri).into(), 1),
    ];
    for ((odd, inferred), answers_in_xml) in
        terms.iter().flat_map(|term| [(term, false), (term, true)])
    {
        let options = Options {
            answers_in_xml,
            ..Options::default()
        };
        let server =
            Server::with_options(":g { :x a :A ; :A :y }", options, |_, _| Behaviour::Honest);
        let onward = NamedOrBlankNode::try_from(odd.clone())
            .map(|class| Triple::new(class, iri("sub"), iri("B")));
        let links = onward
            .into_iter()
            .chain([Triple::new(iri("A"), iri("sub"), odd.clone())]);
        server
            .store
            .extend(links.map(|triple| triple.in_graph(iri("g"))))
            .unwrap();
        let graphs = Graphs::new(iri("out")).with_input(iri("g"));
        Reasoner::new(&rules)
            .infer_on_endpoint(&server.endpoint(), &graphs)
            .unwrap();
        let found = triples_in(&server.store, &iri("out"));
        assert_eq!(found.len(), *inferred, "{odd}");
        assert_eq!(
            found.contains(&Triple::new(iri("x"), rdf::TYPE, iri("B"))),
            !odd.is_literal(),
            "{odd}"
        );
    }
}

#[test]
fn a_copy_by_add_may_be_refused_lost_late_or_repeated() {
    let mishaps: [fn() -> Behaviour; 5] = [
        || Behaviour::Honest,
        || status(400, "no"),
        || status(200, "done"),
        || Behaviour::Delay(2),
        || Behaviour::Repeat(2),
    ];
    for (mishap, graph) in mishaps
        .into_iter()
        .flat_map(|mishap| [(mishap, ":derived-"), (mishap, "/out>")])
    {
        let is_copy = move |text: &str| {
            text.starts_with("ADD") && text.lines().next().unwrap().contains(graph)
        };
        let mut has_happened = false;
        let server = Server::start(
            &format!(":g {{ {DATA} }} :out {{ :old :p :older }}"),
            move |_, request| {
                let is_due = is_copy(&request.text) && !std::mem::replace(&mut has_happened, true);
                if is_due { mishap() } else { Behaviour::Honest }
            },
        );
        let graphs = Graphs::new(iri("out")).with_input(iri("g")).replace();
        let endpoint = server.endpoint().with_target(Target::Virtuoso);
        Reasoner::new(&program(RULES))
            .infer_on_endpoint(&endpoint, &graphs)
            .unwrap();
        assert_eq!(
            (output(&server), scratch_graphs(&server)),
            (expected(), Vec::new())
        );
        assert!(
            server
                .requests()
                .iter()
                .any(|request| is_copy(&request.text))
        );
    }
}

#[test]
fn a_round_that_stops_at_any_operation_is_made_up_for() {
    for (round, operations) in
        (0..4).flat_map(|round| (1..6).map(move |operations| (round, operations)))
    {
        let mut rounds = 0;
        let server = Server::start(&format!(":g {{ {DATA} }}"), move |_, request| {
            rounds += usize::from(request.is_rule());
            if request.is_rule() && rounds == round + 1 {
                Behaviour::Halt(operations)
            } else {
                Behaviour::Honest
            }
        });
        assert_eq!(
            run(&server, RULES).unwrap(),
            expected(),
            "round {round}, after {operations}"
        );
    }
}

#[test]
fn the_rule_that_fails_a_round_is_named() {
    let server = Server::start(&format!(":g {{ {DATA} }}"), |_, request| {
        if request.text.contains("{ ?y :r ?x }") {
            status(400, "no")
        } else {
            Behaviour::Honest
        }
    });
    let error = run(&server, RULES).unwrap_err().to_string();
    assert!(error.contains("RULE { ?y :r ?x }"), "{error}");
}

#[test]
fn patterns_start_from_the_smallest_and_stay_connected() {
    let many: String = (0..30)
        .map(|n| format!(":s{n} :many :o{n} ; :more :o{n} . "))
        .collect();
    let server = honest(&format!(":g {{ {many} :o1 :few :x }}"));
    run(
        &server,
        "RULE { ?x :r ?z } WHERE { ?x :more ?w . ?x :many ?y . ?y :few ?z }",
    )
    .unwrap();
    let text = server
        .requests()
        .into_iter()
        .find(|request| request.is_rule())
        .unwrap()
        .text;
    assert!(
        text.contains("GRAPH :g {\n    ?y :few ?z .\n    ?x :many ?y .\n    ?x :more ?w .\n  }"),
        "{text}"
    );
}

#[test]
fn a_long_join_starts_from_the_delta_unless_that_is_about_as_large_as_the_rest() {
    // The last rule puts the first in the recursion, so that its triples are the first delta.
    let rules = "RULE { ?x :to ?o } WHERE { ?x :seed ?o }
        RULE { ?x :to ?o } WHERE { ?x :loads ?p . ?p :to ?w . ?w :to ?o }
        RULE { ?x :seed ?o } WHERE { ?x :to ?o ; :never ?o }";
    let links = |predicate, count| {
        String::from_iter((0..count).map(|n| format!(":s{n} :{predicate} :s{} . ", n + 1)))
    };
    // The input is counted only up to 10,000, so the last may be of any size.
    for (seeds, given, starts_from_loads) in
        [(20, 50, true), (20, 500, false), (3000, 10_000, false)]
    {
        let others: String = (0..given).map(|n| format!(":other :to :o{n} . ")).collect();
        let data = format!("{} {} {others}", links("seed", seeds), links("loads", 3));
        let server = honest(&format!(":g {{ {data} }}"));
        assert_eq!(
            run(&server, rules).unwrap(),
            infer(&program(rules), Engine::Memory, graph(&data))
        );
        let rounds = Vec::from_iter(
            server
                .requests()
                .into_iter()
                .filter(|request| request.is_rule()),
        );
        let text = &rounds[1].text;
        let mut variants = text
            .split("SELECT DISTINCT")
            .filter(|variant| variant.contains(":loads"))
            .peekable();
        assert!(variants.peek().is_some(), "{text}");
        assert_eq!(
            variants.all(|variant| variant.find(":loads") < variant.find(":to")),
            starts_from_loads,
            "{text}"
        );
    }
}

/// Rules whose rounds are large, each with a later reader, and their data.
pub fn large_rounds() -> (Vec<String>, String) {
    // The filter keeps the store from finding the closure by a path.
    let closure = "RULE { ?x :anc ?y } WHERE { ?x :par ?y FILTER(isIRI(?y)) }
        RULE { ?x :anc ?z } WHERE { ?x :par ?y . ?y :anc ?z }";
    let readers = [
        "",
        "RULE { ?x a :Low } WHERE { ?x :par ?y NOT { ?x :anc :n0_0 } }",
        "RULE { ?x :above ?n } WHERE { ?x :par :n3_0 . GROUP BY ?x { ?x :anc ?y } [ ?n := COUNT(*) ] }",
        "RULE { ?x :anc ?z . ?z :below ?x } WHERE { ?x :par ?y . ?y :anc ?z }",
        // The second rule has its first match in a late round.
        "RULE { ?y a :Top } WHERE { :n4_0 :anc ?y . ?y :top true } RULE { ?x :anc :sky } WHERE { ?y a :Top . ?x :anc ?y }",
    ];
    let edge =
        |level: usize, tree: usize| format!(":n{level}_{tree} :par :n{}_{tree} . ", level - 1);
    let edges: String = (1..=5)
        .flat_map(|level| (0..350).map(move |tree| edge(level, tree)))
        .collect();
    let data = format!("{edges} :n5_1 :par :n2_1 . :n5_2 :anc :n1_2 . :n0_0 :top true .");
    (
        readers
            .iter()
            .map(|reader| format!("{closure} {reader}"))
            .collect(),
        data,
    )
}

#[test]
fn large_rounds_are_read_whole_by_later_rules() {
    let (rule_sets, data) = large_rounds();
    for rules in &rule_sets {
        let server = honest(&format!(":g {{ {data} }}"));
        assert_eq!(
            run(&server, rules).unwrap(),
            infer(&program(rules), Engine::Memory, graph(&data)),
            "{rules}"
        );
    }
}

/// Each reads the last, and some share a predicate or a class with others.
pub const STEPS: &str = "RULE { ?x a :Start } WHERE { ?x :p ?y NOT { ?w :p ?x } }
    RULE { ?y :r 1 } WHERE { ?x a :Start ; :p ?y }
    RULE { ?x :r 1 } WHERE { ?x :p ?y }
    RULE { ?x a :Marked ; :s ?n } WHERE { ?x :r ?n }
    RULE { ?x a :Never } WHERE { ?x :s 2 }
    RULE { ?x :t ?y } WHERE { ?x a :Never ; :p ?y }
    RULE { ?y a :Last } WHERE { ?x :p ?y NOT { ?y a :Marked } }
    RULE { ?x :t ?y } WHERE { ?x a :Last ; :absent ?y }";

#[test]
fn steps_that_run_once_share_an_update_and_are_counted_each() {
    let server = honest(&format!(":g {{ {DATA} }}"));
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let statistics = Reasoner::new(&program(STEPS))
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    assert_eq!(
        output(&server),
        infer(&program(STEPS), Engine::Memory, graph(DATA))
    );
    assert_eq!(
        Vec::from_iter(statistics.rules().map(|rule| rule.inferred)),
        [1, 1, 2, 6, 0, 0, 1, 0]
    );
    let updates = Vec::from_iter(
        server
            .requests()
            .into_iter()
            .filter(|request| request.is_rule()),
    );
    assert!(
        matches!(&updates[..], [only] if !only.text.contains(":absent")),
        "{updates:?}"
    );
}

#[test]
fn steps_that_stop_at_any_operation_are_made_up_for() {
    for operations in 1..14 {
        let mut has_halted = false;
        let server = Server::start(&format!(":g {{ {DATA} }}"), move |_, request| {
            let halts = request.is_rule() && !std::mem::replace(&mut has_halted, true);
            if halts {
                Behaviour::Halt(operations)
            } else {
                Behaviour::Honest
            }
        });
        assert_eq!(
            run(&server, STEPS).unwrap(),
            infer(&program(STEPS), Engine::Memory, graph(DATA)),
            "{operations}"
        );
    }
}

#[test]
fn a_step_that_is_sent_again_does_not_see_a_later_stage() {
    let first = rule_set("RULE { :a :r :b } WHERE {} RULE { ?y :s ?x } WHERE { ?x :r ?y }");
    let rules = first
        .then(rule_set("RULE { ?x :r ?y } WHERE { ?x :q ?y }"))
        .check()
        .unwrap();
    for operations in 1..6 {
        let mut has_halted = false;
        let server = Server::start(&format!(":g {{ {DATA} }}"), move |_, request| {
            let halts =
                request.text.contains("?x :q ?y") && !std::mem::replace(&mut has_halted, true);
            if halts {
                Behaviour::Halt(operations)
            } else {
                Behaviour::Honest
            }
        });
        let graphs = Graphs::new(iri("out")).with_input(iri("g"));
        Reasoner::new(&rules)
            .infer_on_endpoint(&server.endpoint(), &graphs)
            .unwrap();
        assert_eq!(
            output(&server),
            infer(&rules, Engine::Memory, graph(DATA)),
            "{operations}"
        );
    }
}

/// So many that their results are counted together. The last finds nothing.
pub fn many_steps() -> String {
    let step = |n| {
        format!(
            "RULE {{ ?x a :C{n} }} WHERE {{ ?x :p{n} ?y }} RULE {{ ?x :p{} ?y }} WHERE {{ ?x :p{n} ?y }}\n",
            n + 1
        )
    };
    let steps = String::from_iter((0..15).map(step));
    format!(
        "RULE {{ ?x :p0 ?y }} WHERE {{ ?x :p ?y }} {steps} RULE {{ ?x a :Loop }} WHERE {{ ?x :p0 ?x ; :p1 :nowhere }}"
    )
}

#[test]
fn many_steps_are_counted_together_and_their_sum_is_checked() {
    let trig = format!(":g {{ {DATA} }}");
    let rules = program(&many_steps());
    let server = honest(&trig);
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let statistics = Reasoner::new(&rules)
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    assert_eq!(
        Vec::from_iter(statistics.rules().map(|rule| rule.inferred)),
        [&[3; 31][..], &[0]].concat()
    );

    let quirk = |text: &str| {
        if text.contains("VALUES") {
            text.replace(":C7", ":Other")
        } else {
            text.into()
        }
    };
    let server = Server::with_options(
        &trig,
        Options {
            quirk: Some(quirk),
            ..Options::default()
        },
        |_, _| Behaviour::Honest,
    );
    let error = Reasoner::new(&rules)
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("should have 90 triples, but has 93"),
        "{error}"
    );
}

#[test]
fn a_long_sequence_of_steps_takes_few_requests() {
    let rules = String::from_iter(
        (0..450).map(|n| format!("RULE {{ ?x a :C{} }} WHERE {{ ?x a :C{n} }}\n", n + 1)),
    );
    let server = honest(":g { :a a :C0 . :b a :C300 }");
    assert_eq!(
        run(&server, &rules).unwrap(),
        infer(
            &program(&rules),
            Engine::Memory,
            graph(":a a :C0 . :b a :C300 .")
        )
    );
    assert!(server.requests().len() < 50, "{}", server.requests().len());
}
