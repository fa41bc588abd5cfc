//! The backend on a SPARQL service. The data stays there: we send updates, and read back counts.
//!
//! Each round inserts its new triples into a scratch graph, which is then added to the graph of all
//! derived triples and becomes the delta. The output graph is written once, at the very end.

mod census;
mod config;
mod fault;
mod http;
mod log;
mod proxy;
mod run;
mod secrets;
mod session;
mod survey;

use super::backend::{Backend, Outcome, Pass, Row};
use super::hidden::Hidden;
use super::meter::Room;
use crate::analysis::is_helper;
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::graph::Graph;
use crate::rules::{GraphPatternExt, Rule, any, any_triple, not};
use crate::sparql::{Construct, Graphs, Layout, Target, Update, Variants, View, empty_input, union};
use census::Census;
pub use config::Endpoint;
use http::Request;
use oxigraph::model::{NamedNode, Variable};
use session::{Session, all_of};
use spargebra::algebra::{Expression, GraphPattern};

/// The round in which the size of the result is first checked, and then at each doubling.
const FIRST_AUDIT: u64 = 64;

struct EndpointBackend<'s, 'a> {
    session: &'s mut Session<'a>,
    graphs: &'s Graphs,
    target: Target,
    layout: Layout,
    warnings: Vec<Diagnostic>,
    derived: NamedNode,
    delta: Option<NamedNode>,
    next: NamedNode,
    /// What the groups of this round that have ended added, if they added anything.
    this_round: Option<NamedNode>,
    /// Graphs that can be dropped once the copies from them are confirmed.
    spent: Vec<NamedNode>,
    /// The sizes of `derived` and `next`.
    total: u64,
    pending: u64,
    rounds: u64,
    census: Option<Census>,
}

struct Prepared {
    query: Construct,
    /// `None` if the query itself must run in each round.
    variants: Option<Vec<Construct>>,
    has_run: bool,
}

fn failure(message: String, help: &str) -> Error {
    Diagnostic::new(Code::Endpoint, message).advise(help).into()
}

impl<'s, 'a> EndpointBackend<'s, 'a> {
    pub fn open(session: &'s mut Session<'a>, graphs: &'s Graphs, mut layout: Layout, target: Target) -> Result<Self> {
        survey::check_first(session, graphs, target)?;
        let inputs = survey::survey(session, &layout.input, &graphs.output)?;
        let warnings =
            inputs.iter().filter(|input| input.is_empty).map(|input| empty_input(input.name.as_ref())).collect();
        for (graph, input) in layout.input.iter_mut().zip(inputs).filter(|(_, input)| input.is_union) {
            let copy = session.scratch_graph("input");
            session.update(
                Update::copy(survey::asserted_in(input.name.as_ref(), &graphs.output), &copy),
                Request::Upkeep,
            )?;
            *graph = Some(copy);
        }
        let [derived, next] = ["derived", "round"].map(|purpose| session.scratch_graph(purpose));
        layout.derived = Some(derived.clone());
        Ok(Self {
            session,
            graphs,
            target,
            layout,
            warnings,
            derived,
            delta: None,
            next,
            this_round: None,
            spent: Vec::new(),
            total: 0,
            pending: 0,
            rounds: 0,
            census: None,
        })
    }

    /// Adds a graph to the input, until the run ends. It goes in one request, which keeps its blank nodes together.
    pub fn add_input(&mut self, graph: &Graph) -> Result<()> {
        let name = self.session.scratch_graph("rules");
        self.layout.input.push(Some(name.clone()));
        self.session.update(Update::insert(Construct::of_graph(graph), Some(name)), Request::UniqueRule)
    }

    /// Gives the layout a [merged](Layout::merged) graph.
    pub fn merge(&mut self) -> Result<()> {
        let (name, input) = (self.session.scratch_graph("all"), union(&any_triple(""), self.layout.input.clone()));
        self.layout.merged = Some(name.clone());
        self.session.update(Update::copy(input, &name), Request::Upkeep)
    }

    /// Call it once the input is complete.
    pub fn take_census(&mut self, rules: &[Rule]) -> Result<()> {
        self.census = Census::new(rules).filter(|_| !self.session.is_dry());
        self.add_to_census(&self.layout.input.clone())
    }

    fn add_to_census(&mut self, graphs: &[Option<NamedNode>]) -> Result<()> {
        if let Some(census) = &mut self.census {
            census.add(&self.session.solutions(census.query(graphs))?);
        }
        Ok(())
    }

