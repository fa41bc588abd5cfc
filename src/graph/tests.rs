//! The table and the indexes, held to the collections of the standard library.

use super::id::{Id, Kind};
use super::index::Side;
use super::named::NamedGraphs;
use super::relation::{Epoch, Matches};
use super::table::{Entry, Table};
use super::triples::Triples;
use std::collections::BTreeSet;

/// Its hash has few values, and crowds the end of the table, from where a search must wrap around.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Crowded(u64);

impl Entry for Crowded {
    const VACANT: Self = Self(u64::MAX);

    fn is_vacant(&self) -> bool {
        *self == Self::VACANT
    }

    fn hash(&self) -> u64 {
        u64::MAX - ((self.0 % 3) << 58)
    }
}

#[test]
fn a_table_finds_just_what_was_inserted_whatever_the_hashes() {
    let mut table = Table::default();
    let mut expected = BTreeSet::new();
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let new = Crowded(rng.u64(..900));
        let sought = Crowded(rng.u64(..900));
        assert_eq!(
            table.find_or_insert(new, |entry| *entry == new).1,
            expected.insert(new.0)
        );
        assert_eq!(
            table
                .find(sought.hash(), |entry| *entry == sought)
                .is_some(),
            expected.contains(&sought.0)
        );
    }
    assert_eq!(
        table
            .entries()
            .map(|entry| entry.0)
            .collect::<BTreeSet<_>>(),
        expected
    );
}

fn iri(number: usize) -> Id {
    Id::new(number, Kind::Iri)
}

#[test]
fn a_relation_gives_the_rows_of_any_epochs_by_any_sides() {
    let mut triples = Triples::default();
    let mut rng = fastrand::Rng::with_seed(2);
    let mut expected: Vec<(Epoch, [Id; 2])> = Vec::new();
    // Low numbers are hubs, whose lists outgrow their room again and again.
    let mut node = || iri(rng.usize(..3000).min(rng.usize(..300)));
    for round in 0..40 {
        let epoch = triples.tick();
        let new: Vec<_> = (0..round % 4 * 200)
            .map(|_| [node(), iri(0), node()])
            .collect();
        let before = expected.len();
        for &[subject, _, object] in &new {
            if expected.iter().all(|(_, pair)| *pair != [subject, object]) {
                expected.push((epoch, [subject, object]));
            }
        }
        assert_eq!(triples.extend(&new), expected.len() - before);

        let Some(relation) = triples.relation(iri(0)) else {
            continue;
        };
        for (epochs, known) in [0..epoch + 1, 0..epoch, epoch / 2..epoch, epoch..epoch + 1]
            .into_iter()
            .zip([node(), node(), iri(0), iri(1)])
        {
            let rows: Vec<_> = expected
                .iter()
                .filter(|(added, _)| epochs.contains(added))
                .map(|&(_, pair)| pair)
                .collect();
            let range = relation.range(&epochs);
            for side in 0..2 {
                let values: Vec<_> = rows
                    .iter()
                    .filter(|pair| pair[side] == known)
                    .map(|pair| pair[1 - side])
                    .collect();
                match relation.matches(
                    (side == 0).then_some(known),
                    (side == 1).then_some(known),
                    &range,
                ) {
                    Matches::Values(found) => assert_eq!(found, values),
                    other => assert_eq!((other.len(), values.len()), (0, 0)),
                }
            }
            assert_eq!(relation.matches(None, None, &range).len(), rows.len());
            assert_eq!(
                relation.matches(Some(known), Some(iri(2)), &range).len(),
                usize::from(rows.contains(&[known, iri(2)]))
            );
        }
    }
}

#[test]
fn rows_added_during_a_query_reach_the_indexes_in_the_next_epoch() {
    let mut triples = Triples::default();
    let objects = |triples: &Triples| triples.matching([Some(iri(1)), Some(iri(0)), None]).count();
    triples.extend(&[[iri(1), iri(0), iri(2)]]);
    assert_eq!(objects(&triples), 1);
    triples.tick();
    assert_eq!(
        triples.extend_unseen(&[[iri(1), iri(0), iri(3)], [iri(1), iri(0), iri(2)]]),
        1
    );
    triples.tick();
    assert_eq!(objects(&triples), 2);
}

#[test]
fn repeated_triples_are_dropped_however_long_their_subjects_ascend() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (longest_run, disorder_at) in [(1, 400), (8, 400), (40, 400), (8, 1), (8, 200)] {
        let mut given = Vec::new();
        for number in 0..300 {
            let subject = iri(if number == disorder_at { 0 } else { number });
            given.extend(
                (0..rng.usize(1..=longest_run))
                    .map(|_| [subject, iri(0), iri(rng.usize(..longest_run))]),
            );
        }
        let mut triples = Triples::default();
        let mut seen = BTreeSet::new();
        let distinct: Vec<_> = given
            .iter()
            .copied()
            .filter(|triple| seen.insert(triple.map(Id::index)))
            .collect();
        assert_eq!(triples.extend(&given), distinct.len());
        assert_eq!(triples.since(0).collect::<Vec<_>>(), distinct);
        assert_eq!(triples.extend(&given), 0);
    }
}

