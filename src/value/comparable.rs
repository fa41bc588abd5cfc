//! One spelling for each value, by which the results of two stores can be compared.

use super::typed::is_numeric_datatype;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Term};
use oxsdatatypes::{DateTime, TimezoneOffset};

/// Stores round a quotient in different places, so a fraction is compared on so many digits after its first.
const DIGITS: usize = 11;

/// A literal that is the same for all that have this value. Numbers lose their datatype.
pub fn comparable(literal: Literal) -> Literal {
    let text = literal.value();
    if is_numeric_datatype(literal.datatype().as_str())
        && let Some(number) = comparable_number(text)
    {
        return Literal::new_typed_literal(number, xsd::DOUBLE);
    }
    let is_date_time = [xsd::DATE_TIME, xsd::DATE_TIME_STAMP].contains(&literal.datatype());
    if is_date_time && let Ok(moment) = text.parse::<DateTime>() {
        let in_utc = moment
            .timezone_offset()
            .and_then(|_| moment.adjust(Some(TimezoneOffset::UTC)));
        return in_utc.unwrap_or(moment).into();
    }
    match Term::from(spareval::ExpressionTerm::from(Term::from(literal.clone()))) {
        Term::Literal(canonical) => canonical,
        _ => literal,
    }
}

/// A whole number keeps all its digits.
fn comparable_number(text: &str) -> Option<String> {
    if let Ok(whole) = text.parse::<i128>() {
        return Some(whole.to_string());
    }
    let number: f64 = text.parse().ok()?;
    let rounded: f64 = format!("{number:.DIGITS$e}").parse().ok()?;
    let kept = if number.fract() == 0.0 {
        number
    } else {
        rounded
    };
    // The sum turns a negative zero into a plain one.
    Some((kept + 0.0).to_string())
}
