//! Triples. Shorthands are expanded here, as in Turtle 1.2.

use super::grammar::{Pair, Production as P, parts};
use super::paths::{Link, Verb};
use super::reader::{Place, Step, TextReader};
use crate::algebra::{NamedNodePattern, PropertyPathExpression, TermPattern, TriplePattern};
use crate::diagnostic::Code;
use crate::rule::Template;
use crate::text::Span;
use oxigraph::model::vocab::rdf;

/// One of the things that a `Triples` production expands to.
pub enum Statement {
    Triple(Template),
    Path(PathPattern),
}

/// Two nodes that are linked by a path for which no triple patterns can stand.
pub struct PathPattern {
    pub subject: TermPattern,
    pub path: PropertyPathExpression,
    pub object: TermPattern,
    pub span: Span,
}

/// The statements of one `Triples` production.
struct Block {
    place: Place,
    span: Span,
    statements: Vec<Statement>,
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
        self.statements.push(Statement::Triple(Template {
            triple,
            span: self.span,
        }));
    }

    fn link(&mut self, from: TermPattern, link: &Link, to: TermPattern) {
        let (subject, object) = if link.is_inverse {
            (to, from)
        } else {
            (from, to)
        };
        match &link.verb {
            Verb::Predicate(predicate) => self.push(subject, predicate.clone(), object),
            Verb::Path(path) => self.statements.push(Statement::Path(PathPattern {
                subject,
                path: path.clone(),
                object,
                span: self.span,
            })),
        }
    }
}

impl TextReader<'_> {
    /// `[31]`, `[54]`, `[69] TriplesSameSubject`
    pub fn triples(&mut self, pair: Pair<'_>, place: Place) -> Step<Vec<Statement>> {
        let mut block = Block {
            place,
            span: self.span(&pair),
            statements: Vec::new(),
        };
        let mut parts = parts(pair);
        let subject = self.node(self.next(&mut parts)?, &mut block)?;
        self.properties(&subject, parts, &mut block)?;
        Ok(block.statements)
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
                    let [
                        Link {
                            verb: Verb::Predicate(predicate),
                            is_inverse: false,
                        },
                    ] = path.as_slice()
                    else {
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
        for link in leading {
            let to = TermPattern::from(self.blank_nodes.fresh());
            block.link(std::mem::replace(&mut from, to.clone()), link, to);
        }
        block.link(from, last, end);
    }

    /// A term that asserts nothing.
    pub fn term(&mut self, pair: Pair<'_>, place: Place) -> Step<TermPattern> {
        let mut block = Block {
            place,
            span: self.span(&pair),
            statements: Vec::new(),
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
}
