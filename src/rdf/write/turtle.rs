//! Turtle. It is written here, since each term then needs formatting only once.

use super::grouped::Grouped;
use crate::graph::Id;
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::Term;
use oxigraph::model::vocab::rdf;
use std::io::{self, Write};

const OBJECTS_PER_LINE: usize = 6;

pub fn write(
    grouped: &Grouped<'_>,
    prefixes: &Prefixes,
    writer: &mut impl Write,
) -> io::Result<()> {
    let Grouped {
        terms,
        triples,
        distinct,
    } = grouped;
    let names = TermWriter::new(prefixes);
    let rdf_type = terms.find(rdf::TYPE);
    // As a predicate it is `a`, so its prefix may not be needed.
    let is_needed = |id: Id| {
        Some(id) != rdf_type
            || triples
                .iter()
                .any(|&[s, _, o]| distinct[s as usize] == id || distinct[o as usize] == id)
    };
    let term = |id: Id| -> Term { terms.term(id) };
    let texts: Vec<_> = distinct
        .iter()
        .map(|&id| {
            if is_needed(id) {
                names.term(&term(id))
            } else {
                String::new()
            }
        })
        .collect();
    let declarations = names.declarations();
    writer.write_all(declarations.as_bytes())?;
    let mut is_first = declarations.is_empty();
    for about in triples.chunk_by(|a, b| a[0] == b[0]) {
        let mut put = |parts: &[&str]| {
            parts
                .iter()
                .try_for_each(|part| writer.write_all(part.as_bytes()))
        };
        put(&[
            if std::mem::take(&mut is_first) {
                ""
            } else {
                "\n"
            },
            &texts[about[0][0] as usize],
        ])?;
        for (index, property) in about.chunk_by(|a, b| a[1] == b[1]).enumerate() {
            let predicate = property[0][1] as usize;
            let verb = if Some(distinct[predicate]) == rdf_type {
                "a"
            } else {
                &texts[predicate]
            };
            put(&[if index == 0 { " " } else { " ;\n    " }, verb])?;
            for (index, triple) in property.iter().enumerate() {
                let separator = match index {
                    0 => " ",
                    _ if index % OBJECTS_PER_LINE == 0 => ",\n        ",
                    _ => ", ",
                };
                put(&[separator, &texts[triple[2] as usize]])?;
            }
        }
        put(&[" .\n"])?;
    }
    Ok(())
}
