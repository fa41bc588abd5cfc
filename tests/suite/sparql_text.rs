//! What our parser of SPARQL accepts and says, and the functions that rules for Jena call.

use crate::shacl::every_route_gives;
use crate::support::*;
use sparule::{Diagnostic, Error, Program, Reasoner, RuleParser, Translator};

const JENA: &str = "PREFIX list: <http://jena.apache.org/ARQ/list#> PREFIX apf: <http://jena.apache.org/ARQ/property#>
PREFIX afn: <http://jena.apache.org/ARQ/function#> PREFIX fn: <http://www.w3.org/2005/xpath-functions#> ";

fn checked(query: &str) -> Result<Program, Error> {
    let text = format!("{JENA}{PREFIX}{query}");
    RuleParser::new().sparql().parse_str(&text)?.check()
}

#[track_caller]
fn gives(query: &str, data: &str, expected: &str) {
    let program = checked(query).unwrap_or_else(|error| panic!("{error}"));
    every_route_gives(&program, query, data, expected);
}

/// The part of a query of one line that a diagnostic points at.
fn place<'q>(diagnostic: &Diagnostic, query: &'q str) -> &'q str {
    let location = diagnostic.location().unwrap();
    &query[location.column() - 1..location.end().1 - 1]
}

#[test]
fn valid_queries_that_other_parsers_refuse_are_run() {
    let data = ":a :v 1, 3 . :b :v 8 .";
    for (query, expected) in [
        (
            "CONSTRUCT { ?s :half ?m } { SELECT ?s (SUM(?v) AS ?t) (?t / 2 AS ?m) { ?s :v ?v } GROUP BY ?s }",
            ":a :half '2'^^xsd:decimal . :b :half '4'^^xsd:decimal .",
        ),
        (
            "CONSTRUCT { ?s a :Many } { ?s :v ?v } GROUP BY ?s HAVING(COUNT(*) > 1)",
            ":a a :Many .",
        ),
        (
            "CONSTRUCT { ?k :n ?n } { SELECT ?k (COUNT(*) AS ?n) { ?s :v ?v } GROUP BY (?s AS ?k) }",
            ":a :n 2 . :b :n 1 .",
        ),
        (
            "construct { ?s :big TRUE } where { ?s :v ?v filter(?v > 5 && True) }",
            ":b :big true .",
        ),
        (
            "CONSTRUCT { :b :w ?w } { :b :v ?v BIND(?v -3 - 2 AS ?w) }",
            ":b :w 3 .",
        ),
    ] {
        gives(query, data, expected);
    }
}

#[test]
fn an_error_names_its_cause_and_its_place() {
    for (query, cause, at) in [
        (
            "CONSTRUCT { ?s :n ?n } { SELECT ?s ?l (COUNT(*) AS ?n) { ?s :p ?l } GROUP BY ?s }",
            "?l",
            "?l",
        ),
        (
            "CONSTRUCT { ?s :n ?n } { SELECT * { ?s :p ?n } GROUP BY ?s }",
            "*",
            "*",
        ),
        (
            "CONSTRUCT { ?s :n ?n } { ?s :p ?n BIND(1 AS ?n) }",
            "?n",
            "?n",
        ),
        (
            "CONSTRUCT { ?s :n ?n } { ?s :p ?n FILTER(SUM(?n) > 1) }",
            "aggregate",
            "SUM(?n)",
        ),
        ("CONSTRUCT { ?s :n ?n } { ?s ex:p ?n }", "`ex:`", "ex:p"),
        (
            "CONSTRUCT { ?s :n ?n } { VALUES (?s ?n) { (:a) } }",
            "2",
            "(:a)",
        ),
        (
            "CONSTRUCT { ?s :n ?n } { _:x :p ?n OPTIONAL { _:x :q ?s } }",
            "_:x",
            "_:x",
        ),
        (
            "CONSTRUCT { ?s :n ?n } { GRAPH <urn:sparule:base> { ?s :p ?n } }",
            "cannot read a graph",
            "GRAPH",
        ),
        ("DELETE WHERE { ?s :p ?n }", "`DELETE`", "DELETE"),
        (
            "CONSTRUCT { ?s :n ?m } { ?s :p ?n BIND(afn:eval(?n) AS ?m) }",
            "<http://jena.apache.org/ARQ/function#eval>",
            "afn:eval",
        ),
        (
            "CONSTRUCT { ?s :n ?n } { ?n apf:concat ?s }",
            "property#concat>",
            "?n apf:concat ?s",
        ),
    ] {
        let error = checked(query).expect_err(query);
        let first = &error.diagnostics()[0];
        assert!(
            first.message().contains(cause) && place(first, query) == at,
            "{error}"
        );
    }
}

#[test]
fn a_variable_that_nothing_binds_gets_a_warning() {
    for (query, expected) in [
        (
            "CONSTRUCT { ?s :label ?nmae } { ?s :name ?name }",
            &["?nmae"][..],
        ),
        (
            "CONSTRUCT { ?s :label ?name } { ?s :name ?name FILTER(?nmae != '') }",
            &["?nmae"],
        ),
        (
            "CONSTRUCT { ?s :n ?n } { SELECT ?s (COUNT(*) AS ?n) { ?s :p [] } GROUP BY ?s HAVING(?n > 1) }",
            &["?n"],
        ),
        (
            "CONSTRUCT { ?s :q ?o } { { SELECT ?s { ?s :p ?o } } }",
            &["?o"],
        ),
        (
            "CONSTRUCT { ?s :q ?o } { ?s a :C OPTIONAL { ?s :p ?o } FILTER NOT EXISTS { ?x :p ?y FILTER(?x = ?s) } }",
            &[],
        ),
        (
            "CONSTRUCT { ?s :q ?o } { ?s a :C BIND(IF(?s = :a, 1, ?unbound) AS ?o) }",
            &[],
        ),
    ] {
        let program = checked(query).unwrap();
        let warnings = program
            .warnings()
            .iter()
            .filter(|warning| warning.code() == "W0204");
        assert_eq!(
            Vec::from_iter(warnings.map(|warning| place(warning, query))),
            expected,
            "{query}"
        );
    }
}

