//! Turns single optimisations off, so that tests can hold each to the plain method.

/// A rewrite or a method that changes how long a run takes, and never its result.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Optimization {
    /// Later rounds read the delta. Without it, the next three are off too.
    SemiNaive,
    /// A transitive rule with conditions extends its pairs by single edges.
    Linear,
    /// A plain transitive rule is one closure.
    Closure,
    /// A term is replaced once for each class of equivalent ones.
    Equality,
    /// A question derives only what its constants can reach.
    MagicSets,
}

/// The optimisations that are on. By default, all are.
#[derive(Clone, Debug, Default)]
pub struct Optimizations {
    disabled: Vec<Optimization>,
}

impl Optimizations {
    pub fn disable(&mut self, optimization: Optimization) {
        self.disabled.push(optimization);
    }

    pub fn has(&self, optimization: Optimization) -> bool {
        !self.disabled.contains(&optimization)
    }
}
