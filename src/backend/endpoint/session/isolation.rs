//! In an update, Virtuoso locks each row that it reads, which can take longer than the joins.
//!
//! A run needs no such locks: its input stays as it is, and its scratch graphs are its own.

use super::Session;
use crate::algebra::GraphPattern;
use crate::backend::endpoint::http::Request;
use crate::diagnostic::Result;

const READ_COMMITTED: &str = "DEFINE sql:table-option \"isolation read committed\"\n";

impl Session<'_> {
    /// Has later updates read without locks, if the server takes the pragma for that.
    pub fn read_without_locks(&mut self) -> Result<()> {
        let entry = self.log.entry(self.log.name("isolation"), self.log.name("read-committed"));
        self.reads_committed = true;
        self.reads_committed = self.attempt([self.log.write(entry, GraphPattern::default())], Request::Trial)?;
        Ok(())
    }

    /// What a request starts with. One that must not run twice keeps the lock on its turn.
    pub(super) fn pragma(&self, request: Request) -> &'static str {
        if self.reads_committed && !request.is_unique() { READ_COMMITTED } else { "" }
    }
}
