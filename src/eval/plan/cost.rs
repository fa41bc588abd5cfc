//! Every figure by which the planner chooses. Costs are in index lookups.

/// What taking a goal next would do.
#[derive(Clone, Copy)]
pub struct Move {
    /// Solutions out for each one in.
    pub fan_out: f64,
    /// Of the goals that can be taken, that of the lowest rank goes first. A join's rank is its fan-out.
    pub rank: f64,
    pub cost_per_row: f64,
    /// The cost that does not depend on the number of solutions.
    pub setup: f64,
}

impl Move {
    pub const fn join(fan_out: f64, cost_per_row: f64) -> Self {
        Self {
            fan_out,
            rank: fan_out,
            cost_per_row,
            setup: 0.0,
        }
    }
}

/// Comparing two ids is nearly free, so it never waits.
pub const COMPARISON: Move = Move {
    fan_out: 0.5,
    rank: 0.05,
    cost_per_row: 0.1,
    setup: 0.0,
};
/// Taking a triple term apart, or finding one, is a lookup in the dictionary. It seldom fails, and lets joins go on.
pub const TRIPLE_TERM: Move = Move {
    fan_out: 0.9,
    rank: 0.1,
    cost_per_row: 4.0,
    setup: 0.0,
};
/// Nothing is known of a filter, so it keeps half. It comes after joins that are known to keep less than 0.8.
pub const TEST: Move = Move {
    fan_out: 0.5,
    rank: 0.8,
    cost_per_row: EXPRESSION,
    setup: 0.0,
};
/// A negation keeps more than a filter as a rule, and costs a lookup for each of its goals.
pub const EXISTS: Move = Move {
    fan_out: 0.7,
    rank: 0.9,
    cost_per_row: 1.0,
    setup: 0.0,
};
/// An assignment drops nothing, so it waits for all that does, but goes before a join that multiplies.
pub const BIND: Move = Move {
    fan_out: 1.0,
    rank: 1.1,
    cost_per_row: EXPRESSION,
    setup: 0.0,
};
/// An `OPTIONAL` drops nothing either, and is seldom needed by another goal. Its rank is its fan-out times this.
pub const OPTIONAL_DELAY: f64 = 100.0;

/// Reading the operands of an expression misses the cache a few times.
const EXPRESSION: f64 = 8.0;
/// Hashing a key, and reading the rows of a table.
pub const TABLE_LOOKUP: f64 = 2.0;
/// Copying one solution into the next batch.
pub const OUTPUT_ROW: f64 = 0.5;

/// Taking one row into an index: a lookup, and a write to another place.
pub const INDEXING_A_ROW: f64 = 2.0;
/// An index on a delta must take in the new rows in every round, while all other threads wait.
pub const SHARE_OF_A_DELTA_INDEX: f64 = 4.0;
/// Putting a row in a table, or looking one up there.
pub const TABLING_A_ROW: f64 = 4.0;
/// The same for a sorted table, whose value must be computed.
pub const SORTING_A_ROW: f64 = 3.0 * EXPRESSION;
/// Merging the partial aggregates of one range.
pub const SUMMING_A_RANGE: f64 = 2.0 * EXPRESSION;
/// What a solution costs at least after the stage that makes it, such as a lookup of its triple.
pub const LATER_WORK: f64 = 2.0;

/// Where one match is enough, the lookup stops early, and ranks as if it kept this share.
pub const FIRST_MATCH_DISCOUNT: f64 = 0.5;
/// A cross product is the last resort: its rank is multiplied by more than any fan-out.
pub const CROSS_PRODUCT_PENALTY: f64 = 1e9;
/// The share of the matches that one more given term is taken to leave, where no sample tells.
pub const FURTHER_TERM: f64 = 0.25;
/// Without a sample: the rows for each subject, and for each object, which are shared more often.
pub const UNSAMPLED_ROWS_PER_TERM: [f64; 2] = [8.0, 32.0];
/// An estimate of no solutions would make all later goals look free, and one without bound would overflow.
pub const EXPECTED_ROWS: (f64, f64) = (0.1, 1e30);

