//! Shapes that use themselves, or one another many times.

use super::{finds, report};
use crate::support::*;

const PERSON: &str =
    ":P sh:property [ sh:path :name ; sh:minCount 1 ], [ sh:path :knows ; sh:node :P ] .";

#[test]
fn a_recursive_shape_holds_unless_something_fails() {
    let data = ":a :name 1 ; :knows :b . :b :name 1 ; :knows :a . :c :name 1 ; :knows :d . :d :name 1 ; :knows :c, :e .";
    finds(
        &format!("{PERSON} :P sh:targetNode :a, :c ."),
        data,
        "c Node d",
    );
    finds(
        &format!("{PERSON} :S sh:targetNode :a, :c ; sh:not :P ."),
        data,
        "a Not a",
    );
    let either = ":T sh:targetNode :a, :c, :d ; sh:or ([ sh:hasValue :c ] [ sh:path :knows ; sh:minCount 1 ; sh:node :T ]) .";
    finds(either, data, "d Or d");
    let some = ":T sh:targetSubjectsOf :name ; sh:path :knows ; sh:qualifiedValueShape :T ; sh:qualifiedMinCount 1 .";
    finds(
        some,
        &format!("{data} :f :name 1 ; :knows :e ."),
        "f QualifiedMinCount",
    );
}

#[test]
fn a_property_shape_may_hold_itself() {
    let shapes =
        ":Next sh:targetNode :a ; sh:path :next ; sh:nodeKind sh:IRI ; sh:property :Next .";
    finds(
        shapes,
        ":a :next :b . :b :next :c . :c :next :a, 7 .",
        "c NodeKind 7",
    );
}

#[test]
fn a_failure_travels_the_length_of_a_long_chain() {
    let chain: String = (0..20_000)
        .map(|link| format!(":n{link} :name 1 ; :knows :n{} . ", link + 1))
        .collect();
    finds(
        &format!("{PERSON} :P sh:targetNode :n0 ."),
        &chain,
        "n0 Node n1",
    );
}

#[test]
fn a_shape_that_is_used_twice_on_each_of_many_levels_is_no_trouble() {
    let level = |number: usize| {
        format!(
            ":L{number} sh:property [ sh:path :p ; sh:node :L{0} ], [ sh:path :q ; sh:node :L{0} ] . ",
            number + 1
        )
    };
    let shapes =
        (0..200).map(level).collect::<String>() + ":L0 sh:targetNode :a, :b . :L200 sh:class :C .";
    let data = ":a :p :a ; :q :a ; a :C . :b :p :b ; :q :a, :b .";
    finds(&shapes, data, "b Node b, b Node b");

    let report = report(&shapes, data);
    let mut reasons = Vec::from_iter(report.results()[0].details());
    let mut total = 0;
    while let Some(reason) = reasons.pop() {
        total += 1;
        reasons.extend(reason.details());
    }
    assert!((4..=20).contains(&total), "{total}");
}

#[test]
fn recursion_through_negation_is_refused_with_its_cycle() {
    for negation in [
        "sh:not :B",
        "sh:xone (:B [ ])",
        "sh:path :p ; sh:qualifiedValueShape :B ; sh:qualifiedMaxCount 1",
    ] {
        let shapes = format!(":A sh:targetNode :a ; {negation} . :B sh:node :C . :C sh:node :A .");
        Folder::of(&[("shapes.ttl", &shapes)])
            .run("validate --shapes shapes.ttl")
            .fails(4, ":A → not :B → :C → :A");
    }
}

#[test]
fn a_recursive_shape_may_count_its_conforming_values() {
    let shapes = ":Core sh:targetNode :a, :e, :absent ;
        sh:property [ sh:path :knows ; sh:qualifiedValueShape :Core ; sh:qualifiedMinCount 3 ] .";
    // Four know one another. Of those whom `:e` knows, `:f` fails only because `:g` does.
    let data = ":a :knows :b, :c, :d, :g . :b :knows :a, :c, :d . :c :knows :a, :b, :d . :d :knows :a, :b, :c .
        :e :knows :a, :b, :f . :f :knows :a, :b, :g . :g :knows :a .";
    finds(
        shapes,
        data,
        "absent QualifiedMinCount, e QualifiedMinCount",
    );
}
