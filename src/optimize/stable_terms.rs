//! Makes the new and random terms of a rule depend on its solutions, so that each keeps its terms while it holds.
//!
//! Where a body makes such terms, it first binds a [seed](Stable::Seed) from the variables in scope. Each call
//! then becomes a function of that seed. The blank nodes of the head get a seed of their own.

use crate::algebra::{
    AggregateExpression, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt,
    SEED_OF_HEAD, Stable, call, integer, internal_variable, selected_variables,
};
use crate::rule::Rule;
use oxigraph::model::{Literal, Variable};
use sha2::{Digest, Sha256};

/// The body of a rule, with stable terms. `number` keeps them apart from those of a rule with the same text.
pub fn with_stable_terms(rule: &Rule, number: usize) -> GraphPattern {
    let mut seeder = Seeder {
        rule: Literal::from(hex::encode(Sha256::digest(format!(
            "{number} {}",
            rule.text()
        )))),
        places: 0,
    };
    let mut pattern = rule.body.pattern.clone();
    if !counts_distinct_solutions(&pattern) {
        seeder.rewrite(&mut pattern);
    }
    if rule.has_blank_head() {
        seeder.bind_seed(&mut pattern, SEED_OF_HEAD.into_owned());
    }
    pattern
}

/// Whether the body has a call that [`with_stable_terms`] must leave as it is.
pub fn has_unstable_terms(rule: &Rule) -> bool {
    rule.is_volatile() && with_stable_terms(rule, 0).expressions().any(is_unstable)
}

fn is_unstable(expression: &Expression) -> bool {
    expression
        .calls()
        .any(|function| Stable::replacing(function).is_some())
}

/// A seed is one more variable, which `COUNT(DISTINCT *)` would see.
fn counts_distinct_solutions(pattern: &GraphPattern) -> bool {
    let counting = AggregateExpression::CountSolutions { distinct: true };
    pattern.parts().any(|part| match part {
        GraphPattern::Group { aggregates, .. } => aggregates
            .iter()
            .any(|(_, aggregate)| *aggregate == counting),
        _ => false,
    })
}

struct Seeder {
    /// Stands for the rule in each seed.
    rule: Literal,
    /// The seeds and the calls so far.
    places: i64,
}

impl Seeder {
    /// Returns the seed of the pattern's solutions, if they have one. `BNODE(name)` needs that to be the same in a row of `BIND`s.
    fn rewrite(&mut self, pattern: &mut GraphPattern) -> Option<Variable> {
        match pattern {
            GraphPattern::Extend {
                inner, expression, ..
            }
            | GraphPattern::Filter {
                inner,
                expr: expression,
            } => {
                let mut seed = self.rewrite(inner);
                if is_unstable(expression) {
                    let seed = seed.get_or_insert_with(|| self.new_seed(inner));
                    expression.rewrite(&mut |part| self.replace_call(part, seed));
                }
                seed
            }
            // These are solved again for each graph, or for each solution of the left side. Their own variables
            // do not tell one such time from another, and the same goes for the pattern of an `EXISTS`.
            GraphPattern::Graph { .. } => None,
            GraphPattern::Lateral { left, .. } => {
                self.rewrite(left);
                None
            }
            _ => {
                for child in pattern.children_mut().patterns {
                    self.rewrite(child);
                }
                None
            }
        }
    }

    fn new_seed(&mut self, pattern: &mut GraphPattern) -> Variable {
        let seed = internal_variable(&format!("seed {}", self.places));
        self.bind_seed(pattern, seed.clone());
        seed
    }

    fn bind_seed(&mut self, pattern: &mut GraphPattern, seed: Variable) {
        let mut arguments = vec![self.rule.clone().into(), self.next_place()];
        // A function cannot take an unbound variable, so that gets a value which no data has.
        let unbound = Expression::from(Stable::Seed.name());
        for variable in selected_variables(pattern) {
            arguments.push(Expression::Coalesce(vec![variable.into(), unbound.clone()]));
        }
        pattern.apply(|inner| inner.extend(seed, Stable::Seed.call(arguments)));
    }

    fn replace_call(&mut self, expression: &mut Expression, seed: &Variable) {
        if let Expression::FunctionCall(function, arguments) = expression
            && let Some(stable) = Stable::replacing(function)
        {
            let name = match arguments.pop() {
                // Like `BNODE`, `SHA1` fails for all but a simple string.
                Some(name) => call(Function::Sha1, [name]),
                None => self.next_place(),
            };
            *expression = stable.call(vec![seed.clone().into(), name]);
        }
    }

    fn next_place(&mut self) -> Expression {
        self.places += 1;
        integer(self.places)
    }
}
