//! The caller's functions for semantic actions and external shapes.

use crate::shex::model::SemanticAction;
use oxigraph::model::{Term, Triple};
use std::collections::HashMap;

type ActionHook<'a> = Box<dyn Fn(&Action<'_>) -> bool + 'a>;
type ExternalHook<'a> = Box<dyn Fn(&Term) -> bool + 'a>;

/// A semantic action, and what it is applied to.
#[derive(Debug)]
#[non_exhaustive]
pub struct Action<'a> {
    /// The text between its braces, if it has any.
    pub code: Option<&'a str>,
    /// The node being checked; `None` for a start action.
    pub node: Option<&'a Term>,
    /// The triple, for an action on a triple constraint.
    pub triple: Option<&'a Triple>,
}

/// Each function by the IRI or label that it stands for.
#[derive(Default)]
pub struct Hooks<'a> {
    pub actions: HashMap<String, ActionHook<'a>>,
    pub externals: HashMap<String, ExternalHook<'a>>,
}

impl Hooks<'_> {
    /// The IRI of the first of some actions that fails.
    pub fn first_to_fail<'s>(
        &self,
        actions: &'s [SemanticAction],
        node: Option<&Term>,
        triple: Option<&Triple>,
    ) -> Option<&'s str> {
        for action in actions {
            let code = action.code.as_deref();
            if let Some(hook) = self.actions.get(&action.name)
                && !hook(&Action { code, node, triple })
            {
                return Some(&action.name);
            }
        }
        None
    }
}