#[test]
fn clones_of_a_shared_graph_grow_apart() {
    let triple = |number: usize| {
        let iri = |name: String| oxigraph::model::NamedNode::new_unchecked(name);
        oxigraph::model::Triple::new(
            iri(format!("urn:s{}", number * 7 % 10)),
            iri(format!("urn:p{}", number % 2)),
            iri(format!("urn:o{number}")),
        )
    };
    let shared = super::Graph::from_iter((0..100).map(triple)).into_shared();
    let mut clones = [shared.clone(), shared.clone().into_shared()];
    for (clone, new) in clones.iter_mut().zip([100, 102]) {
        assert!(!clone.insert(&triple(4)) && clone.insert(&triple(new)));
    }
    for (graph, new) in [
        (&shared, None),
        (&clones[0], Some(100)),
        (&clones[1], Some(102)),
    ] {
        let mut expected = Vec::from_iter((0..100).chain(new).map(triple));
        expected.sort_by(|a, b| a.predicate.cmp(&b.predicate));
        assert_eq!(Vec::from_iter(graph.iter()), expected);
        assert_eq!(graph.contains(&triple(100)), new == Some(100));
    }
}

#[test]
fn a_lookup_in_a_clone_that_has_grown_leaves_the_others_alone() {
    let triple = |number: usize| {
        let iri = |name: String| oxigraph::model::NamedNode::new_unchecked(name);
        let node = iri(format!("urn:n{number}"));
        oxigraph::model::Triple::new(node.clone(), iri("urn:p".into()), node)
    };
    // The subjects ascend, so rows are added without a table, and the first lookup makes one.
    let shared = super::Graph::from_iter([triple(0)]).into_shared();
    let mut clones = [shared.clone(), shared];
    for clone in &mut clones {
        assert!(clone.insert(&triple(1)));
        assert!(clone.contains(&triple(1)));
        assert_eq!(clone.len(), 2);
    }
}

#[test]
fn a_table_still_finds_the_others_after_a_removal() {
    let mut table = Table::default();
    let mut expected = BTreeSet::new();
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..3000 {
        let entry = Crowded(rng.u64(..40));
        let is_it = |other: &Crowded| *other == entry;
        if rng.bool() {
            assert_eq!(
                table.find_or_insert(entry, is_it).1,
                expected.insert(entry.0)
            );
        } else {
            assert_eq!(
                table.remove(entry.hash(), is_it).is_some(),
                expected.remove(&entry.0)
            );
        }
    }
}

#[test]
fn all_indexes_follow_removals_and_later_epochs() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let nodes = rng.usize(2..30);
        let mut triples = Triples::default();
        let mut expected = BTreeSet::new();
        for _ in 0..60 {
            let random = |rng: &mut fastrand::Rng| {
                [rng.usize(..nodes), rng.usize(..3), rng.usize(..nodes)].map(iri)
            };
            for _ in 0..rng.usize(..4 * nodes) {
                let triple = random(&mut rng);
                assert_eq!(triples.remove(triple), expected.remove(&triple));
            }
            let old = expected.clone();
            let epoch = triples.tick();
            let added = Vec::from_iter((0..rng.usize(..3 * nodes)).map(|_| random(&mut rng)));
            triples.extend(&added);
            expected.extend(added);
            assert_eq!(triples.len(), expected.len());

            let pattern = random(&mut rng).map(|term| rng.bool().then_some(term));
            for (epochs, set) in [
                (0..epoch, &old),
                (epoch..Epoch::MAX, &(&expected - &old)),
                (0..Epoch::MAX, &expected),
            ] {
                let mut found = Vec::from_iter(triples.matching_in(pattern, epochs));
                found.sort();
                assert!(
                    found
                        .iter()
                        .eq(set.iter().filter(|triple| fits(*triple, &pattern))),
                    "seed {seed}"
                );
            }
            let node = iri(rng.usize(..nodes));
            let listed = triples.predicates(Side::Subject).relations_of(node);
            let predicates = Vec::from_iter(
                listed
                    .iter()
                    .map(|number| triples.relations()[number.number()].predicate),
            );
            assert_eq!(BTreeSet::from_iter(&predicates).len(), predicates.len());
            assert!(
                expected
                    .iter()
                    .all(|triple| triple[0] != node || predicates.contains(&triple[1]))
            );
        }
    }
}

fn fits(terms: &[Id], pattern: &[Option<Id>]) -> bool {
    let mut pairs = terms.iter().zip(pattern);
    pairs.all(|(term, wanted)| wanted.is_none_or(|wanted| wanted == *term))
}

#[test]
fn named_graphs_give_the_quads_of_any_pattern_in_their_order() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut named = NamedGraphs::default();
        let mut expected = Vec::new();
        for step in 0..1500 {
            let quad = [5, 3, 5, 4].map(|terms| iri(rng.usize(..terms)));
            let position = expected.iter().position(|&other| other == quad);
            let is_growing = step / 500 != 1;
            if is_growing == (rng.u8(..8) > 0) {
                assert_eq!(named.insert(quad), position.is_none());
                expected.extend(position.is_none().then_some(quad));
            } else {
                assert_eq!(named.remove(quad), position.is_some());
                expected.retain(|&other| other != quad);
            }
            let pattern = quad.map(|term| rng.bool().then_some(term));
            let mut first = named.matching(pattern);
            let mut found = Vec::from_iter(first.by_ref().take(rng.usize(1..4)));
            found.extend(named.matching(pattern).resumed(first.bookmark()));
            assert!(
                found
                    .iter()
                    .eq(expected.iter().filter(|quad| fits(*quad, &pattern))),
                "seed {seed}"
            );
        }
        assert_eq!(named.len(), expected.len());
    }
}
