//! Seeded property tests. `SPARULE_SEEDS=100000 cargo test random` tries more.

mod best_values;
mod changes;
pub mod datasets;
mod foreign;
pub mod generator;
mod lenient;
mod methods;
mod oracle;
mod planner;
pub mod queries;
mod questions;
mod rewrites;
mod rich;
mod stages;
mod tools;
mod turtle;
mod updates;

use crate::support::*;
use generator::Sample;
use oracle::{Facts, Solution, consequences, fact};
use sparule::{Engine, ErrorKind, Program, Reasoner, RuleParser, Translator};

pub fn seeds(by_default: u64) -> u64 {
    std::env::var("SPARULE_SEEDS").map_or(by_default, |text| text.parse().unwrap())
}

/// Calls `check` on each sample that can be stratified, with a text that describes it.
pub fn for_samples(seeds: u64, mut check: impl FnMut(&Sample, &Program, &str)) {
    let seeds = self::seeds(seeds);
    let mut checked = 0;
    for seed in 0..seeds {
        let sample = Sample::new(seed);
        let context = format!("seed {seed}\n{}{}", sample.rule_text(), sample.data_text());
        match RuleParser::new()
            .strict()
            .parse_str(&format!("{PREFIX}{}", sample.rule_text()))
            .unwrap()
            .check()
        {
            Ok(program) => {
                check(&sample, &program, &context);
                checked += 1;
            }
            Err(error) => assert_eq!(
                error.kind(),
                ErrorKind::Unstratifiable,
                "{context}\n{error}"
            ),
        }
    }
    assert!(
        checked > seeds / 3,
        "only {checked} samples could be stratified"
    );
}

#[test]
fn both_engines_and_the_printed_queries_agree() {
    let mut productive = 0;
    for_samples(1500, |sample, program, context| {
        let input = || graph(&sample.data_text());
        let in_memory = infer(program, Engine::Memory, input());
        assert_eq!(
            infer(program, Engine::Store, input()),
            in_memory,
            "{context}"
        );
        let plan = Translator::new().translate(program).unwrap();
        assert_eq!(naive_loop(&plan, &input()), in_memory, "{context}\n{plan}");
        productive += usize::from(!in_memory.is_empty());
    });
    assert!(productive > 300);
}

/// Python holds its graphs in this way.
#[test]
fn runs_on_the_clones_of_a_shared_graph_leave_one_another_alone() {
    for_samples(1500, |sample, program, context| {
        let input = || graph(&sample.data_text());
        let expected = infer(program, Engine::Memory, input());
        let shared = input().into_shared();
        for _ in 0..2 {
            assert_eq!(
                infer(program, Engine::Memory, shared.clone()),
                expected,
                "{context}"
            );
        }
    });
}

#[test]
fn the_result_is_exactly_what_the_rules_give_from_it() {
    for_samples(1500, |sample, program, context| {
        if sample.has_blank_nodes() {
            return;
        }
        let inference = Reasoner::new(program)
            .infer(graph(&sample.data_text()))
            .unwrap();
        let (all, base): (Facts, Facts) = (
            inference.graph().iter().map(fact).collect(),
            sample.data.iter().cloned().collect(),
        );
        let derived = sample
            .rules
            .iter()
            .flat_map(|rule| consequences(rule, &all, &base, &Solution::new()));
        assert_eq!(
            derived.chain(base.iter().cloned()).collect::<Facts>(),
            all,
            "{context}"
        );
    });
}

/// Large enough for many batches, for threads, and for the planner's other choices.
#[test]
fn the_engines_agree_on_large_joins() {
    let mut rng = fastrand::Rng::with_seed(7);
    let mut node = |nodes: usize| rng.usize(..nodes).min(rng.usize(..nodes));
    let mut data: String = (0..2500)
        .map(|_| format!(":n{} :e :n{} . ", node(300), node(300)))
        .collect();
    data.extend((0..300).map(|n| format!(":n{n} :up :n{} ; :size {} . ", n * 9 / 10, node(9))));
    let program = program(
        "RULE { ?a :triangle ?c } WHERE { ?a :e ?b . ?b :e ?c . ?c :e ?a }
         RULE { ?a :above ?c } WHERE { ?a :up ?c }
         RULE { ?a :above ?c } WHERE { ?a :above ?b . ?b :above ?c }
         RULE { ?a :far ?f } WHERE { ?b :up ?a . ?c :up ?b . ?d :up ?c . ?e :up ?d . ?e :e ?f }
         RULE { ?a :grows ?p } WHERE GROUND { ?a ?p ?b . ?a :size ?x . ?b :size ?y FILTER(?x + 2 < ?y) NOT { ?b :e ?c . ?c :up ?a } }
         RULE { ?a :load ?sum } WHERE { GROUP BY ?a { ?b :above ?a ; :size ?x } [ ?sum := SUM(?x) ] }",
    );
    let in_memory = infer(&program, Engine::Memory, graph(&data));
    assert!(in_memory.len() > 8000, "{}", in_memory.len());
    assert!(in_memory == infer(&program, Engine::Store, graph(&data)));
}
