//! Changes to a dataset that are made together.

use oxigraph::model::{GraphName, Quad, Triple};

/// Quads to add to the data of a [`Maintainer`](crate::Maintainer), and to remove from it.
///
/// They take effect in their order, so the last word on a quad counts. Blank nodes are known by their labels.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Transaction {
    pub(crate) rows: Vec<(Change, Quad)>,
}

/// What happens to a triple or a quad.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Change {
    Removal,
    Addition,
}

impl Change {
    /// The change after which something is present, or is not.
    pub fn to_make(is_present: bool) -> Self {
        if is_present {
            Self::Addition
        } else {
            Self::Removal
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Removal => Self::Addition,
            Self::Addition => Self::Removal,
        }
    }
}

impl Transaction {
    /// A transaction that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a triple to the default graph.
    pub fn add(&mut self, triple: impl Into<Triple>) -> &mut Self {
        self.add_quad(triple.into().in_graph(GraphName::DefaultGraph))
    }

    /// Removes a triple from the default graph, if it is there.
    pub fn remove(&mut self, triple: impl Into<Triple>) -> &mut Self {
        self.remove_quad(triple.into().in_graph(GraphName::DefaultGraph))
    }

    /// Adds a quad. The data must have come from a [`Dataset`](crate::Dataset), if it had any named graphs.
    pub fn add_quad(&mut self, quad: impl Into<Quad>) -> &mut Self {
        self.rows.push((Change::Addition, quad.into()));
        self
    }

    /// Removes a quad, if it is there.
    pub fn remove_quad(&mut self, quad: impl Into<Quad>) -> &mut Self {
        self.rows.push((Change::Removal, quad.into()));
        self
    }

    /// Puts the changes of a later transaction after its own.
    pub fn append(&mut self, later: Self) -> &mut Self {
        self.rows.extend(later.rows);
        self
    }

    /// The quads that it adds or removes.
    #[doc(hidden)]
    pub fn quads(&self) -> impl Iterator<Item = &Quad> {
        self.rows.iter().map(|(_, quad)| quad)
    }

    /// The number of additions and removals.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}
