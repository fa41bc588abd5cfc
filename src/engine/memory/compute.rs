//! Expressions over batches.
//!
//! Oxigraph's evaluator does the work, but it respells every literal that it reads: `007` becomes
//! `7`. So an argument that is only passed on, or whose text is asked for, is handed over opaque,
//! and the few functions that make or compare whole terms are applied here.

use super::arguments::{RowQuery, Rows, argument};
use super::batch::{Batch, Operand, Slot};
use super::context::Context;
use super::goal::Compiler;
use crate::analysis::CustomFunction;
use crate::diagnostic::Result;
use crate::engine::term_size;
use crate::graph::{Dictionary, Id, Kind};
use crate::limits::with_stack;
use crate::rules::ExpressionExt;
use crate::sparql::if_else;
use hashbrown::HashMap;
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{Literal, Term, Variable};
use spargebra::algebra::{Expression, Function};
use std::sync::{Arc, Mutex, PoisonError};

/// The arguments of a call with at most four.
type Key = [Id; 4];

/// Results remembered for one expression.
const CACHE: usize = 1 << 16;

pub struct Computation {
    /// Each with whether it must be seen as written.
    arguments: Vec<(Argument, bool)>,
    method: Method,
    /// The ids of false and true.
    booleans: [Id; 2],
    is_volatile: bool,
    /// Whether the evaluator may need more stack than a worker thread has.
    is_deep: bool,
    cache: Mutex<HashMap<Key, Id>>,
}

type NewTerms = Vec<(usize, Term)>;

enum Argument {
    Operand(Operand),
    Computed(Box<Computation>),
}

enum Method {
    Copy,
    NewBlankNode,
    SameTerm,
    /// The ids settle `=` unless both are literals or triple terms; the query does the rest.
    Equal {
        negated: bool,
        query: RowQuery,
    },
    IsKind {
        kind: Kind,
        negated: bool,
    },
    Call(CustomFunction),
    Query(RowQuery),
}

