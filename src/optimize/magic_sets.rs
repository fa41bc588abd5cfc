//! Magic sets: rules that derive only what a question's constants can reach.
//!
//! A triple pattern with a known subject or object is a *call*. The values that it is made with are helper triples,
//! its *demands*. Each rule that can answer a call gets a copy that starts from those demands, and that makes
//! the calls of its own body in turn. The copies derive the user's own predicates, so their triples need no
//! translating back. A rule that cannot be narrowed in this way runs whole, as do the rules that it reads.

use super::needs::{Goal, Needs};
use super::transitivity::Transitivity;
use crate::algebra::{
    Function, GraphPatternExt, PatternExt, TermExt, TermPattern, TriplePattern, View, call, not,
};
use crate::analysis::{Checked, needed_by};
use crate::rule::{Atom, HELPER, Repetition, Rule, Template, Usage};
use hashbrown::HashMap;
use oxigraph::model::NamedNode;
use std::collections::BTreeMap;

/// With more copies than this, preparing them may cost more than they save.
const COPIES_PER_RULE: usize = 4;
const EXTRA_COPIES: usize = 200;

/// A program that answers some goals as the original does.
pub struct MagicProgram {
    pub program: Checked,
    /// For each of its rules, the number of the original rule that it was made from.
    pub origins: Vec<usize>,
}

/// Rewrites a program for some goals. `None` where that would be unsound, or gain nothing.
pub fn magic_sets(program: &Checked, goals: &[Goal]) -> Option<MagicProgram> {
    let rules = program.proper_rules();
    let patterns: Vec<_> = goals
        .iter()
        .flat_map(|goal| goal.needs.patterns())
        .collect();
    let needed = needed_by(rules, &patterns);
    let mut rewriter = Rewriter::new(rules, &needed)?;
    for goal in goals {
        rewriter.pass_on(None, Vec::new(), &goal.needs, goal.is_in_order);
    }
    rewriter.answer_calls()?;

    // `needed_by` reads patterns as a question does, which sees all stages. The rules that these come from
    // see only the first, so what the question does not need must stay out.
    let read_whole = needed_by(rules, &rewriter.whole);
    let is_whole = |number: usize| read_whole[number] && needed[number];
    rewriter
        .made
        .retain(|made| made.origin.is_none_or(|origin| !is_whole(origin)));
    // The demands of the goals come from no rule, and are put down to one that they start.
    let some_origin = rewriter.made.iter().find_map(|made| made.origin)?;

    let mut origins: Vec<_> = (0..rules.len())
        .filter(|&number| is_whole(number))
        .collect();
    let mut new_rules: Vec<_> = origins
        .iter()
        .map(|&number| rules[number].clone())
        .collect();
    for made in rewriter.made {
        origins.push(made.origin.unwrap_or(some_origin));
        new_rules.push(made.rule);
    }
    if program.data().is_some() {
        origins.push(rules.len());
    }
    let program = Checked::new(new_rules, program.data().cloned(), program.context.clone()).ok()?;
    // Where order matters, the copies would not run at the moments at which their originals do.
    let is_order_free = program
        .strata
        .iter()
        .all(|stratum| !stratum.is_ordered() && stratum.deferred().is_empty());
    is_order_free.then_some(MagicProgram { program, origins })
}

/// A predicate, with the ends of its triples that are known when it is asked for.
#[derive(Clone, Eq, Hash, PartialEq)]
struct Call {
    predicate: NamedNode,
    /// For the subject and the object.
    is_known: [bool; 2],
    /// The known ends that are the same each time.
    constants: [Option<TermPattern>; 2],
    /// Whether the triples that transitivity would give are not wanted.
    is_for_edges: bool,
}

struct MadeRule {
    rule: Rule,
    /// The rule that it serves. The demands of a goal serve none.
    origin: Option<usize>,
}

struct Rewriter<'a> {
    rules: &'a [Rule],
    /// For each predicate, the needed rules that derive it, each with the template that does.
    heads: BTreeMap<&'a NamedNode, Vec<(usize, &'a Template)>>,
    calls: Vec<Call>,
    /// The position of each call among `calls`.
    call_numbers: HashMap<Call, usize>,
    made: Vec<MadeRule>,
    /// The patterns that must have all their matches.
    whole: Vec<TriplePattern>,
}

impl<'a> Rewriter<'a> {
    /// `None` if a needed rule rules the rewrite out.
    fn new(rules: &'a [Rule], needed: &[bool]) -> Option<Self> {
        let mut heads = BTreeMap::<_, Vec<_>>::new();
        for (number, rule) in rules
            .iter()
            .enumerate()
            .filter(|&(number, _)| needed[number])
        {
            // Labels depend on all that is derived, demands cannot flow back to an earlier stage,
            // and a variable predicate would match the demands.
            if rule.makes_blank_nodes()
                || rule.placement.stage > 0
                || rule.patterns().any(PatternExt::has_variable_predicate)
            {
                return None;
            }
            for template in &rule.head {
                heads
                    .entry(template.triple.predicate_iri()?)
                    .or_default()
                    .push((number, template));
            }
        }
        Some(Self {
            rules,
            heads,
            calls: Vec::new(),
            call_numbers: HashMap::new(),
            made: Vec::new(),
            whole: Vec::new(),
        })
    }

