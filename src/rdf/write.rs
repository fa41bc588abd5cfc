//! Writes triples of ids.
//!
//! N-Triples and Turtle are written here, since each term then needs formatting at most once.

use super::dictionary::{Dictionary, Id};
use super::table::LOOKAHEAD;
use crate::text::{Prefixes, TermWriter};
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{Term, vocab::rdf};
use rayon::prelude::*;
use std::io::{self, BufWriter, Write};

/// Triples formatted at a time.
const CHUNK: usize = 2048;
const CHUNKS_AT_ONCE: usize = 8;

pub fn write_triples(
    triples: impl Iterator<Item = [Id; 3]>,
    terms: &Dictionary,
    prefixes: &Prefixes,
    format: RdfFormat,
    mut writer: impl Write,
) -> io::Result<()> {
    if matches!(format, RdfFormat::NTriples | RdfFormat::NQuads) {
        lines(triples, terms, &mut writer)?;
        return writer.flush();
    }
    let mut writer = BufWriter::with_capacity(1 << 16, writer);
    let (triples, distinct) = grouped(triples, terms);
    if matches!(format, RdfFormat::Turtle | RdfFormat::TriG | RdfFormat::N3) {
        turtle(&triples, &distinct, terms, prefixes, &mut writer)?;
    } else {
        let mut serializer = RdfSerializer::from_format(format);
        for (name, namespace) in prefixes {
            serializer = serializer.clone().with_prefix(name, namespace).unwrap_or(serializer);
        }
        let mut serializer = serializer.for_writer(&mut writer);
        for triple in triples.iter().filter_map(|ranks| terms.triple(ranks.map(|rank| distinct[rank as usize]))) {
            serializer.serialize_triple(&triple)?;
        }
        serializer.finish()?.write_all(b"\n")?;
    }
    writer.flush()
}

/// Formats the next chunks on other threads while this one writes.
fn lines(mut triples: impl Iterator<Item = [Id; 3]>, terms: &Dictionary, writer: &mut impl Write) -> io::Result<()> {
    let format = |(triples, buffer): (&[[Id; 3]], &mut Vec<u8>)| {
        for triples in triples.chunks(LOOKAHEAD) {
            terms.warm_texts(triples.iter().flat_map(|&[subject, _, object]| [subject, object]));
            for &[subject, predicate, object] in triples {
                for (id, separator) in [(subject, &b" "[..]), (predicate, b" "), (object, b" .\n")] {
                    buffer.extend_from_slice(terms.text_bytes(id));
                    buffer.extend_from_slice(separator);
                }
            }
        }
    };
    let (mut ready, mut next) = (vec![Vec::new(); CHUNKS_AT_ONCE], vec![Vec::new(); CHUNKS_AT_ONCE]);
    loop {
        let batch: Vec<_> = triples.by_ref().take(CHUNK * CHUNKS_AT_ONCE).collect();
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| batch.par_chunks(CHUNK).zip(&mut next).for_each(format));
            ready.iter_mut().try_for_each(|buffer| writer.write_all(buffer).map(|()| buffer.clear()))
        })?;
        if batch.is_empty() {
            return Ok(());
        }
        std::mem::swap(&mut ready, &mut next);
    }
}

/// Ranks terms by first occurrence, and sorts the triples by the rank of their subject.
/// Returns triples of ranks, and the id of each rank.
fn grouped(triples: impl Iterator<Item = [Id; 3]>, terms: &Dictionary) -> (Vec<[u32; 3]>, Vec<Id>) {
    let mut ranks = vec![u32::MAX; terms.len()];
    let mut distinct = Vec::new();
    let mut rank = |id: Id| {
        if ranks[id.index()] == u32::MAX {
            ranks[id.index()] = distinct.len() as u32;
            distinct.push(id);
        }
        ranks[id.index()]
    };
    let mut triples: Vec<_> = triples.map(|triple| triple.map(&mut rank)).collect();
    triples.par_sort_by_key(|triple| triple[0]);
    (triples, distinct)
}

fn turtle(
    triples: &[[u32; 3]],
    distinct: &[Id],
    terms: &Dictionary,
    prefixes: &Prefixes,
    writer: &mut impl Write,
) -> io::Result<()> {
    let names = TermWriter::new(prefixes);
    let rdf_type = terms.find(rdf::TYPE);
    // As a predicate it is `a`, so its prefix may not be needed.
    let is_needed = |id: Id| {
        Some(id) != rdf_type
            || triples.iter().any(|&[s, _, o]| distinct[s as usize] == id || distinct[o as usize] == id)
    };
    let term = |id: Id| -> Term { terms.term(id) };
    let texts: Vec<_> =
        distinct.iter().map(|&id| if is_needed(id) { names.term(&term(id)) } else { String::new() }).collect();
    let declarations = names.declarations();
    writer.write_all(declarations.as_bytes())?;
    let mut is_first = declarations.is_empty();
    for about in triples.chunk_by(|a, b| a[0] == b[0]) {
        let mut put = |parts: &[&str]| parts.iter().try_for_each(|part| writer.write_all(part.as_bytes()));
        put(&[if std::mem::take(&mut is_first) { "" } else { "\n" }, &texts[about[0][0] as usize]])?;
        for (index, property) in about.chunk_by(|a, b| a[1] == b[1]).enumerate() {
            let predicate = property[0][1] as usize;
            let verb = if Some(distinct[predicate]) == rdf_type { "a" } else { &texts[predicate] };
            put(&[if index == 0 { " " } else { " ;\n    " }, verb])?;
            for (index, triple) in property.iter().enumerate() {
                let separator = match index {
                    0 => " ",
                    _ if index % 6 == 0 => ",\n        ",
                    _ => ", ",
                };
                put(&[separator, &texts[triple[2] as usize]])?;
            }
        }
        put(&[" .\n"])?;
    }
    Ok(())
}
