//! Tells some kinds of store by what they make of a few constants, since a proxy may hide a server's name.

use super::patterns::number;
use super::session::Session;
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, call, count_by, if_else, same_term, truth,
};
use crate::dialect::Target;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Variable};
use oxigraph::sparql::QuerySolution;

/// `3 / 2`, which is 1 on Virtuoso.
const QUOTIENT: &str = "quotient";
/// `isNumeric(true)`, which is 1 there too.
const IS_NUMBER: &str = "isNumber";
/// The count of the empty pattern's one solution, which is 0 on RDF4J.
const UNITS: &str = "units";
/// How many terms `"a"` and `"a"^^xsd:string` are. Blazegraph and Virtuoso have 2, as RDF 1.0 did.
const STRINGS: &str = "strings";

/// Adds the signs to each solution.
pub fn with_signs(pattern: GraphPattern) -> GraphPattern {
    let [quotient, is_number, units, strings] =
        [QUOTIENT, IS_NUMBER, UNITS, STRINGS].map(Variable::new_unchecked);
    let text = Expression::from(Literal::from("a"));
    let typed = call(
        Function::StrDt,
        [text.clone(), xsd::STRING.into_owned().into()],
    );
    pattern
        .join(count_by(GraphPattern::default(), Vec::new(), &units))
        .extend(
            quotient,
            Expression::Divide(integer(3).into(), integer(2).into()),
        )
        .extend(is_number, call(Function::IsNumeric, [truth(true)]))
        .extend(
            strings,
            if_else(same_term(typed, text), integer(1), integer(2)),
        )
}

fn integer(value: i64) -> Expression {
    Literal::from(value).into()
}

/// The kind of store that gave this answer to a query [`with_signs`].
pub fn recognise(session: &Session<'_>, solutions: &[QuerySolution]) -> Target {
    let sign = |name| number(solutions.first()?, name);
    if session.is_virtuoso() || sign(QUOTIENT) == Some(1) && sign(IS_NUMBER) == Some(1) {
        Target::Virtuoso
    } else if sign(UNITS) == Some(0) {
        Target::Rdf4j
    } else if sign(STRINGS) == Some(2) {
        Target::Blazegraph
    } else {
        Target::Standard
    }
}
