//! The terms on one line of RDF Patch.
//!
//! They are those of N-Triples, and Turtle's numbers and booleans. Oxigraph's parsers cannot read them, since Jena writes
//! a blank node as `<_:label>`.

use crate::diagnostic::{Code, Diagnostic, quoted};
use crate::limits::{self, NESTING};
use crate::text::terminals::{
    is_blank_node_label, is_language_tag, is_name_char, numeric_datatype, tagged, typed, unescape,
};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use std::ops::Range;

/// A line, as it is read.
pub struct Line<'a> {
    text: &'a str,
    /// Where the last token starts, and where the rest does.
    start: usize,
    offset: usize,
    is_lenient: bool,
    /// The triple terms that are open.
    depth: usize,
}

pub fn invalid(message: impl AsRef<str>) -> Diagnostic {
    Diagnostic::new(Code::InvalidPatch, message)
}

impl<'a> Line<'a> {
    pub fn new(text: &'a str, offset: usize, is_lenient: bool) -> Self {
        Self {
            text,
            start: offset,
            offset,
            is_lenient,
            depth: 0,
        }
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn last_token(&self) -> Range<usize> {
        self.start..self.offset
    }

    /// Goes to the next token, and returns the text from there on.
    fn rest(&mut self) -> &'a str {
        let mut rest = self.text[self.offset..].trim_ascii_start();
        while rest.starts_with('#') {
            // A carriage return may end a line too.
            rest = rest
                .split_once('\r')
                .map_or("", |(_, after)| after.trim_ascii_start());
        }
        self.offset = self.text.len() - rest.len();
        self.start = self.offset;
        rest
    }

    pub fn is_at_end(&mut self) -> bool {
        self.rest().is_empty()
    }

    pub fn is_at_dot(&mut self) -> bool {
        self.rest().starts_with('.')
    }

    /// Reads a token if it comes next, and says whether it did.
    pub fn take(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token);
        if is_next {
            self.offset += token.len();
        }
        is_next
    }

    /// A keyword, a number, a label or a prefixed name, without the dot that may follow at once. It may be empty.
    pub fn word(&mut self) -> &'a str {
        let rest = self.rest();
        let end = rest
            .find(|c| !is_name_char(c) && !matches!(c, ':' | '+'))
            .unwrap_or(rest.len());
        let word = rest[..end].trim_end_matches('.');
        self.offset += word.len();
        word
    }

    /// Passes over a word or a string.
    pub fn name(&mut self, what: &str) -> Result<(), Diagnostic> {
        if self.rest().starts_with(['"', '\'']) {
            self.string()?;
        } else if self.word().is_empty() {
            return Err(invalid(format!("expected {what}")));
        }
        Ok(())
    }

    pub fn triple(&mut self) -> Result<Triple, Diagnostic> {
        let subject = self.node("a subject")?;
        let Term::NamedNode(predicate) = self.term()? else {
            return Err(invalid("a predicate must be an IRI"));
        };
        Ok(Triple::new(subject, predicate, self.term()?))
    }

    pub fn node(&mut self, what: &str) -> Result<NamedOrBlankNode, Diagnostic> {
        let term = self.term()?;
        term.try_into()
            .map_err(|_| invalid(format!("{what} must be an IRI or a blank node")))
    }

    pub fn term(&mut self) -> Result<Term, Diagnostic> {
        let start = self.text.len() - self.rest().len();
        let term = if self.take("<<(") {
            self.triple_term(")>>")?
        } else if self.take("<<") {
            // Jena wrote a triple term so before RDF 1.2.
            self.triple_term(">>")?
        } else if self.rest().starts_with("<_:") {
            blank_node(&self.between_brackets()?["_:".len()..]).into()
        } else if self.rest().starts_with('<') {
            self.iri()?.into()
        } else if self.rest().starts_with(['"', '\'']) {
            self.literal()?.into()
        } else {
            bare_term(self.word())?
        };
        self.start = start;
        if self.offset - start > limits::TERM_BYTES {
            let message = format!(
                "a term is larger than the limit of {} MiB",
                limits::TERM_BYTES >> 20
            );
            return Err(Diagnostic::new(Code::TooLarge, message));
        }
        Ok(term)
    }

    fn triple_term(&mut self, end: &str) -> Result<Term, Diagnostic> {
        self.depth += 1;
        if self.depth > NESTING {
            return Err(limits::too_deep());
        }
        let triple = self.triple()?;
        self.depth -= 1;
        if !self.take(end) {
            return Err(invalid(format!(
                "expected the `{end}` that ends the triple term"
            )));
        }
        Ok(triple.into())
    }

    /// The text between the next `<` and `>`.
    fn between_brackets(&mut self) -> Result<String, Diagnostic> {
        let inside = self
            .rest()
            .strip_prefix('<')
            .and_then(|rest| rest.split_once('>'));
        let (text, _) = inside.ok_or_else(|| invalid("expected an IRI between `<` and `>`"))?;
        self.offset += "<>".len() + text.len();
        Ok(unescape(text, false)?.into_owned())
    }

    fn iri(&mut self) -> Result<NamedNode, Diagnostic> {
        let text = self.between_brackets()?;
        if self.is_lenient {
            return Ok(NamedNode::new_unchecked(text));
        }
        NamedNode::new(&text)
            .map_err(|cause| invalid(format!("{} is not an absolute IRI: {cause}", quoted(&text))))
    }

    fn string(&mut self) -> Result<String, Diagnostic> {
        let rest = self.rest();
        let (quote, inside) = rest.split_at(1);
        let mut is_escaped = false;
        let end = inside.find(|c: char| {
            let is_end = !is_escaped && quote.starts_with(c);
            is_escaped = !is_escaped && c == '\\';
            is_end
        });
        let end = end.ok_or_else(|| invalid("this string does not end on its line"))?;
        self.offset += end + 2 * quote.len();
        Ok(unescape(&inside[..end], true)?.into_owned())
    }

    fn literal(&mut self) -> Result<Literal, Diagnostic> {
        let value = self.string()?;
        let end = self.offset;
        if self.take("^^") {
            return typed(value, self.iri()?);
        }
        if !self.take("@") {
            self.offset = end;
            return Ok(value.into());
        }
        let tag = self.word();
        tagged(value.clone(), &format!("@{tag}")).or_else(|error| {
            match self.is_lenient && is_language_tag(tag) {
                true => Ok(Literal::new_language_tagged_literal_unchecked(
                    value,
                    tag.to_ascii_lowercase(),
                )),
                false => Err(error),
            }
        })
    }
}

/// A label that N-Triples forbids is spelled in hexadecimal, so that it still names one node.
fn blank_node(label: &str) -> BlankNode {
    match is_blank_node_label(label) {
        true => BlankNode::new_unchecked(label),
        false => BlankNode::new_unchecked(format!("hex.{}", hex::encode(format!("_:{label}")))),
    }
}

/// A term without quotes or brackets.
fn bare_term(word: &str) -> Result<Term, Diagnostic> {
    if let Some(label) = word.strip_prefix("_:").filter(|label| !label.is_empty()) {
        return Ok(blank_node(label).into());
    }
    let datatype = match word {
        "" => return Err(invalid("expected a term")),
        "true" | "false" => Some(xsd::BOOLEAN),
        _ => numeric_datatype(word),
    };
    let Some(datatype) = datatype else {
        let error = invalid(format!("{} is not a term of RDF Patch", quoted(word)));
        return Err(error.advise(
            "write each IRI in full, between `<` and `>`: a row does not use the prefixes of `PA`",
        ));
    };
    Ok(Literal::new_typed_literal(word, datatype).into())
}
