//! The text of each term, and the term of each text.

use super::id::{DEFAULT_GRAPH, Id, Kind};
use super::renumbering::Renumbering;
use super::text::{literal, split_iri};
use super::texts::Texts;
use crate::text::{canonical, is_blank_node_label, is_language_tag};
use foldhash::fast::RandomState;
use hashbrown::HashMap;
use oxigraph::model::{
    BlankNode, GraphName, GraphNameRef, NamedNode, NamedOrBlankNode, Quad, QuadRef, Term, TermRef,
    Triple,
};
use std::hash::BuildHasher;
use std::hint::black_box;
use std::sync::Arc;

/// An id has 30 bits for its index. Callers check between batches, hence the margin.
const CAPACITY: usize = (1 << 30) - (1 << 26);

/// The start of the labels of the blank nodes that we make.
pub const MINTED: &str = "anon";

/// Holds each term once, as its canonical N-Triples text. Literals stay as they were written.
#[derive(Clone, Default)]
pub struct Dictionary {
    /// The first terms, if copies of the graph share them.
    shared: Option<Arc<Texts>>,
    later: Texts,
    hasher: TextHasher,
    triples: HashMap<Id, [Id; 3]>,
    minted: usize,
    has_odd_terms: bool,
    buffer: String,
}

/// Hashes as a dictionary does, while that is being written to.
#[derive(Clone, Default)]
pub struct TextHasher(RandomState);

impl TextHasher {
    #[inline]
    pub fn hash(&self, text: &[u8]) -> u32 {
        self.0.hash_one(text) as u32
    }
}

impl Dictionary {
    pub fn is_full(&self) -> bool {
        self.len() > CAPACITY
    }

    pub fn len(&self) -> usize {
        self.later.end()
    }

    pub fn bytes(&self) -> usize {
        self.later.bytes() + self.shared.as_deref().map_or(0, Texts::bytes)
    }

    /// Lets later clones share its terms, unless it shares another's already.
    pub(super) fn share(&mut self) {
        if self.shared.is_none() {
            let later = Texts::starting_at(self.len());
            self.shared = Some(Arc::new(std::mem::replace(&mut self.later, later)));
        }
    }

    #[inline]
    fn holder(&self, id: Id) -> &Texts {
        match &self.shared {
            Some(shared) if id.index() < self.later.first => shared,
            _ => &self.later,
        }
    }

    pub fn text(&self, id: Id) -> &str {
        self.holder(id).text(id)
    }

    #[inline]
    pub fn text_bytes(&self, id: Id) -> &[u8] {
        self.holder(id).text_bytes(id)
    }

    /// Prepares for reading the text of these terms.
    pub fn warm_texts(&self, ids: impl Iterator<Item = Id> + Clone) {
        if !self.later.is_large() && !self.shared.as_deref().is_some_and(Texts::is_large) {
            return;
        }
        for id in ids.clone() {
            black_box(self.holder(id).end_of(id));
        }
        for text in ids.map(|id| self.text_bytes(id)) {
            black_box((text[0], text[text.len() - 1]));
        }
    }

    /// Prepares for looking up the terms with these hashes.
    pub fn warm(&self, hashes: impl Iterator<Item = u32> + Clone) {
        if self.later.is_large() {
            self.warm_texts(self.later.warm(hashes));
        }
    }

    pub fn hash(&self, text: &[u8]) -> u32 {
        self.hasher.hash(text)
    }

    pub fn hasher(&self) -> TextHasher {
        self.hasher.clone()
    }

    pub fn find_hashed(&self, text: &[u8], hash: u32) -> Option<Id> {
        let found = self.later.find(text, hash);
        found.or_else(|| self.shared.as_ref()?.find(text, hash))
    }

    pub fn find_text(&self, text: &str) -> Option<Id> {
        self.find_hashed(text.as_bytes(), self.hash(text.as_bytes()))
    }

    /// `text` must be canonical, and no triple term unless the caller records its parts.
    pub fn insert_hashed(&mut self, text: &str, hash: u32) -> Id {
        self.find_hashed(text.as_bytes(), hash)
            .unwrap_or_else(|| self.insert_new(text, hash))
    }

    /// Gives an id to a text that the dictionary is known to lack.
    pub fn insert_new(&mut self, text: &str, hash: u32) -> Id {
        self.later.push(text, hash)
    }

    pub fn insert_text(&mut self, text: &str) -> Id {
        self.insert_hashed(text, self.hash(text.as_bytes()))
    }

