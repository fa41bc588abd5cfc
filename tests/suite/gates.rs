//! `--deny` and `query --expect`, which let a build fail.

use crate::endpoint::server::{Behaviour, Server};
use crate::support::*;
use sparule::{DeniedWarnings, ErrorKind, Graphs, Reasoner};

const INCONSISTENT: &str = ":Cat owl:disjointWith :Dog . :rex a :Cat, :Dog .";
const LOSSY: &str = "RULE { ?x a :Adult } WHERE { ?x :age ?n FILTER(?n > 17) } RULE { ?x a :Aged } WHERE { ?x :age ?n }";

#[test]
fn a_denied_warning_leaves_the_output_as_it_was() {
    let folder = Folder::of(&[("data.ttl", INCONSISTENT)]);
    folder.write("out.ttl", "before");
    for denied in ["W0406", "w0406", "warnings", "W0404 --deny W0406"] {
        let result = folder.run(&format!(
            "infer builtin:owl2-rl data.ttl -o out.ttl --deny {denied}"
        ));
        result.fails(1, "W0406 is denied");
        result.fails(1, "cax-dw");
        assert_eq!(folder.read("out.ttl"), "before");
    }
    folder
        .run("infer builtin:owl2-rl data.ttl -o out.ttl --deny W0404")
        .fails(0, "W0406");
    assert_ne!(folder.read("out.ttl"), "before");
    for code in ["W9999", "E0101", "all"] {
        folder
            .run(&format!("check builtin:rdfs --deny {code}"))
            .fails(2, code);
    }
}

#[test]
fn every_command_denies_the_warnings_of_its_rules() {
    let folder = Folder::of(&[
        ("r.rq", "CONSTRUCT { ?s :q ?typo } { ?s :p ?o }"),
        ("data.ttl", ":a :p :b ."),
        ("ask.rq", "ASK { }"),
    ]);
    for line in [
        "check r.rq",
        "translate r.rq",
        "explain r.rq",
        "convert r.rq --to srl",
        "infer r.rq data.ttl",
        "query r.rq data.ttl --sparql ask.rq",
    ] {
        folder.run(line).success();
        let result = folder.run(&format!("{line} --deny W0204"));
        result.fails(1, "?typo");
        assert_eq!(result.out, "", "{line}");
    }
    let result = folder.run("check r.rq --json --deny warnings");
    assert!(
        result.code == 1 && result.out.contains("W0204"),
        "{result:?}"
    );
}

#[test]
fn the_warnings_about_data_and_runs_are_denied_too() {
    let folder = Folder::with(LOSSY, ":a :age 'old' .");
    folder.write("broken.ttl", "<urn:a> <urn:p> 1 .\n<urn:a> <urn:p> .\n");
    folder
        .run("infer rules.srl broken.ttl --lenient --deny W0102")
        .fails(1, "W0102");
    for engine in ["memory", "store"] {
        folder
            .run(&format!(
                "infer rules.srl data.ttl --engine {engine} --deny W0404"
            ))
            .fails(1, "W0404");
    }
    folder
        .run_with(&[
            "query",
            "rules.srl",
            "data.ttl",
            "--goal",
            "?x a :Adult",
            "--deny",
            "W0404",
        ])
        .fails(1, "W0404");
}

#[test]
fn a_denied_warning_leaves_a_store_as_it_was() {
    let program = program("RULE { ?n :of ?x . ?x a :Aged } WHERE { ?x :age ?n }");
    let reasoner =
        Reasoner::new(&program).with_denied_warnings(DeniedWarnings::new(["warnings"]).unwrap());
    let data = ":g { :a :age 3 }";
    let graphs = Graphs::new(iri("out"))
        .with_input(iri("g"))
        .with_input(iri("empty"));

    let store = crate::library::store(data);
    assert_eq!(
        reasoner.infer_in_store(&store, &graphs).unwrap_err().kind(),
        ErrorKind::Denied
    );
    assert_eq!(store.len().unwrap(), 1);

    let server = Server::start(data, |_, _| Behaviour::Honest);
    assert_eq!(
        reasoner
            .infer_on_endpoint(&server.endpoint(), &graphs)
            .unwrap_err()
            .kind(),
        ErrorKind::Denied
    );
    assert_eq!(server.store.len().unwrap(), 1);
}

#[test]
fn an_expectation_sets_the_exit_code_and_the_answer_is_printed_either_way() {
    let folder = Folder::with("RULE { ?x :q ?y } WHERE { ?x :p ?y }", ":a :p :b .");
    for (query, has_solution) in [
        ("SELECT * { ?x :q ?y }", true),
        ("SELECT * { :a :q :b }", true),
        ("SELECT * { ?x :q :a }", false),
        ("ASK { :a :q :b }", true),
        ("ASK { :b :q :a }", false),
        ("CONSTRUCT WHERE { ?x :q ?y }", true),
        ("CONSTRUCT WHERE { ?x :r ?y }", false),
    ] {
        folder.write("q.rq", format!("{PREFIX}{query}"));
        let answer = folder.run("query rules.srl data.ttl --sparql q.rq").out;
        for (expectation, is_met) in [("some", has_solution), ("none", !has_solution)] {
            let result = folder.run(&format!(
                "query rules.srl data.ttl --sparql q.rq --expect {expectation}"
            ));
            assert_eq!(
                (result.code, &result.out),
                (i32::from(!is_met), &answer),
                "{query}: {expectation}"
            );
        }
    }
}
