//! The algebra as readable SPARQL.
//!
//! spargebra's `Display` leaves out brackets and the braces that scope a filter, which changes
//! answers. It also writes a query as one line of full IRIs.

use super::algebra::{Construct, GraphPatternExt};
use super::update::Update;
use crate::rules::{ExpressionExt, write_aggregate, write_expression};
use crate::text::{Prefixes, TermWriter};
use oxiri::Iri;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TriplePattern};

/// A block of one line stays beside its braces up to this length.
const INLINE: usize = 72;

pub fn construct(query: &Construct, prefixes: &Prefixes) -> String {
    let printer = Printer { terms: TermWriter::new(prefixes) };
    let template = block("CONSTRUCT ", printer.triples(&query.template));
    printer.finish(query.base.as_ref(), [template, block("WHERE ", printer.group(&query.pattern))].concat())
}

/// One request. Its prologue stands once, since Oxigraph takes none after a `;`.
pub fn updates(updates: &[Update], prefixes: &Prefixes) -> String {
    let printer = Printer { terms: TermWriter::new(prefixes) };
    let one = |update: &Update| {
        // Virtuoso refuses the dot after `GRAPH { }` that spargebra prints.
        let template = |keyword, triples: &[TriplePattern]| match &update.graph {
            Some(graph) => {
                block(keyword, compact_block(&printer.graph(&graph.clone().into()), printer.triples(triples)))
            }
            None => block(keyword, printer.triples(triples)),
        };
        let delete = if update.delete.is_empty() { Vec::new() } else { template("DELETE ", &update.delete) };
        let insert = if update.insert.is_empty() && !delete.is_empty() {
            Vec::new()
        } else {
            template("INSERT ", &update.insert)
        };
        [delete, insert, block("WHERE ", printer.group(&update.pattern))].concat()
    };
    let lines = updates.iter().map(one).collect::<Vec<_>>().join(&";".to_owned());
    printer.finish(updates.iter().find_map(|update| update.base.as_ref()), lines)
}

#[cfg(feature = "endpoint")]
pub fn select(pattern: &GraphPattern, prefixes: &Prefixes) -> String {
    let printer = Printer { terms: TermWriter::new(prefixes) };
    printer.finish(None, printer.select("SELECT", pattern))
}

type Lines = Vec<String>;

struct Printer<'a> {
    terms: TermWriter<'a>,
}

/// `opening { lines }`, over several lines.
fn block(opening: &str, lines: Lines) -> Lines {
    if lines.is_empty() {
        return vec![format!("{opening}{{ }}")];
    }
    let indented = lines.into_iter().map(|line| format!("  {line}"));
    std::iter::once(format!("{opening}{{")).chain(indented).chain(["}".to_owned()]).collect()
}

/// `opening { lines }`, on one line if that is short.
fn compact_block(opening: &str, lines: Lines) -> Lines {
    match lines.as_slice() {
        [only] if only.len() <= INLINE => vec![format!("{opening}{{ {} }}", only.strip_suffix(" .").unwrap_or(only))],
        _ => block(opening, lines),
    }
}

