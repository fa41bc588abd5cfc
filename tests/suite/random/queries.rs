//! Random SPARQL queries, on which `memory` is held to plain Oxigraph.
//!
//! They keep clear of where Oxigraph departs from the specification; `values.rs` has those cases. It drops the
//! duplicates of a path, fails `MAX` on an unbound value, and lets outer variables into `MINUS`, `OPTIONAL`,
//! `BIND` and subqueries inside `EXISTS`.

use crate::support::*;
use fastrand::Rng;
use sparule::oxigraph::sparql::{QueryResults, SparqlEvaluator};
use sparule::{Graph, Question, Reasoner};

const NODES: [&str; 7] = [":a", ":b", ":c", ":d", "1", "2", "'x'"];
const PREDICATES: [&str; 3] = [":p", ":q", ":r"];
const VARIABLES: [&str; 4] = ["?w", "?x", "?y", "?z"];

pub struct Generator {
    rng: Rng,
    /// Variables that `BIND` and aggregates have made.
    made: Vec<String>,
    has_focus: bool,
    has_graphs: bool,
    is_among_other_graphs: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            made: Vec::new(),
            has_focus: false,
            has_graphs: false,
            is_among_other_graphs: false,
        }
    }

    /// Also writes `$this`, where a constant could stand.
    pub fn with_focus(seed: u64) -> Self {
        Self {
            has_focus: true,
            ..Self::new(seed)
        }
    }

    /// Also writes `GRAPH`.
    pub fn with_graphs(seed: u64) -> Self {
        Self {
            has_graphs: true,
            ..Self::new(seed)
        }
    }

    /// Keeps each `GRAPH` to the graphs of its data.
    pub fn among_other_graphs(self) -> Self {
        Self {
            is_among_other_graphs: true,
            ..self
        }
    }

    /// One of the graphs `:a` and `:b`, which the data has, `:d`, which it has not, or a variable.
    pub fn graph_name(&mut self) -> String {
        self.pick(&[":a", ":b", ":d", "?g", "?g", "?g", "?x", "?y"])
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.rng.usize(..choices.len())].to_owned()
    }

    pub fn data(&mut self) -> String {
        let mut data: String = NODES
            .iter()
            .map(|node| format!(":a :has {node} . "))
            .collect();
        for _ in 0..self.rng.usize(4..16) {
            let [subject, predicate, object] =
                [&NODES[..4], &PREDICATES, &NODES].map(|choices| self.pick(choices));
            data += &match self.rng.u8(..10) {
                0 => format!("{subject} {predicate} <<( {subject} :p {object} )>> . "),
                _ => format!("{subject} {predicate} {object} . "),
            };
        }
        data
    }

    fn variable(&mut self) -> String {
        match self.made.len() {
            made if made > 0 && self.rng.u8(..5) == 0 => self.made[self.rng.usize(..made)].clone(),
            _ => self.pick(&VARIABLES),
        }
    }

    fn fresh(&mut self) -> String {
        self.made.push(format!("?m{}", self.made.len()));
        self.made[self.made.len() - 1].clone()
    }

    fn term(&mut self, constants: &[&str]) -> String {
        if self.has_focus && self.rng.u8(..4) == 0 {
            return "$this".into();
        }
        if self.rng.u8(..5) == 0 {
            self.pick(constants)
        } else {
            self.variable()
        }
    }

    fn triple(&mut self) -> String {
        let predicate = if self.rng.u8(..8) == 0 {
            self.variable()
        } else {
            self.pick(&PREDICATES)
        };
        format!(
            "{} {predicate} {} .",
            self.term(&NODES[..4]),
            self.term(&NODES)
        )
    }

    fn path(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 2 } else { 8 }) {
            0 => self.pick(&PREDICATES),
            1 => self.pick(&[":p", "^:q", "!:p", "!(:q|^:r)"]),
            2 => format!("^({})", self.path(depth - 1)),
            3 => format!("({}/{})", self.path(depth - 1), self.path(depth - 1)),
            4 => format!("({}|{})", self.path(depth - 1), self.path(depth - 1)),
            _ => format!("({}){}", self.path(depth - 1), self.pick(&["*", "+", "?"])),
        }
    }

    fn exists(&mut self, depth: u8) -> String {
        let more = match self.rng.u8(..5) {
            0 => self.triple(),
            1 => format!("FILTER({})", self.test(depth)),
            2 => format!("{{ {} }} UNION {{ {} }}", self.triple(), self.triple()),
            _ => String::new(),
        };
        format!(
            "{}EXISTS {{ {} {more} }}",
            self.pick(&["", "NOT "]),
            self.triple()
        )
    }

    fn test(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 4 } else { 9 }) {
            0 => format!("{}BOUND({})", self.pick(&["", "!"]), self.variable()),
            1 => format!(
                "{}({})",
                self.pick(&["isIRI", "isLiteral", "!isNumeric", "isTriple"]),
                self.variable()
            ),
            2 => format!(
                "{} {} {}",
                self.variable(),
                self.pick(&["=", "!="]),
                self.term(&NODES)
            ),
            3 => format!("{} + 0 < 2", self.variable()),
            4 | 5 => format!(
                "({} {} {})",
                self.test(depth - 1),
                self.pick(&["&&", "||"]),
                self.test(depth - 1)
            ),
            6 => format!("!({})", self.test(depth - 1)),
            _ => self.exists(depth - 1),
        }
    }

    fn value(&mut self) -> String {
        match self.rng.u8(..6) {
            0 => self.term(&NODES),
            1 => format!("{} + 1", self.variable()),
            2 => format!("COALESCE({}, {})", self.variable(), self.term(&NODES)),
            3 => format!(
                "IF({}, {}, {})",
                self.test(1),
                self.term(&NODES),
                self.term(&NODES)
            ),
            4 => format!("STR({})", self.variable()),
            _ => self.test(1),
        }
    }

    fn select(&mut self, depth: u8) -> String {
        let body = self.group(depth);
        let [a, b] = [self.pick(&VARIABLES[..2]), self.pick(&VARIABLES[2..])];
        match self.rng.u8(..5) {
            0 => format!("SELECT {a} {b} {body}"),
            1 => format!("SELECT DISTINCT {a} {b} {body}"),
            // Oxigraph orders triple terms in another way.
            2 => format!(
                "SELECT {} {a} {b} {{ {body} FILTER(!COALESCE(isTriple({a}), false) && !COALESCE(isTriple({b}), false)) }}
                 ORDER BY isNumeric({a}) {a} isNumeric({b}) DESC({b}) LIMIT {} OFFSET {}",
                self.pick(&["", "DISTINCT"]),
                self.rng.u8(..5),
                self.rng.u8(..2)
            ),
            _ => {
                let aggregate = self.pick(&[
                    "COUNT(*)",
                    "COUNT(?)",
                    "COUNT(DISTINCT ?)",
                    "SUM(?)",
                    "SUM(DISTINCT COALESCE(? + 0, 5))",
                    "MIN(COALESCE(? + 0, 5))",
                    "MAX(COALESCE(STR(?), ''))",
                    "STRLEN(GROUP_CONCAT(COALESCE(STR(?), '')))",
                ]);
let aggregate = aggregate.replace('?', &b);
let result = self.fresh();
                match self.rng.u8(..4) {
                    0 => format!("SELECT ({aggregate} AS {result}) {body}"),
                    1 => format!("SELECT {a} ({aggregate} AS {result}) {body} GROUP BY {a} HAVING(COUNT(*) > 1)"),
                    _ => format!("SELECT {a} ({aggregate} AS {result}) {body} GROUP BY {a}"),
                }
            }
        }
    }

    fn element(&mut self, depth: u8) -> String {
        if self.has_graphs && self.rng.u8(..3) == 0 {
            let inner = match depth {
                0 => format!("{{ {} }}", self.triple()),
                _ => self.group(depth - 1),
            };
            let negation = self.pick(&["", "", "", "FILTER NOT EXISTS"]);
            let name = self.graph_name();
            // With `IN`, a store would put each name in the place of the variable, which hides its faults.
            let filter = match self.is_among_other_graphs && name.starts_with('?') {
                true => format!("FILTER(REGEX(STR({name}), '/[abc]$'))"),
                false => String::new(),
            };
            return format!("{negation} {{ GRAPH {name} {inner} {filter} }}");
        }
        match self.rng.u8(..if depth == 0 { 9 } else { 17 }) {
            0..4 => self.triple(),
            4 => format!("FILTER({})", self.test(2)),
            5 => format!("BIND({} AS {})", self.value(), self.fresh()),
            6 => {
                let mut row = || {
                    format!(
                        "({} {})",
                        self.pick(&[":a", ":b", "UNDEF"]),
                        self.pick(&[":b", "1", "UNDEF"])
                    )
                };
                let rows = [row(), row()].concat();
                format!(
                    "VALUES ({} {}) {{ {rows} }}",
                    self.pick(&VARIABLES[..2]),
                    self.pick(&VARIABLES[2..])
                )
            }
            7 => {
                let from = self.term(&NODES[..4]);
                let path = self.path(2);
                let to = self.term(&NODES);
                let selected = [&from, &to]
                    .into_iter()
                    .filter(|end| end.starts_with('?'))
                    .cloned()
                    .chain(["?none".into()]);
                let selected = Vec::from_iter(selected.collect::<Lines>()).join(" ");
                format!("{{ SELECT DISTINCT {selected} {{ {from} {path} {to} }} }}")
            }
            8 => {
                // A literal cannot be written in place of `$this` there.
                let owner = self.variable();
                let subject = self.term(&NODES[..4]).replace("$this", ":a");
                format!("{owner} :p <<( {subject} :p {} )>> .", self.term(&NODES))
            }
            9..12 => format!("OPTIONAL {}", self.group(depth - 1)),
            12 => format!("MINUS {}", self.group(depth - 1)),
            13 => self.group(depth - 1),
            14 => format!("{{ {} }}", self.select(depth - 1)),
            _ => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
        }
    }

    pub fn group(&mut self, depth: u8) -> String {
        let first = if self.rng.bool() {
            self.triple()
        } else {
            String::new()
        };
        let elements: Vec<_> = (0..self.rng.usize(1..3))
            .map(|_| self.element(depth))
            .collect();
        format!("{{ {first} {} }}", elements.join(" "))
    }
}

