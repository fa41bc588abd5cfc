//! A whole run on an endpoint, from the first check to the clean-up.

use super::accumulator::Accumulator;
use super::backend::EndpointBackend;
use super::config::Endpoint;
use super::fault::untrustworthy;
use super::http::Client;
use super::publish::Publication;
use super::pull::pull_in_session;
use super::session::Session;
use super::spellings::respelled_by_store;
use super::transport::{Transcript, Transport};
use super::workspace::Workspace;
use super::{census, probes, survey};
use crate::algebra::{Function, GraphPattern};
use crate::analysis::Checked;
use crate::backend::hidden::Hidden;
use crate::diagnostic::{Code, DeniedWarnings, Diagnostic, Error, Report, Result, Setting, help};
use crate::dialect::{Dialect, Graphs, Rewrite, Target};
use crate::engine::{Backend, Limits, Statistics};
use crate::export::portable;
use crate::graph::Graph;
use crate::limits::check_interruption;
use crate::rule::Rule;
use oxigraph::model::Literal;
use oxigraph::sparql::CancellationToken;
use oxsdatatypes::DateTime;

/// Runs the rules on a backend that is ready for them.
pub(super) type Derive<'d> = dyn FnMut(&mut dyn Backend) -> Result<Statistics> + 'd;

/// What a verification needs of a store, apart from its backend.
pub struct Copies {
    /// The triples of the input that can change what the rules infer.
    pub input: Graph,
    /// The same, with those that the store has derived. Its blank nodes have other labels.
    pub result: Graph,
}

/// Fails unless the store's result is right.
pub type Verify<'v> = dyn Fn(Copies, &mut dyn Backend) -> Result<()> + 'v;

/// What to run where.
pub struct EndpointRun<'a> {
    pub program: &'a Checked,
    pub endpoint: &'a Endpoint,
    pub graphs: &'a Graphs,
    pub hidden: &'a Hidden,
    pub denied: &'a DeniedWarnings,
    pub limits: &'a Limits,
    pub stop: &'a CancellationToken,
}

/// A store that is ready for the rules.
pub(super) struct Ready<'s, 'a> {
    pub workspace: Workspace<'s, 'a>,
    pub accumulator: Accumulator,
    /// A warning for each.
    pub empty_inputs: Vec<Diagnostic>,
}

