//! Validates graphs against [`Shapes`].

use super::inference::QUERY_LABEL;
use super::reasoner::{Derivation, Reasoner};
use super::shapes::Shapes;
use crate::analysis::Checked;
use crate::backend::MemoryBackend;
use crate::diagnostic::{Code, DeniedWarnings, Diagnostic, Result, Setting, help};
use crate::engine::{Backend, Limits, RunOptions, run_program};
use crate::eval::Solver;
use crate::graph::Graph;
use crate::inspect::Proofs;
use crate::switches::Optimizations;
use crate::text::{Prefixes, WELL_KNOWN};
use crate::validate::{
    Embedding, Findings, LocalData, Report, Search, Severity, ValidationResult, results,
};
use std::sync::Arc;
#[cfg(feature = "endpoint")]
use {
    crate::backend::Endpoint, crate::dialect::Graphs, crate::validate::RemoteValidation,
    oxigraph::model::NamedNode,
};

/// A run on an endpoint must have an output graph. A validation leaves this one empty.
#[cfg(feature = "endpoint")]
const NO_OUTPUT: &str = "urn:sparule:scratch:no-output";

/// Runs the rules of some [`Shapes`], if they have any to run, and then their constraints.
///
/// ```
/// use sparule::shacl::{ShapesParser, Validator};
/// use sparule::{DataParser, Graph};
///
/// let shapes = ShapesParser::new().parse_str(
///     "PREFIX sh: <http://www.w3.org/ns/shacl#>
///      [] sh:targetSubjectsOf <urn:age> ; sh:property [ sh:path <urn:age> ; sh:maxInclusive 120 ] .",
/// )?;
/// let mut graph = Graph::new();
/// DataParser::new().load_reader(&mut graph, "data", "<urn:a> <urn:age> 130 .".as_bytes())?;
///
/// let report = Validator::new(&shapes).validate(&mut graph)?;
/// assert!(!report.conforms());
/// assert_eq!(report.results()[0].focus_node().to_string(), "<urn:a>");
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Validator {
    shapes: Shapes,
    reasoner: Reasoner,
    fails_on: Severity,
    adds_shapes: bool,
    shares_labels: bool,
    proves: bool,
}

impl Validator {
    /// A validator for which a violation, a warning or an info keeps the data from conforming.
    pub fn new(shapes: &Shapes) -> Self {
        Self {
            shapes: shapes.clone(),
            reasoner: Reasoner::new(shapes.program()),
            fails_on: Severity::Info,
            adds_shapes: false,
            shares_labels: false,
            proves: false,
        }
    }

    /// Sets the least severity that keeps the data from conforming. Lesser results are still reported.
    pub fn failing_on(mut self, severity: Severity) -> Self {
        self.fails_on = severity;
        self
    }

    /// Adds the triples of the shapes to the data, as an ontology with shapes needs.
    pub fn with_shapes_as_data(mut self) -> Self {
        self.adds_shapes = true;
        self
    }

    /// Takes a blank node of the shapes for the node of the data that has the same label.
    ///
    /// Otherwise the two graphs share only the blank nodes of the files that both were read from.
    pub fn with_shared_labels(mut self) -> Self {
        self.shares_labels = true;
        self
    }

    /// Also finds a proof of each inferred value that a result complains of, for [`Report::to_html`].
    ///
    /// The rules must run on the default engine. On an endpoint, no value is known to be inferred.
    pub fn with_proofs(mut self) -> Self {
        self.proves = true;
        self
    }

    /// Sets the options of the reasoner that runs the rules. Its timeout, its cancellation token, its denied
    /// warnings and its value of `NOW()` hold for the constraints too.
    pub fn with_reasoner(mut self, configure: impl FnOnce(Reasoner) -> Reasoner) -> Self {
        self.reasoner = configure(self.reasoner);
        self
    }

    /// The graph holds the inferred triples during the call. Afterwards it has the triples that it had.
    pub fn validate(&self, graph: &mut Graph) -> Result<Report> {
        let start = graph.triples.tick();
        let report = self.validate_and_extend(graph);
        graph.triples.forget_since(start);
        report
    }

