//! Walks over triple patterns.

use super::{NamedNodePattern, TermPattern, TriplePattern};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{NamedNode, Term, Triple, Variable};

pub trait PatternExt {
    /// Whether it can match triples of any predicate.
    fn has_variable_predicate(&self) -> bool {
        self.predicate_iri().is_none()
    }

    /// The predicate, unless it is a variable.
    fn predicate_iri(&self) -> Option<&NamedNode>;

    /// Whether it has a blank node, also inside a triple term.
    fn has_blank_node(&self) -> bool {
        self.any_term(&mut |term| matches!(term, TermPattern::BlankNode(_)))
    }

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
    fn predicate_iri(&self) -> Option<&NamedNode> {
        match &self.predicate {
            NamedNodePattern::NamedNode(iri) => Some(iri),
            NamedNodePattern::Variable(_) => None,
        }
    }

    fn variables(&self) -> Vec<&Variable> {
        let mut variables = self.subject.variables();
        if let NamedNodePattern::Variable(variable) = &self.predicate {
            variables.push(variable);
        }
        variables.extend(self.object.variables());
        variables
    }

    fn any_term(&self, test: &mut impl FnMut(&TermPattern) -> bool) -> bool {
        [&self.subject, &self.object].into_iter().any(|term| {
            test(term) || matches!(term, TermPattern::Triple(inner) if inner.any_term(test))
        })
    }

    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern)) {
        self.subject.for_each_leaf(visit);
        visit_name(&mut self.predicate, visit);
        self.object.for_each_leaf(visit);
    }

    fn bind(&self, triple: &Triple, values: &mut HashMap<TermPattern, Term>) -> bool {
        let terms: [Term; 3] = [
            triple.subject.clone().into(),
            triple.predicate.clone().into(),
            triple.object.clone(),
        ];
        [&self.subject, &self.predicate.clone().into(), &self.object]
            .into_iter()
            .zip(terms)
            .all(|pair| match pair {
                (TermPattern::Triple(inner), Term::Triple(triple)) => inner.bind(&triple, values),
                (TermPattern::BlankNode(_), term) if !term.is_blank_node() => false,
                (name @ (TermPattern::Variable(_) | TermPattern::BlankNode(_)), term) => {
                    *values.entry(name.clone()).or_insert_with(|| term.clone()) == term
                }
                (constant, term) => *constant == term.into(),
            })
    }

    fn is_possible(&self) -> bool {
        !matches!(
            self.subject,
            TermPattern::Literal(_) | TermPattern::Triple(_)
        ) && !matches!(&self.object, TermPattern::Triple(inner) if !inner.is_possible())
    }

    fn instantiate(&self, value: &mut impl FnMut(&TermPattern) -> Option<Term>) -> Option<Triple> {
        let subject = self.subject.instantiate(value)?;
        let predicate = TermPattern::from(self.predicate.clone()).instantiate(value)?;
        Triple::from_terms(subject, predicate, self.object.instantiate(value)?).ok()
    }
}

pub trait TermExt {
    /// Puts its value in its place, if it has one.
    fn substitute(&mut self, values: &HashMap<TermPattern, Term>);

    fn variables(&self) -> Vec<&Variable>;
    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern));
    fn instantiate(&self, value: &mut impl FnMut(&TermPattern) -> Option<Term>) -> Option<Term>;
}

impl TermExt for TermPattern {
    fn substitute(&mut self, values: &HashMap<TermPattern, Term>) {
        if let Some(value) = values.get(self) {
            *self = value.clone().into();
        }
    }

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

/// Visits a variable that stands for a predicate or a graph. Only another variable or an IRI can take its place.
pub fn visit_name(name: &mut NamedNodePattern, visit: &mut impl FnMut(&mut TermPattern)) {
    if let NamedNodePattern::Variable(variable) = name {
        let mut term = variable.clone().into();
        visit(&mut term);
        match term {
            TermPattern::Variable(variable) => *name = variable.into(),
            TermPattern::NamedNode(iri) => *name = iri.into(),
            _ => (),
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
        Self {
            taken: taken
                .into_iter()
                .map(|variable| variable.as_str().to_owned())
                .collect(),
        }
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
