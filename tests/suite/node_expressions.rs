//! The node expressions of SHACL 1.2, alone and mixed with those of SHACL-AF.

use crate::shacl::gives;
use crate::support::*;

const NAMESPACES: &str = "PREFIX shnex: <http://www.w3.org/ns/shacl-node-expr#> PREFIX sparql: <http://www.w3.org/ns/sparql#>";

const DATA: &str = ":a :child :x, :y, :z . :b :child :z .
    :x :age 7 ; :toy :ball, :kite . :y :age 3 ; :toy :ball . :z :age 5 .";

fn shapes(expression: &str) -> String {
    format!(
        "{NAMESPACES} :S sh:targetNode :a, :b ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :r ; sh:object {expression} ] ."
    )
}

#[track_caller]
fn each_gives(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        gives(&shapes(expression), DATA, expected);
    }
}

#[test]
fn a_slice_counts_for_each_focus_node_and_keeps_the_order() {
    each_gives(&[
        (
            "[ shnex:limit 1 ; shnex:nodes [ shnex:orderBy [ shnex:pathValues :age ] ; shnex:nodes [ shnex:pathValues :child ] ] ]",
            ":a :r :y . :b :r :z .",
        ),
        (
            "[ shnex:offset 1 ; shnex:nodes [ shnex:orderBy [ sh:path :age ] ; shnex:desc true ; shnex:nodes [ sh:path :child ] ] ]",
            ":a :r :z, :y .",
        ),
        (
            "[ shnex:limit 2 ; shnex:nodes [ shnex:concat ((9 8) (1)) ] ]",
            ":a :r 9, 8 . :b :r 9, 8 .",
        ),
        (
            "[ shnex:limit 2 ; shnex:nodes [ shnex:distinct (4 4 2 1) ] ]",
            ":a :r 4, 2 . :b :r 4, 2 .",
        ),
        (
            "[ shnex:findFirst [ sh:maxInclusive 3 ] ; shnex:nodes (4 3 1) ]",
            ":a :r 3 . :b :r 3 .",
        ),
    ]);
}

#[test]
fn a_list_keeps_its_duplicates_until_it_is_told_not_to() {
    let toys =
        "[ shnex:flatMap [ shnex:pathValues :toy ] ; shnex:nodes [ shnex:pathValues :child ] ]";
    each_gives(&[
        (&format!("[ shnex:count {toys} ]"), ":a :r 3 . :b :r 0 ."),
        (
            &format!("[ shnex:count [ shnex:distinct {toys} ] ]"),
            ":a :r 2 . :b :r 0 .",
        ),
        (
            "[ shnex:count [ shnex:pathValues (:child :toy) ] ]",
            ":a :r 2 . :b :r 0 .",
        ),
        (
            "[ shnex:flatMap [ shnex:count [ shnex:pathValues :toy ] ] ; shnex:nodes [ shnex:pathValues :child ] ]",
            ":a :r 2, 1, 0 . :b :r 0 .",
        ),
        ("[ shnex:sum (1 1 2) ]", ":a :r 4 . :b :r 4 ."),
    ]);
}

#[test]
fn tests_and_calls_give_values() {
    each_gives(&[
        (
            "[ shnex:exists [ shnex:pathValues (:child :toy) ] ]",
            ":a :r true . :b :r false .",
        ),
        (
            "[ shnex:matchAll [ sh:path :age ; sh:minInclusive 5 ] ; shnex:nodes [ sh:path :child ] ]",
            ":a :r false . :b :r true .",
        ),
        (
            "[ shnex:if [ sparql:greater-than ([ shnex:count [ sh:path :child ] ] 1) ] ; shnex:then 'many' ; shnex:else 'one' ]",
            ":a :r 'many' . :b :r 'one' .",
        ),
        (
            "[ shnex:remove (:z) ; shnex:nodes [ sh:path :child ] ]",
            ":a :r :x, :y .",
        ),
        (
            "[ sparql:add ([ shnex:max [ sh:path (:child :age) ] ] 1) ]",
            ":a :r 8 . :b :r 6 .",
        ),
    ]);
}

#[test]
fn a_function_may_be_an_expression() {
    let twice = ":twice a sh:ListParameterExpressionFunction ;
        sh:bodyExpression [ sparql:multiply ([ shnex:arg 0 ] 2) ] .";
    let shapes = shapes("[ :twice ([ sh:path (:child :age) ]) ]");
    gives(
        &format!("{shapes} {twice}"),
        DATA,
        ":a :r 14, 6, 10 . :b :r 10 .",
    );
}

#[test]
fn what_is_unknown_or_ambiguous_is_refused() {
    for (expression, message) in [
        ("[ shnex:reverse (1 2) ]", "`shnex:reverse`"),
        (
            "[ shnex:count (1) ; shnex:sum (1) ]",
            "both `count` and `sum`",
        ),
        (
            "[ shnex:pathValues :age ; shnex:focusNode (:x :y) ]",
            "at most one node",
        ),
    ] {
        Folder::of(&[("shapes.ttl", &shapes(expression))])
            .run("check shapes.ttl")
            .fails(4, message);
    }
}