    fn validate_and_extend(&self, graph: &mut Graph) -> Result<Report> {
        let shapes = &self.shapes.0;
        let reasoner = self.reasoner.pinned();
        reasoner.denied().check(&shapes.warnings)?;
        let embedding = if self.shares_labels || self.adds_shapes && graph.is_empty() {
            Embedding::by_labels(&shapes.plan.graph)
        } else {
            Embedding::by_files(&shapes.plan.graph, graph)
        };
        if self.adds_shapes {
            embedding.add_shapes(graph)?;
        }
        let mut warnings = Vec::from_iter(self.missing_axioms(graph));
        let mut input_end = graph.triples.tick();
        let mut derivation = None;
        if !shapes.program.0.rules.is_empty() {
            let undenied = reasoner
                .clone()
                .with_denied_warnings(DeniedWarnings::default());
            let derived = derivation.insert(undenied.add_inferred(graph)?);
            input_end = derived.input_end;
            let doubts = derived.statistics.warnings.iter();
            // Here it is usual for the data to hold shapes.
            let doubts = doubts.filter(|warning| warning.code() != Code::RulesInData.id());
            warnings.extend(doubts.cloned());
        }

        embedding.add_helpers(&shapes.plan, graph);
        let prefixes = self.prefixes(graph);
        let plan = &shapes.plan;
        let mut report = reasoner.supervise(|stop| {
            graph.triples.tick();
            let functions = &plan.helpers.context.functions;
            run_helpers(
                &mut MemoryBackend::new(graph, input_end, functions, stop),
                &plan.helpers,
                &reasoner,
            )?;
            let data = &mut LocalData {
                plan,
                graph,
                input_end,
                now: reasoner.now(),
                stop,
            };
            let findings = Search { plan, data }.run()?;
            let results = results(plan, Some(data), &findings, &embedding, &prefixes);
            self.report(results, &findings, prefixes, warnings)
        })?;
        if let Some(derivation) = derivation.filter(|_| self.proves) {
            let proofs = prove_inferred_values(&report, graph, derivation, &reasoner)?;
            report.proofs = Some(Arc::new(proofs));
        }
        Ok(report)
    }

    /// Validates the `input` graphs of a SPARQL service or, given none, its default graph. The data stays there.
    ///
    /// It sends only queries, unless rules run first, the shapes are data, or a shape is recursive, large or beyond
    /// what the store can do in one query. Then it needs scratch graphs, which are dropped whatever happens.
    /// Each answer is checked against a count.
    #[cfg(feature = "endpoint")]
    pub fn validate_on_endpoint(&self, endpoint: &Endpoint, input: &[NamedNode]) -> Result<Report> {
        let shapes = &self.shapes.0;
        let plan = &shapes.plan;
        self.reasoner.denied().check(&shapes.warnings)?;
        let reasoner = self
            .reasoner
            .pinned()
            .with_denied_warnings(DeniedWarnings::default());
        let mut additions = Graph::new();
        let embedding = Embedding::by_files(&plan.graph, &additions);
        if self.adds_shapes {
            embedding.add_shapes(&mut additions)?;
        }
        embedding.add_helpers(plan, &mut additions);

        let graphs = input.iter().cloned().fold(
            Graphs::new(NamedNode::new_unchecked(NO_OUTPUT)),
            Graphs::with_input,
        );
        let (findings, warnings) = reasoner.supervise(|stop| {
            let run = reasoner.endpoint_run(endpoint, &graphs, stop);
            let validation = RemoteValidation {
                plan,
                run,
                additions: &additions,
                now: reasoner.now(),
            };
            validation.run(&mut |backend, helpers| {
                let statistics = reasoner.derive_whole(&shapes.program.0, backend)?;
                let helpers = Checked::new(helpers.to_vec(), None, plan.helpers.context.clone())?;
                run_helpers(backend, &Arc::new(helpers), &reasoner)?;
                Ok(statistics)
            })
        })?;
        let prefixes = self.prefixes(&additions);
        let results = results(plan, None, &findings, &embedding, &prefixes);
        self.report(results, &findings, prefixes, warnings)
    }

