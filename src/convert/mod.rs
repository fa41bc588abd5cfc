//! Writes any rule set as SRL.

mod migrate;

pub use migrate::migrate_to_srl;
