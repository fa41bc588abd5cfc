//! Reads a long run of rules on several threads.

use super::grammar::{Grammar, Production};
use super::{Reader, next_statement};
use crate::diagnostic::Report;
use crate::limits::with_stack;
use crate::rules::Rule;
use pest::Parser;
use rayon::prelude::*;

/// Bytes that one thread reads at a time. With fewer than two such parts, threads cost more than they save.
const PART: usize = 1 << 17;

impl Reader<'_> {
    /// Takes the rules from here on, for as long as nothing but faultless rules follows.
    ///
    /// A part starts at a line that looks like a statement. It counts only if the one before it ends just there.
    pub(super) fn read_parts(&mut self) {
        let (source, mut starts) = (&self.document.source, vec![self.offset]);
        while let Some(&last) = starts.last().filter(|&&last| last < source.text.len()) {
            starts.push(next_statement(source, last, source.text.ceil_char_boundary(last + PART)));
        }
        if starts.len() <= 3 {
            return;
        }
        let parts: Vec<_> = starts.par_windows(2).map(|ends| with_stack(|| self.part(ends[0], ends[1]))).collect();
        for (rules, end) in parts.into_iter().zip(&starts[1..]).map_while(|(rules, &end)| Some((rules?, end))) {
            self.contents.rules.extend(rules);
            self.offset = end;
        }
    }

    fn part(&self, start: usize, end: usize) -> Option<Vec<Rule>> {
        let (text, mut report) = (&self.document.source.text[..end], Report::default());
        let mut reader = Reader::new(self.document, self.contents.names.clone(), &mut report);
        (reader.strict, reader.offset) = (self.strict, start);
        reader.declarations.clone_from(&self.declarations);
        loop {
            if reader.plain_rule(text).is_some() {
                continue;
            }
            let statement = Grammar::parse(Production::NextStatement, &text[reader.offset..]).ok()?.next()?;
            let length = statement.as_span().end();
            match statement.as_rule() {
                Production::EOI => break,
                Production::SrlRule | Production::IfThenRule | Production::ArrowRule | Production::Declaration => {
                    reader.statement(statement).ok()?;
                }
                _ => return None,
            }
            reader.offset += length;
        }
        let rules = reader.contents.rules;
        report.finish().ok()?.is_empty().then_some(rules)
    }
}
