//! Folds the SHACL rules that give instances of a class a constant value into joins with tables.

use crate::algebra::{
    GraphPattern, GraphPatternExt, GroundTerm, NamedNodePattern, TermExt, TriplePattern, instances_of,
};
use crate::rule::{Document, Origin, Rule, Sparql};
use crate::text::TermWriter;
use hashbrown::HashMap;
use oxigraph::model::Variable;

/// Fewer rules than this for one predicate keep their own names, for `why` and `explain` to show.
const WORTH_FOLDING: usize = 8;

/// Each table takes the place of the first of its rules.
pub fn constant_rules(rules: Vec<Rule>) -> Vec<Rule> {
    let (mut tables, mut positions) = (Vec::<Vec<Rule>>::with_capacity(rules.len()), HashMap::new());
    if !rules.iter().any(|rule| key(rule).is_some()) {
        return rules;
    }
    for rule in rules {
        let position = key(&rule).map_or(tables.len(), |key| *positions.entry(key).or_insert(tables.len()));
        match tables.get_mut(position) {
            Some(table) => table.push(rule),
            None => tables.push(vec![rule]),
        }
    }
    tables.into_iter().flat_map(|rules| if rules.len() < WORTH_FOLDING { rules } else { vec![table(&rules)] }).collect()
}

fn key(rule: &Rule) -> Option<(u32, u32, NamedNodePattern)> {
    rule.sparql()?.classes.as_ref()?;
    Some((rule.turn.stage, rule.turn.group, rule.head.first()?.triple.predicate.clone()))
}

fn table(rules: &[Rule]) -> Rule {
    let mut bindings = Vec::new();
    for rule in rules {
        let object =
            rule.head[0].triple.object.instantiate(&mut |_| None).and_then(|term| GroundTerm::try_from(term).ok());
        let classes = rule.sparql().and_then(|body| body.classes.as_ref()).into_iter().flatten();
        bindings.extend(classes.map(|class| vec![Some(class.clone().into()), object.clone()]));
    }
    let [this, kind, class, object] = ["this", "type", "class", "object"].map(Variable::new_unchecked);
    let pattern = instances_of(&this, &kind, class.clone().into())
        .join(GraphPattern::Values { variables: vec![class, object.clone()], bindings });
    let first = &rules[0];
    let template = TriplePattern { object: object.into(), ..first.head[0].triple.clone() };

    let predicate = TermWriter::new(&first.prefixes()).term_pattern(&template.predicate.clone().into());
    let part = format!("{} triple rules for {predicate}", rules.len());
    let text = format!("Each instance of a target ?class gets its rule's ?object for {predicate}");
    let document =
        Document::in_graph(first.origin.document.file(), &part, text, first.origin.document.declared().into());
    let body = Sparql { written: rules.len(), ..Sparql::new(pattern) };
    Rule { turn: first.turn, ..Rule::from_sparql(vec![template], body, Origin::whole(document, None)) }
}
