//! One entry of a shape map.

use crate::graph::Graph;
use crate::text::Names;
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, Term};

/// The shape under which nodes that were given by themselves are reported.
pub const FOCUS_SHAPE: &str = "http://www.w3.org/ns/shex#Start";

/// A node, or a pattern for nodes, with a shape.
#[derive(Clone, Debug)]
pub struct Association {
    pub(super) selector: Selector,
    pub(super) label: Label,
    pub(super) status: Option<bool>,
    pub(super) reason: Option<String>,
    pub(super) app_info: Option<serde_json::Value>,
}

#[derive(Clone, Debug)]
pub enum Selector {
    Node(Term),
    /// The nodes at one end of the triples with a predicate and, unless it is `None`, another end.
    Pattern {
        is_subject: bool,
        predicate: NamedNode,
        other: Option<Term>,
    },
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub enum Label {
    Start,
    /// The start shape, for a focus node.
    Focus,
    Declared(String),
}

impl Label {
    pub(super) fn new(label: String) -> Self {
        if label == FOCUS_SHAPE {
            Self::Focus
        } else {
            Self::Declared(label)
        }
    }
}

impl Association {
    pub(super) fn new(selector: Selector, label: Label) -> Self {
        Self {
            selector,
            label,
            status: None,
            reason: None,
            app_info: None,
        }
    }

    /// The node; `None` for a pattern.
    pub fn node(&self) -> Option<&Term> {
        if let Selector::Node(node) = &self.selector {
            Some(node)
        } else {
            None
        }
    }

    /// The IRI or blank node label of the shape, or `START`.
    pub fn shape(&self) -> &str {
        match &self.label {
            Label::Start => "START",
            Label::Focus => FOCUS_SHAPE,
            Label::Declared(label) => label,
        }
    }

    /// Whether the node has the shape; `None` if that has not been checked.
    pub fn is_conformant(&self) -> Option<bool> {
        self.status
    }

    /// Why the node does not have the shape.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }
}

impl Selector {
    pub(super) fn nodes(&self, graph: &Graph) -> Vec<Term> {
        let (is_subject, predicate, other) = match self {
            Self::Node(node) => return vec![node.clone()],
            Self::Pattern {
                is_subject,
                predicate,
                other,
            } => (
                *is_subject,
                graph.terms.find(predicate),
                other.as_ref().map(|term| graph.terms.find(term)),
            ),
        };
        if predicate.is_none() || other == Some(None) {
            return Vec::new();
        }
        let (pattern, end) = if is_subject {
            ([None, predicate, other.flatten()], 0)
        } else {
            ([other.flatten(), predicate, None], 2)
        };
        let mut seen = HashSet::new();
        graph
            .triples
            .matching(pattern)
            .map(|triple| triple[end])
            .filter(|&id| seen.insert(id))
            .map(|id| graph.terms.term(id))
            .collect()
    }
}

/// The bases and prefixes of a map. Nodes take their names from the data first, and shapes from the schema first.
#[derive(Clone, Debug)]
pub struct MapNames {
    pub nodes: Names,
    pub shapes: Names,
}
