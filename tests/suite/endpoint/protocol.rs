//! The SPARQL protocol, as real servers speak it.

use super::server::{Behaviour, Request, Server, status};
use super::{DATA, RESULT, RULES, honest, output, run, scratch_graphs};
use crate::support::*;
use md5::{Digest, Md5};
use sparule::oxigraph::model::Quad;
use sparule::{Endpoint, Graphs, Reasoner};
use std::sync::{Arc, OnceLock};

const NEPTUNE_TIMEOUT: &str = r#"{"requestId":"1","code":"TimeLimitExceededException","detailedMessage":"Operation terminated (deadline exceeded)"}"#;

fn run_at(endpoint: &Endpoint) -> Result<sparule::Statistics, sparule::Error> {
    let graphs = Graphs::new(iri("out")).with_input(iri("g")).replace();
    Reasoner::new(&program(RULES)).infer_on_endpoint(endpoint, &graphs)
}

fn is_form(request: &Request) -> bool {
    request.header("content-type") == Some("application/x-www-form-urlencoded")
}

#[test]
fn a_large_update_is_no_form_unless_the_server_takes_nothing_else() {
    let facts = format!(":a :note '{}' . [] :p :e .", "x".repeat(300_000));
    let limits_forms: fn(&Request) -> bool =
        |request| is_form(request) && request.body.len() > 200_000;
    for refuses in [limits_forms, |request| !is_form(request)] {
        let server = Server::start(DATA, move |_, request| {
            if refuses(request) {
                status(500, "no")
            } else {
                Behaviour::Honest
            }
        });
        assert_eq!(
            run(&server, &format!("DATA {{ {facts} }}")).unwrap(),
            turtle(&facts)
        );
    }
}

#[test]
fn the_parameters_of_a_url_go_where_the_server_wants_them() {
    let in_url: fn(&Request) -> bool =
        |request| request.head.starts_with("POST /sparql?key=a%26b ");
    let in_form: fn(&Request) -> bool =
        |request| request.head.starts_with("POST /sparql ") && request.body.ends_with("&key=a%26b");
    for is_right in [in_url, in_form] {
        let server = Server::start(DATA, move |_, request| {
            if is_right(request) {
                Behaviour::Honest
            } else {
                status(400, "no")
            }
        });
        run_at(
            &Endpoint::new(&format!("{}?key=a%26b", server.url))
                .unwrap()
                .without_proxy(),
        )
        .unwrap();
        assert_eq!(output(&server), turtle(RESULT));
        let refused = server
            .requests()
            .into_iter()
            .filter(|request| !is_right(request));
        assert!(refused.count() <= 2);
    }
}

#[test]
fn a_result_elsewhere_is_fetched_without_credentials() {
    let elsewhere = Server::start("", |_, _| status(200, "<urn:a> <urn:p> <urn:b> ."));
    let location = format!("Location: {}\r\n", elsewhere.url);
    let server = Server::start("<urn:a> <urn:p> <urn:b> .", move |_, request| {
        if request.text.contains("CONSTRUCT") {
            Behaviour::Reply(303, location.clone(), String::new())
        } else {
            Behaviour::Honest
        }
    });
    let endpoint = server
        .endpoint()
        .with_basic_auth("ann", "secret")
        .unwrap()
        .with_header("X-Key", "hidden")
        .unwrap();
    let (graph, _) = Reasoner::new(&program("SYMMETRIC(<urn:p>)"))
        .pull(&endpoint, &[])
        .unwrap();
    assert_eq!(graph.len(), 1);
    let [fetch] = &elsewhere.requests()[..] else {
        panic!()
    };
    assert!(fetch.head.starts_with("GET "), "{}", fetch.head);
    assert_eq!(
        [fetch.header("authorization"), fetch.header("x-key")],
        [None, None]
    );
}

/// Whether a request answers the challenge with this nonce, as RFC 7616 has it.
fn has_digest(request: &Request, nonce: &str) -> bool {
    let Some(fields) = request
        .header("authorization")
        .and_then(|value| value.strip_prefix("Digest "))
    else {
        return false;
    };
    let field = |name: &str| {
        let value = fields
            .split(", ")
            .find_map(|field| field.strip_prefix(name)?.strip_prefix('='));
        value.unwrap().trim_matches('"')
    };
    let hash = |parts: &[&str]| hex::encode(Md5::digest(parts.join(":")));
    let secret = hash(&["ann", "store", "secret"]);
    field("response")
        == hash(&[
            &secret,
            nonce,
            field("nc"),
            field("cnonce"),
            "auth",
            &hash(&["POST", "/sparql"]),
        ])
}

