//! Shows, rule by rule, a cycle that cannot be stratified.

use super::dependencies::{Dependencies, Reading};
use super::strata::{Closure, Cycle};
use crate::diagnostic::{Code, Diagnostic, count};
use crate::rule::Rule;
use crate::text::Span;
use petgraph::algo::astar;
use petgraph::graph::NodeIndex;
use petgraph::visit::NodeFiltered;

/// Rules shown of a long cycle.
const SHOWN: usize = 12;

/// `start` is a rule and the reading through which it has a closed edge.
pub fn explain(
    rules: &[Rule],
    dependencies: &Dependencies,
    cycle: &Cycle,
    start: (usize, Reading),
    (closure, span): (Closure, Span),
) -> Diagnostic {
    let (through, reason, help) = words(closure);
    let links = shortest_way_back(dependencies, cycle, start);
    let mut error =
        Diagnostic::new(Code::Cycle, format!("these rules cannot be stratified: there is a cycle through {through}"));
    for (index, &(number, reading)) in links.iter().enumerate().take(SHOWN) {
        let rule = &rules[number];
        let source = links.get(index + 1).unwrap_or(&start).0;
        let derived_by =
            if source == number { "this same rule".into() } else { format!("the rule at {}", rules[source].place()) };
        let verb = if index == 0 && closure == Closure::Negation { "negates" } else { "reads" };
        error = error.label(rule.excerpt(reading.elements(rule).1.span), format!("{verb} what {derived_by} derives"));
        if index == 0 && closure != Closure::Negation {
            error = error.label(rule.excerpt(span), "so the rule must run once, after all that it reads");
        }
    }
    if links.len() > SHOWN {
        error = error.note(format!("the cycle goes on through {}", count(links.len() - SHOWN, "more rule")));
    }
    error.note(reason).advise(help)
}

pub fn offer_stage(error: Diagnostic) -> Diagnostic {
    error.advise(
        "if the rules with a variable predicate need not see what this one derives, \
         put it in a file of its own and call `RuleSet::then`",
    )
}

fn shortest_way_back(dependencies: &Dependencies, cycle: &Cycle, start: (usize, Reading)) -> Vec<(usize, Reading)> {
    let (rule, reading) = start;
    let graph = &dependencies.graph;
    let inside = NodeFiltered::from_fn(graph, |node| cycle.contains(node));
    let path = dependencies
        .shapes_read(rule)
        .find(|(other, _)| *other == reading)
        .and_then(|(_, shape)| astar(&inside, shape, |node| node == NodeIndex::new(rule), |_| 1, |_| 0));
    let onward = path
        .iter()
        .flat_map(|(_, nodes)| nodes.windows(2))
        .filter_map(|pair| Some((dependencies.rule(pair[0])?, graph[graph.find_edge(pair[0], pair[1])?])));
    std::iter::once(start).chain(onward).collect()
}

/// What the cycle goes through, why that is a problem, and the way out.
fn words(closure: Closure) -> (&'static str, &'static str, &'static str) {
    const APART: &str =
        "derive another predicate than the cycle reads, or write `WHERE GROUND` to read the input alone";
    match closure {
        Closure::Negation => (
            "`NOT`",
            "a `NOT` must wait until all that it could match has been derived",
            "write `NOT GROUND { ... }` to look at the input alone, as for a default value, or derive another predicate",
        ),
        Closure::Assignment => (
            "`SET`",
            "a rule that computes values from its own results might never stop",
            "write `WHERE GROUND` to read the input alone, or call `Checker::relaxed` to let the rule repeat, under the limits",
        ),
        Closure::Group => ("`GROUP`", "an aggregate must wait until all that it could count has been derived", APART),
        Closure::NewBlankNode => {
            ("a head that makes blank nodes", "each new node could lead to another, for ever", APART)
        }
        Closure::NewTripleTerm => {
            ("a head that makes triple terms", "each new term could be nested in another, for ever", APART)
        }
    }
}
