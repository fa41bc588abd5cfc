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
    /// A recursion whose values no one sees goes on only from the best.
    BestValues,
    /// A part of a body that gives no result is a test, which stops at its first solution.
    SemiJoins,
    /// A part of a body is solved once, as a table. Without it, the next three are off too.
    Tables,
    /// A table is sorted by the values that tests compare.
    SortedTables,
    /// An aggregate takes a whole range of a table at once.
    RangeAggregates,
    /// A negation that says "none between" cuts a range of a table short.
    Barriers,
    /// Solutions that differ only in what later goals do not read share those goals.
    Factoring,
    /// Estimates are corrected by what runs show, and a plan that overruns is made again.
    CardinalityFeedback,
    /// An index on values serves all rules and rounds.
    ValueIndexes,
    /// The starts of a path share one search.
    SharedSearches,
    /// A part of a test that reads one side of a join is computed once for each value.
    Hoisting,
    /// A long list of constants after `IN` is a set.
    ConstantSets,
    /// An expression on small integers is computed for a whole column at once.
    Columns,
    /// A change is followed by deleting and rederiving. Without it, each layer is derived afresh, and compared.
    DeleteAndRederive,
    /// A change that takes more work to follow than a fresh run would is given up.
    WorkBudget,
    /// The planner uses a method only where that is expected to pay. Without this, it uses each wherever it can.
    CostBasedChoice,
}

/// The optimisations that are on. By default, all are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Optimizations {
    /// A bit for each.
    disabled: u32,
}

impl Optimizations {
    pub fn disable(&mut self, optimization: Optimization) {
        self.disabled |= 1 << optimization as u32;
    }

    pub fn has(self, optimization: Optimization) -> bool {
        self.disabled & 1 << optimization as u32 == 0
    }
}
