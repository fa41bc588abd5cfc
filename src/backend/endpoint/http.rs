//! Sends requests over HTTP, and repeats those that fail, where that is safe.

use super::config::Endpoint;
use super::fault::{Fate, Fault};
use super::reply::Reply;
use super::request::Request;
use super::route::{Encoding, Message, Route};
use super::scratch::SCRATCH;
use super::transport::{Answer, Observations, Transport};
use crate::diagnostic::Result;
use crate::limits::{check_interruption, interrupted};
use oxigraph::model::BlankNode;
use oxigraph::sparql::CancellationToken;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use ureq::http::StatusCode;
use url::form_urlencoded;

const ATTEMPTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A server that asks for more patience than this is taken to be down.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// How long an interrupted run waits for its last request, so that clean-up comes after it.
const GRACE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(20);
/// Jetty's default limit on the bytes of a form, which is the lowest among common servers, less room for parameters.
const LONGEST_FORM: usize = 190_000;
/// Some servers never answer a request that is not a form.
const DIRECT_TRIAL_TIMEOUT: Duration = Duration::from_secs(10);

/// The [`Transport`] to one endpoint.
pub struct Client {
    endpoint: Arc<Endpoint>,
    queries: Service,
    updates: Service,
    stop: CancellationToken,
    timeout: Option<Duration>,
    /// Whether a request that has timed out may be sent again.
    is_patient: bool,
    observations: Observations,
}

/// A URL, and the encodings that it has been seen to take.
struct Service {
    route: Arc<Route>,
    /// The kind of form that it takes. `None` until one has been taken.
    form: Option<Encoding>,
    /// Whether it takes [`Encoding::Direct`]. `None` until a request is large enough to need that.
    takes_direct: Option<bool>,
}

/// The outcome of one attempt. The outer error is an interruption.
type Attempt<T> = Result<Result<T, Fault>>;

impl Service {
    fn new(route: Route) -> Self {
        Self {
            form: (!route.has_parameters()).then_some(Encoding::Form),
            route: Arc::new(route),
            takes_direct: None,
        }
    }
}

impl Client {
    pub fn new(
        endpoint: &Endpoint,
        stop: &CancellationToken,
        timeout: Option<Duration>,
    ) -> Result<Self> {
        let mut endpoint = endpoint.clone();
        let queries = Service::new(Route::new(endpoint.query.clone(), &mut endpoint)?);
        let updates = Service::new(Route::new(endpoint.update.clone(), &mut endpoint)?);
        Ok(Self {
            endpoint: Arc::new(endpoint),
            queries,
            updates,
            stop: stop.clone(),
            timeout,
            is_patient: true,
            observations: Observations::default(),
        })
    }

    fn service(&mut self, request: Request) -> &mut Service {
        if request.is_query() {
            &mut self.queries
        } else {
            &mut self.updates
        }
    }

    /// One attempt, which gives the body of a successful answer.
    fn attempt(&mut self, request: Request, text: &str) -> Attempt<Vec<u8>> {
        let form_length: usize = form_urlencoded::byte_serialize(text.as_bytes())
            .map(str::len)
            .sum();
        let reply = if form_length > LONGEST_FORM && self.takes_direct(request)? {
            self.exchange(self.message(request, text, Encoding::Direct))?
        } else {
            self.post_form(request, text)?
        };
        Ok(reply.and_then(|reply| {
            self.observations.is_virtuoso |= reply.is_from_virtuoso();
            reply.into_body(request, text, &self.endpoint.secrets)
        }))
    }

    /// Finds out by a request that does nothing, since not every real one may be sent twice.
    fn takes_direct(&mut self, request: Request) -> Result<bool> {
        if let Some(is_taken) = self.service(request).takes_direct {
            return Ok(is_taken);
        }
        // Virtuoso has no limit on forms, and may leave this trial unanswered.
        if self.observations.is_virtuoso {
            return Ok(false);
        }
        let mut trial = if request.is_query() {
            self.message(Request::Query, "SELECT * WHERE { }", Encoding::Direct)
        } else {
            let text = format!("DROP SILENT GRAPH <{SCRATCH}none>");
            self.message(Request::Trial, &text, Encoding::Direct)
        };
        trial.timeout = Some(DIRECT_TRIAL_TIMEOUT);
        let is_taken = self
            .exchange(trial)?
            .is_ok_and(|reply| reply.status.is_success());
        self.service(request).takes_direct = Some(is_taken);
        Ok(is_taken)
    }

