//! Random rule sets with triple terms, functions, and several spellings of a value, on small and large graphs.

use crate::support::*;
use fastrand::Rng;
use sparule::oxigraph::model::{GraphNameRef, Triple};
use sparule::{Engine, ErrorKind, Graph, Reasoner, RuleParser, Translator};

const PREDICATES: [&str; 4] = [":p", ":q", ":r", ":s"];
/// A row holds the spellings of one value, the one that a store keeps first.
const SPELLINGS: [[&str; 3]; 4] = [
    ["1", "01", "'+1'^^xsd:integer"],
    ["2.5", "2.50", "'02.5'^^xsd:decimal"],
    ["true", "'1'^^xsd:boolean", "true"],
    ["'ab'", "'ab'^^xsd:string", "'ab'"],
];
const VALUES: [&str; 8] = [
    "$ * 2",
    "$ - 0.5",
    "ROUND($)",
    "CONCAT(STR($), 'b')",
    "STRLEN(STR($))",
    "IF(isIRI($), $, :n0)",
    "TRIPLE($, :p, :n1)",
    "OBJECT($)",
];
const TESTS: [&str; 6] = [
    "$ + 0 > 1",
    "isTriple($)",
    "!isLiteral($)",
    "REGEX(STR($), '^a|1')",
    "$ IN (1, :n1)",
    "!sameTerm($, :n0)",
];

/// Two generators with one seed write the same sample; one with `respells` picks other spellings at random.
struct Generator {
    rng: Rng,
    respells: bool,
    nodes: usize,
}

impl Generator {
    fn pick(&mut self, choices: &[impl AsRef<str>]) -> String {
        choices[self.rng.usize(..choices.len())].as_ref().to_owned()
    }

    fn node(&mut self) -> String {
        format!(":n{}", self.rng.usize(..self.nodes))
    }

    fn constant(&mut self) -> String {
        let value = self.rng.usize(..2 * SPELLINGS.len());
        let spelling = self.rng.usize(..3);
        let spelling = if self.respells { spelling } else { 0 };
        SPELLINGS
            .get(value)
            .map_or_else(|| self.node(), |row| row[spelling].into())
    }

    fn data(&mut self, triples: usize) -> String {
        let triple = |_| {
            let object = match self.rng.u8(..5) {
                0 => format!("<<( {} :p {} )>>", self.node(), self.constant()),
                _ => self.constant(),
            };
            format!(
                "{} {} {object} . ",
                self.node(),
                self.pick(&PREDICATES[..3])
            )
        };
        (0..triples).map(triple).collect()
    }

    /// Its subject is known, so that there is no cross product.
    fn pattern(&mut self, bound: &mut Vec<String>) -> String {
        let subject = self.pick(bound);
        let fresh = format!("?v{}", self.rng.u32(..));
        let object = match self.rng.u8(..8) {
            0 | 1 => self.constant(),
            2 => self.pick(bound),
            3 => format!("<<( {} :p {} )>>", self.pick(bound), self.constant()),
            4 => format!("<<( {fresh} :p {} )>>", self.pick(bound)),
            _ => fresh.clone(),
        };
        if object.contains(&fresh) {
            bound.push(fresh);
        }
        format!("{subject} {} {object}", self.pick(&PREDICATES))
    }

    fn rule(&mut self) -> String {
        let mut bound = vec!["?a".to_owned(), "?b".to_owned()];
        let mut body = format!("?a {} ?b", self.pick(&PREDICATES));
        for number in 0..self.rng.usize(..3) {
            let operand = self.pick(&bound);
            body += " . ";
            body += &match self.rng.u8(..6) {
                0 => format!("FILTER({})", self.pick(&TESTS).replace('$', &operand)),
                1 => {
                    bound.push(format!("?s{number}"));
                    format!(
                        "SET(?s{number} := {})",
                        self.pick(&VALUES).replace('$', &operand)
                    )
                }
                2 => format!("NOT {{ {} }}", self.pattern(&mut bound.clone())),
                _ => self.pattern(&mut bound),
            };
        }
        let object = match self.rng.u8(..6) {
            0 => self.constant(),
            1 => format!("<<( {} :p {} )>>", self.pick(&bound), self.pick(&bound)),
            _ => self.pick(&bound),
        };
        format!(
            "RULE {{ {} {} {object} }} WHERE {{ {body} }}\n",
            self.pick(&bound[..2]),
            self.pick(&PREDICATES[1..])
        )
    }
}

pub fn sample(seed: u64, respells: bool) -> (Vec<String>, String) {
    // A batch has 2,048 rows.
    let (nodes, triples) = if seed.is_multiple_of(50) {
        (4000, 18_000)
    } else {
        (4, 20)
    };
    let mut generator = Generator {
        rng: Rng::with_seed(seed),
        respells,
        nodes,
    };
    (
        (0..generator.rng.usize(1..4))
            .map(|_| generator.rule())
            .collect(),
        generator.data(triples),
    )
}

/// `None` if the rules cannot be stratified.
fn run(rules: &[String], data: &str, engine: Engine) -> Option<Graph> {
    let program = RuleParser::new()
        .parse_str(&format!("{PREFIX}{}", rules.concat()))
        .unwrap()
        .check();
    match program.and_then(|program| {
        Reasoner::new(&program)
            .with_engine(engine)
            .infer(graph(data))
    }) {
        Ok(inference) => Some(inference.into_graph()),
        Err(error) if error.kind() == ErrorKind::Unstratifiable => None,
        Err(error) => panic!("{}\n{error}", rules.concat()),
    }
}

fn by_value(triples: impl Iterator<Item = Triple>) -> Lines {
    canonical(triples_in(&store_of(triples), GraphNameRef::DefaultGraph))
}

#[test]
fn both_engines_and_the_printed_queries_agree() {
    let mut productive = 0;
    let mut large = 0;
    for seed in 0..super::seeds(800) {
        let (rules, data) = sample(seed, false);
        let Some(all) = run(&rules, &data, Engine::Memory) else {
            continue;
        };
        let expected = canonical(all.iter());
        let context = format!("seed {seed}\n{}", rules.concat());
        assert!(
            canonical(run(&rules, &data, Engine::Store).unwrap().iter()) == expected,
            "{context}"
        );
        // Plain Oxigraph loses rows where the subject of a triple term pattern is bound to a literal.
        if rules
            .iter()
            .all(|rule| !rule.split_once("WHERE").unwrap().1.contains("<<("))
        {
            let plan = Translator::new()
                .translate(&program(&rules.concat()))
                .unwrap();
            let plain: Lines = naive_loop(&plan, &graph(&data))
                .into_iter()
                .chain(canonical(graph(&data).iter()))
                .collect();
            assert!(plain == expected, "{context}");
        }
        let inferred = all.len() - graph(&data).len();
        productive += usize::from(inferred > 0);
        large += usize::from(inferred > 2048);
    }
    assert!(productive > 150 && large > 0, "{productive} {large}");
}

#[test]
fn on_a_store_neither_spelling_nor_the_order_of_rules_matters() {
    for seed in (0..super::seeds(800)).filter(|seed| !seed.is_multiple_of(50)) {
        let (rules, data) = sample(seed, false);
        let (mut respelled, other_data) = sample(seed, true);
        let expected = run(&rules, &data, Engine::Memory).map(|all| by_value(all.iter()));
        for _ in 0..2 {
            let found = run(&respelled, &other_data, Engine::Store).map(|all| by_value(all.iter()));
            assert_eq!(found, expected, "seed {seed}\n{}", respelled.concat());
            respelled.reverse();
        }
    }
}
