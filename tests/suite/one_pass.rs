//! `--once`, and the rules that need it.

use crate::shacl::{construct, every_route_gives};
use crate::support::*;
use sparule::RuleParser;
use sparule::oxigraph::io::RdfFormat;

const CHAIN: &str = ":a :p :b . :b :p :c . :c :p :d . :d :p :e .";
const STEP: &str = "{ ?x :p ?z } { ?x :p ?y . ?y :p ?z }";

#[test]
fn a_query_sees_what_earlier_ones_added_and_no_more() {
    let text = format!("{PREFIX}INSERT {{ :a :early ?y }} WHERE {{ :a :p ?y }} ;
        INSERT {{ ?x :p ?z }} WHERE {{ ?x :p ?y . ?y :p ?z }} ; INSERT {{ :a :late ?y }} WHERE {{ :a :p ?y }}");
    let program = RuleParser::new()
        .sparql()
        .once()
        .parse_str(&text)
        .unwrap()
        .check()
        .unwrap();
    every_route_gives(
        &program,
        &text,
        CHAIN,
        ":a :early :b ; :p :c ; :late :b, :c . :b :p :d . :c :p :e .",
    );
}

#[test]
fn shacl_rules_make_one_pass_in_their_order() {
    let late = construct("{ $this :late ?y } { $this :p ?y }", "sh:order 2");
    let step = construct("{ $this :p ?z } { $this :p/:p ?z }", "sh:order 1");
    let node = construct("{ $this :part [ a :New ] } { }", "sh:order 3");
    let text = format!(
        "{W3C}:S sh:targetNode :a ; sh:targetClass :New ; sh:rule {late}, {step}, {node} ."
    );
    let parser = RuleParser::new().with_rdf_format(RdfFormat::Turtle).once();
    let program = parser.parse_str(&text).unwrap().check().unwrap();
    every_route_gives(
        &program,
        &text,
        CHAIN,
        ":a :p :c ; :late :b, :c ; :part [ a :New ] .",
    );
}

#[test]
fn every_command_and_an_exported_folder_keep_to_one_pass() {
    let folder = Folder::of(&[
        ("step.rq", &format!("CONSTRUCT {STEP}")),
        ("data.ttl", CHAIN),
        ("r.srl", "RULE { ?x :q ?y } WHERE { ?x :p ?y }"),
    ]);
    folder
        .run("translate step.rq --once --out-dir plan")
        .success();
    assert_eq!(
        folder.triples("infer plan data.ttl"),
        turtle(":a :p :c . :b :p :d . :c :p :e .")
    );
    let question = folder.run_with(&[
        "query", "step.rq", "data.ttl", "--once", "--goal", ":a :p ?y",
    ]);
    assert_eq!(question.success().lines().count(), 3);
    folder
        .run_with(&[
            "why", "step.rq", "data.ttl", "--once", "--triple", ":a :p :d",
        ])
        .fails(1, "");
    folder.run("infer r.srl data.ttl --once").fails(2, "--once");
}

#[test]
fn a_run_that_makes_nodes_for_ever_ends_and_blames_their_rule() {
    for new_node in [
        "{ $this :part [ a :Thing ] } { }",
        "{ $this :part ?part . ?part a :Thing } { BIND(IRI(CONCAT(STR($this), 'x')) AS ?part) }",
        "{ $this :part ?part . ?part a :Thing } { FILTER NOT EXISTS { $this :part [] } BIND(UUID() AS ?part) }",
        "{ $this :part ?part . ?part a :Thing } { VALUES ?end { 'x' 'y' } BIND(IRI(CONCAT(STR($this), ?end)) AS ?part) }",
    ] {
        let shapes = format!(
            ":S sh:targetClass :Thing ; sh:rule :Grow, :Reach .
             :Grow a sh:SPARQLRule ; sh:construct \"CONSTRUCT {new_node}\" .
             :Reach a sh:SPARQLRule ; sh:order 1 ; sh:construct 'CONSTRUCT {{ ?part :of $this }} {{ $this :part ?part }}' ."
        );
        let folder = Folder::of(&[("shapes.ttl", &shapes), ("data.ttl", ":a a :Thing .")]);
        let result = folder.run("infer shapes.ttl data.ttl");
        result.fails(6, ":Grow");
        result.fails(6, "--once");
        assert!(!result.err.contains(":Reach"), "{}", result.err);
        assert!(
            !folder
                .triples("infer shapes.ttl data.ttl --once")
                .is_empty()
        );
    }
}

#[test]
fn a_rule_that_makes_a_node_for_each_link_of_a_long_chain_may_finish() {
    let rule =
        "CONSTRUCT { ?y :copy [] } { ?x :copy [] ; :p ?y FILTER NOT EXISTS { ?y :copy [] } }";
    let links: String = (0..400)
        .map(|number| format!(":n{number} :p :n{} . ", number + 1))
        .collect();
    let folder = Folder::of(&[
        ("copy.rq", rule),
        ("data.ttl", &format!(":n0 :copy :first . {links}")),
    ]);
    assert_eq!(folder.triples("infer copy.rq data.ttl").len(), 400);
}
