//! N-Triples, copied from the dictionary's text.

use crate::graph::{Dictionary, Id, LOOKAHEAD};
use rayon::prelude::*;
use std::io::{self, Write};

/// Triples formatted at a time.
const CHUNK: usize = 2048;
const CHUNKS_AT_ONCE: usize = 8;

/// Formats the next chunks on other threads while this one writes.
pub fn write(
    mut triples: impl Iterator<Item = [Id; 3]>,
    terms: &Dictionary,
    writer: &mut impl Write,
) -> io::Result<()> {
    let format = |(triples, buffer): (&[[Id; 3]], &mut Vec<u8>)| {
        for triples in triples.chunks(LOOKAHEAD) {
            terms.warm_texts(
                triples
                    .iter()
                    .flat_map(|&[subject, _, object]| [subject, object]),
            );
            for &[subject, predicate, object] in triples {
                for id in [subject, predicate, object] {
                    buffer.extend_from_slice(terms.text_bytes(id));
                    buffer.push(b' ');
                }
                buffer.extend_from_slice(b".\n");
            }
        }
    };
    let mut ready = vec![Vec::new(); CHUNKS_AT_ONCE];
    let mut next = vec![Vec::new(); CHUNKS_AT_ONCE];
    let mut batch = Vec::new();
    loop {
        batch.clear();
        // `collect` would step through the nested iterators one triple at a time.
        for triple in triples.by_ref().take(CHUNK * CHUNKS_AT_ONCE) {
            batch.push(triple);
        }
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| batch.par_chunks(CHUNK).zip(&mut next).for_each(format));
            ready
                .iter_mut()
                .try_for_each(|buffer| writer.write_all(buffer).map(|()| buffer.clear()))
        })?;
        if batch.is_empty() {
            return Ok(());
        }
        std::mem::swap(&mut ready, &mut next);
    }
}
