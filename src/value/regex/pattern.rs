use super::replacement::Replacement;
use super::translate::translate;
use crate::limits;
use crate::value::failure::Limit;
use crate::value::strings::append;
use fancy_regex::{Regex, RegexBuilder};

/// A compiled pattern with its flags.
pub struct Pattern {
    regex: Regex,
    /// With the flag `q`, a replacement is plain text too.
    pub(super) is_literal: bool,
    pub(super) matches_empty: bool,
}

impl Pattern {
    /// The error says what is wrong with the pattern or the flags.
    pub fn new(pattern: &str, flags: &str) -> Result<Self, String> {
        let regex = RegexBuilder::new(&translate(pattern, flags)?)
            .backtrack_limit(limits::BACKTRACKS)
            .build();
        let regex =
            regex.map_err(|cause| format!("the pattern is too large or not supported: {cause}"))?;
        Ok(Self {
            is_literal: flags.contains('q'),
            matches_empty: regex.is_match("").unwrap_or(true),
            regex,
        })
    }

    pub fn is_match(&self, text: &str) -> Result<bool, Limit> {
        self.regex.is_match(text).map_err(|_| Limit::Backtracks)
    }

    /// The parts between the matches. As in Java, an empty match at the start cuts nothing off.
    pub fn split<'t>(&self, text: &'t str) -> Result<Vec<&'t str>, Limit> {
        let mut parts = Vec::new();
        let mut start = 0;
        for separator in self.regex.find_iter(text) {
            let separator = separator.map_err(|_| Limit::Backtracks)?;
            if separator.end() > 0 {
                parts.push(&text[start..separator.start()]);
                start = separator.end();
            }
        }
        parts.push(&text[start..]);
        Ok(parts)
    }

    pub(super) fn groups(&self) -> usize {
        self.regex.captures_len() - 1
    }

    pub(super) fn replace(&self, text: &str, replacement: &Replacement) -> Result<String, Limit> {
        let mut result = String::new();
        let mut end = 0;
        while let Some(groups) = self
            .regex
            .captures_from_pos(text, end)
            .map_err(|_| Limit::Backtracks)?
            && let Some(whole) = groups.get(0)
        {
            append(&mut result, &text[end..whole.start()])?;
            replacement.expand(&mut result, |number| {
                groups.get(number).map_or("", |group| group.as_str())
            })?;
            end = whole.end();
            if end == text.len() {
                break;
            }
            // `\b` and look-arounds can match nothing, though not in the empty text.
            if whole.start() == end {
                end = text.ceil_char_boundary(end + 1);
                append(&mut result, &text[whole.end()..end])?;
            }
        }
        append(&mut result, &text[end..])?;
        Ok(result)
    }
}
