//! The node expressions of SHACL-AF, as patterns.

use super::reader::{Read, Reader, invalid, this, unsupported};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, GraphPatternExt,
    GroundTerm, Operator, OrderExpression, PropertyPathExpression as Path, TermExt, TermPattern,
    any_of, exists, not, same_term, selected_variables, truth,
};
use crate::frontend::nodes::{SHNEX, SPARQL};
use crate::graph::{Id, Kind};
use oxigraph::model::{Term, Variable};

/// The properties that tell the kind of an expression. Of several, the first counts.
#[rustfmt::skip]
const KINDS: [&str; 19] = [
    "path", "pathValues", "filterShape", "union", "intersection", "minus", "exists", "if", "distinct", "count", "min", "max",
    "sum", "groupConcat", "limit", "offset", "orderBy", "select", "ask",
];

/// The nodes of an expression: `term`, once for each solution of `pattern`.
pub struct Values {
    pub pattern: GraphPattern,
    pub term: TermPattern,
}

pub fn as_expression(constant: GroundTerm) -> Expression {
    term_expression(Term::from(constant).into())
}

fn term_expression(term: TermPattern) -> Expression {
    match term {
        TermPattern::NamedNode(iri) => iri.into(),
        TermPattern::Literal(literal) => literal.into(),
        TermPattern::Variable(variable) => variable.into(),
        // `ShapesGraph::constant` gives neither.
        TermPattern::BlankNode(_) | TermPattern::Triple(_) => Expression::Coalesce(Vec::new()),
    }
}

impl Values {
    fn of(term: TermPattern) -> Self {
        Self {
            pattern: GraphPattern::default(),
            term,
        }
    }

    fn contain(self, node: impl Into<Expression>) -> Expression {
        exists(
            self.pattern
                .filter(same_term(term_expression(self.term), node)),
        )
    }
}

