//! The functions that stand in for `BNODE`, `UUID`, `STRUUID` and `RAND` where a second evaluation must give the same terms.

use super::{Expression, Function};
use oxigraph::model::{NamedNode, Variable, VariableRef};

/// If a body binds this, the blank nodes of the head are made from its value. It is named as an [`internal_variable`](super::internal_variable) is.
pub const SEED_OF_HEAD: VariableRef<'static> = VariableRef::new_unchecked("the seed of the head");

/// A function whose value follows from a solution.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Stable {
    /// Hashes its arguments, and how often it has had those before. So two equal solutions still get different terms.
    Seed,
    /// This and the next three take a seed, and a name that tells apart the calls on that seed.
    BlankNode,
    Uuid,
    StrUuid,
    Rand,
}

impl Stable {
    pub const ALL: [Self; 5] = [
        Self::Seed,
        Self::BlankNode,
        Self::Uuid,
        Self::StrUuid,
        Self::Rand,
    ];

    fn iri(self) -> &'static str {
        match self {
            Self::Seed => "urn:sparule:stable:seed",
            Self::BlankNode => "urn:sparule:stable:bnode",
            Self::Uuid => "urn:sparule:stable:uuid",
            Self::StrUuid => "urn:sparule:stable:struuid",
            Self::Rand => "urn:sparule:stable:rand",
        }
    }

    pub fn name(self) -> NamedNode {
        NamedNode::new_unchecked(self.iri())
    }

    /// The one that a function is, or that [stands in](Self::replacing) for it.
    pub fn of(function: &Function) -> Option<Self> {
        let Function::Custom(name) = function else {
            return Self::replacing(function);
        };
        let mut all = Self::ALL.into_iter();
        all.find(|stable| stable.iri() == name.as_str())
    }

    /// The one that stands in for a function of SPARQL.
    pub fn replacing(function: &Function) -> Option<Self> {
        match function {
            Function::BNode => Some(Self::BlankNode),
            Function::Uuid => Some(Self::Uuid),
            Function::StrUuid => Some(Self::StrUuid),
            Function::Rand => Some(Self::Rand),
            _ => None,
        }
    }

    pub fn call(self, arguments: Vec<Expression>) -> Expression {
        Expression::FunctionCall(Function::Custom(self.name()), arguments)
    }
}

pub fn is_seed_of_head(variable: &Variable) -> bool {
    variable.as_ref() == SEED_OF_HEAD
}
