//! The constraints of SHACL Core that test each value node by itself.

use super::conditions::{negated, or_false};
use super::expressions::as_expression;
use super::reader::{Read, Reader, invalid, unsupported};
use crate::algebra::{
    Expression, Function, GraphPatternExt, all, any, balanced, call, exists, if_else, instances_of,
    not, not_exists, same_term, triple, truth,
};
use crate::graph::{Id, Kind};
use crate::value::{is_numeric_datatype, lexical_pattern};
use oxigraph::model::{Literal, NamedNode, Variable};

impl Reader<'_> {
    /// `value` is that of the property `name` of `shape`.
    pub fn test(&mut self, shape: Id, name: &str, value: Id, node: &Variable) -> Read<Expression> {
        let graph = self.graph;
        let of_node = |function| call(function, [node.clone().into()]);
        let compare = |operator: fn(_, _) -> _, left: Expression, right: Literal| {
            or_false(operator(Box::new(left), Box::new(right.into())))
        };
        let bound = |operator| {
            Ok(compare(
                operator,
                node.clone().into(),
                graph.literal(value, name)?,
            ))
        };
        let of_text = |test: Expression| all([not(of_node(Function::IsBlank)), test]);
        let length = |operator| -> Read<_> {
            let limit = i64::try_from(graph.natural(value, name)?).unwrap_or(i64::MAX);
            Ok(of_text(compare(
                operator,
                call(Function::StrLen, [of_node(Function::Str)]),
                limit.into(),
            )))
        };
        let members = || graph.list(value, name);
        let choices = || {
            if graph.is_list(value) {
                members()
            } else {
                Ok(vec![value])
            }
        };
        Ok(match name {
            "class" => {
                let kind = self.fresh.make("type");
                any(each(choices()?, |class| {
                    Ok(exists(instances_of(
                        node,
                        &kind,
                        graph.iri(class, name)?.into(),
                    )))
                })?)
            }
            "datatype" => any(each(choices()?, |datatype| {
                Ok(has_datatype(node, graph.iri(datatype, name)?))
            })?),
            "nodeKind" => any(each(choices()?, |kind| {
                let functions = graph.shacl_name(kind).and_then(kinds);
                Ok(any(functions
                    .ok_or_else(|| invalid(format!("{} is no node kind", graph.nodes.show(kind))))?
                    .into_iter()
                    .map(of_node)))
            })?),
            "minExclusive" => return bound(Expression::Greater),
            "minInclusive" => return bound(Expression::GreaterOrEqual),
            "maxExclusive" => return bound(Expression::Less),
            "maxInclusive" => return bound(Expression::LessOrEqual),
            "minLength" => length(Expression::GreaterOrEqual)?,
            "maxLength" => length(Expression::LessOrEqual)?,
            "pattern" => {
                let texts = [graph.literal(value, name)?.destruct().0]
                    .into_iter()
                    .chain(graph.nodes.text(shape, "flags")?);
                let arguments = [of_node(Function::Str)]
                    .into_iter()
                    .chain(texts.map(|text| Literal::from(text).into()));
                of_text(or_false(Expression::FunctionCall(
                    Function::Regex,
                    arguments.collect(),
                )))
            }
            "languageIn" => any(each(members()?, |range| {
                Ok(or_false(call(
                    Function::LangMatches,
                    [of_node(Function::Lang), graph.literal(range, name)?.into()],
                )))
            })?),
            "in" => any(each(members()?, |member| {
                Ok(same_term(
                    node.clone(),
                    as_expression(graph.constant(member, name)?),
                ))
            })?),
            "node" | "property" => self.conforms(value, node)?,
            "not" => negated(self.conforms(value, node)?),
            "and" => all(each(members()?, |member| self.conforms(member, node))?),
            "or" => any(each(members()?, |member| self.conforms(member, node))?),
            "xone" => {
                let number = |value: i64| Expression::from(Literal::from(value));
                let ones = each(members()?, |member| {
                    Ok(if_else(self.conforms(member, node)?, number(1), number(0)))
                })?;
                let sum = balanced(ones, |left, right| {
                    Expression::Add(left.into(), right.into())
                });
                sum.map_or(truth(false), |sum| {
                    Expression::Equal(sum.into(), number(1).into())
                })
            }
            "closed" if value.kind() == Kind::Literal => self.closed(shape, node)?,
            _ => {
                return Err(unsupported(&format!(
                    "the constraint `sh:{name}` in {}",
                    graph.name(shape)
                )));
            }
        })
    }

    fn closed(&mut self, shape: Id, node: &Variable) -> Read<Expression> {
        let graph = self.graph;
        let nodes = &self.graph.nodes;
        if !nodes.flag(shape, "closed")? {
            return Ok(truth(true));
        }
        let mut allowed: Vec<_> = nodes
            .values(shape, "property")
            .flat_map(|property| nodes.values(property, "path"))
            .collect();
        for list in nodes.values(shape, "ignoredProperties") {
            allowed.extend(graph.list(list, "ignoredProperties")?);
        }
        let allowed = allowed
            .into_iter()
            .filter_map(|path| graph.iri(path, "path").ok())
            .map(Into::into)
            .collect();
        let [predicate, object] = ["predicate", "object"].map(|hint| self.fresh.make(hint));
        let is_allowed = Expression::In(Box::new(predicate.clone().into()), allowed);
        Ok(not_exists(
            triple(node.clone(), predicate, object).filter(not(is_allowed)),
        ))
    }
}

fn each(nodes: Vec<Id>, test: impl FnMut(Id) -> Read<Expression>) -> Read<Vec<Expression>> {
    nodes.into_iter().map(test).collect()
}

fn kinds(name: &str) -> Option<Vec<Function>> {
    name.split("Or").map(kind_test).collect()
}

/// The test for one word in the name of a node kind.
fn kind_test(word: &str) -> Option<Function> {
    match word {
        "IRI" => Some(Function::IsIri),
        "BlankNode" => Some(Function::IsBlank),
        "Literal" => Some(Function::IsLiteral),
        "TripleTerm" => Some(Function::IsTriple),
        _ => None,
    }
}

/// A literal that is not a value of its datatype fails too.
fn has_datatype(node: &Variable, datatype: NamedNode) -> Expression {
    let of_node = |function| call(function, [node.clone().into()]);
    let is_valid = if is_numeric_datatype(datatype.as_str()) {
        of_node(Function::IsNumeric)
    } else if let Some(pattern) = lexical_pattern(datatype.as_str()) {
        call(
            Function::Regex,
            [of_node(Function::Str), Literal::from(pattern).into()],
        )
    } else {
        truth(true)
    };
    or_false(all([
        Expression::Equal(
            Box::new(of_node(Function::Datatype)),
            Box::new(datatype.into()),
        ),
        is_valid,
    ]))
}
