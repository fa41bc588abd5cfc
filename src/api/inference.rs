//! The result of a run in memory.

use super::engine::Engine;
use crate::backend::MemoryBackend;
use crate::diagnostic::Result;
use crate::engine::{Limits, Statistics};
use crate::engine::{RunOptions, run_program};
use crate::eval::{Solver, with_default_graph};
use crate::graph::{Dataset, Epoch, Graph, Relation};
use crate::inspect::goals_of_failure;
use crate::inspect::{Explanation, ExplanationFormat, Proof, Question, Vocabulary, prove};
use crate::limits::with_stack;
use crate::optimize::Goal;
use crate::rdf::write_triples;
use crate::switches::Optimizations;
use oxigraph::io::RdfFormat;
use oxigraph::model::{NamedNode, Triple, TripleRef};
use oxigraph::sparql::{CancellationToken, QueryResults};
use std::fmt;
use std::io::Write;

/// Starts the labels of the blank nodes that a question makes, which are none of the graph's.
pub const QUERY_LABEL: &str = "q";

/// A graph and what the rules inferred from it.
pub struct Inference {
    pub(super) graph: Graph,
    /// The input is what was added before this epoch.
    pub(super) input_end: Epoch,
    /// The whole relations of the hidden predicates.
    pub(super) hidden: Vec<Relation>,
    pub(super) engine: Engine,
    pub(super) optimizations: Optimizations,
    pub(super) statistics: Statistics,
    pub(super) limits: Limits,
}

