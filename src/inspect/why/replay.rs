//! The parts of a body that give the same result when they are evaluated again.

use super::search::Search;
use super::values::Values;
use crate::algebra::{
    Expression, ExpressionExt, GraphPattern, GraphPatternExt, conjuncts, selected_variables,
};
use crate::rule::Rule;
use crate::text::TermWriter;
use hashbrown::HashSet;
use oxigraph::model::Variable;

/// A rule's body, less what makes a random or new value, or reads one.
pub struct Replay<'r> {
    pub rule: &'r Rule,
    pub clauses: Vec<Part>,
    pub left_out: Vec<Part>,
    /// The variables whose values came from what is left out.
    pub unknown: HashSet<Variable>,
}

/// A clause of a body, or a piece of one.
#[derive(Clone)]
pub struct Part {
    pub pattern: GraphPattern,
    /// If it is a whole clause, its position among those of the body.
    pub clause: Option<usize>,
}

impl<'r> Replay<'r> {
    pub fn new(rule: &'r Rule) -> Self {
        let mut replay = Self {
            rule,
            clauses: Vec::new(),
            left_out: Vec::new(),
            unknown: HashSet::new(),
        };
        for (position, clause) in rule.body.clauses().iter().enumerate() {
            let whole = Part {
                pattern: clause.clone(),
                clause: Some(position),
            };
            let mut pattern = clause.clone();
            let mut left_out = Vec::new();
            let unknown_before = replay.unknown.clone();
            prune(&mut pattern, &mut replay.unknown, &mut left_out);
            if left_out.is_empty() {
                replay.clauses.push(whole);
            } else if pattern.is_unit() || is_group(clause) {
                // Its keys are unknown only if nothing before it has bound them.
                let bound = selected_variables(&replay.pattern());
                replay.unknown = unknown_before;
                replay.unknown.extend(
                    selected_variables(clause)
                        .into_iter()
                        .filter(|variable| !bound.contains(variable)),
                );
                replay.left_out.push(whole);
            } else {
                replay.clauses.push(Part {
                    pattern,
                    clause: None,
                });
                replay
                    .left_out
                    .extend(left_out.into_iter().map(|pattern| Part {
                        pattern,
                        clause: None,
                    }));
            }
        }
        replay
    }

    /// All clauses as one pattern.
    pub fn pattern(&self) -> GraphPattern {
        self.clauses
            .iter()
            .fold(GraphPattern::default(), |before, part| {
                after(before, part.pattern.clone())
            })
    }

    /// A part in the words of its author, if those differ from SPARQL's.
    pub fn describe(&self, part: &Part, terms: &TermWriter<'_>, values: &Values) -> Option<String> {
        self.rule
            .body
            .written
            .as_ref()?
            .notation
            .describe(part.clause?, terms, values)
    }

    /// The texts of what is left out.
    pub fn left_out_texts(&self, search: &Search<'_, '_>, values: &Values) -> Vec<String> {
        let text = |part: &Part| {
            self.describe(part, &search.terms, values)
                .unwrap_or_else(|| search.show(&part.pattern, &Values::new()))
        };
        self.left_out.iter().map(text).collect()
    }
}

/// Applies a clause to the solutions of a pattern.
pub fn after(before: GraphPattern, clause: GraphPattern) -> GraphPattern {
    match clause {
        _ if before.is_unit() => clause,
        GraphPattern::Filter { inner, expr } => after(before, *inner).filter(expr),
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => after(before, *inner).extend(variable, expression),
        GraphPattern::Lateral { left, right } => after(before, *left).lateral(*right),
        _ => before.join(clause),
    }
}

/// Whether a clause is just a group with its aggregates. With fewer members, those would have other values.
pub fn is_group(clause: &GraphPattern) -> bool {
    match clause {
        GraphPattern::Filter {
            inner,
            expr: Expression::Bound(_),
        } => is_group(inner),
        GraphPattern::Lateral { left, right } => {
            left.is_unit()
                && matches!(&**right, GraphPattern::Project { inner, .. } if matches!(**inner, GraphPattern::Group { .. }))
        }
        _ => false,
    }
}

/// Takes out of a pattern what makes a random or new value, or reads one, and adds it to `left_out`.
fn prune(
    pattern: &mut GraphPattern,
    unknown: &mut HashSet<Variable>,
    left_out: &mut Vec<GraphPattern>,
) {
    let left_out_before = left_out.len();
    for child in pattern.children_mut().patterns {
        prune(child, unknown, left_out);
    }
    let is_unknown = |expression: &Expression| {
        let alone = GraphPattern::default().filter(expression.clone());
        alone.expressions().any(ExpressionExt::is_volatile)
            || alone
                .mentions()
                .into_iter()
                .any(|variable| unknown.contains(variable))
    };
    let replayed = match &*pattern {
        GraphPattern::Filter { inner, expr } if is_unknown(expr) => {
            let (dropped, kept): (Vec<_>, _) =
                conjuncts(expr).into_iter().cloned().partition(is_unknown);
            left_out.extend(
                dropped
                    .into_iter()
                    .map(|test| GraphPattern::default().filter(test)),
            );
            kept.into_iter()
                .fold((**inner).clone(), GraphPatternExt::filter)
        }
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } if is_unknown(expression) => {
            unknown.insert(variable.clone());
            left_out.push(pattern.without_first_operand());
            (**inner).clone()
        }
        GraphPattern::OrderBy { inner, .. }
            if pattern.children().expressions.into_iter().any(is_unknown) =>
        {
            left_out.push(pattern.clone());
            (**inner).clone()
        }
        // With fewer conditions inside, it might keep other solutions.
        GraphPattern::Slice { inner, .. } if left_out.len() > left_out_before => (**inner).clone(),
        _ => return,
    };
    *pattern = replayed;
}
