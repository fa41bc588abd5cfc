//! Warnings of what looks like a rule and does not run: rules among the data, and axioms beyond OWL 2 RL.

mod axioms;
mod by_file;
mod rules;
mod statements;

use crate::analysis::Checked;
use crate::diagnostic::Diagnostic;
use crate::graph::Graph;
use crate::rule::BuiltIn;

/// One warning for each file and kind. `data` must not hold the rules' own triples yet.
pub fn unused_in(program: &Checked, data: &Graph) -> Vec<Diagnostic> {
    let has_owl = program
        .rules
        .iter()
        .any(|rule| rule.origin.built_in() == Some(BuiltIn::Owl2Rl));
    let mut warnings = rules::shacl_and_srl(program, data);
    for graph in
        std::iter::once(data).chain(program.context.shapes.iter().map(|shapes| &*shapes.graph))
    {
        warnings.extend(rules::other_languages(program, graph));
    }
    for graph in std::iter::once(data)
        .chain(program.rules_as_data())
        .filter(|_| has_owl)
    {
        warnings.extend(axioms::outside_profile(graph));
    }
    // A file may be both the rules and a part of the data.
    let mut seen = hashbrown::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.message().to_owned()));
    warnings
}
