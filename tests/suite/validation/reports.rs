//! The forms of a report, and validation after rules.

use super::{brief, report};
use crate::support::*;
use sparule::oxigraph::io::RdfFormat;

const SHAPES: &str = ":Firm sh:targetClass :Company ;
    sh:property [ sh:path :seat ; sh:node :Address ],
        [ sh:path :size ; sh:maxInclusive 9 ; sh:severity sh:Warning ; sh:message '{$this} est grand'@fr, '{$this} has {?value}'@en ] .
    :Address sh:or ([ sh:path :postcode ; sh:minCount 1 ; sh:pattern '^[0-9]+$' ] [ sh:class :Ship ]) .";

const DATA: &str =
    ":acme a :Company ; :seat :here ; :size 10, 11, 12, 13, 14 . :here :postcode '12AB' .";

#[test]
fn the_text_groups_the_results_and_gives_their_reasons() {
    let folder = Folder::of(&[("shapes.ttl", SHAPES), ("data.ttl", DATA)]);
    let result = folder.run("validate --shapes shapes.ttl data.ttl");
    assert_eq!((result.code, result.err.as_str()), (1, ""));
    snapshot(&root().join("fixtures/shapes"), "shacl-report", &result.out);
    assert!(
        folder
            .run("validate --shapes shapes.ttl data.ttl --all")
            .out
            .contains(":acme has 14")
    );
}

#[test]
fn the_reason_under_a_negation_is_what_holds() {
    let shapes = ":S sh:targetNode 5 ; sh:not :Small ; sh:xone (:Small [ sh:datatype xsd:integer ] [ sh:class :C ]) .
        :Small sh:maxInclusive 9 .";
    let report = report(shapes, "");
    let [not, xone] = report.results() else {
        panic!("{report}")
    };
    assert_eq!(
        (brief(not), not.details()[0].messages()[0].value()),
        ("5 Not 5".into(), "is met: it must be at most 9")
    );
    assert_eq!(xone.details().len(), 2);
}

#[test]
fn every_format_has_all_results_and_the_same_bytes_each_time() {
    let folder = Folder::of(&[("shapes.ttl", SHAPES), ("data.ttl", DATA)]);
    let run = |flags: &str| {
        folder
            .run(&format!("validate --shapes shapes.ttl data.ttl {flags}"))
            .out
    };
    let json: serde_json::Value = serde_json::from_str(&run("--format json")).unwrap();
    assert_eq!(
        (&json["conforms"], json["results"].as_array().unwrap().len()),
        (&false.into(), 6)
    );
    assert_eq!(
        json["results"][0]["details"][0]["details"][0]["value"],
        "\"12AB\""
    );
    assert_eq!(json["results"][1]["messages"][0]["language"], "fr");

    let expected = canonical(parse(&run("--format nt"), RdfFormat::NTriples));
    assert_eq!(
        expected
            .iter()
            .filter(|line| line.contains("#detail>"))
            .count(),
        3
    );
    for extension in ["ttl", "rdf", "jsonld"] {
        assert_eq!(run(&format!("-o report.{extension}")), "");
        let text = folder.read(&format!("report.{extension}"));
        assert_eq!(
            canonical(parse(&text, RdfFormat::from_extension(extension).unwrap())),
            expected
        );
        assert_eq!(run(&format!("--format {extension} --threads 1")), text);
    }
    folder
        .run("validate --shapes shapes.ttl data.ttl -o shapes.ttl")
        .fails(2, "is an input");
}

#[test]
fn the_least_severity_that_fails_can_be_chosen() {
    for (severity, exits) in [
        ("sh:Debug", [0, 0, 0]),
        ("sh:Info", [1, 0, 0]),
        ("sh:Warning", [1, 1, 0]),
        (":Own", [1, 1, 1]),
    ] {
        let folder = Folder::of(&[(
            "both.ttl",
            &format!(":S sh:targetNode :a ; sh:class :C ; sh:severity {severity} ."),
        )]);
        let found = ["info", "warning", "violation"].map(|least| {
            folder
                .run(&format!("validate --shapes both.ttl --fail-on {least}"))
                .code
        });
        assert_eq!(found, exits, "{severity}");
    }
}

#[test]
fn a_text_of_the_data_cannot_forge_a_line_of_the_report() {
    let shapes = ":S sh:targetObjectsOf :p ; sh:maxLength 1 ; sh:message 'not {$this}' .";
    let text = report(shapes, r":a :p 'x\nThe data conforms\u001B[2J{$this}' .").to_string();
    assert_eq!(
        text.lines()
            .filter(|line| line.starts_with("The data"))
            .count(),
        1,
        "{text}"
    );
    assert!(
        !text.contains('\u{1B}') && text.contains("{$this}"),
        "{text}"
    );
}

