//! When each rule runs.

use super::attached::Attached;
use super::reader::{Read, ShapesGraph};
use crate::frontend::parsed::ParsedRule;
use crate::rule::{Placement, Repetition, Rule, ShaclOrder};

/// Rules run in ascending order of these fields.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct RunOrder {
    pub layer: f64,
    phase: Phase,
    shape_order: f64,
    rule_order: f64,
}

/// The parts of a layer, in running order.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Phase {
    /// Rules of our own making work out what those of the layer expect.
    Prepare,
    /// Others fill the tables that the conditions of the next phase read.
    TablesForOnce,
    RunOnce,
    TablesForRepeat,
    Repeat,
}

impl RunOrder {
    pub const FIRST: Self = Self::before_layer(f64::NEG_INFINITY);
    pub const LAST: Self = Self::before_layer(f64::INFINITY);

    pub fn of(graph: &ShapesGraph<'_>, attached: &Attached) -> Read<Self> {
        let runs_once = graph.nodes.flag(attached.rule, "runOnce")?;
        Ok(Self {
            layer: graph.order(attached.rule, "layer")?,
            phase: if runs_once {
                Phase::RunOnce
            } else {
                Phase::Repeat
            },
            shape_order: attached.shape_order,
            rule_order: graph.order(attached.rule, "order")?,
        })
    }

    /// That of the rules which fill the tables for a rule of this order.
    pub fn of_tables(self) -> Self {
        let phase = if self.phase == Phase::Repeat {
            Phase::TablesForRepeat
        } else {
            Phase::TablesForOnce
        };
        Self {
            phase,
            ..Self::before_layer(self.layer)
        }
    }

    /// Our own rules have orders that no author wrote.
    fn as_written(self) -> ShaclOrder {
        match self.phase {
            Phase::Prepare | Phase::TablesForOnce | Phase::TablesForRepeat => ShaclOrder::default(),
            Phase::RunOnce | Phase::Repeat => ShaclOrder {
                layer: self.layer,
                shape: self.shape_order,
                rule: self.rule_order,
            },
        }
    }

    pub const fn before_layer(layer: f64) -> Self {
        Self {
            layer,
            phase: Phase::Prepare,
            shape_order: 0.0,
            rule_order: 0.0,
        }
    }
}

/// Sorts the rules, and gives each its placement. With `once`, none repeats.
pub fn in_running_order(mut rules: Vec<(RunOrder, ParsedRule)>, once: bool) -> Vec<ParsedRule> {
    rules.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let mut placed = Vec::new();
    let mut placement = Placement::default();
    let mut previous: Option<RunOrder> = None;
    for (order, rule) in rules {
        if previous
            .is_some_and(|previous| previous.layer != order.layer || previous.phase != order.phase)
        {
            placement.stage += 1;
        }
        if previous.is_some_and(|previous| previous != order) {
            placement.group += 1;
        }
        placement.repetition = match order.phase {
            Phase::TablesForOnce | Phase::TablesForRepeat => Repetition::Stratified,
            Phase::Repeat if !once => Repetition::Rounds,
            _ => Repetition::OneRound,
        };
        placement.order = order.as_written();
        placed.push(Rule { placement, ..rule });
        previous = Some(order);
    }
    placed
}
