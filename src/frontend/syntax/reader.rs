//! The state of reading one text, and its simple terms.

use super::blank_nodes::BlankNodes;
use super::grammar::{Pair, Production as P, parts};
use crate::algebra::NamedNodePattern;
use crate::diagnostic::{Code, Diagnostic, Help, Report};
use crate::limits;
use crate::text::{Names, Source, Span, terminals};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, Variable};
use oxiri::Iri;
use std::collections::HashSet;

/// A problem after which the rest of the statement is skipped. Lesser ones go straight to the report.
pub type Step<T = ()> = Result<T, Diagnostic>;

/// Where triples stand, which decides what they may hold.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Place {
    Data,
    Head,
    Body,
}

/// The part of a reader that is the same for SRL and SPARQL.
pub struct TextReader<'a> {
    pub source: &'a Source,
    pub report: &'a mut Report,
    pub names: Names,
    /// Where in the text the current statement starts; pest counts from there.
    pub offset: usize,
    pub blank_nodes: BlankNodes,
    nesting: usize,
    /// Prefixes already reported as undeclared.
    undeclared: HashSet<String>,
}

impl<'a> TextReader<'a> {
    pub fn new(source: &'a Source, names: Names, report: &'a mut Report) -> Self {
        Self {
            source,
            report,
            names,
            offset: 0,
            blank_nodes: BlankNodes::default(),
            nesting: 0,
            undeclared: HashSet::new(),
        }
    }

    pub fn span(&self, pair: &Pair<'_>) -> Span {
        let start = self.offset + pair.as_span().start();
        (start..start + pair.as_str().trim_end().len()).into()
    }

    pub fn locate(&self, diagnostic: Diagnostic, span: Span) -> Diagnostic {
        diagnostic.at(self.source.excerpt(span))
    }

    pub fn error(&self, code: Code, message: impl AsRef<str>, span: Span) -> Diagnostic {
        self.locate(Diagnostic::new(code, message), span)
    }

    /// Reports a problem and reads on.
    pub fn complain(
        &mut self,
        code: Code,
        message: impl AsRef<str>,
        span: Span,
        help: impl Into<Help>,
    ) {
        if !self.report.is_full() {
            self.report
                .push(self.error(code, message, span).advise(help));
        }
    }

    /// The next part of a production, which the grammar guarantees to be there.
    pub fn next<'i>(&self, parts: &mut impl Iterator<Item = Pair<'i>>) -> Step<Pair<'i>> {
        let span = (self.offset..self.offset).into();
        parts
            .next()
            .ok_or_else(|| self.error(Code::UnexpectedText, "this statement is incomplete", span))
    }

    /// Goes one level of brackets further in. The caller must [`leave`](Self::leave) it, also after an error.
    pub fn enter(&mut self, span: Span) -> Step {
        if self.nesting == limits::NESTING {
            return Err(self.locate(limits::too_deep(), span));
        }
        self.nesting += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.nesting -= 1;
    }

    /// Runs `read` one level of brackets further in.
    pub fn nested<T>(&mut self, span: Span, read: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.enter(span)?;
        let result = read(self);
        self.leave();
        result
    }

    /// An IRI in angle brackets, resolved against the current base.
    pub fn resolved(&self, iri: &Pair<'_>) -> Step<Iri<String>> {
        let resolved = self.names.iri_ref(iri.as_str());
        resolved.map_err(|error| self.locate(error, self.span(iri)))
    }

    /// The label after `VERSION`.
    pub fn version(&self, string: &Pair<'_>) -> Step<String> {
        let token = string.as_str();
        let span = self.span(string);
        if token.starts_with("\"\"\"") || token.starts_with("'''") {
            let error = self.error(Code::Misplaced, "`VERSION` takes a short string", span);
            return Err(error.advise("write `VERSION \"1.2\"`"));
        }
        terminals::string(token).map_err(|error| self.locate(error, span))
    }

    /// `[88] Verb`
    pub fn verb(&mut self, pair: &Pair<'_>, place: Place) -> NamedNodePattern {
        match pair.as_rule() {
            P::A => rdf::TYPE.into_owned().into(),
            P::Var => self.variable(pair, place).into(),
            _ => self.iri(pair).into(),
        }
    }

    /// `[97] Var`
    pub fn variable(&mut self, pair: &Pair<'_>, place: Place) -> Variable {
        if place == Place::Data {
            let help = "write a blank node, or a rule with a `WHERE { ... }`";
            self.complain(
                Code::Misplaced,
                "`DATA` cannot hold variables",
                self.span(pair),
                help,
            );
        }
        Variable::new_unchecked(&pair.as_str()[1..])
    }

    /// `[105] iri`. A bad one is reported, and a stand-in lets reading go on.
    pub fn iri(&mut self, pair: &Pair<'_>) -> NamedNode {
        let token = pair.as_str();
        self.names.iri(token).unwrap_or_else(|error| {
            let prefix = token.split(':').next().unwrap_or_default();
            let is_repeat = error.code() == Code::UndeclaredPrefix.id()
                && !self.undeclared.insert(prefix.to_owned());
            if !is_repeat && !self.report.is_full() {
                self.report.push(self.locate(error, self.span(pair)));
            }
            rdf::NIL.into_owned()
        })
    }

    /// `[98] RDFLiteral`, `[99] NumericLiteral`, `[103] BooleanLiteral`
    pub fn literal(&mut self, pair: Pair<'_>) -> Step<Literal> {
        match pair.as_rule() {
            P::NumericLiteral => return Ok(terminals::number(pair.as_str())),
            P::BooleanLiteral => return Ok(pair.as_str().eq_ignore_ascii_case("true").into()),
            _ => (),
        }
        let span = self.span(&pair);
        let mut parts = parts(pair);
        let literal = terminals::string(self.next(&mut parts)?.as_str()).and_then(|value| {
            match parts.next() {
                None => Ok(value.into()),
                Some(tag) if tag.as_rule() == P::LANG_DIR => terminals::tagged(value, tag.as_str()),
                Some(datatype) => terminals::typed(value, self.iri(&datatype)),
            }
        });
        literal.map_err(|error| self.locate(error, span))
    }
}
