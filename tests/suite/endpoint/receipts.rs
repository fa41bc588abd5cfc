//! Servers that acknowledge an update, and then lose it, run it late or twice, or do not show it yet.

use super::server::{Behaviour, Options, Server, status};
use super::{output, scratch_graphs};
use crate::support::*;
use sparule::{Graphs, Reasoner, Statistics};

/// Recursion, a head of two triples, a negation and new nodes: each goes wrong in its own way.
pub const RULES: &str = "RULE { ?x :p ?z . ?x a :Far } WHERE { ?x :p ?y . ?y :p ?z }
    RULE { [] :near ?x } WHERE { ?x :p ?y NOT { ?x a :Far } }";
pub const INPUT: &str = ":a :p :b, :c . :b :p :c . :c :p :d .";
pub const RESULT: &str = ":a :p :d ; a :Far . :b :p :d ; a :Far . [] :near :c .";

pub fn faults() -> [Behaviour; 7] {
    use Behaviour::{Delay, Repeat};
    [
        status(200, ""),
        Delay(1),
        Delay(3),
        Delay(1000),
        Repeat(0),
        Repeat(2),
        Repeat(1000),
    ]
}

/// A server that spoils the update with this number, counted from 0.
pub fn spoiling(trig: &str, options: Options, update: usize, fault: Behaviour) -> Server {
    let mut updates = 0;
    Server::with_options(trig, options, move |_, request| {
        updates += usize::from(request.is_update);
        if request.is_update && updates == update + 1 {
            fault.clone()
        } else {
            Behaviour::Honest
        }
    })
}

fn trig() -> String {
    format!(":g {{ {INPUT} }} :out {{ :old :p :older }}")
}

fn run(server: &Server) -> Statistics {
    let graphs = Graphs::new(iri("out")).with_input(iri("g")).replace();
    let statistics = Reasoner::new(&program(RULES))
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    server.settle();
    assert_eq!(output(server), turtle(RESULT));
    statistics
}

#[test]
fn losing_delaying_or_repeating_any_update_changes_nothing() {
    let honest = Server::start(&trig(), |_, _| Behaviour::Honest);
    run(&honest);
    let updates = honest
        .requests()
        .iter()
        .filter(|request| request.is_update)
        .count();
    assert!(updates > 6);
    for fault in faults() {
        std::thread::scope(|scope| {
            for update in 0..updates {
                let fault = fault.clone();
                scope.spawn(move || {
                    // The first update cannot wait for a turn, so nothing stops it after the run.
                    let reopens = update == 0
                        && matches!(fault, Behaviour::Delay(1000) | Behaviour::Repeat(1000));
                    let is_seen_late = reopens && matches!(fault, Behaviour::Delay(_));
                    let server = spoiling(&trig(), Options::default(), update, fault);
                    let statistics = run(&server);
                    assert_eq!(
                        scratch_graphs(&server).len(),
                        usize::from(reopens),
                        "update {update}"
                    );
                    assert!(!is_seen_late || statistics.warnings()[0].code() == "W0502");
                });
            }
        });
    }
}

#[test]
fn a_replica_that_lags_is_waited_for() {
    let options = || Options {
        has_replica: true,
        ..Options::default()
    };
    let mut follows_update = false;
    let one_request_behind = Server::with_options(&trig(), options(), move |_, request| {
        if std::mem::replace(&mut follows_update, request.is_update) {
            Behaviour::Stale
        } else {
            Behaviour::Honest
        }
    });
    for server in [
        one_request_behind,
        Server::with_options(&trig(), options(), |_, _| Behaviour::Stale),
    ] {
        run(&server);
        assert_eq!(scratch_graphs(&server), [""; 0]);
    }
}
