//! All tests, as one binary. A new folder in `fixtures/` is a new case.

mod builtin;
mod cli;
#[cfg(feature = "rocksdb")]
mod database;
mod endpoint;
mod export;
mod fixtures;
mod library;
mod random;
mod servers;
mod support;
mod syntaxes;
mod tools;
