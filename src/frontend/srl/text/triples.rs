//! Terms and triples. Shorthands are expanded here, as in Turtle 1.2.

use super::grammar::{Pair, Production as P, parts};
use super::{Reader, Step};
use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern};
use crate::diagnostic::Code;
use crate::rule::Template;
use crate::text::{Span, terminals};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, Variable};

/// Where triples stand, which decides what they may hold.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Place {
    Data,
    Head,
    Body,
}

/// One step of a path, and whether it is followed backwards.
type Link = (NamedNodePattern, bool);

/// The triples that one `Triples` production expands to.
struct Block {
    place: Place,
    span: Span,
    triples: Vec<Template>,
}

impl Block {
    fn push(
        &mut self,
        subject: TermPattern,
        predicate: impl Into<NamedNodePattern>,
        object: TermPattern,
    ) {
        let triple = TriplePattern {
            subject,
            predicate: predicate.into(),
            object,
        };
        self.triples.push(Template {
            triple,
            span: self.span,
        });
    }
}

impl Reader<'_> {
    /// `[31]`, `[54]`, `[69] TriplesSameSubject`
    pub(super) fn triples(&mut self, pair: Pair<'_>, place: Place) -> Step<Vec<Template>> {
        let mut block = Block {
            place,
            span: self.span(&pair),
            triples: Vec::new(),
        };
        let mut parts = parts(pair);
        let subject = self.node(self.next(&mut parts)?, &mut block)?;
        self.properties(&subject, parts, &mut block)?;
        Ok(block.triples)
    }

    /// `[71] PropertyListNotEmpty`, `[72] ObjectList`
    fn properties<'i>(
        &mut self,
        subject: &TermPattern,
        properties: impl Iterator<Item = Pair<'i>>,
        block: &mut Block,
    ) -> Step {
        for (index, property) in properties.enumerate() {
            let span = self.span(&property);
            let start = if index == 0 {
                block.span.start
            } else {
                span.start
            };
            let mut parts = parts(property).peekable();
            let path = self.verb_path(self.next(&mut parts)?, block.place)?;
            while let Some(object) = parts.next() {
                let object = self.node(object, block)?;
                block.span = (start..span.end).into();
                self.follow(subject.clone(), &path, object.clone(), block);
                let mut reifier = None;
                while let Some(part) =
                    parts.next_if(|part| matches!(part.as_rule(), P::Reifier | P::AnnotationBlock))
                {
                    let [(predicate, false)] = path.as_slice() else {
                        let error = self.error(
                            Code::Misplaced,
                            "a path cannot be annotated",
                            self.span(&part),
                        );
                        return Err(error.advise("write each step of the path as a triple"));
                    };
                    let triple = TriplePattern {
                        subject: subject.clone(),
                        predicate: predicate.clone(),
                        object: object.clone(),
                    };
                    reifier = self.annotation(part, triple, reifier, block)?;
                }
            }
        }
        Ok(())
    }

    /// `[77] Annotation`. Takes and returns the reifier that a following block would describe.
    fn annotation(
        &mut self,
        pair: Pair<'_>,
        triple: TriplePattern,
        previous: Option<TermPattern>,
        block: &mut Block,
    ) -> Step<Option<TermPattern>> {
        if pair.as_rule() == P::Reifier {
            return self.reify(triple, Some(pair), block).map(Some);
        }
        let reifier = match previous {
            Some(reifier) => reifier,
            None => self.reify(triple, None, block)?,
        };
        self.nested(self.span(&pair), |reader| {
            reader.properties(&reifier, parts(pair), block)
        })?;
        Ok(None)
    }

    /// `[80] Reifier`
    fn reify(
        &mut self,
        triple: TriplePattern,
        reifier: Option<Pair<'_>>,
        block: &mut Block,
    ) -> Step<TermPattern> {
        let reifier = match reifier.and_then(|reifier| parts(reifier).next()) {
            Some(name) => self.node(name, block)?,
            None => self.blank_nodes.fresh().into(),
        };
        block.push(reifier.clone(), rdf::REIFIES.into_owned(), triple.into());
        Ok(reifier)
    }

    /// Links two nodes by a path, through a new blank node between each two steps.
    fn follow(
        &mut self,
        mut from: TermPattern,
        path: &[Link],
        end: TermPattern,
        block: &mut Block,
    ) {
        let Some((last, leading)) = path.split_last() else {
            return;
        };
        let mut link = |(predicate, inverse): &Link, from, to| {
            let (subject, object) = if *inverse { (to, from) } else { (from, to) };
            block.push(subject, predicate.clone(), object);
        };
        for step in leading {
            let to = TermPattern::from(self.blank_nodes.fresh());
            link(step, std::mem::replace(&mut from, to.clone()), to);
        }
        link(last, from, end);
    }

    /// `[89] VerbPath`
    fn verb_path(&mut self, pair: Pair<'_>, place: Place) -> Step<Vec<Link>> {
        if pair.as_rule() != P::Path {
            return Ok(vec![(self.verb(&pair, place), false)]);
        }
        let span = self.span(&pair);
        if place != Place::Body && pair.clone().into_inner().len() > 1 {
            self.complain(
                Code::Misplaced,
                "a path may stand in a body only",
                span,
                "write each step as a triple",
            );
        }
        let mut links = Vec::new();
        let mut inverse = false;
        for part in parts(pair) {
            let start = links.len();
            match part.as_rule() {
                P::Caret => {
                    inverse = true;
                    continue;
                }
                P::Path => {
                    links.extend(self.nested(span, |reader| reader.verb_path(part, Place::Body))?);
                }
                _ => links.push((self.verb(&part, place), false)),
            }
            if std::mem::take(&mut inverse) {
                links[start..].reverse();
                for (_, backwards) in links[start..].iter_mut() {
                    *backwards = !*backwards;
                }
            }
        }
        Ok(links)
    }

    /// `[88] Verb`
    pub(super) fn verb(&mut self, pair: &Pair<'_>, place: Place) -> NamedNodePattern {
        match pair.as_rule() {
            P::A => rdf::TYPE.into_owned().into(),
            P::Var => self.variable(pair, place).into(),
            _ => self.iri(pair).into(),
        }
    }

    /// A term that asserts nothing.
    pub(super) fn term(&mut self, pair: Pair<'_>, place: Place) -> Step<TermPattern> {
        let mut block = Block {
            place,
            span: self.span(&pair),
            triples: Vec::new(),
        };
        self.node(pair, &mut block)
    }

    /// `[79] GraphNode`
    fn node(&mut self, pair: Pair<'_>, block: &mut Block) -> Step<TermPattern> {
        Ok(match pair.as_rule() {
            P::Var => self.variable(&pair, block.place).into(),
            P::PrefixedName | P::IRIREF => self.iri(&pair).into(),
            P::RdfLiteral | P::NumericLiteral | P::BooleanLiteral => self.literal(pair)?.into(),
            P::BLANK_NODE_LABEL => self.blank_nodes.labelled(pair.as_str()).into(),
            P::ANON => self.blank_nodes.fresh().into(),
            P::NIL => rdf::NIL.into_owned().into(),
            _ => self.nested(self.span(&pair), |reader| reader.compound(pair, block))?,
        })
    }

    /// `[75] BlankNodePropertyList`, `[76] Collection`, `[82] ReifiedTriple`, `[85] TripleTerm`
    fn compound(&mut self, pair: Pair<'_>, block: &mut Block) -> Step<TermPattern> {
        let production = pair.as_rule();
        let mut parts = parts(pair).peekable();
        if matches!(production, P::ReifiedTriple | P::TripleTerm) {
            let triple = TriplePattern {
                subject: self.node(self.next(&mut parts)?, block)?,
                predicate: self.verb(&self.next(&mut parts)?, block.place),
                object: self.node(self.next(&mut parts)?, block)?,
            };
            return if production == P::TripleTerm {
                Ok(triple.into())
            } else {
                self.reify(triple, parts.next(), block)
            };
        }
        let first = TermPattern::from(self.blank_nodes.fresh());
        if production == P::BlankNodePropertyList {
            self.properties(&first, parts, block)?;
            return Ok(first);
        }
        let mut cell = first.clone();
        while let Some(member) = parts.next() {
            let member = self.node(member, block)?;
            block.push(cell.clone(), rdf::FIRST.into_owned(), member);
            let rest: TermPattern = match parts.peek() {
                Some(_) => self.blank_nodes.fresh().into(),
                None => rdf::NIL.into_owned().into(),
            };
            block.push(
                std::mem::replace(&mut cell, rest.clone()),
                rdf::REST.into_owned(),
                rest,
            );
        }
        Ok(first)
    }

    /// `[97] Var`
    pub(super) fn variable(&mut self, pair: &Pair<'_>, place: Place) -> Variable {
        if place == Place::Data {
            let help = "write a blank node, or a rule: `RULE { ... } WHERE { ... }`";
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
    pub(super) fn iri(&mut self, pair: &Pair<'_>) -> NamedNode {
        let token = pair.as_str();
        self.contents.names.iri(token).unwrap_or_else(|error| {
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
    pub(super) fn literal(&mut self, pair: Pair<'_>) -> Step<Literal> {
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
