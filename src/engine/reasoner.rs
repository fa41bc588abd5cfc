use super::backend::Backend;
use super::driver;
use super::inference::Inference;
use super::losses::Inquiry;
use super::memory::MemoryBackend;
use super::meter::{Bounds, Meter};
use super::statistics::{Progress, Statistics};
use super::store::{self, StoreBackend};
use crate::analysis::Program;
use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::graph::Graph;
use crate::limits::with_stack;
use crate::rdf::add_graph;
use crate::sparql::{Graphs, check_translatable};
use crate::value::is_cast;
use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::CancellationToken;
use oxigraph::store::Store;
use oxsdatatypes::DateTime;
use spargebra::algebra::Function;
use spargebra::term::TriplePattern;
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
    /// If given, only the steps run that can affect what these match.
    pub(crate) wanted: Option<Vec<TriplePattern>>,
    engine: Engine,
    pub(crate) bounds: Bounds,
    pub(crate) now: Option<Literal>,
    pub(super) hidden: Vec<NamedNode>,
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
            hidden: program.0.helper_predicates(),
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
        self.now = Some(crate::sparql::parse_now(date_time)?);
        Ok(self)
    }

    /// Leaves the inferred triples with this predicate out of the result. Rules still see them.
    pub fn with_hidden_predicate(mut self, predicate: NamedNode) -> Self {
        self.hidden.push(predicate);
        self
    }

    /// Calls `report` after each query.
    pub fn on_progress(mut self, report: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.on_progress = Some(Arc::new(report));
        self
    }

    /// Runs the rules on a graph in memory.
    pub fn infer(&self, mut graph: Graph) -> Result<Inference> {
        self.require_local_functions()?;
        if let Some(own) = self.program.0.own_data() {
            add_graph(&mut graph, own)?;
        }
        let doubt = self.program.0.shapes.as_ref().and_then(|shapes| shapes.missing_axioms(&graph));
        let start = graph.triples.tick();
        let functions = &self.program.0.functions;
        let mut statistics = self.supervise(|stop| match self.engine {
            Engine::Memory => {
                self.drive(&self.program, &mut MemoryBackend::new(&mut graph, start, functions, stop), stop)
            }
            Engine::Store => store::through_store(&mut graph, stop, |store, graphs, labels| {
                self.on_store(store, graphs, labels, None, &[], stop)
            }),
        })?;
        statistics.warnings.extend(doubt);
        let hidden = graph.triples.hide(self.hidden.iter().filter_map(|predicate| graph.terms.find(predicate)), start);
        Ok(Inference { graph, start, hidden, statistics, engine: self.engine, bounds: self.bounds.clone() })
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
            self.on_store(store, graphs, &store::unique_labels(), self.program.0.own_data(), &self.hidden, stop)
        })?;
        statistics.warnings.extend(store::empty_inputs(store, graphs));
        Ok(statistics)
    }

    fn on_store(
        &self,
        store: &Store,
        graphs: &Graphs,
        labels: &str,
        own_data: Option<&Graph>,
        hidden: &[NamedNode],
        stop: &CancellationToken,
    ) -> Result<Statistics> {
        // Where `01` matches `1`, more rules depend on one another.
        let program = self.program.respelled(store::as_stored)?;
        let mut backend =
            StoreBackend::open(store, graphs, graphs.layout(&program.0.rules), &program.0.functions, labels, stop)?;
        own_data.inspect(|graph| backend.add_input(graph));
        let statistics = self.drive(&program, &mut backend, stop)?;
        backend.commit(hidden)?;
        Ok(statistics)
    }

    pub(super) fn supervise<T>(&self, work: impl FnOnce(&CancellationToken) -> Result<T>) -> Result<T> {
        with_stack(|| {
            check_translatable(&self.program.0.rules)?;
            self.bounds.watch(work)
        })
    }

    pub(super) fn drive(
        &self,
        program: &Program,
        backend: &mut impl Backend,
        stop: &CancellationToken,
    ) -> Result<Statistics> {
        let now = self.now();
        let some_steps = self.wanted.as_ref().map(|patterns| program.0.steps_for(patterns));
        let steps = some_steps.as_ref().unwrap_or(&program.0.steps);
        let mut meter = Meter::new(&program.0, steps, &self.bounds, stop, self.on_progress.as_deref());
        driver::run(backend, &program.0, steps, &now, &mut meter)?;

        let mut losses = Report::default();
        for (rule, counts) in program.0.rules.iter().zip(&meter.counts) {
            if counts.has_errors && !rule.is_built_in() {
                losses.extend(Inquiry { backend, rule, now: &now }.warnings()?);
            }
        }
        let mut statistics = Statistics::new(program, now, meter.counts, meter.runs);
        statistics.warnings.extend(losses.finish()?);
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
