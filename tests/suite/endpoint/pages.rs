//! A server that refuses to pass many rows at once, as Virtuoso 7.2.16 does.

use super::server::{Behaviour, Request, Server, status};
use super::{output, run, scratch_graphs};
use crate::support::*;
use sparule::{Engine, Graphs, Reasoner, RuleParser};

const FULL: &str = "Virtuoso 42000 Error D1CTX: Hash dictionary is full, exceeded 10 entries";

fn data() -> String {
    let links: String = (0..30)
        .map(|number| format!(":s{number} :p :o{number} . "))
        .collect();
    links + ":s0 :no 1 . :s1 :q :o1 . :s2 :p 5 ."
}

fn is_small_page(request: &Request) -> bool {
    request.text.contains("LIMIT 9\n")
}

/// It refuses a rule, or an update that takes known triples out, unless that comes in pages of nine.
fn limited() -> Server {
    Server::start(&format!(":g {{ {} }}", data()), |_, request| {
        let is_large = request.is_rule() || request.text.contains("FILTER EXISTS");
        if request.is_update && is_large && !is_small_page(request) {
            status(500, FULL)
        } else {
            Behaviour::Honest
        }
    })
}

#[test]
fn an_update_that_is_refused_for_its_size_goes_in_pages() {
    for rules in [
        "RULE { ?x :q ?y } WHERE { ?x :p ?y NOT { ?x :no ?z } }",
        "RULE { ?x :q ?y . ?y :r ?x } WHERE { ?x :p ?y }",
        "RULE { ?x :n ?n } WHERE { GROUP BY ?x { ?x :p ?y } [ ?n := COUNT(*) ] }",
        "RULE { ?x :q ?y } WHERE { ?x :p ?y } RULE { ?y :q ?x } WHERE { ?x :q ?y }",
    ] {
        let server = limited();
        assert_eq!(
            run(&server, rules).unwrap(),
            infer(&program(rules), Engine::Memory, graph(&data())),
            "{rules}"
        );
        assert!(server.requests().iter().any(is_small_page));
        assert_eq!(scratch_graphs(&server), [""; 0]);
    }
}

#[test]
fn a_page_does_not_see_what_earlier_ones_added() {
    let server = limited();
    let rules = format!(
        "{PREFIX} INSERT DATA {{ :z :first :o0 }} ;
         INSERT {{ :a :first ?y }} WHERE {{ ?x :p ?y FILTER NOT EXISTS {{ :a :first ?any }} }}"
    );
    let program = RuleParser::new()
        .sparql()
        .parse_str(&rules)
        .unwrap()
        .check()
        .unwrap();
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    Reasoner::new(&program)
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    assert_eq!(output(&server).len(), 32);
}

#[test]
fn one_that_makes_blank_nodes_names_the_setting_instead() {
    let server = limited();
    let error = run(&server, "RULE { [] :of ?x } WHERE { ?x :p ?y }")
        .unwrap_err()
        .to_string();
    assert!(error.contains("ResultSetMaxRows"), "{error}");
    assert_eq!(output(&server), Lines::new());
}

#[test]
fn a_download_that_is_refused_or_too_slow_comes_in_pages() {
    for (code, cause) in [(500, FULL), (503, "Query timed out"), (504, ""), (413, "")] {
        let server = Server::start(&data(), move |_, request| {
            if request.text.contains("CONSTRUCT") && !is_small_page(request) {
                status(code, cause)
            } else {
                Behaviour::Honest
            }
        });
        let (graph, _) = Reasoner::new(&program("SYMMETRIC(:p)"))
            .pull(&server.endpoint(), &[])
            .unwrap();
        assert_eq!(graph.len(), 31, "{code}");
    }
}
