//! Warnings of what a finished run has found in an ontology: inconsistencies, and imports that it lacks.

use crate::algebra::{GraphPatternExt, PatternExt, View, any_of, count_by, triple};
use crate::analysis::{Checked, OWL, VIOLATES};
use crate::diagnostic::{Code, Diagnostic, Result, Setting, count, help};
use crate::engine::Backend;
use crate::rdf::missing_imports;
use crate::rule::Rule;
use crate::text::TermWriter;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term, Variable};
use std::collections::BTreeSet;

const TOO_LONG: &str = "urn:sparule:vocabulary:tooLongFor";

/// Whether a new triple with this predicate can give [`inconsistencies`] something to say.
pub fn tells_of_inconsistency(predicate: &str) -> bool {
    [VIOLATES, TOO_LONG].contains(&predicate)
}

pub fn inconsistencies(backend: &mut dyn Backend, program: &Checked) -> Result<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    for (predicate, code, what, noun) in [
        (
            VIOLATES,
            Code::Inconsistent,
            "the data is inconsistent",
            "violation",
        ),
        (
            TOO_LONG,
            Code::TooLong,
            "a property chain or a key is too long to be applied",
            "axiom",
        ),
    ] {
        let predicate = NamedNode::new_unchecked(predicate);
        let derives = |rule: &Rule| {
            rule.templates()
                .any(|triple| triple.predicate_iri() == Some(&predicate))
        };
        if !program
            .rules
            .iter()
            .any(|rule| rule.is_built_in() && derives(rule))
        {
            continue;
        }
        let [node, rule, total] = ["node", "rule", "total"].map(Variable::new_unchecked);
        let reports = triple(node.clone(), predicate.clone(), rule.clone());
        let rows = backend.select(
            count_by(reports, vec![rule.clone()], &total),
            &[rule, total],
            usize::MAX,
        )?;
        let tallies: BTreeSet<(NamedNode, u64)> =
            rows.iter().filter_map(|row| tally(row)).collect();
        let Some((first, _)) = tallies.first() else {
            continue;
        };

        let by_rule = tallies
            .iter()
            .map(|(rule, total)| format!("{total} of {}", short_name(rule)));
        let all = count(tallies.iter().map(|(_, total)| total).sum::<u64>(), noun);
        let mut warning = Diagnostic::new(code, format!("{what}: {all}"))
            .note(Vec::from_iter(by_rule).join(", "));
        let example = backend.select(
            triple(node.clone(), predicate.clone(), first.clone()),
            &[node],
            1,
        )?;
        if let Some(Some(node)) = example.concat().first() {
            let node = TermWriter::new(&program.context.names.prefixes).term(node);
            warning = warning.advise(help![
                "to see the cause, ask ",
                Setting::Why,
                format!(" about '{node} {predicate} {first}'")
            ]);
        }
        warnings.push(warning);
    }
    Ok(warnings)
}

/// Reads a row that has a built-in rule and the number of its violations.
fn tally(row: &[Option<Term>]) -> Option<(NamedNode, u64)> {
    let [Some(Term::NamedNode(rule)), Some(Term::Literal(total))] = row else {
        return None;
    };
    Some((rule.clone(), total.value().parse().ok()?))
}

fn short_name(rule: &NamedNode) -> &str {
    rule.as_str().rsplit(':').next().unwrap_or_default()
}

/// `read` are the IRIs of the documents that were read, whatever they call themselves.
pub fn unread_imports(
    backend: &mut dyn Backend,
    program: &Checked,
    read: &BTreeSet<String>,
) -> Result<Option<Diagnostic>> {
    if program.shapes_graphs().next().is_none() && !program.rules.iter().any(Rule::is_built_in) {
        return Ok(None);
    }
    let owl = |name: &str| NamedNode::new_unchecked(format!("{OWL}{name}"));
    let [wanted, present, other] = ["wanted", "present", "other"].map(Variable::new_unchecked);
    let statements = [
        triple(other.clone(), owl("imports"), wanted.clone()),
        triple(present.clone(), rdf::TYPE.into_owned(), owl("Ontology")),
        triple(other, owl("versionIRI"), present.clone()),
    ];
    let pattern = any_of(statements.map(|pattern| View::Input.wrap(pattern)));
    let variables = [wanted, present];
    let rows = backend.select(
        pattern.select_distinct(variables.to_vec()),
        &variables,
        usize::MAX,
    )?;
    let column = |number: usize| {
        rows.iter()
            .filter_map(move |row| NamedNode::try_from(row[number].clone()?).ok())
    };
    let present = column(1)
        .map(NamedNode::into_string)
        .chain(read.iter().cloned());
    Ok(missing_imports(program.shapes_graphs(), column(0), present))
}
