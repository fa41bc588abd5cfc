//! The draft's evaluation, word for word, on terms as text. It shares nothing with the translation.

use super::generator::{Element, Operation, Pattern, Rule};
use sparule::oxigraph::model::{Term, Triple};
use std::collections::{BTreeMap, BTreeSet};

pub type Facts = BTreeSet<Pattern>;
pub type Solution = BTreeMap<String, String>;

pub fn text(term: &Term) -> String {
    match term {
        Term::NamedNode(iri) => iri.as_str().replace("http://example.org/", ":"),
        Term::Literal(number) => number.value().to_owned(),
        other => other.to_string(),
    }
}

pub fn fact(triple: Triple) -> Pattern {
    [
        triple.subject.into(),
        triple.predicate.into(),
        triple.object,
    ]
    .each_ref()
    .map(text)
}

/// The triples that one application of a rule gives, if its body must agree with `given`.
pub fn consequences(rule: &Rule, all: &Facts, base: &Facts, given: &Solution) -> Facts {
    let found = solutions(
        &rule.body,
        Solution::new(),
        if rule.ground { base } else { all },
        base,
    );
    let agreeing = found.iter().filter(|solution| {
        given
            .iter()
            .all(|(name, term)| solution.get(name) == Some(term))
    });
    let triples = agreeing.flat_map(|solution| {
        rule.head
            .iter()
            .map(|triple| triple.each_ref().map(|term| value(term, solution)))
    });
    triples
        .filter(|[subject, predicate, _]| subject.starts_with(':') && predicate.starts_with(':'))
        .collect()
}

pub fn value(term: &String, solution: &Solution) -> String {
    solution.get(term).unwrap_or(term).clone()
}

pub fn solutions(body: &[Element], start: Solution, all: &Facts, base: &Facts) -> Vec<Solution> {
    body.iter().fold(vec![start], |found, element| {
        found
            .into_iter()
            .flat_map(|solution| extend(element, solution, all, base))
            .collect()
    })
}

fn extend(element: &Element, mut solution: Solution, all: &Facts, base: &Facts) -> Vec<Solution> {
    let holds = match element {
        Element::Pattern(pattern) => {
            return all
                .iter()
                .filter_map(|triple| unify(pattern, triple, solution.clone()))
                .collect();
        }
        Element::Filter(operation) => {
            operate(operation, &solution).is_some_and(|result| result == "true")
        }
        Element::Set(variable, operation) => operate(operation, &solution)
            .map(|result| solution.insert(variable.clone(), result))
            .is_some(),
        Element::Not { ground, body } => solutions(
            body,
            solution.clone(),
            if *ground { base } else { all },
            base,
        )
        .is_empty(),
        Element::Group {
            keys,
            body,
            aggregates,
        } => {
            let mut start = solution.clone();
            start.retain(|name, _| keys.contains(name));
            let mut groups = BTreeMap::<Vec<String>, Vec<Solution>>::from_iter(
                keys.is_empty().then(Default::default),
            );
            for member in solutions(body, start, all, base) {
                groups
                    .entry(keys.iter().map(|key| value(key, &member)).collect())
                    .or_default()
                    .push(member);
            }
            let row = |(values, members): (Vec<String>, Vec<Solution>)| {
                let mut row = solution.clone();
                row.extend(keys.iter().cloned().zip(values));
                for [variable, function, argument] in aggregates {
                    row.insert(
                        variable.clone(),
                        aggregate(
                            function,
                            members.iter().map(|m| value(argument, m)).collect(),
                        )?,
                    );
                }
                Some(row)
            };
            return groups.into_iter().filter_map(row).collect();
        }
    };
    Vec::from_iter(holds.then_some(solution))
}

fn unify(pattern: &Pattern, triple: &Pattern, mut solution: Solution) -> Option<Solution> {
    let fits = pattern
        .iter()
        .zip(triple)
        .all(|(term, actual)| match term.starts_with('?') {
            true => {
                solution
                    .entry(term.clone())
                    .or_insert_with(|| actual.clone())
                    == actual
            }
            false => term == actual,
        });
    fits.then_some(solution)
}

fn operate([left, operator, right]: &Operation, solution: &Solution) -> Option<String> {
    let left = value(left, solution);
    let right = value(right, solution);
    let numbers = || left.parse::<i64>().ok().zip(right.parse::<i64>().ok());
    match operator.as_str() {
        "=" => Some((left == right).to_string()),
        "!=" => Some((left != right).to_string()),
        "<" => numbers().map(|(a, b)| (a < b).to_string()),
        "+" => numbers().map(|(a, b)| (a + b).to_string()),
        _ => numbers().map(|(a, b)| (a - b).to_string()),
    }
}

fn aggregate(function: &str, values: Vec<String>) -> Option<String> {
    // IRIs come before literals.
    let order = |term: &String| (term.parse::<i64>().ok(), term.clone());
    match function {
        "COUNT(" => Some(values.len().to_string()),
        "COUNT(DISTINCT " => Some(BTreeSet::from_iter(values).len().to_string()),
        "SUM(" => values
            .iter()
            .map(|term| term.parse::<i64>().ok())
            .sum::<Option<i64>>()
            .map(|sum| sum.to_string()),
        "MIN(" => values.into_iter().min_by_key(order),
        _ => values.into_iter().max_by_key(order),
    }
}
