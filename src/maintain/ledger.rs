//! The solutions of the rules that are remembered, and the triples that those support.
//!
//! Deleting and rederiving asks two things of a rule: that it give the same triples when it is solved again on the old
//! data, and that a triple lead back to its solutions. A sum of doubles fails the first, and a computed subject the second.
//! Outside a recursion, such a rule keeps a ledger of its solutions instead.

use super::tracked::Triple;
use crate::eval::Keys;
use crate::graph::{Change, Counts, Id, Renumbering, trim};
use foldhash::fast::FixedState;
use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash, Hasher};

/// The shape of the rows of one ledger. A row has the values of a solution, and then its triples.
#[derive(Clone)]
pub struct Layout {
    pub values: usize,
    pub triples: usize,
    /// For each key by which rows are found, the positions of its values.
    pub keys: Vec<Vec<usize>>,
}

/// The ledgers of one layer.
#[derive(Default)]
pub struct Ledgers {
    ledgers: Vec<Ledger>,
    /// For each triple, how often the rows have it.
    support: Counts,
    /// What has happened to which row of which ledger, since the last commit.
    journal: Vec<(Change, usize, usize)>,
}

struct Ledger {
    layout: Layout,
    rows: Vec<Id>,
    places: usize,
    /// The places whose row was removed before the last commit.
    vacant: Vec<usize>,
    /// The hash of each key of each row, with the place of the row.
    index: BTreeSet<(u32, u32)>,
}

impl Ledgers {
    pub fn new(layouts: &[Layout]) -> Self {
        let ledger = |layout: &Layout| Ledger {
            layout: layout.clone(),
            rows: Vec::new(),
            places: 0,
            vacant: Vec::new(),
            index: BTreeSet::new(),
        };
        Self {
            ledgers: layouts.iter().map(ledger).collect(),
            ..Self::default()
        }
    }

    /// The number of rows, just after a commit.
    pub fn len(&self) -> usize {
        self.ledgers
            .iter()
            .map(|ledger| ledger.places - ledger.vacant.len())
            .sum()
    }

    pub fn supports(&self, triple: Triple) -> bool {
        self.support.contains(triple)
    }

    /// Enters a row, which the ledger must not have.
    pub fn insert(&mut self, number: usize, row: &[Id]) {
        let place = self.ledgers[number].store(row);
        self.record(Change::Addition, number, place);
    }

    /// Removes the rows in which one of the ledger's keys has one of some values, and adds their triples to a list.
    pub fn remove(&mut self, number: usize, key: usize, values: &Keys, triples: &mut Vec<Triple>) {
        for values in values.iter() {
            for place in self.ledgers[number].places_with(key, values) {
                self.record(Change::Removal, number, place);
                triples.extend(self.ledgers[number].triples(place));
            }
        }
    }

    fn record(&mut self, change: Change, number: usize, place: usize) {
        self.enact(change, number, place);
        self.journal.push((change, number, place));
    }

    /// Lets a stored row count, or cease to.
    fn enact(&mut self, change: Change, number: usize, place: usize) {
        let ledger = &mut self.ledgers[number];
        for key in 0..ledger.layout.keys.len() {
            let entry = (hash(key, ledger.key(key, place)), place as u32);
            match change {
                Change::Addition => ledger.index.insert(entry),
                Change::Removal => ledger.index.remove(&entry),
            };
        }
        for triple in ledger.triples(place) {
            match change {
                Change::Addition => self.support.add(triple),
                Change::Removal => self.support.remove(triple),
            }
        }
    }

    pub fn commit(&mut self) {
        self.vacate(Change::Removal);
    }

    pub fn roll_back(&mut self) {
        for position in (0..self.journal.len()).rev() {
            let (change, number, place) = self.journal[position];
            self.enact(change.opposite(), number, place);
        }
        self.vacate(Change::Addition);
    }

    /// Ends the journal, and frees the places of its rows that had this change.
    fn vacate(&mut self, wanted: Change) {
        for (change, number, place) in std::mem::take(&mut self.journal) {
            if change == wanted {
                self.ledgers[number].vacant.push(place);
            }
        }
    }

    /// The ids of all rows, just after a commit.
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        let rows = self
            .ledgers
            .iter()
            .flat_map(|ledger| ledger.taken().map(|place| ledger.row(place)));
        rows.flatten().copied()
    }

    /// Takes new ids, just after a commit, and closes the gaps between the rows.
    pub fn renumber(&mut self, ids: &Renumbering) {
        self.support.clear();
        for number in 0..self.ledgers.len() {
            self.ledgers[number].renumber(ids);
            for place in 0..self.ledgers[number].places {
                self.enact(Change::Addition, number, place);
            }
        }
    }
}

impl Layout {
    fn width(&self) -> usize {
        self.values + self.triples * 3
    }

    /// The triples of a row that are RDF.
    pub fn triples_of<'a>(&self, row: &'a [Id]) -> impl Iterator<Item = Triple> + use<'a> {
        let (triples, _) = row[self.values..].as_chunks();
        triples.iter().copied().filter(|&triple| Id::is_rdf(triple))
    }
}

impl Ledger {
    fn store(&mut self, row: &[Id]) -> usize {
        debug_assert_eq!(row.len(), self.layout.width());
        if let Some(place) = self.vacant.pop() {
            self.rows[place * row.len()..][..row.len()].copy_from_slice(row);
            return place;
        }
        self.rows.extend_from_slice(row);
        self.places += 1;
        self.places - 1
    }

    /// The places that have a row, in ascending order.
    fn taken(&self) -> impl Iterator<Item = usize> + use<> {
        let vacant = BTreeSet::from_iter(self.vacant.iter().copied());
        (0..self.places).filter(move |place| !vacant.contains(place))
    }

    /// Leaves its index empty, since the hashes change.
    fn renumber(&mut self, ids: &Renumbering) {
        let width = self.layout.width();
        let taken = self.taken();
        self.places = 0;
        for place in taken {
            self.rows
                .copy_within(place * width..(place + 1) * width, self.places * width);
            self.places += 1;
        }
        self.rows.truncate(self.places * width);
        ids.apply(&mut self.rows);
        trim(&mut self.rows);
        self.vacant = Vec::new();
        self.index.clear();
    }

    fn row(&self, place: usize) -> &[Id] {
        let width = self.layout.width();
        &self.rows[place * width..][..width]
    }

    fn triples(&self, place: usize) -> impl Iterator<Item = Triple> {
        self.layout.triples_of(self.row(place))
    }

    fn key(&self, key: usize, place: usize) -> impl Iterator<Item = &Id> {
        let row = self.row(place);
        self.layout.keys[key].iter().map(|&position| &row[position])
    }

    fn places_with(&self, key: usize, values: &[Id]) -> Vec<usize> {
        let hash = hash(key, values.iter());
        let entries = self.index.range((hash, 0)..=(hash, u32::MAX));
        let places = entries.map(|&(_, place)| place as usize);
        places
            .filter(|&place| self.key(key, place).eq(values))
            .collect()
    }
}

fn hash<'a>(key: usize, values: impl Iterator<Item = &'a Id>) -> u32 {
    let mut hasher = FixedState::default().build_hasher();
    key.hash(&mut hasher);
    values.for_each(|value| value.hash(&mut hasher));
    hasher.finish() as u32
}
