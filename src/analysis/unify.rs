//! Whether some triple could be an instance of both a body pattern and a head template.

use crate::algebra::{NamedNodePattern, PatternExt, TermPattern, TriplePattern};
use hashbrown::HashMap;
use oxigraph::model::{Literal, NamedNode, Variable};

/// A term with its constants numbered, and its variables numbered by first occurrence.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub enum Part {
    Constant(u32),
    Variable(u32),
    /// A blank node of a head: a new term, equal to no constant and to no other.
    New(u32),
    Triple(Box<Shape>),
}

/// A triple pattern up to the names of its variables.
pub type Shape = [Part; 3];

/// Like [`unifies`], for a single pair, whose pattern may have blank nodes.
pub fn may_derive(template: &TriplePattern, pattern: &TriplePattern) -> bool {
    let pattern = without_labels(pattern.clone());
    let mut constants = Constants::with_capacity(0);
    unifies(&constants.shape(&pattern), &constants.shape(template))
}

/// A pattern cannot name a blank node.
pub fn without_labels(mut pattern: TriplePattern) -> TriplePattern {
    pattern.for_each_leaf(&mut |term| {
        if let TermPattern::BlankNode(node) = term {
            *term = Variable::new_unchecked(node.as_str()).into();
        }
    });
    pattern
}

/// Numbers the constants of a rule set.
pub struct Constants<'a> {
    iris: HashMap<&'a str, u32>,
    literals: HashMap<&'a Literal, u32>,
}

impl<'a> Constants<'a> {
    pub fn with_capacity(iris: usize) -> Self {
        Self {
            iris: HashMap::with_capacity(iris),
            literals: HashMap::new(),
        }
    }

    pub fn shape(&mut self, pattern: &'a TriplePattern) -> Shape {
        self.triple(pattern, &mut Vec::new())
    }

    fn triple(&mut self, pattern: &'a TriplePattern, names: &mut Vec<(bool, &'a str)>) -> Shape {
        let subject = self.term(&pattern.subject, names);
        let predicate = match &pattern.predicate {
            NamedNodePattern::NamedNode(iri) => self.iri(iri),
            NamedNodePattern::Variable(variable) => {
                Part::Variable(number(names, (false, variable.as_str())))
            }
        };
        [subject, predicate, self.term(&pattern.object, names)]
    }

    fn term(&mut self, term: &'a TermPattern, names: &mut Vec<(bool, &'a str)>) -> Part {
        match term {
            TermPattern::NamedNode(iri) => self.iri(iri),
            TermPattern::Literal(literal) => {
                let next = self.next();
                Part::Constant(*self.literals.entry(literal).or_insert(next))
            }
            TermPattern::Variable(variable) => {
                Part::Variable(number(names, (false, variable.as_str())))
            }
            TermPattern::BlankNode(node) => Part::New(number(names, (true, node.as_str()))),
            TermPattern::Triple(triple) => Part::Triple(Box::new(self.triple(triple, names))),
        }
    }

    fn iri(&mut self, iri: &'a NamedNode) -> Part {
        let next = self.next();
        Part::Constant(*self.iris.entry(iri.as_str()).or_insert(next))
    }

    fn next(&self) -> u32 {
        (self.iris.len() + self.literals.len()) as u32
    }
}

fn number<T: PartialEq>(seen: &mut Vec<T>, item: T) -> u32 {
    let position = seen
        .iter()
        .position(|other| *other == item)
        .unwrap_or(seen.len());
    if position == seen.len() {
        seen.push(item);
    }
    position as u32
}

/// A part and the side that it is from, which keeps the variables of the two rules apart.
type Sided<'a> = (&'a Part, bool);

pub fn unifies(pattern: &Shape, template: &Shape) -> bool {
    Substitution::default().shapes((pattern, false), (template, true))
}

#[derive(Default)]
struct Substitution<'a> {
    values: Vec<(Sided<'a>, Sided<'a>)>,
    /// Pairs of triple terms already made equal. Without this, shared parts take exponential time.
    equal: Vec<(*const Shape, *const Shape)>,
}

impl<'a> Substitution<'a> {
    fn shapes(&mut self, (a, a_side): (&'a Shape, bool), (b, b_side): (&'a Shape, bool)) -> bool {
        if self.equal.contains(&(a, b)) {
            return true;
        }
        self.equal.push((a, b));
        a.iter()
            .zip(b)
            .all(|(a, b)| self.parts((a, a_side), (b, b_side)))
    }

    fn parts(&mut self, a: Sided<'a>, b: Sided<'a>) -> bool {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => true,
            (variable @ (Part::Variable(_), _), value)
            | (value, variable @ (Part::Variable(_), _)) => {
                let is_finite = !self.occurs(variable, value, &mut Vec::new());
                self.values.push((variable, value));
                is_finite
            }
            ((Part::Constant(a), _), (Part::Constant(b), _)) => a == b,
            ((Part::Triple(a), a_side), (Part::Triple(b), b_side)) => {
                self.shapes((a, a_side), (b, b_side))
            }
            _ => false,
        }
    }

    fn resolve(&self, mut part: Sided<'a>) -> Sided<'a> {
        while let Some((_, value)) = self.values.iter().find(|(variable, _)| *variable == part) {
            part = *value;
        }
        part
    }

    fn occurs(
        &self,
        variable: Sided<'a>,
        within: Sided<'a>,
        searched: &mut Vec<*const Shape>,
    ) -> bool {
        match self.resolve(within) {
            (Part::Triple(shape), side) => {
                let known = searched.len();
                number(searched, &raw const **shape) as usize == known
                    && shape
                        .iter()
                        .any(|part| self.occurs(variable, (part, side), searched))
            }
            other => other == variable,
        }
    }
}
