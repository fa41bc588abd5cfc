//! Keeps the result of a [`Program`](crate::Program) current as the data changes.

use super::inference::{Inference, QUERY_LABEL};
use super::reasoner::Reasoner;
use super::validator::Validator;
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Solver, with_default_graph};
use crate::graph::{DEFAULT_GRAPH, Epoch, Graph, Transaction, in_graph};
use crate::inspect::{Proof, Question, Vocabulary, goal_of_proof, goals_of_failure};
use crate::limits::with_stack;
use crate::maintain::{Consequences, Rerun, Upkeep};
use crate::rdf::write_patch;
use crate::validate::Report;
use oxigraph::model::{Triple, TripleRef};
use oxigraph::sparql::{CancellationToken, QueryResults};
use std::fmt;
use std::io::Write;
use std::sync::Arc;

/// Holds rules and data, and keeps what they infer current as the data changes.
///
/// After each transaction it has the triples that a fresh run would give. A blank node that a rule makes stays the same
/// for as long as its solution holds, and so does a UUID or a random number. `NOW()` keeps its first value.
///
/// ```
/// use sparule::oxigraph::model::Triple;
/// use sparule::{Graph, Maintainer, Reasoner, RuleParser, Transaction};
///
/// let program = RuleParser::new().parse_str("TRANSITIVE(<urn:in>)")?.check()?;
/// let mut maintainer = Maintainer::new(&Reasoner::new(&program), Graph::new())?;
/// let first: Triple = "<urn:a> <urn:in> <urn:b> .".parse()?;
/// let second: Triple = "<urn:b> <urn:in> <urn:c> .".parse()?;
///
/// let consequences = maintainer.apply(Transaction::new().add(first.clone()).add(second))?;
/// assert_eq!(consequences.added().count(), 1);
/// let consequences = maintainer.apply(Transaction::new().remove(first))?;
/// assert_eq!(consequences.removed().next(), Some("<urn:a> <urn:in> <urn:c> .".parse()?));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub struct Maintainer {
    upkeep: Upkeep,
    warnings: Vec<Diagnostic>,
}

impl Maintainer {
    /// Runs the rules of a reasoner on a graph. Its limits hold for this run, and for each later call by itself.
    ///
    /// It fails unless the engine is [`Engine::Memory`](crate::Engine::Memory).
    pub fn new(reasoner: &Reasoner, mut graph: Graph) -> Result<Self> {
        let settings = reasoner.settings()?;
        settings.denied.check(&settings.program.warnings)?;
        let doubts = reasoner.complete_input(&mut graph)?;
        let (upkeep, mut warnings) = Upkeep::start(settings, graph)?;
        warnings.extend(doubts);
        upkeep.settings.denied.check(&warnings)?;
        Ok(Self { upkeep, warnings })
    }

    /// Changes the data, and returns what that does to the inferred triples.
    ///
    /// If it fails, meets a limit, is cancelled or has a denied warning, the data and the inferred triples are as they were.
    pub fn apply(&mut self, transaction: &Transaction) -> Result<Consequences> {
        self.upkeep.apply(transaction)
    }

    /// Gives later calls another token than that of the reasoner.
    pub fn set_cancellation_token(&mut self, token: CancellationToken) {
        self.upkeep.settings.limits.cancellation = token;
    }

    /// The triples that are inferred and are not in the data.
    pub fn inferred(&self) -> impl Iterator<Item = Triple> {
        self.decoded(false)
    }

    /// The triples of the data, and the inferred ones.
    pub fn triples(&self) -> impl Iterator<Item = Triple> {
        self.decoded(true)
    }

    fn decoded(&self, with_given: bool) -> impl Iterator<Item = Triple> {
        let Upkeep {
            state, settings, ..
        } = &self.upkeep;
        let triples = state.triples(&settings.hidden, with_given);
        triples.filter_map(|ids| state.graph.terms.triple(ids))
    }

    /// The number of [inferred](Self::inferred) triples.
    pub fn inferred_len(&self) -> usize {
        let Upkeep {
            state, settings, ..
        } = &self.upkeep;
        state.inferred_len(&settings.hidden)
    }

