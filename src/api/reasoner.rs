use super::inference::Inference;
use crate::algebra::Function;
use crate::analysis::Program;
use crate::backend::{Hidden, MemoryBackend, StoreBackend, store};
use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::dialect::Graphs;
use crate::engine::{Backend, Bounds, Meter, Progress, Statistics, fixpoint as driver};
use crate::frontend::{Inquiry, check_translatable};
use crate::graph::{Epoch, Graph, Relation};
use crate::inspect::findings;
use crate::limits::with_stack;
use crate::optimize::{Goal, Narrowed};
use crate::rdf::add_graph;
use crate::value::is_cast;
use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::CancellationToken;
use oxigraph::store::Store;
use oxsdatatypes::DateTime;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What evaluates the queries when the input is a [`Graph`].
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Engine {
    /// Joins on integer ids, on the threads of the current rayon pool. Literals stay as written.
    #[default]
    Memory,
    /// An Oxigraph `Store` and its SPARQL evaluator. It keeps one spelling of each number or date.
    Store,
}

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
    pub(crate) program: Program,
    /// If given, only what can affect these is derived.
    wanted: Option<Vec<Goal>>,
    engine: Engine,
    pub(crate) bounds: Bounds,
    pub(crate) now: Option<Literal>,
    pub(crate) hidden: Hidden,
    on_progress: Option<ProgressHook>,
}

type ProgressHook = Arc<dyn Fn(&Progress) + Send + Sync>;

impl Reasoner {
    /// A reasoner whose only limits are those on rules that compute values from their own results.
    pub fn new(program: &Program) -> Self {
        Self {
            program: program.clone(),
            wanted: None,
            engine: Engine::default(),
            bounds: Bounds::default(),
            now: None,
            hidden: Hidden { predicates: Vec::new(), helpers: program.0.has_helpers() },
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
        self.bounds.rounds = Some(rounds);
        self
    }

    /// Fails when more triples than this are inferred.
    pub fn with_max_triples(mut self, triples: u64) -> Self {
        self.bounds.triples = Some(triples);
        self
    }

    /// Fails when a run takes longer than this. [`Inference::why`] and [`Inference::explain`] keep to it too.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.bounds.timeout = Some(timeout);
        self
    }

    /// Counts the timeout from this moment, rather than from the start of each call.
    pub fn with_start_time(mut self, start: Instant) -> Self {
        self.bounds.start = Some(start);
        self
    }

