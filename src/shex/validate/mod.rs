//! Validation: the largest typing in which every node has the shapes that it is given.

mod bag;
mod check;
mod hooks;
mod reason;
mod share;
mod typing;

use super::compile::Compiled;
use super::map::{Label, ShapeMap};
use super::schema::Schema;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::Graph;
use crate::limits::with_stack;
use check::Checker;
pub use hooks::Action;
use hooks::Hooks;
use oxigraph::model::Term;
use reason::Reasons;
use std::fmt;
use typing::Typing;

/// Checks nodes against the shapes of a schema.
///
/// Code in a schema is never executed. A semantic action succeeds unless a hook says otherwise,
/// and reaching an `EXTERNAL` shape that has no hook is an error. Hooks must be pure: they may be
/// called more than once, and for matches that are tried and given up.
#[must_use]
pub struct Validator<'a> {
    schema: &'a Schema,
    hooks: Hooks<'a>,
}

impl<'a> Validator<'a> {
    /// A validator without hooks.
    pub fn new(schema: &'a Schema) -> Self {
        Self {
            schema,
            hooks: Hooks::default(),
        }
    }

    /// Lets `hook` decide whether each semantic action with this IRI succeeds.
    pub fn with_semantic_action(
        mut self,
        iri: impl Into<String>,
        hook: impl Fn(&Action<'_>) -> bool + 'a,
    ) -> Self {
        self.hooks.actions.insert(iri.into(), Box::new(hook));
        self
    }

    /// Lets `hook` decide which nodes have the `EXTERNAL` shape with this label.
    pub fn with_external_shape(
        mut self,
        label: impl Into<String>,
        hook: impl Fn(&Term) -> bool + 'a,
    ) -> Self {
        self.hooks.externals.insert(label.into(), Box::new(hook));
        self
    }

    /// Resolves a shape map, and gives the result map. A graph that does not conform is no error:
    /// see [`ShapeMap::is_conformant`].
    pub fn validate(&self, graph: &Graph, map: &ShapeMap) -> Result<ShapeMap> {
        with_stack(|| {
            let schema = Compiled::new(self.schema)?;
            let mut result = map.resolve(graph);
            let mut checker = Checker::new(&self.hooks, &schema, graph);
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
            let failed_start = self.hooks.first_to_fail(schema.start_actions, None, None);
            let typing = Typing::new(&checker, &pairs)?;
            let reasons = Reasons::new(&checker, &typing, result.prefixes());
            let verdicts: Vec<_> = pairs
                .iter()
                .map(|&pair| {
                    failed_start
                        .map(|name| format!("the start action <{name}> failed"))
                        .or_else(|| reasons.of(pair))
                })
                .collect();
            result.conclude(verdicts);
            Ok(result)
        })
    }
}

impl fmt::Debug for Validator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validator").finish_non_exhaustive()
    }
}
