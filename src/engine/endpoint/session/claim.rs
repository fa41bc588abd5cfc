//! Fills an empty graph by one request, in a way that can be undone.
//!
//! The request starts with a claim in the log, if it has its turn and the graph is empty. Its updates
//! depend on the claim rather than on the turn, which a clean-up could take away between two of them.

use super::{Request, Session, all_of};
use crate::diagnostic::Result;
use crate::rules::GraphPatternExt;
use crate::sparql::{Update, print};
use oxigraph::model::{NamedNode, Variable};
use spargebra::term::{TermPattern, TriplePattern};

impl Session<'_> {
    /// Says whether the updates ran. If a trial failed, or the graph was not empty, it is as before.
    pub fn fill(&mut self, graph: &NamedNode, mut updates: Vec<Update>, request: Request) -> Result<bool> {
        let [open, closed] = ["open", "closed"].map(|state| self.claim(self.log.name(state)));
        for update in &mut updates {
            update.pattern.apply(|pattern| self.log.if_it_has(&open, pattern));
        }
        let is_empty = self.log.in_turn(self.sent, Default::default()).filter_not_exists(all_of(graph));
        updates.insert(0, self.log.write(open.clone(), is_empty));
        updates.push(Update { delete: vec![open.clone()], ..self.log.write(closed, self.log.read(&open)) });

        self.claimed = Some(graph.clone());
        match self.send_with_receipt(print::updates(&updates, self.prefixes), request) {
            Ok(()) => Ok(self.count(self.log.read(&self.any_claim()))? > 0),
            Err(error) if request == Request::Trial => {
                self.pass_over(error)?;
                self.update(self.undoing(graph), Request::Upkeep).map(|()| false)
            }
            Err(error) => Err(error),
        }
    }

    /// From here on, a failure leaves the graph filled.
    pub fn release(&mut self) {
        self.claimed = None;
    }

    /// These do nothing unless the claim was made.
    pub(super) fn undoing(&self, graph: &NamedNode) -> [Update; 2] {
        let (claim, mut clearing) = (self.any_claim(), Update::clear(graph));
        clearing.pattern.apply(|pattern| self.log.if_it_has(&claim, pattern));
        let (graph, pattern) = (Some(self.log.0.clone()), self.log.read(&claim));
        [clearing, Update { graph, delete: vec![claim], pattern, ..Update::default() }]
    }

    fn claim(&self, state: impl Into<TermPattern>) -> TriplePattern {
        self.log.entry(self.log.name("claim"), state)
    }

    fn any_claim(&self) -> TriplePattern {
        self.claim(Variable::new_unchecked("state"))
    }
}
