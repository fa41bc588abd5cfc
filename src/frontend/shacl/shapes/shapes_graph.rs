//! `GRAPH $shapesGraph { ... }`. A validation adds the shapes graph to the data, under helper predicates.

use crate::algebra::{
    GraphPattern, GraphPatternExt, NamedNodePattern, PathExt, PropertyPathExpression as Path,
    TriplePattern, any_of, balanced, triple,
};
use crate::frontend::shacl::helpers::predicate_in_shapes_graph;
use crate::frontend::shacl::reader::ShapesGraph;
use oxigraph::model::{NamedNode, Variable};

pub fn shapes_graph_variable() -> Variable {
    Variable::new_unchecked("shapesGraph")
}

/// Has the parts of a pattern that are in the shapes graph read its copy.
pub fn read_shapes_graph(graph: &ShapesGraph<'_>, pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        while let GraphPattern::Graph {
            name: NamedNodePattern::Variable(_),
            inner,
        } = part
        {
            let mut inner = std::mem::take(&mut **inner);
            read_copy(graph, &mut inner);
            *part = inner;
        }
        true
    });
}

fn read_copy(graph: &ShapesGraph<'_>, pattern: &mut GraphPattern) {
    if let Some(validation) = &graph.validation {
        validation.reads_shapes.set(true);
    }
    let relations = graph.nodes.graph.triples.relations().iter();
    let predicates: Vec<_> = relations
        .filter_map(|relation| graph.iri(relation.predicate, "path").ok())
        .collect();
    pattern.rewrite(&mut |part| match part {
        GraphPattern::Graph { .. } => false,
        GraphPattern::Bgp { patterns } => {
            let copies = patterns
                .iter()
                .map(|pattern| matches_in_copy(pattern, &predicates));
            *part = copies.fold(GraphPattern::default(), GraphPattern::join);
            false
        }
        GraphPattern::Path { path, .. } => {
            for step in path.steps_mut() {
                *step = step_in_copy(step, &predicates);
            }
            false
        }
        _ => true,
    });
}

fn matches_in_copy(pattern: &TriplePattern, predicates: &[NamedNode]) -> GraphPattern {
    let with = |predicate| {
        triple(
            pattern.subject.clone(),
            predicate_in_shapes_graph(predicate),
            pattern.object.clone(),
        )
    };
    match &pattern.predicate {
        NamedNodePattern::NamedNode(predicate) => with(predicate),
        NamedNodePattern::Variable(variable) => any_of(predicates.iter().map(|predicate| {
            with(predicate).join(GraphPattern::Values {
                variables: vec![variable.clone()],
                bindings: vec![vec![Some(predicate.clone().into())]],
            })
        })),
    }
}

fn step_in_copy(step: &Path, predicates: &[NamedNode]) -> Path {
    match step {
        Path::NamedNode(link) => predicate_in_shapes_graph(link).into(),
        Path::NegatedPropertySet(excluded) => {
            let others = predicates
                .iter()
                .filter(|predicate| !excluded.contains(predicate));
            let links = others.map(|predicate| Path::from(predicate_in_shapes_graph(predicate)));
            // No triple has the copy of a copy as its predicate.
            let nowhere =
                || predicate_in_shapes_graph(&predicate_in_shapes_graph(&predicates[0])).into();
            balanced(links.collect(), |left, right| {
                Path::Alternative(left.into(), right.into())
            })
            .unwrap_or_else(nowhere)
        }
        other => other.clone(),
    }
}
