//! Random patterns with `GRAPH`, on random datasets.

use super::queries::{Generator, in_memory, rows};
use crate::endpoint::server::{Behaviour, Server};
use crate::support::*;
use sparule::oxigraph::model::GraphName;
use sparule::oxigraph::sparql::SparqlEvaluator;
use sparule::{Engine, Graph, Graphs, Program, Reasoner, RuleParser, Target};

const NAMES: [&str; 3] = [":a", ":b", ":c"];

/// Oxigraph lets the variable of a `GRAPH` into its pattern. So it gets the definition: the pattern in each graph by
/// itself, joined with the name.
#[test]
fn a_graph_pattern_is_solved_in_each_graph_by_itself() {
    let seeds = super::seeds(3000);
    let mut productive = 0;
    for seed in 0..seeds {
        let mut generator = Generator::new(seed);
        let graphs = NAMES.map(|name| (name, generator.data()));
        let name = generator.graph_name();
        let inner = generator.group(2);
        // Every graph has the same triples with `:has`.
        let before = ["", ":a :has ?x .", ":a :has ?w, ?g ."][seed as usize % 3];

        let mut expected = Vec::new();
        for (graph_name, data) in graphs
            .iter()
            .filter(|(other, _)| name.starts_with('?') || name == *other)
        {
            let naming = if name.starts_with('?') {
                format!("VALUES {name} {{ {graph_name} }}")
            } else {
                String::new()
            };
            let query = format!("{PREFIX}SELECT * {{ {before} {{ {inner} }} {naming} }}");
            let plain = SparqlEvaluator::new()
                .without_optimizations()
                .parse_query(&query)
                .unwrap();
            expected.extend(
                rows(
                    plain
                        .on_store(&store_of(graph(data).iter()))
                        .execute()
                        .unwrap(),
                )
                .unwrap(),
            );
        }
        expected.sort();

        let data = graphs
            .map(|(name, data)| format!("{name} {{ {data} }}"))
            .join("\n");
        let query = format!("{PREFIX}SELECT * {{ {before} GRAPH {name} {inner} }}");
        let found = rows(in_memory(dataset(&data).into_graph(&[]), &query)).unwrap();
        assert_eq!(found, expected, "seed {seed}\n{query}\n{data}");
        productive += u64::from(!expected.is_empty());
    }
    assert!(productive > seeds / 4, "{productive}");
}

