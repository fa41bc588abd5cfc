//! About how many triples of a graph fit a pattern. A zero is exact.

use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern};
use oxigraph::model::NamedNode;
use oxigraph::model::vocab::rdf;
use std::collections::HashMap;

/// The part of a pattern by which triples are counted.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Key {
    Any,
    Predicate(NamedNode),
    Class(NamedNode),
}

impl Key {
    pub fn of(pattern: &TriplePattern) -> Self {
        match (&pattern.predicate, &pattern.object) {
            (NamedNodePattern::NamedNode(iri), TermPattern::NamedNode(class))
                if *iri == rdf::TYPE =>
            {
                Self::Class(class.clone())
            }
            (NamedNodePattern::NamedNode(iri), _) => Self::Predicate(iri.clone()),
            (NamedNodePattern::Variable(_), _) => Self::Any,
        }
    }

    /// The narrowest that covers some keys.
    pub fn covering(keys: impl IntoIterator<Item = Self>) -> Option<Self> {
        keys.into_iter().reduce(|all, key| {
            let is_shared =
                |wider: &Self| key.clone().and_wider().any(|covering| covering == *wider);
            all.and_wider().find(is_shared).unwrap_or(Self::Any)
        })
    }

    pub fn and_wider(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), Self::wider)
    }

    /// The next key that covers all triples of this one.
    fn wider(&self) -> Option<Self> {
        match self {
            Self::Any => None,
            Self::Predicate(_) => Some(Self::Any),
            Self::Class(_) => Some(Self::Predicate(rdf::TYPE.into())),
        }
    }

    /// Whether narrower keys divide its triples.
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Any) || matches!(self, Self::Predicate(iri) if *iri == rdf::TYPE)
    }

    /// `?s ?p ?o`, with its constants.
    pub fn pattern(&self) -> TriplePattern {
        let any = crate::algebra::any_triple("");
        match self.clone() {
            Self::Any => any,
            Self::Predicate(iri) => TriplePattern {
                predicate: iri.into(),
                ..any
            },
            Self::Class(iri) => TriplePattern {
                predicate: rdf::TYPE.into_owned().into(),
                object: iri.into(),
                ..any
            },
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// The triples that are known to have a key, or a narrower one.
    within: HashMap<Key, u64>,
    /// The triples that are known by an open key alone, and so may have any narrower one.
    vague: HashMap<Key, u64>,
    /// Keys that were counted by themselves, in a graph of which nothing else is known.
    counted: Option<HashMap<Key, u64>>,
}

impl Counts {
    pub const UNKNOWN: u64 = u32::MAX as u64;

    pub fn of_some(counted: HashMap<Key, u64>) -> Self {
        Self {
            counted: Some(counted),
            ..Self::default()
        }
    }

    pub fn add(&mut self, key: &Key, triples: u64) {
        if key.is_open() {
            *self.vague.entry(key.clone()).or_default() += triples;
        }
        for key in key.clone().and_wider() {
            *self.within.entry(key).or_default() += triples;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (sums, more) in [
            (&mut self.within, &other.within),
            (&mut self.vague, &other.vague),
        ] {
            for (key, triples) in more.iter() {
                *sums.entry(key.clone()).or_default() += triples;
            }
        }
    }

    pub fn get(&self, key: &Key) -> u64 {
        if let Some(counted) = &self.counted {
            return counted.get(key).copied().unwrap_or(Self::UNKNOWN);
        }
        let vague = key
            .clone()
            .and_wider()
            .skip(1)
            .filter_map(|wider| self.vague.get(&wider));
        self.within.get(key).into_iter().chain(vague).sum()
    }
}
