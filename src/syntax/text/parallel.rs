//! Reads a long run of rules on several threads.

use super::grammar::{Grammar, Pair, Production};
use super::{Reader, next_statement};
use crate::diagnostic::Report;
use crate::limits::{self, with_stack};
use crate::rules::{Element, ElementKind, Rule, Template};
use crate::text::Span;
use oxigraph::model::Variable;
use oxigraph::model::vocab::rdf;
use pest::Parser;
use rayon::prelude::*;
use spargebra::term::{NamedNodePattern, TriplePattern};

/// Bytes that one thread reads at a time. With fewer than two such parts, threads cost more than they save.
const PART: usize = 1 << 17;

impl Reader<'_> {
    /// Takes the rules from here on, for as long as nothing but faultless rules follows.
    ///
    /// A part starts at a line that looks like a statement. It counts only if the one before it ends just there.
    pub(super) fn read_parts(&mut self) {
        let (source, mut starts) = (&self.document.source, vec![self.offset]);
        while let Some(&last) = starts.last().filter(|&&last| last < source.text.len()) {
            starts.push(next_statement(source, last, source.text.ceil_char_boundary(last + PART)));
        }
        if starts.len() <= 3 {
            return;
        }
        let parts: Vec<_> = starts.par_windows(2).map(|ends| with_stack(|| self.part(ends[0], ends[1]))).collect();
        for (rules, end) in parts.into_iter().zip(&starts[1..]).map_while(|(rules, &end)| Some((rules?, end))) {
            self.contents.rules.extend(rules);
            self.offset = end;
        }
    }

    /// Takes the rule that a text starts with, if it has only triples of variables and IRIs.
    fn plain_rule(&mut self, text: &str) -> Option<()> {
        let whole = Grammar::parse(Production::PlainRule, text).ok()?.next()?;
        let (end, mut parts) = (self.offset + whole.as_span().end(), whole.into_inner());
        let mut rule = self.empty_rule((self.span(&parts.next()?).start..end).into());
        rule.head = self.plain_triples(parts.next()?, |triple, span| Template { triple, span })?;
        rule.body =
            self.plain_triples(parts.next()?, |triple, span| Element { kind: ElementKind::Pattern(triple), span })?;
        (rule.body.len() <= limits::BODY_ELEMENTS).then(|| {
            self.contents.rules.push(rule);
            self.offset = end;
        })
    }

    fn plain_triples<T>(&self, block: Pair<'_>, make: impl Fn(TriplePattern, Span) -> T) -> Option<Vec<T>> {
        let term = |pair: &Pair<'_>| match pair.as_rule() {
            Production::Var => Some(NamedNodePattern::from(Variable::new_unchecked(&pair.as_str()[1..]))),
            Production::A => Some(rdf::TYPE.into_owned().into()),
            _ => self.contents.names.iri(pair.as_str()).ok().map(Into::into),
        };
        let mut pairs = block.into_inner();
        let mut triples = Vec::with_capacity(pairs.len() / 3);
        while let [Some(first), Some(verb), Some(last)] = [(); 3].map(|()| pairs.next()) {
            let triple =
                TriplePattern { subject: term(&first)?.into(), predicate: term(&verb)?, object: term(&last)?.into() };
            triples
                .push(make(triple, (self.offset + first.as_span().start()..self.offset + last.as_span().end()).into()));
        }
        Some(triples)
    }

    fn part(&self, start: usize, end: usize) -> Option<Vec<Rule>> {
        let (text, mut report) = (&self.document.source.text[..end], Report::default());
        let mut reader = Reader::new(self.document, self.contents.names.clone(), &mut report);
        (reader.strict, reader.offset) = (self.strict, start);
        reader.declarations.clone_from(&self.declarations);
        loop {
            if reader.plain_rule(&text[reader.offset..]).is_some() {
                continue;
            }
            let statement = Grammar::parse(Production::NextStatement, &text[reader.offset..]).ok()?.next()?;
            let length = statement.as_span().end();
            match statement.as_rule() {
                Production::EOI => break,
                Production::SrlRule | Production::IfThenRule | Production::ArrowRule | Production::Declaration => {
                    reader.statement(statement).ok()?;
                }
                _ => return None,
            }
            reader.offset += length;
        }
        let rules = reader.contents.rules;
        report.finish().ok()?.is_empty().then_some(rules)
    }
}
