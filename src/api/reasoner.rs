//! Runs a [`Program`] on a graph, a store or an endpoint.

use super::engine::Engine;
use super::inference::Inference;
use super::program::Program;
use crate::algebra::Function;
use crate::analysis::Checked;
use crate::backend::sql::{SqlDialect, SqlEngine, SqlRun, SqlTables};
#[cfg(feature = "endpoint")]
use crate::backend::{Copies, Endpoint, EndpointRun, pull};
use crate::backend::{Hidden, MemoryBackend, StoreBackend, as_stored, store};
use crate::diagnostic::{Code, DeniedWarnings, Diagnostic, Error, Result, Setting, help};
use crate::dialect::Graphs;
use crate::engine::{Backend, Limits, Progress, ProgressHook, RunOptions, Statistics, run_program};
use crate::eval::check_named_graphs;
use crate::graph::{Epoch, Graph, Relation};
#[cfg(feature = "endpoint")]
use crate::inspect::Difference;
use crate::inspect::{
    Explanation, Proof, Question, goal_of_proof, goals_of_failure, inconsistencies,
    respelled_in_store, unread_imports, unused_in,
};
use crate::limits::with_stack;
use crate::maintain::Settings;
use crate::optimize::{Goal, magic_sets};
use crate::rdf::add_graph;
use crate::rule::Rule;
use crate::switches::{Optimization, Optimizations};
use crate::value::is_known_function;
use oxigraph::model::{Literal, NamedNode, Triple};
use oxigraph::sparql::{CancellationToken, QueryResults};
use oxigraph::store::Store;
use oxsdatatypes::DateTime;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Runs a [`Program`] until no new triple appears.
///
/// ```
/// use sparule::{DataParser, Graph, Reasoner, RuleParser};
///
/// let program = RuleParser::new().parse_str("TRANSITIVE(<urn:in>)")?.check()?;
/// let mut graph = Graph::new();
/// let data = "<urn:a> <urn:in> <urn:b> . <urn:b> <urn:in> <urn:c> .";
/// DataParser::new().load_reader(&mut graph, "data", data.as_bytes())?;
///
/// let inference = Reasoner::new(&program).with_max_triples(1000).infer(graph)?;
/// let inferred: Vec<_> = inference.inferred().map(|triple| triple.to_string()).collect();
/// assert_eq!(inferred, ["<urn:a> <urn:in> <urn:c>"]);
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Reasoner {
    program: Arc<Checked>,
    /// If given, only what can affect these is derived.
    goals: Option<Vec<Goal>>,
    engine: Engine,
    limits: Limits,
    optimizations: Optimizations,
    now: Option<Literal>,
    hidden: Hidden,
    denied: DeniedWarnings,
    on_progress: Option<Arc<ProgressHook>>,
}

/// What a run on a graph leaves, beside the triples in that graph.
pub(super) struct Derivation {
    /// The input is what was added before this epoch.
    pub input_end: Epoch,
    /// The whole relations of the hidden predicates.
    pub hidden: Vec<Relation>,
    pub statistics: Statistics,
}

impl Reasoner {
    /// A reasoner whose only limits are those on rules that compute values from their own results.
    pub fn new(program: &Program) -> Self {
        Self {
            program: Arc::clone(&program.0),
            goals: None,
            optimizations: Optimizations::default(),
            engine: Engine::default(),
            limits: Limits::default(),
            now: None,
            hidden: Hidden {
                predicates: Vec::new(),
                helpers: program.0.has_helpers(),
            },
            denied: DeniedWarnings::default(),
            on_progress: None,
        }
    }

    /// Chooses the engine of [`infer`](Self::infer).
    pub fn with_engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Fails when any step adds triples in more rounds than this.
    pub fn with_max_rounds(mut self, rounds: u64) -> Self {
        self.limits.rounds = Some(rounds);
        self
    }

    /// Fails when more triples than this are inferred.
    pub fn with_max_triples(mut self, triples: u64) -> Self {
        self.limits.triples = Some(triples);
        self
    }

    /// Fails when a run takes longer than this. [`Inference::why`] and [`Inference::explain`] keep to it too.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// Counts the timeout from this moment, rather than from the start of each call.
    pub fn with_start_time(mut self, start: Instant) -> Self {
        self.limits.start = Some(start);
        self
    }

