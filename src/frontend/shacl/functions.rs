//! Puts the bodies of `sh:SPARQLFunction`s in place of their calls.
//!
//! A body that only computes becomes an expression, and an `ASK` becomes an `EXISTS`. Any other becomes a
//! `LATERAL` subquery before the operator that calls it.

use super::prebind::PreBinding;
use super::reader::{Read, Reader, invalid, this, unsupported};
use super::shapes::or_false;
use crate::algebra::{
    Children, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, all, any, exists,
    if_else, not, same_term, selected_variables, truth,
};
use crate::diagnostic::count;
use crate::graph::Id;
use crate::limits;
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Variable};

pub struct Parameter {
    pub path: NamedNode,
    pub variable: Variable,
    pub is_optional: bool,
}

struct Argument {
    value: Expression,
    /// Whether it was written as a variable. The function is called even if that is unbound, as in TopQuadrant's
    /// engine, on which published rules rely. Any other mandatory argument that has no value is an error.
    is_variable: bool,
}

/// A function's body, for the calls in which some parameters have a value and the others have none.
#[derive(Clone)]
struct Case {
    pattern: GraphPattern,
    /// The parameters that are passed in.
    given: Vec<Variable>,
    /// These hold for just those calls.
    tests: Vec<Expression>,
}

/// The expression that each variable of a body stands for.
type Substitution = HashMap<Variable, Expression>;

