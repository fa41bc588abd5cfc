//! The arguments that say what to read.

use crate::errors::{Failure, Outcome};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use sparule::cli::values::parse_format;
use sparule::oxigraph::io::RdfFormat;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Files by the IRIs under which they are imported.
pub type Imports = BTreeMap<String, PathBuf>;

#[derive(FromPyObject)]
pub enum Source {
    /// A name for messages, and the contents.
    Bytes(String, PyBackedBytes),
    File(PathBuf),
}

pub fn rdf_format(name: &str) -> Outcome<RdfFormat> {
    parse_format(name)
        .map_err(|formats| Failure::usage(format!("`{name}` is no format: {formats}")))
}

/// One of the names that a flag of the command takes.
pub fn choice<T: clap::ValueEnum>(what: &str, name: &str) -> Outcome<T> {
    T::from_str(name, true).map_err(|_| {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let names = Vec::from_iter(values.map(|value| value.get_name().to_owned()));
        Failure::usage(format!(
            "`{name}` is no {what}: choose one of {}",
            names.join(", ")
        ))
    })
}
