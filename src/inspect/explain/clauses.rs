//! The clauses of a join, in the language of their rule.

use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, View, in_named_graph, print, write_expression,
};
use crate::eval::Clause;
use crate::rule::Rule;
use crate::text::{Prefixes, TermWriter};

/// In the words of SRL or of SPARQL, whichever the rule is written in.
pub fn clause_text(rule: &Rule, clause: Clause<'_>, prefixes: &Prefixes) -> String {
    if rule.body.written.is_none() {
        as_sparql(clause, prefixes)
    } else {
        as_srl(clause, &TermWriter::new(prefixes))
    }
}

fn as_sparql(clause: Clause<'_>, prefixes: &Prefixes) -> String {
    let unit = GraphPattern::default();
    let pattern = match clause {
        Clause::Triple(triple, _) => View::All.read(vec![triple.clone()]),
        Clause::Quad(triple, name) => in_named_graph(name, View::All.read(vec![triple.clone()])),
        Clause::Filter(test) => unit.filter(test.clone()),
        Clause::Bind(variable, value) => unit.extend(variable.clone(), value.clone()),
        Clause::Pattern(pattern) => return print::last_part(pattern, prefixes),
    };
    print::last_part(&pattern, prefixes)
}

fn as_srl(clause: Clause<'_>, terms: &TermWriter<'_>) -> String {
    match clause {
        Clause::Triple(triple, View::Input) => format!("GROUND {}", terms.pattern(triple)),
        Clause::Triple(triple, _) | Clause::Quad(triple, _) => terms.pattern(triple),
        Clause::Filter(Expression::Not(inner)) if let Expression::Exists(absent) = &**inner => {
            format!("NOT {{ {} }}", block_as_srl(absent, terms))
        }
        Clause::Filter(expression) => format!("FILTER({})", write_expression(terms, expression)),
        Clause::Bind(variable, expression) => {
            format!("SET({variable} := {})", write_expression(terms, expression))
        }
        Clause::Pattern(GraphPattern::Group { inner, .. } | GraphPattern::Distinct { inner }) => {
            format!("GROUP {{ {} }}", block_as_srl(inner, terms))
        }
        Clause::Pattern(GraphPattern::Values { .. }) => {
            "a pattern that no RDF triple matches".into()
        }
        Clause::Pattern(other) => other.to_string(),
    }
}

/// The clauses of a pattern, on one line.
fn block_as_srl(pattern: &GraphPattern, terms: &TermWriter<'_>) -> String {
    let clauses = clauses(pattern, View::All).into_iter();
    let texts: Vec<_> = clauses.map(|clause| as_srl(clause, terms)).collect();
    texts.join(" . ")
}

/// The clauses at the top of a pattern, in written order.
fn clauses(pattern: &GraphPattern, view: View) -> Vec<Clause<'_>> {
    match pattern {
        GraphPattern::Bgp { patterns } => patterns
            .iter()
            .map(|triple| Clause::Triple(triple, view))
            .collect(),
        _ if let Some((view, inner)) = View::wrapping(pattern) => clauses(inner, view),
        GraphPattern::Join { left, right } => [clauses(left, view), clauses(right, view)].concat(),
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => [
            clauses(inner, view),
            vec![Clause::Bind(variable, expression)],
        ]
        .concat(),
        GraphPattern::Project { inner, .. }
        | GraphPattern::Filter {
            inner,
            expr: Expression::Bound(_),
        } => clauses(inner, view),
        GraphPattern::Filter { inner, expr } => {
            [clauses(inner, view), vec![Clause::Filter(expr)]].concat()
        }
        _ => vec![Clause::Pattern(pattern)],
    }
}
