//! Tells the labels that a file has from those that Oxigraph's parsers make up for `[]` and lists.
//!
//! Those are random numbers of 128 bits in hexadecimal, and so are the labels of many real files.
//! Only a look at the text shows which is which.

use hashbrown::HashSet;
use oxigraph::model::BlankNodeRef;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The digits of a random label. Fewer come up once in billions of nodes.
const DIGITS: RangeInclusive<usize> = 24..=32;

/// The long hexadecimal numbers in a text that stand where a label could.
#[derive(Default)]
pub struct WrittenLabels(Mutex<HashSet<u128>>);

impl WrittenLabels {
    /// Takes note of all that is read through the result.
    pub fn watch(&self, inner: impl Read) -> impl Read {
        Watcher {
            inner,
            labels: self,
            window: Vec::new(),
        }
    }

    fn numbers(&self) -> MutexGuard<'_, HashSet<u128>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_made_up(&self, label: &str) -> bool {
        number(label.as_bytes()).is_some_and(|number| !self.numbers().contains(&number))
    }
}

fn number(digits: &[u8]) -> Option<u128> {
    if !DIGITS.contains(&digits.len()) {
        return None;
    }
    BlankNodeRef::new_unchecked(str::from_utf8(digits).ok()?).unique_id()
}

struct Watcher<'a, R> {
    inner: R,
    labels: &'a WrittenLabels,
    /// The end of what was read before, in which a label may have begun.
    window: Vec<u8>,
}

impl<R: Read> Read for Watcher<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.window
            .drain(..self.window.len().saturating_sub(DIGITS.end() + 1));
        self.window.extend_from_slice(&buffer[..length]);
        // A label follows `_:`, or in XML a quote.
        let numbers = memchr::memchr3_iter(b':', b'"', b'\'', &self.window).filter_map(|before| {
            let rest = &self.window[before + 1..];
            number(
                &rest[..rest
                    .iter()
                    .take_while(|byte| byte.is_ascii_hexdigit())
                    .count()],
            )
        });
        self.labels.numbers().extend(numbers);
        Ok(length)
    }
}
