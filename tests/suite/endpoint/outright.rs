//! Rules that all run once, on enough data that they write straight to an empty output.

use super::rounds::STEPS;
use super::server::{Behaviour, Options, Request, Server, status};
use super::{honest, output, receipts, scratch_graphs};
use crate::random::for_samples;
use crate::random::generator::Element;
use crate::support::*;
use sparule::oxigraph::model::Quad;
use sparule::oxigraph::sparql::CancellationToken;
use sparule::{Engine, Error, Graphs, Reasoner, Statistics};

/// It reads enough of [`data`] to make a run large.
const BULK: &str = "RULE { ?x a :Bulk } WHERE { ?x :bulk :b }";

pub fn rules() -> String {
    format!("{BULK} {STEPS}")
}

fn bulk() -> String {
    (0..1000).map(|n| format!(":n{n} :bulk :b . ")).collect()
}

pub fn data() -> String {
    format!("{} :a :p :b . :b :p :c . :c :p :d . :d :q :e .", bulk())
}

fn trig() -> String {
    format!(":g {{ {} }}", data())
}

pub fn expected() -> Lines {
    infer(&program(&rules()), Engine::Memory, graph(&data()))
}

fn graphs() -> Graphs {
    Graphs::new(iri("out")).with_input(iri("g"))
}

fn run(server: &Server) -> Result<Statistics, Error> {
    Reasoner::new(&program(&rules())).infer_on_endpoint(&server.endpoint(), &graphs())
}

pub fn is_outright(request: &Request) -> bool {
    request.text.contains("#open")
}

/// A server that spoils the requests that write outright.
fn spoiling(fault: Behaviour) -> Server {
    Server::start(&trig(), move |_, request| if is_outright(request) { fault.clone() } else { Behaviour::Honest })
}

#[test]
fn the_result_is_written_once_and_counted_for_each_rule() {
    let server = honest(&trig());
    let statistics = run(&server).unwrap();
    assert_eq!((output(&server), scratch_graphs(&server)), (expected(), Vec::new()));
    assert_eq!(Vec::from_iter(statistics.rules().map(|rule| rule.inferred)), [1000, 1, 1, 2, 6, 0, 0, 1, 0]);
    assert_eq!(server.requests().iter().filter(|request| request.is_rule()).count(), 1);
    assert!(server.requests().iter().all(|request| !request.text.contains(":derived")));
}

fn reads_any_predicate(body: &[Element]) -> bool {
    body.iter().any(|element| match element {
        Element::Pattern([_, predicate, _]) => predicate.starts_with('?'),
        Element::Not { body, .. } | Element::Group { body, .. } => reads_any_predicate(body),
        _ => false,
    })
}

#[test]
fn random_rules_give_the_same() {
    let (server, mut outright) = (honest(""), 0);
    for_samples(150, |sample, _, context| {
        // A pattern that matches any triple would multiply the bulk.
        if sample.rules.iter().any(|rule| reads_any_predicate(&rule.body)) {
            return;
        }
        let program = program(&format!("{} {BULK}", sample.rule_text()));
        let input = graph(&format!("{} {}", sample.data_text(), bulk()));
        let before = server.requests().len();
        server.store.clear().unwrap();
        server.store.extend(input.iter().map(|triple| triple.in_graph(iri("g")))).unwrap();
        Reasoner::new(&program).infer_on_endpoint(&server.endpoint(), &graphs()).unwrap();
        assert_eq!(output(&server), infer(&program, Engine::Memory, input), "{context}");
        outright += usize::from(server.requests()[before..].iter().any(is_outright));
    });
    assert!(outright > 10, "{outright}");
}

#[test]
fn losing_delaying_or_repeating_any_update_changes_nothing() {
    // The first has no turn, and the other two are the probe and the clean-up.
    for (update, fault) in (1..4).flat_map(|update| receipts::faults().map(|fault| (update, fault))) {
        let server = receipts::spoiling(&trig(), Options::default(), update, fault);
        run(&server).unwrap();
        server.settle();
        assert!(server.requests().iter().any(is_outright));
        assert_eq!((output(&server), scratch_graphs(&server)), (expected(), Vec::new()), "update {update}");
    }
}

#[test]
fn a_request_that_stops_at_any_operation_is_undone_and_goes_by_a_scratch_graph() {
    for operations in 1..20 {
        let server = spoiling(Behaviour::Halt(operations));
        run(&server).unwrap();
        assert_eq!((output(&server), scratch_graphs(&server)), (expected(), Vec::new()), "{operations}");
    }
}

#[test]
fn a_rule_that_fails_is_named_and_leaves_the_output_empty() {
    for rules in [rules(), BULK.into()] {
        let server = Server::start(&trig(), |_, request| match request.text.contains("?x a :Bulk") {
            true if is_outright(request) => Behaviour::Halt(2),
            true => status(400, "no"),
            false => Behaviour::Honest,
        });
        let error = Reasoner::new(&program(&rules)).infer_on_endpoint(&server.endpoint(), &graphs()).unwrap_err();
        assert!(error.to_string().contains(BULK), "{error}");
        assert_eq!((output(&server), scratch_graphs(&server)), (Lines::new(), Vec::new()));
    }
}

#[test]
fn an_interruption_leaves_the_output_empty() {
    let token = CancellationToken::new();
    let reasoner = Reasoner::new(&program(&rules())).with_cancellation_token(token.clone());
    let server = Server::start(&trig(), move |_, request| {
        if is_outright(request) {
            token.cancel();
        }
        Behaviour::Honest
    });
    let error = reasoner.infer_on_endpoint(&server.endpoint(), &graphs()).unwrap_err();
    assert!(error.to_string().contains("interrupted"), "{error}");
    assert_eq!((output(&server), scratch_graphs(&server)), (Lines::new(), Vec::new()));
}

#[test]
fn an_output_that_cannot_be_emptied_is_named() {
    let mut has_written = false;
    let server = Server::start(&trig(), move |_, request| {
        let is_late = has_written;
        has_written |= is_outright(request);
        if is_late { status(401, "expired") } else { Behaviour::Honest }
    });
    let error = run(&server).unwrap_err().to_string();
    assert!(error.contains("<http://example.org/out>: check what it holds"), "{error}");
}

#[test]
fn what_another_client_has_just_written_is_kept() {
    let (sender, receiver) = std::sync::mpsc::channel::<sparule::oxigraph::store::Store>();
    let server = Server::start(&trig(), move |_, request| {
        if is_outright(request) {
            receiver.recv().unwrap().insert(&Quad::new(iri("other"), iri("p"), iri("o"), iri("out"))).unwrap();
        }
        Behaviour::Honest
    });
    sender.send(server.store.clone()).unwrap();
    assert!(run(&server).unwrap_err().to_string().contains("not empty"));
    assert_eq!(output(&server), turtle(":other :p :o ."));
}

#[test]
fn an_old_result_a_limit_or_a_hidden_predicate_needs_a_scratch_graph() {
    let reasoner = || Reasoner::new(&program(&rules()));
    for (reasoner, old) in [
        (reasoner(), ":out { :old :p :older }"),
        (reasoner().with_max_triples(5000), ""),
        (reasoner().with_hidden_predicate(iri("t")), ""),
    ] {
        let server = honest(&format!("{} {old}", trig()));
        reasoner.infer_on_endpoint(&server.endpoint(), &graphs().replace()).unwrap();
        assert_eq!(output(&server), expected());
        assert!(!server.requests().iter().any(is_outright));
    }
}
