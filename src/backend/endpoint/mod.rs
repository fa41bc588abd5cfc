//! The backend on a SPARQL service. The data stays there: we send updates, and read back counts.
//!
//! Derived triples gather in a scratch graph, and those of a round in another, which becomes the
//! delta. The output graph is written in one request: at the very end.

mod batch;
mod behaviours;
mod census;
mod closures;
mod config;
mod fault;
mod gauges;
mod http;
mod log;
mod probes;
mod proxy;
mod publish;
mod pull;
mod run;
mod secrets;
mod session;
mod shortcut;
mod survey;

use super::hidden::Hidden;
use crate::algebra::{Construct, GraphPattern, GraphPatternExt, any_triple};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::dialect::{Counts, Dialect, Graphs, Layout, Rewrite, Update, empty_input, union};
use crate::engine::{Backend, Outcome, Pass, Room, Row};
use crate::graph::Graph;
use crate::optimize::Variants;
use crate::rule::Rule;
use batch::Route;
pub use config::Endpoint;
use http::Request;
use oxigraph::model::{NamedNode, Variable};
use session::{Session, all_of};
use std::cell::Cell;
use std::collections::{BTreeSet, VecDeque};

/// The round in which the size of the result is first checked, and then at each doubling.
const FIRST_AUDIT: u64 = 64;

struct EndpointBackend<'s, 'a> {
    session: &'s mut Session<'a>,
    graphs: &'s Graphs,
    hidden: &'s Hidden,
    dialect: Dialect,
    layout: Layout,
    warnings: Vec<Diagnostic>,
    derived: NamedNode,
    next: NamedNode,
    /// What the groups of this round that have ended added, if they added anything.
    this_round: Option<NamedNode>,
    /// Graphs that can be dropped once the copies from them are confirmed.
    spent: Vec<NamedNode>,
    /// That of the current group, once it is settled.
    route: Option<Route>,
    /// The triples derived before the current group, and in it.
    total: u64,
    pending: u64,
    pending_counts: Counts,
    /// Those of the queries that ran ahead.
    outcomes: VecDeque<Outcome>,
    rounds: u64,
    /// `None` until a [shortcut] needs to know.
    follows_paths: Option<bool>,
    /// Whether a recursion has to tell which rule added a triple.
    counts_by_rule: bool,
}

struct Prepared {
    query: Construct,
    /// `None` if the query itself must run in each round.
    variants: Option<Vec<Construct>>,
    closed_predicate: Option<NamedNode>,
    repeats: bool,
    has_run: Cell<bool>,
}

fn failure(message: String, help: &str) -> Error {
    Diagnostic::new(Code::Endpoint, message).advise(help).into()
}

impl<'s, 'a> EndpointBackend<'s, 'a> {
    pub fn open(
        session: &'s mut Session<'a>,
        graphs: &'s Graphs,
        hidden: &'s Hidden,
        mut layout: Layout,
        dialect: Dialect,
        counts_by_rule: bool,
    ) -> Result<Self> {
        session.has_inner_turns = dialect.has(Rewrite::InnerTurns);
        let inputs = survey::survey(session, &layout.input, &graphs.output)?;
        let warnings =
            inputs.iter().filter(|input| input.is_empty).map(|input| empty_input(input.name.as_ref())).collect();
        for (graph, input) in layout.input.iter_mut().zip(inputs).filter(|(_, input)| input.is_union) {
            let copy = session.scratch_graph("input");
            session.update(
                [Update::copy(survey::asserted_in(input.name.as_ref(), &graphs.output), &copy)],
                Request::Upkeep,
            )?;
            *graph = Some(copy);
        }
        let [derived, next] = ["derived", "round"].map(|purpose| session.scratch_graph(purpose));
        layout.derived = Some(derived.clone());
        layout.counts.insert(layout.derived.clone(), Counts::default());
        Ok(Self {
            session,
            graphs,
            hidden,
            dialect,
            layout,
            warnings,
            derived,
            next,
            this_round: None,
            spent: Vec::new(),
            route: None,
            total: 0,
            pending: 0,
            pending_counts: Counts::default(),
            outcomes: VecDeque::new(),
            rounds: 0,
            follows_paths: None,
            counts_by_rule,
        })
    }

    /// Adds a graph to the input, until the run ends. It goes in one request, which keeps its blank nodes together.
    pub fn add_input(&mut self, graph: &Graph) -> Result<()> {
        let name = self.session.scratch_graph("rules");
        self.layout.input.push(Some(name.clone()));
        self.session.update([Update::insert(Construct::of_graph(graph), Some(name))], Request::UniqueRule)
    }

    /// Gives the layout a [merged](Layout::merged) graph.
    pub fn merge(&mut self) -> Result<()> {
        let (name, input) = (self.session.scratch_graph("all"), union(&any_triple(""), self.layout.input.clone()));
        (self.layout.merged, self.route) = (Some(name.clone()), Some(Route::Staged));
        self.session.update([Update::copy(input, &name)], Request::Upkeep)
    }

    /// Call it once the input is complete.
    pub fn take_census(&mut self, rules: &[Rule]) -> Result<()> {
        census::count_input(self.session, &mut self.layout, rules)
    }

