//! Cuts a stream into blocks of whole lines.

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::text::read_error;
use std::io::Read;

/// Bytes read at a time; few enough for the terms of a block to stay in cache.
const BLOCK: usize = 1 << 18;

pub struct Blocks<'a, R> {
    reader: R,
    name: &'a str,
    rest: Vec<u8>,
    is_done: bool,
}

impl<'a, R: Read> Blocks<'a, R> {
    pub fn new(name: &'a str, reader: R) -> Self {
        Self {
            reader,
            name,
            rest: Vec::new(),
            is_done: false,
        }
    }

    pub fn is_done(&self) -> bool {
        self.is_done
    }

    /// Says whether there was anything left.
    pub fn fill(&mut self, block: &mut Vec<u8>) -> Result<bool> {
        block.clear();
        block.append(&mut self.rest);
        loop {
            let known = block.len();
            block.reserve(BLOCK);
            let read = self.reader.by_ref().take(BLOCK as u64).read_to_end(block);
            if read.map_err(|cause| read_error(self.name, cause))? < BLOCK {
                self.is_done = true;
                return Ok(!block.is_empty());
            }
            // A final CR may be half of a CRLF.
            let new = &block[known..];
            if let Some(end) =
                memchr::memrchr2(b'\n', b'\r', new.strip_suffix(b"\r").unwrap_or(new))
            {
                self.rest.extend(block.drain(known + end + 1..));
                return Ok(true);
            }
            if block.len() > limits::TEXT_BYTES {
                let message = format!(
                    "a line of {} is longer than the limit of {} MiB",
                    self.name,
                    limits::TEXT_BYTES >> 20
                );
                return Err(Diagnostic::new(Code::TooLarge, message).into());
            }
        }
    }
}
