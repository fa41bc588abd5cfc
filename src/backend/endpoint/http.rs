//! The SPARQL protocol: each request as a form, which every store takes.

use super::config::{Address, Endpoint, shown};
use super::fault::{Fate, Fault};
use super::proxy;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits::{check_interruption, interrupted};
use oxigraph::sparql::CancellationToken;
use std::borrow::Cow;
use std::io::Read;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use ureq::http::header::AUTHORIZATION;
use ureq::http::{HeaderMap, Response, StatusCode};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};
use url::Url;

const ATTEMPTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A server that asks for more patience than this is taken to be down.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
/// How long an interrupted run waits for its last request, so that clean-up comes after it.
const GRACE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(20);
const REDIRECTS: usize = 5;
/// Our queries ask for a few numbers, but an error may quote a long request before its cause.
const MAX_REPLY: u64 = 16 << 20;

/// The kind of a request, which decides whether it may be sent again.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Request {
    Query,
    /// An update that copies or drops graphs.
    Upkeep,
    /// The update of a rule.
    Rule,
    /// The update of a rule that makes new blank nodes or random values.
    UniqueRule,
    /// Updates for whose failure there is another way.
    Trial,
    /// A [`Request::Trial`] that makes new blank nodes or random values.
    UniqueTrial,
    /// A query for triples.
    Download,
}

impl Request {
    pub fn is_query(self) -> bool {
        matches!(self, Self::Query | Self::Download)
    }

    pub fn is_unique(self) -> bool {
        matches!(self, Self::UniqueRule | Self::UniqueTrial)
    }

    fn may_be_repeated_after(self, fate: Fate) -> bool {
        match fate {
            Fate::NotRun => true,
            Fate::Failed if self == Self::Trial => false,
            Fate::Failed | Fate::Unknown => !self.is_unique(),
            Fate::TimedOut | Fate::GatewayTimedOut => matches!(self, Self::Query | Self::Upkeep),
            Fate::Lasting => false,
        }
    }
}

/// Sends requests to one endpoint, and repeats those that fail, where that is safe.
pub struct Client {
    endpoint: Arc<Endpoint>,
    query: Route,
    update: Route,
    pub stop: CancellationToken,
    pub timeout: Option<Duration>,
    /// Whether the server may still be working on an update whose answer never came.
    pub has_abandoned: bool,
    /// Whether the server itself answered that the last request failed.
    pub was_rejected: bool,
    /// Whether the server has called itself Virtuoso.
    pub is_virtuoso: bool,
}

/// The way to one URL.
#[derive(Clone)]
struct Route {
    address: Address,
    agent: Agent,
    /// The variable that names the proxy, if there is one.
    proxy: Option<&'static str>,
}

struct Reply {
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

impl Client {
    pub fn new(
        endpoint: &Endpoint,
        stop: &CancellationToken,
        timeout: Option<Duration>,
    ) -> Result<Self> {
        let mut endpoint = endpoint.clone();
        let query = Route::new(endpoint.query.clone(), &mut endpoint)?;
        let update = Route::new(endpoint.update.clone(), &mut endpoint)?;
        let endpoint = Arc::new(endpoint);
        let stop = stop.clone();
        Ok(Self {
            endpoint,
            query,
            update,
            stop,
            timeout,
            has_abandoned: false,
            was_rejected: false,
            is_virtuoso: false,
        })
    }

    /// Sends a request until `read` accepts the body of a successful answer.
    pub fn perform<T>(
        &mut self,
        request: Request,
        text: &str,
        read: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<T> {
        let route = if request.is_query() {
            &self.query
        } else {
            &self.update
        }
        .clone();
        let mut attempt = 1;
        self.was_rejected = false;
        loop {
            check_interruption(&self.stop)?;
            let answer = self
                .exchange(&route, request, text)?
                .and_then(|reply| self.accept(reply, request, text));
            let fault = match answer.and_then(|body| read(&body).ok_or_else(unreadable)) {
                Ok(value) => return Ok(value),
                Err(fault) => fault,
            };
            let goes_on = request.may_be_repeated_after(fault.fate)
                && attempt < ATTEMPTS
                && fault.retry_after <= LONGEST_PAUSE;
            let may_still_run =
                fault.fate == Fate::GatewayTimedOut || fault.fate == Fate::Unknown && !goes_on;
            self.has_abandoned |= !request.is_query() && may_still_run;
            if !goes_on {
                self.was_rejected =
                    matches!(fault.fate, Fate::Failed | Fate::TimedOut | Fate::Lasting);
                return Err(route.explain(request, fault, attempt).into());
            }
            self.sleep(fault.retry_after.max(FIRST_PAUSE * (1 << (attempt - 1))));
            attempt += 1;
        }
    }

    /// Ends early if the run is interrupted.
    pub fn sleep(&self, time: Duration) {
        let end = Instant::now() + time;
        while Instant::now() < end && !self.stop.is_cancelled() {
            std::thread::sleep(POLL.min(time));
        }
    }

    /// One attempt, on another thread so that this one can notice an interruption.
    fn exchange(
        &mut self,
        route: &Route,
        request: Request,
        text: &str,
    ) -> Result<Result<Reply, Fault>> {
        let (sender, receiver) = mpsc::channel();
        let route = route.clone();
        let endpoint = Arc::clone(&self.endpoint);
        let timeout = self.timeout;
        let text = text.to_owned();
        std::thread::spawn(move || sender.send(route.post(&endpoint, request, &text, timeout)));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(reply) => return Ok(reply),
                Err(mpsc::RecvTimeoutError::Timeout) if !self.stop.is_cancelled() => (),
                Err(_) => {
                    if !request.is_query() {
                        let last_reply = receiver.recv_timeout(GRACE);
                        self.has_abandoned |=
                            !matches!(last_reply, Ok(Ok(reply)) if reply.status.is_success());
                    }
                    return Err(interrupted());
                }
            }
        }
    }