impl Reader<'_> {
    pub fn values(&mut self, node: Id, focus: &TermPattern) -> Read<Values> {
        let graph = self.graph;
        if graph.shacl_name(node) == Some("this") {
            return Ok(Values::of(focus.clone()));
        } else if node.kind() != Kind::BlankNode {
            return Ok(Values::of(
                Term::from(graph.constant(node, "object")?).into(),
            ));
        }
        let mut newer = graph
            .nodes
            .properties(node)
            .iter()
            .filter_map(|&(predicate, _)| graph.text_of(predicate)[1..].strip_prefix(SHNEX));
        if let Some(name) = newer.find(|name| *name != "pathValues>") {
            return Err(unsupported(&format!(
                "the node expression `shnex:{}`",
                name.trim_end_matches('>')
            )));
        }
        self.within(node, "node expression", |reader| {
            match KINDS
                .into_iter()
                .find(|kind| graph.nodes.names(node).any(|name| name == *kind))
            {
                Some(kind) => reader.of_kind(node, kind, focus),
                None => reader.call(node, focus),
            }
        })
    }

    /// Gives the nodes a variable, if they are a constant.
    pub fn variable_for(&mut self, values: &mut Values) -> Variable {
        if let TermPattern::Variable(variable) = &values.term {
            return variable.clone();
        }
        let variable = self.fresh.make("value");
        let constant = std::mem::replace(&mut values.term, variable.clone().into());
        values
            .pattern
            .apply(|pattern| pattern.extend(variable.clone(), term_expression(constant)));
        variable
    }

    fn of_kind(&mut self, node: Id, kind: &str, focus: &TermPattern) -> Read<Values> {
        let graph = self.graph;
        let nodes = &self.graph.nodes;
        let argument = nodes.required(node, kind)?;
        let result = self.fresh.make("value");
        let input = |reader: &mut Self| match nodes.optional(node, "nodes")? {
            Some(input) => reader.values(input, focus),
            None => Ok(Values::of(focus.clone())),
        };
        let copy = |values: Values| {
            values
                .pattern
                .extend(result.clone(), term_expression(values.term))
        };
        let pattern = match kind {
            "path" | "pathValues" => {
                let input = input(self)?;
                let path = self.path(argument)?;
                let ends = input
                    .term
                    .variables()
                    .into_iter()
                    .cloned()
                    .chain([result.clone()])
                    .collect();
                let found = self.along(input.term, &path, result.clone().into());
                input.pattern.join(if has_many_routes(&path) {
                    found.select_distinct(ends)
                } else {
                    found
                })
            }
            "filterShape" => copy(input(self)?).filter(self.conforms(argument, &result)?),
            "union" => any_of(self.members(argument, kind, focus)?.into_iter().map(copy)),
            "intersection" => {
                let mut members = self.members(argument, kind, focus)?.into_iter();
                let first = members.next().map_or_else(|| any_of([]), copy);
                members.fold(first, |pattern, other| {
                    pattern.filter(other.contain(result.clone()))
                })
            }
            "minus" => copy(input(self)?)
                .filter(not(self.values(argument, focus)?.contain(result.clone()))),
            "exists" => GraphPattern::default().extend(
                result.clone(),
                exists(self.values(argument, focus)?.pattern),
            ),
            "if" => {
                let holds = self.values(argument, focus)?.contain(truth(true));
                let mut branches = Vec::new();
                for (name, test) in [("then", holds.clone()), ("else", not(holds))] {
                    if let Some(branch) = nodes.optional(node, name)? {
                        branches.push(copy(self.values(branch, focus)?).filter(test));
                    }
                }
                any_of(branches)
            }
            "select" | "ask"
                if nodes.optional(node, "nodes")?.is_some() || *focus != this().into() =>
            {
                return Err(unsupported(&format!(
                    "`sh:{kind}` on other nodes than the focus node"
                )));
            }
            "select" | "ask" => {
                let query = self.embedded(
                    node,
                    kind,
                    graph.literal(argument, kind)?.destruct().0,
                    &[(this(), this())],
                )?;
                match selected_variables(&query).first().cloned() {
                    Some(first) if kind == "select" => query
                        .extend(result.clone(), first.into())
                        .filter(Expression::Bound(result.clone())),
                    _ => GraphPattern::default().extend(result.clone(), exists(query)),
                }
            }
            "orderBy" => return input(self),
            _ if *focus != this().into() => {
                return Err(unsupported(&format!("`sh:{kind}` inside `sh:orderBy`")));
            }
            "distinct" => copy(self.values(argument, focus)?).select_distinct(vec![result.clone()]),
            "limit" | "offset" => self.slice(node, &result)?,
            _ => self.aggregate(node, kind, &result)?,
        };
        Ok(Values {
            pattern,
            term: result.into(),
        })
    }

    fn members(&mut self, list: Id, name: &str, focus: &TermPattern) -> Read<Vec<Values>> {
        self.graph
            .list(list, name)?
            .into_iter()
            .map(|member| self.values(member, focus))
            .collect()
    }

    fn aggregate(&mut self, node: Id, kind: &str, result: &Variable) -> Read<GraphPattern> {
        let nodes = &self.graph.nodes;
        let name = match kind {
            "count" => AggregateFunction::Count,
            "min" => AggregateFunction::Min,
            "max" => AggregateFunction::Max,
            "sum" => AggregateFunction::Sum,
            _ => AggregateFunction::GroupConcat {
                separator: Some(nodes.text(node, "separator")?.unwrap_or_default()),
            },
        };
        let argument = nodes.required(node, kind)?;
        if kind == "groupConcat" && nodes.values(argument, "orderBy").next().is_some() {
            return Err(unsupported(
                "`sh:groupConcat` in the order of a `sh:orderBy`",
            ));
        }
        let Values { pattern, term } = self.values(argument, &this().into())?;
        let expr = if kind == "groupConcat" {
            crate::algebra::call(Function::Str, [term_expression(term)])
        } else {
            term_expression(term)
        };
        let aggregates = vec![(
            result.clone(),
            AggregateExpression::FunctionCall {
                name,
                expr,
                distinct: false,
            },
        )];
        let group = GraphPattern::Group {
            inner: pattern.into(),
            variables: Vec::new(),
            aggregates,
        };
        Ok(group
            .select(vec![result.clone()])
            .filter(Expression::Bound(result.clone())))
    }

    /// A `sh:limit` of a `sh:offset` of a `sh:orderBy`, or a part of that chain, is one subquery.
    fn slice(&mut self, mut node: Id, result: &Variable) -> Read<GraphPattern> {
        let graph = self.graph;
        let nodes = &self.graph.nodes;
        let mut take = |name| -> Read<_> {
            let Some(argument) = nodes.optional(node, name)? else {
                return Ok(None);
            };
            let owner = node;
            node = nodes.required(node, "nodes")?;
            Ok(Some((owner, argument)))
        };
        let length = take("limit")?
            .map(|(_, limit)| graph.natural(limit, "limit"))
            .transpose()?;
        let start = take("offset")?.map_or(Ok(0), |(_, offset)| graph.natural(offset, "offset"))?;
        let order = take("orderBy")?;
        let Values { pattern, term } = self.values(node, &this().into())?;
        let mut pattern = pattern.extend(result.clone(), term_expression(term));
        if let Some((owner, key)) = order {
            let Values {
                pattern: keys,
                term,
            } = self.values(key, &result.clone().into())?;
            let direction = if nodes.flag(owner, "desc")? {
                OrderExpression::Desc
            } else {
                OrderExpression::Asc
            };
            if !keys.is_unit() {
                let one = self.fresh.make("key");
                let first = keys
                    .extend(one.clone(), term_expression(term))
                    .select(vec![result.clone(), one.clone()])
                    .first();
                let inner = pattern
                    .lateral(GraphPattern::default().optional(first))
                    .into();
                pattern = GraphPattern::OrderBy {
                    inner,
                    expression: vec![direction(one.into())],
                };
            } else {
                pattern = GraphPattern::OrderBy {
                    inner: pattern.into(),
                    expression: vec![direction(term_expression(term))],
                };
            }
        }
        Ok(GraphPattern::Slice {
            inner: pattern.select(vec![result.clone()]).into(),
            start,
            length,
        })
    }

    /// `[ function ( arguments ) ]`, which has a value for each combination of theirs.
    fn call(&mut self, node: Id, focus: &TermPattern) -> Read<Values> {
        let graph = self.graph;
        let mut calls = graph
            .nodes
            .properties(node)
            .iter()
            .filter(|&&(_, object)| graph.is_list(object));
        let (Some(&(function, list)), None) = (calls.next(), calls.next()) else {
            let property = graph
                .nodes
                .properties(node)
                .first()
                .map(|&(predicate, _)| graph.nodes.show(predicate));
            return Err(unsupported(
                &property.map_or("an empty node expression".into(), |name| {
                    format!("a node expression with {name}")
                }),
            ));
        };
        let name = graph.iri(function, "object")?;
        let parameters = graph
            .functions
            .get(&name)
            .map(|&function| self.parameters(function))
            .transpose()?
            .unwrap_or_default();
        let mut pattern = GraphPattern::default();
        let mut arguments = Vec::new();
        for (position, values) in self.members(list, "object", focus)?.into_iter().enumerate() {
            let is_optional = parameters
                .get(position)
                .is_some_and(|parameter| parameter.is_optional);
            pattern = if is_optional {
                pattern.optional(values.pattern)
            } else {
                pattern.join(values.pattern)
            };
            arguments.push(term_expression(values.term));
        }
        let value = match name
            .as_str()
            .strip_prefix(SPARQL)
            .and_then(Operator::with_rdf_name)
        {
            Some(operator) => operator.apply(arguments).ok_or_else(|| {
                invalid(format!(
                    "{} has the wrong arguments",
                    graph.nodes.show(function)
                ))
            })?,
            None => Expression::FunctionCall(Function::Custom(name), arguments),
        };
        let result = self.fresh.make("value");
        Ok(Values {
            pattern: pattern
                .extend(result.clone(), value)
                .filter(Expression::Bound(result.clone())),
            term: result.into(),
        })
    }
}

/// Whether SPARQL may find a node twice, where SHACL has a set.
fn has_many_routes(path: &Path) -> bool {
    match path {
        Path::Reverse(inner) => has_many_routes(inner),
        _ => matches!(path, Path::Sequence(..) | Path::Alternative(..)),
    }
}
