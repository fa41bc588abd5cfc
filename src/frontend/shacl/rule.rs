//! One `sh:TripleRule` or `sh:SPARQLRule`, for all its focus nodes.

use super::RULE_TYPES;
use super::prebind::PreBinding;
use super::reader::{Read, Reader, invalid, this, unsupported};
use super::targets::Targets;
use crate::algebra::{
    ExpressionExt, FreshVariables, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt,
    TermPattern, TriplePattern, all, may_be_empty, same_term, truth,
};
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::frontend::sparql;
use crate::graph::{Id, Kind};
use crate::rule::{Document, Origin, Rule};
use crate::text::{Source, TermWriter};
use oxigraph::model::Variable;

const POSITIONS: [&str; 3] = ["subject", "predicate", "object"];

/// Properties of rules in SHACL 1.2 that would change the result.
const NOT_SUPPORTED: [&str; 2] = ["expectedPredicate", "tempTriple"];

/// A rule for one focus node, which is `?this`.
struct Body {
    template: Vec<TriplePattern>,
    pattern: GraphPattern,
    origin: Origin,
    needs_focus: bool,
}

impl Reader<'_> {
    /// `None` if the rule can never run. A global rule has no `shapes`.
    pub fn rule(
        &mut self,
        node: Id,
        shapes: &[Id],
        report: &mut Report,
    ) -> Read<Option<ParsedRule>> {
        let graph = self.graph;
        let nodes = &self.graph.nodes;
        if nodes.flag(node, "deactivated")? {
            return Ok(None);
        } else if let Some(name) = nodes.names(node).find(|name| NOT_SUPPORTED.contains(name)) {
            return Err(unsupported(&format!("`sh:{name}`")));
        }
        let Body {
            template,
            pattern,
            origin,
            needs_focus,
        } = if self.is_triple_rule(node)? {
            self.triple_rule(node)?
        } else {
            self.sparql_rule(node)?
        };
        let mut pattern = self.inline_functions(pattern)?;
        let conditions: Vec<_> = nodes.values(node, "condition").collect();
        let mut classes = None;
        if !shapes.is_empty() {
            let targets = self.targets(shapes)?;
            self.lacks_targets = targets.is_empty();
            if self.lacks_targets {
                return Ok(None);
            }
            let is_constant = pattern.is_unit()
                && conditions.is_empty()
                && targets.has_classes_only()
                && is_constant(&template);
            let is_volatile = template.iter().any(PatternExt::has_blank_node)
                || pattern.expressions().any(ExpressionExt::is_volatile);
            pattern = self.for_focus_nodes(pattern, &targets, &conditions, is_volatile)?;
            classes = is_constant.then_some(targets.classes);
        } else if needs_focus || !conditions.is_empty() {
            let message = "this rule needs a focus node, but no shape has it as a `sh:rule`, so it will not run";
            report.push(graph.locate(Diagnostic::new(Code::IgnoredRules, message), self.rule_name));
            return Ok(None);
        }
        sparql::check_pattern(&pattern)?;
        let rule = Rule::new(template, ParsedBody::Sparql { pattern, classes }, origin);
        Ok(Some(Rule {
            name: (node.kind() == Kind::Iri)
                .then(|| graph.iri(node, "rule"))
                .transpose()?,
            ..rule
        }))
    }

    fn for_focus_nodes(
        &mut self,
        pattern: GraphPattern,
        targets: &Targets,
        conditions: &[Id],
        is_volatile: bool,
    ) -> Read<GraphPattern> {
        let redefines = |part: &GraphPattern| matches!(part, GraphPattern::Extend { variable, .. } if *variable == this());
        if pattern.parts().any(redefines) {
            return Err(invalid(
                "the query assigns to `$this`, which is the focus node",
            ));
        }
        let start = self.focus(targets);
        let focus = start.clone().select_distinct(vec![this()]);
        // A focus node that several targets select must not get new terms twice.
        let start = if is_volatile { focus.clone() } else { start };
        let mut pattern = PreBinding {
            variables: &[this()],
            focus,
            fresh: &mut self.fresh,
        }
        .apply(start, pattern);
        let test = all(conditions
            .iter()
            .map(|&shape| self.condition(shape))
            .collect::<Read<Vec<_>>>()?);
        if test != truth(true) {
            pattern = pattern.filter(test);
        }
        if !targets.nodes.is_empty() {
            reach_absent_nodes(&mut pattern, targets, &this(), &self.fresh.make("focus"));
        }
        Ok(pattern)
    }

    fn is_triple_rule(&self, node: Id) -> Read<bool> {
        let graph = self.graph;
        let types = self.graph.types(node);
        let has = |name| graph.nodes.values(node, name).next().is_some();
        match types
            .iter()
            .filter_map(|&class| graph.shacl_name(class))
            .find(|name| RULE_TYPES.contains(name))
        {
            Some("JSRule") => Err(unsupported("a rule in JavaScript, `sh:JSRule`,")),
            Some(name) => Ok(name == "TripleRule"),
            None if let Some(&class) = types
                .iter()
                .find(|&&class| graph.shacl_name(class) != Some("Rule")) =>
            {
                Err(unsupported(&format!(
                    "the rule type {}",
                    graph.nodes.show(class)
                )))
            }
            None if has("construct") || POSITIONS.into_iter().any(has) => Ok(!has("construct")),
            None => Err(invalid(format!(
                "the rule {} is not defined",
                graph.nodes.show(node)
            ))),
        }
    }

    fn sparql_rule(&mut self, node: Id) -> Read<Body> {
        let graph = self.graph;
        let text = graph
            .nodes
            .text(node, "construct")?
            .ok_or_else(|| invalid("a `sh:SPARQLRule` must have a `sh:construct`"))?;
        let source = Source::new(format!("{} ({})", graph.file, self.rule_name), text);
        let (((template, pattern), span, needs_focus), names) =
            self.with_operation(node, &source, |operation| {
                if operation
                    .tokens
                    .first()
                    .is_some_and(|first| first.is("INSERT"))
                {
                    return Err(operation.error(
                        Code::InvalidShacl,
                        "`sh:construct` must be a query of that form",
                    ));
                }
                Ok((
                    operation.rule()?,
                    operation.span(),
                    operation.keyword(&["$this"]).is_some(),
                ))
            })?;
        let this = this();
        self.fresh = FreshVariables::new(
            pattern
                .mentions()
                .into_iter()
                .chain(template.iter().flat_map(PatternExt::variables))
                .chain([&this]),
        );
        let document = Document::in_graph(
            graph.file,
            self.rule_name,
            source.text,
            names.prefixes.into_iter().collect(),
        );
        Ok(Body {
            template,
            pattern,
            origin: Origin {
                span,
                ..Origin::whole(document, names.base)
            },
            needs_focus,
        })
    }

    fn triple_rule(&mut self, node: Id) -> Read<Body> {
        let graph = self.graph;
        let mut pattern = GraphPattern::default();
        if !graph
            .nodes
            .names(node)
            .any(|name| POSITIONS.contains(&name))
        {
            let message = "this is no triple rule of SHACL-AF: it has no `sh:subject`, `sh:predicate` or `sh:object`";
            return Err(Diagnostic::new(Code::InvalidRdfRules, message));
        }
        let writer = TermWriter::new(&graph.prefixes.fallback);
        let mut text = String::from("[ a sh:TripleRule");
        let mut terms = [this().into(), this().into(), TermPattern::from(this())];
        for (name, term) in POSITIONS.into_iter().zip(&mut terms) {
            let Some(expression) = graph.nodes.optional(node, name)? else {
                continue;
            };
            let mut values = self.values(expression, &this().into())?;
            if name == "predicate" && matches!(values.term, TermPattern::Literal(_)) {
                self.variable_for(&mut values);
            }
            let is_plain = expression.kind() != Kind::BlankNode;
            text += &format!(
                " ; sh:{name} {}",
                if is_plain {
                    writer.term(&graph.nodes.term(expression))
                } else {
                    "[ ... ]".into()
                }
            );
            pattern = pattern.join(values.pattern);
            *term = values.term;
        }
        let [subject, predicate, object] = terms;
        let predicate = match predicate {
            TermPattern::NamedNode(iri) => NamedNodePattern::from(iri),
            TermPattern::Variable(variable) => variable.into(),
            _ => return Err(invalid("`sh:predicate` must give an IRI")),
        };
        let template = vec![TriplePattern {
            subject,
            predicate,
            object,
        }];
        let needs_focus = template[0]
            .variables()
            .into_iter()
            .chain(pattern.mentions())
            .any(|variable| *variable == this());
        let document = Document::in_graph(
            graph.file,
            self.rule_name,
            text + " ]",
            graph.prefixes.shared.clone(),
        );
        Ok(Body {
            template,
            pattern,
            origin: Origin::whole(document, graph.base.clone()),
            needs_focus,
        })
    }
}

