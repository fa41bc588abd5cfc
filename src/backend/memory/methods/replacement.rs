//! Replaces terms by their equivalents, once for each class instead of once for each member.
//!
//! A member that is passed over is equivalent to one that was not. If that one has yet to learn of some
//! equivalents, its triples are looked at again when it does.

use super::output::Output;
use crate::algebra::View;
use crate::diagnostic::Result;
use crate::eval::Window;
use crate::graph::{Dictionary, Id, Kind, Relation, Side, Triples};
use crate::optimize::Replacement;
use hashbrown::{HashMap, HashSet};

/// The runs in which a relation is scanned for the members of changed classes, before it gets an index.
const SCANS: usize = 8;

pub struct Replacer {
    equivalence: Id,
    /// The side of the old term, in the equivalence and in the triple.
    linked: Side,
    replaced: Side,
    predicate: Option<Id>,
    takes_literals: bool,
    skips_equivalence: bool,
    scans: usize,
    /// The rows of the equivalence that it has seen. Its own results may be among the later ones.
    links_seen: usize,
}

impl Replacer {
    pub fn new(form: &Replacement, terms: &mut Dictionary) -> Self {
        Self {
            equivalence: terms.insert(&form.equivalence),
            linked: side(form.is_forward),
            replaced: side(form.is_subject),
            predicate: form.predicate.as_ref().map(|iri| terms.insert(iri)),
            takes_literals: form.takes_literals,
            skips_equivalence: form.skips_equivalence,
            scans: 0,
            links_seen: 0,
        }
    }

    pub(super) fn run(&mut self, window: Window, output: &mut Output<'_, '_, '_>) -> Result<()> {
        let mut triples = Vec::new();
        for source in self.sources(output.machine.triples(), window) {
            let Some(links) = output.machine.triples().relation(self.equivalence) else {
                break;
            };
            let position = 2 * self.replaced as usize;
            let equivalents = links
                .index(self.linked)
                .get(source[position], &links.range(&window.epochs(View::All)));
            triples.extend(
                equivalents
                    .iter()
                    .filter(|id| self.takes_literals || id.kind() != Kind::Literal)
                    .map(|&id| {
                        let mut triple = source;
                        triple[position] = id;
                        triple
                    }),
            );
            if !output.add(triples.drain(..))? {
                break;
            }
        }
        Ok(())
    }

    /// The triples that are new or whose term has new equivalents, but only one of those that differ by an equivalent.
    fn sources(&mut self, triples: &Triples, window: Window) -> Vec<[Id; 3]> {
        let Some(links) = triples.relation(self.equivalence) else {
            return Vec::new();
        };
        let known = links.range(&window.epochs(View::All));
        let mut is_changed = HashSet::new();
        let new = std::mem::replace(&mut self.links_seen, known.len())..known.len();
        let ends = links.rows()[new]
            .iter()
            .map(|pair| pair[self.linked as usize]);
        let changed: Vec<_> = ends.filter(|&term| is_changed.insert(term)).collect();
        self.scans += usize::from(!changed.is_empty());

        let mut leaders = Leaders::default();
        let mut seen = HashSet::new();
        let mut sources = Vec::new();
        let side = self.replaced as usize;
        let index = links.index(self.linked);
        let is_wanted = |relation: &&Relation| {
            self.predicate
                .is_none_or(|wanted| wanted == relation.predicate)
                && !(self.skips_equivalence && relation.predicate == self.equivalence)
        };
        for relation in triples.relations().iter().filter(is_wanted) {
            let mut take = |pair: [Id; 2]| {
                let equivalents = index.get(pair[side], &known);
                if !equivalents.is_empty()
                    && seen.insert([leaders.of(pair[side], equivalents), pair[1 - side]])
                {
                    sources.push([pair[0], relation.predicate, pair[1]]);
                }
            };
            let [old, new] =
                [View::Old, View::Delta].map(|view| relation.range(&window.epochs(view)));
            if changed.len() >= old.len() || !changed.is_empty() && self.scans <= SCANS {
                let rows = relation.rows()[..old.len()].iter();
                for &pair in rows.filter(|pair| is_changed.contains(&pair[side])) {
                    take(pair);
                }
            } else {
                for &term in &changed {
                    for &other in relation.index(self.replaced).get(term, &old) {
                        take(if self.replaced == Side::Subject {
                            [term, other]
                        } else {
                            [other, term]
                        });
                    }
                }
            }
            for &pair in relation.rows()[new.start as usize..new.end as usize].iter() {
                take(pair);
            }
            if !seen.is_empty() {
                seen = HashSet::new();
            }
        }
        sources
    }
}

fn side(is_subject: bool) -> Side {
    if is_subject {
        Side::Subject
    } else {
        Side::Object
    }
}

/// For each node, the member that stands for its class.
#[derive(Default)]
struct Leaders(HashMap<Id, Id>);

impl Leaders {
    /// The leader of a term's class. A node whose class has none yet becomes that.
    fn of(&mut self, term: Id, equivalents: &[Id]) -> Id {
        if let Some(&leader) = self.0.get(&term) {
            return leader;
        }
        // What is the same as one literal need not be the same.
        if is_node(term) {
            for &member in equivalents.iter().chain([&term]) {
                if is_node(member) {
                    self.0.entry(member).or_insert(term);
                }
            }
        }
        term
    }
}

fn is_node(id: Id) -> bool {
    matches!(id.kind(), Kind::Iri | Kind::BlankNode)
}
