//! The SPARQL protocol: one operation per request, as a form, which every store takes.

use super::config::{Endpoint, shown};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::engine::meter;
use crate::sparql::Target;
use oxigraph::sparql::CancellationToken;
use std::io::Read;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};
use ureq::http::{HeaderMap, StatusCode};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Proxy};
use url::{Host, Url};

const ATTEMPTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A server that asks for more patience than this is taken to be down.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// How long an interrupted run waits for its last request, so that clean-up comes after it.
const GRACE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(20);
/// Our queries ask for one number, so an answer is never longer.
const MAX_REPLY: u64 = 1 << 20;

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Request {
    Query,
    /// An update that has the same effect however often it is sent.
    Update,
    /// An update that makes new blank nodes or random values, and is never sent twice.
    UniqueUpdate,
}

pub struct Client {
    agent: Agent,
    endpoint: Arc<Endpoint>,
    pub stop: CancellationToken,
    pub timeout: Option<Duration>,
    /// Whether the server may still be working on an update whose answer never came.
    pub has_abandoned: bool,
}

struct Reply {
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

/// A failed attempt.
struct Fault {
    message: String,
    help: Option<&'static str>,
    /// The least pause before another attempt, if one could succeed.
    retry_after: Option<Duration>,
}

impl Fault {
    fn passing(message: String) -> Self {
        Self { message, help: None, retry_after: Some(Duration::ZERO) }
    }

    fn lasting(message: String, help: &'static str) -> Self {
        Self { message, help: Some(help), retry_after: None }
    }
}

impl Client {
    pub fn new(endpoint: &Endpoint, stop: &CancellationToken, timeout: Option<Duration>) -> Self {
        let roots = match endpoint.certificates.as_slice() {
            [] => RootCerts::WebPki,
            certificates => RootCerts::new_with_certs(certificates),
        };
        #[allow(
            deprecated,
            reason = "the other provider needs a long C build; this one lacks post-quantum key exchange only"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let is_local = match endpoint.query_url.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        };
        let config = Agent::config_builder()
            .tls_config(TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(provider).build())
            .proxy(Proxy::try_from_env().filter(|_| !is_local))
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(Duration::from_secs(20)))
            .user_agent(concat!("sparule/", env!("CARGO_PKG_VERSION")));
        Self {
            agent: config.build().new_agent(),
            endpoint: Arc::new(endpoint.clone()),
            stop: stop.clone(),
            timeout,
            has_abandoned: false,
        }
    }

    /// Sends a request until `read` accepts the body of a successful answer.
    pub fn send<T>(&mut self, request: Request, text: &str, read: impl Fn(&[u8]) -> Option<T>) -> Result<T> {
        let url = if request == Request::Query { &self.endpoint.query_url } else { &self.endpoint.update_url }.clone();
        let mut attempt = 1;
        loop {
            meter::check(&self.stop)?;
            let answer = self.exchange(&url, request, text)?.and_then(|reply| self.accept(reply));
            let unreadable = || Fault::passing("the answer is cut off, or is not a SPARQL result".into());
            let fault = match answer.and_then(|body| read(&body).ok_or_else(unreadable)) {
                Ok(value) => return Ok(value),
                Err(fault) => fault,
            };
            match fault.retry_after {
                Some(pause) if request != Request::UniqueUpdate && attempt < ATTEMPTS && pause <= LONGEST_PAUSE => {
                    let end = Instant::now() + pause.max(FIRST_PAUSE * (1 << (attempt - 1)));
                    while Instant::now() < end && !self.stop.is_cancelled() {
                        std::thread::sleep(POLL);
                    }
                    attempt += 1;
                }
                _ => return Err(self.explain(&url, request, fault, attempt).into()),
            }
        }
    }

    /// One attempt, on another thread so that this one can notice an interruption.
    fn exchange(&mut self, url: &Url, request: Request, text: &str) -> Result<Result<Reply, Fault>> {
        let (sender, receiver) = mpsc::channel();
        let (agent, endpoint, timeout) = (self.agent.clone(), Arc::clone(&self.endpoint), self.timeout);
        let (url, text) = (url.clone(), text.to_owned());
        std::thread::spawn(move || sender.send(post(&agent, &endpoint, url, request, &text, timeout)));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(reply) => return Ok(reply),
                Err(mpsc::RecvTimeoutError::Timeout) if !self.stop.is_cancelled() => (),
                Err(_) => {
                    self.has_abandoned |=
                        request != Request::Query && !matches!(receiver.recv_timeout(GRACE), Ok(Ok(_)));
                    return Err(meter::interrupted());
                }
            }
        }
    }

    /// The body, unless the status or a header tells of a failure.
    fn accept(&self, Reply { status, headers, body }: Reply) -> Result<Vec<u8>, Fault> {
        let header = |name: &str| headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()));
        if !status.is_success() {
            let text = String::from_utf8_lossy(&body);
            // Virtuoso goes on to quote the whole request.
            let text = text.split("SPARQL query:").next().unwrap_or_default();
            let message = format!("HTTP {status}: {}", text.split_whitespace().collect::<Vec<_>>().join(" "));
            let help = match status.as_u16() {
                401 | 403 => Some("pass credentials with `--user`, `--token` or `--header`; they must allow updates"),
                400 | 404 | 405 | 415 => {
                    Some("if the store takes updates at another URL, pass that with `--update-endpoint`")
                }
                _ => None,
            };
            let may_pass = matches!(status.as_u16(), 408 | 429 | 500 | 502..=504);
            let retry_after =
                may_pass.then(|| header("Retry-After").and_then(|value| pause(&value)).unwrap_or_default());
            return Err(Fault { message, help, retry_after });
        }
        // Virtuoso reports a timeout or a cut result with status 200.
        for name in ["X-SQL-State", "X-SPARQL-MaxRows"] {
            if let Some(value) = header(name) {
                let message = format!(
                    "HTTP {status}, but the answer is partial ({name}: {value}) {}",
                    header("X-SQL-Message").unwrap_or_default()
                );
                return Err(Fault::lasting(message, "raise the server's limits on time and rows"));
            }
        }
        if self.endpoint.target != Target::Virtuoso
            && header("Server").is_some_and(|server| server.starts_with("Virtuoso"))
        {
            return Err(Fault::lasting(
                "this is Virtuoso, which would answer some queries wrongly".into(),
                "pass `--target virtuoso`",
            ));
        }
        Ok(body)
    }

    fn explain(&self, url: &Url, request: Request, fault: Fault, attempts: u32) -> Diagnostic {
        let secrets = self.endpoint.secrets.iter().filter(|secret| !secret.is_empty());
        let message = secrets.fold(fault.message, |message, secret| message.replace(secret, "***"));
        let mut error =
            Diagnostic::new(Code::Endpoint, format!("{} failed: {}", shown(url), message.trim_end_matches([' ', ':'])));
        if attempts > 1 {
            error = error.note(format!("the request was sent {attempts} times"));
        } else if request == Request::UniqueUpdate && fault.retry_after.is_some() {
            error = error.note("the request makes new blank nodes or random values, so it is not safe to repeat");
        }
        fault.help.into_iter().fold(error, Diagnostic::advise)
    }
}

