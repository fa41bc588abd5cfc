//! Logs in with a user and a password: by basic authentication, until the server asks for Digest.

use super::fault::Fault;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http_auth::{DigestClient, PasswordParams, parse_challenges};
use std::sync::{Mutex, MutexGuard, PoisonError};
use ureq::Body;
use ureq::http::header::WWW_AUTHENTICATE;
use ureq::http::{HeaderValue, Method, Response, StatusCode};
use url::{Position, Url};

#[derive(Clone)]
pub struct Credentials {
    pub user: String,
    pub password: String,
}

impl Credentials {
    /// The value of the `Authorization` header for basic authentication.
    pub fn basic(&self) -> String {
        let Self { user, password } = self;
        format!("Basic {}", STANDARD.encode(format!("{user}:{password}")))
    }
}

pub struct Login {
    credentials: Credentials,
    scheme: Mutex<Scheme>,
}

/// How the next request logs in.
enum Scheme {
    Basic,
    /// Not at all. Virtuoso says which scheme it wants only to a request that tries none.
    Anonymous,
    /// By the server's last challenge, which serves for later requests too.
    Digest(Box<DigestClient>),
}

impl Login {
    pub fn new(credentials: Credentials) -> Self {
        Self {
            credentials,
            scheme: Mutex::new(Scheme::Basic),
        }
    }

    /// Learns from a response how to log in. Says whether the request is worth sending again.
    pub fn adapts_to(&self, response: &Response<Body>) -> bool {
        let mut scheme = self.scheme();
        if response.status() != StatusCode::UNAUTHORIZED {
            if matches!(*scheme, Scheme::Anonymous) {
                *scheme = Scheme::Basic;
            }
            return false;
        }
        let headers = response.headers().get_all(WWW_AUTHENTICATE);
        let mut challenges = headers
            .iter()
            .filter_map(|header| parse_challenges(header.to_str().ok()?).ok())
            .flatten();
        *scheme = match (
            challenges.find_map(|challenge| DigestClient::try_from(&challenge).ok()),
            &*scheme,
        ) {
            (Some(digest), _) => Scheme::Digest(Box::new(digest)),
            (None, Scheme::Basic | Scheme::Digest(_)) if headers.iter().next().is_none() => {
                Scheme::Anonymous
            }
            (None, _) => Scheme::Basic,
        };
        !matches!(*scheme, Scheme::Basic)
    }

    /// The value of the `Authorization` header for one request.
    pub fn authorization(&self, method: &Method, url: &Url) -> Result<Option<HeaderValue>, Fault> {
        let text = match &mut *self.scheme() {
            Scheme::Anonymous => return Ok(None),
            Scheme::Basic => Ok(self.credentials.basic()),
            Scheme::Digest(digest) => digest.respond(&PasswordParams {
                username: &self.credentials.user,
                password: &self.credentials.password,
                uri: &url[Position::BeforePath..Position::AfterQuery],
                method: method.as_str(),
                body: None,
            }),
        };
        let value = text.ok().and_then(|text| HeaderValue::try_from(text).ok());
        let mut value = value.ok_or_else(|| {
            let message = "it asks for a kind of Digest authentication that is not supported";
            Fault::refused(
                message.into(),
                "let the server offer `qop=auth`, or basic authentication",
            )
        })?;
        value.set_sensitive(true);
        Ok(Some(value))
    }

    fn scheme(&self) -> MutexGuard<'_, Scheme> {
        self.scheme.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
