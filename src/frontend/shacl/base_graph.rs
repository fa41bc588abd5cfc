//! `GRAPH <urn:graph:base> { ... }`, in which a query reads the input without the inferred triples.

use super::order::RunOrder;
use super::overlay::private_predicate;
use super::reader::{Read, Reader, ShapesGraph, unsupported};
use crate::algebra::{
    GraphPattern, GraphPatternExt, PathExt, PropertyPathExpression as Path, TriplePattern, View,
    any_triple,
};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::rule::Rule;
use oxigraph::model::{NamedNode, NamedNodeRef};
use std::collections::BTreeSet;

pub const BASE_GRAPH: NamedNodeRef<'static> = NamedNodeRef::new_unchecked("urn:graph:base");

impl Reader<'_> {
    /// Has the parts of a pattern that are in the base graph read the input. The parser has refused any other graph.
    ///
    /// A store cannot follow a path in the input alone, so paths read a copy of it under helper predicates.
    pub fn read_base_graph(&mut self, pattern: &mut GraphPattern) -> Read<()> {
        let mut outcome = Ok(());
        pattern.rewrite(&mut |part| {
            while let GraphPattern::Graph { inner, .. } = part {
                let mut inner = std::mem::take(&mut **inner);
                if let Err(error) = self.read_input(&mut inner) {
                    outcome = Err(error);
                }
                *part = inner;
            }
            true
        });
        outcome
    }

    fn read_input(&mut self, pattern: &mut GraphPattern) -> Read<()> {
        let mut outcome = Ok(());
        pattern.rewrite(&mut |part| match part {
            GraphPattern::Graph { .. } => false,
            GraphPattern::Bgp { patterns } if !patterns.is_empty() => {
                *part = View::Input.read(std::mem::take(patterns));
                false
            }
            GraphPattern::Path { path, .. } => {
                for step in path.steps_mut() {
                    match step {
                        Path::NamedNode(link) => {
                            self.copied_links.insert(link.clone());
                            *link = copy_of(link);
                        }
                        _ => outcome = Err(unsupported("a path with `!` in the base graph")),
                    }
                }
                false
            }
            _ => true,
        });
        outcome
    }
}

/// The rules that copy the input for the paths.
pub fn copying_rules(
    graph: &ShapesGraph<'_>,
    links: BTreeSet<NamedNode>,
) -> Vec<(RunOrder, ParsedRule)> {
    let mut rules = Vec::new();
    for link in links {
        let origin = graph.first_file().origin(
            &format!("{link} in the base graph"),
            format!("The triples of the input with {link}, for paths in the base graph"),
        );
        let head = TriplePattern {
            predicate: copy_of(&link).into(),
            ..any_triple("")
        };
        let body = View::Input.read(vec![TriplePattern {
            predicate: link.into(),
            ..any_triple("")
        }]);
        rules.push((
            RunOrder::FIRST,
            Rule::new(vec![head], ParsedBody::from_pattern(body), origin),
        ));
    }
    rules
}

fn copy_of(link: &NamedNode) -> NamedNode {
    private_predicate(&["base"], link)
}
