//! The operations of one run on a service, and the scratch graphs that it has there.

use super::http::{Client, Request};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sparql::{Update, any_triple, print, union};
use crate::text::Prefixes;
use oxigraph::model::{BlankNode, NamedNode, Term};
use oxigraph::sparql::CancellationToken;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use spargebra::algebra::GraphPattern;
use std::time::Duration;

/// The start of the name of every scratch graph.
pub const SCRATCH: &str = "urn:sparule:scratch:";

pub enum Service {
    Http(Client),
    /// Collects the requests of a dry run, in which every count is 0.
    Transcript(String),
}

pub struct Session<'a> {
    pub service: Service,
    prefixes: &'a Prefixes,
    run: String,
    graphs_made: usize,
    /// The scratch graphs that may hold triples, oldest first.
    live: Vec<NamedNode>,
}

impl<'a> Session<'a> {
    pub fn new(service: Service, prefixes: &'a Prefixes) -> Self {
        let run = if matches!(service, Service::Http(_)) { BlankNode::default().into_string() } else { "RUN".into() };
        Self { service, prefixes, run, graphs_made: 0, live: Vec::new() }
    }

    pub fn is_dry(&self) -> bool {
        matches!(self.service, Service::Transcript(_))
    }

    /// No name is used twice, so a request that the server carries out late cannot undo a later one.
    pub fn scratch_graph(&mut self, purpose: &str) -> NamedNode {
        self.graphs_made += 1;
        NamedNode::new_unchecked(format!("{SCRATCH}{}:{purpose}-{}", self.run, self.graphs_made))
    }

    fn send<T: Default>(&mut self, request: Request, text: &str, read: impl Fn(&[u8]) -> Option<T>) -> Result<T> {
        match &mut self.service {
            Service::Http(client) => client.send(request, text, read),
            Service::Transcript(transcript) => {
                let kind = if request == Request::Query { "query" } else { "update" };
                *transcript += &format!("{}# {kind}\n{text}", if transcript.is_empty() { "" } else { "\n" });
                Ok(T::default())
            }
        }
    }

    pub fn update(&mut self, update: &Update, request: Request) -> Result<()> {
        if update.insert.is_empty() && update.delete.is_empty() {
            return Ok(());
        }
        let is_new = |graph: &&NamedNode| graph.as_str().starts_with(SCRATCH) && !self.live.contains(graph);
        self.live.extend(update.graph.as_ref().filter(is_new).cloned());
        self.send(request, &print::updates(std::slice::from_ref(update), self.prefixes), |_| Some(()))
    }

    /// The number of solutions of a pattern.
    pub fn count(&mut self, pattern: &GraphPattern) -> Result<u64> {
        self.send(Request::Query, &print::count(pattern, self.prefixes), read_count)
    }

    pub fn size(&mut self, graph: &NamedNode) -> Result<u64> {
        self.count(&union(&any_triple(""), [Some(graph.clone())]))
    }

    /// Drops a scratch graph, if anything was sent to it.
    pub fn discard(&mut self, graph: &NamedNode) -> Result<()> {
        if self.live.contains(graph) {
            self.send(Request::Update, &format!("DROP SILENT GRAPH {graph}\n"), |_| Some(()))?;
            self.live.retain(|other| other != graph);
        }
        Ok(())
    }

    pub fn check_interruption(&self) -> Result<()> {
        match &self.service {
            Service::Http(client) => crate::engine::meter::check(&client.stop),
            Service::Transcript(_) => Ok(()),
        }
    }

    /// From here on, requests are carried through even if the run is interrupted.
    pub fn ignore_interruptions(&mut self) {
        if let Service::Http(client) = &mut self.service {
            client.stop = CancellationToken::new();
        }
    }

    /// Drops all scratch graphs. Returns a warning that names those which may be left.
    pub fn clean_up(&mut self, after_failure: bool) -> Option<Diagnostic> {
        self.ignore_interruptions();
        let mut left = Vec::new();
        if let Service::Http(client) = &mut self.service {
            left.extend(self.live.iter().filter(|_| client.has_abandoned).cloned());
            if after_failure {
                client.timeout = Some(client.timeout.unwrap_or(Duration::MAX).min(Duration::from_secs(60)));
            }
        }
        // After one failure, the others would only make the user wait.
        _ = self.live.clone().iter().try_for_each(|graph| self.discard(graph));
        if left.is_empty() {
            left = std::mem::take(&mut self.live);
        }
        let drops: Vec<_> = left.iter().map(|graph| format!("    DROP SILENT GRAPH {graph}")).collect();
        (!drops.is_empty()).then(|| {
            Diagnostic::new(Code::ScratchLeft, "scratch graphs may be left on the server")
                .advise(format!("send it these updates:\n{}", drops.join("\n")))
        })
    }
}

/// The one number of a result. The parser reads to the end, so a cut answer gives none.
fn read_count(body: &[u8]) -> Option<u64> {
    let format =
        if body.trim_ascii_start().starts_with(b"<") { QueryResultsFormat::Xml } else { QueryResultsFormat::Json };
    let SliceQueryResultsParserOutput::Solutions(solutions) =
        QueryResultsParser::from_format(format).for_slice(body).ok()?
    else {
        return None;
    };
    match solutions.collect::<Result<Vec<_>, _>>().ok()?.as_slice() {
        [solution] => match solution.get(0)? {
            Term::Literal(number) => number.value().parse().ok(),
            _ => None,
        },
        _ => None,
    }
}
