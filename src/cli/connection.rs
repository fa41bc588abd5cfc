//! The arguments that say how to reach an endpoint.

use super::failure::{Failure, Outcome};
use super::interrupt::Place;
use clap::{Args, ValueEnum, ValueHint};
use sparule::{Endpoint, Target};
use std::path::PathBuf;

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
pub struct Connection {
    /// Run on this SPARQL endpoint
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    endpoint: Option<String>,
    /// Where the endpoint takes updates, if at another URL
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url, requires = "endpoint")]
    update_endpoint: Option<String>,
    /// The kind of store behind the endpoint [default: whatever a few probes call for]
    #[arg(long, value_enum, requires = "endpoint")]
    target: Option<TargetName>,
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

impl Connection {
    pub fn is_given(&self) -> bool {
        self.endpoint.is_some()
    }

    /// Whether a flag is given that means nothing without an endpoint.
    pub fn has_options(&self) -> bool {
        self.update_endpoint.is_some() || self.target.is_some() || self.ca_cert.is_some()
    }

    pub fn place(&self) -> Place {
        if self.endpoint.is_some() {
            Place::Endpoint
        } else {
            Place::Local
        }
    }

    pub fn endpoint(&self) -> Outcome<Endpoint> {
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
