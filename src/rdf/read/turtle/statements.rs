//! The statements of Turtle and TriG 1.1. `None` stands for anything else, errors and the end of the block included.

use super::terms::{Number, Place, Prologue, Scanner, Terms};
use crate::graph::TextHasher;
use crate::limits;
use oxigraph::model::vocab::rdf;

#[derive(Default)]
pub struct Block {
    pub terms: Terms,
    /// Each with the position of the token that completes it.
    pub triples: Vec<([Number; 3], usize)>,
    /// The name of the graph of each. It ends after the last that is in a named graph.
    graphs: Vec<Option<Number>>,
}

impl Block {
    /// The name of the graph of the triple at a position. `None` is the default graph.
    pub fn graph_of(&self, triple: usize) -> Option<Number> {
        *self.graphs.get(triple)?
    }

    /// Replaces its contents by the first statements of some bytes, and returns their length.
    pub fn parse(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        prologue: &mut Prologue,
        hasher: &TextHasher,
    ) -> usize {
        self.terms.clear();
        self.triples.clear();
        self.graphs.clear();
        let is_in_named_graph = prologue.place == Place::InNamedGraph;
        let graph = is_in_named_graph.then(|| self.terms.name(&prologue.graph_name, hasher));
        let text =
            str::from_utf8(bytes).or_else(|error| str::from_utf8(&bytes[..error.valid_up_to()]));
        let text = text.unwrap_or_default();
        let scanner = Scanner::new(text, prologue, &mut self.terms, hasher);
        let mut parser = Parser {
            scanner,
            triples: &mut self.triples,
            is_last: is_last && text.len() == bytes.len(),
            depth: 0,
            graph,
        };
        loop {
            let length = parser.scanner.position;
            let terms = parser.scanner.terms.tokens.len();
            let triples = parser.triples.len();
            if parser.statement().is_none() {
                self.terms.tokens.truncate(terms);
                self.triples.truncate(triples);
                return length;
            }
            if parser.scanner.prologue.place == Place::InNamedGraph {
                self.graphs.resize(triples, None);
                self.graphs.resize(parser.triples.len(), parser.graph);
            }
            // Oxigraph gives the triples of one token last first, and the numbers of blank nodes follow that order.
            parser.triples[triples..]
                .chunk_by_mut(|a, b| a.1 == b.1)
                .for_each(<[_]>::reverse);
        }
    }
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    triples: &'a mut Vec<([Number; 3], usize)>,
    is_last: bool,
    depth: usize,
    /// The name of the last named graph.
    graph: Option<Number>,
}

