//! From the nodes of a shapes graph to the model.

use super::model::{NodeExpression as E, Operand};
use crate::algebra::AggregateFunction;
use crate::frontend::nodes::{SHNEX, SPARQL};
use crate::frontend::shacl::reader::{Read, Reader, ShapesGraph, invalid, unsupported};
use crate::graph::{Id, Kind};
use oxigraph::model::{Literal, Term};
use std::rc::Rc;

/// The properties that tell the kind of an expression. `varName` is how we know `shnex:var`.
const KINDS: [&str; 27] = [
    "arg",
    "ask",
    "concat",
    "conformsToShape",
    "count",
    "distinct",
    "exists",
    "filterShape",
    "findFirst",
    "flatMap",
    "groupConcat",
    "if",
    "instancesOf",
    "intersection",
    "matchAll",
    "max",
    "min",
    "minus",
    "nodesMatching",
    "path",
    "pathValues",
    "remove",
    "select",
    "sparqlExpr",
    "sum",
    "union",
    "varName",
];

/// These work on the expression's `nodes`, and may stand together. They then apply in this order.
const SEQUENCE_KINDS: [&str; 3] = ["orderBy", "offset", "limit"];

/// The properties of `shnex:` that go with one of those.
const OPERANDS: [&str; 5] = ["desc", "else", "focusNode", "nodes", "then"];

/// What `shnex:arg` can name, in the body of a function.
#[derive(Clone, Default)]
struct Scope {
    /// Each with its position or its parameter's path.
    arguments: Vec<(Term, Operand)>,
    /// Whether they are for the caller's focus node, as those in a list are. A named one is for that of its use.
    are_positional: bool,
    /// Whether the focus node is no longer the caller's.
    has_moved: bool,
}

impl Scope {
    fn moved(&self) -> Self {
        Self {
            has_moved: true,
            ..self.clone()
        }
    }
}

impl ShapesGraph<'_> {
    /// Whether a node computes others, as far as its properties tell.
    pub fn is_node_expression(&self, node: Id) -> bool {
        let calls = |&(predicate, _): &(Id, Id)| self.text_of(predicate)[1..].starts_with(SPARQL);
        node.kind() == Kind::BlankNode
            && (self.is_list(node)
                || !self.kinds_of(node).is_empty()
                || self.nodes.properties(node).iter().any(calls))
    }

    fn kinds_of(&self, node: Id) -> Vec<&str> {
        let mut kinds: Vec<_> = self
            .nodes
            .names(node)
            .filter(|name| KINDS.contains(name) || SEQUENCE_KINDS.contains(name))
            .collect();
        kinds.sort_unstable();
        kinds.dedup();
        kinds
    }
}

