//! Between ids and values.

use crate::diagnostic::{Error, Result};
use crate::graph::{Dictionary, Id, Kind, LOOKAHEAD, Suffix, split_iri, split_literal};
use crate::text::canonical;
use crate::value::{NO_INTEGER, Value, Written};
use oxigraph::model::{Literal, Term};
use std::borrow::Cow;
use std::fmt::Write;
use std::hint::black_box;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicUsize};

/// Terms whose places for a value are allocated together, when the first of them is decoded.
const CHUNK: usize = 256;
/// So many are freed in less than a millisecond.
const FEW_CHUNKS: usize = 32;

/// Stands for an integer that is yet to be read. If a term has this value, it is just read each time.
const UNREAD: i64 = i64::MAX;

type Chunk = Box<[OnceLock<Box<Written>>]>;

/// A dictionary, and the values of those of its typed literals that an expression has read.
pub struct Terms {
    pub dictionary: Dictionary,
    decoded: Vec<OnceLock<Chunk>>,
    /// For the same terms, their value as a machine integer, or else `NO_INTEGER` or [`UNREAD`].
    integers: Vec<OnceLock<Box<[AtomicI64]>>>,
    /// The ids of false and true.
    booleans: [Id; 2],
    /// New blank nodes are labelled with this and a number.
    label: &'static str,
    labels_made: AtomicUsize,
}

impl Terms {
    pub fn new(mut dictionary: Dictionary, label: &'static str) -> Self {
        let booleans = [false, true].map(|value| dictionary.insert(&Literal::from(value)));
        let mut terms = Self {
            dictionary,
            decoded: Vec::new(),
            integers: Vec::new(),
            booleans,
            label,
            labels_made: AtomicUsize::new(0),
        };
        terms.make_room();
        terms
    }

    /// Lets the values of all terms so far be kept. Those of later ones are decoded each time.
    pub fn make_room(&mut self) {
        let chunks = self.dictionary.len().div_ceil(CHUNK);
        self.decoded.resize_with(chunks, OnceLock::new);
        self.integers.resize_with(chunks, OnceLock::new);
    }

    /// Where the machine integer of a literal is kept.
    #[inline]
    fn place_of_integer(&self, id: Id) -> Option<&AtomicI64> {
        let chunk = self
            .integers
            .get(id.index() / CHUNK)
            .filter(|_| id.kind() == Kind::Literal)?;
        let places = chunk.get_or_init(|| (0..CHUNK).map(|_| AtomicI64::new(UNREAD)).collect());
        Some(&places[id.index() % CHUNK])
    }

    /// [`NO_INTEGER`] unless the term is a small `xsd:integer` in its canonical spelling.
    pub fn integer(&self, id: Id) -> i64 {
        let Some(place) = self.place_of_integer(id) else {
            return NO_INTEGER;
        };
        let integer = small_integer(self.dictionary.text(id)).unwrap_or(NO_INTEGER);
        place.store(integer, Relaxed);
        integer
    }

    /// The [`integer`](Self::integer) of each term. Most are known from before.
    pub fn integers(&self, ids: &[Id]) -> Vec<i64> {
        let known = |&id: &Id| {
            self.place_of_integer(id)
                .map_or(NO_INTEGER, |place| place.load(Relaxed))
        };
        let mut integers = Vec::from_iter(ids.iter().map(known));
        let unread = Vec::from_iter((0..ids.len()).filter(|&row| integers[row] == UNREAD));
        for rows in unread.chunks(LOOKAHEAD) {
            self.dictionary.warm_texts(rows.iter().map(|&row| ids[row]));
            for &row in rows {
                integers[row] = self.integer(ids[row]);
            }
        }
        integers
    }

    pub fn boolean(&self, value: bool) -> Id {
        self.booleans[usize::from(value)]
    }

    /// A label that the dictionary does not have, and that was not given out before.
    pub fn new_label(&self) -> String {
        loop {
            let text = format!(
                "_:{}{}",
                self.label,
                self.labels_made.fetch_add(1, Relaxed) + 1
            );
            if self.dictionary.find_text(&text).is_none() {
                return text[2..].to_owned();
            }
        }
    }

    pub fn new_blank_node(&mut self) -> Id {
        self.dictionary
            .insert_text(&format!("_:{}", self.new_label()))
    }

    /// The blank node at a position among those that are named after another. The first is that one itself.
    pub fn blank_node_from(&mut self, seed: Id, position: usize) -> Id {
        if position == 0 {
            return seed;
        }
        let text = format!("{}_{position}", self.dictionary.text(seed));
        self.dictionary.insert_text(&text)
    }

