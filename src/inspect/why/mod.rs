//! Why a triple is in a result, or why it is not.
//!
//! Inference records nothing for this. A graph knows when each triple was added, and so which rule
//! added it; solving that rule's body among the older triples gives premises that cannot be circular.

mod absence;
mod derivation;
mod evidence;
mod goals;
mod page;
mod proof;
mod proofs;
mod prove;
mod replay;
mod search;
mod steps;
mod text;
mod trail;
mod values;

pub use goals::{goal_of_proof, goals_of_failure};
pub use proof::{Application, Failure, Proof, Source, Step};
pub use proofs::Proofs;
pub use prove::prove;
