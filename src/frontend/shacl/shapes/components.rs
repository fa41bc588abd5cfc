//! The constraints that are defined by queries: `sh:sparql`, and the components of the shapes graph.

use crate::frontend::shacl::model::{Constraint, Query, Shape, Test};
use crate::frontend::shacl::reader::{Read, Reader, invalid, unsupported};
use crate::graph::Id;
use oxigraph::model::Variable;

impl Reader<'_> {
    /// `None` if it is deactivated.
    pub(super) fn sparql_test(&self, owner: Id) -> Read<Option<Test>> {
        let nodes = &self.graph.nodes;
        if nodes.flag(owner, "deactivated")? {
            return Ok(None);
        }
        nodes
            .text(owner, "select")?
            .ok_or_else(|| invalid("`sh:sparql` must have a `sh:select`"))?;
        Ok(Some(Test::Select(Query {
            owner,
            component: None,
            arguments: Vec::new(),
        })))
    }

    /// A constraint for each component whose mandatory parameters the shape has.
    pub(super) fn custom_constraints(&mut self, shape: &Shape) -> Read<Vec<Constraint>> {
        let graph = self.graph;
        let properties = graph.nodes.properties(shape.node);
        let mut constraints = Vec::new();
        for &(component, ref needed) in &graph.components {
            let applies = !needed.is_empty()
                && needed
                    .iter()
                    .all(|needed| properties.iter().any(|(predicate, _)| predicate == needed));
            if !applies || graph.nodes.flag(component, "deactivated")? {
                continue;
            }
            let Some(owner) = self.validator(component, shape)? else {
                continue;
            };
            for arguments in self.argument_lists(component, shape.node)? {
                let query = Query {
                    owner,
                    component: Some(component),
                    arguments,
                };
                let is_ask = graph.nodes.values(owner, "ask").next().is_some();
                constraints.push(Constraint {
                    component: graph.iri(component, "ConstraintComponent")?,
                    test: if is_ask {
                        Test::Ask(query)
                    } else {
                        Test::Select(query)
                    },
                    reifiers: Vec::new(),
                });
            }
        }
        Ok(constraints)
    }

    /// The node with the query for this kind of shape.
    fn validator(&mut self, component: Id, shape: &Shape) -> Read<Option<Id>> {
        let graph = self.graph;
        let nodes = &graph.nodes;
        let own_kind = if shape.path.is_some() {
            "propertyValidator"
        } else {
            "nodeValidator"
        };
        let validators = Vec::from_iter(
            nodes
                .values(component, own_kind)
                .chain(nodes.values(component, "validator")),
        );
        let in_sparql = validators.iter().find(|&&validator| {
            nodes
                .names(validator)
                .any(|name| name == "select" || name == "ask")
        });
        if let Some(&validator) = in_sparql {
            return Ok(Some(validator));
        }
        let error = unsupported(&format!(
            "the constraint component {} in {}, without a validator in SPARQL for such a shape,",
            nodes.show(component),
            graph.name(shape.node)
        ));
        if !validators.is_empty() {
            return Err(error);
        }
        self.tolerate(error)?;
        Ok(None)
    }

    /// Each value of a component's only parameter makes a constraint of its own.
    fn argument_lists(&self, component: Id, shape: Id) -> Read<Vec<Vec<(Variable, Id)>>> {
        let graph = self.graph;
        let parameters = self.parameters(component)?;
        let mut arguments = Vec::new();
        for parameter in &parameters {
            let values = graph.objects(shape, parameter.path.as_ref());
            if values.len() > 1 && parameters.len() > 1 {
                return Err(invalid(format!(
                    "{} has more than one value",
                    parameter.path
                )));
            }
            arguments.extend(
                values
                    .into_iter()
                    .map(|value| (parameter.variable.clone(), value)),
            );
        }
        Ok(match parameters.len() {
            1 => arguments
                .into_iter()
                .map(|argument| vec![argument])
                .collect(),
            _ => vec![arguments],
        })
    }
}
