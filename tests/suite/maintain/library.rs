//! `Maintainer`.

use crate::random::queries::rows;
use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::{Literal, Triple};
use sparule::oxigraph::sparql::CancellationToken;
use sparule::shacl::{ShapesParser, Validator};
use sparule::{
    Checker, Consequences, DeniedWarnings, Engine, ErrorKind, ExplanationFormat, Graph, Maintainer,
    Program, Question, Reasoner, Transaction,
};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const ANCESTORS: &str = "RULE { ?x :above ?y } WHERE { ?x :up ?y } TRANSITIVE(:above)";

fn start(program: &Program, data: &str) -> Maintainer {
    Maintainer::new(&Reasoner::new(program), graph(data)).unwrap()
}

fn triples(text: &str) -> Vec<Triple> {
    parse(&format!("{W3C}{text}"), RdfFormat::Turtle)
}

fn transaction(removed: &str, added: &str) -> Transaction {
    let mut transaction = Transaction::new();
    for triple in triples(removed) {
        transaction.remove(triple);
    }
    for triple in triples(added) {
        transaction.add(triple);
    }
    transaction
}

#[track_caller]
fn change(maintainer: &mut Maintainer, removed: &str, added: &str) -> Consequences {
    maintainer.apply(&transaction(removed, added)).unwrap()
}

#[track_caller]
fn assert_consequences(consequences: &Consequences, removed: &str, added: &str) {
    assert_eq!(canonical(consequences.removed()), turtle(removed));
    assert_eq!(canonical(consequences.added()), turtle(added));
}

/// With their labels.
fn lines(triples: impl Iterator<Item = Triple>) -> Lines {
    triples.map(|triple| triple.to_string()).collect()
}

/// Rules that count the calls of `:seen`, which returns its argument.
fn counting(rules: &str) -> (Program, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let checker = Checker::new().with_custom_function(iri("seen"), move |arguments| {
        counter.fetch_add(1, Ordering::Relaxed);
        arguments.first().cloned()
    });
    let parser = sparule::RuleParser::new();
    let parser = if rules.starts_with("CONSTRUCT") {
        parser.sparql()
    } else {
        parser
    };
    (
        checker
            .check(parser.parse_str(&format!("{PREFIX}{rules}")).unwrap())
            .unwrap(),
        calls,
    )
}

#[test]
fn a_triple_may_be_both_given_and_derived() {
    let mut maintainer = start(&program(ANCESTORS), ":a :up :b . :b :up :c .");
    assert_consequences(
        &change(&mut maintainer, "", ":a :above :c ."),
        ":a :above :c .",
        "",
    );
    assert_consequences(
        &change(&mut maintainer, ":a :above :c .", ""),
        "",
        ":a :above :c .",
    );
    // Only the data can be removed from.
    assert_consequences(&change(&mut maintainer, ":a :above :c .", ""), "", "");
    change(&mut maintainer, "", ":a :above :c . :c :up :d .");
    assert_consequences(
        &change(&mut maintainer, ":a :up :b .", ""),
        ":a :above :b .",
        "",
    );
    assert!(maintainer.is_inferred(&triples(":a :above :d .")[0]));
    assert_eq!(maintainer.inferred_len(), 4);
}

#[test]
fn triples_that_only_support_one_another_go() {
    let rules = "RULE { ?x :near ?y } WHERE { ?x :next ?y } SYMMETRIC(:near) TRANSITIVE(:near)";
    let mut maintainer = start(&program(rules), ":a :next :b .");
    assert_consequences(
        &change(&mut maintainer, ":a :next :b .", ""),
        ":a :near :a, :b . :b :near :a, :b .",
        "",
    );
}

