//! Random well-formed rule sets and graphs, over few terms so that patterns match.

use fastrand::Rng;
use std::fmt;

const NODES: [&str; 8] = [":a", ":b", ":c", ":d", ":p", "1", "2", "3"];
const PREDICATES: [&str; 5] = [":p", ":q", ":r", ":s", ":t"];

pub type Pattern = [String; 3];
/// An operand, an operator and an operand.
pub type Operation = [String; 3];

pub enum Element {
    Pattern(Pattern),
    Filter(Operation),
    Set(String, Operation),
    Not {
        ground: bool,
        body: Vec<Element>,
    },
    /// Each aggregate is its variable, its function and its argument.
    Group {
        keys: Vec<String>,
        body: Vec<Element>,
        aggregates: Vec<[String; 3]>,
    },
}

pub struct Rule {
    pub head: Vec<Pattern>,
    pub ground: bool,
    pub body: Vec<Element>,
}

pub struct Sample {
    pub rules: Vec<Rule>,
    pub data: Vec<Pattern>,
}

impl Sample {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        // Minimum and maximum are not defined among blank nodes, so a sample has one or the other.
        let blank_nodes = rng.u8(..5) == 0;
        let mut generator = Generator {
            rng,
            variables: 0,
            blank_nodes,
        };
        let rules = (0..generator.rng.usize(1..5))
            .map(|_| generator.rule())
            .collect();
        let triple = |g: &mut Generator| {
            [
                g.pick(&NODES[..5]),
                g.pick(&PREDICATES[..4]),
                g.pick(&NODES),
            ]
        };
        Self {
            rules,
            data: (0..generator.rng.usize(8..36))
                .map(|_| triple(&mut generator))
                .collect(),
        }
    }

    pub fn rule_text(&self) -> String {
        self.rules.iter().map(|rule| format!("{rule}\n")).collect()
    }

    pub fn data_text(&self) -> String {
        self.data
            .iter()
            .map(|triple| triple.join(" ") + " . ")
            .collect()
    }

    pub fn has_blank_nodes(&self) -> bool {
        self.rule_text().contains("_:")
    }
}

struct Generator {
    rng: Rng,
    variables: usize,
    blank_nodes: bool,
}

