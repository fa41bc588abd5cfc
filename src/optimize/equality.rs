//! Recognises rules that replace a term by an equivalent one, as OWL does along `owl:sameAs`.
//!
//! A plain join would find each such triple once for every member of the term's class.

use super::conjunction::{Conjunction, only_template, variable_ends};
use super::transitivity::Transitivity;
use crate::algebra::{NamedNodePattern, PatternExt, TriplePattern};
use crate::rule::{Repetition, Rule};
use hashbrown::HashSet;
use oxigraph::model::NamedNode;

/// A triple, with its subject or its object replaced by an equivalent.
#[derive(Clone, Debug)]
pub struct Replacement {
    pub equivalence: NamedNode,
    /// Whether the old term is the subject of the equivalence.
    pub is_forward: bool,
    /// Whether it replaces the subject, rather than the object.
    pub is_subject: bool,
    /// The predicate of the triples that it replaces in. `None` stands for all.
    pub predicate: Option<NamedNode>,
    /// Whether the new term may be a literal.
    pub takes_literals: bool,
    /// Whether the triples of the equivalence itself need no replacing, since symmetry and transitivity give the same.
    pub skips_equivalence: bool,
}

/// The predicates that the rules of a stage make symmetric and transitive.
pub struct Equivalences(HashSet<Equivalence>);

#[derive(Eq, Hash, PartialEq)]
struct Equivalence {
    predicate: NamedNode,
    stage: u32,
    /// Whether it also relates each of its terms to itself.
    is_reflexive: bool,
}

impl Equivalences {
    pub fn new(rules: &[Rule]) -> Self {
        let mut symmetric = HashSet::new();
        let mut transitive = HashSet::new();
        for rule in rules
            .iter()
            .filter(|rule| rule.placement.repetition != Repetition::OneRound)
        {
            let Some(predicate) = only_template(rule).and_then(PatternExt::predicate_iri) else {
                continue;
            };
            let stage = rule.placement.stage;
            if is_symmetry(rule) {
                symmetric.insert((predicate, stage));
            } else if let Some(closure) =
                Transitivity::of_rule(rule).filter(|closure| closure.guard.is_empty())
            {
                transitive.insert(Equivalence {
                    predicate: predicate.clone(),
                    stage,
                    is_reflexive: !closure.is_irreflexive,
                });
            }
        }
        transitive.retain(|candidate| symmetric.contains(&(&candidate.predicate, candidate.stage)));
        Self(transitive)
    }

    /// What a rule replaces, if that is all that it does.
    pub fn replacement(&self, rule: &Rule) -> Option<Replacement> {
        if self.0.is_empty() {
            return None;
        }
        let body = Conjunction::of(&rule.body.pattern)?;
        let [first, second] = body.patterns.as_slice() else {
            return None;
        };
        self.replacement_along(rule, first, second, body.clone())
            .or_else(|| self.replacement_along(rule, second, first, body.clone()))
    }

    /// Reads `link` as the triple of the equivalence, and `source` as the one in which a term is replaced.
    fn replacement_along(
        &self,
        rule: &Rule,
        link: &TriplePattern,
        source: &TriplePattern,
        mut body: Conjunction,
    ) -> Option<Replacement> {
        let head = only_template(rule).filter(|head| head.predicate == source.predicate)?;
        let [head_subject, head_object] = variable_ends(head)?;
        let [source_subject, source_object] = variable_ends(source)?;
        let is_subject = head_object == source_object;
        let [old, new, unchanged] = if is_subject {
            [source_subject, head_subject, head_object]
        } else if head_subject == source_subject {
            [source_object, head_object, head_subject]
        } else {
            return None;
        };
        if matches!(&head.predicate, NamedNodePattern::Variable(predicate) if [old, new, unchanged].contains(&predicate))
        {
            return None;
        }

        let linked = variable_ends(link)?;
        let is_forward = linked == [old, new];
        // Replacing a term by itself gives nothing new, so this test changes no result.
        body.take_inequality([old, new]);
        let takes_literals = !body.take_no_literal(new);
        if !body.tests.is_empty() || !is_forward && linked != [new, old] {
            return None;
        }

        let equivalence = link.predicate_iri()?;
        let is_reflexive = self.contains(equivalence, rule.placement.stage, true);
        (is_reflexive || self.contains(equivalence, rule.placement.stage, false)).then(|| {
            Replacement {
                equivalence: equivalence.clone(),
                is_forward,
                is_subject,
                predicate: head.predicate_iri().cloned(),
                takes_literals,
                skips_equivalence: is_forward && is_reflexive,
            }
        })
    }

    fn contains(&self, predicate: &NamedNode, stage: u32, is_reflexive: bool) -> bool {
        self.0.contains(&Equivalence {
            predicate: predicate.clone(),
            stage,
            is_reflexive,
        })
    }
}

/// Whether a rule gives `?y P ?x` from `?x P ?y`, wherever that is a new RDF triple.
fn is_symmetry(rule: &Rule) -> bool {
    let Some(head) = only_template(rule) else {
        return false;
    };
    let Some([y, x]) = variable_ends(head) else {
        return false;
    };
    let Some(mut body) = Conjunction::of(&rule.body.pattern) else {
        return false;
    };
    body.take_inequality([x, y]);
    body.take_no_literal(y);
    let [pattern] = body.patterns.as_slice() else {
        return false;
    };
    pattern.predicate == head.predicate
        && variable_ends(pattern) == Some([x, y])
        && body.tests.is_empty()
}
