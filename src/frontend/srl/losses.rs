//! Tells where expression errors have cost a rule of SRL its solutions.

use super::query::group_pattern;
use super::tree::{Element, ElementKind, SrlBody, aggregated, can_fail};
use crate::algebra::{
    Construct, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, call, not,
    truth, write_aggregate, write_expression,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::frontend::losses::{Example, Inquiry, among_first_pairs, fails, lenient};
use crate::rule::{FindSolution, Losses, Origin};
use crate::text::TermWriter;
use oxigraph::model::Variable;
use std::collections::HashSet;

/// An element, between those that are evaluated before and after it. The inside of a `NOT` or `GROUP` is spliced in.
struct Suspect<'r> {
    before: Vec<&'r Element>,
    element: &'r Element,
    after: Vec<&'r Element>,
    /// The `NOT` or `GROUP` that it is in.
    parent: Option<&'r Element>,
}

impl Losses for SrlBody {
    fn explain(
        &self,
        title: &str,
        origin: &Origin,
        find_solution: &mut FindSolution<'_>,
    ) -> Result<Vec<Diagnostic>> {
        let mut search = Search {
            body: self,
            inquiry: Inquiry {
                title,
                origin,
                find_solution,
            },
        };
        let mut warnings = Vec::new();
        for suspect in suspects(&self.elements) {
            search.examine(&suspect, &mut warnings)?;
        }
        Ok(warnings)
    }
}

struct Search<'a, 'f> {
    body: &'a SrlBody,
    inquiry: Inquiry<'a, 'f>,
}

impl Search<'_, '_> {
    fn examine(&mut self, suspect: &Suspect<'_>, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        let prefixes = self.inquiry.origin.prefixes();
        let terms = TermWriter::new(&prefixes);
        let is_negated = suspect
            .parent
            .is_some_and(|parent| matches!(parent.kind, ElementKind::Negation { .. }));
        let mut found = Vec::new();
        match &suspect.element.kind {
            ElementKind::Filter(test) => {
                let example = self.if_always_an_error(suspect, test)?;
                found.push((
                    format!(
                        "`{}` is an error for every solution",
                        write_expression(&terms, test)
                    ),
                    example,
                ));
            }
            ElementKind::Assignment { expression, .. } if is_negated => {
                let example =
                    self.if_always_an_error(suspect, &call(Function::IsIri, [expression.clone()]))?;
                found.push((
                    format!(
                        "`{}` is an error for every solution",
                        write_expression(&terms, expression)
                    ),
                    example,
                ));
            }
            ElementKind::Assignment {
                variable,
                expression,
                ..
            } => {
                let example =
                    self.example(suspect, suspect.element.kind.clone(), Some(variable))?;
                found.push((
                    format!(
                        "solutions were lost to an error in `{}`",
                        write_expression(&terms, expression)
                    ),
                    example,
                ));
            }
            ElementKind::Group {
                keys,
                body,
                aggregates,
            } => {
                for (position, (variable, aggregate)) in aggregates.iter().enumerate() {
                    let so_far = ElementKind::Group {
                        keys: keys.clone(),
                        body: body.clone(),
                        aggregates: aggregates[..=position].to_vec(),
                    };
                    let example = if can_fail(aggregate) {
                        self.example(suspect, so_far, Some(variable))?
                    } else {
                        None
                    };
                    found.push((
                        format!(
                            "solutions were lost to an error in `{}`",
                            write_aggregate(&terms, aggregate)
                        ),
                        example,
                    ));
                }
            }
            ElementKind::Pattern(_) | ElementKind::Negation { .. } => (),
        }
        for (message, example) in found {
            warnings.extend(example.map(|example| {
                self.inquiry
                    .warning(suspect.element.span, &message, &example, &terms)
            }));
        }
        Ok(())
    }

    fn if_always_an_error(
        &mut self,
        suspect: &Suspect<'_>,
        test: &Expression,
    ) -> Result<Option<Example>> {
        let fails = fails(test);
        let succeeds = self.meeting(suspect, test, not(fails.clone()))?.is_some();
        if succeeds {
            Ok(None)
        } else {
            self.meeting(suspect, test, fails)
        }
    }

    /// A solution for which `stand_in` holds in place of a test.
    fn meeting(
        &mut self,
        suspect: &Suspect<'_>,
        test: &Expression,
        stand_in: Expression,
    ) -> Result<Option<Example>> {
        if test.variables().collect::<HashSet<_>>().len() < 2 {
            return self.example(suspect, ElementKind::Filter(stand_in), None);
        }
        self.find(suspect, ElementKind::Filter(truth(true)), |pattern| {
            pattern.apply(|all| among_first_pairs(all, stand_in));
        })
    }

