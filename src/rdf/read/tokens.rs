//! Just enough of Turtle's tokens to see where a statement ends, also when it is broken.

use super::words::{is_terminals, terminal};
use std::ops::Range;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Token {
    Dot,
    OpenBrace,
    CloseBrace,
    /// `;`, `,`, `[` or `(`: more of the statement is to come.
    Continuation,
    /// An IRI or a string without its end, up to where it most likely should have ended.
    Unclosed,
    /// A long string whose end is not in this text.
    UnclosedSoFar,
    Other,
}

/// The tokens of a text of whole lines.
pub fn tokens(text: &[u8]) -> impl Iterator<Item = (Token, Range<usize>)> {
    Tokens {
        text,
        position: 0,
        terminals_end: 0,
        open_lists: 0,
    }
}

struct Tokens<'a> {
    text: &'a [u8],
    position: usize,
    /// The end of the last word that was found to consist of Turtle's terminals.
    terminals_end: usize,
    /// The `(` of this statement that are not closed yet.
    open_lists: usize,
}

impl Iterator for Tokens<'_> {
    type Item = (Token, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.position + space(&self.text[self.position..]);
        let (token, length) = self.token_at(start)?;
        self.position = start + length;
        match self.text[start..self.position] {
            [b'('] => self.open_lists += 1,
            [b')'] => self.open_lists = self.open_lists.saturating_sub(1),
            [b'.'] => self.open_lists = 0,
            _ => (),
        }
        Some((token, start..self.position))
    }
}

impl Tokens<'_> {
    fn token_at(&mut self, start: usize) -> Option<(Token, usize)> {
        let text = &self.text[start..];
        Some(match text {
            [] => return None,
            [b'<', b'<', ..] | [b'{', b'|', ..] | [b'|', b'}', ..] => (Token::Other, 2),
            // Two verbs of N3.
            [b'<', b'-' | b'=', next, ..] if next.is_ascii_whitespace() => (Token::Other, 2),
            [b'<', ..] => iri(text),
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => {
                long_string(text, self.open_lists > 0)
            }
            [b'"' | b'\'', ..] => string(text),
            [b'.', b'0'..=b'9', ..] => (Token::Other, self.word_at(start)),
            [b'.', ..] => (Token::Dot, 1),
            [b'{', ..] => (Token::OpenBrace, 1),
            [b'}', ..] => (Token::CloseBrace, 1),
            [b';' | b',' | b'[' | b'(', ..] => (Token::Continuation, 1),
            _ => (Token::Other, self.word_at(start).max(1)),
        })
    }

    /// Turtle needs no space in `1.@prefix` or `true.:g`, so a word is cut into its terminals. One that has
    /// anything else, such as `1.0.beta`, stays whole: its dot must not end a statement that then passes for good.
    fn word_at(&mut self, start: usize) -> usize {
        if start >= self.terminals_end {
            let length = word(&self.text[start..]);
            if !is_terminals(&self.text[start..start + length]) {
                return length;
            }
            self.terminals_end = start + length;
        }
        terminal(&self.text[start..self.terminals_end]).unwrap_or(0)
    }
}

pub fn first_unclosed(text: &[u8]) -> Option<usize> {
    tokens(text)
        .find(|(token, _)| matches!(token, Token::Unclosed | Token::UnclosedSoFar))
        .map(|(_, at)| at.start)
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

fn first_line(text: &[u8]) -> &[u8] {
    &text[..memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len())]
}

/// The length of the white space and comments at the start.
fn space(text: &[u8]) -> usize {
    let mut rest = text.trim_ascii_start();
    while rest.starts_with(b"#") {
        rest = rest[first_line(rest).len()..].trim_ascii_start();
    }
    text.len() - rest.len()
}

/// The length of the text up to white space or punctuation. It may hold dots, but does not end in one.
fn word(text: &[u8]) -> usize {
    let mut position = 0;
    let mut length = 0;
    while let Some(&byte) = text.get(position) {
        if byte.is_ascii_whitespace() || b"<>\"'#;,[](){}|".contains(&byte) {
            break;
        }
        position = text.len().min(position + if byte == b'\\' { 2 } else { 1 });
        if byte != b'.' {
            length = position;
        }
    }
    length
}

/// A doubtful IRI may hold a space or a quote. With a space and then another term, it has lost its end.
fn iri(text: &[u8]) -> (Token, usize) {
    let mut first_space = None;
    for (position, &byte) in text.iter().enumerate() {
        match byte {
            b'>' => return (Token::Other, position + 1),
            b' ' | b'\t' => {
                first_space.get_or_insert(position);
            }
            b'<' | b'"' if first_space.is_some() => break,
            b'\n' | b'\r' => break,
            _ => (),
        }
    }
    unclosed(&text[..first_space.unwrap_or_else(|| first_line(text).len())])
}

fn string(text: &[u8]) -> (Token, usize) {
    let mut is_escaped = false;
    for (position, &byte) in text
        .iter()
        .enumerate()
        .skip(1)
        .take_while(|&(_, &byte)| !is_line_end(byte))
    {
        if byte == text[0] && !is_escaped {
            return (Token::Other, position + 1);
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    unclosed_string(text)
}

fn long_string(text: &[u8], is_in_list: bool) -> (Token, usize) {
    let quotes = &text[..3];
    let mut position = 3;
    while position < text.len() && !text[position..].starts_with(quotes) {
        position += if text[position] == b'\\' { 2 } else { 1 };
    }
    let Some(after) = text.get(position + quotes.len()..) else {
        return (Token::UnclosedSoFar, unclosed_string(text).1);
    };
    // Quotes that are followed by text open another string, except in a list, where that is the next member.
    match after.trim_ascii_start().first().filter(|_| !is_in_list) {
        Some(next) if !b".;,])}@^>|~{#\"'<:_".contains(next) && !after[0].is_ascii_whitespace() => {
            unclosed_string(text)
        }
        _ => (Token::Other, position + quotes.len()),
    }
}

/// It is taken to end at a dot that stands alone, or else with its line.
fn unclosed_string(text: &[u8]) -> (Token, usize) {
    let line = first_line(text);
    unclosed(&line[..memchr::memmem::find(line, b" . ").unwrap_or(line.len())])
}

/// Leaves the punctuation at the end of `text` to the statement.
fn unclosed(text: &[u8]) -> (Token, usize) {
    (
        Token::Unclosed,
        text.len()
            - text
                .iter()
                .rev()
                .take_while(|byte| b" \t.;,}".contains(byte))
                .count(),
    )
}
