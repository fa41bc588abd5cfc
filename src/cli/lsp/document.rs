//! A text, and its positions: the library counts characters from 1, and the protocol UTF-16 code units from 0.

use serde_json::{Value, json};
use sparule::Location;
use sparule::outline::Outline;
use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use url::Url;

const BYTE_ORDER_MARK: char = '\u{FEFF}';

pub struct Document {
    pub uri: String,
    pub path: PathBuf,
    pub version: Option<i64>,
    pub text: String,
    pub outline: OnceCell<Outline>,
    line_starts: Vec<usize>,
}

impl Document {
    pub fn new(uri: &str, version: Option<i64>, text: &str) -> Self {
        let file = Url::parse(uri)
            .ok()
            .filter(|url| url.scheme() == "file")
            .and_then(|url| url.to_file_path().ok());
        let ends = text
            .match_indices(['\n', '\r'])
            .filter(|&(at, _)| !text[at..].starts_with("\r\n"));
        let line_starts = [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect();
        let path = file.unwrap_or_else(|| uri.into());
        Self {
            uri: uri.into(),
            path,
            version,
            text: text.into(),
            outline: OnceCell::new(),
            line_starts,
        }
    }

    /// An imported file. There is none for a built-in set.
    pub fn on_disk(path: &Path) -> Option<Self> {
        let uri = Url::from_file_path(std::path::absolute(path).ok()?).ok()?;
        let text = std::fs::read_to_string(path).ok()?;
        Some(Self::new(
            uri.as_str(),
            None,
            text.trim_start_matches(BYTE_ORDER_MARK),
        ))
    }

    pub fn holds(&self, location: &Location) -> bool {
        Path::new(location.file()) == self.path
    }

    /// A line, and the code units before it that the library does not see.
    fn line(&self, index: usize) -> (&str, usize) {
        let line = self.text[self.line_start(index)..self.line_start(index.saturating_add(1))]
            .trim_end_matches(['\r', '\n']);
        line.strip_prefix(BYTE_ORDER_MARK)
            .filter(|_| index == 0)
            .map_or((line, 0), |rest| (rest, 1))
    }

    /// A line past the last starts at the end of the text.
    fn line_start(&self, index: usize) -> usize {
        self.line_starts
            .get(index)
            .copied()
            .unwrap_or(self.text.len())
    }

    pub fn position_from(&self, position: &Value) -> Option<(usize, usize)> {
        let number = |name| {
            u32::try_from(position[name].as_u64()?)
                .ok()
                .map(|number| number as usize)
        };
        let index = number("line")?;
        let wanted = number("character")?;
        let (line, mut units) = self.line(index);
        let passed = line.chars().take_while(|character| {
            units += character.len_utf16();
            units <= wanted
        });
        Some((index + 1, passed.count() + 1))
    }

    fn position(&self, (line, column): (usize, usize)) -> Value {
        let index = line.saturating_sub(1);
        let (text, hidden) = self.line(index);
        let units: usize = text
            .chars()
            .take(column.saturating_sub(1))
            .map(char::len_utf16)
            .sum();
        json!({ "line": index, "character": hidden + units })
    }

    pub fn range(&self, location: &Location) -> Value {
        self.between(location.start(), location.end())
    }

    pub fn between(&self, start: (usize, usize), end: (usize, usize)) -> Value {
        json!({ "start": self.position(start), "end": self.position(end) })
    }

    pub fn whole(&self) -> Value {
        self.between((1, 1), (self.line_starts.len(), usize::MAX))
    }
}
