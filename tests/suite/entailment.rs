//! `sh:entailment` and `sh:ruleProcessor` are met or refused.

use crate::shacl::{construct, gives};
use crate::support::*;

const RDFS: &str = ":shapes sh:entailment <http://www.w3.org/ns/entailment/RDFS> .";
const SUBPROPERTY: &str = "<http://www.w3.org/2000/01/rdf-schema#subPropertyOf>";

#[test]
fn rules_see_what_the_regime_entails_and_it_sees_what_they_derive() {
    let data = format!(
        ":heads {SUBPROPERTY} :worksFor . :ann :heads :lab . :Staff rdfs:subClassOf :Person ."
    );
    for more in ["", "sh:runOnce true"] {
        let rule = construct("{ $this a :Staff } {}", more);
        let shapes = format!("{RDFS} :S sh:targetSubjectsOf :worksFor ; sh:rule {rule} .");
        gives(&shapes, &data, ":ann :worksFor :lab ; a :Staff, :Person .");
    }
}

#[test]
fn a_default_sees_all_that_follows_from_the_rules_before_it() {
    let first = construct("{ $this :a 1 } {}", "sh:order 1");
    let default = construct(
        "{ $this a :Lacking } { FILTER NOT EXISTS { $this :c 1 } }",
        "sh:order 2",
    );
    let program = shacl(&format!(
        "{RDFS} :S sh:targetNode :x ; sh:rule {first}, {default} ."
    ));
    let data = format!(":a {SUBPROPERTY} :b . :b {SUBPROPERTY} :c .");
    for engine in ENGINES {
        let expected = turtle(&format!(":a {SUBPROPERTY} :c . :x :a 1 ; :b 1 ; :c 1 ."));
        assert_eq!(
            infer(&program, engine, graph(&data)),
            expected,
            "{engine:?}"
        );
    }
}

#[test]
fn the_owl_regimes_are_owl_2_rl() {
    let rule = construct("{ $this a :Child } {}", "");
    for regime in [
        "entailment/OWL-RDF-Based",
        "entailment/OWL-Direct",
        "owl-profile/RL",
    ] {
        let folder = Folder::new();
        let shapes = format!(
            ":S sh:entailment <http://www.w3.org/ns/{regime}> ; sh:targetSubjectsOf :childOf"
        );
        folder.write("shapes.ttl", format!("{W3C}{shapes} ; sh:rule {rule} ."));
        folder.write(
            "data.ttl",
            format!("{W3C}:parentOf owl:inverseOf :childOf . :a :parentOf :b ."),
        );
        assert!(
            folder
                .triples("infer shapes.ttl data.ttl")
                .is_superset(&turtle(":b :childOf :a ; a :Child ."))
        );
    }
}

#[test]
fn any_other_regime_or_processor_is_refused() {
    let check = |on_shape: &str, on_rule: &str| {
        let rule = construct("{ $this a :Seen } {}", on_rule);
        let folder = Folder::new();
        folder.write(
            "shapes.ttl",
            format!("{W3C}:S sh:targetNode :a ; {on_shape} ; sh:rule {rule} ."),
        );
        folder.run("check shapes.ttl")
    };
    check("sh:entailment sh:Rules", "").success();
    check("sh:entailment <http://www.w3.org/ns/entailment/RIF>", "").fails(4, "sh:entailment");
    check("sh:entailment 'RDFS'", "").fails(4, "sh:entailment");
    check("", "sh:ruleProcessor 'other'").fails(4, "sh:ruleProcessor");
    check("", "sh:ruleProcessor 'other' ; sh:deactivated true").success();
}
