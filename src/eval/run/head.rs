//! Instantiates templates.

use super::batch::{Batch, Column};
use super::context::Context;
use super::terms::Terms;
use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern, is_seed_of_head};
use crate::diagnostic::Result;
use crate::eval::lower::Operand;
use crate::graph::{Dictionary, Id};
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, Variable};

/// A triple term with a shorter text than this is within all limits.
const SURELY_SMALL: usize = 1 << 10;

#[derive(Default)]
pub struct Head {
    templates: Vec<[Part; 3]>,
    /// The terms to make for each solution; a triple term comes after its parts.
    made: Vec<Made>,
    /// The blank node that the others are named after, if they are to be the same whenever a solution is found.
    seed: Option<Operand>,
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

struct Builder<'a> {
    head: Head,
    variables: HashMap<&'a Variable, Operand>,
    labels: HashMap<&'a BlankNode, Part>,
    terms: &'a mut Dictionary,
}

impl<'a> Builder<'a> {
    fn parts(&mut self, triple: &'a TriplePattern) -> [Part; 3] {
        let predicate = match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => {
                Part::Given(Operand::Constant(self.terms.insert(iri)))
            }
            NamedNodePattern::Variable(variable) => self.variable(variable),
        };
        [
            self.part(&triple.subject),
            predicate,
            self.part(&triple.object),
        ]
    }

    fn part(&mut self, term: &'a TermPattern) -> Part {
        match term {
            TermPattern::NamedNode(iri) => Part::Given(Operand::Constant(self.terms.insert(iri))),
            TermPattern::Literal(literal) => {
                Part::Given(Operand::Constant(self.terms.insert(literal)))
            }
            TermPattern::Variable(variable) => self.variable(variable),
            TermPattern::BlankNode(label) => *self
                .labels
                .entry(label)
                .or_insert_with(|| self.head.make(Made::BlankNode)),
            TermPattern::Triple(inner) => {
                let parts = self.parts(inner);
                self.head.make(Made::Triple(parts))
            }
        }
    }

    fn variable(&self, variable: &Variable) -> Part {
        Part::Given(
            self.variables
                .get(variable)
                .copied()
                .unwrap_or(Operand::UNBOUND),
        )
    }
}

impl Head {
    /// Each of `variables` has its value in the operand at the same position.
    pub fn new(
        templates: &[TriplePattern],
        variables: &[Variable],
        operands: &[Operand],
        terms: &mut Dictionary,
    ) -> Self {
        let seed = variables.iter().position(is_seed_of_head);
        let variables = variables.iter().zip(operands.iter().copied()).collect();
        let mut builder = Builder {
            head: Self {
                seed: seed.map(|position| operands[position]),
                ..Self::default()
            },
            variables,
            labels: HashMap::new(),
            terms,
        };
        builder.head.templates = templates
            .iter()
            .map(|triple| builder.parts(triple))
            .collect();
        builder.head
    }

    fn make(&mut self, made: Made) -> Part {
        self.made.push(made);
        Part::Made(self.made.len() - 1)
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
            triples.extend(
                (0..batch.len).map(|row| [subject.get(row), predicate.get(row), object.get(row)]),
            );
        }
        if skip_known {
            context.triples.retain_new(triples, known);
        }
        Ok(batch.len * self.templates.len())
    }

    /// A column for each made term, one after the other.
    fn make_terms(&self, batch: &Batch, context: &Context<'_>) -> Result<Vec<Id>> {
        let mut ids = Vec::with_capacity(self.made.len() * batch.len);
        for (number, made) in self.made.iter().enumerate() {
            let mut terms = context.terms_mut();
            for row in 0..batch.len {
                ids.push(match made {
                    Made::BlankNode => match self.seed {
                        Some(seed) => terms.blank_node_from(batch.column(seed).get(row), number),
                        None => terms.new_blank_node(),
                    },
                    Made::Triple(parts) => triple_term(
                        parts.map(|part| column(part, batch, &ids).get(row)),
                        &mut terms,
                    )?,
                });
            }
        }
        Ok(ids)
    }
}

/// Unbound if a part is. Otherwise, parts that are not RDF give [`Id::NOT_RDF`].
fn triple_term(parts: [Id; 3], terms: &mut Terms) -> Result<Id> {
    if !Id::is_rdf(parts) {
        return Ok(if parts.contains(&Id::NONE) {
            Id::NONE
        } else {
            Id::NOT_RDF
        });
    }
    let id = terms.dictionary.insert_triple(parts);
    if terms.dictionary.text(id).len() > SURELY_SMALL {
        terms.value(id).map(|value| value.size()).transpose()?;
    }
    Ok(id)
}

fn column<'a>(part: Part, batch: &'a Batch, made: &'a [Id]) -> Column<'a> {
    match part {
        Part::Given(operand) => batch.column(operand),
        Part::Made(number) => Column::Values(&made[number * batch.len..][..batch.len]),
    }
}
