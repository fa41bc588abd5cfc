//! The limits that a caller sets on a run.

use crate::diagnostic::{Code, Diagnostic, Result, Setting, help};
use oxigraph::sparql::CancellationToken;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How often the clock and the caller's token are looked at while a timeout is set.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A limit only stops a run. It never changes how the rules are evaluated.
#[derive(Clone, Default)]
pub struct Limits {
    pub rounds: Option<u64>,
    pub triples: Option<u64>,
    pub timeout: Option<Duration>,
    /// When the time began to count, if before the call.
    pub start: Option<Instant>,
    pub cancellation: CancellationToken,
}

impl Limits {
    /// Runs `work` with a token that is cancelled by the caller's, or by the timeout.
    pub fn watch<T>(&self, work: impl FnOnce(&CancellationToken) -> Result<T>) -> Result<T> {
        let Some(timeout) = self.timeout else {
            return work(&self.cancellation);
        };
        let start = self.start.unwrap_or_else(Instant::now);
        let stop = CancellationToken::new();
        // Nothing is ever sent. Dropping the sender tells the watching thread that the work is over.
        let (running, finished) = mpsc::channel::<()>();
        let result = std::thread::scope(|scope| {
            let stop = &stop;
            scope.spawn(move || {
                while start.elapsed() < timeout && !self.cancellation.is_cancelled() {
                    if finished.recv_timeout(POLL_INTERVAL) != Err(RecvTimeoutError::Timeout) {
                        return;
                    }
                }
                stop.cancel();
            });
            let _running = running;
            work(stop)
        });
        result.map_err(|error| error.map(|diagnostic| self.blame_timeout(diagnostic, timeout)))
    }

    /// The work sees only a cancelled token, so its error has to be told that the time was up.
    fn blame_timeout(&self, diagnostic: Diagnostic, timeout: Duration) -> Diagnostic {
        if diagnostic.code() != Code::Interrupted.id() || self.cancellation.is_cancelled() {
            return diagnostic;
        }
        let message = format!(
            "the run took longer than the limit of {} s",
            timeout.as_secs_f64()
        );
        diagnostic
            .restated(Code::RunLimit, &message)
            .advise(help!["raise the limit with ", Setting::Timeout])
    }
}
