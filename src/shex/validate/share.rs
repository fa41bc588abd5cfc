//! The ways to share a node's triples between a shape and its ancestors, where those restrict what they get.

use super::bag::too_hard;
use crate::diagnostic::Result;
use crate::graph::Id;
use crate::shex::compile::CompiledShape;
use hashbrown::HashSet;

/// The ways that are tried for one node.
const MOST_WAYS: usize = 100_000;

/// A triple of the node that is being checked.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub struct Link {
    pub predicate: Id,
    /// Its other end.
    pub value: Id,
    pub is_inverse: bool,
}

/// The triples of a node that a restriction is about.
#[derive(Clone, Default)]
pub struct Share {
    /// Those that went to its ancestor. A triple that no main shape takes is visible too, but `CLOSED` passes over it.
    pub own: Vec<Link>,
    /// Those that went to others.
    pub hidden: HashSet<Link>,
}

/// Counts through the choices for all triples.
pub struct Ways {
    /// For each triple, the constraints that it fits, in groups that the same restrictions see.
    options: Vec<(Link, Vec<Vec<usize>>)>,
    /// The group that each triple goes to now.
    choices: Vec<usize>,
    tried: usize,
}

impl Ways {
    /// `fits` has each triple with the constraints that it fits, of which there is at least one.
    pub fn new(shape: &CompiledShape<'_>, fits: Vec<(Link, Vec<usize>)>) -> Self {
        let seen_by = |constraint: usize| {
            shape
                .restrictions
                .iter()
                .map(move |restriction| restriction.sees(constraint))
        };
        let mut options = Vec::new();
        for (link, constraints) in fits {
            let mut groups = Vec::<Vec<usize>>::new();
            for constraint in constraints {
                match groups
                    .iter_mut()
                    .find(|group| seen_by(group[0]).eq(seen_by(constraint)))
                {
                    Some(group) => group.push(constraint),
                    None => groups.push(vec![constraint]),
                }
            }
            options.push((link, groups));
        }
        Self {
            choices: vec![0; options.len()],
            options,
            tried: 0,
        }
    }

    /// Each triple, with the constraints that it may go to now.
    pub fn current(&self) -> impl Iterator<Item = (Link, &[usize])> {
        let chosen = self.options.iter().zip(&self.choices);
        chosen.map(|((link, groups), &choice)| (*link, groups[choice].as_slice()))
    }

    /// Says whether there was another way.
    pub fn advance(&mut self) -> Result<bool> {
        self.tried += 1;
        for ((_, groups), choice) in self.options.iter().zip(&mut self.choices) {
            *choice = (*choice + 1) % groups.len();
            if *choice > 0 {
                return if self.tried < MOST_WAYS {
                    Ok(true)
                } else {
                    Err(too_hard(MOST_WAYS as u64).into())
                };
            }
        }
        Ok(false)
    }
}