impl Inference {
    /// Calls `work` with a solver that sees the hidden triples too.
    fn with_solver<T>(
        &mut self,
        work: impl FnOnce(&mut Solver<'_>, &Statistics) -> Result<T>,
    ) -> Result<T> {
        self.graph.triples.swap(&mut self.hidden);
        let result = self.with_solver_on(None, work);
        self.graph.triples.swap(&mut self.hidden);
        result
    }

    /// If some named graphs are given, their merge is the default graph.
    fn with_solver_on<T>(
        &mut self,
        graphs: Option<&[NamedNode]>,
        work: impl FnOnce(&mut Solver<'_>, &Statistics) -> Result<T>,
    ) -> Result<T> {
        let functions = &self.statistics.program.context.functions;
        self.limits.watch(|stop| {
            with_stack(|| {
                with_default_graph(&mut self.graph, graphs, |graph| {
                    let mut solver =
                        Solver::new(graph, self.input_end, QUERY_LABEL, functions, stop);
                    solver.machine.optimizations = self.optimizations;
                    work(&mut solver, &self.statistics)
                })
            })
        })
    }

    /// The triples that were inferred and are not in the input.
    pub fn inferred(&self) -> impl Iterator<Item = Triple> {
        self.graph
            .triples
            .since(self.input_end)
            .filter_map(|ids| self.graph.terms.triple(ids))
    }

    /// The number of [inferred](Self::inferred) triples.
    pub fn inferred_len(&self) -> usize {
        self.graph.triples.len_since(self.input_end)
    }

    /// Whether a triple is among the [inferred](Self::inferred) ones.
    pub fn is_inferred<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        self.graph
            .find(triple.into())
            .and_then(|ids| self.graph.triples.epoch_of(ids))
            >= Some(self.input_end)
    }

    /// Gives later questions and explanations another token than that of the run.
    pub fn set_cancellation_token(&mut self, token: CancellationToken) {
        self.limits.cancellation = token;
    }

    /// The input together with all that was inferred.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Like [`graph`](Self::graph), for adding to it or running other rules on it.
    pub fn into_graph(self) -> Graph {
        self.graph
    }

    /// The input in its own graphs, and the inferred triples in one more. It fails if the input has triples in that.
    ///
    /// An input that does not come from a [`Dataset`] is all in the default graph.
    pub fn into_dataset(mut self, inferred: &NamedNode) -> Result<Dataset> {
        let graph = std::mem::take(&mut self.graph);
        self.dataset_of(graph, inferred)
    }

    /// Like [`into_dataset`](Self::into_dataset), from a copy.
    #[doc(hidden)]
    pub fn to_dataset(&self, inferred: &NamedNode) -> Result<Dataset> {
        self.dataset_of(self.graph.clone(), inferred)
    }

    fn dataset_of(&self, mut graph: Graph, inferred: &NamedNode) -> Result<Dataset> {
        graph
            .names
            .add_prefixes(&self.statistics.program.context.names.prefixes);
        Dataset::of_run(graph, self.input_end, inferred.into())
    }

    /// Like [`Program::explain`](crate::Program::explain), with what each rule did, and its join order.
    pub fn explain(&mut self, format: ExplanationFormat) -> Result<String> {
        Ok(self.explanation()?.write(format))
    }

    /// What [`explain`](Self::explain) writes, as data.
    pub fn explanation(&mut self) -> Result<Explanation> {
        let Statistics {
            program,
            incomplete,
            ..
        } = &self.statistics;
        let mut explanation = with_stack(|| Explanation::new(program, incomplete))?;
        explanation
            .warnings
            .extend_from_slice(self.statistics.warnings());
        let hidden = Vec::from_iter(self.hidden.iter().map(|relation| relation.predicate));
        // Only the memory engine leaves a record of what each rule saw.
        let mut repeated = match self.engine {
            Engine::Memory => None,
            Engine::Store => Some(self.derived_again(None)?),
        };
        repeated
            .as_mut()
            .unwrap_or(self)
            .with_solver(|solver, statistics| explanation.add_run(solver, statistics, &hidden))?;
        for (rule, figures) in explanation.rules.iter_mut().zip(self.statistics.rules()) {
            if let Some(run) = &mut rule.run {
                run.rounds = figures.rounds;
                run.time = figures.time;
            }
        }
        Ok(explanation)
    }

    /// Explains why a triple holds, or does not. The inference must come from [`Engine::Memory`].
    ///
    /// ```
    /// use sparule::{Graph, Reasoner, RuleParser};
    ///
    /// let rules = "PREFIX : <http://example.org/> DATA { :a :in :b . :b :in :c } TRANSITIVE(:in)";
    /// let program = RuleParser::new().parse_str(rules)?.check()?;
    /// let mut inference = Reasoner::new(&program).infer(Graph::new())?;
    /// let vocabulary = program.vocabulary(inference.graph());
    /// assert!(inference.why(&vocabulary.parse_triple(":a :in :c")?)?.holds());
    /// assert!(!inference.why(&vocabulary.parse_triple(":c :in :a")?)?.holds());
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn why(&mut self, triple: &Triple) -> Result<Proof> {
        self.engine.check_explains()?;
        if let Some(mut complete) = self.completed_for(triple)? {
            return complete.why(triple);
        }
        let vocabulary = Vocabulary::new(&self.statistics.program, &self.graph);
        self.with_solver(|solver, statistics| {
            prove(triple, solver, statistics, &vocabulary.names.prefixes)
        })
    }

    /// Another run that can tell whether a triple holds, if this one lacks it and may have passed it over for a better value.
    pub(super) fn completed_for(&mut self, triple: &Triple) -> Result<Option<Self>> {
        let may_be_passed_over = self.statistics.incomplete.contains(&triple.predicate)
            && self.with_solver(|solver, _| Ok(solver.epoch_of(triple).is_none()))?;
        if !may_be_passed_over {
            return Ok(None);
        }
        let goals = goals_of_failure(&self.statistics.program, triple);
        let complete = self.derived_again(Some(&goals))?;
        debug_assert!(!complete.statistics.incomplete.contains(&triple.predicate));
        Ok(Some(complete))
    }

    /// A run of the memory engine on the same input, which hides nothing. With goals, it derives only what they need.
    fn derived_again(&self, goals: Option<&[Goal]>) -> Result<Self> {
        let program = &self.statistics.program;
        let mut graph = self.graph.clone();
        graph.triples.forget_since(self.input_end);
        let input_end = graph.triples.tick();
        let options = RunOptions {
            goals,
            unseen: &self.statistics.incomplete,
            optimizations: &self.optimizations,
            limits: &self.limits,
            now: self.statistics.now.clone(),
            on_progress: None,
        };
        let statistics = with_stack(|| {
            self.limits.watch(|stop| {
                let functions = &program.context.functions;
                run_program(
                    &mut MemoryBackend::new(&mut graph, input_end, functions, stop),
                    program,
                    options,
                )
            })
        })?;
        Ok(Self {
            graph,
            input_end,
            hidden: Vec::new(),
            engine: Engine::Memory,
            optimizations: self.optimizations,
            statistics,
            limits: self.limits.clone(),
        })
    }

    /// Like [`Reasoner::query`](crate::Reasoner::query), on the input and all that was inferred.
    pub fn query(&mut self, question: &Question) -> Result<QueryResults<'static>> {
        question.check_graphs(&self.graph)?;
        self.with_solver_on(question.default_graphs(), |solver, statistics| {
            question.answer(solver, &statistics.now)
        })
    }

    /// Takes out all that was inferred.
    pub(super) fn into_input(mut self) -> Graph {
        self.graph.triples.hide(|_| true, self.input_end);
        self.graph
    }

    /// What each rule did, and any warnings.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Writes the inferred triples, with the prefixes of the input and of the rules.
    pub fn write_inferred(&self, format: RdfFormat, mut writer: impl Write) -> Result<()> {
        self.write(self.input_end, format, &mut writer)
    }

    /// Writes the input and the inferred triples.
    pub fn write_all(&self, format: RdfFormat, mut writer: impl Write) -> Result<()> {
        self.write(0, format, &mut writer)
    }

    fn write(&self, since: Epoch, format: RdfFormat, writer: &mut dyn Write) -> Result<()> {
        let mut names = self.graph.names.clone();
        names.add_prefixes(&self.statistics.program.context.names.prefixes);
        write_triples(&self.graph, since, &names.prefixes, format, writer)
    }
}

impl fmt::Debug for Inference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inference")
            .field("graph", &self.graph)
            .finish_non_exhaustive()
    }
}
