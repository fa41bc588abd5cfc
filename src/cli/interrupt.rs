//! Ctrl-C and `--timeout`.
//!
//! A running reasoner is asked to stop, so that it can clean up and name the rule. At any other
//! time nothing but a temporary file is at stake, and the process ends at once.

use crate::failure::exit_code;
use crate::terminal;
use sparule::ErrorKind;
use sparule::oxigraph::sparql::CancellationToken;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

struct State {
    reasoner: Option<CancellationToken>,
    temporary_file: Option<PathBuf>,
}

static STATE: Mutex<State> = Mutex::new(State { reasoner: None, temporary_file: None });

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn install() {
    // Without a handler, the signal still ends the process.
    _ = ctrlc::set_handler(|| {
        let state = state();
        match &state.reasoner {
            Some(token) if !token.is_cancelled() => token.cancel(),
            Some(_) => end(
                &state,
                "E0403",
                "the run was interrupted twice; an endpoint may be left with graphs named urn:sparule:scratch:...",
            ),
            None => end(&state, "E0403", "the run was interrupted"),
        }
    });
}

/// Ends the process once the time is up, unless a reasoner is running, which has its own timeout.
pub fn end_after(timeout: Duration) {
    std::thread::spawn(move || {
        std::thread::sleep(timeout);
        let mut was_running = false;
        while state().reasoner.is_some() {
            was_running = true;
            std::thread::sleep(Duration::from_millis(50));
        }
        if was_running {
            std::thread::sleep(Duration::from_secs(1));
        }
        end(
            &state(),
            "E0402",
            &format!("the run took longer than the limit of {} s; raise it with `--timeout`", timeout.as_secs_f64()),
        );
    });
}

fn end(state: &State, code: &str, message: &str) {
    if let Some(path) = &state.temporary_file {
        _ = std::fs::remove_file(path);
    }
    terminal::error(code, message);
    std::process::exit(exit_code(ErrorKind::Limit).into());
}

/// Runs `work` with a token that the first Ctrl-C cancels. A second one ends the process.
pub fn cancellable<T>(work: impl FnOnce(CancellationToken) -> T) -> T {
    let token = CancellationToken::new();
    state().reasoner = Some(token.clone());
    let result = work(token);
    state().reasoner = None;
    result
}

/// Names the file to remove if the process is interrupted.
pub fn set_temporary_file(path: Option<PathBuf>) {
    state().temporary_file = path;
}
