//! Random updates on random datasets, on which we are held to Oxigraph.

use crate::support::*;
use fastrand::Rng;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::Quad;
use sparule::oxigraph::sparql::SparqlEvaluator;
use sparule::oxigraph::store::Store;
use sparule::{UpdateParser, Updater};
use std::collections::HashSet;

const GRAPHS: [&str; 3] = [":a", ":b", ":c"];
const NODES: [&str; 6] = [":a", ":b", ":c", "1", "2", "'x'"];
const VARIABLES: [&str; 4] = ["?x", "?y", "?z", "?g"];

struct Generator(Rng);

/// What the terms of some triples may be, besides constants.
#[derive(Clone, Copy, PartialEq)]
enum Terms {
    Ground,
    Variables,
    BlankNodesToo,
}

impl Generator {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.0.usize(..choices.len())].to_owned()
    }

    fn term(&mut self, constants: &[&str], terms: Terms) -> String {
        match terms {
            Terms::BlankNodesToo if self.0.u8(..8) == 0 => self.pick(&["_:new", "[]"]),
            Terms::Variables | Terms::BlankNodesToo if self.0.u8(..4) > 0 => self.pick(&VARIABLES),
            _ => self.pick(constants),
        }
    }

    fn triple(&mut self, terms: Terms) -> String {
        let predicate = match terms != Terms::Ground && self.0.u8(..6) == 0 {
            true => "?p".into(),
            false => self.pick(&[":p", ":q"]),
        };
        format!(
            "{} {predicate} {} .",
            self.term(&NODES[..3], terms),
            self.term(&NODES, terms)
        )
    }

    fn quads(&mut self, most: usize, terms: Terms) -> String {
        let mut text = String::new();
        for _ in 0..self.0.usize(1..=most) {
            let triple = self.triple(terms);
            text += &match self.0.u8(..4) {
                0 | 1 => format!(" {triple}"),
                2 if terms != Terms::Ground => format!(" GRAPH ?g {{ {triple} }}"),
                _ => format!(" GRAPH {} {{ {triple} }}", self.pick(&GRAPHS)),
            };
        }
        text
    }

    fn pattern(&mut self) -> String {
        let first = self.quads(2, Terms::Variables);
        let second = self.quads(1, Terms::Variables);
        match self.0.u8(..9) {
            0 => format!("{first} OPTIONAL {{ {second} }}"),
            1 => format!("{first} FILTER NOT EXISTS {{ {second} }}"),
            2 => format!("{{ {first} }} UNION {{ {second} }}"),
            3 => format!("{{ SELECT ?x ?g (COUNT(*) AS ?y) {{ {first} }} GROUP BY ?x ?g }}"),
            4 => format!("{first} ?x :p+ ?z"),
            _ => first,
        }
    }

    fn modify(&mut self) -> String {
        let delete = format!("DELETE {{ {} }}", self.quads(2, Terms::Variables));
        let insert = format!("INSERT {{ {} }}", self.quads(3, Terms::BlankNodesToo));
        let templates = self.pick(&[&delete, &insert, &format!("{delete} {insert}")]);
        let with = self.pick(&["", "", "", "WITH :a", "WITH :b"]);
        // Oxigraph matches a triple of two merged graphs twice, which shows in counts and blank nodes.
        let using = self.pick(&[
            "",
            "",
            "",
            "",
            "USING :b",
            "USING :c USING NAMED :a USING NAMED :b",
            "USING NAMED :a",
        ]);
        format!("{with} {templates} {using} WHERE {{ {} }}", self.pattern())
    }

    fn operation(&mut self) -> String {
        let graph = self.pick(&GRAPHS);
        match self.0.u8(..14) {
            0 => format!("INSERT DATA {{ {} }}", self.quads(4, Terms::Ground)),
            1 => format!("DELETE DATA {{ {} }}", self.quads(6, Terms::Ground)),
            2 => format!("DELETE WHERE {{ {} }}", self.quads(2, Terms::Variables)),
            3 => {
                let scope = self.pick(&[
                    "DEFAULT", "NAMED", "ALL", "GRAPH :a", "GRAPH :b", "GRAPH :c",
                ]);
                format!(
                    "{} {} {scope}",
                    self.pick(&["CLEAR", "DROP"]),
                    self.pick(&["", "SILENT"])
                )
            }
            // Oxigraph does not notice a missing source, and does not make an empty target.
            4 => {
                let [from, to] = [(); 2].map(|()| self.pick(&["DEFAULT", ":a", ":b", ":c"]));
                let filling = if from == "DEFAULT" {
                    ":a :q 1".into()
                } else {
                    format!("GRAPH {from} {{ :a :q 1 }}")
                };
                format!(
                    "INSERT DATA {{ {filling} }} ; {} {from} TO {to}",
                    self.pick(&["ADD", "COPY", "MOVE"])
                )
            }
            5 => format!(
                "CREATE {} GRAPH {graph}",
                self.pick(&["", "SILENT", "SILENT"])
            ),
            _ => self.modify(),
        }
    }
}

#[test]
fn an_update_gives_the_dataset_that_oxigraph_gives() {
    let seeds = super::seeds(4000);
    let mut changed = 0;
    let mut failed = 0;
    for seed in 0..seeds {
        let mut generator = Generator(Rng::with_seed(seed));
        let data = generator.quads(40, Terms::Ground);
        let operations =
            Vec::from_iter((0..generator.0.usize(1..5)).map(|_| generator.operation()));
        let text = format!("{PREFIX}{}", operations.join(" ;\n"));
        let context = format!("seed {seed}\n{text}\n{data}");

        let store = Store::new().unwrap();
        store
            .load_from_slice(RdfFormat::TriG, &format!("{PREFIX}{data}"))
            .unwrap();
        let theirs = SparqlEvaluator::new()
            .without_optimizations()
            .parse_update(&text)
            .unwrap();
        let their_outcome = theirs.on_store(&store).execute();

        let mut ours = dataset(&data);
        let before: HashSet<Quad> = ours.iter().collect();
        let update = UpdateParser::new()
            .parse_str(&text)
            .unwrap_or_else(|e| panic!("{context}\n{e}"));
        match Updater::new().apply(&update, &mut ours) {
            Ok(changes) => {
                assert!(their_outcome.is_ok(), "{context}");
                let after: HashSet<Quad> = changes.dataset().iter().collect();
                assert_eq!(
                    HashSet::from_iter(changes.added()),
                    &after - &before,
                    "{context}"
                );
                assert_eq!(
                    HashSet::from_iter(changes.removed()),
                    &before - &after,
                    "{context}"
                );
                assert_eq!(after.len(), changes.dataset().len(), "{context}");
                assert_eq!(
                    canonical(&after),
                    canonical(store.iter().map(Result::unwrap)),
                    "{context}"
                );
                changed += u64::from(after != before);
            }
            Err(error) => {
                assert!(their_outcome.is_err(), "{context}\n{error}");
                assert_eq!(HashSet::from_iter(ours.iter()), before, "{context}");
                failed += 1;
            }
        }
    }
    assert!(
        changed > seeds / 2 && failed > seeds / 100,
        "{changed} changed, {failed} failed"
    );
}
