//! Rewrites for a store that does not find every term that it looks up.

use super::operands::{Type, equal, is_sure, truth};
use super::shared::ERROR;
use crate::algebra::{
    Construct, Expression, ExpressionExt, FreshVariables, Function, GraphPattern, GraphPatternExt,
    NamedNodePattern, TermPattern, Variables, View, all, any, call, if_else, not,
    selected_variables,
};

/// A pattern with a literal as its subject has no match, but Virtuoso then takes a `NOT EXISTS` of it for false.
pub fn replace_literal_subjects(pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        if let GraphPattern::Bgp { patterns } = part {
            for triple in patterns {
                if matches!(triple.subject, TermPattern::Literal(_)) {
                    triple.subject = ERROR.into_owned().into();
                }
            }
        }
        true
    });
}

/// Jena fails an `EXISTS`, and so its `NOT EXISTS` too, if an outer variable puts a literal in the place of a predicate.
pub fn guard_predicates(pattern: &mut GraphPattern) {
    let outer: Variables = selected_variables(pattern).into_iter().collect();
    pattern.rewrite_expressions(&mut |expression| {
        let Expression::Exists(test) = expression else {
            return;
        };
        let mut guards = Vec::new();
        for predicate in required_predicates(test).intersection(&outer) {
            let is_unbound = not(Expression::Bound(predicate.clone()));
            guards.push(any([
                is_unbound,
                call(Function::IsIri, [predicate.clone().into()]),
            ]));
        }
        if !guards.is_empty() {
            guards.push(expression.clone());
            *expression = all(guards);
        }
    });
}

/// The variables that are the predicate of a triple pattern which each solution must match.
fn required_predicates(pattern: &GraphPattern) -> Variables {
    if let Some((_, triples)) = View::reading(pattern) {
        let predicates = triples.iter().filter_map(|triple| match &triple.predicate {
            NamedNodePattern::Variable(variable) => Some(variable.clone()),
            NamedNodePattern::NamedNode(_) => None,
        });
        return predicates.collect();
    }
    match pattern {
        GraphPattern::Join { .. }
        | GraphPattern::Filter { .. }
        | GraphPattern::Extend { .. }
        | GraphPattern::Graph { .. } => pattern
            .children()
            .patterns
            .into_iter()
            .flat_map(required_predicates)
            .collect(),
        _ => Variables::new(),
    }
}

/// Inside an `EXISTS`, Virtuoso may not find an object that is a text which the query has computed, or has passed
/// through a union in a subquery. So the objects are compared with such a value, one by one.
pub fn compare_texts(query: &mut Construct) {
    let mut fresh = query.fresh_variables();
    let matched = query.pattern.parts().filter(|part| is_triples(part));
    let mut comparer = Comparer {
        bindable: matched.flat_map(selected_variables).collect(),
        fresh: &mut fresh,
    };
    comparer.visit(&mut query.pattern, &Variables::new());
}

struct Comparer<'a> {
    fresh: &'a mut FreshVariables,
    /// The variables that may hold a text of the data.
    bindable: Variables,
}

impl Comparer<'_> {
    /// `outer` and the result are the variables that may hold such a text: outside the pattern, and after it.
    fn visit(&mut self, pattern: &mut GraphPattern, outer: &Variables) -> Variables {
        if is_triples(pattern) {
            self.compare_objects(pattern, outer);
            return Variables::new();
        }
        let mut doubtful = Variables::new();
        for child in pattern.children_mut().patterns {
            doubtful.extend(self.visit(child, outer));
        }
        let visible = outer | &doubtful;
        for expression in pattern.children_mut().expressions {
            expression.rewrite(&mut |part| {
                if let Expression::Exists(test) = part {
                    self.visit(test, &visible);
                }
            });
        }
        match pattern {
            GraphPattern::Extend {
                variable,
                expression,
                ..
            } if self.may_change_text(expression, &visible) => {
                doubtful.insert(variable.clone());
            }
            GraphPattern::Project { inner, variables } => {
                if has_union(inner) {
                    doubtful.extend(variables.iter().cloned());
                }
                doubtful.retain(|variable| variables.contains(variable));
            }
            _ => (),
        }
        doubtful
    }

    /// The tests go outside any `GRAPH` or view that is around the triple patterns.
    fn compare_objects(&mut self, pattern: &mut GraphPattern, doubtful: &Variables) {
        let mut tests = Vec::new();
        pattern.rewrite(&mut |part| {
            let GraphPattern::Bgp { patterns } = part else {
                return true;
            };
            for triple in patterns {
                if let TermPattern::Variable(object) = &mut triple.object
                    && doubtful.contains(object)
                {
                    let wanted = std::mem::replace(object, self.fresh.make("object"));
                    // A bare `=` would become a lookup again.
                    let is_wanted = equal(object.clone().into(), wanted.into());
                    tests.push(if_else(is_wanted, truth(true), truth(false)));
                }
            }
            false
        });
        for test in tests {
            pattern.apply(|pattern| pattern.filter(test));
        }
    }

    fn may_change_text(&self, value: &Expression, doubtful: &Variables) -> bool {
        match value {
            Expression::Variable(variable) => doubtful.contains(variable),
            Expression::Literal(_) => false,
            _ => self.may_be_text(value, doubtful),
        }
    }

    fn may_be_text(&self, value: &Expression, doubtful: &Variables) -> bool {
        match value {
            Expression::Variable(variable) => {
                self.bindable.contains(variable) || doubtful.contains(variable)
            }
            Expression::Literal(literal) => Type::of(literal).is_within(Type::Text),
            Expression::If(_, then, otherwise) => {
                self.may_be_text(then, doubtful) || self.may_be_text(otherwise, doubtful)
            }
            Expression::Coalesce(choices) => choices
                .iter()
                .any(|choice| self.may_be_text(choice, doubtful)),
            Expression::FunctionCall(..) => ![Type::Number, Type::Iri]
                .into_iter()
                .any(|kind| is_sure(value, kind)),
            _ => false,
        }
    }
}

/// Whether it is a list of triple patterns, in any graph or view.
fn is_triples(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Graph { inner, .. } => is_triples(inner),
        _ => View::reading(pattern).is_some(),
    }
}

/// Whether a pattern has a union, other than inside an `EXISTS`.
pub fn has_union(pattern: &GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Union { .. })
        || pattern.children().patterns.into_iter().any(has_union)
}
