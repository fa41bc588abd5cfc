//! On valid Turtle and TriG, a lenient parser reads what a strict one does.

use crate::support::*;
use fastrand::Rng;
use sparule::DataParser;
use sparule::oxigraph::io::RdfFormat;

const SUBJECTS: [&str; 8] = [":a", ":b.c", "e:", "<x>", "_:b", "[]", "[:p 1]", "(1 :a)"];
const VERBS: [&str; 4] = ["a", ":p", "e:q.r", "<p>"];
const OBJECTS: [&str; 18] = [
    ":c",
    ":",
    r"e:x\.",
    "<y#z>",
    "_:c.d",
    "1",
    "-2.5",
    ".5",
    "1.e3",
    "true",
    "'a.'",
    "'x'@en",
    "'x'@en-GB",
    "'x'^^e:t",
    "'''a .\n'''",
    "('''a'''1)",
    "[:p :c]",
    "<<(:a :p 1)>>",
];
const DIRECTIVES: [&[&str]; 6] = [
    &["@prefix", ":", "<urn:new:>", "."],
    &["@prefix", "e:", "<other/>", "."],
    &["PREFIX", "e:", "<urn:e:>"],
    &["prefix", ":", "<#>"],
    &["@base", "<http://other/>", "."],
    &["BASE", "<deeper/>"],
];
const SPACES: [&str; 6] = ["", "", " ", " ", "\n", " # a . <comment '\n"];

fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[rng.usize(..choices.len())]
}

fn triples(rng: &mut Rng) -> Vec<&'static str> {
    let mut tokens = vec![pick(rng, &SUBJECTS), pick(rng, &VERBS), pick(rng, &OBJECTS)];
    match rng.u8(..5) {
        0 => tokens.extend([",", pick(rng, &OBJECTS)]),
        1 => tokens.extend([";", pick(rng, &VERBS), pick(rng, &OBJECTS)]),
        _ => (),
    }
    tokens.push(".");
    tokens
}

/// Spaces are left out at random, which makes many documents invalid, and the others as tight as can be.
fn document(rng: &mut Rng, format: RdfFormat) -> String {
    let mut tokens = Vec::new();
    for _ in 0..rng.u8(2..5) {
        match rng.u8(..6) {
            0 | 1 => tokens.extend(DIRECTIVES[rng.usize(..DIRECTIVES.len())]),
            2 if format == RdfFormat::TriG => {
                tokens.extend([pick(rng, &["", ":g", "GRAPH <g>"]), "{"]);
                tokens.extend(triples(rng));
                tokens.push("}");
            }
            _ => tokens.extend(triples(rng)),
        }
    }
    let mut text = "@prefix : <urn:x:> . @prefix e: <http://e/> .\n".to_owned();
    for token in tokens {
        text.extend([token, pick(rng, &SPACES)]);
    }
    text
}

#[test]
fn a_valid_document_reads_the_same_either_way() {
    let seeds = super::seeds(20_000);
    let mut valid = 0;
    for seed in 0..seeds {
        let format = if seed % 2 == 0 {
            RdfFormat::Turtle
        } else {
            RdfFormat::TriG
        };
        let text = document(&mut Rng::with_seed(seed), format);
        let parser = DataParser::new()
            .with_format(format)
            .with_base_iri("http://base/")
            .unwrap();
        let Ok((strict, _)) = read(&text, &parser) else {
            continue;
        };
        let (lenient, warnings) = read(&text, &parser.lenient()).unwrap();
        assert_eq!(
            canonical(lenient.iter()),
            canonical(strict.iter()),
            "{text}"
        );
        assert!(
            warnings.is_empty() || strict.is_empty(),
            "{text}\n{warnings:?}"
        );
        valid += 1;
    }
    assert!(valid > seeds / 4, "{valid}");
}
