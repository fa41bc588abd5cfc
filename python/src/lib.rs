//! `sparule._native`: the library's public API, for the Python package beside it, and the `sparule` command.

mod call;
mod dataset;
mod errors;
mod graph;
mod inference;
mod maintainer;
mod reasoner;
mod rules;
mod shacl;
mod shapes;
mod source;
mod sql;
mod terms;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        dataset::{Changes, Dataset, may_read_named_graphs},
        graph::Graph,
        inference::{Explanation, Inference, Proof},
        maintainer::{Consequences, Maintainer, Transaction},
        reasoner::{Endpoint, Reasoner},
        rules::{Program, RuleSet},
        shacl::{Report, Shapes},
        shapes::validate,
        sql::{SqlFunction, copy_triples, split_ntriples, table_name},
        terms::term_text,
    };
    use pyo3::prelude::*;
    use std::ffi::OsString;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| sparule::cli::run(arguments))
    }
}
