//! Writes the steps of a branch as a pattern, or as the test of an `EXISTS`.

use super::branch::{Branch, Outer, Step};
use super::expressions::never_fails;
use super::paths::as_expression;
use super::substitution::Substitution;
use crate::algebra::{
    Expression, ExpressionExt, FreshVariables, GraphPattern, GraphPatternExt, TermPattern,
    Variables, all, any, any_of, exists, if_else, same_term, selected_variables, triple, truth,
};
use crate::dialect::rewrites::shared::{is_boolean, rename};
use oxigraph::model::Variable;
use std::collections::VecDeque;

/// How much the store is trusted with.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Caution {
    /// It gets a plain `OPTIONAL` right, an unbound variable in an expression, a subquery in an `EXISTS`,
    /// a join with a `DISTINCT` union, and an `EXISTS` deep in an expression.
    Usual,
    /// It gets none of those right.
    High,
}

/// Writes branches in the algebra.
pub struct Writer<'a> {
    pub fresh: &'a mut FreshVariables,
    pub caution: Caution,
    /// Whether it matters anywhere in the query how often a solution occurs.
    pub counts: bool,
}

/// Lays out one branch, from its first step to its last.
struct Sequence<'a> {
    fresh: &'a mut FreshVariables,
    caution: Caution,
    pattern: GraphPattern,
    pending: VecDeque<Step>,
    /// The variables that have a value by now.
    known: Variables,
    /// Those of them that are known to be a subject or an object in the data.
    nodes: Variables,
    /// Variables that only repeat one of those. They are assigned last, so that no pattern is joined on a `BIND`.
    aliases: Vec<(Variable, Expression)>,
    /// Whether it only matters if there is a solution.
    is_test: bool,
    /// Whether the list of all nodes is better without a `DISTINCT`.
    repeats_nodes: bool,
}

impl Writer<'_> {
    /// The union of some branches, which read no outer variable.
    pub fn union(&mut self, branches: Vec<Branch>) -> GraphPattern {
        any_of(
            branches
                .into_iter()
                .map(|branch| self.sequence(branch, &Outer::default(), false).write()),
        )
    }

    /// The test that a branch has a solution that agrees with the `outer` variables. It is never an error.
    pub fn test(&mut self, mut branch: Branch, outer: &Outer) -> Expression {
        // Some stores let the variables inside an `EXISTS` meet those of patterns that come after it.
        hide(
            &mut branch,
            |variable| !outer.bound.contains(variable),
            self.fresh,
        );
        let mut pattern = self.sequence(branch, outer, true).write();
        let mut tests = VecDeque::new();
        while let GraphPattern::Filter { inner, expr } = pattern {
            tests.push_front(expr);
            pattern = *inner;
        }
        if tests.iter().any(is_self_contradictory) {
            return truth(false);
        }
        // A test of outer variables alone goes outside, where no store can mistake what those are.
        let local = &Variables::from_iter(selected_variables(&pattern)) - &outer.bound;
        let (inside, outside): (Vec<_>, Vec<_>) =
            tests.into_iter().partition(|test| reads_any(test, &local));
        let has_match = (!pattern.is_unit())
            .then(|| exists(inside.into_iter().fold(pattern, GraphPatternExt::filter)));
        all(outside
            .into_iter()
            .map(|test| or_false(test, &outer.bound))
            .chain(has_match))
    }

    fn sequence(&mut self, branch: Branch, outer: &Outer, is_test: bool) -> Sequence<'_> {
        Sequence {
            fresh: self.fresh,
            caution: self.caution,
            pattern: GraphPattern::default(),
            pending: branch.steps.into(),
            known: outer.bound.clone(),
            nodes: outer.nodes.clone(),
            aliases: Vec::new(),
            is_test,
            repeats_nodes: is_test || self.caution == Caution::High && !self.counts,
        }
    }
}

/// Gives new names to some variables of a branch, so that nothing outside it can meet them.
pub fn hide(
    branch: &mut Branch,
    is_hidden: impl Fn(&Variable) -> bool,
    fresh: &mut FreshVariables,
) {
    let mut names = hashbrown::HashMap::new();
    branch.rename(&mut |variable| {
        if is_hidden(variable) {
            let name = names
                .entry(variable.clone())
                .or_insert_with(|| fresh.make(stem(variable)));
            variable.clone_from(name);
        }
    });
}

/// The name of a variable, without the number that makes it unique.
fn stem(variable: &Variable) -> &str {
    let name = variable.as_str();
    match name.rsplit_once('_') {
        Some((stem, number)) if !stem.is_empty() && number.parse::<u32>().is_ok() => stem,
        _ => name,
    }
}

/// Whether a test asks for a term that is not itself, as two paths of no steps do that must end apart.
fn is_self_contradictory(test: &Expression) -> bool {
    matches!(test, Expression::Not(inner) if matches!(&**inner, Expression::SameTerm(left, right) if left == right))
}

fn reads_any(test: &Expression, variables: &Variables) -> bool {
    let filter = GraphPattern::default().filter(test.clone());
    filter
        .mentions()
        .into_iter()
        .any(|variable| variables.contains(variable))
}

fn or_false(test: Expression, bound: &Variables) -> Expression {
    let boolean = if is_boolean(&test) {
        test
    } else {
        if_else(test, truth(true), truth(false))
    };
    if never_fails(&boolean, bound) {
        boolean
    } else {
        Expression::Coalesce(vec![boolean, truth(false)])
    }
}