impl Parser<'_> {
    /// The start and the end of a graph count as statements too.
    fn statement(&mut self) -> Option<()> {
        let first = self.scanner.peek()?;
        let place = self.scanner.prologue.place;
        let is_in_graph = matches!(place, Place::InDefaultGraph | Place::InNamedGraph);
        let is_keyword = matches!(first.to_ascii_uppercase(), b'P' | b'B' | b'G')
            && self.scanner.is_at_directive();
        match (first, place) {
            (b'}', _) if is_in_graph => return self.enter(b'}', Place::BetweenGraphs),
            (b'{', Place::BetweenGraphs) => return self.enter(b'{', Place::InDefaultGraph),
            (b'G' | b'g', Place::BetweenGraphs) if is_keyword => return self.graph(),
            _ if !is_in_graph && (is_keyword || first == b'@') => {
                return self.directive(first == b'@');
            }
            _ => (),
        }
        let before = self.triples.len();
        let subject = match first {
            b'[' => self.properties_of_new_node()?.0,
            b'(' => self.collection(None)?,
            _ => self.name()?,
        };
        if place == Place::BetweenGraphs
            && !matches!(first, b'[' | b'(')
            && self.scanner.peek()? == b'{'
        {
            return self.enter_graph(subject);
        }
        if first != b'['
            || self.triples.len() == before
            || !matches!(self.scanner.peek()?, b'.' | b'}')
        {
            self.properties(subject)?;
        }
        if is_in_graph && self.scanner.peek()? == b'}' {
            return Some(());
        }
        self.dot()
    }

    fn name(&mut self) -> Option<Number> {
        match self.scanner.peek()? {
            b'_' => self.scanner.label(),
            _ => self.scanner.iri(),
        }
    }

    fn graph(&mut self) -> Option<()> {
        self.scanner
            .word()
            .eq_ignore_ascii_case("graph")
            .then_some(())?;
        let name = self.name()?;
        self.enter_graph(name)
    }

    fn enter_graph(&mut self, name: Number) -> Option<()> {
        self.enter(b'{', Place::InNamedGraph)?;
        self.graph = Some(name);
        let text = self.scanner.terms.text_of(name);
        text.clone_into(&mut self.scanner.prologue.graph_name);
        Some(())
    }

    fn enter(&mut self, brace: u8, place: Place) -> Option<()> {
        self.scanner.take(brace)?;
        self.scanner.prologue.place = place;
        Some(())
    }

    /// The next block might make it part of a name or a number.
    fn dot(&mut self) -> Option<()> {
        self.scanner.take(b'.')?;
        self.scanner
            .byte()
            .map_or(self.is_last, |next| next != b'.' && !next.is_ascii_digit())
            .then_some(())
    }

    fn directive(&mut self, has_at: bool) -> Option<()> {
        self.scanner.position += usize::from(has_at);
        let word = self.scanner.word();
        let is = |keyword: &str| {
            if has_at {
                word == keyword
            } else {
                word.eq_ignore_ascii_case(keyword)
            }
        };
        let name = if is("prefix") {
            Some(self.scanner.prefix_name()?)
        } else {
            is("base").then_some(None)?
        };
        let iri = self.scanner.resolved_iri()?;
        if has_at {
            self.dot()?;
        }
        self.scanner.prologue.declare(name, iri);
        Some(())
    }

    fn properties(&mut self, subject: Number) -> Option<()> {
        loop {
            let predicate = self.scanner.verb()?;
            self.object(subject, predicate)?;
            while self.scanner.take(b',').is_some() {
                self.object(subject, predicate)?;
            }
            let mut goes_on = false;
            while self.scanner.take(b';').is_some() {
                goes_on = true;
            }
            if !goes_on || matches!(self.scanner.peek()?, b'.' | b']' | b'}') {
                return Some(());
            }
        }
    }

    fn object(&mut self, subject: Number, predicate: Number) -> Option<()> {
        let first = self.scanner.peek()?;
        let start = self.scanner.position;
        let (object, completed_at) = match first {
            b'(' => return self.collection(Some([subject, predicate])).map(drop),
            b'[' => self.properties_of_new_node()?,
            b'"' | b'\'' => self.scanner.string()?,
            b'_' => (self.scanner.label()?, start),
            b'0'..=b'9' | b'+' | b'-' | b'.' => (self.scanner.number()?, start),
            _ => (
                self.scanner.boolean().or_else(|| self.scanner.iri())?,
                start,
            ),
        };
        self.triples
            .push(([subject, predicate, object], completed_at));
        Some(())
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.scanner.position += 1;
        self.depth += 1;
        let result = (self.depth < limits::NESTING).then(|| read(self))?;
        self.depth -= 1;
        result
    }

    /// Also gives the position of the closing bracket.
    fn properties_of_new_node(&mut self) -> Option<(Number, usize)> {
        self.nested(|parser| {
            let node = parser.scanner.terms.anonymous();
            if parser.scanner.peek()? != b']' {
                parser.properties(node)?;
            }
            parser.scanner.take(b']')?;
            Some((node, parser.scanner.position - 1))
        })
    }

    /// `owner` is the subject and the predicate that have it as their object.
    fn collection(&mut self, mut owner: Option<[Number; 2]>) -> Option<Number> {
        self.nested(|parser| {
            let [first, rest] = [rdf::FIRST, rdf::REST].map(|iri| parser.scanner.constant(iri));
            let mut head = None;
            loop {
                let is_end = parser.scanner.peek()? == b')';
                let cell = if is_end {
                    parser.scanner.constant(rdf::NIL)
                } else {
                    parser.scanner.terms.anonymous()
                };
                parser.triples.extend(owner.map(|[subject, predicate]| {
                    ([subject, predicate, cell], parser.scanner.position)
                }));
                let head = *head.get_or_insert(cell);
                if is_end {
                    return parser.scanner.take(b')').map(|()| head);
                }
                parser.object(cell, first)?;
                owner = Some([cell, rest]);
            }
        })
    }
}
