//! Errors and warnings, as plain data that can be drawn in the manner of rustc.

mod code;
mod error;
mod excerpt;
mod fix;
mod render;

pub use code::Code;
pub use error::{Error, ErrorKind, Result};
pub use excerpt::{Excerpt, Location, printable, quoted};
pub use fix::{Fix, Replaced};
pub use help::Help;
use std::fmt;

/// One error or warning: a stable code, a message, the places it concerns and what to do.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    code: Code,
    message: String,
    /// The first is the place of the problem; the others give context.
    labels: Vec<(Excerpt, String)>,
    notes: Vec<String>,
    help: Option<String>,
    fix: Option<(Replaced, String)>,
}

impl Diagnostic {
    pub(crate) fn new(code: Code, message: impl AsRef<str>) -> Self {
        Self(Box::new(Parts {
            code,
            message: printable(message.as_ref()),
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            fix: None,
        }))
    }

    pub(crate) fn at(self, place: Excerpt) -> Self {
        self.label(place, "")
    }

    pub(crate) fn label(mut self, place: Excerpt, text: impl AsRef<str>) -> Self {
        self.0.labels.push((place, printable(text.as_ref())));
        self
    }

    pub(crate) fn prefixed(mut self, context: &str) -> Self {
        self.0.message = format!("{}: {}", printable(context), self.0.message);
        self
    }

    /// Another diagnostic at the same place, to which this one's message is the label.
    pub(crate) fn into_context(self, code: Code, message: &str) -> Self {
        let Parts { labels, message: detail, .. } = *self.0;
        labels.into_iter().take(1).fold(Self::new(code, message), |outer, (place, _)| outer.label(place, &detail))
    }

    pub(crate) fn restated(mut self, code: Code, message: &str) -> Self {
        (self.0.code, self.0.message) = (code, printable(message));
        self
    }

    pub(crate) fn note(mut self, text: impl AsRef<str>) -> Self {
        self.0.notes.push(printable(text.as_ref()));
        self
    }

    pub(crate) fn advise(mut self, text: impl AsRef<str>) -> Self {
        let lines: Vec<_> = text.as_ref().lines().map(printable).collect();
        self.0.help = Some(lines.join("\n"));
        self
    }

    /// The stable code, such as `E0102`. Those of warnings start with `W`.
    pub fn code(&self) -> &'static str {
        self.0.code.id()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The same with other advice, for a program that offers the library's settings under names of its own.
    #[must_use]
    pub fn with_help(self, help: &str) -> Self {
        self.advise(help)
    }

    /// Where the problem is, if it is in a text.
    pub fn location(&self) -> Option<&Location> {
        self.0.labels.first().map(|(place, _)| &place.location)
    }

    /// That place and any that give context, each with its label, which may be empty.
    pub fn labels(&self) -> impl Iterator<Item = (&Location, &str)> {
        self.0.labels.iter().map(|(place, text)| (&place.location, text.as_str()))
    }

    /// Further facts.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// Whether it is an error, rather than a warning.
    pub fn is_error(&self) -> bool {
        self.kind().is_some()
    }

    /// The same text as [`Display`](fmt::Display) gives, with ANSI colours.
    pub fn to_ansi(&self) -> String {
        render::render(&self.0, &annotate_snippets::Renderer::styled())
    }

    fn kind(&self) -> Option<ErrorKind> {
        self.0.code.kind()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::render(&self.0, &annotate_snippets::Renderer::plain()))
    }
}

/// The problems that one stage has found so far.
#[derive(Default)]
pub(crate) struct Report {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Report {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let list = match diagnostic.kind() {
            Some(_) => &mut self.errors,
            None => &mut self.warnings,
        };
        match (list.len() + 1).cmp(&crate::limits::DIAGNOSTICS) {
            std::cmp::Ordering::Less => list.push(diagnostic),
            std::cmp::Ordering::Equal => {
                list.push(diagnostic.note("any further problems of this stage are not shown"));
            }
            std::cmp::Ordering::Greater => (),
        }
    }

    /// Whether looking for more errors is pointless, since they would not be shown.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= crate::limits::DIAGNOSTICS
    }

    /// The warnings, or an error if there was any.
    pub fn finish(self) -> Result<Vec<Diagnostic>> {
        if self.errors.is_empty() { Ok(self.warnings) } else { Err(Error::new(self.errors)) }
    }
}

impl Extend<Diagnostic> for Report {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        diagnostics.into_iter().for_each(|diagnostic| self.push(diagnostic));
    }
}

/// "1 rule", "2 rules".
pub(crate) fn count(number: impl fmt::Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// The candidate that `word` is most likely a misspelling of.
pub(crate) fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > 64 {
        return None;
    }
    let word = word.to_lowercase();
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let distance = strsim::osa_distance(&word, &candidate);
        if candidate.len() > 4 && word.starts_with(&candidate) { distance.min(1) } else { distance }
    };
    let best = candidates.into_iter().min_by_key(|candidate| (distance(candidate), *candidate))?;
    (distance(best) <= word.len() / 3).then_some(best)
}
