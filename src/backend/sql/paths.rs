//! Property paths. A repetition is a loop of statements, each of which makes a table of the pairs that are new.
//!
//! All queries here have the columns `s` and `o`.

use super::compiler::Compiler;
use super::relation::Relation;
use super::syntax::union_all;
use crate::algebra::View;
use crate::diagnostic::Result;
use crate::eval::{Operand, Path};
use std::collections::BTreeSet;

/// With more tables than this, those of a search are merged, which keeps its statements short.
const MOST_TABLES: usize = 16;
/// A dry run learns of no end, and so stops a search after so many steps.
const DRY_STEPS: u64 = 2;

impl Compiler<'_, '_> {
    pub fn path(
        &mut self,
        relation: Relation,
        [from, to]: [Operand; 2],
        path: &Path,
        view: View,
    ) -> Result<Option<Relation>> {
        let rank = |end: Operand| match end {
            Operand::Constant(_) => 2,
            Operand::Slot(slot) => u8::from(relation.slots.contains(&slot)),
        };
        // The search starts at the end of which more is known.
        if rank(to) > rank(from) {
            let reversed = Path::Reverse(Box::new(path.clone()));
            return self.path(relation, [to, from], &reversed, view);
        }
        let (relation, starts) = match from {
            Operand::Constant(_) => {
                let start = format!("SELECT {} AS s", self.operand(from));
                (relation, Some(start))
            }
            Operand::Slot(slot) if relation.slots.contains(&slot) => {
                let Some(relation) = self.in_table(relation)? else {
                    return Ok(None);
                };
                let distinct = relation.clone().project(&BTreeSet::from([slot]), true);
                let starts = format!("SELECT c{slot} AS s FROM ({}) AS t", distinct.sql);
                (relation, Some(starts))
            }
            Operand::Slot(_) => (relation, None),
        };

        let mut pairs = Vec::from_iter(self.pairs(path, view, starts.as_deref())?);
        if path.may_be_empty() {
            // A path of no steps leads from a constant to itself, but from a variable only if the graph has its value.
            let is_any_node = from
                .slot()
                .is_none_or(|slot| relation.nodes.contains(&slot));
            let loops = match (starts, self.nodes(view)) {
                (Some(starts), _) if is_any_node => Some(starts),
                (Some(starts), Some(nodes)) => Some(format!(
                    "SELECT l.s FROM ({starts}) AS l SEMI JOIN ({nodes}) AS r ON l.s = r.s"
                )),
                (_, nodes) => nodes,
            };
            pairs.extend(loops.map(|nodes| format!("SELECT s, s AS o FROM ({nodes}) AS t")));
        }
        if pairs.is_empty() {
            return Ok(None);
        }
        let distinct = format!("SELECT DISTINCT s, o FROM ({}) AS t", union_all(pairs));
        let places = vec![("s".into(), self.place(from)), ("o".into(), self.place(to))];
        let size = relation.size;
        Ok(Some(
            relation.join(Relation::of(&distinct, 2, places).with_size(size)),
        ))
    }

    /// The subjects and objects of the graph, as `s`, with repeats.
    fn nodes(&self, view: View) -> Option<String> {
        let triples = self.scan(None, view)?;
        Some(union_all([
            format!("SELECT s FROM ({triples}) AS t"),
            format!("SELECT o AS s FROM ({triples}) AS t"),
        ]))
    }

