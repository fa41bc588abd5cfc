//! A `sh:SPARQLRule`, or an instance of a `sh:SPARQLRuleTemplate`.

use super::reader::{Read, Reader, invalid, this};
use super::rule::Body;
use crate::algebra::{
    Expression, FreshVariables, GraphPattern, GraphPatternExt, GroundTerm, NamedNodePattern,
    PatternExt, TermExt, TermPattern, term_expression, truth,
};
use crate::frontend::sparql::{self, QueryBody, never_bound};
use crate::graph::Id;
use crate::rule::{Document, Origin};
use crate::text::Source;
use hashbrown::HashMap;
use oxigraph::model::{Term, Variable};

impl Reader<'_> {
    /// `owner` has the query: it is the rule itself, or its template.
    pub fn sparql_rule(&mut self, rule: Id, owner: Id) -> Read<Body> {
        let graph = self.graph;
        let text = graph
            .nodes
            .text(owner, "construct")?
            .ok_or_else(|| invalid("a `sh:SPARQLRule` or a template must have a `sh:construct`"))?;
        let source = Source::new(format!("{} ({})", self.file.name, self.rule_name), text);
        let arguments = if rule == owner {
            Vec::new()
        } else {
            self.arguments(rule, owner)?
        };
        let mut pre_bound = vec![this()];
        pre_bound.extend(arguments.iter().map(|(variable, _)| variable.clone()));

        let (operation, names) = self.query(owner, "construct", &source, &pre_bound)?;
        let span = operation.span;
        let mut query = operation.into_rule(&source)?;
        self.warnings
            .extend(never_bound(&source, &query, &pre_bound));
        for (parameter, value) in arguments {
            if let Some(value) = value {
                substitute(&mut query, &parameter, value.into())?;
            }
        }
        self.read_base_graph(&mut query.pattern)?;
        let in_template = query
            .template
            .iter()
            .flat_map(|template| template.triple.variables());
        self.fresh = FreshVariables::new(
            query
                .pattern
                .mentions()
                .into_iter()
                .chain(in_template)
                .chain(&pre_bound),
        );

        // In a rule without a shape, `?this` is an ordinary variable.
        let needs_focus = sparql::tokens(&source.text)
            .iter()
            .any(|token| token.is("$this"));
        let prefixes = names.prefixes.into_iter().collect();
        let document = Document::in_graph(self.file.name, self.rule_name, source.text, prefixes);
        Ok(Body {
            query,
            origin: Origin {
                span,
                ..Origin::whole(document, names.base)
            },
            needs_focus,
        })
    }

    /// The value that a node has for each parameter of its type. An optional parameter may have none.
    pub fn arguments(&self, node: Id, class: Id) -> Read<Vec<(Variable, Option<GroundTerm>)>> {
        let graph = self.graph;
        let mut arguments = Vec::new();
        for parameter in self.parameters(class)? {
            let value = match graph.objects(node, parameter.path.as_ref()).as_slice() {
                [] if parameter.is_optional => None,
                &[value] => Some(graph.constant(value, "parameter")?),
                _ => {
                    let class = graph.name(class);
                    return Err(invalid(format!(
                        "an instance of {class} must have one value for {}",
                        parameter.path
                    )));
                }
            };
            arguments.push((parameter.variable, value));
        }
        Ok(arguments)
    }
}

/// Puts a value in place of a parameter, so that the rule's predicates are known as those of any other are.
pub fn substitute(query: &mut QueryBody, parameter: &Variable, value: Term) -> Read<()> {
    let values = HashMap::from([(TermPattern::from(parameter.clone()), value.clone())]);
    for template in &mut query.template {
        template
            .triple
            .for_each_leaf(&mut |term| term.substitute(&values));
    }
    query
        .pattern
        .for_each_leaf(&mut |term| term.substitute(&values));
    query
        .pattern
        .rewrite_expressions(&mut |expression| match expression {
            Expression::Variable(variable) if variable == parameter => {
                *expression = term_expression(value.clone().into());
            }
            Expression::Bound(variable) if variable == parameter => *expression = truth(true),
            _ => (),
        });

    // It may stay among selected variables and keys, where it has no value and nothing reads it.
    let as_predicate = NamedNodePattern::from(parameter.clone());
    let mut is_left = query
        .template
        .iter()
        .any(|template| template.triple.predicate == as_predicate);
    for part in query.pattern.parts() {
        is_left |= match part {
            GraphPattern::Bgp { patterns } => patterns
                .iter()
                .any(|triple| triple.variables().contains(&parameter)),
            GraphPattern::Graph { name, .. } => *name == as_predicate,
            GraphPattern::Extend { variable, .. } => variable == parameter,
            GraphPattern::Values { variables, .. } => variables.contains(parameter),
            _ => false,
        };
    }
    if is_left {
        return Err(invalid(format!(
            "the query assigns to the parameter {parameter}, or has it as a predicate although its value is {value}"
        )));
    }
    Ok(())
}
