//! Writes the query for a list of goals. Where that needs a table of its own, it makes one on the way.

use super::connection::Connection;
use super::order::{Sizes, any_goal, order, size_after, size_of};
use super::relation::{Place, Relation, column, columns};
use super::storage::{Storage, Window};
use super::syntax::{UNBOUND, packed};
use crate::algebra::View;
use crate::diagnostic::{Error, Result};
use crate::eval::{Branch, Goal, GoalKind, Operand, Slot, Verdict};
use crate::graph::{Dictionary, Id};
use crate::text::canonical;
use hashbrown::HashMap;
use oxigraph::model::Literal;
use oxigraph::model::vocab::rdf;
use oxiri::Iri;
use std::collections::BTreeSet;

/// A relation that nests deeper is put in a table, since the engines plan deep queries slowly, or refuse them.
const DEEPEST: usize = 40;

/// Where a relation is an `Option`, `None` stands for one that is known to be empty, and needs no SQL.
pub struct Compiler<'c, 'a> {
    pub connection: &'c mut Connection<'a>,
    pub storage: &'c Storage,
    pub intermediates: &'c mut Intermediates,
    pub terms: &'c Dictionary,
    pub base: Option<&'c Iri<String>>,
    pub window: Window,
    /// Whether a triple that the input has twice must match once.
    pub counts_matches: bool,
    /// The slots from here on are free for our own use.
    pub next_slot: Slot,
}

/// The tables that hold parts of queries, by their SQL.
///
/// No table changes, so the same SQL has the same rows. A table is kept as long as each round uses it.
#[derive(Default)]
pub struct Intermediates {
    /// `None` for a query without rows.
    current: HashMap<String, Option<String>>,
    earlier: HashMap<String, Option<String>>,
}

impl Intermediates {
    pub fn end_round(&mut self, connection: &mut Connection<'_>) -> Result<()> {
        let unused = std::mem::replace(&mut self.earlier, std::mem::take(&mut self.current));
        // They are sorted so that a dry run always gives the same text.
        for table in BTreeSet::from_iter(unused.into_values().flatten()) {
            connection.drop_table(&table)?;
        }
        Ok(())
    }
}

impl Compiler<'_, '_> {
    /// The solutions of `start` that some goals extend.
    pub fn goals(&mut self, goals: &[Goal], start: Relation) -> Result<Option<Relation>> {
        let has_no_match =
            |goal: &Goal| matches!(goal.kind, GoalKind::Match(..)) && self.triples_read(goal) == 0;
        if goals.iter().any(has_no_match) {
            return Ok(None);
        }
        let order = order(goals, &start.slots, self)
            .ok_or_else(|| Error::internal("a goal needs a slot that none fills"))?;
        let mut relation = start;
        for goal in order.goals {
            let next = match self.goal(goal, relation)? {
                Some(next) if next.depth > DEEPEST => self.in_table(next)?,
                next => next,
            };
            let Some(next) = next else {
                return Ok(None);
            };
            relation = next;
        }
        Ok(Some(relation))
    }

    fn goal(&mut self, goal: &Goal, relation: Relation) -> Result<Option<Relation>> {
        Ok(match &goal.kind {
            &GoalKind::Match(operands, view) => self.matches(operands, view).map(|found| {
                let size = size_after(goal, &relation.slots, relation.size, self);
                let found = found.with_size(size_of(goal, self));
                relation.join(found).with_size(size)
            }),
            GoalKind::Path(ends, path, view) => self.path(relation, *ends, path, *view)?,
            &GoalKind::Triple(slot, parts) => Some(self.triple_term(relation, slot, parts)),
            GoalKind::Test(test) => Some(self.test(relation, test)?),
            GoalKind::Bind(value, output) => Some(self.bind(relation, value, *output)?),
            GoalKind::Compatible(maybe, certain) => {
                Some(relation.filter(&format!("c{maybe} IN ({UNBOUND}, c{certain})")))
            }
            GoalKind::Merge([left, right], merged) => {
                let agree = format!("c{left} IN ({UNBOUND}, c{right}) OR c{right} = {UNBOUND}");
                let either =
                    format!("CASE WHEN c{left} = {UNBOUND} THEN c{right} ELSE c{left} END");
                Some(relation.filter(&agree).extend(*merged, &either))
            }
            GoalKind::Exists(inner, verdict) => self.exists(relation, goal, inner, *verdict)?,
            GoalKind::Optional(inner, slots) => self.optional(relation, goal, inner, slots)?,
            GoalKind::Union(branches, slots) => self.union(relation, goal, branches, slots)?,
            GoalKind::Table(table, outputs) => self.table(relation, goal, table, outputs)?,
            GoalKind::Quad(_) | GoalKind::PathInGraph(..) | GoalKind::GraphName(_) => {
                return Err(Error::internal("a `GRAPH` was not refused"));
            }
        })
    }

