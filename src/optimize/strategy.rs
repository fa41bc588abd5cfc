//! Chooses how each rule runs. This is the only place that decides on a kind of recursion.

use super::equality::{Equivalences, Replacement};
use super::linear::linearize;
use super::transitivity::{Transitivity, path_link};
use super::variants::Variants;
use crate::algebra::{Construct, View};
use crate::analysis::{Checked, Stratum};
use crate::switches::{Optimization, Optimizations};
use std::cell::OnceCell;

/// How a rule finds its triples.
///
/// Each recursive strategy holds variants that are enough by themselves. A backend that has no method
/// of its own for the strategy runs those.
pub enum Strategy {
    /// The rule is in no recursion, so its query runs once.
    Once,
    /// After a first run of the query, its variants find what the new triples add.
    SemiNaive(Variants),
    /// The rule is transitive under some conditions, and its variants extend paths by [edges](View::Edges).
    Linear(Variants),
    /// The rule gives a transitive closure.
    Closure(Transitivity, Variants),
    /// The rule replaces terms by equivalent ones.
    Equality(Replacement, Variants),
}

impl Strategy {
    /// `None` for a rule that runs once.
    pub fn into_variants(self) -> Option<Variants> {
        match self {
            Self::Once => None,
            Self::SemiNaive(variants)
            | Self::Linear(variants)
            | Self::Closure(_, variants)
            | Self::Equality(_, variants) => Some(variants),
        }
    }

    /// Whether it may take a round for each edge of a path, where the rule as written doubles the path's length.
    pub fn goes_by_edges(&self) -> bool {
        matches!(self, Self::Linear(_) | Self::Closure(..))
    }
}

/// Finds the strategies of one program's rules.
pub struct Recognizer<'a> {
    program: &'a Checked,
    optimizations: &'a Optimizations,
    /// This looks at all rules, which a program without recursion need not pay for.
    equivalences: OnceCell<Equivalences>,
}

impl<'a> Recognizer<'a> {
    pub fn new(program: &'a Checked, optimizations: &'a Optimizations) -> Self {
        Self {
            program,
            optimizations,
            equivalences: OnceCell::new(),
        }
    }

    /// The strategy for a rule of a stratum. `query` is the rule's query, as it will run.
    pub fn strategy(&self, stratum: &Stratum, number: usize, query: &Construct) -> Strategy {
        if !stratum.repeats() {
            return Strategy::Once;
        }
        if !self.optimizations.has(Optimization::SemiNaive) {
            return Strategy::SemiNaive(Variants::naive());
        }
        let Checked {
            rules,
            dependencies,
            ..
        } = self.program;
        let rule = &rules[number];
        let recursive = stratum.recursive_atoms(dependencies, number);
        let mut variants =
            Variants::new(query, recursive.iter().map(|&atom| &rule.body.atoms[atom]));
        // The other strategies find triples in other rounds than the rule would, which a snapshot could show.
        if stratum.is_ordered() {
            return Strategy::SemiNaive(variants);
        }

        let is_alone = stratum.rules == [number];
        if is_alone && self.optimizations.has(Optimization::Closure) {
            variants.path_link = path_link(
                rule,
                dependencies
                    .writers(number)
                    .map(|(_, writer)| &rules[writer]),
            );
        }
        if self.optimizations.has(Optimization::Closure)
            && let [head] = query.template.as_slice()
            && let Some(closure) = Transitivity::of(head, &query.pattern)
        {
            let edges = if is_alone && self.program.feeds_only_itself(number) {
                View::Input
            } else {
                View::All
            };
            if is_alone && let Some(variant) = closure.edge_by_edge(head, edges) {
                variants.queries = vec![variant];
            }
            return Strategy::Closure(closure, variants);
        }
        if self.optimizations.has(Optimization::Equality)
            && let Some(replacement) = self
                .equivalences
                .get_or_init(|| Equivalences::new(rules))
                .replacement(rule)
        {
            return Strategy::Equality(replacement, variants);
        }
        if self.optimizations.has(Optimization::Linear)
            && variants.rerun_if.is_empty()
            && linearize(query, &mut variants.queries)
        {
            return Strategy::Linear(variants);
        }
        Strategy::SemiNaive(variants)
    }
}
