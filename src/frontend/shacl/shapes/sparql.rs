//! The queries of `sh:sparql` and of validators, with their pre-bound variables.

use super::shapes_graph::{read_shapes_graph, shapes_graph_variable};
use super::violations::{Columns, Site, Violations};
use crate::algebra::{Expression, GraphPattern, GraphPatternExt, exists, selected_variables};
use crate::frontend::shacl::model::Query;
use crate::frontend::shacl::prebind::PreBinding;
use crate::frontend::shacl::reader::{Read, Reader, invalid, this, unsupported};
use crate::frontend::shacl::sparql_rule::substitute;
use crate::frontend::sparql::{QueryBody, tokens};
use crate::graph::Id;
use crate::rule::PRIVATE;
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Variable};

/// A query that is ready to stand in another.
struct Prepared {
    pattern: GraphPattern,
    /// The variables that it selects, after the names that its author gave them.
    selected: Vec<(Variable, Variable)>,
}

impl Reader<'_> {
    /// Each solution of a `sh:select` is a violation.
    pub(super) fn solutions_of(&mut self, site: &Site<'_>, query: &Query) -> Read<Violations> {
        let Prepared { pattern, selected } = self.prepare(site, query, "select", Vec::new())?;
        let column = |name: &str| {
            let (_, variable) = selected
                .iter()
                .find(|(written, _)| written.as_str() == name)?;
            Some(variable.clone())
        };
        let columns = Columns {
            value: column("value"),
            path: column("path"),
            keys: Vec::new(),
            written: selected,
        };
        Ok(Violations { pattern, columns })
    }

    /// Whether a `sh:ask` holds for a value node.
    pub(super) fn asks(
        &mut self,
        site: &Site<'_>,
        query: &Query,
        value: &Variable,
    ) -> Read<Expression> {
        let site = Site {
            start: &GraphPattern::default(),
            ..*site
        };
        let given = vec![(Variable::new_unchecked("value"), value.clone())];
        Ok(exists(self.prepare(&site, query, "ask", given)?.pattern))
    }

    /// `given` has the pre-bound variables that are not constants, apart from `$this`, and what they stand for.
    fn prepare(
        &mut self,
        site: &Site<'_>,
        query: &Query,
        form: &str,
        mut given: Vec<(Variable, Variable)>,
    ) -> Read<Prepared> {
        let graph = self.graph;
        given.push((this(), site.focus.clone()));
        let mut constants = query.arguments.clone();
        let mut body = self.parse_constraint(site, query, form, &given)?;
        if graph.validation.is_some() {
            constants.push((current_shape(), site.shape.node));
            read_shapes_graph(graph, &mut body.pattern);
            let name = NamedNode::new_unchecked(format!("{PRIVATE}shapes"));
            substitute(&mut body, &shapes_graph_variable(), name.into())?;
        }
        let start = self.bind_constants(&mut body, constants, &mut given)?;

        let written = selected_variables(&body.pattern);
        let (pattern, names) = self.renamed(body.pattern, &given)?;
        let pattern = self.inline_functions(pattern)?;
        let mut variables = Vec::from_iter(given.into_iter().map(|(_, variable)| variable));
        variables.dedup();
        let start = site.start.clone().join(start);
        let mut binding = PreBinding {
            variables: &variables,
            focus: start.clone(),
            fresh: &mut self.fresh,
        };
        Ok(Prepared {
            pattern: binding.apply(start, pattern),
            selected: with_new_names(written, &names),
        })
    }

    fn parse_constraint(
        &mut self,
        site: &Site<'_>,
        query: &Query,
        form: &str,
        given: &[(Variable, Variable)],
    ) -> Read<QueryBody> {
        let graph = self.graph;
        let mut text = graph.nodes.text(query.owner, form)?.unwrap_or_default();
        if let Some(path) = &site.shape.path {
            text = text.replace("$PATH", &path.to_string());
        }
        let mut pre_bound = Vec::from_iter(given.iter().map(|(written, _)| written.clone()));
        if let Some(component) = query.component {
            pre_bound.extend(
                self.parameters(component)?
                    .into_iter()
                    .map(|parameter| parameter.variable),
            );
        }
        if graph.validation.is_none() {
            return self.inner_query(query.owner, form, text, &pre_bound);
        }
        pre_bound.extend([shapes_graph_variable(), current_shape()]);
        let body = self.inner_query(query.owner, form, text.clone(), &pre_bound)?;
        check_pre_binding(&text, &body.pattern, &pre_bound)?;
        Ok(body)
    }

    /// Puts each constant in place of its variable. A blank node is pre-bound instead, by the pattern that is returned.
    fn bind_constants(
        &mut self,
        body: &mut QueryBody,
        constants: Vec<(Variable, Id)>,
        given: &mut Vec<(Variable, Variable)>,
    ) -> Read<GraphPattern> {
        let mut start = GraphPattern::default();
        for (written, value) in constants {
            if let Ok(ground) = self.graph.constant(value, "parameter") {
                substitute(body, &written, ground.into())?;
            } else if body.pattern.mentions().contains(&&written) {
                let variable = self.fresh.make(written.as_str());
                let pattern = self.blank_constant(value, &variable);
                start = start.join(
                    pattern
                        .ok_or_else(|| unsupported("a blank node as the value of a parameter"))?,
                );
                given.push((written, variable));
            }
        }
        Ok(start)
    }
}

fn current_shape() -> Variable {
    Variable::new_unchecked("currentShape")
}

fn with_new_names(
    written: Vec<Variable>,
    names: &HashMap<Variable, Variable>,
) -> Vec<(Variable, Variable)> {
    let pairs = written
        .into_iter()
        .filter_map(|variable| Some((variable.clone(), names.get(&variable)?.clone())));
    pairs.collect()
}

/// SHACL forbids what its definition of pre-binding has no meaning for, and has a validator fail on it.
fn check_pre_binding(text: &str, pattern: &GraphPattern, pre_bound: &[Variable]) -> Read<()> {
    // A property function becomes tables and subqueries too, which are none of the author's.
    let tokens = tokens(text);
    let has_values = tokens.iter().any(|token| token.is("VALUES"));
    let has_subquery = tokens
        .windows(2)
        .any(|pair| pair[0].is("{") && pair[1].is("SELECT"));
    let is_whole_query = |part: &GraphPattern| {
        let mut outer = pattern;
        while let GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::Slice { inner, .. } = outer
        {
            outer = inner;
        }
        std::ptr::eq(outer, part)
    };
    for part in pattern.parts() {
        let (fault, advice) = match part {
            GraphPattern::Minus { .. } => ("have `MINUS`".into(), "write `FILTER NOT EXISTS`"),
            GraphPattern::Values { .. } if has_values => (
                "have `VALUES`".into(),
                "write a `FILTER` with `IN`, or a `UNION`",
            ),
            GraphPattern::Extend { variable, .. } if pre_bound.contains(variable) => (
                format!("assign to {variable}, which is pre-bound"),
                "give the new value another name",
            ),
            GraphPattern::Project { variables, .. }
                if has_subquery && !variables.contains(&this()) && !is_whole_query(part) =>
            {
                (
                    "have a subquery that does not select `$this`".into(),
                    "add `$this` to its `SELECT`, and to any `GROUP BY`",
                )
            }
            _ => continue,
        };
        return Err(invalid(format!("the query of a constraint may not {fault}")).advise(advice));
    }
    Ok(())
}
