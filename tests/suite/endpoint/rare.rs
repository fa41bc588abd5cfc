//! Rare predicates are copied out of a large input, on a store that would scan it for them.

use super::server::{Behaviour, Server, status};
use super::{honest, output, scratch_graphs};
use crate::support::*;
use sparule::{Engine, Graphs, Reasoner, Target};

const SCHEMA: &str =
    ":A :sub :B . :B :sub _:c . _:c :sub :D . :p :domain :F . :narrower :super :sub . :D :narrower :E . ";
const RECURSION: &str = "RULE { ?x a ?d } WHERE { ?c :sub ?d . ?x a ?c } RULE { ?x a :A } WHERE { ?x :p ?y }";

/// Rules that derive, negate, count and close a rare predicate, and their data.
pub fn rare_in_large() -> (Vec<String>, String) {
    let others = [
        "RULE { ?x a ?c } WHERE { ?p :domain ?c . ?x ?p ?y } RULE { ?x ?q ?y } WHERE { ?p :super ?q . ?x ?p ?y }",
        "RULE { ?c :top true } WHERE { ?b :sub ?c NOT { ?c :sub ?d } } TRANSITIVE(:sub)",
        "RULE { ?c :supers ?n } WHERE { ?c :sub ?d . GROUP BY ?c { ?c :sub ?e } [ ?n := COUNT(*) ] }",
    ];
    let bulk: String = (0..10_000).map(|n| format!(":s{} :p :o{n} . ", n % 5)).collect();
    (others.iter().map(|other| format!("{RECURSION} {other}")).collect(), format!("{SCHEMA}{bulk}"))
}

/// Returns the number of requests that name the copy.
fn compare(server: &Server, target: Target, rules: &str, data: &str) -> usize {
    let graphs = Graphs::new(iri("out")).with_input(iri("g")).with_input(iri("h"));
    Reasoner::new(&program(rules)).infer_on_endpoint(&server.endpoint().with_target(target), &graphs).unwrap();
    assert_eq!(output(server), infer(&program(rules), Engine::Memory, graph(data)), "{rules}");
    assert_eq!(scratch_graphs(server), Vec::<String>::new());
    server.requests().iter().filter(|request| request.text.contains(":rare-")).count()
}

#[test]
fn a_copy_of_overlapping_inputs_gives_the_same() {
    let (rule_sets, data) = rare_in_large();
    for rules in &rule_sets {
        let server = honest(&format!(":g {{ {data} }} :h {{ :A :sub :B, :Z }}"));
        assert!(compare(&server, Target::Rdf4j, rules, &format!("{data} :A :sub :Z .")) > 2, "{rules}");
    }
}

#[test]
fn nothing_is_copied_from_a_small_input_or_for_another_store() {
    let (_, large) = rare_in_large();
    for (target, data) in [(Target::Rdf4j, SCHEMA), (Target::Standard, &large)] {
        assert_eq!(compare(&honest(&format!(":g {{ {data} }}")), target, RECURSION, data), 0);
    }
}

#[test]
fn a_lost_copy_is_sent_again() {
    let ((_, data), mut is_lost) = (rare_in_large(), false);
    let server = Server::start(&format!(":g {{ {data} }}"), move |_, request| {
        let is_copy = request.text.contains(":rare-") && !std::mem::replace(&mut is_lost, true);
        if is_copy { status(200, "done") } else { Behaviour::Honest }
    });
    assert!(compare(&server, Target::Rdf4j, RECURSION, &data) > 2);
}