    /// Fails soon after the token is cancelled.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.limits.cancellation = token;
        self
    }

    /// Sets the value of `NOW()` to an `xsd:dateTime`. It is otherwise the time at which a run starts.
    pub fn with_now(mut self, date_time: &str) -> Result<Self> {
        self.now = Some(crate::algebra::parse_now(date_time)?);
        Ok(self)
    }

    /// Leaves the inferred triples with this predicate out of the result. Rules still see them.
    ///
    /// If the rules need only its least or greatest value for each subject, a local run may not derive the others.
    pub fn with_hidden_predicate(mut self, predicate: NamedNode) -> Self {
        self.hidden.predicates.push(predicate);
        self
    }

    /// Fails if the program or a run has one of these warnings. A store or an endpoint then keeps what it had.
    pub fn with_denied_warnings(mut self, denied: DeniedWarnings) -> Self {
        self.denied = denied;
        self
    }

    /// Calls `report` after each query.
    pub fn on_progress(mut self, report: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.on_progress = Some(Arc::new(report));
        self
    }

    /// Turns an optimisation off. This is for our own tests, and is no part of the stable interface.
    #[doc(hidden)]
    pub fn without_optimization(mut self, optimization: Optimization) -> Self {
        self.optimizations.disable(optimization);
        self
    }

    /// Like [`Program::explanation`], for a run that [hides](Self::with_hidden_predicate) what this reasoner does.
    pub fn explanation(&self) -> Result<Explanation> {
        with_stack(|| Explanation::new(&self.program, &self.hidden.predicates))
    }

    /// Runs the rules on a graph in memory.
    pub fn infer(&self, mut graph: Graph) -> Result<Inference> {
        let Derivation {
            input_end,
            hidden,
            statistics,
        } = self.add_inferred(&mut graph)?;
        Ok(Inference {
            graph,
            input_end,
            hidden,
            statistics,
            engine: self.engine,
            optimizations: self.optimizations,
            limits: self.limits.clone(),
        })
    }

    /// Adds the inferred triples to a graph. If the run fails, the graph has the triples that it had.
    ///
    /// ```
    /// use sparule::{Graph, Reasoner, RuleParser};
    ///
    /// let rules = "DATA { <urn:a> <urn:in> <urn:b> . <urn:b> <urn:in> <urn:c> } TRANSITIVE(<urn:in>)";
    /// let (reasoner, mut graph) = (Reasoner::new(&RuleParser::new().parse_str(rules)?.check()?), Graph::new());
    /// assert!(reasoner.clone().with_max_triples(2).infer_in_place(&mut graph).is_err());
    /// assert!(graph.is_empty());
    /// assert_eq!((reasoner.infer_in_place(&mut graph)?.inferred(), graph.len()), (3, 3));
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn infer_in_place(&self, graph: &mut Graph) -> Result<Statistics> {
        let before = graph.triples.tick();
        match self.add_inferred(graph) {
            Ok(derivation) => Ok(derivation.statistics),
            Err(error) => {
                graph.triples.hide(|_| true, before);
                Err(error)
            }
        }
    }

    /// Runs the rules on a store, and puts the inferred triples in one of its graphs.
    ///
    /// The run is one transaction: if it fails, the store is as it was.
    ///
    /// ```
    /// use sparule::oxigraph::io::RdfFormat;
    /// use sparule::oxigraph::model::NamedNode;
    /// use sparule::oxigraph::store::Store;
    /// use sparule::{Graphs, Reasoner, RuleParser};
    ///
    /// let store = Store::new()?;
    /// store.load_from_slice(RdfFormat::Turtle, "<urn:a> <urn:near> <urn:b> .")?;
    /// let program = RuleParser::new().parse_str("SYMMETRIC(<urn:near>)")?.check()?;
    ///
    /// let into = Graphs::new(NamedNode::new("urn:inferred")?);
    /// let statistics = Reasoner::new(&program).infer_in_store(&store, &into)?;
    /// assert_eq!((statistics.inferred(), store.len()?), (1, 2));
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn infer_in_store(&self, store: &Store, graphs: &Graphs) -> Result<Statistics> {
        require_local_functions(&self.program)?;
        graphs.check()?;
        let mut doubts = store::empty_inputs(store, graphs);
        // What the store holds is respelled already, so only the rules' own literals can tell.
        doubts.extend(respelled_in_store(&self.program, &Graph::new()));
        self.supervise(|stop| {
            let (program, mut backend) =
                self.open_store(store, graphs, &store::unique_labels(), stop)?;
            for graph in program.rules_as_data() {
                backend.add_input(graph);
            }
            let mut statistics = self.derive_locally(&program, &mut backend, &BTreeSet::new())?;
            statistics.warnings.extend(doubts);
            self.denied.check(&statistics.warnings)?;
            backend.commit(&self.hidden)?;
            Ok(statistics)
        })
    }

    /// Runs the rules on a SPARQL service, and puts the inferred triples in one of its graphs.
    ///
    /// No data passes through this process. The output graph gets the whole result in one request.
    /// Scratch graphs are dropped whatever happens; if that fails, a diagnostic names them.
    ///
    /// ```no_run
    /// use sparule::oxigraph::model::NamedNode;
    /// use sparule::{Endpoint, Graphs, Reasoner, RuleParser};
    ///
    /// let program = RuleParser::new().parse_file("rules.srl")?.check()?;
    /// let graphs = Graphs::new(NamedNode::new("urn:inferred")?).with_input(NamedNode::new("urn:data")?);
    /// Reasoner::new(&program).infer_on_endpoint(&Endpoint::new("http://localhost:3030/db")?, &graphs)?;
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "endpoint")]
    pub fn infer_on_endpoint(&self, endpoint: &Endpoint, graphs: &Graphs) -> Result<Statistics> {
        // A verification must see the same `NOW()` as the store.
        let reasoner = self.pinned();
        reasoner.supervise(|stop| {
            reasoner.endpoint_run(endpoint, graphs, stop).over_http(
                &mut |backend| reasoner.derive_whole(&self.program, backend),
                &|copies, store| reasoner.verify(copies, store, stop),
            )
        })
    }

    /// Infers from a copy of a store's input, and fails unless that gives the store's result.
    #[cfg(feature = "endpoint")]
    fn verify(
        &self,
        copies: Copies,
        store: &mut dyn Backend,
        stop: &CancellationToken,
    ) -> Result<()> {
        require_local_functions(&self.program)?;
        let functions = &self.program.context.functions;
        let mut graph = copies.input;
        let input_end = graph.triples.tick();
        let mut quiet = self.clone();
        quiet.on_progress = None;
        quiet.derive_whole(
            &self.program,
            &mut MemoryBackend::new(&mut graph, input_end, functions, stop),
        )?;
        let Some(difference) = Difference::between(&graph, &copies.result) else {
            return Ok(());
        };
        let mut local = MemoryBackend::new(&mut graph, input_end, functions, stop);
        Err(difference.explain(&self.program, &mut local, store)?.into())
    }

    /// The requests that [`infer_on_endpoint`](Self::infer_on_endpoint) would send if every step
    /// that repeats ran two rounds. Nothing is sent.
    #[cfg(feature = "endpoint")]
    pub fn dry_run(&self, endpoint: &Endpoint, graphs: &Graphs) -> Result<String> {
        self.supervise(|stop| {
            self.endpoint_run(endpoint, graphs, stop)
                .dry(&mut |backend| self.derive_whole(&self.program, backend))
        })
    }

    /// Runs the rules on a table in DuckDB or Spark, and makes another table of the inferred triples.
    ///
    /// Only counts and predicates come back from the engine. The input is never changed, the output appears whole or
    /// not at all, and scratch tables are dropped whatever happens.
    pub fn infer_on_sql(&self, engine: &dyn SqlEngine, tables: &SqlTables) -> Result<Statistics> {
        self.supervise(|stop| {
            self.sql_run(tables, stop).on(engine, &mut |backend| {
                self.derive_locally(&self.program, backend, &BTreeSet::new())
            })
        })
    }

    /// The statements that [`infer_on_sql`](Self::infer_on_sql) would send if every step that repeats ran two rounds.
    ///
    /// ```
    /// use sparule::sql::{SqlDialect, SqlTables};
    /// use sparule::{Reasoner, RuleParser};
    ///
    /// let program = RuleParser::new().parse_str("SYMMETRIC(<urn:near>)")?.check()?;
    /// let tables = SqlTables::new(["triples"], ["inferred"]);
    /// let sql = Reasoner::new(&program).dry_run_on_sql(SqlDialect::DuckDb, &tables)?;
    /// assert!(sql.contains(r#"CREATE TABLE "inferred""#));
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn dry_run_on_sql(&self, dialect: SqlDialect, tables: &SqlTables) -> Result<String> {
        self.supervise(|stop| {
            self.sql_run(tables, stop).dry(dialect, &mut |backend| {
                self.derive_locally(&self.program, backend, &BTreeSet::new())
            })
        })
    }

    fn sql_run<'a>(&'a self, tables: &'a SqlTables, stop: &'a CancellationToken) -> SqlRun<'a> {
        SqlRun {
            program: &self.program,
            tables,
            hidden: &self.hidden,
            denied: &self.denied,
            stop,
        }
    }

    /// Fetches from a SPARQL service the triples that can change what the rules infer, for [`infer`](Self::infer).
    /// Also returns warnings.
    ///
    /// It reads the `input` graphs or, given none, the default graph, and needs no write access. The
    /// download is checked against a count.
    ///
    /// ```no_run
    /// use sparule::{Endpoint, Reasoner, RuleParser};
    ///
    /// let reasoner = Reasoner::new(&RuleParser::new().parse_file("rules.srl")?.check()?);
    /// let (graph, _warnings) = reasoner.pull(&Endpoint::new("https://example.org/sparql")?, &[])?;
    /// let inference = reasoner.infer(graph)?;
    /// # Ok::<_, sparule::Error>(())
    /// ```
    #[cfg(feature = "endpoint")]
    pub fn pull(
        &self,
        endpoint: &Endpoint,
        input: &[NamedNode],
    ) -> Result<(Graph, Vec<Diagnostic>)> {
        self.pull_for(&self.program.rules, endpoint, input)
    }

    #[cfg(feature = "endpoint")]
    pub(super) fn pull_for(
        &self,
        rules: &[Rule],
        endpoint: &Endpoint,
        input: &[NamedNode],
    ) -> Result<(Graph, Vec<Diagnostic>)> {
        let prefixes = &self.program.context.names.prefixes;
        let (graph, warnings) = self
            .supervise(|stop| pull(rules, prefixes, endpoint, input, stop, self.limits.timeout))?;
        self.denied.check(&warnings)?;
        Ok((graph, warnings))
    }

    /// Answers a question, deriving only what it can depend on.
    ///
    /// A goal gives each distinct solution once or, if it has no variables, a boolean.
    ///
    /// ```
    /// use sparule::oxigraph::sparql::QueryResults;
    /// use sparule::{Graph, Question, Reasoner, RuleParser};
    ///
    /// let rules = "PREFIX : <http://example.org/> DATA { :a :in :b . :b :in :c } TRANSITIVE(:in)";
    /// let program = RuleParser::new().parse_str(rules)?.check()?;
    /// let graph = Graph::new();
    /// let question = Question::goal(&program.vocabulary(&graph), ":a :in ?place")?;
    /// let answer = Reasoner::new(&program).query(graph, &question)?;
    /// let QueryResults::Solutions(solutions) = answer else { unreachable!() };
    /// assert_eq!(solutions.count(), 2);
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn query(&self, graph: Graph, question: &Question) -> Result<QueryResults<'static>> {
        let (results, _) = self.query_with_warnings(graph, question)?;
        Ok(results)
    }

    /// Like [`query`](Self::query), and also returns what the run behind the answer found doubtful.
    pub fn query_with_warnings(
        &self,
        graph: Graph,
        question: &Question,
    ) -> Result<(QueryResults<'static>, Vec<Diagnostic>)> {
        let doubts = question.check_graphs(&graph)?;
        self.denied.check(&doubts)?;
        let mut inference = self.pinned().for_goals(question.goals()).infer(graph)?;
        let results = inference.query(question)?;
        Ok((results, [inference.statistics.warnings, doubts].concat()))
    }

    /// Like [`Inference::why`](crate::Inference::why), but derives only what the triple can depend on.
    ///
    /// ```
    /// use sparule::{Graph, Reasoner, RuleParser};
    ///
    /// let rules = "PREFIX : <http://example.org/> DATA { :a :in :b . :b :in :c } TRANSITIVE(:in)";
    /// let (program, graph) = (RuleParser::new().parse_str(rules)?.check()?, Graph::new());
    /// let triple = program.vocabulary(&graph).parse_triple(":a :in :c")?;
    /// assert!(Reasoner::new(&program).why(graph, &triple)?.holds());
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn why(&self, mut graph: Graph, triple: &Triple) -> Result<Proof> {
        let reasoner = self.pinned();
        let program = &self.program;
        // A proof needs less than the account of a failure does, so it is tried first where a second run is cheap.
        // That run must also give blank nodes the labels that a first would.
        let goal = vec![goal_of_proof(triple)];
        let can_run_twice = program.rules_as_data().next().is_none()
            && !program.rules.iter().any(Rule::makes_blank_nodes);
        if can_run_twice && magic_sets(program, &goal).is_some() {
            let mut inference = reasoner.clone().for_goals(goal).infer(graph)?;
            if inference.graph.contains(triple) {
                return inference.why(triple);
            }
            graph = inference.into_input();
        }
        reasoner
            .for_goals(goals_of_failure(program, triple))
            .infer(graph)?
            .why(triple)
    }

    /// A copy whose runs share one value of `NOW()`, and one timeout.
    pub(super) fn pinned(&self) -> Self {
        let mut pinned = self.clone();
        pinned.now = Some(self.now());
        pinned.limits.start.get_or_insert_with(Instant::now);
        pinned
    }

    pub(super) fn for_goals(mut self, goals: Vec<Goal>) -> Self {
        self.goals = Some(goals);
        // The demands of magic sets are helper triples.
        self.hidden.helpers = true;
        self
    }

    pub(super) fn now(&self) -> Literal {
        self.now.clone().unwrap_or_else(|| DateTime::now().into())
    }

    /// Gives `NOW()` a value, unless it has one.
    pub(super) fn or_now(mut self, now: &Literal) -> Self {
        self.now.get_or_insert_with(|| now.clone());
        self
    }

    pub(super) fn engine(&self) -> Engine {
        self.engine
    }

    pub(super) fn denied(&self) -> &DeniedWarnings {
        &self.denied
    }

    /// Like [`derive_in`](Self::derive_in), without the triples that have a hidden predicate.
    pub(super) fn add_inferred(&self, graph: &mut Graph) -> Result<Derivation> {
        let (input_end, statistics) = self.derive_in(graph)?;
        Ok(Derivation {
            input_end,
            hidden: self.hide_in(graph, input_end),
            statistics,
        })
    }

    /// Adds all that the rules derive to a graph. Also returns the first epoch after the input.
    fn derive_in(&self, graph: &mut Graph) -> Result<(Epoch, Statistics)> {
        let doubts = self.complete_input(graph)?;
        let input_end = graph.triples.tick();
        let documents = graph.documents.clone();
        let mut statistics = self.supervise(|stop| match self.engine {
            Engine::Memory => {
                let mut backend =
                    MemoryBackend::new(graph, input_end, &self.program.context.functions, stop)
                        .with_optimizations(self.optimizations);
                self.derive_locally(&self.program, &mut backend, &documents)
            }
            Engine::Store => store::through_store(graph, stop, |store, graphs, labels| {
                let (program, mut backend) = self.open_store(store, graphs, labels, stop)?;
                let statistics = self.derive_locally(&program, &mut backend, &documents)?;
                backend.commit(&Hidden::default())?;
                Ok(statistics)
            }),
        })?;
        statistics.warnings.extend(doubts);
        self.denied.check(&statistics.warnings)?;
        Ok((input_end, statistics))
    }

    /// Adds the rules that are data too, and returns what is doubtful about the input.
    pub(super) fn complete_input(&self, graph: &mut Graph) -> Result<Vec<Diagnostic>> {
        require_local_functions(&self.program)?;
        let mut doubts = Vec::from_iter(unused_in(&self.program, graph));
        doubts.extend(check_named_graphs(graph, self.program.graphs_read())?);
        if self.engine == Engine::Store {
            doubts.extend(respelled_in_store(&self.program, graph));
        }
        for rules_graph in self.program.rules_as_data() {
            add_graph(graph, rules_graph)?;
        }
        let shapes = self.program.context.shapes.iter();
        let missing_axioms = shapes.filter_map(|shapes| shapes.missing_axioms(graph));
        Ok(missing_axioms.chain(doubts).collect())
    }

    /// Its options, for keeping a result current.
    pub(super) fn settings(&self) -> Result<Settings> {
        if self.engine != Engine::Memory {
            return Err(Error::usage(
                "only the memory engine can keep inferences current",
            ));
        }
        Ok(Settings {
            program: Arc::clone(&self.program),
            limits: self.limits.clone(),
            optimizations: self.optimizations,
            now: self.now(),
            hidden: self.hidden.clone(),
            denied: self.denied.clone(),
            on_progress: self.on_progress.clone(),
        })
    }

    /// A reasoner that derives again, by another form of the same rules, what is being kept current.
    pub(super) fn of_settings(settings: &Settings, program: &Arc<Checked>) -> Self {
        Self {
            limits: settings.limits.clone(),
            optimizations: settings.optimizations,
            now: Some(settings.now.clone()),
            hidden: settings.hidden.clone(),
            ..Self::new(&Program(Arc::clone(program)))
        }
    }

    /// Takes the inferred triples with a hidden predicate out of a graph, and returns their whole relations.
    fn hide_in(&self, graph: &mut Graph, input_end: Epoch) -> Vec<Relation> {
        let is_hidden = |predicate| {
            self.hidden
                .contains(graph.terms.text(predicate).trim_matches(['<', '>']))
        };
        graph.triples.hide(is_hidden, input_end)
    }

    /// Also gives the program as a store must run it: where `01` matches `1`, more rules depend on one another.
    fn open_store<'a>(
        &'a self,
        store: &'a Store,
        graphs: &Graphs,
        labels: &str,
        stop: &'a CancellationToken,
    ) -> Result<(Arc<Checked>, StoreBackend<'a>)> {
        let program = self
            .program
            .respelled(as_stored)?
            .map_or_else(|| Arc::clone(&self.program), Arc::new);
        let layout = graphs.layout(program.templates());
        let backend = StoreBackend::open(
            store,
            graphs,
            layout,
            &self.program.context.functions,
            labels,
            stop,
        )?;
        Ok((program, backend))
    }

    #[cfg(feature = "endpoint")]
    pub(super) fn endpoint_run<'a>(
        &'a self,
        endpoint: &'a Endpoint,
        graphs: &'a Graphs,
        stop: &'a CancellationToken,
    ) -> EndpointRun<'a> {
        EndpointRun {
            program: &self.program,
            endpoint,
            graphs,
            hidden: &self.hidden,
            denied: &self.denied,
            limits: &self.limits,
            stop,
        }
    }

    /// Gives `work` a deep stack, and a token that the caller's or the timeout cancels.
    pub(super) fn supervise<T>(
        &self,
        work: impl FnOnce(&CancellationToken) -> Result<T>,
    ) -> Result<T> {
        with_stack(|| self.limits.watch(work))
    }

    /// Derives hidden triples in full too. A server gets the rules as they are written, and a check must give the same.
    #[cfg(feature = "endpoint")]
    pub(super) fn derive_whole(
        &self,
        program: &Arc<Checked>,
        backend: &mut dyn Backend,
    ) -> Result<Statistics> {
        self.derive(program, backend, &BTreeSet::new(), &[])
    }

    fn derive_locally(
        &self,
        program: &Arc<Checked>,
        backend: &mut dyn Backend,
        documents: &BTreeSet<String>,
    ) -> Result<Statistics> {
        self.derive(program, backend, documents, &self.hidden.predicates)
    }

    /// Runs a program on any backend. `documents` are the IRIs of those that the input was read from.
    fn derive(
        &self,
        program: &Arc<Checked>,
        backend: &mut dyn Backend,
        documents: &BTreeSet<String>,
        unseen: &[NamedNode],
    ) -> Result<Statistics> {
        self.denied.check(&self.program.warnings)?;
        let options = RunOptions {
            goals: self.goals.as_deref(),
            unseen,
            optimizations: &self.optimizations,
            limits: &self.limits,
            now: self.now(),
            on_progress: self.on_progress.as_deref(),
        };
        let mut statistics = run_program(backend, program, options)?;
        statistics
            .warnings
            .extend(inconsistencies(backend, program)?);
        statistics
            .warnings
            .extend(unread_imports(backend, program, documents)?);
        Ok(statistics)
    }
}

/// Refuses a rule that calls a function which was only declared.
fn require_local_functions(program: &Checked) -> Result<()> {
    for rule in &program.rules {
        for function in rule.calls() {
            if let Function::Custom(name) = function
                && !is_known_function(name)
                && program.context.functions.get(name).is_none()
            {
                let error = Diagnostic::new(
                    Code::UnknownFunction,
                    format!("the function {name} exists on another store only"),
                );
                return Err(error
                    .at(rule.heading())
                    .advise(help!["run the rules there, with ", Setting::Endpoint])
                    .into());
            }
        }
    }
    Ok(())
}

impl fmt::Debug for Reasoner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reasoner")
            .field("engine", &self.engine)
            .finish_non_exhaustive()
    }
}
