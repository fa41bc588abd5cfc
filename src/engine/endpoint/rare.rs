//! Copies the triples of rare predicates, such as a schema's, out of a large input.
//!
//! A store that prefers its index by graph would scan the whole input for them, in each variant of each round.

use super::http::Request;
use super::{EndpointBackend, census};
use crate::analysis::Checked;
use crate::diagnostic::Result;
use crate::rules::{GraphPatternExt, any_triple};
use crate::sparql::{Counts, Key, Rewrite, Update, union};
use oxigraph::model::{NamedNode, Variable};
use std::collections::BTreeMap;

/// So many triples are copied in less time than the scan of a large input takes.
const MOST_TRIPLES: u64 = 500;

impl EndpointBackend<'_, '_> {
    /// Call it after the census.
    pub(super) fn copy_rare_predicates(&mut self, program: &Checked) -> Result<()> {
        if !self.dialect.has(Rewrite::RarePredicates) {
            return Ok(());
        }
        let (rare, input) = (self.rare_predicates(program), union(&any_triple(""), self.layout.input.clone()));
        if rare.is_empty() || census::count_if_few(self.session, input.clone())?.is_some() {
            return Ok(());
        }
        let graph = self.session.scratch_graph("rare");
        let triples = census::table(Variable::new_unchecked("p"), rare.keys()).join(input);
        self.session.update([Update::copy(triples, &graph)], Request::Upkeep)?;

        self.layout.copies = rare.keys().map(|iri| (Key::Predicate(iri.clone()), graph.clone())).collect();
        let counts = rare.into_iter().map(|(iri, triples)| (Key::Predicate(iri), triples));
        self.layout.counts.insert(Some(graph), Counts::of_some(counts.collect()));
        Ok(())
    }

    /// Those that a recursion reads, each with the number of its triples.
    fn rare_predicates(&self, program: &Checked) -> BTreeMap<NamedNode, u64> {
        let recursive = program.steps.iter().filter(|step| step.repeats()).flat_map(|step| &step.rules);
        let mut rare = BTreeMap::new();
        for (pattern, _) in recursive.flat_map(|&rule| program.rules[rule].patterns()) {
            let triples = self.layout.input.iter().map(|graph| self.layout.count(graph, pattern)).sum();
            if let (Key::Predicate(iri), 1..=MOST_TRIPLES) = (Key::of(pattern), triples) {
                rare.insert(iri, triples);
            }
        }
        rare
    }
}
