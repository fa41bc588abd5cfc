//! The answers to queries, in the formats of SPARQL.

use super::refusal::{iri_in, refusal};
use super::{BUFFER, xml};
use crate::diagnostic::{Error, Result};
use crate::text::{Prefixes, TermWriter, canonical, is_language_tag};
use oxigraph::model::{Literal, Term, TermRef, Variable};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryResults, QuerySolution};
use std::io::{self, BufWriter, Write};

/// Writes solutions or a boolean. For triples, collect a [`Graph`](crate::Graph) and write that.
///
/// Unlike Oxigraph's serializer, this is safe with the doubtful terms of a lenient parser: each is
/// written so that it is read back as itself, or else the error names it, and nothing is written.
pub fn write_results(
    results: QueryResults<'_>,
    format: QueryResultsFormat,
    mut writer: impl Write,
) -> Result<()> {
    write(results, format, &mut writer)
}

fn write(
    results: QueryResults<'_>,
    format: QueryResultsFormat,
    writer: &mut dyn Write,
) -> Result<()> {
    let mut writer = BufWriter::with_capacity(BUFFER, writer);
    let serializer = QueryResultsSerializer::from_format(format);
    let written = match results {
        QueryResults::Graph(_) => {
            return Err(Error::usage(format!("{format} cannot hold triples")));
        }
        QueryResults::Boolean(answer) => serializer
            .serialize_boolean_to_writer(&mut writer, answer)
            .map(drop),
        QueryResults::Solutions(solutions) => {
            let variables = solutions.variables().to_vec();
            let solutions: Vec<_> = solutions
                .collect::<Result<_, _>>()
                .map_err(|e| Error::usage(e.to_string()))?;
            for (_, term) in solutions.iter().flatten() {
                check(term, format)?;
            }
            match format {
                QueryResultsFormat::Tsv => write_tsv(&variables, &solutions, &mut writer),
                QueryResultsFormat::Csv => {
                    write_csv(serializer, variables, &solutions, &mut writer)
                }
                QueryResultsFormat::Xml => serialize(
                    serializer,
                    variables,
                    &solutions,
                    EscapeReturns(&mut writer),
                ),
                _ => serialize(serializer, variables, &solutions, &mut writer),
            }
        }
    };
    let end: &[u8] = if matches!(format, QueryResultsFormat::Csv | QueryResultsFormat::Tsv) {
        b""
    } else {
        b"\n"
    };
    written
        .and_then(|()| writer.write_all(end))
        .and_then(|()| writer.flush())
        .map_err(|cause| Error::io("write the result", cause))
}

fn check(term: &Term, format: QueryResultsFormat) -> Result<()> {
    let refuse = |reason| {
        Err(refusal(
            &canonical::term(term),
            format.name(),
            reason,
            "JSON",
        ))
    };
    let literal = if let Term::Literal(literal) = term {
        Some(literal)
    } else {
        None
    };
    let tag = literal.and_then(|literal| literal.language());
    match (term, format) {
        (Term::Triple(triple), _) => {
            let parts = [
                triple.subject.clone().into(),
                triple.predicate.clone().into(),
                triple.object.clone(),
            ];
            parts.iter().try_for_each(|part| check(part, format))
        }
        (_, QueryResultsFormat::Tsv) if !tag.is_none_or(is_language_tag) => {
            refuse("this is not a language tag")
        }
        (_, QueryResultsFormat::Xml)
            if iri_in(term).is_some_and(|iri| {
                iri.is_empty() || iri != iri.trim() || iri.contains(['\t', '\n'])
            }) =>
        {
            refuse("its IRI is empty, or has white space that would be lost")
        }
        (_, QueryResultsFormat::Xml)
            if ![iri_in(term), tag, literal.map(|literal| literal.value())]
                .into_iter()
                .flatten()
                .all(xml::can_hold) =>
        {
            refuse("XML forbids one of its characters")
        }
        _ => Ok(()),
    }
}

fn serialize(
    serializer: QueryResultsSerializer,
    variables: Vec<Variable>,
    solutions: &[QuerySolution],
    writer: impl Write,
) -> io::Result<()> {
    let mut rows = serializer.serialize_solutions_to_writer(writer, variables)?;
    for solution in solutions.iter() {
        rows.serialize(solution)?;
    }
    rows.finish().map(drop)
}

/// Oxigraph quotes only literals, but an IRI may hold a comma too.
fn write_csv(
    serializer: QueryResultsSerializer,
    variables: Vec<Variable>,
    solutions: &[QuerySolution],
    writer: impl Write,
) -> io::Result<()> {
    let mut rows = serializer.serialize_solutions_to_writer(writer, variables)?;
    for solution in solutions {
        let cells: Vec<_> = solution
            .iter()
            .map(|(name, term)| (name, Literal::from(plain_text(term.as_ref()))))
            .collect();
        rows.serialize(cells.iter().map(|(name, text)| (*name, text)))?;
    }
    rows.finish().map(drop)
}

fn plain_text(term: TermRef<'_>) -> String {
    match term {
        TermRef::NamedNode(iri) => iri.as_str().to_owned(),
        TermRef::BlankNode(node) => node.to_string(),
        TermRef::Literal(literal) => literal.value().to_owned(),
        TermRef::Triple(triple) => {
            let parts = [
                triple.subject.as_ref().into(),
                triple.predicate.as_ref().into(),
                triple.object.as_ref(),
            ];
            parts.map(plain_text).join(" ")
        }
    }
}

fn write_tsv(
    variables: &[Variable],
    solutions: &[QuerySolution],
    writer: &mut impl Write,
) -> io::Result<()> {
    writeln!(
        writer,
        "{}",
        variables
            .iter()
            .map(Variable::to_string)
            .collect::<Vec<_>>()
            .join("\t")
    )?;
    let prefixes = Prefixes::new();
    let terms = TermWriter::new(&prefixes);
    let cell = |term: &Option<Term>| match term {
        Some(term @ Term::Triple(_)) => canonical::term(term),
        Some(term) => terms.term(term),
        None => String::new(),
    };
    solutions.iter().try_for_each(|row| {
        writeln!(
            writer,
            "{}",
            row.values().iter().map(cell).collect::<Vec<_>>().join("\t")
        )
    })
}

/// A reader of XML would turn a bare carriage return into a line feed.
struct EscapeReturns<W>(W);

impl<W: Write> Write for EscapeReturns<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match memchr::memchr(b'\r', bytes) {
            Some(0) => self.0.write_all(b"&#13;").map(|()| 1),
            next => self.0.write(&bytes[..next.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
