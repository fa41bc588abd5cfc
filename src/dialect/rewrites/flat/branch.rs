//! One way in which a pattern has solutions.

use crate::algebra::{
    Expression, ExpressionExt, GraphPattern, GraphPatternExt, TermPattern, Variables, conjuncts,
    selected_variables, truth,
};
use oxigraph::model::Variable;

/// A sequence of steps, of which each reads only the variables of those before it.
#[derive(Clone, Default)]
pub struct Branch {
    pub steps: Vec<Step>,
    /// The variables in scope that all its solutions bind.
    pub bound: Variables,
    /// Those that only some bind. No pattern is joined on them, so they need no branches of their own.
    pub loose: Variables,
}

/// What is known of the variables that a test gets from the solution outside it.
#[derive(Default)]
pub struct Outer {
    pub bound: Variables,
    /// Those of them that are known to be a subject or an object in the data.
    pub nodes: Variables,
}

impl Outer {
    /// What is known after the steps of a branch.
    pub fn after(&self, branch: &Branch) -> Self {
        let matched: Variables = branch.steps.iter().flat_map(Step::nodes).collect();
        Self {
            bound: &self.bound | &branch.bound,
            nodes: &self.nodes | &(&matched & &branch.bound),
        }
    }

    /// What passes into a `SELECT` of some columns.
    pub fn among(&self, columns: &Variables) -> Self {
        Self {
            bound: &self.bound & columns,
            nodes: &self.nodes & columns,
        }
    }
}

#[derive(Clone)]
pub enum Step {
    /// Joins triple patterns, a path or `VALUES`, or a union of those.
    Match(GraphPattern),
    /// Joins a `SELECT`.
    Subquery(GraphPattern),
    /// Joins a `SELECT` that is evaluated for each solution so far.
    Lateral(GraphPattern),
    /// Binds loose variables, where the pattern has a match.
    Optional(GraphPattern),
    /// If the variable is bound already, this tests that it has the value.
    Assign(Variable, Expression),
    Test(Expression),
    /// A path of no steps, on which both ends are one term.
    Stay([TermPattern; 2]),
}

impl Branch {
    pub fn matching(pattern: GraphPattern) -> Self {
        if pattern.is_unit() {
            return Self::default();
        }
        Self {
            bound: selected_variables(&pattern).into_iter().collect(),
            steps: vec![Step::Match(pattern)],
            loose: Variables::new(),
        }
    }

    pub fn in_scope(&self) -> Variables {
        &self.bound | &self.loose
    }

    pub fn joined(mut self, other: &Self) -> Self {
        self.steps.extend(other.steps.iter().cloned());
        self.bound.extend(other.bound.iter().cloned());
        self.loose.extend(other.loose.iter().cloned());
        self
    }

    /// `None` if the test never holds.
    pub fn tested(mut self, test: Expression) -> Option<Self> {
        for conjunct in conjuncts(&test) {
            if *conjunct == truth(false) {
                return None;
            }
            if *conjunct != truth(true) {
                self.steps.push(Step::Test(conjunct.clone()));
            }
        }
        Some(self)
    }

    /// Whether it makes new terms or random values, so that two copies of it would not agree.
    pub fn is_volatile(&self) -> bool {
        self.steps.iter().any(|step| match step {
            Step::Assign(_, value) => value.is_volatile(),
            Step::Subquery(select) => select.expressions().any(ExpressionExt::is_volatile),
            _ => false,
        })
    }

    /// Renames some variables, which takes them out of scope.
    pub fn rename(&mut self, rename: &mut impl FnMut(&mut Variable)) {
        for step in &mut self.steps {
            step.for_each_variable(rename);
        }
        for variables in [&mut self.bound, &mut self.loose] {
            variables.retain(|variable| {
                let mut renamed = variable.clone();
                rename(&mut renamed);
                renamed == *variable
            });
        }
    }
}

impl Step {
    pub fn for_each_variable(&mut self, visit: &mut impl FnMut(&mut Variable)) {
        match self {
            Self::Match(pattern)
            | Self::Subquery(pattern)
            | Self::Lateral(pattern)
            | Self::Optional(pattern) => {
                pattern.for_each_variable(visit);
            }
            Self::Assign(variable, value) => {
                visit(variable);
                as_pattern(value, |pattern| pattern.for_each_variable(visit));
            }
            Self::Test(test) => as_pattern(test, |pattern| pattern.for_each_variable(visit)),
            Self::Stay(ends) => {
                for end in ends {
                    if let TermPattern::Variable(variable) = end {
                        visit(variable);
                    }
                }
            }
        }
    }

    /// The variables that it binds as the subject or object of a triple in the data.
    pub fn nodes(&self) -> Variables {
        match self {
            Self::Match(pattern) => nodes_of(pattern),
            _ => Variables::new(),
        }
    }
}

fn nodes_of(pattern: &GraphPattern) -> Variables {
    let ends = match pattern {
        GraphPattern::Bgp { patterns } => patterns
            .iter()
            .flat_map(|triple| [&triple.subject, &triple.object])
            .collect(),
        GraphPattern::Path {
            subject, object, ..
        } => vec![subject, object],
        GraphPattern::Graph { .. } => return Variables::new(),
        GraphPattern::Union { left, right } => return &nodes_of(left) & &nodes_of(right),
        _ => {
            return pattern
                .children()
                .patterns
                .into_iter()
                .flat_map(nodes_of)
                .collect();
        }
    };
    let variables = ends.into_iter().filter_map(|end| match end {
        TermPattern::Variable(variable) => Some(variable.clone()),
        _ => None,
    });
    variables.collect()
}

/// Changes an expression by a function on patterns, which also reaches into each `EXISTS`.
pub fn as_pattern(expression: &mut Expression, change: impl FnOnce(&mut GraphPattern)) {
    let mut pattern = GraphPattern::default().filter(std::mem::replace(expression, truth(true)));
    change(&mut pattern);
    if let GraphPattern::Filter { expr, .. } = pattern {
        *expression = expr;
    }
}
