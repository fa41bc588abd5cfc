//! Transitive closures that the store finds by a path.

use super::server::{Behaviour, Options, Server, status};
use super::{honest, output, run};
use crate::support::*;
use sparule::{Engine, ErrorKind, Graphs, Reasoner};

const COPY: &str = "RULE { ?x :anc ?y } WHERE { ?x :p ?y }";
const LINEAR: &str = "RULE { ?x :anc ?z } WHERE { ?x :p ?y . ?y :anc ?z }";

/// A chain that runs into a cycle, with a literal, a blank node and a pair that is given already.
pub fn links() -> String {
    let chain = String::from_iter((0..40).map(|n| format!(":n{n} :p :n{} . ", n + 1)));
    format!("{chain} :n40 :p :n37, 'end' . :n0 :p :n9, [ :p :n20 ] . :n3 :anc :n8, :other .")
}

pub fn closures() -> [String; 5] {
    [
        "TRANSITIVE(:p)".into(),
        format!("{COPY} {LINEAR}"),
        format!("{COPY} RULE {{ ?a :anc ?b }} WHERE {{ ?m :p ?b . ?a :anc ?m }}"),
        format!("{COPY} TRANSITIVE(:anc)"),
        format!("DATA {{ :start :p :n0 }} {COPY} {LINEAR}"),
    ]
}

fn expected(rules: &str) -> Lines {
    infer(&program(rules), Engine::Memory, graph(&links()))
}

fn rounds(server: &Server) -> usize {
    server
        .requests()
        .iter()
        .filter(|request| request.is_rule())
        .count()
}

#[test]
fn a_closure_takes_a_few_rounds_however_long_it_is() {
    for rules in closures() {
        let server = honest(&format!(":g {{ {} }}", links()));
        assert_eq!(run(&server, &rules).unwrap(), expected(&rules), "{rules}");
        assert!(rounds(&server) <= 6, "{rules}: {}", rounds(&server));
    }
}

#[test]
fn rules_that_only_look_like_one_get_no_path() {
    for rules in [
        LINEAR.into(),
        format!("RULE {{ ?y :anc ?x }} WHERE {{ ?x :p ?y }} {LINEAR}"),
        format!("RULE {{ ?x :anc ?y }} WHERE {{ ?x :p ?y FILTER(?y != :n5) }} {LINEAR}"),
        format!(
            "RULE {{ ?x :anc ?y }} WHERE GROUND {{ ?x :p ?y }} RULE {{ :n2 :p :side }} WHERE {{}} {LINEAR}"
        ),
        format!("{COPY} RULE {{ ?x :anc ?z }} WHERE {{ ?y :p ?x . ?y :anc ?z }}"),
        format!("{COPY} RULE {{ ?x :anc ?z }} WHERE {{ ?x :p ?y . ?y :anc ?z FILTER(?y != :n5) }}"),
        format!("{COPY} RULE {{ ?x :anc ?z }} WHERE {{ ?x :p ?y . ?y :p ?w . ?w :anc ?z }}"),
        format!("{COPY} RULE {{ ?x :anc ?z }} WHERE {{ ?x :p ?z . ?z :anc ?x }}"),
    ] {
        let server = honest(&format!(":g {{ {} }}", links()));
        assert_eq!(run(&server, &rules).unwrap(), expected(&rules), "{rules}");
        assert!(
            server
                .requests()
                .iter()
                .all(|request| !request.text.contains(":p+")),
            "{rules}"
        );
    }
}

#[test]
fn a_copy_in_an_earlier_stage_misses_later_links() {
    let rules = rule_set(COPY).then(rule_set(&format!(
        "RULE {{ :n2 :p :side }} WHERE {{}} {LINEAR}"
    )));
    let rules = rules.check().unwrap();
    let server = honest(&format!(":g {{ {} }}", links()));
    Reasoner::new(&rules)
        .infer_on_endpoint(
            &server.endpoint(),
            &Graphs::new(iri("out")).with_input(iri("g")),
        )
        .unwrap();
    assert_eq!(
        output(&server),
        infer(&rules, Engine::Memory, graph(&links()))
    );
    assert!(
        server
            .requests()
            .iter()
            .all(|request| !request.text.contains(":p+"))
    );
}

#[test]
fn a_store_that_fails_on_a_path_or_gets_it_wrong_goes_round_by_round() {
    let data = format!(":g {{ {} }}", links());
    let rules = format!("{COPY} {LINEAR}");
    let quirks: [fn(&str) -> String; 3] = [
        |text| text.replace("+ ", "* "),
        |text| text.replace("+ ", " "),
        |text| text.replace(":p+ ", ":p/:p "),
    ];
    let with_quirk = |quirk| {
        Server::with_options(
            &data,
            Options {
                quirk: Some(quirk),
                ..Options::default()
            },
            |_, _| Behaviour::Honest,
        )
    };
    let failing = Server::start(&data, |_, request| {
        if request.text.contains(":p+") {
            status(500, "stack overflow")
        } else {
            Behaviour::Honest
        }
    });
    for server in quirks.map(with_quirk).into_iter().chain([failing]) {
        assert_eq!(run(&server, &rules).unwrap(), expected(&rules));
        assert!(rounds(&server) > 20);
    }
}

#[test]
fn a_limit_is_met_before_the_closure_is_written() {
    let server = honest(&format!(":g {{ {} }}", links()));
    let rules = program("TRANSITIVE(:p)");
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let error = Reasoner::new(&rules)
        .with_max_triples(100)
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(
        server
            .requests()
            .iter()
            .all(|request| !request.text.contains(":p+"))
    );
}

#[test]
fn a_limit_that_is_just_not_reached_changes_no_update() {
    for rules in closures() {
        let triples = expected(&rules).len() as u64;
        let rules = program(&rules);
        let graphs = Graphs::new(iri("out")).with_input(iri("g"));
        let limited = Reasoner::new(&rules).with_max_triples(triples);
        let [with_limit, without] = [limited, Reasoner::new(&rules)].map(|reasoner| {
            let server = honest(&format!(":g {{ {} }}", links()));
            reasoner
                .infer_on_endpoint(&server.endpoint(), &graphs)
                .unwrap();
            let mut updates = server.requests();
            updates.retain(|request| request.is_update);
            let has_path = updates
                .iter()
                .any(|request| request.text.contains(":p+") || request.text.contains(":anc+"));
            (has_path, updates.len())
        });
        assert_eq!(with_limit, without);
        assert!(with_limit.0);
    }
}
