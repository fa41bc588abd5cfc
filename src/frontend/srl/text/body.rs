//! Bodies and their elements.

use super::Reader;
use crate::algebra::{AggregateExpression, AggregateFunction};
use crate::diagnostic::Code;
use crate::frontend::srl::tree::{Element, ElementKind};
use crate::frontend::syntax::{ExpressionReader, Pair, Place, Production as P, Step, parts};
use oxigraph::model::Variable;

impl Reader<'_> {
    /// `[14] BodyPattern`
    pub(super) fn body(&mut self, pair: Pair<'_>) -> Step<Vec<Element>> {
        self.elements(pair, None)
    }

    /// `within` is the production around this body, unless that is a rule.
    fn elements(&mut self, pair: Pair<'_>, within: Option<P>) -> Step<Vec<Element>> {
        let mut elements = Vec::with_capacity(1);
        for part in parts(pair) {
            let span = self.text.span(&part);
            let production = part.as_rule();
            if let Some((message, help)) = within.and_then(|outer| misplacement(outer, production))
            {
                self.text.complain(Code::Misplaced, message, span, help);
                continue;
            }
            let kind = match production {
                P::Triples => {
                    let triples = self.triples(part, Place::Body)?.into_iter();
                    elements.extend(triples.map(|t| Element {
                        kind: ElementKind::Pattern(t.triple),
                        span: t.span,
                    }));
                    continue;
                }
                P::Filter => ElementKind::Filter(
                    self.whole_expression(self.text.next(&mut parts(part).skip(1))?)?,
                ),
                P::Negation => self.negation(part)?,
                P::Group => self.group(part)?,
                _ => self.assignment(part)?,
            };
            elements.push(Element { kind, span });
        }
        Ok(elements)
    }

    /// `[18] Negation`
    fn negation(&mut self, pair: Pair<'_>) -> Step<ElementKind> {
        let mut body = Vec::new();
        let mut ground = false;
        let mut legacy = false;
        let start = self.text.span(&pair).start;
        for part in parts(pair).skip(1) {
            match part.as_rule() {
                P::EXISTS => {
                    let edit = ((start..self.text.span(&part).end).into(), "NOT".into());
                    self.older_draft(&part, "`NOT EXISTS`", "write `NOT { ... }`", Some(edit));
                    legacy = true;
                }
                P::Body => body = self.elements(part, Some(P::Negation))?,
                _ => ground = self.ground(&part),
            }
        }
        Ok(ElementKind::Negation {
            body,
            ground,
            legacy,
        })
    }

    /// `[21] Assignment`, and the `BIND` and `LET` of 2025
    fn assignment(&mut self, pair: Pair<'_>) -> Step<ElementKind> {
        let span = self.text.span(&pair);
        let mut parts = parts(pair);
        let keyword = self.text.next(&mut parts)?;
        let mut variable = self.text.next(&mut parts)?;
        let mut expression = self.text.next(&mut parts)?;
        if keyword.as_rule() == P::BIND {
            std::mem::swap(&mut variable, &mut expression);
        }
        let legacy = keyword.as_rule() != P::SET;
        if legacy {
            let what = format!("`{}`", keyword.as_str().to_uppercase());
            // The expression may end in a comment, and then needs its line break.
            let name = variable.as_str();
            let value = expression.as_str().trim_end_matches(' ');
            let edit = (span, format!("SET({name} := {value})"));
            self.older_draft(
                &keyword,
                &what,
                format!("write `SET({name} := ...)`"),
                Some(edit),
            );
        }
        let variable = self.text.variable(&variable, Place::Body);
        Ok(ElementKind::Assignment {
            variable,
            expression: self.whole_expression(expression)?,
            legacy,
        })
    }

    /// `[22] GroupAggregate`
    fn group(&mut self, pair: Pair<'_>) -> Step<ElementKind> {
        let mut keys = Vec::new();
        let mut body = Vec::new();
        let mut aggregates = Vec::new();
        for part in parts(pair) {
            match part.as_rule() {
                P::Var => keys.push(self.text.variable(&part, Place::Body)),
                P::Body => body = self.elements(part, Some(P::Group))?,
                P::Aggregates => {
                    aggregates = parts(part)
                        .map(|a| self.aggregate(a))
                        .collect::<Step<_>>()?;
                }
                _ => (),
            }
        }
        Ok(ElementKind::Group {
            keys,
            body,
            aggregates,
        })
    }

    /// `[27] AggregationAssignment`
    fn aggregate(&mut self, pair: Pair<'_>) -> Step<(Variable, AggregateExpression)> {
        let mut parts = parts(pair).peekable();
        let variable = self
            .text
            .variable(&self.text.next(&mut parts)?, Place::Body);
        let name = match self.text.next(&mut parts)?.as_rule() {
            P::COUNT => AggregateFunction::Count,
            P::MIN => AggregateFunction::Min,
            P::MAX => AggregateFunction::Max,
            _ => AggregateFunction::Sum,
        };
        let distinct = parts
            .next_if(|part| part.as_rule() == P::DISTINCT)
            .is_some();
        let argument = self.text.next(&mut parts)?;
        let aggregate = if argument.as_rule() == P::Star {
            AggregateExpression::CountSolutions { distinct }
        } else {
            AggregateExpression::FunctionCall {
                name,
                expr: self.text.variable(&argument, Place::Body).into(),
                distinct,
            }
        };
        Ok((variable, aggregate))
    }
}

/// Why `inner` cannot stand inside `outer`, and what to do, if it cannot.
fn misplacement(outer: P, inner: P) -> Option<(&'static str, &'static str)> {
    const OWN_RULE: &str =
        "derive the inner condition in a rule of its own, and match its result here";
    Some(match (outer, inner) {
        (P::Negation, P::Negation | P::Group) => {
            ("`NOT` may hold only triple patterns and `FILTER`", OWN_RULE)
        }
        (P::Negation, P::Assignment | P::Bind) => (
            "`NOT` cannot hold an assignment",
            "assign before the `NOT`, or use the expression in a `FILTER`",
        ),
        (P::Group, P::Negation | P::Group) => (
            "`GROUP` may hold only triple patterns, `FILTER` and `SET`",
            OWN_RULE,
        ),
        _ => return None,
    })
}
