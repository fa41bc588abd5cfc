//! The conditions of rules can have the shapes that a validation can.

use crate::shacl::gives;
use crate::support::*;

const MARK: &str = "a sh:TripleRule ; sh:subject sh:this ; sh:predicate :is ; sh:object :sound";
const CHAIN: &str =
    ":Chain sh:property [ sh:path :name ; sh:minCount 1 ], [ sh:path :next ; sh:node :Chain ] .";
const LINKS: &str = ":a a :Link ; :name 'a' ; :next :b . :b a :Link ; :name 'b' ; :next :a .
    :c a :Link ; :name 'c' ; :next :d . :d :name 'd' ; :next :e . :f a :Link .";

fn rule(more: &str) -> String {
    format!(":S sh:targetClass :Link ; sh:rule [ {MARK} ; {more} ] .")
}

#[test]
fn a_recursive_condition_holds_unless_something_fails() {
    let plain = rule("sh:condition :Chain");
    gives(
        &format!("{CHAIN} {plain}"),
        LINKS,
        ":a :is :sound . :b :is :sound .",
    );
    let negated = rule("sh:condition [ sh:not :Chain ]");
    gives(
        &format!("{CHAIN} {negated}"),
        LINKS,
        ":c :is :sound . :f :is :sound .",
    );
    let own_cycle = rule("sh:condition :Loop");
    let shape = ":Loop sh:node :Loop ; sh:property [ sh:path :name ; sh:hasValue 'c' ] .";
    gives(&format!("{shape} {own_cycle}"), LINKS, ":c :is :sound .");
}

#[test]
fn a_focus_node_that_a_rule_brings_is_tested_too() {
    let typing = ":T sh:targetObjectsOf :next ; sh:rule [ a sh:TripleRule ;
        sh:subject sh:this ; sh:predicate rdf:type ; sh:object :Link ] .";
    gives(
        &format!(
            "{CHAIN} {typing} {}",
            rule("sh:condition [ sh:not :Chain ]")
        ),
        LINKS,
        ":d a :Link . :e a :Link . :c :is :sound . :d :is :sound . :e :is :sound . :f :is :sound .",
    );
}

#[test]
fn a_recursive_condition_sees_what_earlier_layers_infer_and_refuses_what_its_own_might() {
    let naming = ":N sh:targetNode :e ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :name ; sh:object 'e' ] .";
    gives(
        &format!(
            "{CHAIN} {naming} {}",
            rule("sh:condition :Chain ; sh:layer 1")
        ),
        LINKS,
        ":e :name 'e' . :a :is :sound . :b :is :sound . :c :is :sound .",
    );
    let together = format!("{CHAIN} {naming} {}", rule("sh:condition :Chain"));
    Folder::of(&[("shapes.ttl", &together)])
        .run("check shapes.ttl")
        .fails(4, "may change which nodes conform");

    let apart = format!("{CHAIN} {}", rule("sh:condition :Chain"));
    let folder = Folder::of(&[
        ("shapes.ttl", &apart),
        ("more.srl", "RULE { ?x :next ?y } WHERE { ?y :previous ?x }"),
    ]);
    folder
        .run("check shapes.ttl --with more.srl")
        .fails(4, "may change which nodes conform");
}

#[test]
fn a_condition_may_use_a_shape_twice_on_each_of_many_levels() {
    let mut shapes =
        rule("sh:condition :L0") + ":L20 sh:property [ sh:path :name ; sh:minCount 1 ] .";
    for level in 0..20 {
        let next = level + 1;
        shapes += &format!(":L{level} sh:or ( :L{next} [ sh:node :L{next} ] ) .");
    }
    gives(
        &shapes,
        LINKS,
        ":a :is :sound . :b :is :sound . :c :is :sound .",
    );
}

#[test]
fn a_recursive_condition_survives_export_and_conversion() {
    let shapes = format!("{CHAIN} {}", rule("sh:condition :Chain"));
    let folder = Folder::of(&[("shapes.ttl", &shapes), ("data.ttl", LINKS)]);
    folder
        .run("translate shapes.ttl --out-dir queries")
        .success();
    folder.write(
        "rules.srl",
        folder.run("convert shapes.ttl --to srl").success(),
    );
    for rules in ["queries", "rules.srl"] {
        let inferred = folder.triples(&format!("infer {rules} data.ttl"));
        assert_eq!(
            inferred,
            turtle(":a :is :sound . :b :is :sound ."),
            "{rules}"
        );
    }
}