/// Each solution as text, sorted, with its duplicates.
pub fn rows(results: QueryResults<'_>) -> Option<Vec<String>> {
    let QueryResults::Solutions(solutions) = results else {
        panic!("no solutions")
    };
    let text = |row: sparule::oxigraph::sparql::QuerySolution| {
        Vec::from_iter(
            row.iter()
                .map(|(variable, term)| format!("{variable}={term}"))
                .collect::<Lines>(),
        )
        .join(" ")
    };
    let mut rows = solutions
        .map(|row| row.ok().map(text))
        .collect::<Option<Vec<_>>>()?;
    rows.sort();
    Some(rows)
}

pub fn in_memory(data: Graph, query: &str) -> QueryResults<'static> {
    let program = program("");
    let question = Question::sparql(&program.vocabulary(&data), "query", query.as_bytes());
    question
        .and_then(|question| Reasoner::new(&program).query(data, &question))
        .unwrap_or_else(|e| panic!("{query}\n{e}"))
}

#[test]
fn memory_gives_the_solutions_that_oxigraph_gives() {
    let seeds = super::seeds(4000);
    let mut productive = 0;
    for seed in 0..seeds {
        let mut generator = Generator::new(seed);
        let data = generator.data();
        let query = if seed % 4 == 0 {
            generator.select(2)
        } else {
            format!("SELECT * {}", generator.group(2))
        };
        let query = format!("{PREFIX}{query}");
        let store = store_of(graph(&data).iter());
        let plain = SparqlEvaluator::new()
            .without_optimizations()
            .parse_query(&query)
            .unwrap_or_else(|e| panic!("{query}\n{e}"));
        let expected = rows(plain.on_store(&store).execute().unwrap()).unwrap();
        assert_eq!(
            rows(in_memory(graph(&data), &query)).unwrap(),
            expected,
            "seed {seed}\n{query}\n{data}"
        );
        productive += u64::from(!expected.is_empty());
    }
    assert!(productive > seeds / 3, "{productive}");
}
