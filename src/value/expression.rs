//! Expressions, compiled once and evaluated for each row.

use super::failure::{Evaluated, Failure, OrError};
use super::functions::{self, CustomFunction, Functions};
use super::library::{self, Native};
use super::members::Members;
use super::number::Operator;
use super::regex::Search;
use super::strings::{self, simple};
use super::term::Value;
use super::{arithmetic, cast, compare};
use crate::algebra::{Expression, Function, GraphPattern, standard_form};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::switches::{Optimization, Optimizations};
use crate::text::plain_iri;
use oxigraph::model::{NamedNode, TermRef, Variable};
use oxiri::Iri;
use std::cmp::Ordering;
use std::sync::Arc;

/// A longer list of constants after `IN` is a set.
const SHORT_LIST: usize = 4;

/// What an expression reads from its row. The caller finds the answer to an `EXISTS`, as a boolean.
#[derive(Clone, Copy, PartialEq)]
pub enum Input<'e> {
    Variable(&'e Variable),
    Exists(&'e GraphPattern),
    /// A blank node that stands for the solution, within which `BNODE(name)` is one node.
    Solution,
}

/// The values of the inputs of a [`Formula`].
pub trait Row<'a> {
    /// `None` if the input is unbound.
    fn get(&self, input: usize) -> Option<Value<'a>>;

    /// A label that no blank node has yet.
    fn new_label(&self) -> String;

    /// What `RAND` and `UUID` are made of.
    fn random_bits(&self) -> u128 {
        rand::random()
    }
}

/// The row of an expression that has only constants.
pub struct NoInputs;

impl<'a> Row<'a> for NoInputs {
    fn get(&self, _: usize) -> Option<Value<'a>> {
        None
    }

    fn new_label(&self) -> String {
        oxigraph::model::BlankNode::default().into_string()
    }
}

/// A compiled expression. Clones are cheap.
#[derive(Clone)]
pub struct Formula(pub(super) Arc<Node>);

pub(super) enum Node {
    Constant(Value<'static>),
    Input(usize),
    Bound(usize),
    Not(Box<Node>),
    /// `||` if the value that settles it is true, and `&&` if that is false.
    Logical(Box<[Node; 2]>, bool),
    SameTerm(Box<[Node; 2]>),
    Equal(Box<[Node; 2]>),
    In(Box<Node>, Vec<Node>),
    InSet(Box<Node>, Box<Members>),
    Compare(Box<[Node; 2]>, fn(Ordering) -> bool),
    Arithmetic(Box<[Node; 2]>, Operator),
    /// `-` if true, and `+` otherwise.
    Sign(Box<Node>, bool),
    If(Box<[Node; 3]>),
    Coalesce(Vec<Node>),
    Cast(Box<Node>, &'static str),
    Iri(Box<Node>, Option<Iri<String>>),
    /// `REGEX` or `REPLACE`.
    Search(Vec<Node>, Search),
    Call(Function, Vec<Node>),
    Custom(CustomFunction, Vec<Node>),
    Native(Native, Vec<Node>),
    /// A function that an expression defines, and the values of that expression's inputs.
    Defined(Formula, Vec<Node>),
}

impl Formula {
    /// Also returns the inputs, in the order in which a [`Row`] numbers them.
    pub fn compile<'e>(
        expression: &'e Expression,
        base: Option<&Iri<String>>,
        functions: &Functions,
    ) -> Result<(Self, Vec<Input<'e>>)> {
        Self::compile_with(expression, base, functions, Optimizations::default())
    }

    /// Like [`compile`](Self::compile), with only some optimisations.
    pub fn compile_with<'e>(
        expression: &'e Expression,
        base: Option<&Iri<String>>,
        functions: &Functions,
        optimizations: Optimizations,
    ) -> Result<(Self, Vec<Input<'e>>)> {
        let mut compiler = Compiler {
            base,
            functions,
            optimizations,
            inputs: Vec::new(),
        };
        Ok((Self(Arc::new(compiler.node(expression)?)), compiler.inputs))
    }

    pub fn value<'a>(&'a self, row: &dyn Row<'a>) -> Evaluated<Value<'a>> {
        self.0.value(row)
    }

