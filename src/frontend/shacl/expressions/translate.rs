//! From the model to a pattern that has a solution for each node.

use super::model::{NodeExpression as E, Operand};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, ExpressionExt, Function, GraphPattern,
    GraphPatternExt, GroundTerm, Operator, OrderExpression, PropertyPathExpression as Path,
    TermExt, TermPattern, any_of, call, exists, instances_of, integer, not, not_exists, same_term,
    selected_variables, term_expression, triple, truth,
};
use crate::frontend::nodes::SPARQL;
use crate::frontend::shacl::prebind::PreBinding;
use crate::frontend::shacl::reader::{Read, Reader, invalid, this, unsupported};
use crate::frontend::shacl::shapes::negated;
use crate::graph::Id;
use oxigraph::model::{Literal, NamedNode, Term, Variable};

/// The nodes of an expression: `term`, once for each solution of `pattern`.
pub struct Values {
    pub pattern: GraphPattern,
    pub term: TermPattern,
    /// Solutions have no order, so where that of the nodes matters, they get variables to sort by.
    keys: Vec<Key>,
}

#[derive(Clone)]
struct Key {
    variable: Variable,
    is_descending: bool,
}

/// What an expression is translated for.
#[derive(Clone, Copy)]
struct Use<'a> {
    /// The pattern may rely on this variable being pre-bound.
    focus: &'a Variable,
    needs_order: bool,
}

impl Use<'_> {
    fn in_any_order(self) -> Self {
        Self {
            needs_order: false,
            ..self
        }
    }
}

impl Values {
    fn new(pattern: GraphPattern, term: impl Into<TermPattern>) -> Self {
        Self {
            pattern,
            term: term.into(),
            keys: Vec::new(),
        }
    }

    /// The pattern, with the nodes as values of a variable.
    pub fn bound_to(self, variable: &Variable) -> GraphPattern {
        self.pattern
            .extend(variable.clone(), term_expression(self.term))
    }

    fn contain(self, node: impl Into<Expression>) -> Expression {
        exists(
            self.pattern
                .filter(same_term(term_expression(self.term), node)),
        )
    }

    fn filter(self, test: Expression) -> Self {
        Self {
            pattern: self.pattern.filter(test),
            ..self
        }
    }
}

impl Key {
    fn ascending(variable: Variable) -> Self {
        Self {
            variable,
            is_descending: false,
        }
    }
}

