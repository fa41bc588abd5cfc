//! What looks like a rule and does not run gets one warning.

use crate::support::*;

fn triple_rule(shape: &str, predicate: &str) -> String {
    format!(
        "{W3C}{shape} sh:targetSubjectsOf :p ;
            sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate {predicate} ; sh:object true ] ."
    )
}

fn project() -> Folder {
    let folder = Folder::with("RULE { ?y :q ?x } WHERE { ?x :p ?y }", ":a :p :b .");
    folder
        .write("shapes.ttl", triple_rule(":S", ":one"))
        .write("extension.ttl", triple_rule(":T", ":two"));
    folder
}

#[track_caller]
fn warns_once(result: &Finished, parts: &[&str]) {
    for part in parts {
        result.fails(0, part);
    }
    assert_eq!(result.err.matches("warning[").count(), 1, "{}", result.err);
}

#[test]
fn shacl_rules_among_the_data_are_named() {
    let folder = project();
    for line in [
        "infer shapes.ttl extension.ttl data.ttl --rules-as-data",
        "infer shapes.ttl data.ttl extension.ttl",
        "infer rules.srl data.ttl extension.ttl",
        "query rules.srl data.ttl extension.ttl --goal ?x:q?y",
    ] {
        warns_once(
            &folder.run(line),
            &["W0409", "extension.ttl", "1 rule", ":T", "--then"],
        );
    }
}

#[test]
fn rules_that_do_run_may_be_among_the_data_too() {
    let folder = project();
    for line in [
        "infer shapes.ttl",
        "infer shapes.ttl shapes.ttl data.ttl",
        "infer shapes.ttl extension.ttl data.ttl --then extension.ttl",
    ] {
        let result = folder.run(line);
        assert_eq!((result.code, result.err.as_str()), (0, ""), "{line}");
    }
}

#[test]
fn an_import_of_shapes_is_not_cured_by_naming_it_as_data() {
    let folder = project();
    folder.write(
        "shapes.ttl",
        triple_rule(":S", ":one") + ":shapes owl:imports :more .",
    );
    folder.write(
        "more.ttl",
        format!("{W3C}:more a owl:Ontology . :S sh:targetNode :c ."),
    );
    let result = folder.run("infer shapes.ttl data.ttl");
    warns_once(&result, &["W0408", "--import"]);
    assert!(!result.err.contains("to the input"));
    warns_once(
        &folder.run("infer shapes.ttl data.ttl more.ttl"),
        &["W0409", "more.ttl", "shapes"],
    );

    let result = folder.run("infer shapes.ttl data.ttl --import http://example.org/more=more.ttl");
    assert_eq!(
        (turtle(&result.out), result.err),
        (turtle(":a :one true . :c :one true ."), String::new())
    );
}

#[test]
fn swrl_and_spin_rules_are_named() {
    let folder = project();
    for (language, rule) in [
        ("SWRL", ":r <http://www.w3.org/2003/11/swrl#head> () ."),
        ("SPIN", ":C <http://spinrdf.org/spin#rule> [] ."),
    ] {
        folder.write("other.ttl", format!("{PREFIX}{rule}"));
        for rules in ["builtin:owl2-rl", "rules.srl"] {
            warns_once(
                &folder.run(&format!("infer {rules} data.ttl other.ttl")),
                &["other.ttl", language, "SRL"],
            );
        }
    }
}

#[test]
fn axioms_outside_owl_2_rl_are_named() {
    let run = |rules: &str, axiom: &str| {
        let folder = Folder::new();
        folder.write(
            "ontology.ttl",
            format!("{W3C}:C rdfs:subClassOf [ owl:onProperty :p ; {axiom} ] ."),
        );
        folder.run(&format!("infer {rules} ontology.ttl"))
    };
    for (axiom, name) in [
        ("owl:hasSelf true", "owl:hasSelf"),
        ("owl:cardinality 1", "owl:cardinality"),
        ("owl:minCardinality 1", "owl:minCardinality"),
        ("owl:maxCardinality 2", "owl:maxCardinality"),
        (
            "owl:allValuesFrom [ owl:onDatatype xsd:int ; owl:withRestrictions () ]",
            "owl:withRestrictions",
        ),
    ] {
        warns_once(
            &run("builtin:owl2-rl", axiom),
            &["W0410", "ontology.ttl", name],
        );
        assert_eq!(run("builtin:rdfs", axiom).err, "");
    }
    assert_eq!(run("builtin:owl2-rl", "owl:maxCardinality 1").err, "");
}

#[test]
fn graph_names_that_a_dataset_format_could_have_kept_are_missed() {
    let folder = project();
    folder
        .write("in.trig", "<urn:g> { <urn:a> <urn:p> <urn:b> }")
        .write("in.nq", "<urn:a> <urn:p> <urn:b> <urn:g> .");
    for input in ["in.trig", "in.nq"] {
        warns_once(
            &folder.run(&format!("infer rules.srl {input} --all --format nq")),
            &["W0411", input],
        );
        assert_eq!(
            folder
                .run(&format!("infer rules.srl {input} --all --format nt"))
                .err,
            ""
        );
        assert_eq!(
            folder
                .run(&format!("infer rules.srl {input} --format nq"))
                .err,
            ""
        );
    }
    assert_eq!(
        folder
            .run("infer rules.srl data.ttl --all --format trig")
            .err,
        ""
    );
}
