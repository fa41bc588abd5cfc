//! From rules to SPARQL algebra, rewrites of that algebra, and its printer.

mod algebra;
mod conjunct;
mod graphs;
mod guards;
mod layout;
mod plan;
pub mod print;
mod target;
mod translate;
mod translator;
mod update;
mod virtuoso;

pub use algebra::{Construct, GraphPatternExt, View, if_else, not, parse_now};
pub use conjunct::{Conjunct, Subquery, conjuncts};
pub use graphs::{Graphs, empty_input};
pub use layout::{Layout, union};
pub use plan::{Plan, PlanQuery, PlanStep};
pub use target::Target;
pub use translate::{check_translatable, delta_variants, translate, translate_with_views};
pub use translator::Translator;
pub use update::{Update, any_triple};
#[cfg(feature = "endpoint")]
pub use {algebra::call, translator::portable};
