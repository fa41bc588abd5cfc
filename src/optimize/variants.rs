//! Semi-naive evaluation, as a rewrite of the algebra.

use super::forms::{Form, Transitivity};
use crate::algebra::{Construct, GraphPattern, GraphPatternExt, TriplePattern, View};
use crate::analysis::Reading;
use crate::diagnostic::Result;
use crate::frontend::{translate, translate_with_views};
use crate::rule::{Manner, Rule};
use oxigraph::model::{Literal, NamedNode};
use std::collections::HashSet;

/// How to find the solutions that a query did not have when it last ran.
#[derive(Default)]
pub struct Variants {
    /// Each reads one pattern from the delta.
    pub queries: Vec<Construct>,
    /// If the delta has a match for one of these, the variants are not enough, and the query itself must run.
    pub watched: Vec<TriplePattern>,
    /// A backend may use a method of its own for this.
    pub form: Option<Form>,
    /// Whether some read the [edges](View::Edges).
    pub is_linear: bool,
    /// Each path of this predicate gives a result, so a store that follows paths can skip the rounds.
    #[cfg_attr(not(feature = "endpoint"), allow(dead_code, reason = "only a server has slow rounds"))]
    pub closed_predicate: Option<NamedNode>,
}

impl Variants {
    pub fn at_time(self, now: &Literal) -> Self {
        Self { queries: self.queries.into_iter().map(|query| query.at_time(now)).collect(), ..self }
    }
}

/// `fed` are the patterns of the rule that can get new matches.
pub fn variants(rule: &Rule, fed: &[Reading]) -> Result<Variants> {
    let Some(body) = rule.sparql() else { return of_elements(rule, fed) };
    let (mut joined, mut watched) = (HashSet::new(), Vec::new());
    for (triple, manner) in fed.iter().map(|reading| &body.reads[reading.inner as usize]) {
        match manner {
            Manner::Joined => _ = joined.insert(triple),
            // Triples are never taken away, so what a negation has ruled out stays out.
            Manner::Negated => (),
            _ => watched.extend((!watched.contains(triple)).then(|| triple.clone())),
        }
    }
    let query = translate(rule)?;
    let with_pattern = |pattern| Construct { pattern, template: query.template.clone(), base: query.base.clone() };
    Ok(Variants {
        queries: with_delta(&body.pattern, &joined).into_iter().map(with_pattern).collect(),
        watched,
        ..Variants::default()
    })
}

/// The one variant that a transitive rule needs if nothing else feeds it: it extends each new pair by
/// the relation as `edges` shows it, which must be at least as it was at first.
pub fn edge_by_edge(rule: &Rule, form: &Transitivity, edges: View) -> Option<Construct> {
    let is_plain = form.guard.patterns.is_empty() && form.guard.tests.is_empty() && !form.is_irreflexive;
    let (middle, head) = (form.middle.clone().filter(|_| is_plain)?, rule.head.first()?.triple.clone());
    let first = TriplePattern { object: middle.clone().into(), ..head.clone() };
    let second = TriplePattern { subject: middle.into(), ..head.clone() };
    let pattern = View::Delta.read(vec![first]).join(edges.read(vec![second]));
    Some(Construct { template: vec![head], pattern, base: None })
}

fn of_elements(rule: &Rule, fed: &[Reading]) -> Result<Variants> {
    let fed: Vec<_> = fed.iter().map(|reading| reading.element as usize).collect();
    let variant = |&delta: &usize| {
        translate_with_views(rule, |position| match position.cmp(&delta) {
            std::cmp::Ordering::Equal => View::Delta,
            std::cmp::Ordering::Less if fed.binary_search(&position).is_ok() => View::Old,
            _ => View::All,
        })
    };
    Ok(Variants { queries: fed.iter().map(variant).collect::<Result<_>>()?, ..Variants::default() })
}

/// One pattern for each `fed` triple that is [joined](Manner::Joined).
fn with_delta(pattern: &GraphPattern, fed: &HashSet<&TriplePattern>) -> Vec<GraphPattern> {
    match pattern {
        GraphPattern::Bgp { patterns } => {
            let variant = |delta: usize| {
                let view = |position: usize| match position.cmp(&delta) {
                    std::cmp::Ordering::Equal => View::Delta,
                    std::cmp::Ordering::Less if fed.contains(&patterns[position]) => View::Old,
                    _ => View::All,
                };
                let reads =
                    patterns.iter().enumerate().map(|(position, triple)| view(position).read(vec![triple.clone()]));
                reads.fold(GraphPattern::default(), GraphPatternExt::join)
            };
            (0..patterns.len()).filter(|&position| fed.contains(&patterns[position])).map(variant).collect()
        }
        GraphPattern::Join { left, right } => {
            let on_left = with_delta(left, fed).into_iter().map(|variant| variant.join((**right).clone()));
            on_left.chain(with_delta(right, fed).into_iter().map(|variant| (**left).clone().join(variant))).collect()
        }
        GraphPattern::Union { left, right } => [with_delta(left, fed), with_delta(right, fed)].concat(),
        GraphPattern::Group { .. } | GraphPattern::Slice { .. } => Vec::new(),
        // Any other operator passes on the solutions of its first pattern.
        _ => {
            let in_place = |variant| {
                let mut whole = pattern.clone();
                *whole.children_mut().0[0] = variant;
                whole
            };
            pattern.children().0.first().into_iter().flat_map(|first| with_delta(first, fed)).map(in_place).collect()
        }
    }
}