    /// Lets rules read the pending triples, also in some more graphs. Returns the graph that holds them.
    fn publish_pending(&mut self, others: &[Option<NamedNode>]) -> Result<NamedNode> {
        let route = std::mem::replace(&mut self.route, self.layout.merged.as_ref().map(|_| Route::Staged));
        let counts = std::mem::take(&mut self.pending_counts);
        for graph in [&self.layout.derived].into_iter().chain(others).filter(|graph| graph.is_some()) {
            self.layout.counts.entry(graph.clone()).or_default().merge(&counts);
        }
        let pending = std::mem::take(&mut self.pending);
        self.total += pending;
        if route == Some(Route::Direct) {
            return Ok(self.derived.clone());
        }
        let finished = std::mem::replace(&mut self.next, self.session.scratch_graph("round"));
        self.layout.counts.insert(Some(finished.clone()), counts);
        if route == Some(Route::Staged) && pending > 0 {
            let derived = (!self.add(&finished, &self.derived.clone())?).then_some(&self.layout.derived);
            let graphs = derived.into_iter().chain([&self.layout.merged]).chain(others).flatten();
            self.session.update(graphs.map(|graph| Update::copy(all_of(&finished), graph)), Request::Upkeep)?;
        }
        Ok(finished)
    }

    /// Copies a graph by `ADD`, if that is the store's fast way. Says whether it did.
    fn add(&mut self, source: &NamedNode, graph: &NamedNode) -> Result<bool> {
        Ok(self.dialect.has(Rewrite::AddedGraphs) && self.session.add(source, graph)?)
    }

    /// A server that restarts, or drops a write, must not pass for one that reached a fixpoint.
    fn verify(&mut self, graph: &NamedNode, expected: u64) -> Result<()> {
        let found = self.session.size(graph)?;
        if found != expected && !self.session.is_dry() {
            let help =
                "the server lost or merged triples, or another client wrote to that graph: see its log, and run again";
            return Err(failure(format!("the graph {graph} should have {expected} triples, but has {found}"), help));
        }
        Ok(())
    }
}

impl Backend for EndpointBackend<'_, '_> {
    const RECURSION_BOUNDS: (u64, u64) = (1_000, 1_000_000);
    const STEPS_AHEAD: usize = 200;

    type Prepared = Prepared;

    fn prepare(&mut self, query: Construct, variants: Option<Variants>) -> Result<Prepared> {
        let (repeats, closed_predicate) =
            (variants.is_some(), variants.as_ref().and_then(|own| own.closed_predicate.clone()));
        let variants = variants.filter(|variants| variants.watched.is_empty()).map(|variants| variants.queries);
        // This query would run in full whenever a rule that it reads might have added something.
        self.counts_by_rule |= repeats && variants.is_none();
        Ok(Prepared { query, variants, closed_predicate, repeats, has_run: Cell::new(false) })
    }

    fn take_snapshot(&mut self) {
        self.route = Some(Route::Staged);
    }

    fn run_ahead(&mut self, queries: &[(&Prepared, Pass)]) -> Result<(), (usize, Error)> {
        self.outcomes = self.run_round(queries)?.into();
        Ok(())
    }

    fn run_steps_ahead(&mut self, queries: &[&Prepared]) -> Result<(), (usize, Error)> {
        // A merged graph gets the triples of a step only when it ends.
        if self.layout.merged.is_none() && queries.len() > 1 {
            self.outcomes = self.run_sequence(queries)?.into();
        }
        Ok(())
    }

    fn run(&mut self, prepared: &mut Prepared, pass: Pass, _: Room) -> Result<Outcome> {
        if self.outcomes.is_empty() {
            self.run_ahead(&[(prepared, pass)]).map_err(|(_, error)| error)?;
        }
        self.outcomes.pop_front().ok_or_else(|| Error::internal("a query has no outcome"))
    }

    fn solutions(&mut self, query: &Construct, variables: &[Variable], limit: usize) -> Result<Vec<Row>> {
        self.follow_paths(&[query])?;
        let mut query = query.clone();
        self.dialect.spell_out_paths(&mut query)?;
        self.layout.apply(&mut query);
        self.dialect.rewrites.iter().for_each(|rewrite| rewrite.apply_to_graphs(&mut query));
        let length = (limit < usize::MAX).then_some(limit);
        let found = GraphPattern::Slice { inner: query.pattern.select(variables.to_vec()).into(), start: 0, length };
        let solutions = self.session.solutions(found)?;
        let rows = solutions.iter().map(|row| Row::from_iter(variables.iter().map(|name| row.get(name).cloned())));
        Ok(rows.collect())
    }

    fn end_group(&mut self) -> Result<()> {
        if self.pending == 0 {
            return Ok(());
        }
        self.this_round.get_or_insert_with(|| self.session.scratch_graph("round"));
        if self.layout.delta.as_ref().is_none_or(|delta| *delta == self.derived) {
            self.layout.delta = Some(self.session.scratch_graph("round"));
        }
        let finished = self.publish_pending(&[self.layout.delta.clone(), self.this_round.clone()])?;
        self.spent.push(finished);
        Ok(())
    }

    fn end_round(&mut self) -> Result<()> {
        // The count confirms all updates that read these.
        let mut spent = BTreeSet::from_iter(std::mem::take(&mut self.spent));
        if !spent.is_empty() {
            let written = if matches!(self.route, Some(Route::Direct | Route::Both)) { self.pending } else { 0 };
            self.verify(&self.derived.clone(), self.total + written)?;
        }
        spent.extend(self.layout.delta.take().filter(|delta| *delta != self.derived));
        for older in spent {
            self.layout.counts.remove(&Some(older.clone()));
            self.session.discard(older);
        }
        let this_round = self.this_round.take();
        let finished = self.publish_pending(std::slice::from_ref(&this_round))?;
        self.spent.extend(this_round.is_some().then(|| finished.clone()));
        self.layout.delta = this_round.or(Some(finished));
        // Also ends a run in which the server keeps calling known triples new.
        self.rounds += 1;
        if self.rounds >= FIRST_AUDIT && self.rounds.is_power_of_two() {
            self.verify(&self.derived.clone(), self.total)?;
        }
        Ok(())
    }
}
