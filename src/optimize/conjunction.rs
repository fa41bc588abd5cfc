//! Bodies that are just triple patterns and tests, which are the only ones with methods of their own.

use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, PatternExt, TermPattern,
    TriplePattern, View, call, conjuncts, not,
};
use crate::rule::Rule;
use oxigraph::model::Variable;

/// Triple patterns over the default graph, and tests that read nothing but their variables.
#[derive(Clone, Debug, Default)]
pub struct Conjunction {
    pub patterns: Vec<TriplePattern>,
    pub tests: Vec<Expression>,
}

impl Conjunction {
    /// `None` if the pattern has any other part.
    pub fn of(pattern: &GraphPattern) -> Option<Self> {
        match pattern {
            GraphPattern::Bgp { patterns } => Some(Self {
                patterns: patterns.clone(),
                tests: Vec::new(),
            }),
            GraphPattern::Join { left, right } => {
                let mut both = Self::of(left)?;
                let right = Self::of(right)?;
                both.patterns.extend(right.patterns);
                both.tests.extend(right.tests);
                Some(both)
            }
            GraphPattern::Filter { inner, expr } if !expr.has_exists() && !expr.is_volatile() => {
                let mut conjunction = Self::of(inner)?;
                // A filter does not see what is bound outside its group, so it could not be moved out of that.
                if !expr.variables().all(|variable| conjunction.binds(variable)) {
                    return None;
                }
                conjunction
                    .tests
                    .extend(conjuncts(expr).into_iter().cloned());
                Some(conjunction)
            }
            _ => None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty() && self.tests.is_empty()
    }

    /// Whether a triple pattern has the variable.
    pub fn binds(&self, variable: &Variable) -> bool {
        self.patterns
            .iter()
            .any(|pattern| pattern.variables().contains(&variable))
    }

    pub fn to_pattern(&self) -> GraphPattern {
        self.tests.iter().cloned().fold(
            View::All.read(self.patterns.clone()),
            GraphPatternExt::filter,
        )
    }

    /// Takes out the tests that two variables differ, and says whether there were any.
    pub fn take_inequality(&mut self, [first, second]: [&Variable; 2]) -> bool {
        self.take_tests(|test| {
            inequality(test).is_some_and(|pair| pair == [first, second] || pair == [second, first])
        })
    }

    /// Takes out the tests that a variable is no literal, and says whether there were any.
    pub fn take_no_literal(&mut self, variable: &Variable) -> bool {
        let no_literal = not(call(Function::IsLiteral, [variable.clone().into()]));
        self.take_tests(|test| *test == no_literal)
    }

    fn take_tests(&mut self, is_taken: impl Fn(&Expression) -> bool) -> bool {
        let before = self.tests.len();
        self.tests.retain(|test| !is_taken(test));
        self.tests.len() < before
    }
}

/// The two variables of `?a != ?b` or `!sameTerm(?a, ?b)`.
pub fn inequality(test: &Expression) -> Option<[&Variable; 2]> {
    if let Expression::Not(equality) = test
        && let Expression::Equal(left, right) | Expression::SameTerm(left, right) = &**equality
        && let (Expression::Variable(left), Expression::Variable(right)) = (&**left, &**right)
    {
        return Some([left, right]);
    }
    None
}

/// The subject and the object, if they are two different variables.
pub fn variable_ends(pattern: &TriplePattern) -> Option<[&Variable; 2]> {
    match (&pattern.subject, &pattern.object) {
        (TermPattern::Variable(subject), TermPattern::Variable(object)) if subject != object => {
            Some([subject, object])
        }
        _ => None,
    }
}

/// The triple of a head that has just one.
pub fn only_template(rule: &Rule) -> Option<&TriplePattern> {
    let [template] = rule.head.as_slice() else {
        return None;
    };
    Some(&template.triple)
}
