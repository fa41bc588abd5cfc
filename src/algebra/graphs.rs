//! Patterns that read named graphs.

use super::build::{all, any, call, not, same_term, truth};
use super::pattern::{GraphPatternExt, selected_variables};
use super::triples::FreshVariables;
use super::{Expression, ExpressionExt, Function, GraphPattern, NamedNodePattern, TriplePattern};
use oxigraph::model::{Literal, NamedNode, Variable};

/// The start of the name of each graph that we keep in a store.
pub const OWN_GRAPHS: &str = "urn:sparule:";

/// A triple of a template, and its graph. `None` is the default graph.
#[derive(Clone, Debug)]
pub struct QuadPattern {
    pub triple: TriplePattern,
    pub graph: Option<NamedNodePattern>,
}

impl QuadPattern {
    pub fn graph_variable(&self) -> Option<&Variable> {
        match &self.graph {
            Some(NamedNodePattern::Variable(variable)) => Some(variable),
            _ => None,
        }
    }
}

/// The graphs that the `FROM`s of a query or the `USING`s of an update choose.
#[derive(Clone, Debug, Default)]
pub struct ChosenGraphs {
    /// Their merge is the default graph.
    pub default: Vec<NamedNode>,
    /// `GRAPH` reads only these.
    pub named: Vec<NamedNode>,
}

impl ChosenGraphs {
    /// Keeps each `GRAPH` of a pattern to the chosen named graphs.
    pub fn restrict(&self, pattern: &mut GraphPattern) {
        let names = Vec::from_iter(self.named.iter().cloned().map(Expression::from));
        for_each_graph(pattern, &mut |name, graph| match name {
            NamedNodePattern::NamedNode(iri) if self.named.contains(&iri) => graph,
            NamedNodePattern::NamedNode(_) => graph.filter(truth(false)),
            NamedNodePattern::Variable(variable) => {
                graph.filter(Expression::In(Box::new(variable.into()), names.clone()))
            }
        });
    }
}

/// The names of the `GRAPH`s of a pattern, at any depth.
pub fn graphs_read(pattern: &GraphPattern) -> impl Iterator<Item = &NamedNodePattern> {
    pattern.parts().filter_map(|part| match part {
        GraphPattern::Graph { name, .. } => Some(name),
        _ => None,
    })
}

pub fn in_named_graph(name: &NamedNodePattern, inner: GraphPattern) -> GraphPattern {
    GraphPattern::Graph {
        name: name.clone(),
        inner: Box::new(inner),
    }
}

/// Keeps each `GRAPH` of a pattern from the graphs that we keep in a store, and from some `others`.
pub fn hide_own_graphs(pattern: &mut GraphPattern, others: &[NamedNode]) {
    for_each_graph(pattern, &mut |name, graph| match name {
        NamedNodePattern::NamedNode(iri)
            if others.contains(&iri) || iri.as_str().starts_with(OWN_GRAPHS) =>
        {
            graph.filter(truth(false))
        }
        NamedNodePattern::NamedNode(_) => graph,
        NamedNodePattern::Variable(variable) => {
            let text = call(Function::Str, [variable.clone().into()]);
            let is_own = call(
                Function::StrStarts,
                [text, Literal::from(OWN_GRAPHS).into()],
            );
            let mut tests = vec![any([
                call(Function::IsBlank, [variable.clone().into()]),
                not(is_own),
            ])];
            tests.extend(
                others
                    .iter()
                    .map(|other| not(same_term(variable.clone(), other.clone()))),
            );
            graph.filter(all(tests))
        }
    });
}

/// Puts something in the place of each `GRAPH`, innermost first.
pub fn for_each_graph(
    pattern: &mut GraphPattern,
    change: &mut dyn FnMut(NamedNodePattern, GraphPattern) -> GraphPattern,
) {
    pattern.rewrite(&mut |part| {
        let GraphPattern::Graph { name, inner } = part else {
            return true;
        };
        let name = name.clone();
        for_each_graph(inner, change);
        part.apply(|graph| change(name, graph));
        false
    });
}

/// What keeps a `GRAPH` from being moved inward.
pub type Obstruction = &'static str;

/// Moves each `GRAPH` inward, until it holds only triple patterns, one path, or nothing.
///
/// The other operators then mean what they do outside a `GRAPH`, and no rewrite has to know of graphs.
pub fn push_graphs_down(
    pattern: &mut GraphPattern,
    fresh: &mut FreshVariables,
) -> Result<(), Obstruction> {
    let mut pusher = Pusher {
        fresh,
        outcome: Ok(()),
    };
    pusher.find_graphs(pattern, false);
    pusher.outcome
}

struct Pusher<'a> {
    fresh: &'a mut FreshVariables,
    outcome: Result<(), Obstruction>,
}

