//! Writes any rule set as SRL.

pub mod migrate;
mod write;

pub use write::to_srl;