#[test]
fn solutions_that_an_error_costs_get_a_warning() {
    let data = ":a :age '30' ; :rank 4 . :b :rank 'x' .";
    for (body, expected) in [
        ("?s :age ?n FILTER(?n >= 18)", &["(?n >= 18)"][..]),
        (
            "?s :rank ?r BIND(CONCAT('no. ', ?r) AS ?n)",
            &["BIND(CONCAT('no. ', ?r) AS ?n)"],
        ),
        (
            "{ SELECT ?s (SUM(?r) AS ?n) { ?s :rank ?r } GROUP BY ?s }",
            &["SUM(?r)"],
        ),
        ("?s :rank ?r FILTER(isNumeric(?r)) BIND(?r + 1 AS ?n)", &[]),
        (
            "?s :rank ?r BIND(?r + 1 AS ?m) BIND(COALESCE(?m, 0) AS ?n)",
            &[],
        ),
        (
            "?s :rank ?r OPTIONAL { ?s :height ?h } BIND(?h + 1 AS ?n)",
            &[],
        ),
    ] {
        let query = format!("CONSTRUCT {{ ?s :result ?n }} {{ {body} }}");
        let program = checked(&query).unwrap();
        for engine in ENGINES {
            let inference = Reasoner::new(&program)
                .with_engine(engine)
                .infer(graph(data))
                .unwrap();
            let warnings = inference
                .statistics()
                .warnings()
                .iter()
                .filter(|warning| warning.code() == "W0404");
            let places = Vec::from_iter(warnings.map(|warning| place(warning, &query)));
            assert_eq!(places, expected, "{engine:?}: {body}");
        }
    }
}

#[test]
fn the_query_of_a_shacl_rule_gets_the_same_warnings() {
    let shapes = ":S sh:targetSubjectsOf :age ; sh:rule :Adult . :Adult a sh:SPARQLRule ;
        sh:construct 'CONSTRUCT { $this a :Adult ; :years ?agee } { $this :age ?age FILTER(?age >= 18) }' .";
    let result = Folder::of(&[("shapes.ttl", shapes), ("data.ttl", ":a :age '30' .")])
        .run("infer shapes.ttl data.ttl");
    for part in [
        "W0204",
        "?agee",
        "W0404",
        "in the rule :Adult",
        "?age = \"30\"",
    ] {
        result.fails(0, part);
    }
}

#[test]
fn the_members_of_lists_are_found_as_jena_finds_them() {
    let data = ":a :list (:x :y :x) . :b :list () . :c :list (:y) .";
    for (query, expected) in [
        (
            "CONSTRUCT { ?s :has ?m } { ?s :list ?l . ?l list:member ?m }",
            ":a :has :x, :y . :c :has :y .",
        ),
        (
            "CONSTRUCT { ?s :has :x } { ?s :list/list:member :x }",
            ":a :has :x .",
        ),
        (
            "CONSTRUCT { ?s :size ?n } { ?s :list ?l . ?l list:length ?n }",
            ":a :size 3 . :b :size 0 . :c :size 1 .",
        ),
        (
            "CONSTRUCT { ?s a :Single } { ?s :list [ list:length 1 ] }",
            ":c a :Single .",
        ),
        (
            "CONSTRUCT { ?m :at ?i } { :a :list ?l . ?l list:index (?i ?m) }",
            ":x :at 0, 2 . :y :at 1 .",
        ),
        (
            "CONSTRUCT { ?s :second ?m } { ?s :list ?l . ?l list:index (1 ?m) }",
            ":a :second :y .",
        ),
        (
            "CONSTRUCT { :any :size ?n } { ?l list:length ?n }",
            ":any :size 1, 3 .",
        ),
    ] {
        gives(query, data, expected);
    }
}

#[test]
fn a_text_is_split_locally_and_refused_for_a_store() {
    let program =
        checked("CONSTRUCT { ?s :tag ?tag } { ?s :tags ?text . ?tag apf:strSplit (?text ', *') }")
            .unwrap();
    let many = Vec::from_iter((0..300).map(|number| number.to_string()));
    let data = format!(
        ":a :tags 'red,  green,blue' . :b :tags 'x' . :c :tags '{}' .",
        many.join(",")
    );
    let expected = format!(
        ":a :tag 'red', 'green', 'blue' . :b :tag 'x' . :c :tag '{}' .",
        many.join("', '")
    );
    for engine in ENGINES {
        assert_eq!(infer(&program, engine, graph(&data)), turtle(&expected));
    }
    let error = Translator::new().translate(&program).unwrap_err();
    assert!(error.to_string().contains("apf:strSplit"), "{error}");
}

#[test]
fn a_function_is_exported_in_standard_sparql_where_that_has_a_form() {
    let query =
        "CONSTRUCT { ?s :name ?name } { ?s a :C BIND(fn:upper-case(afn:localname(?s)) AS ?name) }";
    gives(query, ":ada a :C .", ":ada :name 'ADA' .");
}
