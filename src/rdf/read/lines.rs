//! N-Triples and N-Quads, in blocks and on all threads.
//!
//! Most terms of a dump have been seen before, and most lines are canonical. So a line is only cut
//! at its spaces, and a term is validated when it is first seen. Any line that is not canonical
//! goes to Oxigraph's parser, which also reports all errors. `docs/performance.md` has the gain.

use super::DataParser;
use super::blocks::Blocks;
use super::hazards::Closers;
use super::sink::Sink;
use super::tally::Tally;
use super::tokens::first_unclosed;
use super::tracker::{explain, unclosed};
use crate::diagnostic::{Excerpt, Result};
use crate::graph::{Dictionary, Graph, Id, LOOKAHEAD, widen};
use crate::limits::{self, too_deep, with_stack};
use hashbrown::HashTable;
use oxigraph::io::{RdfFormat, RdfParser, RdfSyntaxError};
use oxigraph::model::{BlankNodeRef, Literal, NamedNodeRef, Quad, Triple};
use rayon::prelude::*;
use std::io::Read;

const BLOCKS_AT_ONCE: usize = 8;

pub fn load(
    options: &DataParser,
    parser: &RdfParser,
    name: &str,
    reader: impl Read,
    sink: &mut Sink<'_>,
    tally: &mut Tally,
) -> Result<()> {
    let mut blocks = Blocks::new(name, reader);
    let mut fill = |buffers: &mut [Vec<u8>]| -> Result<usize> {
        let mut filled = 0;
        while filled < buffers.len() && blocks.fill(&mut buffers[filled])? {
            filled += 1;
        }
        Ok(filled)
    };
    let (mut buffers, mut ahead) = (vec![Vec::new(); BLOCKS_AT_ONCE], vec![Vec::new(); BLOCKS_AT_ONCE]);
    let (mut filled, mut line, mut pending) = (fill(&mut buffers)?, 0, Vec::new());
    while filled > 0 {
        let Graph { terms, triples, .. } = &mut *sink.graph;
        let (parse, mut parsed) = (|block| Parsed::new(block, options, parser, terms), Vec::new());
        let next = match &buffers[..filled] {
            [only] if pending.is_empty() => {
                parsed.push(parse(only.as_slice()));
                Ok(0)
            }
            // Parsing reads only the dictionary, so the last triples can go in and the next blocks be read meanwhile.
            several => rayon::in_place_scope(|scope| {
                scope.spawn(|_| parsed = several.par_iter().map(Vec::as_slice).map(parse).collect());
                triples.extend(&pending);
                fill(&mut ahead)
            }),
        };
        triples.check_capacity(terms)?;
        pending.clear();
        for block in parsed {
            line += block.store(name, line, sink, tally, options.lenient, &mut pending)?;
        }
        filled = next?;
        std::mem::swap(&mut buffers, &mut ahead);
    }
    sink.add(&pending)
}

/// A distinct term of a block.
#[derive(Clone, Copy)]
enum Token<'a> {
    Known(Id),
    New(&'a str, u32),
    BlankNode(&'a str),
    /// Invalid, or not canonical.
    Other,
}

enum Problem<'a> {
    Syntax(&'a [u8], RdfSyntaxError),
    Unclosed(&'a [u8], usize),
    TooDeep,
}

/// The distinct texts of a block, each with its hash.
#[derive(Default)]
struct Texts<'a> {
    list: Vec<(&'a [u8], u32)>,
    numbers: HashTable<(u32, u32)>,
}

impl<'a> Texts<'a> {
    #[inline]
    fn number(&mut self, text: &'a [u8], terms: &Dictionary) -> u32 {
        let hash = terms.hash(text);
        let is_it = |&(number, other): &(u32, u32)| other == hash && self.list[number as usize].0 == text;
        let entry = self.numbers.entry(widen(hash), is_it, |&(_, hash)| widen(hash));
        let new = || {
            self.list.push((text, hash));
            (self.list.len() as u32 - 1, hash)
        };
        entry.or_insert_with(new).get().0
    }

    fn tokens(&self, terms: &Dictionary) -> Vec<Token<'a>> {
        let mut tokens = Vec::with_capacity(self.list.len());
        for chunk in self.list.chunks(LOOKAHEAD) {
            terms.warm(chunk.iter().map(|&(_, hash)| hash));
            tokens.extend(chunk.iter().map(|&(text, hash)| token(text, hash, terms).unwrap_or(Token::Other)));
        }
        tokens
    }
}

fn token<'a>(text: &'a [u8], hash: u32, terms: &Dictionary) -> Option<Token<'a>> {
    match text {
        [b'<', b'<', ..] => None,
        _ if text.len() > limits::TERM_BYTES => None,
        [b'_', b':', ..] => {
            let text = str::from_utf8(text).ok().filter(|text| text.is_ascii() && !text[2..].contains(':'))?;
            BlankNodeRef::new(&text[2..]).ok().map(|_| Token::BlankNode(text))
        }
        _ => terms.find_hashed(text, hash).map(Token::Known).or_else(|| {
            str::from_utf8(text).ok().filter(|text| is_iri(text) || is_literal(text)).map(|text| Token::New(text, hash))
        }),
    }
}

