use std::fmt;
use std::ops::Range;

/// Characters of a long line that are kept on each side of the place shown.
const MARGIN: usize = 120;

/// A place in a text.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Location {
    pub(super) file: String,
    pub(super) start: (usize, usize),
    pub(super) end: (usize, usize),
}

impl Location {
    pub(crate) fn new(file: &str, start: (usize, usize), end: (usize, usize)) -> Self {
        Self {
            file: printable(file),
            start,
            end,
        }
    }

    /// The path or name of the text.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.start.0
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.start.1
    }

    /// The line and the column.
    pub fn start(&self) -> (usize, usize) {
        self.start
    }

    /// The line and column just after the text that is meant. A diagnostic marks one line at most.
    pub fn end(&self) -> (usize, usize) {
        self.end
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line(), self.column())
    }
}

/// A place with the part of its line that a diagnostic shows.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub(super) location: Location,
    pub(super) text: String,
    pub(super) underline: Range<usize>,
    pub(super) starts_line: bool,
}

impl Excerpt {
    /// `underline` is a range of bytes of `text`, which is the whole line.
    pub fn new(file: &str, line: usize, text: &str, underline: Range<usize>) -> Self {
        let start = text.floor_char_boundary(underline.start);
        let end = text.floor_char_boundary(underline.end.clamp(start, start + 2 * MARGIN));
        let from = text.floor_char_boundary(start.saturating_sub(MARGIN));
        let to = text.floor_char_boundary(end + MARGIN);
        let column = text[..start].chars().count() + 1;
        let [before, marked, after] =
            [from..start, start..end, end..to].map(|part| harmless(&text[part]));
        Self {
            location: Location::new(
                file,
                (line, column),
                (line, column + text[start..end].chars().count()),
            ),
            underline: before.len()..before.len() + marked.len(),
            text: before + &marked + &after,
            starts_line: from == 0,
        }
    }

    /// A place whose text is no longer at hand.
    pub fn unquoted(file: &str, line: usize, column: usize) -> Self {
        let location = Location::new(file, (line, column), (line, column));
        Self {
            location,
            text: String::new(),
            underline: 0..0,
            starts_line: false,
        }
    }
}

fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Replaces control characters one for one, so that columns stay right.
fn harmless(text: &str) -> String {
    text.replace(|c| is_control(c) && c != '\t', "\u{FFFD}")
}

fn shortened(text: &str, limit: usize) -> String {
    let mut result = String::new();
    for (index, c) in text.chars().enumerate() {
        if index == limit {
            result.push('…');
            break;
        } else if is_control(c) {
            result.extend(c.escape_default());
        } else {
            result.push(c);
        }
    }
    result
}

/// Makes a user's text safe for one line of a terminal or of a comment.
pub fn printable(text: &str) -> String {
    shortened(text, 600)
}

/// A user's text inside a message.
pub fn quoted(text: impl fmt::Display) -> String {
    format!("`{}`", shortened(&text.to_string(), 100))
}
