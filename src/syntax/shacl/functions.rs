//! Puts the bodies of `sh:SPARQLFunction`s in place of their calls.
//!
//! A body that only computes becomes an expression, and an `ASK` becomes an `EXISTS`. Any other becomes a
//! `LATERAL` subquery before the operator that calls it.

use super::conditions::or_false;
use super::prebind::PreBinding;
use super::reader::{Read, Reader, invalid, unsupported};
use crate::diagnostic::count;
use crate::graph::Id;
use crate::limits;
use crate::rules::{ExpressionExt, GraphPatternExt, all, exists, if_else, same_term, selected_variables, truth};
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

pub struct Parameter {
    pub path: NamedNode,
    pub variable: Variable,
    pub is_optional: bool,
}

/// The expression that each variable of a body stands for.
type Substitution = HashMap<Variable, Expression>;

impl Reader<'_> {
    /// By `sh:order`, and then by name.
    pub fn parameters(&self, owner: Id) -> Read<Vec<Parameter>> {
        let (graph, mut parameters) = (self.graph, Vec::new());
        for node in graph.nodes.values(owner, "parameter") {
            let path = graph.iri(graph.nodes.required(node, "path")?, "path")?;
            let variable = Variable::new_unchecked(path.as_str().rsplit(['#', '/', ':']).next().unwrap_or_default());
            parameters.push((
                graph.order(node, "order")?,
                Parameter { path, variable, is_optional: graph.nodes.flag(node, "optional")? },
            ));
        }
        parameters.sort_by(|(a, first), (b, second)| a.total_cmp(b).then_with(|| first.variable.cmp(&second.variable)));
        Ok(parameters.into_iter().map(|(_, parameter)| parameter).collect())
    }

    pub fn inline_functions(&mut self, mut pattern: GraphPattern) -> Read<GraphPattern> {
        if !self.graph.functions.is_empty() {
            self.in_pattern(&mut pattern)?;
        }
        Ok(pattern)
    }

    fn in_pattern(&mut self, pattern: &mut GraphPattern) -> Read<()> {
        let (mut children, expressions) = pattern.children_mut();
        children.iter_mut().try_for_each(|child| self.in_pattern(child))?;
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
    fn in_expression(&mut self, expression: &mut Expression, before: &mut GraphPattern) -> Read<()> {
        expression.operands_mut().into_iter().try_for_each(|operand| self.in_expression(operand, before))?;
        match expression {
            Expression::Exists(inner) => self.in_pattern(inner)?,
            Expression::FunctionCall(Function::Custom(name), arguments)
                if let Some(&function) = self.graph.functions.get(name) =>
            {
                *expression = self
                    .within(function, "function", |reader| reader.body(function, std::mem::take(arguments), before))?;
            }
            _ => (),
        }
        Ok(())
    }

    fn body(&mut self, function: Id, arguments: Vec<Expression>, before: &mut GraphPattern) -> Read<Expression> {
        let (graph, parameters) = (self.graph, self.parameters(function)?);
        let name = graph.nodes.show(function);
        if arguments.len() > parameters.len()
            || parameters[arguments.len()..].iter().any(|parameter| !parameter.is_optional)
        {
            return Err(invalid(format!(
                "the function {name} takes {}, not {}",
                count(parameters.len(), "argument"),
                arguments.len()
            )));
        }
        let (form, text) = match (graph.nodes.text(function, "select")?, graph.nodes.text(function, "ask")?) {
            (Some(text), None) => ("select", text),
            (None, Some(text)) => ("ask", text),
            _ => return Err(unsupported(&format!("the function {name}, without one `sh:select` or `sh:ask`,"))),
        };
        let variables: Vec<_> = parameters[..arguments.len()]
            .iter()
            .map(|parameter| self.fresh.make(parameter.variable.as_str()))
            .collect();
        let given: Vec<_> =
            parameters.iter().map(|parameter| parameter.variable.clone()).zip(variables.iter().cloned()).collect();
        let pattern = self.embedded(function, form, text, &given)?;
        let pattern = self.inline_functions(pattern)?;
        let result = selected_variables(&pattern).into_iter().next().filter(|_| form == "select");
        let error = Expression::from(self.fresh.make("unbound"));

        let (mut values, mut tests) = (variables.iter().cloned().zip(arguments.iter().cloned()).collect(), Vec::new());
        if !arguments.iter().any(ExpressionExt::is_volatile) && compute(&pattern, &mut values, &mut tests).is_some() {
            let holds = all(tests);
            return Ok(match result.map(|result| values.remove(&result).unwrap_or_else(|| error.clone())) {
                Some(value) if holds == truth(true) => value,
                Some(value) => if_else(holds, value, error),
                None => or_false(if_else(holds, truth(true), truth(false))),
            });
        }
        for (variable, argument) in variables.iter().zip(arguments) {
            before.apply(|pattern| pattern.extend(variable.clone(), argument));
        }
        let mut binding = PreBinding { variables: &variables, focus: GraphPattern::default(), fresh: &mut self.fresh };
        let pattern = binding.apply(GraphPattern::default(), pattern);
        let value = match result {
            Some(result) => {
                let own = self.fresh.make("result");
                let first = pattern
                    .extend(own.clone(), result.into())
                    .select([&variables[..], std::slice::from_ref(&own)].concat())
                    .first();
                before.apply(|before| before.lateral(GraphPattern::default().optional(first)));
                own.into()
            }
            None => exists(pattern),
        };
        let mandatory = variables.into_iter().zip(&parameters).filter(|(_, parameter)| !parameter.is_optional);
        Ok(if_else(all(mandatory.map(|(variable, _)| Expression::Bound(variable))), value, error))
    }
}

/// Works out a pattern that reads no triple. `None` if it is none, or if its expressions would grow too large.
fn compute(pattern: &GraphPattern, values: &mut Substitution, tests: &mut Vec<Expression>) -> Option<()> {
    match pattern {
        GraphPattern::Project { inner, .. }
            if !inner.parts().any(|part| matches!(part, GraphPattern::Project { .. })) =>
        {
            compute(inner, values, tests)?;
        }
        GraphPattern::Extend { inner, variable, expression } => {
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
    let size: usize =
        expression.variables().filter_map(|variable| values.get(variable)).map(|value| value.walk().count()).sum();
    if expression.has_exists() || expression.is_volatile() || size > limits::EXPRESSION_DEPTH / 2 {
        return None;
    }
    let mut expression = expression.clone();
    expression.rewrite(&mut |part| match part {
        Expression::Variable(variable) if let Some(value) = values.get(variable) => *part = value.clone(),
        Expression::Bound(variable) if let Some(value) = values.get(variable) => {
            *part = or_false(same_term(value.clone(), value.clone()));
        }
        _ => (),
    });
    Some(expression)
}
