//! `--verify`, on stores with faults that no probe knows.

use super::server::{Behaviour, Options, Server};
use super::{FLAGS, output, scratch_graphs};
use crate::support::*;

const DATA: &str = ":g { :a :p 1, 2 . :b :p 3 . [] :p 4 . [] :p 5 } :out { :old :p :older }";

fn verify(quirk: fn(&str) -> String, rules: &str) -> (Server, Finished) {
    let options = Options {
        quirk: Some(quirk),
        ..Options::default()
    };
    let server = Server::with_options(DATA, options, |_, _| Behaviour::Honest);
    let line = format!("infer rules.srl --endpoint {} {FLAGS} --verify", server.url);
    let finished = Folder::with(rules, "").run(&line);
    assert_eq!(scratch_graphs(&server), [""; 0]);
    (server, finished)
}

#[test]
fn a_result_that_agrees_by_value_is_published() {
    let rules = "RULE { ?x :third ?t ; :same ?s ; :seen [ :at ?now ] } WHERE { ?x :p ?y SET(?t := ?y / 3) SET(?s := ?y * 1) SET(?now := NOW()) }";
    let (server, finished) = verify(
        |text| {
            text.replace("?y * 1", "?y * 1e0")
                .replace("?y / 3", "?y / 3e0")
        },
        rules,
    );
    finished.fails(0, "inferred 20 triples");
    assert_eq!(triples_in(&server.store, &iri("out")).len(), 20);
}

#[test]
fn the_first_rule_that_differs_is_named_with_an_example() {
    let rules = "RULE { ?x :last ?y } WHERE { ?x :big ?y }
                 RULE { ?x :big ?y } WHERE { ?x :p ?y FILTER(?y = 1) }
                 RULE { ?x :big ?y } WHERE { ?x :p ?y FILTER(isIRI(?x)) FILTER(?y > 2) }";
    type Quirk = fn(&str) -> String;
    let cases: [(Quirk, _); 2] = [
        (
            |text| text.replace("?y > 2", "?y > 3"),
            "the store does not infer :b :big 3",
        ),
        (
            |text| text.replace("?y > 2", "?y > 1"),
            "only the store infers :a :big 2",
        ),
    ];
    for (quirk, example) in cases {
        let (server, finished) = verify(quirk, rules);
        finished.fails(7, example);
        finished.fails(7, "rules.srl:4");
        assert_eq!(output(&server), turtle(":old :p :older ."));
    }
}

#[test]
fn blank_nodes_are_told_apart_by_their_surroundings() {
    let rules = "RULE { ?x :q 0 } WHERE { ?x :p ?y FILTER(?y = 4) }";
    verify(|text| text.replace("?y = 4", "?y = 5"), rules)
        .1
        .fails(7, "E0507");
}

#[test]
fn random_values_cannot_be_verified() {
    let (server, finished) = verify(
        str::to_owned,
        "RULE { ?x :id ?u } WHERE { ?x :p ?y SET(?u := UUID()) }",
    );
    finished.fails(2, "cannot be verified");
    assert!(server.requests().is_empty());
}