    /// The effective boolean value.
    pub fn truth<'a>(&'a self, row: &dyn Row<'a>) -> Evaluated<bool> {
        self.0.truth(row)
    }

    /// Whether one of the conditions that it combines looks a value up in a set of constants.
    pub fn tests_a_set(&self) -> bool {
        let mut conditions = vec![&*self.0];
        while let Some(condition) = conditions.pop() {
            match condition {
                Node::InSet(..) => return true,
                Node::Not(inner) => conditions.push(inner),
                Node::Logical(sides, _) => conditions.extend(sides.iter()),
                _ => (),
            }
        }
        false
    }
}

struct Compiler<'c, 'e> {
    base: Option<&'c Iri<String>>,
    functions: &'c Functions,
    optimizations: Optimizations,
    inputs: Vec<Input<'e>>,
}

impl<'e> Compiler<'_, 'e> {
    fn input(&mut self, input: Input<'e>) -> usize {
        self.inputs
            .iter()
            .position(|&known| known == input)
            .unwrap_or_else(|| {
                self.inputs.push(input);
                self.inputs.len() - 1
            })
    }

    fn boxed(&mut self, expression: &'e Expression) -> Result<Box<Node>> {
        self.node(expression).map(Box::new)
    }

    fn pair(&mut self, left: &'e Expression, right: &'e Expression) -> Result<Box<[Node; 2]>> {
        Ok(Box::new([self.node(left)?, self.node(right)?]))
    }

    fn list(&mut self, expressions: &'e [Expression]) -> Result<Vec<Node>> {
        expressions
            .iter()
            .map(|expression| self.node(expression))
            .collect()
    }

    fn node(&mut self, expression: &'e Expression) -> Result<Node> {
        let constant = |term: TermRef<'_>| Node::Constant(Value::from(term).into_owned());
        Ok(match expression {
            Expression::NamedNode(iri) => constant(iri.into()),
            Expression::Literal(literal) => constant(literal.into()),
            Expression::Variable(variable) => Node::Input(self.input(Input::Variable(variable))),
            Expression::Exists(pattern) => Node::Input(self.input(Input::Exists(pattern))),
            Expression::Bound(variable) => Node::Bound(self.input(Input::Variable(variable))),
            Expression::Not(inner) => Node::Not(self.boxed(inner)?),
            Expression::Or(a, b) => Node::Logical(self.pair(a, b)?, true),
            Expression::And(a, b) => Node::Logical(self.pair(a, b)?, false),
            Expression::SameTerm(a, b) => Node::SameTerm(self.pair(a, b)?),
            Expression::Equal(a, b) => Node::Equal(self.pair(a, b)?),
            Expression::In(tested, members) => self.membership(tested, members)?,
            Expression::Less(a, b) => Node::Compare(self.pair(a, b)?, Ordering::is_lt),
            Expression::LessOrEqual(a, b) => Node::Compare(self.pair(a, b)?, Ordering::is_le),
            Expression::Greater(a, b) => Node::Compare(self.pair(a, b)?, Ordering::is_gt),
            Expression::GreaterOrEqual(a, b) => Node::Compare(self.pair(a, b)?, Ordering::is_ge),
            Expression::Add(a, b) => Node::Arithmetic(self.pair(a, b)?, Operator::Add),
            Expression::Subtract(a, b) => Node::Arithmetic(self.pair(a, b)?, Operator::Subtract),
            Expression::Multiply(a, b) => Node::Arithmetic(self.pair(a, b)?, Operator::Multiply),
            Expression::Divide(a, b) => Node::Arithmetic(self.pair(a, b)?, Operator::Divide),
            Expression::UnaryPlus(inner) => Node::Sign(self.boxed(inner)?, false),
            Expression::UnaryMinus(inner) => Node::Sign(self.boxed(inner)?, true),
            Expression::If(a, b, c) => {
                Node::If(Box::new([self.node(a)?, self.node(b)?, self.node(c)?]))
            }
            Expression::Coalesce(choices) => Node::Coalesce(self.list(choices)?),
            Expression::FunctionCall(function, arguments) => self.call(function, arguments)?,
        })
    }

    fn membership(&mut self, tested: &'e Expression, members: &'e [Expression]) -> Result<Node> {
        let tested = self.boxed(tested)?;
        let members = self.list(members)?;
        let constants = members.iter().map(|member| match member {
            Node::Constant(value) => Some(value.clone()),
            _ => None,
        });
        let wants_set =
            members.len() > SHORT_LIST && self.optimizations.has(Optimization::ConstantSets);
        Ok(match constants.collect::<Option<Vec<_>>>() {
            Some(all) if wants_set => Node::InSet(tested, Box::new(Members::new(all))),
            _ => Node::In(tested, members),
        })
    }

    fn call(&mut self, function: &Function, arguments: &'e [Expression]) -> Result<Node> {
        Ok(match (function, arguments) {
            (Function::Iri, [argument]) => Node::Iri(self.boxed(argument)?, self.base.cloned()),
            (Function::BNode, [name]) => Node::Call(
                Function::BNode,
                vec![self.node(name)?, Node::Input(self.input(Input::Solution))],
            ),
            (Function::Regex | Function::Replace, _) => {
                Node::Search(self.list(arguments)?, Search::new(function, arguments))
            }
            (Function::Custom(name), _) => self.call_by_iri(name, arguments)?,
            _ => Node::Call(function.clone(), self.list(arguments)?),
        })
    }

    /// The caller's functions go before ours.
    fn call_by_iri(&mut self, name: &NamedNode, arguments: &'e [Expression]) -> Result<Node> {
        if let Some(code) = self.functions.get(name) {
            return Ok(Node::Custom(Arc::clone(code), self.list(arguments)?));
        }
        if let (Some(target), [argument]) = (cast::target(name), arguments) {
            return Ok(Node::Cast(self.boxed(argument)?, target));
        }
        if let Some(code) = library::native(name, arguments.len()) {
            return Ok(Node::Native(code, self.list(arguments)?));
        }

        // Each argument is evaluated once, however often the form has it. A constant goes into
        // the form, so that a regular expression is compiled once.
        let mut parameters = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            parameters.push(match argument {
                Expression::Literal(_) | Expression::NamedNode(_) => argument.clone(),
                _ => Variable::new_unchecked(position.to_string()).into(),
            });
        }
        let Some(form) = standard_form(name, &parameters, &Expression::Coalesce(Vec::new())) else {
            let message = format!(
                "there is no function {name} that takes {} arguments",
                arguments.len()
            );
            return Err(Diagnostic::new(Code::UnknownFunction, message).into());
        };
        let (formula, inputs) = Formula::compile(&form, self.base, &Functions::default())?;
        let mut values = Vec::new();
        for input in inputs {
            let mut pairs = parameters.iter().zip(arguments);
            let passed = pairs.find(|(parameter, _)| {
                matches!(parameter, Expression::Variable(variable) if input == Input::Variable(variable))
            });
            let (_, argument) = passed
                .ok_or_else(|| Error::internal("a function reads more than its arguments"))?;
            values.push(self.node(argument)?);
        }
        Ok(Node::Defined(formula, values))
    }
}