    fn matches(&self, [subject, predicate, object]: [Operand; 3], view: View) -> Option<Relation> {
        let triples = self.scan(predicate.constant(), view)?;
        let mut places = vec![
            ("s".to_owned(), self.place(subject)),
            ("o".to_owned(), self.place(object)),
        ];
        if predicate.slot().is_some() {
            places.push(("p".to_owned(), self.place(predicate)));
        }
        let mut relation = Relation::of(&triples, 0, places);
        relation.resources = [subject, predicate]
            .iter()
            .filter_map(|end| end.slot())
            .collect();
        relation.nodes = [subject, object]
            .iter()
            .filter_map(|end| end.slot())
            .collect();
        Some(relation)
    }

    /// The query for the triples of a view that have a predicate, or any.
    pub fn scan(&self, predicate: Option<Id>, view: View) -> Option<String> {
        self.storage.scan(
            predicate.map(|id| self.terms.text(id)),
            &self.window.jobs(view),
            self.counts_matches,
            self.connection.dialect(),
        )
    }

    fn exists(
        &mut self,
        relation: Relation,
        goal: &Goal,
        inner: &[Goal],
        verdict: Verdict,
    ) -> Result<Option<Relation>> {
        let Some((relation, found)) = self.beside(relation, goal, inner)? else {
            return Ok(None);
        };
        let keys = BTreeSet::from_iter(goal.needs.iter().copied());
        let dialect = self.connection.dialect();
        let [yes, no] =
            [true, false].map(|answer| dialect.text(&canonical::term(&Literal::from(answer))));
        Ok(match (verdict, found) {
            (Verdict::Keep(answer), None) => (!answer).then_some(relation),
            (Verdict::Keep(answer), Some(found)) => {
                // Without keys, each row of one side would be tried with each of the other.
                let found = found.project(&keys, keys.is_empty());
                Some(relation.semi_join(&found, answer))
            }
            (Verdict::Into(slot), None) => Some(relation.extend(slot, &no)),
            (Verdict::Into(slot), Some(found)) => {
                let answers = found.project(&keys, true).extend(slot, &yes);
                Some(relation.left_join(&answers, |_| no.clone()))
            }
        })
    }

    fn optional(
        &mut self,
        relation: Relation,
        goal: &Goal,
        inner: &[Goal],
        slots: &[Slot],
    ) -> Result<Option<Relation>> {
        let Some((relation, found)) = self.beside(relation, goal, inner)? else {
            return Ok(None);
        };
        Ok(Some(match found {
            Some(found) => {
                let kept = BTreeSet::from_iter(goal.needs.iter().chain(slots).copied());
                relation.left_join(&found.project(&kept, false), |_| UNBOUND.into())
            }
            None => slots
                .iter()
                .fold(relation, |relation, &slot| relation.extend(slot, UNBOUND)),
        }))
    }

    fn union(
        &mut self,
        relation: Relation,
        goal: &Goal,
        branches: &[Branch],
        slots: &[Slot],
    ) -> Result<Option<Relation>> {
        let is_apart = branches
            .iter()
            .all(|branch| self.stands_alone(goal, &branch.goals));
        if is_apart || relation.is_unit() {
            let found = self.branches(&Relation::unit(), branches, goal, slots)?;
            return Ok(found.map(|found| relation.join(found)));
        }
        match self.in_table(relation)? {
            Some(relation) => self.branches(&relation, branches, goal, slots),
            None => Ok(None),
        }
    }

    /// The solutions of `start`, as each branch extends them.
    fn branches(
        &mut self,
        start: &Relation,
        branches: &[Branch],
        goal: &Goal,
        slots: &[Slot],
    ) -> Result<Option<Relation>> {
        let mut kept = start.slots.clone();
        kept.extend(goal.needs.iter().chain(slots));
        let mut relations = Vec::new();
        for branch in branches {
            let Some(mut relation) = self.goals(&branch.goals, start.clone())? else {
                continue;
            };
            for (&slot, &result) in slots.iter().zip(&branch.results) {
                if result != Operand::Slot(slot) {
                    relation = relation.extend(slot, &self.operand(result));
                }
            }
            relations.push(relation.project(&kept, false));
        }
        Ok(Relation::union(relations))
    }

