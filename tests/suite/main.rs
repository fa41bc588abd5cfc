//! All tests, as one binary. A new folder in `fixtures/` is a new case.

mod architecture;
mod builtin;
mod cli;
#[cfg(feature = "rocksdb")]
mod database;
mod datasets;
mod docs;
mod endpoint;
mod entailment;
mod explanations;
mod export;
mod faults;
mod files;
mod fixtures;
mod fuzzed;
mod gates;
mod graphs;
mod labels;
mod lenient;
mod library;
mod limits;
mod lsp;
mod node_expressions;
mod on_top;
mod one_pass;
mod ontologies;
#[cfg(unix)]
mod output;
mod projects;
mod random;
mod round_trip;
mod servers;
mod shacl;
mod shacl_1_2;
mod shapes;
mod shex_suite;
mod sparql_files;
mod sparql_text;
mod support;
mod syntaxes;
mod tools;
mod unused;
mod updates;
mod validation;
mod values;
mod xml;
