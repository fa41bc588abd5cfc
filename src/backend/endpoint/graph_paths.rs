//! The probe of whether a store keeps a repeated path within one graph, where `GRAPH` has a variable.
//!
//! It cannot be one of the [behaviours](super::behaviours), whose rules never see a scratch graph by `GRAPH`.

use super::request::Request;
use super::session::Session;
use crate::algebra::{
    Construct, GraphPattern, PropertyPathExpression as Path, Update, in_named_graph,
};
use crate::diagnostic::Result;
use crate::dialect::refusal;
use crate::dialect::rewrites::graphs::has_repeated_path_in_each_graph;
use crate::rule::Rule;
use oxigraph::model::{NamedNode, Triple, Variable};

/// The edges of two graphs. A store that takes the two edges to `both` for one finds a solution too few.
/// One that goes on from `bridge` in the other graph finds two too many, so the faults do not cancel out.
const GRAPHS: [&[(&str, &str)]; 2] = [
    &[(START, "both"), (START, "bridge")],
    &[(START, "both"), ("bridge", "far"), ("far", "farther")],
];
const START: &str = "start";
const SOLUTIONS: usize = 3;

/// Refuses the first rule that has such a path, if the store would get it wrong.
pub fn check(session: &mut Session<'_>, rules: &[Rule]) -> Result<()> {
    let user = rules
        .iter()
        .find(|rule| has_repeated_path_in_each_graph(&rule.body.pattern));
    match user {
        Some(rule) if !keeps_graphs_apart(session)? => {
            let why = "it does not keep a path with `*` or `+` within one graph, where `GRAPH` has a variable";
            Err(refusal(why).at(rule.heading()).into())
        }
        _ => Ok(()),
    }
}

fn keeps_graphs_apart(session: &mut Session<'_>) -> Result<bool> {
    // No other graph of the store has this run's name in a predicate.
    let step = session.scratch_graph("step");
    let node = |name: &str| NamedNode::new_unchecked(format!("{}#{name}", step.as_str()));
    let mut fillings = Vec::new();
    for edges in GRAPHS {
        let triples = edges
            .iter()
            .map(|(from, to)| Triple::new(node(from), step.clone(), node(to)));
        let graph = session.scratch_graph("probe");
        fillings.push(Update::insert(Construct::of_triples(triples), Some(graph)));
    }
    session.update(fillings, Request::Upkeep)?;

    let path = GraphPattern::Path {
        subject: node(START).into(),
        path: Path::OneOrMore(Box::new(step.clone().into())),
        object: Variable::new_unchecked("end").into(),
    };
    let in_each_graph = in_named_graph(&Variable::new_unchecked("graph").into(), path);
    let solutions = session.solutions(in_each_graph)?.unwrap_or_default();
    let with_graph = solutions
        .iter()
        .filter(|solution| solution.get("graph").is_some());
    Ok(with_graph.count() == SOLUTIONS)
}
