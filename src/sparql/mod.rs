//! From rules to SPARQL algebra, rewrites of that algebra, and its printer.

mod algebra;
mod graphs;
mod guards;
mod layout;
mod plan;
pub mod print;
mod target;
mod translate;
mod translator;
mod update;
mod upkeep;
mod variants;
mod virtuoso;

pub use algebra::{Construct, View, parse_now};
pub use graphs::{Graphs, empty_input};
pub use layout::{Layout, has_paths, once_each, union};
pub use plan::{Plan, PlanQuery, PlanStep};
pub use target::Target;
pub use translate::{check_translatable, translate, translate_with_views};
pub use translator::Translator;
#[cfg(feature = "endpoint")]
pub use translator::portable;
pub use update::Update;
pub use variants::{Variants, variants};
