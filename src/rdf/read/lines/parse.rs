//! The lines of one block.

use super::canonical::{Statement, is_canonical, split};
use crate::graph::{TextHasher, widen};
use crate::limits::with_stack;
use crate::rdf::read::hazards::Closers;
use crate::rdf::read::options::ReadOptions;
use crate::rdf::read::tokens::first_unclosed;
use hashbrown::HashTable;
use oxigraph::io::{RdfFormat, RdfParser, RdfSyntaxError};
use oxigraph::model::Quad;
use std::ops::Range;

/// A longer line may nest deeper than the stack of a worker allows.
const SHORT_LINE: usize = 1 << 12;

/// A distinct term of a block.
pub struct Token {
    pub range: Range<usize>,
    pub hash: u32,
    pub is_canonical: bool,
    /// Whether triples with it as their predicate are kept, once that has been asked.
    is_wanted: Option<bool>,
}

pub enum Problem {
    Syntax(Vec<u8>, RdfSyntaxError),
    Unclosed(Vec<u8>, usize),
    TooDeep,
}

#[derive(Default)]
pub struct Block {
    pub bytes: Vec<u8>,
    pub tokens: Vec<Token>,
    numbers: HashTable<(u32, u32)>,
    /// By the numbers of their tokens.
    pub triples: Vec<[u32; 3]>,
    /// The name of the graph of each of those, if names are kept.
    pub graphs: Vec<Option<u32>>,
    /// The quads of the lines that were not canonical, each with the number of lines before it.
    pub others: Vec<(usize, Quad)>,
    /// Each with the number of lines before it.
    pub problems: Vec<(usize, Problem)>,
    /// The number of triples that were left out for their predicates.
    pub unwanted: usize,
    pub lines: usize,
    /// Whether a triple that is kept is in a named graph.
    pub has_named_graphs: bool,
}

impl Block {
    pub fn parse(&mut self, options: &ReadOptions, parser: &RdfParser, hasher: &TextHasher) {
        self.tokens.clear();
        self.numbers.clear();
        self.triples.clear();
        self.graphs.clear();
        self.others.clear();
        self.problems.clear();
        self.unwanted = 0;
        self.has_named_graphs = false;
        let bytes = std::mem::take(&mut self.bytes);
        let has_graphs = parser.format() == RdfFormat::NQuads;
        let mut start = 0;
        let mut lines = 0;
        let mut subject = Subject::default();
        for end in memchr::memchr2_iter(b'\n', b'\r', &bytes).chain([bytes.len()]) {
            let line = std::mem::replace(&mut start, end + 1)..end;
            if line.is_empty() && bytes[..bytes.len().min(end + 1)].ends_with(b"\r\n") {
                continue;
            }
            self.lines = lines;
            lines += 1;
            let statement = split(&bytes, line.clone(), has_graphs);
            let taken = statement
                .and_then(|statement| self.take(&bytes, statement, &mut subject, options, hasher));
            if taken.is_none() && !line.is_empty() {
                self.parse_in_full(&bytes[line], options, parser);
            }
        }
        self.bytes = bytes;
    }

    /// `None` unless all its terms are canonical.
    fn take(
        &mut self,
        bytes: &[u8],
        ([subject, predicate, object], graph): Statement,
        last: &mut Subject,
        options: &ReadOptions,
        hasher: &TextHasher,
    ) -> Option<()> {
        if bytes[last.range.clone()] != bytes[subject.clone()] {
            *last = Subject {
                range: subject.clone(),
                number: None,
                is_checked: false,
            };
        }
        // A blank node takes its label whether or not it is in a triple that is kept.
        if bytes[subject.start] == b'_' && last.number.is_none() {
            last.number = Some(self.number(bytes, subject.clone(), hasher)?);
        }
        let inside = |range: &Range<usize>| &bytes[range.start + 1..range.end - 1];
        let verb = self.number(bytes, predicate.clone(), hasher)?;
        let is_wanted = *self.tokens[verb as usize]
            .is_wanted
            .get_or_insert_with(|| options.wants(inside(&predicate)));
        let value = (is_wanted || bytes.get(object.start) == Some(&b'_'))
            .then(|| self.number(bytes, object.clone(), hasher));
        let name = match &graph {
            Some(graph) => Some(self.number(bytes, graph.clone(), hasher)?),
            None => None,
        };
        let is_in_graph = options.keeps(graph.clone().map(|graph| &bytes[graph]));
        if is_wanted {
            last.number = last.number.or_else(|| self.number(bytes, subject, hasher));
            let triple = [last.number?, verb, value??];
            if is_in_graph {
                self.triples.push(triple);
                self.has_named_graphs |= graph.is_some();
                if options.keeps_graph_names {
                    self.graphs.push(name);
                }
            }
        } else {
            last.is_checked =
                last.is_checked || last.number.is_some() || is_canonical(&bytes[subject]);
            (last.is_checked && is_canonical(&bytes[object]))
                .then(|| self.unwanted += usize::from(is_in_graph))?;
        }
        Some(())
    }

    #[inline]
    fn number(&mut self, bytes: &[u8], range: Range<usize>, hasher: &TextHasher) -> Option<u32> {
        let text = &bytes[range.clone()];
        let hash = hasher.hash(text);
        let is_it = |&(number, other): &(u32, u32)| {
            other == hash && bytes[self.tokens[number as usize].range.clone()] == *text
        };
        let entry = self
            .numbers
            .entry(widen(hash), is_it, |&(_, hash)| widen(hash));
        let new = || {
            self.tokens.push(Token {
                range,
                hash,
                is_canonical: is_canonical(text),
                is_wanted: None,
            });
            (self.tokens.len() as u32 - 1, hash)
        };
        Some(entry.or_insert_with(new).get().0)
            .filter(|&number| self.tokens[number as usize].is_canonical)
    }

    fn parse_in_full(&mut self, line: &[u8], options: &ReadOptions, parser: &RdfParser) {
        if Closers::default().is_too_deep(line) {
            return self.problems.push((self.lines, Problem::TooDeep));
        }
        // A lenient parser would take the next term for the rest of an IRI.
        if let Some(at) = first_unclosed(line).filter(|_| options.lenient) {
            return self
                .problems
                .push((self.lines, Problem::Unclosed(line.into(), at)));
        }
        let parse = || {
            parser
                .clone()
                .for_slice(line)
                .collect::<Result<Vec<Quad>, _>>()
        };
        match if line.len() > SHORT_LINE {
            with_stack(parse)
        } else {
            parse()
        } {
            Ok(quads) => {
                for quad in quads.into_iter().filter(|quad| options.keeps_quad(quad)) {
                    self.has_named_graphs |= !quad.graph_name.is_default_graph();
                    self.others.push((self.lines, quad));
                }
            }
            Err(error) => self
                .problems
                .push((self.lines, Problem::Syntax(line.into(), error))),
        }
    }
}

/// The subject of the last line, which the next often has too.
#[derive(Default)]
struct Subject {
    range: Range<usize>,
    number: Option<u32>,
    is_checked: bool,
}
