//! Which triples a pattern needs, and with which values.

use crate::algebra::{
    Expression, ExpressionExt, FreshVariables, GraphPattern, GraphPatternExt, PatternExt,
    TriplePattern, View, conjuncts,
};
use crate::rule::atoms_of;
use crate::text::Span;
use hashbrown::HashMap;
use oxigraph::model::Variable;
use std::collections::BTreeSet;

/// The triple patterns of a body, sorted by how far a known value may narrow them.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    /// Every solution matches all of these, so each is needed only where the others match.
    pub joined: Vec<TriplePattern>,
    /// The branches of unions, and patterns that must exist. Each is needed only where `joined` matches.
    pub branches: Vec<Needs>,
    /// These are negated, counted, optional or part of a path, and need all their matches.
    pub whole: Vec<TriplePattern>,
    /// For a branch, how many of the joined patterns around it are written before it.
    pub position: usize,
}

impl Needs {
    /// A variable that is hidden from the rest of the pattern gets a name of its own, which none of `taken` has.
    pub fn of<'a>(
        pattern: &'a GraphPattern,
        taken: impl IntoIterator<Item = &'a Variable>,
    ) -> Self {
        let mut fresh = FreshVariables::new(pattern.mentions().into_iter().chain(taken));
        let mut needs = Self::default();
        needs.add(pattern, &mut fresh);
        // Seen by itself, the path in `?x a ?c . ?c :sub* ?d` has two free ends, and would read every triple.
        if !atoms_of(pattern, Span::default())
            .iter()
            .any(|atom| atom.triple.has_variable_predicate())
        {
            needs.drop_variable_predicates();
        }
        needs
    }

    fn drop_variable_predicates(&mut self) {
        self.whole.retain(|triple| !triple.has_variable_predicate());
        for branch in &mut self.branches {
            branch.drop_variable_predicates();
        }
    }

    fn add(&mut self, pattern: &GraphPattern, fresh: &mut FreshVariables) {
        match pattern {
            GraphPattern::Bgp { patterns } => self.joined.extend_from_slice(patterns),
            // No rule derives the input.
            _ if View::reading(pattern).is_some() => {}
            GraphPattern::Join { left, right } => {
                self.add(left, fresh);
                self.add(right, fresh);
            }
            GraphPattern::Union { left, right } => {
                self.add_branch(left, fresh);
                self.add_branch(right, fresh);
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                self.add(inner, fresh);
            }
            GraphPattern::Project { inner, variables } => {
                let inner = with_hidden_variables(inner, &variables.iter().collect(), fresh);
                self.add(&inner, fresh);
            }
            GraphPattern::Filter { inner, expr } => {
                self.add(inner, fresh);
                for test in conjuncts(expr).into_iter().filter(|test| test.has_exists()) {
                    if let Expression::Exists(present) = test {
                        // An `EXISTS` gets the values of its own group only.
                        let present =
                            with_hidden_variables(present, &inner.certain_variables(), fresh);
                        self.add_branch(&present, fresh);
                    } else {
                        self.add_whole(&GraphPattern::default().filter(test.clone()));
                    }
                }
            }
            GraphPattern::Extend { inner: first, .. }
            | GraphPattern::LeftJoin { left: first, .. }
            | GraphPattern::Minus { left: first, .. }
            | GraphPattern::Lateral { left: first, .. } => {
                self.add(first, fresh);
                self.add_whole(&pattern.without_first_operand());
            }
            _ => self.add_whole(pattern),
        }
    }

    fn add_branch(&mut self, pattern: &GraphPattern, fresh: &mut FreshVariables) {
        let mut branch = Self {
            position: self.joined.len(),
            ..Self::default()
        };
        branch.add(pattern, fresh);
        self.branches.push(branch);
    }

    fn add_whole(&mut self, pattern: &GraphPattern) {
        let atoms = atoms_of(pattern, Span::default())
            .into_iter()
            .filter(|atom| atom.view != View::Input);
        self.whole.extend(atoms.map(|atom| atom.triple));
    }

    /// All triple patterns, at any depth.
    pub fn patterns(&self) -> Vec<TriplePattern> {
        let in_branches = self.branches.iter().flat_map(Self::patterns);
        self.joined
            .iter()
            .chain(&self.whole)
            .cloned()
            .chain(in_branches)
            .collect()
    }
}

/// Renames all variables but the visible ones.
fn with_hidden_variables(
    pattern: &GraphPattern,
    visible: &BTreeSet<&Variable>,
    fresh: &mut FreshVariables,
) -> GraphPattern {
    let mut pattern = pattern.clone();
    let mut new_names = HashMap::new();
    pattern.for_each_variable(&mut |variable| {
        if !visible.contains(variable) {
            *variable = new_names
                .entry(variable.clone())
                .or_insert_with(|| fresh.make("hidden"))
                .clone();
        }
    });
    pattern
}

/// What a question needs to know.
#[derive(Clone, Debug)]
pub struct Goal {
    pub needs: Needs,
    /// Whether each first part of the joined patterns must have all its solutions too, as for a failed proof.
    pub is_in_order: bool,
}

impl Goal {
    /// All solutions of a pattern.
    pub fn solutions(pattern: &GraphPattern) -> Self {
        Self {
            needs: Needs::of(pattern, []),
            is_in_order: false,
        }
    }

    /// All matches of a triple pattern.
    pub fn matches(triple: TriplePattern) -> Self {
        Self {
            needs: Needs {
                joined: vec![triple],
                ..Needs::default()
            },
            is_in_order: false,
        }
    }
}
