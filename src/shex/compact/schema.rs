//! From ShExC to the model: declarations, shape expressions and triple expressions.

use super::{Pair, Parsed, Production as P, TermReader, parse, parts, span};
use crate::diagnostic::{Code, Report, Result};
use crate::limits;
use crate::shex::model::{
    Annotation, Document, Either, SemanticAction, Shape, ShapeDecl, ShapeExpr, ShapeKind,
    TripleExpr, TripleKind, TripleNode, UNBOUNDED,
};
use crate::text::{Names, Source, Span, terminals};
use hashbrown::HashMap;

/// Where each label is last declared, and where it is first referred to.
#[derive(Clone, Debug, Default)]
pub struct Places {
    pub declared: HashMap<String, Span>,
    pub used: HashMap<String, Span>,
}

pub(super) struct Reader<'a> {
    pub terms: TermReader<'a>,
    document: Document,
    places: Places,
    nesting: usize,
}

pub fn read(source: &Source, names: Names) -> Result<(Document, Names, Places)> {
    let mut reader = Reader {
        terms: TermReader { source, names },
        document: Document::default(),
        places: Places::default(),
        nesting: 0,
    };
    let mut report = Report::default();
    for statement in parse(P::Schema, source)? {
        if !report.is_full() {
            report.extend(reader.statement(&statement).err());
        }
    }
    report.finish()?;
    Ok((reader.document, reader.terms.names, reader.places))
}

/// One expression stands for itself.
fn joined(mut members: Vec<ShapeExpr>, join: fn(Vec<ShapeExpr>) -> ShapeKind) -> ShapeExpr {
    if members.len() == 1 {
        members.remove(0)
    } else {
        join(members).into()
    }
}

