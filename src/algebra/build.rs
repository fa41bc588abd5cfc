//! Short ways to write patterns and expressions.

use super::expression::balanced;
use super::pattern::GraphPatternExt;
use super::triples::PatternExt;
use super::{
    AggregateExpression, Expression, Function, GraphPattern, NamedNodePattern,
    PropertyPathExpression, TermPattern, TriplePattern,
};
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{Literal, Variable};
use std::collections::BTreeSet;

/// The number of solutions of a pattern, as `total`, for each value of the keys.
pub fn count_by(pattern: GraphPattern, keys: Vec<Variable>, total: &Variable) -> GraphPattern {
    let aggregates = vec![(
        total.clone(),
        AggregateExpression::CountSolutions { distinct: false },
    )];
    let selected = keys.iter().chain([total]).cloned().collect();
    GraphPattern::Group {
        inner: Box::new(pattern),
        variables: keys,
        aggregates,
    }
    .select(selected)
}

pub fn not(expression: Expression) -> Expression {
    Expression::Not(Box::new(expression))
}

pub fn not_exists(pattern: GraphPattern) -> Expression {
    not(Expression::Exists(Box::new(pattern)))
}

pub fn call<const N: usize>(function: Function, arguments: [Expression; N]) -> Expression {
    Expression::FunctionCall(function, arguments.into())
}

pub fn if_else(condition: Expression, then: Expression, otherwise: Expression) -> Expression {
    Expression::If(Box::new(condition), Box::new(then), Box::new(otherwise))
}

pub fn exists(pattern: GraphPattern) -> Expression {
    Expression::Exists(Box::new(pattern))
}

pub fn same_term(left: impl Into<Expression>, right: impl Into<Expression>) -> Expression {
    Expression::SameTerm(Box::new(left.into()), Box::new(right.into()))
}

pub fn truth(value: bool) -> Expression {
    Literal::from(value).into()
}

pub fn integer(value: i64) -> Expression {
    Literal::from(value).into()
}

/// The expression whose value is a term. That of a blank node is an error.
pub fn term_expression(term: TermPattern) -> Expression {
    match term {
        TermPattern::NamedNode(iri) => iri.into(),
        TermPattern::Literal(literal) => literal.into(),
        TermPattern::Variable(variable) => variable.into(),
        TermPattern::Triple(triple) => {
            let parts = [triple.subject, triple.predicate.into(), triple.object];
            call(Function::Triple, parts.map(term_expression))
        }
        TermPattern::BlankNode(_) => Expression::Coalesce(Vec::new()),
    }
}

/// The conjunction, without the tests that are plainly true.
pub fn all(tests: impl IntoIterator<Item = Expression>) -> Expression {
    let tests = tests
        .into_iter()
        .filter(|test| *test != truth(true))
        .collect();
    balanced(tests, |left, right| {
        Expression::And(Box::new(left), Box::new(right))
    })
    .unwrap_or_else(|| truth(true))
}

pub fn any(tests: impl IntoIterator<Item = Expression>) -> Expression {
    let either = |left, right| Expression::Or(Box::new(left), Box::new(right));
    balanced(tests.into_iter().collect(), either).unwrap_or_else(|| truth(false))
}

/// The union of some patterns. That of none has no solution.
pub fn any_of(patterns: impl IntoIterator<Item = GraphPattern>) -> GraphPattern {
    balanced(patterns.into_iter().collect(), GraphPattern::union).unwrap_or(GraphPattern::Values {
        variables: Vec::new(),
        bindings: Vec::new(),
    })
}

pub fn triple(
    subject: impl Into<TermPattern>,
    predicate: impl Into<NamedNodePattern>,
    object: impl Into<TermPattern>,
) -> GraphPattern {
    GraphPattern::Bgp {
        patterns: vec![TriplePattern {
            subject: subject.into(),
            predicate: predicate.into(),
            object: object.into(),
        }],
    }
}

/// `?s ?p ?o`, with a suffix on each name.
pub fn any_triple(suffix: &str) -> TriplePattern {
    let [subject, predicate, object] =
        ["s", "p", "o"].map(|name| Variable::new_unchecked(format!("{name}{suffix}")));
    TriplePattern {
        subject: subject.into(),
        predicate: predicate.into(),
        object: object.into(),
    }
}

/// `?instance a ?kind . ?kind rdfs:subClassOf* class`
pub fn instances_of(instance: &Variable, kind: &Variable, class: TermPattern) -> GraphPattern {
    let path = PropertyPathExpression::ZeroOrMore(Box::new(rdfs::SUB_CLASS_OF.into_owned().into()));
    let above = GraphPattern::Path {
        subject: kind.clone().into(),
        path,
        object: class,
    };
    triple(instance.clone(), rdf::TYPE.into_owned(), kind.clone()).join(above)
}

/// The distinct solutions among some `matches` of a triple pattern.
pub fn once_each(triple: &TriplePattern, matches: GraphPattern) -> GraphPattern {
    once_for(triple.variables().into_iter().cloned().collect(), matches)
}

/// One solution for each value that some variables have in `matches`.
pub fn once_for(variables: BTreeSet<Variable>, matches: GraphPattern) -> GraphPattern {
    if variables.is_empty() {
        GraphPattern::default().filter_exists(matches)
    } else {
        matches.select_distinct(Vec::from_iter(variables))
    }
}

/// A variable that is none of a user's, since no one can write the space in its name. So it cannot be printed as SPARQL.
pub fn internal_variable(name: &str) -> Variable {
    Variable::new_unchecked(format!("the {name}"))
}
