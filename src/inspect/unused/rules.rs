//! Rules and shapes that are read as data.

use super::by_file::{ByFile, find_iri, rows, show};
use super::statements::{SH, SRL, Statements};
use crate::algebra::NamedNodePattern;
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Setting, count, help};
use crate::graph::{Graph, Id, Kind};
use crate::rule::Rule;
use hashbrown::HashSet;

/// The languages that we do not run, each with the predicates of which a rule has one.
const OTHER_LANGUAGES: [(&str, &[&str]); 2] = [
    ("SWRL", &["http://www.w3.org/2003/11/swrl#head"]),
    (
        "SPIN",
        &[
            "http://spinrdf.org/spin#rule",
            "http://spinrdf.org/spin#constructor",
        ],
    ),
];

/// The properties of which a shape or a function has at least one, if it can matter to a rule.
const SHAPE_PROPERTIES: [&str; 26] = [
    "and",
    "ask",
    "class",
    "closed",
    "condition",
    "datatype",
    "deactivated",
    "entailment",
    "hasValue",
    "in",
    "node",
    "nodeKind",
    "not",
    "or",
    "path",
    "pattern",
    "property",
    "select",
    "sparql",
    "target",
    "targetClass",
    "targetNode",
    "targetObjectsOf",
    "targetSubjectsOf",
    "targetWhere",
    "xone",
];

/// A statement that is in the data, but not in the rules' own graph.
struct Finding {
    subject: Id,
    is_rule: bool,
}

pub fn other_languages(program: &Checked, graph: &Graph) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (language, predicates) in OTHER_LANGUAGES {
        let mut found = ByFile::new();
        for predicate in predicates
            .iter()
            .filter(|predicate| !is_topic_of_rules(program, graph, predicate))
        {
            for (file, [subject, _]) in rows(graph, predicate) {
                found.push(file, subject);
            }
        }
        for (file, subjects) in found.iter() {
            let rules = count(subjects.len(), &format!("{language} rule"));
            let warning = Diagnostic::new(
                Code::RulesInData,
                format!("{file} has {rules}, which will not run"),
            );
            let warning = with_example(warning, graph, subjects.iter().copied());
            warnings.push(warning.advise(format!(
                "sparule does not run {language}: write each as a rule of SRL"
            )));
        }
    }
    warnings
}

/// The rules in RDF, and the shapes, that the data has beyond those of the program.
pub fn shacl_and_srl(program: &Checked, data: &Graph) -> Vec<Diagnostic> {
    let has_shacl_rules = program
        .context
        .shapes
        .iter()
        .any(|shapes| shapes.has_shacl_rules);
    let links = format!("{SH}rule");
    let linked: HashSet<_> = rows(data, &links).map(|(_, [_, rule])| rule).collect();
    let rule_marks = [
        links,
        format!("{SH}construct"),
        format!("{SH}object"),
        format!("{SRL}head"),
    ];
    let shape_marks = SHAPE_PROPERTIES.map(|name| format!("{SH}{name}"));

    let mut candidates = Vec::new();
    for mark in rule_marks
        .iter()
        .chain(shape_marks.iter().filter(|_| has_shacl_rules))
    {
        if let Some(predicate) =
            find_iri(data, mark).filter(|_| !is_topic_of_rules(program, data, mark))
        {
            candidates.push((predicate, rule_marks.contains(mark)));
        }
    }
    if candidates.is_empty() {
        return Vec::new();
    }

    let known: HashSet<_> = program
        .context
        .shapes
        .iter()
        .flat_map(|shapes| Statements::new(&shapes.graph).all())
        .collect();
    let mut statements = Statements::new(data);
    let mut found = ByFile::new();
    for (predicate, marks_rule) in candidates {
        for (file, [subject, object]) in data.rows_by_file(predicate) {
            if !known.contains(&statements.fingerprint([subject, predicate, object])) {
                // A rule that a shape links to is counted at that link.
                found.push(
                    file,
                    Finding {
                        subject,
                        is_rule: marks_rule && !linked.contains(&subject),
                    },
                );
            }
        }
    }
    found
        .iter()
        .map(|(file, findings)| not_run(data, file, findings))
        .collect()
}

fn not_run(data: &Graph, file: &str, findings: &[Finding]) -> Diagnostic {
    let message = match findings.iter().filter(|finding| finding.is_rule).count() {
        0 => format!("{file} is read as data, so the rules do not use its SHACL shapes"),
        rules => format!(
            "{file} is read as data, so its {} will not run",
            count(rules, "rule")
        ),
    };
    let warning = Diagnostic::new(Code::RulesInData, message);
    let warning = with_example(
        warning,
        data,
        findings.iter().map(|finding| finding.subject),
    );
    warning.advise(help![
        "to join it to the rules, ",
        Setting::SameStage.with_verb(),
        "; to run it after them, ",
        Setting::LaterStage.with_verb()
    ])
}

fn with_example(
    warning: Diagnostic,
    graph: &Graph,
    mut subjects: impl Iterator<Item = Id>,
) -> Diagnostic {
    match subjects.find(|subject| subject.kind() == Kind::Iri) {
        Some(subject) => warning.note(format!("for example at {}", show(graph, subject))),
        None => warning,
    }
}

/// Whether the program reads such triples of the graph, as one does that converts or checks other rules.
///
/// SHACL rules do not count: Brick and its like read their own shapes, and a second file is still not run.
fn is_topic_of_rules(program: &Checked, graph: &Graph, predicate: &str) -> bool {
    if find_iri(graph, predicate).is_none()
        || program
            .context
            .shapes
            .iter()
            .any(|shapes| shapes.has_shacl_rules)
    {
        return false;
    }
    let mut patterns = program.rules.iter().flat_map(Rule::patterns);
    patterns.any(|pattern| matches!(&pattern.predicate, NamedNodePattern::NamedNode(iri) if iri == predicate))
}