    /// The relation again, and the solutions of some goals for at least those values that it has in the slots which
    /// the enclosing goal needs. `None` if the relation turns out to be empty.
    pub fn beside(
        &mut self,
        relation: Relation,
        enclosing: &Goal,
        inner: &[Goal],
    ) -> Result<Option<(Relation, Option<Relation>)>> {
        if enclosing.needs.is_empty() || self.stands_alone(enclosing, inner) {
            let found = self.goals(inner, Relation::unit())?;
            return Ok(Some((relation, found)));
        }
        let Some(relation) = self.in_table(relation)? else {
            return Ok(None);
        };
        let keys = BTreeSet::from_iter(enclosing.needs.iter().copied());
        let found = self.goals(inner, relation.clone().project(&keys, true))?;
        Ok(Some((relation, found)))
    }

    /// Whether some goals can find the values that their enclosing goal needs by themselves, and at no great cost.
    fn stands_alone(&self, enclosing: &Goal, inner: &[Goal]) -> bool {
        let wants_start = |goal: &Goal| match &goal.kind {
            GoalKind::Path(ends, ..) => ends.iter().all(|end| end.slot().is_some()),
            _ => goal.is_volatile,
        };
        !any_goal(inner, &wants_start)
            && order(inner, &BTreeSet::new(), self).is_some_and(|order| {
                !order.has_cross_product
                    && enclosing
                        .needs
                        .iter()
                        .all(|slot| order.filled.contains(slot))
            })
    }

    /// The same solutions, read from a table. A relation that is used twice needs this, or its SQL would double.
    pub fn in_table(&mut self, relation: Relation) -> Result<Option<Relation>> {
        if relation.depth <= 1 {
            return Ok(Some(relation));
        }
        Ok(self.intermediate(&relation.sql)?.map(|table| Relation {
            sql: format!("SELECT * FROM {table}"),
            depth: 1,
            ..relation
        }))
    }

    /// The name of a table with the rows of a query. `None` if there are none.
    pub fn intermediate(&mut self, query: &str) -> Result<Option<String>> {
        let Intermediates { current, earlier } = &mut *self.intermediates;
        if let Some((query, table)) = earlier.remove_entry(query) {
            current.insert(query, table);
        }
        if let Some(table) = current.get(query) {
            return Ok(table.clone());
        }
        let mut table = Some(self.connection.create(query)?);
        if let Some(name) = &table
            && self.connection.count(name)? == Some(0)
        {
            self.connection.drop_table(name)?;
            table = None;
        }
        current.insert(query.to_owned(), table.clone());
        Ok(table)
    }

    /// Adds a column with digits that no other solution has, here or anywhere, and returns its name.
    ///
    /// They depend on the solution alone, and so are the same if a task runs again. Equal solutions are numbered,
    /// and it does not matter which of them gets which number.
    pub fn seeded(&mut self, relation: Relation) -> (Relation, String) {
        let dialect = self.connection.dialect();
        let mut parts = vec![dialect.text(&self.connection.unique_name())];
        parts.extend(relation.slots.iter().copied().map(column));
        parts.push(format!(
            "CAST(row_number() OVER (PARTITION BY {} ORDER BY one) AS STRING)",
            columns(&relation.slots)
        ));
        let slot = self.slot();
        let seed = dialect.digest(&packed(&parts));
        (relation.extend(slot, &seed), column(slot))
    }

    pub fn slot(&mut self) -> Slot {
        self.next_slot += 1;
        self.next_slot - 1
    }

    pub fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Slot(slot) => column(slot),
            Operand::UNBOUND => UNBOUND.into(),
            Operand::Constant(id) => self.connection.dialect().text(self.terms.text(id)),
        }
    }

    pub fn place(&self, operand: Operand) -> Place {
        match operand {
            Operand::Slot(slot) => Place::Slot(slot),
            Operand::Constant(_) => Place::Constant(self.operand(operand)),
        }
    }
}

impl Sizes for Compiler<'_, '_> {
    fn triples_read(&self, goal: &Goal) -> u64 {
        let GoalKind::Match([_, predicate, _], view) = goal.kind else {
            return 0;
        };
        let predicate = predicate.constant().map(|id| self.terms.text(id));
        self.storage.size(predicate, &self.window.jobs(view))
    }

    fn is_type(&self, predicate: Operand) -> bool {
        predicate
            .constant()
            .is_some_and(|id| self.terms.find(rdf::TYPE) == Some(id))
    }
}
