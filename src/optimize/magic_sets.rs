//! Magic sets: rules that derive only what a question's constants can reach.
//!
//! A pattern with a known subject or object is a call. The values that it is made with are helper triples, and each rule that can
//! answer it gets a copy that starts from those. The copies derive the user's own predicates, so their triples need no translating back.

use super::forms::Transitivity;
use crate::algebra::{Function, NamedNodePattern, PatternExt, TermPattern, TriplePattern, call, not};
use crate::analysis::{Checked, HELPER, Program, needed_by, run_once_reason, stratify};
use crate::rule::{Element, ElementKind, Rule, Template};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{NamedNode, Variable};
use std::sync::Arc;

/// With more copies than this for each rule, and a few more, preparing them may cost more than they save.
const COPIES: (usize, usize) = (4, 200);

/// What a question needs to know.
#[derive(Clone, Debug)]
pub struct Goal {
    pub patterns: Vec<TriplePattern>,
    /// Whether each first part of the list must have all its solutions too.
    pub is_in_order: bool,
}

impl Goal {
    pub fn of(pattern: TriplePattern) -> Self {
        Self { patterns: vec![pattern], is_in_order: false }
    }
}

pub struct Narrowed {
    pub program: Program,
    /// For each rule, the one that it was made from.
    pub origins: Vec<usize>,
}

#[derive(Clone, Eq, Hash, PartialEq)]
struct Call {
    predicate: NamedNode,
    is_known: [bool; 2],
    /// Those that are the same each time.
    constants: [Option<TermPattern>; 2],
    /// Whether the triples that transitivity would give are not wanted.
    is_for_edges: bool,
}

struct Rewriter<'a> {
    rules: &'a [Rule],
    /// The rule and the position of each template, by predicate.
    heads: HashMap<&'a NamedNode, Vec<(usize, usize)>>,
    calls: Vec<Call>,
    numbers: HashMap<Call, usize>,
    /// Each with its origin. Those of a goal have none.
    made: Vec<(Option<usize>, Rule)>,
    /// The patterns that must have all their matches.
    whole: Vec<TriplePattern>,
}

impl Checked {
    /// `None` where it would be unsound, or gain nothing.
    pub fn narrowed(&self, goals: &[Goal]) -> Option<Narrowed> {
        let has_data = self.is_data(self.rules.len().checked_sub(1)?);
        let rules = &self.rules[..self.rules.len() - usize::from(has_data)];
        let needed = needed_by(rules, &Vec::from_iter(goals.iter().flat_map(|goal| goal.patterns.iter().cloned())));
        let mut heads = HashMap::<_, Vec<_>>::new();
        for (number, rule) in rules.iter().enumerate().filter(|&(number, _)| needed[number]) {
            // Labels depend on all that is derived, and a variable predicate would match the calls.
            let is_open = |pattern: &TriplePattern| matches!(pattern.predicate, NamedNodePattern::Variable(_));
            if rule.makes_blank_nodes() || rule.turn.stage > 0 || rule.patterns().any(|(pattern, _)| is_open(pattern)) {
                return None;
            }
            for (position, template) in rule.head.iter().enumerate() {
                let NamedNodePattern::NamedNode(predicate) = &template.triple.predicate else { return None };
                heads.entry(predicate).or_default().push((number, position));
            }
        }
        if self.steps.iter().any(|step| step.has_snapshots() || !step.held().is_empty()) {
            return None;
        }
        let (calls, numbers, made, whole) = Default::default();
        let mut rewriter = Rewriter { rules, heads, calls, numbers, made, whole };
        for goal in goals {
            rewriter.pass_on(None, Vec::new(), goal.patterns.iter().collect(), goal.is_in_order);
        }
        let mut answered = 0;
        while let Some(call) = rewriter.calls.get(answered).cloned() {
            rewriter.answer(&call);
            answered += 1;
            if rewriter.made.len() > COPIES.0 * rules.len() + COPIES.1 {
                return None;
            }
        }

        // These patterns are read as by a question, which sees all stages. The rules that they come from
        // see only the first, so what the question does not need must stay out.
        let mut is_whole = needed_by(rules, &rewriter.whole);
        for (is_whole, is_needed) in is_whole.iter_mut().zip(&needed) {
            *is_whole &= is_needed;
        }
        rewriter.made.retain(|(origin, _)| origin.is_none_or(|origin| !is_whole[origin]));
        let some_origin = rewriter.made.iter().find_map(|(origin, _)| *origin)?;
        let kept = rules
            .iter()
            .enumerate()
            .filter(|&(number, _)| is_whole[number])
            .map(|(number, rule)| (number, rule.clone()));
        let made = rewriter.made.into_iter().map(|(origin, rule)| (origin.unwrap_or(some_origin), rule));
        let (mut origins, mut all): (Vec<_>, Vec<_>) = kept.chain(made).unzip();
        origins.extend(has_data.then_some(rules.len()));
        let data = self.rules.last().filter(|_| has_data).cloned();
        let (dependencies, steps, _) = stratify(&mut all, data, self.rigour).ok()?;
        let (functions, names, rigour) = (self.functions.clone(), self.names.clone(), self.rigour);
        let checked = Checked {
            rules: all,
            steps,
            dependencies,
            functions,
            names,
            warnings: Vec::new(),
            rigour,
            shapes: Vec::new(),
        };
        Some(Narrowed { program: Program(Arc::new(checked)), origins })
    }
}

