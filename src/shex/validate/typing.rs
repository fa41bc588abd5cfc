//! The greatest fixpoint: assume that every pair of a node and a unit holds, and retract those that cannot.

use super::check::{Checker, Failure, Pair};
use crate::diagnostic::Result;
use hashbrown::HashMap;
use std::collections::VecDeque;

/// The verdicts on some pairs, and on all that those depend on.
pub struct Typing<'c> {
    numbers: HashMap<Pair, u32>,
    pairs: Vec<Pair>,
    /// Why each pair was retracted, if it was, and the pair with whose own failure that began.
    failures: Vec<Option<Box<(Failure<'c>, Pair)>>>,
}

impl<'c> Typing<'c> {
    pub fn new(checker: &'c Checker<'_>, wanted: &[Pair]) -> Result<Self> {
        let mut typing = Self {
            numbers: HashMap::new(),
            pairs: Vec::new(),
            failures: Vec::new(),
        };
        for &pair in wanted.iter() {
            typing.number(pair);
        }
        // Each edge is a pair that is depended on, and one that depends on it.
        let mut edges = Vec::new();
        let mut next = 0;
        while let Some(&pair) = typing.pairs.get(next as usize) {
            checker
                .for_each_dependency(pair, &mut |other| edges.push((typing.number(other), next)));
            next += 1;
        }
        typing.failures.resize_with(typing.pairs.len(), || None);
        edges.sort_unstable();

        let stratum = |pair: Pair| checker.schema.units[pair.1].stratum;
        let mut order: Vec<_> = (0..next)
            .rev()
            .map(|number| (stratum(typing.pairs[number as usize]), number))
            .collect();
        order.sort_by_key(|&(stratum, _)| stratum);
        let mut is_due = vec![true; typing.pairs.len()];
        for members in order.chunk_by(|a, b| a.0 == b.0) {
            let mut queue: VecDeque<_> = members.iter().map(|&(_, number)| number).collect();
            while let Some(number) = queue.pop_front() {
                let pair = typing.pairs[number as usize];
                let Some(failure) =
                    checker.check_pair(pair, &|other| typing.failure(other).is_none())?
                else {
                    is_due[number as usize] = false;
                    continue;
                };
                let root = failure
                    .cause()
                    .and_then(|cause| typing.failure(cause))
                    .map_or(pair, |(_, root)| *root);
                typing.failures[number as usize] = Some(Box::new((failure, root)));
                // Pairs of higher strata, and those that have failed, are still marked as due.
                let dependents = edges[edges.partition_point(|edge| edge.0 < number)..]
                    .iter()
                    .take_while(|edge| edge.0 == number);
                queue.extend(
                    dependents
                        .map(|edge| edge.1)
                        .filter(|&other| !std::mem::replace(&mut is_due[other as usize], true)),
                );
            }
        }
        Ok(typing)
    }

    fn number(&mut self, pair: Pair) -> u32 {
        *self.numbers.entry(pair).or_insert_with(|| {
            self.pairs.push(pair);
            self.pairs.len() as u32 - 1
        })
    }

    pub fn failure(&self, pair: Pair) -> Option<&(Failure<'c>, Pair)> {
        self.failures[*self.numbers.get(&pair)? as usize].as_deref()
    }
}