    /// The pairs that a path connects by at least one triple, perhaps with repeats. If there are `starts`, it may
    /// leave out the pairs that begin elsewhere.
    fn pairs(&mut self, path: &Path, view: View, starts: Option<&str>) -> Result<Option<String>> {
        let ends = |triples: String| format!("SELECT s, o FROM ({triples}) AS t");
        Ok(match path {
            &Path::Link(predicate) => self.scan(Some(predicate), view).map(ends),
            Path::AllBut(excluded) => self.scan(None, view).map(|triples| {
                let tests = excluded
                    .iter()
                    .map(|&iri| format!(" AND p <> {}", self.operand(Operand::Constant(iri))));
                format!("{} WHERE true{}", ends(triples), String::from_iter(tests))
            }),
            Path::Reverse(inner) => match &**inner {
                Path::Repeat {
                    inner,
                    may_repeat: true,
                    ..
                } => self.repetition(&Path::Reverse(inner.clone()), view, starts)?,
                _ => self
                    .pairs(inner, view, None)?
                    .map(|pairs| format!("SELECT o AS s, s AS o FROM ({pairs}) AS t")),
            },
            Path::Sequence(parts) => self.sequence(parts, view)?,
            Path::Alternative(parts) => {
                let mut sides = Vec::new();
                for part in parts.iter() {
                    sides.extend(self.pairs(part, view, starts)?);
                }
                (!sides.is_empty()).then(|| union_all(sides))
            }
            Path::Repeat {
                inner, may_repeat, ..
            } => match may_repeat {
                true => self.repetition(inner, view, starts)?,
                false => self.pairs(inner, view, starts)?,
            },
        })
    }

    fn sequence(&mut self, [first, second]: &[Path; 2], view: View) -> Result<Option<String>> {
        let left = self.distinct_pairs(first, view)?;
        let right = self.distinct_pairs(second, view)?;
        let mut ways = Vec::new();
        if let (Some(left), Some(right)) = (&left, &right) {
            ways.push(format!(
                "SELECT l.s, r.o FROM {left} AS l JOIN {right} AS r ON l.o = r.s"
            ));
        }
        for (table, other_part) in [(left, second), (right, first)] {
            if let Some(table) = table.filter(|_| other_part.may_be_empty()) {
                ways.push(format!("SELECT s, o FROM {table}"));
            }
        }
        Ok((!ways.is_empty()).then(|| union_all(ways)))
    }

    /// The name of a table with all [`pairs`](Self::pairs) of a path.
    fn distinct_pairs(&mut self, path: &Path, view: View) -> Result<Option<String>> {
        match self.pairs(path, view, None)? {
            Some(pairs) => self.intermediate(&format!("SELECT DISTINCT s, o FROM ({pairs}) AS t")),
            None => Ok(None),
        }
    }

    /// The pairs of `step+`.
    fn repetition(
        &mut self,
        step: &Path,
        view: View,
        starts: Option<&str>,
    ) -> Result<Option<String>> {
        let Some(edges) = self.distinct_pairs(step, view)? else {
            return Ok(None);
        };
        let all_edges = format!("SELECT s, o, 1 AS length FROM {edges}");
        let mut known = vec![match starts {
            None => all_edges.clone(),
            Some(starts) => {
                format!("SELECT l.* FROM ({all_edges}) AS l SEMI JOIN ({starts}) AS r ON l.s = r.s")
            }
        }];
        // `known` has the pairs whose shortest path has up to `reach` edges, and its last query has the longest.
        // A longer shortest path starts with one of exactly that length. The rest of it is an edge or, if the pairs
        // of all nodes are known, any of those, which doubles the reach.
        let mut reach: u64 = 1;
        let dialect = self.connection.dialect();
        while !(self.connection.is_dry() && reach > DRY_STEPS) {
            let doubles = starts.is_none() && reach >= dialect.cheap_rounds();
            let all_known = union_all(known.clone());
            let rest = if doubles { &all_known } else { &all_edges };
            let newest = &known[known.len() - 1];
            let longer = format!(
                "SELECT l.s, r.o, {reach} + min(r.length) AS length \
                 FROM (SELECT s, o FROM ({newest}) AS t WHERE length = {reach}) AS l JOIN ({rest}) AS r ON l.o = r.s \
                 GROUP BY l.s, r.o"
            );
            let new = dialect.unknown_rows(&longer, &all_known, &["s", "o"]);
            let Some(table) = self.intermediate(&new)? else {
                break;
            };
            if known.len() >= MOST_TABLES {
                let merged = self.intermediate(&all_known)?;
                known = Vec::from_iter(merged.map(|table| format!("SELECT * FROM {table}")));
            }
            known.push(format!("SELECT * FROM {table}"));
            reach += if doubles { reach } else { 1 };
        }
        Ok(Some(format!(
            "SELECT s, o FROM ({}) AS t",
            union_all(known)
        )))
    }
}
