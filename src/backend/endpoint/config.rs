//! Where an endpoint is, and how to reach it.

use super::login::Credentials;
use super::secrets::{Secrets, credentials};
use crate::diagnostic::{Error, Result};
use crate::dialect::Target;
use std::fmt;
use ureq::http::header::AUTHORIZATION;
use ureq::http::{HeaderName, HeaderValue};
use ureq::tls::{Certificate, PemItem, parse_pem};
use url::Url;

/// A SPARQL 1.1 service that takes queries and updates.
///
/// Credentials and header values are never shown, not by `Debug` either, and are sent to the
/// given URLs only, never to another host that those redirect to.
///
/// ```
/// let endpoint = sparule::Endpoint::new("https://example.org/db/query")?
///     .with_update_url("https://example.org/db/update")?
///     .with_bearer_token("secret")?;
/// assert!(!format!("{endpoint:?}").contains("secret"));
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Endpoint {
    pub(super) query: Address,
    pub(super) update: Address,
    /// The user and password for a URL that has none of its own.
    credentials: Option<Credentials>,
    pub(super) headers: Vec<(HeaderName, HeaderValue)>,
    pub(super) secrets: Secrets,
    pub(super) uses_proxy: bool,
    pub(super) certificates: Vec<Certificate<'static>>,
    pub(super) target: Option<Target>,
    pub(super) counts_by_rule: bool,
    pub(super) verifies: bool,
}

/// A URL, and the user and password for it.
#[derive(Clone)]
pub struct Address {
    pub url: Url,
    pub credentials: Option<Credentials>,
}

impl Address {
    /// The message does not quote the URL, which may hold a password.
    fn parse(url: &str, secrets: &mut Secrets) -> Result<Self> {
        let mut url = Url::parse(url)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))
            .ok_or_else(|| {
                Error::usage(
                    "the URL of an endpoint must be valid, and start with http:// or https://",
                )
            })?;
        secrets.add_url(&url);
        let credentials = credentials(&url).map(|(user, password)| Credentials { user, password });
        if let Some(credentials) = &credentials {
            secrets.add_header(&credentials.basic());
        }
        // These fail only for a URL that cannot have credentials.
        _ = url.set_username("");
        _ = url.set_password(None);
        Ok(Self { url, credentials })
    }
}

impl Endpoint {
    /// A service that takes both at `url`. A user and password in a URL become basic authentication
    /// for that URL alone.
    pub fn new(url: &str) -> Result<Self> {
        let mut secrets = Secrets::default();
        let address = Address::parse(url, &mut secrets)?;
        Ok(Self {
            query: address.clone(),
            update: address,
            credentials: None,
            headers: Vec::new(),
            secrets,
            uses_proxy: true,
            certificates: Vec::new(),
            target: None,
            counts_by_rule: true,
            verifies: false,
        })
    }

    /// Sends updates to another URL.
    pub fn with_update_url(mut self, url: &str) -> Result<Self> {
        self.update = Address::parse(url, &mut self.secrets)?;
        self.update.credentials = self.update.credentials.or(self.credentials.clone());
        Ok(self)
    }

    /// Connects directly. Otherwise `http_proxy`, `https_proxy`, `all_proxy` and `no_proxy` mean what they do to curl.
    pub fn without_proxy(mut self) -> Self {
        self.uses_proxy = false;
        self
    }

    /// Applies the workarounds for a kind of store. Otherwise a run finds out which it needs, and warns of those.
    pub fn with_target(mut self, target: Target) -> Self {
        self.target = Some(target);
        self
    }

    /// Spares the store a count after each rule of a recursion. The total stays exact, but the
    /// [figures of the rules](crate::Statistics::rules) may credit one with the triples of another.
    pub fn without_counts_by_rule(mut self) -> Self {
        self.counts_by_rule = false;
        self
    }

    /// Infers locally too, from a copy of the input, and fills the output graph only if the two results agree by value.
    ///
    /// This is a way to qualify a store, once and on a sample: the input and the result must fit in memory.
    pub fn with_verification(mut self) -> Self {
        self.verifies = true;
        self
    }

    /// Logs in by HTTP basic authentication, or by Digest once the server asks for that.
    pub fn with_basic_auth(mut self, user: &str, password: &str) -> Result<Self> {
        let credentials = Credentials {
            user: user.into(),
            password: password.into(),
        };
        self.secrets.add(password);
        self.secrets.add_header(&credentials.basic());
        self.headers.retain(|(name, _)| name != AUTHORIZATION);
        self.set_credentials(Some(credentials));
        Ok(self)
    }

    fn set_credentials(&mut self, credentials: Option<Credentials>) {
        self.query.credentials.clone_from(&credentials);
        self.update.credentials.clone_from(&credentials);
        self.credentials = credentials;
    }

    /// Uses a bearer token.
    pub fn with_bearer_token(self, token: &str) -> Result<Self> {
        self.with_header("Authorization", &format!("Bearer {}", token.trim()))
    }

    /// Sends a header with every request, in place of any earlier one of that name.
    pub fn with_header(mut self, name: &str, value: &str) -> Result<Self> {
        let name = HeaderName::try_from(name)
            .map_err(|_| Error::usage("the name of a header is not valid"))?;
        let parsed = header_value(&name, value, &mut self.secrets)?;
        if name == AUTHORIZATION {
            self.set_credentials(None);
        }
        self.headers.retain(|(other, _)| *other != name);
        self.headers.push((name, parsed));
        Ok(self)
    }

    /// Trusts the certificates of a PEM text, in place of Mozilla's list of authorities.
    pub fn with_ca_certificates(mut self, pem: &[u8]) -> Result<Self> {
        for item in parse_pem(pem) {
            if let PemItem::Certificate(certificate) = item
                .map_err(|cause| Error::usage(format!("cannot read the certificates: {cause}")))?
            {
                self.certificates.push(certificate);
            }
        }
        if self.certificates.is_empty() {
            return Err(Error::usage(
                "there is no PEM certificate among the certificates given",
            ));
        }
        Ok(self)
    }
}

fn header_value(name: &HeaderName, value: &str, secrets: &mut Secrets) -> Result<HeaderValue> {
    let mut parsed = HeaderValue::try_from(value)
        .map_err(|_| Error::usage(format!("the value of the header {name} is not valid")))?;
    parsed.set_sensitive(true);
    secrets.add_header(value);
    Ok(parsed)
}

/// A URL without the parts that may be secret.
pub fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint")
            .field("url", &shown(&self.query.url))
            .field("target", &self.target)
            .finish_non_exhaustive()
    }
}
