//! Shape maps: which nodes to check against which shapes, and how they fared.

mod association;
mod compact;
mod json;

use super::compact::Writer;
use super::schema::Schema;
use crate::diagnostic::Result;
use crate::graph::Graph;
use crate::limits::with_stack;
use crate::text::{Names, Prefixes, Source, TermWriter};
pub use association::{Association, Label};
use association::{MapNames, Selector};
use hashbrown::HashSet;
use oxigraph::model::{LiteralRef, Term};
use std::fmt;
use std::io::Read;

/// A query map, which may have patterns; a fixed map, which has none; or a result map.
///
/// [`Display`](std::fmt::Display) writes the compact syntax, with an association on each line.
#[derive(Clone, Debug)]
pub struct ShapeMap {
    associations: Vec<Association>,
    names: MapNames,
}

impl ShapeMap {
    /// An empty map, with the base IRIs and prefixes of a schema and of the files of a graph.
    pub fn new(schema: &Schema, graph: &Graph) -> Self {
        let data = &graph.names;
        let shapes = &schema.parts[0].names;
        Self {
            associations: Vec::new(),
            names: MapNames {
                nodes: merged(data, shapes),
                shapes: merged(shapes, data),
            },
        }
    }

    /// Parses a map in the compact syntax or in JSON.
    pub fn parse_str(text: &str, schema: &Schema, graph: &Graph) -> Result<Self> {
        Self::parse_reader("map", text.as_bytes(), schema, graph)
    }

    /// Like [`parse_str`](Self::parse_str), for a stream that messages call `name`.
    pub fn parse_reader(
        name: &str,
        reader: impl Read,
        schema: &Schema,
        graph: &Graph,
    ) -> Result<Self> {
        let source = Source::read(name, reader)?;
        let mut map = Self::new(schema, graph);
        let start = source.text.trim_start();
        let is_json = start.starts_with('[')
            || start
                .strip_prefix('{')
                .is_some_and(|rest| rest.trim_start().starts_with(['"', '}']));
        map.associations = with_stack(|| {
            if is_json {
                json::read(&source, &map.names)
            } else {
                compact::read(&source, &map.names)
            }
        })?;
        Ok(map)
    }

    /// Adds a node to be checked against the start shape: a term as in the compact syntax, or a bare IRI.
    pub fn with_focus(mut self, node: &str) -> Result<Self> {
        let node = with_stack(|| compact::read_node(node, &self.names))?;
        self.associations
            .push(Association::new(Selector::Node(node), Label::Focus));
        Ok(self)
    }

    /// The fixed map: each pattern is replaced by the nodes that it matches, and no pair is repeated.
    #[must_use]
    pub fn resolve(&self, graph: &Graph) -> Self {
        let mut associations = Vec::new();
        let mut seen = HashSet::new();
        for association in &self.associations {
            let nodes = association
                .selector
                .nodes(graph)
                .into_iter()
                .filter(|node| seen.insert((node.clone(), &association.label)));
            associations.extend(nodes.map(|node| Association {
                selector: Selector::Node(node),
                ..association.clone()
            }));
        }
        Self {
            associations,
            names: self.names.clone(),
        }
    }

    /// The associations, in order.
    pub fn associations(&self) -> &[Association] {
        &self.associations
    }

    /// Whether every node has been found to have its shape.
    pub fn is_conformant(&self) -> bool {
        self.associations
            .iter()
            .all(|association| association.status == Some(true))
    }

    /// The map as a JSON array of `node`, `shape`, `status`, `reason` and `appInfo`.
    pub fn to_json(&self) -> String {
        json::write(&self.associations)
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (&Term, &Label)> {
        self.associations
            .iter()
            .filter_map(|association| Some((association.node()?, &association.label)))
    }

    /// Makes a result map of a fixed one, given why each pair fails, if it does.
    pub(super) fn conclude(&mut self, reasons: Vec<Option<String>>) {
        for (association, reason) in self.associations.iter_mut().zip(reasons) {
            association.status = Some(reason.is_none());
            association.reason = reason;
        }
    }

    pub(super) fn prefixes(&self) -> &Prefixes {
        &self.names.nodes.prefixes
    }

    pub(super) fn show_label(&self, label: &Label) -> String {
        match label {
            Label::Start | Label::Focus => "START".into(),
            Label::Declared(label) => {
                Writer(TermWriter::new(&self.names.shapes.prefixes)).label(label)
            }
        }
    }
}

impl fmt::Display for ShapeMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = TermWriter::new(self.prefixes());
        for (
            index,
            Association {
                selector,
                label,
                status,
                reason,
                app_info,
            },
        ) in self.associations.iter().enumerate()
        {
            match selector {
                Selector::Node(node) => f.write_str(&terms.term(node))?,
                Selector::Pattern {
                    is_subject,
                    predicate,
                    other,
                } => {
                    let predicate = terms.verb(predicate.as_ref());
                    let other = other.as_ref().map_or("_".into(), |other| terms.term(other));
                    let (subject, object) = if *is_subject {
                        ("FOCUS", other.as_str())
                    } else {
                        (other.as_str(), "FOCUS")
                    };
                    write!(f, "{{ {subject} {predicate} {object} }}")?;
                }
            }
            write!(
                f,
                " @{}{}",
                self.show_label(label),
                status.map_or("?", |conforms| if conforms { "" } else { "!" })
            )?;
            reason.iter().try_for_each(|reason| {
                write!(
                    f,
                    " /{}",
                    terms.literal(LiteralRef::new_simple_literal(reason))
                )
            })?;
            for json in app_info.iter() {
                write!(f, " $\"appinfo\":{json}")?;
            }
            writeln!(
                f,
                "{}",
                if index + 1 < self.associations.len() {
                    ","
                } else {
                    ""
                }
            )?;
        }
        Ok(())
    }
}

/// The base and the prefixes of both. Where they differ, the first counts.
fn merged(first: &Names, second: &Names) -> Names {
    let mut prefixes = second.prefixes.clone();
    prefixes.extend(first.prefixes.clone());
    Names {
        base: first.base.clone().or_else(|| second.base.clone()),
        prefixes,
    }
}
