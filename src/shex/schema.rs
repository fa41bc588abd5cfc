//! A parsed schema.

use super::compact::{self, Places};
use super::json;
use super::model::Document;
use crate::diagnostic::Diagnostic;
use crate::limits::with_stack;
use crate::text::{Names, Source};

/// A schema, with those that it imports.
///
/// ```
/// let schema = sparule::shex::SchemaParser::new().parse_str("<urn:S> { <urn:p> IRI }")?;
/// assert!(schema.to_shexj().contains(r#""nodeKind": "iri""#));
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Debug)]
pub struct Schema {
    /// The first is the one that was asked for.
    pub(super) parts: Vec<Part>,
    pub(super) warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub(super) struct Part {
    pub document: Document,
    pub source: Source,
    pub names: Names,
    pub places: Places,
}

impl Schema {
    /// The schema in the compact syntax. Imports stay imports.
    pub fn to_shexc(&self) -> String {
        with_stack(|| compact::write(&self.parts[0].document, &self.parts[0].names.prefixes))
    }

    /// A warning for each kind of semantic action, for callers who give those no hook.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The schema as JSON. Imports stay imports.
    pub fn to_shexj(&self) -> String {
        with_stack(|| json::write(&self.parts[0].document))
    }
}
