//! The behaviours in which stores are known to depart from SPARQL, each with small rules that show it.

use super::reliance::{
    aggregates, assigns, calls, compares_any_types, equates_beyond_triples, guards_predicates, has,
    has_expressions, has_rows, has_triple_term, has_typed_object, is_nested,
    joins_subquery_in_a_test, orders_any_terms, patterns, tests_own_variable_by_rows,
    tests_without_triples,
};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Construct, Expression, Function, GraphPattern,
    GraphPatternExt, PatternExt, TermPattern, may_be_empty,
};
use crate::diagnostic::{Report, Result};
use crate::dialect::Rewrite::{self, *};
use crate::dialect::rewrites::errors::may_add_strings;
use crate::dialect::rewrites::order::operands_of_any_kind;
use crate::dialect::rewrites::paths;
use crate::frontend::{RuleParser, RuleSet, Translation};
use crate::rule::Rule;
use crate::value::Functions;
use oxigraph::model::vocab::xsd;

pub const NAMESPACE: &str = "urn:sparule:probe:";
/// A rule, since no other way keeps `^^xsd:string` on a literal.
pub const DATA: &str =
    "RULE { :a :n 0, 1, 2 ; :same :same . :b :n 'x' . :c :c :d ; :flag true ; :text ?y . :k :val 1, 5 ; :label 'a'@en, 'b'@en }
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

