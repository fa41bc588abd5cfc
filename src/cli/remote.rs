//! The arguments with which `infer` runs where the data already is: on an endpoint, or in a database on disk.

use super::failure::{Failure, Outcome};
use super::interrupt::Place;
use super::output::print;
use super::values::parse_iri;
use clap::{ArgGroup, Args, ValueEnum, ValueHint};
use sparule::oxigraph::model::NamedNode;
use sparule::oxigraph::store::Store;
use sparule::{Endpoint, Graphs, Reasoner, Statistics, Target};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum TargetName {
    /// Any store that follows SPARQL 1.1
    #[default]
    Standard,
    /// Virtuoso 7
    Virtuoso,
    /// RDF4J, and GraphDB
    Rdf4j,
    /// Blazegraph 2.1
    Blazegraph,
    /// Oxigraph 0.5
    Oxigraph,
    /// Jena 4, and Fuseki
    Jena,
}

impl From<TargetName> for Target {
    fn from(name: TargetName) -> Self {
        match name {
            TargetName::Standard => Self::Standard,
            TargetName::Virtuoso => Self::Virtuoso,
            TargetName::Rdf4j => Self::Rdf4j,
            TargetName::Blazegraph => Self::Blazegraph,
            TargetName::Oxigraph => Self::Oxigraph,
            TargetName::Jena => Self::Jena,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Running in a store")]
#[command(group(ArgGroup::new("place").args(["store", "endpoint"]).requires("way")
    .conflicts_with_all(["files", "data_format", "lenient"])))]
#[command(group(ArgGroup::new("way").args(["into", "pull"])))]
pub struct Remote {
    /// Run in this Oxigraph database, which no other process may have open
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    store: Option<PathBuf>,
    /// Run on this SPARQL endpoint
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    endpoint: Option<String>,
    /// Where the endpoint takes updates, if at another URL
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url, requires = "endpoint")]
    update_endpoint: Option<String>,
    /// The graph that gets the inferred triples, once all are known
    #[arg(long, value_name = "IRI", value_parser = parse_iri, requires = "place")]
    #[arg(conflicts_with_all = ["output", "format", "all", "engine"])]
    into: Option<NamedNode>,
    /// Fetch the triples that the rules can read, infer here, and print the result; needs no write access
    #[arg(long, requires = "endpoint", conflicts_with_all = ["store", "update_endpoint", "replace", "dry_run"])]
    pub pull: bool,
    /// Replace what that graph holds
    #[arg(long, requires = "into")]
    replace: bool,
    /// Also infer here, from a copy of the input, and fill that graph only if the two agree by value
    #[arg(long, requires_all = ["endpoint", "into"], conflicts_with_all = ["store", "pull", "dry_run"])]
    verify: bool,
    /// The kind of store behind the endpoint [default: whatever a few probes call for]
    #[arg(long, value_enum, requires = "endpoint")]
    target: Option<TargetName>,
    /// Print the requests of a first and a later round, and send none
    #[arg(long, requires = "endpoint")]
    dry_run: bool,
    /// Basic or Digest authentication; the password may instead be in SPARULE_PASSWORD
    #[arg(
        long,
        value_name = "NAME[:PASSWORD]",
        env = "SPARULE_USER",
        hide_env_values = true
    )]
    user: Option<String>,
    /// Bearer authentication
    #[arg(long, env = "SPARULE_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// A header for every request; may be repeated, or hold several lines
    #[arg(
        long = "header",
        value_name = "NAME: VALUE",
        env = "SPARULE_HEADER",
        hide_env_values = true
    )]
    headers: Vec<String>,
    /// Trust the authorities in this PEM file, in place of Mozilla's list
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, requires = "endpoint")]
    ca_cert: Option<PathBuf>,
}

impl Remote {
    /// `None` if the data is in files.
    pub fn graphs(&self, input: &[NamedNode]) -> Option<Graphs> {
        let graphs = input
            .iter()
            .cloned()
            .fold(Graphs::new(self.into.clone()?), Graphs::with_input);
        Some(if self.replace {
            graphs.replace()
        } else {
            graphs
        })
    }

    pub fn place(&self) -> Place {
        if self.endpoint.is_some() {
            Place::Endpoint
        } else {
            Place::Local
        }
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
        let mut endpoint = self.connection()?;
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

    pub fn connection(&self) -> Outcome<Endpoint> {
        let mut endpoint = Endpoint::new(self.endpoint.as_deref().unwrap_or_default())?;
        if let Some(target) = self.target {
            endpoint = endpoint.with_target(target.into());
        }
        if let Some(url) = &self.update_endpoint {
            endpoint = endpoint.with_update_url(url)?;
        }
        endpoint = match (&self.user, &self.token) {
            (Some(_), Some(_)) => {
                return Err(Failure::usage(
                    "both a user and a token are given, as flags or in the environment",
                ));
            }
            (Some(user), None) => match (user.split_once(':'), std::env::var("SPARULE_PASSWORD")) {
                (Some((user, password)), _) => endpoint.with_basic_auth(user, password)?,
                (None, Ok(password)) => endpoint.with_basic_auth(user, &password)?,
                (None, Err(_)) => {
                    return Err(Failure::usage(
                        "there is no password for the user: set SPARULE_PASSWORD",
                    ));
                }
            },
            (None, Some(token)) => endpoint.with_bearer_token(token)?,
            (None, None) => endpoint,
        };
        for header in self.headers.iter().flat_map(|text| text.lines()) {
            let (name, value) = header
                .split_once(':')
                .ok_or_else(|| Failure::usage("a header must be `NAME: VALUE`"))?;
            endpoint = endpoint.with_header(name.trim(), value.trim())?;
        }
        if let Some(path) = &self.ca_cert {
            endpoint = endpoint.with_ca_certificates(
                &std::fs::read(path).map_err(Failure::io(format!("read {}", path.display())))?,
            )?;
        }
        Ok(endpoint)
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
