//! The endpoint backend, against a server that the test starts and can make fail.

mod pages;
mod probes;
mod protocol;
mod pull;
pub mod receipts;
mod replies;
pub mod rounds;
pub mod server;
pub mod shortcuts;
mod verify;

use crate::fixtures::Case;
use crate::library::ENDLESS;
use crate::random::for_samples;
use crate::support::*;
use server::{Behaviour, Options, Server, status};
use sparule::oxigraph::model::GraphName;
use sparule::{Engine, Error, ErrorKind, Graphs, Reasoner};
use std::sync::Arc;
use std::time::{Duration, Instant};

const RULES: &str = "TRANSITIVE(:p)";
const DATA: &str = ":g { :a :p :b . :b :p :c . :c :p :d } :out { :old :p :older }";
const RESULT: &str = ":a :p :c, :d . :b :p :d .";
const FLAGS: &str = "--graph http://example.org/g --into http://example.org/out --replace";

fn honest(trig: &str) -> Server {
    Server::start(trig, |_, _| Behaviour::Honest)
}

fn run(server: &Server, rules: &str) -> Result<Lines, Error> {
    let graphs = Graphs::new(iri("out")).with_input(iri("g")).replace();
    Reasoner::new(&program(rules))
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .map(|_| output(server))
}

fn output(server: &Server) -> Lines {
    canonical(triples_in(&server.store, &iri("out")))
}

fn scratch_graphs(server: &Server) -> Vec<String> {
    server
        .store
        .named_graphs()
        .map(|name| name.unwrap().to_string())
        .filter(|name| name.contains("scratch"))
        .collect()
}

#[track_caller]
fn assert_untouched(server: &Server) {
    assert_eq!(output(server), turtle(":old :p :older ."));
    assert_eq!(
        (server.store.len().unwrap(), scratch_graphs(server)),
        (4, Vec::new())
    );
}

#[test]
fn fixtures_pass_with_the_input_in_the_default_graph() {
    for path in cases("rules")
        .iter()
        .filter(|path| Case(path).suits_a_store())
    {
        let case = Case(path);
        let server = honest("");
        server
            .store
            .extend(
                case.load("data.ttl")
                    .iter()
                    .map(|triple| triple.in_graph(GraphName::DefaultGraph)),
            )
            .unwrap();
        Reasoner::new(&case.program())
            .infer_on_endpoint(&server.endpoint(), &Graphs::new(iri("out")))
            .unwrap();
        assert_eq!(output(&server), case.expected(), "{path:?}");
        assert_eq!(
            server.store.len().unwrap(),
            case.load("data.ttl").len() + case.load("expected.ttl").len(),
            "{path:?}"
        );
    }
}

#[test]
fn random_rules_give_the_same_from_overlapping_graphs() {
    let server = honest("");
    for_samples(250, |sample, program, context| {
        let input = graph(&sample.data_text());
        server.store.clear().unwrap();
        for (number, triple) in input.iter().enumerate() {
            server
                .store
                .extend(
                    [&["g"][..], &["h"], &["g", "h"]][number % 3]
                        .iter()
                        .map(|name| triple.clone().in_graph(iri(name))),
                )
                .unwrap();
        }
        let graphs = Graphs::new(iri("out"))
            .with_input(iri("g"))
            .with_input(iri("h"));
        Reasoner::new(program)
            .infer_on_endpoint(&server.endpoint(), &graphs)
            .unwrap();
        let expected = infer(program, Engine::Memory, input);
        assert_eq!(output(&server), expected, "{context}");
        Reasoner::new(program)
            .infer_in_store(&server.store, &graphs.replace())
            .unwrap();
        assert_eq!(output(&server), expected, "{context}");
    });
}

#[test]
fn a_default_graph_that_is_a_union_shows_neither_scratch_nor_old_results() {
    let server = Server::with_options(
        DATA,
        Options {
            default_graph_is_union: true,
            ..Options::default()
        },
        |_, _| Behaviour::Honest,
    );
    let program = program(
        "TRANSITIVE(:p) RULE { :all :given ?n } WHERE GROUND { GROUP { ?s ?p ?o } [ ?n := COUNT(*) ] }",
    );
    Reasoner::new(&program)
        .infer_on_endpoint(&server.endpoint(), &Graphs::new(iri("out")).replace())
        .unwrap();
    assert_eq!(
        output(&server),
        turtle(&format!("{RESULT} :all :given 3 ."))
    );
}

