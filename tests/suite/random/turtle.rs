//! Random Turtle and TriG, valid or not, on which our fast path is held to Oxigraph's parser.

use crate::fuzzed::properties;
use fastrand::Rng;

#[rustfmt::skip]
const NAMES: [&str; 16] = [
    ":a", ":b.c", ":", "e:1", r"e:x\.", "e:%41:é", "<x>", "<../y#z>", "<http://h/p#q>", "<http://h:8/p>", "<urn:a:b>", "true:x", "a:a",
    "base:s", "<https://h/%7E>", r"<\u0041>",
];
#[rustfmt::skip]
const LITERALS: [&str; 16] = [
    "1", "-2.50", "+.5", "1.e3", "4E-2", "true", "false", "''", "\"a'b\"", r"'\t\u00E9\''", "'''a\n'b'''", "'x'@EN-gb", "'x'@en--ltr",
    "'x'^^:t", "'x' ^^ <http://www.w3.org/2001/XMLSchema#string>", "'\u{1}\u{FFFF}'",
];
#[rustfmt::skip]
const NOISE: [&str; 23] = [
    "{", "}", "GRAPH ", ".", "..", ";", ",", "]", ")", "[", "(", "'", "\"", "<", ">", "\\", "#", "@", "-", ":", "e", "%", "<<( :a :b :c )>>",
];

fn node(rng: &mut Rng, depth: u8, is_object: bool) -> String {
    match rng.u8(..if depth == 0 { 7 } else { 10 }) {
        0 => ["_:b", "_:anon2", "_:a.b", "[]", "()"][rng.usize(..5)].into(),
        1..4 if is_object => LITERALS[rng.usize(..LITERALS.len())].into(),
        1..7 => NAMES[rng.usize(..NAMES.len() - usize::from(depth > 0))].into(),
        7 => format!(
            "({})",
            (0..rng.u8(..4))
                .map(|_| node(rng, depth - 1, true) + " ")
                .collect::<String>()
        ),
        _ => format!("[{}]", properties(rng, depth - 1)),
    }
}

fn properties(rng: &mut Rng, depth: u8) -> String {
    let property = |rng: &mut Rng| {
        let verb = if rng.bool() {
            "a"
        } else {
            NAMES[rng.usize(..NAMES.len() - 1)]
        };
        format!(
            "{verb} {}",
            Vec::from_iter((0..rng.u8(1..3)).map(|_| node(rng, depth, true))).join(",")
        )
    };
    Vec::from_iter((0..rng.u8(1..3)).map(|_| property(rng))).join(" ;\r\n")
        + ["", ";", " # c\n"][rng.usize(..3)]
}

fn graph(rng: &mut Rng) -> String {
    let name = ["", ":g", "GRAPH :g ", "graph<g>", "_:g ", "GRAPH _:b"][rng.usize(..6)];
    let statement = |rng: &mut Rng| match rng.u8(..5) {
        0 => format!("[{}]", properties(rng, 1)),
        _ => format!("{} {}", node(rng, 1, false), properties(rng, 1)),
    };
    let statements = Vec::from_iter((0..rng.u8(..4)).map(|_| statement(rng)));
    let last_dot = if statements.is_empty() || rng.bool() {
        ""
    } else {
        "."
    };
    format!("{name}{{{}{last_dot}}}", statements.join(" .\n"))
}

fn document(rng: &mut Rng, statements: usize) -> String {
    let statement = |rng: &mut Rng| match rng.u8(..20) {
        0 => [
            "@base <http://other/> .",
            "prefix e: <e/>",
            "@prefix : <urn:new:> .",
        ][rng.usize(..3)]
        .into(),
        1 => format!("[{}] .", properties(rng, 1)),
        2..8 => graph(rng),
        _ => format!("{} {}.", node(rng, 1, false), properties(rng, 2)),
    };
    let statements: String = (0..statements)
        .map(|_| statement(rng) + [" ", "\n", "\r\n"][rng.usize(..3)])
        .collect();
    format!("@prefix e: <e#> . PREFIX true: <t:> PREFIX a: <a:> PREFIX base: <b:>\n{statements}")
}

fn spoil(rng: &mut Rng, text: &mut String, from: usize) {
    let at = text.floor_char_boundary(rng.usize(from..text.len()));
    text.replace_range(
        at..text.ceil_char_boundary(at + rng.usize(..2)),
        NOISE[rng.usize(..NOISE.len())],
    );
}

#[test]
fn short_documents_are_read_as_oxigraph_reads_them() {
    for seed in 0..super::seeds(6000) {
        let mut rng = Rng::with_seed(seed);
        let mut text = document(&mut rng, 2);
        if seed % 3 > 0 {
            spoil(&mut rng, &mut text, 0);
        }
        properties::turtle(text.as_bytes());
    }
}

#[test]
fn so_are_those_of_many_blocks() {
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        let mut text = document(&mut rng, 13_000)
            .replace("--ltr", "")
            .replace(NAMES[NAMES.len() - 1], ":z");
        assert!(text.len() > 600_000);
        if seed % 2 > 0 {
            spoil(&mut rng, &mut text, 300_000);
        }
        properties::turtle(text.as_bytes());
    }
}
