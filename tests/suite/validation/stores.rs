//! Validation where the data lives.

use super::{brief, report};
use crate::endpoint::server::{Behaviour, Options, Server, status};
use crate::support::*;
use sparule::shacl::{Report, Shapes, ShapesParser, Validator};
use sparule::{ErrorKind, Target, Translator};

const PEOPLE: &str = ":Person a rdfs:Class, sh:NodeShape ; sh:closed true ; sh:ignoredProperties ( rdf:type ) ;
    sh:property [ sh:path :name ; sh:minCount 1 ; sh:uniqueLang true ], [ sh:path :home ; sh:node :Address ] .
    :Address sh:property [ sh:path :town ; sh:minCount 1 ] .";
const DATA: &str = ":ann a :Person ; :name 'Ann'@en, 'Annie'@en ; :home :hut ; :age 7 . [] a :Person ; :home [ :town 'Bath' ] .";
const CHAIN: &str = ":Chain sh:targetNode :a, :x ; sh:property [ sh:path :next ; sh:maxCount 1 ; sh:node :Chain ] .";
const LINKS: &str = ":a :next :b . :b :next :c . :c :next :a, :d . :x :next :x .";

fn shapes(text: &str) -> Shapes {
    ShapesParser::new()
        .parse_str(&format!("{W3C}{text}"))
        .unwrap()
}

fn in_brief(report: &Report) -> Vec<String> {
    let results = report.results().iter();
    let mut lines = Vec::from_iter(
        results.map(|result| format!("{} {}", brief(result), result.details().len())),
    );
    lines.sort();
    lines
}

fn server(data: &str) -> Server {
    Server::start(&format!(":g {{ {data} }}"), |_, _| Behaviour::Honest)
}

fn read_only(trig: &str) -> Server {
    Server::start(trig, |_, request| {
        if request.is_update {
            status(403, "no")
        } else {
            Behaviour::Honest
        }
    })
}

#[test]
fn plain_shapes_need_no_write_access() {
    let validator = Validator::new(&shapes(PEOPLE));
    let expected = in_brief(&report(PEOPLE, DATA));
    assert_eq!(expected.len(), 4);
    for (trig, input) in [
        (DATA.to_owned(), vec![]),
        (
            format!(":g {{ {DATA} }} :h {{ :bo a :Person }}"),
            vec![iri("g")],
        ),
    ] {
        let server = read_only(&trig);
        let found = validator
            .validate_on_endpoint(&server.endpoint(), &input)
            .unwrap();
        assert_eq!(in_brief(&found), expected);
        assert!(server.requests().iter().all(|request| !request.is_update));
    }
}

#[test]
fn other_shapes_use_scratch_graphs_and_leave_none() {
    let absent = ":S sh:targetNode :absent ; sh:property [ sh:path [ sh:zeroOrMorePath :next ] ; sh:class :Link ] .";
    let reading = ":S sh:targetNode :a, :x ; :bans :b ; sh:sparql [ sh:select
        'SELECT $this { $this :next ?n GRAPH $shapesGraph { $currentShape :bans ?n } }' ] .";
    for text in [CHAIN, absent, reading] {
        let server = server(LINKS);
        let size = server.store.len().unwrap();
        let found = Validator::new(&shapes(text))
            .validate_on_endpoint(&server.endpoint(), &[iri("g")])
            .unwrap();
        assert_eq!(found.results().len(), 1, "{text}");
        assert_eq!(in_brief(&found), in_brief(&report(text, LINKS)));
        assert_eq!(server.store.len().unwrap(), size);
    }
}

#[test]
fn a_class_hierarchy_may_be_in_another_graph() {
    let trig = ":g { :bo a :Child } :h { :Child <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Person }";
    let server = Server::start(trig, |_, _| Behaviour::Honest);
    let found = Validator::new(&shapes(PEOPLE))
        .validate_on_endpoint(&server.endpoint(), &[iri("g"), iri("h")]);
    assert_eq!(in_brief(&found.unwrap()), ["bo MinCount 0"]);
}

