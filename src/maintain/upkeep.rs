//! Takes each transaction through the layers, and commits it or rolls it back.

use super::afresh::FreshRun;
use super::consequences::{Consequences, Rerun};
use super::doubts::{Doubts, Warned};
use super::evaluator::{Evaluator, Halt};
use super::findings::{all_findings, new_findings};
use super::follow::Follower;
use super::input::Input;
use super::layer::{Contents, LayerState};
use super::method::Method;
use super::reclaim::{Footprint, renumber};
use super::settings::{Rules, Settings};
use super::state::State;
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::{Graph, Transaction};
use crate::limits::{check_interruption, with_stack};
use crate::schedule::Afresh;
use crate::switches::Optimization;
use oxigraph::sparql::CancellationToken;

/// About what a fresh run of a layer takes, counted in solutions. A change that takes more is given up.
const WORK_PER_TRIPLE: usize = 4;
const WORK_PER_JOB: usize = 500;
/// On a small graph either way is quick, and so much work is always allowed.
const LEAST_BUDGET: u64 = 100_000;

/// A result that is kept current.
pub struct Upkeep {
    pub settings: Settings,
    pub rules: Rules,
    pub state: State,
    /// One for each layer.
    methods: Vec<Method>,
    warned: Warned,
    /// What the state took when it last had no waste.
    reclaimed: Footprint,
}

impl Upkeep {
    /// Derives all that follows from a graph. Also returns warnings.
    pub fn start(settings: Settings, mut graph: Graph) -> Result<(Self, Vec<Diagnostic>)> {
        with_stack(|| {
            let rules = Rules::new(&settings)?;
            let input = Input::take_from(&mut graph);
            let methods = rules.methods(&settings, &mut graph)?;
            let state = State {
                graph,
                input,
                layers: Vec::new(),
            };
            let mut upkeep = Self {
                reclaimed: Footprint::of(&state),
                settings,
                rules,
                state,
                methods,
                warned: Warned::default(),
            };
            let warnings = upkeep
                .settings
                .limits
                .clone()
                .watch(|stop| upkeep.derive_all(stop))?;
            // From now on, each call has the whole timeout.
            upkeep.settings.limits.start = None;
            upkeep.prepare_for_changes();
            Ok((upkeep, warnings))
        })
    }

    fn derive_all(&mut self, stop: &CancellationToken) -> Result<Vec<Diagnostic>> {
        let mut warnings = Vec::new();
        for number in 0..self.methods.len() {
            let (contents, doubts) = self.derive_layer(number, stop)?;
            self.state.layers.push(LayerState::new(contents));
            warnings.extend(self.warn_of(doubts, number, stop)?);
        }
        warnings.extend(all_findings(&mut self.state, &self.settings.program, stop)?);
        Ok(warnings)
    }

    /// The rules that force a fresh run of their layer, whenever a change touches that.
    pub fn forced_reruns(&self) -> Vec<Rerun> {
        (0..self.methods.len())
            .flat_map(|layer| self.forced_reruns_of(layer))
            .collect()
    }

    fn forced_reruns_of(&self, layer: usize) -> impl Iterator<Item = Rerun> {
        let causes = self.rules.layers[layer].forced_by.iter();
        causes.map(|&(rule, cause)| Rerun::new(&self.settings.program, rule, cause))
    }

    /// If it fails, all is as it was.
    pub fn apply(&mut self, transaction: &Transaction) -> Result<Consequences> {
        with_stack(|| {
            // This cannot be interrupted, so it must not come between a commit and its report.
            self.reclaim()?;
            let warned = self.warned.clone();
            let outcome = self
                .settings
                .limits
                .clone()
                .watch(|stop| self.attempt(transaction, stop));
            if outcome.is_ok() {
                self.state.commit();
            } else {
                self.state.roll_back();
                self.warned = warned;
            }
            outcome
        })
    }

    fn attempt(
        &mut self,
        transaction: &Transaction,
        stop: &CancellationToken,
    ) -> Result<Consequences> {
        self.state.input.apply(transaction, &mut self.state.graph)?;
        let mut warnings = Vec::new();
        let mut reruns = Vec::new();
        for layer in 0..self.methods.len() {
            let doubts = self.update_layer(layer, &mut reruns, stop)?;
            warnings.extend(self.warn_of(doubts, layer, stop)?);
        }
        warnings.extend(new_findings(&mut self.state, &self.settings.program, stop)?);
        self.settings.denied.check(&warnings)?;

        let mut consequences = Consequences::new(&self.state, &self.settings.hidden);
        consequences.warnings = warnings;
        consequences.reruns = reruns;
        // A custom function that has failed cancels the run, and its missing value must not be kept.
        check_interruption(stop)?;
        Ok(consequences)
    }

    /// Brings a layer up to date with the one below.
    fn update_layer(
        &mut self,
        layer: usize,
        reruns: &mut Vec<Rerun>,
        stop: &CancellationToken,
    ) -> Result<Doubts> {
        let may_follow = self
            .settings
            .optimizations
            .has(Optimization::DeleteAndRederive);
        if self.rules.layers[layer].is_afresh() && self.is_touched(layer) {
            reruns.extend(self.forced_reruns_of(layer));
        } else if may_follow {
            match self.follow(layer, stop)? {
                Followed::Through(doubts) => return Ok(doubts),
                Followed::UpTo(rule) => reruns.extend(
                    rule.map(|rule| Rerun::new(&self.settings.program, rule, Afresh::OverBudget)),
                ),
            }
        }
        let (contents, doubts) = self.derive_layer(layer, stop)?;
        self.state.layers[layer].become_like(contents, &self.methods[layer]);
        Ok(doubts)
    }

