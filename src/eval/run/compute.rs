//! Expressions over batches.

use super::batch::{Batch, Column, Extension};
use super::context::Context;
use super::terms::{NewTerms, Terms};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::eval::lower::{Compared, Computation, Operand, Shortcut};
use crate::graph::{Id, Kind, LOOKAHEAD};
use crate::limits::with_stack;
use crate::switches::Optimization;
use crate::value::{Columns, Failure, Formula, NO_INTEGER, Row, Value};
use hashbrown::HashMap;

/// Bytes that the results for one batch of solutions may come to.
const WORKING_BYTES: usize = 512 << 20;

/// So few solutions are not worth columns.
const FEW_ROWS: usize = 8;

/// How many answers of a test on one variable are kept, within a batch.
const REMEMBERED_ANSWERS: usize = 64;

/// Keeps the solutions for which an expression is true.
pub fn test(test: &Computation, input: &Batch, context: &Context<'_>) -> Result<Extension> {
    if let Some(kept) = test
        .shortcut
        .and_then(|shortcut| all_by_ids(shortcut, input))
    {
        return Ok(kept);
    }
    let truths = by_columns(test, input, context, Formula::truths);
    if let Some(truths) = truths.as_ref().filter(|truths| !truths.contains(&None)) {
        return Ok(Extension::filter(input.len, |row| {
            truths[row] == Some(true)
        }));
    }
    let mut parents = Vec::with_capacity(input.len);
    let mut errors = 0;
    // A batch has few predicates or classes, and often one subject many times in a row.
    let is_repeatable = test.inputs.len() == 1 && !test.is_volatile;
    let mut remembered = [None; REMEMBERED_ANSWERS];
    for_each_row(&test.inputs, Some(test), input, context, |solution| {
        let only = is_repeatable.then(|| solution.inputs[0].get(solution.row));
        let place = &mut remembered[only.map_or(0, |id| id.index() % REMEMBERED_ANSWERS)];
        let by_integers = truths.as_ref().and_then(|truths| truths[solution.row]);
        let settled = by_integers.or_else(|| by_ids(test.shortcut?, input, solution.row));
        let answer = match (settled, *place) {
            (Some(answer), _) => Some(answer),
            (None, Some((id, answer))) if Some(id) == only => answer,
            _ => Failure::recover(test.formula.truth(solution))?,
        };
        *place = only.map(|id| (id, answer));
        match answer {
            Some(true) => parents.push(solution.row as u32),
            Some(false) => (),
            None => errors += 1,
        }
        Ok(())
    })?;
    context.count_errors(errors);
    Ok(Extension {
        parents,
        values: Vec::new(),
    })
}

/// Adds the value of an expression to each solution.
pub fn bind(
    value: &Computation,
    is_required: bool,
    input: &Batch,
    context: &Context<'_>,
) -> Result<Extension> {
    let ids = match value.shortcut {
        Some(Shortcut::Copy(operand)) => input.ids(operand),
        _ => {
            let ids = evaluate(value, input, context)?;
            let errors = ids.iter().filter(|&&id| id == Id::NONE).count();
            if is_required {
                context.count_errors(errors);
            } else {
                context.note_errors(errors);
            }
            ids
        }
    };
    Ok(Extension::filter_map(input.len, |row| {
        (!is_required || ids[row] != Id::NONE).then_some([ids[row]])
    }))
}

/// Like [`bind`], for an expression on one slot. `known` has its value for each term that was there before.
pub fn hoist(
    value: &Computation,
    known: &mut HashMap<Id, Id>,
    input: &Batch,
    context: &Context<'_>,
) -> Result<Extension> {
    let terms = input.column(value.inputs[0]);
    let mut ids = Vec::from_iter((0..input.len).map(|row| known.get(&terms.get(row)).copied()));
    let mut new_rows = Vec::from_iter((0..input.len).filter(|&row| ids[row].is_none()));
    if !new_rows.is_empty() {
        new_rows.retain(|&row| known.insert(terms.get(row), Id::NONE).is_none());
        let values = evaluate(value, &input.select(&new_rows), context)?;
        known.extend(new_rows.iter().map(|&row| terms.get(row)).zip(values));
        for (row, id) in ids.iter_mut().enumerate() {
            id.get_or_insert_with(|| known[&terms.get(row)]);
        }
    }
    Ok(Extension::filter_map(input.len, |row| Some([ids[row]?])))
}

/// [`Id::NONE`] where it is an error.
fn evaluate(value: &Computation, input: &Batch, context: &Context<'_>) -> Result<Vec<Id>> {
    let mut ids = vec![Id::NONE; input.len];
    let mut new = NewTerms::default();
    let integers = by_columns(value, input, context, Formula::integers);
    for_each_row(&value.inputs, Some(value), input, context, |solution| {
        let result = match integers.as_ref().map(|integers| integers[solution.row]) {
            None | Some(NO_INTEGER) => Failure::recover(value.formula.value(solution))?,
            Some(integer) => Some(integer.into()),
        };
        if let Some(result) = result {
            new.push(solution.row, result, solution.terms)?;
        }
        if new.bytes > WORKING_BYTES {
            let limit = WORKING_BYTES >> 20;
            let message = format!(
                "the terms computed for one batch of solutions are larger than the limit of {limit} MiB"
            );
            return Err(Diagnostic::new(Code::RunLimit, message).into());
        }
        Ok(())
    })?;
    if !new.is_empty() {
        new.insert(&mut context.terms_mut(), &mut ids);
    }
    Ok(ids)
}

