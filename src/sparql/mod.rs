//! From rules to SPARQL algebra, rewrites of that algebra, and its printer.

mod algebra;
#[cfg_attr(not(feature = "endpoint"), allow(dead_code, reason = "only an endpoint is counted"))]
mod counts;
mod graphs;
mod guards;
mod joins;
mod layout;
mod linear;
mod order;
mod plan;
pub mod print;
mod rewrites;
#[cfg(feature = "endpoint")]
mod sizes;
mod target;
mod translate;
mod translator;
mod update;
mod upkeep;
mod variants;

pub use algebra::{Construct, View, parse_now};
pub use graphs::{Graphs, empty_input};
pub use layout::{Layout, has_paths, once_each, union};
pub use linear::linearise;
pub use plan::{Plan, PlanQuery, PlanStep};
pub use target::{Dialect, Target};
pub use translate::{check_translatable, translate, translate_with_views};
pub use translator::{Translator, standard_query};
pub use update::Update;
pub use variants::{Variants, edge_by_edge, variants};
#[cfg(feature = "endpoint")]
pub use {
    counts::{Counts, Key},
    rewrites::{Rewrite, paths, refusal},
    sizes::order_by_size,
    translator::portable,
};