    /// Fails soon after the token is cancelled.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.bounds.cancellation = token;
        self
    }

    /// Sets the value of `NOW()` to an `xsd:dateTime`. It is otherwise the time at which a run starts.
    pub fn with_now(mut self, date_time: &str) -> Result<Self> {
        self.now = Some(crate::algebra::parse_now(date_time)?);
        Ok(self)
    }

    /// Leaves the inferred triples with this predicate out of the result. Rules still see them.
    pub fn with_hidden_predicate(mut self, predicate: NamedNode) -> Self {
        self.hidden.predicates.push(predicate);
        self
    }

    /// Calls `report` after each query.
    pub fn on_progress(mut self, report: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.on_progress = Some(Arc::new(report));
        self
    }

    pub(crate) fn wanting(mut self, goals: Vec<Goal>) -> Self {
        self.wanted = Some(goals);
        self.hidden.helpers = true;
        self
    }

    /// Runs the rules on a graph in memory.
    pub fn infer(&self, mut graph: Graph) -> Result<Inference> {
        let (start, hidden, statistics) = self.close(&mut graph)?;
        Ok(Inference { graph, start, hidden, statistics, engine: self.engine, bounds: self.bounds.clone() })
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
        let (_, _, statistics) = self.close(graph).inspect_err(|_| _ = graph.triples.hide(|_| true, before))?;
        Ok(statistics)
    }

    /// Also gives the first epoch after the input, and the hidden relations.
    fn close(&self, graph: &mut Graph) -> Result<(Epoch, Vec<Relation>, Statistics)> {
        self.require_local_functions()?;
        let unused = self.program.0.unused_in(graph);
        for own in self.program.0.own_data() {
            add_graph(graph, own)?;
        }
        let doubts: Vec<_> = self.program.0.shapes.iter().filter_map(|shapes| shapes.missing_axioms(graph)).collect();
        let (start, documents) = (graph.triples.tick(), graph.documents.clone());
        let functions = &self.program.0.functions;
        let mut statistics = self.supervise(|stop| match self.engine {
            Engine::Memory => {
                let mut backend = MemoryBackend::new(graph, start, functions, stop);
                self.drive(&self.program, &mut backend, &documents, stop)
            }
            Engine::Store => store::through_store(graph, stop, |store, graphs, labels| {
                let (program, mut backend) = self.open(store, graphs, labels, stop)?;
                let statistics = self.drive(&program, &mut backend, &documents, stop)?;
                backend.commit(&Hidden::default()).map(|()| statistics)
            }),
        })?;
        statistics.warnings.extend(doubts);
        statistics.warnings.extend(unused);
        let is_hidden = |predicate| self.hidden.contains(graph.terms.text(predicate).trim_matches(['<', '>']));
        let hidden = graph.triples.hide(is_hidden, start);
        Ok((start, hidden, statistics))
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
        self.require_local_functions()?;
        graphs.check()?;
        let mut statistics = self.supervise(|stop| {
            let (program, mut backend) = self.open(store, graphs, &store::unique_labels(), stop)?;
            self.program.0.own_data().for_each(|graph| backend.add_input(graph));
            let statistics = self.drive(&program, &mut backend, &BTreeSet::new(), stop)?;
            backend.commit(&self.hidden).map(|()| statistics)
        })?;
        statistics.warnings.extend(store::empty_inputs(store, graphs));
        Ok(statistics)
    }

    /// Also gives the program as a store must run it: where `01` matches `1`, more rules depend on one another.
    fn open<'a>(
        &'a self,
        store: &'a Store,
        graphs: &Graphs,
        labels: &str,
        stop: &'a CancellationToken,
    ) -> Result<(Program, StoreBackend<'a>)> {
        let program = self.program.respelled(store::as_stored)?;
        let layout = graphs.layout(&program.0.rules);
        Ok((program, StoreBackend::open(store, graphs, layout, &self.program.0.functions, labels, stop)?))
    }

    pub(crate) fn supervise<T>(&self, work: impl FnOnce(&CancellationToken) -> Result<T>) -> Result<T> {
        with_stack(|| {
            check_translatable(&self.program.0.rules)?;
            self.bounds.watch(work)
        })
    }

    /// `documents` are the IRIs of those that the input was read from.
    pub(crate) fn drive(
        &self,
        program: &Program,
        backend: &mut impl Backend,
        documents: &BTreeSet<String>,
        stop: &CancellationToken,
    ) -> Result<Statistics> {
        let now = self.now();
        let narrowed = self.wanted.as_ref().and_then(|goals| program.0.narrowed(goals));
        let running = &narrowed.as_ref().map_or(program, |narrowed| &narrowed.program).0;
        let some_steps = self.wanted.as_ref().filter(|_| narrowed.is_none()).map(|goals| {
            running.steps_for(&Vec::from_iter(goals.iter().flat_map(|goal| goal.patterns.iter().cloned())))
        });
        let steps = some_steps.as_ref().unwrap_or(&running.steps);
        let mut meter = Meter::new(running, steps, &self.bounds, stop, self.on_progress.as_deref());
        driver::run(backend, running, steps, &now, &mut meter)?;
        if let Some(Narrowed { origins, .. }) = &narrowed {
            meter.credit(origins, program.0.rules.len());
        }

        let mut losses = Report::default();
        for (rule, counts) in program.0.rules.iter().zip(&meter.counts) {
            if counts.has_errors && !rule.is_built_in() {
                losses.extend(Inquiry { backend, rule, now: &now }.warnings()?);
            }
        }
        let mut statistics = Statistics::new(program, now, meter.counts, meter.runs);
        statistics.warnings.extend(losses.finish()?);
        statistics.warnings.extend(findings::inconsistencies(backend, &program.0)?);
        statistics.warnings.extend(findings::imports(backend, &program.0, documents)?);
        Ok(statistics)
    }

    pub(crate) fn now(&self) -> Literal {
        self.now.clone().unwrap_or_else(|| DateTime::now().into())
    }

    fn require_local_functions(&self) -> Result<()> {
        let program = &self.program.0;
        for rule in &program.rules {
            for function in rule.calls() {
                if let Function::Custom(name) = function
                    && !is_cast(name)
                    && program.functions.get(name).is_none()
                {
                    let error = Diagnostic::new(
                        Code::UnknownFunction,
                        format!("the function {name} exists on another store only"),
                    );
                    return Err(error
                        .at(rule.heading())
                        .advise("run the rules there, with `Reasoner::infer_on_endpoint`")
                        .into());
                }
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Reasoner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reasoner").field("engine", &self.engine).finish_non_exhaustive()
    }
}
