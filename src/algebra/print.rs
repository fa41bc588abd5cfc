//! The algebra as readable SPARQL.
//!
//! spargebra's `Display` leaves out brackets and the braces that scope a filter, which changes
//! answers. It also writes a query as one line of full IRIs.

use super::construct::Construct;
use super::expression::{ExpressionExt, conjuncts};
use super::pattern::GraphPatternExt;
use super::update::Update;
use super::write::{write_aggregate_with, write_expression_with};
use super::{
    AggregateExpression, Expression, GraphPattern, NamedNodePattern, OrderExpression,
    PropertyPathExpression as Path, TriplePattern,
};
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::Variable;
use oxiri::Iri;

/// A block of one line stays beside its braces up to this length.
const INLINE: usize = 72;

/// How tightly the parts of a path bind.
const ALTERNATIVE: u8 = 0;
const SEQUENCE: u8 = 1;
const INVERSE: u8 = 2;
const PRIMARY: u8 = 3;

pub fn construct(query: &Construct, prefixes: &Prefixes) -> String {
    let printer = Printer {
        terms: TermWriter::new(prefixes),
    };
    let template = block("CONSTRUCT ", printer.triples(&query.template));
    printer.finish(
        query.base.as_ref(),
        [template, block("WHERE ", printer.group(&query.pattern))].concat(),
    )
}

pub fn path(path: &Path, prefixes: &Prefixes) -> String {
    Printer {
        terms: TermWriter::new(prefixes),
    }
    .path(path, ALTERNATIVE)
}

/// One request. Its prologue stands once, since Oxigraph takes none after a `;`.
pub fn updates(updates: &[Update], prefixes: &Prefixes) -> String {
    let printer = Printer {
        terms: TermWriter::new(prefixes),
    };
    let lines = updates
        .iter()
        .map(|update| printer.update(update))
        .collect::<Vec<_>>()
        .join(&";".to_owned());
    printer.finish(
        updates.iter().find_map(|update| update.base.as_ref()),
        lines,
    )
}

#[cfg(feature = "endpoint")]
pub fn select(pattern: &GraphPattern, prefixes: &Prefixes) -> String {
    let printer = Printer {
        terms: TermWriter::new(prefixes),
    };
    printer.finish(None, printer.select(pattern))
}

/// What the top operator of a pattern adds to its left side, on one line and cut if that is long.
pub fn last_part(pattern: &GraphPattern, prefixes: &Prefixes) -> String {
    const SHOWN: usize = 24;
    let mut part = pattern.clone();
    if matches!(
        part,
        GraphPattern::Filter { .. } | GraphPattern::Join { .. }
    ) || has_left_side(&part)
    {
        *part.children_mut().patterns[0] = GraphPattern::default();
    }
    let lines = Printer {
        terms: TermWriter::new(prefixes),
    }
    .group(&part);
    let shown = lines
        .iter()
        .take(SHOWN)
        .map(|line| line.trim_start())
        .chain((lines.len() > SHOWN).then_some("..."));
    let line = shown.collect::<Vec<_>>().join(" ");
    line.strip_suffix(" .").unwrap_or(&line).to_owned()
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
    std::iter::once(format!("{opening}{{"))
        .chain(indented)
        .chain(["}".to_owned()])
        .collect()
}

/// `opening { lines }`, on one line if that is short.
fn compact_block(opening: &str, lines: Lines) -> Lines {
    match lines.as_slice() {
        [only] if only.len() <= INLINE => vec![format!(
            "{opening}{{ {} }}",
            only.strip_suffix(" .").unwrap_or(only)
        )],
        _ => block(opening, lines),
    }
}

