//! Tests, assignments and triple terms. An expression is SQL only where the text of a term settles it exactly.

use super::compiler::Compiler;
use super::function::{Definition, HOLDS, WrittenExpression};
use super::relation::{Relation, column};
use super::syntax::{
    UNBOUND, all_of, is_blank_node, is_iri, is_literal, is_resource, is_triple_term, packed,
};
use crate::diagnostic::{Error, Result};
use crate::eval::{Computation, Operand, Output, Shortcut, Slot};
use crate::graph::{Id, Kind};

/// Stands for a triple term whose parts form no RDF triple. No term is spelt so.
pub const NOT_RDF: &str = "'!'";

impl Compiler<'_, '_> {
    pub fn test(&mut self, relation: Relation, test: &Computation) -> Result<Relation> {
        if let Some(settled) = self.by_texts(&relation, test.shortcut) {
            return Ok(relation.filter(&settled));
        }
        let function = self
            .connection
            .function(Definition::Test(self.written(test)?))?;
        let (relation, argument) = self.argument(relation, test);
        let Some(Shortcut::Equal(operands, wanted)) = test.shortcut else {
            return Ok(relation.filter(&format!("{function}({argument}) = '{HOLDS}'")));
        };
        // Spark calls a function for every row, whatever `CASE` is around it. With `NULL`, that costs least.
        let [left, right] = operands.map(|operand| self.operand(operand));
        let has_resource = format!("{} OR {}", is_resource(&left), is_resource(&right));
        let by_value = format!("{function}(CASE WHEN NOT ({has_resource}) THEN {argument} END)");
        let by_text = same_term(&left, &right, wanted);
        Ok(relation.filter(&format!(
            "CASE WHEN {has_resource} THEN {by_text} ELSE {by_value} = '{HOLDS}' END"
        )))
    }

    /// A test as SQL, if the texts of its terms always settle it.
    fn by_texts(&self, relation: &Relation, shortcut: Option<Shortcut>) -> Option<String> {
        let is_surely_resource = |operand: &Operand| match *operand {
            Operand::Slot(slot) => relation.resources.contains(&slot),
            Operand::Constant(id) => id != Id::NONE && id.kind() == Kind::Iri,
        };
        match shortcut? {
            Shortcut::Equal(operands, _) if !operands.iter().any(is_surely_resource) => None,
            Shortcut::SameTerm([left, right], wanted) | Shortcut::Equal([left, right], wanted) => {
                Some(same_term(&self.operand(left), &self.operand(right), wanted))
            }
            Shortcut::IsKind(operand, kind, wanted) => {
                let term = self.operand(operand);
                let is_of_kind = match kind {
                    Kind::Iri => is_iri(&term),
                    Kind::BlankNode => is_blank_node(&term),
                    Kind::Literal => is_literal(&term),
                    Kind::Triple => is_triple_term(&term),
                };
                Some(format!("{term} <> {UNBOUND} AND ({is_of_kind}) = {wanted}"))
            }
            Shortcut::Copy(_) => None,
        }
    }

    pub fn bind(
        &mut self,
        relation: Relation,
        value: &Computation,
        output: Output,
    ) -> Result<Relation> {
        let relation = if let Some(Shortcut::Copy(operand)) = value.shortcut {
            relation.extend(output.slot, &self.operand(operand))
        } else {
            let function = self
                .connection
                .function(Definition::Value(self.written(value)?))?;
            let (relation, argument) = self.argument(relation, value);
            relation.extend(output.slot, &format!("{function}({argument})"))
        };
        Ok(if output.is_required {
            relation.require(output.slot)
        } else {
            relation
        })
    }

    fn written(&self, computation: &Computation) -> Result<WrittenExpression> {
        let source = computation.source.as_ref();
        let source = source.ok_or_else(|| Error::internal("an expression was not kept"))?;
        Ok(WrittenExpression::new(source, self.base))
    }

    /// What the function of an expression takes. For a volatile one, the relation gets a seed.
    fn argument(&mut self, relation: Relation, computation: &Computation) -> (Relation, String) {
        let mut texts = Vec::from_iter(computation.inputs.iter().map(|&input| self.operand(input)));
        if !computation.is_volatile {
            return (relation, packed(&texts));
        }
        let (relation, seed) = self.seeded(relation);
        texts.push(seed);
        (relation, packed(&texts))
    }

    /// Makes a triple term of its parts or, if the slot has one, takes that apart.
    pub fn triple_term(&self, mut relation: Relation, slot: Slot, parts: [Operand; 3]) -> Relation {
        if !relation.slots.contains(&slot) {
            let [subject, predicate, object] = parts.map(|part| self.operand(part));
            let term = triple_term(&[[subject, predicate]], &object);
            let is_made = format!("c{slot} NOT IN ({UNBOUND}, {NOT_RDF})");
            return relation.extend(slot, &term).filter(&is_made);
        }
        // It is spelt `<<( S P O )>>`, and only the object can have spaces.
        let term = column(slot);
        let subject = format!("split_part({term}, ' ', 2)");
        let predicate = format!("split_part({term}, ' ', 3)");
        let before = format!(
            "length({subject}) + length({predicate}) + {}",
            "<<(   ".len()
        );
        let length = format!("length({term}) - ({before}) - {}", " )>>".len());
        let object = format!("substr({term}, {before} + 1, {length})");
        relation = relation.filter(&is_triple_term(&term));
        for (part, text) in parts.into_iter().zip([subject, predicate, object]) {
            relation = match part {
                Operand::Slot(slot) => relation.extend(slot, &text),
                Operand::Constant(_) => {
                    relation.filter(&format!("{text} = {}", self.operand(part)))
                }
            };
        }
        relation
    }
}

/// With an unbound variable, this is an error, whichever answer is wanted.
fn same_term(left: &str, right: &str, wanted: bool) -> String {
    let operator = if wanted { "=" } else { "<>" };
    format!("({left} {operator} {right} AND {left} <> {UNBOUND} AND {right} <> {UNBOUND})")
}

/// The test that two terms can be the subject and the predicate of an RDF triple.
pub fn can_start_triple(subject: &str, predicate: &str) -> String {
    format!("{} AND {}", is_resource(subject), is_iri(predicate))
}

/// A triple term, given the subject and predicate of each level from the outside in, and the innermost object.
///
/// It is unbound if a part is. Otherwise, parts that are not RDF give [`NOT_RDF`].
pub fn triple_term(levels: &[[String; 2]], object: &str) -> String {
    let starts = levels.iter().map(|level| level.join(", "));
    let starts = Vec::from_iter(starts);
    let are_rdf = levels
        .iter()
        .map(|[subject, predicate]| can_start_triple(subject, predicate));
    format!(
        "CASE WHEN {UNBOUND} IN ({}, {object}) THEN {UNBOUND} \
         WHEN {} THEN concat_ws(' ', '<<(', {}, {object}{}) ELSE {NOT_RDF} END",
        starts.join(", "),
        all_of(are_rdf),
        starts.join(", '<<(', "),
        ", ')>>'".repeat(levels.len())
    )
}
