//! The planner's methods, held to the plain plan: nested lookups, with every test made on every solution.

use super::queries::Generator;
use crate::support::*;
use fastrand::Rng;
use sparule::{Optimization, Program, Reasoner, RuleParser};
use std::collections::BTreeSet;

const METHODS: [Optimization; 12] = [
    Optimization::SemiJoins,
    Optimization::Tables,
    Optimization::SortedTables,
    Optimization::RangeAggregates,
    Optimization::Barriers,
    Optimization::Factoring,
    Optimization::CardinalityFeedback,
    Optimization::ValueIndexes,
    Optimization::SharedSearches,
    Optimization::Hoisting,
    Optimization::ConstantSets,
    Optimization::Columns,
];

#[rustfmt::skip]
const VALUES: [&str; 36] = [
    "0", "-0e0", "1", "01", "1.0", "1e0", "2", "3.5", "-4", "0.1", "0.1e0", "'0.1'^^xsd:float", "16777217", "'16777216'^^xsd:float",
    "9007199254740993", "9007199254740992", "1e39", "'INF'^^xsd:float", "'-INF'^^xsd:double", "'NaN'^^xsd:double", "'a'", "'A'", "'b'",
    "'a'@en", ":a", "true", "'x'^^:own", "'x'^^xsd:integer", "'PT1H'^^xsd:dayTimeDuration", "'2020-01-01'^^xsd:date", "<<( :a :p 1 )>>",
    "'2020-01-01T00:00:00Z'^^xsd:dateTime", "'2020-01-01T01:00:00+01:00'^^xsd:dateTime", "'2020-01-01T00:30:00.0001Z'^^xsd:dateTime",
    "'2020-01-03T00:00:00'^^xsd:dateTime", "<<( :a :p 1.0 )>>",
];
#[rustfmt::skip]
const INTEGERS: [&str; 12] = [
    "0", "1", "2", "3", "5", "8", "-1", "-4", "12", "9223372036854775807", "-9223372036854775808", "4294967296",
];
#[rustfmt::skip]
const TEXTS: [&str; 13] = [
    "''", "'a'", "'ab'", "'abc'", "'b'", "'bc'", "'Ab'", "'é'", "'aé'", "'ab'@en", "'a'@en", "'ab'@de", "'\\U0010FFFF'",
];
#[rustfmt::skip]
const TIMES: [&str; 8] = [
    "'2020-01-01T00:00:00Z'^^xsd:dateTime", "'2020-01-01T01:00:00+01:00'^^xsd:dateTime", "'2020-01-01T00:30:00Z'^^xsd:dateTime",
    "'2020-01-01T05:00:00'^^xsd:dateTime", "'2020-01-03T00:00:00Z'^^xsd:dateTime", "'2020-01-02'^^xsd:date", "'P1M'^^xsd:yearMonthDuration",
    "'PT1H'^^xsd:dayTimeDuration",
];
/// `?x` and `?u` are values of `?a`, and `?y` and `?v` of `?b`.
#[rustfmt::skip]
const TESTS: [&str; 42] = [
    "?x = ?y", "sameTerm(?y, ?x)", "?x < ?y", "?y <= ?x", "?x > ?y", "?y >= ?x", "LCASE(?x) = LCASE(?y)", "STR(?x) >= STR(?y)",
    "?y > ?x && ?y < ?x + 3", "ABS(?x - ?y) <= 1", "?y - ?x < 2.5", "1 < ?x - ?y", "?x * 2 = ?y", "?y = ?x + 1",
    "?y - ?x <= 'PT1H'^^xsd:dayTimeDuration && ?x <= ?y", "?y > ?x || ?y = ?x && STR(?a) < STR(?b)", "?x = ?y || ?y < ?x",
    "?x + ?y = 0", "?x + ?u - ?y > 2", "-?y < ?x + ?v", "!(?x < ?y)", "!(?x != ?y)", "!(?x >= ?y || ?v > ?u)", "?x != ?y",
    "?x = ?y || ?u = ?v", "?x < ?v && ?y < ?u", "ABS(?x - ?y) < 3 && ABS(?u - ?v) < 3", "ABS(?x - ?y) > 3", "?y IN (?x, ?u, 1)",
    "STRSTARTS(?x, ?y)", "STRSTARTS(?y, ?x)", "STRENDS(?x, ?y)", "CONTAINS(LCASE(?x), LCASE(?y))", "CONTAINS(STR(?y), STR(?x))",
    "STRLEN(STR(?x)) * STRLEN(?y) = 2", "COALESCE(ABS(?x), 1) * ABS(?y) > 3 || isIRI(?v)", "?x * ?y - ?u < ?v",
    "?y = 1", "?y > 1 && ?y <= 8", "?y IN (1, 'a', :a, 0.1, '2020-01-01T00:00:00Z'^^xsd:dateTime)", "?y NOT IN (1e0, 'ab'@en)", "STRSTARTS(?y, 'a')",
];
const LEFT: &str = "?a :x ?x ; :u ?u ; :in ?g .";
const RIGHT: [&str; 3] = [
    "?b :y ?y ; :v ?v .",
    "?b :y ?y ; :v ?v ; :in ?g .",
    "?b :y ?y . OPTIONAL { ?b :v ?v }",
];
#[rustfmt::skip]
const AGGREGATES: [&str; 9] = [
    "COUNT(*)", "COUNT(?v)", "COUNT(DISTINCT ?y)", "MIN(?y)", "MAX(?y)", "MAX(?v)", "SUM(?weight)", "AVG(?weight)", "SUM(?size)",
];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Values of one kind with a few strangers, or of all kinds.
pub fn valued_nodes(rng: &mut Rng) -> String {
    let kinds: [&[&str]; 5] = [&INTEGERS, &INTEGERS[..9], &TEXTS, &TIMES, &VALUES];
    let mut values = kinds[rng.usize(..kinds.len())].to_vec();
    for _ in 0..rng.usize(..3) {
        values.push(pick(rng, &VALUES));
    }
    let mut data = String::new();
    for node in 0..rng.usize(10..70) {
        let [first, second] = [["x", "u"], ["y", "v"]][node % 2];
        let number = ["size", "weight"][node % 2];
        data += &format!(
            ":n{node} :in :g{} ; :{number} {} . ",
            rng.u8(..2),
            rng.u8(..9)
        );
        for predicate in [first, second, first] {
            if rng.u8(..8) > 0 {
                data += &format!(":n{node} :{predicate} {} . ", pick(rng, &values));
            }
        }
    }
    data
}

