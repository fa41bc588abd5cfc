//! The entities and default attributes that a document declares in its `DOCTYPE`.

use super::shared::malformed;
use crate::diagnostic::{Code, Diagnostic, quoted};
use crate::limits;
use hashbrown::HashMap;
use memchr::memmem;
use std::ops::Range;

type Bytes = Vec<u8>;

/// `Ok(None)` if the text ends too early to tell.
type Parsed<T> = Result<Option<T>, Diagnostic>;

#[derive(Default)]
pub struct Declarations {
    /// The replacement text of each entity; `None` if it is in another file.
    pub entities: HashMap<Bytes, Option<Bytes>>,
    /// For an element, the name of each attribute that has a default, and that default in its quotes.
    pub defaults: HashMap<Bytes, Vec<(Bytes, Bytes)>>,
    parameter_entities: HashMap<Bytes, Option<Bytes>>,
    /// The bytes that references to parameter entities have come to.
    expanded: usize,
}

pub struct Prolog {
    /// Empty if there is none.
    pub doctype: Range<usize>,
    pub declarations: Declarations,
}

impl Prolog {
    pub fn parse(text: &[u8]) -> Parsed<Self> {
        const KEYWORD: &[u8] = b"<!DOCTYPE";
        let mut declarations = Declarations::default();
        let Some(rest) = skip_misc(text).filter(|rest| !KEYWORD.starts_with(rest)) else {
            return Ok(None);
        };
        let start = text.len() - rest.len();
        let Some(rest) = rest.strip_prefix(KEYWORD) else {
            return Ok(Some(Self {
                doctype: 0..0,
                declarations,
            }));
        };
        let Some((_, mut rest)) = words(rest) else {
            return Ok(None);
        };
        if let Some(subset) = rest.strip_prefix(b"[") {
            let Some([b']', after @ ..]) = declarations.read(subset, 0)? else {
                return Ok(None);
            };
            rest = after.trim_ascii_start();
        }
        match rest {
            [] => Ok(None),
            [b'>', rest @ ..] => Ok(Some(Self {
                doctype: start..text.len() - rest.len(),
                declarations,
            })),
            _ => Err(malformed("the DOCTYPE does not end with `>`")),
        }
    }
}

impl Declarations {
    /// Reads declarations up to a `]` or the end, and returns the rest.
    fn read<'a>(&mut self, mut text: &'a [u8], depth: usize) -> Parsed<&'a [u8]> {
        loop {
            text = match skip_misc(text) {
                None | Some([b'<']) => return Ok(None),
                Some(rest @ ([] | [b']', ..])) => return Ok(Some(rest)),
                Some([b'%', rest @ ..]) => {
                    let Some(end) = memchr::memchr(b';', rest) else {
                        return Ok(None);
                    };
                    self.include(&rest[..end], depth)?;
                    &rest[end + 1..]
                }
                Some([b'<', b'!', rest @ ..]) => {
                    let Some((words, [_, rest @ ..])) = words(rest) else {
                        return Ok(None);
                    };
                    self.declare(&words)?;
                    rest
                }
                Some(_) => {
                    return Err(malformed(
                        "the DOCTYPE holds text that is not a declaration",
                    ));
                }
            };
        }
    }

    /// One in another file is passed over, as XML allows.
    fn include(&mut self, name: &[u8], depth: usize) -> Result<(), Diagnostic> {
        let Some(Some(text)) = self.parameter_entities.get(name).cloned() else {
            return Ok(());
        };
        self.expanded += text.len() + 1;
        if depth > limits::NESTING || self.expanded > limits::TERM_BYTES {
            return Err(too_large());
        }
        match self.read(&text, depth + 1)? {
            Some([]) => Ok(()),
            _ => Err(malformed(format!(
                "the entity {} does not hold whole declarations",
                shown(name)
            ))),
        }
    }

    /// The first declaration of a name is the one that counts.
    fn declare(&mut self, words: &[&[u8]]) -> Result<(), Diagnostic> {
        let (entities, name, value) = match *words {
            [b"ENTITY", b"%", name, value, ..] => (&mut self.parameter_entities, name, value),
            [b"ENTITY", name, value, ..] => (&mut self.entities, name, value),
            [b"ENTITY", ..] => return Err(malformed("an entity needs a name and a value")),
            [b"ATTLIST", element, ref definitions @ ..] => {
                self.declare_attributes(element, definitions);
                return Ok(());
            }
            _ => return Ok(()),
        };
        let text = match value {
            [b'"' | b'\'', text @ .., _] => Some(replacement_text(text)?),
            b"SYSTEM" | b"PUBLIC" => None,
            _ => {
                return Err(malformed(format!(
                    "the value of the entity {} is not in quotes",
                    shown(name)
                )));
            }
        };
        entities.entry(name.to_vec()).or_insert(text);
        Ok(())
    }

    /// Each definition is a name, a type, and a default or a keyword in its place.
    fn declare_attributes(&mut self, element: &[u8], definitions: &[&[u8]]) {
        let is_default = |word: &[u8]| matches!(word, [b'"' | b'\'', ..]);
        let is_last =
            |word: &&[u8]| is_default(word) || matches!(*word, b"#REQUIRED" | b"#IMPLIED");
        for definition in definitions.split_inclusive(is_last) {
            if let [name, .., value] = *definition
                && is_default(value)
            {
                let defaults = self.defaults.entry(element.to_vec()).or_default();
                if defaults.iter().all(|(other, _)| other != name) {
                    defaults.push((name.to_vec(), value.to_vec()));
                }
            }
        }
    }
}

/// Skips white space, comments and processing instructions.
fn skip_misc(mut text: &[u8]) -> Option<&[u8]> {
    loop {
        text = text.trim_ascii_start();
        let end: &[u8] = match text {
            [b'<', b'?', ..] => b"?>",
            [b'<', b'!', b'-', ..] => b"-->",
            _ => return Some(text),
        };
        text = &text[memmem::find(text, end)? + end.len()..];
    }
}

/// The words and quoted strings up to a `>` or `[`, and the text from there on.
fn words(mut text: &[u8]) -> Option<(Vec<&[u8]>, &[u8])> {
    let mut words = Vec::new();
    loop {
        text = text.trim_ascii_start();
        let length = match *text.first()? {
            b'>' | b'[' => return Some((words, text)),
            quote @ (b'"' | b'\'') => memchr::memchr(quote, &text[1..])? + 2,
            _ => text
                .iter()
                .position(|byte| byte.is_ascii_whitespace() || b">[\"'".contains(byte))?,
        };
        words.push(&text[..length]);
        text = &text[length..];
    }
}

/// References to characters are replaced when an entity is declared, and all others when it is used.
fn replacement_text(mut value: &[u8]) -> Result<Bytes, Diagnostic> {
    let mut text = Vec::new();
    while let Some(start) = memmem::find(value, b"&#") {
        let end =
            memchr::memchr(b';', &value[start..]).map_or(value.len(), |length| start + length + 1);
        let reference = String::from_utf8_lossy(&value[start..end]);
        let character = quick_xml::escape::unescape(&reference)
            .map_err(|cause| malformed(cause.to_string()))?;
        text.extend(value[..start].iter().chain(character.as_bytes()));
        value = &value[end..];
    }
    text.extend(value);
    Ok(text)
}

pub fn shown(name: &[u8]) -> String {
    quoted(String::from_utf8_lossy(name))
}

pub fn too_large() -> Diagnostic {
    Diagnostic::new(
        Code::TooLarge,
        "the DOCTYPE, with its entities expanded, is past the limit on size or nesting",
    )
}
