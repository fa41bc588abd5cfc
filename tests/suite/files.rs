//! Files as people save them.

use crate::support::*;
use flate2::{Compression, write::GzEncoder};
use std::io::Write;

const RULES: &str = "PREFIX : <http://example.org/>\n# é\nRULE { ?x :q ?y }\nWHERE { ?x :p ?y FILTER(?y = 'é' || ?y = 'a\\nb') }\n";
const DATA: &str = "# é\n<http://example.org/a> <http://example.org/p> \"é\" .\n<http://example.org/a> <http://example.org/p> \"a\\nb\" .\n";
const SCHEMA: &str = "PREFIX : <http://example.org/>\n# é\n:S CLOSED {\n  :p LITERAL {2} ; :q [ 'é' 'a\\nb' ] +\n}\n";
const MAP: &str = "{ FOCUS :p 'é' }\n@:S\n";
const XML: &str = r#"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://example.org/">
  <rdf:Description rdf:about="http://example.org/a"><p>é</p></rdf:Description></rdf:RDF>"#;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn latin_1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

fn utf_16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}")
        .encode_utf16()
        .flat_map(bytes)
        .collect()
}

fn copying() -> Folder {
    Folder::with("RULE { ?x :q ?y } WHERE { ?x :p ?y }", ":a :p 1 .")
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    let ways: [fn(&str) -> Vec<u8>; 9] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| utf_16(text, u16::to_le_bytes),
        |text| utf_16(text, u16::to_be_bytes),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.trim_end().into(),
        |text| {
            [
                "PREFIX", "RULE", "WHERE", "FILTER", "CLOSED", "LITERAL", "FOCUS",
            ]
            .iter()
            .fold(text.to_owned(), |text, word| {
                text.replace(word, &word.to_lowercase())
            })
            .into()
        },
        |text| gzip(text.as_bytes()),
    ];
    for (way, save) in ways.iter().enumerate() {
        for data in ["mes données.TTL", "data.nt", "data.nt.gz"] {
            let folder = Folder::new();
            folder
                .write("mes règles.SRL", save(RULES))
                .write(data, save(DATA))
                .write("s.shex", save(SCHEMA))
                .write("map", save(MAP));
            let inferred = folder
                .run_with(&["infer", "mes règles.SRL", data])
                .success();
            assert_eq!(
                turtle(&inferred),
                turtle(":a :q 'é', 'a\\nb' ."),
                "way {way}"
            );
            let result = folder.run_with(&[
                "validate",
                "--schema",
                "s.shex",
                data,
                "--rules",
                "mes règles.SRL",
                "--map-file",
                "map",
            ]);
            result.fails(0, "1 node checked, all conformant");
        }
    }
}

#[test]
fn an_owl_file_is_xml_in_its_declared_encoding_or_turtle() {
    let declared = |encoding| format!("<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n{XML}");
    let turtle_text = format!("{PREFIX}:a :p 'é' .");
    for bytes in [
        XML.into(),
        latin_1(&declared("ISO-8859-1")),
        utf_16(&declared("UTF-16"), u16::to_le_bytes),
        turtle_text.into(),
    ] {
        assert_eq!(
            copying()
                .write("o.owl", bytes)
                .triples("infer rules.srl o.owl"),
            turtle(":a :q 'é' .")
        );
    }
}

#[test]
fn an_empty_file_holds_nothing() {
    for name in ["e.ttl", "e.nt", "e.rdf", "e.jsonld", "e.trig"] {
        assert_eq!(
            copying()
                .write(name, "")
                .triples(&format!("infer rules.srl {name} data.ttl")),
            turtle(":a :q 1 .")
        );
    }
    assert_eq!(
        copying()
            .write("rules.srl", "")
            .triples("infer rules.srl data.ttl --all"),
        turtle(":a :p 1 .")
    );
}