    /// Whether a triple is among the [inferred](Self::inferred) ones.
    pub fn is_inferred<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        let triple = triple.into();
        let state = &self.upkeep.state;
        self.contains(triple)
            && state
                .graph
                .find(triple)
                .is_some_and(|ids| !state.input.given.contains(ids))
    }

    /// Whether a triple is among the [`triples`](Self::triples).
    pub fn contains<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        let Upkeep {
            state, settings, ..
        } = &self.upkeep;
        let triple = triple.into();
        state.graph.find(triple).is_some_and(|ids| {
            state.input.given.contains(ids)
                || state.top().contains(ids) && !settings.hidden.contains(triple.predicate.as_str())
        })
    }

    /// The vocabulary of the rules, with the other prefixes of the files that the data was read from.
    pub fn vocabulary(&self) -> Vocabulary {
        Vocabulary::new(&self.upkeep.settings.program, &self.upkeep.state.graph)
    }

    /// Like [`Inference::query`], on the current triples.
    pub fn query(&mut self, question: &Question) -> Result<QueryResults<'static>> {
        let (results, _) = self.query_with_warnings(question)?;
        Ok(results)
    }

    /// Like [`query`](Self::query), and also warns of the graphs that the question names and the data lacks.
    pub fn query_with_warnings(
        &mut self,
        question: &Question,
    ) -> Result<(QueryResults<'static>, Vec<Diagnostic>)> {
        // Questions leave terms behind too.
        self.upkeep.reclaim()?;
        let Upkeep {
            state, settings, ..
        } = &mut self.upkeep;
        let functions = &settings.program.context.functions;
        state.with_result(&settings.hidden, |graph| {
            let warnings = question.check_graphs(graph)?;
            settings.denied.check(&warnings)?;
            let results = with_default_graph(graph, question.default_graphs(), |graph| {
                settings.limits.watch(|stop| {
                    let mut solver = Solver::new(graph, Epoch::MAX, QUERY_LABEL, functions, stop);
                    with_stack(|| question.answer(&mut solver, &settings.now))
                })
            })?;
            Ok((results, warnings))
        })
    }

    /// Explains why a triple holds now, or does not.
    ///
    /// No record of derivations is kept, so this derives what the triple can depend on, from a copy of the data.
    /// With rules of shortest paths whose costs are hidden, that is a whole run.
    pub fn why(&mut self, triple: &Triple) -> Result<Proof> {
        let inference = self.derived_for(triple);
        // Each run starts the seeds again, to get the same new terms. So must the next, even if this one has failed.
        self.upkeep.rules.seeds.restart();
        let mut inference = inference?;
        // The run had to make the same blank nodes, but the proof shows the rules as they were written.
        inference.statistics.program = Arc::clone(&self.upkeep.settings.program);
        inference.why(triple)
    }

    /// A run on a copy of the data that has the proof of a triple, or shows why there is none.
    fn derived_for(&self, triple: &Triple) -> Result<Inference> {
        let Upkeep {
            state,
            settings,
            rules,
            ..
        } = &self.upkeep;
        let reasoner = Reasoner::of_settings(settings, &rules.program);
        rules.seeds.restart();
        if !rules.best_values.is_empty() {
            // A goal may ask for all values, and on a cycle those have no end. The whole run needs only the best.
            let mut inference = reasoner.infer(state.input_graph())?;
            // A second run must make the same blank nodes too, so it cannot be left to `Inference::why`.
            rules.seeds.restart();
            return Ok(inference.completed_for(triple)?.unwrap_or(inference));
        }
        let goals = match self.contains(triple) {
            true => vec![goal_of_proof(triple)],
            false => goals_of_failure(&settings.program, triple),
        };
        // A part of the result is known to end, but the helper triples and rounds of a goal would count against a limit.
        reasoner
            .with_max_rounds(u64::MAX)
            .with_max_triples(u64::MAX)
            .for_goals(goals)
            .infer(state.input_graph())
    }

    /// Validates the current triples. It keeps to the validator's own limits.
    pub fn validate(&mut self, validator: &Validator) -> Result<Report> {
        self.upkeep.reclaim()?;
        let Upkeep {
            state, settings, ..
        } = &mut self.upkeep;
        let validator = validator
            .clone()
            .with_reasoner(|reasoner| reasoner.or_now(&settings.now));
        state.with_result(&settings.hidden, |graph| validator.validate(graph))
    }

    /// A copy of the current [`triples`](Self::triples), with the prefixes of the data.
    pub fn to_graph(&mut self) -> Graph {
        let Upkeep {
            state, settings, ..
        } = &mut self.upkeep;
        state.with_result(&settings.hidden, |graph| graph.clone())
    }

    /// A graph without triples, which has the terms that are in use or have not been reclaimed yet.
    #[doc(hidden)]
    pub fn terms(&self) -> &Graph {
        &self.upkeep.state.graph
    }

    /// Writes one transaction of RDF Patch that adds all [inferred](Self::inferred) triples, and flushes.
    pub fn write_patch(&self, mut writer: impl Write) -> Result<()> {
        self.write(false, &mut writer)
    }

    /// Like [`write_patch`](Self::write_patch), with the triples of the data too.
    pub fn write_patch_of_all(&self, mut writer: impl Write) -> Result<()> {
        self.write(true, &mut writer)
    }

    fn write(&self, with_given: bool, writer: &mut dyn Write) -> Result<()> {
        let Upkeep {
            state, settings, ..
        } = &self.upkeep;
        let triples = state.triples(&settings.hidden, with_given);
        write_patch(
            &[],
            &Vec::from_iter(triples.map(in_graph(DEFAULT_GRAPH))),
            &state.graph.terms,
            writer,
        )
    }

    /// What the first run found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The rules that cannot follow a change. They are run afresh, with those around them, whenever one touches any of these.
    pub fn forced_reruns(&self) -> Vec<Rerun> {
        self.upkeep.forced_reruns()
    }
}

impl fmt::Debug for Maintainer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Maintainer")
            .field("len", &self.upkeep.state.top().len())
            .finish_non_exhaustive()
    }
}
