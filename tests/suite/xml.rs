//! RDF/XML, read as XML says.

use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::{DataParser, Error, ErrorKind};

fn document(declarations: &str, properties: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<!-- a > b -->\n<!DOCTYPE rdf:RDF [{declarations}]>
<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='http://example.org/' xmlns:e='http://example.org/'>
<rdf:Description rdf:about='http://example.org/a'>{properties}</rdf:Description>\n</rdf:RDF>"
    )
}

fn triples(text: impl AsRef<[u8]>) -> Result<Lines, Error> {
    read(text, &DataParser::new().with_format(RdfFormat::RdfXml))
        .map(|(graph, _)| canonical(graph.iter()))
}

#[test]
fn a_document_that_is_cut_anywhere_is_a_syntax_error() {
    let text = document(
        "<!ENTITY e 'é'>",
        "<p>&e;<![CDATA[<]]></p><!-- é --><q rdf:resource='urn:b'/><?pi x?>",
    );
    assert_eq!(triples(&text).unwrap(), turtle(":a :p 'é<' ; :q <urn:b> ."));
    for length in 1..text.len() {
        for parser in [DataParser::new(), DataParser::new().lenient()] {
            let error = read(
                &text.as_bytes()[..length],
                &parser.with_format(RdfFormat::RdfXml),
            )
            .unwrap_err();
            assert!(
                error.kind() == ErrorKind::Syntax && error.to_string().contains("data:"),
                "{length}: {error}"
            );
        }
    }
}

#[test]
fn well_formed_documents_are_read() {
    for (declarations, properties, expected) in [
        (
            "<!ENTITY e '&h;/'> <!ENTITY h \"http://example.org\">",
            "<p rdf:resource='&e;b'/>",
            ":p :b",
        ),
        (
            "<!ENTITY e 'first'> <!ENTITY e 'second'>",
            "<p>&e;</p>",
            ":p 'first'",
        ),
        (
            "<!-- it's <!ENTITY e 'no'> ]> --> <!ENTITY e 'a > b ]'>",
            "<p>&e;</p>",
            ":p 'a > b ]'",
        ),
        (
            "<!ENTITY e '<p>1</p><q>&f;</q>'> <!ENTITY f '2'>",
            "&e;",
            ":p '1' ; :q '2'",
        ),
        ("<!ENTITY e '&#38;#60;&amp;'>", "<p>&e;</p>", ":p '<&'"),
        (
            "<!ENTITY e '\"&#39;'>",
            "<p e:q='&e;' e:r=\"&e;\"/>",
            r#":p [ :q "\"'" ; :r "\"'" ]"#,
        ),
        (
            "<!ENTITY % d \"<!ENTITY e 'x'>\"> %d; <!ENTITY unused SYSTEM 'other.xml'>",
            "<p>&e;</p>",
            ":p 'x'",
        ),
        (
            "<!ELEMENT p ANY> <!ATTLIST p e:x (a|b) #IMPLIED xml:lang CDATA 'en'>",
            "<p>x</p><p xml:lang='fr'>y</p>",
            ":p 'x'@en, 'y'@fr",
        ),
        (
            "",
            "<p>a<!-- b\n -->c<?d?> <![CDATA[&e;]]></p>",
            ":p 'ac &e;'",
        ),
        ("", "<p>a\r\nb\rc&#13;</p>", r":p 'a\nb\nc\r'"),
        ("", "<p e:q='a\r\n\tb&#10;'/>", r":p [ :q 'a  b\n' ]"),
        (
            "",
            "<p xml:lang='en' rdf:parseType='Resource'><q>x</q><r xml:lang=''>y</r></p>",
            ":p [ :q 'x'@en ; :r 'y' ]",
        ),
    ] {
        let found = triples(document(declarations, properties))
            .unwrap_or_else(|error| panic!("{properties}: {error}"));
        assert_eq!(
            found,
            turtle(&format!(":a {expected} .")),
            "{declarations} {properties}"
        );
    }
}

#[test]
fn a_bad_entity_is_named_with_its_line() {
    for (declarations, cause) in [
        ("", "is not declared"),
        ("<!ENTITY e '&f;'> <!ENTITY f '&e;'>", "refers to itself"),
        ("<!ENTITY e SYSTEM 'other.xml'>", "nothing is fetched"),
    ] {
        let error = triples(document(declarations, "<p>&e;</p>")).unwrap_err();
        let line = error.diagnostics()[0].location().unwrap().line();
        assert!(
            error.kind() == ErrorKind::Syntax && error.to_string().contains(cause) && line == 5,
            "{error}"
        );
    }
}

#[test]
fn deep_nesting_is_read_or_names_the_limit() {
    let nested = |open: &str, close: &str, depth| {
        triples(document(
            "",
            &format!("{}<p>x</p>{}", open.repeat(depth), close.repeat(depth)),
        ))
    };
    let text = document(
        "",
        &format!(
            "{}{}",
            "<p rdf:parseType='Resource'>".repeat(5_000),
            "</p>".repeat(5_000)
        ),
    );
    assert_eq!(
        read(text, &DataParser::new().with_format(RdfFormat::RdfXml))
            .unwrap()
            .0
            .len(),
        5_000
    );
    for (open, close, depth) in [
        ("<p rdf:parseType='Resource'>", "</p>", 200_000),
        ("<p><rdf:Description>", "</rdf:Description></p>", 200_000),
        ("<p rdf:parseType='Literal'>", "</p>", 200_000),
        (
            "<p rdf:version='1.2' rdf:parseType='Triple'><rdf:Description>",
            "</rdf:Description></p>",
            1_000,
        ),
    ] {
        assert_eq!(
            nested(open, close, depth).unwrap_err().kind(),
            ErrorKind::Limit,
            "{open}"
        );
    }
    let empty: String = (1..40)
        .map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};'>", n - 1))
        .collect();
    assert_eq!(
        triples(document(&format!("<!ENTITY e0 ''>{empty}"), "<p>&e39;</p>"))
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
}
