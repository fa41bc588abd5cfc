//! From the text that `terminals.pest` matched to values. The caller adds the place to an error.

use crate::diagnostic::{Code, Diagnostic, quoted};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BaseDirection, Literal, NamedNode, NamedNodeRef};
use std::borrow::Cow;

fn invalid(message: String) -> Diagnostic {
    Diagnostic::new(Code::InvalidTerm, message)
}

/// Decodes `\u` and `\U`, and in a string also `\n` and its like.
pub fn unescape(text: &str, in_string: bool) -> Result<Cow<'_, str>, Diagnostic> {
    let escapes = [
        ('t', "\t"),
        ('b', "\u{8}"),
        ('n', "\n"),
        ('r', "\r"),
        ('f', "\u{C}"),
        ('"', "\""),
        ('\'', "'"),
        ('\\', "\\"),
    ];
    unescape_with(text, |letter| {
        escapes
            .iter()
            .find(|(escape, _)| in_string && *escape == letter)
            .map(|&(_, value)| value)
    })
    .map_err(|error| {
        error.advise(if in_string {
            r"write a backslash as `\\`, and any character as `\U` with its eight digits"
        } else {
            "write a backslash as `%5C`"
        })
    })
}

/// Decodes `\u` and `\U`, and those other escapes for whose letter `other` has a value.
pub fn unescape_with<S: AsRef<str>>(
    text: &str,
    other: impl Fn(char) -> Option<S>,
) -> Result<Cow<'_, str>, Diagnostic> {
    if !text.contains('\\') {
        return Ok(text.into());
    }
    let mut result = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, escape)) = rest.split_once('\\') {
        result.push_str(before);
        let letter = escape.chars().next().unwrap_or(' ');
        let digits = match letter {
            'u' => 4,
            'U' => 8,
            _ => 0,
        };
        match digits {
            0 => result.push_str(
                other(letter)
                    .ok_or_else(|| invalid(format!("`\\{letter}` is not an escape here")))?
                    .as_ref(),
            ),
            _ => result.push(code_point(escape, digits)?),
        }
        rest = &escape[1 + digits..];
    }
    Ok((result + rest).into())
}

fn code_point(escape: &str, digits: usize) -> Result<char, Diagnostic> {
    let hex = escape
        .get(1..=digits)
        .filter(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()));
    let hex = hex.ok_or_else(|| {
        invalid(format!(
            "`\\{}` needs {digits} hexadecimal digits",
            &escape[..1]
        ))
    })?;
    u32::from_str_radix(hex, 16)
        .ok()
        .and_then(char::from_u32)
        .ok_or_else(|| invalid(format!("U+{hex} is not a character")))
}

/// The value of a string in any of the four kinds of quotes.
pub fn string(token: &str) -> Result<String, Diagnostic> {
    let quotes = if token.starts_with("\"\"\"") || token.starts_with("'''") {
        3
    } else {
        1
    };
    Ok(unescape(&token[quotes..token.len() - quotes], true)?.into_owned())
}

/// The datatype that Turtle gives to `text`, if that is a number.
pub fn numeric_datatype(text: &str) -> Option<NamedNodeRef<'static>> {
    let digits = |part: &str| part.bytes().all(|b| b.is_ascii_digit());
    let unsigned = |part: &str| part.len() - usize::from(part.starts_with(['+', '-']));
    let text = &text[text.len() - unsigned(text)..];
    let (mantissa, exponent) = text
        .split_once(['e', 'E'])
        .map_or((text, None), |(m, e)| (m, Some(e)));
    let (whole, fraction) = mantissa
        .split_once('.')
        .map_or((mantissa, None), |(w, f)| (w, Some(f)));
    if !digits(whole) || !fraction.is_none_or(digits) || matches!(mantissa, "" | ".") {
        return None;
    }
    match (fraction, exponent) {
        (_, Some(e)) => {
            (unsigned(e) > 0 && digits(&e[e.len() - unsigned(e)..])).then_some(xsd::DOUBLE)
        }
        (Some(fraction), None) => (!fraction.is_empty()).then_some(xsd::DECIMAL),
        (None, None) => Some(xsd::INTEGER),
    }
}

pub fn number(token: &str) -> Literal {
    Literal::new_typed_literal(token, numeric_datatype(token).unwrap_or(xsd::DOUBLE))
}

/// A string with the tag `token`, such as `@en` or `@ar--rtl`.
pub fn tagged(value: String, token: &str) -> Result<Literal, Diagnostic> {
    match token[1..].split_once("--") {
        None => Literal::new_language_tagged_literal(value, &token[1..]),
        Some((tag, "ltr")) => {
            Literal::new_directional_language_tagged_literal(value, tag, BaseDirection::Ltr)
        }
        Some((tag, "rtl")) => {
            Literal::new_directional_language_tagged_literal(value, tag, BaseDirection::Rtl)
        }
        Some((_, other)) => {
            let error = invalid(format!("{} is not a base direction", quoted(other)));
            return Err(error.advise("write `--ltr` or `--rtl`, in lower case"));
        }
    }
    .map_err(|cause| invalid(format!("{} is not a language tag: {cause}", quoted(token))))
}

pub fn typed(value: String, datatype: NamedNode) -> Result<Literal, Diagnostic> {
    if datatype == rdf::LANG_STRING || datatype == rdf::DIR_LANG_STRING {
        let error = invalid(format!("a literal of type {datatype} needs a language tag"));
        return Err(error.advise("write the tag in place of the datatype, as in `\"text\"@en`"));
    }
    Ok(Literal::new_typed_literal(value, datatype))
}

/// XML's `NameStartChar` less the colon, which is also `PN_CHARS_U`.
#[rustfmt::skip]
pub const NAME_START: [(char, char); 15] = [
    ('a', 'z'), ('A', 'Z'), ('_', '_'), ('\u{C0}', '\u{D6}'), ('\u{D8}', '\u{F6}'), ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'), ('\u{37F}', '\u{1FFF}'), ('\u{200C}', '\u{200D}'), ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'), ('\u{3001}', '\u{D7FF}'), ('\u{F900}', '\u{FDCF}'), ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];
/// What XML's `NameChar` adds to those, as do `PN_CHARS` and the dot.
pub const NAME_REST: [(char, char); 5] = [
    ('0', '9'),
    ('-', '.'),
    ('\u{B7}', '\u{B7}'),
    ('\u{300}', '\u{36F}'),
    ('\u{203F}', '\u{2040}'),
];

pub fn is_name_start(c: char) -> bool {
    NAME_START
        .iter()
        .any(|&(first, last)| (first..=last).contains(&c))
}

pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || is_name_start(c)
        || NAME_REST
            .iter()
            .any(|&(first, last)| (first..=last).contains(&c))
}

/// `BLANK_NODE_LABEL`, without its `_:`.
pub fn is_blank_node_label(label: &str) -> bool {
    label.starts_with(|c| is_name_start(c) || char::is_ascii_digit(&c))
        && label.chars().all(is_name_char)
        && !label.ends_with('.')
}

/// `PN_PREFIX`, or nothing.
pub fn is_prefix_name(name: &str) -> bool {
    name.is_empty()
        || is_blank_node_label(name) && !name.starts_with(|c: char| c == '_' || c.is_ascii_digit())
}

/// What `LANG_DIR` allows before a direction, which is more than BCP 47 does.
pub fn is_language_tag(tag: &str) -> bool {
    let is_subtag =
        |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    tag.split('-').all(is_subtag)
        && tag
            .bytes()
            .take_while(|&byte| byte != b'-')
            .all(|byte| byte.is_ascii_alphabetic())
}