#[test]
fn a_name_that_does_not_tell_needs_a_format() {
    let folder = copying();
    folder
        .write("download", XML)
        .run("infer rules.srl download")
        .fails(2, "--data-format");
    assert_eq!(
        folder.triples("infer rules.srl download --data-format rdf"),
        turtle(":a :q 'é' .")
    );
}

#[test]
fn the_data_format_is_for_inputs_whose_name_does_not_tell() {
    let folder = copying();
    folder
        .write("download", XML)
        .write("d.txt", XML)
        .write("misnamed.nt", format!("{PREFIX}:a :p 2 ."));
    for name in ["download", "d.txt"] {
        assert_eq!(
            folder.triples(&format!(
                "infer rules.srl data.ttl {name} --data-format rdf"
            )),
            turtle(":a :q 1, 'é' .")
        );
    }
    let piped = command(
        folder.path(),
        &[
            "infer",
            "rules.srl",
            "data.ttl",
            "-",
            "--data-format",
            "rdf",
        ],
    );
    assert_eq!(
        turtle(&finish(piped, XML.as_bytes()).success()),
        turtle(":a :q 1, 'é' .")
    );
    assert_eq!(
        folder.triples("infer rules.srl misnamed.nt --data-format ttl"),
        turtle(":a :q 2 .")
    );
}

#[test]
fn the_base_holds_for_imports_queries_and_schemas_too() {
    let folder = Folder::with("IMPORTS <more.srl>", "<a> <p> <b> .");
    folder
        .write("more.srl", "RULE { ?x <q> ?y } WHERE { ?x <p> ?y }")
        .write("q.rq", "ASK { <a> <p> <b> }");
    folder
        .write("s.shex", "IMPORT <t.shex> start = @<T>")
        .write("t.shex", "<T> { <p> [<b>] }");
    let base = "--base http://example.org/";
    assert_eq!(
        folder.triples(&format!("infer rules.srl data.ttl {base}")),
        turtle(":a :q :b .")
    );
    assert_eq!(
        folder
            .run(&format!("query builtin:rdfs data.ttl --sparql q.rq {base}"))
            .success(),
        "true\n"
    );
    folder
        .run(&format!(
            "why builtin:rdfs data.ttl --triple <a><p><b> {base}"
        ))
        .success();
    folder
        .run(&format!(
            "validate --schema s.shex data.ttl --focus <a> {base}"
        ))
        .fails(0, "all conformant");
}

#[test]
fn graphs_are_merged_unless_picked_and_files_keep_their_blank_nodes() {
    let folder = copying();
    folder.write(
        "g.trig",
        format!("{PREFIX}:a :p 0 . :g {{ :a :p 1 }} :h {{ :a :p 2 }}"),
    );
    assert_eq!(
        folder.triples("infer rules.srl g.trig"),
        turtle(":a :q 0, 1, 2 .")
    );
    assert_eq!(
        folder.triples("infer rules.srl g.trig --graph http://example.org/h"),
        turtle(":a :q 2 .")
    );
    folder
        .write("1.nt", "_:b <http://example.org/p> \"1\" .")
        .write("2.ttl", format!("{PREFIX}_:b :p 2 ."));
    assert_eq!(
        folder.triples("infer rules.srl 1.nt 2.ttl"),
        turtle("[] :q '1' . [] :q 2 .")
    );
}

