//! Well-formedness: which variables have a value where.
//!
//! The walk also renames, so that later stages need no scopes: body blank nodes become variables,
//! and a variable that is local to a negation gets a name that nothing else in the rule has.

use super::tree::{Element, ElementKind, SrlRule, aggregated};
use crate::algebra::{Expression, ExpressionExt, FreshVariables, PatternExt, TermPattern};
use crate::diagnostic::{Code, Diagnostic, Excerpt, Report, closest, quoted};
use crate::limits;
use crate::text::{Source, Span};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Variable;

/// The draft's set `V`: from what was written, a variable or a blank node, to the variable it means.
type Bound = HashMap<TermPattern, Variable>;

/// Why a name is in the draft's set `U`.
#[derive(Clone, Copy, PartialEq)]
enum Retired {
    InNegation,
    InGroup,
    /// Only while a `GROUP` is walked.
    NotAKey,
}

struct Walk<'a> {
    source: &'a Source,
    strict: bool,
    report: &'a mut Report,
    fresh: FreshVariables,
    retired: HashMap<Variable, (Retired, Span)>,
    /// Names that a negation cannot keep for a variable of its own.
    claimed: HashSet<Variable>,
    in_negation: bool,
    /// Unbound variables already reported.
    reported: HashSet<Variable>,
}

/// Reports what is ill-formed. A body that is too large to be walked is an error of its own.
pub fn resolve_scopes(
    rule: &mut SrlRule,
    strict: bool,
    report: &mut Report,
) -> Result<(), Diagnostic> {
    if rule.body.all_elements().map(weight).sum::<usize>() > limits::BODY_ELEMENTS {
        let message = format!(
            "this body has more than the limit of {} elements",
            limits::BODY_ELEMENTS
        );
        return Err(Diagnostic::new(Code::TooLarge, message)
            .at(rule.heading())
            .advise("split it into several rules"));
    }
    if is_plain(rule) {
        return Ok(());
    }
    let outside_negations = rule
        .body
        .elements
        .iter()
        .filter(|element| !matches!(element.kind, ElementKind::Negation { .. }));
    let mut walk = Walk {
        source: &rule.origin.document.source,
        strict,
        report,
        fresh: FreshVariables::new(rule.body.elements.iter().flat_map(Element::mentions)),
        retired: HashMap::new(),
        claimed: outside_negations
            .flat_map(Element::mentions)
            .cloned()
            .collect(),
        in_negation: false,
        reported: HashSet::new(),
    };
    let mut bound = Bound::new();
    walk.body(&mut rule.body.elements, &mut bound);
    for template in &rule.head {
        for variable in template.triple.variables() {
            walk.read(
                variable,
                template.span,
                &bound,
                "match it in the body, or write a blank node for a new node",
            );
        }
    }
    Ok(())
}

/// What an element counts for in the limit on the size of a body.
fn weight(element: &Element) -> usize {
    if let ElementKind::Group {
        keys, aggregates, ..
    } = &element.kind
    {
        keys.len().max(aggregates.len()).max(1)
    } else {
        1
    }
}

/// Most rules are a few patterns that bind all of the head, and need no walk.
fn is_plain(rule: &SrlRule) -> bool {
    let is_simple = |element: &Element| {
        element.pattern().is_some_and(|pattern| {
            !pattern.any_term(&mut |term| matches!(term, TermPattern::BlankNode(_)))
        })
    };
    rule.body.elements.iter().all(is_simple) && {
        let bound: Vec<_> = rule.body.elements.iter().flat_map(Element::binds).collect();
        rule.head
            .iter()
            .flat_map(|template| template.triple.variables())
            .all(|variable| bound.contains(&variable))
    }
}