#[test]
fn rules_run_first_in_the_store_or_on_a_copy() {
    let folder = Folder::of(&[
        ("shapes.ttl", PEOPLE),
        ("rules.srl", "RULE { ?y a :Person } WHERE { ?x :likes ?y }"),
    ]);
    let server = server(":ann :likes :bo .");
    let graph = iri("g").into_string();
    for more in ["", " --pull"] {
        let line = format!(
            "validate --shapes shapes.ttl --rules rules.srl --endpoint {} --graph {graph}{more}",
            server.url
        );
        let result = folder.run(&line);
        assert_eq!(result.code, 1, "{result:?}");
        assert!(
            result
                .out
                .contains(":name must have at least 1 value (1 result)\n  - :bo\n"),
            "{result:?}"
        );
        assert_eq!(server.store.len().unwrap(), 1);
    }
}

#[test]
fn a_cut_answer_is_an_error() {
    let cut: fn(&str) -> String = |query| match query.contains("?this") && !query.contains("COUNT")
    {
        true => format!("{query} LIMIT 0"),
        false => query.into(),
    };
    let options = Options {
        quirk: Some(cut),
        ..Options::default()
    };
    let server = Server::with_options(DATA, options, |_, _| Behaviour::Honest);
    let error = Validator::new(&shapes(PEOPLE))
        .validate_on_endpoint(&server.endpoint(), &[])
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(error.to_string().contains("but sends 0"), "{error}");

    let empty = r#"{ "head": { "vars": [] }, "results": { "bindings": [] } }"#;
    let server = Server::start(DATA, |_, _| status(200, empty));
    let error = Validator::new(&shapes(PEOPLE))
        .validate_on_endpoint(&server.endpoint(), &[])
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
}

#[test]
fn a_datatype_that_stores_respell_gets_a_warning() {
    let text = ":S sh:targetSubjectsOf :age ; sh:property [ sh:path :age ; sh:datatype xsd:int ] .";
    let server = read_only(":a :age '7'^^<http://www.w3.org/2001/XMLSchema#int> .");
    let found = Validator::new(&shapes(text))
        .validate_on_endpoint(&server.endpoint(), &[])
        .unwrap();
    assert!(
        found
            .warnings()
            .iter()
            .any(|warning| warning.to_string().contains("many stores keep"))
    );
}

#[test]
fn the_printed_queries_construct_the_results() {
    for (text, data) in [(PEOPLE, DATA), (CHAIN, LINKS)] {
        let plan = Translator::new().translate_shapes(&shapes(text)).unwrap();
        let constructed = naive_loop(&plan, &graph(data));
        let results = constructed
            .iter()
            .filter(|line| line.contains("ValidationResult"));
        assert_eq!(
            results.count(),
            report(text, data).results().len(),
            "{plan}"
        );
    }
    let folder = Folder::of(&[("shapes.ttl", PEOPLE)]);
    let printed = folder
        .run("translate --shapes shapes.ttl --target jena")
        .success();
    assert!(
        printed.contains("sh:resultPath :name") && !printed.contains("LANGDIR"),
        "{printed}"
    );
}

#[test]
fn the_queries_for_rdf4j_test_the_text_of_a_number_themselves() {
    let text = ":S sh:targetNode :a ; sh:property [ sh:path :size ; sh:datatype xsd:byte ] .";
    let plan = Translator::new()
        .with_target(Target::Rdf4j)
        .translate_shapes(&shapes(text))
        .unwrap();
    let printed = plan.to_string();
    assert!(
        printed.contains("^([+-]?[0-9]+)$") && printed.contains("<= 127"),
        "{printed}"
    );
}

#[test]
fn the_flags_for_an_endpoint_are_not_ignored_on_files() {
    let folder = Folder::of(&[("shapes.ttl", PEOPLE), ("data.ttl", DATA)]);
    for flag in ["--pull", "--target jena"] {
        folder
            .run(&format!("validate --shapes shapes.ttl data.ttl {flag}"))
            .fails(2, "need `--endpoint`");
    }
}