    /// Prepares for reading the values of up to [`LOOKAHEAD`] terms.
    pub fn warm(&self, ids: impl Iterator<Item = Id> + Clone) {
        self.dictionary
            .warm_texts(ids.clone().filter(|&id| id != Id::NONE));
        let places = ids.filter_map(|id| {
            Some(&self.decoded.get(id.index() / CHUNK)?.get()?[id.index() % CHUNK])
        });
        black_box(places.clone().filter(|place| place.get().is_some()).count());
        black_box(
            places
                .filter_map(OnceLock::get)
                .filter(|written| written.value.is_ok() == written.lexical.is_empty())
                .count(),
        );
    }

    /// `None` for [`Id::NONE`].
    pub fn value(&self, id: Id) -> Option<Value<'_>> {
        let text = || self.dictionary.text(id);
        Some(match id.kind() {
            Kind::Iri => Value::Iri(split_iri(text())),
            Kind::BlankNode => Value::BlankNode(Cow::Borrowed(&text()[2..])),
            Kind::Literal => self.literal(id),
            Kind::Triple => {
                let [subject, predicate, object] =
                    self.dictionary.parts(id)?.map(|part| self.value(part));
                Value::Triple(Box::new([subject?, predicate?, object?]))
            }
        })
    }

    fn literal(&self, id: Id) -> Value<'_> {
        if let Some(number) = small_integer(self.dictionary.text(id)) {
            return number.into();
        }
        let chunk = self.decoded.get(id.index() / CHUNK);
        let place = id.index() % CHUNK;
        if let Some(written) = chunk.and_then(|chunk| chunk.get()?[place].get()) {
            return Value::Written(written);
        }
        match (split_literal(self.dictionary.text(id)), chunk) {
            ((text, Suffix::None), _) => Value::string(text),
            ((text, Suffix::Language(tag, direction)), _) => {
                Value::tagged(text, tag.into(), direction)
            }
            ((text, Suffix::Datatype(datatype)), None) => Value::literal(text, &datatype),
            ((text, Suffix::Datatype(datatype)), Some(chunk)) => {
                let places = chunk.get_or_init(|| (0..CHUNK).map(|_| OnceLock::new()).collect());
                Value::Written(
                    places[place].get_or_init(|| Box::new(Written::new(&text, &datatype))),
                )
            }
        }
    }
}

impl Drop for Terms {
    /// Nothing need wait while many small values are freed.
    fn drop(&mut self) {
        if self
            .decoded
            .iter()
            .filter(|chunk| chunk.get().is_some())
            .count()
            > FEW_CHUNKS
        {
            let decoded = std::mem::take(&mut self.decoded);
            rayon::spawn(move || drop(decoded));
        }
    }
}

/// A canonical `xsd:integer`, which is read in less time than a kept value takes to fetch.
fn small_integer(text: &str) -> Option<i64> {
    let digits = text
        .strip_suffix("\"^^<http://www.w3.org/2001/XMLSchema#integer>")?
        .strip_prefix('"')?;
    let is_canonical = matches!(
        digits.as_bytes(),
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]
    );
    digits.parse().ok().filter(|_| is_canonical)
}

/// Computed terms on their way into the dictionary. Their text is made while other threads may still read that.
#[derive(Default)]
pub struct NewTerms {
    text: String,
    /// Each with the position that waits for its id.
    plain: Vec<(usize, Range<usize>, u32)>,
    others: Vec<(usize, Term)>,
    pub bytes: usize,
}

impl NewTerms {
    pub fn is_empty(&self) -> bool {
        self.plain.is_empty() && self.others.is_empty()
    }

    pub fn push(&mut self, position: usize, value: Value<'_>, terms: &Terms) -> Result<()> {
        self.bytes += value.size()?;
        let start = self.text.len();
        match value {
            Value::Iri(iri) => canonical::push_iri(&mut self.text, &iri),
            Value::String(text, None) => canonical::push_string(&mut self.text, &text),
            Value::Computed(typed) => {
                // Writing to a string cannot fail.
                _ = write!(self.text, "\"{typed}\"^^{}", typed.datatype());
            }
            other => {
                let term = other
                    .into_term()
                    .map_err(|_| Error::internal("a computed triple term is not RDF"))?;
                self.others.push((position, term));
                return Ok(());
            }
        }
        self.plain.push((
            position,
            start..self.text.len(),
            terms.dictionary.hash(&self.text.as_bytes()[start..]),
        ));
        Ok(())
    }

    pub fn insert(self, terms: &mut Terms, ids: &mut [Id]) {
        for chunk in self.plain.chunks(LOOKAHEAD) {
            terms.dictionary.warm(chunk.iter().map(|&(.., hash)| hash));
            for (position, range, hash) in chunk {
                ids[*position] = terms
                    .dictionary
                    .insert_hashed(&self.text[range.clone()], *hash);
            }
        }
        for (position, term) in &self.others {
            ids[*position] = terms.dictionary.insert(term);
        }
        terms.make_room();
    }
}