/// Above this fan-out, it pays to ask each pattern that could bind a variable which has the fewest values.
pub const WORTH_INTERSECTING: f64 = 3.0;
/// Where a goal is expected to cost more than this, the planner looks for a part of the body to split off.
pub const WORTH_SPLITTING: f64 = 256.0;
/// Where each value is in more solutions than this, it pays to remember what a part of a test makes of it.
pub const WORTH_HOISTING: f64 = 16.0;
/// Above this fan-out, it pays to stop at the first solution of a part.
pub const WORTH_A_SEMI_JOIN: f64 = 2.0;
/// A table is made on one thread, and takes memory. So joins must cost this many times as much.
pub const MARGIN_FOR_A_TABLE: f64 = 2.0;
/// A table may have so many rows, or so many for each triple that the body reads.
pub const LARGE_TABLE: f64 = 3e7;
pub const TABLE_ROWS_PER_TRIPLE: f64 = 16.0;
/// Where the solutions all differ, factoring is wasted. So the goals must cost this many times as much as it does.
pub const MARGIN_FOR_FACTORING: f64 = 8.0;
/// The predicates that a term is taken to have on one side.
pub const PREDICATES_PER_TERM: f64 = 4.0;
/// What a table is taken to give for one value, or where one row settles a solution.
pub const FEW_CANDIDATES: f64 = 2.0;
/// The share of the rows that a bound on one side is taken to leave.
pub const SHARE_BEYOND_A_BOUND: f64 = 1.0 / 3.0;
/// With more relations than this, a variable predicate is better served by one index on all of them.
pub const FEW_RELATIONS: f64 = 12.0;
/// A relation with no more rows is read to see which predicates it allows.
pub const SCHEMA_ROWS: usize = 1 << 13;
/// With fewer rows than this for each term, the other side of a relation is taken to follow from this one.
pub const NEARLY_FUNCTIONAL: f64 = 1.5;
/// Duplicates multiply along a chain of joins. With fewer joins than this to come, finding them costs more.
pub const JOINS_WORTH_DEDUPLICATING: usize = 2;

/// A plan whose stages give this many times the expected solutions is made again.
pub const OVERRUN: f64 = 8.0;
/// The solutions of all stages after which a plan is first reviewed. Each later review waits for so many times as
/// many, so the plans that are given up cost little beside the last.
pub const FIRST_REVIEW: u64 = 1 << 18;
pub const GROWTH_BETWEEN_REVIEWS: u64 = 4;
/// A stage that has given so many solutions corrects its estimate.
pub const TELLING_ROWS: u64 = 1 << 14;

/// The starts that are tried. The search is quadratic, so a longer body than [`SHORT_BODY`] gets only one.
pub const STARTS: usize = 8;
pub const SHORT_BODY: usize = 16;
/// If the best order costs more than this for each triple that it reads, the other orders are drafted too.
pub const WORTH_DRAFTING: f64 = 16.0;
/// Drafts nest, and so might multiply. Once so many goals have been given a method, the rest get plain joins.
pub const MOST_EFFORT: usize = 5_000;
/// The searches that sample a path in each direction, and the nodes after which each is cut short.
pub const SAMPLED_SEARCHES: usize = 4;
pub const SAMPLED_NODES: usize = 512;
/// A sample has this many rows, plus so many times the root of the population. That is enough for
/// two rows with the same term to meet, even if terms have only a few each.
pub const SAMPLE_SIZE: (usize, usize) = (64, 4);
/// A term that a sample lacks is taken to have occurred this often in it.
pub const UNSEEN_OCCURRENCES: f64 = 0.5;

/// Solutions that a stage makes before the next one takes over; few enough to stay in cache.
pub const BATCH: usize = 2048;

/// The nodes that a repeated path is taken to reach inside a `GRAPH`.
pub const REACH_IN_A_NAMED_GRAPH: f64 = 20.0;

/// The rows to look at among so many, in ascending order. They are the same on every run.
pub fn sampled_rows(population: usize) -> Vec<usize> {
    let size = (SAMPLE_SIZE.0 + SAMPLE_SIZE.1 * population.isqrt()).min(population);
    let mut picks: Vec<_> = (0..size).collect();
    if size < population {
        let mut random = fastrand::Rng::with_seed(1);
        picks.fill_with(|| random.u64(..population as u64) as usize);
        picks.sort_unstable();
        picks.dedup();
    }
    picks
}