fn is_constant(template: &[TriplePattern]) -> bool {
    matches!(template, [TriplePattern {
        subject: TermPattern::Variable(subject),
        predicate: NamedNodePattern::NamedNode(_),
        object: TermPattern::NamedNode(_) | TermPattern::Literal(_),
    }] if *subject == this())
}

/// A path of no steps leads from a focus node to itself, but from a variable only if the graph has its value.
///
/// The nodes are listed as values of `listed`. The right side of `LATERAL` may not assign `?this`, and uses `copy`.
fn reach_absent_nodes(
    pattern: &mut GraphPattern,
    targets: &Targets,
    listed: &Variable,
    copy: &Variable,
) {
    pattern.rewrite(&mut |part| match part {
        GraphPattern::Lateral { left, right } => {
            reach_absent_nodes(left, targets, listed, copy);
            reach_absent_nodes(right, targets, copy, copy);
            false
        }
        GraphPattern::Path {
            subject: TermPattern::Variable(from),
            path,
            object: TermPattern::Variable(to),
        } if may_be_empty(path) && (*from == this() || *to == this()) => {
            let other = [&*from, &*to].into_iter().find(|end| **end != this());
            let variables: Vec<_> = [listed].into_iter().chain(other).cloned().collect();
            let [subject, object] = [listed, listed].map(|end| end.clone().into());
            let to_itself = GraphPattern::Path {
                subject,
                path: path.clone(),
                object,
            };
            let bindings = targets
                .nodes
                .iter()
                .map(|node| vec![Some(node.clone()); variables.len()])
                .collect();
            let absent = GraphPattern::Values {
                variables,
                bindings,
            }
            .filter_not_exists(to_itself);
            let absent = if listed == copy {
                absent.filter(same_term(copy.clone(), this()))
            } else {
                absent
            };
            part.apply(|path| path.union(absent));
            false
        }
        _ => true,
    });
}
