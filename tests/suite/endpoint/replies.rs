//! What is repeated, what is shown, and where requests and credentials go.

use super::server::{Behaviour, Server, status};
use super::{DATA, FLAGS, RESULT, RULES, assert_untouched, honest, output, run};
use crate::support::*;

const NEW_NODES: &str = "RULE { [] :of ?x } WHERE { ?x :p :b }";

#[test]
fn a_failed_run_does_not_wait_for_a_stuck_server_five_times() {
    let mut is_stuck = false;
    let server = Server::start(DATA, move |_, request| {
        is_stuck |= request.is_rule();
        if is_stuck {
            status(504, "")
        } else {
            Behaviour::Honest
        }
    });
    let message = run(&server, RULES).unwrap_err().to_string();
    assert!(message.contains("W0502"), "{message}");
    let requests = server.requests();
    let after_the_rule = requests.iter().skip_while(|request| !request.is_rule());
    let clean_ups = after_the_rule.filter(|request| request.text.starts_with("DROP"));
    assert_eq!(clean_ups.count(), 1);
}

#[test]
fn a_rule_that_timed_out_is_sent_once() {
    for (code, text, may_outlive) in [
        (504, "", true),
        (503, "Query evaluation took too long", false),
        (429, "Operation timed out", false),
        (500, "QueryTimeoutException", false),
    ] {
        let server = Server::start(DATA, move |_, request| {
            if request.is_rule() {
                status(code, text)
            } else {
                Behaviour::Honest
            }
        });
        let message = run(&server, RULES).unwrap_err().to_string();
        assert_eq!(
            server
                .requests()
                .iter()
                .filter(|request| request.is_rule())
                .count(),
            1
        );
        assert_eq!(
            message.contains("W0502") && message.contains(":derived-"),
            may_outlive,
            "{message}"
        );
        assert_untouched(&server);
    }
}

#[test]
fn a_request_that_was_refused_unrun_is_repeated_even_if_it_makes_nodes() {
    for code in [408, 429, 503] {
        let mut is_first = true;
        let server = Server::start(DATA, move |_, request| {
            if request.is_rule() && std::mem::take(&mut is_first) {
                status(code, "busy")
            } else {
                Behaviour::Honest
            }
        });
        assert_eq!(run(&server, NEW_NODES).unwrap(), turtle("[] :of :a ."));
    }
}

#[test]
fn the_cause_in_a_long_error_text_is_kept() {
    let frames = "\tat org.example.Store.run(Store.java:1)\n".repeat(200);
    for text in [
        format!("{} the disk is full", "words ".repeat(500)),
        format!("the disk is full {}", "words ".repeat(500)),
        format!(
            "{}\nFailure\n{frames}Caused by: the disk is full {}\n{frames}",
            "words ".repeat(500),
            "more ".repeat(500)
        ),
        format!(
            "<html><style>{0}</style><h1>the disk is full</h1><script>{0}</script></html>",
            "a{b:c}".repeat(500)
        ),
    ] {
        let server = Server::start(DATA, move |_, request| {
            status(400, &text.replacen("words", &request.text, 1))
        });
        let message = run(&server, RULES).unwrap_err().to_string();
        assert!(
            message.contains("the disk is full") && message.len() < 1000,
            "{message}"
        );
    }
}

#[test]
fn credentials_in_a_url_go_to_that_url_only() {
    for (query, update) in [("ann:one@", ""), ("", "bea:two@"), ("ann:one@", "bea:two@")] {
        let server = honest(DATA);
        let url = |credentials: &str| server.url.replace("//", &format!("//{credentials}"));
        let line = format!(
            "infer rules.srl --endpoint {} --update-endpoint {}/update {FLAGS}",
            url(query),
            url(update)
        );
        Folder::with(RULES, "").run(&line).success();
        for request in server.requests() {
            let sent = request
                .head
                .lines()
                .find_map(|line| line.strip_prefix("authorization: Basic "));
            let (own, encoded) = if request.is_update {
                (update, "YmVhOnR3bw==")
            } else {
                (query, "YW5uOm9uZQ==")
            };
            assert_eq!(sent, (!own.is_empty()).then_some(encoded));
        }
    }
}

#[test]
fn echoed_secrets_are_masked_in_any_spelling_and_nothing_else_is() {
    for (query, header, echo, shown) in [
        (
            "",
            "Cookie: a=s3cret-1; b=s3cret-2",
            "bad s3cret-1, b=s3cret-2",
            "bad ***, ***",
        ),
        (
            "?key=s3cret%2Fa%2Bb",
            "X:y",
            "s3cret%2fa%2Bb, s3cret/a+b or s3cret\\/a+b",
            "***, *** or ***",
        ),
        ("", "X-Key: s3cret/a=", "s3cret%2Fa%3D!", "***!"),
        ("?v=1", "X-Key: 401", "error 1 of 1401", "error *** of 1401"),
    ] {
        let server = Server::start(DATA, move |_, _| status(401, echo));
        let line = format!(
            "infer rules.srl --endpoint {}{query} {FLAGS} --header",
            server.url
        );
        let arguments: Vec<_> = line.split(' ').chain([header]).collect();
        Folder::with(RULES, "")
            .run_with(&arguments)
            .fails(7, &format!("HTTP 401 Unauthorized: {shown}\n"));
    }
}

#[test]
fn a_proxy_is_used_or_refused_but_never_passed_by() {
    let server = honest(DATA);
    let proxy = honest(DATA);
    let infer = |variables: &[(&str, &str)]| {
        let line = format!("infer rules.srl --endpoint {} {FLAGS}", server.url);
        let folder = Folder::with(RULES, "");
        let mut command = command(folder.path(), &line.split(' ').collect::<Vec<_>>());
        command.env_clear().envs(variables.iter().copied());
        finish(command, b"")
    };
    let address = proxy.url.strip_suffix("/sparql").unwrap();
    infer(&[("all_proxy", &address.replace("http", "socks5"))]).fails(2, "`all_proxy`");
    infer(&[("http_proxy", address)]).success();
    assert!(server.requests().is_empty() && output(&proxy) == turtle(RESULT));

    let relayed = proxy.requests().len();
    infer(&[("https_proxy", address), ("HTTP_PROXY", address)]).success();
    infer(&[("http_proxy", address), ("no_proxy", "127.0.0.0/8")]).success();
    assert!(proxy.requests().len() == relayed && output(&server) == turtle(RESULT));
}
