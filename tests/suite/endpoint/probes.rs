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