/// The values of a call's arguments.
struct Arguments<'a>(Vec<Value<'a>>);

impl<'a> Arguments<'a> {
    fn evaluate(arguments: &'a [Node], row: &dyn Row<'a>) -> Evaluated<Self> {
        let values = arguments.iter().map(|argument| argument.value(row));
        Ok(Self(values.collect::<Evaluated<_>>()?))
    }
}

impl<'a> Row<'a> for Arguments<'a> {
    fn get(&self, input: usize) -> Option<Value<'a>> {
        self.0.get(input).cloned()
    }

    fn new_label(&self) -> String {
        NoInputs.new_label()
    }
}

impl Node {
    fn truth<'a>(&'a self, row: &dyn Row<'a>) -> Evaluated<bool> {
        match self {
            Self::Bound(input) => Ok(row.get(*input).is_some()),
            Self::Not(inner) => Ok(!inner.truth(row)?),
            Self::Logical(sides, settling) => {
                settle(sides.iter().map(|side| side.truth(row)), *settling)
            }
            Self::SameTerm(sides) => Ok(compare::same_term(
                &sides[0].value(row)?,
                &sides[1].value(row)?,
            )),
            Self::Equal(sides) => compare::equal(&sides[0].value(row)?, &sides[1].value(row)?),
            Self::InSet(tested, members) => {
                let tested = tested.value(row)?;
                let candidates = members.candidates(&tested);
                settle(
                    candidates.map(|member| compare::equal(&tested, member)),
                    true,
                )
            }
            Self::In(_, members) if members.is_empty() => Ok(false),
            Self::In(tested, members) => {
                let tested = tested.value(row)?;
                settle(
                    members
                        .iter()
                        .map(|member| compare::equal(&tested, &member.value(row)?)),
                    true,
                )
            }
            Self::Compare(sides, holds) => Ok(compare::compare(
                &sides[0].value(row)?,
                &sides[1].value(row)?,
            )?
            .is_some_and(holds)),
            _ => self.value(row)?.truth(),
        }
    }

    fn value<'a>(&'a self, row: &dyn Row<'a>) -> Evaluated<Value<'a>> {
        match self {
            Self::Constant(value) => Ok(value.borrowed()),
            Self::Input(input) => row.get(*input).or_error(),
            Self::Bound(_)
            | Self::Not(_)
            | Self::Logical(..)
            | Self::SameTerm(_)
            | Self::Equal(_)
            | Self::In(..)
            | Self::InSet(..)
            | Self::Compare(..) => self.truth(row).map(Value::from),
            Self::Arithmetic(sides, operator) => {
                let left = sides[0].value(row)?;
                let right = sides[1].value(row)?;
                arithmetic::apply(left.typed()?, *operator, right.typed()?).map(Value::Computed)
            }
            Self::Sign(inner, is_negated) => {
                arithmetic::signed(inner.value(row)?.typed()?, *is_negated).map(Value::Computed)
            }
            Self::If(parts) => parts[if parts[0].truth(row)? { 1 } else { 2 }].value(row),
            Self::Coalesce(choices) => {
                let mut outcomes = choices.iter().map(|choice| choice.value(row));
                outcomes
                    .find(|outcome| !matches!(outcome, Err(Failure::Error)))
                    .or_error()?
            }
            Self::Cast(inner, target) => cast::cast(inner.value(row)?, target),
            Self::Iri(inner, base) => iri(inner.value(row)?, base.as_ref()),
            Self::Search(arguments, search) => {
                search.apply(&mut arguments.iter().map(|argument| argument.value(row)))
            }
            Self::Call(function, arguments) => call(function, arguments, row),
            Self::Native(code, arguments) => {
                let result = code(&Arguments::evaluate(arguments, row)?.0)?;
                result.size()?;
                Ok(result)
            }
            Self::Defined(formula, arguments) => {
                formula.value(&Arguments::evaluate(arguments, row)?)
            }
            Self::Custom(function, arguments) => {
                let terms = arguments
                    .iter()
                    .map(|argument| argument.value(row)?.into_term());
                let result = function(&terms.collect::<Evaluated<Vec<_>>>()?).or_error()?;
                Ok(Value::from(result.as_ref()).into_owned())
            }
        }
    }
}

