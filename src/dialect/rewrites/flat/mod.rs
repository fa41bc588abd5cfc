//! Rewrites any pattern as a union of *branches*, each of which has the form of an SRL body.
//!
//! Stores go wrong where it matters whether a variable is bound, or in which scope: `OPTIONAL`, `MINUS`, `BOUND`,
//! nested groups, and all of those inside `EXISTS`. In a branch, each variable is bound in all solutions or in none,
//! so those questions are settled here. What is left gives the same solutions in any order of evaluation.
//!
//! `A OPTIONAL { B }`, for one, becomes `{ A B } UNION { A FILTER NOT EXISTS { B } }`.

mod branch;
mod expressions;
mod flattener;
mod layout;
mod paths;
mod refusals;
mod subqueries;
mod substitution;
mod tables;
mod usage;

pub use flattener::flatten;
pub use layout::Caution;
pub use paths::with_steps;
pub use refusals::MostTests;
