//! What only the library offers.

use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::{GraphNameRef, Literal, Term};
use sparule::oxigraph::sparql::CancellationToken;
use sparule::oxigraph::store::Store;
use sparule::{Checker, ErrorKind, Graphs, Reasoner, RuleParser, Translator};
use std::time::Duration;

pub const ENDLESS: &str =
    "DATA { :c :at 0 } RULE { ?c :at ?next } WHERE { ?c :at ?n BIND(?n + 1 AS ?next) }";

pub fn store(trig: &str) -> Store {
    let store = Store::new().unwrap();
    store
        .load_from_slice(RdfFormat::TriG, &format!("{PREFIX}{trig}"))
        .unwrap();
    store
}

#[test]
fn custom_functions_work_on_both_engines() {
    let rules = format!(
        "{PREFIX}RULE {{ ?x :loud ?l }} WHERE {{ ?x :word ?w SET(?l := CONCAT(:shout(?w), '!')) }}"
    );
    let checker = Checker::new().with_custom_function(iri("shout"), |arguments| match arguments {
        [Term::Literal(word)] => Some(Literal::from(word.value().to_uppercase()).into()),
        _ => None,
    });
    let program = checker
        .check(RuleParser::new().parse_str(&rules).unwrap())
        .unwrap();
    for engine in ENGINES {
        assert_eq!(
            infer(&program, engine, graph(":a :word 'hi', :no .")),
            turtle(":a :loud 'HI!' .")
        );
    }
}

#[test]
fn an_external_function_translates_but_does_not_run() {
    let rules = RuleParser::new()
        .parse_str(&format!(
            "{PREFIX}RULE {{ :a :b ?c }} WHERE {{ SET(?c := :f()) }}"
        ))
        .unwrap();
    let program = Checker::new()
        .with_external_function(iri("f"))
        .check(rules)
        .unwrap();
    assert!(
        Translator::new()
            .translate(&program)
            .unwrap()
            .to_string()
            .contains("BIND(:f() AS ?c)")
    );
    assert_eq!(
        Reasoner::new(&program).infer(graph("")).unwrap_err().kind(),
        ErrorKind::IllFormed
    );
}

#[test]
fn overlapping_graphs_of_a_store_count_once() {
    let store = store(":a :p 9 . :g { :a :p 1, 2 } :h { :a :p 2, 3 ; :n 3 } :other { :a :p 4 }");
    let program = program(
        "RULE { ?s :n ?n ; :count ?n } WHERE { :a :p 2 GROUP BY ?s { ?s :p ?o } [ ?n := COUNT(*) ] }",
    );
    let graphs = Graphs::new(iri("out"))
        .with_input(iri("g"))
        .with_input(iri("h"));
    Reasoner::new(&program)
        .infer_in_store(&store, &graphs)
        .unwrap();
    assert_eq!(
        canonical(triples_in(&store, &iri("out"))),
        turtle(":a :count 3 .")
    );
    assert_eq!((store.len().unwrap(), store.named_graphs().count()), (8, 4));
}

