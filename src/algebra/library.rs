//! The functions of XPath and Jena that rules call by IRI, as far as standard SPARQL can say them.
//!
//! Both the local engines and exported queries use these forms, so they cannot disagree.

use super::{Expression, Function};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNode, NamedNodeRef};

/// The number of parts into which a separator splits a text. It serves `apf:strSplit`, and no store has it.
pub const SPLIT_COUNT: NamedNodeRef<'static> =
    NamedNodeRef::new_unchecked("urn:sparule:function:split-count");
/// The part at a position, counted from 0.
pub const SPLIT_PART: NamedNodeRef<'static> =
    NamedNodeRef::new_unchecked("urn:sparule:function:split-part");

/// Jena cuts an IRI before the longest end that is a name.
const NAMESPACE_AND_NAME: &str = r"^(.+?)([\p{L}_][\p{L}\p{N}_.\-]*)?$";

/// A namespace of functions.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Library {
    /// `fn:`
    XPath,
    /// `math:`
    Math,
    /// `afn:`
    Jena,
    /// The casts.
    Xsd,
    Own,
}

impl Library {
    /// The library of a function, and its name there.
    pub fn of(function: &NamedNode) -> Option<(Self, &str)> {
        const NAMESPACES: [(&str, Library); 6] = [
            ("http://www.w3.org/2005/xpath-functions#", Library::XPath),
            (
                "http://www.w3.org/2005/xpath-functions/math#",
                Library::Math,
            ),
            ("http://jena.apache.org/ARQ/function#", Library::Jena),
            ("http://jena.hpl.hp.com/ARQ/function#", Library::Jena),
            ("http://www.w3.org/2001/XMLSchema#", Library::Xsd),
            ("urn:sparule:function:", Library::Own),
        ];
        NAMESPACES.into_iter().find_map(|(namespace, library)| {
            Some((library, function.as_str().strip_prefix(namespace)?))
        })
    }
}

/// A call in standard SPARQL, which may repeat an argument. `error` must be an expression without a value.
pub fn standard_form(
    function: &NamedNode,
    arguments: &[Expression],
    error: &Expression,
) -> Option<Expression> {
    if arguments.is_empty()
        && let Some(form) = time_function(function, call(Function::Now, &[]))
    {
        return Some(form);
    }
    match Library::of(function)? {
        (Library::XPath, name) => match same_as_built_in(name, arguments.len()) {
            Some(built_in) => Some(call(built_in, arguments)),
            None => xpath(name, arguments),
        },
        (Library::Jena, name) => jena(name, arguments, error),
        (Library::Math, "pi") if arguments.is_empty() => Some(double(std::f64::consts::PI)),
        _ => None,
    }
}

/// What a call that reads the clock gives at a certain time. `None` for any other expression.
pub(super) fn reading_of_clock(expression: &Expression, now: &Literal) -> Option<Expression> {
    match expression {
        Expression::FunctionCall(Function::Now, _) => Some(now.clone().into()),
        Expression::FunctionCall(Function::Custom(name), arguments) if arguments.is_empty() => {
            time_function(name, now.clone().into())
        }
        _ => None,
    }
}

fn time_function(function: &NamedNode, now: Expression) -> Option<Expression> {
    match Library::of(function)? {
        (Library::XPath, "current-dateTime") | (Library::Jena, "now") => Some(now),
        (Library::XPath, "current-date") => Some(cast(xsd::DATE, &now)),
        (Library::XPath, "current-time") => Some(cast(xsd::TIME, &now)),
        _ => None,
    }
}

/// SPARQL defines these of its functions by those of XPath.
fn same_as_built_in(name: &str, arity: usize) -> Option<Function> {
    Some(match (name, arity) {
        ("abs", 1) => Function::Abs,
        ("ceiling", 1) => Function::Ceil,
        ("floor", 1) => Function::Floor,
        ("round", 1) => Function::Round,
        ("upper-case", 1) => Function::UCase,
        ("lower-case", 1) => Function::LCase,
        ("string-length", 1) => Function::StrLen,
        ("encode-for-uri", 1) => Function::EncodeForUri,
        ("contains", 2) => Function::Contains,
        ("starts-with", 2) => Function::StrStarts,
        ("ends-with", 2) => Function::StrEnds,
        ("substring-before", 2) => Function::StrBefore,
        ("substring-after", 2) => Function::StrAfter,
        ("substring", 2 | 3) => Function::SubStr,
        ("matches", 2 | 3) => Function::Regex,
        ("replace", 3 | 4) => Function::Replace,
        ("year-from-dateTime" | "year-from-date", 1) => Function::Year,
        ("month-from-dateTime" | "month-from-date", 1) => Function::Month,
        ("day-from-dateTime" | "day-from-date", 1) => Function::Day,
        ("hours-from-dateTime" | "hours-from-time", 1) => Function::Hours,
        ("minutes-from-dateTime" | "minutes-from-time", 1) => Function::Minutes,
        ("seconds-from-dateTime" | "seconds-from-time", 1) => Function::Seconds,
        ("timezone-from-dateTime" | "timezone-from-date" | "timezone-from-time", 1) => {
            Function::Timezone
        }
        _ => return None,
    })
}