/// A rule that reads named graphs, and data for it.
pub struct GraphCase {
    pub program: Program,
    pub default_graph: String,
    pub named_graphs: [(&'static str, String); 3],
    pub context: String,
}

impl GraphCase {
    /// `None` if the rule has no `GRAPH`.
    pub fn new(seed: u64, has_triple_terms: bool) -> Option<Self> {
        Self::of(Generator::with_graphs(seed), seed, has_triple_terms)
    }

    /// For a store that has other graphs too. The rule reads none of those.
    pub fn among_others(seed: u64) -> Option<Self> {
        Self::of(
            Generator::with_graphs(seed).among_other_graphs(),
            seed,
            false,
        )
    }

    fn of(mut generator: Generator, seed: u64, has_triple_terms: bool) -> Option<Self> {
        let mut data = || {
            let all = generator.data();
            let kept = all
                .split_inclusive(" . ")
                .filter(|triple| has_triple_terms || !triple.contains("<<("));
            kept.collect::<String>()
        };
        let default_graph = data();
        let named_graphs = NAMES.map(|name| (name, data()));
        let head = ":found :w ?w ; :x ?x ; :y ?y ; :z ?z ; :g ?g . ?g :with ?x . ?w :to ?z";
        let rule = format!("CONSTRUCT {{ {head} }} {}", generator.group(2));
        if !rule.contains("GRAPH")
            || !has_triple_terms && (rule.contains("<<(") || rule.contains("isTriple"))
        {
            return None;
        }
        let rules = RuleParser::new()
            .sparql()
            .once()
            .parse_str(&format!("{PREFIX}{rule}"));
        let mut case = Self {
            program: rules.unwrap().check().unwrap(),
            default_graph,
            named_graphs,
            context: String::new(),
        };
        case.context = format!("seed {seed}\n{rule}\n{}", case.trig());
        Some(case)
    }

    pub fn trig(&self) -> String {
        let named = self
            .named_graphs
            .iter()
            .map(|(name, data)| format!("{name} {{ {data} }}\n"));
        named.chain([self.default_graph.clone()]).collect()
    }

    pub fn input(&self) -> Graph {
        dataset(&self.trig()).into_graph(&[GraphName::DefaultGraph])
    }
}

#[test]
fn both_engines_agree_on_named_graphs() {
    let seeds = super::seeds(2000);
    let mut productive = 0;
    for case in (0..seeds).filter_map(|seed| GraphCase::new(seed, true)) {
        let expected = infer(&case.program, Engine::Memory, case.input());
        assert_eq!(
            infer(&case.program, Engine::Store, case.input()),
            expected,
            "{}",
            case.context
        );
        productive += u64::from(!expected.is_empty());
    }
    assert!(productive > seeds / 8, "{productive}");
}

#[test]
fn an_endpoint_agrees_on_named_graphs_or_refuses() {
    let mut agreed = 0;
    let mut refused = 0;
    for case in (0..super::seeds(300)).filter_map(|seed| GraphCase::new(seed, false)) {
        let expected = infer(&case.program, Engine::Memory, case.input());
        let server = Server::start(&case.trig(), |_, _| Behaviour::Honest);
        let endpoint = server.endpoint().with_target(Target::Oxigraph);
        let reasoner = Reasoner::new(&case.program);
        let (pulled, _) = reasoner.pull(&endpoint, &[]).unwrap();
        assert_eq!(
            infer(&case.program, Engine::Memory, pulled),
            expected,
            "{}",
            case.context
        );
        match reasoner.infer_on_endpoint(&endpoint, &Graphs::new(iri("out"))) {
            Ok(_) => {
                assert_eq!(
                    canonical(triples_in(&server.store, &iri("out"))),
                    expected,
                    "{}",
                    case.context
                );
                agreed += 1;
            }
            Err(error) => {
                assert_eq!(
                    error.diagnostics()[0].code(),
                    "E0206",
                    "{}\n{error}",
                    case.context
                );
                refused += 1;
            }
        }
    }
    assert!(agreed > 4 * refused, "{agreed} agreed, {refused} refused");
}

/// Large enough for many batches, and for the planner's other choices.
#[test]
fn large_joins_give_in_graphs_what_they_give_in_the_default_graph() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut edges = || {
        String::from_iter((0..3000).map(|_| {
            format!(
                ":n{} :p :n{} ; :q {} . ",
                rng.u32(..900),
                rng.u32(..2500),
                rng.u8(..9)
            )
        }))
    };
    let graphs = [edges(), edges()];
    let data = dataset(&format!(":g0 {{ {} }} :g1 {{ {} }}", graphs[0], graphs[1])).into_graph(&[]);
    for pattern in [
        "?a ?p ?b",
        "?a :p ?b . ?b :p ?c . ?c :q 1",
        "?a :q 1 OPTIONAL { ?a :p ?b . ?b :q ?n }",
        "{ ?a :p ?b } UNION { ?b :p ?a } ?b :q 2, 3",
        "?a :q 1, 2, 3 ; :p+ ?b",
        "?a :p* :n7",
        "?a :p? ?b",
        "{ SELECT ?n (COUNT(*) AS ?c) { ?a :q ?n ; :p/:q ?n } GROUP BY ?n }",
        "?a :q ?n FILTER NOT EXISTS { ?a :q ?m FILTER(?m > ?n) }",
    ] {
        let mut expected = Vec::new();
        for (number, triples) in graphs.iter().enumerate() {
            let query =
                format!("{PREFIX}SELECT * {{ {{ {pattern} }} VALUES ?g {{ :g{number} }} }}");
            expected.extend(rows(in_memory(graph(triples), &query)).unwrap());
        }
        expected.sort();
        let query = format!("{PREFIX}SELECT * {{ GRAPH ?g {{ {pattern} }} }}");
        assert!(
            !expected.is_empty() && rows(in_memory(data.clone(), &query)).unwrap() == expected,
            "{pattern}"
        );
    }
}
