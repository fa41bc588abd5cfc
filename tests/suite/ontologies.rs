//! What ordinary ontologies need of the built-in sets. The expected values are worked out from OWL 2's semantics.

use crate::endpoint::server::{Behaviour, Server};
use crate::support::*;
use sparule::oxigraph::model::GraphNameRef;
use sparule::{Engine, Graph, Graphs, Program, Reasoner, RuleParser, Translator};
use std::sync::LazyLock;

static OWL: LazyLock<Program> = LazyLock::new(|| program("IMPORTS <builtin:owl2-rl>"));

fn ontology(text: &str) -> Graph {
    graph(&format!("{W3C}{text} ."))
}

/// `!NAME` stands for a violation of that rule by `:a`.
#[track_caller]
fn follows(data: &str, conclusion: &str) -> bool {
    let conclusion = match conclusion.strip_prefix('!') {
        Some(rule) => format!(":a <urn:sparule:vocabulary:violates> <urn:sparule:rule:{rule}>"),
        None => conclusion.into(),
    };
    let result = infer(&OWL, Engine::Memory, ontology(data));
    assert!(!result.iter().any(|line| line.contains("helper")), "{data}");
    canonical(ontology(&conclusion).iter()).is_subset(&result)
}

#[test]
fn an_inverse_without_a_name_stands_wherever_a_property_may() {
    for (axiom, facts, conclusion) in [
        ("INV rdfs:domain :C", ":b :p :a", ":a a :C"),
        ("INV rdfs:range :C", ":a :p :b", ":a a :C"),
        ("INV rdfs:subPropertyOf :q", ":a :p :b", ":b :q :a"),
        (":q rdfs:subPropertyOf INV", ":a :q :b", ":b :p :a"),
        (
            "[ owl:inverseOf :q ] owl:equivalentProperty INV",
            ":a :q :b",
            ":a :p :b",
        ),
        (":q owl:inverseOf INV", ":a :q :b", ":a :p :b"),
        (
            "[ owl:inverseOf INV ] rdfs:subPropertyOf :q",
            ":a :p :b",
            ":a :q :b",
        ),
        (
            "INV a owl:FunctionalProperty",
            ":a :p :c . :b :p :c",
            ":a owl:sameAs :b",
        ),
        (
            "INV a owl:InverseFunctionalProperty",
            ":c :p :a, :b",
            ":a owl:sameAs :b",
        ),
        (
            "INV a owl:TransitiveProperty",
            ":a :p :b . :b :p :c",
            ":a :p :c",
        ),
        ("INV a owl:SymmetricProperty", ":a :p :b", ":b :p :a"),
        (
            "INV a owl:AsymmetricProperty",
            ":a :p :b . :b :p :a",
            "!prp-asyp",
        ),
        ("INV a owl:IrreflexiveProperty", ":a :p :a", "!prp-irp"),
        (
            "INV owl:propertyDisjointWith :q",
            ":b :p :a . :a :q :b",
            "!prp-pdw",
        ),
        (
            ":q owl:propertyDisjointWith INV",
            ":b :p :a . :a :q :b",
            "!prp-pdw",
        ),
        (
            "[] a owl:AllDisjointProperties ; owl:members ( :q :r INV )",
            ":b :p :a . :a :q :b",
            "!prp-adp",
        ),
        (
            "[] owl:sourceIndividual :a ; owl:assertionProperty INV ; owl:targetIndividual :b",
            ":b :p :a",
            "!prp-npa1",
        ),
        (
            ":q owl:propertyChainAxiom ( :p :p INV INV )",
            ":a :p :m . :b :p :n . :m :p :g . :n :p :g",
            ":a :q :b",
        ),
        (
            "INV owl:propertyChainAxiom ( :q :q )",
            ":a :q :b . :b :q :c",
            ":c :p :a",
        ),
        (
            ":C owl:hasKey ( :q INV )",
            ":a a :C ; :q 1 . :b a :C ; :q 1 . :c :p :a, :b",
            ":a owl:sameAs :b",
        ),
        (
            ":R owl:onProperty INV ; owl:someValuesFrom :C",
            ":b a :C ; :p :a",
            ":a a :R",
        ),
        (
            ":R owl:onProperty INV ; owl:allValuesFrom :C",
            ":a a :R . :b :p :a",
            ":b a :C",
        ),
        (
            ":R owl:onProperty INV ; owl:hasValue :c",
            ":a a :R . :c :p :b",
            ":c :p :a . :b a :R",
        ),
        (
            ":R owl:onProperty INV ; owl:maxCardinality 0",
            ":a a :R . :b :p :a",
            "!cls-maxc1",
        ),
        (
            ":R owl:onProperty INV ; owl:maxCardinality 1",
            ":c a :R . :a :p :c . :b :p :c",
            ":a owl:sameAs :b",
        ),
    ] {
        assert!(
            follows(
                &format!("{} . {facts}", axiom.replace("INV", "[ owl:inverseOf :p ]")),
                conclusion
            ),
            "{axiom}"
        );
        assert!(
            !follows(
                &format!(
                    "{} . {facts}",
                    axiom.replace("INV", "[ owl:inverseOf :other ]")
                ),
                conclusion
            ),
            "{axiom}"
        );
    }
}

