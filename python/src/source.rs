//! The arguments that say what to read.

use crate::errors::{Failure, Outcome};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use sparule::DataParser;
use sparule::cli::values::{parse_format, parse_graph};
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::GraphName;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Files by the IRIs under which they are imported.
pub type Imports = BTreeMap<String, PathBuf>;

#[derive(FromPyObject)]
pub enum Source {
    /// A name for messages, and the contents.
    Bytes(String, PyBackedBytes),
    File(PathBuf),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ReadOptions {
    format: Option<String>,
    pub base_iri: Option<String>,
    lenient: bool,
    graphs: Vec<String>,
    pub imports: Imports,
}

impl ReadOptions {
    /// A parser for files other than the data, whose names must tell their formats.
    pub fn parser_by_name(&self) -> DataParser {
        match self.lenient {
            true => DataParser::new().lenient(),
            false => DataParser::new(),
        }
    }

    /// A parser that reads all graphs.
    pub fn parser(&self) -> Outcome<DataParser> {
        let mut parser = self.parser_by_name();
        if let Some(format) = &self.format {
            parser = parser.with_format(rdf_format(format)?);
        }
        if let Some(base) = &self.base_iri {
            parser = parser.with_base_iri(base)?;
        }
        for (iri, path) in &self.imports {
            parser = parser.with_import(iri, path);
        }
        Ok(parser)
    }

    pub fn graphs(&self) -> Outcome<Vec<GraphName>> {
        let graph = |text: &String| {
            parse_graph(text).map_err(|cause| Failure::usage(format!("`{text}` is {cause}")))
        };
        self.graphs.iter().map(graph).collect()
    }
}

/// The parser for some bytes with a name, whose extension may tell their format.
pub fn parser_for(name: &str, parser: &DataParser) -> DataParser {
    let extension = Path::new(name.trim_end_matches(".gz")).extension();
    let told = extension.and_then(|extension| rdf_format(extension.to_str()?).ok());
    told.into_iter()
        .fold(parser.clone(), DataParser::with_default_format)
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
