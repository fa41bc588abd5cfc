//! A validation as rules that construct its results, for export.

use super::plan::ValidationPlan;
use super::rdf::sh;
use super::starts::{drop_directions, from_list, from_pattern};
use crate::algebra::{Construct, GraphPatternExt, TermPattern, TriplePattern};
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::dialect::{Dialect, Target};
use crate::frontend::{Check, ShapeChecks, this};
use crate::graph::{Id, Kind};
use crate::rule::{Placement, Repetition, Rule};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, NamedNode};

impl ValidationPlan {
    /// The rules that run `first`, then any helper rules, and last a query for each constraint of each shape with targets.
    pub fn as_rules(&self, first: &Checked, target: Target) -> Result<Checked> {
        if self.needs_shapes_graph() {
            let message = "these shapes use `$shapesGraph` or a blank node as a constant, which no query alone can";
            let error = Diagnostic::new(Code::Untranslatable, message);
            return Err(error
                .advise("validate on the endpoint, which gets a copy of the shapes")
                .into());
        }
        let mut rules = first.proper_rules().to_vec();
        let stage = rules.last().map_or(0, |rule| rule.placement.stage + 1);
        let mut added = Vec::new();
        let needs_helpers = Dialect::from(target).capabilities.needs_stored_focus_nodes;
        let targets = self.target_queries().filter(|_| !needs_helpers);
        if targets.is_none() {
            let placement = Placement {
                stage,
                ..Placement::default()
            };
            added.extend(self.helpers.rules.iter().map(|rule| Rule {
                placement,
                ..rule.clone()
            }));
        }
        let placement = Placement {
            stage: stage + 1,
            repetition: Repetition::OneRound,
            ..Placement::default()
        };
        for (root, list) in self.roots() {
            for [shape, check] in self.places_of(root) {
                let shape = &self.shapes[shape];
                let check = &shape.checks[check];
                let rule = &self.queries[check.query];
                let Construct { pattern, .. } = match &targets {
                    Some(targets) => from_pattern(rule.query(), &targets[list].pattern),
                    None => from_list(rule.query(), list),
                };
                let pattern = pattern.select_distinct(check.variables());
                let rule = Rule::from_query(
                    self.result_template(shape, check),
                    pattern,
                    rule.origin.clone(),
                );
                added.push(Rule { placement, ..rule });
            }
        }
        if !matches!(target, Target::Standard | Target::Oxigraph) {
            for rule in &mut added {
                rule.body.patterns_mut().for_each(drop_directions);
            }
        }
        rules.append(&mut added);
        Checked::new(rules, first.data().cloned(), first.context.clone())
    }

    /// A result of the standard report. It has no reasons, and no message with a placeholder.
    fn result_template(&self, shape: &ShapeChecks, check: &Check) -> Vec<TriplePattern> {
        let mut properties = vec![
            ("focusNode", this().into()),
            ("resultSeverity", check.severity.clone().into()),
            ("sourceConstraintComponent", check.component.clone().into()),
            ("sourceShape", self.in_template(shape.node)),
        ];
        properties.extend(
            check
                .source_constraint
                .map(|node| ("sourceConstraint", self.in_template(node))),
        );
        let default_value = (check.repeats.is_some() && shape.path.is_none()).then(this);
        properties.extend(
            check
                .columns
                .value
                .clone()
                .or(default_value)
                .map(|value| ("value", value.into())),
        );
        let plain_messages = check
            .messages
            .iter()
            .filter(|message| !message.value().contains('{'));
        properties.extend(plain_messages.map(|message| ("resultMessage", message.clone().into())));

        let mut spelling = Vec::new();
        if let Some(path) = &check.columns.path {
            properties.push(("resultPath", path.clone().into()));
        } else if let Some(path) = &shape.path {
            properties.push(("resultPath", self.in_template(path.node)));
            for &[subject, predicate, object] in &path.triples {
                if let Ok(predicate) = NamedNode::try_from(self.graph.terms.term(predicate)) {
                    spelling.push(TriplePattern {
                        subject: self.in_template(subject),
                        predicate: predicate.into(),
                        object: self.in_template(object),
                    });
                }
            }
        }

        let about_result = |predicate: NamedNode, object| TriplePattern {
            subject: BlankNode::new_unchecked("result").into(),
            predicate: predicate.into(),
            object,
        };
        let mut template = vec![about_result(
            rdf::TYPE.into(),
            sh("ValidationResult").into(),
        )];
        template.extend(
            properties
                .into_iter()
                .map(|(name, value)| about_result(sh(name), value)),
        );
        template.extend(spelling);
        template
    }

    fn in_template(&self, node: Id) -> TermPattern {
        match node.kind() {
            Kind::BlankNode => BlankNode::new_unchecked(format!("shape{}", node.index())).into(),
            _ => self.graph.terms.term(node).into(),
        }
    }
}
