//! Visits every slot of a goal, at any depth.

use super::goal::{Branch, Computation, Goal, GoalKind, Operand, Shortcut, Slot, Table, Verdict};

type Visit<'v> = &'v mut dyn FnMut(&mut Slot);

pub fn goals(goals: &mut [Goal], visit: Visit<'_>) {
    for goal in goals {
        goal.needs.iter_mut().for_each(&mut *visit);
        kind(&mut goal.kind, visit);
    }
}

pub fn kind(kind: &mut GoalKind, visit: Visit<'_>) {
    match kind {
        GoalKind::Match(terms, _) => operands(terms, visit),
        GoalKind::Path(ends, ..) => operands(ends, visit),
        GoalKind::Quad(terms) => operands(terms, visit),
        GoalKind::PathInGraph(terms, _) => operands(terms, visit),
        GoalKind::GraphName(name) => operands([name], visit),
        GoalKind::Triple(slot, parts) => {
            visit(slot);
            operands(parts, visit);
        }
        GoalKind::Test(test) => computation(test, visit),
        GoalKind::Bind(value, output) => {
            computation(value, visit);
            visit(&mut output.slot);
        }
        GoalKind::Compatible(maybe, certain) => [maybe, certain].into_iter().for_each(visit),
        GoalKind::Merge([left, right], merged) => [left, right, merged].into_iter().for_each(visit),
        GoalKind::Exists(inner, verdict) => {
            goals(inner, visit);
            if let Verdict::Into(slot) = verdict {
                visit(slot);
            }
        }
        GoalKind::Optional(inner, slots) => {
            goals(inner, visit);
            slots.iter_mut().for_each(visit);
        }
        GoalKind::Union(branches, slots) => {
            for each in branches.iter_mut() {
                branch(each, visit);
            }
            slots.iter_mut().for_each(visit);
        }
        GoalKind::Table(rows, outputs) => {
            table(rows, visit);
            for output in outputs.iter_mut() {
                visit(&mut output.slot);
            }
        }
    }
}

fn table(table: &mut Table, visit: Visit<'_>) {
    match table {
        Table::Values(_) => (),
        Table::Select(inner, modifiers) => {
            branch(inner, visit);
            operands(modifiers.order.iter_mut().map(|(key, _)| key), visit);
        }
        Table::Group(inner, aggregates) => {
            branch(inner, visit);
            operands(
                aggregates
                    .iter_mut()
                    .flat_map(|aggregate| &mut aggregate.arguments),
                visit,
            );
        }
    }
}

fn branch(branch: &mut Branch, visit: Visit<'_>) {
    goals(&mut branch.goals, visit);
    operands(&mut branch.results, visit);
}

fn computation(computation: &mut Computation, visit: Visit<'_>) {
    operands(&mut computation.inputs, visit);
    if let Some(hoisted) = &mut computation.hoisted {
        for (part, slot) in &mut hoisted.parts {
            self::computation(part, visit);
            visit(slot);
        }
        self::computation(&mut hoisted.rest, visit);
    }
    match &mut computation.shortcut {
        Some(Shortcut::Copy(operand) | Shortcut::IsKind(operand, ..)) => operands([operand], visit),
        Some(Shortcut::SameTerm(pair, _) | Shortcut::Equal(pair, _)) => operands(pair, visit),
        None => (),
    }
}

fn operands<'o>(operands: impl IntoIterator<Item = &'o mut Operand>, visit: Visit<'_>) {
    for operand in operands {
        if let Operand::Slot(slot) = operand {
            visit(slot);
        }
    }
}
