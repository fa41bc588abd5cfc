//! The arguments with which `infer` runs where the data already is: on an endpoint, or in a database on disk.

use super::connection::Connection;
use super::data::Data;
use super::failure::{Failure, Outcome};
use super::output::print;
use super::values::parse_iri;
use clap::{ArgGroup, Args, ValueHint};
use sparule::oxigraph::model::NamedNode;
use sparule::oxigraph::store::Store;
use sparule::{Graphs, Reasoner, Statistics};
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(next_help_heading = "Running in a store")]
#[command(group(ArgGroup::new("place").args(["store", "endpoint"]).requires("way")
    .conflicts_with_all(["files", "data_format", "lenient"])))]
#[command(group(ArgGroup::new("way").args(["into", "pull"])))]
pub struct Remote {
    /// Run in this Oxigraph database, which no other process may have open
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    store: Option<PathBuf>,
    /// The graph that gets the inferred triples, once all are known; on files, the output is then a dataset
    #[arg(long, value_name = "IRI", value_parser = parse_iri)]
    pub into: Option<NamedNode>,
    /// Fetch the triples that the rules can read, infer here, and print the result; needs no write access
    #[arg(long, requires = "endpoint", conflicts_with_all = ["store", "update_endpoint", "replace", "dry_run"])]
    pub pull: bool,
    /// Replace what that graph holds
    #[arg(long, requires = "into")]
    pub replace: bool,
    /// Also infer here, from a copy of the input, and fill that graph only if the two agree by value
    #[arg(long, requires_all = ["endpoint", "into"], conflicts_with_all = ["store", "pull", "dry_run"])]
    verify: bool,
    /// Print the requests of a first and a later round, and send none
    #[arg(long, requires = "endpoint")]
    dry_run: bool,
    #[command(flatten)]
    pub connection: Connection,
}

impl Remote {
    /// `None` if the result is to be printed.
    pub fn graphs(&self, data: &Data) -> Outcome<Option<Graphs>> {
        let is_in_store = self.store.is_some() || self.connection.is_given();
        let Some(output) = self.into.clone().filter(|_| is_in_store) else {
            return Ok(None);
        };
        let input = data.graphs_of_store()?.into_iter();
        let graphs = input.fold(Graphs::new(output), Graphs::with_input);
        Ok(Some(if self.replace {
            graphs.replace()
        } else {
            graphs
        }))
    }

    /// `None` after a dry run.
    pub fn infer(
        &self,
        reasoner: &Reasoner,
        graphs: &Graphs,
        shows_rules: bool,
    ) -> Outcome<Option<Statistics>> {
        if let Some(folder) = &self.store {
            return in_database(folder, |store| Ok(reasoner.infer_in_store(store, graphs)?))
                .map(Some);
        }
        let mut endpoint = self.connection.endpoint()?;
        if !shows_rules {
            endpoint = endpoint.without_counts_by_rule();
        }
        if self.verify {
            endpoint = endpoint.with_verification();
        }
        if self.dry_run {
            print(&reasoner.dry_run(&endpoint, graphs)?)?;
            return Ok(None);
        }
        Ok(Some(reasoner.infer_on_endpoint(&endpoint, graphs)?))
    }
}

#[cfg(feature = "rocksdb")]
fn in_database<T>(folder: &Path, work: impl FnOnce(&Store) -> Outcome<T>) -> Outcome<T> {
    let failed = |verb: &str| Failure::io(format!("{verb} the database {}", folder.display()));
    // Oxigraph would make a new one, and a mistyped path would pass for an empty database.
    if !folder.join("CURRENT").is_file() {
        return Err(failed("open")(std::io::Error::other(
            "there is no Oxigraph database in this folder",
        )));
    }
    let store = Store::open(folder).map_err(|cause| failed("open")(cause.into()))?;
    let result = work(&store)?;
    store
        .flush()
        .map_err(|cause| failed("write to")(cause.into()))?;
    Ok(result)
}

#[cfg(not(feature = "rocksdb"))]
fn in_database<T>(_: &Path, _: impl FnOnce(&Store) -> Outcome<T>) -> Outcome<T> {
    Err(Failure::usage(
        "this build cannot open a database on disk: install a C++ compiler and libclang, \
         then run `cargo install --locked --path . --features rocksdb` in the source folder",
    ))
}