impl Reader<'_> {
    pub(super) fn node_expression(&mut self, node: Id) -> Read<Operand> {
        self.operand(node, &Scope::default())
    }

    fn operand(&mut self, node: Id, scope: &Scope) -> Read<Operand> {
        let graph = self.graph;
        if graph.shacl_name(node) == Some("this") {
            return Ok(Rc::new(E::Focus));
        } else if node.kind() != Kind::BlankNode {
            return Ok(Rc::new(E::Constant(graph.constant(node, "object")?)));
        }
        self.refuse_unknown_properties(node)?;
        self.within(node, "node expression", |reader| {
            match graph.kinds_of(node).as_slice() {
                _ if graph.is_list(node) => reader.list(node, scope),
                [] if graph.nodes.properties(node).is_empty() => Ok(Rc::new(E::EMPTY)),
                [] => reader.call(node, scope),
                kinds if kinds.iter().all(|kind| SEQUENCE_KINDS.contains(kind)) => {
                    reader.sequence(node, scope)
                }
                ["arg"] => reader.argument(node, scope),
                [kind] => reader.of_kind(node, kind, scope).map(Rc::new),
                [first, second, ..] => {
                    let error = invalid(format!(
                        "a node expression has both `{first}` and `{second}`"
                    ));
                    Err(error.advise("make one of them the `nodes` of the other"))
                }
            }
        })
    }

    fn refuse_unknown_properties(&self, node: Id) -> Read<()> {
        for &(predicate, _) in self.graph.nodes.properties(node) {
            if let Some(name) = self.graph.text_of(predicate)[1..].strip_prefix(SHNEX)
                && let name = name.trim_end_matches('>')
                && ![&KINDS[..], &SEQUENCE_KINDS, &OPERANDS, &["var"]]
                    .concat()
                    .contains(&name)
            {
                return Err(unsupported(&format!("the node expression `shnex:{name}`")));
            }
        }
        Ok(())
    }

    fn of_kind(&mut self, node: Id, kind: &str, scope: &Scope) -> Read<E> {
        let graph = self.graph;
        let value = graph.nodes.required(node, kind)?;
        Ok(match kind {
            "varName" if graph.literal(value, "var")?.value() == "focusNode" => E::Focus,
            // A rule has no other variable.
            "varName" => E::EMPTY,
            "path" | "pathValues" => E::FlatMap {
                input: self.start_of_path(node, scope)?,
                body: Rc::new(E::Path(self.path(value)?)),
            },
            "instancesOf" => E::InstancesOf(self.operand(value, scope)?),
            "nodesMatching" => E::Filter {
                input: Rc::new(E::AllNodes),
                shape: value,
            },

            "flatMap" => E::FlatMap {
                input: self.input(node, scope)?,
                body: self.operand(value, &scope.moved())?,
            },
            "concat" | "union" => E::Concat(self.members(value, kind, scope)?),
            "intersection" => {
                E::Distinct(Rc::new(E::Intersection(self.members(value, kind, scope)?)))
            }
            "minus" | "remove" => E::Remove {
                input: self.input(node, scope)?,
                removed: self.operand(value, scope)?,
            },
            "filterShape" => E::Filter {
                input: self.input(node, scope)?,
                shape: value,
            },
            "findFirst" => E::Slice {
                input: Rc::new(E::Filter {
                    input: self.input(node, scope)?,
                    shape: value,
                }),
                offset: 0,
                limit: Some(1),
            },
            "distinct" => E::Distinct(self.operand(value, scope)?),

            "exists" => E::Exists(self.operand(value, scope)?),
            "matchAll" => E::MatchAll {
                input: self.input(node, scope)?,
                shape: value,
            },
            "conformsToShape" => match *graph.list(value, kind)?.as_slice() {
                [input, shape]
                    if !graph.is_node_expression(shape)
                        || graph.nodes.values(shape, "path").next().is_some() =>
                {
                    E::Conforms {
                        input: self.operand(input, scope)?,
                        shape,
                    }
                }
                _ => {
                    return Err(unsupported(
                        "`shnex:conformsToShape` with other than a node and a given shape",
                    ));
                }
            },
            "if" => E::If {
                condition: self.operand(value, scope)?,
                then: self
                    .optional_operand(node, "then", scope)?
                    .unwrap_or_else(|| Rc::new(E::EMPTY)),
                otherwise: self
                    .optional_operand(node, "else", scope)?
                    .unwrap_or_else(|| Rc::new(E::EMPTY)),
            },

            "select" | "ask" | "sparqlExpr" => {
                let text = graph.literal(value, kind)?.destruct().0;
                let query = match kind {
                    "select" => E::Select(node, text),
                    "ask" => E::Ask(node, text),
                    // The line break ends a comment.
                    _ => E::Select(node, format!("SELECT ({text}\nAS ?sparqlExpr) {{ }}")),
                };
                E::FlatMap {
                    input: self.input(node, scope)?,
                    body: Rc::new(query),
                }
            }
            _ => self.aggregate_expression(node, kind, value, scope)?,
        })
    }

    fn aggregate_expression(&mut self, node: Id, kind: &str, value: Id, scope: &Scope) -> Read<E> {
        let input = self.operand(value, scope)?;
        let function = match kind {
            "count" => AggregateFunction::Count,
            "min" => AggregateFunction::Min,
            "max" => AggregateFunction::Max,
            "sum" => AggregateFunction::Sum,
            // `GROUP_CONCAT` keeps no order.
            _ if matches!(*input, E::OrderBy { .. } | E::List(_)) => {
                return Err(unsupported(
                    "`sh:groupConcat` in the order of a `sh:orderBy` or a list",
                ));
            }
            _ => AggregateFunction::GroupConcat {
                separator: Some(
                    self.graph
                        .nodes
                        .text(node, "separator")?
                        .unwrap_or_default(),
                ),
            },
        };
        Ok(E::Aggregate(function, input))
    }

    /// An `orderBy`, an `offset`, a `limit`, or several of them.
    fn sequence(&mut self, node: Id, scope: &Scope) -> Read<Operand> {
        let graph = self.graph;
        let mut input = self.input(node, scope)?;
        if let Some(key) = self.optional_operand(node, "orderBy", &scope.moved())? {
            let is_descending = graph.nodes.flag(node, "desc")?;
            input = Rc::new(E::OrderBy {
                input,
                key,
                is_descending,
            });
        }
        if let Some(offset) = graph.nodes.optional(node, "offset")? {
            input = Rc::new(E::Slice {
                input,
                offset: graph.natural(offset, "offset")?,
                limit: None,
            });
        }
        if let Some(limit) = graph.nodes.optional(node, "limit")? {
            // A limit of an offset is one subquery.
            let (input_before, offset) = match &*input {
                E::Slice {
                    input,
                    offset,
                    limit: None,
                } => (Rc::clone(input), *offset),
                _ => (input, 0),
            };
            input = Rc::new(E::Slice {
                input: input_before,
                offset,
                limit: Some(graph.natural(limit, "limit")?),
            });
        }
        Ok(input)
    }

    /// The `nodes` of an expression, or else the focus node.
    fn input(&mut self, node: Id, scope: &Scope) -> Read<Operand> {
        Ok(self
            .optional_operand(node, "nodes", scope)?
            .unwrap_or_else(|| Rc::new(E::Focus)))
    }

    fn start_of_path(&mut self, node: Id, scope: &Scope) -> Read<Operand> {
        match self.optional_operand(node, "focusNode", scope)? {
            Some(start) if matches!(&*start, E::List(members) if members.len() > 1) => {
                let error = invalid("`shnex:focusNode` must give at most one node");
                Err(error.advise("for a path from several nodes, use `shnex:flatMap`"))
            }
            Some(start) => Ok(start),
            None => self.input(node, scope),
        }
    }

    fn optional_operand(&mut self, node: Id, name: &str, scope: &Scope) -> Read<Option<Operand>> {
        let value = self.graph.nodes.optional(node, name)?;
        value.map(|value| self.operand(value, scope)).transpose()
    }

    fn members(&mut self, list: Id, name: &str, scope: &Scope) -> Read<Vec<Operand>> {
        let members = self.graph.list(list, name)?.into_iter();
        members.map(|member| self.operand(member, scope)).collect()
    }

    fn list(&mut self, node: Id, scope: &Scope) -> Read<Operand> {
        let members = self.members(node, "object", scope)?;
        let constants = members.iter().map(|member| match &**member {
            E::Constant(constant) => Some(constant.clone()),
            _ => None,
        });
        Ok(Rc::new(
            constants
                .collect::<Option<_>>()
                .map_or_else(|| E::Concat(members), E::List),
        ))
    }

    /// `[ function ( arguments ) ]`, or a function of the graph with named parameters.
    fn call(&mut self, node: Id, scope: &Scope) -> Read<Operand> {
        let graph = self.graph;
        if let Some(function) = self.function_with_key(node)? {
            let mut arguments = Vec::new();
            for parameter in self.parameters(function)? {
                for value in graph.objects(node, parameter.path.as_ref()) {
                    arguments.push((parameter.path.clone().into(), self.operand(value, scope)?));
                }
            }
            return self.body_of(
                function,
                Scope {
                    arguments,
                    ..Scope::default()
                },
            );
        }

        let properties = graph.nodes.properties(node);
        let is_function = |predicate| {
            graph.expression_functions.contains(&predicate)
                || graph.text_of(predicate)[1..].starts_with(SPARQL)
        };
        let mut calls = properties
            .iter()
            .filter(|&&(predicate, object)| graph.is_list(object) || is_function(predicate));
        let (Some(&(function, value)), None) = (calls.next(), calls.next()) else {
            return Err(unsupported(&format!(
                "a node expression with {}",
                graph.nodes.show(properties[0].0)
            )));
        };
        // One argument needs no list.
        let arguments = if graph.is_list(value) {
            self.members(value, "object", scope)?
        } else {
            vec![self.operand(value, scope)?]
        };
        if !graph.expression_functions.contains(&function) {
            return Ok(Rc::new(E::Call(graph.iri(function, "object")?, arguments)));
        }
        let positions = (0_i64..).map(|position| Literal::from(position).into());
        let scope = Scope {
            arguments: positions.zip(arguments).collect(),
            are_positional: true,
            has_moved: false,
        };
        self.body_of(function, scope)
    }

    /// The function whose `sh:keyParameter` a node has.
    fn function_with_key(&self, node: Id) -> Read<Option<Id>> {
        let nodes = &self.graph.nodes;
        for &function in &self.graph.expression_functions {
            for parameter in nodes.values(function, "parameter") {
                let path = nodes.required(parameter, "path")?;
                if nodes.flag(parameter, "keyParameter")?
                    && nodes
                        .properties(node)
                        .iter()
                        .any(|&(predicate, _)| predicate == path)
                {
                    return Ok(Some(function));
                }
            }
        }
        Ok(None)
    }

    fn body_of(&mut self, function: Id, scope: Scope) -> Read<Operand> {
        let body = self.graph.nodes.required(function, "bodyExpression")?;
        self.within(function, "function", |reader| reader.operand(body, &scope))
    }

    fn argument(&self, node: Id, scope: &Scope) -> Read<Operand> {
        let key = self
            .graph
            .nodes
            .term(self.graph.nodes.required(node, "arg")?);
        let Some((_, argument)) = scope.arguments.iter().find(|(known, _)| *known == key) else {
            return Ok(Rc::new(E::EMPTY));
        };
        if scope.are_positional && scope.has_moved && !matches!(**argument, E::Constant(_)) {
            return Err(unsupported(
                "a computed argument of a list inside `shnex:flatMap` or `shnex:orderBy`",
            ));
        }
        Ok(Rc::clone(argument))
    }
}
