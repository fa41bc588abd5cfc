//! Gives the query of a check its focus nodes: from a list, or from a pattern where a store can keep no lists.

use super::plan::ValidationPlan;
use crate::algebra::{
    Construct, Expression, Function, GraphPattern, GraphPatternExt, TermPattern, TriplePattern,
    View, may_be_empty,
};
use crate::frontend::{any_nodes, this};
use hashbrown::HashMap;
use oxigraph::model::{Literal, NamedNode, Variable};

/// For the list of each shape's targets, the query whose `?this` they are.
pub type TargetQueries = HashMap<NamedNode, Construct>;

pub fn from_list(mut query: Construct, list: &NamedNode) -> Construct {
    let placeholder = TermPattern::from(any_nodes());
    query.pattern.for_each_leaf(&mut |term| {
        if *term == placeholder {
            *term = list.clone().into();
        }
    });
    query
}

/// `start` binds `?this` to each focus node, at least once.
pub fn from_pattern(mut query: Construct, start: &GraphPattern) -> Construct {
    let placeholder = TermPattern::from(any_nodes());
    let is_placeholder = |triple: &TriplePattern| triple.subject == placeholder;
    // Stores are surer of a plain join, so only a query that counts gets a subquery.
    let start = if query.counts_matches() && !matches!(start, GraphPattern::Values { .. }) {
        start.clone().select_distinct(vec![this()])
    } else {
        start.clone()
    };
    let mut fresh = query.fresh_variables();
    query.pattern.rewrite(&mut |part| {
        let GraphPattern::Bgp { patterns } = part else {
            return true;
        };
        let (listings, others): (Vec<_>, Vec<_>) = std::mem::take(patterns)
            .into_iter()
            .partition(is_placeholder);
        let mut joined = GraphPattern::default();
        for listing in listings {
            let mut names = HashMap::<Variable, Variable>::new();
            if let TermPattern::Variable(focus) = listing.object {
                names.insert(this(), focus);
            }
            let mut copy = start.clone();
            copy.for_each_variable(&mut |variable| {
                let name = names.entry(variable.clone());
                *variable = name.or_insert_with(|| fresh.make("target")).clone();
            });
            joined = joined.join(copy);
        }
        *part = joined.join(View::All.read(others));
        false
    });
    query
}

/// For a store whose literals have no direction, and which would refuse the function that reads one.
pub fn drop_directions(pattern: &mut GraphPattern) {
    pattern.rewrite_expressions(&mut |expression| {
        if matches!(expression, Expression::FunctionCall(Function::LangDir, _)) {
            *expression = Literal::from("").into();
        }
    });
}

impl ValidationPlan {
    /// `None` if the checks need helper triples, and not just their targets.
    pub fn target_queries(&self) -> Option<TargetQueries> {
        let mut targets = TargetQueries::new();
        for rule in &self.helpers.rules {
            if let TermPattern::NamedNode(list) = &rule.templates().next()?.subject {
                targets.insert(list.clone(), rule.query());
            }
        }
        let has_tables = self.roots().count() < self.helpers.rules.len();
        if has_tables || self.needs_shapes_graph() {
            return None;
        }
        for (shape, list) in self.roots() {
            let start = &targets.get(list)?.pattern;
            let mut queries = self
                .checks_of(shape)
                .into_iter()
                .map(|check| &self.queries[check.query]);
            if may_be_absent(start) && queries.any(|query| may_stay_at_focus(&query.body.pattern)) {
                return None;
            }
        }
        Some(targets)
    }
}

/// Whether a focus node may be in no triple.
fn may_be_absent(start: &GraphPattern) -> bool {
    start.parts().any(|part| match part {
        GraphPattern::Values { variables, .. } => variables.contains(&this()),
        GraphPattern::Extend { variable, .. } => *variable == this(),
        _ => false,
    })
}

/// A path of no steps leads from a variable to itself only if its value is in some triple, such as that of a list.
fn may_stay_at_focus(pattern: &GraphPattern) -> bool {
    pattern.parts().any(|part| {
        matches!(part, GraphPattern::Path { subject, path, object }
            if may_be_empty(path) && [subject, object].contains(&&this().into()))
    })
}
