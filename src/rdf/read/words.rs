//! Turtle's terminals that have no quotes or brackets: names, numbers, keywords and language tags.
//!
//! Only their lengths matter here. The parser checks them, so any character beyond ASCII counts as a letter.

const KEYWORDS: [&str; 7] = ["a", "true", "false", "prefix", "base", "version", "graph"];

/// Whether a text is a row of terminals with nothing between them.
pub fn is_terminals(mut text: &[u8]) -> bool {
    while let Some(length) = terminal(text) {
        text = &text[length..];
    }
    text.is_empty()
}

/// The length of the terminal that a text starts with, if it does.
pub fn terminal(text: &[u8]) -> Option<usize> {
    match text {
        [] => None,
        [b'0'..=b'9' | b'+' | b'-', ..] | [b'.', b'0'..=b'9', ..] => number(text),
        [b'.' | b'~', ..] => Some(1),
        [b'^', b'^', ..] => Some(2),
        [b'@', rest @ ..] => Some(1 + language_tag(rest)?),
        [b'_', b':', rest @ ..] => Some(2 + name(rest, is_name_character)),
        _ => prefixed_name_or_keyword(text),
    }
}

fn run(text: &[u8], is_part: impl Fn(&u8) -> bool) -> usize {
    text.iter().take_while(|byte| is_part(byte)).count()
}

fn number(text: &[u8]) -> Option<usize> {
    let sign = usize::from(matches!(text, [b'+' | b'-', ..]));
    let mut length = sign + run(&text[sign..], u8::is_ascii_digit);
    if let [b'.', rest @ ..] = &text[length..] {
        let fraction = run(rest, u8::is_ascii_digit);
        if fraction > 0 || exponent(rest) > 0 {
            length += 1 + fraction;
        }
    }
    (length > sign).then(|| length + exponent(&text[length..]))
}

fn exponent(text: &[u8]) -> usize {
    let mark = match text {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2,
        [b'e' | b'E', b'0'..=b'9', ..] => 1,
        _ => return 0,
    };
    mark + run(&text[mark..], u8::is_ascii_digit)
}

/// A tag without its `@`. `@prefix` and its like have the same form.
fn language_tag(text: &[u8]) -> Option<usize> {
    let mut length = run(text, u8::is_ascii_alphabetic);
    if length == 0 {
        return None;
    }
    while matches!(&text[length..], [b'-', next, ..] if next.is_ascii_alphanumeric()) {
        length += 1 + run(&text[length + 1..], u8::is_ascii_alphanumeric);
    }
    if let [b'-', b'-', direction @ ..] = &text[length..] {
        length += 2 + run(direction, u8::is_ascii_alphabetic);
    }
    Some(length)
}

fn prefixed_name_or_keyword(text: &[u8]) -> Option<usize> {
    let prefix = name(text, is_name_character);
    match &text[prefix..] {
        [b':', b'.' | b'-', ..] => Some(prefix + 1),
        [b':', local @ ..] => Some(
            prefix
                + 1
                + name(local, |byte| {
                    is_name_character(byte) || b":%".contains(&byte)
                }),
        ),
        _ => KEYWORDS
            .iter()
            .any(|keyword| text[..prefix].eq_ignore_ascii_case(keyword.as_bytes()))
            .then_some(prefix),
    }
}

fn is_name_character(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | 0x80..)
}

/// The length of a name. It may hold dots and escapes, but ends in a dot only if that is escaped.
fn name(text: &[u8], is_part: impl Fn(u8) -> bool) -> usize {
    let mut position = 0;
    let mut length = 0;
    loop {
        match text[position..] {
            [b'.', ..] => {
                position += 1;
                continue;
            }
            [b'\\', _, ..] => position += 2,
            [byte, ..] if is_part(byte) => position += 1,
            _ => return length,
        }
        length = position;
    }
}
