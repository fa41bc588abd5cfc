//! Expressions.

use super::grammar::{Pair, Production as P, parts};
use super::triples::Place;
use super::{Reader, Step};
use crate::algebra::{Expression, ExpressionExt, Function, Operator};
use crate::diagnostic::{Code, Diagnostic, Setting, closest, count, help, quoted};
use crate::limits;
use crate::text::Span;

impl Reader<'_> {
    /// The expression of a `FILTER` or an assignment.
    pub(super) fn whole_expression(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.span(&pair);
        let expression = self.expression(pair)?;
        if expression.depth() > limits::EXPRESSION_DEPTH {
            return Err(self.too_deep(span));
        }
        Ok(expression)
    }

    fn too_deep(&self, span: Span) -> Diagnostic {
        let message = format!(
            "this expression is deeper than the limit of {} operators",
            limits::EXPRESSION_DEPTH
        );
        self.error(Code::TooLarge, message, span)
            .advise("compute a part of it in a `SET` of its own")
    }

    /// `[108] Expression` to `[125] BrackettedExpression`
    fn expression(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.span(&pair);
        match pair.as_rule() {
            P::Var => Ok(self.variable(&pair, Place::Body).into()),
            P::PrefixedName | P::IRIREF | P::A => Ok(self.verb(&pair, Place::Body).into()),
            P::RdfLiteral | P::NumericLiteral | P::BooleanLiteral => Ok(self.literal(pair)?.into()),
            P::Expression | P::Conjunction => self.logical(pair),
            P::Relational | P::Additive | P::Multiplicative => self.chain(pair),
            P::Unary => {
                let mut parts = parts(pair);
                let symbol = self.next(&mut parts)?.as_str();
                let operand = self.expression(self.next(&mut parts)?)?;
                self.operate(symbol, vec![operand], span)
            }
            P::Bracketted => self.nested(span, |reader| {
                reader.expression(reader.next(&mut parts(pair))?)
            }),
            P::ExprTripleTerm => Ok(Expression::FunctionCall(
                Function::Triple,
                self.arguments(pair)?,
            )),
            P::BuiltInCall => self.built_in_call(pair),
            _ => {
                let mut parts = parts(pair);
                let iri = self.iri(&self.next(&mut parts)?);
                Ok(match parts.next() {
                    Some(arguments) => {
                        Expression::FunctionCall(Function::Custom(iri), self.arguments(arguments)?)
                    }
                    None => iri.into(),
                })
            }
        }
    }

    fn arguments(&mut self, pair: Pair<'_>) -> Step<Vec<Expression>> {
        self.nested(self.span(&pair), |reader| {
            parts(pair)
                .map(|argument| reader.expression(argument))
                .collect()
        })
    }

    fn operate(&self, symbol: &str, operands: Vec<Expression>, span: Span) -> Step<Expression> {
        Operator::with_symbol(symbol, operands.len())
            .and_then(|operator| operator.apply(operands))
            .ok_or_else(|| {
                self.error(
                    Code::UnexpectedText,
                    format!("`{symbol}` cannot stand here"),
                    span,
                )
            })
    }

    /// `||` and `&&` are associative, so a chain of any length becomes a shallow tree.
    fn logical(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.span(&pair);
        let join = if pair.as_rule() == P::Expression {
            Expression::Or
        } else {
            Expression::And
        };
        let operands = parts(pair)
            .step_by(2)
            .map(|operand| self.expression(operand))
            .collect::<Step<_>>()?;
        crate::algebra::balanced(operands, |a, b| join(Box::new(a), Box::new(b)))
            .ok_or_else(|| self.error(Code::UnexpectedText, "this expression is empty", span))
    }

    /// Operators of one precedence, from left to right.
    fn chain(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.span(&pair);
        let mut parts = parts(pair);
        let mut left = self.expression(self.next(&mut parts)?)?;
        let mut length = 0;
        while let Some(operator) = parts.next() {
            length += 1;
            if length > limits::EXPRESSION_DEPTH {
                return Err(self.too_deep(span));
            }
            let symbol = match operator.as_rule() {
                P::NOT => self.next(&mut parts).map(|_| "NOT IN")?,
                P::IN => "IN",
                _ => operator.as_str(),
            };
            let right = self.next(&mut parts)?;
            let mut operands = vec![left];
            match right.as_rule() {
                P::Arguments => operands.extend(self.arguments(right)?),
                _ => operands.push(self.expression(right)?),
            }
            left = self.operate(symbol, operands, span)?;
        }
        Ok(left)
    }

    /// `[126] BuiltInCall`
    fn built_in_call(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let mut parts = parts(pair);
        let name = self.next(&mut parts)?;
        let arguments = self.arguments(self.next(&mut parts)?)?;
        let given = arguments.len();
        let span = self.span(&name);
        let error = match Operator::built_ins()
            .find(|known| known.symbol.eq_ignore_ascii_case(name.as_str()))
        {
            None => self.locate(unknown_function(name.as_str()), span),
            Some(operator) => {
                if operator.is_withdrawn() {
                    let today = match operator.symbol {
                        "BOUND" => "remove the test: every variable of a body has a value".into(),
                        "COALESCE" => "use `IF`, or a rule for each case".into(),
                        _ => help![
                            "the draft has nothing in its place; leave out ",
                            Setting::Strict,
                            " to use it"
                        ],
                    };
                    self.older_draft(&name, &quoted(operator.symbol), today, None);
                }
                if let Some(expression) = operator.apply(arguments) {
                    return Ok(expression);
                }
                let message = format!("this call does not fit `{}`", operator.symbol);
                self.error(Code::BuiltInCall, message, span)
                    .advise(arity_help(operator, given))
            }
        };
        self.report.push(error);
        Ok(Expression::Coalesce(Vec::new()))
    }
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

fn unknown_function(name: &str) -> Diagnostic {
    let error = Diagnostic::new(
        Code::BuiltInCall,
        format!("there is no function {}", quoted(name)),
    );
    let help = match name.to_uppercase().as_str() {
        "COUNT" | "SUM" | "MIN" | "MAX" => {
            "an aggregate goes after a group: `GROUP BY ?k { ... } [ ?n := COUNT(*) ]`"
        }
        "AVG" => "take `SUM` and `COUNT` in a `GROUP`, then divide them in a `SET`",
        "NOT" => "write `!( ... )`",
        _ => match closest(name, Operator::built_ins().map(|operator| operator.symbol)) {
            Some(similar) => return error.suggest(similar),
            None => {
                "the built-ins are SPARQL's; any other function is named by an IRI, as in `xsd:integer(?x)`"
            }
        },
    };
    error.advise(help)
}
