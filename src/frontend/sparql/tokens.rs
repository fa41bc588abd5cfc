//! Cuts a text into the tokens of SPARQL, whether or not it parses.

use crate::text::Span;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Kind {
    Iri,
    String,
    Variable,
    /// A prefixed name, or the label of a blank node.
    Name,
    /// A keyword, a number or a language tag, or a part of one.
    Word,
    Mark,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    /// Whether it is this keyword or mark.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub fn span(&self) -> Span {
        (self.start..self.start + self.text.len()).into()
    }
}

/// Any text has tokens. White space and comments are none.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let (kind, length) = match first {
            ' ' | '\t' | '\r' | '\n' => (None, 1),
            '#' => (None, rest.find(['\r', '\n']).unwrap_or(rest.len())),
            '"' | '\'' => (Some(Kind::String), string(rest)),
            '<' if let Some(length) = iri(rest) => (Some(Kind::Iri), length),
            '?' | '$' if rest[1..].starts_with(is_letter) => {
                (Some(Kind::Variable), 1 + run(&rest[1..], is_letter))
            }
            _ if first.is_ascii_digit() => (Some(Kind::Word), run(rest, |c| c.is_ascii_digit())),
            _ if let Some(length) = name(rest) => (Some(Kind::Name), length),
            _ if is_letter(first) => (Some(Kind::Word), run(rest, is_letter)),
            _ if rest.starts_with("{|") || rest.starts_with("|}") => (Some(Kind::Mark), 2),
            _ => (Some(Kind::Mark), 1),
        };
        tokens.extend(kind.map(|kind| Token {
            kind,
            text: &rest[..length],
            start,
        }));
        start += length;
    }
    tokens
}

fn is_letter(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii()
}

fn run(text: &str, holds: impl Fn(char) -> bool) -> usize {
    text.find(|c| !holds(c)).unwrap_or(text.len())
}

fn iri(text: &str) -> Option<usize> {
    let end = 1 + text[1..].find(|c| c <= ' ' || "<>\"{}|^`".contains(c))?;
    text[end..].starts_with('>').then_some(end + 1)
}

/// One that is not closed ends with the text.
fn string(text: &str) -> usize {
    let is_long = text.starts_with("\"\"\"") || text.starts_with("\'\'\'");
    let quote = &text.as_bytes()[..if is_long { 3 } else { 1 }];
    let bytes = text.as_bytes();
    let mut end = quote.len();
    while end < bytes.len() && !bytes[end..].starts_with(quote) {
        end += if bytes[end] == b'\\' { 2 } else { 1 };
    }
    (end + quote.len()).min(text.len())
}

fn name(text: &str) -> Option<usize> {
    /// Far above real use, and spares a long chain of words a search from each.
    const LONGEST_PREFIX: usize = 200;
    let start = &text[..text.floor_char_boundary(LONGEST_PREFIX)];
    let prefix = &start[..run(start, |c| is_letter(c) || c == '-' || c == '.')];
    if prefix.starts_with(['-', '.'])
        || prefix.ends_with('.')
        || !text[prefix.len()..].starts_with(':')
    {
        return None;
    }
    let mut end = prefix.len() + 1;
    let mut is_escaped = false;
    for (at, c) in text
        .char_indices()
        .skip_while(|&(at, _)| at <= prefix.len())
    {
        let is_first = at == prefix.len() + 1;
        if is_escaped || is_letter(c) || c == ':' || c == '%' || c == '-' && !is_first {
            end = at + c.len_utf8();
        } else if c != '\\' && (c != '.' || is_first) {
            break;
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    Some(end)
}
