//! The choice between the two local backends.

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
