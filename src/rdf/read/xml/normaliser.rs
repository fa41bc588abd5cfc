//! Writes the parts of a document again, in a form that needs no `DOCTYPE`.

use super::doctype::{Declarations, shown};
use super::shared::{NO_LANGUAGE, events, line_feeds, malformed};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits;
use quick_xml::events::{BytesStart, Event};
use std::rc::Rc;

/// How many times its own size a file may grow by its entities and default attributes.
const GROWTH: usize = 100;

type Result<T = ()> = std::result::Result<T, Diagnostic>;

pub struct Normaliser {
    pub output: Vec<u8>,
    declarations: Rc<Declarations>,
    /// The entities that are being expanded, outermost first.
    open_entities: Vec<Vec<u8>>,
    depth: usize,
    has_root: bool,
    lines_left_out: usize,
    /// The bytes of the file so far, and those that declarations have added to them.
    read: usize,
    added: usize,
}

impl Normaliser {
    pub fn new(declarations: Declarations, read: usize) -> Self {
        let declarations = Rc::new(declarations);
        Self {
            output: Vec::new(),
            declarations,
            open_entities: Vec::new(),
            depth: 0,
            has_root: false,
            lines_left_out: 0,
            read,
            added: 0,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.has_root && self.depth == 0
    }

    pub fn take(&mut self, event: &Event<'_>) -> Result {
        if self.open_entities.is_empty() {
            self.read += event.len();
        }
        match event {
            Event::Start(tag) => {
                self.depth += 1;
                self.tag(tag, b">")?;
            }
            Event::Empty(tag) => self.tag(tag, b"/>")?,
            Event::End(name) => {
                self.depth = self.depth.saturating_sub(1);
                self.catch_up();
                self.output
                    .extend(b"</".iter().chain(name.as_ref()).chain(b">"));
            }
            Event::Text(text) => self.text(text)?,
            // Oxigraph's parser takes the text of an element in one piece only.
            Event::CData(text) => {
                let escaped = text
                    .clone()
                    .partial_escape()
                    .map_err(|cause| malformed(cause.to_string()))?;
                self.output.extend_from_slice(&escaped);
            }
            Event::Comment(_) | Event::PI(_) | Event::Decl(_) => {
                self.lines_left_out += line_feeds(event);
            }
            Event::DocType(_) => return Err(malformed("a DOCTYPE must come first, and only once")),
            Event::Eof => (),
        }
        Ok(())
    }

    /// Makes up for the lines of comments, where that splits no text.
    fn catch_up(&mut self) {
        if self.lines_left_out > 0 {
            let lines = "\n".repeat(std::mem::take(&mut self.lines_left_out));
            self.output.extend(format!("<!--{lines}-->").bytes());
        }
    }

    fn tag(&mut self, tag: &BytesStart<'_>, end: &[u8]) -> Result {
        if self.depth > limits::XML_NESTING {
            let message = format!(
                "elements are nested deeper than the limit of {}",
                limits::XML_NESTING
            );
            return Err(Diagnostic::new(Code::TooLarge, message));
        }
        self.has_root = true;
        self.catch_up();
        self.output.push(b'<');
        self.attributes(tag)?;
        for (name, value) in Rc::clone(&self.declarations)
            .defaults
            .get(tag.name().as_ref())
            .into_iter()
            .flatten()
        {
            self.grow(name.len() + value.len())?;
            if matches!(tag.try_get_attribute(name), Ok(None)) {
                self.attributes(&[b" ", name.as_slice(), b"=", value].concat())?;
            }
        }
        self.output.extend_from_slice(end);
        Ok(())
    }

    /// Copies the inside of a tag, but for the values in quotes.
    fn attributes(&mut self, mut text: &[u8]) -> Result {
        while let Some(open) = memchr::memchr2(b'"', b'\'', text)
            && let Some(length) = memchr::memchr(text[open], &text[open + 1..])
        {
            let before = &text[..open];
            let value = &text[open + 1..][..length];
            self.output.extend_from_slice(&text[..=open]);
            let name = before
                .trim_ascii_end()
                .strip_suffix(b"=")
                .map(<[u8]>::trim_ascii_end);
            if value.is_empty() && name.is_some_and(|name| name.ends_with(b"xml:lang")) {
                self.output.extend(NO_LANGUAGE.bytes());
            }
            self.value(value, text[open])?;
            self.output.push(text[open]);
            self.output
                .extend(std::iter::repeat_n(b'\n', line_feeds(value)));
            text = &text[open + length + 2..];
        }
        self.output.extend_from_slice(text);
        Ok(())
    }

    fn value(&mut self, value: &[u8], quote: u8) -> Result {
        self.expand(
            value,
            |output, text| write_in_attribute(output, text, quote),
            |normaliser, text| normaliser.value(text, quote),
        )
    }

    /// An entity in text may hold elements.
    fn text(&mut self, text: &[u8]) -> Result {
        self.expand(text, Vec::extend_from_slice, |normaliser, text| {
            let mut parts = events(text);
            loop {
                match parts
                    .read_event()
                    .map_err(|cause| malformed(cause.to_string()))?
                {
                    Event::Eof => return Ok(()),
                    event => normaliser.take(&event)?,
                }
            }
        })
    }

    /// Hands the replacement text of each declared entity to `entity`, and all else to `plain`.
    fn expand(
        &mut self,
        mut text: &[u8],
        plain: impl Fn(&mut Vec<u8>, &[u8]),
        entity: impl Fn(&mut Self, &[u8]) -> Result,
    ) -> Result {
        while let Some(start) = memchr::memchr(b'&', text)
            && let Some(length) = memchr::memchr(b';', &text[start..])
        {
            let name = &text[start + 1..start + length];
            let end = start + length + 1;
            if matches!(
                name,
                [b'#', ..] | b"lt" | b"gt" | b"amp" | b"apos" | b"quot"
            ) {
                plain(&mut self.output, &text[..end]);
            } else {
                plain(&mut self.output, &text[..start]);
                let declarations = Rc::clone(&self.declarations);
                let replacement = self.open(name, &declarations)?;
                entity(self, replacement)?;
                self.open_entities.pop();
            }
            text = &text[end..];
        }
        plain(&mut self.output, text);
        Ok(())
    }

    fn open<'d>(&mut self, name: &[u8], declarations: &'d Declarations) -> Result<&'d [u8]> {
        let refusal = |cause: &str| Err(malformed(format!("the entity {} {cause}", shown(name))));
        match declarations.entities.get(name) {
            None => refusal("is not declared"),
            Some(None) => refusal("is in another file, and nothing is fetched"),
            Some(_) if self.open_entities.iter().any(|open| open == name) => {
                refusal("refers to itself")
            }
            Some(_) if self.open_entities.len() > limits::NESTING => Err(limits::too_deep()),
            Some(Some(text)) => {
                self.grow(text.len())?;
                self.open_entities.push(name.to_vec());
                Ok(text)
            }
        }
    }

    fn grow(&mut self, bytes: usize) -> Result {
        self.added += bytes;
        if self.added > limits::TERM_BYTES + GROWTH * self.read {
            let message =
                format!("XML entities expand past the limit of {GROWTH} times the file's size");
            return Err(Diagnostic::new(Code::TooLarge, message));
        }
        Ok(())
    }
}

/// Writes text as XML reads it in an attribute's value, which stands between two of `quote`.
fn write_in_attribute(output: &mut Vec<u8>, text: &[u8], quote: u8) {
    for &byte in text {
        match byte {
            b'\t' | b'\n' | b'\r' => output.push(b' '),
            b'"' if quote == byte => output.extend(b"&quot;"),
            b'\'' if quote == byte => output.extend(b"&apos;"),
            _ => output.push(byte),
        }
    }
}
