//! Terms as integers.

/// A term of a dictionary. Its low bits tell its kind, so that most tests need no lookup.
///
/// Threads may number new terms in any order, so no result may depend on the order of ids.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Id(pub(super) u32);

/// Stands for the default graph in a quad. No term has this id.
pub const DEFAULT_GRAPH: Id = Id(u32::MAX - 8);

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Kind {
    Iri,
    BlankNode,
    Literal,
    Triple,
}

impl Kind {
    pub(super) fn of(text: &str) -> Self {
        match text.as_bytes() {
            [b'<', b'<', ..] => Self::Triple,
            [b'<', ..] => Self::Iri,
            [b'_', ..] => Self::BlankNode,
            _ => Self::Literal,
        }
    }
}

impl Id {
    /// No term: an unbound variable, or the result of a failed expression. It is of a kind that no subject can be.
    pub const NONE: Self = Self(u32::MAX);
    /// What a template gives for a triple term whose parts are not RDF. It is of that kind too.
    pub const NOT_RDF: Self = Self(u32::MAX - 4);

    pub(super) fn new(index: usize, kind: Kind) -> Self {
        Self((index as u32) << 2 | kind as u32)
    }

    /// Stands for a row or another small number where a column of ids must carry one.
    pub fn from_number(number: usize) -> Self {
        Self(number as u32)
    }

    pub fn number(self) -> usize {
        self.0 as usize
    }

    pub fn kind(self) -> Kind {
        [Kind::Iri, Kind::BlankNode, Kind::Literal, Kind::Triple][self.0 as usize & 3]
    }

    /// Counts from 0 without gaps, in the order of insertion.
    pub fn index(self) -> usize {
        self.0 as usize >> 2
    }

    /// Whether these form an RDF triple.
    pub fn is_rdf([subject, predicate, object]: [Self; 3]) -> bool {
        matches!(subject.kind(), Kind::Iri | Kind::BlankNode)
            && predicate.kind() == Kind::Iri
            && !matches!(object, Self::NONE | Self::NOT_RDF)
    }
}
