//! Reading RDF Patch.

use crate::support::*;
use sparule::oxigraph::model::Quad;
use sparule::{Error, PatchReader, Transaction};

fn read(patch: impl AsRef<[u8]>) -> Result<Vec<Transaction>, Error> {
    PatchReader::new("patch", patch.as_ref())?.collect()
}

/// Each row is `A` or `D`, and a statement of N-Quads.
fn transaction(rows: &[&str]) -> Transaction {
    let mut transaction = Transaction::new();
    for row in rows {
        let quad: Quad = row[2..].parse().unwrap();
        match &row[..2] {
            "A " => transaction.add_quad(quad),
            _ => transaction.remove_quad(quad),
        };
    }
    transaction
}

#[test]
fn every_kind_of_row_is_read() {
    let patch = "\u{FEFF}H id <uuid:0686c69d> .\nH prev <uuid:3ee0eca0>\n# a comment\n\n\
        TX .\nPA \"rdf\" \"http://example.org/\" .\nPA ex: <urn:ex:> <urn:g> .\nPD ex .\n\
        A <urn:a> <urn:p> <urn:b> . # more\r\nD <urn:a> <urn:p> \"a # b\"@EN-gb <urn:g>.\nTC .\nZ .\n\
        TB .\nA <urn:lost> <urn:p> 1 .\nTA .\n\
        D _:x <urn:p> <_:x> <_:g> .\rA <urn:a> <urn:p> 1.5 <urn:x-arq:DefaultGraph> .\nTX . TC .";
    let expected = [
        transaction(&[
            "A <urn:a> <urn:p> <urn:b> .",
            "D <urn:a> <urn:p> \"a # b\"@en-gb <urn:g> .",
        ]),
        transaction(&["D _:x <urn:p> _:x _:g ."]),
        transaction(&["A <urn:a> <urn:p> \"1.5\"^^<http://www.w3.org/2001/XMLSchema#decimal> ."]),
        transaction(&[]),
    ];
    assert_eq!(read(patch).unwrap(), expected);
}

#[test]
fn terms_are_those_that_turtle_would_give() {
    for term in [
        "-01",
        "+.5",
        "1e3",
        "true",
        "'single'",
        r#""q\"\\\n\u00E9\U0001F600""#,
        "\"\"",
        "\"x\"@ar--rtl",
        "\"01\"^^<http://www.w3.org/2001/XMLSchema#int>",
        "<urn:\\u00E9>",
        "<<( <urn:a> <urn:p> <<( <urn:b> <urn:p> 1 )>> )>>",
    ] {
        let expected = graph(&format!("<urn:a> <urn:p> {term} ."))
            .iter()
            .next()
            .unwrap();
        for end in [" .", "."] {
            assert_eq!(
                &read(format!("A <urn:a> <urn:p> {term}{end}")).unwrap()[0],
                Transaction::new().add(expected.clone()),
                "{term}"
            );
        }
    }
}

#[test]
fn labels_that_n_triples_forbids_stay_apart() {
    let found = read("A <_:-1a:2b> <urn:p> <_:-1a:2c> .\nA <_:-1a:2b> <urn:p> 1 .").unwrap();
    let [first, second] = [0, 1].map(|number| found[number].quads().next().unwrap());
    assert_eq!(first.subject, second.subject);
    assert_ne!(first.subject.to_string(), first.object.to_string());
    assert_eq!(&format!("{first} .").parse::<Quad>().unwrap(), first);
}

#[test]
fn a_malformed_row_names_its_place() {
    let nested = format!(
        "A <urn:a> <urn:p> {}",
        "<<( <urn:a> <urn:p> ".repeat(100_000)
    );
    for (row, column, message) in [
        (
            "X <urn:a> <urn:p> 1 .",
            1,
            "no row of RDF Patch starts with `X`",
        ),
        ("<urn:a> <urn:p> 1 .", 1, "no row of RDF Patch"),
        ("A <urn:a> <urn:p> .", 19, "expected a term"),
        ("A <urn:a> <urn:p> 1", 20, "expected the `.`"),
        (
            "A <urn:a> <urn:p> 1 <urn:g> <urn:h> .",
            29,
            "expected the `.`",
        ),
        ("A \"a\" <urn:p> 1 .", 3, "a subject must be"),
        ("A <urn:a> _:p 1 .", 11, "a predicate must be"),
        ("A <urn:a> <urn:p> 1 2 .", 21, "the name of a graph must be"),
        ("A <a> <urn:p> 1 .", 3, "not an absolute IRI"),
        ("A <urn:a b> <urn:p> 1 .", 3, "not an absolute IRI"),
        ("A ex:a <urn:p> 1 .", 3, "does not use the prefixes"),
        ("A <urn:a> <urn:p> \"open .", 19, "does not end"),
        ("A <urn:a> <urn:p> \"\\q\" .", 19, "escape"),
        (
            "A <urn:a> <urn:p> <<( <urn:a> <urn:p> 1 .",
            41,
            "ends the triple term",
        ),
        ("TX .", 1, "inside another"),
        (&nested, 2579, "nest"),
    ] {
        let patch = format!("TX .\nA <urn:a> <urn:p> 0 .\n{row}\nTC .\nA <urn:a> <urn:p> 2 .\n");
        let mut reader = PatchReader::new("patch", patch.as_bytes()).unwrap();
        let error = reader.next().unwrap().unwrap_err();
        let place = error.diagnostics()[0].location().unwrap();
        assert!(
            place.start() == (3, column) && error.to_string().contains(message),
            "{error}"
        );
        assert!(reader.next().is_none());
    }
    for (patch, message) in [
        (&b"TC .\n"[..], "no transaction to end"),
        (b"TX .\nA <urn:a> <urn:p> 1 .\n", "end inside a transaction"),
        (
            b"H id <urn:a> .\nA <urn:a> <urn:p> \"caf\xE9\" .\n",
            "patch:2:23",
        ),
    ] {
        let error = read(patch).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn no_cut_or_damaged_patch_makes_it_panic() {
    let patch = "H id <urn:é> .\nTX .\nPA 'é' \"urn:\" .\nA <_:é> <urn:p> <<( _:b <urn:p> \"é\\u00E9\"@en--ltr )>> <urn:g> .\nTC .\n".as_bytes();
    let mut refused = 0;
    for position in 0..patch.len() {
        refused += usize::from(read(&patch[..position]).is_err());
        for byte in *b"\"\\<>@#. \xFF" {
            let mut damaged = patch.to_vec();
            damaged[position] = byte;
            refused += usize::from(read(damaged).is_err());
        }
    }
    assert!(refused > 500, "{refused}");
}
