//! Stores that we have never seen, with faults that probes must find.

use super::server::{Behaviour, Options, Server};
use super::{FLAGS, output, scratch_graphs};
use crate::support::*;

const DATA: &str = ":g { :a :p 3, 4 . :b :p 5 } :out { :old :p :older }";

fn infer(quirk: fn(&str) -> String, rules: &str) -> (Server, Finished) {
    let options = Options {
        quirk: Some(quirk),
        ..Options::default()
    };
    let server = Server::with_options(DATA, options, |_, _| Behaviour::Honest);
    let finished = Folder::with(rules, "").run(&format!(
        "infer rules.srl --endpoint {} {FLAGS}",
        server.url
    ));
    assert_eq!(scratch_graphs(&server), [""; 0]);
    (server, finished)
}

#[test]
fn a_fault_that_has_a_rewrite_gets_it() {
    type Quirk = fn(&str) -> String;
    let cases: [(Quirk, _, _, _); 3] = [
        (
            one_template_node,
            "RULE { [] :of ?x } WHERE { :a :p ?x }",
            "[] :of 3 . [] :of 4 .",
            "`blank-nodes-in-pattern`",
        ),
        (
            |text| text.replace("BNODE()", "BNODE('one')"),
            "RULE { ?b :of ?x } WHERE { :a :p ?x SET(?b := BNODE()) }",
            "[] :of 3 . [] :of 4 .",
            "`labelled-blank-nodes`",
        ),
        (
            |text| text.replace("(?n / 2", "(FLOOR(?n / 2)"),
            "RULE { :b :half ?x } WHERE { :b :p ?n SET(?x := ?n / 2) }",
            ":b :half 2.5 .",
            "`decimal-division`",
        ),
    ];
    for (quirk, rules, result, rewrite) in cases {
        let (server, finished) = infer(quirk, rules);
        finished.fails(0, rewrite);
        assert_eq!(output(&server), turtle(result));
        assert!(!infer(quirk, "SYMMETRIC(:q)").1.err.contains("warning"));
    }
}

#[test]
fn a_fault_that_has_none_is_refused_for_the_rule_that_relies_on_it() {
    let quirk = |text: &str| text.replace("FILTER(?m < ?n)", "FILTER(?m < ?hidden)");
    let (server, finished) = infer(
        quirk,
        "SYMMETRIC(:q)\nRULE { ?x :least ?n } WHERE { ?x :p ?n NOT { ?x :p ?m FILTER(?m < ?n) } }",
    );
    finished.fails(
        4,
        "it does not show outer variables to a filter inside `NOT EXISTS`\n --> rules.srl:3",
    );
    assert_eq!(output(&server), turtle(":old :p :older ."));
}

/// Puts one IRI in the place of the blank node that a template starts with.
fn one_template_node(text: &str) -> String {
    let words = text.split(' ').map(|word| {
        if word.starts_with("_:") {
            "<urn:node>"
        } else {
            word
        }
    });
    Vec::from_iter(words).join(" ")
}

#[test]
fn the_faults_of_oxigraph_itself_are_mended() {
    for (body, result) in [
        ("{ SELECT (SUM(?v) AS ?o) { :a :p|:p ?v } }", "14"),
        (":absent :p* ?o", ":absent"),
        ("?o :p 5 FILTER(!COALESCE(?o <= ?o, false))", ":b"),
        ("{ SELECT (GROUP_CONCAT(?v) AS ?o) { :b :p ?v } }", "'5'"),
        (
            "?o :p ?v FILTER EXISTS { SELECT ?w { :a :p ?v } } FILTER(?v = 5)",
            ":b",
        ),
    ] {
        let server = super::honest(DATA);
        let folder = Folder::new();
        folder.write(
            "rule.rq",
            format!("{PREFIX}CONSTRUCT {{ <urn:s> <urn:is> ?o }} WHERE {{ {body} }}"),
        );
        let line = format!("infer rule.rq --endpoint {} {FLAGS}", server.url);
        folder.run(&line).fails(0, "W0503");
        assert_eq!(
            output(&server),
            turtle(&format!("<urn:s> <urn:is> {result} .")),
            "{body}"
        );
        assert!(
            !folder
                .run(&format!("{line} --target oxigraph"))
                .err
                .contains("W0503")
        );
    }
}

#[test]
fn a_syntax_that_the_store_lacks_is_refused_before_any_rule_runs() {
    let server = Server::start(DATA, |_, request| {
        if request.text.contains("<<(") {
            super::status(400, "syntax")
        } else {
            Behaviour::Honest
        }
    });
    let error = super::run(
        &server,
        "SYMMETRIC(:q) RULE { ?x :says <<( ?x :p ?y )>> } WHERE { ?x :p ?y }",
    )
    .unwrap_err();
    assert!(
        error.to_string().contains("it does not have triple terms"),
        "{error}"
    );
    assert!(!server.requests().iter().any(|request| request.is_rule()));
}

#[test]
fn a_rule_that_depends_on_a_spelling_that_the_store_changes_gets_a_warning() {
    for (body, warning) in [
        (
            "?x :p ?y FILTER(DATATYPE(?y) = <http://www.w3.org/2001/XMLSchema#int>)",
            Some("keeps \"1\"^^xsd:int as 1,"),
        ),
        ("?x :p 03", Some("keeps 03 as 3,")),
        (
            "?x :p ?y FILTER(sameTerm(?y, 1.50))",
            Some("keeps 1.50 as 1.5,"),
        ),
        ("?x :p 3, ?y FILTER(?y > 1.50)", None),
    ] {
        let rules = format!("RULE {{ ?x a :Found }} WHERE {{ {body} }}");
        let on_endpoint = infer(str::to_owned, &rules).1;
        let in_store =
            Folder::with(&rules, ":a :p 3 .").run("infer rules.srl data.ttl --engine store");
        for finished in [on_endpoint, in_store] {
            finished.fails(0, warning.unwrap_or_default());
            assert_eq!(finished.err.contains("W0504"), warning.is_some(), "{body}");
        }
    }
    let folder = Folder::with(
        "RULE { ?x :code ?t } WHERE { ?x :p ?y SET(?t := STR(?y)) }",
        ":a :p 007 .",
    );
    folder
        .run("infer rules.srl data.ttl --engine store")
        .fails(0, "keeps 007 as 7,");
}