#[test]
fn literals_are_compared_by_value() {
    for (one, other, are_same) in [
        ("7", "'07'^^xsd:int", true),
        ("7", "7.00", true),
        ("2.50", "2.5", true),
        ("7", "7e0", false),
        ("'7'^^xsd:float", "7e0", false),
        ("70e-1", "7e0", true),
        ("0e0", "-0e0", false),
        ("'NaN'^^xsd:double", "'NaN'^^xsd:double", true),
        ("true", "'1'^^xsd:boolean", true),
        ("true", "1", false),
        ("'7'", "7", false),
        ("'a'", "'a'^^xsd:token", true),
        ("'a'", "'a'@en", false),
        ("'a'", "'a'^^xsd:anyURI", false),
        ("'0a'^^xsd:hexBinary", "'0A'^^xsd:hexBinary", true),
        (
            "'2020-01-01T00:00:00Z'^^xsd:dateTime",
            "'2020-01-01T00:00:00.0+00:00'^^xsd:dateTimeStamp",
            true,
        ),
        (
            "'2020-01-01T00:00:00Z'^^xsd:dateTime",
            "'2020-01-01T01:00:00+01:00'^^xsd:dateTime",
            false,
        ),
    ] {
        let twice = format!(":a :p {one}, {other}");
        let each = format!(":a a :C ; :p {one} . :b a :C ; :p {other}");
        for (data, conclusion, expected) in [
            (
                format!(":R owl:onProperty :p ; owl:hasValue {one} . :a :p {other}"),
                ":a a :R",
                are_same,
            ),
            (
                format!(
                    ":R owl:onProperty :p ; owl:someValuesFrom [ owl:oneOf ( {one} ) ] . :a :p {other}"
                ),
                ":a a :R",
                are_same,
            ),
            (
                format!(":C owl:hasKey ( :p ) . {each}"),
                ":a owl:sameAs :b",
                are_same,
            ),
            (
                format!(":p a owl:InverseFunctionalProperty . {each}"),
                ":a owl:sameAs :b",
                are_same,
            ),
            (
                format!(":p owl:propertyDisjointWith :q . :a :p {one} ; :q {other}"),
                "!prp-pdw",
                are_same,
            ),
            (
                format!(
                    "[] owl:sourceIndividual :a ; owl:assertionProperty :p ; owl:targetValue {one} . :a :p {other}"
                ),
                "!prp-npa2",
                are_same,
            ),
            (
                format!(":p a owl:FunctionalProperty . {twice}"),
                "!prp-fp",
                !are_same,
            ),
            (
                format!(":a a [ owl:onProperty :p ; owl:maxCardinality 1 ] . {twice}"),
                "!cls-maxc2",
                !are_same,
            ),
            (
                format!(
                    ":a a [ owl:onProperty :p ; owl:maxQualifiedCardinality 1 ; owl:onDataRange rdfs:Literal ] . {twice}"
                ),
                "!cls-maxqc3",
                !are_same,
            ),
        ] {
            assert_eq!(follows(&data, conclusion), expected, "{data}");
        }
    }
    assert!(!follows(
        ":p a owl:FunctionalProperty . :a :p '1 m'^^:length, '100 cm'^^:length",
        "!prp-fp"
    ));
}

