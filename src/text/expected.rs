//! Turns pest's errors into the user's words.

use super::decode::suspicious_character;
use super::source::Source;
use crate::diagnostic::{Code, Diagnostic, closest, quoted};
use crate::limits;
use pest::error::{Error, ErrorVariant, InputLocation};
use std::collections::BTreeSet;

/// The productions of a grammar, in the user's words.
pub trait Expectation: pest::RuleType {
    /// What may stand where this production was tried; keywords and marks are in backticks.
    fn words(self) -> &'static [&'static str];

    /// Pairs of words of which the first is left out where the second is expected too.
    const OVERSHADOWED: &'static [(&'static str, &'static str)];
}

/// The place where a parser stopped.
pub struct Unexpected<'a> {
    pub source: &'a Source,
    pub position: usize,
    /// `None` if the parser ran out of stack.
    expected: Option<Vec<&'static str>>,
}

impl<'a> Unexpected<'a> {
    /// `offset` is where in the source the parser began.
    pub fn new<R: Expectation>(source: &'a Source, offset: usize, error: &Error<R>) -> Self {
        let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
        let expected = match &error.variant {
            ErrorVariant::ParsingError { positives, .. } => {
                let all: BTreeSet<_> = positives
                    .iter()
                    .flat_map(|production| production.words())
                    .copied()
                    .collect();
                let is_overshadowed = |word| {
                    R::OVERSHADOWED
                        .iter()
                        .any(|&(first, second)| first == word && all.contains(second))
                };
                let mut words: Vec<_> = all
                    .iter()
                    .copied()
                    .filter(|&word| !is_overshadowed(word))
                    .collect();
                // Phrases, then keywords, then marks.
                words.sort_by_key(|word| {
                    (word.starts_with('`'), !word.contains(char::is_alphabetic))
                });
                Some(words)
            }
            ErrorVariant::CustomError { .. } => None,
        };
        Self {
            source,
            position: offset + position,
            expected,
        }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text[self.position..]
    }

    /// The word, or else the one character, at which the parser stopped.
    pub fn found(&self) -> &'a str {
        let rest = self.rest();
        let first = rest.chars().next().map_or(0, char::len_utf8);
        let in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '-');
        if !rest.starts_with(|c| in_word(c) || matches!(c, '?' | '$' | '@')) {
            return &rest[..first];
        }
        &rest[..rest[first..]
            .find(|c| !in_word(c))
            .map_or(rest.len(), |length| first + length)]
    }

    pub fn expects(&self, word: &str) -> bool {
        self.expected
            .iter()
            .flatten()
            .any(|expected| *expected == word)
    }

    /// A diagnostic that underlines what was found.
    pub fn error(&self, code: Code, message: impl AsRef<str>) -> Diagnostic {
        let start = if self.rest().is_empty() {
            self.source.text.trim_end().len()
        } else {
            self.position
        };
        Diagnostic::new(code, message).at(self.source.excerpt(start..start + self.found().len()))
    }

    pub fn diagnostic(&self) -> Diagnostic {
        let Some(words) = &self.expected else {
            return limits::too_deep().at(self.source.excerpt(self.position..self.position));
        };
        let found = match self.found() {
            "" => "the end of the text".into(),
            found => quoted(found),
        };
        let message = match words.as_slice() {
            [] => format!("did not expect {found}"),
            [only] => format!("expected {only}, found {found}"),
            [most @ .., last] => format!("expected {} or {last}, found {found}", most.join(", ")),
        };
        let error = self.error(Code::UnexpectedText, message);
        let keywords = words
            .iter()
            .filter_map(|word| word.strip_prefix('`')?.strip_suffix('`'));
        match (
            self.advice(),
            closest(self.found(), keywords)
                .filter(|_| self.found().starts_with(char::is_alphabetic)),
        ) {
            (Some(help), _) => error.advise(help),
            (None, Some(keyword)) => error.suggest(keyword),
            (None, None) => error,
        }
    }

    fn advice(&self) -> Option<String> {
        let rest = self.rest();
        let start: String = rest.chars().take(14).collect::<String>().to_lowercase();
        if start.starts_with("<!doctype html") || start.starts_with("<html") {
            return Some("this is an HTML page: the download may have failed".into());
        }
        let line = rest.lines().next()?;
        let first = line.chars().next()?;
        let after = &line[first.len_utf8()..];
        Some(match first {
            '"' | '\'' if !after.contains(first) => "this string is not closed on its line".into(),
            '<' if after.starts_with(char::is_alphabetic)
                && after.split('>').next()?.contains(' ') =>
            {
                "an IRI ends with `>` and holds no spaces: write a space as `%20`".into()
            }
            _ if first.is_alphabetic() => return None,
            _ => suspicious_character(first)?.into(),
        })
    }
}
