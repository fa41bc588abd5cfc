//! Turns each operator of the algebra into branches.

use super::branch::{Branch, Outer, Step};
use super::expressions::{
    any_exists, buried_exists, cases_of, fold, holds, is_plain_exists, nested_exists, never_fails,
    required_tests,
};
use super::layout::{Caution, Writer, hide};
use super::paths::{PathSpeller, separate_ends};
use super::refusals::{
    MostTests, require_few_tests, require_few_ways, require_one_copy, union_width, within_limit,
};
use super::subqueries::{self, by_bound, computed_argument};
use super::tables;
use super::usage::{reads_from_outside, uses_in};
use crate::algebra::{
    AggregateExpression, Construct, Expression, ExpressionExt, FreshVariables, GraphPattern,
    GraphPatternExt, PatternExt, Variables, View, any, not, selected_variables, truth,
};
use crate::diagnostic::Result;
use crate::dialect::rewrites::paths::hierarchy;
use crate::dialect::rewrites::shared::{fails, no_match, refusal};
use oxigraph::model::Variable;
use std::collections::{BTreeMap, VecDeque};

struct Flattener<'a> {
    writer: Writer<'a>,
    /// A variable that nothing binds, which stands for each that is unbound.
    error: Expression,
    caution: Caution,
    /// How often each variable occurs where it must not be loose.
    uses: BTreeMap<Variable, usize>,
}

/// What encloses a pattern.
#[derive(Clone, Copy)]
struct Context<'c> {
    /// The variables that an `EXISTS` passes in.
    outer: &'c Outer,
    /// Whether variables may be loose here.
    is_top: bool,
    /// Whether it matters how often a solution occurs.
    counts: bool,
    /// Whether it only matters if there is a solution.
    is_test: bool,
}

impl<'c> Context<'c> {
    /// That of the pattern in a subquery, which is evaluated by itself.
    fn of_subquery(counts: bool) -> Self {
        static NONE: Outer = Outer {
            bound: Variables::new(),
            nodes: Variables::new(),
        };
        Self {
            outer: &NONE,
            is_top: false,
            counts,
            is_test: false,
        }
    }

    /// That of the pattern in an `EXISTS`, or on the right of a `MINUS`.
    fn of_test(outer: &'c Outer) -> Self {
        Self {
            outer,
            is_top: false,
            counts: false,
            is_test: true,
        }
    }

    /// The same, where no variable may be loose.
    fn below_top(self) -> Self {
        Self {
            is_top: false,
            ..self
        }
    }
}

pub fn flatten(
    query: &mut Construct,
    caution: Caution,
    most_tests: MostTests,
    fresh: &mut FreshVariables,
) -> Result<()> {
    let mut uses = uses_in(&query.pattern, caution);
    // A solution that lacks one of these gives nothing, so its branch can be left out.
    for variable in query.template_variables() {
        if query
            .template
            .iter()
            .all(|triple| triple.variables().contains(&&variable))
        {
            *uses.entry(variable).or_default() += 1;
        }
    }
    let error = fresh.make("error").into();
    let context = Context {
        outer: &Outer::default(),
        is_top: true,
        counts: query.makes_new_terms(),
        is_test: false,
    };
    let mut flattener = Flattener {
        writer: Writer {
            fresh,
            caution,
            counts: context.counts || has_aggregate_or_limit(&query.pattern),
        },
        error,
        caution,
        uses,
    };
    let mut branches = flattener.branches(&query.pattern, context)?;
    if !query.template.is_empty() {
        branches.retain(|branch| fills_a_triple(branch, query));
    }
    if branches.is_empty() {
        query.template.clear();
        query.pattern = GraphPattern::default().filter(truth(false));
    } else {
        let mut flat = flattener.writer.union(branches);
        require_few_tests(&query.pattern, &flat, most_tests)?;
        separate_ends(&mut flat, fresh);
        query.pattern = flat;
    }
    Ok(())
}

/// Whether a branch may bind all the variables of some triple of the template.
fn fills_a_triple(branch: &Branch, query: &Construct) -> bool {
    let in_scope = branch.in_scope();
    let mut needs = query.template.iter().map(PatternExt::variables);
    needs.any(|variables| variables.iter().all(|needed| in_scope.contains(needed)))
}

