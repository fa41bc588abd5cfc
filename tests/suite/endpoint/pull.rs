//! Inference here, on what an endpoint sends.

use super::server::{Behaviour, Options, Server};
use crate::fixtures::Case;
use crate::random::for_samples;
use crate::support::*;
use sparule::oxigraph::model::GraphName;
use sparule::{Engine, Reasoner};

fn cutting(trig: &str, most_triples: Option<usize>) -> Server {
    let options = Options {
        most_triples,
        ..Options::default()
    };
    Server::with_options(trig, options, |_, request| {
        assert!(!request.is_update);
        Behaviour::Honest
    })
}

fn pull(server: &Server, rules: &str, flags: &str) -> Finished {
    Folder::with(rules, "").run(&format!(
        "infer rules.srl --endpoint {} --pull{flags}",
        server.url
    ))
}

#[test]
fn fixtures_pass() {
    for path in cases("rules")
        .iter()
        .filter(|path| Case(path).suits_a_store())
    {
        let case = Case(path);
        let server = cutting("", None);
        server
            .store
            .extend(
                case.load("data.ttl")
                    .iter()
                    .map(|triple| triple.in_graph(GraphName::DefaultGraph)),
            )
            .unwrap();
        let (input, _) = Reasoner::new(&case.program())
            .pull(&server.endpoint(), &[])
            .unwrap();
        assert_eq!(
            infer(&case.program(), Engine::Memory, input),
            case.expected(),
            "{path:?}"
        );
    }
}

#[test]
fn random_rules_give_the_same_from_pages_of_overlapping_graphs() {
    let server = cutting("", Some(6));
    for_samples(150, |sample, program, context| {
        let input = graph(&sample.data_text());
        server.store.clear().unwrap();
        for (number, triple) in input.iter().enumerate() {
            let names = [&["g"][..], &["h"], &["g", "h"]][number % 3];
            server
                .store
                .extend(names.iter().map(|name| triple.clone().in_graph(iri(name))))
                .unwrap();
        }
        let (pulled, _) = Reasoner::new(program)
            .pull(&server.endpoint(), &[iri("g"), iri("h")])
            .unwrap();
        assert_eq!(
            infer(program, Engine::Memory, pulled),
            infer(program, Engine::Memory, input),
            "{context}"
        );
    });
}

#[test]
fn pages_are_sorted_only_if_they_miss_triples() {
    let data = ":a :p 1, 2, 3, 4, 5, 6, 7 .";
    let rules = "RULE { ?x :q ?y } WHERE { ?x :p ?y }";
    let skips_nothing = |text: &str| {
        if text.contains("ORDER BY") {
            text.into()
        } else {
            text.replace("OFFSET", "#")
        }
    };
    for quirk in [None, Some(skips_nothing as fn(&str) -> String)] {
        let options = Options {
            most_triples: Some(3),
            quirk,
            ..Options::default()
        };
        let server = Server::with_options(data, options, |_, _| Behaviour::Honest);
        assert_eq!(
            turtle(&pull(&server, rules, "").success()),
            turtle(&data.replace(":p", ":q"))
        );
        assert_eq!(
            server
                .requests()
                .iter()
                .any(|request| request.text.contains("ORDER BY")),
            quirk.is_some()
        );
    }
}

#[test]
fn only_what_matters_is_fetched() {
    let server = cutting(":a a :C, :D ; :p :b ; :q :c ; :r :b, :d .", None);
    let rules = "RULE { ?x :r ?y . ?x :s ?y } WHERE { ?x a :C ; :p ?y }";
    assert_eq!(
        turtle(&pull(&server, rules, "").success()),
        turtle(":a :s :b .")
    );
    assert_eq!(
        turtle(&pull(&server, rules, " --all").success()),
        turtle(":a a :C ; :p :b ; :r :b, :d ; :s :b .")
    );
    pull(&server, rules, " --graph urn:typo").fails(0, "<urn:typo> is empty");
    pull(&server, rules, " --into urn:out").fails(2, "--into");
}

#[test]
fn blank_nodes_come_in_one_reply_or_not_at_all() {
    let data = ":a :p _:b . _:b :p _:c . _:c :q <<( _:b :p :a )>> . :d :q 1, 2, 3, 4, 5, 6, 7 .";
    let rules = "RULE { ?x :r ?y } WHERE { ?x :p/:p/:q <<( ?b :p ?y )>> . ?x :p ?b }";
    assert_eq!(
        turtle(&pull(&cutting(data, Some(3)), rules, "").success()),
        turtle(":a :r :a .")
    );
    for most in [0, 1, 2] {
        let finished = pull(&cutting(data, Some(most)), rules, "");
        assert_eq!(finished.out, "");
        finished.fails(7, "counts 10 triples");
    }
}
