//! Folds the SHACL rules that give instances of a class a constant value into joins with tables.

use crate::algebra::{
    GraphPattern, GraphPatternExt, GroundTerm, NamedNodePattern, TermExt, TriplePattern,
    instances_of,
};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::rule::{Document, FoldedRule, FoldedRules, Origin, Rule};
use crate::text::TermWriter;
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Term, Variable};
use std::sync::Arc;

/// Fewer rules than this for one predicate keep their own names, for `why` and `explain` to show.
const WORTH_FOLDING: usize = 8;

/// A rule after folding.
pub enum Folded {
    Single(ParsedRule),
    Table(Rule),
}

/// Hands on each rule or table in turn. A family takes the place of its first rule.
pub fn fold_constant_rules(rules: Vec<ParsedRule>, mut take: impl FnMut(Folded)) {
    let mut families = HashMap::<_, Vec<_>>::new();
    for (position, rule) in rules.iter().enumerate() {
        if let Some(key) = family_key(rule) {
            families.entry(key).or_default().push(position);
        }
    }
    let mut rules = Vec::from_iter(rules.into_iter().map(Some));
    for position in 0..rules.len() {
        let Some(first) = rules[position].take() else {
            continue;
        };
        let Some(key) = family_key(&first) else {
            take(Folded::Single(first));
            continue;
        };
        let others = families[&key]
            .iter()
            .filter_map(|&other| rules[other].take());
        let family = Vec::from_iter(std::iter::once(first).chain(others));
        if family.len() >= WORTH_FOLDING {
            take(Folded::Table(table(family)));
            continue;
        }
        for rule in family {
            take(Folded::Single(rule));
        }
    }
}

fn target_classes(rule: &ParsedRule) -> Option<&[NamedNode]> {
    match &rule.body {
        ParsedBody::Sparql { classes, .. } => classes.as_deref(),
        ParsedBody::Srl(_) => None,
    }
}

/// Constant rules can share a table if they run at the same moment, and derive the same predicate.
fn family_key(rule: &ParsedRule) -> Option<(u32, u32, NamedNodePattern)> {
    target_classes(rule)?;
    Some((
        rule.placement.stage,
        rule.placement.group,
        rule.head.first()?.triple.predicate.clone(),
    ))
}

fn table(rules: Vec<ParsedRule>) -> Rule {
    let mut bindings = Vec::new();
    for rule in &rules {
        let object = constant_object(rule).and_then(|term| GroundTerm::try_from(term).ok());
        let classes = target_classes(rule).into_iter().flatten();
        bindings.extend(classes.map(|class| vec![Some(class.clone().into()), object.clone()]));
    }
    let [this, kind, class, object] =
        ["this", "type", "class", "object"].map(Variable::new_unchecked);
    let pattern = instances_of(&this, &kind, class.clone().into()).join(GraphPattern::Values {
        variables: vec![class.clone(), object.clone()],
        bindings,
    });
    let first = &rules[0];
    let template = TriplePattern {
        object: object.into(),
        ..first.head[0].triple.clone()
    };

    let predicate =
        TermWriter::new(&first.prefixes()).term_pattern(&template.predicate.clone().into());
    let part = format!("{} triple rules for {predicate}", rules.len());
    let text = format!("Each instance of a target ?class gets its rule's ?object for {predicate}");
    let document = Document::in_graph(
        first.origin.document.file(),
        &part,
        text,
        first.origin.document.declared().into(),
    );
    let mut table = Rule::from_query(vec![template], pattern, Origin::whole(document, None));
    table.placement = first.placement;
    let rules = rules.into_iter().map(folded_rule).collect();
    table.body.folded = Some(Arc::new(FoldedRules { class, rules }));
    table
}

fn constant_object(rule: &ParsedRule) -> Option<Term> {
    rule.head[0].triple.object.instantiate(&mut |_| None)
}

fn folded_rule(rule: ParsedRule) -> FoldedRule {
    FoldedRule {
        classes: target_classes(&rule).unwrap_or_default().to_vec(),
        object: constant_object(&rule),
        origin: rule.origin,
    }
}
