//! Warns where a run on an Oxigraph store would differ from one in memory, because the store respells literals.

use crate::algebra::{PatternExt, TermPattern};
use crate::analysis::Checked;
use crate::backend::as_stored;
use crate::diagnostic::Diagnostic;
use crate::dialect::spelling::{respelling, telling_literals, variables_read_as_written};
use crate::graph::Graph;
use crate::rule::Rule;
use oxigraph::model::{Literal, Term};
use std::collections::HashSet;

/// A warning for each rule that depends on a spelling which no earlier one does. `input` is the data as it was written.
pub fn respelled_in_store(program: &Checked, input: &Graph) -> Vec<Diagnostic> {
    let mut reported = HashSet::new();
    let mut warnings = Vec::new();
    for rule in program.rules.iter().filter(|rule| !rule.is_built_in()) {
        let constants = telling_literals(&rule.query());
        let first = constants
            .into_iter()
            .find_map(respelled)
            .or_else(|| respelled_input(rule, input));
        if let Some((written, stored)) = first
            && reported.insert(written.clone())
        {
            warnings.push(respelling(&written, &stored, &rule.prefixes()).at(rule.heading()));
        }
    }
    warnings
}

/// A literal and the store's spelling of it, if those differ.
fn respelled(written: Literal) -> Option<(Literal, Literal)> {
    match as_stored(&written) {
        Term::Literal(stored) if stored != written => Some((written, stored)),
        _ => None,
    }
}

/// The same for a literal of the input whose text or datatype the rule may read.
fn respelled_input(rule: &Rule, input: &Graph) -> Option<(Literal, Literal)> {
    let query = rule.query();
    let read: HashSet<_> = variables_read_as_written(&query).collect();
    let patterns = rule.patterns().filter(
        |pattern| matches!(&pattern.object, TermPattern::Variable(object) if read.contains(object)),
    );
    let mut triples = patterns.flat_map(|pattern| {
        input.triples_for_pattern(None, pattern.predicate_iri().map(Into::into), None)
    });
    triples.find_map(|triple| match triple.object {
        Term::Literal(literal) => respelled(literal),
        _ => None,
    })
}
