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
pub mod rewrites;
#[cfg(feature = "endpoint")]
mod sizes;
mod target;
mod translate;
mod translator;
mod update;
mod upkeep;
mod variants;

pub use algebra::{Construct, View, parse_now};
#[cfg(feature = "endpoint")]
pub use counts::{Counts, Key};
pub use graphs::{Graphs, empty_input};
#[cfg(feature = "endpoint")]
pub use layout::has_paths;
pub use layout::{Layout, once_each, union};
pub use linear::linearise;
pub use plan::{Plan, PlanQuery, PlanStep};
#[cfg(feature = "endpoint")]
pub use rewrites::{Rewrite, refusal};
#[cfg(feature = "endpoint")]
pub use sizes::order_by_size;
#[cfg(feature = "endpoint")]
pub use target::Dialect;
pub use target::Target;
pub use translate::{check_translatable, translate, translate_with_views};
#[cfg(feature = "endpoint")]
pub use translator::portable;
pub use translator::{Translator, standard_query};
#[cfg(feature = "endpoint")]
pub use update::Update;
pub use variants::{Variants, edge_by_edge, variants};
