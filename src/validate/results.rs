//! From findings to results, each with its reasons.

use super::embedding::Embedding;
use super::findings::{DEEPEST_REASON, Finding, Findings};
use super::inferred::inferred_triple;
use super::local::LocalData;
use super::messages::fill_in;
use super::plan::ValidationPlan;
use super::result::{ResultPath, Source, ValidationResult};
use crate::frontend::{Check, Inner, ShapeChecks};
use crate::text::{Prefixes, TermWriter};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::sync::Arc;

/// The most reasons under one result, on all levels together.
const MOST_REASONS: usize = 20;

/// Of the constraints that a node should not have met, a reason names so many.
const SHOWN_CONSTRAINTS: usize = 4;

/// Only in `local` data can an inferred value be told from a given one.
pub fn results(
    plan: &ValidationPlan,
    local: Option<&LocalData<'_>>,
    findings: &Findings,
    embedding: &Embedding<'_>,
    prefixes: &Prefixes,
) -> Vec<ValidationResult> {
    let mut builder = Builder {
        plan,
        local,
        findings,
        embedding,
        prefixes,
        sources: HashMap::new(),
        allowance: 0,
        above: Vec::new(),
    };
    let mut results = Vec::new();
    for finding in &findings.first {
        for finding in builder.replaced(finding) {
            builder.allowance = MOST_REASONS;
            results.push(builder.result(finding));
        }
    }
    results
}

struct Builder<'a> {
    plan: &'a ValidationPlan,
    local: Option<&'a LocalData<'a>>,
    findings: &'a Findings,
    embedding: &'a Embedding<'a>,
    prefixes: &'a Prefixes,
    /// For the positions of a shape and of a check.
    sources: HashMap<[usize; 2], Arc<Source>>,
    /// How many more reasons the current result may get.
    allowance: usize,
    /// The inner shapes and nodes that the current reason is about, on each level.
    above: Vec<(usize, Term)>,
}