#[test]
fn an_empty_input_graph_is_warned_of() {
    let server = honest(DATA);
    let rules = program(RULES);
    for (input, warned) in [
        (&["g"][..], &[][..]),
        (&["g", "typo"], &["/typo> is empty"]),
        (&[], &["default graph"]),
    ] {
        let graphs = input
            .iter()
            .map(|name| iri(name))
            .fold(Graphs::new(iri("out")).replace(), Graphs::with_input);
        let reasoner = Reasoner::new(&rules);
        for statistics in [
            reasoner.infer_on_endpoint(&server.endpoint(), &graphs),
            reasoner.infer_in_store(&server.store, &graphs),
        ] {
            let statistics = statistics.unwrap();
            assert_eq!(statistics.warnings().len(), warned.len());
            assert!(
                statistics
                    .warnings()
                    .iter()
                    .zip(warned)
                    .all(|(warning, text)| warning.message().contains(text))
            );
        }
    }
}

#[test]
fn a_full_output_graph_needs_replace_and_then_gets_a_fresh_result() {
    let server = honest(DATA);
    let folder = Folder::with("RULE { [] :of ?x } WHERE { ?x :p :b }", "");
    let line = format!("infer rules.srl --endpoint {} {FLAGS}", server.url);
    folder
        .run(line.strip_suffix(" --replace").unwrap())
        .fails(2, "--replace");
    assert_untouched(&server);
    for _ in 0..2 {
        assert_eq!(folder.run(&line).success(), "");
        assert_eq!(output(&server), turtle("[] :of :a ."));
    }
}

fn requests_in_a_run() -> usize {
    let server = honest(DATA);
    assert_eq!(run(&server, RULES).unwrap(), turtle(RESULT));
    server.requests().len()
}

#[test]
fn one_passing_fault_at_any_point_changes_nothing() {
    let faults = [status(500, "busy"), Behaviour::Drop, Behaviour::Truncate];
    let points: Vec<_> = (0..requests_in_a_run()).collect();
    std::thread::scope(|scope| {
        for (fault, point) in faults
            .iter()
            .flat_map(|fault| points.iter().map(move |&point| (fault.clone(), point)))
        {
            scope.spawn(move || {
                let server = Server::start(DATA, move |number, _| {
                    if number == point {
                        fault.clone()
                    } else {
                        Behaviour::Honest
                    }
                });
                assert_eq!(
                    run(&server, RULES).unwrap(),
                    turtle(RESULT),
                    "at request {point}"
                );
                assert_eq!(
                    (server.store.len().unwrap(), scratch_graphs(&server)),
                    (6, Vec::new())
                );
            });
        }
    });
}

#[test]
fn a_lasting_fault_in_mid_run_is_an_error_that_names_the_rule() {
    let false_answer = r#"{"head":{"vars":["count"]},"results":{"bindings":[{"count":{"type":"literal","value":"0"}}]}}"#;
    let with_header =
        |header: &str| Behaviour::Reply(200, format!("{header}\r\n"), false_answer.into());
    for (fault, message) in [
        (
            status(401, "who are you?"),
            "HTTP 401 Unauthorized: who are you?",
        ),
        (
            status(500, "out of\nmemory"),
            "HTTP 500 Internal Server Error: out of memory",
        ),
        (
            status(200, &false_answer[..false_answer.len() - 3]),
            "cut off",
        ),
        (with_header("X-SQL-State: S1TAT"), "partial"),
        (with_header("X-SPARQL-MaxRows: 1"), "partial"),
    ] {
        let mut has_begun = false;
        let server = Server::start(DATA, move |_, request| {
            has_begun |= request.is_rule();
            if has_begun && !request.is_update {
                fault.clone()
            } else {
                Behaviour::Honest
            }
        });
        let error = run(&server, RULES).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Io
                && error.to_string().contains(message)
                && error.to_string().contains("TRANSITIVE"),
            "{error}"
        );
        assert_untouched(&server);
    }
}

#[test]
fn an_update_that_is_acknowledged_but_lost_is_noticed() {
    let server = Server::start(DATA, |_, request| {
        let is_merge = request.text.starts_with("INSERT")
            && request.text.lines().nth(1).unwrap().contains("derived");
        if is_merge {
            status(200, "done")
        } else {
            Behaviour::Honest
        }
    });
    assert!(
        run(&server, RULES)
            .unwrap_err()
            .to_string()
            .contains("should have")
    );
    assert_untouched(&server);
}