/// Follows redirects within one origin only, since the request carries secrets and may be an update.
fn post(
    agent: &Agent,
    endpoint: &Endpoint,
    mut url: Url,
    request: Request,
    text: &str,
    timeout: Option<Duration>,
) -> Result<Reply, Fault> {
    let (field, accept) = match request {
        Request::Query => ("query", "application/sparql-results+json, application/sparql-results+xml;q=0.8"),
        _ => ("update", "*/*"),
    };
    for _ in 0..5 {
        let builder = agent
            .post(url.as_str())
            .config()
            .timeout_global(timeout.map(|time| time + GRACE))
            .build()
            .header("Accept", accept);
        let builder = endpoint.headers.iter().fold(builder, |builder, (name, value)| builder.header(name, value));
        let (parts, content) = builder.send_form([(field, text)]).map_err(transport_fault)?.into_parts();
        let location = parts.headers.get("Location").and_then(|location| url.join(location.to_str().ok()?).ok());
        match location.filter(|_| matches!(parts.status.as_u16(), 301 | 302 | 307 | 308)) {
            Some(next) if next.origin() == url.origin() => url = next,
            Some(next) => {
                let message = format!("HTTP {}: it redirects to another host, {}", parts.status, shown(&next));
                return Err(Fault::lasting(message, "if you trust that URL, pass it as the endpoint"));
            }
            None => {
                let mut body = Vec::new();
                let read = content.into_reader().take(MAX_REPLY).read_to_end(&mut body);
                read.map_err(|cause| {
                    Fault::passing(format!("HTTP {}, but the answer is cut off: {cause}", parts.status))
                })?;
                return Ok(Reply { status: parts.status, headers: parts.headers, body });
            }
        }
    }
    Err(Fault::lasting("it redirects in a loop".into(), "check the URL of the endpoint"))
}

fn transport_fault(cause: ureq::Error) -> Fault {
    match &cause {
        _ if cause.to_string().contains("certificate") => Fault::lasting(
            cause.to_string(),
            "if a private authority signed the server's certificate, pass its own with `--ca-cert`",
        ),
        ureq::Error::Io(inner) => Fault::passing(inner.to_string()),
        ureq::Error::Protocol(_) | ureq::Error::ConnectionFailed | ureq::Error::Timeout(ureq::Timeout::Connect) => {
            Fault::passing(cause.to_string())
        }
        _ => Fault { message: cause.to_string(), help: None, retry_after: None },
    }
}

/// The value of `Retry-After`: seconds, or a date.
fn pause(value: &str) -> Option<Duration> {
    let until = || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.trim().parse().ok().map(Duration::from_secs).or_else(until)
}