fn xpath(name: &str, arguments: &[Expression]) -> Option<Expression> {
    Some(match (name, arguments) {
        ("true", []) => Literal::from(true).into(),
        ("false", []) => Literal::from(false).into(),
        ("not", [test]) => Expression::Not(boxed(test)),
        ("boolean", [test]) => Expression::Not(Box::new(Expression::Not(boxed(test)))),
        ("string", [value]) => cast(xsd::STRING, value),
        ("concat", parts) => {
            let texts: Vec<_> = parts.iter().map(|part| cast(xsd::STRING, part)).collect();
            call(Function::Concat, &texts)
        }
        ("normalize-space", [text]) => {
            let trimmed = replace(text.clone(), r"^[ \t\r\n]+|[ \t\r\n]+$", "");
            replace(trimmed, r"[ \t\r\n]+", " ")
        }
        ("codepoint-equal", [left, right]) => {
            Expression::Equal(Box::new(text_of(left)), Box::new(text_of(right)))
        }
        ("compare", [left, right]) => {
            let left = text_of(left);
            let right = text_of(right);
            let unless_less = if_less(&right, &left, integer(1), integer(0));
            if_less(&left, &right, integer(-1), unless_less)
        }
        ("implicit-timezone", []) => {
            Literal::new_typed_literal("PT0S", xsd::DAY_TIME_DURATION).into()
        }
        _ => return None,
    })
}

fn jena(name: &str, arguments: &[Expression], error: &Expression) -> Option<Expression> {
    Some(match (name, arguments) {
        ("localname" | "namespace", [iri]) => {
            let group = if name == "namespace" { "$1" } else { "$2" };
            let is_iri = call(Function::IsIri, arguments);
            let part = replace(text_of(iri), NAMESPACE_AND_NAME, group);
            Expression::If(Box::new(is_iri), Box::new(part), boxed(error))
        }
        // As in Java, positions count from 0, and the second is the one after the last character.
        ("substr" | "substring", [text, start, end @ ..]) if end.len() <= 1 => {
            let mut operands = vec![
                text.clone(),
                Expression::Add(boxed(start), Box::new(integer(1))),
            ];
            operands.extend(
                end.iter()
                    .map(|end| Expression::Subtract(boxed(end), boxed(start))),
            );
            call(Function::SubStr, &operands)
        }
        ("strjoin", [separator, parts @ ..]) => {
            let with_separators = parts
                .iter()
                .flat_map(|part| [text_of(separator), text_of(part)]);
            call(Function::Concat, &Vec::from_iter(with_separators.skip(1)))
        }
        ("min", [left, right]) => if_less(right, left, right.clone(), left.clone()),
        ("max", [left, right]) => if_less(left, right, right.clone(), left.clone()),
        ("sha1sum", [value]) => call(Function::Sha1, &[text_of(value)]),
        ("pi", []) => double(std::f64::consts::PI),
        ("e", []) => double(std::f64::consts::E),
        _ => return None,
    })
}

fn call(function: Function, arguments: &[Expression]) -> Expression {
    Expression::FunctionCall(function, arguments.to_vec())
}

fn boxed(expression: &Expression) -> Box<Expression> {
    Box::new(expression.clone())
}

fn cast(datatype: NamedNodeRef<'_>, value: &Expression) -> Expression {
    call(
        Function::Custom(datatype.into_owned()),
        std::slice::from_ref(value),
    )
}

fn text_of(value: &Expression) -> Expression {
    call(Function::Str, std::slice::from_ref(value))
}

fn replace(text: Expression, pattern: &str, replacement: &str) -> Expression {
    call(
        Function::Replace,
        &[
            text,
            Literal::from(pattern).into(),
            Literal::from(replacement).into(),
        ],
    )
}

fn if_less(
    left: &Expression,
    right: &Expression,
    then: Expression,
    otherwise: Expression,
) -> Expression {
    let is_less = Expression::Less(boxed(left), boxed(right));
    Expression::If(Box::new(is_less), Box::new(then), Box::new(otherwise))
}

fn integer(value: i64) -> Expression {
    Literal::from(value).into()
}

fn double(value: f64) -> Expression {
    Literal::from(value).into()
}