    /// Copies the pending triples to where rules read them, and to some more graphs. Returns the graph that held them.
    fn publish_pending(&mut self, others: &[Option<NamedNode>]) -> Result<NamedNode> {
        let finished = std::mem::replace(&mut self.next, self.session.scratch_graph("round"));
        if self.pending > 0 {
            self.add_to_census(&[Some(finished.clone())])?;
            for graph in [&self.layout.derived, &self.layout.merged].into_iter().chain(others).flatten() {
                self.session.update(Update::copy(all_of(&finished), graph), Request::Upkeep)?;
            }
            self.total += std::mem::take(&mut self.pending);
        }
        Ok(finished)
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

    /// Puts the derived triples, but for those with a hidden predicate, in the output graph, and
    /// returns the warnings of the run.
    pub fn publish(mut self, hidden: &Hidden) -> Result<Vec<Diagnostic>> {
        self.verify(&self.derived.clone(), self.total)?;
        let output = &self.graphs.output;
        let mut update = Update::copy(all_of(&self.derived), output);
        let mut clearing = None;
        if !hidden.is_empty() {
            let predicate = Variable::new_unchecked("p");
            let listed = hidden.predicates.iter().cloned().map(Into::into).collect();
            let is_listed = Expression::In(Box::new(predicate.clone().into()), listed);
            let tests =
                [(!hidden.predicates.is_empty()).then_some(is_listed), hidden.helpers.then(|| is_helper(&predicate))];
            update.pattern = update.pattern.filter(not(any(tests.into_iter().flatten())));
            self.total = self.session.count(update.pattern.clone())?;
        }
        if self.session.size(output)? > 0 {
            if !self.graphs.replace {
                return Err(self.graphs.not_empty());
            }
            // One operation, so that it is atomic.
            let old = union(&any_triple("0"), [Some(output.clone())]);
            let delete = vec![any_triple("0")];
            if self.target == Target::Virtuoso {
                // In one operation, it would keep an old `0` in place of a new `false`.
                clearing = Some(Update { graph: Some(output.clone()), delete, pattern: old, ..Update::default() });
            } else {
                let pattern = GraphPattern::Union { left: Box::new(old), right: Box::new(update.pattern) };
                update = Update { delete, pattern, ..update };
            }
        }
        self.session.check_interruption()?;
        self.session.ignore_interruptions();
        let unsure = |diagnostic: Diagnostic| {
            diagnostic.note(format!("this was the last update: check what the graph {output} holds"))
        };
        for update in clearing.into_iter().chain([update]) {
            self.session.update(update, Request::Upkeep).map_err(|error| error.map(unsure))?;
        }
        self.verify(output, self.total).map_err(|error| error.map(unsure))?;
        Ok(self.warnings)
    }
}

impl Backend for EndpointBackend<'_, '_> {
    const RECURSION_BOUNDS: (u64, u64) = (1_000, 1_000_000);

    type Prepared = Prepared;

    fn prepare(&mut self, mut query: Construct, variants: Option<Variants>) -> Result<Prepared> {
        let mut variants = variants.filter(|variants| variants.watched.is_empty()).map(|variants| variants.queries);
        for query in variants.iter_mut().flatten().chain([&mut query]) {
            self.target.adapt(query)?;
        }
        Ok(Prepared { query, variants, has_run: false })
    }

    /// Results always wait in a graph of their own.
    fn take_snapshot(&mut self) {}

    fn run(&mut self, prepared: &mut Prepared, pass: Pass, _: Room) -> Result<Outcome> {
        let (query, is_unique) = (&prepared.query, prepared.query.makes_new_terms());
        let variants = prepared.variants.as_deref().filter(|_| pass == Pass::Delta);
        let may_match =
            |query: &&Construct| self.census.as_ref().is_none_or(|census| census.may_match(&query.pattern, View::All));
        let queries = Vec::from_iter(variants.unwrap_or(std::slice::from_ref(query)).iter().filter(may_match));
        if queries.is_empty() && self.census.is_some() {
            return Ok(Outcome::default());
        }
        for query in queries {
            for update in Update::insert_new(query.clone(), &self.layout, self.delta.as_ref(), &self.next, self.target)
            {
                let request = if is_unique && !update.insert.is_empty() { Request::UniqueRule } else { Request::Rule };
                self.session.update(update, request)?;
            }
        }
        // A dry run pretends that the first round found something, so as to show a second.
        let size = self.session.size(&self.next)?.max(if self.session.is_dry() {
            self.pending + u64::from(!std::mem::replace(&mut prepared.has_run, true))
        } else {
            0
        });
        let Some(added) = size.checked_sub(self.pending) else {
            return Err(failure(
                format!("the graph {} lost triples", self.next),
                "see the server's log, and run again",
            ));
        };
        self.pending = size;
        Ok(Outcome { added, ..Outcome::default() })
    }

    fn solutions(&mut self, query: &Construct, variables: &[Variable], limit: usize) -> Result<Vec<Row>> {
        let mut query = query.clone();
        self.layout.apply(&mut query, None, self.target);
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
        self.delta.get_or_insert_with(|| self.session.scratch_graph("round"));
        let finished = self.publish_pending(&[self.delta.clone(), self.this_round.clone()])?;
        self.spent.push(finished);
        Ok(())
    }

    fn end_round(&mut self) -> Result<()> {
        // The last count has confirmed all updates that read these.
        let spent = std::mem::take(&mut self.spent);
        if !spent.is_empty() {
            self.verify(&self.derived.clone(), self.total)?;
        }
        for older in spent.into_iter().chain(self.delta.take()) {
            self.session.discard(&older)?;
        }
        let this_round = self.this_round.take();
        let finished = self.publish_pending(std::slice::from_ref(&this_round))?;
        self.spent.extend(this_round.is_some().then(|| finished.clone()));
        self.delta = this_round.or(Some(finished));
        self.census.iter_mut().for_each(Census::end_round);
        // Also ends a run in which the server keeps calling known triples new.
        self.rounds += 1;
        if self.rounds >= FIRST_AUDIT && self.rounds.is_power_of_two() {
            self.verify(&self.derived.clone(), self.total)?;
        }
        Ok(())
    }
}