impl Generator {
    fn pick(&mut self, choices: &[impl AsRef<str>]) -> String {
        choices[self.rng.usize(..choices.len())].as_ref().to_owned()
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn fresh(&mut self, bound: &mut Vec<String>) -> String {
        self.variables += 1;
        bound.push(format!("?v{}", self.variables));
        format!("?v{}", self.variables)
    }

    fn known(&mut self, bound: &[String], constants: &[&str]) -> String {
        if bound.is_empty() || self.chance(15) {
            self.pick(constants)
        } else {
            self.pick(bound)
        }
    }

    fn term(&mut self, bound: &mut Vec<String>, constants: &[&str]) -> String {
        if self.chance(if bound.len() < 2 { 75 } else { 40 }) {
            self.fresh(bound)
        } else {
            self.known(bound, constants)
        }
    }

    fn operation(&mut self, bound: &[String], operators: &[&str]) -> Operation {
        [
            self.known(bound, &NODES),
            self.pick(operators),
            if self.chance(50) {
                self.pick(&NODES[5..])
            } else {
                self.known(bound, &NODES)
            },
        ]
    }

    /// `kinds` is how many of the kinds of element may occur: 2 in a negation, 3 in a group, else 5.
    fn body(&mut self, bound: &mut Vec<String>, kinds: usize, length: usize) -> Vec<Element> {
        let element = |_| match if self.chance(if bound.is_empty() { 85 } else { 55 }) {
            0
        } else {
            self.rng.usize(1..kinds)
        } {
            0 => {
                let subject = self.term(bound, &NODES[..6]);
                let predicate = if self.chance(12) {
                    self.term(bound, &PREDICATES)
                } else {
                    self.pick(&PREDICATES)
                };
                Element::Pattern([subject, predicate, self.term(bound, &NODES)])
            }
            1 => Element::Filter(self.operation(bound, &["=", "!=", "!=", "<"])),
            2 => {
                let operation = self.operation(bound, &["+", "-"]);
                Element::Set(self.fresh(bound), operation)
            }
            3 => {
                let length = self.rng.usize(1..3);
                Element::Not {
                    ground: self.chance(30),
                    body: self.body(&mut bound.clone(), 2, length),
                }
            }
            _ => self.group(bound),
        };
        (0..length).map(element).collect()
    }

    fn group(&mut self, bound: &mut Vec<String>) -> Element {
        let mut keys: Vec<_> = bound.iter().filter(|_| self.chance(40)).cloned().collect();
        let mut inner = keys.clone();
        let length = self.rng.usize(1..4);
        let body = self.body(&mut inner, 3, length);
        let new_keys: Vec<_> = inner[keys.len()..]
            .iter()
            .filter(|_| self.chance(30))
            .cloned()
            .collect();
        keys.extend(new_keys.clone());
        bound.extend(new_keys);
        let functions = &["COUNT(", "COUNT(DISTINCT ", "SUM(", "MIN(", "MAX("]
            [..if self.blank_nodes { 3 } else { 5 }];
        let aggregates =
            (0..self.rng.usize(..3)).map(|_| match inner.is_empty() || self.chance(25) {
                true => [self.fresh(bound), "COUNT(".into(), "*".into()],
                false => [self.fresh(bound), self.pick(functions), self.pick(&inner)],
            });
        Element::Group {
            keys,
            body,
            aggregates: aggregates.collect(),
        }
    }

    fn rule(&mut self) -> Rule {
        let mut bound = Vec::new();
        let length = self.rng.usize(1..5);
        let kinds = if self.chance(45) { 2 } else { 5 };
        let body = self.body(&mut bound, kinds, length);
        let head = (0..1 + usize::from(self.chance(25))).map(|_| {
            let subject = if self.blank_nodes && self.chance(40) {
                "_:new".into()
            } else {
                self.known(&bound, &NODES[..5])
            };
            let predicate = if self.chance(8) {
                self.known(&bound, &PREDICATES)
            } else {
                self.pick(&PREDICATES)
            };
            [subject, predicate, self.known(&bound, &NODES)]
        });
        Rule {
            head: head.collect(),
            ground: self.chance(8),
            body,
        }
    }
}

fn block(elements: impl IntoIterator<Item = impl ToString>) -> String {
    format!(
        "{{ {} }}",
        elements
            .into_iter()
            .map(|element| element.to_string())
            .collect::<Vec<_>>()
            .join(" . ")
    )
}

fn ground(is_ground: bool) -> &'static str {
    if is_ground { "GROUND " } else { "" }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "RULE {} WHERE {}{}",
            block(self.head.iter().map(|t| t.join(" "))),
            ground(self.ground),
            block(&self.body)
        )
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pattern(pattern) => f.write_str(&pattern.join(" ")),
            Self::Filter(operation) => write!(f, "FILTER({})", operation.join(" ")),
            Self::Set(variable, operation) => {
                write!(f, "SET({variable} := {})", operation.join(" "))
            }
            Self::Not {
                ground: is_ground,
                body,
            } => write!(f, "NOT {}{}", ground(*is_ground), block(body)),
            Self::Group {
                keys,
                body,
                aggregates,
            } => {
                let aggregates: Vec<_> = aggregates
                    .iter()
                    .map(|[v, function, of]| format!("{v} := {function}{of})"))
                    .collect();
                let by = if keys.is_empty() { "" } else { "BY" };
                write!(
                    f,
                    "GROUP {by} {} {} [ {} ]",
                    keys.join(" "),
                    block(body),
                    aggregates.join(", ")
                )
            }
        }
    }
}