#[test]
fn the_output_graph_is_replaced_only_on_request_and_on_success() {
    let store = store(":a :p :b . :out { :old :p :older }");
    let run = |rules: &str, graphs: Graphs| {
        Reasoner::new(&program(rules))
            .with_max_rounds(5)
            .infer_in_store(&store, &graphs)
    };
    assert_eq!(
        run("SYMMETRIC(:p)", Graphs::new(iri("out")))
            .unwrap_err()
            .diagnostics()[0]
            .code(),
        "E0002"
    );
    assert_eq!(
        run(ENDLESS, Graphs::new(iri("out")).replace())
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
    assert_eq!(
        run("", Graphs::new(iri("out")).with_input(iri("out")).replace())
            .unwrap_err()
            .kind(),
        ErrorKind::Usage
    );
    assert_eq!(
        canonical(triples_in(&store, &iri("out"))),
        turtle(":old :p :older .")
    );

    for _ in 0..2 {
        run("SYMMETRIC(:p)", Graphs::new(iri("out")).replace()).unwrap();
        assert_eq!(
            canonical(triples_in(&store, &iri("out"))),
            turtle(":b :p :a .")
        );
    }
    assert_eq!(
        canonical(triples_in(&store, GraphNameRef::DefaultGraph)),
        turtle(":a :p :b .")
    );
}

#[test]
fn now_has_one_value_for_the_run() {
    let program = program(&"RULE { :run :at ?t } WHERE { SET(?t := NOW()) }\n".repeat(50));
    for engine in ENGINES {
        assert_eq!(infer(&program, engine, graph("")).len(), 1);
    }
    let fixed = Reasoner::new(&program)
        .with_now("2026-01-31T12:00:00Z")
        .unwrap()
        .infer(graph(""))
        .unwrap();
    assert_eq!(
        canonical(fixed.inferred()),
        turtle(":run :at '2026-01-31T12:00:00Z'^^xsd:dateTime .")
    );
}

#[test]
fn a_run_can_be_cancelled_or_timed_out() {
    for engine in ENGINES {
        let reasoner = Reasoner::new(&program(ENDLESS))
            .with_engine(engine)
            .with_max_rounds(u64::MAX);
        let token = CancellationToken::new();
        let cancelling = reasoner
            .clone()
            .with_cancellation_token(token.clone())
            .on_progress(move |progress| {
                if progress.round == 3 {
                    token.cancel();
                }
            });
        assert_eq!(
            cancelling.infer(graph("")).unwrap_err().diagnostics()[0].code(),
            "E0403"
        );
        let error = reasoner
            .with_timeout(Duration::from_millis(50))
            .infer(graph(""))
            .unwrap_err();
        assert!(error.to_string().contains("limit of 0.05 s"), "{error}");
    }
}

#[test]
fn statistics_count_what_was_lost() {
    let program =
        program("RULE { ?v :halfOf ?x . ?x :half ?v } WHERE { ?x :size ?s SET(?v := ?s / 2) }");
    for engine in ENGINES {
        let inference = Reasoner::new(&program)
            .with_engine(engine)
            .infer(graph(":a :size 2, 4, 'big' ."))
            .unwrap();
        let rule = inference.statistics().rules().next().unwrap();
        assert_eq!(
            (rule.rounds, rule.inferred, rule.errors, rule.not_rdf),
            (1, 2, 1, 2)
        );
        assert_eq!(
            inference.statistics().warnings()[0].message(),
            "left out 2 triples that would not be RDF"
        );
    }
}

#[test]
fn a_second_run_takes_the_first_result_as_its_input() {
    let first = Reasoner::new(&program("SYMMETRIC(:p)"))
        .infer(graph(":a :p :b ."))
        .unwrap();
    let second = Reasoner::new(&program("RULE { ?x :q ?y } WHERE GROUND { ?x :p ?y }"))
        .infer(first.into_graph())
        .unwrap();
    assert_eq!(
        canonical(second.inferred()),
        turtle(":a :q :b . :b :q :a .")
    );
}

#[test]
fn imports_read_no_file_unless_allowed() {
    let path = root().join("fixtures/rules/imports/rules.srl");
    assert_eq!(
        RuleParser::new()
            .parse_file(&path)
            .unwrap_err()
            .diagnostics()[0]
            .code(),
        "E0502"
    );
    assert_eq!(
        RuleParser::new()
            .with_file_imports()
            .parse_file(&path)
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn dependencies_are_found_by_unification() {
    for (head, negated, is_stratified) in [
        ("?x :p 'a'", "?x :p 'b'", true),
        (":a :p :b", "?y :p ?y", true),
        ("?x :p ?x", ":a :p :b", true),
        ("?x :p :b", "?y :p ?y", false),
        ("?x ?x :b", ":a :p ?y", true),
        ("?x :p :b", "?y ?z ?w", false),
        ("[] :p :b", ":a :p ?y", true),
        ("?x :p <<( ?x :q :b )>>", "?y :p ?y", true),
        (":a :p <<( :a :q :b )>>", "?y :p <<( ?z :q ?z )>>", true),
        (":a :p <<( :a :q :b )>>", "?y :p <<( ?y :q ?z )>>", false),
    ] {
        let rules =
            format!("{PREFIX}RULE {{ {head} }} WHERE {{ ?x :given 1 NOT {{ {negated} }} }}");
        let result = RuleParser::new()
            .parse_str(&rules)
            .unwrap()
            .check()
            .map_err(|error| error.kind());
        assert_eq!(
            result.err(),
            (!is_stratified).then_some(ErrorKind::Unstratifiable),
            "{rules}"
        );
    }
}
