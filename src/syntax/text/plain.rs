//! Generated rules, which have only variables and IRIs in ASCII. The grammar takes several times as long for them.

use super::Reader;
use crate::limits;
use crate::rules::{Element, ElementKind, Template};
use crate::text::{Span, plain_iri};
use oxigraph::model::Variable;
use oxigraph::model::vocab::rdf;
use spargebra::term::{NamedNodePattern, TriplePattern};

/// A text, cut at white space and braces.
struct Words<'t> {
    text: &'t str,
    last: Span,
}

impl<'t> Words<'t> {
    fn next(&mut self) -> &'t str {
        let is_space = |byte: &u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
        let bytes = self.text.as_bytes();
        let start = self.last.end + bytes[self.last.end..].iter().take_while(|byte| is_space(byte)).count();
        let length = bytes[start..].iter().take_while(|byte| !is_space(byte) && !matches!(byte, b'{' | b'}')).count();
        self.last = (start..bytes.len().min(start + length.max(1))).into();
        &self.text[self.last.start..self.last.end]
    }

    fn expect(&mut self, word: &str) -> Option<Span> {
        (self.next() == word).then_some(self.last)
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl Reader<'_> {
    /// Takes the next rule of a text, if it is such a one.
    pub(super) fn plain_rule(&mut self, text: &str) -> Option<()> {
        let mut words = Words { text, last: (self.offset..self.offset).into() };
        let start = words.expect("RULE")?.start;
        let head = self.plain_triples(&mut words, |triple, span| Template { triple, span })?;
        words.expect("WHERE")?;
        let body =
            self.plain_triples(&mut words, |triple, span| Element { kind: ElementKind::Pattern(triple), span })?;
        let mut rule = self.empty_rule((start..words.last.end).into());
        (rule.head, rule.body, self.offset) = (head, body, words.last.end);
        self.contents.rules.push(rule);
        Some(())
    }

    fn plain_triples<T>(&self, words: &mut Words<'_>, make: impl Fn(TriplePattern, Span) -> T) -> Option<Vec<T>> {
        words.expect("{")?;
        let (mut triples, mut word) = (Vec::with_capacity(1), words.next());
        while triples.len() < limits::BODY_ELEMENTS {
            let (start, subject) = (words.last.start, self.plain_term(word)?.into());
            let predicate = match words.next() {
                "a" => rdf::TYPE.into_owned().into(),
                verb => self.plain_term(verb)?,
            };
            let object = self.plain_term(words.next())?.into();
            triples.push(make(TriplePattern { subject, predicate, object }, (start..words.last.end).into()));
            word = match words.next() {
                "." => words.next(),
                other => (other == "}").then_some(other)?,
            };
            if word == "}" {
                return Some(triples);
            }
        }
        None
    }

    fn plain_term(&self, word: &str) -> Option<NamedNodePattern> {
        let is_iri = match word.as_bytes() {
            [b'?', ..] => return is_name(&word[1..]).then(|| Variable::new_unchecked(&word[1..]).into()),
            [b'<', iri @ .., b'>'] => plain_iri::is_plain(iri),
            // Only a prefix that the grammar has read can be declared.
            _ => word.split_once(':').is_some_and(|(_, local)| is_name(local)),
        };
        is_iri.then(|| self.contents.names.iri(word).ok())?.map(Into::into)
    }
}