impl Walk<'_> {
    fn body(&mut self, body: &mut [Element], bound: &mut Bound) {
        for element in body {
            let span = element.span;
            match &mut element.kind {
                ElementKind::Pattern(pattern) => pattern.for_each_leaf(&mut |term| {
                    if matches!(term, TermPattern::Variable(_) | TermPattern::BlankNode(_)) {
                        *term = self.bind(term, span, bound).into();
                    }
                }),
                ElementKind::Filter(expression) => self.expression(expression, span, bound),
                ElementKind::Assignment {
                    variable,
                    expression,
                    ..
                } => {
                    self.expression(expression, span, bound);
                    self.assign(variable, span, bound);
                }
                ElementKind::Negation { body, .. } => {
                    let mut inner = bound.clone();
                    self.in_negation = true;
                    self.body(body, &mut inner);
                    self.in_negation = false;
                    self.retire(&inner, bound, Retired::InNegation, span);
                }
                ElementKind::Group { .. } => self.group(element, bound),
            }
        }
    }

    fn group(&mut self, element: &mut Element, bound: &mut Bound) {
        let span = element.span;
        let ElementKind::Group {
            keys,
            body,
            aggregates,
        } = &mut element.kind
        else {
            return;
        };
        let mut distinct = HashSet::new();
        keys.retain(|key| distinct.insert(TermPattern::from(key.clone())));
        let mut inner = bound.clone();
        inner.retain(|written, _| distinct.contains(written));
        self.retire(bound, &inner, Retired::NotAKey, span);
        self.body(body, &mut inner);
        for variable in keys.iter().chain(
            aggregates
                .iter()
                .filter_map(|(_, aggregate)| aggregated(aggregate)),
        ) {
            self.read(
                variable,
                span,
                &inner,
                "match it inside the braces of the `GROUP`",
            );
        }
        self.retired.retain(|_, (why, _)| *why != Retired::NotAKey);

        bound.extend(keys.iter().map(|key| (key.clone().into(), key.clone())));
        self.retire(&inner, bound, Retired::InGroup, span);
        let after_body = body
            .last()
            .map_or(span.start, |last| last.span.end)
            .min(span.end);
        for (variable, _) in aggregates {
            self.assign(variable, (after_body..span.end).into(), bound);
        }
    }

    /// Retires the names that are in `all` but not in `kept`.
    fn retire(&mut self, all: &Bound, kept: &Bound, why: Retired, span: Span) {
        for written in all.keys().filter(|written| !kept.contains_key(*written)) {
            if let TermPattern::Variable(variable) = written {
                self.retired.insert(variable.clone(), (why, span));
            }
        }
    }

    /// The variable that a term of a pattern means, which from here on has a value.
    fn bind(&mut self, written: &TermPattern, span: Span, bound: &mut Bound) -> Variable {
        if let Some(variable) = bound.get(written) {
            return variable.clone();
        }
        let variable = match written {
            TermPattern::Variable(variable) => {
                self.reuse(variable, span);
                if self.in_negation && !self.claimed.insert(variable.clone()) {
                    self.fresh.make(variable.as_str())
                } else {
                    variable.clone()
                }
            }
            _ => self.fresh.make("node"),
        };
        bound.insert(written.clone(), variable.clone());
        variable
    }

    fn assign(&mut self, variable: &Variable, span: Span, bound: &mut Bound) {
        if bound
            .insert(variable.clone().into(), variable.clone())
            .is_none()
        {
            return self.reuse(variable, span);
        }
        let error = Diagnostic::new(
            Code::Rebound,
            format!("{} already has a value", quoted(variable)),
        )
        .label(self.find(variable, span), "assigned here")
        .advise("assign to a new variable, or compare with `FILTER`");
        self.report.push(error);
    }

    /// Reports that a name is bound again, if it is retired.
    fn reuse(&mut self, variable: &Variable, span: Span) {
        let Some((why, earlier)) = self.retired.remove(variable) else {
            return;
        };
        let name = quoted(variable);
        let (code, message, help) = match why {
            Retired::InNegation => (
                if self.strict {
                    Code::NameReused
                } else {
                    Code::SeparateVariable
                },
                format!("{name} is local to a `NOT`, and used again as a separate variable"),
                "rename one of them or, if they should be the same, match it before the `NOT`",
            ),
            Retired::InGroup => (
                Code::NameReused,
                format!("{name} is local to a `GROUP`, and used again"),
                "rename one of them or, if they should be the same, list it after `GROUP BY`",
            ),
            Retired::NotAKey => (
                Code::NameReused,
                format!("{name} is from outside the `GROUP`, but is not one of its keys"),
                "list it after `GROUP BY`, or rename it inside",
            ),
        };
        let mut diagnostic = Diagnostic::new(code, message)
            .at(self.find(variable, span))
            .advise(help);
        if why != Retired::NotAKey {
            diagnostic = diagnostic.label(self.find(variable, earlier), "first used here");
        }
        self.report.push(diagnostic);
    }

    fn expression(&mut self, expression: &mut Expression, span: Span, bound: &Bound) {
        expression.rewrite(&mut |part| {
            if let Expression::Variable(variable) | Expression::Bound(variable) = part {
                let help = "a body is read in order: move this after the pattern or `SET` that gives the value";
                *variable = self.read(variable, span, bound, help);
            }
        });
    }

    /// The variable that `written` means where it must already have a value.
    fn read(&mut self, written: &Variable, span: Span, bound: &Bound, help: &str) -> Variable {
        if let Some(variable) = bound.get(&TermPattern::from(written.clone())) {
            return variable.clone();
        }
        if !self.report.is_full() && self.reported.insert(written.clone()) {
            let error = Diagnostic::new(
                Code::Unbound,
                format!("{} has no value here", quoted(written)),
            )
            .at(self.find(written, span));
            let similar = closest(written.as_str(), bound.values().map(Variable::as_str));
            self.report
                .push(match (self.retired.get(written), similar) {
                    (Some(&(Retired::InNegation, place)), _) => error
                        .label(self.find(written, place), "a `NOT` gives no values")
                        .advise("match it outside the `NOT`"),
                    (Some(&(Retired::InGroup, place)), _) => error
                        .label(
                            self.find(written, place),
                            "only keys and aggregates leave a `GROUP`",
                        )
                        .advise("list it after `GROUP BY`, or aggregate it"),
                    (Some(_), _) => {
                        error.advise("a `GROUP` sees only its keys: list it after `GROUP BY`")
                    }
                    (None, Some(similar)) => error.suggest(&format!("?{similar}")),
                    (None, None) => error.advise(help),
                });
        }
        written.clone()
    }

    /// The first place in `span` where the variable is written, or else all of `span`.
    fn find(&self, variable: &Variable, span: Span) -> Excerpt {
        let text = &self.source.text[span.range()];
        let name = variable.as_str();
        let found = text.match_indices(['?', '$']).map(|(at, _)| at).find(|at| {
            let rest = text[at + 1..].strip_prefix(name);
            rest.is_some_and(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
        });
        self.source.excerpt(found.map_or(span, |at| {
            (span.start + at..span.start + at + name.len() + 1).into()
        }))
    }
}
