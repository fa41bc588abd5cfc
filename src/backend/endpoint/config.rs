use super::secrets::{Secrets, credentials};
use crate::diagnostic::{Error, Result};
use crate::dialect::Target;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use std::fmt;
use ureq::http::header::AUTHORIZATION;
use ureq::http::{HeaderName, HeaderValue};
use ureq::tls::{Certificate, PemItem, parse_pem};
use url::Url;

/// A SPARQL 1.1 service that takes queries and updates.
///
/// Credentials and header values are never shown, not by `Debug` either, and are sent to the
/// given URLs only: a redirect to another host is an error.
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
    pub(super) headers: Vec<(HeaderName, HeaderValue)>,
    pub(super) secrets: Secrets,
    pub(super) uses_proxy: bool,
    pub(super) certificates: Vec<Certificate<'static>>,
    pub(super) target: Option<Target>,
    pub(super) counts_by_rule: bool,
}

/// A URL, and the credentials that were written in it.
#[derive(Clone)]
pub struct Address {
    pub url: Url,
    pub authorization: Option<HeaderValue>,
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
        let authorization = credentials(&url)
            .map(|(user, password)| header_value(&AUTHORIZATION, &basic(&user, &password), secrets))
            .transpose()?;
        // These fail only for a URL that cannot have credentials.
        _ = url.set_username("");
        _ = url.set_password(None);
        Ok(Self { url, authorization })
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
            headers: Vec::new(),
            secrets,
            uses_proxy: true,
            certificates: Vec::new(),
            target: None,
            counts_by_rule: true,
        })
    }

    /// Sends updates to another URL.
    pub fn with_update_url(mut self, url: &str) -> Result<Self> {
        self.update = Address::parse(url, &mut self.secrets)?;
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

    /// Uses HTTP basic authentication.
    pub fn with_basic_auth(mut self, user: &str, password: &str) -> Result<Self> {
        self.secrets.add(password);
        self.with_header("Authorization", &basic(user, password))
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
            self.query.authorization = None;
            self.update.authorization = None;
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

fn basic(user: &str, password: &str) -> String {
    format!("Basic {}", STANDARD.encode(format!("{user}:{password}")))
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
