//! Whatever was read is written as the same terms in every format, or refused by name.

use crate::support::*;
use fastrand::Rng;
use serde_json::json;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::Term;
use sparule::oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput,
};
use sparule::{DataParser, Graph, Question, Reasoner, write_results};

const EXTENSIONS: [&str; 7] = ["nt", "nq", "ttl", "trig", "n3", "rdf", "jsonld"];
const STARTS: [&str; 8] = [
    "http://example.org/",
    "http://example.org/",
    "http://example.org/a/../",
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "http://www.w3.org/2000/xmlns/",
    "urn:",
    "ex:",
    "",
];
const PLAIN: [&str; 14] = [
    "a", "b", "li", "type", "1", "é", ".", "-", "_", ":", "/", "&", ",", "%20",
];
const ODD: [&str; 17] = [
    " ",
    "\n",
    "\r",
    "\t",
    "> .\n<urn:x> <urn:y> <urn:z",
    "<",
    "\"",
    "'",
    "\\",
    "\\u0041",
    "|",
    "{",
    "\0",
    "\u{1}",
    "\u{FFFE}",
    "]]>",
    "😀",
];

struct Generator {
    rng: Rng,
    /// One in so many pieces of text is odd.
    oddness: u8,
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    fn text(&mut self, oddness: u8) -> String {
        (0..self.rng.usize(..4))
            .map(|_| {
                if self.rng.u8(..oddness) == 0 {
                    self.pick(&ODD)
                } else {
                    self.pick(&PLAIN)
                }
            })
            .collect()
    }

    fn iri(&mut self) -> String {
        let starts = if self.oddness > 10 {
            &STARTS[..7]
        } else {
            &STARTS
        };
        format!(
            "{}{}{}",
            self.pick(starts),
            self.text(self.oddness),
            self.pick(&["", "a", "a", "a"])
        )
    }

    fn node(&mut self) -> String {
        if self.rng.bool() {
            self.iri()
        } else {
            format!(
                "_:{}{}",
                self.pick(&["1", "_1", "b", "anon1"]),
                self.text(self.oddness)
            )
        }
    }

    /// JSON-LD can hold the oddest labels, tags and prefixes.
    fn json_ld(&mut self) -> String {
        let statement = |g: &mut Self| {
            let object = match g.rng.u8(..6) {
                0 => json!({ "@id": g.node() }),
                1 => json!({ "@value": g.text(3), "@type": g.iri() }),
                2 => {
                    json!({ "@value": g.text(3), "@language": g.pick(&["en", "EN-gb", "en_US", "a\" b", "x-1"]) })
                }
                3 => json!({ "@value": g.text(3), "@language": "ar", "@direction": "rtl" }),
                _ => json!({ "@value": g.text(2) }),
            };
            json!({ "@id": g.node(), g.iri(): object, "@type": g.iri() })
        };
        let prefix = self.pick(&["3d", "xml", "rdf", "its", "a.", "_x", "e", "a b", "é"]);
        let graph: Vec<_> = (0..self.rng.usize(1..3)).map(|_| statement(self)).collect();
        json!({ "@context": { prefix: self.pick(&STARTS[..5]) }, "@graph": graph }).to_string()
    }

    fn turtle(&mut self) -> String {
        let escaped = |text: String| {
            text.chars()
                .map(|c| format!("\\U{:08X}", u32::from(c)))
                .collect::<String>()
        };
        let mut iri = || format!("<{}>", escaped(self.iri()));
        let [s, p, o, namespace] = [iri(), iri(), iri(), iri()];
        let literal = format!("\"{}\"", escaped(self.text(2)));
        let object = match self.rng.u8(..5) {
            0 => format!("<<( _:1 {p} {literal} )>>"),
            1 => format!("{literal}^^{o}"),
            2 => format!("01, 1.50, {literal}^^<http://www.w3.org/2001/XMLSchema#integer>"),
            _ => format!("{o}, [], {literal}"),
        };
        format!(
            "PREFIX {}: {namespace} {s} {p} {object} .",
            self.pick(&["", "urn", "ex", "http", "xmlns", "rdf"])
        )
    }
}

