//! A query whose rows are solutions, and the operators of relational algebra on it.

use super::syntax::{UNBOUND, all_of, union_all};
use crate::eval::Slot;
use std::collections::BTreeSet;

/// It has a column for each of its slots, and the column `one`, since SQL has no table without columns.
#[derive(Clone)]
pub struct Relation {
    pub sql: String,
    pub slots: BTreeSet<Slot>,
    /// The slots that surely hold an IRI or a blank node.
    pub resources: BTreeSet<Slot>,
    /// The slots that surely hold a subject or an object of the graph.
    pub nodes: BTreeSet<Slot>,
    /// How deep its queries nest. It is 0 for the unit, and 1 for a table that is read as it is.
    pub depth: usize,
    /// A guess at the number of its rows.
    pub size: u64,
}

/// What a column of a query must be, when the query becomes a relation.
pub enum Place {
    Slot(Slot),
    /// It must equal this expression.
    Constant(String),
}

pub fn column(slot: Slot) -> String {
    format!("c{slot}")
}

/// `one` and the columns of some slots, with commas between them.
pub fn columns<'a>(slots: impl IntoIterator<Item = &'a Slot>) -> String {
    let names = slots.into_iter().map(|&slot| format!(", c{slot}"));
    String::from_iter(std::iter::once("one".to_owned()).chain(names))
}

impl Relation {
    /// The one solution that binds nothing.
    pub fn unit() -> Self {
        Self {
            sql: "SELECT 1 AS one".into(),
            slots: BTreeSet::new(),
            resources: BTreeSet::new(),
            nodes: BTreeSet::new(),
            depth: 0,
            size: 1,
        }
    }

    pub fn is_unit(&self) -> bool {
        self.depth == 0
    }

    /// The rows of a query, of which each expression goes to its place. Two with one slot must be equal.
    pub fn of(query: &str, depth: usize, places: Vec<(String, Place)>) -> Self {
        let mut selected = String::from("1 AS one");
        let mut firsts = Vec::<(Slot, String)>::new();
        let mut tests = Vec::new();
        for (expression, place) in places {
            match place {
                Place::Constant(constant) => tests.push(format!("{expression} = {constant}")),
                Place::Slot(slot) => match firsts.iter().find(|(other, _)| *other == slot) {
                    Some((_, first)) => tests.push(format!("{expression} = {first}")),
                    None => {
                        selected += &format!(", {expression} AS c{slot}");
                        firsts.push((slot, expression));
                    }
                },
            }
        }
        let mut sql = format!("SELECT {selected} FROM ({query}) AS t");
        if !tests.is_empty() {
            sql += &format!(" WHERE {}", all_of(tests));
        }
        Self {
            sql,
            slots: firsts.into_iter().map(|(slot, _)| slot).collect(),
            depth: depth + 2,
            ..Self::unit()
        }
    }

    /// The same slots, in another query that has this one inside.
    pub fn with_sql(self, sql: String) -> Self {
        Self {
            sql,
            depth: self.depth.max(1) + 1,
            ..self
        }
    }

    pub fn filter(self, test: &str) -> Self {
        let sql = format!("SELECT * FROM ({}) AS t WHERE {test}", self.sql);
        self.with_sql(sql)
    }

    /// Gives a slot a value. If it has one already, the two must be equal.
    pub fn extend(mut self, slot: Slot, value: &str) -> Self {
        if !self.slots.insert(slot) {
            return self.filter(&format!("c{slot} = {value}"));
        }
        let sql = format!("SELECT *, {value} AS c{slot} FROM ({}) AS t", self.sql);
        self.with_sql(sql)
    }

    /// Keeps the solutions in which a slot is bound.
    pub fn require(self, slot: Slot) -> Self {
        self.filter(&format!("c{slot} <> {UNBOUND}"))
    }

    pub fn project(mut self, slots: &BTreeSet<Slot>, is_distinct: bool) -> Self {
        let distinct = if is_distinct { "DISTINCT " } else { "" };
        let sql = format!(
            "SELECT {distinct}{} FROM ({}) AS t",
            columns(slots),
            self.sql
        );
        self.slots = slots.clone();
        self.resources = &self.resources & slots;
        self.nodes = &self.nodes & slots;
        self.with_sql(sql)
    }

    pub fn with_size(self, size: u64) -> Self {
        Self { size, ..self }
    }

    /// The solutions of two relations that agree on the slots that they share. It is taken to be as large as this one.
    pub fn join(self, other: Self) -> Self {
        let size = self.size;
        if self.is_unit() {
            other
        } else if size < other.size {
            // DuckDB makes its hash table of the right side, and does not read the left if that table is empty.
            other.join_as_written(self).with_size(size)
        } else {
            self.join_as_written(other)
        }
    }

    fn join_as_written(self, other: Self) -> Self {
        let added = other.slots.difference(&self.slots);
        let added = String::from_iter(added.map(|slot| format!(", r.c{slot}")));
        let mut joined = self.combine("JOIN", &other, &added);
        joined.slots.extend(other.slots);
        joined.resources.extend(other.resources);
        joined.nodes.extend(other.nodes);
        joined
    }

    /// Like [`join`](Self::join), but a solution without a partner stays, and its new slots get their `default`.
    pub fn left_join(self, other: &Self, default: impl Fn(Slot) -> String) -> Self {
        let added = other.slots.difference(&self.slots);
        let added =
            added.map(|&slot| format!(", coalesce(r.c{slot}, {}) AS c{slot}", default(slot)));
        let added = String::from_iter(added);
        let mut joined = self.combine("LEFT JOIN", other, &added);
        joined.slots.extend(&other.slots);
        joined
    }

    /// The solutions that have a partner in another relation or, if not `has_partner`, those that have none.
    pub fn semi_join(self, other: &Self, has_partner: bool) -> Self {
        self.combine(
            if has_partner {
                "SEMI JOIN"
            } else {
                "ANTI JOIN"
            },
            other,
            "",
        )
    }

    fn combine(mut self, operator: &str, other: &Self, added: &str) -> Self {
        let shared = self.slots.intersection(&other.slots);
        let sql = format!(
            "SELECT l.*{added} FROM ({}) AS l\n{operator} ({}) AS r ON {}",
            self.sql,
            other.sql,
            all_of(shared.map(|slot| format!("l.c{slot} = r.c{slot}")))
        );
        self.depth = self.depth.max(other.depth);
        self.with_sql(sql)
    }

    /// The solutions of some relations that have the same slots. `None` if there are no relations.
    pub fn union(relations: Vec<Self>) -> Option<Self> {
        let mut whole = relations.first()?.clone();
        if relations.len() == 1 {
            return Some(whole);
        }
        let mut queries = Vec::new();
        whole.size = 0;
        for relation in relations {
            whole.size = whole.size.saturating_add(relation.size);
            whole.resources = &whole.resources & &relation.resources;
            whole.nodes = &whole.nodes & &relation.nodes;
            whole.depth = whole.depth.max(relation.depth + 1);
            let selected = columns(&whole.slots);
            queries.push(format!("SELECT {selected} FROM ({}) AS t", relation.sql));
        }
        Some(whole.with_sql(union_all(queries)))
    }
}
