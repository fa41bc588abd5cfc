//! A report in SHACL's own vocabulary.

use super::report::Report;
use super::result::{Severity, ValidationResult};
use crate::diagnostic::Result;
use crate::frontend::SH;
use crate::graph::Graph;
use oxigraph::io::RdfFormat;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, Literal, NamedNode, Term, TripleRef};
use std::io::Write;

impl Report {
    /// The standard `sh:ValidationReport`.
    pub fn to_graph(&self) -> Graph {
        let mut writer = Writer {
            graph: Graph::new(),
            label_start: self.unused_label_start(),
            nodes: 0,
        };
        writer.graph.names.prefixes.clone_from(&self.prefixes);
        let report = writer.new_node("ValidationReport");
        writer.add(&report, "conforms", &Literal::from(self.conforms()).into());
        if self.fails_on != Severity::Info {
            for severity in Severity::ALL
                .into_iter()
                .filter(|&severity| severity >= self.fails_on)
            {
                writer.add(&report, "conformanceDisallows", &sh(severity.name()).into());
            }
        }
        writer.results(&report, "result", &self.results);
        writer.graph
    }

    /// Writes [`to_graph`](Self::to_graph).
    pub fn write(&self, format: RdfFormat, writer: impl Write) -> Result<()> {
        self.to_graph().write(format, writer)
    }

    /// The data may itself be a report, so its labels must not be given to new nodes.
    fn unused_label_start(&self) -> String {
        let mut terms = crate::graph::Dictionary::default();
        let mut pending = Vec::from_iter(&self.results);
        while let Some(result) = pending.pop() {
            let own = [
                Some(result.focus_node()),
                result.value(),
                Some(result.source_shape()),
                result.source_constraint(),
            ];
            for term in own
                .into_iter()
                .flatten()
                .filter(|term| term.is_blank_node() || term.is_triple())
            {
                terms.insert(term);
            }
            pending.extend(&result.details);
        }
        terms.unused_label_start("result")
    }
}

struct Writer {
    graph: Graph,
    label_start: String,
    nodes: usize,
}

impl Writer {
    fn new_node(&mut self, class: &str) -> BlankNode {
        let node = BlankNode::new_unchecked(format!("{}{}", self.label_start, self.nodes));
        self.nodes += 1;
        self.graph
            .insert(TripleRef::new(&node, rdf::TYPE, &sh(class)));
        node
    }

    fn add(&mut self, subject: &BlankNode, property: &str, object: &Term) {
        self.graph
            .insert(TripleRef::new(subject, &sh(property), object));
    }

    fn results(&mut self, owner: &BlankNode, property: &str, results: &[ValidationResult]) {
        for result in results {
            let node = self.new_node("ValidationResult");
            self.add(owner, property, &node.clone().into());
            self.result(&node, result);
        }
    }

    fn result(&mut self, node: &BlankNode, result: &ValidationResult) {
        let source = &result.source;
        self.add(node, "resultSeverity", &source.severity.clone().into());
        self.add(node, "focusNode", &result.focus_node);
        match (&result.predicate, &source.path) {
            (Some(predicate), _) => self.add(node, "resultPath", &predicate.clone().into()),
            (None, Some(path)) => {
                self.add(node, "resultPath", &path.node);
                for triple in &path.triples {
                    self.graph.insert(triple);
                }
            }
            (None, None) => (),
        }
        if let Some(value) = &result.value {
            self.add(node, "value", value);
        }
        for message in result.messages() {
            self.add(node, "resultMessage", &message.into());
        }
        self.add(node, "sourceShape", &source.shape);
        self.add(
            node,
            "sourceConstraintComponent",
            &source.component.clone().into(),
        );
        if let Some(constraint) = &source.constraint {
            self.add(node, "sourceConstraint", constraint);
        }
        self.results(node, "detail", &result.details);
    }
}

pub fn sh(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{SH}{name}"))
}