    /// A solution of the body with `stand_in` for the suspect, in which the variable `failed` has no value.
    fn example(
        &mut self,
        suspect: &Suspect<'_>,
        stand_in: ElementKind,
        failed: Option<&Variable>,
    ) -> Result<Option<Example>> {
        self.find(suspect, stand_in, |pattern| {
            pattern.rewrite_expressions(&mut |part| {
                if matches!(part, Expression::Bound(variable) if Some(&*variable) == failed) {
                    *part = not(part.clone());
                }
            });
        })
    }

    fn find(
        &mut self,
        suspect: &Suspect<'_>,
        stand_in: ElementKind,
        change: impl FnOnce(&mut GraphPattern),
    ) -> Result<Option<Example>> {
        let probe = SrlBody {
            elements: suspect.body_with(stand_in),
            ground: self.body.ground,
        };
        let mut query = Construct::of_pattern(group_pattern(&probe, self.inquiry.origin)?);
        query.base = self.inquiry.origin.base_for(probe.expressions()).cloned();
        change(&mut query.pattern);
        let shown = suspect
            .element
            .expression()
            .into_iter()
            .flat_map(ExpressionExt::variables)
            .chain(probe.variables());
        self.inquiry.find(query, shown)
    }
}

impl Suspect<'_> {
    /// Of the later elements, this keeps those that do not need the suspect's value, and that no error can fail.
    fn body_with(&self, stand_in: ElementKind) -> Vec<Element> {
        let mut body: Vec<_> = self.before.iter().copied().cloned().collect();
        let span = self.element.span;
        body.push(Element {
            kind: stand_in.clone(),
            span,
        });
        if let ElementKind::Group {
            body: inner,
            aggregates,
            ..
        } = &stand_in
            && let Some(argument) = aggregates
                .last()
                .and_then(|(_, aggregate)| aggregated(aggregate))
        {
            // The example is a member to blame, which is no number. A group without members has lost nothing.
            let is_other = not(call(Function::IsNumeric, [argument.clone().into()]));
            body.extend(inner.iter().cloned().chain([Element {
                kind: ElementKind::Filter(is_other),
                span,
            }]));
        }
        let mut bound: HashSet<_> = self
            .before
            .iter()
            .flat_map(|element| element.binds())
            .collect();
        let mut unknown = HashSet::new();
        for element in std::iter::once(self.element).chain(self.parent) {
            match &element.kind {
                ElementKind::Group {
                    keys, aggregates, ..
                } => {
                    bound.extend(keys);
                    unknown.extend(aggregates.iter().map(|(variable, _)| variable));
                }
                _ => unknown.extend(element.binds()),
            }
        }
        for &element in &self.after {
            let kind = match &element.kind {
                _ if element
                    .mentions()
                    .iter()
                    .any(|variable| unknown.contains(variable)) =>
                {
                    None
                }
                ElementKind::Pattern(_) | ElementKind::Negation { .. } => {
                    Some(element.kind.clone())
                }
                ElementKind::Filter(test) => Some(ElementKind::Filter(lenient(test))),
                ElementKind::Assignment { .. } | ElementKind::Group { .. } => None,
            };
            match kind {
                Some(kind) => {
                    bound.extend(element.binds());
                    body.push(Element {
                        kind,
                        span: element.span,
                    });
                }
                None => unknown.extend(
                    element
                        .binds()
                        .into_iter()
                        .filter(|variable| !bound.contains(variable)),
                ),
            }
        }
        body
    }
}

fn suspects(elements: &[Element]) -> Vec<Suspect<'_>> {
    let mut suspects = Vec::new();
    for (position, outer) in elements.iter().enumerate() {
        let before = &elements[..position];
        let after = &elements[position + 1..];
        for (position, element) in outer
            .inner()
            .iter()
            .enumerate()
            .filter(|(_, element)| element.pattern().is_none())
        {
            let before = before.iter().chain(&outer.inner()[..position]).collect();
            let after = outer.inner()[position + 1..].iter().chain(after).collect();
            suspects.push(Suspect {
                before,
                element,
                after,
                parent: Some(outer),
            });
        }
        if outer.pattern().is_none() {
            suspects.push(Suspect {
                before: before.iter().collect(),
                element: outer,
                after: after.iter().collect(),
                parent: None,
            });
        }
    }
    suspects
}
