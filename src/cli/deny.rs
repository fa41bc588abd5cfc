//! `--deny`, which every command has.

use super::failure::Outcome;
use super::terminal;
use sparule::{DeniedWarnings, Diagnostic};
use std::sync::OnceLock;

static DENIED: OnceLock<DeniedWarnings> = OnceLock::new();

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
    Ok(())
}
