//! The helper triples by which a validation lists nodes. A node is always their object, since it may be a literal.

use super::overlay::{escaped, private_predicate};
use crate::algebra::{GraphPattern, TermPattern, TriplePattern, triple};
use crate::graph::Id;
use crate::rule::{PRIVATE, TABLE};
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, NamedOrBlankNode, Term, Triple};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

/// What the readers of a shapes graph share while it is read for validation.
#[derive(Default)]
pub struct Validation {
    pub tables: RefCell<Rc<Tables>>,
    /// The blank nodes of the shapes graph that queries refer to.
    pub constants: RefCell<BTreeSet<Id>>,
    /// Whether a query reads `$shapesGraph`.
    pub reads_shapes: Cell<bool>,
}

/// The shapes whose failing nodes are derived by rules, rather than tested in place.
#[derive(Default)]
pub struct Tables {
    pub shapes: HashSet<Id>,
    /// Sets the tables of a rule apart from all others. Those of a validation have none.
    pub owner: Option<String>,
}

impl Tables {
    pub fn template(&self, list: List, shape: Id, member: impl Into<TermPattern>) -> TriplePattern {
        let mut template = list.template(shape, member);
        if let Some(owner) = &self.owner {
            let name = format!("{TABLE}{}/{}", escaped(owner), list.local_name(shape));
            template.subject = NamedNode::new_unchecked(name).into();
        }
        template
    }

    pub fn pattern(&self, list: List, shape: Id, member: impl Into<TermPattern>) -> GraphPattern {
        GraphPattern::Bgp {
            patterns: vec![self.template(list, shape, member)],
        }
    }
}

/// What a list of nodes is for.
#[derive(Clone, Copy)]
pub enum List {
    /// The focus nodes of a shape's targets.
    Targets,
    /// The nodes that are tested against a tabled shape.
    Asked,
    /// Those of them that do not conform.
    Fails,
    /// One blank node, which no query could name.
    Constant,
}

impl List {
    /// The name of the list of this kind for a node of the shapes graph.
    pub fn of(self, node: Id) -> NamedNode {
        NamedNode::new_unchecked(format!("{PRIVATE}{}", self.local_name(node)))
    }

    fn local_name(self, node: Id) -> String {
        let kind = match self {
            Self::Targets => "targets",
            Self::Asked => "asked",
            Self::Fails => "fails",
            Self::Constant => "constant",
        };
        format!("{kind}:{}", node.index())
    }

    pub fn template(self, node: Id, member: impl Into<TermPattern>) -> TriplePattern {
        TriplePattern {
            subject: self.of(node).into(),
            predicate: lists().into(),
            object: member.into(),
        }
    }

    pub fn pattern(self, node: Id, member: impl Into<TermPattern>) -> GraphPattern {
        triple(self.of(node), lists(), member)
    }
}

/// The predicate from a list to each of its members.
pub fn lists() -> NamedNode {
    NamedNode::new_unchecked(format!("{PRIVATE}lists"))
}

/// The list that the query of a check starts from, until a run puts a real one in its place.
pub fn any_nodes() -> NamedNode {
    NamedNode::new_unchecked(format!("{PRIVATE}focus-nodes"))
}

pub fn listed_nodes(list: NamedNode, member: impl Into<TermPattern>) -> GraphPattern {
    triple(list, lists(), member)
}

pub fn listing_triple(list: NamedNode, member: Term) -> Triple {
    Triple::new(list, lists(), member)
}

/// Lets queries find a blank node of the shapes graph, which is `term` in the data.
pub fn constant_triple(node: Id, term: Term) -> Triple {
    listing_triple(List::Constant.of(node), term)
}

/// The predicate under which the data has the shapes graph's triples with another.
pub fn predicate_in_shapes_graph(predicate: &NamedNode) -> NamedNode {
    private_predicate(&["shapes"], predicate)
}

pub fn copy_in_shapes_graph(
    subject: NamedOrBlankNode,
    predicate: &NamedNode,
    object: Term,
) -> Triple {
    Triple::new(subject, predicate_in_shapes_graph(predicate), object)
}
