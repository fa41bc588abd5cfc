//! From the rule model to SRL text.

use crate::algebra::write_element;
use crate::frontend::{RuleSet, lay_out};
use crate::rule::Rule;
use crate::text::TermWriter;

pub fn to_srl(set: &RuleSet) -> String {
    let prefixes = set.prefixes();
    let terms = TermWriter::new(&prefixes);
    let head =
        |rule: &Rule| rule.head.iter().map(|template| terms.pattern(&template.triple) + " .\n").collect::<String>();
    let mut text = set.data.as_ref().map(|data| format!("DATA {{ {} }}\n", head(data))).unwrap_or_default();
    let mut base = None;
    for rule in &set.rules {
        if let Some(needed) = rule.needed_base().filter(|&needed| base.replace(needed) != Some(needed)) {
            text += &format!("BASE <{needed}>\n");
        }
        let name = rule.name.as_ref().map(|name| terms.iri(name)).unwrap_or_default();
        let body: String = rule.body.iter().map(|element| write_element(&terms, element) + " .\n").collect();
        text += &format!(
            "RULE {name} {{ {} }} WHERE {} {{ {body} }}\n",
            head(rule),
            if rule.ground { "GROUND" } else { "" }
        );
    }
    lay_out(&(terms.declarations() + &text))
}
