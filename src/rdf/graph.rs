use super::dictionary::{Dictionary, Id};
use super::relation::{Epoch, Matches, Relation};
use super::table::LOOKAHEAD;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::text::Names;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Triple, TripleRef};
use std::fmt;
use std::ops::Range;

/// An RDF graph in memory. Unlike an Oxigraph `Store`, it keeps literals as they were written.
///
/// ```
/// use sparule::oxigraph::model::{LiteralRef, NamedNodeRef, TripleRef};
///
/// let iri = NamedNodeRef::new("http://example.org/a")?;
/// let triple = TripleRef::new(iri, iri, LiteralRef::new_simple_literal("text"));
/// let mut graph = sparule::Graph::new();
/// assert!(graph.insert(triple));
/// assert!(graph.contains(triple));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
pub struct Graph {
    pub(crate) terms: Dictionary,
    pub(crate) triples: Triples,
    /// The base and prefixes of the files read; the first to declare a name wins.
    pub(crate) names: Names,
    /// The blank nodes of the first file that could not keep their label, by that label.
    pub(crate) relabelled: HashMap<String, Id>,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a triple, and says whether it was new.
    pub fn insert<'a>(&mut self, triple: impl Into<TripleRef<'a>>) -> bool {
        let triple = triple.into();
        let ids =
            [self.terms.insert(triple.subject), self.terms.insert(triple.predicate), self.terms.insert(triple.object)];
        self.triples.extend(&[ids]) > 0
    }

    /// Whether the graph has this triple, with literals compared as written.
    pub fn contains<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        self.find(triple.into()).is_some_and(|ids| self.triples.epoch_of(ids).is_some())
    }

    /// The number of triples.
    pub fn len(&self) -> usize {
        self.triples.len
    }

    /// Whether there are no triples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The triples, in an order that depends only on how they were added.
    pub fn iter(&self) -> impl Iterator<Item = Triple> {
        self.triples.matching([None; 3]).filter_map(|ids| self.terms.triple(ids))
    }

    /// A term that a user named, by the label that a blank node had in the first file.
    #[cfg(feature = "shex")]
    pub(crate) fn find_named(&self, term: &oxigraph::model::Term) -> Option<Id> {
        let relabelled = if let oxigraph::model::Term::BlankNode(node) = term {
            self.relabelled.get(node.as_str()).copied()
        } else {
            None
        };
        relabelled.or_else(|| self.terms.find(term))
    }

    fn find(&self, triple: TripleRef<'_>) -> Option<[Id; 3]> {
        Some([self.terms.find(triple.subject)?, self.terms.find(triple.predicate)?, self.terms.find(triple.object)?])
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl FromIterator<Triple> for Graph {
    fn from_iter<I: IntoIterator<Item = Triple>>(triples: I) -> Self {
        let mut graph = Self::new();
        triples.into_iter().for_each(|triple| _ = graph.insert(&triple));
        graph
    }
}

/// Triples of ids, by predicate.
#[derive(Default)]
pub struct Triples {
    relations: Vec<Relation>,
    by_predicate: HashMap<Id, usize>,
    len: usize,
    epoch: Epoch,
}

impl Triples {
    /// Fails before ids or row numbers can overflow.
    pub fn check_capacity(&self, terms: &Dictionary) -> Result<()> {
        if terms.is_full() || self.len > 1_000_000_000 {
            let error =
                Diagnostic::new(Code::TooLarge, "the graph has reached the limit of a billion terms or triples");
            return Err(error.advise("keep data of this size in a store, and pass `--endpoint`").into());
        }
        Ok(())
    }

    /// Starts a new epoch, to which the triples added from now on belong.
    pub fn tick(&mut self) -> Epoch {
        self.epoch += 1;
        self.epoch
    }

    pub fn relations(&self) -> &[Relation] {
        &self.relations
    }

    pub fn relation(&self, predicate: Id) -> Option<&Relation> {
        self.by_predicate.get(&predicate).map(|&number| &self.relations[number])
    }

    /// Adds the triples that are new, and says how many those were.
    pub fn extend(&mut self, triples: &[[Id; 3]]) -> usize {
        let before = self.len;
        let (mut predicate, mut number) = (Id::NONE, 0);
        let mut numbers = [0; LOOKAHEAD];
        for chunk in triples.chunks(LOOKAHEAD) {
            for (&[_, p, _], found) in chunk.iter().zip(&mut numbers) {
                if p != predicate {
                    (predicate, number) = (p, *self.by_predicate.entry(p).or_insert(self.relations.len()));
                    self.relations.extend((number == self.relations.len()).then(|| Relation::new(p)));
                }
                *found = number;
            }
            Relation::warm(chunk.iter().zip(&numbers).map(|(&[s, _, o], &number)| (&self.relations[number], [s, o])));
            for (&[s, _, o], &number) in chunk.iter().zip(&numbers) {
                self.len += usize::from(self.relations[number].insert([s, o], self.epoch));
            }
        }
        self.len - before
    }

    /// Takes out the triples with these predicates that were added since an epoch. [`swap`](Self::swap) puts them back.
    pub fn hide(&mut self, predicates: impl Iterator<Item = Id>, since: Epoch) -> Vec<Relation> {
        let kept = |relation: &Relation| {
            let mut kept = Relation::new(relation.predicate);
            relation.rows()[..relation.range(&(0..since)).len()].iter().for_each(|&pair| _ = kept.insert(pair, 0));
            kept
        };
        let predicates: HashSet<_> = predicates.collect();
        let mut relations: Vec<_> =
            self.relations.iter().filter(|relation| predicates.contains(&relation.predicate)).map(kept).collect();
        self.swap(&mut relations);
        relations
    }

    /// Exchanges each of `others` with the relation of its predicate.
    pub fn swap(&mut self, others: &mut [Relation]) {
        for other in others {
            let own = &mut self.relations[self.by_predicate[&other.predicate]];
            self.len = self.len - own.rows().len() + other.rows().len();
            std::mem::swap(own, other);
        }
    }

    /// Removes from `triples[from..]` those that are here already.
    pub fn retain_new(&self, triples: &mut Vec<[Id; 3]>, from: usize) {
        let (mut predicate, mut relation) = (Id::NONE, None);
        let mut relations = [None; LOOKAHEAD];
        let mut kept = from;
        for start in (from..triples.len()).step_by(LOOKAHEAD) {
            let chunk = start..triples.len().min(start + LOOKAHEAD);
            for (&[_, p, _], found) in triples[chunk.clone()].iter().zip(&mut relations) {
                if p != predicate {
                    (predicate, relation) = (p, self.relation(p));
                }
                *found = relation;
            }
            Relation::warm(
                triples[chunk.clone()]
                    .iter()
                    .zip(&relations)
                    .filter_map(|(&[s, _, o], relation)| Some(((*relation)?, [s, o]))),
            );
            for (position, relation) in chunk.zip(relations) {
                let triple @ [s, _, o] = triples[position];
                triples[kept] = triple;
                kept += usize::from(relation.is_none_or(|relation| relation.row_of([s, o]).is_none()));
            }
        }
        triples.truncate(kept);
    }

    /// When a triple was added, if it was.
    pub fn epoch_of(&self, [subject, predicate, object]: [Id; 3]) -> Option<Epoch> {
        let relation = self.relation(predicate)?;
        Some(relation.epoch_of(relation.row_of([subject, object])?))
    }

    pub fn matching(&self, pattern: [Option<Id>; 3]) -> impl Iterator<Item = [Id; 3]> + use<'_> {
        self.matching_in(pattern, 0..Epoch::MAX)
    }

    /// The triples added in these epochs that have the given terms.
    pub fn matching_in(
        &self,
        [s, p, o]: [Option<Id>; 3],
        epochs: Range<Epoch>,
    ) -> impl Iterator<Item = [Id; 3]> + use<'_> {
        let relations = match p {
            Some(predicate) => self.relation(predicate).map_or(&[][..], std::slice::from_ref),
            None => &self.relations,
        };
        relations.iter().flat_map(move |relation| {
            let matches = relation.matches(s, o, &relation.range(&epochs));
            (0..matches.len()).map(move |at| {
                let [subject, object] = match matches {
                    Matches::Present(_) => [Id::NONE; 2],
                    Matches::Values(_, values) => [values[at]; 2],
                    Matches::Rows(rows) => rows[at],
                };
                [s.unwrap_or(subject), relation.predicate, o.unwrap_or(object)]
            })
        })
    }
}