#[test]
fn a_value_is_in_a_datatype_or_clashes_with_it() {
    for (datatype, inside, outside) in [
        ("xsd:integer", "5.0", "5.5"),
        ("xsd:integer", "'5'^^xsd:byte", "'five'^^xsd:integer"),
        ("xsd:byte", "-128", "128"),
        (
            "xsd:unsignedLong",
            "18446744073709551615",
            "18446744073709551616",
        ),
        ("xsd:positiveInteger", "1", "0"),
        ("xsd:decimal", "5", "5e0"),
        ("xsd:double", "'INF'^^xsd:double", "'5'^^xsd:float"),
        ("xsd:boolean", "'0'^^xsd:boolean", "'yes'^^xsd:boolean"),
        ("xsd:string", "'a'^^xsd:NCName", "'a'@en"),
        ("xsd:token", "'a b'", "'a  b'"),
        (
            "xsd:dateTime",
            "'2020-01-01T00:00:00Z'^^xsd:dateTimeStamp",
            "'2020-01-01'^^xsd:date",
        ),
        (
            "xsd:dateTimeStamp",
            "'2020-01-01T00:00:00Z'^^xsd:dateTime",
            "'2020-01-01T00:00:00'^^xsd:dateTime",
        ),
    ] {
        for (value, is_inside) in [(inside, true), (outside, false)] {
            let restriction = |kind| {
                format!(":R owl:onProperty :p ; owl:{kind}ValuesFrom {datatype} . :a :p {value}")
            };
            assert_eq!(
                follows(&restriction("some"), ":a a :R"),
                is_inside,
                "{datatype} {value}"
            );
            for data in [
                format!(":p rdfs:range {datatype} . :a :p {value}"),
                restriction("all") + " ; a :R",
            ] {
                assert_eq!(follows(&data, "!dt-not-type"), !is_inside, "{data}");
            }
        }
    }
    let some = |range, value| {
        follows(
            &format!(":R owl:onProperty :p ; owl:someValuesFrom {range} . :a :p {value}"),
            ":a a :R",
        )
    };
    assert!(
        some("rdfs:Literal", "'x'^^:own") && some("[ owl:unionOf ( xsd:boolean xsd:byte ) ]", "5")
    );
    let both = "[ owl:intersectionOf ( xsd:byte xsd:positiveInteger ) ]";
    assert!(some(both, "5") && !some(both, "-5"));
    assert!(!follows(
        ":p rdfs:range xsd:integer . :a :p 'V'^^:roman",
        "!dt-not-type"
    ));
}

#[test]
fn rdfs_knows_containers_and_blank_superproperties() {
    let data = ":a rdf:_1 :x ; rdf:_20 1 ; rdf:_0 2 ; rdf:_01 3 . :p rdfs:subPropertyOf [ rdfs:domain :D ; rdfs:range :R ] . :a :p :b";
    for engine in ENGINES {
        let result = infer(&program("IMPORTS <builtin:rdfs>"), engine, ontology(data));
        assert_eq!(
            result,
            canonical(ontology(":a rdfs:member :x, 1 ; a :D . :b a :R").iter())
        );
    }
}

const MIXED: &str =
    ":C owl:hasKey ( :no ) ; owl:disjointWith :D . :a a :C ; :no 7 ; :p :m . :b a :C, :D ; :no 7.0 . :c :p :m .
    :q owl:propertyChainAxiom ( :p [ owl:inverseOf :p ] ) . :no rdfs:range xsd:negativeInteger";