#[test]
fn a_write_that_is_acknowledged_but_lost_is_noticed() {
    let quirk = |text: &str| {
        let is_second_graph =
            |pair: &[&str]| pair[0].contains(":round-") && pair[1].contains(":derived-");
        let mut lines = Vec::from_iter(text.lines());
        if let Some(at) = lines.windows(2).take(4).position(is_second_graph) {
            lines.remove(at + 1);
        }
        lines.join("\n")
    };
    let options = Options {
        quirk: Some(quirk),
        ..Options::default()
    };
    // The third round is the first that writes to two graphs.
    let server = Server::with_options(&format!("{DATA} :g {{ :d :p :e }}"), options, |_, _| {
        Behaviour::Honest
    });
    assert!(
        run(&server, RULES)
            .unwrap_err()
            .to_string()
            .contains("should have")
    );
    assert_eq!(
        (output(&server), scratch_graphs(&server)),
        (turtle(":old :p :older ."), Vec::new())
    );
}

#[test]
fn a_request_that_makes_blank_nodes_is_never_repeated() {
    // The first such request is a probe, and only the rule has `?x`.
    for mark in ["_:", "?x"] {
        let lose = move |text: &str| {
            if text.contains(mark) {
                Behaviour::Drop
            } else {
                Behaviour::Honest
            }
        };
        let server = Server::start(DATA, move |_, request| lose(&request.text));
        let error = run(&server, "RULE { [] :of ?x } WHERE { ?x :p ?y }").unwrap_err();
        assert!(error.to_string().contains("not safe to repeat"), "{error}");
        assert_eq!(
            server
                .requests()
                .iter()
                .filter(|request| request.text.contains(mark))
                .count(),
            1
        );
        assert_untouched(&server);
    }
}

#[test]
fn scratch_graphs_that_cannot_be_dropped_are_named() {
    let server = Server::start(DATA, |number, _| {
        if number > 6 {
            status(401, "expired")
        } else {
            Behaviour::Honest
        }
    });
    let message = run(&server, RULES).unwrap_err().to_string();
    assert!(
        scratch_graphs(&server).len() > 1
            && scratch_graphs(&server)
                .iter()
                .all(|name| message.contains(name)),
        "{message}"
    );
    assert_eq!(output(&server), turtle(":old :p :older ."));
}

#[test]
fn retry_after_is_honoured() {
    let mut refused = None;
    let server = Server::start(DATA, move |_, _| {
        match refused.get_or_insert_with(Instant::now).elapsed() < Duration::from_secs(1) {
            true => Behaviour::Reply(429, "Retry-After: 1\r\n".into(), String::new()),
            false => Behaviour::Honest,
        }
    });
    assert_eq!(run(&server, RULES).unwrap(), turtle(RESULT));
    assert_eq!(server.requests().len(), requests_in_a_run() + 1);
}

#[test]
fn secrets_are_sent_but_never_shown() {
    let folder = Folder::with(RULES, "");
    for (variables, flags, header) in [
        (
            vec![("SPARULE_PASSWORD", "s3cret")],
            " --user ann",
            "authorization: Basic YW5uOnMzY3JldA==",
        ),
        (
            vec![("SPARULE_TOKEN", "s3cret")],
            "",
            "authorization: Bearer s3cret",
        ),
        (
            vec![("SPARULE_HEADER", "X-Key: s3cret")],
            "",
            "x-key: s3cret",
        ),
        (vec![], " --header X-Key:s3cret", "x-key: s3cret"),
    ] {
        let server = Server::start(DATA, |_, request| status(403, &request.head));
        for extra in ["", " --dry-run", " --help"] {
            let line = format!(
                "infer rules.srl --endpoint {} {FLAGS}{flags}{extra}",
                server.url
            );
            let mut command = command(folder.path(), &line.split(' ').collect::<Vec<_>>());
            command.envs(variables.clone());
            let shown = format!("{:?}", finish(command, b""));
            assert!(
                !shown.contains("s3cret") && !shown.contains("YW5u"),
                "{shown}"
            );
        }
        assert!(
            matches!(&server.requests()[..], [only] if only.head.contains(header)),
            "{:?}",
            server.requests()
        );
    }
    let server = Server::start(DATA, |_, request| status(403, &request.head));
    let finished = folder.run(&format!(
        "infer rules.srl --endpoint {} {FLAGS}",
        server.url.replace("//", "//ann:s3cret@")
    ));
    assert!(
        finished.code == 7
            && !finished.err.contains("s3cret")
            && server.requests()[0].head.contains("YW5uOnMzY3JldA==")
    );
}

