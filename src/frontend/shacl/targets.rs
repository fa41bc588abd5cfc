//! The focus nodes of shapes.

use super::prebind::PreBinding;
use super::reader::{Read, Reader, invalid, this, unsupported};
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, GroundTerm, any_of, instances_of,
    selected_variables, triple,
};
use crate::frontend::nodes::SH;
use crate::graph::{Id, Kind};
use hashbrown::HashSet;
use oxigraph::model::NamedNode;

#[derive(Default)]
pub struct Targets {
    pub classes: Vec<NamedNode>,
    pub nodes: Vec<GroundTerm>,
    /// These bind `?this`.
    pub others: Vec<GraphPattern>,
}

impl Targets {
    pub fn is_empty(&self) -> bool {
        self.classes.is_empty() && self.has_classes_only()
    }

    pub fn has_classes_only(&self) -> bool {
        self.nodes.is_empty() && self.others.is_empty()
    }

    pub fn of_nodes(&self) -> GraphPattern {
        GraphPattern::Values {
            variables: vec![this()],
            bindings: self
                .nodes
                .iter()
                .map(|node| vec![Some(node.clone())])
                .collect(),
        }
    }
}

impl Reader<'_> {
    pub fn targets(&mut self, shapes: &[Id]) -> Read<Targets> {
        let graph = self.graph;
        let mut targets = Targets::default();
        let mut nodes = HashSet::new();
        for &shape in shapes {
            if graph.classes.contains(&shape) && shape.kind() == Kind::Iri {
                targets.classes.push(graph.iri(shape, "targetClass")?);
            }
            for &(predicate, value) in graph.nodes.properties(shape) {
                let Some(name) = graph.shacl_name(predicate) else {
                    continue;
                };
                match name {
                    "targetClass" => targets.classes.push(graph.iri(value, name)?),
                    "targetNode" if graph.is_node_expression(value) => {
                        targets.others.push(self.computed_target(value, shape)?);
                    }
                    "targetNode" if nodes.insert(value) => match graph.constant(value, name) {
                        Ok(node) => targets.nodes.push(node),
                        Err(error) => targets
                            .others
                            .push(self.blank_constant(value, &this()).ok_or(error)?),
                    },
                    "targetSubjectsOf" => {
                        targets.others.push(triple(
                            this(),
                            graph.iri(value, name)?,
                            self.fresh.make("object"),
                        ));
                    }
                    "targetObjectsOf" => {
                        targets.others.push(triple(
                            self.fresh.make("subject"),
                            graph.iri(value, name)?,
                            this(),
                        ));
                    }
                    "target" => targets.others.push(self.custom_target(value)?),
                    "targetWhere" => {
                        let nodes = self.all_nodes(&this());
                        targets
                            .others
                            .push(nodes.filter(self.conforms(value, &this())?));
                    }
                    _ => (),
                }
            }
            let link = NamedNode::new_unchecked(format!("{SH}shape"));
            let may_be_named =
                graph.validation.is_some() || !graph.owners("shape", shape).is_empty();
            if shape.kind() == Kind::Iri && may_be_named {
                targets
                    .others
                    .push(triple(this(), link, graph.iri(shape, "shape")?));
            }
        }
        targets.classes.sort();
        targets.classes.dedup();
        Ok(targets)
    }

    /// Binds `?this` to each focus node, at least once.
    pub fn focus(&mut self, targets: &Targets) -> GraphPattern {
        let kind = self.fresh.make("type");
        let instances = match targets.classes.as_slice() {
            [] => None,
            [class] => Some(instances_of(&this(), &kind, class.clone().into())),
            classes => {
                let class = self.fresh.make("class");
                let bindings = classes
                    .iter()
                    .map(|iri| vec![Some(iri.clone().into())])
                    .collect();
                Some(instances_of(&this(), &kind, class.clone().into()).join(
                    GraphPattern::Values {
                        variables: vec![class],
                        bindings,
                    },
                ))
            }
        };
        let nodes = (!targets.nodes.is_empty()).then(|| targets.of_nodes());
        any_of(
            instances
                .into_iter()
                .chain(nodes)
                .chain(targets.others.iter().cloned()),
        )
    }

    /// A `sh:SPARQLTarget`, or an instance of a `sh:SPARQLTargetType` with values for its parameters.
    fn custom_target(&mut self, target: Id) -> Read<GraphPattern> {
        let graph = self.graph;
        let nodes = &self.graph.nodes;
        let types = graph.types(target);
        let Some(owner) = std::iter::once(target)
            .chain(types.iter().copied())
            .find(|&node| nodes.values(node, "select").next().is_some())
        else {
            let kind = types
                .first()
                .map_or("without `sh:select`".into(), |&class| {
                    format!("of the type {}", nodes.show(class))
                });
            return Err(unsupported(&format!("a `sh:target` {kind}")));
        };
        let mut given = vec![(this(), this())];
        let mut variables = Vec::new();
        let mut row = Vec::new();
        for (parameter, value) in self.arguments(target, owner)? {
            if value.is_some() {
                let variable = self.fresh.make(parameter.as_str());
                given.push((parameter, variable.clone()));
                variables.push(variable);
                row.push(value);
            }
        }
        let pattern = self.embedded(
            owner,
            "select",
            nodes.text(owner, "select")?.unwrap_or_default(),
            &given,
        )?;
        if !selected_variables(&pattern).contains(&this()) {
            return Err(invalid(
                "the `sh:select` of a `sh:target` must select `?this`",
            ));
        }
        let mut pattern = self.inline_functions(pattern)?;
        if !variables.is_empty() {
            let focus = GraphPattern::Values {
                variables: variables.clone(),
                bindings: vec![row],
            };
            pattern = PreBinding {
                variables: &variables,
                focus: focus.clone(),
                fresh: &mut self.fresh,
            }
            .apply(focus, pattern);
        }
        let is_certain = pattern.certain_variables().contains(&this());
        Ok(if is_certain {
            pattern
        } else {
            pattern.filter(Expression::Bound(this()))
        })
    }
}
