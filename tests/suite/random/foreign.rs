//! Random SHACL rules, held to the specification's loop: each rule, for each focus node in turn, on a snapshot.

use super::queries::{Generator, in_memory};
use crate::support::*;
use fastrand::Rng;
use sparule::oxigraph::model::Triple;
use sparule::oxigraph::sparql::QueryResults;
use sparule::{Engine, Graph, RuleParser, Translator};
use std::collections::{BTreeMap, HashSet};

/// Each with the pattern of its focus nodes.
const TARGETS: [(&str, &str); 4] = [
    (
        "sh:targetNode :a, :b, :absent",
        "VALUES ?this { :a :b :absent }",
    ),
    ("sh:targetSubjectsOf :p, :q", "?this :p|:q []"),
    (
        "sh:targetObjectsOf :r",
        "[] :r ?this FILTER(!isTriple(?this))",
    ),
    (
        "sh:targetNode :c ; sh:targetSubjectsOf :r",
        "{ ?this :r [] } UNION { BIND(:c AS ?this) }",
    ),
];

pub struct Rule {
    layer: u8,
    repeats: bool,
    order: u8,
    target: (&'static str, &'static str),
    query: String,
}

pub fn sample(seed: u64, most: usize) -> (Vec<Rule>, String) {
    let mut generator = Generator::with_focus(seed);
    let mut rng = Rng::with_seed(!seed);
    let rules = (0..rng.usize(1..=most)).map(|_| {
        let [subject, object] =
            [["$this", "$this", "?w", "?x"], ["$this", "?x", "?y", "?z"]].map(|all| all[rng.usize(..4)]);
        let predicate = [":p", ":q", ":r", ":s"][rng.usize(..4)];
        // A triple term cannot be written in place of `$this`.
        let query = format!(
            "CONSTRUCT {{ {subject} {predicate} {object} }} WHERE {{ {} FILTER(!isTriple({object})) }}",
            generator.group(rng.u8(..3))
        );
        Rule {
            layer: rng.u8(..5) / 4,
            repeats: rng.u8(..5) > 0,
            order: rng.u8(..4) / 2,
            target: TARGETS[rng.usize(..4)],
            query,
        }
    });
    (
        rules.collect(),
        generator.data().replace(":r <<(", ":q <<("),
    )
}

pub fn shapes(rules: &[Rule]) -> String {
    let shape = |(
        number,
        Rule {
            layer,
            repeats,
            order,
            target: (target, _),
            query,
        },
    ): (usize, &Rule)| {
        format!(
            ":S{number} {target} ; sh:rule [ a sh:SPARQLRule ; sh:layer {layer} ; sh:runOnce {} ; sh:order {order} ;
               sh:construct {query:?} ] .\n",
            !repeats
        )
    };
    rules.iter().enumerate().map(shape).collect()
}

fn results(rule: &Rule, all: &HashSet<Triple>) -> Vec<Triple> {
    let ask = |query: String| {
        let mut graph = Graph::new();
        for triple in all.iter() {
            graph.insert(triple.as_ref());
        }
        in_memory(graph, &format!("{PREFIX}{query}"))
    };
    let QueryResults::Solutions(nodes) =
        ask(format!("SELECT DISTINCT ?this {{ {} }}", rule.target.1))
    else {
        panic!()
    };
    let for_node = |node: String| match ask(rule.query.replace("$this", &node)) {
        QueryResults::Graph(triples) => triples.map(Result::unwrap),
        _ => panic!(),
    };
    nodes
        .flat_map(|row| for_node(row.unwrap()[0].to_string()))
        .collect()
}

fn by_the_specification(rules: &[Rule], data: &Graph) -> Lines {
    let mut passes = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
    for rule in rules {
        passes
            .entry((rule.layer, rule.repeats))
            .or_default()
            .entry(rule.order)
            .or_default()
            .push(rule);
    }
    let mut all: HashSet<_> = data.iter().collect();
    for ((_, repeats), groups) in passes {
        loop {
            let before = all.len();
            for group in groups.values() {
                all.extend(Vec::from_iter(
                    group.iter().flat_map(|rule| results(rule, &all)),
                ));
            }
            if !repeats || all.len() == before {
                break;
            }
        }
    }
    canonical(all.into_iter().filter(|triple| !data.contains(triple)))
}

#[test]
fn shacl_rules_give_what_the_loop_of_the_specification_gives() {
    let seeds = super::seeds(1000);
    let mut productive = 0;
    for seed in 0..seeds {
        let (rules, data) = sample(seed, 4);
        let shapes = shapes(&rules);
        let expected = by_the_specification(&rules, &graph(&data));
        let program = shacl(&shapes);
        for engine in ENGINES {
            assert_eq!(
                infer(&program, engine, graph(&data)),
                expected,
                "seed {seed}, {engine:?}\n{shapes}{data}"
            );
        }
        productive += u64::from(!expected.is_empty());
    }
    assert!(productive > seeds / 4, "{productive}");
}

#[test]
fn exported_and_migrated_shacl_rules_keep_their_meaning() {
    let seeds = super::seeds(1500);
    let mut migrated = 0;
    for seed in 0..seeds {
        let (rules, data) = sample(seed, 2);
        let shapes = shapes(&rules);
        let folder = Folder::new();
        let expected = infer(&shacl(&shapes), Engine::Memory, graph(&data));
        let plan = Translator::new().translate(&shacl(&shapes)).unwrap();
        for (name, text) in plan.to_files().iter() {
            folder.write(name, text);
        }
        let exported = RuleParser::new()
            .parse_file(folder.path())
            .and_then(|rules| rules.check());
        let exported = exported.unwrap_or_else(|error| panic!("seed {seed}\n{shapes}{error}"));
        assert_eq!(
            infer(&exported, Engine::Memory, graph(&data)),
            expected,
            "seed {seed}\n{shapes}{data}\n{plan}"
        );

        let in_srl = shacl_rules(&shapes).migrate();
        if in_srl
            .warnings()
            .iter()
            .all(|warning| warning.code() != "W0104")
        {
            let text = in_srl.to_srl();
            assert_eq!(
                infer(&program(&text), Engine::Memory, graph(&data)),
                expected,
                "seed {seed}\n{shapes}{data}\n{text}"
            );
            migrated += 1;
        }
    }
    assert!(migrated > seeds / 30, "{migrated}");
}

#[test]
fn every_triple_of_shacl_rules_has_a_proof() {
    let mut proved = 0;
    for seed in 0..super::seeds(500) {
        let (rules, data) = sample(seed, 3);
        let program = shacl(&shapes(&rules));
        let shapes = shapes(&rules);
        let mut inference = sparule::Reasoner::new(&program)
            .infer(graph(&data))
            .unwrap();
        for triple in Vec::from_iter(inference.inferred().take(5)) {
            let proof = inference
                .why(&triple)
                .unwrap_or_else(|error| panic!("seed {seed}\n{shapes}{data}\n{error}"));
            assert!(proof.holds(), "seed {seed}\n{shapes}{data}\n{proof}");
            proved += 1;
        }
    }
    assert!(proved > 200);
}
