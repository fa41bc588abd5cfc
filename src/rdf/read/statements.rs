//! Turtle, TriG and N3, a statement at a time, so that a broken one takes no other with it.
//!
//! Oxigraph's own recovery reads an unclosed IRI or string up to the next `>` or quote, however far
//! that is, and keeps the first triples of a statement that turns out to be broken.

use super::blocks::Blocks;
use super::hazards::Closers;
use super::options::{ReadOptions, formula};
use super::sink::Sink;
use super::tally::Tally;
use super::tokens::{Token, tokens};
use super::tracker::{count_lines, explain, line_at, unclosed};
use crate::diagnostic::{Code, Diagnostic, Excerpt, Result};
use crate::limits;
use crate::text::canonical;
use oxigraph::io::{RdfFormat, RdfParser, RdfSyntaxError};
use oxigraph::model::Quad;
use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

/// The most tokens before the brace of a graph, as in `GRAPH [ ] {`.
const GRAPH_HEADER_TOKENS: usize = 3;

pub fn load(
    options: &ReadOptions,
    format: RdfFormat,
    base: Option<&str>,
    name: &str,
    reader: impl Read,
    sink: &mut Sink<'_>,
    tally: &mut Tally,
) -> Result<()> {
    let base = base.map(str::to_owned);
    let prefixes = BTreeMap::new();
    let mut loader = Loader {
        options,
        name,
        sink,
        tally,
        format,
        base,
        prefixes,
        graph: Vec::new(),
        lines: 0,
    };
    let mut blocks = Blocks::new(name, reader);
    let mut block = Vec::new();
    let mut text = Vec::new();
    loop {
        // What is left over at least doubles, so a long statement is not scanned again for each block.
        let wanted = 2 * text.len();
        let mut is_last = false;
        while text.len() <= wanted && !is_last {
            is_last = !blocks.fill(&mut block)?;
            text.append(&mut block);
        }
        let used = loader.read(&text, is_last || text.len() > limits::TEXT_BYTES)?;
        if is_last {
            let prefixes = loader
                .prefixes
                .iter()
                .map(|(name, namespace)| (name.as_str(), namespace.as_str()));
            loader.sink.declare(loader.base.as_deref(), prefixes);
            return Ok(());
        }
        loader.lines += count_lines(&text[..used]);
        text.drain(..used);
    }
}

struct Loader<'a, 's> {
    options: &'a ReadOptions,
    name: &'a str,
    sink: &'a mut Sink<'s>,
    tally: &'a mut Tally,
    format: RdfFormat,
    base: Option<String>,
    /// The latest namespace of each prefix.
    prefixes: BTreeMap<String, String>,
    /// The start of the graph that is open, up to its brace.
    graph: Vec<u8>,
    /// The lines before the current text.
    lines: usize,
}

/// The tokens of one statement.
#[derive(Default)]
struct Statement {
    tokens: Vec<(Token, Range<usize>)>,
    has_directive: bool,
}

enum Flaw {
    Unclosed(usize),
    Syntax(RdfSyntaxError, Range<usize>),
}

impl Loader<'_, '_> {
    /// Reads the whole statements of a text, and returns their length.
    fn read(&mut self, text: &[u8], is_last: bool) -> Result<usize> {
        let mut statement = Statement::default();
        let mut used = 0;
        // `PREFIX` and its like have no dot, but a known number of tokens.
        let mut length = None;
        for (token, range) in tokens(text) {
            let word = &text[range.clone()];
            let end = range.end;
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
            statement.has_directive |= ["@prefix", "@base", "prefix", "base"].into_iter().any(is);
            if statement.tokens.is_empty() {
                length = if is("prefix") {
                    Some(3)
                } else {
                    (is("base") || is("version")).then_some(2)
                };
            }
            match (token, self.format) {
                (Token::UnclosedSoFar, _) if !is_last => return Ok(used),
                (Token::OpenBrace, RdfFormat::N3) => return Err(formula(self.name).into()),
                (Token::OpenBrace, RdfFormat::TriG)
                    if statement.tokens.len() <= GRAPH_HEADER_TOKENS =>
                {
                    self.graph = text[statement
                        .tokens
                        .first()
                        .map_or(range.start, |(_, at)| at.start)
                        ..end]
                        .to_vec();
                }
                (Token::CloseBrace, _) if !self.graph.is_empty() => {
                    self.take(&statement, text)?;
                    self.graph.clear();
                }
                _ => {
                    statement.tokens.push((token, range));
                    if token != Token::Dot && length != Some(statement.tokens.len()) {
                        continue;
                    }
                    self.take(&statement, text)?;
                }
            }
            statement.tokens.clear();
            statement.has_directive = false;
            used = end;
        }
        if !is_last {
            return Ok(used);
        }
        self.take(&statement, text)?;
        if !self.graph.is_empty() {
            self.graph.clear();
            let place = Excerpt::unquoted(
                self.name,
                self.lines + count_lines(text.trim_ascii_end()) + 1,
                1,
            );
            self.tally.failed(true, || {
                Diagnostic::new(Code::InvalidData, "the last graph is not closed").at(place)
            })?;
        }
        Ok(text.len())
    }

