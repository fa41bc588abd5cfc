//! A whole run on an endpoint, from the first check to the clean-up.

use super::http::Client;
use super::session::{Service, Session};
use super::{Endpoint, EndpointBackend};
use crate::diagnostic::{Report, Result};
use crate::engine::{Reasoner, Statistics};
use crate::sparql::{Graphs, has_paths, portable};
use oxigraph::sparql::CancellationToken;
use std::collections::BTreeSet;

impl Reasoner {
    /// Runs the rules on a SPARQL service, and puts the inferred triples in one of its graphs.
    ///
    /// No data passes through this process. The output graph is written once, when all is known.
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
        let (rules, now) = (&self.program.0.rules, self.now());
        let mut report = Report::default();
        rules.iter().for_each(|rule| _ = portable(rule, Some(&now), endpoint.target, &mut report));
        let warnings = report.finish()?;

        let result =
            EndpointBackend::open(session, graphs, graphs.layout(rules), endpoint.target).and_then(|mut backend| {
                for graph in self.program.0.own_data() {
                    backend.add_input(graph)?;
                }
                backend.take_census(rules)?;
                if has_paths(rules) {
                    backend.merge()?;
                }
                let mut statistics = self.drive(&self.program, &mut backend, &BTreeSet::new(), stop)?;
                statistics.warnings.extend(backend.publish(&self.hidden)?);
                Ok(statistics)
            });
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
}
