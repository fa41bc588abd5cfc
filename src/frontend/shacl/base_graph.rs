//! `GRAPH <urn:graph:base> { ... }`, in which a query reads the input without the inferred triples.

use super::order::RunOrder;
use super::overlay::private_predicate;
use super::reader::{Read, Reader, ShapesGraph, unsupported};
use crate::algebra::{
    FreshVariables, GraphPattern, GraphPatternExt, NamedNodePattern, PathExt,
    PropertyPathExpression as Path, TriplePattern, View, any_triple, graphs_read, push_graphs_down,
};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::rule::Rule;
use oxigraph::model::{NamedNode, NamedNodeRef};
use std::collections::BTreeSet;

const BASE_GRAPH: NamedNodeRef<'static> = NamedNodeRef::new_unchecked("urn:graph:base");

impl Reader<'_> {
    /// Has the parts of a pattern that are in the base graph read the input. Any other `GRAPH` is moved inward, so that `$this` can be bound around it.
    ///
    /// A store cannot follow a path in the input alone, so paths read a copy of it under helper predicates.
    pub fn read_base_graph(&mut self, pattern: &mut GraphPattern) -> Read<()> {
        let mut outcome = Ok(());
        pattern.rewrite(&mut |part| {
            while let GraphPattern::Graph { name, inner } = part {
                if !is_base_graph(name) {
                    if graphs_read(inner).any(is_base_graph) {
                        outcome = Err(unsupported("the base graph inside another `GRAPH`"));
                    }
                    return false;
                }
                let mut inner = std::mem::take(&mut **inner);
                if let Err(error) = self.read_input(&mut inner) {
                    outcome = Err(error);
                }
                *part = inner;
            }
            true
        });
        outcome?;
        if graphs_read(pattern).next().is_some() {
            let mut fresh = FreshVariables::new(pattern.mentions());
            push_graphs_down(pattern, &mut fresh)
                .map_err(|obstruction| unsupported("this use of `GRAPH`").note(obstruction))?;
        }
        Ok(())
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

fn is_base_graph(name: &NamedNodePattern) -> bool {
    matches!(name, NamedNodePattern::NamedNode(iri) if *iri == BASE_GRAPH)
}

fn copy_of(link: &NamedNode) -> NamedNode {
    private_predicate(&["base"], link)
}
