//! The way that requests take: to a server, or into the transcript of a dry run.

use super::fault::Fate;
use super::request::Request;
use crate::diagnostic::Result;
use std::time::Duration;

/// The outcome of a query. It is `None` if the transport takes requests without answering them.
pub type Answer<T> = Result<Option<T>>;

/// Carries requests.
pub trait Transport {
    /// Sends a request, and returns the body of the first reply that `is_whole` accepts.
    fn send(
        &mut self,
        request: Request,
        text: &str,
        is_whole: &dyn Fn(&[u8]) -> bool,
    ) -> Answer<Vec<u8>>;

    /// The part of the scratch graphs' names that no other run has.
    fn run_name(&self) -> String;

    /// What the requests so far have shown.
    fn observations(&self) -> Observations {
        Observations::default()
    }

    /// Waits, unless the run is interrupted.
    fn pause(&self, _duration: Duration) {}

    /// From here on, requests are carried through even if the run is interrupted.
    fn ignore_interruptions(&mut self) {}

    /// From here on, no request is waited for longer than this, and none that times out is repeated.
    fn shorten_timeout(&mut self, _timeout: Duration) {}
}

/// What a transport has learnt about the server.
#[derive(Clone, Copy, Default)]
pub struct Observations {
    /// The server may still be working on an update whose answer never came.
    pub has_abandoned: bool,
    /// The server has taken an update, or may have.
    pub may_have_written: bool,
    /// What became of the last request, if it failed.
    pub last_failure: Option<Fate>,
    /// The server has called itself Virtuoso.
    pub is_virtuoso: bool,
}

/// Collects the requests of a dry run, and answers none.
#[derive(Default)]
pub struct Transcript(pub String);

impl Transport for Transcript {
    fn send(&mut self, request: Request, text: &str, _: &dyn Fn(&[u8]) -> bool) -> Answer<Vec<u8>> {
        let separator = if self.0.is_empty() { "" } else { "\n" };
        let kind = if request.is_query() {
            "query"
        } else {
            "update"
        };
        self.0 += &format!("{separator}# {kind}\n{text}");
        Ok(None)
    }

    fn run_name(&self) -> String {
        "RUN".into()
    }
}