#[test]
fn a_change_touches_only_its_own_solutions_and_groups() {
    let data: String = (0..500)
        .map(|n| {
            format!(
                ":o{n} a :Order ; :by :c{} ; :price {n} . :c{n} :in :r{n} . ",
                n / 5
            )
        })
        .collect();
    for (rule, most_calls) in [
        (
            "RULE { ?c :spent ?sum } WHERE { GROUP BY ?c { ?o :by ?c ; :price ?p SET(?q := :seen(?p)) } [ ?sum := SUM(?q) ] }",
            20,
        ),
        (
            "RULE { ?r :orders ?n } WHERE { GROUP BY ?r { ?o :by ?c ; :price ?p . ?c :in ?r FILTER(:seen(?p) >= 0) } [ ?n := COUNT(*) ] }",
            40,
        ),
        (
            "RULE { ?o :is :Odd } WHERE { ?o :price ?p FILTER(:seen(?p) >= 0) NOT { ?o :by ?c . ?c :in ?r . ?r :shut true } }",
            40,
        ),
        (
            "RULE { ?line a :Line } WHERE { ?o :price ?p SET(?line := IRI(CONCAT(STR(?o), STR(:seen(?p))))) }",
            5,
        ),
        (
            "CONSTRUCT { ?o :costs ?p . ?r :is :Shut } { { ?o :price ?p FILTER(:seen(?p) >= 0) } UNION { ?r :shut true } }",
            5,
        ),
        (
            "RULE { [] :bills ?o } WHERE { ?o :price ?p FILTER(:seen(?p) >= 0) }",
            5,
        ),
        (
            "CONSTRUCT { ?o :due ?q } { ?o :price ?p BIND(:seen(?p) AS ?q) OPTIONAL { ?o :by/:in ?r } MINUS { ?o :by/:in+/:shut true } }",
            60,
        ),
    ] {
        let (program, calls) = counting(rule);
        let mut maintainer = start(&program, &data);
        assert!(calls.swap(0, Ordering::Relaxed) >= 500, "{rule}");
        let consequences = change(
            &mut maintainer,
            ":o7 :price 7 .",
            ":r3 :shut true . :o9 :price 1000, 2000 .",
        );
        assert!(
            consequences.added().chain(consequences.removed()).count() > 0,
            "{rule}"
        );
        assert!(
            calls.load(Ordering::Relaxed) <= most_calls,
            "{rule}: {calls:?}"
        );
    }
}

#[test]
fn new_terms_stay_while_their_solution_holds() {
    let data = ":a :owes 1, 2 . :b :owes 3 .";
    for (program, is_afresh) in [
        (
            program("RULE { [] :for ?x ; :sum ?n ; :part [ :of ?x ] } WHERE { ?x :owes ?n }"),
            false,
        ),
        (
            program(
                "RULE { ?id :for ?x ; :odds ?r ; :code ?c } WHERE { ?x :owes ?n SET(?id := UUID()) SET(?r := RAND()) SET(?c := STRUUID()) }",
            ),
            false,
        ),
        (
            sparql_program(
                "CONSTRUCT { ?b :for ?x . ?c :sum ?n . ?d :other ?n } { ?x :owes ?n BIND(BNODE('k') AS ?b) BIND(BNODE('k') AS ?c) BIND(BNODE() AS ?d) }",
            ),
            false,
        ),
        // Two solutions are alike here, and each has its own node.
        (
            sparql_program("CONSTRUCT { [] :for ?x } { { SELECT ?x { ?x :owes [] } } }"),
            false,
        ),
        (
            sparql_program(
                "CONSTRUCT { ?x :bill [] } { ?x :owes [] FILTER NOT EXISTS { ?x :bill [] } }",
            ),
            true,
        ),
        (
            program(
                "DATA { :shop :has [ :open true ] } RULE { ?x :at ?till } WHERE { ?x :owes ?n . :shop :has ?till }",
            ),
            false,
        ),
    ] {
        let mut maintainer = start(&program, data);
        let first = lines(maintainer.inferred());
        assert_eq!(
            first.len(),
            Reasoner::new(&program)
                .infer(graph(data))
                .unwrap()
                .inferred_len()
        );
        let consequences = change(&mut maintainer, "", ":c :owes 4 .");
        assert_eq!(
            (
                consequences.removed().count(),
                !consequences.reruns().is_empty()
            ),
            (0, is_afresh),
            "{first:?}"
        );
        let gained = lines(consequences.added());
        assert!(!gained.is_empty());
        assert_eq!(
            lines(change(&mut maintainer, ":c :owes 4 .", "").removed()),
            gained
        );
        assert_eq!(lines(maintainer.inferred()), first);
        for triple in Vec::from_iter(maintainer.inferred()) {
            assert!(maintainer.why(&triple).unwrap().holds(), "{triple}");
        }
    }
}