    /// Fetches from a SPARQL service the triples that the rules and the shapes can read, for [`validate`](Self::validate).
    /// It needs no write access. Also returns warnings.
    #[cfg(feature = "endpoint")]
    pub fn pull(
        &self,
        endpoint: &Endpoint,
        input: &[NamedNode],
    ) -> Result<(Graph, Vec<Diagnostic>)> {
        let shapes = &self.shapes.0;
        let readers = [
            &shapes.program.0.rules,
            &shapes.plan.helpers.rules,
            &shapes.plan.queries,
        ];
        self.reasoner
            .pull_for(&readers.map(Vec::as_slice).concat(), endpoint, input)
    }

    fn report(
        &self,
        results: Vec<ValidationResult>,
        findings: &Findings,
        prefixes: Prefixes,
        mut warnings: Vec<Diagnostic>,
    ) -> Result<Report> {
        if findings.targets == 0 {
            let warning = Diagnostic::new(
                Code::NoTargets,
                "no shape has a target in the data, so nothing was checked",
            );
            warnings.push(warning.advise("compare the IRIs of the targets with those of the data"));
        }
        self.reasoner.denied().check(&warnings)?;
        Ok(Report {
            results,
            fails_on: self.fails_on,
            targets: findings.targets,
            prefixes,
            warnings,
            proofs: None,
        })
    }

    /// Those of the shapes, with which the requirements are worded, and then those of the data.
    fn prefixes(&self, data: &Graph) -> Prefixes {
        let of_reports = WELL_KNOWN
            .iter()
            .filter(|(name, _)| ["sh", "rdf", "xsd"].contains(name));
        let mut prefixes: Prefixes = of_reports
            .map(|&(name, namespace)| (name.into(), namespace.into()))
            .collect();
        prefixes.extend(data.names.prefixes.clone());
        prefixes.extend(self.shapes.0.plan.graph.names.prefixes.clone());
        prefixes
    }

    fn missing_axioms(&self, data: &Graph) -> Option<Diagnostic> {
        let shapes = &self.shapes.0;
        let example = crate::rule::missing_axiom(&shapes.plan.graph, data)?;
        let message = format!(
            "{} has class or property axioms that the shapes do not see, since they are not in the data",
            shapes.name
        );
        let warning =
            Diagnostic::new(Code::AxiomsNotInData, message).note(format!("for example {example}"));
        Some(warning.advise(help![
            Setting::ShapesAsData.with_verb(),
            " to add the shapes graph to the data"
        ]))
    }
}

fn prove_inferred_values(
    report: &Report,
    graph: &mut Graph,
    mut derivation: Derivation,
    reasoner: &Reasoner,
) -> Result<Proofs> {
    reasoner.engine().check_explains()?;
    let statistics = &derivation.statistics;
    let functions = &statistics.program.context.functions;
    // A proof may rest on helper triples, which the shapes must not see.
    graph.triples.swap(&mut derivation.hidden);
    let proofs = reasoner.supervise(|stop| {
        let mut solver = Solver::new(graph, derivation.input_end, QUERY_LABEL, functions, stop);
        let triples = report.inferred_triples();
        Proofs::new(triples, &mut solver, statistics, &report.prefixes)
    });
    graph.triples.swap(&mut derivation.hidden);
    proofs
}

/// Lists the targets and fills the tables. The caller's limits on rounds and triples are meant for the caller's rules.
fn run_helpers(
    backend: &mut dyn Backend,
    helpers: &Arc<Checked>,
    reasoner: &Reasoner,
) -> Result<()> {
    let options = RunOptions {
        goals: None,
        unseen: &[],
        optimizations: &Optimizations::default(),
        limits: &Limits::default(),
        now: reasoner.now(),
        on_progress: None,
    };
    run_program(backend, helpers, options)?;
    Ok(())
}
