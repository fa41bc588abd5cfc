//! Rules that are spread over several files, and files that are in other languages.

use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::{Engine, RuleParser, RuleSource};

const SHAPE: &str = ":S sh:targetSubjectsOf :p ; sh:rule :Copy .";
const RULE: &str =
    ":Copy a sh:SPARQLRule ; sh:construct 'CONSTRUCT { $this :q ?o } { $this :p ?o }' .";
const DATA: (&str, &str) = ("data.ttl", ":a :p :b .");

#[track_caller]
fn gives_quietly(folder: &Folder, line: &str, expected: &str) {
    for engine in ["memory", "store"] {
        let result = folder.run(&format!("{line} --engine {engine}"));
        assert_eq!(result.err, "", "{line}");
        assert_eq!(turtle(&result.success()), turtle(expected), "{line}");
    }
}

#[test]
fn files_of_shapes_form_one_graph_in_any_order() {
    let folder = Folder::of(&[("shapes/s.ttl", SHAPE), ("shapes/r.ttl", RULE), DATA]);
    for rules in [
        "shapes",
        "shapes/s.ttl --with shapes/r.ttl",
        "shapes/r.ttl --with shapes/s.ttl",
        "shapes/r.ttl --with shapes --with shapes/r.ttl",
    ] {
        gives_quietly(&folder, &format!("infer {rules} data.ttl"), ":a :q :b .");
    }
}

#[test]
fn each_query_has_the_prefixes_of_its_own_file() {
    let file = |namespace| {
        format!(
            "PREFIX my: <http://example.org/{namespace}> [] sh:targetNode :a ;
        sh:rule [ a sh:SPARQLRule ; sh:construct 'CONSTRUCT {{ $this :q my:x }} {{ }}' ] ."
        )
    };
    let folder = Folder::of(&[("one.ttl", &file("one")), ("two.ttl", &file("two")), DATA]);
    gives_quietly(
        &folder,
        "infer one.ttl data.ttl --with two.ttl",
        ":a :q :onex, :twox .",
    );
}

#[test]
fn a_file_may_only_import_its_rules() {
    let rules = format!("<urn:rules> a owl:Ontology . {SHAPE} {RULE}");
    let folder = Folder::of(&[
        (
            "by-name.ttl",
            "<urn:all> a owl:Ontology ; owl:imports <urn:rules> .",
        ),
        (
            "by-path.ttl",
            "<urn:all> a owl:Ontology ; owl:imports <parts/rules.ttl> .",
        ),
        ("parts/rules.ttl", &rules),
        DATA,
    ]);
    for rules in [
        "by-name.ttl --with parts/rules.ttl",
        "by-name.ttl --import urn:rules=parts/rules.ttl",
        "by-path.ttl",
    ] {
        gives_quietly(&folder, &format!("infer {rules} data.ttl"), ":a :q :b .");
    }
    folder
        .run("infer by-name.ttl data.ttl")
        .fails(3, "urn:rules");
}