    /// Answers each call, also those that the answers make. `None` if that takes too many copies.
    fn answer_calls(&mut self) -> Option<()> {
        let mut answered = 0;
        while let Some(call) = self.calls.get(answered).cloned() {
            for (number, template) in self.heads[&call.predicate].clone() {
                self.answer(&call, number, template);
            }
            answered += 1;
            if self.made.len() > COPIES_PER_RULE * self.rules.len() + EXTRA_COPIES {
                return None;
            }
        }
        Some(())
    }

    /// Has one template of one rule answer a call.
    fn answer(&mut self, call: &Call, number: usize, template: &Template) {
        let rule = &self.rules[number];
        let head = &template.triple;
        let mut constants = call.constants.iter().zip(ends(head));
        if constants.any(|(wanted, end)| {
            is_constant(end) && wanted.as_ref().is_some_and(|wanted| wanted != end)
        }) {
            return;
        }
        let Some(known_ends) = known_ends(rule, head, call) else {
            self.whole.push(head.clone());
            return;
        };

        let demand = self.demand(call, &known_ends);
        if Transitivity::of_rule(rule)
            .is_some_and(|closure| closure.guard.is_empty() && closure.middle.is_some())
        {
            if call.is_for_edges || !self.walk(number, call, &demand, head) {
                return;
            }
        } else {
            let needs = Needs::of(&rule.body.pattern, demand.variables());
            self.pass_on(Some(number), vec![demand.clone()], &needs, false);
        }

        let mut copy = Rule {
            head: vec![template.clone()],
            ..rule.clone()
        };
        copy.body.written = None;
        copy.body
            .pattern
            .apply(|body| View::All.read(vec![demand.clone()]).join(body));
        copy.body.atoms.push(Atom {
            triple: demand,
            usage: Usage::Joined,
            view: View::All,
            span: template.span,
        });
        self.made.push(MadeRule {
            rule: copy,
            origin: Some(number),
        });
    }

    /// Transitivity needs only the edges of the nodes that it reaches from one end, not all that those reach.
    /// Says whether the rule needs a copy for this call.
    fn walk(
        &mut self,
        number: usize,
        call: &Call,
        demand: &TriplePattern,
        head: &TriplePattern,
    ) -> bool {
        let [is_forward, _] = call.is_known;
        let from_one_end = Call {
            is_known: [is_forward, !is_forward],
            constants: [None, None],
            ..call.clone()
        };
        if *call != from_one_end {
            let wider = self.demand(&from_one_end, head);
            self.add_demand_rule(Some(number), wider, std::slice::from_ref(demand));
            return false;
        }
        let reversed = TriplePattern {
            subject: head.object.clone(),
            object: head.subject.clone(),
            ..head.clone()
        };
        let edges = self.demand(
            &Call {
                is_for_edges: true,
                ..from_one_end
            },
            &reversed,
        );
        self.add_demand_rule(Some(number), edges, &[demand.clone(), head.clone()]);
        true
    }

    /// Makes the calls of a body, each with the values that `before` and the patterns before it have bound.
    fn pass_on(
        &mut self,
        origin: Option<usize>,
        mut before: Vec<TriplePattern>,
        needs: &Needs,
        is_in_order: bool,
    ) {
        let outside = before.len();
        let mut pending: Vec<_> = needs.joined.iter().collect();
        while !pending.is_empty() {
            let next = if is_in_order {
                0
            } else {
                self.most_promising(&pending, &before)
            };
            let pattern = pending.remove(next);
            // In order, a constant is followed by itself, since each value of the other end might start a long walk.
            let is_anchored = is_in_order && ends(pattern).into_iter().any(is_constant);
            let binders = if is_anchored { &[] } else { before.as_slice() };
            let is_known = ends(pattern).map(|end| is_known(end, binders));
            self.call(origin, pattern, is_known, &before);
            // A demand cannot start from a variable predicate, which would match the demands too.
            if !pattern.has_variable_predicate() {
                before.push(pattern.clone());
            }
        }
        for branch in &needs.branches {
            let mut before = before.clone();
            // In order, a branch needs its solutions even where a later pattern fails.
            if is_in_order {
                let earlier = needs.joined[..branch.position].iter();
                let earlier = earlier.filter(|pattern| !pattern.has_variable_predicate());
                before.truncate(outside + earlier.count());
            }
            self.pass_on(origin, before, branch, is_in_order);
        }
        for pattern in &needs.whole {
            // A goal is in no cycle, so its constants can still narrow what it negates or counts.
            let is_known = ends(pattern).map(|end| origin.is_none() && is_constant(end));
            self.call(origin, pattern, is_known, &[]);
        }
    }