    /// Whether a rule of a layer may read or derive something that has changed.
    fn is_touched(&self, layer: usize) -> bool {
        let State { input, layers, .. } = &self.state;
        let method = &self.methods[layer];
        let below = layers[..layer].last().into_iter();
        let mut changes = input
            .given
            .changes()
            .chain(below.flat_map(|below| below.triples.changes()));
        changes.any(|(_, triple)| method.concerned.candidates(triple).next().is_some())
            || method.reads_named_graphs && input.named.changes().next().is_some()
    }

    /// Deletes and rederives. If it gives up, the layer is as it was.
    fn follow(&mut self, number: usize, stop: &CancellationToken) -> Result<Followed> {
        let Settings {
            limits,
            optimizations,
            ..
        } = &self.settings;
        let State {
            graph,
            input,
            layers,
        } = &mut self.state;
        let (lower, rest) = layers.split_at_mut(number);
        let layer = &mut rest[0];
        let fresh_work = WORK_PER_TRIPLE * layer.triples.len() + WORK_PER_JOB * layer.jobs;
        let budget = match optimizations.has(Optimization::WorkBudget) {
            true => LEAST_BUDGET.max(fresh_work as u64),
            false => u64::MAX,
        };
        let mut solver = self.rules.solver(&self.settings, graph, stop);
        let mut evaluator = Evaluator::new(&mut solver, &self.rules.seeds, limits, budget);
        let follower = Follower {
            method: &self.methods[number],
            layer,
            below: lower.last().map(|below| &below.triples),
            input,
            evaluator: &mut evaluator,
            max_rounds: limits.rounds.unwrap_or(u64::MAX),
        };
        let outcome = follower.run();
        // A fresh run says which rule goes past a limit.
        let is_within_limit = || {
            limits
                .triples
                .is_none_or(|limit| (layer.triples.len() - input.given.len()) as u64 <= limit)
        };
        match outcome {
            Ok(()) if is_within_limit() => Ok(Followed::Through(evaluator.doubts)),
            Ok(()) | Err(Halt::OverBudget) => {
                layer.roll_back();
                let first_rule =
                    self.rules.program.strata[self.rules.layers[number].strata.clone()].first();
                Ok(Followed::UpTo(
                    evaluator
                        .rule
                        .or(first_rule.map(|stratum| stratum.rules[0])),
                ))
            }
            Err(Halt::Failed(error)) => Err(match evaluator.rule {
                Some(rule) => self.rules.program.rules[rule].blame(error),
                None => error,
            }),
        }
    }

    fn derive_layer(
        &mut self,
        layer: usize,
        stop: &CancellationToken,
    ) -> Result<(Contents, Doubts)> {
        let run = FreshRun {
            settings: &self.settings,
            rules: &self.rules,
            layer: &self.rules.layers[layer],
            method: &self.methods[layer],
            input: &self.state.input,
            below: self.state.layers[..layer]
                .last()
                .map(|below| &*below.triples),
            stop,
        };
        run.run(&mut self.state.graph)
    }

    fn warn_of(
        &mut self,
        doubts: Doubts,
        layer: usize,
        stop: &CancellationToken,
    ) -> Result<Vec<Diagnostic>> {
        if doubts.is_empty() {
            return Ok(Vec::new());
        }
        let Settings { program, now, .. } = &self.settings;
        let mut solver = self
            .rules
            .solver(&self.settings, &mut self.state.graph, stop);
        let sources = self.state.layers[layer].sources(&self.state.input);
        doubts.into_warnings(&mut self.warned, program, now, &mut solver, sources)
    }

    /// Gives back memory if there may be enough waste. It only compiles what has compiled before, so it has no cause to fail.
    pub fn reclaim(&mut self) -> Result<()> {
        if !Footprint::of(&self.state).is_wasteful_after(self.reclaimed) {
            return Ok(());
        }
        renumber(&mut self.state);
        // The queries hold ids too.
        self.methods.clear();
        self.methods = with_stack(|| self.rules.methods(&self.settings, &mut self.state.graph))?;
        self.prepare_for_changes();
        Ok(())
    }

    /// Builds any index that is missing, so that no change has to wait for one.
    fn prepare_for_changes(&mut self) {
        let methods = &self.methods;
        for (layer, method) in self.state.layers.iter_mut().zip(methods) {
            layer
                .triples
                .untracked()
                .prepare_for_changes(|predicate| method.searched.contains(predicate));
        }
        self.state
            .input
            .given
            .untracked()
            .prepare_for_changes(|predicate| {
                methods
                    .iter()
                    .any(|method| method.searched_in_input.contains(predicate))
            });
        self.reclaimed = Footprint::of(&self.state);
    }
}

/// How far a change was followed in a layer.
enum Followed {
    Through(Doubts),
    /// It was given up while this rule ran.
    UpTo(Option<usize>),
}
