//! The places where queries run. They do not know of one another.

#[cfg(feature = "endpoint")]
mod endpoint;
mod hidden;
mod memory;
mod not_rdf;
mod spelling;
pub mod sql;
pub mod store;

#[cfg(feature = "endpoint")]
pub use endpoint::{Copies, Endpoint, EndpointRun, Inquiry, pull};
pub use hidden::Hidden;
pub use memory::MemoryBackend;
pub use spelling::as_stored;
pub use store::StoreBackend;
