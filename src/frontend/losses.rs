//! What the front ends share when they tell where expression errors have cost a rule its solutions.
//!
//! A count of errors says little, since it depends on the order of joins: an expression may fail on a
//! row that a pattern would have dropped next. So each suspect gets a query of its own after the run.

use crate::algebra::{Construct, Expression, GraphPattern, GraphPatternExt, if_else, not, truth};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::rule::{FindSolution, Origin};
use crate::text::{Span, TermWriter};
use oxigraph::model::{Term, Variable};
use std::collections::HashSet;

/// How much of an example is shown.
const SHOWN_VARIABLES: usize = 6;
const SHOWN_CHARACTERS: usize = 100;

/// The solutions that are looked at, where there may be as many as all pairs of two relations.
const PAIRS_TRIED: usize = 1 << 20;

/// The values of a solution.
pub type Example = Vec<(Variable, Term)>;

/// Looks for the lost solutions of one rule.
pub struct Inquiry<'a, 'f> {
    /// How messages call the rule or the update, as in "the rule family.srl:7".
    pub title: &'a str,
    pub origin: &'a Origin,
    pub find_solution: &'a mut FindSolution<'f>,
}

impl Inquiry<'_, '_> {
    /// One solution of a query, with the variables in the order of `shown`.
    pub fn find<'v>(
        &mut self,
        query: Construct,
        shown: impl IntoIterator<Item = &'v Variable>,
    ) -> Result<Option<Example>> {
        let mut seen = HashSet::new();
        let variables: Vec<_> = shown
            .into_iter()
            .filter(|&variable| seen.insert(variable))
            .cloned()
            .collect();
        match (self.find_solution)(query, &variables) {
            Ok(row) => Ok(row.map(|row| {
                variables
                    .into_iter()
                    .zip(row)
                    .filter_map(|(name, term)| Some((name, term?)))
                    .collect()
            })),
            // With fewer conditions than the rule, it may come upon a value past a limit.
            Err(error)
                if error
                    .diagnostics()
                    .iter()
                    .all(|cause| cause.code() == Code::RunLimit.id()) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    pub fn warning(
        &self,
        span: Span,
        message: &str,
        example: &Example,
        terms: &TermWriter<'_>,
    ) -> Diagnostic {
        let message = format!("in {}, {message}", self.title);
        let mut warning = Diagnostic::new(Code::LostSolutions, message).at(self
            .origin
            .document
            .source
            .excerpt(span));
        if !example.is_empty() {
            let values = example
                .iter()
                .take(SHOWN_VARIABLES)
                .map(|(variable, term)| format!("{variable} = {}", shortened(terms.term(term))));
            warning = warning.note(format!(
                "for example with {}",
                values.collect::<Vec<_>>().join(", ")
            ));
        }
        warning.advise("correct the data, or say what should happen, with a `FILTER` on the values or with `COALESCE`")
    }
}

/// Whether a test is an error.
pub fn fails(test: &Expression) -> Expression {
    Expression::Coalesce(vec![
        if_else(test.clone(), truth(false), truth(false)),
        truth(true),
    ])
}

/// A test that holds where another does, and also where that is an error.
pub fn lenient(test: &Expression) -> Expression {
    Expression::Coalesce(vec![not(not(test.clone())), truth(true)])
}

/// Applies a test to the first solutions only, since the suspect may be all that joins two parts of the body.
pub fn among_first_pairs(pattern: GraphPattern, test: Expression) -> GraphPattern {
    let first = GraphPattern::Slice {
        inner: pattern.into(),
        start: 0,
        length: Some(PAIRS_TRIED),
    };
    first.filter(test)
}

fn shortened(text: String) -> String {
    text.char_indices()
        .nth(SHOWN_CHARACTERS)
        .map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
}
