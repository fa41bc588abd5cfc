//! One error or warning.

use super::code::Code;
use super::excerpt::{Excerpt, Location, printable, quoted};
use super::fix::{Fix, Replaced};
use super::help::{Help, Setting, Spelling};
use super::kind::ErrorKind;
use super::render::{Parts, render};
use std::fmt;

/// One error or warning: a stable code, a message, the places it concerns and what to do.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

impl Diagnostic {
    pub(crate) fn new(code: Code, message: impl AsRef<str>) -> Self {
        Self(Box::new(Parts {
            code,
            message: printable(message.as_ref()),
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            help_parts: Help::default(),
            fix: None,
            finds_no_rules: false,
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
        let Parts {
            labels,
            message: detail,
            ..
        } = *self.0;
        labels
            .into_iter()
            .take(1)
            .fold(Self::new(code, message), |outer, (place, _)| {
                outer.label(place, &detail)
            })
    }

    pub(crate) fn restated(mut self, code: Code, message: &str) -> Self {
        self.0.code = code;
        self.0.message = printable(message);
        self
    }

    pub(crate) fn with_code(mut self, code: Code) -> Self {
        self.0.code = code;
        self
    }

    /// Marks it as saying only that a sound file holds something else than rules.
    pub(crate) fn finding_no_rules(mut self) -> Self {
        self.0.finds_no_rules = true;
        self
    }

    pub(crate) fn finds_no_rules(&self) -> bool {
        self.0.finds_no_rules
    }

    pub(crate) fn note(mut self, text: impl AsRef<str>) -> Self {
        self.0.notes.push(printable(text.as_ref()));
        self
    }

    /// Says what to do about it, in place of any earlier advice.
    pub(crate) fn advise(mut self, help: impl Into<Help>) -> Self {
        self.0.help_parts = help.into();
        self.0.help = Some(self.0.help_parts.text(Setting::in_library));
        self
    }

    /// The same, with each setting in its advice spelled as the command or the Python package spells it.
    #[doc(hidden)]
    #[must_use]
    pub fn with_spelling(mut self, spelling: fn(&Setting) -> Spelling) -> Self {
        if self.0.help.is_some() {
            self.0.help = Some(self.0.help_parts.text(spelling));
        }
        self
    }

    /// Whether its advice names a setting.
    #[doc(hidden)]
    pub fn advises(&self, setting: &Setting) -> bool {
        self.0.help_parts.names(setting)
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
        self.0
            .labels
            .iter()
            .map(|(place, text)| (&place.location, text.as_str()))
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
        render(&self.0, &annotate_snippets::Renderer::styled())
    }

    pub(crate) fn mend(mut self, replaced: Replaced, text: impl Into<String>) -> Self {
        self.0.fix = Some((replaced, text.into()));
        self
    }

    /// Proposes a word in place of a misspelt one.
    pub(crate) fn suggest(self, word: &str) -> Self {
        self.advise(format!("did you mean `{word}`?"))
            .mend(Replaced::Own(None), word)
    }

    /// The edit that the help describes, if it can be made without asking.
    pub fn fix(&self) -> Option<Fix> {
        let (replaced, text) = self.0.fix.as_ref()?;
        let place = self.location()?;
        let (line, column) = place.start;
        let (verb, location) = match replaced {
            Replaced::Own(length) => (
                "Write",
                Location {
                    end: length.map_or(place.end, |length| (line, column + length)),
                    ..place.clone()
                },
            ),
            Replaced::Top => (
                "Add",
                Location {
                    start: (1, 1),
                    end: (1, 1),
                    ..place.clone()
                },
            ),
            Replaced::Other(location) => ("Write", location.clone()),
        };
        let words = Vec::from_iter(text.split_whitespace()).join(" ");
        Some(Fix {
            title: format!("{verb} {}", quoted(words)),
            location,
            text: text.clone(),
        })
    }

    pub(super) fn kind(&self) -> Option<ErrorKind> {
        self.0.code.kind()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render(&self.0, &annotate_snippets::Renderer::plain()))
    }
}
