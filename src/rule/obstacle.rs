//! The policy for cycles: what keeps a rule from simply repeating, and what its language does about that.

use super::atoms::{Atom, Usage};
use crate::text::Span;

/// A part of a rule that makes its results depend on when, or how often, it runs.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub cause: Cause,
    pub remedy: Remedy,
    /// The atom that must be recursive for this to matter. `None` if it matters in any cycle.
    pub atom: Option<usize>,
    pub span: Span,
}

/// What kind of part an [`Obstacle`] is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Cause {
    Negation,
    /// An `OPTIONAL`, or an `EXISTS` whose value is used.
    Optional,
    /// An aggregate, or a `LIMIT`.
    Aggregate,
    /// A computed value, from which the cycle might compute another, for ever.
    Assignment,
    NewBlankNode,
    NewTripleTerm,
    /// A value that is new or random at each call.
    Volatile,
}

/// What becomes of a cycle that has an [`Obstacle`].
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Remedy {
    /// It is an error, as in SRL.
    Refuse,
    /// The rule is applied once, between two fixpoints of the others, as in the SRL drafts of 2025.
    ApplyOnce,
    /// The rules take turns in their written order, on snapshots, as in SHACL.
    KeepOrder,
}

impl Obstacle {
    /// Whether it matters to a rule with these recursive atoms.
    pub fn applies(&self, recursive: &[usize]) -> bool {
        self.atom.is_none_or(|atom| recursive.contains(&atom))
    }
}

/// The obstacles of a rule in SPARQL or SHACL. Those languages refuse no cycle.
pub fn order_dependences(atoms: &[Atom], is_volatile: bool, span: Span) -> Vec<Obstacle> {
    let causes = [
        (Usage::Aggregated, Cause::Aggregate),
        (Usage::Optional, Cause::Optional),
        (Usage::Negated, Cause::Negation),
    ];
    let mut obstacles = Vec::new();
    for (usage, cause) in causes {
        for (position, atom) in atoms.iter().enumerate() {
            if atom.usage == usage {
                obstacles.push(Obstacle {
                    cause,
                    remedy: Remedy::KeepOrder,
                    atom: Some(position),
                    span,
                });
            }
        }
    }
    if is_volatile {
        obstacles.push(Obstacle {
            cause: Cause::Volatile,
            remedy: Remedy::KeepOrder,
            atom: None,
            span,
        });
    }
    obstacles
}
