//! How the strata of a program are kept current as the data changes.
//!
//! A stratum must not see what a later one derives. Within a stage it cannot, since it comes after all that it
//! depends on. So the strata are cut into layers within which that holds, and each layer has a graph of its own.

use crate::algebra::{
    AggregateExpression, AggregateFunction, GraphPattern, GraphPatternExt, PatternExt,
    TriplePattern,
};
use crate::analysis::{Checked, Stratum, StratumKind, may_derive};
use crate::optimize::{BestValue, has_unstable_terms};
use crate::rule::{Remedy, Rule};
use hashbrown::HashMap;
use oxigraph::model::NamedNode;
use std::ops::Range;

/// Each layer holds a copy of the graph, so the strata beyond so many layers share one more.
const MOST_LAYERS: usize = 8;

/// Strata that read the graph of the layer below, and add to a copy of it.
pub struct Layer {
    /// Their positions among those of the program.
    pub strata: Range<usize>,
    /// The rules that force the layer to be derived afresh whenever a change touches it. Most layers have none.
    pub forced_by: Vec<(usize, Afresh)>,
}

/// Why a rule is not kept current by deleting and rederiving.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Afresh {
    WrittenOrder,
    CutFromCycle,
    Deferred,
    BestValues,
    RepeatedChoice,
    UnstableTerms,
    TooManyLayers,
    /// Only a change can show this one.
    OverBudget,
}

impl Afresh {
    /// Completes "it is run afresh, since".
    pub fn reason(self) -> &'static str {
        match self {
            Self::WrittenOrder => "its result depends on the order of rounds",
            Self::CutFromCycle => "it is applied once, in the middle of a recursion",
            Self::Deferred => "it waits for a built-in set of its own stage",
            Self::BestValues => "its recursion goes on only from the best values so far",
            Self::RepeatedChoice => {
                "it is in a recursion, and its aggregate or LIMIT depends on the order of solutions"
            }
            Self::UnstableTerms => {
                "it makes new or random terms that cannot be traced to a solution"
            }
            Self::TooManyLayers => "too many stages before it must be kept apart",
            Self::OverBudget => {
                "following the change through it took more work than starting again"
            }
        }
    }
}

/// The layers of a program, from the first. There is at least one.
pub fn layers(program: &Checked, best_values: &[BestValue]) -> Vec<Layer> {
    let mut layers = Vec::new();
    let mut current = Layer::starting_at(0);
    let mut reads = Reads::default();
    for (position, stratum) in program.strata.iter().enumerate() {
        let rules = || stratum.rules.iter().map(|&rule| &program.rules[rule]);
        let mut forced_by = forcing_rules(program, stratum, best_values);
        let fits = match (current.is_afresh(), forced_by.is_empty()) {
            _ if current.strata.is_empty() || layers.len() == MOST_LAYERS => true,
            (true, is_free) => !is_free,
            (false, is_free) => is_free && !rules().any(|rule| reads.is_fed_by(rule)),
        };
        if !fits {
            layers.push(std::mem::replace(
                &mut current,
                Layer::starting_at(position),
            ));
            reads = Reads::default();
            if layers.len() == MOST_LAYERS && forced_by.is_empty() {
                forced_by.push((stratum.rules[0], Afresh::TooManyLayers));
            }
        }
        current.strata.end = position + 1;
        current.forced_by.append(&mut forced_by);
        reads.open.extend(rules());
    }
    layers.push(current);
    layers
}

impl Layer {
    fn starting_at(position: usize) -> Self {
        Self {
            strata: position..position,
            forced_by: Vec::new(),
        }
    }

    pub fn is_afresh(&self) -> bool {
        !self.forced_by.is_empty()
    }
}

fn forcing_rules(
    program: &Checked,
    stratum: &Stratum,
    best_values: &[BestValue],
) -> Vec<(usize, Afresh)> {
    let cause = |number: usize| {
        let rule = &program.rules[number];
        let recursive = || stratum.recursive_atoms(&program.dependencies, number);
        match stratum.kind {
            StratumKind::Ordered { repeats, .. } => {
                let is_cause = !repeats
                    || rule
                        .body
                        .obstacle(Remedy::KeepOrder, &recursive())
                        .is_some();
                is_cause.then_some(Afresh::WrittenOrder)
            }
            StratumKind::CutFromCycle => Some(Afresh::CutFromCycle),
            _ if stratum
                .deferred()
                .iter()
                .any(|deferred| deferred.rule == number) =>
            {
                Some(Afresh::Deferred)
            }
            _ if best_values.iter().any(|best| best.rules.contains(&number)) => {
                Some(Afresh::BestValues)
            }
            _ if stratum.repeats() && depends_on_order(&rule.body.pattern) => {
                Some(Afresh::RepeatedChoice)
            }
            _ if stratum.repeats() && rule.is_volatile() || has_unstable_terms(rule) => {
                Some(Afresh::UnstableTerms)
            }
            _ => None,
        }
    };
    let mut forcing = Vec::from_iter(
        stratum
            .rules
            .iter()
            .filter_map(|&rule| Some((rule, cause(rule)?))),
    );
    // The order may matter for a rule that is fed by others of its stage, but is in no cycle with them.
    if stratum.is_ordered() && forcing.is_empty() {
        forcing.push((stratum.rules[0], Afresh::WrittenOrder));
    }
    forcing
}

/// Whether a pattern may give other solutions when its triples are in another order. A sum of doubles is rounded at each step.
pub fn depends_on_order(pattern: &GraphPattern) -> bool {
    use AggregateFunction::{Count, Max, Min};
    pattern.parts().any(|part| match part {
        GraphPattern::Slice { .. } => true,
        GraphPattern::Group { aggregates, .. } => aggregates.iter().any(|(_, aggregate)| {
            !matches!(
                aggregate,
                AggregateExpression::CountSolutions { .. }
                    | AggregateExpression::FunctionCall {
                        name: Count | Min | Max,
                        ..
                    }
            )
        }),
        _ => false,
    })
}

/// The atoms of a layer so far, as far as a later stratum might feed them.
#[derive(Default)]
struct Reads<'a> {
    /// Those of the stages that are over, by their predicate. `None` stands for a variable.
    closed: HashMap<Option<&'a NamedNode>, Vec<&'a TriplePattern>>,
    /// The rules of the current stage.
    open: Vec<&'a Rule>,
}

impl<'a> Reads<'a> {
    /// Whether a rule, which comes after all those so far, may derive a match for one of an earlier stage.
    fn is_fed_by(&mut self, rule: &'a Rule) -> bool {
        if self
            .open
            .last()
            .is_some_and(|last| last.placement.stage != rule.placement.stage)
        {
            for pattern in self.open.drain(..).flat_map(Rule::patterns) {
                self.closed
                    .entry(pattern.predicate_iri())
                    .or_default()
                    .push(pattern);
            }
        }
        rule.templates().any(|template| {
            let feeds = |patterns: &Vec<&TriplePattern>| {
                patterns.iter().any(|pattern| may_derive(template, pattern))
            };
            match template.predicate_iri() {
                Some(predicate) => [Some(predicate), None]
                    .iter()
                    .filter_map(|key| self.closed.get(key))
                    .any(feeds),
                None => self.closed.values().any(feeds),
            }
        })
    }
}