/// Each graph that could be read, with the parser for its mode and its source.
fn samples() -> impl Iterator<Item = (Graph, DataParser, String)> {
    (0..3000).filter_map(|seed| {
        let mut generator = Generator {
            rng: Rng::with_seed(seed),
            oddness: if seed % 2 == 0 { 6 } else { 60 },
        };
        let parser = if seed % 2 == 0 {
            DataParser::new().lenient()
        } else {
            DataParser::new()
        };
        let (text, extension) = if seed % 4 < 2 {
            (generator.json_ld(), "jsonld")
        } else {
            (generator.turtle(), "ttl")
        };
        let (graph, _) = read(
            &text,
            &parser
                .clone()
                .with_format(RdfFormat::from_extension(extension).unwrap()),
        )
        .ok()?;
        Some((graph, parser, text))
    })
}

#[test]
fn graphs_are_read_back_the_same_or_refused() {
    let mut written = [0; EXTENSIONS.len()];
    for (graph, parser, source) in samples().filter(|(graph, ..)| !graph.is_empty()) {
        for (extension, written) in EXTENSIONS.iter().zip(&mut written) {
            let format = RdfFormat::from_extension(extension).unwrap();
            let mut bytes = Vec::new();
            if let Err(error) = graph.write(format, &mut bytes) {
                assert!(
                    error.diagnostics()[0].code() == "E0505" && bytes.is_empty(),
                    "{source}\n{error}"
                );
                continue;
            }
            let context = format!("{source}\n{}", String::from_utf8_lossy(&bytes));
            let parser = parser
                .clone()
                .with_format(format)
                .with_base_iri("file:///elsewhere/")
                .unwrap();
            let (again, warnings) =
                read(&bytes, &parser).unwrap_or_else(|error| panic!("{context}\n{error}"));
            assert_eq!(
                (canonical(again.iter()), warnings.len()),
                (canonical(graph.iter()), 0),
                "{context}"
            );
            *written += 1;
        }
    }
    assert!(written.iter().all(|&count| count > 800), "{written:?}");
}

#[test]
fn solutions_are_read_back_the_same_or_refused() {
    let program = program("");
    let mut written = 0;
    for format in [
        QueryResultsFormat::Tsv,
        QueryResultsFormat::Xml,
        QueryResultsFormat::Json,
        QueryResultsFormat::Csv,
    ] {
        for (graph, _, source) in samples().step_by(5) {
            let mut objects: Vec<_> = graph.iter().map(|triple| triple.object).collect();
            let question = Question::sparql(
                &program.vocabulary(&graph),
                "q",
                &b"SELECT ?o { ?s ?p ?o }"[..],
            )
            .unwrap();
            let mut bytes = Vec::new();
            if let Err(error) = write_results(
                Reasoner::new(&program).query(graph, &question).unwrap(),
                format,
                &mut bytes,
            ) {
                assert!(
                    error.diagnostics()[0].code() == "E0505" && bytes.is_empty(),
                    "{source}\n{error}"
                );
                continue;
            }
            let text = String::from_utf8(bytes).unwrap();
            if format == QueryResultsFormat::Csv {
                let outside_quotes: String = text.split('"').step_by(2).collect();
                assert_eq!(
                    (outside_quotes.lines().count(), outside_quotes.contains(',')),
                    (objects.len() + 1, false),
                    "{text}"
                );
                continue;
            }
            assert!(
                format != QueryResultsFormat::Tsv || text.lines().count() == objects.len() + 1,
                "{text}"
            );
            // Oxigraph's reader has no lenient mode, so doubtful terms end here.
            let Ok(SliceQueryResultsParserOutput::Solutions(rows)) =
                QueryResultsParser::from_format(format).for_slice(&text)
            else {
                panic!("{text}")
            };
            if let Ok(mut found) = rows
                .map(|row| row.map(|row| row.get(0).expect(&text).clone()))
                .collect::<Result<Vec<Term>, _>>()
            {
                for terms in [&mut found, &mut objects] {
                    terms.sort_by_key(Term::to_string);
                }
                assert_eq!(found, objects, "{source}\n{text}");
                written += 1;
            }
        }
    }
    assert!(written > 800, "{written}");
}

#[test]
fn a_refusal_names_the_term_and_keeps_the_old_file() {
    let folder = Folder::with("", ":a <http://example.org/123> 1 .");
    folder
        .write("out.rdf", "old")
        .run("infer rules.srl data.ttl --all -o out.rdf")
        .fails(7, "`<http://example.org/123>`");
    assert_eq!(folder.read("out.rdf"), "old");
}
