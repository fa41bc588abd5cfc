//! The prefixes that a query in a shapes graph can use.

use crate::frontend::nodes::Nodes;
use crate::graph::Id;
use crate::text::{Prefixes, WELL_KNOWN, is_prefix_name};
use oxigraph::model::NamedNodeRef;
use oxiri::Iri;
use std::sync::Arc;

pub const OWL_IMPORTS: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#imports");

/// The prefixes of [`WELL_KNOWN`] that other engines know without a declaration.
const BUILT_IN: [&str; 5] = ["owl", "rdf", "rdfs", "sh", "xsd"];

pub struct Declarations {
    /// For a prefix that `sh:prefixes` does not lead to: that of the graph as a whole, of the file, or of any declaration.
    pub fallback: Prefixes,
    /// The same, for the rules that have no query.
    pub shared: Arc<[(String, String)]>,
}

impl Declarations {
    /// `of_file` are the prefixes of the file that has the query.
    pub fn new(nodes: &Nodes<'_>, of_file: &Prefixes) -> Self {
        let built_in = WELL_KNOWN
            .iter()
            .filter(|(name, _)| BUILT_IN.contains(name));
        let mut fallback: Prefixes = built_in
            .map(|&(name, namespace)| (name.into(), namespace.into()))
            .collect();
        let (mut anywhere, clashes) = declared_by(nodes, nodes.having(&["declare"]));
        anywhere.retain(|name, _| !clashes.contains(name));
        fallback.extend(anywhere);
        fallback.extend(nodes.graph.names.prefixes.clone());
        fallback.extend(of_file.clone());
        fallback.extend(
            declared_by(
                nodes,
                nodes
                    .instances("ShapesGraph")
                    .chain(nodes.instances("RulesGraph")),
            )
            .0,
        );
        Self {
            shared: fallback.clone().into_iter().collect(),
            fallback,
        }
    }

    /// The prefixes of a query whose `sh:prefixes` lead to some nodes, and those among them that have several namespaces.
    pub fn of(
        &self,
        nodes: &Nodes<'_>,
        owners: impl IntoIterator<Item = Id>,
    ) -> (Prefixes, Vec<String>) {
        let (declared, clashes) = declared_by(nodes, owners);
        (
            self.fallback.clone().into_iter().chain(declared).collect(),
            clashes,
        )
    }
}

/// A broken declaration declares nothing, so a query that needs it gets the error.
fn declared_by(nodes: &Nodes<'_>, owners: impl IntoIterator<Item = Id>) -> (Prefixes, Vec<String>) {
    let mut prefixes = Prefixes::new();
    let mut clashes = Vec::new();
    for declaration in owners
        .into_iter()
        .flat_map(|owner| nodes.values(owner, "declare"))
    {
        let namespace = nodes
            .values(declaration, "namespace")
            .next()
            .map(|namespace| match nodes.term(namespace) {
                oxigraph::model::Term::Literal(text) => text.destruct().0,
                other => other.to_string().trim_matches(['<', '>']).to_owned(),
            });
        let name = nodes
            .text(declaration, "prefix")
            .ok()
            .flatten()
            .filter(|name| is_prefix_name(name));
        if let Some((name, namespace)) =
            name.zip(namespace.filter(|namespace| Iri::parse(namespace.as_str()).is_ok()))
            && *prefixes
                .entry(name.clone())
                .or_insert_with(|| namespace.clone())
                != namespace
        {
            clashes.push(name);
        }
    }
    (prefixes, clashes)
}
