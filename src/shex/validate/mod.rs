//! Validation: the largest typing in which every node has the shapes that it is given.

mod bag;
mod check;
mod reason;
mod typing;

use super::compile::Compiled;
use super::map::{Label, ShapeMap};
use super::model::SemanticAction;
use super::parser::Schema;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::Graph;
use crate::limits::with_stack;
use check::Checker;
pub use hooks::Action;
use oxigraph::model::{Term, Triple};
use reason::Reasons;
use std::collections::HashMap;
use std::fmt;
use typing::Typing;

type ActionHook<'a> = Box<dyn Fn(&Action<'_>) -> bool + 'a>;
type ExternalHook<'a> = Box<dyn Fn(&Term) -> bool + 'a>;

/// Checks nodes against the shapes of a schema.
///
/// Code in a schema is never executed. A semantic action succeeds unless a hook says otherwise,
/// and reaching an `EXTERNAL` shape that has no hook is an error. Hooks must be pure: they may be
/// called more than once, and for matches that are tried and given up.
#[must_use]
pub struct Validator<'a> {
    schema: &'a Schema,
    actions: HashMap<String, ActionHook<'a>>,
    externals: HashMap<String, ExternalHook<'a>>,
}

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

impl<'a> Validator<'a> {
    /// A validator without hooks.
    pub fn new(schema: &'a Schema) -> Self {
        Self { schema, actions: HashMap::new(), externals: HashMap::new() }
    }

    /// Lets `hook` decide whether each semantic action with this IRI succeeds.
    pub fn with_semantic_action(mut self, iri: impl Into<String>, hook: impl Fn(&Action<'_>) -> bool + 'a) -> Self {
        self.actions.insert(iri.into(), Box::new(hook));
        self
    }

    /// Lets `hook` decide which nodes have the `EXTERNAL` shape with this label.
    pub fn with_external_shape(mut self, label: impl Into<String>, hook: impl Fn(&Term) -> bool + 'a) -> Self {
        self.externals.insert(label.into(), Box::new(hook));
        self
    }

    /// Resolves a shape map, and gives the result map. A graph that does not conform is no error:
    /// see [`ShapeMap::is_conformant`].
    pub fn validate(&self, graph: &Graph, map: &ShapeMap) -> Result<ShapeMap> {
        with_stack(|| {
            let schema = Compiled::new(self.schema)?;
            let (mut result, mut checker) = (map.resolve(graph), Checker::new(self, &schema, graph));
            let mut pairs = Vec::new();
            for (node, label) in result.pairs() {
                let unit = match label {
                    Label::Start | Label::Focus => schema.start,
                    Label::Declared(label) => schema.labels.get(label.as_str()).copied(),
                };
                let unit = unit.ok_or_else(|| {
                    Diagnostic::new(
                        Code::InvalidSchema,
                        format!("the schema has no shape {}", result.show_label(label)),
                    )
                })?;
                pairs.push((checker.node(node), unit));
            }
            let failed_start = self.first_to_fail(schema.start_actions, None, None);
            let typing = Typing::new(&checker, &pairs)?;
            let reasons = Reasons::new(&checker, &typing, result.prefixes());
            let verdicts: Vec<_> = pairs
                .iter()
                .map(|&pair| {
                    failed_start.map(|name| format!("the start action <{name}> failed")).or_else(|| reasons.of(pair))
                })
                .collect();
            result.conclude(verdicts);
            Ok(result)
        })
    }

    /// The IRI of the first of some actions that fails.
    fn first_to_fail<'s>(
        &self,
        actions: &'s [SemanticAction],
        node: Option<&Term>,
        triple: Option<&Triple>,
    ) -> Option<&'s str> {
        let fails = |action: &&SemanticAction| {
            self.actions
                .get(&action.name)
                .is_some_and(|hook| !hook(&Action { code: action.code.as_deref(), node, triple }))
        };
        actions.iter().find(fails).map(|action| action.name.as_str())
    }
}

impl fmt::Debug for Validator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validator").finish_non_exhaustive()
    }
}
