//! Expressions.

use super::grammar::{Pair, Production as P, parts};
use super::reader::{Place, Step, TextReader};
use crate::algebra::{Expression, ExpressionExt, Function, Operator, balanced};
use crate::diagnostic::{Code, Diagnostic, closest, count, quoted};
use crate::limits;
use crate::text::Span;

/// Reads the expressions that SRL and SPARQL share. A language supplies what it does differently.
pub trait ExpressionReader<'a>: Sized {
    fn text(&mut self) -> &mut TextReader<'a>;

    /// An `EXISTS`, an aggregate or a double negation, which only SPARQL has.
    fn sparql_expression(&mut self, pair: Pair<'_>) -> Step<Expression>;

    /// The built-in function with a name.
    fn built_in(&mut self, name: &Pair<'_>) -> Step<&'static Operator>;

    /// Runs `read` one level of brackets further in.
    fn nested<T>(&mut self, span: Span, read: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.text().enter(span)?;
        let result = read(self);
        self.text().leave();
        result
    }

    /// An expression that is no part of another.
    fn whole_expression(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.text().span(&pair);
        let expression = self.expression(pair)?;
        if expression.depth() > limits::EXPRESSION_DEPTH {
            return Err(self.text().locate(too_deep(), span));
        }
        Ok(expression)
    }

    /// `[108] Expression` to `[125] BrackettedExpression`
    fn expression(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let text = self.text();
        let span = text.span(&pair);
        match pair.as_rule() {
            P::Var => Ok(text.variable(&pair, Place::Body).into()),
            P::PrefixedName | P::IRIREF | P::A => Ok(text.verb(&pair, Place::Body).into()),
            P::RdfLiteral | P::NumericLiteral | P::BooleanLiteral => Ok(text.literal(pair)?.into()),
            P::Expression | P::Conjunction => self.logical(pair),
            P::Relational | P::Additive | P::Multiplicative => self.chain(pair),
            P::Unary => {
                let mut parts = parts(pair);
                let symbol = text.next(&mut parts)?.as_str();
                let operand = text.next(&mut parts)?;
                let operand = self.expression(operand)?;
                self.operate(symbol, vec![operand], span)
            }
            P::Bracketted => {
                let inner = text.next(&mut parts(pair))?;
                self.nested(span, |reader| reader.expression(inner))
            }
            P::ExprTripleTerm => Ok(Expression::FunctionCall(
                Function::Triple,
                self.arguments(pair)?,
            )),
            P::BuiltInCall => self.built_in_call(pair),
            P::FunctionCall | P::IriOrFunction => {
                let mut parts = parts(pair);
                let name = text.next(&mut parts)?;
                let iri = text.iri(&name);
                Ok(match parts.next() {
                    Some(arguments) => {
                        Expression::FunctionCall(Function::Custom(iri), self.arguments(arguments)?)
                    }
                    None => iri.into(),
                })
            }
            _ => self.nested(span, |reader| reader.sparql_expression(pair)),
        }
    }

    fn arguments(&mut self, pair: Pair<'_>) -> Step<Vec<Expression>> {
        let span = self.text().span(&pair);
        self.nested(span, |reader| {
            parts(pair)
                .map(|argument| reader.expression(argument))
                .collect()
        })
    }

    fn operate(&mut self, symbol: &str, operands: Vec<Expression>, span: Span) -> Step<Expression> {
        Operator::with_symbol(symbol, operands.len())
            .and_then(|operator| operator.apply(operands))
            .ok_or_else(|| {
                self.text().error(
                    Code::UnexpectedText,
                    format!("`{symbol}` cannot stand here"),
                    span,
                )
            })
    }

    /// `||` and `&&` are associative, so a chain of any length becomes a shallow tree.
    fn logical(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.text().span(&pair);
        let join = if pair.as_rule() == P::Expression {
            Expression::Or
        } else {
            Expression::And
        };
        let operands = parts(pair)
            .step_by(2)
            .map(|operand| self.expression(operand))
            .collect::<Step<_>>()?;
        balanced(operands, |a, b| join(Box::new(a), Box::new(b))).ok_or_else(|| {
            self.text()
                .error(Code::UnexpectedText, "this expression is empty", span)
        })
    }

    /// Operators of one precedence, from left to right.
    fn chain(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.text().span(&pair);
        let mut parts = parts(pair);
        let first = self.text().next(&mut parts)?;
        let mut left = self.expression(first)?;
        let mut length = 0;
        while let Some(operator) = parts.next() {
            length += 1;
            if length > limits::EXPRESSION_DEPTH {
                return Err(self.text().locate(too_deep(), span));
            }
            let symbol = match operator.as_rule() {
                P::NOT => self.text().next(&mut parts).map(|_| "NOT IN")?,
                P::IN => "IN",
                _ => operator.as_str(),
            };
            let right = self.text().next(&mut parts)?;
            let mut operands = vec![left];
            match right.as_rule() {
                P::Arguments => operands.extend(self.arguments(right)?),
                _ => operands.push(self.expression(right)?),
            }
            left = self.operate(symbol, operands, span)?;
        }
        Ok(left)
    }

    /// `[126] BuiltInCall`. A bad one is reported, and a stand-in lets reading go on.
    fn built_in_call(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let mut parts = parts(pair);
        let name = self.text().next(&mut parts)?;
        let arguments = self.text().next(&mut parts)?;
        let arguments = self.arguments(arguments)?;
        let given = arguments.len();
        let call = self.built_in(&name).and_then(|operator| {
            operator.apply(arguments).ok_or_else(|| {
                let message = format!("this call does not fit `{}`", operator.symbol);
                Diagnostic::new(Code::BuiltInCall, message).advise(arity_help(operator, given))
            })
        });
        Ok(call.unwrap_or_else(|error| {
            let text = self.text();
            text.report.push(text.locate(error, text.span(&name)));
            Expression::Coalesce(Vec::new())
        }))
    }
}

fn too_deep() -> Diagnostic {
    let message = format!(
        "this expression is deeper than the limit of {} operators",
        limits::EXPRESSION_DEPTH
    );
    Diagnostic::new(Code::TooLarge, message).advise("assign a part of it to a variable first")
}

fn arity_help(operator: &Operator, given: usize) -> String {
    match (*operator.arity.start(), *operator.arity.end()) {
        _ if operator.symbol == "BOUND" => "it takes one variable".into(),
        (least, most) if least == most => {
            format!("it takes {}, not {given}", count(least, "argument"))
        }
        (least, most) => format!(
            "it takes {least} or {}, not {given}",
            count(most, "argument")
        ),
    }
}

/// The error for a name that is no built-in function's. The caller adds its place.
pub fn unknown_function(name: &str) -> Diagnostic {
    let error = Diagnostic::new(
        Code::BuiltInCall,
        format!("there is no function {}", quoted(name)),
    );
    if name.eq_ignore_ascii_case("NOT") {
        return error.advise("write `!( ... )`");
    }
    match closest(name, Operator::built_ins().map(|operator| operator.symbol)) {
        Some(similar) => error.suggest(similar),
        None => error.advise(
            "the built-ins are SPARQL's; any other function is named by an IRI, as in `xsd:integer(?x)`",
        ),
    }
}
