//! What stays the same for as long as a result is kept current.

use super::compile::compile;
use super::method::Method;
use crate::analysis::Checked;
use crate::backend::Hidden;
use crate::diagnostic::{DeniedWarnings, Result};
use crate::engine::{Limits, ProgressHook};
use crate::eval::Solver;
use crate::graph::{Epoch, Graph, MINTED};
use crate::optimize::{BestValue, best_values, with_stable_terms};
use crate::rule::Rule;
use crate::schedule::{Layer, layers};
use crate::switches::{Optimization, Optimizations};
use crate::value::Seeds;
use oxigraph::model::Literal;
use oxigraph::sparql::CancellationToken;
use std::sync::Arc;

/// The options of a reasoner.
pub struct Settings {
    pub program: Arc<Checked>,
    /// They hold for each change by itself.
    pub limits: Limits,
    pub optimizations: Optimizations,
    pub now: Literal,
    pub hidden: Hidden,
    pub denied: DeniedWarnings,
    pub on_progress: Option<Arc<ProgressHook>>,
}

/// The rules as they run.
pub struct Rules {
    /// The program with stable terms. Its rules and strata have the positions that they had.
    pub program: Arc<Checked>,
    pub seeds: Seeds,
    pub best_values: Vec<BestValue>,
    pub layers: Vec<Layer>,
}

impl Rules {
    pub fn new(settings: &Settings) -> Result<Self> {
        let written = &settings.program;
        let best_values = best_values(&written.rules, &written.strata, |predicate| {
            settings.optimizations.has(Optimization::BestValues)
                && settings.hidden.predicates.contains(predicate)
        });
        let seeds = Seeds::new();
        Ok(Self {
            program: as_it_runs(written, &seeds)?,
            seeds,
            layers: layers(written, &best_values),
            best_values,
        })
    }

    /// A solver for keyed queries, to which `graph` lends its terms.
    pub fn solver<'a>(
        &'a self,
        settings: &Settings,
        graph: &'a mut Graph,
        stop: &'a CancellationToken,
    ) -> Solver<'a> {
        let mut solver = Solver::new(
            graph,
            Epoch::MAX,
            MINTED,
            &self.program.context.functions,
            stop,
        );
        solver.machine.optimizations = settings.optimizations;
        solver
    }

    /// The method of each layer. Its constants go into the terms of `graph`.
    pub fn methods(&self, settings: &Settings, graph: &mut Graph) -> Result<Vec<Method>> {
        let never = CancellationToken::new();
        let mut solver = self.solver(settings, graph, &never);
        let layers = self.layers.iter();
        layers
            .map(|layer| compile(&self.program, layer, &settings.now, &mut solver))
            .collect()
    }
}

/// The rules that are data too have joined the input once and for all, so no later run must add them again.
fn as_it_runs(program: &Arc<Checked>, seeds: &Seeds) -> Result<Arc<Checked>> {
    if !program.rules.iter().any(Rule::is_volatile) && program.rules_as_data().next().is_none() {
        return Ok(Arc::clone(program));
    }
    let mut rules = program.rules.clone();
    for (number, rule) in rules.iter_mut().enumerate() {
        if rule.is_volatile() {
            rule.body.pattern = with_stable_terms(rule, number);
        }
    }
    let data = rules.pop_if(|_| program.data().is_some());
    let mut context = program.context.clone();
    for shapes in &mut context.shapes {
        shapes.is_data = false;
    }
    seeds.define_functions(&mut context.functions);
    Checked::new(rules, data, context).map(Arc::new)
}