    /// The position of the pattern to call next: one that is linked to those `before`, has the most known ends,
    /// and is given rather than derived. Among equals, it is the first.
    fn most_promising(&self, pending: &[&TriplePattern], before: &[TriplePattern]) -> usize {
        let best = pending.iter().enumerate().rev().max_by_key(|(_, pattern)| {
            let known = ends(pattern)
                .into_iter()
                .filter(|end| is_known(end, before));
            let is_linked = known.clone().any(|end| !is_constant(end));
            let is_given = pattern
                .predicate_iri()
                .is_some_and(|iri| !self.heads.contains_key(iri));
            (is_linked, known.count(), is_given)
        });
        best.map_or(0, |(position, _)| position)
    }

    /// Asks for the matches of a pattern, for each solution of `before`.
    fn call(
        &mut self,
        origin: Option<usize>,
        pattern: &TriplePattern,
        is_known: [bool; 2],
        before: &[TriplePattern],
    ) {
        if is_known == [false; 2] {
            self.whole.push(pattern.clone());
            return;
        }
        let predicates: Vec<_> = match pattern.predicate_iri() {
            Some(iri) => self
                .heads
                .get_key_value(iri)
                .map(|(&iri, _)| iri)
                .into_iter()
                .collect(),
            None => self.heads.keys().copied().collect(),
        };
        for predicate in predicates {
            let constants = ends(pattern).map(|end| is_constant(end).then(|| end.clone()));
            let call = Call {
                predicate: predicate.clone(),
                is_known,
                constants,
                is_for_edges: false,
            };
            let demand = self.demand(&call, pattern);
            self.add_demand_rule(origin, demand, before);
        }
    }

    /// The helper triple that says that a call is made with the known ends of a pattern.
    fn demand(&mut self, call: &Call, pattern: &TriplePattern) -> TriplePattern {
        let number = *self.call_numbers.entry(call.clone()).or_insert_with(|| {
            self.calls.push(call.clone());
            self.calls.len() - 1
        });
        let predicate = NamedNode::new_unchecked(format!("{HELPER}call-{number}"));
        // A single known end is the object, where a literal may stand too.
        let [subject, object] = match call.is_known {
            [true, true] => ends(pattern).map(Clone::clone),
            [true, false] => [predicate.clone().into(), pattern.subject.clone()],
            [false, _] => [predicate.clone().into(), pattern.object.clone()],
        };
        TriplePattern {
            subject,
            predicate: predicate.into(),
            object,
        }
    }

    fn add_demand_rule(
        &mut self,
        origin: Option<usize>,
        demand: TriplePattern,
        body: &[TriplePattern],
    ) {
        let mut pattern = View::All.read(body.to_vec());
        if let TermPattern::Variable(subject) = &demand.subject {
            pattern = pattern.filter(not(call(Function::IsLiteral, [subject.clone().into()])));
        }
        let rule = Rule::from_query(
            vec![demand],
            pattern,
            self.rules[origin.unwrap_or(0)].origin.clone(),
        );
        self.made.push(MadeRule { rule, origin });
    }
}

/// The head as a demand may be joined with it. `None` if the rule must run whole.
///
/// A join would give a value to a variable that the body leaves unbound, and so make up a triple.
/// Such an end is left open.
fn known_ends(rule: &Rule, head: &TriplePattern, call: &Call) -> Option<TriplePattern> {
    // The copy is in a cycle with the demands, which such a rule cannot be.
    let runs_once = rule.placement.repetition == Repetition::OneRound
        || rule
            .body
            .obstacles
            .iter()
            .any(|obstacle| obstacle.atom.is_none());
    if runs_once || rule.is_volatile() {
        return None;
    }
    let certain = rule.body.pattern.certain_variables();
    let mut fresh = rule.query().fresh_variables();
    let mut known = head.clone();
    let mut is_narrowed = false;
    for (end, is_known) in [&mut known.subject, &mut known.object]
        .into_iter()
        .zip(call.is_known)
    {
        if end
            .variables()
            .iter()
            .all(|variable| certain.contains(variable))
        {
            is_narrowed |= is_known;
        } else {
            *end = fresh.make("open").into();
        }
    }
    is_narrowed.then_some(known)
}

fn ends(pattern: &TriplePattern) -> [&TermPattern; 2] {
    [&pattern.subject, &pattern.object]
}

fn is_constant(term: &TermPattern) -> bool {
    matches!(term, TermPattern::NamedNode(_) | TermPattern::Literal(_))
}

/// Whether a term has a value once some patterns have matched.
fn is_known(term: &TermPattern, matched: &[TriplePattern]) -> bool {
    let TermPattern::Variable(variable) = term else {
        return is_constant(term);
    };
    matched
        .iter()
        .any(|pattern| pattern.variables().contains(&variable))
}
