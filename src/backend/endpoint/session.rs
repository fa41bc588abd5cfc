//! Sends a run's requests so that each update takes effect exactly once, and in order.
//!
//! A server may lose an update that it has acknowledged, run one twice, or answer from a replica that lags. So each
//! request has a sequence number and leaves a receipt in the [`Log`], and each query reads the receipts too.

use super::answer;
use super::fault::{Fate, untrustworthy};
use super::log::{self, Log};
use super::patterns::{COUNT, all_of, counted, number};
use super::request::Request;
use super::scratch::{ScratchGraphs, drop_of};
use super::transport::{Answer, Transport};
use crate::algebra::{Construct, GraphPattern, GraphPatternExt, Update, print};
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::dialect::Capabilities;
use crate::text::Prefixes;
use oxigraph::model::NamedNode;
use oxigraph::sparql::QuerySolution;
use std::time::Duration;

/// How often a query is put until it shows the updates before it. The pauses double, and come to five seconds.
const LOOKS: u32 = 10;
const FIRST_PAUSE: Duration = Duration::from_millis(10);
/// After each so many looks, the updates are taken to be lost rather than late.
const LOOKS_PER_RESEND: u32 = 3;
const CLEAN_UP_TIMEOUT: Duration = Duration::from_secs(60);

/// In an update, Virtuoso locks each row that it reads, which can take longer than the joins. A run needs
/// no such locks: its input stays as it is, and its scratch graphs are its own.
const READ_COMMITTED: &str = "DEFINE sql:table-option \"isolation read committed\"\n";

/// The requests of one run.
pub struct Session<'a> {
    transport: &'a mut dyn Transport,
    prefixes: &'a Prefixes,
    log: Log,
    scratch_graphs: ScratchGraphs,
    receipts: Receipts,
    /// Whether an update tests its sequence number inside its subquery.
    tests_sequence_inside: bool,
    /// Whether updates start with [`READ_COMMITTED`].
    reads_committed: bool,
}

/// Which requests the server is known to have carried out.
#[derive(Default)]
struct Receipts {
    /// The number of update requests so far, which is the sequence number of the next.
    sent: u64,
    /// The last of those, whose receipts no query has shown yet.
    unconfirmed: Vec<SentUpdate>,
    /// Whether the first update, which waits for no other, may arrive after the run and make the log anew.
    may_reopen: bool,
}

#[derive(Clone)]
struct SentUpdate {
    request: Request,
    text: String,
    /// The scratch graphs that it drops.
    drops: Vec<NamedNode>,
}

