//! Walks over triple patterns.

use super::{NamedNodePattern, TermPattern, TriplePattern};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Term, Triple, Variable};

pub trait PatternExt {
    /// The variables in written order, with repeats.
    fn variables(&self) -> Vec<&Variable>;

    /// Whether any subject or object, at any depth, passes `test`.
    fn any_term(&self, test: &mut impl FnMut(&TermPattern) -> bool) -> bool;

    /// Visits every term but the triple terms themselves. A predicate must stay an IRI or a variable.
    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern));

    /// Whether some RDF triple is an instance: no subject is a literal or a triple term.
    fn is_possible(&self) -> bool;

    /// Extends `values` so that this pattern gives `triple`, if that can be done.
    fn bind(&self, triple: &Triple, values: &mut HashMap<TermPattern, Term>) -> bool;

    /// The RDF triple that this pattern gives with these values for its variables and blank nodes.
    fn instantiate(&self, value: &mut impl FnMut(&TermPattern) -> Option<Term>) -> Option<Triple>;
}

impl PatternExt for TriplePattern {
    fn variables(&self) -> Vec<&Variable> {
        let mut variables = self.subject.variables();
        if let NamedNodePattern::Variable(variable) = &self.predicate {
            variables.push(variable);
        }
        variables.extend(self.object.variables());
        variables
    }

    fn any_term(&self, test: &mut impl FnMut(&TermPattern) -> bool) -> bool {
        [&self.subject, &self.object]
            .into_iter()
            .any(|term| test(term) || matches!(term, TermPattern::Triple(inner) if inner.any_term(test)))
    }

    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern)) {
        self.subject.for_each_leaf(visit);
        if let NamedNodePattern::Variable(variable) = &self.predicate {
            let mut term = variable.clone().into();
            visit(&mut term);
            match term {
                TermPattern::Variable(variable) => self.predicate = variable.into(),
                TermPattern::NamedNode(iri) => self.predicate = iri.into(),
                _ => (),
            }
        }
        self.object.for_each_leaf(visit);
    }

    fn bind(&self, triple: &Triple, values: &mut HashMap<TermPattern, Term>) -> bool {
        let terms: [Term; 3] = [triple.subject.clone().into(), triple.predicate.clone().into(), triple.object.clone()];
        [&self.subject, &self.predicate.clone().into(), &self.object].into_iter().zip(terms).all(|pair| match pair {
            (TermPattern::Triple(inner), Term::Triple(triple)) => inner.bind(&triple, values),
            (TermPattern::BlankNode(_), term) if !term.is_blank_node() => false,
            (name @ (TermPattern::Variable(_) | TermPattern::BlankNode(_)), term) => {
                *values.entry(name.clone()).or_insert_with(|| term.clone()) == term
            }
            (constant, term) => *constant == term.into(),
        })
    }

    fn is_possible(&self) -> bool {
        !matches!(self.subject, TermPattern::Literal(_) | TermPattern::Triple(_))
            && !matches!(&self.object, TermPattern::Triple(inner) if !inner.is_possible())
    }

    fn instantiate(&self, value: &mut impl FnMut(&TermPattern) -> Option<Term>) -> Option<Triple> {
        let subject = self.subject.instantiate(value)?;
        let predicate = TermPattern::from(self.predicate.clone()).instantiate(value)?;
        Triple::from_terms(subject, predicate, self.object.instantiate(value)?).ok()
    }
}

pub trait TermExt {
    fn variables(&self) -> Vec<&Variable>;
    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern));
    fn instantiate(&self, value: &mut impl FnMut(&TermPattern) -> Option<Term>) -> Option<Term>;
}

impl TermExt for TermPattern {
    fn variables(&self) -> Vec<&Variable> {
        match self {
            Self::Variable(variable) => vec![variable],
            Self::Triple(triple) => triple.variables(),
            _ => Vec::new(),
        }
    }

    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern)) {
        match self {
            Self::Triple(triple) => triple.for_each_leaf(visit),
            leaf => visit(leaf),
        }
    }

    fn instantiate(&self, value: &mut impl FnMut(&TermPattern) -> Option<Term>) -> Option<Term> {
        match self {
            Self::NamedNode(iri) => Some(iri.clone().into()),
            Self::Literal(literal) => Some(literal.clone().into()),
            Self::Triple(triple) => triple.instantiate(value).map(Term::from),
            Self::BlankNode(_) | Self::Variable(_) => value(self),
        }
    }
}

/// Makes variables that clash with none that it was told of, nor with one another.
#[derive(Default)]
pub struct FreshVariables {
    taken: HashSet<String>,
}

impl FreshVariables {
    pub fn new<'a>(taken: impl IntoIterator<Item = &'a Variable>) -> Self {
        Self { taken: taken.into_iter().map(|variable| variable.as_str().to_owned()).collect() }
    }

    /// `?hint`, or `?hint_2` and so on if that is taken.
    pub fn make(&mut self, hint: &str) -> Variable {
        let mut name = hint.to_owned();
        let mut number = 1;
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{hint}_{number}");
        }
        Variable::new_unchecked(name)
    }
}