    /// The body, unless the status or a header tells of a failure.
    fn accept(&mut self, reply: Reply, request: Request, text: &str) -> Result<Vec<u8>, Fault> {
        let secrets = &self.endpoint.secrets;
        let status = reply.status;
        if !status.is_success() {
            let body = String::from_utf8_lossy(&reply.body);
            return Err(Fault::of_reply(
                status,
                &reply.headers,
                &body,
                text,
                secrets,
            ));
        }
        // Virtuoso reports a timeout, a deadlock or a cut result with status 200.
        // A download may be cut, since it is checked against a count, and can then be made in pages.
        let warning_headers: &[_] = if request == Request::Download {
            &["X-SQL-State"]
        } else {
            &["X-SQL-State", "X-SPARQL-MaxRows"]
        };
        for name in warning_headers {
            let Some(value) = reply.header(name) else {
                continue;
            };
            let detail = secrets.mask(&reply.header("X-SQL-Message").unwrap_or_default());
            let message =
                format!("HTTP {status}, but the answer is partial ({name}: {value}) {detail}");
            if detail.contains("deadlock") {
                return Err(Fault::new(Fate::Failed, message));
            }
            return Err(Fault::lasting(
                message,
                "raise the server's limits on time and rows",
            ));
        }
        self.is_virtuoso |= reply
            .header("Server")
            .is_some_and(|name| name.starts_with("Virtuoso"));
        Ok(reply.body)
    }
}

fn unreadable() -> Fault {
    Fault::new(
        Fate::Unknown,
        "the answer is cut off, or is not a SPARQL result".into(),
    )
}

impl Reply {
    /// Reads the body of a response to its end.
    fn read(response: Response<Body>, request: Request) -> Result<Self, Fault> {
        let most_bytes = if request == Request::Download {
            u64::MAX
        } else {
            MAX_REPLY
        };
        let (parts, content) = response.into_parts();
        let mut body = Vec::new();
        if let Err(cause) = content
            .into_reader()
            .take(most_bytes)
            .read_to_end(&mut body)
        {
            let message = format!("HTTP {}, but the answer is cut off: {cause}", parts.status);
            return Err(Fault::new(Fate::Unknown, message));
        }
        Ok(Self {
            status: parts.status,
            headers: parts.headers,
            body,
        })
    }

    fn header(&self, name: &str) -> Option<Cow<'_, str>> {
        let value = self.headers.get(name)?;
        Some(String::from_utf8_lossy(value.as_bytes()))
    }
}

/// Where a response to a request for `url` says to send that request instead.
fn redirection(response: &Response<Body>, url: &Url) -> Option<Url> {
    if !matches!(response.status().as_u16(), 301 | 302 | 307 | 308) {
        return None;
    }
    let location = response.headers().get("Location")?.to_str().ok()?;
    url.join(location).ok()
}

impl Route {
    fn new(address: Address, endpoint: &mut Endpoint) -> Result<Self> {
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
            address,
            agent: config.build().new_agent(),
            proxy: variable,
        })
    }

    /// Follows redirects within one origin only, since the request carries secrets and may be an update.
    fn post(
        &self,
        endpoint: &Endpoint,
        request: Request,
        text: &str,
        timeout: Option<Duration>,
    ) -> Result<Reply, Fault> {
        let (field, accept) = match request {
            Request::Query => (
                "query",
                "application/sparql-results+json, application/sparql-results+xml;q=0.8",
            ),
            Request::Download => (
                "query",
                "application/n-triples, text/plain;q=0.9, text/turtle;q=0.5",
            ),
            Request::Upkeep
            | Request::Rule
            | Request::UniqueRule
            | Request::Trial
            | Request::UniqueTrial => ("update", "*/*"),
        };
        let mut headers: HeaderMap = endpoint.headers.iter().cloned().collect();
        if let Some(value) = &self.address.authorization {
            headers.insert(AUTHORIZATION, value.clone());
        }
        let mut url = self.address.url.clone();
        for _ in 0..REDIRECTS {
            let mut builder = self
                .agent
                .post(url.as_str())
                .config()
                .timeout_global(timeout.map(|time| time + GRACE))
                .build();
            builder = builder.header("Accept", accept);
            for (name, value) in &headers {
                builder = builder.header(name, value);
            }
            let response = builder
                .send_form([(field, text)])
                .map_err(|cause| Fault::of_transport(&cause, &endpoint.secrets))?;
            let Some(next) = redirection(&response, &url) else {
                return Reply::read(response, request);
            };
            if next.origin() != url.origin() {
                let next = endpoint.secrets.mask(&shown(&next));
                let message = format!(
                    "HTTP {}: it redirects to another host, {next}",
                    response.status()
                );
                return Err(Fault::lasting(
                    message,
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

    fn explain(&self, request: Request, fault: Fault, attempts: u32) -> Diagnostic {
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
