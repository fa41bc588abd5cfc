//! How many triples a pattern will match, from samples of the relations.

use super::cost;
use super::feedback::Feedback;
use super::quad_estimate::QuadSamples;
use super::reach::{Reach, Routes};
use super::savings::{IndexName, Savings};
use crate::algebra::View;
use crate::eval::lower::{Operand, Path};
use crate::graph::{Epoch, Id, NamedGraphs, Relation, Side, Triples};
use crate::switches::Optimizations;
use hashbrown::HashMap;
use oxigraph::sparql::CancellationToken;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The epochs that bound each [`View`] during one run of a query.
#[derive(Clone, Copy)]
pub struct Window {
    /// The input is what was added before this epoch.
    pub input_end: Epoch,
    pub edges_end: Epoch,
    /// The delta starts here, and the old triples end.
    pub delta_start: Epoch,
    /// The query sees nothing from this epoch on: neither its own results, nor any since a snapshot.
    pub end: Epoch,
}

impl Window {
    pub fn epochs(self, view: View) -> Range<Epoch> {
        match view {
            View::All => 0..self.end,
            View::Input => 0..self.input_end,
            View::Delta => self.delta_start..self.end,
            View::Old => 0..self.delta_start,
            View::Edges => 0..self.edges_end,
        }
    }
}

/// What the planner may look at.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub triples: &'a Triples,
    pub named: &'a NamedGraphs,
    pub window: Window,
    pub experience: &'a Experience,
    /// Only a body that runs again and again has any.
    pub feedback: Option<&'a Feedback>,
    pub optimizations: Optimizations,
    pub stop: &'a CancellationToken,
}

impl<'a> Facts<'a> {
    pub fn with_feedback(self, feedback: &'a Feedback) -> Self {
        Self {
            feedback: Some(feedback),
            ..self
        }
    }

    /// Whether so many lookups of a term in each relation cost more than an index on all of them.
    pub fn is_worth_indexing(self, side: Side, view: View, lookups: f64) -> bool {
        let epochs = self.window.epochs(view);
        let relations = self
            .triples
            .relations()
            .iter()
            .filter(|relation| !relation.range(&epochs).is_empty())
            .count() as f64;
        relations > cost::FEW_RELATIONS
            && lookups * relations > self.triples.unindexed(side) as f64 * cost::INDEXING_A_ROW
    }

    /// Whether looking up so many terms on both sides of each relation costs less than going through all triples.
    pub fn is_worth_looking_up_nodes(self, terms: f64) -> bool {
        let relations = self.triples.relations();
        let cost_in = |relation: &Relation| {
            let unindexed = relation.unindexed(Side::Subject) + relation.unindexed(Side::Object);
            2.0 * terms + unindexed as f64 * cost::INDEXING_A_ROW
        };
        relations.iter().map(cost_in).sum::<f64>() < self.triples.len() as f64
    }

    /// The relations that a variable predicate may stand for, as far as small relations of a schema tell.
    fn possible_relations(self, variable: Operand, siblings: &[[Operand; 3]]) -> Vec<&'a Relation> {
        let mut possible = Vec::from_iter(self.triples.relations());
        for &[subject, predicate, object] in siblings {
            let Operand::Constant(predicate) = predicate else {
                continue;
            };
            let schema = self.triples.relation(predicate);
            let Some(schema) = schema.filter(|schema| schema.rows().len() <= cost::SCHEMA_ROWS)
            else {
                continue;
            };
            let rows = schema.range(&self.window.epochs(View::All));
            for (end, side) in [(subject, Side::Subject), (object, Side::Object)] {
                if end == variable {
                    let index = schema.index(side);
                    possible.retain(|relation| !index.get(relation.predicate, &rows).is_empty());
                }
            }
        }
        possible
    }

    pub fn reach(self, ends: [Operand; 2], path: &Path, view: View) -> Reach {
        let routes = Routes::new(path, self.triples, &self.window.epochs(view), self.stop);
        let edges = routes.edges();
        let mut known = self
            .experience
            .paths
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let from_any = match known.get(path) {
            Some(&(sampled_edges, reach)) if edges <= 2 * sampled_edges => reach,
            _ => {
                let reach = routes.mean_reach();
                known.insert(path.clone(), (edges, reach));
                reach
            }
        };
        Reach {
            nodes: 1.0 + edges as f64,
            from_any,
            from_constant: routes.reach_of_constant(ends),
        }
    }

    /// The rows of a relation that an index has neither taken in, nor been paid for.
    pub fn unpaid_rows(self, index: &IndexName) -> f64 {
        let Some(relation) = self.triples.relation(index.predicate) else {
            return 0.0;
        };
        let rows = relation.rows().len() as f64;
        let lacking = match index.value {
            Some(_) => rows,
            None => relation.unindexed(index.side) as f64,
        };
        if lacking == 0.0 {
            return 0.0;
        }
        lacking.min(rows - self.experience.savings.paid_rows(index))
    }
}

/// What earlier plans on one graph have found out. A sample is taken again whenever its population has doubled.
#[derive(Default)]
pub struct Experience {
    relations: Mutex<HashMap<Id, Sample>>,
    /// The edges that each path had, and the nodes that it then reached from one.
    paths: Mutex<HashMap<Path, (usize, f64)>>,
    pub savings: Savings,
    pub quads: QuadSamples,
}

