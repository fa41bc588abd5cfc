//! Where the expressions of SPARQL go beyond those of SRL.

use super::reader::Reader;
use crate::algebra::{
    ADJUST, AggregateExpression, AggregateFunction, Expression, Operator, conjuncts, exists, not,
};
use crate::diagnostic::Code;
use crate::frontend::syntax::{
    ExpressionReader, Pair, Production as P, Step, TextReader, parts, unknown_function,
};
use crate::text::terminals;

impl<'a> ExpressionReader<'a> for Reader<'_, 'a> {
    fn text(&mut self) -> &mut TextReader<'a> {
        self.text
    }

    fn sparql_expression(&mut self, pair: Pair<'_>) -> Step<Expression> {
        match pair.as_rule() {
            P::AggregateCall => self.aggregate(pair),
            P::Exists => self.exists(pair),
            _ => {
                let operand = self.text.next(&mut parts(pair).skip(1))?;
                Ok(not(self.expression(operand)?))
            }
        }
    }

    fn built_in(&mut self, name: &Pair<'_>) -> Step<&'static Operator> {
        let name = name.as_str();
        if name.eq_ignore_ascii_case(ADJUST.symbol) {
            return Ok(&ADJUST);
        }
        Operator::with_name(name).ok_or_else(|| unknown_function(name))
    }
}

impl Reader<'_, '_> {
    /// The expression of a `FILTER` or of `HAVING`.
    pub fn test(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.text.span(&pair);
        self.spend(1, span)?;
        let test = self.whole_expression(pair)?;
        for conjunct in conjuncts(&test) {
            self.place(conjunct, None, span);
        }
        Ok(test)
    }

    fn exists(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let mut parts = parts(pair);
        let is_negated = self.text.next(&mut parts)?.as_rule() == P::NOT;
        let group = self.text.next(&mut parts.skip(usize::from(is_negated)))?;
        let outer_aggregates = self.aggregates.take();
        let test = exists(self.group(group)?);
        self.aggregates = outer_aggregates;
        Ok(if is_negated { not(test) } else { test })
    }

    /// The variable that stands for an aggregate.
    fn aggregate(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let span = self.text.span(&pair);
        // While its argument is read, no other aggregate may stand.
        let Some(mut aggregates) = self.aggregates.take() else {
            let message = "an aggregate may stand only in `SELECT`, `HAVING` and `ORDER BY`, and not in another";
            let error = self.text.error(Code::Misplaced, message, span);
            return Err(
                error.advise("compute it in a subquery: `{ SELECT (COUNT(*) AS ?n) { ... } }`")
            );
        };
        self.spend(1, span)?;
        let aggregate = self.aggregate_expression(pair)?;
        let variable = match aggregates.iter().find(|(_, known)| *known == aggregate) {
            Some((variable, _)) => variable.clone(),
            None => {
                let variable = self.fresh.make("value");
                if let AggregateExpression::FunctionCall { expr, .. } = &aggregate {
                    self.place(expr, Some(&variable), span);
                }
                aggregates.push((variable.clone(), aggregate));
                variable
            }
        };
        self.aggregates = Some(aggregates);
        Ok(variable.into())
    }

    fn aggregate_expression(&mut self, pair: Pair<'_>) -> Step<AggregateExpression> {
        let mut parts = parts(pair).peekable();
        let keyword = self.text.next(&mut parts)?.as_str().to_uppercase();
        let distinct = parts
            .next_if(|part| part.as_rule() == P::DISTINCT)
            .is_some();
        let argument = self.text.next(&mut parts)?;
        let mut name = match keyword.as_str() {
            "COUNT" => AggregateFunction::Count,
            "SUM" => AggregateFunction::Sum,
            "MIN" => AggregateFunction::Min,
            "MAX" => AggregateFunction::Max,
            "AVG" => AggregateFunction::Avg,
            "SAMPLE" => AggregateFunction::Sample,
            _ => AggregateFunction::GroupConcat { separator: None },
        };
        if let Some(option) = parts.next() {
            let span = self.text.span(&option);
            let AggregateFunction::GroupConcat { separator } = &mut name else {
                return Err(self.text.error(
                    Code::Misplaced,
                    "only `GROUP_CONCAT` takes a separator",
                    span,
                ));
            };
            let string = self.text.next(&mut option.into_inner().rev())?;
            let text = terminals::string(string.as_str())
                .map_err(|error| self.text.locate(error, span))?;
            *separator = Some(text);
        }
        match (argument.as_rule(), name) {
            (P::Star, AggregateFunction::Count) => {
                Ok(AggregateExpression::CountSolutions { distinct })
            }
            (P::Star, _) => Err(self.text.error(
                Code::Misplaced,
                "only `COUNT` takes `*`",
                self.text.span(&argument),
            )),
            (_, name) => Ok(AggregateExpression::FunctionCall {
                name,
                expr: self.whole_expression(argument)?,
                distinct,
            }),
        }
    }
}
