//! Turtle and TriG. They are written here, since each term then needs formatting only once.

use super::grouped::Grouped;
use crate::graph::{GRAPH, OBJECT, PREDICATE, SUBJECT};
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::vocab::rdf;
use std::io::{self, Write};

const OBJECTS_PER_LINE: usize = 6;
const INDENT: &str = "    ";

pub fn write(
    grouped: &Grouped<'_>,
    prefixes: &Prefixes,
    writer: &mut impl Write,
) -> io::Result<()> {
    let Grouped {
        terms,
        triples,
        quads,
        distinct,
    } = grouped;
    let rdf_type = terms.find(rdf::TYPE);
    let rdf_type = distinct
        .iter()
        .position(|&id| Some(id) == rdf_type)
        .map(|rank| rank as u32);
    let names = TermWriter::new(prefixes);
    let mut texts = Vec::with_capacity(distinct.len());
    for (rank, &id) in (0..).zip(distinct) {
        // As a predicate it is `a`, so its prefix may not be needed.
        let is_needed = Some(rank) != rdf_type || is_node(rank, triples) || is_node(rank, quads);
        texts.push(if is_needed {
            names.term(&terms.term(id))
        } else {
            String::new()
        });
    }
    let declarations = names.declarations();
    writer.write_all(declarations.as_bytes())?;

    let mut printer = Printer {
        writer,
        texts: &texts,
        rdf_type,
        is_at_start: declarations.is_empty(),
    };
    printer.statements(triples, "")?;
    for graph in quads.chunk_by(|a, b| a[GRAPH] == b[GRAPH]) {
        printer.blank_line()?;
        printer.put(&[&texts[graph[0][GRAPH] as usize], " {\n"])?;
        printer.is_at_start = true;
        printer.statements(graph, INDENT)?;
        printer.put(&["}\n"])?;
    }
    Ok(())
}

/// Whether a term is anything but the predicate of some statement.
fn is_node<const TERMS: usize>(rank: u32, statements: &[[u32; TERMS]]) -> bool {
    statements
        .iter()
        .any(|terms| terms[SUBJECT] == rank || terms[OBJECT..].contains(&rank))
}

struct Printer<'a, W> {
    writer: &'a mut W,
    /// By rank.
    texts: &'a [String],
    rdf_type: Option<u32>,
    /// Whether the file or the graph has nothing yet.
    is_at_start: bool,
}

impl<W: Write> Printer<'_, W> {
    fn put(&mut self, parts: &[&str]) -> io::Result<()> {
        parts
            .iter()
            .try_for_each(|part| self.writer.write_all(part.as_bytes()))
    }

    fn blank_line(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_at_start) {
            return Ok(());
        }
        self.put(&["\n"])
    }

    /// Writes the triples of one graph.
    fn statements<const TERMS: usize>(
        &mut self,
        statements: &[[u32; TERMS]],
        margin: &str,
    ) -> io::Result<()> {
        let texts = self.texts;
        for about in statements.chunk_by(|a, b| a[SUBJECT] == b[SUBJECT]) {
            self.blank_line()?;
            self.put(&[margin, &texts[about[0][SUBJECT] as usize], " "])?;
            for (index, property) in about
                .chunk_by(|a, b| a[PREDICATE] == b[PREDICATE])
                .enumerate()
            {
                if index > 0 {
                    self.put(&[" ;\n", margin, INDENT])?;
                }
                let predicate = property[0][PREDICATE];
                let is_type = Some(predicate) == self.rdf_type;
                self.put(&[if is_type {
                    "a"
                } else {
                    &texts[predicate as usize]
                }])?;
                for (index, statement) in property.iter().enumerate() {
                    let object = &texts[statement[OBJECT] as usize];
                    match index {
                        0 => self.put(&[" ", object])?,
                        _ if index % OBJECTS_PER_LINE == 0 => {
                            self.put(&[",\n", margin, INDENT, INDENT, object])?;
                        }
                        _ => self.put(&[", ", object])?,
                    }
                }
            }
            self.put(&[" .\n"])?;
        }
        Ok(())
    }
}
