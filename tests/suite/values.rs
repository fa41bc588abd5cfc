//! Values and errors on both engines, and the queries that Oxigraph cannot be asked about.

use crate::random::queries::{in_memory, rows};
use crate::support::*;
use sparule::Reasoner;

/// The text of each warning about lost solutions, which must be the same on both engines.
fn losses(rules: &str, data: &str) -> Vec<String> {
    let [memory, store] = ENGINES.map(|engine| {
        let inference = Reasoner::new(&program(rules))
            .with_engine(engine)
            .infer(graph(data))
            .unwrap();
        let warnings = inference
            .statistics()
            .warnings()
            .iter()
            .filter(|warning| warning.code() == "W0404");
        warnings.map(ToString::to_string).collect::<Vec<_>>()
    });
    assert_eq!(memory, store);
    memory
}

#[test]
fn a_warning_names_the_expression_that_lost_solutions_and_an_example() {
    let data = ":a a :Item ; :price 2 ; :in :shop . :b a :Item ; :price 'two' ; :in :shop . :c :price 'many' .";
    for (body, expression) in [
        ("?x a :Item ; :price ?p SET(?d := ?p * 2)", "`?p * 2`"),
        ("?x :price ?p SET(?d := ?p * 2) ?x a :Item", "`?p * 2`"),
        (
            "?x a :Item ; :price ?p SET(?d := ?p * 2) SET(?e := ?p + 1) FILTER(?p > 0)",
            "`?p * 2`",
        ),
        (
            "GROUP BY ?s { ?x :in ?s ; :price ?p } [ ?n := COUNT(*), ?d := SUM(?p) ]",
            "`SUM(?p)`",
        ),
        (
            "GROUP BY ?s { ?x :in ?s ; :price ?p SET(?q := -?p) } [ ?d := SUM(?q) ]",
            "`-?p`",
        ),
    ] {
        let found = losses(
            &format!("RULE {{ :all :have ?d }} WHERE {{ {body} }}"),
            data,
        );
        assert!(
            matches!(&found[..], [only] if only.contains(expression) && only.contains(r#"?p = "two""#)),
            "{body}: {found:?}"
        );
    }
}

#[test]
fn a_filter_is_named_only_if_it_fails_on_all_that_it_sees() {
    let rules = |body| format!("RULE {{ ?x a :Late }} WHERE {{ {body} }}");
    let data = ":a a :Task ; :due '2020' . :b :due 2020 .";
    for body in [
        "?x :due ?d FILTER(?d > 2000) ?x a :Task",
        "?x a :Task NOT { ?x :due ?d FILTER(?d > 2000) }",
    ] {
        let found = losses(&rules(body), data);
        assert!(
            matches!(&found[..], [only] if only.contains("`?d > 2000` is an error for every solution")),
            "{found:?}"
        );
    }
    assert_eq!(
        losses(&rules("?x :due ?d FILTER(?d > 3000)"), data),
        [""; 0]
    );
}

#[test]
fn rows_that_the_rule_excludes_anyway_are_no_loss() {
    let data = ":a a :Item ; :price 2 . :c :price 'many' .";
    for body in [
        "?x :price ?p SET(?d := ?p * 2) ?x a :Item",
        "?x :price ?p SET(?d := ?p * 2) FILTER(isNumeric(?p))",
        "?x :price ?p SET(?d := ?p * 2) NOT { ?x :price 'many' }",
        "?x a :Item GROUP BY ?x { ?x :price ?p } [ ?d := SUM(?p) ]",
        "GROUP { ?x :weight ?w } [ ?d := MIN(?w) ]",
    ] {
        assert_eq!(
            losses(
                &format!("RULE {{ :all :have ?d }} WHERE {{ {body} }}"),
                data
            ),
            [""; 0],
            "{body}"
        );
    }
}

#[test]
fn check_warns_of_what_must_always_fail() {
    for (test, is_doubtful) in [
        ("REGEX(?t, '(')", true),
        ("REGEX(?t, 'a', 'z')", true),
        ("REPLACE(?t, 'a', '$') = ''", true),
        ("?t = 1 / 0", true),
        ("REGEX(?t, 'a', 'i')", false),
    ] {
        let program = program(&format!(
            "RULE {{ ?x a :C }} WHERE {{ ?x :text ?t FILTER({test}) }}"
        ));
        assert_eq!(
            program
                .warnings()
                .iter()
                .any(|warning| warning.code() == "W0203"),
            is_doubtful,
            "{test}"
        );
    }
}

#[test]
fn both_engines_compute_what_the_specification_says() {
    for (expression, value) in [
        ("0 / 19.99", "'0'^^xsd:decimal"),
        ("ROUND(1 / 3 * 119.5)", "'40'^^xsd:decimal"),
        ("REPLACE('a b', '(a) (b)', '$2_$1')", "'b_a'"),
        ("9223372036854775807 + 1", "9223372036854775808"),
        ("-2.5 * 4", "'-10'^^xsd:decimal"),
        ("false < true", "true"),
    ] {
        let program = program(&format!(
            "RULE {{ :a :is ?v }} WHERE {{ SET(?v := {expression}) }}"
        ));
        for engine in ENGINES {
            assert_eq!(
                infer(&program, engine, graph("")),
                turtle(&format!(":a :is {value} .")),
                "{expression}"
            );
        }
    }
}

#[test]
fn queries_on_which_oxigraph_departs_from_the_specification() {
    let data = ":a :p :b ; :q :b ; :n 1 . :b :p :c .";
    for (query, expected) in [
        ("SELECT ?x { :a :p|:q ?x }", &["?x=:b", "?x=:b"][..]),
        ("SELECT ?x { :nowhere :p* ?x }", &["?x=:nowhere"]),
        (
            "SELECT (MAX(?n) AS ?m) { ?x :p ?y OPTIONAL { ?x :n ?n } }",
            &["?m=1"],
        ),
        (
            "SELECT ?x { ?x :p ?y FILTER EXISTS { ?x :p ?z MINUS { ?z :p :c } } }",
            &["?x=:b"],
        ),
        (
            "SELECT ?x { ?x :p ?y FILTER EXISTS { ?x :p ?z OPTIONAL { ?x :n ?n } FILTER(!BOUND(?n)) } }",
            &["?x=:b"],
        ),
        (
            "SELECT ?x { ?x :n ?n FILTER NOT EXISTS { ?x :p <<( ?n :p :b )>> } }",
            &["?x=:a"],
        ),
        (
            "SELECT (10 - 3 - 2 AS ?d) (24 / 4 / 2 * 2 = 6 AS ?q) (10 -3 +2 AS ?s) { }",
            &["?d=5 ?q=true ?s=9"],
        ),
    ] {
        let short = |row: &String| {
            let row = row
                .replace("<http://example.org/", ":")
                .replace("^^<http://www.w3.org/2001/XMLSchema#", "");
            row.replace("integer>", "")
                .replace("boolean>", "")
                .replace(['>', '"'], "")
        };
        let found = rows(in_memory(graph(data), &format!("{PREFIX}{query}"))).unwrap();
        assert_eq!(
            found.iter().map(short).collect::<Vec<_>>(),
            expected,
            "{query}"
        );
    }
}

#[test]
fn a_query_sees_the_given_time() {
    let folder = Folder::with("", "");
    folder.write("q.rq", "SELECT (YEAR(NOW()) AS ?year) { }");
    let out = folder
        .run("query rules.srl data.ttl --sparql q.rq --now 1999-01-01T00:00:00Z")
        .success();
    assert!(out.contains("1999"), "{out}");
}