#[test]
fn a_named_blank_node_is_one_node_in_its_solution_only() {
    let rule = "CONSTRUCT { ?b :first ?n . ?c :second ?n . :a :odd ?d } { ?x :owes ?n BIND(BNODE('k') AS ?b) BIND(BNODE('k') AS ?c) BIND(BNODE(1) AS ?d) }";
    let mut maintainer = start(&sparql_program(rule), ":a :owes 1 .");
    change(&mut maintainer, "", ":a :owes 2 .");
    assert_eq!(
        canonical(maintainer.inferred()),
        turtle("[] :first 1 ; :second 1 . [] :first 2 ; :second 2 .")
    );
}

#[test]
fn random_values_differ_from_one_maintainer_to_the_next() {
    let program = program("RULE { :a :id ?id } WHERE { SET(?id := UUID()) }");
    assert_ne!(
        lines(start(&program, "").inferred()),
        lines(start(&program, "").inferred())
    );
}

#[test]
fn a_choice_is_the_same_for_all_who_use_it() {
    for choice in [
        "SELECT ?v { [] :offers ?v } LIMIT 1",
        "SELECT (SAMPLE(?w) AS ?v) { [] :offers ?w }",
    ] {
        let program = sparql_program(&format!(
            "CONSTRUCT {{ ?x :gets ?v }} {{ ?x a :Buyer {{ {choice} }} }}"
        ));
        let mut maintainer = start(&program, ":s :offers 1, 2, 3, 4 . :a a :Buyer .");
        for round in 0..6 {
            change(
                &mut maintainer,
                &format!(":s :offers {} .", round + 1),
                &format!(":t :offers {} .", round + 5),
            );
            change(&mut maintainer, "", &format!(":b{round} a :Buyer ."));
            let chosen: Lines = maintainer
                .inferred()
                .map(|triple| triple.object.to_string())
                .collect();
            assert_eq!((chosen.len(), maintainer.inferred_len()), (1, round + 2));
        }
    }
}

#[test]
fn a_sum_that_depends_on_its_order_leaves_no_old_value_behind() {
    let rule = "RULE { :all :weigh ?sum } WHERE { GROUP { ?x :weighs ?w } [ ?sum := SUM(?w) ] }";
    let weights = ["1e16", "1e0", "-1e16", "0.1e0", "3e0", "1e-3"];
    let fact = |number: usize| format!(":x{number} :weighs {} . ", weights[number % weights.len()]);
    let mut maintainer = start(&program(rule), &String::from_iter((0..6).map(fact)));
    for number in 0..30 {
        change(&mut maintainer, &fact(number), &fact(number + 6));
        assert_eq!(maintainer.inferred_len(), 1);
    }
}

#[test]
fn now_keeps_its_first_value() {
    let mut maintainer = start(
        &program("RULE { ?x :at ?t } WHERE { ?x a :Event SET(?t := NOW()) }"),
        ":a a :Event .",
    );
    std::thread::sleep(std::time::Duration::from_millis(5));
    change(&mut maintainer, "", ":b a :Event .");
    let question =
        Question::goal(&maintainer.vocabulary(), "?x :at ?t FILTER(?t = NOW())").unwrap();
    assert_eq!(rows(maintainer.query(&question).unwrap()).unwrap().len(), 2);
}