#[test]
fn rules_in_different_languages_feed_one_another() {
    let shapes = ":S sh:targetSubjectsOf :b ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :c ; sh:object [ sh:path :b ] ] .";
    let folder = Folder::of(&[
        ("rules/1.srl", "RULE { ?x :a ?z } WHERE { ?x :c ?y . ?y :p ?z } RULE { ?x :a ?y } WHERE { ?x :start ?y }
            RULE { ?y a :Unreached } WHERE { ?y :p ?z NOT { ?x :c ?y } }"),
        ("rules/2.rq", "CONSTRUCT { ?x :b ?y } { ?x :a ?y }"),
        ("rules/3.ttl", shapes),
        ("data.ttl", ":s :start :m . :m :p :n . :n :p :o . :far :p :m ."),
    ]);
    let expected = ":s :a :m, :n, :o ; :b :m, :n, :o ; :c :m, :n, :o . :far a :Unreached .";
    gives_quietly(&folder, "infer rules data.ttl", expected);
    gives_quietly(
        &folder,
        "infer rules/3.ttl data.ttl --with rules/2.rq --with rules/1.srl",
        expected,
    );
    folder.run("translate rules --out-dir plan").success();
    assert_eq!(folder.triples("infer plan data.ttl"), turtle(expected));
    assert!(
        folder
            .run_with(&["why", "rules", "data.ttl", "--triple", ":s :c :o"])
            .success()
            .contains("2.rq")
    );
}

#[test]
fn a_rule_beside_its_translation_runs_once() {
    let folder = Folder::of(&[
        (
            "rules/r.srl",
            "RULE { ?x :q [] } WHERE { ?x :p ?y } RULE { ?x :r ?y } WHERE { ?x :p ?y }",
        ),
        ("rules/r.rq", "CONSTRUCT { ?x :q [] } { ?x :p ?y }"),
        DATA,
    ]);
    gives_quietly(&folder, "infer rules data.ttl", ":a :q [] ; :r :b .");
}

#[test]
fn what_a_folder_holds_besides_its_rules_gets_a_warning() {
    let folder = Folder::of(&[
        ("all/r.rq", "CONSTRUCT { ?x :q ?y } { ?x :p ?y }"),
        ("all/data.ttl", DATA.1),
        ("all/more/r.rq", ""),
        ("all/empty.rq", ""),
    ]);
    let result = folder.run("infer all all/data.ttl");
    result.fails(0, "data.ttl is not read");
    result.fails(0, "more is not read");
    result.fails(0, "empty.rq has no query");
    assert_eq!(turtle(&result.out), turtle(":a :q :b ."));
}

#[test]
fn the_library_joins_sources() {
    let [shape, rule] = [SHAPE, RULE].map(|text| format!("{W3C}{text}"));
    let query = format!("{PREFIX}CONSTRUCT {{ ?y :r ?x }} {{ ?x :q ?y }}");
    let rules = RuleParser::new().parse_all([
        RuleSource::reader("shape", shape.as_bytes()).with_rdf_format(RdfFormat::Turtle),
        RuleSource::reader("rule", rule.as_bytes()).with_rdf_format(RdfFormat::Turtle),
        RuleSource::reader("query", query.as_bytes()).sparql(),
    ]);
    let program = rules.unwrap().check().unwrap();
    assert_eq!(
        infer(&program, Engine::Memory, graph(DATA.1)),
        turtle(":a :q :b . :b :r :a .")
    );
}

#[test]
fn a_file_in_another_language_is_told_so() {
    for (name, text, language) in [
        (
            "a.rules",
            "@prefix : <urn:> .\n[up: (?x :p ?y) -> (?y :q ?x)]",
            "Jena's rule syntax",
        ),
        (
            "a.rules",
            "[(?y <urn:q> ?x) <- (?x <urn:p> ?y)]",
            "Jena's rule syntax",
        ),
        (
            "a.n3",
            "@prefix : <urn:> .\n{ ?x :p ?y } => { ?y :q ?x } .",
            "N3",
        ),
        (
            "a.dlog",
            "PREFIX : <urn:>\n[?y, :q, ?x] :- [?x, :p, ?y] .",
            "RDFox Datalog",
        ),
        (
            "a.dlog",
            "PREFIX : <urn:>\n:q[?y, ?x] :- :p[?x, ?y] .",
            "RDFox Datalog",
        ),
        ("a.swrl", "p(?x, ?y) ^ C(?x) -> q(?y, ?x)", "SWRL"),
        (
            "a.ttl",
            "[] a <http://www.w3.org/2003/11/swrl#Imp> .",
            "SWRL",
        ),
        (
            "a.ttl",
            "<urn:C> <http://spinrdf.org/spin#rule> [] .",
            "SPIN",
        ),
        (
            "a.ofn",
            "Prefix(:=<urn:>)\nOntology(SubClassOf(:A :B))",
            "functional",
        ),
        (
            "a.owl",
            "Prefix: : <urn:>\nOntology: <urn:o>\nClass: A",
            "Manchester",
        ),
    ] {
        let folder = Folder::of(&[DATA]);
        let result = folder
            .write(name, text)
            .run(&format!("infer {name} data.ttl"));
        result.fails(3, language);
        assert!(!result.err.contains("swap"), "{}", result.err);
    }
}
