//! One attempt at a request, in the SPARQL protocol: its encoding, the login, and redirects.

use super::config::{Address, Endpoint, shown};
use super::fault::{Fate, Fault};
use super::login::Login;
use super::proxy;
use super::reply::Reply;
use super::request::Request;
use crate::diagnostic::{Code, Diagnostic, Result};
use std::sync::Arc;
use std::time::Duration;
use ureq::http::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, LOCATION};
use ureq::http::{self, HeaderMap, HeaderValue, Method, Response, StatusCode};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};
use url::{Url, form_urlencoded};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
const REDIRECTS: usize = 5;
/// At worst there is one request by basic authentication, one without any, and one by Digest.
const LOGIN_STEPS: usize = 3;

/// The way to one URL.
pub struct Route {
    address: Address,
    agent: Agent,
    /// The variable that names the proxy, if there is one.
    proxy: Option<&'static str>,
    login: Option<Login>,
}

/// How a request is put into the body of a `POST`.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Encoding {
    /// As a form. The parameters of the URL stay there, where a gateway may look for them.
    Form,
    /// As a form that also has the parameters of the URL. QLever insists on that.
    FormWithParameters,
    /// As it is. Servers limit the size of a form, but not of this.
    Direct,
}

/// What one attempt sends.
pub struct Message {
    pub request: Request,
    pub text: String,
    pub encoding: Encoding,
    pub timeout: Option<Duration>,
}

impl Route {
    pub fn new(address: Address, endpoint: &mut Endpoint) -> Result<Self> {
        let roots = match endpoint.certificates.as_slice() {
            [] => RootCerts::WebPki,
            certificates => RootCerts::new_with_certs(certificates),
        };
        #[allow(
            deprecated,
            reason = "the other provider needs a long C build; this one lacks post-quantum key exchange only"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let variable = |name: &str| {
            let value = std::env::var_os(name).filter(|_| endpoint.uses_proxy)?;
            Some(value.to_string_lossy().into_owned())
        };
        let (variable, proxy) =
            proxy::for_url(&address.url, variable, &mut endpoint.secrets)?.unzip();
        let config = Agent::config_builder()
            .tls_config(
                TlsConfig::builder()
                    .root_certs(roots)
                    .unversioned_rustls_crypto_provider(provider)
                    .build(),
            )
            .proxy(proxy)
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .user_agent(concat!("sparule/", env!("CARGO_PKG_VERSION")));
        Ok(Self {
            login: address.credentials.clone().map(Login::new),
            address,
            agent: config.build().new_agent(),
            proxy: variable,
        })
    }

    pub fn has_parameters(&self) -> bool {
        self.address.url.query().is_some()
    }

    /// Posts a message, and follows redirects.
    ///
    /// The message itself, which may be an update, goes to our origin only, and so do the credentials.
    /// A `303 See Other` says where to `GET` the result, and that may be anywhere.
    pub fn send(&self, endpoint: &Endpoint, message: &Message) -> Result<Reply, Fault> {
        let (mut url, body) = message.encode(&self.address.url);
        let mut body = Some(body);
        for _ in 0..REDIRECTS {
            let response = self.call_logged_in(endpoint, message, &url, body.as_deref())?;
            let Some(next) = redirection(&response, &url) else {
                return Reply::read(response, message.request);
            };
            if response.status() == StatusCode::SEE_OTHER {
                body = None;
            } else if body.is_some() && !self.is_own_origin(&next) {
                let next = endpoint.secrets.mask(&shown(&next));
                let status = response.status();
                return Err(Fault::refused(
                    format!("HTTP {status}: it redirects to another host, {next}"),
                    "if you trust that URL, pass it as the endpoint",
                ));
            }
            url = next;
        }
        Err(Fault::lasting(
            "it redirects in a loop".into(),
            "check the URL of the endpoint",
        ))
    }

    fn is_own_origin(&self, url: &Url) -> bool {
        url.origin() == self.address.url.origin()
    }

