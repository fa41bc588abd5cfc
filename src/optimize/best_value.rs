//! Pushes `MIN` or `MAX` into a recursion, as for shortest paths.
//!
//! If no one sees the triples of a predicate, and the rules use their values only in ways that keep their order,
//! then all that follows from a worse value is outdone by what follows from a better one. So the recursion goes on
//! only from the best value of each subject.

use crate::algebra::{
    AggregateExpression, AggregateFunction, Construct, Expression, FreshVariables, Function,
    GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern, View, all, any, call,
    conjuncts, integer,
};
use crate::analysis::{Stratum, StratumKind};
use crate::rule::{Rule, Usage, atoms_of};
use crate::text::Span;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{NamedNode, Variable};
use std::collections::{BTreeMap, BTreeSet};

/// A predicate of which the rules need only the least, or the greatest, value of each subject.
#[derive(Clone, Debug)]
pub struct BestValue {
    pub predicate: NamedNode,
    pub is_greatest: bool,
    /// The recursive rules that derive it.
    pub rules: Vec<usize>,
}

/// The variables whose value does not get worse when that of the predicate gets better.
type Carriers<'a> = BTreeSet<&'a Variable>;

/// Looks among the predicates that are in no result, for a run of some strata.
pub fn best_values(
    rules: &[Rule],
    strata: &[Stratum],
    is_unseen: impl Fn(&NamedNode) -> bool,
) -> Vec<BestValue> {
    let mut recursions = BTreeMap::<_, Vec<_>>::new();
    for stratum in strata
        .iter()
        .filter(|stratum| matches!(stratum.kind, StratumKind::Recursive(_)))
    {
        for &number in &stratum.rules {
            let derived = rules[number]
                .templates()
                .filter_map(PatternExt::predicate_iri);
            for predicate in derived.filter(|predicate| is_unseen(predicate)) {
                recursions.entry(predicate).or_default().push(number);
            }
        }
    }
    if recursions.is_empty() {
        return Vec::new();
    }

    let mut readers = BTreeMap::<_, Vec<_>>::new();
    for stratum in strata {
        for rule in stratum.rules.iter().map(|&number| &rules[number]) {
            for atom in rule
                .body
                .atoms
                .iter()
                .filter(|atom| atom.view != View::Input)
            {
                let Some(predicate) = atom.triple.predicate_iri() else {
                    return Vec::new();
                };
                readers
                    .entry(predicate)
                    .or_default()
                    .push((stratum, rule, atom.usage));
            }
        }
    }
    let found = recursions.into_iter().filter_map(|(predicate, recursive)| {
        let readers = readers.get(predicate)?;
        // Looking for better values costs time, and is in vain unless there is a sign that they compare.
        let is_compared = readers
            .iter()
            .any(|&(_, rule, usage)| usage == Usage::Aggregated || rule.computes());
        // In any other stratum, a rule may see a triple before a better one has come.
        let is_order_free = readers.iter().all(|(stratum, ..)| {
            matches!(stratum.kind, StratumKind::Once | StratumKind::Recursive(_))
        });
        let mut candidates = [false, true].into_iter().map(|is_greatest| BestValue {
            predicate: predicate.clone(),
            is_greatest,
            rules: recursive.clone(),
        });
        candidates.find(|best| {
            is_compared
                && is_order_free
                && readers.iter().all(|(_, rule, _)| best.is_enough_for(rule))
        })
    });
    found.collect()
}

impl BestValue {
    /// Has a query pass over each triple of the predicate whose subject has a better value.
    pub fn restrict(&self, query: &mut Construct) {
        let mut fresh = FreshVariables::new(
            query
                .pattern
                .mentions()
                .into_iter()
                .chain(&query.template_variables()),
        );
        query.pattern.rewrite(&mut |part| {
            let Some((view, triples)) = View::reading(part) else {
                return !matches!(part, GraphPattern::Graph { .. });
            };
            let mut rivals = Vec::new();
            for triple in triples.iter().filter(|_| view == View::All) {
                if let Some(value) = self.value_of(triple) {
                    let better = fresh.make("better");
                    let rival = TriplePattern {
                        object: better.clone().into(),
                        ..triple.clone()
                    };
                    rivals.push(
                        View::All
                            .read(vec![rival])
                            .filter(self.outdoes(&better, value)),
                    );
                }
            }
            part.apply(|part| {
                rivals
                    .into_iter()
                    .fold(part, GraphPatternExt::filter_not_exists)
            });
            false
        });
    }

    /// Sums keep the order of finite numbers of one datatype. Across datatypes, rounding may turn it round.
    fn outdoes(&self, better: &Variable, value: &Variable) -> Expression {
        let boxed = |variable: &Variable| Box::new(variable.clone().into());
        let equal = |left, right| Expression::Equal(Box::new(left), Box::new(right));
        let datatype = |variable: &Variable| call(Function::Datatype, [variable.clone().into()]);
        // For all else, the difference is an error, a duration or not a number.
        let is_text_or_finite = |variable: &Variable| {
            let difference = Expression::Subtract(boxed(variable), boxed(variable));
            any([
                equal(datatype(variable), xsd::STRING.into_owned().into()),
                equal(difference, integer(0)),
            ])
        };
        let compare = if self.is_greatest {
            Expression::Greater
        } else {
            Expression::Less
        };
        all([
            is_text_or_finite(value),
            compare(boxed(better), boxed(value)),
            equal(datatype(better), datatype(value)),
            is_text_or_finite(better),
        ])
    }

