//! The terms of Turtle 1.1, as the texts that a dictionary keeps. `None` stands for anything doubtful.

use crate::graph::TextHasher;
use crate::text::{canonical, is_blank_node_label, is_prefix_name, plain_iri, terminals};
use hashbrown::HashMap;
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{Literal, NamedNodeRef};
use oxiri::Iri;
use std::ops::Range;

/// A position among the tokens of a block.
pub type Number = u32;

pub enum Token {
    /// An IRI or a literal, with the hash of its text.
    Named(Range<usize>, u32),
    Labelled(Range<usize>),
    Anonymous,
}

#[derive(Default)]
pub struct Terms {
    pub text: String,
    pub tokens: Vec<Token>,
}

impl Terms {
    pub fn clear(&mut self) {
        self.text.clear();
        self.tokens.clear();
    }

    fn push(&mut self, token: Token) -> Number {
        self.tokens.push(token);
        self.tokens.len() as Number - 1
    }

    /// The text of an IRI, a literal or a label.
    pub fn text_of(&self, number: Number) -> &str {
        match &self.tokens[number as usize] {
            Token::Named(range, _) | Token::Labelled(range) => &self.text[range.clone()],
            Token::Anonymous => "",
        }
    }

    /// A token for the IRI or the label with this text.
    pub fn name(&mut self, text: &str, hasher: &TextHasher) -> Number {
        let range = self.text.len()..self.text.len() + text.len();
        self.text.push_str(text);
        self.push(if text.starts_with('_') {
            Token::Labelled(range)
        } else {
            Token::Named(range, hasher.hash(text.as_bytes()))
        })
    }

    pub fn anonymous(&mut self) -> Number {
        self.push(Token::Anonymous)
    }
}

/// What the statements so far mean for those to come.
#[derive(Default)]
pub struct Prologue {
    pub base: Option<Iri<String>>,
    /// By name and colon: each namespace, and whether any simple name after it makes an IRI.
    prefixes: HashMap<String, (String, bool)>,
    /// The language tags that were found valid.
    tags: HashMap<String, String>,
    pub place: Place,
    /// The name of the last named graph, as N-Quads writes it.
    pub graph_name: String,
}

/// Where a statement stands.
#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub enum Place {
    #[default]
    InTurtle,
    BetweenGraphs,
    InDefaultGraph,
    InNamedGraph,
}

impl Prologue {
    pub fn new(base: Option<Iri<String>>, allows_graphs: bool) -> Self {
        Self {
            base,
            place: if allows_graphs {
                Place::BetweenGraphs
            } else {
                Place::InTurtle
            },
            ..Self::default()
        }
    }

    /// One line that brings another parser to the same state, but for the base.
    pub fn declarations(&self) -> String {
        let prefixes = self.prefixes.iter();
        let prefixes: String = prefixes
            .map(|(name, (namespace, _))| format!("PREFIX {name} <{namespace}> "))
            .collect();
        let opening = match self.place {
            Place::InTurtle | Place::BetweenGraphs => String::new(),
            Place::InDefaultGraph => "{ ".into(),
            Place::InNamedGraph => format!("{} {{ ", self.graph_name),
        };
        prefixes + &opening
    }

    /// Without a name, it is the base.
    pub fn declare(&mut self, name: Option<&str>, iri: Iri<String>) {
        match name {
            Some(name) => {
                let is_open = Iri::parse(format!("{iri}z_-.")).is_ok();
                self.prefixes
                    .insert(format!("{name}:"), (iri.into_inner(), is_open));
            }
            None => self.base = Some(iri),
        }
    }
}

/// The kinds of byte: those of a simple name, and the others of any name.
const SIMPLE: u8 = 1;
const RARE: u8 = 2;
const KINDS: [u8; 256] = {
    let mut kinds = [RARE; 256];
    let mut byte = 0_u8;
    while byte < 128 {
        kinds[byte as usize] = match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-' | b'.' => SIMPLE,
            b':' | b'%' | b'\\' => RARE,
            _ => 0,
        };
        byte += 1;
    }
    kinds
};

fn span(bytes: &[u8], kind: u8) -> usize {
    bytes
        .iter()
        .position(|&byte| KINDS[byte as usize] & kind == 0)
        .unwrap_or(bytes.len())
}

pub struct Scanner<'a> {
    text: &'a str,
    pub position: usize,
    pub prologue: &'a mut Prologue,
    pub terms: &'a mut Terms,
    hasher: &'a TextHasher,
}

impl<'a> Scanner<'a> {
    pub fn new(
        text: &'a str,
        prologue: &'a mut Prologue,
        terms: &'a mut Terms,
        hasher: &'a TextHasher,
    ) -> Self {
        Self {
            text,
            position: 0,
            prologue,
            terms,
            hasher,
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.position..]
    }

