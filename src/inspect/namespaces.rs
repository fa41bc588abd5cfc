//! Notices rules that cannot match the data because of a slip in a namespace.

use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern};
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::graph::Graph;
use crate::rule::{Atom, Rule};
use hashbrown::HashSet;
use oxigraph::model::NamedNodeRef;

/// IRIs that the data lacks and that are looked into. A slip shows among the first.
const EXAMINED: usize = 1000;

/// Warns of each namespace in the rules' patterns that the data has in a slightly different spelling.
pub fn similar_namespaces(program: &Checked, data: &Graph) -> Vec<Diagnostic> {
    let is_in_data = |iri: &str| data.terms.find(NamedNodeRef::new_unchecked(iri)).is_some();
    let mut examined = HashSet::new();
    let mut reported = HashSet::new();
    let mut report = Report::default();
    let uses = program.rules.iter().flat_map(|rule| {
        rule.body
            .atoms
            .iter()
            .flat_map(move |atom| iris(&atom.triple).map(move |iri| (rule, atom, iri)))
    });
    for (rule, atom, iri) in uses
        .filter(|&(.., iri)| !is_in_data(iri) && examined.insert(iri))
        .take(EXAMINED)
    {
        let (namespace, local) = split(rule, iri);
        if let Some(other) = variants(namespace).find(|other| is_in_data(&format!("{other}{local}")))
            && reported.insert(namespace)
            // Rules that have both spellings know of the difference.
            && !mentions(program, &format!("{other}{local}"))
        {
            report.push(warning(rule, atom, namespace, &other));
        }
    }
    report.finish().unwrap_or_default()
}

fn mentions(program: &Checked, iri: &str) -> bool {
    let mut patterns = program
        .rules
        .iter()
        .flat_map(Rule::patterns)
        .chain(program.templates());
    patterns.any(|pattern| iris(pattern).any(|other| other == iri))
}

fn iris(
    TriplePattern {
        subject,
        predicate,
        object,
    }: &TriplePattern,
) -> impl Iterator<Item = &str> {
    fn of_term(term: &TermPattern) -> Option<&str> {
        if let TermPattern::NamedNode(iri) = term {
            Some(iri.as_str())
        } else {
            None
        }
    }
    let predicate = if let NamedNodePattern::NamedNode(iri) = predicate {
        Some(iri.as_str())
    } else {
        None
    };
    [predicate, of_term(object), of_term(subject)]
        .into_iter()
        .flatten()
}

/// At the end of the longest declared namespace, which may lack its final mark, or else after the last mark.
fn split<'a>(rule: &Rule, iri: &'a str) -> (&'a str, &'a str) {
    let declarations = rule.origin.document.declared().iter();
    let declared = declarations
        .filter(|(_, namespace)| iri.starts_with(namespace))
        .map(|(_, namespace)| namespace.len())
        .max();
    iri.split_at(
        declared
            .max(iri.rfind(['/', '#']).map(|mark| mark + 1))
            .unwrap_or(0),
    )
}

fn variants(namespace: &str) -> impl Iterator<Item = String> {
    let stem = namespace.trim_end_matches(['/', '#']);
    let other_scheme = stem
        .strip_prefix("https:")
        .map(|rest| format!("http:{rest}"))
        .or_else(|| Some(format!("https:{}", stem.strip_prefix("http:")?)));
    std::iter::once(stem.to_owned())
        .chain(other_scheme)
        .flat_map(|stem| ["/", "#", "", "/#"].map(|mark| format!("{stem}{mark}")))
}

fn warning(rule: &Rule, atom: &Atom, used: &str, found: &str) -> Diagnostic {
    Diagnostic::new(
        Code::SimilarNamespace,
        format!("the rules use the namespace <{used}>, but the data has <{found}>"),
    )
    .label(rule.excerpt(atom.span), "this will not match the data")
    .advise(format!("write <{found}> in the rules"))
}