pub const BEHAVIOURS: &[Behaviour] = &[
    Behaviour {
        what: "keep a `MINUS` beside a filter",
        is_relied_on: is_nested,
        rules: "INSERT { ?x :out ?y } WHERE { ?x :n ?y MINUS { ?k :val ?y } FILTER(isIRI(?x)) }",
        triples: 3,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "show outer variables to a filter in a nested `EXISTS`",
        is_relied_on: is_nested,
        rules: "INSERT { ?x :out ?y } WHERE { ?x :n ?y FILTER EXISTS { FILTER EXISTS { FILTER(sameTerm(?x, :a)) } } }",
        triples: 3,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "show outer variables to a filter in an `OPTIONAL`",
        is_relied_on: is_nested,
        rules: "INSERT { ?s :out ?t } WHERE { ?s :val ?t
                OPTIONAL { { ?s :val ?u } UNION { ?s :n ?u } FILTER(?u > ?t) } FILTER(!BOUND(?u)) }",
        triples: 1,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "keep outer variables out of a subquery in an `EXISTS`",
        is_relied_on: is_nested,
        rules: "INSERT { ?x :out ?y } WHERE { ?x :n ?y FILTER EXISTS { SELECT ?k { ?k :val ?y } } }",
        triples: 4,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "keep the duplicates of an alternative in a path",
        is_relied_on: is_nested,
        rules: "INSERT { :a :out ?n } WHERE { { SELECT (COUNT(*) AS ?n) { :c :c|:c ?o } } FILTER(?n = 2) }",
        triples: 1,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "keep the duplicates that are joined with a `SELECT DISTINCT`",
        is_relied_on: |query| query.counts_matches() && is_nested(query),
        rules: "INSERT { :a :out ?n } WHERE { { SELECT (COUNT(*) AS ?n) { { ?x :c :d } UNION { ?x :flag true }
                { SELECT DISTINCT ?x { ?x :c ?y } } } } FILTER(?n = 2) }",
        triples: 1,
        remedies: &[&[WrappedDistincts]],
    },
    Behaviour {
        what: "filter a union that is itself a branch of one",
        is_relied_on: is_nested,
        rules: "INSERT { ?x :out ?y } WHERE { { ?x :c|:same ?y FILTER NOT EXISTS { ?y :c :a } } UNION { ?x :val ?y } }",
        triples: 4,
        remedies: &[&[FilteredBranches]],
    },
    Behaviour {
        what: "test an outer variable for equality inside `EXISTS`",
        is_relied_on: |query| is_nested(query) || equates_beyond_triples(query),
        rules: "RULE { ?x :out ?y } WHERE { ?x :c ?y NOT { ?k :val ?v FILTER(sameTerm(?y, :d)) } }
                RULE { ?x :out ?y } WHERE { ?x :val ?y NOT { ?k :val ?v FILTER(sameTerm(?x, :d)) } }
                RULE { ?y :out ?x } WHERE { ?x :c ?y NOT { ?k :flag ?v FILTER(sameTerm(?k, ?x)) } }",
        triples: 2,
        remedies: &[&[HiddenEqualities]],
    },
    Behaviour {
        what: "test a variable from `VALUES` for equality",
        is_relied_on: is_nested,
        rules: "INSERT { ?x :out ?y } WHERE { VALUES ?x { :a :b } ?k :val ?y FILTER(sameTerm(?x, :c)) } ;
                INSERT { ?x :out ?y } WHERE { VALUES ?x { :j :k } :c :c ?y FILTER(sameTerm(?x, :k)) }",
        triples: 1,
        remedies: &[&[HiddenEqualities]],
    },
    Behaviour {
        what: "show a variable to an `EXISTS` two levels below it",
        is_relied_on: is_nested,
        rules: "INSERT { ?x :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { ?x :same ?z FILTER NOT EXISTS { :k :val ?y } } }",
        triples: 2,
        remedies: &[&[FlatPatterns, PassedVariables]],
    },
    Behaviour {
        what: "order two texts of one language, as sparule does",
        is_relied_on: |query| has(query, |part| operands_of_any_kind(part).is_some()),
        rules: "RULE { :a :out ?x } WHERE { :k :label ?x, ?y FILTER(?x < ?y) }",
        triples: 1,
        remedies: &[&[OrderedTexts]],
    },
    Behaviour {
        what: "take a number and a text for unequal, as SPARQL 1.2 does",
        is_relied_on: compares_any_types,
        rules: "RULE { ?s :out ?n } WHERE { ?s :n ?n FILTER(?n != 'x') }",
        triples: 3,
        remedies: &[&[UnequalTypes]],
    },
    Behaviour {
        what: "keep the solutions of a nested group that has a subquery and a filter",
        is_relied_on: |query| query.pattern.parts().any(|part| matches!(part, GraphPattern::Project { .. })),
        rules: "INSERT { ?y :out ?w } WHERE { { { SELECT DISTINCT ?k { ?k :flag ?f } } ?k :c ?x . ?y :n ?z
                FILTER(!sameTerm(?x, ?y)) } ?y :same ?w }",
        triples: 1,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "join a subquery inside an `EXISTS`, an `OPTIONAL` or a `MINUS`",
        is_relied_on: joins_subquery_in_a_test,
        rules: "INSERT { ?x :out ?y } WHERE { ?x :n ?y
                FILTER NOT EXISTS { ?k :val ?y { SELECT ?x (COUNT(*) AS ?c) { ?x :same ?z } GROUP BY ?x } } }",
        triples: 3,
        remedies: &[],
    },
    Behaviour {
        what: "take the order of two IRIs for an error",
        is_relied_on: orders_any_terms,
        rules: "RULE { ?s :out :a } WHERE { ?s :same ?x FILTER(?x <= ?x) } RULE { :b :out ?n } WHERE { :k :val ?n FILTER(?n <= ?n) }",
        triples: 2,
        remedies: &[&[OrderedLiterals]],
    },
    Behaviour {
        what: "concatenate the values of a group, also if they are IRIs",
        is_relied_on: |query| {
            aggregates(query).any(|aggregate| matches!(aggregate, AggregateExpression::FunctionCall { name: AggregateFunction::GroupConcat { .. }, .. }))
        },
        rules: "INSERT { :a :out ?t } WHERE { { SELECT (GROUP_CONCAT(?o) AS ?t) { :c :c ?o } } FILTER(STRENDS(?t, 'probe:d')) }",
        triples: 1,
        remedies: &[&[ConcatenatedTexts]],
    },
    Behaviour {
        what: "know `LATERAL`, which a `LIMIT` for each focus node needs",
        is_relied_on: |query| query.pattern.parts().any(|part| matches!(part, GraphPattern::Lateral { .. })),
        rules: "INSERT { ?x :out ?y } WHERE { ?x :c ?z LATERAL { SELECT ?x ?y { ?x :c ?y } LIMIT 1 } }",
        triples: 1,
        remedies: &[],
    },
    Behaviour {
        what: "have triple terms",
        is_relied_on: has_triple_term,
        rules: "RULE { :a :out <<( :a :n ?n )>> } WHERE { :k :val ?n }",
        triples: 2,
        remedies: &[],
    },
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
        what: "find no match in an `EXISTS` whose predicate is a literal from outside",
        is_relied_on: guards_predicates,
        rules: "RULE { ?s :out ?n } WHERE { ?s :n ?n NOT { ?n :same ?s . ?n ?n ?o } }",
        triples: 4,
        remedies: &[&[GuardedPredicates]],
    },
    Behaviour {
        what: "take the sum of two strings for an error",
        is_relied_on: |query| has(query, may_add_strings),
        rules: "RULE { ?s :out ?n } WHERE { ?s :n ?n FILTER(isLiteral(?n + ?n)) }",
        triples: 3,
        remedies: &[&[CheckedAddition], &[TestedOperands]],
    },
    Behaviour {
        what: "leave a variable unbound if its expression is an error",
        is_relied_on: assigns,
        rules: "RULE { ?k :out ?n } WHERE { ?s :n ?n SET(?v := ?n + 1) ?k :val ?v }",
        triples: 1,
        remedies: &[&[CaughtErrors], &[TestedOperands]],
    },
    Behaviour {
        what: "drop a group whose aggregate is an error before it joins on that",
        is_relied_on: |query| aggregates(query).next().is_some(),
        rules: "RULE { ?k :out ?s } WHERE { GROUP BY ?s { ?s :n ?n } [ ?t := SUM(?n) ] ?k :val ?t }
                RULE { ?k :out ?s } WHERE { GROUP BY ?s { ?s :n ?n } [ ?t := COUNT(?n) ] ?k :flag ?f FILTER(?t = 3) }",
        triples: 1,
        remedies: &[&[CaughtErrors], &[CheckedSums]],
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
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "take `VALUES` for a branch of a `UNION`",
        is_relied_on: |query| query.pattern.parts().any(|part| matches!(part, GraphPattern::Union { .. }) && has_rows(part)),
        rules: "INSERT { ?x :out :a } WHERE { { VALUES ?x { :y :z } } UNION { ?x :c :d } }",
        triples: 3,
        remedies: &[&[SelectedValues]],
    },
    Behaviour {
        what: "keep both branches of a union that start alike",
        is_relied_on: is_nested,
        rules: "INSERT { ?w :out ?y } WHERE { { VALUES ?w { :c :z } ?w :c ?y } UNION { VALUES ?w { :c :z } :k :val ?y } }",
        triples: 5,
        remedies: &[&[GuardedBranches]],
    },
    Behaviour {
        what: "keep a filter after the pattern that binds what `VALUES` or `BIND` left unbound",
        is_relied_on: is_nested,
        rules: "INSERT { ?x :out ?y } WHERE { VALUES ?x { UNDEF :b } ?x :c ?y FILTER(isIRI(?x)) }",
        triples: 1,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "test an `EXISTS` that has only a filter",
        is_relied_on: |query| tests_without_triples(query).any(|test| has_expressions(test) && !has_rows(test)),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { FILTER(?x IN (:b, :c)) } } ;
                INSERT { :b :out ?y } WHERE { ?x :n ?y FILTER EXISTS { FILTER(?x IN (:b, :c)) } }",
        triples: 4,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "test an `EXISTS` that has only `VALUES`",
        is_relied_on: |query| tests_without_triples(query).any(has_rows),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { VALUES ?x { :b } } }",
        triples: 3,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "test an `EXISTS` that has only `VALUES` and a filter",
        is_relied_on: |query| tests_without_triples(query).any(|test| has_expressions(test) && has_rows(test)),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { VALUES ?z { :b :c } FILTER(sameTerm(?x, ?z)) } }",
        triples: 3,
        remedies: &[&[FlatPatterns]],
    },
    Behaviour {
        what: "test an `EXISTS` that has `VALUES` for an outer variable",
        is_relied_on: |query| query.pattern.parts().any(tests_own_variable_by_rows),
        rules: "INSERT { :a :out ?y } WHERE { ?x :n ?y FILTER NOT EXISTS { VALUES ?x { :b } ?x :n ?z } }",
        triples: 3,
        remedies: &[&[FlatPatterns]],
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Graph, Reasoner};

    #[test]
    fn each_has_the_result_of_its_rules_and_is_relied_on_by_them() {
        for &Behaviour {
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