impl<'a> Session<'a> {
    pub fn new(transport: &'a mut dyn Transport, prefixes: &'a Prefixes) -> Self {
        let scratch_graphs = ScratchGraphs::new(transport.run_name());
        Self {
            transport,
            prefixes,
            log: Log(scratch_graphs.log_name()),
            scratch_graphs,
            receipts: Receipts::default(),
            tests_sequence_inside: false,
            reads_committed: false,
        }
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    /// Whether the server has called itself Virtuoso.
    pub fn is_virtuoso(&self) -> bool {
        self.transport.observations().is_virtuoso
    }

    pub fn fit_to(&mut self, capabilities: Capabilities) {
        self.tests_sequence_inside = capabilities.prefers_inner_sequence_test;
    }

    /// Has later updates read without locks, if the server takes Virtuoso's pragma for that.
    pub fn read_without_locks(&mut self) -> Result<()> {
        let entry = self
            .log
            .entry(self.log.name("isolation"), self.log.name("read-committed"));
        let trial = self.log.write(entry, GraphPattern::default());
        self.reads_committed = true;
        self.reads_committed = self.attempt([trial], Request::Trial)?;
        Ok(())
    }

    /// The name of a new scratch graph.
    pub fn scratch_graph(&mut self, purpose: &str) -> NamedNode {
        self.scratch_graphs.new_name(purpose)
    }

    /// Has the next request drop a scratch graph. All updates that read it must be confirmed.
    pub fn discard(&mut self, graph: NamedNode) {
        self.scratch_graphs.discard(graph);
    }

    /// Sends the first updates, as one request, which makes the log.
    pub fn open(&mut self, mut updates: Vec<Update>) -> Result<()> {
        debug_assert_eq!(self.receipts.sent, 0);
        self.scratch_graphs.note_written(&self.log.0);
        updates.push(self.log.receipt(0));
        self.send_next(
            Request::Upkeep,
            print::updates(&updates, self.prefixes),
            Vec::new(),
        )
    }

    /// Sends updates as one request, with their receipt.
    pub fn update(
        &mut self,
        updates: impl IntoIterator<Item = Update>,
        request: Request,
    ) -> Result<()> {
        let mut updates: Vec<_> = updates
            .into_iter()
            .filter(|update| !update.insert.is_empty() || !update.delete.is_empty())
            .collect();
        if updates.is_empty() {
            return Ok(());
        }
        let if_next = if self.tests_sequence_inside {
            Log::if_next_inside
        } else {
            Log::if_next
        };
        for update in &mut updates {
            for graph in update.graph.iter().chain(&update.also) {
                self.scratch_graphs.note_written(graph);
            }
            update
                .pattern
                .apply(|pattern| if_next(&self.log, self.receipts.sent, pattern));
        }
        self.send_with_receipt(&print::updates(&updates, self.prefixes), request)
    }

    /// Like [`update`](Self::update), and says whether the server took them. If it did not, it may have run some.
    pub fn attempt(
        &mut self,
        updates: impl IntoIterator<Item = Update>,
        request: Request,
    ) -> Result<bool> {
        Ok(self.rejection_of(updates, request)?.is_none())
    }

    /// Like [`attempt`](Self::attempt), and says how the server rejected the updates, if it did.
    pub fn rejection_of(
        &mut self,
        updates: impl IntoIterator<Item = Update>,
        request: Request,
    ) -> Result<Option<Fate>> {
        let outcome = self.update(updates, request);
        let failure = self.last_failure();
        Ok(if self.was_taken(outcome)? {
            None
        } else {
            failure
        })
    }

    /// Copies a scratch graph by `ADD`, and says whether the server took that.
    ///
    /// `ADD` cannot test its sequence number. So the source must be confirmed, and must not outlive the other graph.
    pub fn add(&mut self, source: &NamedNode, graph: &NamedNode) -> Result<bool> {
        self.scratch_graphs.note_written(graph);
        let outcome =
            self.send_with_receipt(&format!("ADD SILENT {source} TO {graph}\n"), Request::Trial);
        self.was_taken(outcome)
    }

    /// Sends an update whose failure does not matter, without a receipt.
    pub fn try_update(&mut self, update: Update) {
        let text = print::updates(&[update], self.prefixes);
        // It only takes back a marker, on the way out with another error.
        let _ignored = self.send_update(Request::UniqueRule, &text);
    }

    fn send_with_receipt(&mut self, updates: &str, request: Request) -> Result<()> {
        // A request that must not run twice keeps the lock on its sequence number.
        let pragma = if self.reads_committed && !request.is_unique() {
            READ_COMMITTED
        } else {
            ""
        };
        let drops = self.scratch_graphs.take_discarded();
        let mut parts = vec![format!("{pragma}{updates}")];
        parts.extend(drops.iter().map(|graph| drop_of(graph) + "\n"));
        parts.push(self.next_receipt());
        self.send_next(request, parts.join(";\n"), drops)
    }

    fn next_receipt(&self) -> String {
        print::updates(&[self.log.receipt(self.receipts.sent)], &Prefixes::new())
    }

    fn send_next(&mut self, request: Request, text: String, drops: Vec<NamedNode>) -> Result<()> {
        let outcome = self.send_update(request, &text);
        self.receipts.sent += 1;
        self.receipts.unconfirmed.push(SentUpdate {
            request,
            text,
            drops,
        });
        outcome
    }

    fn send_update(&mut self, request: Request, text: &str) -> Result<()> {
        self.transport.send(request, text, &|_| true)?;
        Ok(())
    }

    /// Goes on without the last request, if its error is that the server rejected it.
    fn was_taken(&mut self, outcome: Result<()>) -> Result<bool> {
        let Err(error) = outcome else { return Ok(true) };
        if !self.last_failure().is_some_and(Fate::is_rejection) {
            return Err(error);
        }
        self.skip_rejected()?;
        Ok(false)
    }

    /// What became of the last request, if it failed.
    pub fn last_failure(&self) -> Option<Fate> {
        self.transport.observations().last_failure
    }

    /// Goes on without the last request, which the server has rejected. It may have run a part of it.
    pub fn skip_rejected(&mut self) -> Result<()> {
        let Some(rejected) = self.receipts.unconfirmed.pop() else {
            return Ok(());
        };
        for graph in rejected.drops {
            self.scratch_graphs.discard(graph);
        }
        // A bare receipt takes its number, whether or not it came as far as its own.
        self.receipts.sent -= 1;
        self.send_next(Request::Upkeep, self.next_receipt(), Vec::new())
    }

    /// The solutions of a pattern, on whatever state of the store the server shows.
    pub fn select(&mut self, pattern: &GraphPattern) -> Answer<Vec<QuerySolution>> {
        let text = print::select(pattern, self.prefixes);
        let body = self
            .transport
            .send(Request::Query, &text, &|body| answer::read(body).is_some())?;
        Ok(body.and_then(|body| answer::read(&body)))
    }

    /// The reply to a `CONSTRUCT`.
    pub fn download(&mut self, query: &Construct) -> Answer<Vec<u8>> {
        self.transport.send(
            Request::Download,
            &print::construct(query, self.prefixes),
            &|_| true,
        )
    }

    /// The solutions of a pattern, after all updates so far.
    pub fn solutions(&mut self, pattern: GraphPattern) -> Answer<Vec<QuerySolution>> {
        let query = self.log.with_sequence_number(pattern);
        let sent = self.receipts.sent;
        let solutions = self.look(&query, |solutions| log::finished(solutions) == sent)?;
        if let Some(finished) = solutions.as_deref().map(log::finished)
            && finished != sent
        {
            let message = format!(
                "the endpoint accepted {}, which a query should have shown, but it shows {finished}",
                count(sent, "update")
            );
            let help = match sent {
                1 => {
                    "check that queries and updates go to the same store, and that it takes updates"
                }
                _ => {
                    "the server lost updates, or its replicas lag: see its log, and send queries to the primary"
                }
            };
            return Err(untrustworthy(message, help));
        }
        for dropped in self
            .receipts
            .unconfirmed
            .drain(..)
            .flat_map(|update| update.drops)
        {
            self.scratch_graphs.note_dropped(&dropped);
        }
        Ok(solutions.map(log::without_sequence_number))
    }

    /// The number of solutions of a pattern, after all updates so far.
    pub fn count(&mut self, pattern: GraphPattern) -> Answer<u64> {
        let solutions = self.solutions(counted(pattern.clone()))?;
        solutions
            .map(|solutions| self.read_count(&solutions, COUNT, pattern))
            .transpose()
    }

    /// The number that a variable has in the answer to a count of a pattern's solutions.
    ///
    /// Comunica may leave out a count of nothing. Whether that is the reason for a missing one takes another query.
    pub fn read_count(
        &mut self,
        solutions: &[QuerySolution],
        variable: &str,
        pattern: GraphPattern,
    ) -> Result<u64> {
        if let Some(count) = solutions
            .iter()
            .find_map(|solution| number(solution, variable))
        {
            return Ok(count);
        }
        if self
            .select(&pattern.first())?
            .is_none_or(|first| first.is_empty())
        {
            return Ok(0);
        }
        Err(untrustworthy(
            format!("the endpoint's answer has no number for ?{variable}"),
            "check that the URL is that of a SPARQL service",
        ))
    }

    /// A server that restarts, or drops a write, must not pass for one that reached a fixpoint.
    pub fn verify_size(&mut self, graph: &NamedNode, expected: u64) -> Result<()> {
        if let Some(found) = self.count(all_of(graph))?
            && found != expected
        {
            let help = "the server lost or merged triples, or another client wrote to that graph: see its log, and run again";
            return Err(untrustworthy(
                format!("the graph {graph} should have {expected} triples, but has {found}"),
                help,
            ));
        }
        Ok(())
    }

    /// Repeats a query, and at times the unconfirmed updates, until its answer is current or time is up.
    fn look(
        &mut self,
        query: &GraphPattern,
        is_current: impl Fn(&[QuerySolution]) -> bool,
    ) -> Answer<Vec<QuerySolution>> {
        let mut pause = FIRST_PAUSE;
        for look in 1..LOOKS {
            let solutions = self.select(query)?;
            if solutions.as_deref().is_none_or(&is_current) {
                return Ok(solutions);
            }
            self.transport.pause(pause);
            pause *= 2;
            if look % LOOKS_PER_RESEND == 0 {
                self.receipts.may_reopen |= self.receipts.sent == 1;
                for SentUpdate { request, text, .. } in self.receipts.unconfirmed.clone() {
                    self.send_update(request, &text)?;
                }
            }
        }
        self.select(query)
    }

    /// From here on, requests are carried through even if the run is interrupted.
    pub fn ignore_interruptions(&mut self) {
        self.transport.ignore_interruptions();
    }

    /// Drops all scratch graphs, whether the run went well or not. Returns a warning that names what may be left.
    pub fn clean_up(mut self, after_failure: bool) -> Option<Diagnostic> {
        // The log is the oldest and goes first, so that a late update does not find its sequence number.
        let drops: Vec<_> = self.scratch_graphs.live().iter().map(drop_of).collect();
        if drops.is_empty() || after_failure && !self.transport.observations().may_have_written {
            return None;
        }
        self.ignore_interruptions();
        if after_failure {
            self.transport.shorten_timeout(CLEAN_UP_TIMEOUT);
        }
        let may_come_back = self.receipts.may_reopen || self.transport.observations().has_abandoned;
        self.receipts.unconfirmed.clear();
        // That the log is gone is the receipt. A server that has already failed may be unable to show it.
        let is_dropped = self
            .send_next(Request::Upkeep, drops.join(" ;\n") + "\n", Vec::new())
            .is_ok()
            && self
                .look(&all_of(&self.log.0), <[_]>::is_empty)
                .map_or(after_failure, |entries| {
                    entries.is_none_or(|entries| entries.is_empty())
                });
        let message = match (is_dropped, may_come_back) {
            (false, _) => "scratch graphs may be left on the server",
            (true, true) => {
                "the server may still be running an update, which would leave scratch graphs behind"
            }
            (true, false) => return None,
        };
        let help = format!(
            "when it is idle, send it these updates:\n    {}",
            drops.join("\n    ")
        );
        Some(Diagnostic::new(Code::ScratchLeft, message).advise(help))
    }
}
