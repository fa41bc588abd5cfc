//! One rule of any type, for all its focus nodes.

use super::attached::RULE_TYPES;
use super::prebind::PreBinding;
use super::reader::{Read, Reader, invalid, this, unsupported};
use super::targets::Targets;
use crate::algebra::{
    ExpressionExt, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt, TermPattern,
    TriplePattern, all, may_be_empty, same_term,
};
use crate::diagnostic::{Code, Diagnostic};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::frontend::sparql::{self, Places, QueryBody};
use crate::graph::{Id, Kind};
use crate::rule::{Origin, Rule, Template};
use crate::text::TermWriter;
use oxigraph::model::Variable;
use std::sync::Arc;

const POSITIONS: [&str; 3] = ["subject", "predicate", "object"];

/// A rule for one focus node, which is `?this`.
pub struct Body {
    pub query: QueryBody,
    pub origin: Origin,
    pub needs_focus: bool,
}

impl Body {
    /// That of a rule without a query of its own.
    pub fn new(triple: TriplePattern, pattern: GraphPattern, origin: Origin) -> Self {
        let mut variables = triple.variables().into_iter().chain(pattern.mentions());
        let needs_focus = variables.any(|variable| *variable == this());
        let query = QueryBody {
            template: vec![Template {
                triple,
                span: origin.span,
            }],
            pattern,
            places: Places::default(),
        };
        Self {
            query,
            origin,
            needs_focus,
        }
    }
}

enum RuleType {
    Triple,
    /// With the node that has the query, which may be a template.
    Sparql(Id),
}

impl Reader<'_> {
    /// `None` if the rule can never run. A global rule has no `shapes`.
    pub fn rule(&mut self, node: Id, shapes: &[Id]) -> Read<Option<ParsedRule>> {
        let graph = self.graph;
        if graph.nodes.flag(node, "deactivated")? {
            return Ok(None);
        }
        if graph.nodes.values(node, "tempTriple").next().is_some() {
            let error = invalid(
                "`sh:tempTriple` belongs on the reifier of an inferred triple, not on a rule",
            );
            return Err(error
                .advise("write it in the template: `$this :p ?value {| sh:tempTriple true |}`"));
        }
        let body = match self.rule_type(node)? {
            RuleType::Triple => self.triple_rule(node)?,
            RuleType::Sparql(owner) => self.sparql_rule(node, owner)?,
        };
        let conditions: Vec<_> = graph.nodes.values(node, "condition").collect();
        if shapes.is_empty() && (body.needs_focus || !conditions.is_empty()) {
            let message = "this rule needs a focus node, but no shape has it as a `sh:rule`, so it will not run";
            self.warnings.push(graph.locate(
                Diagnostic::new(Code::IgnoredRules, message),
                node,
                self.rule_name,
            ));
            return Ok(None);
        }
        let name = graph.iri(node, "rule").ok();
        let rule = self.for_shapes(body, shapes, &conditions)?;
        Ok(rule.map(|rule| Rule { name, ..rule }))
    }

    /// The rule that applies a body to the focus nodes of some shapes. `None` if there are shapes, but they have no target.
    pub fn for_shapes(
        &mut self,
        body: Body,
        shapes: &[Id],
        conditions: &[Id],
    ) -> Read<Option<ParsedRule>> {
        let QueryBody {
            template,
            pattern,
            places,
        } = body.query;
        let mut pattern = self.inline_functions(pattern)?;
        let mut classes = None;
        let mut requirements = Vec::new();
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
            let is_volatile = template
                .iter()
                .any(|template| template.triple.has_blank_node())
                || pattern.expressions().any(ExpressionExt::is_volatile);
            pattern = self.for_focus_nodes(pattern, &targets, is_volatile)?;
            let (tests, described): (Vec<_>, _) = self.conditions(conditions)?.into_iter().unzip();
            requirements = described;
            if !tests.is_empty() {
                pattern = pattern.filter(all(tests));
            }
            if !targets.nodes.is_empty() {
                reach_absent_nodes(&mut pattern, &targets, &this(), &self.fresh.make("focus"));
            }
            classes = is_constant.then_some(targets.classes);
        }
        sparql::check_pattern(&pattern)?;
        let places = Arc::new(places);
        let rule = Rule::new(
            Vec::new(),
            ParsedBody::Sparql {
                pattern,
                places,
                classes,
                requirements,
            },
            body.origin,
        );
        Ok(Some(Rule {
            head: template,
            ..rule
        }))
    }

    fn for_focus_nodes(
        &mut self,
        pattern: GraphPattern,
        targets: &Targets,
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
        let mut pre_binding = PreBinding {
            variables: &[this()],
            focus,
            fresh: &mut self.fresh,
        };
        Ok(pre_binding.apply(start, pattern))
    }

    /// A rule may have several types, of which it is enough that we know one.
    fn rule_type(&self, node: Id) -> Read<RuleType> {
        let graph = self.graph;
        let types = graph.types(node);
        let has = |name| graph.nodes.values(node, name).next().is_some();
        let template = types.iter().find(|class| graph.templates.contains(class));
        let known = RULE_TYPES.into_iter().find(|name| {
            types
                .iter()
                .any(|&class| graph.shacl_name(class) == Some(name))
        });
        match (known, template) {
            (Some("SPARQLRule"), _) if has("construct") => Ok(RuleType::Sparql(node)),
            (_, Some(&template)) => Ok(RuleType::Sparql(template)),
            (Some("JSRule"), _) => Err(unsupported("a rule in JavaScript, `sh:JSRule`,")),
            (Some("SPARQLRule"), _) if !POSITIONS.into_iter().any(has) => {
                Ok(RuleType::Sparql(node))
            }
            (Some(_), _) => Ok(RuleType::Triple),
            _ if let Some(&class) = types
                .iter()
                .find(|&&class| graph.shacl_name(class) != Some("Rule")) =>
            {
                Err(unsupported(&format!(
                    "the rule type {}",
                    graph.nodes.show(class)
                )))
            }
            _ if has("construct") => Ok(RuleType::Sparql(node)),
            _ if POSITIONS.into_iter().any(has) => Ok(RuleType::Triple),
            _ => Err(invalid(format!(
                "the rule {} is not defined",
                graph.nodes.show(node)
            ))),
        }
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
        let writer = TermWriter::new(&self.file.prefixes.fallback);
        let mut text = String::from("[ a sh:TripleRule");
        let mut terms = [this().into(), this().into(), TermPattern::from(this())];
        for (name, term) in POSITIONS.into_iter().zip(&mut terms) {
            let Some(expression) = graph.nodes.optional(node, name)? else {
                continue;
            };
            let mut values = self.values(expression)?;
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
        let triple = TriplePattern {
            subject,
            predicate,
            object,
        };
        Ok(Body::new(
            triple,
            pattern,
            self.file.origin(self.rule_name, text + " ]"),
        ))
    }
}

fn is_constant(head: &[Template]) -> bool {
    matches!(head, [Template { triple: TriplePattern {
        subject: TermPattern::Variable(subject),
        predicate: NamedNodePattern::NamedNode(_),
        object: TermPattern::NamedNode(_) | TermPattern::Literal(_),
    }, .. }] if *subject == this())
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