impl Reader<'_> {
    /// By `sh:order`, and then by name.
    pub fn parameters(&self, owner: Id) -> Read<Vec<Parameter>> {
        let graph = self.graph;
        let mut parameters = Vec::new();
        for node in graph.nodes.values(owner, "parameter") {
            let path = graph.iri(graph.nodes.required(node, "path")?, "path")?;
            let variable = Variable::new_unchecked(
                path.as_str()
                    .rsplit(['#', '/', ':'])
                    .next()
                    .unwrap_or_default(),
            );
            parameters.push((
                graph.order(node, "order")?,
                Parameter {
                    path,
                    variable,
                    is_optional: graph.nodes.flag(node, "optional")?,
                },
            ));
        }
        parameters.sort_by(|(a, first), (b, second)| {
            a.total_cmp(b)
                .then_with(|| first.variable.cmp(&second.variable))
        });
        Ok(parameters
            .into_iter()
            .map(|(_, parameter)| parameter)
            .collect())
    }

    pub fn inline_functions(&mut self, mut pattern: GraphPattern) -> Read<GraphPattern> {
        if !self.graph.functions.is_empty() {
            self.in_pattern(&mut pattern)?;
        }
        Ok(pattern)
    }

    fn in_pattern(&mut self, pattern: &mut GraphPattern) -> Read<()> {
        let Children {
            patterns: mut children,
            expressions,
        } = pattern.children_mut();
        for child in children.iter_mut() {
            self.in_pattern(child)?;
        }
        for expression in expressions {
            if let [inner] = children.as_mut_slice() {
                self.in_expression(expression, inner)?;
            } else {
                // The condition of an `OPTIONAL` sees both sides.
                let mut before = GraphPattern::default();
                self.in_expression(expression, &mut before)?;
                if !before.is_unit() {
                    *expression = exists(before.filter(expression.clone()));
                }
            }
        }
        Ok(())
    }

    /// `before` is the pattern on whose solutions the expression is evaluated.
    fn in_expression(
        &mut self,
        expression: &mut Expression,
        before: &mut GraphPattern,
    ) -> Read<()> {
        // This must be known first, since a call that is put in place may leave a variable too.
        let is_variable: Vec<_> = expression
            .operands()
            .into_iter()
            .map(|operand| matches!(operand, Expression::Variable(_)))
            .collect();
        for operand in expression.operands_mut() {
            self.in_expression(operand, before)?;
        }
        match expression {
            Expression::Exists(inner) => self.in_pattern(inner)?,
            Expression::FunctionCall(Function::Custom(name), values)
                if let Some(&function) = self.graph.functions.get(name) =>
            {
                let arguments = std::mem::take(values).into_iter().zip(is_variable);
                let arguments = arguments
                    .map(|(value, is_variable)| Argument { value, is_variable })
                    .collect();
                *expression = self.within(function, "function", |reader| {
                    reader.body(function, arguments, before)
                })?;
            }
            _ => (),
        }
        Ok(())
    }

    fn body(
        &mut self,
        function: Id,
        arguments: Vec<Argument>,
        before: &mut GraphPattern,
    ) -> Read<Expression> {
        let graph = self.graph;
        let parameters = self.parameters(function)?;
        let name = graph.nodes.show(function);
        if arguments.len() > parameters.len()
            || parameters[arguments.len()..]
                .iter()
                .any(|parameter| !parameter.is_optional)
        {
            return Err(invalid(format!(
                "the function {name} takes {}, not {}",
                count(parameters.len(), "argument"),
                arguments.len()
            )));
        }
        let (form, text) = match (
            graph.nodes.text(function, "select")?,
            graph.nodes.text(function, "ask")?,
        ) {
            (Some(text), None) => ("select", text),
            (None, Some(text)) => ("ask", text),
            _ => {
                return Err(unsupported(&format!(
                    "the function {name}, without one `sh:select` or `sh:ask`,"
                )));
            }
        };
        let variables: Vec<_> = parameters[..arguments.len()]
            .iter()
            .map(|parameter| self.fresh.make(parameter.variable.as_str()))
            .collect();
        let given: Vec<_> = parameters
            .iter()
            .map(|parameter| parameter.variable.clone())
            .zip(variables.iter().cloned())
            .collect();
        let pattern = self.embedded(function, form, text, &given)?;
        let pattern = self.inline_functions(pattern)?;
        let result = selected_variables(&pattern)
            .into_iter()
            .next()
            .filter(|_| form == "select");
        let error = Expression::from(self.fresh.make("unbound"));

        let expressions = arguments.iter().map(|argument| argument.value.clone());
        let mut values: Substitution = variables.iter().cloned().zip(expressions).collect();
        let mut tests = Vec::new();
        if !values.values().any(ExpressionExt::is_volatile)
            && compute(&pattern, &mut values, &mut tests).is_some()
        {
            let holds = all(tests);
            return Ok(
                match result.map(|result| values.remove(&result).unwrap_or_else(|| error.clone())) {
                    Some(value) if holds == truth(true) => value,
                    Some(value) => if_else(holds, value, error),
                    None => or_false(if_else(holds, truth(true), truth(false))),
                },
            );
        }

        let mut required = Vec::new();
        let mut cases = vec![Case {
            pattern,
            given: Vec::new(),
            tests: Vec::new(),
        }];
        for ((variable, argument), parameter) in
            variables.into_iter().zip(arguments).zip(&parameters)
        {
            let may_be_unbound = match &argument.value {
                Expression::Variable(passed) if argument.is_variable => {
                    *passed != this() && !before.certain_variables().contains(passed)
                }
                _ if parameter.is_optional => true,
                _ => {
                    required.push(Expression::Bound(variable.clone()));
                    false
                }
            };
            before.apply(|pattern| pattern.extend(variable.clone(), argument.value));
            cases = self.passing(&variable, may_be_unbound, cases)?;
        }
        let mut values = Vec::new();
        for case in cases {
            values.push(self.value_in(case, result.is_some(), before));
        }
        let value = if result.is_some() && values.len() > 1 {
            Expression::Coalesce(values)
        } else {
            any(values)
        };
        Ok(if required.is_empty() {
            value
        } else {
            if_else(all(required), value, error)
        })
    }

    /// Adds a parameter to the cases of a call.
    ///
    /// One without a value is an ordinary variable of the body. Passing it in all the same gives those solutions too,
    /// unless the body groups or subtracts: pre-binding makes it a key of each group, and no variable that a `MINUS`
    /// shares. Such a body gets a second case, with a variable of its own.
    fn passing(
        &mut self,
        parameter: &Variable,
        may_be_unbound: bool,
        cases: Vec<Case>,
    ) -> Read<Vec<Case>> {
        let mut extended = Vec::new();
        for mut case in cases {
            if may_be_unbound && groups_or_subtracts_on(&case.pattern, parameter) {
                self.spend(case.pattern.parts().count())?;
                let local = self.fresh.make(parameter.as_str());
                let mut unbound = case.clone();
                unbound.pattern.for_each_variable(&mut |variable| {
                    if variable == parameter {
                        *variable = local.clone();
                    }
                });
                unbound
                    .tests
                    .push(not(Expression::Bound(parameter.clone())));
                extended.push(unbound);
                case.tests.push(Expression::Bound(parameter.clone()));
            }
            case.given.push(parameter.clone());
            extended.push(case);
        }
        Ok(extended)
    }

    /// The value of a call. Outside its case, that of a `SELECT` is unbound, and that of an `ASK` is false.
    fn value_in(&mut self, case: Case, is_select: bool, before: &mut GraphPattern) -> Expression {
        let Case {
            pattern,
            mut given,
            mut tests,
        } = case;
        let selected = selected_variables(&pattern)
            .into_iter()
            .next()
            .filter(|_| is_select);
        let mut binding = PreBinding {
            variables: &given,
            focus: GraphPattern::default(),
            fresh: &mut self.fresh,
        };
        let pattern = binding.apply(GraphPattern::default(), pattern);
        let Some(selected) = selected else {
            tests.push(exists(pattern));
            return all(tests);
        };
        let result = self.fresh.make("result");
        given.push(result.clone());
        let first_row = GraphPattern::LeftJoin {
            left: Box::default(),
            right: Box::new(
                pattern
                    .extend(result.clone(), selected.into())
                    .select(given)
                    .first(),
            ),
            expression: (!tests.is_empty()).then(|| all(tests)),
        };
        before.apply(|before| before.lateral(first_row));
        result.into()
    }
}