#[test]
fn a_failed_transaction_leaves_all_as_it_was() {
    let rules = format!(
        "{ANCESTORS}
         RULE {{ ?x :level ?n }} WHERE {{ GROUP BY ?x {{ ?x :above ?y }} [ ?n := COUNT(*) ] }}
         RULE {{ ?x :count ?m }} WHERE {{ ?x :count ?n BIND(?n + 1 AS ?m) }}
         RULE {{ ?y :labels ?x }} WHERE {{ ?x :label ?y }}
         RULE {{ ?x :stops ?z }} WHERE {{ ?x :level ?n ; :stop ?y SET(?z := :stop(?y)) }}"
    );
    let token = CancellationToken::new();
    let cancelled = token.clone();
    let checker = Checker::new().with_custom_function(iri("stop"), move |_| {
        cancelled.cancel();
        None
    });
    let reasoner = Reasoner::new(&checker.check(rule_set(&rules)).unwrap())
        .with_max_rounds(50)
        .with_max_triples(200)
        .with_denied_warnings(DeniedWarnings::new(["W0401"]).unwrap())
        .with_cancellation_token(token);
    let mut maintainer = Maintainer::new(&reasoner, graph(":a :up :b . :b :up :c .")).unwrap();
    let before = lines(maintainer.triples());
    let long_chain: String = (0..30)
        .map(|n| format!(":n{n} :up :n{} . ", n + 1))
        .collect();
    for (added, kind, message) in [
        (":a :count 0 .", ErrorKind::Limit, "50 rounds"),
        (&long_chain, ErrorKind::Limit, "200 inferred triples"),
        (":a :label 'text' .", ErrorKind::Denied, "W0401"),
        // It is not taken to have been given already.
        (":b :label 'text' .", ErrorKind::Denied, "W0401"),
        (":c :stop 1 .", ErrorKind::Limit, "interrupted"),
    ] {
        let error = maintainer
            .apply(&transaction(":a :up :b .", &format!(":c :up :d . {added}")))
            .unwrap_err();
        assert!(
            error.kind() == kind && error.to_string().contains(message),
            "{error}"
        );
        assert_eq!(lines(maintainer.triples()), before);
    }
    maintainer.set_cancellation_token(CancellationToken::new());
    assert_consequences(
        &change(&mut maintainer, ":a :up :b .", ""),
        ":a :above :b, :c ; :level 2 .",
        "",
    );
}

#[test]
fn a_recursion_without_end_meets_the_default_limit() {
    let mut maintainer = start(
        &program("RULE { ?x :count ?m } WHERE { ?x :count ?n BIND(?n + 1 AS ?m) }"),
        "",
    );
    let error = maintainer
        .apply(&transaction("", ":a :count 0 ."))
        .unwrap_err();
    assert!(error.to_string().contains("may never stop"), "{error}");
    assert_eq!(maintainer.triples().count(), 0);
}

#[test]
fn a_change_that_is_dearer_than_a_fresh_run_gets_one() {
    let ring: String = (0..300)
        .map(|n| format!(":n{n} :up :n{} . ", (n + 1) % 300))
        .collect();
    let program = program(ANCESTORS);
    let mut maintainer = start(&program, &ring);
    let consequences = change(&mut maintainer, ":n299 :up :n0 .", "");
    assert!(consequences.reruns()[0].reason.contains("more work"));
    assert_eq!(maintainer.inferred_len(), 300 * 299 / 2);
    // The edges of the closure are known again afterwards.
    let consequences = change(&mut maintainer, ":n0 :up :n1 .", "");
    assert_eq!(
        (consequences.removed().count(), consequences.reruns()),
        (299, &[][..])
    );
}

#[test]
fn the_rules_that_force_a_fresh_run_are_named_and_run_only_when_touched() {
    let program = program(
        "IMPORTS <builtin:rdfs>\nRULE { ?x :is :Idle } WHERE { ?x a :Worker NOT { ?x :does ?job } }",
    );
    let forced = start(&program, "").forced_reruns();
    assert_eq!((forced.len(), &*forced[0].rule), (1, "rules:3"));
    assert!(
        program
            .explain(ExplanationFormat::Text)
            .unwrap()
            .contains(forced[0].reason)
    );

    let ordered = sparql_program(
        "CONSTRUCT { ?x :rank 1 } { ?x a :Worker FILTER NOT EXISTS { ?x :rank [] } }",
    );
    let mut maintainer = start(&ordered, "");
    assert_eq!(change(&mut maintainer, "", ":a :name 'a' .").reruns(), []);
    let consequences = change(&mut maintainer, "", ":a a :Worker .");
    assert_consequences(&consequences, "", ":a :rank 1 .");
    assert_eq!(consequences.reruns(), maintainer.forced_reruns());
}

