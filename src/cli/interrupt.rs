//! Ctrl-C and `--timeout`.
//!
//! A running reasoner is asked to stop, so that it can clean up and name the rule. At any other
//! time nothing is at stake, and the process ends at once.

use super::failure::exit_code;
use super::terminal;
use sparule::ErrorKind;
use sparule::oxigraph::sparql::CancellationToken;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a local run gets to stop by itself. A loop inside a dependency may never look at the token.
const GRACE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Local,
    /// The run has scratch graphs to drop, so it is waited for.
    Endpoint,
}

struct State {
    reasoner: Option<(CancellationToken, Place)>,
    /// The command has its outcome, and only has to report it.
    is_over: bool,
    /// Whether the timeout still holds for the process as a whole.
    has_deadline: bool,
}

static STATE: Mutex<State> = Mutex::new(State {
    reasoner: None,
    is_over: false,
    has_deadline: true,
});

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn install() {
    // Without a handler, the signal still ends the process.
    keeping_ignored_signals(|| _ = ctrlc::set_handler(on_signal));
}

fn on_signal() {
    let reasoner = state().reasoner.clone();
    match reasoner {
        Some((token, _)) if !token.is_cancelled() => {
            token.cancel();
            thread::spawn(|| end_after_reasoner("E0403", "the run was interrupted"));
        }
        Some((_, Place::Endpoint)) => end(
            "E0403",
            "the run was interrupted twice; the endpoint may be left with graphs named urn:sparule:scratch:...",
        ),
        _ => end("E0403", "the run was interrupted"),
    }
}

/// ctrlc handles all three signals or none, also those that `nohup` or a shell has set to be ignored.
#[cfg(unix)]
#[expect(
    unsafe_code,
    reason = "no safe interface tells whether a signal is ignored"
)]
fn keeping_ignored_signals(install_handler: impl FnOnce()) {
    let mut ignored = Vec::new();
    for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
        // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills that in.
        let is_ignored = unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        };
        if is_ignored {
            ignored.push(signal);
        }
    }
    install_handler();
    for signal in ignored {
        // SAFETY: an ignored signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

#[cfg(not(unix))]
fn keeping_ignored_signals(install_handler: impl FnOnce()) {
    install_handler();
}

/// Ends the process once the time is up. A running reasoner has the same timeout, and goes first.
pub fn end_after(timeout: Duration) {
    thread::spawn(move || {
        thread::sleep(timeout);
        if !state().has_deadline {
            return;
        }
        let seconds = timeout.as_secs_f64();
        end_after_reasoner(
            "E0402",
            &format!(
                "the run took longer than the limit of {seconds} s; raise it with `--timeout`"
            ),
        );
    });
}

/// Lets the process go on past the timeout, which then holds for each call of the library by itself.
pub fn lift_deadline() {
    state().has_deadline = false;
}

fn end_after_reasoner(code: &str, message: &str) {
    let mut deadline = Instant::now();
    if state().reasoner.is_some() {
        deadline += GRACE;
    }
    while Instant::now() < deadline {
        thread::sleep(POLL);
        if matches!(state().reasoner, Some((_, Place::Endpoint))) {
            deadline = Instant::now() + GRACE;
        }
    }
    end(code, message);
}

fn end(code: &str, message: &str) {
    let state = state();
    if state.is_over {
        return;
    }
    terminal::error(code, message);
    std::process::exit(exit_code(ErrorKind::Limit).into());
}

/// Runs `work` with a token that the first Ctrl-C cancels. A second one ends the process.
pub fn cancellable<T>(place: Place, work: impl FnOnce(CancellationToken) -> T) -> T {
    let token = CancellationToken::new();
    state().reasoner = Some((token.clone(), place));
    let result = work(token);
    state().reasoner = None;
    result
}

/// Keeps the process from ending while `work` leaves a file half written.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _held = state();
    work()
}

pub fn finish() {
    state().is_over = true;
}
