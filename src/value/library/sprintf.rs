//! `afn:sprintf`, for the directives `%s`, `%d`, `%f` and `%%` of Java's formats. Any other is an error.

use super::numbers::{Tie, round_decimal};
use crate::value::failure::{Evaluated, Failure, OrError};
use crate::value::number::Number;
use crate::value::strings::{append, text};
use crate::value::term::Value;

/// The digits after the point that `%f` has by default.
const DEFAULT_PRECISION: u16 = 6;

/// What stands between `%` and the letter of a directive, such as `08.2`.
struct Layout {
    is_left_aligned: bool,
    is_zero_padded: bool,
    width: u16,
    precision: Option<u16>,
}

pub fn sprintf(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let (format, _) = text(arguments[0].borrowed())?;
    let mut values = arguments[1..].iter();
    let mut result = String::new();
    let mut rest = format.as_ref();
    while let Some((before, directive)) = rest.split_once('%') {
        append(&mut result, before)?;
        let letter = directive
            .find(|mark: char| mark.is_ascii_alphabetic() || mark == '%')
            .or_error()?;
        let layout = Layout::parse(&directive[..letter])?;
        let field = match &directive[letter..=letter] {
            "%" => "%".to_owned(),
            letter => field(letter, values.next().or_error()?, layout.precision)?,
        };
        append(&mut result, &layout.pad(&field))?;
        rest = &directive[letter + 1..];
    }
    append(&mut result, rest)?;
    Ok(Value::string(result))
}

fn field(letter: &str, value: &Value<'_>, precision: Option<u16>) -> Evaluated<String> {
    match (letter, value.number()) {
        ("s", _) => {
            let length = precision.map_or(usize::MAX, usize::from);
            Ok(value.borrowed().into_text()?.chars().take(length).collect())
        }
        ("d", Ok(Number::Integer(integer))) => Ok(integer.to_string()),
        ("f", Ok(number)) => fixed_point(number, precision.unwrap_or(DEFAULT_PRECISION)),
        _ => Err(Failure::Error),
    }
}

/// Java takes a half away from zero.
fn fixed_point(number: &Number, precision: u16) -> Evaluated<String> {
    let sign = if number.to_f64() < 0.0 { "-" } else { "" };
    let digits = round_decimal(&number.to_decimal()?.abs(), precision.into(), Tie::Up)?.to_string();
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    Ok(match usize::from(precision) {
        0 => format!("{sign}{whole}"),
        precision => format!("{sign}{whole}.{fraction:0<precision$}"),
    })
}

impl Layout {
    fn parse(text: &str) -> Evaluated<Self> {
        let (width, precision) = match text.split_once('.') {
            Some((width, precision)) => (width, Some(precision)),
            None => (text, None),
        };
        let digits = width.strip_prefix('-').unwrap_or(width);
        // Rust would read a `+`, which in Java is a flag.
        if text.contains('+') {
            return Err(Failure::Error);
        }
        Ok(Self {
            is_left_aligned: width.starts_with('-'),
            is_zero_padded: width.starts_with('0'),
            width: if digits.is_empty() {
                0
            } else {
                digits.parse().or_error()?
            },
            precision: precision.map(str::parse).transpose().or_error()?,
        })
    }

    fn pad(&self, field: &str) -> String {
        let width = usize::from(self.width);
        match field.strip_prefix('-') {
            _ if self.is_left_aligned => format!("{field:<width$}"),
            _ if !self.is_zero_padded => format!("{field:>width$}"),
            Some(digits) => format!("-{digits:0>width$}", width = width.saturating_sub(1)),
            None => format!("{field:0>width$}"),
        }
    }
}
