//! The rules whose conditions cannot be put in place, since they are recursive or too large.
//!
//! Their [tables](super::tables) are filled in a stage of their own, just before the rule's.

use super::tables::{TableRules, tabled_shapes};
use crate::algebra::{GraphPattern, may_be_empty};
use crate::frontend::parsed::ParsedRule;
use crate::frontend::shacl::helpers::Tables;
use crate::frontend::shacl::model::Shape;
use crate::frontend::shacl::reader::{Read, Reader, this};
use crate::graph::Id;
use hashbrown::HashSet;
use std::rc::Rc;

impl Reader<'_> {
    /// The rule, and the rules that fill its tables. `None` if it can never run.
    pub fn rule_with_tables(
        &mut self,
        node: Id,
        owners: &[Id],
    ) -> Read<Option<(ParsedRule, Vec<ParsedRule>)>> {
        let error = match self.rule(node, owners) {
            Ok(rule) => return Ok(rule.map(|rule| (rule, Vec::new()))),
            Err(error) => error,
        };
        let mut conditions = Vec::new();
        for condition in self.graph.nodes.values(node, "condition") {
            conditions.extend(self.shapes_of_condition(condition)?);
        }
        self.renew_budget();
        let shapes = self.all_under(&conditions)?;
        let tabled = tabled_shapes(self.graph, &shapes).map_err(|(_, error)| error)?;
        if tabled.is_empty() {
            return Err(error);
        }
        let owner = format!("{}:{}", self.graph.set_name(), node.index());
        self.tables = Rc::new(Tables {
            shapes: tabled,
            owner: Some(owner),
        });

        // Tables that know nothing of the targets stay right when rules bring new focus nodes.
        self.tests_focus_in_place = !shapes
            .iter()
            .any(|shape| shape.path.as_ref().is_some_and(may_be_empty));
        self.renew_budget();
        let rule = self.rule(node, owners).or_else(|_| {
            self.tests_focus_in_place = false;
            self.renew_budget();
            self.rule(node, owners)
        })?;
        match rule {
            Some(rule) => Ok(Some((rule, self.fill_tables(&conditions, owners)?))),
            None => Ok(None),
        }
    }

    /// Some shapes, and all that they refer to.
    fn all_under(&mut self, roots: &[Id]) -> Read<Vec<Rc<Shape>>> {
        let mut shapes = Vec::new();
        let mut seen = HashSet::new();
        let mut pending = roots.to_vec();
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                let shape = self.shape(node)?;
                pending.extend(shape.references().map(|reference| reference.shape));
                shapes.push(shape);
            }
        }
        Ok(shapes)
    }

    fn fill_tables(&mut self, conditions: &[Id], owners: &[Id]) -> Read<Vec<ParsedRule>> {
        let mut start = GraphPattern::default();
        if !self.tests_focus_in_place {
            let targets = self.targets(owners)?;
            start = self.focus(&targets);
        }
        let mut tables = TableRules::default();
        for &shape in conditions {
            self.ask_about(shape, &start, &this(), &mut tables)?;
        }
        self.tests_focus_in_place = false;
        while let Some(shape) = tables.next_pending() {
            self.fill_table(shape, &mut tables)?;
        }
        Ok(tables.rules)
    }
}