impl Printer<'_> {
    fn finish(&self, base: Option<&Iri<String>>, lines: Lines) -> String {
        let base = base.map(|base| format!("BASE <{base}>\n")).unwrap_or_default();
        format!("{base}{}{}\n", self.terms.declarations(), lines.join("\n"))
    }

    fn triples(&self, triples: &[TriplePattern]) -> Lines {
        triples.iter().map(|triple| self.terms.pattern(triple) + " .").collect()
    }

    /// What goes between the braces of a group.
    fn group(&self, pattern: &GraphPattern) -> Lines {
        match pattern {
            GraphPattern::Filter { inner, expr } => {
                let mut lines = self.group(inner);
                lines.extend(self.filter(expr));
                lines
            }
            _ => self.sequence(pattern),
        }
    }

    /// The start of a group, such that more can follow without coming under its filters.
    fn sequence(&self, pattern: &GraphPattern) -> Lines {
        let (mut lines, more) = match pattern {
            GraphPattern::Join { left, right } => (self.sequence(left), self.operand(right)),
            GraphPattern::Extend { inner, variable, expression } => (
                self.sequence(inner),
                vec![format!("BIND({} AS {variable})", write_expression(&self.terms, expression))],
            ),
            _ => return self.operand(pattern),
        };
        lines.extend(more);
        lines
    }

    /// A pattern that is joined with what stands before it.
    fn operand(&self, pattern: &GraphPattern) -> Lines {
        match pattern {
            GraphPattern::Bgp { patterns } => self.triples(patterns),
            GraphPattern::Graph { name, inner } => compact_block(&self.graph(name), self.group(inner)),
            GraphPattern::Union { left, right } => {
                let branch = |side: &GraphPattern| match side {
                    GraphPattern::Union { .. } => self.operand(side),
                    _ => compact_block("", self.group(side)),
                };
                let (mut lines, mut rest) = (branch(left), branch(right));
                rest[0].insert_str(0, "UNION ");
                lines.append(&mut rest);
                lines
            }
            GraphPattern::Values { variables, bindings } => {
                let row = |cells: Vec<String>| format!("({})", cells.join(" "));
                let value = |term: &Option<_>| {
                    term.clone().map_or("UNDEF".into(), |term| self.terms.term(&oxigraph::model::Term::from(term)))
                };
                let rows = bindings.iter().map(|values| row(values.iter().map(value).collect())).collect();
                compact_block(&format!("VALUES {} ", row(variables.iter().map(ToString::to_string).collect())), rows)
            }
            GraphPattern::Distinct { inner } => block("", self.select("SELECT DISTINCT", inner)),
            GraphPattern::Slice { inner, start: 0, length: Some(length) } => {
                block("", [self.select("SELECT", inner), vec![format!("LIMIT {length}")]].concat())
            }
            GraphPattern::Project { .. } => block("", self.select("SELECT", pattern)),
            GraphPattern::Join { left, right }
                if !pattern.parts().any(|p| matches!(p, GraphPattern::Extend { .. })) =>
            {
                [self.operand(left), self.operand(right)].concat()
            }
            GraphPattern::Join { .. } | GraphPattern::Extend { .. } | GraphPattern::Filter { .. } => {
                block("", self.group(pattern))
            }
            other => unreachable!("rules do not translate to {other}"),
        }
    }

    fn graph(&self, name: &NamedNodePattern) -> String {
        format!("GRAPH {} ", self.terms.term_pattern(&name.clone().into()))
    }

    fn filter(&self, expression: &Expression) -> Lines {
        match (expression, expression.operands().as_slice()) {
            (Expression::Not(_), [Expression::Exists(absent)]) => {
                compact_block("FILTER NOT EXISTS ", self.group(absent))
            }
            (Expression::Exists(present), _) => compact_block("FILTER EXISTS ", self.group(present)),
            _ => vec![format!("FILTER({})", write_expression(&self.terms, expression))],
        }
    }

    fn select(&self, keyword: &str, pattern: &GraphPattern) -> Lines {
        let GraphPattern::Project { inner, variables } = pattern else {
            return block(&format!("{keyword} * WHERE "), self.group(pattern));
        };
        let (inner, keys, aggregates) = match &**inner {
            GraphPattern::Group { inner, variables, aggregates } => (inner, &variables[..], &aggregates[..]),
            _ => (inner, &[][..], &[][..]),
        };
        let columns = variables.iter().map(|variable| match aggregates.iter().find(|(name, _)| name == variable) {
            Some((_, aggregate)) => format!(" ({} AS {variable})", write_aggregate(&self.terms, aggregate)),
            None => format!(" {variable}"),
        });
        let mut lines = vec![format!("{keyword}{}", columns.collect::<String>())];
        lines.extend(block("WHERE ", self.group(inner)));
        if !keys.is_empty() {
            lines.push(format!("GROUP BY{}", keys.iter().map(|key| format!(" {key}")).collect::<String>()));
        }
        lines
    }
}