impl<'a> Builder<'a> {
    fn shape(&self, position: usize) -> &'a ShapeChecks {
        &self.plan.shapes[position]
    }

    fn check_of(&self, finding: &Finding) -> &'a Check {
        &self.shape(finding.shape).checks[finding.check]
    }

    /// The findings of an inner shape for a value. `None` if it was not tested.
    fn inner(&self, shape: usize, value: &Term) -> Option<&'a [Finding]> {
        self.findings
            .inner
            .get(&(shape, value.clone()))
            .map(Vec::as_slice)
    }

    /// A finding itself or, for `sh:property`, those of the inner shape. In a cycle, each node counts once.
    fn replaced(&self, finding: &'a Finding) -> Vec<&'a Finding> {
        let mut replacements = Vec::new();
        let mut seen = HashSet::new();
        let mut pending = vec![finding];
        while let Some(finding) = pending.pop() {
            let check = self.check_of(finding);
            if let Inner::Replacement(shape) = check.inner
                && let Some(value) = finding.get(check.columns.value.as_ref())
                && let Some(inner) = self.inner(shape, value)
            {
                if seen.insert((shape, value)) {
                    pending.extend(inner.iter().rev());
                }
            } else {
                replacements.push(finding);
            }
        }
        replacements
    }

    fn result(&mut self, finding: &Finding) -> ValidationResult {
        let shape = self.shape(finding.shape);
        let check = self.check_of(finding);
        // Without `?value`, the value of a query for a node shape is the focus node.
        let default_value =
            (check.repeats.is_some() && shape.path.is_none()).then_some(&finding.focus);
        let value = finding.get(check.columns.value.as_ref()).or(default_value);
        let predicate = finding
            .get(check.columns.path.as_ref())
            .and_then(|path| path.clone().try_into().ok());
        let source = self.sources.entry([finding.shape, finding.check]);
        let mut result = ValidationResult {
            source: Arc::clone(
                source.or_insert_with(|| Arc::new(source_of(shape, check, self.embedding))),
            ),
            focus_node: finding.focus.clone(),
            value: value.cloned(),
            predicate,
            messages: Vec::new(),
            inferred: None,
            details: Vec::new(),
        };
        result.messages = fill_in(
            check,
            finding,
            &result,
            self.embedding,
            &TermWriter::new(self.prefixes),
        );
        result.inferred = self
            .local
            .and_then(|data| inferred_triple(data, shape, check, &result));
        if let Some(value) = value
            && self.above.len() < DEEPEST_REASON
        {
            result.details = self.reasons(check, value);
        }
        result
    }

    fn reasons(&mut self, check: &Check, value: &Term) -> Vec<ValidationResult> {
        match &check.inner {
            Inner::Nothing | Inner::Replacement(_) => Vec::new(),
            Inner::Conformance(shape) => self.conformances(&[*shape], check, value),
            Inner::Failures(shapes) => self.failures(shapes, value),
            Inner::ExactlyOne(shapes) => {
                let mut met = shapes.clone();
                met.retain(|&shape| self.inner(shape, value).is_some_and(<[_]>::is_empty));
                if met.is_empty() {
                    self.failures(shapes, value)
                } else {
                    self.conformances(&met, check, value)
                }
            }
        }
    }

    fn failures(&mut self, shapes: &[usize], value: &Term) -> Vec<ValidationResult> {
        // Each level gets its share before a deeper one does.
        let mut chosen = Vec::new();
        for &shape in shapes {
            if !self.above.contains(&(shape, value.clone())) {
                let inner = self.inner(shape, value).unwrap_or_default().iter();
                let findings = inner
                    .flat_map(|finding| self.replaced(finding))
                    .take(self.allowance - chosen.len());
                chosen.extend(findings.map(|finding| (shape, finding)));
            }
        }
        self.allowance -= chosen.len();
        let mut reasons = Vec::new();
        for (shape, finding) in chosen {
            self.above.push((shape, value.clone()));
            reasons.push(self.result(finding));
            self.above.pop();
        }
        reasons
    }

    /// For each of some shapes, a result which says that the value conforms to it.
    fn conformances(
        &mut self,
        shapes: &[usize],
        check: &Check,
        value: &Term,
    ) -> Vec<ValidationResult> {
        let shapes = &shapes[..shapes.len().min(self.allowance)];
        self.allowance -= shapes.len();
        let mut reasons = Vec::new();
        for &position in shapes {
            let shape = self.shape(position);
            let source = Source {
                path: None,
                requirement: self.what_is_met(position),
                ..source_of(shape, check, self.embedding)
            };
            reasons.push(ValidationResult {
                source: Arc::new(source),
                focus_node: value.clone(),
                value: Some(value.clone()),
                predicate: None,
                messages: Vec::new(),
                inferred: None,
                details: Vec::new(),
            });
        }
        reasons
    }

    fn what_is_met(&self, shape: usize) -> String {
        let mut requirements = Vec::new();
        for &part in [shape].iter().chain(&self.shape(shape).properties) {
            let part = self.shape(part);
            let subject = part.path.as_ref().map_or("it", |path| &path.text);
            requirements.extend(
                part.checks
                    .iter()
                    .map(|check| format!("{subject} {}", check.requirement)),
            );
        }
        if requirements.len() > SHOWN_CONSTRAINTS {
            let hidden = requirements.split_off(SHOWN_CONSTRAINTS).len();
            requirements.push(format!("and {hidden} more"));
        }
        match requirements.is_empty() {
            true => "is met, since it has no constraint".into(),
            false => format!("is met: {}", requirements.join("; ")),
        }
    }
}

fn source_of(shape: &ShapeChecks, check: &Check, embedding: &Embedding<'_>) -> Source {
    Source {
        shape: embedding.term(shape.node),
        name: shape.name.clone(),
        path: shape.path.as_ref().map(|path| ResultPath {
            node: embedding.term(path.node),
            triples: path
                .triples
                .iter()
                .filter_map(|&triple| embedding.triple(triple))
                .collect(),
            short: path.text.clone(),
            full: crate::algebra::print::path(&path.path, &Default::default()),
        }),
        component: check.component.clone(),
        constraint: check.source_constraint.map(|node| embedding.term(node)),
        severity: check.severity.clone(),
        requirement: check.requirement.clone(),
    }
}
