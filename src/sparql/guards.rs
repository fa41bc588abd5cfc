//! Keeps triples that are not RDF out of a result. SPARQL says to skip them, but several stores do not.

use super::algebra::{Construct, GraphPatternExt, call, if_else, not};
use super::conjunct::{Conjunct, conjuncts};
use crate::rules::{ExpressionExt, PatternExt};
use oxigraph::model::Variable;
use spargebra::algebra::{Expression, Function};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::collections::{HashMap, HashSet};

/// What a position of a triple demands of its term.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
enum Position {
    Subject,
    Predicate,
}

type Demand = (Variable, Position);

pub fn guard_template(query: &mut Construct) {
    query.template.retain(PatternExt::is_possible);
    let mut met = HashSet::new();
    collect_met(&conjuncts(&query.pattern), &mut met);
    let mut unmet: Vec<Demand> = query.template.iter().flat_map(demands).collect();
    unmet.retain(|demand| met.insert(demand.clone()));
    if unmet.is_empty() {
        return;
    }

    let mut fresh = query.fresh_variables();
    let unbound = fresh.make("unbound");
    let mut pattern = std::mem::take(&mut query.pattern);
    let (mut filters, mut stand_ins) = (Vec::new(), HashMap::new());
    for demand in unmet {
        let (variable, position) = &demand;
        let (test, suffix) = match position {
            Position::Subject => (not(call(Function::IsLiteral, [variable.clone().into()])), "subject"),
            Position::Predicate => (call(Function::IsIri, [variable.clone().into()]), "predicate"),
        };
        if query.template.iter().all(|triple| demands(triple).any(|other| other == demand)) {
            filters.push(test);
        } else {
            // An unbound variable drops just the triples that use it.
            let stand_in = fresh.make(&format!("{}_{suffix}", variable.as_str()));
            pattern = pattern.extend(stand_in.clone(), if_else(test, variable.clone().into(), unbound.clone().into()));
            stand_ins.insert(demand, stand_in);
        }
    }
    query.pattern = filters.into_iter().fold(pattern, GraphPatternExt::filter);

    let replace = |variable: &mut Variable, position| {
        if let Some(stand_in) = stand_ins.get(&(variable.clone(), position)) {
            variable.clone_from(stand_in);
        }
    };
    for triple in &mut query.template {
        if let TermPattern::Variable(variable) = &mut triple.subject {
            replace(variable, Position::Subject);
        }
        if let NamedNodePattern::Variable(variable) = &mut triple.predicate {
            replace(variable, Position::Predicate);
        }
    }
}

fn demands(triple: &TriplePattern) -> impl Iterator<Item = Demand> + use<> {
    let subject = match &triple.subject {
        TermPattern::Variable(variable) => Some((variable.clone(), Position::Subject)),
        _ => None,
    };
    let predicate = match &triple.predicate {
        NamedNodePattern::Variable(variable) => Some((variable.clone(), Position::Predicate)),
        NamedNodePattern::NamedNode(_) => None,
    };
    subject.into_iter().chain(predicate)
}

/// The demands that every solution meets.
fn collect_met(body: &[Conjunct<'_>], met: &mut HashSet<Demand>) {
    for conjunct in body {
        let found = match conjunct {
            Conjunct::Pattern(triple, _) => demands(triple).collect(),
            Conjunct::Bind(variable, expression) => match expression {
                Expression::NamedNode(_) | Expression::FunctionCall(Function::Iri | Function::Uuid, _) => {
                    vec![((*variable).clone(), Position::Predicate)]
                }
                Expression::FunctionCall(Function::BNode, _) if expression.operands().is_empty() => {
                    vec![((*variable).clone(), Position::Subject)]
                }
                _ => Vec::new(),
            },
            Conjunct::Subquery(subquery) => {
                let mut inside = HashSet::new();
                collect_met(&subquery.body, &mut inside);
                inside.into_iter().filter(|(variable, _)| subquery.keys.contains(variable)).collect()
            }
            _ => Vec::new(),
        };
        // What can be a predicate can be a subject.
        met.extend(found.into_iter().flat_map(|(v, position)| [(v.clone(), Position::Subject), (v, position)]));
    }
}