    fn value_of<'a>(&self, triple: &'a TriplePattern) -> Option<&'a Variable> {
        match &triple.object {
            TermPattern::Variable(value) if triple.predicate_iri() == Some(&self.predicate) => {
                Some(value)
            }
            _ => None,
        }
    }

    fn is_enough_for(&self, rule: &Rule) -> bool {
        let Some(carriers) = self.carriers(&rule.body.pattern) else {
            return false;
        };
        let is_safe = |template: &TriplePattern| {
            let mentions = template
                .variables()
                .into_iter()
                .filter(|variable| carriers.contains(variable));
            let is_passed_on = self
                .value_of(template)
                .is_some_and(|value| carriers.contains(value));
            mentions.count() == usize::from(is_passed_on)
        };
        !rule.is_volatile() && rule.templates().all(is_safe)
    }

    fn is_read_by(&self, pattern: &GraphPattern) -> bool {
        let atoms = atoms_of(pattern, Span::default());
        atoms.iter().any(|atom| {
            atom.view != View::Input && atom.triple.predicate_iri() == Some(&self.predicate)
        })
    }

    /// `None` if a worse value may give a solution that no better one outdoes.
    fn carriers<'a>(&self, pattern: &'a GraphPattern) -> Option<Carriers<'a>> {
        if !self.is_read_by(pattern) {
            return Some(Carriers::new());
        }
        match pattern {
            GraphPattern::Bgp { patterns } => {
                let mentions = pattern.mentions();
                let is_free = |value: &&Variable| {
                    mentions.iter().filter(|other| *other == value).count() == 1
                };
                let reads = patterns
                    .iter()
                    .filter(|triple| triple.predicate_iri() == Some(&self.predicate));
                reads
                    .map(|triple| self.value_of(triple).filter(is_free))
                    .collect()
            }
            GraphPattern::Join { left, right } | GraphPattern::Lateral { left, right } => {
                let of_left = self
                    .carriers(left)
                    .filter(|carriers| ignores(right, carriers))?;
                let of_right = self
                    .carriers(right)
                    .filter(|carriers| ignores(left, carriers))?;
                Some(&of_left | &of_right)
            }
            GraphPattern::Union { left, right } => {
                Some(&self.carriers(left)? | &self.carriers(right)?)
            }
            GraphPattern::Distinct { inner } | GraphPattern::Project { inner, .. } => {
                self.carriers(inner)
            }
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => {
                let carriers = self.carriers(inner)?;
                let is_safe = !variables.iter().any(|key| carriers.contains(key))
                    && aggregates
                        .iter()
                        .all(|(_, aggregate)| self.takes_the_best(aggregate, &carriers));
                is_safe.then(Carriers::new)
            }
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => {
                let mut carriers = self.carriers(inner)?;
                if !self.is_apart(expression, &carriers) {
                    self.keeps_order(expression, &carriers)
                        .then(|| carriers.insert(variable))?;
                }
                Some(carriers)
            }
            GraphPattern::Filter { inner, expr } => {
                let carriers = self.carriers(inner)?;
                let is_safe = conjuncts(expr)
                    .into_iter()
                    .all(|test| self.holds_for_better(test, &carriers));
                is_safe.then_some(carriers)
            }
            GraphPattern::LeftJoin { left, .. } | GraphPattern::Minus { left, .. } => {
                let rest = pattern.without_first_operand();
                self.carriers(left)
                    .filter(|carriers| ignores(&rest, carriers) && !self.is_read_by(&rest))
            }
            _ => None,
        }
    }

    fn takes_the_best(&self, aggregate: &AggregateExpression, carriers: &Carriers<'_>) -> bool {
        let AggregateExpression::FunctionCall { name, expr, .. } = aggregate else {
            return false;
        };
        match (name, self.is_greatest) {
            (AggregateFunction::Min, false) | (AggregateFunction::Max, true) => {
                self.keeps_order(expr, carriers)
            }
            (AggregateFunction::Min | AggregateFunction::Max, _) => self.is_apart(expr, carriers),
            _ => false,
        }
    }

    /// Whether an expression does not depend on the values at all.
    fn is_apart(&self, expression: &Expression, carriers: &Carriers<'_>) -> bool {
        let test = GraphPattern::default().filter(expression.clone());
        ignores(&test, carriers) && !self.is_read_by(&test)
    }

    fn keeps_order(&self, expression: &Expression, carriers: &Carriers<'_>) -> bool {
        match expression {
            Expression::Variable(_) => true,
            Expression::Add(left, right) => {
                self.keeps_order(left, carriers) && self.keeps_order(right, carriers)
            }
            Expression::Subtract(left, right) => {
                self.keeps_order(left, carriers) && self.is_apart(right, carriers)
            }
            _ => self.is_apart(expression, carriers),
        }
    }

    /// Whether a test that holds for some values holds for all better ones.
    fn holds_for_better(&self, test: &Expression, carriers: &Carriers<'_>) -> bool {
        let (low, high) = match test {
            Expression::Bound(_) => return true,
            Expression::Less(low, high) | Expression::LessOrEqual(low, high) => (low, high),
            Expression::Greater(high, low) | Expression::GreaterOrEqual(high, low) => (low, high),
            _ => return self.is_apart(test, carriers),
        };
        let (value, limit) = if self.is_greatest {
            (high, low)
        } else {
            (low, high)
        };
        self.keeps_order(value, carriers) && self.is_apart(limit, carriers)
    }
}

fn ignores(pattern: &GraphPattern, carriers: &Carriers<'_>) -> bool {
    !pattern
        .mentions()
        .iter()
        .any(|variable| carriers.contains(variable))
}