    /// If the server refuses a form whose URL has parameters, those are tried inside the form.
    fn post_form(&mut self, request: Request, text: &str) -> Attempt<Reply> {
        if let Some(encoding) = self.service(request).form {
            return self.exchange(self.message(request, text, encoding));
        }
        let mut encoding = Encoding::Form;
        let mut reply = self.exchange(self.message(request, text, encoding))?;
        if matches!(&reply, Ok(reply) if reply.status == StatusCode::BAD_REQUEST) {
            encoding = Encoding::FormWithParameters;
            reply = self.exchange(self.message(request, text, encoding))?;
        }
        if matches!(&reply, Ok(reply) if reply.status.is_success()) {
            self.service(request).form = Some(encoding);
        }
        Ok(reply)
    }

    fn message(&self, request: Request, text: &str, encoding: Encoding) -> Message {
        Message {
            request,
            text: text.to_owned(),
            encoding,
            timeout: self.timeout.map(|time| time + GRACE),
        }
    }

    /// Sends a message on another thread, so that this one can notice an interruption.
    fn exchange(&mut self, message: Message) -> Attempt<Reply> {
        let (sender, receiver) = mpsc::channel();
        let request = message.request;
        let route = Arc::clone(&self.service(request).route);
        let endpoint = Arc::clone(&self.endpoint);
        std::thread::spawn(move || sender.send(route.send(&endpoint, &message)));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(reply) => return Ok(reply),
                Err(mpsc::RecvTimeoutError::Timeout) if !self.stop.is_cancelled() => (),
                Err(_) => break,
            }
        }
        if !request.is_query() {
            let last_reply = receiver.recv_timeout(GRACE);
            self.observations.may_have_written = true;
            self.observations.has_abandoned |=
                !matches!(last_reply, Ok(Ok(reply)) if reply.status.is_success());
        }
        Err(interrupted())
    }
}

impl Transport for Client {
    fn send(
        &mut self,
        request: Request,
        text: &str,
        is_whole: &dyn Fn(&[u8]) -> bool,
    ) -> Answer<Vec<u8>> {
        let is_update = !request.is_query();
        let mut attempts = 1;
        self.observations.last_failure = None;
        loop {
            check_interruption(&self.stop)?;
            let fault = match self.attempt(request, text)? {
                Ok(body) if is_whole(&body) => {
                    self.observations.may_have_written |= is_update;
                    return Ok(Some(body));
                }
                Ok(_) => Fault::new(
                    Fate::Unknown,
                    "the answer is cut off, or is not a SPARQL result".into(),
                ),
                Err(fault) => fault,
            };
            let goes_on = request.may_be_repeated_after(fault.fate)
                && attempts < ATTEMPTS
                && (self.is_patient
                    || !matches!(fault.fate, Fate::TimedOut | Fate::GatewayTimedOut))
                && fault.retry_after <= LONGEST_PAUSE;
            if is_update {
                let may_still_run =
                    fault.fate == Fate::GatewayTimedOut || fault.fate == Fate::Unknown && !goes_on;
                self.observations.has_abandoned |= may_still_run;
                self.observations.may_have_written |=
                    !matches!(fault.fate, Fate::NotRun | Fate::Refused);
            }
            if !goes_on {
                self.observations.last_failure = Some(fault.fate);
                return Err(self
                    .service(request)
                    .route
                    .explain(request, fault, attempts)
                    .into());
            }
            self.pause(fault.retry_after.max(FIRST_PAUSE * (1 << (attempts - 1))));
            attempts += 1;
        }
    }

    fn run_name(&self) -> String {
        BlankNode::default().into_string()
    }

    fn observations(&self) -> Observations {
        self.observations
    }

    fn pause(&self, duration: Duration) {
        let end = Instant::now() + duration;
        while Instant::now() < end && !self.stop.is_cancelled() {
            std::thread::sleep(POLL.min(duration));
        }
    }

    fn ignore_interruptions(&mut self) {
        self.stop = CancellationToken::new();
    }

    fn shorten_timeout(&mut self, timeout: Duration) {
        self.is_patient = false;
        self.timeout = Some(self.timeout.map_or(timeout, |current| current.min(timeout)));
    }
}