/// Whether an aggregate or a `MINUS` reads a pattern that can give the variable a value.
fn groups_or_subtracts_on(pattern: &GraphPattern, variable: &Variable) -> bool {
    pattern
        .parts()
        .filter(|part| {
            matches!(
                part,
                GraphPattern::Group { .. } | GraphPattern::Minus { .. }
            )
        })
        .flat_map(GraphPatternExt::parts)
        .any(|part| selected_variables(part).contains(variable))
}

/// Works out a pattern that reads no triple. `None` if it is none, or if its expressions would grow too large.
fn compute(
    pattern: &GraphPattern,
    values: &mut Substitution,
    tests: &mut Vec<Expression>,
) -> Option<()> {
    match pattern {
        GraphPattern::Project { inner, .. }
            if !inner
                .parts()
                .any(|part| matches!(part, GraphPattern::Project { .. })) =>
        {
            compute(inner, values, tests)?;
        }
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => {
            compute(inner, values, tests)?;
            values.insert(variable.clone(), substituted(expression, values)?);
        }
        GraphPattern::Filter { inner, expr } => {
            compute(inner, values, tests)?;
            tests.push(substituted(expr, values)?);
        }
        _ => pattern.is_unit().then_some(())?,
    }
    Some(())
}

fn substituted(expression: &Expression, values: &Substitution) -> Option<Expression> {
    let size: usize = expression
        .variables()
        .filter_map(|variable| values.get(variable))
        .map(|value| value.walk().count())
        .sum();
    if expression.has_exists() || expression.is_volatile() || size > limits::EXPRESSION_DEPTH / 2 {
        return None;
    }
    let mut expression = expression.clone();
    expression.rewrite(&mut |part| match part {
        Expression::Variable(variable) if let Some(value) = values.get(variable) => {
            *part = value.clone();
        }
        Expression::Bound(variable) if let Some(value) = values.get(variable) => {
            *part = or_false(same_term(value.clone(), value.clone()));
        }
        _ => (),
    });
    Some(expression)
}
