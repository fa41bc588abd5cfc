//! Derives only what the proof of a triple, or of its absence, can need.

use super::Proof;
use super::search::head_matches;
use crate::algebra::{PatternExt, TermPattern};
use crate::analysis::without_labels;
use crate::api::Reasoner;
use crate::diagnostic::Result;
use crate::graph::Graph;
use crate::optimize::Goal;
use crate::rule::{Element, Rule};
use oxigraph::model::Triple;
use std::time::Instant;

impl Reasoner {
    /// Like [`Inference::why`](crate::Inference::why), but derives only what the triple can depend on.
    ///
    /// ```
    /// use sparule::{Graph, Reasoner, RuleParser};
    ///
    /// let rules = "PREFIX : <http://example.org/> DATA { :a :in :b . :b :in :c } TRANSITIVE(:in)";
    /// let (program, graph) = (RuleParser::new().parse_str(rules)?.check()?, Graph::new());
    /// let triple = program.vocabulary(&graph).parse_triple(":a :in :c")?;
    /// assert!(Reasoner::new(&program).why(graph, &triple)?.holds());
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn why(&self, mut graph: Graph, triple: &Triple) -> Result<Proof> {
        let (program, mut reasoner) = (&self.program.0, self.clone());
        reasoner.now = Some(self.now());
        reasoner.bounds.start.get_or_insert_with(Instant::now);
        let mut goals = vec![Goal::of(without_labels(triple.clone().into()))];
        // A second run must give the labels that a first would.
        let can_run_twice = program.own_data().next().is_none() && !program.rules.iter().any(Rule::makes_blank_nodes);
        if can_run_twice && program.narrowed(&goals).is_some() {
            let mut inference = reasoner.clone().wanting(goals.clone()).infer(graph)?;
            if inference.graph.contains(triple) {
                return inference.why(triple);
            }
            graph = inference.into_input();
        }
        for rule in &program.rules {
            for values in head_matches(rule, triple) {
                goals.extend(attempts(rule, |term| values.get(term).map(|value| value.clone().into())));
            }
        }
        reasoner.wanting(goals).infer(graph)?.why(triple)
    }
}

/// What must be known to tell where a body fails, given the values of its head.
fn attempts(rule: &Rule, value: impl Fn(&TermPattern) -> Option<TermPattern>) -> Vec<Goal> {
    if let Some(body) = rule.sparql() {
        return body.reads.iter().map(|(pattern, _)| Goal::of(pattern.clone())).collect();
    }
    let patterns = |elements: &[Element]| {
        let mut patterns = Vec::from_iter(elements.iter().filter_map(Element::pattern).cloned());
        patterns.iter_mut().for_each(|own| {
            own.for_each_leaf(&mut |term| {
                let is_fit = |value: &TermPattern| !matches!(value, TermPattern::BlankNode(_) | TermPattern::Triple(_));
                *term = value(term).filter(is_fit).unwrap_or_else(|| term.clone());
            });
        });
        patterns
    };
    let nested = rule.body.iter().enumerate().filter(|(_, element)| !element.inner().is_empty());
    let nested =
        nested.map(|(position, element)| [patterns(&rule.body[..position]), patterns(element.inner())].concat());
    nested.chain([patterns(&rule.body)]).map(|patterns| Goal { patterns, is_in_order: true }).collect()
}
