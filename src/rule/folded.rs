//! The written rules that one rule stands for.

use super::origin::Origin;
use oxigraph::model::{NamedNode, Term, Variable};

/// SHACL rules that each give the instances of some classes a constant value, and run as one join with a table.
#[derive(Debug)]
pub struct FoldedRules {
    /// The variable of that join whose value is a target class.
    pub class: Variable,
    pub rules: Vec<FoldedRule>,
}

/// The rows of the table that come from one rule.
#[derive(Debug)]
pub struct FoldedRule {
    pub origin: Origin,
    pub classes: Vec<NamedNode>,
    pub object: Option<Term>,
}
