//! Runs work without the GIL, on threads of its own, while the calling thread heeds signals.
//!
//! A pool for each call, unlike rayon's global one, still works in a process that has forked.

use crate::errors::{Failure, Outcome};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sparule::oxigraph::sparql::CancellationToken;
use std::cell::OnceCell;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(20);
/// How long interrupted work gets to stop, before it is left to end by itself.
const GRACE: Duration = Duration::from_millis(500);

thread_local! {
    static CURRENT: OnceCell<Arc<Shared>> = const { OnceCell::new() };
}

/// What the threads of one call share.
#[derive(Default)]
struct Shared {
    stop: CancellationToken,
    /// The first exception of a custom function.
    raised: OnceLock<PyErr>,
}

#[derive(Clone, Copy, Default)]
pub struct Call {
    /// None means one for each core.
    pub threads: usize,
    /// The work has scratch graphs to drop, so only a second signal leaves it.
    pub is_awaited: bool,
}

/// A [`Call`] with no options.
pub fn call<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(CancellationToken) -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    Call::default().run(py, work)
}

impl Call {
    pub fn run<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce(CancellationToken) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let shared = Arc::new(Shared::default());
        let for_threads = Arc::clone(&shared);
        let stop = shared.stop.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .start_handler(move |_| {
                CURRENT.with(|current| _ = current.set(Arc::clone(&for_threads)));
            })
            // The closed channel tells of it.
            .panic_handler(drop)
            .build()
            .map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))?;
        let (sender, mut receiver) = mpsc::channel();
        pool.spawn(move || _ = sender.send(work(stop)));

        let outcome = wait(py, &mut receiver, None).inspect_err(|_| {
            shared.stop.cancel();
            // Its error may name scratch graphs that are left.
            if let Ok(Some(Err(Failure::Library(error)))) =
                wait(py, &mut receiver, (!self.is_awaited).then_some(GRACE))
            {
                _ = crate::errors::warn(
                    py,
                    error
                        .diagnostics()
                        .iter()
                        .filter(|diagnostic| diagnostic.code().starts_with('W')),
                );
            }
        })?;
        match shared.raised.get() {
            Some(exception) => Err(exception.clone_ref(py).into()),
            None => outcome
                .ok_or_else(|| PyRuntimeError::new_err("internal error: please report it"))?,
        }
    }
}

/// Gives `None` if the work panics or patience runs out, and an error if a signal handler raises one.
fn wait<T: Send>(
    py: Python<'_>,
    receiver: &mut Receiver<T>,
    patience: Option<Duration>,
) -> PyResult<Option<T>> {
    let start = Instant::now();
    while patience.is_none_or(|patience| start.elapsed() < patience) {
        let receiver = &mut *receiver;
        match py.detach(move || receiver.recv_timeout(POLL)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            received => return Ok(received.ok()),
        }
    }
    Ok(None)
}

/// Calls back into Python from a thread of a call. An exception stops the call, which then raises it.
pub fn call_back<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
    let shared = CURRENT
        .with(|current| current.get().cloned())
        .filter(|shared| !shared.stop.is_cancelled())?;
    Python::try_attach(work)?
        .map_err(|exception| {
            _ = shared.raised.set(exception);
            shared.stop.cancel();
        })
        .ok()
}
