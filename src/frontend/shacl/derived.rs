//! `sh:expectedPredicate`: the rules of a layer see what `sh:values` and `sh:defaultValue` give for a predicate.

use super::order::RunOrder;
use super::overlay::{Overlay, private_predicate};
use super::reader::{Read, Reader, ShapesGraph, this};
use super::rule::Body;
use crate::algebra::{GraphPatternExt, TriplePattern, any_of, triple};
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::frontend::nodes::SH;
use crate::frontend::parsed::ParsedRule;
use crate::graph::Id;
use oxigraph::model::{NamedNode, NamedNodeRef};
use std::collections::BTreeSet;

/// The predicates that the rules of each layer expect.
#[derive(Default)]
pub struct Expectations(Vec<(f64, BTreeSet<NamedNode>)>);

impl Expectations {
    pub fn add(&mut self, graph: &ShapesGraph<'_>, rule: Id, order: RunOrder) -> Read<()> {
        for value in graph.nodes.values(rule, "expectedPredicate") {
            let predicate = graph.iri(value, "expectedPredicate")?;
            match self.0.iter_mut().find(|(layer, _)| *layer == order.layer) {
                Some((_, predicates)) => {
                    predicates.insert(predicate);
                }
                None => self.0.push((order.layer, BTreeSet::from([predicate]))),
            }
        }
        Ok(())
    }

    /// Adds the rules that derive the expected triples, and has those of each layer read them.
    pub fn fulfil(
        self,
        graph: &ShapesGraph<'_>,
        rules: &mut Vec<(RunOrder, ParsedRule)>,
        copied_links: &mut BTreeSet<NamedNode>,
        report: &mut Report,
    ) {
        let shapes = deriving_shapes(graph);
        for (layer, predicates) in &self.0 {
            let mut overlay = Overlay::default();
            let mut deriving = Vec::new();
            for (shape, predicate) in shapes
                .iter()
                .filter(|(_, predicate)| predicates.contains(predicate))
            {
                let helper = private_predicate(
                    &["derived", graph.set_name(), &layer.to_string()],
                    predicate,
                );
                let name = format!("the values of {}", graph.name(*shape));
                let mut reader = Reader::new(graph, *shape, &name);
                match reader.deriving_rule(*shape, predicate, helper.clone()) {
                    Ok(rule) => {
                        deriving.extend(rule.map(|rule| (RunOrder::before_layer(*layer), rule)));
                    }
                    Err(error) => report.push(graph.locate(error, *shape, &name)),
                }
                copied_links.append(&mut reader.copied_links);
                report.extend(reader.warnings);
                overlay.0.insert(predicate.clone(), helper);
            }
            for (_, rule) in rules.iter_mut().filter(|(order, _)| order.layer == *layer) {
                overlay.show_to(rule);
            }
            rules.append(&mut deriving);
        }
        report.extend(self.unexpected_values(graph, &shapes));
    }

    /// TopBraid infers all `sh:values`, so their authors may count on them.
    fn unexpected_values(
        &self,
        graph: &ShapesGraph<'_>,
        deriving: &[(Id, NamedNode)],
    ) -> Option<Diagnostic> {
        let is_expected = |shape: Id| {
            let mut of_shape = deriving.iter().filter(|(other, _)| *other == shape);
            of_shape.any(|(_, predicate)| {
                self.0
                    .iter()
                    .any(|(_, expected)| expected.contains(predicate))
            })
        };
        let mut shapes = graph.nodes.having(&["values"]).into_iter();
        let shape = shapes.find(|&shape| !is_expected(shape) && !is_deactivated(graph, shape))?;
        let message = format!(
            "{} has `sh:values`, whose values are not derived",
            graph.file_of(shape).name
        );
        let warning = Diagnostic::new(Code::IgnoredRules, message)
            .note(format!("for example at {}", graph.name(shape)));
        Some(warning.advise(
            "to let a rule see them, give it `sh:expectedPredicate`; to infer them, write a `sh:TripleRule` with the same expression",
        ))
    }
}

/// The active property shapes that derive values for a predicate.
fn deriving_shapes(graph: &ShapesGraph<'_>) -> Vec<(Id, NamedNode)> {
    let mut shapes = Vec::new();
    for shape in graph.nodes.having(&["values", "defaultValue"]) {
        if !is_deactivated(graph, shape) {
            let predicates = graph
                .nodes
                .values(shape, "path")
                .filter_map(|path| graph.iri(path, "path").ok());
            shapes.extend(predicates.map(|predicate| (shape, predicate)));
        }
    }
    shapes
}

fn is_deactivated(graph: &ShapesGraph<'_>, shape: Id) -> bool {
    graph.nodes.flag(shape, "deactivated").unwrap_or(false)
}

impl Reader<'_> {
    /// The rule that gives a helper the derived values of a property shape. `None` if the shape has no target.
    fn deriving_rule(
        &mut self,
        shape: Id,
        predicate: &NamedNode,
        helper: NamedNode,
    ) -> Read<Option<ParsedRule>> {
        let graph = self.graph;
        let value = self.fresh.make("value");
        let mut branches = Vec::new();
        for expression in graph.nodes.values(shape, "values") {
            branches.push(self.values(expression)?.bound_to(&value));
        }
        if let Some(default) = graph.nodes.optional(shape, "defaultValue")? {
            let mut others = vec![triple(this(), predicate.clone(), self.fresh.make("other"))];
            for expression in graph.nodes.values(shape, "values") {
                others.push(self.values(expression)?.pattern);
            }
            let default = self.values(default)?.bound_to(&value);
            branches.push(
                others
                    .into_iter()
                    .fold(default, GraphPatternExt::filter_not_exists),
            );
        }

        let head = TriplePattern {
            subject: this().into(),
            predicate: helper.into(),
            object: value.into(),
        };
        let origin = self.file.origin(
            self.rule_name,
            format!("The `sh:values` or the `sh:defaultValue` for {predicate}"),
        );
        let mut shapes =
            graph.subjects(NamedNodeRef::new_unchecked(&format!("{SH}property")), shape);
        shapes.retain(|&parent| !is_deactivated(graph, parent));
        shapes.push(shape);
        self.for_shapes(Body::new(head, any_of(branches), origin), &shapes, &[])
    }
}
