//! The behaviours in which stores are known to depart from SPARQL, each with small rules that show it.

use crate::algebra::{
    AggregateExpression, AggregateFunction, Construct, Expression, ExpressionExt, Function,
    GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern, may_be_empty,
    selected_variables,
};
use crate::diagnostic::{Report, Result};
use crate::dialect::Rewrite::{self, *};
use crate::dialect::rewrites::paths;
use crate::frontend::{RuleParser, RuleSet, Translation};
use crate::rule::Rule;
use crate::value::Functions;
use oxigraph::model::vocab::xsd;

pub const NAMESPACE: &str = "urn:sparule:probe:";
/// A rule, since no other way keeps `^^xsd:string` on a literal.
pub const DATA: &str =
    "RULE { :a :n 0, 1, 2 ; :same :same . :b :n 'x' . :c :c :d ; :flag true ; :text ?y . :k :val 1, 5 }
    WHERE { SET(?y := STRDT('y', <http://www.w3.org/2001/XMLSchema#string>)) }";

pub struct Behaviour {
    /// It completes "a store should".
    pub what: &'static str,
    pub is_relied_on: fn(&Construct) -> bool,
    /// On [`DATA`], they derive so many `triples`, all with the predicate `:out`.
    pub rules: &'static str,
    pub triples: u64,
    /// The sets of rewrites to try, in order.
    pub remedies: &'static [&'static [Rewrite]],
}

pub const BEHAVIOURS: [Behaviour; 23] = [
    Behaviour {
        what: "test `NOT EXISTS` for each solution",
        is_relied_on: |_| true,
        rules: "RULE { ?s :out ?n } WHERE { ?s :n ?n NOT { :k :val ?n } }",
        triples: 3,
        remedies: &[],
    },
    Behaviour {
        what: "show outer variables to a filter inside `NOT EXISTS`",
        is_relied_on: |query| has(query, |part| matches!(part, Expression::Exists(inner) if inner.expressions().next().is_some())),
        rules: "RULE { :a :out ?n } WHERE { :a :n ?n NOT { :k :val ?m FILTER(?m < ?n) } }",
        triples: 2,
        remedies: &[],
    },
    Behaviour {
        what: "test `NOT EXISTS` in a group with no pattern",
        is_relied_on: |query| has(query, |part| matches!(part, Expression::Exists(_))),
        rules: "RULE { :a :out :a, :b } WHERE { NOT { :c :c :d } } RULE { :b :out :a } WHERE { NOT { :c :c :c } }",
        triples: 1,
        remedies: &[&[StartingRow]],
    },
    Behaviour {
        what: "give each solution its own blank nodes of a template",
        is_relied_on: |query| query.template.iter().any(|triple| triple.any_term(&mut |term| matches!(term, TermPattern::BlankNode(_)))),
        rules: "RULE { [] :out :a } WHERE { :a :n ?n }",
        triples: 3,
        remedies: &[&[BlankNodesInPattern], &[BlankNodesInPattern, LabelledBlankNodes]],
    },
    Behaviour {
        what: "give each solution its own `BNODE()`",
        is_relied_on: |query| calls(query, &[Function::BNode]),
        rules: "RULE { ?b :out :a } WHERE { :a :n ?n SET(?b := BNODE()) }",
        triples: 3,
        remedies: &[&[LabelledBlankNodes], &[BlankNodesInTemplate]],
    },
    Behaviour {
        what: "give each solution its own UUID",
        is_relied_on: |query| calls(query, &[Function::Uuid, Function::StrUuid]),
        rules: "RULE { :a :out ?u } WHERE { :a :n ?n SET(?u := STRUUID()) }",
        triples: 3,
        remedies: &[],
    },
    Behaviour {
        what: "give each solution its own `RAND()`",
        is_relied_on: |query| calls(query, &[Function::Rand]),
        rules: "RULE { :a :out ?r } WHERE { :a :n ?n SET(?r := RAND()) }",
        triples: 3,
        remedies: &[],
    },
    Behaviour {
        what: "keep the fraction when it divides integers",
        is_relied_on: |query| has(query, |part| matches!(part, Expression::Divide(..))),
        rules: "RULE { :a :out ?n } WHERE { :a :n ?n FILTER(?n / 2 = 0.5) }",
        triples: 1,
        remedies: &[&[DecimalDivision]],
    },
    Behaviour {
        what: "leave a variable unbound if its expression is an error",
        is_relied_on: assigns,
        rules: "RULE { ?k :out ?n } WHERE { ?s :n ?n SET(?v := ?n + 1) ?k :val ?v }",
        triples: 1,
        remedies: &[&[CaughtErrors], &[TestedOperands]],
    },
    Behaviour {
        what: "assign constants, and survive a division by zero",
        is_relied_on: assigns,
        rules: "RULE { :a :out ?v } WHERE { SET(?v := :d) } RULE { :b :out ?v } WHERE { SET(?v := 1 / 0) }
                RULE { :c :out ?n } WHERE { :a :n ?n SET(?v := 2 / ?n) }",
        triples: 3,
        remedies: &[&[CaughtErrors], &[TestedOperands]],
    },
    Behaviour {
        what: "drop a solution whose filter is false or an error",
        is_relied_on: |query| {
            use Expression::{Greater, GreaterOrEqual, Less, LessOrEqual, Literal};
            has(query, |part| matches!(part, Less(..) | LessOrEqual(..) | Greater(..) | GreaterOrEqual(..) | Literal(_)))
        },
        rules: "RULE { :a :out ?n } WHERE { ?s :n ?n FILTER(?n > 1) } RULE { :b :out ?n } WHERE { ?s :n ?n FILTER(!(?n > 1)) }
                RULE { :c :out ?n } WHERE { :a :n ?n FILTER(false) }",
        triples: 3,
        remedies: &[&[TestedOperands]],
    },
    Behaviour {
        what: "take an argument of the wrong type for an error",
        is_relied_on: |query| has(query, |part| matches!(part, Expression::FunctionCall(_, arguments) if !arguments.is_empty())),
        rules: "RULE { :a :out ?n } WHERE { ?s :n ?n FILTER(STRLEN(?n) = 1) }",
        triples: 1,
        remedies: &[&[CheckedArguments], &[TestedOperands]],
    },
    Behaviour {
        what: "match a variable that occurs twice in a pattern with one term",
        is_relied_on: |query| {
            patterns(query).map(PatternExt::variables).any(|all| (1..all.len()).any(|at| all[..at].contains(&all[at])))
        },
        rules: "RULE { ?s :out :a } WHERE { ?s ?p ?p } RULE { ?s :out :b } WHERE { ?s ?s ?o }",
        triples: 2,
        remedies: &[&[SeparateRepeats]],
    },
    Behaviour {
        what: "tell `1` from `true`, and take a constant twice in one request",
        is_relied_on: |query| patterns(query).chain(&query.template).any(has_typed_object),
        rules: "RULE { ?s :out 7 } WHERE { ?s :flag true } RULE { :a :out 7 } WHERE { :c :c ?o }
                RULE { :b :out ?s } WHERE { ?s :flag 1 }",
        triples: 2,
        remedies: &[&[AssignedConstants], &[ExactConstants]],
    },
    Behaviour {
        what: "take `'y'^^xsd:string` for `'y'`",
        is_relied_on: |query| patterns(query).any(|triple| matches!(&triple.object, TermPattern::Literal(text) if text.datatype() == xsd::STRING)),
        rules: "RULE { ?s :out :a } WHERE { ?s :text 'y' }",
        triples: 1,
        remedies: &[&[StringsByText]],
    },
    Behaviour {
        what: "count a solution that has no variables",
        is_relied_on: |query| aggregates(query).next().is_some(),
        rules: "RULE { :a :out :a } WHERE { GROUP { :c :c :d } [ ?n := COUNT(*) ] FILTER(?n = 1) }",
        triples: 1,
        remedies: &[&[CountedRows]],
    },
    Behaviour {
        what: "sum nothing to 0, and a text to an error",
        is_relied_on: |query| {
            aggregates(query).any(|aggregate| matches!(aggregate, AggregateExpression::FunctionCall { name: AggregateFunction::Sum, .. }))
        },
        rules: "RULE { :a :out ?t } WHERE { GROUP { :b :val ?n } [ ?t := SUM(?n) ] }
                RULE { :b :out ?t, :b } WHERE { GROUP { ?s :n ?n } [ ?t := SUM(?n) ] }",
        triples: 1,
        remedies: &[&[CheckedSums]],
    },
    Behaviour {
        what: "match every node with a path of no steps",
        is_relied_on: |query| {
            let is_empty = |part: &GraphPattern| matches!(part, GraphPattern::Path { path, .. } if may_be_empty(path));
            query.pattern.parts().any(|part| is_empty(part) && paths::hierarchy(part).is_none())
        },
        rules: "INSERT { ?x :out ?y } WHERE { ?x :absent* ?y FILTER(isIRI(?x)) } ;
                INSERT { ?x :out ?y } WHERE { ?x :absent? ?z . ?z :c+ ?y }",
        triples: 7,
        remedies: &[&[EmptyPaths]],
    },
    Behaviour {
        what: "take `VALUES` for a branch of a `UNION`",
        is_relied_on: |query| query.pattern.parts().any(|part| matches!(part, GraphPattern::Union { .. }) && has_rows(part)),
        rules: "INSERT { ?x :out :a } WHERE { { VALUES ?x { :y :z } } UNION { ?x :c :d } }",
        triples: 3,
        remedies: &[&[SelectedValues]],
    },
    Behaviour {
        what: "test an `EXISTS` that has only a filter",
        is_relied_on: |query| tests_without_triples(query).any(|test| has_expressions(test) && !has_rows(test)),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { FILTER(?x IN (:b, :c)) } } ;
                INSERT { :b :out ?y } WHERE { ?x :n ?y FILTER EXISTS { FILTER(?x IN (:b, :c)) } }",
        triples: 4,
        remedies: &[],
    },
    Behaviour {
        what: "test an `EXISTS` that has only `VALUES`",
        is_relied_on: |query| tests_without_triples(query).any(has_rows),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { VALUES ?x { :b } } }",
        triples: 3,
        remedies: &[],
    },
    Behaviour {
        what: "test an `EXISTS` that has only `VALUES` and a filter",
        is_relied_on: |query| tests_without_triples(query).any(|test| has_expressions(test) && has_rows(test)),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { VALUES ?z { :b :c } FILTER(sameTerm(?x, ?z)) } }",
        triples: 3,
        remedies: &[],
    },
    Behaviour {
        what: "test an `EXISTS` that has `VALUES` for an outer variable",
        is_relied_on: |query| query.pattern.parts().any(tests_own_variable_by_rows),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { VALUES ?x { :b } ?x :n ?z } }",
        triples: 3,
        remedies: &[],
    },
];