pub fn join_on_values(rng: &mut Rng) -> String {
    let mut test = pick(rng, &TESTS).to_owned();
    if rng.u8(..4) == 0 {
        test = format!(
            "({test}) {} ({})",
            pick(rng, &["&&", "||"]),
            pick(rng, &TESTS)
        );
    }
    let right = format!("{} FILTER({test})", pick(rng, &RIGHT));
    let aggregate = pick(rng, &AGGREGATES);
    let [before, between] = [
        ["?x < ?y", "?x < ?w && ?w < ?y"],
        ["?x >= ?y", "?w > ?y && ?w <= ?x"],
    ][rng.usize(..2)];
    match rng.u8(..10) {
        0 | 1 => format!("CONSTRUCT {{ ?a :to ?b }} {{ {LEFT} {right} }}"),
        2 => format!("CONSTRUCT {{ ?a :to 1 }} {{ {LEFT} {right} }}"),
        3 => format!("CONSTRUCT {{ ?a :to 1 }} {{ {LEFT} FILTER NOT EXISTS {{ {right} }} }}"),
        4 => format!("CONSTRUCT {{ ?a :to ?b, ?g }} {{ {LEFT} OPTIONAL {{ {right} }} }}"),
        5 => format!(
            "CONSTRUCT {{ ?a :to ?b }} {{ {LEFT} ?b :y ?y ; :v ?v BIND(?y - ?x AS ?d) FILTER({}) }}",
            test.replace("?y - ?x", "?d")
        ),
        6 => format!(
            "CONSTRUCT {{ ?a :to ?b }} {{ {LEFT} ?b :y ?y FILTER({before})
             FILTER NOT EXISTS {{ ?c :{} ?w ; :in ?g FILTER({between}) }} }}",
            pick(rng, &["y", "v"])
        ),
        // The relation that is searched grows in each round.
        7 => format!(
            "CONSTRUCT {{ ?b :x ?y ; :u ?v . ?a :y ?u ; :v ?x }} {{ {LEFT} ?b :y ?y ; :v ?v FILTER({test}) FILTER(?a != :n0) }}"
        ),
        _ => format!(
            "CONSTRUCT {{ ?a :to ?n }} {{ SELECT ?a ({aggregate} AS ?n) {{ {LEFT} ?a :size ?size . ?b :weight ?weight . {right} }} GROUP BY ?a }}"
        ),
    }
}