#[test]
fn digest_is_used_where_it_is_asked_for_even_if_the_nonce_changes() {
    for (password, answers_basic) in [("secret", true), ("secret", false), ("wrong", true)] {
        let server = Server::start(DATA, move |number, request| {
            let nonce = if number < 6 { "first" } else { "second" };
            let is_basic = request
                .header("authorization")
                .is_some_and(|value| value.starts_with("Basic"));
            if has_digest(request, nonce) {
                Behaviour::Honest
            } else if is_basic && !answers_basic {
                status(401, "")
            } else {
                let challenge = format!(
                    "WWW-Authenticate: Digest realm=\"store\", nonce=\"{nonce}\", qop=\"auth\"\r\n"
                );
                Behaviour::Reply(401, challenge, String::new())
            }
        });
        let outcome = run_at(&server.endpoint().with_basic_auth("ann", password).unwrap());
        if password == "secret" {
            outcome.unwrap();
            assert_eq!(output(&server), turtle(RESULT));
        } else {
            assert!(outcome.unwrap_err().to_string().contains("401"));
            assert_eq!(server.requests().len(), 3);
        }
    }
}

#[test]
fn a_rule_that_runs_out_of_time_on_neptune_is_sent_once() {
    for (code, start) in [(500, ""), (200, "[{\"type\":\"Up\n")] {
        let server = Server::start(DATA, move |_, request| {
            if request.is_rule() {
                status(code, &format!("{start}{NEPTUNE_TIMEOUT}"))
            } else {
                Behaviour::Honest
            }
        });
        let error = run(&server, "RULE { ?x :q ?y } WHERE { ?x :p ?y }")
            .unwrap_err()
            .to_string();
        assert!(error.contains("raise the time limit"), "{error}");
        assert_eq!(
            server
                .requests()
                .iter()
                .filter(|request| request.is_rule())
                .count(),
            1
        );
    }
}

#[test]
fn data_that_looks_like_an_error_is_none() {
    let server = honest(&format!(":a :p '{NEPTUNE_TIMEOUT}' ."));
    let (graph, _) = Reasoner::new(&program(RULES))
        .pull(&server.endpoint(), &[])
        .unwrap();
    assert_eq!(graph.len(), 1);
}

#[test]
fn nothing_can_be_left_where_every_update_was_refused() {
    let server = Server::start(DATA, |_, request| {
        if request.is_update {
            status(403, "no")
        } else {
            Behaviour::Honest
        }
    });
    let error = run(&server, RULES).unwrap_err();
    assert_eq!(
        Vec::from_iter(
            error
                .diagnostics()
                .iter()
                .map(|diagnostic| diagnostic.code())
        ),
        ["E0504"]
    );
}

#[test]
fn a_missing_count_is_taken_for_none_only_if_there_is_nothing_to_count() {
    let options = |quirk: fn(&str) -> String| super::Options {
        quirk: Some(quirk),
        ..super::Options::default()
    };
    let without_zeros = options(|text| {
        text.replace(
            "(COUNT(*) AS ?count)",
            "(IF(COUNT(*) > 0, COUNT(*), 1 / 0) AS ?count)",
        )
    });
    let server = Server::with_options(":g { :a :p :b }", without_zeros, |_, _| Behaviour::Honest);
    assert_eq!(run(&server, RULES).unwrap(), Lines::new());

    let without_counts =
        options(|text| text.replace("(COUNT(*) AS ?count)", "(SAMPLE(?no) AS ?count)"));
    let server = Server::with_options(DATA, without_counts, |_, _| Behaviour::Honest);
    assert!(
        run(&server, RULES)
            .unwrap_err()
            .to_string()
            .contains("no number for ?count")
    );
}

#[test]
fn a_run_leaves_alone_what_another_has_published_just_before() {
    let store = Arc::new(OnceLock::<sparule::oxigraph::store::Store>::new());
    let shared = Arc::clone(&store);
    let server = Server::start(":g { :a :p :b . :b :p :c }", move |_, request| {
        if request.is_update && request.text.contains(":out ") && request.text.contains("derived") {
            let other = Quad::new(iri("other"), iri("p"), iri("run"), iri("out"));
            shared.get().unwrap().insert(&other).unwrap();
        }
        Behaviour::Honest
    });
    store.set(server.store.clone()).ok().unwrap();
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let error = Reasoner::new(&program(RULES))
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap_err();
    assert!(
        error.to_string().contains("another client filled it"),
        "{error}"
    );
    assert_eq!(
        (output(&server), scratch_graphs(&server)),
        (turtle(":other :p :run ."), Vec::new())
    );
}
