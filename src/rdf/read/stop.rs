//! Ends reading when a token is cancelled.

use crate::diagnostic::{Code, Diagnostic, Result};
use oxigraph::sparql::CancellationToken;
use std::fmt;
use std::io::{self, Read};

#[derive(Clone, Default)]
pub struct Stop(pub CancellationToken);

impl Stop {
    /// Gives `work` a reader that fails once the token is cancelled.
    pub fn reading<T>(
        &self,
        reader: impl Read,
        work: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        work(&mut Stoppable(reader, &self.0)).map_err(|error| {
            if self.0.is_cancelled() {
                Diagnostic::new(Code::Interrupted, "reading was interrupted").into()
            } else {
                error
            }
        })
    }
}

impl fmt::Debug for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Stop").field(&self.0.is_cancelled()).finish()
    }
}

struct Stoppable<'a, R>(R, &'a CancellationToken);

impl<R: Read> Read for Stoppable<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.is_cancelled() {
            Err(io::Error::other("cancelled"))
        } else {
            self.0.read(buffer)
        }
    }
}