impl Flattener<'_> {
    fn branches(&mut self, pattern: &GraphPattern, context: Context<'_>) -> Result<Vec<Branch>> {
        let branches = match pattern {
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                require_few_ways(path)?;
                let mut speller = PathSpeller {
                    fresh: self.writer.fresh,
                    counts: context.counts,
                };
                speller.branches([subject, object], path)
            }
            GraphPattern::Bgp { .. }
            | GraphPattern::Graph { .. }
            | GraphPattern::Service { .. } => {
                vec![Branch::matching(pattern.clone())]
            }
            GraphPattern::Values {
                variables,
                bindings,
            } => {
                let outer = context.is_test.then_some(&context.outer.bound);
                tables::branches(variables, bindings, outer)
            }
            GraphPattern::Join { left, right } => self.join(left, right, context)?,
            GraphPattern::Union { left, right } => [
                self.branches(left, context)?,
                self.branches(right, context)?,
            ]
            .concat(),
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => self.optional(left, right, expression.as_ref(), context)?,
            GraphPattern::Minus { left, right } => self.minus(left, right, context)?,
            GraphPattern::Filter { inner, expr } => {
                let mut kept = Vec::new();
                for branch in self.branches(inner, context)? {
                    let test = self.test(expr, &branch, context)?;
                    kept.extend(self.filtered(branch, test)?);
                }
                kept
            }
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => {
                let may_be_loose = context.is_top && self.uses.get(variable) == Some(&1);
                let branches = self.branches(inner, context)?;
                self.extend(branches, variable, expression, may_be_loose, context)?
            }
            GraphPattern::Project { inner, variables } => {
                self.project(inner, variables, context)?
            }
            GraphPattern::OrderBy { inner, .. } => self.branches(inner, context)?,
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner }
                if context.is_test && !context.counts =>
            {
                self.branches(inner, context)?
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                let branches = self.of_subquery(inner, false, context)?;
                if branches.len() > 1 && self.caution == Caution::High && !context.counts {
                    branches
                } else {
                    subqueries::distinct(branches, &mut self.writer)
                }
            }
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => {
                let groups = self.group(inner, variables, aggregates, context)?;
                self.settled(groups, pattern, context)?
            }
            GraphPattern::Slice { .. } => {
                let subquery = self.slice(pattern, context)?;
                self.settled(subquery, pattern, context)?
            }
            GraphPattern::Lateral { left, right } => {
                let branches = self.lateral(left, right, context)?;
                self.settled(branches, right, context)?
            }
        };
        within_limit(branches.len().saturating_sub(union_width(pattern)))?;
        Ok(branches)
    }

    fn join(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let lefts = self.operand(left, right, context)?;
        let rights = self.operand(right, left, context)?;
        let mut joined = Vec::new();
        for left in &lefts {
            require_one_copy(left, &rights)?;
            within_limit(joined.len())?;
            joined.extend(rights.iter().map(|right| left.clone().joined(right)));
        }
        Ok(joined)
    }

    /// The branches of one side of a join.
    fn operand(
        &mut self,
        pattern: &GraphPattern,
        other: &GraphPattern,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        // Every store follows the subclasses of a class from a node of the data, and real rules have many of those.
        if let Some((below, ..)) = hierarchy(pattern)
            && other.parts().all(is_triples)
            && other.certain_variables().contains(below)
        {
            return Ok(vec![Branch::matching(pattern.clone())]);
        }
        let branches = self.branches(pattern, context)?;
        Ok(self.merged(branches))
    }

    /// Makes one branch of those that only match, and bind the same variables. A join then has fewer to multiply.
    fn merged(&mut self, branches: Vec<Branch>) -> Vec<Branch> {
        let only_matches = |branch: &Branch| {
            !branch.steps.is_empty()
                && branch
                    .steps
                    .iter()
                    .all(|step| matches!(step, Step::Match(_)))
        };
        let (plain, mut merged): (Vec<_>, Vec<_>) = branches.into_iter().partition(only_matches);
        let all_variables = plain.iter().flat_map(Branch::in_scope).collect();
        for (bound, sort) in by_bound(plain, &all_variables) {
            if sort.len() == 1 {
                merged.extend(sort);
            } else {
                merged.push(Branch {
                    bound,
                    ..Branch::matching(self.writer.union(sort))
                });
            }
        }
        merged
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: Option<&Expression>,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let inside = context.below_top();
        let rights = self.branches(right, inside)?;
        let mut branches = Vec::new();
        for mut left in self.branches(left, context)? {
            if condition.is_none()
                && context.is_top
                && let Some(loose) = self.loose_after(right, &left)
            {
                left.steps.push(Step::Optional(right.clone()));
                left.loose.extend(loose);
                branches.push(left);
                continue;
            }
            require_one_copy(&left, &rights)?;
            let mut matches = self.matches_of(&left, &rights, condition, inside)?;
            branches.extend(matches.iter().map(|right| left.clone().joined(right)));
            // In the test that there is no match, a table must not stay one.
            if right
                .parts()
                .any(|part| matches!(part, GraphPattern::Values { .. }))
            {
                let rights = self.branches(right, Context::of_test(context.outer))?;
                matches = self.matches_of(&left, &rights, condition, inside)?;
            }
            branches.extend(self.without(left, matches, context)?);
            within_limit(branches.len())?;
        }
        Ok(branches)
    }

    /// The branches on the right of an `OPTIONAL`, with its condition as it reads after one on the left.
    fn matches_of(
        &mut self,
        left: &Branch,
        rights: &[Branch],
        condition: Option<&Expression>,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let mut matches = Vec::new();
        for right in rights {
            let test = match condition {
                Some(condition) => self.test(condition, &left.clone().joined(right), context)?,
                None => truth(true),
            };
            matches.extend(self.filtered(right.clone(), test)?);
        }
        Ok(matches)
    }

    /// The variables that an `OPTIONAL` would add to a branch, if it is so plain that every store gets it right.
    fn loose_after(&self, right: &GraphPattern, left: &Branch) -> Option<Variables> {
        if self.caution == Caution::High || !right.parts().all(is_triples) {
            return None;
        }
        let mut uses = uses_in(right, self.caution);
        let is_connected = uses.keys().any(|variable| left.bound.contains(variable));
        uses.retain(|variable, _| !left.bound.contains(variable));
        let is_private = uses
            .iter()
            .all(|(variable, count)| self.uses.get(variable) == Some(count));
        (is_connected && is_private).then(|| uses.into_keys().collect())
    }

    fn minus(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let rights = self.branches(right, Context::of_test(context.outer))?;
        let in_left = selected_variables(left);
        let mut in_right = selected_variables(right).into_iter();
        let shares_outer = in_right
            .any(|variable| context.outer.bound.contains(&variable) && in_left.contains(&variable));
        let mut branches = Vec::new();
        for left in self.branches(left, context)? {
            let mut sharing = rights.clone();
            sharing.retain(|right| shares_outer || !right.bound.is_disjoint(&left.bound));
            branches.extend(self.without(left, sharing, context)?);
        }
        Ok(branches)
    }

    /// The solutions of a branch that agree with none of some others.
    fn without(
        &mut self,
        branch: Branch,
        others: Vec<Branch>,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let outer = context.outer.after(&branch);
        let mut test = not(any(others
            .into_iter()
            .map(|other| self.writer.test(other, &outer))));
        test.rewrite(&mut |part| fold(part, &self.error));
        self.filtered(branch, test)
    }

    /// A `BIND`. One that may fail gives a branch for either outcome, unless its variable `may_be_loose`.
    fn extend(
        &mut self,
        branches: Vec<Branch>,
        variable: &Variable,
        expression: &Expression,
        may_be_loose: bool,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let mut pending = VecDeque::new();
        for branch in branches {
            pending.push_back((self.expression(expression, &branch, context)?, branch));
        }
        let mut extended = Vec::new();
        while let Some((value, branch)) = pending.pop_front() {
            let distrusted = match self.caution {
                Caution::Usual => nested_exists(&value),
                Caution::High => any_exists(&value),
            };
            if let Some(exists) = distrusted {
                for (condition, rest) in cases_of(&value, exists, &self.error) {
                    pending.extend(branch.clone().tested(condition).map(|case| (rest, case)));
                }
                within_limit(pending.len())?;
                continue;
            }
            if value == self.error {
                extended.push(branch);
                continue;
            }
            let mut assigned = branch.clone();
            assigned
                .steps
                .push(Step::Assign(variable.clone(), value.clone()));
            if never_fails(&value, &(&context.outer.bound | &branch.bound)) {
                assigned.bound.insert(variable.clone());
                extended.push(assigned);
            } else if may_be_loose {
                assigned.loose.insert(variable.clone());
                extended.push(assigned);
            } else {
                assigned.bound.insert(variable.clone());
                extended.extend(assigned.tested(Expression::Bound(variable.clone())));
                extended.extend(branch.tested(fails(value)));
            }
        }
        Ok(extended)
    }

    /// A plain `SELECT` needs no subquery. Its other variables only get names that nothing else has.
    fn project(
        &mut self,
        inner: &GraphPattern,
        columns: &[Variable],
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let columns = Variables::from_iter(columns.iter().cloned());
        let inside = Context {
            outer: &context.outer.among(&columns),
            ..context
        };
        let mut branches = self.branches(inner, inside)?;
        for branch in &mut branches {
            hide(
                branch,
                |variable| !columns.contains(variable),
                self.writer.fresh,
            );
        }
        Ok(branches)
    }

    /// The branches of the pattern of a subquery, which is evaluated by itself and then joined.
    ///
    /// That is right for an outer variable too, as long as the pattern binds it before it reads it.
    fn of_subquery(
        &mut self,
        pattern: &GraphPattern,
        counts: bool,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        if let Some(variable) = context
            .outer
            .bound
            .iter()
            .find(|variable| reads_from_outside(pattern, variable))
        {
            let why = format!("a subquery in an `EXISTS` reads {variable} from outside");
            return Err(refusal(&why).into());
        }
        self.branches(pattern, Context::of_subquery(counts))
    }

    fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let keys = Variables::from_iter(keys.iter().cloned());
        let mut branches = self.of_subquery(inner, !aggregates.is_empty(), context)?;
        let inside = Context::of_subquery(true);
        let mut aggregates = aggregates.to_vec();
        for (_, aggregate) in &mut aggregates {
            subqueries::fail_on_unbound(aggregate, &branches);
            if let Some(argument) = computed_argument(aggregate) {
                let variable = self.writer.fresh.make("argument");
                branches = self.extend(branches, &variable, argument, false, inside)?;
                *argument = variable.into();
            }
        }
        let mut sorts = by_bound(branches, &keys);
        if keys.is_empty() {
            // Without keys there is one group, even of no solutions.
            let nothing = Branch::matching(no_match(self.writer.fresh));
            sorts.entry(Variables::new()).or_insert(vec![nothing]);
        }
        let mut groups = Vec::new();
        for (bound_keys, sort) in sorts {
            let group = subqueries::group(
                sort,
                bound_keys,
                !keys.is_empty(),
                &aggregates,
                &mut self.writer,
            );
            groups.push(group);
        }
        Ok(groups)
    }

    /// A `LIMIT` or `OFFSET`, with the modifiers below it.
    fn slice(&mut self, slice: &GraphPattern, context: Context<'_>) -> Result<Vec<Branch>> {
        if selected_variables(slice)
            .iter()
            .any(|variable| context.outer.bound.contains(variable))
        {
            let why = "it has a `LIMIT` that depends on a variable outside its `EXISTS`";
            return Err(refusal(why).into());
        }
        let mut select = slice.clone();
        let mut inner = &mut select;
        while is_modifier(inner) {
            inner = inner.children_mut().patterns.swap_remove(0);
        }
        let branches = self.branches(inner, Context::of_subquery(true))?;
        let Some(mut bound) = branches
            .iter()
            .map(|branch| branch.bound.clone())
            .reduce(|all, more| &all & &more)
        else {
            return Ok(Vec::new());
        };
        *inner = self.writer.union(branches);
        let columns = selected_variables(&select);
        bound.retain(|variable| columns.contains(variable));
        let branch = subqueries::subquery(select, bound, self.writer.fresh);
        Ok(vec![branch])
    }

    /// Only a `LIMIT` for each focus node needs this, which the store must then be trusted with.
    fn lateral(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let certain = Variables::from_iter(right.certain_variables().into_iter().cloned());
        let mut branches = Vec::new();
        for mut branch in self.branches(left, context.below_top())? {
            branch.steps.push(Step::Lateral(right.clone()));
            branch.bound.extend(certain.iter().cloned());
            branch.loose = &Variables::from_iter(selected_variables(right)) - &branch.bound;
            branches.push(branch);
        }
        Ok(branches)
    }

    /// Splits the branches of a subquery by whether each loose column has a value, unless nothing outside it needs to know.
    fn settled(
        &mut self,
        branches: Vec<Branch>,
        subquery: &GraphPattern,
        context: Context<'_>,
    ) -> Result<Vec<Branch>> {
        let uses_inside = uses_in(subquery, self.caution);
        let may_be_loose = context.is_top && self.caution == Caution::Usual;
        let mut pending = VecDeque::from(branches);
        let mut settled = Vec::new();
        while let Some(mut with) = pending.pop_front() {
            let is_needed = |column: &&Variable| {
                !may_be_loose || self.uses.get(*column) != uses_inside.get(*column)
            };
            let Some(column) = with.loose.iter().find(is_needed).cloned() else {
                settled.push(with);
                continue;
            };
            let mut without = with.clone();
            with.loose.remove(&column);
            with.bound.insert(column.clone());
            with.steps
                .push(Step::Test(Expression::Bound(column.clone())));
            without
                .steps
                .push(Step::Test(not(Expression::Bound(column.clone()))));
            hide(
                &mut without,
                |variable| *variable == column,
                self.writer.fresh,
            );
            pending.extend([with, without]);
            within_limit(pending.len())?;
        }
        Ok(settled)
    }

    fn test(
        &mut self,
        test: &Expression,
        branch: &Branch,
        context: Context<'_>,
    ) -> Result<Expression> {
        let test = self.expression(test, branch, context)?;
        Ok(holds(test, true, &self.error))
    }

    /// The solutions of a branch that pass a test. An `EXISTS` that the store is not trusted with
    /// inside an expression becomes a filter of its own, in a branch for either outcome.
    fn filtered(&self, branch: Branch, test: Expression) -> Result<Vec<Branch>> {
        let mut pending = vec![(branch, VecDeque::from(required_tests(test)))];
        let mut kept = Vec::new();
        let mut splits = 0;
        while let Some((branch, mut tests)) = pending.pop() {
            let Some(test) = tests.pop_front() else {
                kept.push(branch);
                continue;
            };
            let computed = buried_exists(&test).filter(|_| self.caution == Caution::High);
            match nested_exists(&test)
                .or(computed)
                .filter(|_| !is_plain_exists(&test))
            {
                None => pending.extend(branch.tested(test).map(|branch| (branch, tests))),
                Some(exists) => {
                    splits += 1;
                    within_limit(splits)?;
                    for (condition, rest) in cases_of(&test, exists, &self.error) {
                        let tests = required_tests(rest)
                            .into_iter()
                            .chain(tests.iter().cloned())
                            .collect();
                        pending.extend(branch.clone().tested(condition).map(|case| (case, tests)));
                    }
                }
            }
        }
        Ok(kept)
    }

    /// An expression as it reads after the steps of a branch.
    fn expression(
        &mut self,
        expression: &Expression,
        branch: &Branch,
        context: Context<'_>,
    ) -> Result<Expression> {
        let known = context.outer.after(branch);
        let mut settled = expression.clone();
        self.settle(&mut settled, &known, &branch.loose)?;
        Ok(settled)
    }

    /// Replaces what is known of the variables by constants, and flattens each `EXISTS`.
    fn settle(
        &mut self,
        expression: &mut Expression,
        known: &Outer,
        loose: &Variables,
    ) -> Result<()> {
        for operand in expression.operands_mut() {
            self.settle(operand, known, loose)?;
        }
        match expression {
            Expression::Variable(variable) | Expression::Bound(variable)
                if loose.contains(variable) => {}
            Expression::Variable(variable) if !known.bound.contains(variable) => {
                expression.clone_from(&self.error);
            }
            Expression::Bound(variable) => *expression = truth(known.bound.contains(variable)),
            Expression::Exists(pattern) => {
                let branches = self.branches(pattern, Context::of_test(known))?;
                *expression = any(branches
                    .into_iter()
                    .map(|branch| self.writer.test(branch, known)));
                expression.rewrite(&mut |part| fold(part, &self.error));
            }
            _ => fold(expression, &self.error),
        }
        Ok(())
    }
}

fn has_aggregate_or_limit(pattern: &GraphPattern) -> bool {
    pattern.parts().any(|part| {
        matches!(
            part,
            GraphPattern::Group { .. } | GraphPattern::Slice { .. }
        )
    })
}

/// Whether an operator only matches or joins triple patterns.
fn is_triples(part: &GraphPattern) -> bool {
    matches!(part, GraphPattern::Join { .. }) || View::reading(part).is_some()
}

fn is_modifier(pattern: &GraphPattern) -> bool {
    matches!(
        pattern,
        GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. }
            | GraphPattern::OrderBy { .. }
    )
}
