//! The predicates whose inferred triples no result shows.

use crate::rule::HELPER;
use oxigraph::model::NamedNode;

#[derive(Clone, Default)]
pub struct Hidden {
    pub predicates: Vec<NamedNode>,
    /// Whether all in the helper namespace are hidden too.
    pub helpers: bool,
}

impl Hidden {
    pub fn is_empty(&self) -> bool {
        self.predicates.is_empty() && !self.helpers
    }

    pub fn contains(&self, predicate: &str) -> bool {
        self.helpers && predicate.starts_with(HELPER)
            || self
                .predicates
                .iter()
                .any(|hidden| hidden.as_str() == predicate)
    }
}
