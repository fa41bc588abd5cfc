//! The sets of characters that XPath has a name for.

use crate::text::{NAME_REST, NAME_START};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use std::fmt::Write;

pub fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}

/// A class in the syntax of the regex crate.
pub fn parse(text: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(text).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(bytes) => str::from_utf8(&bytes.0)
            .ok()?
            .chars()
            .next()
            .map(|c| range(c, c)),
        _ => None,
    }
}

/// The class of an escape such as `\d`, by its letter in lower case.
pub fn of_letter(letter: char) -> Option<ClassUnicode> {
    match letter {
        'd' => parse(r"\p{Nd}"),
        's' => parse(r"[ \t\n\r]"),
        // XPath leaves out `_`, as punctuation. No store does, and no user expects it.
        'w' => parse(r"[_[^\p{P}\p{Z}\p{C}]]"),
        'i' => Some(with_colon(&NAME_START)),
        'c' => Some(with_colon(&[&NAME_START[..], &NAME_REST].concat())),
        _ => None,
    }
}

/// The class of some ranges and the colon, which XML allows in names.
fn with_colon(ranges: &[(char, char)]) -> ClassUnicode {
    let ranges = ranges.iter().chain(&[(':', ':')]);
    ClassUnicode::new(ranges.map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

/// The class of `\p{name}`: a category, or a block if it starts with `Is`.
pub fn of_property(name: &str) -> Option<ClassUnicode> {
    name.strip_prefix("Is")
        .and_then(block)
        .or_else(|| parse(&format!(r"\p{{{name}}}")))
}

fn block(name: &str) -> Option<ClassUnicode> {
    /// Every block starts at a multiple of this.
    const ALIGNMENT: usize = 16;
    // Unicode has renamed these since XML Schema 1.0.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => "PrivateUseArea",
        _ => name,
    };
    let mut blocks = ('\0'..=char::MAX)
        .step_by(ALIGNMENT)
        .filter_map(unicode_blocks::find_unicode_block);
    let block = blocks.find(|block| block.name().chars().filter(|&c| c != ' ').eq(name.chars()))?;
    Some(range(
        char::from_u32(block.start())?,
        char::from_u32(block.end())?,
    ))
}

/// Writes a class as the list of its ranges, so that no flag or syntax of the engine has a say in it.
pub fn write(class: &ClassUnicode, text: &mut String) {
    if class.ranges().is_empty() {
        return text.push_str(r"[^\x{0}-\x{10FFFF}]");
    }
    text.push('[');
    for range in class.ranges() {
        _ = write!(
            text,
            r"\x{{{:X}}}-\x{{{:X}}}",
            u32::from(range.start()),
            u32::from(range.end())
        );
    }
    text.push(']');
}
