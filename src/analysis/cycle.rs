//! The errors and warnings about cycles that cannot simply repeat.

use super::dependencies::Dependencies;
use super::stratum::Cycle;
use crate::diagnostic::{Code, Diagnostic, Help, Setting, count, help};
use crate::rule::{Cause, Obstacle, Rule};
use petgraph::algo::astar;
use petgraph::graph::NodeIndex;
use petgraph::visit::NodeFiltered;

/// Rules shown of a long cycle.
const SHOWN: usize = 12;

/// Shows, rule by rule, the cycle in which a rule meets an obstacle that is refused.
pub fn explain_cycle(
    rules: &[Rule],
    dependencies: &Dependencies,
    cycle: &Cycle,
    rule: usize,
    obstacle: &Obstacle,
) -> Diagnostic {
    let Obstacle { cause, span, .. } = *obstacle;
    let first_recursive_atom = cycle.recursive_atoms(dependencies, rule).first().copied();
    let start = (
        rule,
        obstacle.atom.or(first_recursive_atom).unwrap_or_default(),
    );
    let (through, reason, help) = words(cause);
    let links = shortest_way_back(dependencies, cycle, start);
    let mut error = Diagnostic::new(
        Code::Cycle,
        format!("these rules cannot be stratified: there is a cycle through {through}"),
    );
    for (index, &(number, atom)) in links.iter().enumerate().take(SHOWN) {
        let rule = &rules[number];
        let source = links.get(index + 1).unwrap_or(&start).0;
        let derived_by = if source == number {
            "this same rule".into()
        } else {
            format!("the rule at {}", rules[source].place())
        };
        let verb = if index == 0 && cause == Cause::Negation {
            "negates"
        } else {
            "reads"
        };
        error = error.label(
            rule.excerpt(rule.body.atoms[atom].span),
            format!("{verb} what {derived_by} derives"),
        );
        if index == 0 && cause != Cause::Negation {
            error = error.label(
                rule.excerpt(span),
                "so the rule must run once, after all that it reads",
            );
        }
    }
    if links.len() > SHOWN {
        error = error.note(format!(
            "the cycle goes on through {}",
            count(links.len() - SHOWN, "more rule")
        ));
    }
    error.note(reason).advise(help)
}

/// Adds the way out for a cycle that only very general rules close.
pub fn offer_stage(error: Diagnostic) -> Diagnostic {
    error.advise(help![
        "if the rules with a variable predicate need not see what this one derives, put it in a file of its own and ",
        Setting::LaterStage.with_verb()
    ])
}

fn shortest_way_back(
    dependencies: &Dependencies,
    cycle: &Cycle,
    start: (usize, usize),
) -> Vec<(usize, usize)> {
    let (rule, atom) = start;
    let graph = &dependencies.graph;
    let inside = NodeFiltered::from_fn(graph, |node| cycle.contains(node));
    let path = dependencies
        .shapes_read(rule)
        .find(|(other, _)| *other == atom)
        .and_then(|(_, shape)| {
            astar(
                &inside,
                shape,
                |node| node == NodeIndex::new(rule),
                |_| 1,
                |_| 0,
            )
        });
    let onward = path
        .iter()
        .flat_map(|(_, nodes)| nodes.windows(2))
        .filter_map(|pair| {
            Some((
                dependencies.rule(pair[0])?,
                graph[graph.find_edge(pair[0], pair[1])?],
            ))
        });
    std::iter::once(start).chain(onward).collect()
}

/// What the cycle goes through, why that is a problem, and the way out.
fn words(cause: Cause) -> (&'static str, &'static str, Help) {
    const APART: &str = "derive another predicate than the cycle reads, or write `WHERE GROUND` to read the input alone";
    match cause {
        Cause::Negation | Cause::Optional => (
            "`NOT`",
            "a `NOT` must wait until all that it could match has been derived",
            "write `NOT GROUND { ... }` to look at the input alone, as for a default value, or derive another predicate".into(),
        ),
        Cause::Assignment | Cause::Volatile => (
            "`SET`",
            "a rule that computes values from its own results might never stop",
            help!["write `WHERE GROUND` to read the input alone, or ", Setting::Relaxed.with_verb(), " to let the rule repeat, under the limits"],
        ),
        Cause::Aggregate => ("`GROUP`", "an aggregate must wait until all that it could count has been derived", APART.into()),
        Cause::NewBlankNode => {
            ("a head that makes blank nodes", "each new node could lead to another, for ever", APART.into())
        }
        Cause::NewTripleTerm => {
            ("a head that makes triple terms", "each new term could be nested in another, for ever", APART.into())
        }
    }
}

/// The warning about SPARQL files that cannot be stratified or, if `strict`, the error.
pub fn in_file_order(
    rule: &Rule,
    obstacle: &Obstacle,
    cycle_length: usize,
    strict: bool,
) -> Diagnostic {
    let why = match obstacle.cause {
        Cause::Negation => "this negates what the cycle derives",
        Cause::Optional => {
            "an `OPTIONAL` or the value of an `EXISTS` here reads what the cycle derives"
        }
        Cause::Aggregate => "an aggregate or a `LIMIT` here reads what the cycle derives",
        Cause::Assignment | Cause::NewBlankNode | Cause::NewTripleTerm | Cause::Volatile => {
            "this makes new or random terms each time"
        }
    };
    let message = format!(
        "a cycle of {} cannot be stratified",
        count(cycle_length, "rule")
    );
    let diagnostic = if strict {
        Diagnostic::new(Code::Cycle, message)
    } else {
        Diagnostic::new(
            Code::FileOrder,
            format!("{message}, so it repeats in file order"),
        )
    };
    diagnostic
        .label(rule.heading(), why)
        .note("in another order, the rules may give other triples")
}

/// The error for a rule of SRL that is in a cycle with rules that run in their written order.
pub fn among_ordered_rules(rule: &Rule, obstacle: &Obstacle) -> Diagnostic {
    let message = format!(
        "the rule {} is in a cycle with rules that run in their written order",
        rule.title()
    );
    Diagnostic::new(Code::Cycle, message)
        .label(rule.excerpt(obstacle.span), "this cannot stand in a cycle")
        .advise(help![
            "if those rules need not see what it derives, ",
            Setting::LaterStage.with_verb()
        ])
}

/// The warning about a rule that is cut from its cycle.
pub fn applied_once(rule: &Rule, obstacle: &Obstacle) -> Diagnostic {
    let warning = Diagnostic::new(
        Code::AppliedOnce,
        "this rule is in a cycle, but is applied only once",
    );
    let place = rule.excerpt(obstacle.span);
    let warning = if obstacle.cause == Cause::Negation {
        warning
            .label(place, "this depends on the rule's own results")
            .advise("write `NOT GROUND { ... }` to look at the input alone")
    } else {
        warning
            .label(place, "this gives a new value each time")
            .advise("build the value from the solution, as in `IRI(CONCAT(...))`, to let it repeat")
    };
    warning.note("the cycle's other rules run to a fixpoint before it, and again after it")
}