#[derive(Default)]
struct Parsed<'a> {
    tokens: Vec<Token<'a>>,
    /// By the numbers of their tokens.
    triples: Vec<[u32; 3]>,
    /// The triples of the lines that were not canonical, each with the number of lines before it.
    others: Vec<(usize, Triple)>,
    /// Each with the number of lines before it.
    problems: Vec<(usize, Problem<'a>)>,
    lines: usize,
}

impl<'a> Parsed<'a> {
    fn new(block: &'a [u8], options: &DataParser, parser: &RdfParser, terms: &Dictionary) -> Self {
        let has_graphs = parser.format() == RdfFormat::NQuads;
        let mut texts = Texts { numbers: HashTable::with_capacity(block.len() / 64), ..Texts::default() };
        let mut lines = Vec::with_capacity(block.len() / 64);
        let (mut start, mut subject) = (0, (&b""[..], 0));
        for end in memchr::memchr2_iter(b'\n', b'\r', block).chain([block.len()]) {
            let line = &block[std::mem::replace(&mut start, end + 1)..end];
            let numbers = split(line, has_graphs).map(|([s, p, o], graph)| {
                if subject.0 != s {
                    subject = (s, texts.number(s, terms));
                }
                (
                    [subject.1, texts.number(p, terms), texts.number(o, terms)],
                    graph.map(|text| texts.number(text, terms)),
                )
            });
            let is_half_of_crlf = line.is_empty() && block[..block.len().min(end + 1)].ends_with(b"\r\n");
            lines.extend((!is_half_of_crlf).then_some((line, numbers)));
        }

        let mut parsed =
            Self { tokens: texts.tokens(terms), triples: Vec::with_capacity(lines.len()), ..Self::default() };
        for (before, (line, numbers)) in lines.into_iter().enumerate() {
            parsed.lines = before;
            let is_canonical = |number: &u32| !matches!(parsed.tokens[*number as usize], Token::Other);
            match numbers {
                Some((triple, graph)) if triple.iter().chain(&graph).all(is_canonical) => {
                    let name = graph.map_or(&b"<>"[..], |number| texts.list[number as usize].0);
                    parsed.triples.extend(options.keeps(&name[1..name.len() - 1]).then_some(triple));
                }
                _ if line.is_empty() => (),
                _ => parsed.parse_in_full(line, options, parser),
            }
        }
        parsed
    }

    fn parse_in_full(&mut self, line: &'a [u8], options: &DataParser, parser: &RdfParser) {
        if Closers::default().is_too_deep(line) {
            return self.problems.push((self.lines, Problem::TooDeep));
        }
        // A lenient parser would take the next term for the rest of an IRI.
        if let Some(at) = first_unclosed(line).filter(|_| options.lenient) {
            return self.problems.push((self.lines, Problem::Unclosed(line, at)));
        }
        let parse = || parser.clone().for_slice(line).collect::<Result<Vec<Quad>, _>>();
        match if line.len() > 1 << 12 { with_stack(parse) } else { parse() } {
            Ok(quads) => {
                let kept = quads.into_iter().filter(|quad| options.keeps_quad(quad));
                self.others.extend(kept.map(|quad| (self.lines, quad.into())));
            }
            Err(error) => self.problems.push((self.lines, Problem::Syntax(line, error))),
        }
    }

