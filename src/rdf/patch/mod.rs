//! Reads RDF Patch, one transaction at a time.

mod rows;
mod terms;

use crate::diagnostic::{Code, Diagnostic, Excerpt, Result};
use crate::graph::Transaction;
use crate::limits::TEXT_BYTES;
use crate::text::{decoded, read_error, utf8_error};
use rows::{Row, read_row};
use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use terms::Line;

/// Reads the transactions of a stream of [RDF Patch](https://jena.apache.org/documentation/rdf-patch/), plain or gzipped.
///
/// It gives each as soon as its `TC` has come, and a row outside any transaction as one of its own. It passes over
/// aborted transactions, headers and prefixes. After an error it gives nothing more.
///
/// ```
/// let patch = "TX .\nA <urn:a> <urn:p> 1 .\nTA .\nTX .\nD <urn:a> <urn:p> 2 .\nA _:b <urn:p> 3 <urn:g> .\nTC .\n";
/// let reader = sparule::PatchReader::new("changes", patch.as_bytes())?;
/// let transactions = reader.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!((transactions.len(), transactions[0].len()), (1, 2));
/// # Ok::<_, sparule::Error>(())
/// ```
pub struct PatchReader<'a> {
    name: String,
    reader: BufReader<Box<dyn Read + 'a>>,
    is_lenient: bool,
    has_failed: bool,
    /// The current line, its number, and how many of its bytes have been read.
    line: String,
    number: usize,
    offset: usize,
}

impl<'a> PatchReader<'a> {
    /// `name` is how messages call the stream. This waits for its first few bytes, which tell whether it is compressed.
    pub fn new(name: &str, reader: impl Read + 'a) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            reader: BufReader::new(decoded(reader).map_err(|cause| read_error(name, cause))?),
            is_lenient: false,
            has_failed: false,
            line: String::new(),
            number: 0,
            offset: 0,
        })
    }

    /// Reads a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let file = File::open(path).map_err(|cause| read_error(&name, cause))?;
        Self::new(&name, file)
    }

    /// Accepts the doubtful IRIs and language tags that a lenient [`DataParser`](crate::DataParser) does. It still skips no row.
    #[must_use]
    pub fn lenient(mut self) -> Self {
        self.is_lenient = true;
        self
    }

    fn read_transaction(&mut self) -> Result<Option<Transaction>> {
        let mut transaction = Transaction::new();
        // Where the open transaction began, if there is one.
        let mut begin: Option<Excerpt> = None;
        while let Some((row, start)) = self.next_row()? {
            let here = || Excerpt::new(&self.name, self.number, &self.line, start..self.offset);
            match (row, &begin) {
                (Row::Other, _) => (),
                (Row::Change(change, quad), _) => {
                    transaction.rows.push((change, *quad));
                    if begin.is_none() {
                        return Ok(Some(transaction));
                    }
                }
                (Row::Begin, None) => begin = Some(here()),
                (Row::Begin, Some(begin)) => {
                    let error =
                        Diagnostic::new(Code::InvalidPatch, "a transaction begins inside another");
                    return Err(error
                        .at(here())
                        .label(begin.clone(), "this one has no `TC` or `TA`")
                        .into());
                }
                (Row::Commit, Some(_)) => return Ok(Some(transaction)),
                (Row::Abort, Some(_)) => {
                    transaction = Transaction::new();
                    begin = None;
                }
                (Row::Commit | Row::Abort, None) => {
                    let error =
                        Diagnostic::new(Code::InvalidPatch, "there is no transaction to end");
                    return Err(error.at(here()).advise("begin one with `TX .`").into());
                }
            }
        }
        let Some(begin) = begin else {
            return Ok(None);
        };
        let error = Diagnostic::new(
            Code::InvalidPatch,
            "the changes end inside a transaction, so none of it is applied",
        );
        Err(error.label(begin, "this has no `TC` or `TA`").into())
    }

    /// The next row, and where it starts in the current line.
    fn next_row(&mut self) -> Result<Option<(Row, usize)>> {
        loop {
            let mut line = Line::new(&self.line, self.offset, self.is_lenient);
            if !line.is_at_end() {
                let start = line.offset();
                let row = read_row(&mut line).map_err(|error| {
                    error.at(Excerpt::new(
                        &self.name,
                        self.number,
                        &self.line,
                        line.last_token(),
                    ))
                })?;
                self.offset = line.offset();
                return Ok(Some((row, start)));
            }
            if !self.next_line()? {
                return Ok(None);
            }
        }
    }

    /// Says whether there is one.
    fn next_line(&mut self) -> Result<bool> {
        let mut bytes = Vec::new();
        let mut limited = self.reader.by_ref().take(TEXT_BYTES as u64);
        let length = limited
            .read_until(b'\n', &mut bytes)
            .map_err(|cause| read_error(&self.name, cause))?;
        self.number += 1;
        self.offset = 0;
        if length == TEXT_BYTES {
            let message = format!(
                "a line is longer than the limit of {} MiB",
                TEXT_BYTES >> 20
            );
            return Err(Diagnostic::new(Code::TooLarge, message)
                .at(Excerpt::unquoted(&self.name, self.number, 1))
                .into());
        }
        bytes.truncate(bytes.trim_ascii_end().len());
        self.line = String::from_utf8(bytes).map_err(|error| {
            let position = error.utf8_error().valid_up_to();
            let text = String::from_utf8_lossy(error.as_bytes());
            utf8_error(error.as_bytes()[position]).at(Excerpt::new(
                &self.name,
                self.number,
                &text,
                position..position,
            ))
        })?;
        Ok(length > 0)
    }
}

impl Iterator for PatchReader<'_> {
    type Item = Result<Transaction>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let transaction = self.read_transaction();
        self.has_failed = transaction.is_err();
        transaction.transpose()
    }
}

impl fmt::Debug for PatchReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PatchReader")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