#[test]
fn shortest_paths_are_kept_on_a_cycle() {
    let program = program(
        "RULE { ?b :cost ?sum } WHERE { ?a :cost ?c . ?r :from ?a ; :to ?b ; :length ?l BIND(?c + ?l AS ?sum) }
         RULE { ?a :distance ?d } WHERE { GROUP BY ?a { ?a :cost ?c } [ ?d := MIN(?c) ] }",
    );
    let data = ":a :cost 0 . :r :from :a ; :to :b ; :length 5 . :s :from :b ; :to :a ; :length 1 .";
    let reasoner = Reasoner::new(&program).with_hidden_predicate(iri("cost"));
    let mut maintainer = Maintainer::new(&reasoner, graph(data)).unwrap();
    let reason = maintainer.forced_reruns()[0].reason;
    for engine in [Engine::Memory, Engine::Store] {
        let mut inference = reasoner
            .clone()
            .with_engine(engine)
            .infer(graph(data))
            .unwrap();
        assert_eq!(
            inference.explanation().unwrap().rules[0].afresh,
            Some(reason)
        );
    }
    assert_consequences(
        &change(&mut maintainer, ":r :length 5 .", ":r :length 7 ."),
        ":b :distance 5 .",
        ":b :distance 7 .",
    );
}

#[test]
fn a_rule_is_warned_of_once_when_a_change_calls_for_it() {
    let rules = "RULE { ?y :of ?x } WHERE { ?x :has ?y } RULE { ?x :double ?d } WHERE { ?x :size ?n SET(?d := 2 * ?n) }";
    let mut maintainer = start(&program(rules), ":a :size 1 .");
    assert!(maintainer.warnings().is_empty());
    let mut codes = |removed, added| {
        Vec::from_iter(
            change(&mut maintainer, removed, added)
                .warnings()
                .iter()
                .map(|warning| warning.code()),
        )
    };
    assert_eq!(codes("", ":a :has 1 ."), ["W0401"]);
    assert_eq!(codes("", ":b :size 'large' ."), ["W0404"]);
    assert_eq!(codes("", ":b :has 1 ; :size 'small' ."), [""; 0]);

    let mut maintainer = start(&program("IMPORTS <builtin:owl2-rl>"), "");
    let consequences = change(
        &mut maintainer,
        "",
        ":a owl:sameAs :b ; owl:differentFrom :b ; owl:imports :more .",
    );
    assert_eq!(
        Vec::from_iter(consequences.warnings().iter().map(|warning| warning.code())),
        ["W0406", "W0408"]
    );
}

#[test]
fn questions_proofs_and_validations_see_the_current_state() {
    let reasoner = Reasoner::new(&program(&format!(
        "{ANCESTORS} RULE {{ ?x :has :Boss }} WHERE {{ ?x :above ?y }}"
    )));
    let mut maintainer = Maintainer::new(
        &reasoner.with_hidden_predicate(iri("has")),
        graph(":a :up :b . :z :has :Cat ."),
    )
    .unwrap();
    let shapes = ShapesParser::new().parse_str(&format!(
        "{W3C} [] sh:targetSubjectsOf :up ; sh:property [ sh:path :above ; sh:maxCount 1 ] ."
    ));
    let validator = Validator::new(&shapes.unwrap());
    let above = Question::goal(&maintainer.vocabulary(), ":a :above ?y").unwrap();
    let hidden = Question::goal(&maintainer.vocabulary(), "?x :has ?y").unwrap();
    let far = &triples(":a :above :c .")[0];
    for (removed, added, holds) in [
        ("", ":b :up :c .", true),
        (":b :up :c .", "", false),
        ("", ":b :up :c .", true),
    ] {
        change(&mut maintainer, removed, added);
        assert_eq!(
            rows(maintainer.query(&above).unwrap()).unwrap().len(),
            1 + usize::from(holds)
        );
        assert_eq!(rows(maintainer.query(&hidden).unwrap()).unwrap().len(), 1);
        assert_eq!(maintainer.why(far).unwrap().holds(), holds);
        assert_eq!(maintainer.validate(&validator).unwrap().conforms(), !holds);
        assert_eq!(
            lines(maintainer.to_graph().iter()),
            lines(maintainer.triples())
        );
    }
}

#[test]
fn rules_that_are_data_too_join_the_input_once() {
    let shapes = ":S sh:targetClass :Pump ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :is ; sh:object :Checked ] .
        :p a :Pump .";
    let mut maintainer = start(
        &shacl_rules(shapes)
            .rules_as_data()
            .unwrap()
            .check()
            .unwrap(),
        ":q a :Pump .",
    );
    assert_consequences(
        &change(&mut maintainer, ":p a :Pump .", ""),
        ":p :is :Checked .",
        "",
    );
    assert!(
        !maintainer
            .why(&triples(":p :is :Checked .")[0])
            .unwrap()
            .holds()
    );
    assert!(
        maintainer
            .why(&triples(":q :is :Checked .")[0])
            .unwrap()
            .holds()
    );
}