    pub fn find<'a>(&self, term: impl Into<TermRef<'a>>) -> Option<Id> {
        self.find_text(&canonical::term(term))
    }

    pub fn insert<'a>(&mut self, term: impl Into<TermRef<'a>>) -> Id {
        let term = term.into();
        match term {
            TermRef::NamedNode(_) => (),
            TermRef::BlankNode(node) => self.has_odd_terms |= !is_blank_node_label(node.as_str()),
            TermRef::Literal(literal) => {
                self.has_odd_terms |= !literal.language().is_none_or(is_language_tag);
            }
            TermRef::Triple(triple) => {
                let parts = [
                    self.insert(&triple.subject),
                    self.insert(&triple.predicate),
                    self.insert(&triple.object),
                ];
                return self.insert_triple(parts);
            }
        }
        let mut text = std::mem::take(&mut self.buffer);
        text.clear();
        canonical::push_term(&mut text, term);
        let id = self.insert_text(&text);
        self.buffer = text;
        id
    }

    pub fn insert_quad(&mut self, quad: QuadRef<'_>) -> [Id; 4] {
        [
            self.insert(quad.subject),
            self.insert(quad.predicate),
            self.insert(quad.object),
            match quad.graph_name {
                GraphNameRef::NamedNode(iri) => self.insert(iri),
                GraphNameRef::BlankNode(node) => self.insert(node),
                GraphNameRef::DefaultGraph => DEFAULT_GRAPH,
            },
        ]
    }

    /// Whether some label or language tag is outside the grammar of N-Triples.
    pub fn has_odd_terms(&self) -> bool {
        self.has_odd_terms
    }

    fn triple_text(&self, parts: [Id; 3]) -> String {
        let [subject, predicate, object] = parts.map(|id| self.text(id));
        format!("<<( {subject} {predicate} {object} )>>")
    }

    pub fn find_triple(&self, parts: [Id; 3]) -> Option<Id> {
        self.find_text(&self.triple_text(parts))
    }

    /// The parts must form an RDF triple.
    pub fn insert_triple(&mut self, parts: [Id; 3]) -> Id {
        let id = self.insert_text(&self.triple_text(parts));
        self.triples.insert(id, parts);
        id
    }

    /// The parts of a triple term.
    pub fn parts(&self, id: Id) -> Option<[Id; 3]> {
        (id.kind() == Kind::Triple)
            .then(|| self.triples.get(&id).copied())
            .flatten()
    }

    /// A blank node that is not yet here. Labels are the same on every run.
    pub fn mint(&mut self) -> Id {
        loop {
            let known = self.len();
            self.minted += 1;
            let id = self.insert_text(&format!("_:{MINTED}{}", self.minted));
            if id.index() == known {
                return id;
            }
        }
    }

    /// Gives each blank node among the keys the label that its value has now. The map must be a permutation.
    pub fn exchange_labels(&mut self, sources: &HashMap<Id, Id>) {
        let old = std::mem::take(self);
        self.minted = old.minted;
        self.has_odd_terms = old.has_odd_terms;
        for (index, text) in old.texts().enumerate() {
            let id = Id::new(index, Kind::of(text));
            match old.parts(id) {
                Some(parts) => self.insert_triple(parts),
                None => self.insert_text(old.text(*sources.get(&id).unwrap_or(&id))),
            };
        }
    }

    /// Drops the terms that are not marked, by their index, and are no part of one that is.
    pub fn retain(&mut self, mut is_kept: Vec<bool>) -> Renumbering {
        // A triple term comes after its parts, so one pass from the end reaches those at any depth.
        let mut triples = Vec::from_iter(std::mem::take(&mut self.triples));
        triples.sort_unstable();
        for (triple, parts) in triples.iter().rev() {
            for part in parts {
                is_kept[part.index()] |= is_kept[triple.index()];
            }
        }
        triples.retain(|(triple, _)| is_kept[triple.index()]);

        self.stop_sharing();
        let ids = self.later.retain(&is_kept);
        for (triple, parts) in triples {
            self.triples
                .insert(ids.of(triple), parts.map(|part| ids.of(part)));
        }
        ids
    }

    fn stop_sharing(&mut self) {
        if let Some(shared) = self.shared.take() {
            let later = std::mem::replace(&mut self.later, Arc::unwrap_or_clone(shared));
            for index in later.first..later.end() {
                let text = later.text(Id::new(index, Kind::Iri));
                self.insert_new(text, self.hash(text.as_bytes()));
            }
        }
    }

    /// Takes in a term of another dictionary.
    pub fn insert_from(&mut self, other: &Self, id: Id) -> Id {
        self.has_odd_terms |= other.has_odd_terms;
        match other.parts(id) {
            Some(parts) => {
                let parts = parts.map(|part| self.insert_from(other, part));
                self.insert_triple(parts)
            }
            None => self.insert_text(other.text(id)),
        }
    }

    /// The text of every term.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.text(Id::new(index, Kind::Iri)))
    }

    /// The blank nodes among the terms at some positions.
    pub fn blank_nodes(&self, positions: std::ops::Range<usize>) -> Vec<Id> {
        let nodes = positions.map(|index| Id::new(index, Kind::BlankNode));
        nodes
            .filter(|&node| self.text(node).starts_with("_:"))
            .collect()
    }

    /// A start that no blank node label has: a word, and perhaps some underscores.
    pub fn unused_label_start(&self, word: &str) -> String {
        // One more underscore than any label has after the word is enough.
        let mut underscores = 0;
        for rest in self
            .texts()
            .filter_map(|text| text.strip_prefix("_:")?.strip_prefix(word))
        {
            let in_label = rest.bytes().take_while(|&byte| byte == b'_').count();
            underscores = underscores.max(in_label + 1);
        }
        format!("{word}{}", "_".repeat(underscores))
    }

    pub fn term(&self, id: Id) -> Term {
        let text = self.text(id);
        match (
            id.kind(),
            self.parts(id).and_then(|parts| self.triple(parts)),
        ) {
            (_, Some(triple)) => triple.into(),
            (Kind::BlankNode, _) => BlankNode::new_unchecked(&text[2..]).into(),
            (Kind::Literal, _) => literal(text).into(),
            _ => NamedNode::new_unchecked(split_iri(text)).into(),
        }
    }

    /// `None` unless the ids form an RDF triple.
    pub fn triple(&self, ids: [Id; 3]) -> Option<Triple> {
        let [subject, predicate, object] = ids.map(|id| self.term(id));
        Triple::from_terms(subject, predicate, object).ok()
    }

    /// `None` unless the ids form an RDF quad.
    pub fn quad(&self, [triple @ .., graph]: [Id; 4]) -> Option<Quad> {
        let graph_name = match graph {
            DEFAULT_GRAPH => GraphName::DefaultGraph,
            name => NamedOrBlankNode::try_from(self.term(name)).ok()?.into(),
        };
        Some(self.triple(triple)?.in_graph(graph_name))
    }
}