pub fn linked_nodes(rng: &mut Rng) -> String {
    let nodes = rng.usize(4..12);
    let mut data = String::new();
    for _ in 0..rng.usize(nodes..4 * nodes) {
        let predicate = pick(rng, &[":p", ":q", ":r"]);
        data += &format!(
            ":n{} {predicate} :n{} . ",
            rng.usize(..nodes),
            rng.usize(..nodes)
        );
    }
    for node in 0..nodes {
        data += &format!(
            ":n{node} :id {} . ",
            pick(rng, &["1", "2", "3", "1.0", "0.5", "'a'", ":n0"])
        );
    }
    data
}

/// A tree of patterns and paths, perhaps with a cycle, of which the head needs little.
pub fn join_on_nodes(rng: &mut Rng) -> String {
    let links = [
        ":p",
        ":q",
        ":r",
        "^:p",
        "^:q",
        ":p+",
        ":q*",
        "(:p|^:p)*",
        "(:q/:r?)+",
        "^:r+",
    ];
    let links = &links[..if rng.bool() { 5 } else { links.len() }];
    let variables = rng.usize(2..6);
    let mut body = String::new();
    for next in 1..variables {
        body += &format!("?v{} {} ?v{next} . ", rng.usize(..next), pick(rng, links));
    }
    let [a, b, c, d] = [(); 4].map(|()| format!("?v{}", rng.usize(..variables)));
    body += &match rng.u8(..10) {
        0 => format!("{c} :r {d} ."),
        1 => format!("FILTER({c} != {d})"),
        2 => format!("{c} {} :n1 .", pick(rng, links)),
        3 => format!(
            "FILTER NOT EXISTS {{ {c} {} ?other . ?other :id 1 }}",
            pick(rng, links)
        ),
        4 => format!("OPTIONAL {{ {c} :q ?other . ?other :r {d} }}"),
        6 => format!(
            "FILTER NOT EXISTS {{ {c} {} ?other FILTER NOT EXISTS {{ ?other :id 1 }} }}",
            pick(rng, links)
        ),
        5 => format!("{c} ({})+ {c} .", pick(rng, links)),
        _ => String::new(),
    };
    let aggregate = pick(
        rng,
        &[
            "MIN(?id)",
            "MAX(?id)",
            "COUNT(*)",
            "COUNT(DISTINCT ?id)",
            "SUM(?id)",
        ],
    );
    match rng.u8(..5) {
        0 => format!("CONSTRUCT {{ {a} :to 1 }} {{ {body} }}"),
        1 => format!("CONSTRUCT {{ {a} :to {b} }} {{ {body} }}"),
        2 => format!(
            "CONSTRUCT {{ {a} :p {b} }} {{ {} }}",
            body.replace("NOT ", "")
        ),
        _ => format!(
            "CONSTRUCT {{ {a} :to ?n }} {{ SELECT {a} ({aggregate} AS ?n) {{ {body} {b} :id ?id }} GROUP BY {a} }}"
        ),
    }
}