    /// Repeats a [call](Self::call) for as long as the server's answers tell of another way to log in.
    fn call_logged_in(
        &self,
        endpoint: &Endpoint,
        message: &Message,
        url: &Url,
        body: Option<&str>,
    ) -> Result<Response<Body>, Fault> {
        let login = self.login.as_ref().filter(|_| self.is_own_origin(url));
        for _ in 1..LOGIN_STEPS {
            let response = self.call(endpoint, message, url, body)?;
            if !login.is_some_and(|login| login.adapts_to(&response)) {
                return Ok(response);
            }
        }
        self.call(endpoint, message, url, body)
    }

    /// A `POST` of the body or, without one, a `GET`.
    fn call(
        &self,
        endpoint: &Endpoint,
        message: &Message,
        url: &Url,
        body: Option<&str>,
    ) -> Result<Response<Body>, Fault> {
        let failed = |cause| Fault::of_transport(&cause, &endpoint.secrets);
        let method = if body.is_some() {
            Method::POST
        } else {
            Method::GET
        };
        let mut headers = HeaderMap::new();
        if self.is_own_origin(url) {
            headers.extend(endpoint.headers.iter().cloned());
            if let Some(login) = &self.login
                && let Some(value) = login.authorization(&method, url)?
            {
                headers.insert(AUTHORIZATION, value);
            }
        }
        let mut builder = http::Request::builder()
            .method(method)
            .uri(url.as_str())
            .header(ACCEPT, message.accepted_types());
        if body.is_some() {
            headers
                .entry(CONTENT_TYPE)
                .or_insert(HeaderValue::from_static(message.content_type()));
        }
        for (name, value) in &headers {
            builder = builder.header(name, value);
        }
        match body {
            Some(body) => self.run(builder.body(body), message.timeout),
            None => self.run(builder.body(()), message.timeout),
        }
        .map_err(failed)
    }

    fn run(
        &self,
        request: http::Result<http::Request<impl ureq::AsSendBody>>,
        timeout: Option<Duration>,
    ) -> Result<Response<Body>, ureq::Error> {
        let request = self.agent.configure_request(request?);
        self.agent.run(request.timeout_global(timeout).build())
    }

    pub fn explain(&self, request: Request, fault: Fault, attempts: u32) -> Diagnostic {
        let message = format!(
            "{} failed: {}",
            shown(&self.address.url),
            fault.message.trim_end_matches([' ', ':'])
        );
        let mut error = Diagnostic::new(Code::Endpoint, message);
        if attempts > 1 {
            error = error.note(format!("the request was sent {attempts} times"));
        }
        if request.is_unique() && matches!(fault.fate, Fate::Failed | Fate::Unknown) {
            error = error.note(
                "the request makes new blank nodes or random values, so it is not safe to repeat",
            );
        }
        if let Some(variable) = self.proxy {
            error = error.note(format!(
                "it went through the proxy in `{variable}`; `no_proxy` lists hosts that need none"
            ));
        }
        fault.help.into_iter().fold(error, Diagnostic::advise)
    }
}

impl Message {
    /// The URL to post to, and the body.
    fn encode(&self, url: &Url) -> (Url, String) {
        if self.encoding == Encoding::Direct {
            return (url.clone(), self.text.clone());
        }
        let field = if self.request.is_query() {
            "query"
        } else {
            "update"
        };
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair(field, &self.text);
        let mut url = url.clone();
        if self.encoding == Encoding::FormWithParameters {
            form.extend_pairs(url.query_pairs());
            url.set_query(None);
        }
        (url, form.finish())
    }

    fn content_type(&self) -> &'static str {
        match self.encoding {
            Encoding::Direct if self.request.is_query() => "application/sparql-query",
            Encoding::Direct => "application/sparql-update",
            Encoding::Form | Encoding::FormWithParameters => "application/x-www-form-urlencoded",
        }
    }

    fn accepted_types(&self) -> &'static str {
        match self.request {
            Request::Query => {
                "application/sparql-results+json, application/sparql-results+xml;q=0.8"
            }
            Request::Download => "application/n-triples, text/plain;q=0.9, text/turtle;q=0.5",
            _ => "*/*",
        }
    }
}

/// Where a response to a request for `url` says to go on.
fn redirection(response: &Response<Body>, url: &Url) -> Option<Url> {
    if !matches!(response.status().as_u16(), 301 | 302 | 303 | 307 | 308) {
        return None;
    }
    let location = response.headers().get(LOCATION)?.to_str().ok()?;
    url.join(location).ok()
}