impl Reader<'_> {
    fn statement(&mut self, pair: &Pair<'_>) -> Parsed {
        let last = self.terms.last(pair)?;
        let first = parts(pair.clone()).next().unwrap_or_else(|| last.clone());
        let resolved = |terms: &TermReader<'_>| {
            terms
                .names
                .iri_ref(last.as_str())
                .map_err(|error| terms.locate(error, &last))
        };
        let has_begun = self.document.start.is_some() || !self.document.shapes.is_empty();
        match pair.as_rule() {
            P::BaseDecl => self.terms.names.base = Some(resolved(&self.terms)?),
            P::PrefixDecl => {
                let namespace = resolved(&self.terms)?.into_inner();
                self.terms
                    .names
                    .prefixes
                    .insert(first.as_str().trim_end_matches(':').to_owned(), namespace);
            }
            P::ImportDecl => {
                let iri = self.reference(&last)?;
                self.document.imports.push(iri);
            }
            P::Start if self.document.start.is_some() => {
                return Err(self.terms.error(
                    Code::InvalidSchema,
                    "there is a second `start`",
                    pair,
                ));
            }
            P::Start => self.document.start = Some(self.shape_expr(last)?),
            P::SemanticAction if has_begun => {
                return Err(self.terms.error(
                    Code::Misplaced,
                    "a start action must come before all shapes",
                    pair,
                ));
            }
            P::SemanticAction => self.document.start_acts.push(self.action(pair)?),
            _ => {
                let is_abstract = first.as_rule() == P::ABSTRACT;
                let label = parts(pair.clone())
                    .nth(usize::from(is_abstract))
                    .unwrap_or(first);
                let declaration = ShapeDecl {
                    id: self.declaration(&label)?,
                    is_abstract,
                    shape_expr: self.shape_expr(last)?,
                };
                self.document.shapes.push(declaration);
            }
        }
        Ok(())
    }

    fn declaration(&mut self, pair: &Pair<'_>) -> Parsed<String> {
        let label = self.terms.label(pair)?;
        self.places.declared.insert(label.clone(), span(pair));
        Ok(label)
    }

    fn reference(&mut self, pair: &Pair<'_>) -> Parsed<String> {
        let label = self.terms.label(pair)?;
        self.places.used.entry(label.clone()).or_insert(span(pair));
        Ok(label)
    }

    fn nested<T>(
        &mut self,
        pair: Pair<'_>,
        read: impl Fn(&mut Self, Pair<'_>) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        if self.nesting == limits::NESTING {
            return Err(self.terms.locate(limits::too_deep(), &pair));
        }
        self.nesting += 1;
        let members = parts(pair).map(|part| read(self, part)).collect();
        self.nesting -= 1;
        members
    }

    fn shape_expr(&mut self, pair: Pair<'_>) -> Parsed<ShapeExpr> {
        Ok(match pair.as_rule() {
            P::ShapeOr | P::InlineOr => {
                joined(self.nested(pair, Self::shape_expr)?, |shape_exprs| {
                    ShapeKind::ShapeOr { shape_exprs }
                })
            }
            P::ShapeAnd | P::InlineAnd => {
                let and = |shape_exprs| ShapeKind::ShapeAnd { shape_exprs };
                let mut members = Vec::new();
                for atom in parts(pair) {
                    let mut parts = parts(atom).peekable();
                    let is_negated = parts.next_if(|part| part.as_rule() == P::NOT).is_some();
                    let side_by_side: Vec<_> = parts
                        .map(|part| self.shape_expr(part))
                        .collect::<Parsed<_>>()?;
                    match is_negated {
                        true => members.push(
                            ShapeKind::ShapeNot {
                                shape_expr: joined(side_by_side, and),
                            }
                            .into(),
                        ),
                        false => members.extend(side_by_side),
                    }
                }
                joined(members, and)
            }
            P::ShapeRef => Either::Name(self.reference(&self.terms.last(&pair)?)?),
            P::EXTERNAL => ShapeKind::ShapeExternal.into(),
            P::NonLiteral | P::LiteralConstraint => {
                ShapeKind::NodeConstraint(self.node_constraint(pair)?).into()
            }
            _ => ShapeKind::Shape(self.shape(pair)?).into(),
        })
    }

    /// Also reads `.`, which is the empty shape.
    fn shape(&mut self, pair: Pair<'_>) -> Parsed<Shape> {
        let mut shape = Shape::default();
        for part in parts(pair) {
            match part.as_rule() {
                P::CLOSED => shape.closed = true,
                P::Extends => shape
                    .extends
                    .push(self.reference(&self.terms.last(&part)?)?),
                P::Extra => shape.extra.extend(
                    parts(part)
                        .map(|predicate| self.terms.label(&predicate))
                        .collect::<Parsed<Vec<_>>>()?,
                ),
                P::Annotation => shape.annotations.push(self.annotation(&part)?),
                P::SemanticAction => shape.sem_acts.push(self.action(&part)?),
                _ => shape.expression = Some(self.triple_expr(part)?),
            }
        }
        Ok(shape)
    }

    fn triple_expr(&mut self, pair: Pair<'_>) -> Parsed<TripleExpr> {
        let (kind, mut expressions) = match pair.as_rule() {
            P::OneOf => (TripleKind::OneOf, self.nested(pair, Self::triple_expr)?),
            P::EachOf => (
                TripleKind::EachOf,
                parts(pair)
                    .map(|part| self.triple_expr(part))
                    .collect::<Parsed<_>>()?,
            ),
            P::Include => return self.reference(&self.terms.last(&pair)?).map(Either::Name),
            P::TripleConstraint => return self.triple_constraint(pair).map(Into::into),
            _ => return self.decorated(pair),
        };
        Ok(if expressions.len() == 1 {
            expressions.remove(0)
        } else {
            TripleNode {
                kind,
                expressions,
                ..TripleNode::default()
            }
            .into()
        })
    }

    fn triple_constraint(&mut self, pair: Pair<'_>) -> Parsed<TripleNode> {
        let mut node = TripleNode::default();
        for part in parts(pair) {
            match part.as_rule() {
                P::Caret => node.inverse = true,
                P::InlineOr
                    if part
                        .clone()
                        .into_inner()
                        .flatten()
                        .map(|p| p.as_rule())
                        .eq([P::InlineAnd, P::InlineAtom, P::Anything]) => {}
                P::InlineOr => node.value_expr = Some(self.shape_expr(part)?),
                _ => node.predicate = Some(self.terms.label(&part)?),
            }
        }
        Ok(node)
    }

    /// A constraint or a group in brackets, with its label, cardinality, annotations and actions.
    fn decorated(&mut self, pair: Pair<'_>) -> Parsed<TripleExpr> {
        let mut outer = TripleNode {
            kind: TripleKind::EachOf,
            ..TripleNode::default()
        };
        let count = parts(pair.clone()).count();
        for part in parts(pair) {
            match part.as_rule() {
                P::TripleConstraint | P::OneOf if count == 1 => return self.triple_expr(part),
                P::TripleConstraint | P::OneOf => outer.expressions.push(self.triple_expr(part)?),
                P::CARDINALITY => {
                    (outer.min, outer.max) = self
                        .cardinality(&part)
                        .map(|(min, max)| (Some(min), Some(max)))?;
                }
                P::Annotation => outer.annotations.push(self.annotation(&part)?),
                P::SemanticAction => outer.sem_acts.push(self.action(&part)?),
                _ => outer.id = Some(self.declaration(&part)?),
            }
        }
        // They go on the inner expression, unless that would change what it means, or what its label does.
        Ok(match outer.expressions.pop() {
            Some(Either::Object(mut inner))
                if inner.id.is_none() && (inner.min.is_none() || outer.min.is_none()) =>
            {
                inner.id = outer.id;
                inner.min = inner.min.or(outer.min);
                inner.max = inner.max.or(outer.max);
                inner.annotations.append(&mut outer.annotations);
                inner.sem_acts.append(&mut outer.sem_acts);
                Either::Object(inner)
            }
            inner => TripleNode {
                expressions: Vec::from_iter(inner),
                ..outer
            }
            .into(),
        })
    }

    fn cardinality(&self, pair: &Pair<'_>) -> Parsed<(i64, i64)> {
        Ok(match pair.as_str() {
            "*" => (0, UNBOUNDED),
            "+" => (1, UNBOUNDED),
            "?" => (0, 1),
            range => match range.trim_matches(['{', '}']).split_once(',') {
                Some((min, max)) if matches!(max.trim(), "" | "*") => {
                    (self.repeats(min, pair)?, UNBOUNDED)
                }
                Some((min, max)) => (self.repeats(min, pair)?, self.repeats(max, pair)?),
                None => self
                    .repeats(range.trim_matches(['{', '}']), pair)
                    .map(|count| (count, count))?,
            },
        })
    }

    /// A number that is part of the cardinality `pair`.
    fn repeats(&self, text: &str, pair: &Pair<'_>) -> Parsed<i64> {
        let number = text.trim().parse();
        number.map_err(|_| {
            self.terms
                .error(Code::InvalidTerm, "this number is too large", pair)
        })
    }

    fn annotation(&self, pair: &Pair<'_>) -> Parsed<Annotation> {
        let object = self.terms.last(pair)?;
        let predicate = self
            .terms
            .label(&parts(pair.clone()).next().unwrap_or_else(|| object.clone()))?;
        Ok(Annotation {
            predicate,
            object: self.object(&object)?,
        })
    }

    fn action(&self, pair: &Pair<'_>) -> Parsed<SemanticAction> {
        let mut action = SemanticAction {
            name: String::new(),
            code: None,
        };
        for part in parts(pair.clone()) {
            match part
                .as_str()
                .strip_prefix('{')
                .and_then(|rest| rest.strip_suffix("%}"))
            {
                Some(code) => {
                    let escape = |c| matches!(c, '%' | '\\').then(|| c.to_string());
                    action.code = Some(
                        terminals::unescape_with(code, escape)
                            .map_err(|error| self.terms.locate(error, &part))?
                            .into(),
                    );
                }
                None => action.name = self.terms.label(&part)?,
            }
        }
        Ok(action)
    }
}
