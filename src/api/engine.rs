//! The choice between the two local backends.

use crate::diagnostic::{Error, Result};

/// What evaluates the queries when the input is a [`Graph`](crate::Graph).
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Engine {
    /// Joins on integer ids, on the threads of the current rayon pool. Literals stay as written.
    #[default]
    Memory,
    /// An Oxigraph `Store` and its SPARQL evaluator. It keeps one spelling of each number or date.
    Store,
}

impl Engine {
    /// Fails unless its graphs know when each triple was added, which proofs need.
    pub(super) fn check_explains(self) -> Result<()> {
        match self {
            Self::Memory => Ok(()),
            Self::Store => Err(Error::usage("only the memory engine can explain a triple")),
        }
    }
}
