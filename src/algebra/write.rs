//! Patterns and expressions as text. SRL and SPARQL write expressions alike.

use super::operators::Operator;
use super::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, NamedNodePattern,
    TermPattern, TriplePattern,
};
use crate::text::TermWriter;
use oxigraph::model::LiteralRef;

const RELATIONAL: u8 = 2;
const UNARY: u8 = 5;
const PRIMARY: u8 = 6;

fn precedence(expression: &Expression) -> u8 {
    match Operator::of(expression) {
        Some((operator, operands)) if !operator.is_call() => match operator.symbol {
            "||" => 0,
            "&&" => 1,
            "!" | "+" | "-" if operands.len() == 1 => UNARY,
            "+" | "-" => 3,
            "*" | "/" => 4,
            _ => RELATIONAL,
        },
        _ => PRIMARY,
    }
}

/// Writes an expression with the brackets that keep its meaning, and without the inside of an `EXISTS`.
pub fn write_expression(terms: &TermWriter<'_>, expression: &Expression) -> String {
    write_expression_with(terms, expression, &|_| "{ ... }".into())
}

/// `group` writes the pattern of an `EXISTS`.
pub fn write_expression_with(
    terms: &TermWriter<'_>,
    expression: &Expression,
    group: &dyn Fn(&GraphPattern) -> String,
) -> String {
    let write = |operand: &Expression| write_expression_with(terms, operand, group);
    let list = |operands: &[&Expression]| {
        operands
            .iter()
            .copied()
            .map(write)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let operand = |operand: &Expression, least: u8| {
        if precedence(operand) < least {
            format!("({})", write(operand))
        } else {
            write(operand)
        }
    };
    match expression {
        Expression::NamedNode(iri) => return terms.iri(iri),
        Expression::Literal(literal) => return terms.literal(literal.as_ref()),
        Expression::Variable(variable) => return variable.to_string(),
        Expression::Bound(variable) => return format!("BOUND({variable})"),
        Expression::Exists(pattern) => return format!("EXISTS {}", group(pattern)),
        Expression::Not(inner) if matches!(**inner, Expression::Exists(_)) => {
            return format!("NOT {}", write(inner));
        }
        Expression::FunctionCall(Function::Custom(iri), arguments) => {
            return format!(
                "{}({})",
                terms.iri(iri),
                list(&arguments.iter().collect::<Vec<_>>())
            );
        }
        _ => (),
    }
    let Some((operator, operands)) = Operator::of(expression) else {
        return expression.to_string();
    };
    let symbol = operator.symbol;
    let level = precedence(expression);
    match operands.as_slice() {
        [tested, members @ ..] if symbol.ends_with("IN") && level == RELATIONAL => {
            format!(
                "{} {symbol} ({})",
                operand(tested, level + 1),
                list(members)
            )
        }
        // `-1` would be one token, and a different term.
        [only @ Expression::Literal(_)] if level == UNARY => format!("{symbol}({})", list(&[only])),
        [only] if level == UNARY => format!("{symbol}{}", operand(only, PRIMARY)),
        [left, right] if level < UNARY => {
            let (least_left, least_right) = match level {
                0 | 1 => (level, level),
                RELATIONAL => (level + 1, level + 1),
                _ => (level, level + 1),
            };
            format!(
                "{} {symbol} {}",
                operand(left, least_left),
                operand(right, least_right)
            )
        }
        _ => format!("{symbol}({})", list(&operands)),
    }
}

pub fn write_aggregate(terms: &TermWriter<'_>, aggregate: &AggregateExpression) -> String {
    write_aggregate_with(terms, aggregate, &|_| "{ ... }".into())
}

pub fn write_aggregate_with(
    terms: &TermWriter<'_>,
    aggregate: &AggregateExpression,
    group: &dyn Fn(&GraphPattern) -> String,
) -> String {
    let (name, distinct, argument) = match aggregate {
        AggregateExpression::CountSolutions { distinct } => ("COUNT".into(), distinct, "*".into()),
        AggregateExpression::FunctionCall {
            name:
                AggregateFunction::GroupConcat {
                    separator: Some(separator),
                },
            expr,
            distinct,
        } => {
            let separator = terms.literal(LiteralRef::new_simple_literal(separator));
            (
                "GROUP_CONCAT".into(),
                distinct,
                format!(
                    "{}; SEPARATOR = {separator}",
                    write_expression_with(terms, expr, group)
                ),
            )
        }
        AggregateExpression::FunctionCall {
            name,
            expr,
            distinct,
        } => (
            name.to_string(),
            distinct,
            write_expression_with(terms, expr, group),
        ),
    };
    format!(
        "{name}({}{argument})",
        if *distinct { "DISTINCT " } else { "" }
    )
}

impl TermWriter<'_> {
    pub fn term_pattern(&self, term: &TermPattern) -> String {
        match term {
            TermPattern::NamedNode(iri) => self.iri(iri),
            TermPattern::BlankNode(node) => node.to_string(),
            TermPattern::Literal(literal) => self.literal(literal.as_ref()),
            TermPattern::Triple(triple) => format!("<<( {} )>>", self.pattern(triple)),
            TermPattern::Variable(variable) => variable.to_string(),
        }
    }

    pub fn pattern(&self, pattern: &TriplePattern) -> String {
        let predicate = match &pattern.predicate {
            NamedNodePattern::NamedNode(iri) => self.verb(iri.as_ref()),
            NamedNodePattern::Variable(variable) => variable.to_string(),
        };
        format!(
            "{} {predicate} {}",
            self.term_pattern(&pattern.subject),
            self.term_pattern(&pattern.object)
        )
    }
}
