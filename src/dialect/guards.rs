//! Keeps triples that are not RDF out of a result. SPARQL says to skip them, but several stores do not.

use crate::algebra::{
    Construct, Expression, Function, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt,
    TermPattern, TriplePattern, call, if_else, not,
};
use oxigraph::model::Variable;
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
    let mut met = met_by(&query.pattern);
    let mut unmet: Vec<Demand> = query.template.iter().flat_map(demands).collect();
    unmet.retain(|demand| met.insert(demand.clone()));
    if unmet.is_empty() {
        return;
    }

    let mut fresh = query.fresh_variables();
    let unbound = fresh.make("unbound");
    let mut pattern = std::mem::take(&mut query.pattern);
    let mut filters = Vec::new();
    let mut stand_ins = HashMap::new();
    for demand in unmet {
        let (variable, position) = &demand;
        let (test, suffix) = match position {
            Position::Subject => (
                not(call(Function::IsLiteral, [variable.clone().into()])),
                "subject",
            ),
            Position::Predicate => (
                call(Function::IsIri, [variable.clone().into()]),
                "predicate",
            ),
        };
        if query
            .template
            .iter()
            .all(|triple| demands(triple).any(|other| other == demand))
        {
            filters.push(test);
        } else {
            // An unbound variable drops just the triples that use it.
            let stand_in = fresh.make(&format!("{}_{suffix}", variable.as_str()));
            pattern = pattern.extend(
                stand_in.clone(),
                if_else(test, variable.clone().into(), unbound.clone().into()),
            );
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

/// Some of the demands that every solution meets, where it has a value for the variable.
fn met_by(pattern: &GraphPattern) -> HashSet<Demand> {
    let (mut met, found): (_, Vec<_>) = match pattern {
        GraphPattern::Bgp { patterns } => {
            (HashSet::new(), patterns.iter().flat_map(demands).collect())
        }
        GraphPattern::Join { left, right } => (met_by(left), met_by(right).into_iter().collect()),
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => {
            let position = match expression {
                Expression::NamedNode(_)
                | Expression::FunctionCall(Function::Iri | Function::Uuid, _) => {
                    Some(Position::Predicate)
                }
                Expression::FunctionCall(Function::BNode, _) => Some(Position::Subject),
                _ => None,
            };
            (
                met_by(inner),
                Vec::from_iter(position.map(|position| (variable.clone(), position))),
            )
        }
        GraphPattern::Project { inner, variables }
        | GraphPattern::Group {
            inner, variables, ..
        } => (
            HashSet::new(),
            met_by(inner)
                .into_iter()
                .filter(|(variable, _)| variables.contains(variable))
                .collect(),
        ),
        GraphPattern::Graph { inner, .. }
        | GraphPattern::Service { inner, .. }
        | GraphPattern::Filter { inner, .. }
        | GraphPattern::Distinct { inner } => {
            return met_by(inner);
        }
        _ => return HashSet::new(),
    };
    // What can be a predicate can be a subject.
    met.extend(
        found
            .into_iter()
            .flat_map(|(v, position)| [(v.clone(), Position::Subject), (v, position)]),
    );
    met
}
