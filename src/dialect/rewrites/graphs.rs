//! Leaves each `GRAPH` with only triple patterns, or with one path that has a `+` at its top.
//!
//! Stores differ on the rest: on the scope of the variable, on subqueries, and on paths of no steps.

use super::flat::with_steps;
use super::shared::refusal;
use crate::algebra::{
    Expression, FreshVariables, GraphPattern, GraphPatternExt, NamedNodePattern,
    PropertyPathExpression as Path, TermExt, TermPattern, Variables, for_each_graph,
    in_named_graph, may_be_empty, not, once_for, push_graphs_down, term_expression, triple, truth,
};
use crate::diagnostic::Result;
use oxigraph::model::Variable;

pub fn simplify(pattern: &mut GraphPattern, fresh: &mut FreshVariables) -> Result<()> {
    push_graphs_down(pattern, fresh).map_err(refusal)?;
    for_each_graph(pattern, &mut |name, graph| {
        let mut speller = Speller { name, fresh };
        match graph.children().patterns[0] {
            GraphPattern::Path {
                subject,
                path,
                object,
            } => speller.path([subject, object], path),
            inner if inner.is_unit() => speller.each_graph(),
            _ => graph,
        }
    });
    Ok(())
}

/// Whether a `GRAPH` has a path with `*` or `+`.
pub fn has_repeated_path(pattern: &GraphPattern) -> bool {
    graphs_with_repeated_path(pattern).next().is_some()
}

/// Whether a `GRAPH` with a variable has one.
pub fn has_repeated_path_in_each_graph(pattern: &GraphPattern) -> bool {
    graphs_with_repeated_path(pattern).any(|name| matches!(name, NamedNodePattern::Variable(_)))
}

fn graphs_with_repeated_path(pattern: &GraphPattern) -> impl Iterator<Item = &NamedNodePattern> {
    let is_repeated_path =
        |part: &GraphPattern| matches!(part, GraphPattern::Path { path, .. } if repeats(path));
    pattern.parts().filter_map(move |part| match part {
        GraphPattern::Graph { name, inner } if inner.parts().any(is_repeated_path) => Some(name),
        _ => None,
    })
}

fn repeats(path: &Path) -> bool {
    match path {
        Path::ZeroOrMore(_) | Path::OneOrMore(_) => true,
        Path::Reverse(inner) | Path::ZeroOrOne(inner) => repeats(inner),
        Path::Sequence(first, second) | Path::Alternative(first, second) => {
            repeats(first) || repeats(second)
        }
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => false,
    }
}

/// Writes patterns for the graphs with one name.
struct Speller<'a> {
    name: NamedNodePattern,
    fresh: &'a mut FreshVariables,
}

impl Speller<'_> {
    fn triple(
        &self,
        subject: &TermPattern,
        predicate: impl Into<NamedNodePattern>,
        object: &TermPattern,
    ) -> GraphPattern {
        in_named_graph(
            &self.name,
            triple(subject.clone(), predicate, object.clone()),
        )
    }

    fn node(&mut self) -> TermPattern {
        self.fresh.make("node").into()
    }

    /// One solution for each value of the name and of the variables of some terms.
    fn distinct(&self, terms: &[&TermPattern], pattern: GraphPattern) -> GraphPattern {
        let name = TermPattern::from(self.name.clone());
        let variables: Variables = terms
            .iter()
            .copied()
            .chain([&name])
            .flat_map(TermExt::variables)
            .cloned()
            .collect();
        once_for(variables, pattern)
    }

    /// `GRAPH name { }`. Not every store knows of graphs without triples, so those do not count.
    fn each_graph(&mut self) -> GraphPattern {
        let subject = self.node();
        let predicate = self.fresh.make("predicate");
        let object = self.node();
        self.distinct(&[], self.triple(&subject, predicate, &object))
    }

    fn path(&mut self, ends @ [from, to]: [&TermPattern; 2], path: &Path) -> GraphPattern {
        match path {
            Path::NamedNode(iri) => self.triple(from, iri.clone(), to),
            Path::Reverse(inner) => self.path([to, from], inner),
            Path::Sequence(first, second) => {
                let middle = self.node();
                self.path([from, &middle], first)
                    .join(self.path([&middle, to], second))
            }
            Path::Alternative(left, right) => self.path(ends, left).union(self.path(ends, right)),
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.fresh.make("predicate");
                let excluded = excluded.iter().cloned().map(Into::into).collect();
                let is_excluded = Expression::In(Box::new(predicate.clone().into()), excluded);
                self.triple(from, predicate, to).filter(not(is_excluded))
            }
            Path::ZeroOrOne(_) | Path::ZeroOrMore(_) | Path::OneOrMore(_) => {
                let mut pairs = match with_steps(path) {
                    repeated @ Path::OneOrMore(_) => {
                        let pattern = GraphPattern::Path {
                            subject: from.clone(),
                            path: repeated,
                            object: to.clone(),
                        };
                        in_named_graph(&self.name, pattern)
                    }
                    steps => self.path(ends, &steps),
                };
                if may_be_empty(path) {
                    pairs = self.without_steps(ends).union(pairs);
                }
                self.distinct(&ends, pairs)
            }
        }
    }

    /// The solutions of a path of no steps, perhaps with repeats.
    fn without_steps(&mut self, ends: [&TermPattern; 2]) -> GraphPattern {
        match ends {
            [TermPattern::Variable(from), TermPattern::Variable(to)] if from == to => {
                self.each_node(from)
            }
            [TermPattern::Variable(from), TermPattern::Variable(to)] => {
                self.each_node(from).extend(to.clone(), from.clone().into())
            }
            [TermPattern::Variable(free), constant] | [constant, TermPattern::Variable(free)] => {
                self.each_graph()
                    .extend(free.clone(), term_expression(constant.clone()))
            }
            [from, to] => self.each_graph().filter(truth(from == to)),
        }
    }

    fn each_node(&mut self, node: &Variable) -> GraphPattern {
        let node = node.clone().into();
        let other = self.node();
        let predicate = self.fresh.make("predicate");
        self.triple(&node, predicate.clone(), &other)
            .union(self.triple(&other, predicate, &node))
    }
}
