//! Edits that carry out the help of a diagnostic.

use super::Diagnostic;
use super::excerpt::{Location, quoted};

/// An edit that mends a problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fix {
    /// What it does, for a menu.
    pub title: String,
    /// The text to replace, which may be empty.
    pub location: Location,
    /// What to put there.
    pub text: String,
}

/// What a fix replaces. A diagnostic often gets its place after its help.
#[derive(Clone, Debug)]
pub enum Replaced {
    /// So many characters at the start of the diagnostic's place, or all of it.
    Own(Option<usize>),
    /// Nothing: the text is a new first line.
    Top,
    Other(Location),
}

impl Diagnostic {
    pub(crate) fn mend(mut self, replaced: Replaced, text: impl Into<String>) -> Self {
        self.0.fix = Some((replaced, text.into()));
        self
    }

    /// Proposes a word in place of a misspelt one.
    pub(crate) fn suggest(self, word: &str) -> Self {
        self.advise(format!("did you mean `{word}`?")).mend(Replaced::Own(None), word)
    }

    /// The edit that the help describes, if it can be made without asking.
    pub fn fix(&self) -> Option<Fix> {
        let ((replaced, text), own) = (self.0.fix.as_ref()?, self.location()?);
        let (line, column) = own.start;
        let (verb, location) = match replaced {
            Replaced::Own(length) => {
                ("Write", Location { end: length.map_or(own.end, |length| (line, column + length)), ..own.clone() })
            }
            Replaced::Top => ("Add", Location { start: (1, 1), end: (1, 1), ..own.clone() }),
            Replaced::Other(location) => ("Write", location.clone()),
        };
        let words = Vec::from_iter(text.split_whitespace()).join(" ");
        Some(Fix { title: format!("{verb} {}", quoted(words)), location, text: text.clone() })
    }
}
