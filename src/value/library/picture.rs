//! `fn:format-number`, with the default decimal format and without an exponent.

use super::numbers::{Tie, round_decimal};
use crate::value::decimal::Decimal;
use crate::value::failure::{Evaluated, Failure, OrError};
use crate::value::strings::text;
use crate::value::term::Value;

/// One half of a picture string, such as `$#,##0.00`.
struct Picture<'a> {
    prefix: &'a str,
    /// The signs before the point.
    whole: &'a str,
    /// The signs after the point.
    fraction: &'a str,
    suffix: &'a str,
}

pub fn format_number(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let number = arguments[0].number()?;
    let (pictures, _) = text(arguments[1].borrowed())?;
    let (positive, negative) = match pictures.split_once(';') {
        Some((positive, negative)) => (Picture::parse(positive)?, Some(Picture::parse(negative)?)),
        None => (Picture::parse(&pictures)?, None),
    };
    let double = number.to_f64();
    if double.is_nan() {
        return Ok(Value::string("NaN".to_owned()));
    }
    let (sign, picture) = match (double.is_sign_negative(), negative) {
        (false, _) => ("", positive),
        (true, None) => ("-", positive),
        (true, Some(negative)) => ("", negative),
    };
    let digits = if number.exact().is_none() && double.is_infinite() {
        "Infinity".to_owned()
    } else {
        picture.digits(&number.to_decimal()?.abs())?
    };
    Ok(Value::string(format!(
        "{sign}{}{digits}{}",
        picture.prefix, picture.suffix
    )))
}

impl<'a> Picture<'a> {
    fn parse(text: &'a str) -> Evaluated<Self> {
        let is_active = |sign: char| is_digit_sign(sign) || sign == '.' || sign == ',';
        let start = text.find(is_active).or_error()?;
        let end = text.rfind(is_active).or_error()? + 1;
        let active = &text[start..end];
        let (whole, fraction) = active.split_once('.').unwrap_or((active, ""));
        let is_valid = active.chars().all(is_active)
            && active.contains(is_digit_sign)
            && !text.contains(';')
            && !fraction.contains('.')
            && !(whole.ends_with(',') || fraction.starts_with(',') || active.contains(",,"))
            && !whole.trim_start_matches(['#', ',']).contains('#')
            && !fraction.trim_end_matches(['#', ',']).contains('#')
            && text.matches(['%', '‰']).count() <= 1;
        if !is_valid {
            return Err(Failure::Error);
        }
        Ok(Self {
            prefix: &text[..start],
            whole,
            fraction,
            suffix: &text[end..],
        })
    }

    fn digits(&self, value: &Decimal) -> Evaluated<String> {
        let has = |sign| self.prefix.contains(sign) || self.suffix.contains(sign);
        let factor = match (has('%'), has('‰')) {
            (true, _) => "100",
            (_, true) => "1000",
            _ => "1",
        };
        let most_places = self.fraction.matches(is_digit_sign).count();
        let scaled = value.multiply(&Decimal::parse(factor)?)?;
        let rounded = round_decimal(&scaled, most_places as i64, Tie::ToEven)?.to_string();
        let (whole, fraction) = rounded.split_once('.').unwrap_or((&rounded, ""));

        let mut least_whole = mandatory_digits(self.whole);
        let mut least_places = mandatory_digits(self.fraction);
        // Zero must be written with some digit.
        match (least_whole + least_places, most_places) {
            (0, 0) => least_whole = 1,
            (0, _) => least_places = 1,
            _ => (),
        }
        let whole = format!("{:0>least_whole$}", whole.trim_start_matches('0'));
        let fraction = format!("{:0<least_places$}", fraction.trim_end_matches('0'));

        let whole_positions = repeated_if_regular(
            separator_positions(self.whole.chars().rev()),
            self.whole,
            whole.len(),
        );
        let mut result: String = grouped(whole.chars().rev(), &whole_positions)
            .into_iter()
            .rev()
            .collect();
        if !fraction.is_empty() {
            result.push('.');
            result.extend(grouped(
                fraction.chars(),
                &separator_positions(self.fraction.chars()),
            ));
        }
        Ok(result)
    }
}

fn is_digit_sign(sign: char) -> bool {
    sign == '#' || sign.is_ascii_digit()
}

fn mandatory_digits(signs: &str) -> usize {
    signs.bytes().filter(u8::is_ascii_digit).count()
}

/// For each separator among some signs that start at the point, the digits between it and the point.
fn separator_positions(signs: impl Iterator<Item = char>) -> Vec<usize> {
    let separators = signs.enumerate().filter(|(_, sign)| *sign == ',');
    separators
        .enumerate()
        .map(|(earlier, (position, _))| position - earlier)
        .collect()
}

/// Separators at equal distances go on as far as the number does.
fn repeated_if_regular(positions: Vec<usize>, signs: &str, length: usize) -> Vec<usize> {
    let Some(&size) = positions.first() else {
        return positions;
    };
    let is_regular = positions
        .iter()
        .zip(1..)
        .all(|(&position, factor)| position == size * factor)
        && signs.matches(is_digit_sign).count() <= size * (positions.len() + 1);
    if is_regular {
        (size..length).step_by(size).collect()
    } else {
        positions
    }
}

/// Puts separators among some digits that start at the point.
fn grouped(digits: impl Iterator<Item = char>, positions: &[usize]) -> Vec<char> {
    let mut signs = Vec::new();
    for (position, digit) in digits.enumerate() {
        if positions.binary_search(&position).is_ok() {
            signs.push(',');
        }
        signs.push(digit);
    }
    signs
}
