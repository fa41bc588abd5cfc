//! All that goes to standard error. A failure to write there is ignored, as there is nowhere to report it.

use super::advice;
use clap::builder::styling::{AnsiColor, Style};
use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};
use sparule::{Diagnostic, Progress};
use std::io::Write;
use std::sync::LazyLock;
use std::time::Duration;

/// Hidden unless standard error is a terminal.
static SPINNER: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(8)).with_style(style)
});

/// Shows what is going on, until the next message or [`clear`].
pub fn busy(activity: impl FnOnce() -> String) {
    if !SPINNER.is_hidden() {
        if SPINNER.is_finished() || SPINNER.message().is_empty() {
            SPINNER.reset();
            SPINNER.enable_steady_tick(Duration::from_millis(150));
        }
        SPINNER.set_message(harmless(&activity()));
    }
}

pub fn progress(
    &Progress {
        step,
        steps,
        round,
        inferred,
        ..
    }: &Progress,
) {
    busy(|| {
        format!(
            "step {step} of {steps}, round {round}: {} triples inferred",
            HumanCount(inferred)
        )
    });
}

pub fn clear() {
    SPINNER.finish_and_clear();
}

pub fn line(text: &str) {
    clear();
    _ = writeln!(anstream::stderr(), "{text}");
}

pub fn diagnostics(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        line(&(advice::with_flags(diagnostic).to_ansi() + "\n"));
    }
}

pub fn error(code: &str, message: &str) {
    let red = AnsiColor::BrightRed.on_default().bold();
    let bold = Style::new().bold();
    line(&format!(
        "{red}error[{code}]{red:#}{bold}: {}{bold:#}",
        harmless(message)
    ));
}

/// Spells out control characters, which could otherwise steer the terminal.
pub fn harmless(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// "1 rule", "2 rules".
pub fn count(number: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        HumanCount(number as u64),
        if number == 1 { "" } else { "s" }
    )
}
