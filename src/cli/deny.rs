//! Shows warnings, unless `--deny`, which every command has, makes them errors.

use super::advice::with_flags;
use super::failure::Outcome;
use super::terminal;
use sparule::{DeniedWarnings, Diagnostic};
use std::sync::{Mutex, OnceLock, PoisonError};

static DENIED: OnceLock<DeniedWarnings> = OnceLock::new();
static SHOWN: Mutex<Vec<Diagnostic>> = Mutex::new(Vec::new());

/// Takes the values of the flag, before the command runs.
pub fn set(codes: &[String]) -> Outcome {
    _ = DENIED.set(DeniedWarnings::new(codes)?);
    Ok(())
}

pub fn denied() -> DeniedWarnings {
    DENIED.get().cloned().unwrap_or_default()
}

/// Shows some warnings. If one is denied, this fails, and the failure shows them.
pub fn warn(warnings: &[Diagnostic]) -> Outcome {
    denied().check(warnings)?;
    terminal::diagnostics(warnings);
    let mut shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner);
    shown.extend(warnings.iter().map(with_flags));
    Ok(())
}

/// Takes all warnings that have been shown, for an output that is read away from the terminal.
pub fn take_shown() -> Vec<Diagnostic> {
    std::mem::take(&mut SHOWN.lock().unwrap_or_else(PoisonError::into_inner))
}