impl Printer<'_> {
    fn finish(&self, base: Option<&Iri<String>>, lines: Lines) -> String {
        let base = base
            .map(|base| format!("BASE <{base}>\n"))
            .unwrap_or_default();
        format!("{base}{}{}\n", self.terms.declarations(), lines.join("\n"))
    }

    fn triples(&self, triples: &[TriplePattern]) -> Lines {
        triples
            .iter()
            .map(|triple| self.terms.pattern(triple) + " .")
            .collect()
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
        let (before, more) = match pattern {
            GraphPattern::Join { left, right } => (left, self.operand(right)),
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => (
                inner,
                lines_of(&format!(
                    "BIND({} AS {variable})",
                    self.expression(expression)
                )),
            ),
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => {
                let condition = expression.iter().flat_map(|test| self.filter(test));
                (
                    left,
                    compact_block(
                        "OPTIONAL ",
                        self.sequence(right).into_iter().chain(condition).collect(),
                    ),
                )
            }
            GraphPattern::Minus { left, right } => {
                (left, compact_block("MINUS ", self.group(right)))
            }
            GraphPattern::Lateral { left, right } => (left, block("LATERAL ", self.group(right))),
            _ => return self.operand(pattern),
        };
        [self.sequence(before), more]
            .into_iter()
            .flatten()
            .collect()
    }

    /// A pattern that is joined with what stands before it.
    fn operand(&self, pattern: &GraphPattern) -> Lines {
        match pattern {
            GraphPattern::Bgp { patterns } => self.triples(patterns),
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                let [subject, object] = [subject, object].map(|end| self.terms.term_pattern(end));
                vec![format!(
                    "{subject} {} {object} .",
                    self.path(path, ALTERNATIVE)
                )]
            }
            GraphPattern::Graph { name, inner } => {
                compact_block(&self.graph(name), self.group(inner))
            }
            GraphPattern::Service {
                name,
                inner,
                silent,
            } => {
                let name = self.terms.term_pattern(&name.clone().into());
                block(
                    &format!("SERVICE {}{name} ", if *silent { "SILENT " } else { "" }),
                    self.group(inner),
                )
            }
            GraphPattern::Union { left, right } => {
                let branch = |side: &GraphPattern| match side {
                    GraphPattern::Union { .. } => self.operand(side),
                    _ => compact_block("", self.group(side)),
                };
                let mut lines = branch(left);
                let mut rest = branch(right);
                rest[0].insert_str(0, "UNION ");
                lines.append(&mut rest);
                lines
            }
            GraphPattern::Values {
                variables,
                bindings,
            } => {
                let row = |cells: Vec<String>| format!("({})", cells.join(" "));
                let value = |term: &Option<_>| {
                    term.clone().map_or("UNDEF".into(), |term| {
                        self.terms.term(&oxigraph::model::Term::from(term))
                    })
                };
                let rows = bindings
                    .iter()
                    .map(|values| row(values.iter().map(value).collect()))
                    .collect();
                compact_block(
                    &format!(
                        "VALUES {} ",
                        row(variables.iter().map(ToString::to_string).collect())
                    ),
                    rows,
                )
            }
            GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. }
            | GraphPattern::OrderBy { .. }
            | GraphPattern::Group { .. } => block("", self.select(pattern)),
            GraphPattern::Join { left, right } if !has_left_side(left) => {
                [self.operand(left), self.operand(right)].concat()
            }
            GraphPattern::Join { .. }
            | GraphPattern::Extend { .. }
            | GraphPattern::Filter { .. }
            | GraphPattern::LeftJoin { .. }
            | GraphPattern::Minus { .. }
            | GraphPattern::Lateral { .. } => block("", self.group(pattern)),
        }
    }

    fn graph(&self, name: &NamedNodePattern) -> String {
        format!("GRAPH {} ", self.terms.term_pattern(&name.clone().into()))
    }

    /// In brackets, if it binds less tightly than `least`.
    fn path(&self, path: &Path, least: u8) -> String {
        let (level, text) = match path {
            Path::Alternative(left, right) => (
                ALTERNATIVE,
                [left, right]
                    .map(|side| self.path(side, ALTERNATIVE))
                    .join("|"),
            ),
            Path::Sequence(first, second) => (
                SEQUENCE,
                [first, second]
                    .map(|side| self.path(side, SEQUENCE))
                    .join("/"),
            ),
            Path::Reverse(inner) => (INVERSE, format!("^{}", self.path(inner, PRIMARY))),
            Path::ZeroOrMore(inner) => (INVERSE, format!("{}*", self.path(inner, PRIMARY))),
            Path::OneOrMore(inner) => (INVERSE, format!("{}+", self.path(inner, PRIMARY))),
            Path::ZeroOrOne(inner) => (INVERSE, format!("{}?", self.path(inner, PRIMARY))),
            Path::NegatedPropertySet(iris) => (
                INVERSE,
                format!(
                    "!({})",
                    iris.iter()
                        .map(|iri| self.terms.iri(iri))
                        .collect::<Vec<_>>()
                        .join("|")
                ),
            ),
            Path::NamedNode(iri) => (PRIMARY, self.terms.iri(iri)),
        };
        if level < least {
            format!("({text})")
        } else {
            text
        }
    }

    /// It has several lines if an `EXISTS` in it does.
    fn expression(&self, expression: &Expression) -> String {
        write_expression_with(&self.terms, expression, &|inner| {
            compact_block("", self.group(inner)).join("\n")
        })
    }

    fn filter(&self, expression: &Expression) -> Lines {
        if expression.has_exists() {
            conjuncts(expression)
                .into_iter()
                .flat_map(|test| self.single_filter(test))
                .collect()
        } else {
            self.single_filter(expression)
        }
    }

    /// One `FILTER`, which needs no brackets around an `EXISTS`.
    fn single_filter(&self, test: &Expression) -> Lines {
        let text = self.expression(test);
        match (test, test.operands().as_slice()) {
            (Expression::Exists(_), _) | (Expression::Not(_), [Expression::Exists(_)]) => {
                lines_of(&format!("FILTER {text}"))
            }
            _ => lines_of(&format!("FILTER({text})")),
        }
    }

    /// One `SELECT`, with as many of the modifiers as stand at the top of `pattern`.
    fn select(&self, pattern: &GraphPattern) -> Lines {
        let mut rest = pattern;
        let mut keyword = "SELECT";
        let mut columns = None;
        let mut modifiers = Vec::new();
        if let GraphPattern::Slice {
            inner,
            start,
            length,
        } = rest
        {
            if *start > 0 {
                modifiers.push(format!("OFFSET {start}"));
            }
            modifiers.extend(length.map(|length| format!("LIMIT {length}")));
            rest = inner;
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = rest {
            rest = inner;
            keyword = "SELECT DISTINCT";
        }
        if let GraphPattern::Project { inner, variables } = rest {
            rest = inner;
            columns = Some(Vec::from_iter(variables));
        }
        let mut aggregates = &[][..];
        match rest {
            GraphPattern::OrderBy { inner, expression } => {
                let key = |key: &OrderExpression| match key {
                    OrderExpression::Asc(key) => format!(" ASC({})", self.expression(key)),
                    OrderExpression::Desc(key) => format!(" DESC({})", self.expression(key)),
                };
                modifiers.insert(
                    0,
                    format!("ORDER BY{}", expression.iter().map(key).collect::<String>()),
                );
                rest = inner;
            }
            GraphPattern::Group {
                inner,
                variables: keys,
                aggregates: computed,
            } => {
                let results: Vec<_> = keys
                    .iter()
                    .chain(computed.iter().map(|(variable, _)| variable))
                    .collect();
                // Any other column makes the group a subquery of its own.
                if columns
                    .get_or_insert_with(|| results.clone())
                    .iter()
                    .all(|column| results.contains(column))
                {
                    if !keys.is_empty() {
                        modifiers.insert(
                            0,
                            format!(
                                "GROUP BY{}",
                                keys.iter().map(|key| format!(" {key}")).collect::<String>()
                            ),
                        );
                    }
                    rest = inner;
                    aggregates = computed;
                }
            }
            _ => (),
        }
        let query = match columns.filter(|columns| !columns.is_empty()) {
            Some(columns) => {
                let heading = format!(
                    "{keyword}{}",
                    columns
                        .into_iter()
                        .map(|variable| self.column(variable, aggregates))
                        .collect::<String>()
                );
                [vec![heading], block("WHERE ", self.group(rest))].concat()
            }
            None => block(&format!("{keyword} * WHERE "), self.group(rest)),
        };
        [query, modifiers].concat()
    }

    /// A column of a `SELECT`, after a space. It is computed if it is the result of one of the `aggregates`.
    fn column(
        &self,
        variable: &Variable,
        aggregates: &[(Variable, AggregateExpression)],
    ) -> String {
        let Some((_, aggregate)) = aggregates.iter().find(|(name, _)| name == variable) else {
            return format!(" {variable}");
        };
        let text = write_aggregate_with(&self.terms, aggregate, &|inner| {
            format!("{{ {} }}", self.group(inner).join(" "))
        });
        format!(" ({text} AS {variable})")
    }

    fn update(&self, update: &Update) -> Lines {
        let mut lines = Vec::new();
        if !update.delete.is_empty() {
            lines.extend(block("DELETE ", self.template(update, &update.delete)));
        }
        // An update needs one of the two clauses, even if that is empty.
        if !update.insert.is_empty() || update.delete.is_empty() {
            lines.extend(block("INSERT ", self.template(update, &update.insert)));
        }
        lines.extend(block("WHERE ", self.group(&update.pattern)));
        lines
    }

    /// Some triples, in each graph that an update writes to.
    fn template(&self, update: &Update, triples: &[TriplePattern]) -> Lines {
        let Some(first) = &update.graph else {
            return self.triples(triples);
        };
        let mut lines = Vec::new();
        // Virtuoso refuses the dot after `GRAPH { }` that spargebra prints.
        for graph in std::iter::once(first).chain(&update.also) {
            let heading = self.graph(&graph.clone().into());
            lines.extend(compact_block(&heading, self.triples(triples)));
        }
        lines
    }
}

/// Whether a sequence has an operator that would take what is written before it for its left side.
fn has_left_side(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Join { left, .. } => has_left_side(left),
        GraphPattern::Extend { .. }
        | GraphPattern::LeftJoin { .. }
        | GraphPattern::Minus { .. }
        | GraphPattern::Lateral { .. } => true,
        _ => false,
    }
}

fn lines_of(text: &str) -> Lines {
    text.split('\n').map(Into::into).collect()
}
