//! Keeping inferences current. `random/changes.rs` holds the results to fresh runs.

mod command;
mod library;
mod patches;
