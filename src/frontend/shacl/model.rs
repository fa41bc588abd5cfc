//! What a shape asks for, apart from how it is written.

use crate::algebra::{Function, PropertyPathExpression as Path};
use crate::graph::Id;
use oxigraph::model::{Literal, NamedNode, Variable};

/// Other shapes, and terms that may be blank, are nodes of the shapes graph.
pub struct Shape {
    pub node: Id,
    /// `None` for a node shape.
    pub path: Option<Path>,
    /// Those that are not deactivated.
    pub constraints: Vec<Constraint>,
}

pub struct Constraint {
    pub component: NamedNode,
    pub test: Test,
    /// The reifiers of its triple, which may give it a severity and messages of its own.
    pub reifiers: Vec<Id>,
}

/// What a constraint asks of the value nodes of one focus node.
pub enum Test {
    Each(ValueTest),
    /// A bound on the number of value nodes.
    Count(Bound),
    /// A bound on the number of those that conform to a shape, and to none of its siblings.
    Qualified {
        shape: Id,
        siblings: Vec<Id>,
        bound: Bound,
    },
    HasValue(Id),
    UniqueLang,
    Equals(Path),
    SubsetOf(Path),
    Disjoint(Path),
    /// Each value node is less than each value of the path or, if inclusive, not greater.
    LessThan {
        other: Path,
        is_inclusive: bool,
    },
    Closed {
        allowed: Vec<NamedNode>,
        /// Pairs of a class and a property that its instances may have too.
        by_type: Vec<[NamedNode; 2]>,
    },
    /// No other target of the shape has the same values for these properties.
    UniqueValuesFor(Vec<NamedNode>),
    Reifiers {
        shape: Option<Id>,
        is_required: bool,
    },
    /// Each solution of the `sh:select` of a node is a violation.
    Select(Query),
    /// The `sh:ask` of a node must hold for each value node.
    Ask(Query),
}

/// What a constraint asks of each value node by itself. Of the members of a list, one must fit.
pub enum ValueTest {
    Class(Vec<NamedNode>),
    RootClass(Vec<NamedNode>),
    Datatype(Vec<NamedNode>),
    NodeKind(Vec<Function>),
    In(Vec<Id>),
    LanguageIn(Vec<Literal>),
    Range(Comparison, Literal),
    Length(Bound),
    Pattern {
        pattern: String,
        flags: Option<String>,
    },
    SingleLine,

    Node(Id),
    /// Like `Node`, but the results of the inner shape are reported in place of its own.
    Property(Id),
    Not(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
    Xone(Vec<Id>),

    MemberShape(Id),
    ListLength(Bound),
    UniqueMembers,
    /// A node expression must give just `true`.
    Expression(Id),
}

#[derive(Clone, Copy)]
pub enum Bound {
    AtLeast(usize),
    AtMost(usize),
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Above,
    AtLeast,
    Below,
    AtMost,
}

/// A `sh:sparql` constraint, or the validator of a component.
pub struct Query {
    /// The node that has the text.
    pub owner: Id,
    pub component: Option<Id>,
    /// The values of the component's parameters.
    pub arguments: Vec<(Variable, Id)>,
}

/// A shape that a constraint refers to.
#[derive(Clone, Copy)]
pub struct Reference {
    pub shape: Id,
    /// Whether the constraint can fail because a node conforms to it.
    pub is_negated: bool,
}

impl Test {
    pub fn references(&self) -> Vec<Reference> {
        let (plain, negated): (&[Id], &[Id]) = match self {
            Self::Each(
                ValueTest::Node(shape) | ValueTest::Property(shape) | ValueTest::MemberShape(shape),
            )
            | Self::Reifiers {
                shape: Some(shape), ..
            } => (std::slice::from_ref(shape), &[]),
            Self::Each(ValueTest::And(shapes) | ValueTest::Or(shapes)) => (shapes, &[]),
            Self::Each(ValueTest::Not(shape)) => (&[], std::slice::from_ref(shape)),
            Self::Each(ValueTest::Xone(shapes)) => (&[], shapes),
            Self::Qualified {
                shape,
                siblings,
                bound: Bound::AtLeast(_),
            } => (std::slice::from_ref(shape), siblings),
            Self::Qualified {
                shape,
                siblings,
                bound: Bound::AtMost(_),
            } => (siblings, std::slice::from_ref(shape)),
            _ => (&[], &[]),
        };
        let mut references = Vec::new();
        for (shapes, is_negated) in [(plain, false), (negated, true)] {
            references.extend(shapes.iter().map(|&shape| Reference { shape, is_negated }));
        }
        references
    }
}

impl Shape {
    pub fn references(&self) -> impl Iterator<Item = Reference> {
        self.constraints
            .iter()
            .flat_map(|constraint| constraint.test.references())
    }
}
