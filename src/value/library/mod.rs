//! The functions of XPath and Jena for which standard SPARQL has no form.

mod dates;
mod numbers;
mod picture;
mod sprintf;
mod texts;

use super::cast::is_cast;
use super::failure::Evaluated;
use super::term::Value;
use crate::algebra::{Expression, Library, standard_form};
use numbers::{Tie, on_double};
use oxigraph::model::NamedNode;

/// The code of a function. It gets as many arguments as [`native`] was told.
pub type Native = fn(&[Value<'_>]) -> Evaluated<Value<'static>>;

/// No function with a fixed number of arguments has more.
const MOST_ARGUMENTS: usize = 4;

/// Whether we have a function of this name, for any number of arguments.
pub fn is_known_function(name: &NamedNode) -> bool {
    (0..=MOST_ARGUMENTS).any(|arity| is_known_call(name, arity))
}

pub fn is_known_call(name: &NamedNode, arity: usize) -> bool {
    let error = Expression::Coalesce(Vec::new());
    is_cast(name) && arity == 1
        || native(name, arity).is_some()
        || standard_form(name, &vec![error.clone(); arity], &error).is_some()
}

pub fn native(function: &NamedNode, arity: usize) -> Option<Native> {
    match Library::of(function)? {
        (Library::XPath, name) => xpath(name, arity),
        (Library::Math, name) => math(name, arity),
        (Library::Jena, "sqrt") => math("sqrt", arity),
        (Library::Jena, "sprintf") if arity > 0 => Some(sprintf::sprintf),
        (Library::Own, "split-count") if arity == 2 => Some(texts::split_count),
        (Library::Own, "split-part") if arity == 3 => Some(texts::split_part),
        _ => None,
    }
}

fn xpath(name: &str, arity: usize) -> Option<Native> {
    Some(match (name, arity) {
        ("number", 1) => numbers::number,
        ("round", 2) => |arguments| numbers::round(arguments, Tie::Up),
        ("round-half-to-even", 1 | 2) => |arguments| numbers::round(arguments, Tie::ToEven),
        ("format-number", 2) => picture::format_number,

        ("translate", 3) => texts::translate,
        ("normalize-unicode", 1 | 2) => texts::normalize_unicode,
        ("iri-to-uri", 1) => texts::iri_to_uri,
        ("escape-html-uri", 1) => texts::escape_html_uri,
        ("resolve-uri", 2) => texts::resolve_uri,

        ("dateTime", 2) => dates::date_time,
        (
            "adjust-dateTime-to-timezone" | "adjust-date-to-timezone" | "adjust-time-to-timezone",
            1 | 2,
        ) => dates::adjust,
        ("years-from-duration", 1) => |arguments| Ok(dates::duration(arguments)?.years().into()),
        ("months-from-duration", 1) => |arguments| Ok(dates::duration(arguments)?.months().into()),
        ("days-from-duration", 1) => |arguments| Ok(dates::duration(arguments)?.days().into()),
        ("hours-from-duration", 1) => |arguments| Ok(dates::duration(arguments)?.hours().into()),
        ("minutes-from-duration", 1) => {
            |arguments| Ok(dates::duration(arguments)?.minutes().into())
        }
        ("seconds-from-duration", 1) => dates::seconds_from_duration,
        _ => return None,
    })
}

fn math(name: &str, arity: usize) -> Option<Native> {
    Some(match (name, arity) {
        ("sqrt", 1) => |arguments| on_double(arguments, f64::sqrt),
        ("exp", 1) => |arguments| on_double(arguments, f64::exp),
        ("exp10", 1) => |arguments| on_double(arguments, |exponent| 10_f64.powf(exponent)),
        ("log", 1) => |arguments| on_double(arguments, f64::ln),
        ("log10", 1) => |arguments| on_double(arguments, f64::log10),
        ("sin", 1) => |arguments| on_double(arguments, f64::sin),
        ("cos", 1) => |arguments| on_double(arguments, f64::cos),
        ("tan", 1) => |arguments| on_double(arguments, f64::tan),
        ("asin", 1) => |arguments| on_double(arguments, f64::asin),
        ("acos", 1) => |arguments| on_double(arguments, f64::acos),
        ("atan", 1) => |arguments| on_double(arguments, f64::atan),
        ("atan2", 2) => |arguments| numbers::on_doubles(arguments, f64::atan2),
        ("pow", 2) => |arguments| numbers::on_doubles(arguments, f64::powf),
        _ => return None,
    })
}
