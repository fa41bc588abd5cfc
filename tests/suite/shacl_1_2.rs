//! What SHACL 1.2 adds to rules. The expected values are worked out from its draft.

use crate::shacl::{construct, gives};
use crate::support::*;

#[test]
fn a_template_takes_the_values_of_its_instance() {
    let template = ":Scale a sh:SPARQLRuleTemplate ;
        sh:parameter [ sh:path :from ], [ sh:path :to ], [ sh:path :by ; sh:optional true ] ;
        sh:construct 'CONSTRUCT { $this $to ?w } { $this $from ?v BIND(?v * COALESCE($by, 1) AS ?w) }' .";
    gives(
        &format!("{template} :S sh:targetNode :a ;
            sh:rule [ a :Scale ; :from :kilos ; :to :grams ; :by 1000 ], [ a :Scale ; :from :grams ; :to :mass ] ."),
        ":a :kilos 2 . :b :kilos 3 .",
        ":a :grams 2000 ; :mass 2000 .",
    );
    let lacking = format!("{template} :S sh:targetNode :a ; sh:rule [ a :Scale ; :from :kilos ] .");
    Folder::of(&[("shapes.ttl", &lacking)])
        .run("check shapes.ttl")
        .fails(4, "one value for <http://example.org/to>");
}

#[test]
fn a_template_needs_no_shape() {
    gives(
        ":Inverse a sh:SPARQLRuleTemplate ; sh:parameter [ sh:path :p ], [ sh:path :q ] ;
            sh:construct 'CONSTRUCT { ?o $q ?s } { ?s $p ?o }' .
         :Children a :Inverse ; :p :parent ; :q :child .
         :Off a :Inverse ; :p :parent ; :q :never ; sh:deactivated true .",
        ":a :parent :b .",
        ":b :child :a .",
    );
}

#[test]
fn a_temporary_triple_is_seen_by_rules_and_is_in_no_result() {
    let weigh = construct(
        "{ $this :grams ?g {| sh:tempTriple true ; :note 1 |} } { $this :kilos ?k BIND(?k * 1000 AS ?g) }",
        "sh:runOnce true",
    );
    let lasting = construct("{ $this :grams 1 } { $this :tiny true }", "");
    let judge = construct(
        "{ $this a :Heavy } { $this :grams ?g FILTER(?g > 1500) }",
        "sh:layer 1",
    );
    gives(
        &format!(":S sh:targetNode :a, :b, :c, :d ; sh:rule {weigh}, {lasting}, {judge} ."),
        ":a :kilos 2 . :b :kilos 1 . :c :tiny true . :d :grams 1600 .",
        ":a a :Heavy . :c :grams 1 . :d a :Heavy .",
    );
}

#[test]
fn derived_values_are_seen_only_by_a_layer_that_expects_them() {
    let shape = ":S sh:targetClass :Box ; sh:property [ sh:path :size ; sh:values [ sh:path :width ] ; sh:defaultValue 9 ]";
    let expecting = construct(
        "{ $this :seen ?n } { $this :size ?n }",
        "sh:expectedPredicate :size",
    );
    let other = construct("{ $this :plain ?n } { $this :size ?n }", "sh:layer 1");
    gives(
        &format!("{shape} ; sh:rule {expecting}, {other} ."),
        ":a a :Box ; :width 2 . :b a :Box . :c a :Box ; :size 5 .",
        ":a :seen 2 . :b :seen 9 . :c :seen 5 ; :plain 5 .",
    );
}

#[test]
fn the_base_graph_has_no_inferred_triple() {
    let grow = construct("{ $this :p :c . :b :p :d } { }", "");
    let read = construct(
        "{ $this :given ?o ; :reached ?r } { GRAPH <urn:graph:base> { $this :p ?o ; :p+ ?r } }",
        "sh:order 1",
    );
    gives(
        &format!(":S sh:targetNode :a ; sh:rule {grow}, {read} ."),
        ":a :p :b . :b :p :e .",
        ":a :p :c ; :given :b ; :reached :b, :e . :b :p :d .",
    );
}
