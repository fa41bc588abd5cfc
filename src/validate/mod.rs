//! Validation against SHACL shapes: it runs their queries, and makes a report of the solutions.

mod as_rules;
mod embedding;
mod findings;
mod inferred;
mod json;
mod local;
mod messages;
mod page;
mod plan;
mod rdf;
#[cfg(feature = "endpoint")]
mod remote;
mod report;
mod result;
mod results;
mod starts;
mod text;
mod wording;

pub use embedding::Embedding;
pub use findings::{Findings, Search};
pub use local::LocalData;
pub use plan::ValidationPlan;
#[cfg(feature = "endpoint")]
pub use remote::RemoteValidation;
pub use report::Report;
pub use result::{Severity, ValidationResult};
pub use results::results;
pub use text::TextOptions;
