//! Runs the queries of the shapes: on their targets, and then on the nodes whose failures explain those results.

use super::plan::ValidationPlan;
use crate::diagnostic::{Code, Diagnostic, Result, Setting, help};
use crate::engine::Row;
use crate::frontend::{Check, Inner};
use hashbrown::HashMap;
use oxigraph::model::{Literal, NamedNode, Term, Variable};
use std::collections::BTreeMap;

/// How many levels of reasons a result gets.
pub const DEEPEST_REASON: usize = 4;

/// How many nodes are tested against an inner shape only to find reasons. Later results get none.
const MOST_EXPLAINED: usize = 10_000;

/// The focus nodes of some queries.
#[derive(Clone, Copy)]
pub enum FocusNodes<'a> {
    /// The list of a shape's targets.
    Targets(&'a NamedNode),
    Given(&'a [Term]),
}

/// The data of a validation, wherever it is.
pub trait Data {
    /// The number of nodes in the list of a shape's targets.
    fn count(&mut self, targets: &NamedNode) -> Result<usize>;

    /// Whether a node can be [given](FocusNodes::Given) to these checks.
    fn can_test(&self, _checks: &[&Check], _node: &Term) -> bool {
        true
    }

    /// For each check, the different solutions of its query, in the order of [`Check::variables`].
    fn solve(&mut self, checks: &[&Check], nodes: FocusNodes<'_>) -> Result<Vec<Vec<Row>>>;
}

/// One solution of the query of a check.
#[derive(Clone)]
pub struct Finding {
    pub shape: usize,
    pub check: usize,
    pub focus: Term,
    /// The values of the check's variables, after their names.
    values: Vec<(Variable, Term)>,
}

impl Finding {
    pub fn get(&self, variable: Option<&Variable>) -> Option<&Term> {
        let (_, term) = self
            .values
            .iter()
            .find(|(name, _)| Some(name) == variable)?;
        Some(term)
    }

    /// The value of a variable of the author's query.
    pub fn written(&self, check: &Check, name: &str) -> Option<&Term> {
        let (_, variable) = check
            .columns
            .written
            .iter()
            .find(|(written, _)| written.as_str() == name)?;
        self.get(Some(variable))
    }
}

#[derive(Default)]
pub struct Findings {
    /// Those for the targets.
    pub first: Vec<Finding>,
    /// Those of each inner shape for each node that was tested against it.
    pub inner: HashMap<(usize, Term), Vec<Finding>>,
    /// The number of pairs of a shape and one of its targets.
    pub targets: usize,
}

/// A node that must be tested against an inner shape, and how many levels of reasons that is below a result.
struct Question {
    shape: usize,
    node: Term,
    depth: usize,
}

pub struct Search<'a> {
    pub plan: &'a ValidationPlan,
    pub data: &'a mut dyn Data,
}

impl Search<'_> {
    pub fn run(&mut self) -> Result<Findings> {
        let mut findings = Findings::default();
        for (position, targets) in self.plan.roots() {
            let size = self.data.count(targets)?;
            if size > 0 {
                findings.targets += size;
                findings
                    .first
                    .extend(self.test(position, FocusNodes::Targets(targets))?);
            }
        }
        let mut questions = Vec::new();
        for finding in &findings.first {
            self.ask_about(finding, 0, &mut questions);
        }
        let mut allowance = MOST_EXPLAINED;
        while !questions.is_empty() {
            questions = self.answer(questions, &mut findings, &mut allowance)?;
        }
        Ok(findings)
    }

    fn ask_about(&self, finding: &Finding, depth: usize, questions: &mut Vec<Question>) {
        let check = &self.plan.shapes[finding.shape].checks[finding.check];
        let (shapes, depth) = match &check.inner {
            Inner::Replacement(shape) => (std::slice::from_ref(shape), depth),
            Inner::Failures(shapes) | Inner::ExactlyOne(shapes) if depth < DEEPEST_REASON => {
                (shapes.as_slice(), depth + 1)
            }
            _ => return,
        };
        if let Some(node) = finding.get(check.columns.value.as_ref()) {
            questions.extend(shapes.iter().map(|&shape| Question {
                shape,
                node: node.clone(),
                depth,
            }));
        }
    }

    /// Tests the nodes of each shape together, and returns the questions that those findings raise.
    fn answer(
        &mut self,
        mut questions: Vec<Question>,
        findings: &mut Findings,
        allowance: &mut usize,
    ) -> Result<Vec<Question>> {
        // A question of depth 0 is for a result itself, so it must not be taken for a mere reason that can be left out.
        questions.sort_by_key(|question| question.depth);
        let waiting = questions
            .split_off(questions.partition_point(|question| question.depth == questions[0].depth));
        let depth = questions[0].depth;
        let mut by_shape = BTreeMap::<usize, Vec<Term>>::new();
        for Question { shape, node, .. } in questions {
            if !self.data.can_test(&self.plan.checks_of(shape), &node) {
                if depth == 0 {
                    return Err(cannot_nest(&self.plan.shapes[shape].name).into());
                }
            } else if (depth == 0 || *allowance > 0)
                && findings
                    .inner
                    .try_insert((shape, node.clone()), Vec::new())
                    .is_ok()
            {
                *allowance -= usize::from(depth > 0);
                by_shape.entry(shape).or_default().push(node);
            }
        }

        let mut further = waiting;
        for (shape, nodes) in by_shape {
            for finding in self.test(shape, FocusNodes::Given(&nodes))? {
                self.ask_about(&finding, depth, &mut further);
                findings
                    .inner
                    .entry((shape, finding.focus.clone()))
                    .or_default()
                    .push(finding);
            }
        }
        Ok(further)
    }

    /// The findings of a shape and of its property shapes.
    fn test(&mut self, shape: usize, nodes: FocusNodes<'_>) -> Result<Vec<Finding>> {
        let plan = self.plan;
        let solutions = self.data.solve(&plan.checks_of(shape), nodes)?;
        let mut findings = Vec::new();
        for (mut rows, [shape, position]) in solutions.into_iter().zip(plan.places_of(shape)) {
            let check = &plan.shapes[shape].checks[position];
            let variables = check.variables();
            // The order of the solutions depends on how the query was planned.
            rows.sort_by_cached_key(|row| {
                Vec::from_iter(row.iter().map(|term| term.as_ref().map(Term::to_string)))
            });
            for row in rows {
                let Some(focus) = row[0].clone() else {
                    continue;
                };
                let values = variables
                    .iter()
                    .cloned()
                    .zip(row)
                    .filter_map(|(name, term)| Some((name, term?)));
                let finding = Finding {
                    shape,
                    check: position,
                    focus,
                    values: values.collect(),
                };
                refuse_failure(&finding, check, &plan.shapes[shape].name)?;
                let times = repeats(&finding, check);
                findings.extend(std::iter::repeat_n(finding, times));
            }
        }
        Ok(findings)
    }
}

fn repeats(finding: &Finding, check: &Check) -> usize {
    match finding.get(check.repeats.as_ref()) {
        Some(Term::Literal(number)) => number.value().parse().unwrap_or(1),
        _ => 1,
    }
}

/// A query can say that it could not tell, and SHACL then has the whole validation fail.
fn refuse_failure(finding: &Finding, check: &Check, shape: &str) -> Result<()> {
    if finding.written(check, "failure") != Some(&Literal::from(true).into()) {
        return Ok(());
    }
    let message = format!(
        "a query of the shape {shape} gives `?failure` for {}",
        finding.focus
    );
    Err(Diagnostic::new(Code::InvalidShacl, message).into())
}

fn cannot_nest(shape: &str) -> Diagnostic {
    let message = format!(
        "the store cannot be asked which constraint of a nested property shape of {shape} a value fails"
    );
    Diagnostic::new(Code::UnsupportedByTarget, message)
        .note("the data has a result for that shape, and the value may be a blank node, which no query can name")
        .advise(help![Setting::Pull.with_verb(), " to validate here, on a copy of the data"])
}