#[test]
fn a_redirect_is_followed_on_the_same_host_only() {
    let redirect = |to: &str| Behaviour::Reply(307, format!("Location: {to}\r\n"), String::new());
    let moved = Server::start(DATA, move |_, request| {
        if request.head.starts_with("POST /new") {
            Behaviour::Honest
        } else {
            redirect("/new")
        }
    });
    assert_eq!(run(&moved, RULES).unwrap(), turtle(RESULT));

    let other = honest(DATA);
    let url = other.url.clone();
    assert!(
        run(&Server::start(DATA, move |_, _| redirect(&url)), RULES)
            .unwrap_err()
            .to_string()
            .contains("another host")
    );
    assert!(other.requests().is_empty());
}

#[test]
fn https_verifies_the_certificate() {
    let signed = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = rustls::pki_types::PrivateKeyDer::Pkcs8(signed.signing_key.serialize_der().into());
    #[allow(deprecated, reason = "the provider is the one that the client uses")]
    let config = rustls::ServerConfig::builder()
        .with_no_client_auth()
        .with_single_cert(vec![signed.cert.der().clone()], key)
        .unwrap();
    let server = Server::with_options(
        DATA,
        Options {
            tls: Some(Arc::new(config)),
            ..Options::default()
        },
        |_, _| Behaviour::Honest,
    );
    let folder = Folder::with(RULES, "");
    let line = format!("infer rules.srl --endpoint {} {FLAGS}", server.url);
    folder.run(&line).fails(7, "certificate");
    assert!(server.requests().is_empty());
    folder
        .write("ca.pem", signed.cert.pem())
        .run(&format!("{line} --ca-cert ca.pem"))
        .success();
    assert_eq!(output(&server), turtle(RESULT));
}

#[test]
fn a_timeout_cleans_up() {
    let server = honest(DATA);
    let line = format!(
        "infer rules.srl --endpoint {} {FLAGS} --max-rounds 1000000 --timeout 0.5",
        server.url
    );
    Folder::with(ENDLESS, "").run(&line).fails(6, "--timeout");
    assert_untouched(&server);
}

#[cfg(unix)]
#[test]
fn ctrl_c_cleans_up() {
    let (sender, receiver) = std::sync::mpsc::channel();
    let server = Server::start(DATA, move |number, _| {
        _ = sender.send(number);
        Behaviour::Honest
    });
    let folder = Folder::with(ENDLESS, "");
    let line = format!(
        "infer rules.srl --endpoint {} {FLAGS} --max-rounds 1000000",
        server.url
    );
    let child = command(folder.path(), &line.split(' ').collect::<Vec<_>>())
        .spawn()
        .unwrap();
    receiver.iter().nth(20).unwrap();
    interrupt(child).fails(6, "interrupted");
    assert_untouched(&server);
}

#[test]
fn virtuoso_is_recognised_and_what_it_cannot_do_is_refused_first() {
    let zero = r#"{"head":{"vars":["count"]},"results":{"bindings":[{"count":{"type":"literal","value":"0"}}]}}"#;
    let server = Server::start(DATA, |number, request| match number {
        0 | 1 => Behaviour::Reply(200, "Server: Virtuoso/07.20\r\n".into(), zero.into()),
        _ if request.text.starts_with("DEFINE") => status(400, "this version has no such pragma"),
        _ => Behaviour::Honest,
    });
    let line = format!("infer rules.srl --endpoint {} {FLAGS}", server.url);
    Folder::with("RULE { :a :b <<( :c :d :e )>> } WHERE { }", "")
        .run(&format!("{line} --target virtuoso"))
        .fails(4, "rules.srl:2");
    assert!(server.requests().is_empty());
    Folder::with(RULES, "")
        .run(&format!("{line} --target standard"))
        .fails(7, "--target virtuoso");
    Folder::with(RULES, "")
        .run(&line)
        .fails(0, "this is Virtuoso, so the queries were rewritten");
    assert_eq!(output(&server), turtle(RESULT));
}

#[test]
fn a_dry_run_prints_the_requests_and_sends_none() {
    let server = honest(DATA);
    let text = Folder::with(RULES, "")
        .run(&format!(
            "infer rules.srl --endpoint {} {FLAGS} --dry-run",
            server.url
        ))
        .success();
    snapshot(&root().join("fixtures/formats"), "dry-run", &text);
    assert!(server.requests().is_empty());
}