impl Computation {
    pub fn value<'a>(expression: &'a Expression, compiler: &mut Compiler<'a>) -> Self {
        Builder { compiler, arguments: Vec::new() }.build(expression, false)
    }

    /// The effective boolean value.
    pub fn truth<'a>(expression: &'a Expression, compiler: &mut Compiler<'a>) -> Self {
        Builder { compiler, arguments: Vec::new() }.build(expression, true)
    }

    pub fn true_id(&self) -> Id {
        self.booleans[1]
    }

    pub fn slots(&self) -> Vec<Slot> {
        let slots = |(argument, _): &(Argument, bool)| match argument {
            Argument::Operand(operand) => Vec::from_iter(operand.slot()),
            Argument::Computed(inner) => inner.slots(),
        };
        self.arguments.iter().flat_map(slots).collect()
    }

    /// The result for each solution; [`Id::NONE`] where it is an error.
    pub fn evaluate(&self, batch: &Batch, context: &Context<'_>) -> Result<Vec<Id>> {
        let column = |(argument, as_written): &(Argument, bool)| {
            let ids = match argument {
                Argument::Operand(operand) => (0..batch.len).map(|row| batch.column(*operand).get(row)).collect(),
                Argument::Computed(inner) => inner.evaluate(batch, context)?,
            };
            Ok((ids, *as_written))
        };
        let columns: Vec<(Vec<Id>, bool)> = self.arguments.iter().map(column).collect::<Result<_>>()?;
        let boolean = |value: bool| self.booleans[usize::from(value)];
        let by_ids = |row: usize| {
            let argument = |number: usize| columns[number].0[row];
            match &self.method {
                Method::Query(_) => None,
                Method::NewBlankNode => Some(context.terms_mut().mint()),
                _ if columns.iter().any(|(ids, _)| ids[row] == Id::NONE) => Some(Id::NONE),
                Method::Copy => Some(argument(0)),
                Method::SameTerm => Some(boolean(argument(0) == argument(1))),
                Method::IsKind { kind, negated } => Some(boolean((argument(0).kind() == *kind) != *negated)),
                Method::Equal { negated, .. } => {
                    let is_node = |number| matches!(argument(number).kind(), Kind::Iri | Kind::BlankNode);
                    (is_node(0) || is_node(1)).then(|| boolean((argument(0) == argument(1)) != *negated))
                }
                Method::Call(_) => None,
            }
        };
        let mut results = Vec::with_capacity(batch.len);
        let mut open = Vec::new();
        for row in 0..batch.len {
            results.push(by_ids(row).unwrap_or_else(|| {
                open.push(row);
                Id::NONE
            }));
        }
        if !open.is_empty() {
            self.complete(&columns, open, &mut results, context)?;
        }
        Ok(results)
    }

    /// Fills in the `open` rows, computing each distinct combination of arguments once.
    fn complete(
        &self,
        columns: &[(Vec<Id>, bool)],
        mut open: Vec<usize>,
        results: &mut [Id],
        context: &Context<'_>,
    ) -> Result<()> {
        let key = |row: usize| -> Key {
            std::array::from_fn(|number| columns.get(number).map_or(Id::NONE, |(ids, _)| ids[row]))
        };
        let lock = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let is_cached = !self.is_volatile && columns.len() <= 4;
        let mut copies = Vec::new();
        if is_cached {
            let (cache, mut firsts) = (lock(), HashMap::new());
            open.retain(|&row| match cache.get(&key(row)) {
                Some(&result) => {
                    results[row] = result;
                    false
                }
                None => {
                    let first = *firsts.entry(key(row)).or_insert(row);
                    copies.extend((first != row).then_some((row, first)));
                    first == row
                }
            });
        }
        if !open.is_empty() {
            let selected =
                |(ids, as_written): &(Vec<Id>, bool)| (open.iter().map(|&row| ids[row]).collect(), *as_written);
            let columns: Vec<_> = columns.iter().map(selected).collect();
            let call = || {
                self.call(Rows { terms: &context.terms(), len: open.len(), columns: &columns, groups: None }, context)
            };
            let (known, new) = if self.is_deep { with_stack(call) } else { call() }?;
            open.iter().zip(known).for_each(|(&row, id)| results[row] = id);
            if !new.is_empty() {
                let mut terms = context.terms_mut();
                new.iter().for_each(|(number, term)| results[open[*number]] = terms.insert(term));
            }
        }
        copies.into_iter().for_each(|(row, first)| results[row] = results[first]);
        if is_cached {
            let mut cache = lock();
            let room = CACHE.saturating_sub(cache.len());
            cache.extend(open.iter().take(room).map(|&row| (key(row), results[row])));
        }
        Ok(())
    }

    /// The results that are booleans as ids, and the others as terms with their row.
    fn call(&self, rows: Rows<'_>, context: &Context<'_>) -> Result<(Vec<Id>, NewTerms)> {
        let (mut known, mut new, mut bytes) = (vec![Id::NONE; rows.len], Vec::new(), 0);
        let mut found = |row: usize, term: &Term| {
            match term {
                Term::Literal(literal)
                    if literal.datatype() == xsd::BOOLEAN && matches!(literal.value(), "true" | "false") =>
                {
                    known[row] = self.booleans[usize::from(literal.value() == "true")];
                }
                _ => {
                    bytes += term_size::check(term.as_ref())?;
                    term_size::check_total(bytes)?;
                    new.push((row, term.clone()));
                }
            }
            context.check()
        };
        match &self.method {
            Method::Query(query) | Method::Equal { query, .. } => query.run(rows, found)?,
            Method::Call(function) => (0..rows.len).try_for_each(|row| {
                let arguments: Vec<_> =
                    rows.columns.iter().map(|(ids, _)| Dictionary::term(rows.terms, ids[row])).collect();
                function(&arguments).map_or(Ok(()), |term| found(row, &term))
            })?,
            _ => (),
        }
        Ok((known, new))
    }
}

struct Builder<'c, 'a> {
    compiler: &'c mut Compiler<'a>,
    arguments: Vec<(Argument, bool)>,
}