/// Returns the methods that were used, by the names that `explain` has for them.
fn hold_to_plain(
    parser: RuleParser,
    case: impl Fn(u64) -> (String, String),
) -> BTreeSet<&'static str> {
    let mut used = BTreeSet::new();
    let mut productive = 0;
    let seeds = super::seeds(2000);
    for seed in 0..seeds {
        let (query, data) = case(seed);
        let rules = parser
            .clone()
            .sparql()
            .parse_str(&format!("{PREFIX}{query}"))
            .unwrap()
            .check()
            .unwrap();
        let run = |disabled: &[Optimization]| {
            let inference = without(&rules, disabled).infer(graph(&data));
            inference.unwrap_or_else(|error| panic!("seed {seed}\n{query}\n{data}\n{error}"))
        };
        let expected = canonical(run(&METHODS).inferred());
        productive += u64::from(!expected.is_empty());
        let one = METHODS[seed as usize % METHODS.len()];
        for disabled in [
            &[][..],
            &[Optimization::CostBasedChoice],
            &[Optimization::CostBasedChoice, one],
        ] {
            let mut inference = run(disabled);
            let found = canonical(inference.inferred());
            let differences = Vec::from_iter(found.symmetric_difference(&expected));
            assert!(
                differences.is_empty(),
                "seed {seed} without {disabled:?}\n{query}\n{data}\n{differences:?}"
            );
            let rules = inference.explanation().unwrap().rules;
            used.extend(
                rules
                    .iter()
                    .flat_map(|rule| &rule.run)
                    .flat_map(|run| &run.joins)
                    .map(|join| join.method),
            );
        }
    }
    assert!(productive > seeds / 5, "{productive}");
    used
}

fn without(program: &Program, disabled: &[Optimization]) -> Reasoner {
    disabled
        .iter()
        .copied()
        .fold(Reasoner::new(program), Reasoner::without_optimization)
}

#[track_caller]
fn assert_used(used: &BTreeSet<&str>, methods: &[&str]) {
    for method in methods {
        assert!(used.contains(method), "{method} is not among {used:?}");
    }
}

#[test]
fn a_join_on_values_gives_what_the_cross_product_gives() {
    let used = hold_to_plain(RuleParser::new(), |seed| {
        let mut rng = Rng::with_seed(seed);
        (join_on_values(&mut rng), valued_nodes(&mut rng))
    });
    assert_used(
        &used,
        &[
            "index on values",
            "join on equal values",
            "join on sorted values",
            "join on parts of texts",
            "nearest sorted values",
            "aggregates over ranges of a table",
            "testing, with parts computed once for each value",
            "testing, by a set of constants",
            "testing, by columns for integers",
        ],
    );
}

#[test]
fn eliminating_variables_changes_no_result() {
    let used = hold_to_plain(RuleParser::new(), |seed| {
        let mut rng = Rng::with_seed(seed);
        (join_on_nodes(&mut rng), linked_nodes(&mut rng))
    });
    assert_used(
        &used,
        &[
            "semi-join",
            "a table of this part",
            "sharing",
            "aggregates over ranges of a table",
            "one path search for all starts",
            "strongly connected components",
        ],
    );
}

#[test]
fn any_pattern_gives_what_the_plain_plan_gives() {
    // With a variable predicate, a rule might compute from its own results for ever.
    hold_to_plain(RuleParser::new().once(), |seed| {
        let mut generator = Generator::new(seed);
        let data = generator.data();
        let head = [
            ":s :w ?w ; :x ?x",
            ":s :pair <<( :s :to ?x )>> . ?w :to ?y",
            "?x :to ?z",
        ][seed as usize % 3];
        let body = generator.group(2);
        (format!("CONSTRUCT {{ {head} }} {body}"), data)
    });
}