/// The queries of some rules in SRL or SPARQL.
pub fn queries_of(rules: &str) -> Result<Vec<Construct>> {
    let translation = Translation {
        functions: &Functions::default(),
        strict: false,
        relaxed: false,
    };
    let mut report = Report::default();
    let rules = translation.rules(parse(rules)?.rules, &mut report);
    report.finish()?;
    Ok(rules.iter().map(Rule::query).collect())
}

fn parse(rules: &str) -> Result<RuleSet> {
    let parser = if rules.starts_with("INSERT") {
        RuleParser::new().sparql()
    } else {
        RuleParser::new()
    };
    parser.parse_str(&format!("PREFIX : <{NAMESPACE}> {rules}"))
}

fn has(query: &Construct, is_it: impl Fn(&Expression) -> bool) -> bool {
    query
        .pattern
        .expressions()
        .flat_map(ExpressionExt::walk)
        .any(is_it)
}

fn calls(query: &Construct, functions: &[Function]) -> bool {
    has(
        query,
        |part| matches!(part, Expression::FunctionCall(function, _) if functions.contains(function)),
    )
}

fn assigns(query: &Construct) -> bool {
    query
        .pattern
        .parts()
        .any(|part| matches!(part, GraphPattern::Extend { .. }))
}

fn has_rows(pattern: &GraphPattern) -> bool {
    pattern
        .parts()
        .any(|part| matches!(part, GraphPattern::Values { bindings, .. } if !bindings.is_empty()))
}