impl<'a> Builder<'_, 'a> {
    fn build(mut self, expression: &'a Expression, as_truth: bool) -> Computation {
        let (negated, core) = match expression {
            Expression::Not(inner) => (true, &**inner),
            _ => (false, expression),
        };
        let is_term = |operand: &&Expression| {
            matches!(operand, Expression::Variable(_) | Expression::NamedNode(_) | Expression::Literal(_))
        };
        let kind = match core {
            Expression::FunctionCall(Function::IsIri, _) => Some(Kind::Iri),
            Expression::FunctionCall(Function::IsBlank, _) => Some(Kind::BlankNode),
            Expression::FunctionCall(Function::IsLiteral, _) => Some(Kind::Literal),
            Expression::FunctionCall(Function::IsTriple, _) => Some(Kind::Triple),
            _ => None,
        };
        let method = if let Some(kind) = kind {
            self.push_each(core.operands(), true);
            Method::IsKind { kind, negated }
        } else if matches!(core, Expression::Equal(..)) && core.operands().iter().all(is_term) {
            self.push_each(core.operands(), false);
            let equal = Expression::Equal(Box::new(argument(0).into()), Box::new(argument(1).into()));
            let query = RowQuery::expression(2, if negated { crate::sparql::not(equal) } else { equal }, None);
            Method::Equal { negated, query }
        } else if is_term(&expression) && !as_truth {
            self.push_each(vec![expression], true);
            Method::Copy
        } else if let Some(method) =
            self.own_method(expression).filter(|method| !as_truth || matches!(method, Method::SameTerm))
        {
            self.push_each(expression.operands(), true);
            method
        } else {
            let mut adapted = expression.clone();
            self.adapt(expression, &mut adapted, !as_truth);
            if as_truth {
                adapted = if_else(adapted, Literal::from(true).into(), Literal::from(false).into());
            } else {
                // Keeps the evaluator from copying a failed argument as if it were a term.
                let failure = Expression::UnaryMinus(Box::new(Variable::new_unchecked("unbound").into()));
                adapted = Expression::Coalesce(vec![adapted, failure]);
            }
            Method::Query(RowQuery::expression(self.arguments.len(), adapted, self.compiler.base.cloned()))
        };
        Computation {
            is_deep: expression.depth() + self.arguments.len() > 12,
            arguments: self.arguments,
            method,
            booleans: [false, true].map(|value| self.compiler.terms.insert(&Literal::from(value))),
            is_volatile: expression.is_volatile(),
            cache: Mutex::default(),
        }
    }

    /// How we apply the outermost function of an expression, if the evaluator must not.
    fn own_method(&self, expression: &Expression) -> Option<Method> {
        Some(match expression {
            Expression::SameTerm(..) => Method::SameTerm,
            Expression::FunctionCall(Function::BNode, _) => Method::NewBlankNode,
            Expression::FunctionCall(Function::StrDt, _) => Method::Call(Arc::new(typed_literal)),
            Expression::FunctionCall(Function::Custom(name), _) => {
                Method::Call(Arc::clone(self.compiler.functions.get(name)?))
            }
            _ => return None,
        })
    }

    fn argument(&mut self, expression: &'a Expression) -> Argument {
        match expression {
            Expression::Variable(variable) => Argument::Operand(Operand::Slot(self.compiler.slot(variable))),
            Expression::NamedNode(iri) => Argument::Operand(Operand::Constant(self.compiler.terms.insert(iri))),
            Expression::Literal(literal) => Argument::Operand(Operand::Constant(self.compiler.terms.insert(literal))),
            _ => Argument::Computed(Box::new(Computation::value(expression, self.compiler))),
        }
    }

    fn push_each(&mut self, operands: Vec<&'a Expression>, as_written: bool) {
        for operand in operands {
            let argument = self.argument(operand);
            self.arguments.push((argument, as_written));
        }
    }

    /// Changes `copy`, a copy of `expression`, to read arguments where the evaluator needs help.
    fn adapt(&mut self, expression: &'a Expression, copy: &mut Expression, as_written: bool) {
        let is_argument = match expression {
            Expression::Bound(_) => return *copy = Literal::from(true).into(),
            Expression::Variable(_) => true,
            Expression::Literal(literal) => {
                as_written
                    && Term::from(spareval::ExpressionTerm::from(Term::from(literal.clone()))) != literal.clone().into()
            }
            _ => self.own_method(expression).is_some(),
        };
        if is_argument {
            let new = self.argument(expression);
            let is_same = |(other, written): &(Argument, bool)| matches!((other, &new), (Argument::Operand(a), Argument::Operand(b)) if a == b && *written == as_written);
            let number = self.arguments.iter().position(is_same).unwrap_or(self.arguments.len());
            if number == self.arguments.len() {
                self.arguments.push((new, as_written));
            }
            return *copy = argument(number).into();
        }
        for (position, (operand, copy)) in expression.operands().into_iter().zip(copy.operands_mut()).enumerate() {
            let as_written = match expression {
                Expression::FunctionCall(Function::Str | Function::Datatype, _) => true,
                Expression::FunctionCall(Function::Triple | Function::Object, _) | Expression::Coalesce(_) => {
                    as_written
                }
                Expression::If(..) => as_written && position > 0,
                _ => false,
            };
            self.adapt(operand, copy, as_written);
        }
    }
}

/// `STRDT`
fn typed_literal(arguments: &[Term]) -> Option<Term> {
    let [Term::Literal(text), Term::NamedNode(datatype)] = arguments else { return None };
    (text.datatype() == xsd::STRING && *datatype != rdf::LANG_STRING && *datatype != rdf::DIR_LANG_STRING)
        .then(|| Literal::new_typed_literal(text.value(), datatype.clone()).into())
}