impl Pusher<'_> {
    /// `is_correlated` says whether variables may be passed in, by an `EXISTS` or a `LATERAL`.
    fn find_graphs(&mut self, pattern: &mut GraphPattern, is_correlated: bool) {
        if let GraphPattern::Graph { name, inner } = pattern {
            *pattern = self.graph(&name.clone(), std::mem::take(inner), is_correlated);
            return;
        }
        let is_lateral = matches!(pattern, GraphPattern::Lateral { .. });
        let children = pattern.children_mut();
        for child in children.patterns {
            self.find_graphs(child, is_correlated || is_lateral);
        }
        for expression in children.expressions {
            for_each_test(expression, &mut |test| self.find_graphs(test, true));
        }
    }

    /// The pattern that stands for `GRAPH name { inner }`.
    fn graph(
        &mut self,
        name: &NamedNodePattern,
        mut inner: GraphPattern,
        is_correlated: bool,
    ) -> GraphPattern {
        let variable = match name {
            // An aggregate without keys has a solution even where there is no such graph.
            NamedNodePattern::NamedNode(_) if inner.parts().any(is_group_without_keys) => {
                let graph = in_named_graph(name, GraphPattern::default());
                return graph.join(self.push(name, inner, is_correlated));
            }
            NamedNodePattern::Variable(variable)
                if !only_matches(&inner) && inner.mentions().contains(&variable) =>
            {
                variable
            }
            _ => return self.push(name, inner, is_correlated),
        };
        if is_correlated {
            self.outcome =
                Err("it reads the variable of a `GRAPH` inside that, within an `EXISTS`");
        }
        // Inside, it is another variable, which is joined with the name at the end.
        let twin = self.fresh.make(variable.as_str());
        inner.for_each_variable(&mut |other| {
            if other == variable {
                other.clone_from(&twin);
            }
        });
        let agrees = any([
            not(Expression::Bound(twin.clone())),
            same_term(twin, variable.clone()),
        ]);
        self.push(name, inner, is_correlated).filter(agrees)
    }

    /// A pattern with the solutions of another in each graph that has this name. All of them bind its variable.
    fn push(
        &mut self,
        name: &NamedNodePattern,
        mut pattern: GraphPattern,
        is_correlated: bool,
    ) -> GraphPattern {
        let each_graph = || in_named_graph(name, GraphPattern::default());
        let variable = match name {
            NamedNodePattern::Variable(variable) => Some(variable),
            NamedNodePattern::NamedNode(_) => None,
        };
        match &mut pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => {
                return in_named_graph(name, pattern);
            }
            GraphPattern::Values { .. }
            | GraphPattern::Graph { .. }
            | GraphPattern::Service { .. } => {
                self.find_graphs(&mut pattern, is_correlated);
                return each_graph().join(pattern);
            }
            // Both sides will share the name of the graph, which must not make the difference.
            GraphPattern::Minus { left, right } if variable.is_some() => {
                let in_left = selected_variables(left);
                if !selected_variables(right)
                    .iter()
                    .any(|shared| in_left.contains(shared))
                {
                    return self.push(name, std::mem::take(left), is_correlated);
                }
                if left
                    .certain_variables()
                    .is_disjoint(&right.certain_variables())
                {
                    self.outcome = Err(
                        "it has a `MINUS` on variables that may be unbound, inside a `GRAPH` with a variable",
                    );
                }
            }
            GraphPattern::Group { variables, .. } if variables.is_empty() && variable.is_some() => {
                self.outcome =
                    Err("it has an aggregate without `GROUP BY` inside a `GRAPH` with a variable");
            }
            GraphPattern::Project { variables, .. } | GraphPattern::Group { variables, .. } => {
                variables.extend(variable.cloned());
            }
            GraphPattern::Slice { .. } if variable.is_some() => {
                self.outcome =
                    Err("it has a `LIMIT` or an `OFFSET` inside a `GRAPH` with a variable");
            }
            _ => (),
        }

        let is_lateral = matches!(pattern, GraphPattern::Lateral { .. });
        let children = pattern.children_mut();
        for child in children.patterns {
            child.apply(|child| self.push(name, child, is_correlated || is_lateral));
        }
        for expression in children.expressions {
            for_each_test(expression, &mut |test| {
                test.apply(|test| self.push(name, test, true));
            });
        }
        pattern
    }
}

fn is_group_without_keys(pattern: &GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Group { variables, .. } if variables.is_empty())
}

/// Whether a pattern is a join of triple patterns.
fn only_matches(pattern: &GraphPattern) -> bool {
    pattern
        .parts()
        .all(|part| matches!(part, GraphPattern::Bgp { .. } | GraphPattern::Join { .. }))
}

/// Visits the pattern of each `EXISTS` of an expression.
fn for_each_test(expression: &mut Expression, visit: &mut impl FnMut(&mut GraphPattern)) {
    expression.rewrite(&mut |part| {
        if let Expression::Exists(test) = part {
            visit(test);
        }
    });
}