#[test]
fn every_route_gives_the_same_and_no_helper() {
    let expected = infer(&OWL, Engine::Store, ontology(MIXED));
    assert_eq!(
        infer(
            &OWL,
            Engine::Memory,
            graph(&format!("{W3C}{} .", MIXED.replace("7.0", "7")))
        )
        .len()
            + 2,
        expected.len()
    );
    let server = Server::start(&format!("{W3C}:g {{ {MIXED} }}"), |_, _| Behaviour::Honest);
    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let statistics = Reasoner::new(&OWL)
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    assert_eq!(canonical(triples_in(&server.store, &iri("out"))), expected);
    assert!(
        statistics.warnings()[0]
            .to_string()
            .contains("2 of cax-dw, 2 of dt-not-type"),
        "{:?}",
        statistics.warnings()
    );

    let input = ontology(MIXED);
    let plan = Translator::new().updates().translate(&OWL).unwrap();
    let store = store_of(input.iter());
    let given = triples_in(&store_of(input.iter()), GraphNameRef::DefaultGraph);
    send_updates(&plan, &store);
    let new = triples_in(&store, GraphNameRef::DefaultGraph)
        .into_iter()
        .filter(|triple| !given.contains(triple));
    assert_eq!(canonical(new), expected);
    assert!(
        Translator::new()
            .translate(&OWL)
            .unwrap()
            .to_json()
            .contains(r#""helpers": "urn:sparule:helper:""#)
    );
}

#[test]
fn no_rule_of_a_user_sees_a_helper() {
    let own = "IMPORTS <builtin:owl2-rl> RULE { :all :use ?p } WHERE { ?s ?p ?o }";
    let parse =
        |parser: RuleParser, text: &str| parser.parse_str(&format!("{PREFIX}{text}")).unwrap();
    let later = |query| {
        parse(RuleParser::new(), own)
            .then(parse(RuleParser::new().sparql(), query))
            .check()
    };
    let program =
        later("CONSTRUCT { :all :saw ?p } { ?s ?p ?o FILTER EXISTS { ?s ?p ?o } }").unwrap();
    let result = infer(&program, Engine::Memory, ontology(MIXED));
    assert!(
        turtle(":all :use :q ; :saw :q .").is_subset(&result)
            && !result.iter().any(|line| line.contains("helper"))
    );
    assert!(
        later("CONSTRUCT { ?s :near ?o } { ?s !:p ?o }")
            .unwrap_err()
            .to_string()
            .contains("helper triples")
    );
}

#[test]
fn the_warning_of_an_inconsistency_has_a_question_that_why_answers() {
    let folder = Folder::with("", &format!("{W3C}{MIXED} ."));
    let result = folder.run("infer builtin:owl2-rl data.ttl");
    result.fails(0, "the data is inconsistent: 4 violations");
    let triple = result.err.split('\'').nth(1).unwrap();
    assert!(
        folder
            .run_with(&["why", "builtin:owl2-rl", "data.ttl", "--triple", triple])
            .success()
            .contains("owl:disjointWith")
    );
}

#[test]
fn imports_are_followed_where_they_are_mapped_and_named_where_not() {
    let folder = Folder::with("", &format!("{W3C}[] owl:imports :one, owl: . :a a :A ."));
    folder.write(
        "one.ttl",
        format!("{W3C}:one a owl:Ontology ; owl:imports :two . :A rdfs:subClassOf [ rdfs:subClassOf :B ] ."),
    );
    folder.write(
        "two.ttl",
        format!("{W3C}[] owl:imports :one . :B rdfs:subClassOf :C ."),
    );
    let [one, two] =
        ["one", "two"].map(|name| format!("--import http://example.org/{name}={name}.ttl"));
    let run = |more: &str| folder.run(&format!("infer builtin:rdfs data.ttl {more}"));
    run("--engine store").fails(0, "pass `--import http://example.org/one=PATH`");
    for more in [one.as_str(), "one.ttl"] {
        let result = run(more);
        result.fails(0, "--import http://example.org/two=PATH");
        assert_eq!(result.err.matches("warning").count(), 1);
    }
    for more in [format!("{one} {two}"), format!("one.ttl {one} {two}")] {
        let result = run(&more);
        assert_eq!(
            (result.err.as_str(), turtle(&result.out).len()),
            ("", 6),
            "{}",
            result.out
        );
    }
    assert_eq!(folder.run("infer rules.srl data.ttl").err, "");
    run(&format!("{one} -o one.ttl")).fails(2, "one.ttl");

    folder.write(
        "shapes.ttl",
        format!(
            "{W3C}[] owl:imports :one . [] a sh:SPARQLRule ; sh:construct 'CONSTRUCT {{ }} {{ }}' ."
        ),
    );
    folder.run("check shapes.ttl").fails(0, "W0408");
    assert!(
        !folder
            .run(&format!("check shapes.ttl {one} {two}"))
            .err
            .contains("W0408")
    );
}