struct Sample {
    population: usize,
    /// The sorted terms of each side.
    terms: [Vec<Id>; 2],
    spread: [Spread; 2],
}

/// How the rows of a relation are spread over the terms on one side.
#[derive(Clone, Copy)]
pub struct Spread {
    pub distinct: f64,
    /// The rows that share a term with a random row. Unlike the mean, this shows hubs.
    pub rows_per_term: f64,
}

impl Sample {
    fn new(rows: &[[Id; 2]]) -> Self {
        let population = rows.len();
        let picks = cost::sampled_rows(population);
        let terms = [0, 1].map(|side| {
            let mut terms: Vec<_> = picks.iter().map(|&row| rows[row][side]).collect();
            terms.sort_unstable();
            terms
        });
        let n = population as f64;
        let m = picks.len() as f64;
        let spread = terms.each_ref().map(|terms| {
            // Two rows of the sample share a term as often as two of the relation do.
            let runs = || terms.chunk_by(PartialEq::eq).map(<[Id]>::len);
            let pairs = runs().map(|run| run * (run - 1)).sum::<usize>() as f64;
            let rows_per_term = 1.0 + (n - 1.0) * pairs / (m * (m - 1.0)).max(1.0);
            // Each term that was seen once stands for others that were not seen at all.
            let singles = runs().filter(|&run| run == 1).count() as f64;
            let distinct = runs().count() as f64 + singles * ((n / m).sqrt() - 1.0);
            Spread {
                distinct: distinct.max(n / rows_per_term),
                rows_per_term,
            }
        });
        Self {
            population,
            terms,
            spread,
        }
    }

    /// The share of the rows that have this term.
    fn share(&self, side: Side, term: Id) -> f64 {
        let terms = &self.terms[side as usize];
        let found = terms.partition_point(|&other| other <= term)
            - terms.partition_point(|&other| other < term);
        let unseen = (cost::UNSEEN_OCCURRENCES / terms.len() as f64)
            .min(1.0 / self.spread[side as usize].distinct);
        (found as f64 / terms.len() as f64).max(unseen)
    }
}

/// What is known of the triples that a pattern reads.
#[derive(Clone, Copy)]
pub struct Size {
    /// The rows in its view that have its constants.
    pub matches: f64,
    pub spread: [Spread; 2],
    /// The rows that each index must take in before its next use, and that are not paid for.
    pub unindexed: [f64; 2],
    /// More than one only if the predicate is a variable.
    pub relations: f64,
}

impl Size {
    /// `None` if the pattern has no match. Without `sampled`, the figures are guesses.
    /// `siblings` are the patterns that it is joined with.
    pub fn of(
        [subject, predicate, object]: [Operand; 3],
        view: View,
        sampled: bool,
        siblings: &[[Operand; 3]],
        facts: Facts<'_>,
    ) -> Option<Self> {
        let epochs = facts.window.epochs(view);
        let Operand::Constant(predicate) = predicate else {
            let lengths = facts
                .possible_relations(predicate, siblings)
                .into_iter()
                .map(|relation| relation.range(&epochs).len());
            let (relations, rows) = lengths
                .filter(|&rows| rows > 0)
                .fold((0.0, 0.0), |(n, sum), rows| (n + 1.0, sum + rows as f64));
            let mut size = Self::guess(rows);
            size.relations = relations;
            size.matches = [subject, object].iter().zip(size.spread).fold(
                rows,
                |matches, (operand, spread)| {
                    if operand.slot().is_some() {
                        matches
                    } else {
                        matches / spread.distinct.sqrt()
                    }
                },
            );
            return (rows > 0.0).then_some(size);
        };
        let relation = facts.triples.relation(predicate)?;
        let rows = relation.range(&epochs).len() as f64;
        (rows > 0.0).then(|| {
            if sampled {
                Self::sampled(relation, rows, [subject, object], facts)
            } else {
                Self::guess(rows)
            }
        })
    }

    pub fn guess(rows: f64) -> Self {
        let spread = cost::UNSAMPLED_ROWS_PER_TERM.map(|each: f64| Spread {
            distinct: (rows / each).max(1.0),
            rows_per_term: each.min(rows),
        });
        Self {
            matches: rows,
            spread,
            unindexed: [0.0; 2],
            relations: 1.0,
        }
    }

    fn sampled(relation: &Relation, rows: f64, operands: [Operand; 2], facts: Facts<'_>) -> Self {
        let all = relation.rows();
        let mut samples = facts
            .experience
            .relations
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let sample = samples
            .entry(relation.predicate)
            .or_insert_with(|| Sample::new(all));
        if all.len() > 2 * sample.population {
            *sample = Sample::new(all);
        }
        let sides = [Side::Subject, Side::Object];
        let matches = sides
            .into_iter()
            .zip(operands)
            .fold(rows, |matches, (side, operand)| match operand {
                Operand::Constant(term) => matches * sample.share(side, term),
                Operand::Slot(_) => matches,
            });
        let part = matches / sample.population as f64;
        let spread = sample.spread.map(|spread| Spread {
            distinct: spread.distinct.min(matches).max(1.0),
            rows_per_term: 1.0 + (spread.rows_per_term - 1.0) * part,
        });
        Self {
            matches,
            spread,
            unindexed: sides.map(|side| {
                facts.unpaid_rows(&IndexName {
                    predicate: relation.predicate,
                    side,
                    value: None,
                })
            }),
            relations: 1.0,
        }
    }
}