/// Few `:q` lead to the one node that has many `:t`, but all solutions come that way, which no sample shows.
/// Most pairs then fail a test, so the number of errors tells how many were gone through.
#[test]
fn a_plan_that_overruns_is_made_again() {
    let mut data = String::from(":hub :q :b . :m :t :b . ");
    for n in 0..150 {
        data += &format!(":hub :q {n} . ");
    }
    for n in 0..600 {
        data += &format!(":a{n} :p :hub ; :r :c{n}, :d{n}, :e{n} . :c{n} :s :m, :m1, :m2, :m3 . ");
        data += &format!(":d{n} :s :m4, :m5, :m6, :m7 . :e{n} :s :m4, :m5, :m6, :m7 . ");
    }
    for n in 0..3000 {
        data += &format!(":x{n} :q :y{n} . :u{n} :t :b . ");
    }
    let rules = program(
        "RULE { ?a :to ?b } WHERE { ?a :p ?h . ?h :q ?b FILTER(isIRI(?b) || ?a = ?b)
         ?m :t ?b FILTER(?m = :m || ?a < ?m) ?a :r ?c . ?c :s ?m }",
    );
    let [learned, unlearned] = [&[][..], &[Optimization::CardinalityFeedback]].map(|disabled| {
        let mut inference = without(&rules, disabled).infer(graph(&data)).unwrap();
        assert_eq!(inference.inferred_len(), 600);
        let run = inference
            .explanation()
            .unwrap()
            .rules
            .remove(0)
            .run
            .unwrap();
        assert_eq!(run.warning.is_none(), disabled.is_empty(), "{run:?}");
        inference.statistics().rules().next().unwrap().errors
    });
    assert!(3 * learned < 2 * unlearned, "{learned} and {unlearned}");
}

#[test]
fn a_list_of_constants_gives_what_its_comparisons_give() {
    let data: String = VALUES
        .iter()
        .enumerate()
        .map(|(n, value)| format!(":n{n} :v {value} . "))
        .collect();
    for seed in 0..super::seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let members = Vec::from_iter((0..rng.usize(1..30)).map(|_| pick(&mut rng, &VALUES)));
        let comparisons = Vec::from_iter(members.iter().map(|member| format!("?v = {member}")));
        let [as_set, one_by_one] = [
            format!("?v IN ({})", members.join(", ")),
            comparisons.join(" || "),
        ]
        .map(|test| {
            let rules = sparql_program(&format!(
                "CONSTRUCT {{ ?n :is ?answer }} {{ ?n :v ?v BIND({test} AS ?answer) }}"
            ));
            canonical(
                Reasoner::new(&rules)
                    .infer(graph(&data))
                    .unwrap()
                    .inferred(),
            )
        });
        assert_eq!(as_set, one_by_one, "{members:?}");
    }
}

#[test]
fn explain_warns_of_work_that_stays_quadratic() {
    let data: String = (0..400)
        .map(|n| format!(":n{n} :next :n{} ; :size {n} ; :in :g . ", n + 1))
        .collect();
    for (body, is_quadratic) in [
        (
            "{ SELECT ?b (COUNT(*) AS ?n) { ?a :next+ ?b } GROUP BY ?b }",
            true,
        ),
        (
            "?b :in ?g ; :size ?n . ?a :in ?g ; :size ?m FILTER(?n * ?m = 391)",
            true,
        ),
        (
            "?b :size ?n FILTER NOT EXISTS { ?a :size ?m FILTER(?n * ?m < 0) }",
            true,
        ),
        (
            "?b :in ?g ; :size ?n . ?a :in ?g ; :size ?m FILTER(?n + ?m = 391)",
            false,
        ),
        (
            "?b :size ?n ; :next+ ?a . ?a :size ?m FILTER(?m > 300)",
            false,
        ),
        ("?b :size ?n ; :next+ ?b", false),
    ] {
        let rules = sparql_program(&format!("CONSTRUCT {{ ?b :to ?n }} {{ {body} }}"));
        let mut inference = Reasoner::new(&rules).infer(graph(&data)).unwrap();
        let run = inference
            .explanation()
            .unwrap()
            .rules
            .remove(0)
            .run
            .unwrap();
        assert_eq!(run.warning.is_some(), is_quadratic, "{body}\n{run:?}");
    }
}
