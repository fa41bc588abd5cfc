use crate::diagnostic::{Error, Result};
use crate::sparql::Target;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use std::fmt;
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
    pub(super) query_url: Url,
    pub(super) update_url: Url,
    pub(super) headers: Vec<(HeaderName, HeaderValue)>,
    /// Texts to blank out of what the server says.
    pub(super) secrets: Vec<String>,
    pub(super) certificates: Vec<Certificate<'static>>,
    pub(crate) target: Target,
}

impl Endpoint {
    /// A service that takes both at `url`. A user and password in the URL become basic authentication.
    pub fn new(url: &str) -> Result<Self> {
        let parsed = parse(url)?;
        let mut endpoint = Self {
            query_url: parsed.clone(),
            update_url: parsed,
            headers: Vec::new(),
            secrets: Vec::new(),
            certificates: Vec::new(),
            target: Target::default(),
        }
        .with_update_url(url)?;
        endpoint.query_url = endpoint.update_url.clone();
        Ok(endpoint)
    }

    /// Sends updates to another URL.
    pub fn with_update_url(mut self, url: &str) -> Result<Self> {
        let mut url = parse(url)?;
        if !url.username().is_empty() {
            let decode = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
            self = self.with_basic_auth(&decode(url.username()), &decode(url.password().unwrap_or_default()))?;
        }
        _ = (url.set_username(""), url.set_password(None));
        self.secrets.extend(url.query_pairs().map(|(_, value)| value.into_owned()).filter(|value| value.len() >= 8));
        self.update_url = url;
        Ok(self)
    }

    /// Applies the workarounds for a kind of store.
    pub fn with_target(mut self, target: Target) -> Self {
        self.target = target;
        self
    }

    /// Uses HTTP basic authentication.
    pub fn with_basic_auth(mut self, user: &str, password: &str) -> Result<Self> {
        self.secrets.push(password.to_owned());
        self.with_header("Authorization", &format!("Basic {}", STANDARD.encode(format!("{user}:{password}"))))
    }

    /// Uses a bearer token.
    pub fn with_bearer_token(self, token: &str) -> Result<Self> {
        self.with_header("Authorization", &format!("Bearer {}", token.trim()))
    }

    /// Sends a header with every request, in place of any earlier one of that name.
    pub fn with_header(mut self, name: &str, value: &str) -> Result<Self> {
        let name = HeaderName::try_from(name).map_err(|_| Error::usage("the name of a header is not valid"))?;
        let mut parsed = HeaderValue::try_from(value)
            .map_err(|_| Error::usage(format!("the value of the header {name} is not valid")))?;
        parsed.set_sensitive(true);
        self.secrets.extend(value.rsplit(' ').next().map(str::to_owned));
        self.headers.retain(|(other, _)| *other != name);
        self.headers.push((name, parsed));
        Ok(self)
    }

    /// Trusts the certificates of a PEM text, in place of Mozilla's list of authorities.
    pub fn with_ca_certificates(mut self, pem: &[u8]) -> Result<Self> {
        for item in parse_pem(pem) {
            if let PemItem::Certificate(certificate) =
                item.map_err(|cause| Error::usage(format!("cannot read the certificates: {cause}")))?
            {
                self.certificates.push(certificate);
            }
        }
        if self.certificates.is_empty() {
            return Err(Error::usage("there is no PEM certificate among the certificates given"));
        }
        Ok(self)
    }
}

/// The message does not quote the URL, which may hold a password.
fn parse(url: &str) -> Result<Url> {
    let parsed = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    parsed.ok_or_else(|| Error::usage("the URL of an endpoint must be valid, and start with http:// or https://"))
}

/// A URL without the parts that may be secret.
pub fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint")
            .field("url", &shown(&self.query_url))
            .field("target", &self.target)
            .finish_non_exhaustive()
    }
}