fn has_expressions(pattern: &GraphPattern) -> bool {
    pattern.expressions().next().is_some()
}

/// The patterns of those `EXISTS` that read no data.
fn tests_without_triples(query: &Construct) -> impl Iterator<Item = &GraphPattern> {
    let reads = |part: &GraphPattern| {
        matches!(part, GraphPattern::Bgp { .. } | GraphPattern::Path { .. }) && !part.is_unit()
    };
    query
        .pattern
        .expressions()
        .flat_map(ExpressionExt::walk)
        .filter_map(move |part| match part {
            Expression::Exists(test) if !test.parts().any(reads) => Some(&**test),
            _ => None,
        })
}

/// Whether an operator has an `EXISTS` in which `VALUES` has a variable of the operator's solutions.
fn tests_own_variable_by_rows(operator: &GraphPattern) -> bool {
    let tests = operator
        .children()
        .expressions
        .into_iter()
        .flat_map(ExpressionExt::walk)
        .filter_map(|part| match part {
            Expression::Exists(test) => Some(test),
            _ => None,
        });
    tests.flat_map(|test| test.parts()).any(|part| match part {
        GraphPattern::Values {
            variables,
            bindings,
        } if !bindings.is_empty() => selected_variables(operator)
            .iter()
            .any(|variable| variables.contains(variable)),
        _ => false,
    })
}

