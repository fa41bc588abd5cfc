//! The backend on a SPARQL service. The data stays there: we send updates, and read back counts.
//!
//! From the bottom up: a `transport` carries requests, and a `session` makes sure that each update runs once.
//! A `workspace` knows the store's graphs and dialect, and the `accumulator` gathers the derived triples in
//! scratch graphs. `backend` runs batches with those, and `run` has all from the first check to the clean-up.
//! A validation takes the other way out, through `asking`.

mod accumulator;
mod answer;
mod asking;
mod backend;
mod behaviours;
mod census;
mod closures;
mod config;
mod counters;
mod download;
mod fault;
mod graph_paths;
mod http;
mod inquiry;
mod log;
mod login;
mod named;
mod overrun;
mod paging;
mod patterns;
mod probes;
mod proxy;
mod publish;
mod pull;
mod reliance;
mod reply;
mod request;
mod route;
mod run;
mod scratch;
mod secrets;
mod session;
mod shortcut;
mod signs;
mod spellings;
mod survey;
mod transport;
mod work;
mod workspace;

pub use config::Endpoint;
pub use inquiry::Inquiry;
pub use pull::pull;
pub use run::{Copies, EndpointRun};
