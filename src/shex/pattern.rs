//! XPath's regular expressions, in the syntax of the regex crate.

use regex::{Regex, RegexBuilder};

const NAME_START: &str = r":A-Z_a-z\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}";

pub fn compile(pattern: &str, flags: &str) -> Result<Regex, String> {
    if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
        return Err(format!("`{flag}` is not a flag"));
    }
    let text = if flags.contains('q') { regex::escape(pattern) } else { translate(pattern, flags) };
    let built = RegexBuilder::new(&text).case_insensitive(flags.contains('i')).multi_line(flags.contains('m')).build();
    built.map_err(|cause| cause.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned())
}

fn translate(pattern: &str, flags: &str) -> String {
    let (mut text, mut classes) = (String::new(), 0_usize);
    let mut chars = pattern.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\\' => match chars.next() {
                Some(class @ ('s' | 'S' | 'w' | 'W' | 'i' | 'I' | 'c' | 'C')) => {
                    let (members, is_complement) = match class.to_ascii_lowercase() {
                        's' => (r" \t\n\r".to_owned(), false),
                        'w' => (r"\p{P}\p{Z}\p{C}".to_owned(), true),
                        'i' => (NAME_START.to_owned(), false),
                        _ => (format!("{NAME_START}{NAME_REST}"), false),
                    };
                    text += &format!("[{}{members}]", if class.is_uppercase() != is_complement { "^" } else { "" });
                }
                other => text.extend(std::iter::once('\\').chain(other)),
            },
            ' ' | '\t' | '\n' | '\r' if classes == 0 && flags.contains('x') => (),
            '.' if classes == 0 => text += if flags.contains('s') { "(?s:.)" } else { r"[^\n\r]" },
            // XPath subtracts with `-[`; a class of our own around each keeps a leading `^` to its left side.
            '-' if classes > 0 && chars.peek() == Some(&'[') => text += "]--[",
            '[' => {
                classes += 1;
                text += "[[";
            }
            ']' if classes > 0 => {
                classes -= 1;
                text += "]]";
            }
            '&' | '~' if classes > 0 => text.extend(['\\', c]),
            _ => text.push(c),
        }
    }
    text
}