impl Reader<'_> {
    /// The nodes that an expression of the shapes graph has for `?this`.
    pub fn values(&mut self, node: Id) -> Read<Values> {
        let expression = self.node_expression(node)?;
        self.translate(
            &expression,
            Use {
                focus: &this(),
                needs_order: false,
            },
        )
    }

    /// Binds `?this` to the nodes of a `sh:targetNode` that is an expression. Its focus node is the shape.
    pub fn computed_target(&mut self, node: Id, shape: Id) -> Read<GraphPattern> {
        let mut expression = self.node_expression(node)?;
        if let Ok(shape) = self.graph.constant(shape, "targetNode") {
            expression = E::FlatMap {
                input: E::Constant(shape).into(),
                body: expression,
            }
            .into();
        }
        let focus = self.fresh.make("shape");
        let values = self.translate(
            &expression,
            Use {
                focus: &focus,
                needs_order: false,
            },
        )?;
        self.inline_functions(values.bound_to(&this()).select_distinct(vec![this()]))
    }

    /// Gives the nodes a variable, if they are a constant.
    pub fn variable_for(&mut self, values: &mut Values) -> Variable {
        match &values.term {
            TermPattern::Variable(variable) => variable.clone(),
            _ => self.rename(values),
        }
    }

    /// Gives the nodes a new variable.
    fn rename(&mut self, values: &mut Values) -> Variable {
        let variable = self.fresh.make("value");
        let term = std::mem::replace(&mut values.term, variable.clone().into());
        values
            .pattern
            .apply(|pattern| pattern.extend(variable.clone(), term_expression(term)));
        variable
    }

    /// The nodes of an operand, and a new variable that has them.
    fn named(&mut self, operand: &E, usage: Use<'_>) -> Read<(Values, Variable)> {
        let mut values = self.translate(operand, usage)?;
        let variable = self.rename(&mut values);
        Ok((values, variable))
    }

    /// Binds a variable to each subject and object of the graph, once.
    pub fn all_nodes(&mut self, node: &Variable) -> GraphPattern {
        let predicate = self.fresh.make("predicate");
        let other = self.fresh.make("node");
        let as_subject = triple(node.clone(), predicate.clone(), other.clone());
        as_subject
            .union(triple(other, predicate, node.clone()))
            .select_distinct(vec![node.clone()])
    }

    fn translate(&mut self, expression: &E, usage: Use<'_>) -> Read<Values> {
        self.spend(1)?;
        let unordered = usage.in_any_order();
        Ok(match expression {
            E::Focus => Values::new(GraphPattern::default(), usage.focus.clone()),
            E::Constant(constant) => {
                Values::new(GraphPattern::default(), Term::from(constant.clone()))
            }
            E::List(members) => self.table(members, usage),
            E::Path(path) => self.reached(usage.focus.clone().into(), path),
            E::AllNodes => {
                let node = self.fresh.make("value");
                Values::new(self.all_nodes(&node), node)
            }
            E::InstancesOf(classes) => {
                let classes = self.translate(classes, unordered)?;
                let instance = self.fresh.make("value");
                let instances = instances_of(&instance, &self.fresh.make("type"), classes.term);
                Values::new(
                    classes
                        .pattern
                        .join(instances)
                        .select_distinct(vec![instance.clone()]),
                    instance,
                )
            }

            E::FlatMap { input, body } => self.flat_map(input, body, usage)?,
            E::Concat(members) => self.concat(members, usage)?,
            E::Intersection(members) => {
                let (mut values, node) =
                    self.named(members.first().map_or(&E::EMPTY, |first| first), usage)?;
                for other in members.iter().skip(1) {
                    values = values.filter(self.translate(other, unordered)?.contain(node.clone()));
                }
                values
            }
            E::Remove { input, removed } => {
                let (values, node) = self.named(input, usage)?;
                values.filter(not(self.translate(removed, unordered)?.contain(node)))
            }
            E::Filter { input, shape } => {
                let (values, node) = self.named(input, usage)?;
                values.filter(self.conforms(*shape, &node)?)
            }
            E::Distinct(input) => self.distinct(input, usage)?,
            E::OrderBy { input, .. } if !usage.needs_order => self.translate(input, usage)?,
            E::OrderBy {
                input,
                key,
                is_descending,
            } => self.order_by(input, key, *is_descending, usage)?,
            E::Slice {
                input,
                offset,
                limit,
            } => self.slice(input, *offset, *limit, usage)?,
            E::Aggregate(function, input) => self.aggregate(function, input, unordered)?,

            E::Exists(input) => {
                let pattern = self.translate(input, unordered)?.pattern;
                self.computed(GraphPattern::default(), exists(pattern))
            }
            E::MatchAll { input, shape } => {
                let (values, node) = self.named(input, unordered)?;
                let failing = values.filter(negated(self.conforms(*shape, &node)?));
                self.computed(GraphPattern::default(), not_exists(failing.pattern))
            }
            E::Conforms { input, shape } => {
                let (values, node) = self.named(input, unordered)?;
                let test = self.conforms(*shape, &node)?;
                self.computed(values.pattern, test)
            }
            E::If {
                condition,
                then,
                otherwise,
            } => self.choice(condition, [then, otherwise], usage)?,

            E::Select(node, text) => {
                let query = self.embedded(
                    *node,
                    "select",
                    text.clone(),
                    &[(this(), usage.focus.clone())],
                )?;
                let first = selected_variables(&query).into_iter().next();
                let first = first.ok_or_else(|| invalid("`sh:select` must select a variable"))?;
                self.fallible(query, first.into())
            }
            E::Ask(node, text) => {
                let query =
                    self.embedded(*node, "ask", text.clone(), &[(this(), usage.focus.clone())])?;
                self.computed(GraphPattern::default(), exists(query))
            }
            E::Call(function, arguments) => self.function_call(function, arguments, unordered)?,
        })
    }

    /// The value of an expression that is never an error, for each solution of a pattern.
    fn computed(&mut self, pattern: GraphPattern, value: Expression) -> Values {
        let result = self.fresh.make("value");
        Values::new(pattern.extend(result.clone(), value), result)
    }

    /// Like [`computed`](Self::computed), where an error gives no node.
    fn fallible(&mut self, pattern: GraphPattern, value: Expression) -> Values {
        let result = self.fresh.make("value");
        let pattern = pattern.extend(result.clone(), value);
        Values::new(pattern.filter(Expression::Bound(result.clone())), result)
    }

    fn table(&mut self, members: &[GroundTerm], usage: Use<'_>) -> Values {
        let member = self.fresh.make("value");
        let mut variables = vec![member.clone()];
        let mut bindings: Vec<_> = members
            .iter()
            .map(|member| vec![Some(member.clone())])
            .collect();
        let mut keys = Vec::new();
        if usage.needs_order {
            let position = self.fresh.make("position");
            variables.push(position.clone());
            keys.push(Key::ascending(position));
            for (row, position) in bindings.iter_mut().zip(0_i64..) {
                row.push(Some(Literal::from(position).into()));
            }
        }
        Values {
            pattern: GraphPattern::Values {
                variables,
                bindings,
            },
            term: member.into(),
            keys,
        }
    }

    fn reached(&mut self, start: TermPattern, path: &Path) -> Values {
        let end = self.fresh.make("value");
        let ends = start
            .variables()
            .into_iter()
            .cloned()
            .chain([end.clone()])
            .collect();
        let found = self.along(start, path, end.clone().into());
        Values::new(
            if has_many_routes(path) {
                found.select_distinct(ends)
            } else {
                found
            },
            end,
        )
    }

    fn flat_map(&mut self, input: &E, body: &E, usage: Use<'_>) -> Read<Values> {
        if matches!(input, E::Focus) {
            return self.translate(body, usage);
        }
        let mut outer = self.translate(input, usage)?;
        let inner = if let E::Path(path) = body {
            self.reached(outer.term.clone(), path)
        } else {
            let node = self.rename(&mut outer);
            let mut inner = self.translate(
                body,
                Use {
                    focus: &node,
                    ..usage
                },
            )?;
            self.variable_for(&mut inner);
            inner.pattern = self.for_each(&outer.pattern, &node, inner.pattern)?;
            inner
        };
        // The nodes that come from one input node must stay together.
        if usage.needs_order && outer.keys.is_empty() {
            outer.keys.extend(
                outer
                    .term
                    .variables()
                    .into_iter()
                    .cloned()
                    .map(Key::ascending),
            );
        }
        Ok(Values {
            pattern: outer.pattern.join(inner.pattern),
            term: inner.term,
            keys: [outer.keys, inner.keys].concat(),
        })
    }

    /// A pattern to join with `nodes`, which has the solutions of `body` for each of their values for `node`.
    fn for_each(
        &mut self,
        nodes: &GraphPattern,
        node: &Variable,
        body: GraphPattern,
    ) -> Read<GraphPattern> {
        // The nodes are found twice, which must give the same.
        if nodes.expressions().any(ExpressionExt::is_volatile) {
            return Err(unsupported(
                "a new or random node as the focus node of an expression",
            ));
        }
        self.spend(nodes.parts().count())?;
        let focus = nodes.clone().select_distinct(vec![node.clone()]);
        let mut binding = PreBinding {
            variables: std::slice::from_ref(node),
            focus: focus.clone(),
            fresh: &mut self.fresh,
        };
        let pattern = binding.apply(focus, body);
        self.spend(pattern.parts().count())?;
        Ok(pattern)
    }

    fn concat(&mut self, members: &[Operand], usage: Use<'_>) -> Read<Values> {
        let node = self.fresh.make("value");
        let position = usage.needs_order.then(|| self.fresh.make("position"));
        let mut keys = Vec::from_iter(position.clone().map(Key::ascending));
        let mut branches = Vec::new();
        for (member, number) in members.iter().zip(0..) {
            let mut values = self.translate(member, usage)?;
            keys.append(&mut values.keys);
            let branch = values.bound_to(&node);
            branches.push(match &position {
                Some(position) => branch.extend(position.clone(), integer(number)),
                None => branch,
            });
        }
        Ok(Values {
            pattern: any_of(branches),
            term: node.into(),
            keys,
        })
    }

    fn choice(
        &mut self,
        condition: &E,
        [then, otherwise]: [&E; 2],
        usage: Use<'_>,
    ) -> Read<Values> {
        let holds = self
            .translate(condition, usage.in_any_order())?
            .contain(truth(true));
        let node = self.fresh.make("value");
        let mut keys = Vec::new();
        let mut branches = Vec::new();
        for (branch, test) in [(then, holds.clone()), (otherwise, not(holds))] {
            if !matches!(branch, E::List(members) if members.is_empty()) {
                let mut values = self.translate(branch, usage)?;
                keys.append(&mut values.keys);
                branches.push(values.bound_to(&node).filter(test));
            }
        }
        Ok(Values {
            pattern: any_of(branches),
            term: node.into(),
            keys,
        })
    }

    /// Each node keeps the first of its places.
    fn distinct(&mut self, input: &E, usage: Use<'_>) -> Read<Values> {
        let (values, node) = self.named(input, usage)?;
        let key = match values.keys.as_slice() {
            [] => {
                return Ok(Values::new(
                    values.pattern.select_distinct(vec![node.clone()]),
                    node,
                ));
            }
            [key] => key,
            _ => {
                let error = unsupported(
                    "taking the first nodes of a `distinct` whose order comes from several lists",
                );
                return Err(error.advise("put an `orderBy` around the `distinct`"));
            }
        };
        let first = self.fresh.make("position");
        let aggregate = AggregateExpression::FunctionCall {
            name: if key.is_descending {
                AggregateFunction::Max
            } else {
                AggregateFunction::Min
            },
            expr: key.variable.clone().into(),
            distinct: false,
        };
        let group = GraphPattern::Group {
            inner: values.pattern.into(),
            variables: vec![node.clone()],
            aggregates: vec![(first.clone(), aggregate)],
        };
        Ok(Values {
            pattern: group.select(vec![node.clone(), first.clone()]),
            term: node.into(),
            keys: vec![Key {
                variable: first,
                is_descending: key.is_descending,
            }],
        })
    }

    /// Nodes with the same key come in the order of their own values.
    fn order_by(
        &mut self,
        input: &E,
        key: &Operand,
        is_descending: bool,
        usage: Use<'_>,
    ) -> Read<Values> {
        // SHACL leaves the order of ties open, but an earlier `orderBy` is surely meant to settle them.
        let needs_order = matches!(input, E::OrderBy { .. });
        let (mut values, node) = self.named(
            input,
            Use {
                needs_order,
                ..usage
            },
        )?;
        let mut variable = node.clone();
        if !matches!(**key, E::Focus) {
            let of_node = Use {
                focus: &node,
                needs_order: false,
            };
            let mut least = self.aggregate(&AggregateFunction::Min, key, of_node)?;
            variable = self.variable_for(&mut least);
            let keyed = self.for_each(&values.pattern, &node, least.pattern)?;
            values.pattern.apply(|pattern| pattern.optional(keyed));
        }
        values.keys.insert(
            0,
            Key {
                variable,
                is_descending,
            },
        );
        Ok(values)
    }

    fn slice(
        &mut self,
        input: &E,
        offset: usize,
        limit: Option<usize>,
        usage: Use<'_>,
    ) -> Read<Values> {
        let (values, node) = self.named(
            input,
            Use {
                needs_order: true,
                ..usage
            },
        )?;
        let mut order = Vec::new();
        // The last key makes every engine choose the same nodes.
        for key in values
            .keys
            .iter()
            .cloned()
            .chain([Key::ascending(node.clone())])
        {
            let direction = if key.is_descending {
                OrderExpression::Desc
            } else {
                OrderExpression::Asc
            };
            order.push(direction(key.variable.into()));
        }
        let keys = if usage.needs_order {
            values.keys
        } else {
            Vec::new()
        };
        let mut selected = vec![node.clone()];
        selected.extend(
            keys.iter()
                .map(|key| key.variable.clone())
                .filter(|key| *key != node),
        );
        let sorted = GraphPattern::OrderBy {
            inner: values.pattern.into(),
            expression: order,
        };
        let pattern = GraphPattern::Slice {
            inner: sorted.select(selected).into(),
            start: offset,
            length: limit,
        };
        Ok(Values {
            pattern,
            term: node.into(),
            keys,
        })
    }

    fn aggregate(
        &mut self,
        function: &AggregateFunction,
        input: &E,
        usage: Use<'_>,
    ) -> Read<Values> {
        let values = self.translate(input, usage)?;
        let mut argument = term_expression(values.term);
        if matches!(function, AggregateFunction::GroupConcat { .. }) {
            argument = call(Function::Str, [argument]);
        }
        let result = self.fresh.make("value");
        let aggregate = AggregateExpression::FunctionCall {
            name: function.clone(),
            expr: argument,
            distinct: false,
        };
        let group = GraphPattern::Group {
            inner: values.pattern.into(),
            variables: Vec::new(),
            aggregates: vec![(result.clone(), aggregate)],
        };
        let pattern = group
            .select(vec![result.clone()])
            .filter(Expression::Bound(result.clone()));
        Ok(Values::new(pattern, result))
    }

    fn function_call(
        &mut self,
        function: &NamedNode,
        operands: &[Operand],
        usage: Use<'_>,
    ) -> Read<Values> {
        let operator = function
            .as_str()
            .strip_prefix(SPARQL)
            .and_then(Operator::with_rdf_name);
        let parameters = match self.graph.functions.get(function) {
            Some(&definition) => self.parameters(definition)?,
            None => Vec::new(),
        };
        let tests_for_values =
            operator.is_some_and(|operator| matches!(operator.symbol, "BOUND" | "COALESCE"));
        let mut pattern = GraphPattern::default();
        let mut arguments = Vec::new();
        for (position, operand) in operands.iter().enumerate() {
            let mut values = self.translate(operand, usage)?;
            if tests_for_values {
                self.variable_for(&mut values);
            }
            let is_optional = tests_for_values
                || parameters
                    .get(position)
                    .is_some_and(|parameter| parameter.is_optional);
            pattern = if is_optional {
                pattern.optional(values.pattern)
            } else {
                pattern.join(values.pattern)
            };
            arguments.push(term_expression(values.term));
        }
        let value = match operator {
            Some(operator) => operator
                .apply(arguments)
                .ok_or_else(|| invalid(format!("{function} has the wrong arguments")))?,
            None => Expression::FunctionCall(Function::Custom(function.clone()), arguments),
        };
        Ok(self.fallible(pattern, value))
    }
}

/// Whether SPARQL may find a node twice, where SHACL has a set.
fn has_many_routes(path: &Path) -> bool {
    match path {
        Path::Reverse(inner) => has_many_routes(inner),
        _ => matches!(path, Path::Sequence(..) | Path::Alternative(..)),
    }
}
