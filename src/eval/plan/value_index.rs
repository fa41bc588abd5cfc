//! Finds the matches of a pattern by a value that tests compare, in an index that outlasts the query.

use super::cost::{self, Move};
use super::estimate::Facts;
use super::outlook::{Outlook, Pattern};
use super::savings::IndexName;
use super::search::search;
use super::stage::Search;
use crate::algebra::View;
use crate::eval::lower::{Goal, GoalKind, Operand};
use crate::graph::Side;
use crate::switches::Optimization;
use std::sync::Arc;

pub struct Access<'a> {
    pub index: IndexName,
    pub search: Search<'a>,
    /// Its setup is the price of the index or, if that is less, what a scan costs more.
    pub choice: Move,
    /// If not, the relation is scanned, and that work goes towards the index.
    pub is_affordable: bool,
}

/// Neither end of the pattern is known. `None` if no test bounds a value of one of them.
pub fn access<'a>(
    pattern: &Pattern,
    goals: &[&'a Goal],
    outlook: &Outlook,
    facts: Facts<'_>,
) -> Option<Access<'a>> {
    let [subject, Operand::Constant(predicate), object] = pattern.operands else {
        return None;
    };
    if subject == object
        || pattern.view == View::Delta
        || !facts.optimizations.has(Optimization::ValueIndexes)
    {
        return None;
    }
    let (side, search) = [(Side::Object, object), (Side::Subject, subject)]
        .into_iter()
        .find_map(|(side, end)| Some((side, search_by(end, goals, outlook)?)))?;
    let sorting = &search.sortings[0];
    let index = IndexName {
        predicate,
        side,
        value: Some((Arc::clone(sorting.value.shape), sorting.orders_texts)),
    };

    let rows = pattern.size.matches;
    let found = search.expected_rows(rows, pattern.size.spread[side as usize].rows_per_term);
    let cost_of_a_match = cost::OUTPUT_ROW + cost::TEST.cost_per_row;
    let saving = outlook.rows * ((rows - found) * cost_of_a_match - cost::SORTING_A_ROW);
    let price = facts.unpaid_rows(&index) * cost::SORTING_A_ROW;
    let is_forced = !facts.optimizations.has(Optimization::CostBasedChoice);
    let choice = Move {
        setup: price.min(saving.max(0.0)),
        ..Move::join(found, cost::SORTING_A_ROW)
    };
    (saving > 0.0 || is_forced).then_some(Access {
        index,
        search,
        choice,
        is_affordable: price <= saving || is_forced,
    })
}

/// A search by the first value of one end that the tests bound.
fn search_by<'a>(end: Operand, goals: &[&'a Goal], outlook: &Outlook) -> Option<Search<'a>> {
    let tests = || {
        goals.iter().filter_map(move |goal| match &goal.kind {
            GoalKind::Test(test) if test.inputs.contains(&end) => Some(test),
            _ => None,
        })
    };
    let by_any = search(tests(), &|value| value.inputs == [end], outlook)?;
    if by_any.sortings.len() == 1 {
        return Some(by_any);
    }
    search(
        tests(),
        &|value| value.is_same(&by_any.sortings[0].value),
        outlook,
    )
}
