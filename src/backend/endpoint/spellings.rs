//! Finds out whether a store keeps the literals that the rules depend on as they are written.

use super::request::Request;
use super::session::Session;
use crate::algebra::{Construct, Function, GraphPatternExt, Update, call, triple};
use crate::backend::spelling::as_stored;
use crate::diagnostic::{Diagnostic, Result};
use crate::dialect::spelling::{possible_respelling, respelling, telling_literals};
use crate::rule::Rule;
use oxigraph::model::{Literal, NamedNode, Term, Triple, Variable};
use oxigraph::sparql::QuerySolution;

/// Virtuoso limits the length of a template.
const MOST_SAMPLES: usize = 200;
const TEXT: &str = "text";
const DATATYPE: &str = "datatype";
const SAMPLE: &str = "sample";

/// A warning for each literal that the store respells, at the first rule that depends on it.
pub fn respelled_by_store(session: &mut Session<'_>, rules: &[Rule]) -> Result<Vec<Diagnostic>> {
    let samples = samples(rules);
    if samples.is_empty() {
        return Ok(Vec::new());
    }

    let graph = session.scratch_graph("probe");
    let names: Vec<_> = (0..samples.len())
        .map(|number| session.log().name(&format!("sample-{number}")))
        .collect();
    let triples = names
        .iter()
        .zip(&samples)
        .map(|(name, (literal, _))| Triple::new(name.clone(), graph.clone(), literal.clone()));
    if !session.attempt(
        [Update::insert(
            Construct::of_triples(triples),
            Some(graph.clone()),
        )],
        Request::Trial,
    )? {
        return Ok(Vec::new());
    }
    // The text and the datatype come apart, since an answer may respell a literal once more.
    let [sample, value, text, datatype] =
        [SAMPLE, "value", TEXT, DATATYPE].map(Variable::new_unchecked);
    let stored = triple(sample, graph.clone(), value.clone())
        .in_graph(Some(graph))
        .extend(text, call(Function::Str, [value.clone().into()]))
        .extend(datatype, call(Function::Datatype, [value.into()]));
    let rows = session.solutions(stored)?.unwrap_or_default();

    let mut warnings = Vec::new();
    for (name, (written, rule)) in names.iter().zip(&samples) {
        if let Some(stored) = rows.iter().find_map(|row| stored_sample(row, name))
            && stored != *written
        {
            warnings.push(respelling(written, &stored, &rule.prefixes()).at(rule.heading()));
        }
    }
    Ok(warnings)
}

/// The same where no sample can be written, for a store that may or may not respell.
pub fn may_be_respelled(rules: &[Rule]) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (written, rule) in samples(rules) {
        if let Term::Literal(stored) = as_stored(&written) {
            let warning = possible_respelling(&written, &stored, &rule.prefixes());
            warnings.push(warning.at(rule.heading()));
        }
    }
    warnings
}

/// The literals that a store might respell, each with the first rule that depends on it.
fn samples(rules: &[Rule]) -> Vec<(Literal, &Rule)> {
    let mut samples: Vec<(Literal, &Rule)> = Vec::new();
    for rule in rules.iter().filter(|rule| !rule.is_built_in()) {
        for literal in telling_literals(&rule.query()) {
            // A literal that has the plainest spelling of its value is safe anywhere.
            let is_plain = as_stored(&literal) == literal.clone().into();
            if !is_plain
                && samples.len() < MOST_SAMPLES
                && samples.iter().all(|(other, _)| *other != literal)
            {
                samples.push((literal, rule));
            }
        }
    }
    samples
}

fn stored_sample(row: &QuerySolution, name: &NamedNode) -> Option<Literal> {
    match [row.get(SAMPLE)?, row.get(TEXT)?, row.get(DATATYPE)?] {
        [
            Term::NamedNode(sample),
            Term::Literal(text),
            Term::NamedNode(datatype),
        ] if sample == name => Some(Literal::new_typed_literal(text.value(), datatype.clone())),
        _ => None,
    }
}