/// Evaluates an expression on the machine integers of its inputs. `None` if those cannot settle it.
fn by_columns<T>(
    computation: &Computation,
    input: &Batch,
    context: &Context<'_>,
    evaluate: impl Fn(&Formula, &Columns) -> Option<T>,
) -> Option<T> {
    if input.len < FEW_ROWS
        || computation.is_deep
        || !context.optimizations.has(Optimization::Columns)
    {
        return None;
    }
    let mut columns = Columns {
        inputs: vec![Vec::new(); computation.inputs.len()],
        rows: 0,
    };
    // A trial without rows shows whether the form of the expression allows it.
    evaluate(&computation.formula, &columns)?;
    let terms = context.terms();
    // Reading all values twice is wasted on a column of another type, which its first row most likely shows.
    let starts_with_integer =
        |&operand: &Operand| terms.integer(input.column(operand).get(0)) != NO_INTEGER;
    if !computation.inputs.iter().all(starts_with_integer) {
        return None;
    }
    columns.rows = input.len;
    for (integers, &operand) in columns.inputs.iter_mut().zip(&computation.inputs) {
        *integers = terms.integers(&input.ids(operand));
    }
    evaluate(&computation.formula, &columns)
}

/// Calls `work` with each row for which one side of a comparison has a value.
pub fn for_each_value(
    side: &Compared<'_>,
    input: &Batch,
    context: &Context<'_>,
    mut work: impl FnMut(usize, Value<'_>),
) -> Result<()> {
    for_each_row(&side.inputs, None, input, context, |solution| {
        match Failure::recover(side.formula.value(solution))? {
            Some(value) => work(solution.row, value),
            None => context.note_errors(1),
        }
        Ok(())
    })
}

struct Solution<'a> {
    terms: &'a Terms,
    inputs: &'a [Column<'a>],
    row: usize,
}

impl<'a, 's: 'a> Row<'a> for Solution<'s> {
    fn get(&self, input: usize) -> Option<Value<'a>> {
        self.terms.value(self.inputs[input].get(self.row))
    }

    fn new_label(&self) -> String {
        self.terms.new_label()
    }
}

fn for_each_row(
    operands: &[Operand],
    computation: Option<&Computation>,
    input: &Batch,
    context: &Context<'_>,
    mut work: impl FnMut(&Solution<'_>) -> Result<()>,
) -> Result<()> {
    let terms = context.terms();
    let inputs: Vec<_> = operands
        .iter()
        .map(|&operand| input.column(operand))
        .collect();
    // The other shortcuts look at ids only, so there is nothing to fetch ahead for them.
    let reads_texts = computation
        .is_none_or(|computation| matches!(computation.shortcut, None | Some(Shortcut::Equal(..))));
    let mut all = || {
        for row in 0..input.len {
            if reads_texts && row % LOOKAHEAD == 0 {
                for column in inputs.iter() {
                    terms.warm((row..input.len.min(row + LOOKAHEAD)).map(|row| column.get(row)));
                }
            }
            // One row may take long, with a large text or a custom function.
            context.check()?;
            work(&Solution {
                terms: &terms,
                inputs: &inputs,
                row,
            })?;
        }
        Ok(())
    };
    if computation.is_some_and(|computation| computation.is_deep) {
        with_stack(all)
    } else {
        all()
    }
}

/// The solutions that pass a test, if the ids tell for each.
fn all_by_ids(shortcut: Shortcut, input: &Batch) -> Option<Extension> {
    let mut parents = Vec::with_capacity(input.len);
    for row in 0..input.len {
        if by_ids(shortcut, input, row)? {
            parents.push(row as u32);
        }
    }
    Some(Extension {
        parents,
        values: Vec::new(),
    })
}

/// The answer to a test, if the ids tell.
#[inline]
fn by_ids(shortcut: Shortcut, input: &Batch, row: usize) -> Option<bool> {
    let id = |operand| input.column(operand).bound(row);
    match shortcut {
        Shortcut::Copy(_) => None,
        Shortcut::SameTerm([a, b], wanted) => Some((id(a)? == id(b)?) == wanted),
        Shortcut::IsKind(operand, kind, wanted) => Some((id(operand)?.kind() == kind) == wanted),
        Shortcut::Equal([a, b], wanted) => {
            let a = id(a)?;
            let b = id(b)?;
            let is_node = |id: Id| matches!(id.kind(), Kind::Iri | Kind::BlankNode);
            (is_node(a) || is_node(b)).then_some((a == b) == wanted)
        }
    }
}
