//! From rules to SPARQL algebra, rewrites of that algebra, and its printer.

mod algebra;
mod conjunct;
mod graphs;
mod guards;
mod layout;
mod plan;
mod print;
mod translate;

pub use algebra::{Construct, GraphPatternExt, View, call, if_else, not, parse_now};
pub use conjunct::{Conjunct, Subquery, conjuncts};
pub use graphs::Graphs;
pub use layout::{Layout, union};
pub use plan::{Plan, PlanQuery, PlanStep, Translator};
pub use translate::{check_translatable, delta_variants, translate};
