//! A blank node's label means one node, to every command.

use crate::support::*;
use sparule::DataParser;
use sparule::oxigraph::io::RdfFormat;

const HEX: &str = "d41d8cd98f00b204e9800998ecf8427e";

#[test]
fn a_written_label_is_kept_whatever_is_made_up_before_it() {
    let text = format!(
        "[] :p 1 . [] :p <<( [] :p 2 )>> . _:anon2 :p 3 . _:anon4 :p <<( _:anon1 :p 4 )>> . _:{HEX} :p 5 ."
    );
    for parser in [DataParser::new(), DataParser::new().lenient()] {
        let (graph, _) = read(format!("{PREFIX}{text}"), &parser).unwrap();
        assert_eq!(canonical(graph.iter()), turtle(&text));
        let written = format!("{PREFIX}{}", &text[text.find("_:").unwrap()..]);
        assert!(
            parse(&written, RdfFormat::Turtle)
                .iter()
                .all(|triple| graph.contains(triple))
        );
    }
}

#[test]
fn why_finds_an_input_triple_by_its_label_in_every_format() {
    let folder = Folder::with("", "");
    folder.write(
        "d.nt",
        format!("_:{HEX} <http://example.org/p> <http://example.org/b> ."),
    );
    for extension in ["nq", "ttl", "trig", "n3", "rdf", "jsonld"] {
        folder
            .run(&format!("infer rules.srl d.nt --all -o d.{extension}"))
            .success();
        folder
            .run_with(&[
                "why",
                "rules.srl",
                &format!("d.{extension}"),
                "--triple",
                &format!("_:{HEX} :p :b"),
            ])
            .success();
    }
}

#[test]
fn shex_checks_the_node_that_a_pattern_or_a_label_selects() {
    let folder = Folder::with("", "[] a :T . _:anon1 a :T ; :name 'x' .");
    folder.write("s.shex", format!("{PREFIX}:S {{ :name LITERAL }}"));
    let validate =
        |map: &str| folder.run_with(&["validate", "--schema", "s.shex", "data.ttl", "--map", map]);
    let result = validate("{ FOCUS a :T }@:S");
    result.fails(1, "2 nodes checked, 1 not conformant");
    assert!(result.out.starts_with("_:anon2"), "{}", result.out);
    assert_eq!(
        [validate("_:anon1@:S").code, validate("_:anon2@:S").code],
        [0, 1]
    );
}

#[test]
fn a_new_node_has_one_label_for_infer_query_and_why() {
    let rules = "RULE { [] :other ?x } WHERE { ?x :p ?y } RULE { [] :of ?x } WHERE { ?x :p ?y } RULE { [] :last ?x } WHERE { ?x :p ?y }";
    let folder = Folder::with(rules, ":a :p [] .");
    for predicate in [":other", ":of", ":last"] {
        let answer = folder
            .run_with(&[
                "query",
                "rules.srl",
                "data.ttl",
                "--goal",
                &format!("?n {predicate} :a"),
            ])
            .success();
        let triple = format!("{} {predicate} :a", answer.lines().nth(1).unwrap());
        assert!(
            folder
                .run("infer rules.srl data.ttl")
                .success()
                .contains(&triple),
            "{triple}"
        );
        folder
            .run_with(&["why", "rules.srl", "data.ttl", "--triple", &triple])
            .success();
    }
}

#[test]
fn triples_that_no_rule_needs_change_no_label_and_no_error() {
    let folder = Folder::with(
        "RULE { ?x :q [] } WHERE { ?x :p ?y }",
        "[] :other _:anon2, [] . [] :p 1 . :a :other 2 ; :p [] .",
    );
    let lines = [
        "_:anon1 <urn:other> _:anon3",
        "_:b <http://example.org/p> _:anon3",
        "<urn:a> <urn:other> \"1\"",
    ];
    folder
        .write("more.nt", lines.map(|line| format!("{line} .\n")).concat())
        .write("bad.nt", "<urn:a> <urn:other> <no-scheme> .");
    let [sparing, whole] = ["", " --stats"].map(|more| {
        folder
            .run(&format!("infer rules.srl data.ttl more.nt{more}"))
            .success()
    });
    assert!(
        sparing == whole && turtle(&whole).len() > 1,
        "{sparing}{whole}"
    );
    folder.run("infer rules.srl bad.nt").fails(3, "bad.nt:1");
}
