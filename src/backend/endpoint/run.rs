//! A whole run on an endpoint, from the first check to the clean-up.

use super::config::Endpoint;
use super::http::Client;
use super::session::{Service, Session};
use super::{EndpointBackend, failure, probes, survey};
use crate::api::Reasoner;
use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::dialect::{Dialect, Graphs, Rewrite, Target, has_paths};
use crate::engine::Statistics;
use crate::export::portable;
use crate::rule::Rule;
use oxigraph::sparql::CancellationToken;
use std::collections::BTreeSet;

impl Reasoner {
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
    pub fn infer_on_endpoint(&self, endpoint: &Endpoint, graphs: &Graphs) -> Result<Statistics> {
        self.supervise(|stop| {
            let service = Service::Http(Box::new(Client::new(endpoint, stop, self.bounds.timeout)?));
            self.in_session(&mut Session::new(service, &self.program.0.names.prefixes), endpoint, graphs, stop)
        })
    }

    /// The requests that [`infer_on_endpoint`](Self::infer_on_endpoint) would send if every step
    /// that repeats ran two rounds. Nothing is sent.
    pub fn dry_run(&self, endpoint: &Endpoint, graphs: &Graphs) -> Result<String> {
        self.supervise(|stop| {
            let mut session = Session::new(Service::Transcript(String::new()), &self.program.0.names.prefixes);
            self.in_session(&mut session, endpoint, graphs, stop)?;
            Ok(if let Service::Transcript(text) = session.service { text } else { String::new() })
        })
    }

    fn in_session(
        &self,
        session: &mut Session<'_>,
        endpoint: &Endpoint,
        graphs: &Graphs,
        stop: &CancellationToken,
    ) -> Result<Statistics> {
        graphs.check()?;
        let mut warnings = Vec::new();
        let result = self.in_graphs(session, endpoint, graphs, &mut warnings, stop);
        let left = session.clean_up(result.is_err());
        match result {
            Ok(mut statistics) => {
                statistics.warnings.extend(warnings.into_iter().chain(left));
                Ok(statistics)
            }
            // A rule that needs more than SPARQL 1.1 may be why the server refused.
            Err(error) => Err(warnings.into_iter().chain(left).fold(error, crate::Error::and)),
        }
    }

    fn in_graphs(
        &self,
        session: &mut Session<'_>,
        endpoint: &Endpoint,
        graphs: &Graphs,
        warnings: &mut Vec<Diagnostic>,
        stop: &CancellationToken,
    ) -> Result<Statistics> {
        let (rules, target) = (&self.program.0.rules, endpoint.target);
        let mut dialect = dialect_of(target.unwrap_or_default());
        *warnings = self.portability(&dialect)?;
        let is_virtuoso = survey::check_first(session, graphs)?;
        if is_virtuoso && target != Some(Target::Virtuoso) {
            if target.is_some() {
                let message = "this is Virtuoso, which would answer some queries wrongly";
                return Err(failure(message.into(), "call `with_target(Target::Virtuoso)`"));
            }
            dialect = dialect_of(Target::Virtuoso);
            *warnings = self.portability(&dialect)?;
            let warning = Diagnostic::new(Code::Rewritten, "this is Virtuoso, so the queries were rewritten for it");
            warnings.push(warning.advise("to say that this is expected, call `with_target(Target::Virtuoso)`"));
        }

        // A run that goes past a limit must name the rule at fault.
        let may_run_away = |rule: &Rule| rule.is_volatile() || rule.computes() && !rule.is_built_in();
        let by_rule = endpoint.counts_by_rule || self.bounds.limits_growth() || rules.iter().any(may_run_away);
        let mut backend = EndpointBackend::open(session, graphs, &self.hidden, graphs.layout(rules), dialect, by_rule)?;
        if is_virtuoso {
            backend.session.read_without_locks()?;
        }
        if !backend.session.is_dry()
            && let Some(warning) = probes::fit(backend.session, &mut backend.dialect, rules)?
        {
            warnings.retain(|other| other.code() != Code::Portability.id());
            warnings.extend(self.portability(&backend.dialect)?.into_iter().chain([warning]));
        }
        for graph in self.program.0.own_data() {
            backend.add_input(graph)?;
        }
        backend.take_census(rules)?;
        if has_paths(rules) {
            backend.merge()?;
        }
        let mut statistics = self.drive(&self.program, &mut backend, &BTreeSet::new(), stop)?;
        statistics.warnings.extend(backend.publish()?);
        Ok(statistics)
    }

    /// Refuses the rules that a store cannot run, and warns of those that it may run differently.
    fn portability(&self, dialect: &Dialect) -> Result<Vec<Diagnostic>> {
        let (mut report, now) = (Report::default(), self.now());
        self.program.0.rules.iter().for_each(|rule| _ = portable(rule, Some(&now), dialect, &mut report));
        report.finish()
    }
}

/// Unlike exported queries, a run can follow the paths that a store cannot.
fn dialect_of(target: Target) -> Dialect {
    let mut dialect = Dialect::from(target);
    if dialect.has(Rewrite::SeparatePaths) {
        dialect.rewrites.insert(Rewrite::FollowedPaths);
    }
    dialect
}