    fn advance(&mut self, length: usize) -> &'a str {
        self.position += length;
        &self.text[self.position - length..self.position]
    }

    pub fn byte(&self) -> Option<u8> {
        self.rest().first().copied()
    }

    /// Moves to the next token, and gives its first byte.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.byte()? {
                b' ' | b'\t' | b'\n' | b'\r' => self.position += 1,
                b'#' => self.position += memchr::memchr2(b'\n', b'\r', self.rest())?,
                byte => return Some(byte),
            }
        }
    }

    pub fn take(&mut self, mark: u8) -> Option<()> {
        (self.peek()? == mark).then(|| self.position += 1)
    }

    pub fn word(&mut self) -> &'a str {
        self.advance(span(self.rest(), SIMPLE))
    }

    /// A word that no colon follows is no name.
    pub fn is_at_directive(&self) -> bool {
        self.rest()
            .get(span(self.rest(), SIMPLE))
            .is_some_and(|&byte| KINDS[byte as usize] & RARE == 0)
    }

    pub fn prefix_name(&mut self) -> Option<&'a str> {
        self.peek()?;
        let name = self.word();
        (is_prefix_name(name) && self.byte()? == b':').then(|| self.position += 1)?;
        Some(name)
    }

    /// Ends the term whose text starts here.
    fn finish(&mut self, start: usize) -> Number {
        let hash = self.hasher.hash(&self.terms.text.as_bytes()[start..]);
        self.terms
            .push(Token::Named(start..self.terms.text.len(), hash))
    }

    pub fn constant(&mut self, iri: NamedNodeRef<'_>) -> Number {
        let start = self.terms.text.len();
        self.terms.text.extend(["<", iri.as_str(), ">"]);
        self.finish(start)
    }

    /// Takes a keyword, if no name goes on after it.
    fn keyword(&mut self, word: &str) -> Option<&'a str> {
        let after = self.rest().strip_prefix(word.as_bytes())?;
        let dots = after.iter().take_while(|&&byte| byte == b'.').count();
        after
            .get(dots)
            .is_none_or(|&byte| KINDS[byte as usize] & (SIMPLE | RARE) == 0)
            .then(|| self.advance(word.len()))
    }

    pub fn verb(&mut self) -> Option<Number> {
        self.peek()?;
        if self.keyword("a").is_some() {
            Some(self.constant(rdf::TYPE))
        } else {
            self.iri()
        }
    }

    pub fn iri(&mut self) -> Option<Number> {
        let start = self.terms.text.len();
        self.write_iri()?;
        Some(self.finish(start))
    }

    pub fn resolved_iri(&mut self) -> Option<Iri<String>> {
        self.take(b'<')?;
        let written = self.advance(memchr::memchr(b'>', self.rest())?);
        self.position += 1;
        self.prologue
            .base
            .as_ref()
            .map_or_else(
                || Iri::parse(written.to_owned()),
                |base| base.resolve(written),
            )
            .ok()
    }

    fn write_iri(&mut self) -> Option<()> {
        if self.byte()? != b'<' {
            return self.write_prefixed_name();
        }
        let rest = self.rest();
        match memchr::memchr(b'>', rest).filter(|&end| plain_iri::is_plain(&rest[1..end])) {
            Some(end) => {
                let written = self.advance(end + 1);
                self.terms.text.push_str(written);
            }
            None => {
                let iri = self.resolved_iri()?;
                canonical::push_iri(&mut self.terms.text, &iri);
            }
        }
        Some(())
    }

    /// The characters of a name, but for any dots at its end.
    fn name(&mut self) -> &'a str {
        let rest = self.rest();
        let mut length = 0;
        loop {
            length += span(&rest[length..], SIMPLE | RARE);
            // What a backslash escapes is part of the name.
            if length == 0 || rest[length - 1] != b'\\' || length == rest.len() {
                break;
            }
            length += 1;
        }
        while rest[..length].ends_with(b".") && !rest[..length].ends_with(b"\\.") {
            length -= 1;
        }
        self.advance(length)
    }

    fn write_prefixed_name(&mut self) -> Option<()> {
        let length = span(self.rest(), SIMPLE);
        let prefix = (*self.rest().get(length)? == b':').then(|| self.advance(length + 1))?;
        let local = self.name();
        let (namespace, is_open) = self.prologue.prefixes.get(prefix)?;
        let text = &mut self.terms.text;
        if local.starts_with(['-', '.']) {
            return None;
        }
        if *is_open && span(local.as_bytes(), SIMPLE) == local.len() {
            text.push('<');
            text.push_str(namespace);
            text.push_str(local);
            text.push('>');
            return Some(());
        }
        // With a letter for each escape, `%` and `:`, a local name has the form of a label.
        let mut iri = namespace.clone();
        let mut form = String::new();
        let mut chars = local.chars();
        while let Some(c) = chars.next() {
            iri.push(if c == '\\' {
                chars
                    .next()
                    .filter(|&c| "_~.-!$&'()*+,;=/?#@%".contains(c))?
            } else {
                c
            });
            form.push(if matches!(c, '\\' | '%' | ':') {
                'x'
            } else {
                c
            });
            if c == '%'
                && !chars
                    .as_str()
                    .as_bytes()
                    .get(..2)?
                    .iter()
                    .all(u8::is_ascii_hexdigit)
            {
                return None;
            }
        }
        ((form.is_empty() || is_blank_node_label(&form)) && Iri::parse(iri.as_str()).is_ok())
            .then(|| canonical::push_iri(text, &iri))
    }

    pub fn label(&mut self) -> Option<Number> {
        let written = self.name();
        is_blank_node_label(written.strip_prefix("_:")?).then_some(())?;
        self.terms.text.push_str(written);
        let end = self.terms.text.len();
        Some(self.terms.push(Token::Labelled(end - written.len()..end)))
    }

    fn typed(&mut self, written: &str, datatype: NamedNodeRef<'_>) -> Number {
        let start = self.terms.text.len();
        self.terms
            .text
            .extend(["\"", written, "\"^^<", datatype.as_str(), ">"]);
        self.finish(start)
    }

    pub fn boolean(&mut self) -> Option<Number> {
        let written = self.keyword("true").or_else(|| self.keyword("false"))?;
        Some(self.typed(written, xsd::BOOLEAN))
    }

    pub fn number(&mut self) -> Option<Number> {
        let rest = self.rest();
        let is = |at: usize, marks: &[u8]| {
            usize::from(rest.get(at).is_some_and(|byte| marks.contains(byte)))
        };
        let digits = |at: usize| {
            rest.iter()
                .skip(at)
                .take_while(|byte| byte.is_ascii_digit())
                .count()
        };
        let sign = is(0, b"+-");
        let mut length = sign + digits(sign);
        let mut datatype = xsd::INTEGER;
        if is(length, b".") > 0
            && (digits(length + 1) > 0 || length > sign && is(length + 1, b"eE") > 0)
        {
            length = length + 1 + digits(length + 1);
            datatype = xsd::DECIMAL;
        }
        if length > sign && is(length, b"eE") > 0 {
            let exponent = length + 1 + is(length + 1, b"+-");
            length = exponent + Some(digits(exponent)).filter(|&digits| digits > 0)?;
            datatype = xsd::DOUBLE;
        }
        let written = (length > sign).then(|| self.advance(length))?;
        Some(self.typed(written, datatype))
    }

    /// Also gives the position of the token that tells whether it has a tag or a datatype, and which.
    pub fn string(&mut self) -> Option<(Number, usize)> {
        let rest = self.rest();
        let start = self.terms.text.len();
        let quote = &rest[..if rest.starts_with(&[rest[0]; 3]) {
            3
        } else {
            1
        }];
        let mut end = quote.len();
        let mut has_escapes = false;
        while !rest.get(end..)?.starts_with(quote) {
            has_escapes |= *rest.get(end)? == b'\\';
            end += 1 + usize::from(rest[end] == b'\\');
            end += memchr::memchr2(rest[0], b'\\', rest.get(end..)?)?;
        }
        let written = self.advance(end + quote.len());
        let value = &written[quote.len()..end];
        if quote.len() == 1 && memchr::memchr2(b'\n', b'\r', value.as_bytes()).is_some() {
            return None;
        } else if has_escapes {
            canonical::push_string(&mut self.terms.text, &terminals::string(written).ok()?);
        } else {
            canonical::push_string(&mut self.terms.text, value);
        }
        let next = self.peek()?;
        let mut completed_at = self.position;
        if next == b'@' {
            let length = self.rest()[1..]
                .iter()
                .position(|byte| !byte.is_ascii_alphanumeric() && *byte != b'-')?;
            let tag = &self.advance(1 + length)[1..];
            if !self.prologue.tags.contains_key(tag) {
                let literal = Literal::new_language_tagged_literal("", tag).ok()?;
                self.prologue
                    .tags
                    .insert(tag.to_owned(), literal.language()?.to_owned());
            }
            self.terms.text.extend(["@", &self.prologue.tags[tag]]);
        } else if self.rest().starts_with(b"^^") {
            let plain = self.terms.text.len();
            self.position += 2;
            completed_at = self.peek().map(|_| self.position)?;
            self.terms.text.push_str("^^");
            self.write_iri()?;
            match &self.terms.text[plain + 3..self.terms.text.len() - 1] {
                datatype if datatype == xsd::STRING.as_str() => self.terms.text.truncate(plain),
                datatype if datatype.ends_with("angString") => return None,
                _ => (),
            }
        }
        Some((self.finish(start), completed_at))
    }
}
