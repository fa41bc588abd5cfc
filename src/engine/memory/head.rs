//! Instantiates templates.

use super::batch::{Batch, Column, Operand, Slot};
use super::context::Context;
use super::goal::Compiler;
use crate::diagnostic::Result;
use crate::engine::term_size;
use crate::graph::Id;
use hashbrown::HashMap;
use oxigraph::model::BlankNode;
use spargebra::term::{TermPattern, TriplePattern};

#[derive(Default)]
pub struct Head {
    templates: Vec<[Part; 3]>,
    /// The terms to make for each solution; a triple term comes after its parts.
    made: Vec<Made>,
}

#[derive(Clone, Copy)]
enum Part {
    Given(Operand),
    Made(usize),
}

enum Made {
    BlankNode,
    Triple([Part; 3]),
}

type Labels<'a> = HashMap<&'a BlankNode, usize>;

impl Head {
    pub fn new<'a>(templates: &'a [TriplePattern], compiler: &mut Compiler<'a>) -> Self {
        let (mut head, mut labels) = (Self::default(), Labels::new());
        head.templates = templates.iter().map(|triple| head.parts(triple, compiler, &mut labels)).collect();
        head
    }

    fn parts<'a>(
        &mut self,
        triple: &'a TriplePattern,
        compiler: &mut Compiler<'a>,
        labels: &mut Labels<'a>,
    ) -> [Part; 3] {
        let predicate = Part::Given(compiler.predicate(&triple.predicate));
        let mut part = |term: &'a TermPattern| match term {
            TermPattern::BlankNode(label) => {
                Part::Made(*labels.entry(label).or_insert_with(|| self.make(Made::BlankNode)))
            }
            TermPattern::Triple(inner) => {
                let parts = self.parts(inner, compiler, labels);
                Part::Made(self.make(Made::Triple(parts)))
            }
            leaf => Part::Given(compiler.leaf(leaf)),
        };
        [part(&triple.subject), predicate, part(&triple.object)]
    }

    fn make(&mut self, made: Made) -> usize {
        self.made.push(made);
        self.made.len() - 1
    }

    pub fn slots(&self) -> Vec<Slot> {
        let nested =
            self.made.iter().filter_map(|made| if let Made::Triple(parts) = made { Some(parts) } else { None });
        let parts = self.templates.iter().chain(nested).flatten();
        parts.filter_map(|part| if let Part::Given(operand) = part { operand.slot() } else { None }).collect()
    }

    /// Appends the triples of each solution, RDF or not, and returns their number with the skipped ones.
    pub fn instantiate(
        &self,
        batch: &Batch,
        context: &Context<'_>,
        skip_known: bool,
        triples: &mut Vec<[Id; 3]>,
    ) -> Result<usize> {
        let made = self.make_terms(batch, context)?;
        let known = triples.len();
        for template in &self.templates {
            let [subject, predicate, object] = template.map(|part| column(part, batch, &made));
            triples.extend((0..batch.len).map(|row| [subject.get(row), predicate.get(row), object.get(row)]));
        }
        if skip_known {
            context.triples.retain_new(triples, known);
        }
        Ok(batch.len * self.templates.len())
    }

    /// A column for each made term, one after the other.
    fn make_terms(&self, batch: &Batch, context: &Context<'_>) -> Result<Vec<Id>> {
        let mut ids = Vec::with_capacity(self.made.len() * batch.len);
        for made in &self.made {
            let mut terms = context.terms_mut();
            for row in 0..batch.len {
                let id = match made {
                    Made::BlankNode => terms.mint(),
                    Made::Triple(parts) => match parts.map(|part| column(part, batch, &ids).get(row)) {
                        parts if Id::is_rdf(parts) => terms.insert_triple(parts),
                        _ => Id::NONE,
                    },
                };
                if matches!(made, Made::Triple(_)) && id != Id::NONE && terms.text(id).len() > 1 << 10 {
                    term_size::check(terms.term(id).as_ref())?;
                }
                ids.push(id);
            }
        }
        Ok(ids)
    }
}

fn column<'a>(part: Part, batch: &'a Batch, made: &'a [Id]) -> Column<'a> {
    match part {
        Part::Given(operand) => batch.column(operand),
        Part::Made(number) => Column::Values(&made[number * batch.len..][..batch.len]),
    }
}