impl EndpointRun<'_> {
    /// Sends the requests to the server.
    pub fn over_http(&self, derive: &mut Derive<'_>, verify: &Verify<'_>) -> Result<Statistics> {
        let verify = self.endpoint.verifies.then_some(verify);
        if verify.is_some() {
            require_repeatable(self.program)?;
        }
        self.over(&mut self.client()?, derive, verify)
    }

    /// Returns the requests as text, and sends none.
    pub fn dry(&self, derive: &mut Derive<'_>) -> Result<String> {
        let mut transcript = Transcript::default();
        self.over(&mut transcript, derive, None)?;
        Ok(transcript.0)
    }

    fn over(
        &self,
        transport: &mut dyn Transport,
        derive: &mut Derive<'_>,
        verify: Option<&Verify<'_>>,
    ) -> Result<Statistics> {
        let (mut statistics, warnings) = self.with_session(transport, |session, warnings| {
            self.derive_and_publish(session, warnings, derive, verify)
        })?;
        statistics.warnings.extend(warnings);
        Ok(statistics)
    }

    pub(super) fn client(&self) -> Result<Client> {
        Client::new(self.endpoint, self.stop, self.limits.timeout)
    }

    /// Cleans up after `work`. The warnings that it gathers about the store are kept even if it fails.
    pub(super) fn with_session<T>(
        &self,
        transport: &mut dyn Transport,
        work: impl FnOnce(&mut Session<'_>, &mut Vec<Diagnostic>) -> Result<T>,
    ) -> Result<(T, Vec<Diagnostic>)> {
        self.graphs.check()?;
        let mut session = Session::new(transport, &self.program.context.names.prefixes);
        let mut warnings = Vec::new();
        let result = work(&mut session, &mut warnings);
        warnings.extend(session.clean_up(result.is_err()));
        match result {
            Ok(outcome) => Ok((outcome, warnings)),
            // A rule that needs more than SPARQL 1.1 may be why the server refused.
            Err(error) => Err(warnings.into_iter().fold(error, Error::and)),
        }
    }

    /// Finds out what the store needs for some rules, and puts the input in place. `additions` become part of that.
    pub(super) fn set_up<'s, 'a>(
        &self,
        session: &'s mut Session<'a>,
        rules: &[Rule],
        additions: Option<&Graph>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Ready<'s, 'a>> {
        let templates = rules.iter().flat_map(Rule::templates);
        let mut dialect = dialect_of(self.endpoint.target.unwrap_or_default(), self.graphs);
        *warnings = portability(rules, &dialect)?;
        let product = survey::check_first(session, self.graphs)?;
        if let Some(target) = self.target_to_switch_to(product)? {
            dialect = dialect_of(target, self.graphs);
            *warnings = portability(rules, &dialect)?;
            warnings.push(recognition(target));
        }

        let layout = self.graphs.layout(templates.clone());
        let (mut workspace, empty_inputs) =
            Workspace::open(session, layout, dialect, &self.graphs.output)?;
        let accumulator = Accumulator::new(&mut workspace);
        if product == Some(Target::Virtuoso) {
            workspace.session.read_without_locks()?;
        }
        // Probes are of no use where nothing answers.
        if product.is_some()
            && let Some(rewritten) = probes::fit(workspace.session, &mut workspace.dialect, rules)?
        {
            warnings.retain(|warning| warning.code() != Code::Portability.id());
            warnings.extend(portability(rules, &workspace.dialect)?);
            warnings.push(rewritten);
        }
        if product.is_some() {
            warnings.extend(respelled_by_store(workspace.session, rules)?);
        }

        for graph in self.program.rules_as_data().chain(additions) {
            workspace.add_input(graph)?;
        }
        let read_or_derived = rules.iter().flat_map(Rule::patterns).chain(templates);
        census::count_input(workspace.session, &mut workspace.layout, read_or_derived)?;
        if rules.iter().any(Rule::has_path) {
            workspace.merge_inputs()?;
        }

        Ok(Ready {
            workspace,
            accumulator,
            empty_inputs,
        })
    }

    fn derive_and_publish(
        &self,
        session: &mut Session<'_>,
        warnings: &mut Vec<Diagnostic>,
        derive: &mut Derive<'_>,
        verify: Option<&Verify<'_>>,
    ) -> Result<Statistics> {
        let Ready {
            mut workspace,
            mut accumulator,
            empty_inputs,
        } = self.set_up(session, &self.program.rules, None, warnings)?;
        let mut statistics = derive(&mut EndpointBackend::new(
            &mut workspace,
            &mut accumulator,
            self.counts_by_rule(),
        ))?;
        if let Some(verify) = verify {
            let copies = self.copy_from(&mut workspace)?;
            verify(
                copies,
                &mut EndpointBackend::new(&mut workspace, &mut accumulator, false),
            )?;
        }
        statistics.warnings.extend(empty_inputs);
        // A denial has all warnings, so they must not be added to it again.
        self.denied
            .check(&[statistics.warnings.as_slice(), warnings].concat())
            .inspect_err(|_| warnings.clear())?;
        let publication =
            Publication::new(workspace.session, &accumulator, self.graphs, self.hidden)?;
        check_interruption(self.stop)?;
        publication.send(&mut workspace)?;
        Ok(statistics)
    }

    fn copy_from(&self, workspace: &mut Workspace<'_, '_>) -> Result<Copies> {
        let Workspace {
            session,
            layout,
            dialect,
            ..
        } = workspace;
        // A download reads no receipts, so this query makes sure that the last updates show.
        session.solutions(GraphPattern::default())?;
        Ok(Copies {
            input: pull_in_session(session, &self.program.rules, &layout.input, None, dialect)?,
            result: pull_in_session(
                session,
                &self.program.rules,
                &layout.input,
                layout.derived.as_ref(),
                dialect,
            )?,
        })
    }

    /// The kind of store that was recognised, unless the caller has named one.
    pub(super) fn target_to_switch_to(&self, product: Option<Target>) -> Result<Option<Target>> {
        match (self.endpoint.target, product) {
            (None, Some(Target::Standard)) => Ok(None),
            (None, product) => Ok(product),
            // The faults of other stores are left to the probes, but these are too many.
            (Some(named), Some(Target::Virtuoso)) if named != Target::Virtuoso => {
                let message = "this is Virtuoso, which would answer some queries wrongly";
                let help = help![Setting::Target("Virtuoso").with_verb()];
                Err(untrustworthy(message.into(), help))
            }
            (Some(_), _) => Ok(None),
        }
    }

    /// A run that may go past a limit must be able to name the rule at fault.
    pub(super) fn counts_by_rule(&self) -> bool {
        self.endpoint.counts_by_rule
            || self.limits.rounds.is_some()
            || self.limits.triples.is_some()
            || self
                .program
                .rules
                .iter()
                .any(|rule| rule.is_volatile() || rule.computes() && !rule.is_built_in())
    }
}

/// Refuses the rules that a store cannot run, and warns of those that it may run differently.
pub(super) fn portability(rules: &[Rule], dialect: &Dialect) -> Result<Vec<Diagnostic>> {
    // A run gives `NOW()` one value, so that needs no warning. Which value does not matter here.
    let now = Literal::from(DateTime::now());
    let mut report = Report::default();
    for rule in rules {
        portable(rule, rule.query().at_time(&now), dialect, &mut report);
    }
    report.finish()
}

/// The warning that the queries were fitted to a kind of store that the caller did not name.
fn recognition(target: Target) -> Diagnostic {
    let (finding, variant) = match target {
        Target::Rdf4j => ("this store behaves like RDF4J", "Rdf4j"),
        Target::Blazegraph => ("this store behaves like Blazegraph", "Blazegraph"),
        _ => ("this is Virtuoso", "Virtuoso"),
    };
    let message = format!("{finding}, so the queries were rewritten for it");
    let help = help![
        "to say that this is expected, ",
        Setting::Target(variant).with_verb()
    ];
    Diagnostic::new(Code::Rewritten, message).advise(help)
}

/// Unlike exported queries, a run can follow the paths that a store cannot.
fn dialect_of(target: Target, graphs: &Graphs) -> Dialect {
    let mut dialect = Dialect::from(target);
    dialect.rewrites.insert(Rewrite::SimpleGraphs);
    dialect.hidden_graphs.push(graphs.output.clone());
    if dialect.has(Rewrite::SeparatePaths) {
        dialect.rewrites.insert(Rewrite::FollowedPaths);
    }
    dialect
}

/// Refuses to verify a rule whose results differ from one run to the next.
fn require_repeatable(program: &Checked) -> Result<()> {
    let is_random = |function: &Function| {
        matches!(
            function,
            Function::Rand | Function::Uuid | Function::StrUuid
        )
    };
    let Some(rule) = program
        .rules
        .iter()
        .find(|rule| rule.calls().any(is_random))
    else {
        return Ok(());
    };
    let error = Diagnostic::new(
        Code::Usage,
        "this rule makes random values, so its results cannot be verified",
    );
    Err(error
        .at(rule.heading())
        .advise("verify the store with the other rules")
        .into())
}
