//! The ready-made rule sets. `benches/owl.py` compares whole results with another reasoner's.

use crate::fixtures::Case;
use crate::support::*;
use sparule::{Engine, Program, RuleParser};

const VOCABULARY: &str = "PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>";

fn builtin(name: &str) -> Program {
    RuleParser::new()
        .strict()
        .parse_builtin(name)
        .unwrap()
        .check()
        .unwrap()
}

#[test]
fn each_family_of_owl_rules_gives_its_conclusions() {
    let program = builtin("builtin:owl2-rl");
    for path in cases("owl") {
        let case = Case(&path);
        let result = infer(&program, Engine::Memory, case.load("data.ttl"));
        assert_eq!(
            &canonical(case.load("includes.ttl").iter()) - &result,
            Lines::new(),
            "{path:?}"
        );
        assert_eq!(
            result.iter().any(|line| line.contains("violates")),
            path.ends_with("inconsistent"),
            "{path:?}"
        );
        assert!(
            !result.iter().any(|line| line.contains("helper")),
            "{path:?}"
        );
    }
}

#[test]
fn a_chain_or_key_is_applied_or_reported() {
    let program = builtin("builtin:owl2-rl");
    for length in 1..=11 {
        let list = format!("( {} )", ":p ".repeat(length));
        let data = format!(
            "{VOCABULARY} :q owl:propertyChainAxiom {list} . :C owl:hasKey {list} . :a a :C ; :p :a . :b a :C ; :p :a ."
        );
        let result = infer(&program, Engine::Memory, graph(&data));
        let has = |part: &str| result.iter().any(|line| line.contains(part));
        assert_eq!(
            (has("/q> <http://example.org/a>"), has("rule:prp-spo2")),
            (length <= 10, length > 10)
        );
        assert_eq!(
            (has("sameAs"), has("rule:prp-key")),
            (length <= 6, length > 6)
        );
    }
}

#[test]
fn rdfs_works_as_an_argument_and_as_an_import() {
    let data = format!(
        "{VOCABULARY} :p rdfs:subPropertyOf :q . :q rdfs:range :C . :C rdfs:subClassOf :D . :a :p :b, 'text' ."
    );
    let folder = Folder::with("IMPORTS <builtin:rdfs> IMPORTS <builtin:rdfs>", &data);
    for rules in ["builtin:rdfs", "rules.srl"] {
        let finished = folder.run(&format!("infer {rules} data.ttl"));
        assert_eq!(
            (turtle(&finished.out), finished.err),
            (turtle(":a :q :b, 'text' . :b a :C, :D ."), String::new())
        );
    }
    folder.run("infer builtin:owl").fails(2, "builtin:owl2-rl");
}

#[test]
fn the_sources_are_formatted() {
    finish(
        command(
            &root().join("src/frontend/builtin"),
            &["fmt", "--check", "rdfs.srl", "owl2-rl.srl"],
        ),
        b"",
    )
    .success();
}

#[test]
fn a_name_does_not_make_rules_built_in() {
    let rules = format!(
        "{PREFIX}RULE {{ ?x ?q ?y }} WHERE {{ ?x ?p ?y . ?p :under ?q }}
         RULE {{ ?x a :Free }} WHERE {{ ?x a :Task NOT {{ ?x :owner ?y }} }}"
    );
    for name in ["mine", "builtin:rdfs"] {
        let error = RuleParser::new()
            .with_name(name)
            .parse_str(&rules)
            .unwrap()
            .check()
            .unwrap_err();
        assert_eq!(error.kind(), sparule::ErrorKind::Unstratifiable);
    }
}
