//! The operations of one run on a service, and the scratch graphs that it has there.

mod answer;
mod clean_up;
mod isolation;

use super::failure;
use super::http::{Client, Request};
use super::log::{self, Log};
use crate::algebra::{Construct, GraphPattern, GraphPatternExt, any_triple, count_by, print};
use crate::diagnostic::{Error, Result, count};
use crate::dialect::{Update, union};
use crate::text::Prefixes;
use oxigraph::model::{BlankNode, Literal, NamedNode, Variable};
use oxigraph::sparql::{CancellationToken, QuerySolution};
use std::time::Duration;

/// The start of the name of every scratch graph.
pub const SCRATCH: &str = "urn:sparule:scratch:";
pub const COUNT: &str = "count";

/// How often a query is put until it shows the updates before it. The pauses double, and come to five seconds.
const LOOKS: u32 = 10;
const FIRST_PAUSE: Duration = Duration::from_millis(10);
/// After each so many looks, the updates are taken to be lost rather than late.
const LOOKS_PER_RESEND: u32 = 3;

pub enum Service {
    Http(Box<Client>),
    /// Collects the requests of a dry run, in which no query has a solution.
    Transcript(String),
}

pub struct Session<'a> {
    pub service: Service,
    pub log: Log,
    /// Whether the store has [`InnerTurns`](crate::dialect::rewrites::Rewrite::InnerTurns).
    pub has_inner_turns: bool,
    /// Whether updates ask for a lower [`isolation`].
    reads_committed: bool,
    prefixes: &'a Prefixes,
    run: String,
    graphs_made: usize,
    /// The scratch graphs that may hold triples, oldest first.
    live: Vec<NamedNode>,
    /// Those that the next request drops.
    discarded: Vec<NamedNode>,
    /// The number of update requests so far.
    sent: u64,
    /// The last of those, whose receipts no query has shown yet.
    unconfirmed: Vec<Sent>,
    /// Whether the first update, which has no turn to wait for, may arrive after the run.
    may_reopen: bool,
}

#[derive(Clone)]
struct Sent {
    request: Request,
    text: String,
    drops: Vec<NamedNode>,
}

impl<'a> Session<'a> {
    pub fn new(service: Service, prefixes: &'a Prefixes) -> Self {
        let run = if matches!(service, Service::Http(_)) { BlankNode::default().into_string() } else { "RUN".into() };
        let log = Log(NamedNode::new_unchecked(format!("{SCRATCH}{run}:log")));
        let (graphs_made, live, discarded, sent, unconfirmed, may_reopen, has_inner_turns) = Default::default();
        Self {
            service,
            log,
            has_inner_turns,
            reads_committed: false,
            prefixes,
            run,
            graphs_made,
            live,
            discarded,
            sent,
            unconfirmed,
            may_reopen,
        }
    }