#[test]
fn an_inferred_value_comes_with_the_command_that_proves_it() {
    let shapes = ":S sh:targetNode :a ; sh:property [ sh:path :q ; sh:datatype xsd:string ], [ sh:path :r ; sh:maxCount 0 ] ;
        sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :r ; sh:object [ sh:path :q ] ] .";
    let folder = Folder::of(&[
        ("shapes.ttl", shapes),
        ("my rules.srl", "RULE { ?x :q ?y } WHERE { ?x :p ?y }"),
        ("data.ttl", ":a :p 1 ; :q 2 ."),
    ]);
    for (flags, inferred) in [
        (&[][..], 0),
        (&["--infer"], 1),
        (&["--rules", "my rules.srl"], 1),
        (&["--rules", "my rules.srl", "--infer"], 2),
    ] {
        let report = folder
            .run_with(&[&["validate", "--shapes", "shapes.ttl", "data.ttl"], flags].concat())
            .out;
        let commands = Vec::from_iter(
            report
                .lines()
                .filter_map(|line| line.trim().strip_prefix("to see why: sparule ")),
        );
        assert_eq!(commands.len(), inferred, "{report}");
        for command in commands {
            let pieces = command.split('\'').zip([false, true].into_iter().cycle());
            let words = pieces.flat_map(|(piece, is_quoted)| {
                if is_quoted {
                    vec![piece]
                } else {
                    piece.split_whitespace().collect()
                }
            });
            assert!(
                folder
                    .run_with(&Vec::from_iter(words))
                    .success()
                    .contains("by "),
                "{command}"
            );
        }
    }
}

#[test]
fn entailment_runs_without_being_asked_for() {
    let shape = ":S sh:targetNode :a ; sh:class :C . :T sh:targetNode :a ; sh:rule :R, :Other .
        :R a sh:TripleRule ; sh:subject sh:this ; sh:predicate rdf:type ; sh:object :C .
        :Other a sh:TripleRule ; sh:subject sh:this ; sh:predicate :p ; sh:object 0 .
        :Set a sh:RuleSet ; sh:hasRule :R . :Idle a sh:RuleSet ; sh:hasRule :Other .";
    let data = ":a :p 1 . :p rdfs:domain :C .";
    for (regime, conforms) in [
        ("<http://www.w3.org/ns/entailment/Simple>", false),
        ("<http://www.w3.org/ns/entailment/RDFS>", true),
        ("sh:Rules", true),
        (":Set", true),
        (":Idle", false),
    ] {
        assert_eq!(
            report(&format!("{shape} :G sh:entailment {regime} ."), data).conforms(),
            conforms,
            "{regime}"
        );
    }
}

/// The JSON that the scripts of a page read.
fn page_data(page: &str) -> serde_json::Value {
    let (_, rest) = page.split_once(r#"id="data">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn a_page_proves_inferred_values_also_through_helper_triples() {
    let shapes =
        ":S sh:targetSubjectsOf :parent ; sh:property [ sh:path :uncle ; sh:class :Man ] .";
    let data = ":uncle owl:propertyChainAxiom (:parent :brother) . :ann :parent :bea . :bea :brother :cy .";
    let folder = Folder::new();
    folder.write("shapes.ttl", format!("{W3C}{shapes}"));
    folder.write("data.ttl", format!("{W3C}{data}"));
    let finished =
        folder.run("validate --shapes shapes.ttl data.ttl --rules builtin:owl2-rl -o report.html");
    assert_eq!(finished.code, 1);
    let data = page_data(&folder.read("report.html"));
    let steps = data["proofs"]["steps"].as_array().unwrap();
    let root = data["results"][0]["proof"].as_u64().unwrap() as usize;
    assert_eq!(steps[root]["triple"], ":ann :uncle :cy");
    let given = steps.iter().filter(|step| step["source"] == "input");
    let given = Vec::from_iter(given.map(|step| step["triple"].as_str().unwrap()));
    assert!(given.contains(&":ann :parent :bea") && given.contains(&":bea :brother :cy"));
}

#[test]
fn finding_proofs_leaves_the_graph_as_it_was() {
    let shapes = ":S sh:targetClass :D ; sh:property [ sh:path rdf:type ; sh:in (:C) ] .";
    let owl = sparule::RuleParser::new().parse_str("IMPORTS <builtin:owl2-rl>");
    let parser = sparule::shacl::ShapesParser::new().with_rules(owl.unwrap());
    let shapes = parser.parse_str(&format!("{W3C}{shapes}")).unwrap();
    let mut data = graph(&format!("{W3C} :a a :C . :D owl:unionOf (:C) ."));
    let before = canonical(data.iter());
    let validator = sparule::shacl::Validator::new(&shapes);
    for (validator, has_proofs) in [(validator.clone().with_proofs(), true), (validator, false)] {
        let page = page_data(&validator.validate(&mut data).unwrap().to_html());
        assert_eq!(page["results"][0]["proof"].is_u64(), has_proofs);
        assert_eq!(canonical(data.iter()), before);
    }
}