fn has_typed_object(triple: &TriplePattern) -> bool {
    matches!(&triple.object, TermPattern::Literal(literal) if literal.datatype() != xsd::STRING && literal.language().is_none())
}

fn patterns(query: &Construct) -> impl Iterator<Item = &TriplePattern> {
    query.pattern.parts().flat_map(|part| {
        if let GraphPattern::Bgp { patterns } = part {
            &patterns[..]
        } else {
            &[]
        }
    })
}

fn aggregates(query: &Construct) -> impl Iterator<Item = &AggregateExpression> {
    let groups = query.pattern.parts().filter_map(|part| match part {
        GraphPattern::Group { aggregates, .. } => Some(aggregates),
        _ => None,
    });
    groups.flatten().map(|(_, aggregate)| aggregate)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Graph, Reasoner};

    #[test]
    fn each_has_the_result_of_its_rules_and_is_relied_on_by_them() {
        for Behaviour {
            what,
            is_relied_on,
            rules,
            triples,
            ..
        } in BEHAVIOURS
        {
            let input: Graph = Reasoner::new(&parse(DATA).unwrap().check().unwrap())
                .infer(Graph::new())
                .unwrap()
                .into_graph();
            let ground = if rules.starts_with("RULE") {
                "WHERE GROUND"
            } else {
                "WHERE"
            };
            let program = parse(&rules.replace("WHERE", ground))
                .unwrap()
                .check()
                .unwrap();
            assert_eq!(
                Reasoner::new(&program)
                    .infer(input)
                    .unwrap()
                    .inferred()
                    .count() as u64,
                triples,
                "{what}"
            );
            assert!(
                program
                    .0
                    .rules
                    .iter()
                    .any(|rule| is_relied_on(&rule.query())),
                "{what}"
            );
        }
    }
}