    /// Adds the terms of the block to the graph and its triples to `triples`, and returns its number of lines.
    fn store(
        self,
        name: &str,
        lines_before: usize,
        sink: &mut Sink<'_>,
        tally: &mut Tally,
        lenient: bool,
        triples: &mut Vec<[Id; 3]>,
    ) -> Result<usize> {
        for (line, problem) in &self.problems {
            let line = lines_before + line + 1;
            match problem {
                Problem::TooDeep => return Err(too_deep().at(Excerpt::unquoted(name, line, 1)).into()),
                Problem::Unclosed(text, at) => tally.failed(lenient, || unclosed(name, line, text, *at))?,
                Problem::Syntax(text, error) => tally.failed(lenient, || {
                    let at = error.location().map_or(0..0, |at| at.start.offset as usize..at.end.offset as usize);
                    explain(name, line, text, at, error)
                })?,
            }
        }
        let mut ids = Vec::with_capacity(self.tokens.len());
        for chunk in self.tokens.chunks(LOOKAHEAD) {
            sink.graph.terms.warm(
                chunk.iter().filter_map(|token| if let Token::New(_, hash) = token { Some(*hash) } else { None }),
            );
            ids.extend(chunk.iter().map(|token| match *token {
                Token::Known(id) => id,
                Token::New(text, hash) => sink.graph.terms.insert_hashed(text, hash),
                Token::BlankNode(text) => sink.blank_node(text),
                Token::Other => Id::NONE,
            }));
        }
        triples.extend(self.triples.iter().map(|triple| triple.map(|number| ids[number as usize])));
        for (line, triple) in &self.others {
            let place = || Excerpt::unquoted(name, lines_before + line + 1, 1);
            triples.push(sink.triple(triple.as_ref()).map_err(|error| error.at(place()))?);
        }
        tally.read += self.triples.len() + self.others.len();
        Ok(self.lines)
    }
}

type Statement<'a> = ([&'a [u8]; 3], Option<&'a [u8]>);

/// Cuts `subject predicate object graph .` at single spaces. A wrong cut gives an invalid term.
#[inline]
fn split(line: &[u8], has_graphs: bool) -> Option<Statement<'_>> {
    let line = line.strip_suffix(b" .")?;
    let mut spaces = memchr::memchr_iter(b' ', line);
    let (first, second) = (spaces.next()?, spaces.next()?);
    let (subject, predicate, mut object) = (&line[..first], &line[first + 1..second], &line[second + 1..]);
    let mut graph = None;
    if has_graphs
        && let Some(last) = memchr::memrchr(b' ', object)
        && matches!(object[last..], [_, b'<', .., b'>'])
    {
        (object, graph) = (&object[..last], Some(&object[last + 1..]));
    }
    matches!((subject, predicate), ([b'<' | b'_', ..], [b'<', ..])).then_some(([subject, predicate, object], graph))
}

fn is_iri(text: &str) -> bool {
    text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).is_some_and(|iri| NamedNodeRef::new(iri).is_ok())
}

/// Whether `text` is a literal exactly as Oxigraph would write it.
fn is_literal(text: &str) -> bool {
    let Some((value, suffix)) = text.strip_prefix('"').and_then(|rest| rest.rsplit_once('"')) else { return false };
    let mut chars = value.chars();
    while let Some(c) = chars.next() {
        match c {
            '\\' if matches!(chars.next(), Some('"' | '\\' | 'n' | 'r' | 't')) => (),
            '"' | '\\' | '\0'..='\u{1F}' | '\u{7F}' | '\u{FFFE}' | '\u{FFFF}' => return false,
            _ => (),
        }
    }
    if let Some(name) = suffix.strip_prefix("^^<http://www.w3.org/2001/XMLSchema#") {
        name.strip_suffix('>').is_some_and(|name| name != "string" && name.bytes().all(|b| b.is_ascii_alphanumeric()))
    } else if let Some(datatype) = suffix.strip_prefix("^^") {
        !datatype.ends_with("angString>") && is_iri(datatype)
    } else if let Some(tag) = suffix.strip_prefix('@') {
        Literal::new_language_tagged_literal("", tag).is_ok_and(|literal| literal.language() == Some(tag))
    } else {
        suffix.is_empty()
    }
}
