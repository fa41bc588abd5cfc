//! Has Oxigraph's evaluator compute an expression or an aggregate for many rows in one query.
//!
//! The rows are shown to it as a dataset: graph `n` holds, for each row, a triple of the row's
//! number and its arguments `2n` and `2n + 1`.

use crate::diagnostic::Result;
use crate::engine::store::evaluation_failed;
use crate::engine::term_size::Guard;
use crate::graph::{Dictionary, Id, Kind};
use crate::sparql::GraphPatternExt;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNode, NamedNode, Term, Variable};
use oxiri::Iri;
use spareval::{ExpressionTerm, ExpressionTriple, InternalQuad, QueryEvaluator, QueryResults, QueryableDataset};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};
use spargebra::term::TriplePattern;
use std::fmt;

/// The variable that stands for an argument.
pub fn argument(number: usize) -> Variable {
    Variable::new_unchecked(format!("a{number}"))
}

/// A query that gives a result for each row, or for each group of rows.
pub struct RowQuery(Query);

impl RowQuery {
    pub fn expression(arguments: usize, mut expression: Expression, base: Option<Iri<String>>) -> Self {
        Guard::insert_into(&mut expression);
        Self::new(rows(arguments).extend(Variable::new_unchecked("result"), expression), base)
    }

    /// The aggregate must be over the first argument.
    pub fn aggregate(aggregate: AggregateExpression) -> Self {
        let (inner, variables) = (Box::new(rows(1)), vec![Variable::new_unchecked("row")]);
        Self::new(
            GraphPattern::Group { inner, variables, aggregates: vec![(Variable::new_unchecked("result"), aggregate)] },
            None,
        )
    }

    fn new(inner: GraphPattern, base_iri: Option<Iri<String>>) -> Self {
        let variables = ["row", "result"].map(Variable::new_unchecked).into();
        Self(Query::Select {
            dataset: None,
            pattern: GraphPattern::Project { inner: Box::new(inner), variables },
            base_iri,
        })
    }

    /// Calls `found` with the number and the result of each row or group that has one.
    pub fn run(&self, rows: Rows<'_>, mut found: impl FnMut(usize, &Term) -> Result<()>) -> Result<()> {
        let guard = Guard::default();
        let evaluator = QueryEvaluator::new()
            .without_optimizations()
            .with_custom_function(Guard::FUNCTION.into(), guard.function());
        if let QueryResults::Solutions(solutions) =
            evaluator.prepare(&self.0).execute(rows).map_err(evaluation_failed)?
        {
            for solution in solutions {
                if let [Some(Term::BlankNode(row)), Some(result)] = solution.map_err(evaluation_failed)?.values() {
                    found(row.as_ref().unique_id().unwrap_or_default() as usize, result)?;
                }
            }
        }
        guard.check()
    }
}

fn rows(arguments: usize) -> GraphPattern {
    let pair = |number: usize| {
        let subject = Variable::new_unchecked("row").into();
        let triple =
            TriplePattern { subject, predicate: argument(2 * number).into(), object: argument(2 * number + 1).into() };
        GraphPattern::Bgp { patterns: vec![triple] }.in_graph(Some(NamedNode::new_unchecked(number.to_string())))
    };
    (1..arguments.div_ceil(2))
        .fold(pair(0), |left, number| GraphPattern::Lateral { left: Box::new(left), right: Box::new(pair(number)) })
}

#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub terms: &'a Dictionary,
    pub len: usize,
    /// Each argument, and whether it must be seen as written and not as a value.
    pub columns: &'a [(Vec<Id>, bool)],
    /// For an aggregate, the group of each row, which then stands in for its number.
    pub groups: Option<&'a [u32]>,
}

#[derive(Clone, Eq, Hash, PartialEq)]
pub enum Cell {
    Number(usize),
    Argument { id: Id, as_written: bool },
    Result(Box<Term>),
}

/// An argument whose own expression failed.
#[derive(Debug)]
pub struct Failed;

impl fmt::Display for Failed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an argument has no value")
    }
}

impl std::error::Error for Failed {}

impl<'a> QueryableDataset<'a> for Rows<'a> {
    type InternalTerm = Cell;
    type Error = Failed;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Cell>,
        _: Option<&Cell>,
        _: Option<&Cell>,
        graph: Option<Option<&Cell>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Cell>, Failed>> + use<'a> {
        let number = |cell: Option<&Cell>| if let Some(Cell::Number(number)) = cell { Some(*number) } else { None };
        let pair = number(graph.flatten()).unwrap_or_default();
        let Self { columns, groups, len, .. } = *self;
        number(subject).map_or(0..len, |row| row..row + 1).map(move |row| {
            let cell = |number: usize| match columns.get(number) {
                Some((ids, as_written)) => Cell::Argument { id: ids[row], as_written: *as_written },
                None => Cell::Number(0),
            };
            let subject = Cell::Number(groups.map_or(row, |groups| groups[row] as usize));
            Ok(InternalQuad {
                subject,
                predicate: cell(2 * pair),
                object: cell(2 * pair + 1),
                graph_name: Some(Cell::Number(pair)),
            })
        })
    }

    /// Only the names of the graphs come this way, and constants.
    fn internalize_term(&self, term: Term) -> Result<Cell, Failed> {
        let number = if let Term::NamedNode(name) = &term { name.as_str().parse().ok() } else { None };
        Ok(number.map_or_else(|| Cell::Result(Box::new(term)), Cell::Number))
    }

    fn internalize_expression_term(&self, term: ExpressionTerm) -> Result<Cell, Failed> {
        Ok(Cell::Result(Box::new(term.into())))
    }

    fn externalize_term(&self, cell: Cell) -> Result<Term, Failed> {
        match cell {
            Cell::Number(number) => Ok(BlankNode::new_from_unique_id(number as u128).into()),
            Cell::Argument { id: Id::NONE, .. } => Err(Failed),
            Cell::Argument { id, .. } => Ok(self.terms.term(id)),
            Cell::Result(term) => Ok(*term),
        }
    }

    fn externalize_expression_term(&self, cell: Cell) -> Result<ExpressionTerm, Failed> {
        match cell {
            Cell::Argument { id, as_written: false } if id.kind() == Kind::Literal => {
                // Integers are most of the work, and need no allocation.
                let digits = self.terms.text(id)[1..].strip_suffix("\"^^<http://www.w3.org/2001/XMLSchema#integer>");
                let integer = digits.and_then(|digits| digits.parse().ok());
                Ok(integer.map_or_else(|| self.terms.term(id).into(), ExpressionTerm::IntegerLiteral))
            }
            Cell::Argument { as_written: true, .. } => self.externalize_term(cell).map(opaque),
            _ => self.externalize_term(cell).map(Into::into),
        }
    }
}

/// Keeps the evaluator from parsing a literal, and so from respelling it.
fn opaque(term: Term) -> ExpressionTerm {
    match term {
        Term::Literal(literal) if literal.language().is_none() && literal.datatype() != xsd::STRING => {
            ExpressionTerm::OtherTypedLiteral { datatype: literal.datatype().into_owned(), value: literal.destruct().0 }
        }
        Term::Triple(triple) => {
            ExpressionTriple { subject: triple.subject, predicate: triple.predicate, object: opaque(triple.object) }
                .into()
        }
        other => other.into(),
    }
}