#[test]
fn a_graph_goes_with_its_last_quad() {
    let program = sparql_program("CONSTRUCT { ?g a :Graph } { GRAPH ?g { } }");
    let data = dataset(":g { :a :p 1, 2 }");
    let quads = Vec::from_iter(data.iter());
    let mut maintainer = Maintainer::new(&Reasoner::new(&program), data.into_graph(&[])).unwrap();
    for (quad, removed) in quads.into_iter().zip(["", ":g a :Graph ."]) {
        assert_consequences(
            &maintainer
                .apply(Transaction::new().remove_quad(quad))
                .unwrap(),
            removed,
            "",
        );
    }
}

#[test]
fn terms_that_are_gone_are_reclaimed() {
    let rules = "RULE { [] :notes ?x ; :quotes <<( ?x :says ?loud )>> } WHERE { ?x :says ?text SET(?loud := UCASE(?text)) }";
    let mut maintainer = start(&program(rules), ":kept :says 'hello' .");
    let first = lines(maintainer.inferred());
    let said = |number: usize| {
        Triple::new(
            iri(&format!("n{number}")),
            iri("says"),
            Literal::from(format!("text {number:0100}")),
        )
    };
    for number in 0..5000 {
        let consequences = maintainer
            .apply(
                Transaction::new()
                    .remove(said(number))
                    .add(said(number + 1)),
            )
            .unwrap();
        assert_eq!(consequences.added().count(), 2);
    }
    let known = (0..5000).filter(|&number| maintainer.terms().knows(said(number).object.as_ref()));
    assert!(known.count() < 500);
    maintainer
        .apply(Transaction::new().remove(said(5000)))
        .unwrap();
    assert_eq!(lines(maintainer.inferred()), first);
}

#[test]
fn a_large_graph_stays_right_while_its_terms_are_renumbered() {
    let program = program(&format!(
        "{ANCESTORS} RULE {{ ?y :below ?n }} WHERE {{ GROUP BY ?y {{ ?x :above ?y }} [ ?n := COUNT(*) ] }}"
    ));
    let mut rng = fastrand::Rng::with_seed(1);
    // Each node hangs below an earlier one, and the oldest edge goes.
    let mut edge = |number: usize| {
        Triple::new(
            iri(&format!("n{number}")),
            iri("up"),
            iri(&format!(
                "n{}",
                rng.usize(number.saturating_sub(900)..number)
            )),
        )
    };
    let mut edges = VecDeque::from_iter((1..3000).map(&mut edge));
    let data = Graph::from_iter(edges.iter().cloned()).into_shared();
    let mut maintainer = Maintainer::new(&Reasoner::new(&program), data).unwrap();
    let mut numbers = 3000..;
    for round in 0..300 {
        let mut transaction = Transaction::new();
        // In the end the graph shrinks to a few triples.
        for number in numbers.by_ref().take(if round < 260 { 70 } else { 0 }) {
            edges.push_back(edge(number));
            transaction.add(edges[edges.len() - 1].clone());
        }
        for gone in edges.drain(..70) {
            transaction.remove(gone);
        }
        maintainer.apply(&transaction).unwrap();
        if round % 20 == 19 {
            let fresh = Reasoner::new(&program)
                .infer(edges.iter().cloned().collect())
                .unwrap();
            assert!(
                lines(maintainer.inferred()) == lines(fresh.inferred()),
                "{round}"
            );
        }
    }
    assert!(!maintainer.terms().knows(iri("n10000").as_ref().into()));
}

#[test]
fn what_cannot_be_maintained_is_refused() {
    let reasoner = Reasoner::new(&program(ANCESTORS));
    let error =
        Maintainer::new(&reasoner.clone().with_engine(Engine::Store), graph("")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);

    let mut merged =
        Maintainer::new(&reasoner, graph(":g { :a :up :b } :h { :a :up :b }")).unwrap();
    let quad = triples(":a :up :b .").remove(0).in_graph(iri("g"));
    let error = merged
        .apply(Transaction::new().remove_quad(quad))
        .unwrap_err();
    assert!(
        error.to_string().contains("needs the names of the graphs"),
        "{error}"
    );
}