    /// Adds a statement. If it is broken, it may have lost its dot, and run into the next.
    fn take(&mut self, statement: &Statement, text: &[u8]) -> Result<()> {
        let tokens = statement.tokens.as_slice();
        let Some(((_, first), (_, last))) = tokens.first().zip(tokens.last()) else {
            return Ok(());
        };
        let place = |loader: &Self| {
            Excerpt::unquoted(
                loader.name,
                loader.lines + line_at(text, first.start).0 + 1,
                1,
            )
        };
        if Closers::default().is_too_deep(&text[first.start..last.end]) {
            return Err(limits::too_deep().at(place(self)).into());
        }
        let depth = indentation(text, first.start).unwrap_or(0);
        let could_start = |number: &usize| {
            indentation(text, tokens[*number].1.start).is_some_and(|indent| indent <= depth)
        };
        let is_unclosed =
            |(token, _): &&(Token, _)| matches!(token, Token::Unclosed | Token::UnclosedSoFar);
        let last_unclosed = tokens.iter().rfind(is_unclosed).map(|(_, at)| at.start);

        for number in std::iter::once(0).chain((1..tokens.len()).filter(could_start)) {
            let start = tokens[number].1.start;
            let parsed = match last_unclosed.filter(|&at| at >= start) {
                Some(at) => Err(Flaw::Unclosed(at)),
                None => self.parse(text, start..last.end, statement.has_directive),
            };
            match parsed {
                Ok(quads) => {
                    for quad in quads.iter().filter(|quad| self.options.keeps_quad(quad)) {
                        let ids = self
                            .sink
                            .quad(quad.as_ref())
                            .map_err(|error| error.at(place(self)))?;
                        self.sink.add_quads([ids])?;
                        self.tally.count(quad);
                    }
                    break;
                }
                Err(_) if number > 0 && continues(tokens[number - 1].0, &text[start..]) => (),
                Err(flaw) => self
                    .tally
                    .failed(true, || flaw.explain(self.name, self.lines, text))?,
            }
        }
        Ok(())
    }

    fn parse(
        &mut self,
        text: &[u8],
        range: Range<usize>,
        has_directive: bool,
    ) -> Result<Vec<Quad>, Flaw> {
        let closing: &[u8] = if self.graph.is_empty() {
            b"\n"
        } else {
            b"\n}\n"
        };
        let body = [&self.graph, &text[range.clone()], closing].concat();
        let prologue = self.prologue(&body);
        let document = [prologue.as_bytes(), &body].concat();
        let mut parsed = self.parse_as(self.format, &document, has_directive);
        if parsed.is_err() && self.format == RdfFormat::N3 {
            // Oxigraph's parser of N3 takes no doubtful term, but most N3 is Turtle too.
            parsed = self
                .parse_as(RdfFormat::Turtle, &document, has_directive)
                .or(parsed);
        }
        let offset = |at: u64| {
            (at as usize)
                .saturating_sub(prologue.len() + self.graph.len())
                .min(range.len())
        };
        parsed.map_err(|error| {
            let at = error
                .location()
                .map_or(0..0, |at| offset(at.start.offset)..offset(at.end.offset));
            Flaw::Syntax(error, range.start + at.start..range.start + at.end)
        })
    }

    fn parse_as(
        &mut self,
        format: RdfFormat,
        document: &[u8],
        has_directive: bool,
    ) -> Result<Vec<Quad>, RdfSyntaxError> {
        let mut quads = RdfParser::from_format(format).lenient().for_slice(document);
        let parsed = quads.by_ref().collect();
        if has_directive {
            self.base = quads.base_iri().map(str::to_owned);
            self.prefixes.extend(
                quads
                    .prefixes()
                    .map(|(name, namespace)| (name.to_owned(), namespace.to_owned())),
            );
        }
        parsed
    }

    /// The declarations that a text needs. All of them would often be longer than the text.
    fn prologue(&self, text: &[u8]) -> String {
        let mut prologue = String::new();
        if let Some(base) = &self.base {
            prologue.extend(["BASE ", &canonical::iri(base), "\n"]);
        }
        let mut declared = Vec::new();
        for word in tokens(text)
            .map(|(_, at)| &text[at])
            .filter(|word| !matches!(word[0], b'<' | b'"' | b'\''))
        {
            let Some(colon) = memchr::memchr(b':', word) else {
                continue;
            };
            // In N3, a name may follow an operator without a space, as in `:a!:b`.
            for start in
                (0..=colon).filter(|&start| start == 0 || b".^~!".contains(&word[start - 1]))
            {
                let name = str::from_utf8(&word[start..colon]).unwrap_or_default();
                if let Some(namespace) = self
                    .prefixes
                    .get(name)
                    .filter(|_| !declared.contains(&name))
                {
                    prologue.extend(["PREFIX ", name, ": ", &canonical::iri(namespace), "\n"]);
                    declared.push(name);
                }
            }
        }
        prologue
    }
}

/// Whether a line plainly belongs to the statement before it, and so is not one more that is lost.
fn continues(previous: Token, line: &[u8]) -> bool {
    previous == Token::Continuation || matches!(line, [b'.' | b';' | b',' | b']' | b')', ..])
}

/// `None` unless the byte is the first of its line that is not white space.
fn indentation(text: &[u8], position: usize) -> Option<usize> {
    let spaces = text[..position]
        .iter()
        .rev()
        .take_while(|byte| matches!(byte, b' ' | b'\t'))
        .count();
    matches!(text[..position - spaces].last(), None | Some(b'\n' | b'\r')).then_some(spaces)
}

impl Flaw {
    fn explain(&self, name: &str, lines_before: usize, text: &[u8]) -> Diagnostic {
        let (Self::Unclosed(start) | Self::Syntax(_, Range { start, .. })) = *self;
        let (lines, line, column) = line_at(text, start);
        match self {
            Self::Unclosed(_) => unclosed(name, lines_before + lines + 1, line, column),
            Self::Syntax(error, at) => explain(
                name,
                lines_before + lines + 1,
                line,
                column..column + at.len(),
                error,
            ),
        }
    }
}
