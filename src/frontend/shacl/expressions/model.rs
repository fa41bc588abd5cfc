//! What a node expression means, whichever vocabulary it is written in.

use crate::algebra::{AggregateFunction, GroundTerm, PropertyPathExpression};
use crate::graph::Id;
use oxigraph::model::NamedNode;
use std::rc::Rc;

/// The body of a function shares its arguments, however often it has each.
pub type Operand = Rc<NodeExpression>;

/// A function from a focus node to a list of nodes.
pub enum NodeExpression {
    Focus,
    Constant(GroundTerm),
    List(Vec<GroundTerm>),
    /// The nodes that a path reaches from the focus node, each once.
    Path(PropertyPathExpression),
    /// Each subject and object of the graph, once.
    AllNodes,
    /// The instances of some classes and of their subclasses.
    InstancesOf(Operand),

    /// The nodes of `body`, with each node of `input` as the focus node.
    FlatMap {
        input: Operand,
        body: Operand,
    },
    Concat(Vec<Operand>),
    /// The nodes of the first operand that all others have too.
    Intersection(Vec<Operand>),
    Remove {
        input: Operand,
        removed: Operand,
    },
    /// The nodes that conform to a shape.
    Filter {
        input: Operand,
        shape: Id,
    },
    Distinct(Operand),
    /// Sorted by the least node that `key` has for each.
    OrderBy {
        input: Operand,
        key: Operand,
        is_descending: bool,
    },
    Slice {
        input: Operand,
        offset: usize,
        limit: Option<usize>,
    },
    Aggregate(AggregateFunction, Operand),

    /// Whether there is any node.
    Exists(Operand),
    /// Whether all nodes conform to a shape.
    MatchAll {
        input: Operand,
        shape: Id,
    },
    /// For each node, whether it conforms to a shape.
    Conforms {
        input: Operand,
        shape: Id,
    },
    If {
        condition: Operand,
        then: Operand,
        otherwise: Operand,
    },

    /// The first column of a query that belongs to a node of the shapes graph.
    Select(Id, String),
    Ask(Id, String),
    /// A function of SPARQL, for each combination of the nodes of its arguments.
    Call(NamedNode, Vec<Operand>),
}

impl NodeExpression {
    pub const EMPTY: Self = Self::List(Vec::new());
}
