//! Shape maps: which nodes to check against which shapes, and how they fared.

mod compact;
mod json;

use super::compact::Writer;
use super::parser::Schema;
use crate::diagnostic::Result;
use crate::graph::Graph;
use crate::limits::with_stack;
use crate::text::{Names, Prefixes, Source, TermWriter};
pub use association::Association;
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, Term};
use std::io::Read;

/// The shape under which nodes that were given by themselves are reported.
const FOCUS_SHAPE: &str = "http://www.w3.org/ns/shex#Start";

/// A query map, which may have patterns; a fixed map, which has none; or a result map.
///
/// [`Display`](std::fmt::Display) writes the compact syntax, with an association on each line.
#[derive(Clone, Debug)]
pub struct ShapeMap {
    associations: Vec<Association>,
    /// Nodes take their names from the data first, and shapes from the schema first.
    node_names: Names,
    shape_names: Names,
}

/// A node, or a pattern for nodes, with a shape.
#[derive(Clone, Debug)]
pub struct Association {
    selector: Selector,
    label: Label,
    status: Option<bool>,
    reason: Option<String>,
    app_info: Option<serde_json::Value>,
}

#[derive(Clone, Debug)]
enum Selector {
    Node(Term),
    /// The nodes at one end of the triples with a predicate and, unless it is `None`, another end.
    Pattern {
        is_subject: bool,
        predicate: NamedNode,
        other: Option<Term>,
    },
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(super) enum Label {
    Start,
    /// The start shape, for a focus node.
    Focus,
    Declared(String),
}

impl Label {
    fn new(label: String) -> Self {
        if label == FOCUS_SHAPE { Self::Focus } else { Self::Declared(label) }
    }
}

impl Association {
    fn new(selector: Selector, label: Label) -> Self {
        Self { selector, label, status: None, reason: None, app_info: None }
    }

    /// The node; `None` for a pattern.
    pub fn node(&self) -> Option<&Term> {
        if let Selector::Node(node) = &self.selector { Some(node) } else { None }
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

impl ShapeMap {
    /// An empty map, with the base IRIs and prefixes of a schema and of the files of a graph.
    pub fn new(schema: &Schema, graph: &Graph) -> Self {
        let (data, shapes) = (&graph.names, &schema.parts[0].names);
        let merged = |first: &Names, second: &Names| Names {
            base: first.base.clone().or_else(|| second.base.clone()),
            prefixes: second.prefixes.clone().into_iter().chain(first.prefixes.clone()).collect(),
        };
        Self { associations: Vec::new(), node_names: merged(data, shapes), shape_names: merged(shapes, data) }
    }

    /// Parses a map in the compact syntax or in JSON.
    pub fn parse_str(text: &str, schema: &Schema, graph: &Graph) -> Result<Self> {
        Self::parse_reader("map", text.as_bytes(), schema, graph)
    }

    /// Like [`parse_str`](Self::parse_str), for a stream that messages call `name`.
    pub fn parse_reader(name: &str, reader: impl Read, schema: &Schema, graph: &Graph) -> Result<Self> {
        let (source, mut map) = (Source::read(name, reader)?, Self::new(schema, graph));
        let start = source.text.trim_start();
        let is_json = start.starts_with('[')
            || start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}']));
        map.associations =
            with_stack(|| if is_json { json::read(&source, &map) } else { compact::read(&source, &map) })?;
        Ok(map)
    }

    /// Adds a node to be checked against the start shape: a term as in the compact syntax, or a bare IRI.
    pub fn with_focus(mut self, node: &str) -> Result<Self> {
        let node = with_stack(|| compact::read_node(node, &self))?;
        self.associations.push(Association::new(Selector::Node(node), Label::Focus));
        Ok(self)
    }

    /// The fixed map: each pattern is replaced by the nodes that it matches, and no pair is repeated.
    #[must_use]
    pub fn resolve(&self, graph: &Graph) -> Self {
        let (mut associations, mut seen) = (Vec::new(), HashSet::new());
        for association in &self.associations {
            let nodes = association
                .selector
                .nodes(graph)
                .into_iter()
                .filter(|node| seen.insert((node.clone(), &association.label)));
            associations
                .extend(nodes.map(|node| Association { selector: Selector::Node(node), ..association.clone() }));
        }
        Self { associations, node_names: self.node_names.clone(), shape_names: self.shape_names.clone() }
    }

    /// The associations, in order.
    pub fn associations(&self) -> &[Association] {
        &self.associations
    }

    /// Whether every node has been found to have its shape.
    pub fn is_conformant(&self) -> bool {
        self.associations.iter().all(|association| association.status == Some(true))
    }

    /// The map as a JSON array of `node`, `shape`, `status`, `reason` and `appInfo`.
    pub fn to_json(&self) -> String {
        json::write(self)
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (&Term, &Label)> {
        self.associations.iter().filter_map(|association| Some((association.node()?, &association.label)))
    }

    /// Makes a result map of a fixed one, given why each pair fails, if it does.
    pub(super) fn conclude(&mut self, reasons: Vec<Option<String>>) {
        for (association, reason) in self.associations.iter_mut().zip(reasons) {
            (association.status, association.reason) = (Some(reason.is_none()), reason);
        }
    }

    pub(super) fn prefixes(&self) -> &Prefixes {
        &self.node_names.prefixes
    }

    pub(super) fn show_label(&self, label: &Label) -> String {
        match label {
            Label::Start | Label::Focus => "START".into(),
            Label::Declared(label) => Writer(TermWriter::new(&self.shape_names.prefixes)).label(label),
        }
    }
}

impl Selector {
    fn nodes(&self, graph: &Graph) -> Vec<Term> {
        let (is_subject, predicate, other) = match self {
            Self::Node(node) => return vec![node.clone()],
            Self::Pattern { is_subject, predicate, other } => {
                (*is_subject, graph.terms.find(predicate), other.as_ref().map(|term| graph.terms.find(term)))
            }
        };
        if predicate.is_none() || other == Some(None) {
            return Vec::new();
        }
        let (pattern, end) =
            if is_subject { ([None, predicate, other.flatten()], 0) } else { ([other.flatten(), predicate, None], 2) };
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
