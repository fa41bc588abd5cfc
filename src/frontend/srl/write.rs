//! From the rule model to SRL text.

use super::text::lay_out;
use super::tree::{SrlRule, write_element};
use crate::frontend::rule_set::RuleSet;
use crate::text::TermWriter;

/// The set must be migrated already.
pub fn write_srl(set: &RuleSet) -> String {
    let prefixes = set.prefixes();
    let terms = TermWriter::new(&prefixes);
    let mut text = set
        .data
        .as_ref()
        .map(|data| format!("DATA {{ {} }}\n", write_head(data, &terms)))
        .unwrap_or_default();
    let mut base = None;
    for rule in set.srl_rules() {
        if let Some(needed) = rule.origin.base_for(rule.body.expressions())
            && base.as_ref() != Some(needed)
        {
            text += &format!("BASE <{needed}>\n");
            base = Some(needed.clone());
        }
        let name = rule
            .name
            .as_ref()
            .map(|name| terms.iri(name))
            .unwrap_or_default();
        let body: String = rule
            .body
            .elements
            .iter()
            .map(|element| write_element(&terms, element) + " .\n")
            .collect();
        text += &format!(
            "RULE {name} {{ {} }} WHERE {} {{ {body} }}\n",
            write_head(&rule, &terms),
            if rule.body.ground { "GROUND" } else { "" }
        );
    }
    lay_out(&(terms.declarations() + &text))
}

fn write_head(rule: &SrlRule, terms: &TermWriter<'_>) -> String {
    let lines = rule
        .head
        .iter()
        .map(|template| terms.pattern(&template.triple) + " .\n");
    lines.collect()
}