/// One operand with the `settling` value decides, even if another is an error.
fn settle(operands: impl Iterator<Item = Evaluated<bool>>, settling: bool) -> Evaluated<bool> {
    let mut result = Ok(!settling);
    for operand in operands {
        match Failure::recover(operand)? {
            Some(value) if value == settling => return Ok(settling),
            Some(_) => (),
            None => result = Err(Failure::Error),
        }
    }
    result
}

fn iri<'a>(value: Value<'a>, base: Option<&Iri<String>>) -> Evaluated<Value<'a>> {
    let text = match value {
        Value::Iri(_) => return Ok(value),
        _ => simple(value)?,
    };
    let iri = match base {
        _ if plain_iri::is_plain(text.as_bytes()) => text,
        Some(base) => base.resolve(&text).or_error()?.into_inner().into(),
        None => Iri::parse(text).or_error()?.into_inner(),
    };
    Ok(Value::Iri(iri))
}

/// Not inlined, so that the frames of a deep expression stay small.
#[inline(never)]
fn call<'a>(function: &Function, arguments: &'a [Node], row: &dyn Row<'a>) -> Evaluated<Value<'a>> {
    let result = match (function, arguments) {
        (Function::Concat, _) => {
            strings::concat(arguments.iter().map(|argument| argument.value(row)))?
        }
        (Function::BNode, []) => Value::BlankNode(row.new_label().into()),
        (Function::BNode, [name, solution]) => {
            match (
                functions::hash::<md5::Md5>(name.value(row)?)?,
                solution.value(row)?,
            ) {
                (Value::String(name, _), Value::BlankNode(solution)) => {
                    Value::BlankNode(format!("{solution}-{name}").into())
                }
                _ => return Err(Failure::Error),
            }
        }
        (_, []) => functions::nullary(function, || row.random_bits())?,
        (_, [a]) => functions::unary(function, a.value(row)?)?,
        (_, [a, b]) => functions::binary(function, a.value(row)?, b.value(row)?)?,
        (_, [a, b, c]) => {
            functions::ternary(function, [a.value(row)?, b.value(row)?, c.value(row)?])?
        }
        _ => return Err(Failure::Error),
    };
    result.size()?;
    Ok(result)
}
