//! N-Triples and N-Quads, copied from the dictionary's text.

use crate::graph::{Dictionary, Id, LOOKAHEAD, OBJECT, SUBJECT};
use rayon::prelude::*;
use std::io::{self, Write};

/// Triples formatted at a time.
const CHUNK: usize = 2048;
const CHUNKS_AT_ONCE: usize = 8;

/// Formats the next chunks on other threads while this one writes.
pub fn write<const TERMS: usize>(
    mut triples: impl Iterator<Item = [Id; TERMS]>,
    terms: &Dictionary,
    writer: &mut impl Write,
) -> io::Result<()> {
    let mut ready = vec![Vec::new(); CHUNKS_AT_ONCE];
    let mut next = vec![Vec::new(); CHUNKS_AT_ONCE];
    let mut batch = Vec::new();
    loop {
        batch.clear();
        // `collect` or a `for` loop would step through the nested iterators one triple at a time.
        triples
            .by_ref()
            .take(CHUNK * CHUNKS_AT_ONCE)
            .for_each(|triple| batch.push(triple));
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                let chunks = batch.par_chunks(CHUNK).zip(&mut next);
                chunks.for_each(|(triples, buffer)| format_lines(triples, terms, buffer));
            });
            for buffer in &mut ready {
                writer.write_all(buffer)?;
                buffer.clear();
            }
            io::Result::Ok(())
        })?;
        if batch.is_empty() {
            return Ok(());
        }
        std::mem::swap(&mut ready, &mut next);
    }
}

fn format_lines<const TERMS: usize>(
    triples: &[[Id; TERMS]],
    terms: &Dictionary,
    buffer: &mut Vec<u8>,
) {
    for triples in triples.chunks(LOOKAHEAD) {
        terms.warm_texts(
            triples
                .iter()
                .flat_map(|triple| [triple[SUBJECT], triple[OBJECT]]),
        );
        for &triple in triples {
            for id in triple {
                buffer.extend_from_slice(terms.text_bytes(id));
                buffer.push(b' ');
            }
            buffer.extend_from_slice(b".\n");
        }
    }
}
