//! Where the expressions of SRL differ from those of SPARQL.

use super::{Reader, hints};
use crate::algebra::{Expression, Operator};
use crate::diagnostic::{Setting, help, quoted};
use crate::frontend::syntax::{ExpressionReader, Pair, Step, TextReader, unknown_function};

impl<'a> ExpressionReader<'a> for Reader<'a> {
    fn text(&mut self) -> &mut TextReader<'a> {
        &mut self.text
    }

    /// It is reported, and a stand-in lets reading go on.
    fn sparql_expression(&mut self, pair: Pair<'_>) -> Step<Expression> {
        let first = self.text.next(&mut pair.into_inner())?;
        let error = self
            .text
            .locate(hints::sparql_expression(&first), self.text.span(&first));
        self.text.report.push(error);
        Ok(Expression::Coalesce(Vec::new()))
    }

    fn built_in(&mut self, name: &Pair<'_>) -> Step<&'static Operator> {
        let operator =
            Operator::with_name(name.as_str()).ok_or_else(|| unknown_function(name.as_str()))?;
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
            self.older_draft(name, &quoted(operator.symbol), today, None);
        }
        Ok(operator)
    }
}
