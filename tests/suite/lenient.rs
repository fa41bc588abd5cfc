//! A lenient parser loses the broken statements, and no other.

use crate::support::*;
use sparule::DataParser;
use sparule::oxigraph::io::RdfFormat;

/// The triples, and the number of statements that are said to be skipped.
fn lenient(text: &str, format: RdfFormat) -> (Lines, usize) {
    let (graph, warnings) = read(text, &DataParser::new().with_format(format).lenient()).unwrap();
    let skipped = warnings.first().map_or(0, |warning| {
        warning
            .message()
            .split(' ')
            .nth(1)
            .unwrap()
            .parse()
            .unwrap()
    });
    (canonical(graph.iter()), skipped)
}

const BROKEN_LINES: [&str; 11] = [
    "<urn:x> <urn:p> <urn:unclosed .",
    "<urn:x> <urn:p> <urn:unclosed.",
    "<urn:x> <urn:unclosed <urn:o> <urn:g> .",
    "<urn:x> <urn:p> \"unclosed .",
    "<urn:x> <urn:p> \"Unclosed. With prose.",
    "<urn:x> <urn:p> \"a\\qb\" .",
    "<urn:x> <urn:p> \"a \"quoted\" word\" .",
    "<urn:x> <urn:p> .",
    "<urn:x> <urn:p> <urn:o> <urn:g> <urn:more> .",
    "<urn:x> <urn:p> <urn:no-dot>",
    "<urn:x> <urn:p> \"cut",
];

const BROKEN_TURTLE: [&str; 8] = [
    ":x :p 'unclosed . # comment",
    ":x :p \"\"\"unclosed .",
    ":x :p 1 ;\n  :q <urn:unclosed ;\n  :r 2 .",
    ":x :p \"unclosed ;\n  :q [ :r 'fine' ] .",
    ":x :p [ :q 1 .",
    ":x :p 1 ;",
    "undeclared:x :p 1 .",
    ":x :p\n  1, 2,,\n  3\n.",
];

#[test]
fn each_broken_statement_costs_itself_and_counts_once() {
    for format in [
        RdfFormat::NTriples,
        RdfFormat::NQuads,
        RdfFormat::Turtle,
        RdfFormat::TriG,
        RdfFormat::N3,
    ] {
        let is_turtle = !matches!(format, RdfFormat::NTriples | RdfFormat::NQuads);
        let long = if is_turtle {
            "<urn:s> <urn:p> \"\"\"long .\n'text\"\"\" .\n"
        } else {
            ""
        };
        let good = |n: usize| {
            format!("<urn:s{n}> <urn:p> \"v{n}\" .\n{long}<urn:s{n}> <urn:q> <urn:o> .\n")
        };
        let prefix = if is_turtle { PREFIX } else { "" };
        for broken in BROKEN_LINES
            .iter()
            .chain(BROKEN_TURTLE.iter().filter(|_| is_turtle))
        {
            let text = format!("{prefix}{broken}\n{}{broken}\n{}{broken}", good(1), good(2));
            assert_eq!(
                lenient(&text, format),
                (turtle(&(good(1) + &good(2))), 3),
                "{format}:\n{text}"
            );
        }
    }
}

#[test]
fn a_large_file_with_scattered_faults_keeps_all_else() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut text = PREFIX.to_owned();
    let mut good = String::new();
    let mut broken = 0;
    for n in 0..20_000 {
        let statement = format!(
            ":s{n} :p '{}' ;\n  :q <urn:o{n}>, {n}.5 .\n",
            "x".repeat(rng.usize(..60))
        );
        text += &statement;
        good += &statement;
        if rng.u8(..50) == 0 {
            text += &format!("{}\n", BROKEN_LINES[rng.usize(..BROKEN_LINES.len())]);
            broken += 1;
        }
    }
    assert!(lenient(&text, RdfFormat::Turtle) == (turtle(&good), broken));
}

#[test]
fn graphs_and_declarations_outlast_a_fault() {
    let text = format!(
        "{PREFIX}:g {{ :a :p <urn:x . :a :p 1 }} GRAPH :h {{ :a :p 'x .\n:a :p 2 . }} @base <urn:y> ."
    );
    let parser = DataParser::new().lenient().with_graph(iri("h"));
    assert_eq!(
        canonical(read(&text, &parser).unwrap().0.iter()),
        turtle(":a :p 2 .")
    );
    assert_eq!(lenient(&text, RdfFormat::TriG), (turtle(":a :p 1, 2 ."), 2));
}

#[test]
fn a_good_file_reads_the_same_either_way() {
    let tricky = r##"@prefix a.b: <http://example.org/a#> . base <http://example.org/x/> VERSION "1.2"
        <r> a.b:c.d 1.a.b:e :f .5, 1.e3, "#.<"^^a.b:t .:g :h\.\' 'x'@en.  # it's "a" <comment .
        :i :j """a "b" ''' .
        "c"\"""", ( 1 [ :k <#l> ] ), <<( :m :n "" )>> {| :o :p |} . << :q :r :s >> :t _:u.v .
        prefix : <urn:> :w :x _:u.v.
        :g { :a :b :c } { :d :e :f . }"##;
    let fixtures = cases("rules")
        .into_iter()
        .map(|path| std::fs::read_to_string(path.join("data.ttl")).unwrap());
    for text in fixtures.chain([format!("{PREFIX}{tricky}")]) {
        let strict = read(&text, &DataParser::new().with_base_iri("urn:x:/").unwrap())
            .unwrap()
            .0;
        let (graph, warnings) = read(
            &text,
            &DataParser::new()
                .with_base_iri("urn:x:/")
                .unwrap()
                .lenient(),
        )
        .unwrap();
        assert!(
            warnings.is_empty() && graph.iter().eq(strict.iter()),
            "{text}\n{warnings:?}"
        );
    }
}

#[test]
fn a_name_keeps_its_escaped_dot_at_the_end_of_a_file() {
    let text = format!(r"{PREFIX}:a :p <<( :a :b :c )>>, :x\..");
    for parser in [DataParser::new(), DataParser::new().lenient()] {
        let (graph, _) = read(&text, &parser).unwrap();
        assert_eq!(
            canonical(graph.iter()),
            turtle(":a :p <<( :a :b :c )>>, <http://example.org/x.> .")
        );
    }
}