#[test]
fn what_cannot_be_read_safely_names_file_line_and_cause() {
    let flaws = [
        (latin_1("\n<urn:a> <urn:p> \"é\" ."), "Latin-1"),
        ("\n<urn:a> <urn:p> “x” .".into(), "curly quote"),
        ("\n<urn:a>\u{A0}<urn:p> <urn:b> .".into(), "no-break space"),
        (
            "\n<!DOCTYPE html>\n<html><body>404</body></html>".into(),
            "HTML",
        ),
    ];
    for (bytes, cause) in flaws {
        for name in ["f.ttl", "f.nt"] {
            let result = copying()
                .write(name, &bytes)
                .run(&format!("infer rules.srl {name}"));
            result.fails(3, cause);
            result.fails(3, &format!("{name}:2:"));
        }
    }
    for (word, cause) in [
        (latin_1("'é'"), "Latin-1"),
        ("“x”".into(), "curly quote"),
        ("\u{A0}1".into(), "no-break space"),
    ] {
        let around =
            |before: &str, after: &str| [before.as_bytes(), &word, after.as_bytes()].concat();
        let folder = copying();
        folder
            .write("r", around("\nDATA { <urn:a> <urn:p> ", " }"))
            .write("s", around("\n<urn:S> [ ", " ]"));
        folder
            .write("m", around("\n", "@START"))
            .write("fine", "start = { }");
        for (line, place) in [
            ("check r", "r:2:"),
            ("validate --schema s --focus urn:a", "s:2:"),
            ("validate --schema fine --map-file m", "m:2:"),
        ] {
            folder.run(line).fails(3, cause);
            folder.run(line).fails(3, place);
        }
    }
}

#[test]
fn a_remote_context_is_not_fetched() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let document = format!(
        r#"{{ "@context": "http://{}/context", "name": "x" }}"#,
        server.local_addr().unwrap()
    );
    copying()
        .write("d.jsonld", document)
        .run("infer rules.srl d.jsonld")
        .fails(3, "remote");
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err());
}

#[test]
fn swapped_arguments_are_recognised() {
    copying()
        .run("infer data.ttl rules.srl")
        .fails(3, "swap the arguments");
}

#[test]
fn lenient_takes_doubtful_terms_and_counts_what_it_skips() {
    let lines = [
        "<http://example.org/a|b> <http://example.org/p> \"x\"@en-toolongsubtag .",
        "<urn:a> <urn:p> .",
        "<urn:a> <http://example.org/p> \"y\" .",
    ];
    for name in ["dump.nt", "dump.ttl"] {
        let folder = copying();
        folder
            .write(name, lines.join("\n"))
            .run(&format!("infer rules.srl {name}"))
            .fails(3, "--lenient");
        let result = folder.run(&format!("infer rules.srl {name} --lenient --format nt"));
        result.fails(0, "1 statement");
        assert_eq!(result.out.lines().count(), 2, "{name}");
    }
    let on_one_line = copying()
        .write("d.ttl", lines.join(" "))
        .run("infer rules.srl d.ttl --lenient");
    on_one_line.fails(0, "1 statement");
}

#[test]
fn a_slip_in_a_namespace_is_warned_of() {
    for (namespace, is_similar) in [
        ("https://example.org/", true),
        ("http://example.org#", true),
        ("http://example.com/", false),
    ] {
        let result = copying()
            .write("data.ttl", format!("PREFIX : <{namespace}> :a :p 1 ."))
            .run("infer rules.srl data.ttl");
        assert_eq!(
            (result.code, result.err.contains("W0402")),
            (0, is_similar),
            "{namespace}"
        );
    }
}

#[test]
fn an_output_whose_name_ends_in_gz_is_compressed() {
    let folder = Folder::with("RULE { ?y :q ?x } WHERE { ?x :p ?y }", ":a :p :b .");
    folder.write(
        "shapes.ttl",
        "<urn:S> <http://www.w3.org/ns/shacl#targetNode> 1 .",
    );
    for (command, name) in [
        ("infer rules.srl data.ttl", "x.nt"),
        ("infer rules.srl data.ttl", "x.rdf"),
        ("infer rules.srl data.ttl", "x"),
        ("convert rules.srl --to srl", "x.srl"),
        ("validate --shapes shapes.ttl data.ttl", "x.json"),
    ] {
        folder.run(&format!("{command} -o {name}")).success();
        folder.run(&format!("{command} -o {name}.gz")).success();
        let file = std::fs::File::open(folder.path().join(format!("{name}.gz"))).unwrap();
        let unpacked = std::io::read_to_string(flate2::read::GzDecoder::new(file)).unwrap();
        assert!(
            !unpacked.is_empty() && unpacked == folder.read(name),
            "{name}"
        );
    }
}