impl Sequence<'_> {
    fn write(mut self) -> GraphPattern {
        let mut tests = Vec::new();
        while let Some(step) = self.pending.pop_front() {
            self.nodes.extend(step.nodes());
            match step {
                Step::Match(pattern) => self.join(pattern),
                Step::Subquery(select) => self.subquery(select),
                Step::Lateral(right) => {
                    self.known.extend(selected_variables(&right));
                    self.pattern.apply(|left| left.lateral(right));
                }
                Step::Optional(right) => self.pattern.apply(|left| left.optional(right)),
                Step::Assign(variable, value) => self.assign(variable, value),
                Step::Stay(ends) => self.stay(ends),
                // A filter between patterns needs a nested group, and stores lose values on the way into or out of one.
                Step::Test(test) if !matches!(test, Expression::Bound(_)) => tests.push(test),
                Step::Test(test) => self.pattern.apply(|pattern| pattern.filter(test)),
            }
        }
        for (alias, node) in self.aliases {
            self.pattern = self.pattern.extend(alias, node);
        }
        tests
            .into_iter()
            .fold(self.pattern, GraphPatternExt::filter)
    }

    fn join(&mut self, right: GraphPattern) {
        self.known.extend(selected_variables(&right));
        self.pattern.apply(|left| left.join(right));
    }

    /// Some columns are compared after the subquery rather than joined. A store may push known values into
    /// it, which changes what a `LIMIT` keeps, and a column without a value would agree with anything.
    fn subquery(&mut self, mut select: GraphPattern) {
        let has_limit = select
            .parts()
            .any(|part| matches!(part, GraphPattern::Slice { .. }));
        let certain = Variables::from_iter(select.certain_variables().into_iter().cloned());
        let is_distrusted = self.is_test && self.caution == Caution::High;
        for column in selected_variables(&select) {
            let is_compared = if self.known.contains(&column) {
                has_limit || is_distrusted || !certain.contains(&column)
            } else {
                has_limit && certain.contains(&column)
            };
            if is_compared {
                let copy = self.fresh.make(stem(&column));
                rename(&mut select, &column, &copy);
                self.pending.push_front(Step::Assign(column, copy.into()));
            }
        }
        self.join(select);
    }

    fn assign(&mut self, variable: Variable, value: Expression) {
        if self.known.contains(&variable) {
            self.pending
                .push_front(Step::Test(same_term(variable, value)));
            return;
        }
        let is_alias = match &value {
            Expression::Variable(node) => self.nodes.contains(node) && self.known.contains(node),
            _ => false,
        };
        // Nothing outside a test reads its variables, so any value may take the place of one there.
        let is_replaced = (self.is_test || is_alias) && self.substitute(&variable, &value);
        if !is_replaced {
            self.known.insert(variable.clone());
            self.pattern
                .apply(|pattern| pattern.extend(variable, value));
        } else if !self.is_test {
            self.aliases.push((variable, value));
        }
    }

    /// Puts a value in the place of its variable, in all later steps. Says whether that was possible.
    fn substitute(&mut self, variable: &Variable, value: &Expression) -> bool {
        let substitution = Substitution {
            variable,
            value,
            never_fails: never_fails(value, &self.known),
        };
        let steps: Option<_> = self
            .pending
            .iter()
            .map(|step| substitution.in_step(step.clone()))
            .collect();
        let Some(steps) = steps.filter(|_| !value.is_volatile()) else {
            return false;
        };
        self.pending = steps;
        true
    }

    /// Between two variables, a path of no steps matches only the nodes of the data.
    fn stay(&mut self, ends: [TermPattern; 2]) {
        let (from, to) = match &ends {
            [TermPattern::Variable(from), TermPattern::Variable(to)] => (from.clone(), to.clone()),
            [TermPattern::Variable(free), constant] | [constant, TermPattern::Variable(free)] => {
                let step = as_expression(constant).map(|value| Step::Assign(free.clone(), value));
                return self
                    .pending
                    .push_front(step.unwrap_or(Step::Test(truth(false))));
            }
            [from, to] if from == to => return,
            _ => return self.pending.push_front(Step::Test(truth(false))),
        };
        let binds_an_end = |step: &Step| step.nodes().contains(&from) || step.nodes().contains(&to);
        let later_match = self.pending.iter().position(binds_an_end);
        let is_node =
            self.nodes.contains(&from) || self.nodes.contains(&to) || later_match.is_some();
        let has_start = self.known.contains(&from) || self.known.contains(&to);
        if !has_start
            && let Some(position) = later_match
            && let Some(first) = self.pending.remove(position)
        {
            // That match can go first, and spares a listing of all nodes.
            self.pending.push_front(Step::Stay(ends));
            return self.pending.push_front(first);
        }

        let (start, end) = if self.known.contains(&to) {
            (to, from)
        } else {
            (from, to)
        };
        if start != end {
            self.pending
                .push_front(Step::Assign(end.clone(), start.clone().into()));
        }
        if !is_node {
            let [as_subject, as_object] = self.triples_with(&start);
            self.pending.push_front(if self.known.contains(&start) {
                Step::Test(any([exists(as_subject), exists(as_object)]))
            } else if self.repeats_nodes {
                Step::Match(as_subject.union(as_object))
            } else {
                Step::Subquery(
                    as_subject
                        .union(as_object)
                        .select_distinct(vec![start.clone()]),
                )
            });
        }
        self.nodes.extend([start, end]);
    }

    /// The patterns of the triples that have a node as their subject, and as their object.
    fn triples_with(&mut self, node: &Variable) -> [GraphPattern; 2] {
        let [predicate, object, subject, inverse] =
            ["predicate", "node", "node", "predicate"].map(|hint| self.fresh.make(hint));
        [
            triple(node.clone(), predicate, object),
            triple(subject, inverse, node.clone()),
        ]
    }
}
