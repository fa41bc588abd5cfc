//! Which rules depend on which, and the strata that follow from that.

mod checked;
mod cycle;
mod dependencies;
mod flows;
mod stratify;
mod stratum;
mod tables;
#[cfg(test)]
mod tests;
mod unify;

pub use checked::{Checked, Context};
pub use dependencies::{Dependencies, needed_by};
pub use flows::{AXIOMS, EQUATING, Flows, LIST_AXIOMS, OWL, RDFS, VIOLATES};
pub use stratum::{Deferred, Stratum, StratumKind};
pub use tables::refuse_stale_tables;
pub use unify::{may_derive, without_labels};