fn ends(pattern: &TriplePattern) -> [&TermPattern; 2] {
    [&pattern.subject, &pattern.object]
}

fn is_constant(term: &TermPattern) -> bool {
    matches!(term, TermPattern::NamedNode(_) | TermPattern::Literal(_))
}

fn is_known(term: &TermPattern, bound: &HashSet<Variable>) -> bool {
    is_constant(term) || matches!(term, TermPattern::Variable(variable) if bound.contains(variable))
}

impl Rewriter<'_> {
    /// The helper triple that says that a call is made with the known ends of a pattern.
    fn demand(&mut self, call: &Call, pattern: &TriplePattern) -> TriplePattern {
        let number = *self.numbers.entry(call.clone()).or_insert_with(|| {
            self.calls.push(call.clone());
            self.calls.len() - 1
        });
        let predicate = NamedNode::new_unchecked(format!("{HELPER}call-{number}"));
        let [subject, object] = match call.is_known {
            [true, true] => ends(pattern).map(Clone::clone),
            [is_subject, _] => [predicate.clone().into(), ends(pattern)[usize::from(!is_subject)].clone()],
        };
        TriplePattern { subject, predicate: predicate.into(), object }
    }

    fn add(&mut self, origin: Option<usize>, head: TriplePattern, patterns: &[TriplePattern]) {
        let model = &self.rules[origin.unwrap_or(0)];
        let mut kinds: Vec<_> = patterns.iter().cloned().map(ElementKind::Pattern).collect();
        if let TermPattern::Variable(subject) = &head.subject {
            kinds.push(ElementKind::Filter(not(call(Function::IsLiteral, [subject.clone().into()]))));
        }
        let span = model.origin.span;
        let body = kinds.into_iter().map(|kind| Element { kind, span }).collect();
        self.made.push((
            origin,
            Rule { head: vec![Template { triple: head, span }], body, ..Rule::empty(model.origin.clone()) },
        ));
    }

    /// Makes the calls of some patterns, each with what those before it have bound.
    fn pass_on(
        &mut self,
        origin: Option<usize>,
        mut before: Vec<TriplePattern>,
        mut pending: Vec<&TriplePattern>,
        is_in_order: bool,
    ) {
        while !pending.is_empty() {
            let bound: HashSet<_> = before.iter().flat_map(PatternExt::variables).cloned().collect();
            let is_derived = |pattern: &TriplePattern| !matches!(&pattern.predicate, NamedNodePattern::NamedNode(iri) if !self.heads.contains_key(iri));
            let promise = |position: &usize| {
                let known = ends(pending[*position]).into_iter().filter(|end| is_known(end, &bound));
                let is_linked = known.clone().any(|end| !is_constant(end));
                (is_linked, known.count(), !is_derived(pending[*position]))
            };
            let next = if is_in_order { None } else { (0..pending.len()).rev().max_by_key(promise) };
            let pattern = pending.remove(next.unwrap_or(0));
            // There, a constant is followed by itself, since each value of the other end might start a long walk.
            let is_anchored = is_in_order && ends(pattern).into_iter().any(is_constant);
            let is_known = ends(pattern).map(|end| if is_anchored { is_constant(end) } else { is_known(end, &bound) });
            let mut predicates: Vec<_> = match &pattern.predicate {
                NamedNodePattern::NamedNode(iri) => {
                    self.heads.get_key_value(iri).map(|(&iri, _)| iri).into_iter().collect()
                }
                NamedNodePattern::Variable(_) => self.heads.keys().copied().collect(),
            };
            predicates.sort();
            if is_known == [false; 2] {
                self.whole.push(pattern.clone());
            }
            for predicate in predicates.into_iter().filter(|_| is_known != [false; 2]) {
                let constants = ends(pattern).map(|end| is_constant(end).then(|| end.clone()));
                let demand = self
                    .demand(&Call { predicate: predicate.clone(), is_known, constants, is_for_edges: false }, pattern);
                self.add(origin, demand, &before);
            }
            // A call cannot start from a variable predicate, which would match the calls too.
            before.extend(matches!(pattern.predicate, NamedNodePattern::NamedNode(_)).then(|| pattern.clone()));
        }
    }

    fn answer(&mut self, call: &Call) {
        let rules = self.rules;
        for (number, position) in self.heads[&call.predicate].clone() {
            let (rule, template) = (&rules[number], &rules[number].head[position]);
            let differs = |(constant, end): (&Option<TermPattern>, &TermPattern)| {
                is_constant(end) && constant.as_ref().is_some_and(|constant| constant != end)
            };
            if call.constants.iter().zip(ends(&template.triple)).any(differs) {
                continue;
            }
            let is_plain = |element: &Element| {
                matches!(element.kind, ElementKind::Pattern(_) | ElementKind::Filter(_) | ElementKind::Negation { .. })
            };
            if rule.ground
                || rule.is_volatile()
                || run_once_reason(rule, false).is_some()
                || !rule.body.iter().all(is_plain)
            {
                self.whole.push(template.triple.clone());
                continue;
            }
            let demand = self.demand(call, &template.triple);
            let mut copy = Rule { head: vec![template.clone()], ..rule.clone() };
            let closure =
                Transitivity::of(rule).filter(|own| own.guard.patterns.is_empty() && own.guard.tests.is_empty());
            let start = match closure {
                Some(_) if call.is_for_edges => continue,
                Some(_) => self.walk(number, call, demand, &template.triple),
                None => {
                    self.whole.extend(rule.body.iter().flat_map(Element::inner).filter_map(Element::pattern).cloned());
                    self.pass_on(
                        Some(number),
                        vec![demand.clone()],
                        rule.body.iter().filter_map(Element::pattern).collect(),
                        false,
                    );
                    Some(demand)
                }
            };
            if let Some(start) = start {
                copy.body.insert(0, Element { kind: ElementKind::Pattern(start), span: template.span });
                self.made.push((Some(number), copy));
            }
        }
    }

    /// Transitivity needs only the edges of the nodes that it reaches from one end, not all that those reach.
    /// Returns what its copy starts from, if it needs one.
    fn walk(
        &mut self,
        number: usize,
        call: &Call,
        demand: TriplePattern,
        head: &TriplePattern,
    ) -> Option<TriplePattern> {
        let is_forward = call.is_known[0];
        let from_one_end = Call { is_known: [is_forward, !is_forward], constants: [None, None], ..call.clone() };
        if *call != from_one_end {
            let wider = self.demand(&from_one_end, head);
            self.add(Some(number), wider, &[demand]);
            return None;
        }
        let turned = TriplePattern { subject: head.object.clone(), object: head.subject.clone(), ..head.clone() };
        let edges = self.demand(&Call { is_for_edges: true, ..from_one_end }, &turned);
        self.add(Some(number), edges, &[demand.clone(), head.clone()]);
        Some(demand)
    }
}