    pub fn is_virtuoso(&self) -> bool {
        matches!(&self.service, Service::Http(client) if client.is_virtuoso)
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
                let kind = if request.is_query() { "query" } else { "update" };
                *transcript += &format!("{}# {kind}\n{text}", if transcript.is_empty() { "" } else { "\n" });
                Ok(T::default())
            }
        }
    }

    fn send_in_turn(&mut self, sent: Sent) -> Result<()> {
        self.sent += 1;
        self.unconfirmed.push(sent.clone());
        self.send(sent.request, &sent.text, |_| Some(()))
    }

    /// Sends the first updates, as one request.
    pub fn open(&mut self, mut updates: Vec<Update>) -> Result<()> {
        self.live.push(self.log.0.clone());
        updates.push(self.log.receipt(0));
        self.send_in_turn(Sent {
            request: Request::Upkeep,
            text: print::updates(&updates, self.prefixes),
            drops: Vec::new(),
        })
    }

    /// Sends updates as one request, with their receipt.
    pub fn update(&mut self, updates: impl IntoIterator<Item = Update>, request: Request) -> Result<()> {
        let mut updates =
            Vec::from_iter(updates.into_iter().filter(|own| !own.insert.is_empty() || !own.delete.is_empty()));
        if updates.is_empty() {
            return Ok(());
        }
        for update in &mut updates {
            update.graph.iter().chain(&update.also).for_each(|graph| self.note_written(graph));
            let in_turn = if self.has_inner_turns { Log::in_turn_inside } else { Log::in_turn };
            update.pattern.apply(|pattern| in_turn(&self.log, self.sent, pattern));
        }
        self.send_with_receipt(print::updates(&updates, self.prefixes), request)
    }

    /// Copies a scratch graph by `ADD`, and says whether the server took that.
    ///
    /// It cannot wait for its turn. So the source must be confirmed, and must not outlive the other graph.
    pub fn add(&mut self, source: &NamedNode, graph: &NamedNode) -> Result<bool> {
        self.note_written(graph);
        let outcome = self.send_with_receipt(format!("ADD SILENT {source} TO {graph}\n"), Request::Trial);
        self.was_taken(outcome)
    }

    fn note_written(&mut self, graph: &NamedNode) {
        if graph.as_str().starts_with(SCRATCH) && !self.live.contains(graph) {
            self.live.push(graph.clone());
        }
    }

    fn send_with_receipt(&mut self, updates: String, request: Request) -> Result<()> {
        let (updates, drops) = (self.pragma(request).to_owned() + &updates, std::mem::take(&mut self.discarded));
        let parts = [updates].into_iter().chain(drops.iter().map(|graph| drop_of(graph) + "\n"));
        let text =
            Vec::from_iter(parts.chain([print::updates(&[self.log.receipt(self.sent)], &Prefixes::new())])).join(";\n");
        self.send_in_turn(Sent { request, text, drops })
    }

    /// Like [`update`](Self::update), and says whether the server took them. If it did not, it may have run some.
    pub fn attempt(&mut self, updates: impl IntoIterator<Item = Update>, request: Request) -> Result<bool> {
        let outcome = self.update(updates, request);
        self.was_taken(outcome)
    }

    fn was_taken(&mut self, outcome: Result<()>) -> Result<bool> {
        outcome.map(|()| true).or_else(|error| self.pass_over(error).map(|()| false))
    }

    /// Goes on without the last request, if its error is that the server rejected it.
    fn pass_over(&mut self, error: Error) -> Result<()> {
        let was_rejected = matches!(&self.service, Service::Http(client) if client.was_rejected);
        let failed = self.unconfirmed.pop_if(|_| was_rejected).ok_or(error)?;
        // Its turn passes, whether or not it came as far as its receipt.
        (self.sent, self.discarded) = (self.sent - 1, failed.drops);
        let text = print::updates(&[self.log.receipt(self.sent)], &Prefixes::new());
        self.send_in_turn(Sent { request: Request::Upkeep, text, drops: Vec::new() })
    }

    /// Sends an update whose failure does not matter.
    pub fn try_update(&mut self, update: Update) {
        _ = self.send(Request::UniqueRule, &print::updates(&[update], self.prefixes), |_| Some(()));
    }

    /// Has the next request drop a scratch graph, if anything was sent to it. A `DROP` cannot wait
    /// for its turn, so no update that reads the graph may be unconfirmed.
    pub fn discard(&mut self, graph: NamedNode) {
        self.discarded.extend(self.live.contains(&graph).then_some(graph));
    }

    /// The solutions of a pattern, on whatever state of the store the server shows.
    pub fn select(&mut self, pattern: &GraphPattern) -> Result<Vec<QuerySolution>> {
        self.send(Request::Query, &print::select(pattern, self.prefixes), answer::read)
    }

    /// The reply to a `CONSTRUCT`.
    pub fn download(&mut self, query: &Construct) -> Result<Vec<u8>> {
        self.send(Request::Download, &print::construct(query, self.prefixes), |reply| Some(reply.to_vec()))
    }

    /// The solutions of a pattern that has some, after all updates so far.
    pub fn confirmed(&mut self, pattern: GraphPattern) -> Result<Vec<QuerySolution>> {
        let (query, sent) = (self.log.with_turn(pattern), self.sent);
        let solutions = self.look(&query, |solutions| log::finished(solutions) == sent)?;
        let finished = log::finished(&solutions);
        if finished != sent && !self.is_dry() {
            let message = format!(
                "the endpoint accepted {}, which a query should have shown, but it shows {finished}",
                count(sent, "update")
            );
            let help = match sent {
                1 => "check that queries and updates go to the same store, and that it takes updates",
                _ => "the server lost updates, or its replicas lag: see its log, and send queries to the primary",
            };
            return Err(failure(message, help));
        }
        for dropped in self.unconfirmed.drain(..).flat_map(|sent| sent.drops) {
            self.live.retain(|graph| *graph != dropped);
        }
        Ok(solutions)
    }

    /// Likewise, for a pattern that may have none.
    pub fn solutions(&mut self, pattern: GraphPattern) -> Result<Vec<QuerySolution>> {
        const FILLER: &str = "filler";
        let filler = GraphPattern::default().extend(Variable::new_unchecked(FILLER), Literal::from(1).into());
        let mut solutions = self.confirmed(pattern.union(filler))?;
        solutions.retain(|solution| solution.get(FILLER).is_none());
        Ok(solutions)
    }

    /// Repeats a query, and at times the unconfirmed updates, until its answer is current or time is up.
    fn look(
        &mut self,
        query: &GraphPattern,
        is_current: impl Fn(&[QuerySolution]) -> bool,
    ) -> Result<Vec<QuerySolution>> {
        let mut looks = 0;
        loop {
            let solutions = self.select(query)?;
            looks += 1;
            let Service::Http(client) = &self.service else { return Ok(solutions) };
            if is_current(&solutions) || looks == LOOKS {
                return Ok(solutions);
            }
            client.pause(FIRST_PAUSE * (1 << (looks - 1)));
            if looks % LOOKS_PER_RESEND == 0 {
                self.may_reopen |= self.sent == 1;
                for Sent { request, text, .. } in self.unconfirmed.clone() {
                    self.send(request, &text, |_| Some(()))?;
                }
            }
        }
    }

    /// The number of solutions of a pattern, after all updates so far.
    pub fn count(&mut self, pattern: GraphPattern) -> Result<u64> {
        let solutions = self.confirmed(counted(pattern))?;
        self.number(&solutions, COUNT)
    }

    pub fn size(&mut self, graph: &NamedNode) -> Result<u64> {
        self.count(all_of(graph))
    }

    /// The value of a variable in an answer that must have one.
    pub fn number(&self, solutions: &[QuerySolution], variable: &str) -> Result<u64> {
        let number = solutions.first().and_then(|solution| log::number(solution, variable));
        number.or(self.is_dry().then_some(0)).ok_or_else(|| {
            failure(
                format!("the endpoint's answer has no number for ?{variable}"),
                "check that the URL is that of a SPARQL service",
            )
        })
    }

    pub fn check_interruption(&self) -> Result<()> {
        match &self.service {
            Service::Http(client) => crate::engine::check(&client.stop),
            Service::Transcript(_) => Ok(()),
        }
    }

    /// From here on, requests are carried through even if the run is interrupted.
    pub fn ignore_interruptions(&mut self) {
        if let Service::Http(client) = &mut self.service {
            client.stop = CancellationToken::new();
        }
    }
}

fn drop_of(graph: &NamedNode) -> String {
    format!("DROP SILENT GRAPH {graph}")
}

pub fn all_of(graph: &NamedNode) -> GraphPattern {
    union(&any_triple(""), [Some(graph.clone())])
}

/// One solution, which has the number of those of a pattern in [`COUNT`].
pub fn counted(pattern: GraphPattern) -> GraphPattern {
    count_by(pattern, Vec::new(), &Variable::new_unchecked(COUNT))
}
