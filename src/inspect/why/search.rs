//! Solves parts of rules.

use super::Application;
use super::replay::Replay;
use crate::algebra::{GraphPatternExt, PatternExt, TermPattern, TriplePattern, View, write_element};
use crate::analysis::Checked;
use crate::diagnostic::Result;
use crate::engine::Statistics;
use crate::eval::{Compiled, Solver};
use crate::frontend::translate_with_views;
use crate::graph::Epoch;
use crate::rule::{Element, ElementKind, Rule};
use crate::text::{Prefixes, TermWriter};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Term, Triple, Variable};

/// Values of variables, and of the blank nodes of a head.
pub type Values = HashMap<TermPattern, Term>;

pub struct Search<'s, 'a> {
    pub solver: &'s mut Solver<'a>,
    pub statistics: &'s Statistics,
    pub program: &'s Checked,
    pub prefixes: &'s Prefixes,
    pub terms: TermWriter<'s>,
}

/// The variable that stands for a blank node of a head. No user can write its name.
fn stand_in(term: &TermPattern) -> Option<Variable> {
    match term {
        TermPattern::Variable(variable) => Some(variable.clone()),
        TermPattern::BlankNode(node) => Some(Variable::new_unchecked(format!("new {}", node.as_str()))),
        _ => None,
    }
}

/// The ways in which the head of a rule could give a triple.
pub fn head_matches(rule: &Rule, triple: &Triple) -> Vec<Values> {
    let matches = rule.head.iter().filter_map(|template| {
        let mut values = Values::new();
        template.triple.bind(triple, &mut values).then_some(values)
    });
    matches
        .map(|values| values.into_iter().filter_map(|(name, term)| Some((stand_in(&name)?.into(), term))).collect())
        .collect()
}

/// The triples of a head that hold a blank node or one of `new_terms`, as patterns.
pub fn new_term_triples(rule: &Rule, new_terms: &HashSet<&Variable>) -> Vec<TriplePattern> {
    let mut triples: Vec<_> = rule.head.iter().map(|template| template.triple.clone()).collect();
    triples.retain_mut(|triple| {
        let mut is_new = triple.variables().iter().any(|variable| new_terms.contains(variable));
        triple.for_each_leaf(&mut |term| {
            is_new |= matches!(term, TermPattern::BlankNode(_));
            *term = stand_in(term).map_or_else(|| term.clone(), Into::into);
        });
        is_new && triple.is_possible()
    });
    triples
}

impl<'s, 'a> Search<'s, 'a> {
    pub fn new(solver: &'s mut Solver<'a>, statistics: &'s Statistics, prefixes: &'s Prefixes) -> Self {
        Self { solver, statistics, program: &statistics.program.0, prefixes, terms: TermWriter::new(prefixes) }
    }

    /// Compiles elements of a rule, which read the view `Old`. With `head`, the triples of the head that
    /// hold new terms must exist too, which tells the solutions that made different new terms apart.
    ///
    /// What cannot be [replayed](Replay) is left out.
    pub fn compile(&mut self, rule: &Rule, elements: &[Element], outer: &[Variable], head: bool) -> Result<Compiled> {
        let Replay { replayed: body, left_out } = Replay::of(elements);
        let new_terms: HashSet<_> = left_out.iter().flat_map(Element::binds).collect();
        let part = Rule { body, ground: rule.ground, ..Rule::empty(rule.origin.clone()) };
        let mut query = translate_with_views(&part, |_| View::Old)?.at_time(&self.statistics.now);
        let mut variables: Vec<_> = outer.iter().chain(part.body.iter().flat_map(Element::binds)).cloned().collect();
        if head {
            let triples = new_term_triples(rule, &new_terms);
            variables.extend(triples.iter().flat_map(PatternExt::variables).cloned());
            query.pattern = query.pattern.join(View::All.read(triples));
        }
        let mut seen = HashSet::new();
        variables.retain(|variable| seen.insert(variable.clone()));
        self.solver.compile(&query, outer, variables)
    }

    /// Up to `limit` extensions of `given`, among the triples older than an epoch.
    pub fn solve(&mut self, compiled: &Compiled, given: &Values, before: Epoch, limit: usize) -> Result<Vec<Values>> {
        let rows = self.solver.solve(
            compiled,
            &|variable| given.get(&TermPattern::from(variable.clone())).cloned(),
            before,
            limit,
        )?;
        let names = || compiled.variables.iter().cloned().map(TermPattern::from);
        let found = |row: Vec<Option<Term>>| names().zip(row).filter_map(|(name, term)| Some((name, term?)));
        Ok(rows.into_iter().map(|row| given.clone().into_iter().chain(found(row)).collect()).collect())
    }

    /// The triples that match the patterns of a `NOT` or `GROUP` for one solution of the rule.
    pub fn inner_triples(
        &mut self,
        rule: &Rule,
        element: &Element,
        values: &Values,
        before: Epoch,
        limit: usize,
    ) -> Result<Vec<Triple>> {
        let outer: Vec<_> = element
            .mentions()
            .into_iter()
            .filter(|&v| values.contains_key(&TermPattern::from(v.clone())))
            .cloned()
            .collect();
        let ground = rule.ground || matches!(element.kind, ElementKind::Negation { ground: true, .. });
        let compiled = self.compile(&Rule { ground, ..rule.clone() }, element.inner(), &outer, false)?;
        let members = self.solve(&compiled, values, before, limit)?;
        Ok(members
            .iter()
            .flat_map(|member| element.inner().iter().filter_map(|inner| instance(inner.pattern()?, member)))
            .collect())
    }

    pub fn application(&self, number: usize, values: &Values) -> Application {
        let rule = &self.program.rules[number];

        let binding = |variable: &Variable| {
            Some((variable.as_str().to_owned(), values.get(&TermPattern::from(variable.clone()))?.clone()))
        };
        Application {
            rule: rule.place(),
            name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
            bindings: rule.variables().filter_map(binding).collect(),
            title: rule.title(),
            number,
        }
    }

    /// An element as text, with values in place of the variables of its patterns.
    pub fn show(&self, element: &Element, values: &Values) -> String {
        let mut element = element.clone();
        let parts = match &mut element.kind {
            ElementKind::Negation { body, .. } => body,
            _ => std::slice::from_mut(&mut element),
        };
        for part in parts {
            if let ElementKind::Pattern(pattern) = &mut part.kind {
                pattern.for_each_leaf(&mut |term| {
                    if let Some(value) = values.get(term) {
                        *term = value.clone().into();
                    }
                });
            }
        }
        write_element(&self.terms, &element)
    }
}

pub fn instance(pattern: &TriplePattern, values: &Values) -> Option<Triple> {
    pattern.instantiate(&mut |name| values.get(name).cloned())
}
