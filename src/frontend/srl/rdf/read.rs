//! From RDF to the rule model. What may stand where is left to the text parser.

use super::vocabulary::VERSION;
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, NamedNodePattern, Operator,
    TermPattern, TriplePattern,
};
use crate::diagnostic::{Code, Diagnostic, Report, count};
use crate::frontend::nodes::{Flaw, Nodes, OWN, SPARQL};
use crate::frontend::parsed::ParsedBody;
use crate::frontend::rule_set::RuleSet;
use crate::frontend::srl::tree::{Element, ElementKind, SrlBody, SrlRule};
use crate::graph::{Graph, Id, Kind};
use crate::limits;
use crate::rule::{Document, Origin, Rule, Template};
use crate::text::{Source, Span};
use hashbrown::HashSet;
use oxigraph::model::{BlankNode, NamedNode, Term, Variable};
use oxiri::Iri;
use std::sync::Arc;

type Read<T> = Result<T, Flaw>;

struct Reader<'a> {
    nodes: &'a Nodes<'a>,
    origin: Origin,
    /// Nodes that may still be visited. Shared nodes could otherwise unfold exponentially.
    budget: usize,
    /// The expressions and triples that we are inside of.
    path: Vec<Id>,
}

/// The union of the rule sets of a graph, and what they import. Problems go to `report`.
pub fn read(
    graph: &Graph,
    file: &str,
    base: Option<&Iri<String>>,
    report: &mut Report,
) -> (RuleSet, Vec<NamedNode>) {
    let nodes = Nodes::new(graph);
    let origin = Origin {
        document: Document::new(Source::new(file, "")),
        span: Span::default(),
        base: base.cloned().map(Arc::new),
        declared: 0,
    };
    let mut reader = Reader {
        nodes: &nodes,
        origin,
        budget: 100_000 + 20 * graph.len(),
        path: Vec::new(),
    };
    let mut set = RuleSet::default();
    set.names.prefixes.clone_from(&graph.names.prefixes);
    let mut imports = Vec::new();
    let mut listed = HashSet::new();
    let mut complain = |what: String, flaw: Flaw| {
        report.push(Diagnostic::new(
            flaw.code,
            format!("{file}: in {what}, {}", flaw.text),
        ));
    };

    let mut sets = nodes.having(&["rules"]);
    sets.extend(
        nodes
            .instances("RuleSet")
            .filter(|&node| nodes.values(node, "rules").next().is_none()),
    );
    for &node in &sets {
        let name = if node.kind() == Kind::Iri {
            nodes.show(node)
        } else {
            "the rule set".into()
        };
        let rules = reader
            .set(node, &mut set, &mut imports)
            .map_err(|flaw| complain(name.clone(), flaw))
            .unwrap_or_default();
        for (rule, number) in rules.into_iter().zip(1..) {
            listed.insert(rule);
            match reader.rule(rule) {
                Ok(rule) => set
                    .rules
                    .extend(rule.map(|rule| rule.map_body(ParsedBody::Srl))),
                Err(flaw) if rule.kind() == Kind::Iri => {
                    complain(format!("the rule {}", nodes.show(rule)), flaw);
                }
                Err(flaw) => complain(format!("rule {number} of {name}"), flaw),
            }
        }
    }

    let shacl_af = nodes.having(&["rule"]).len();
    let unlisted = nodes
        .having(&["head"])
        .iter()
        .filter(|rule| !listed.contains(*rule))
        .count();
    report.extend(match (sets.is_empty(), shacl_af, unlisted) {
        (true, ..) => Some(Diagnostic::new(
            Code::InvalidRdfRules,
            format!("{file} has no rule set: nothing has `srl:rules` or `sh:ruleSet`"),
        )),
        (false, 0, 0) => None,
        (false, ..) => Some(Diagnostic::new(
            Code::IgnoredRules,
            format!(
                "{file} has {} in no rule set, which will not run",
                count(shacl_af + unlisted, "rule")
            ),
        )),
    });
    (set, imports)
}

impl Reader<'_> {
    /// Takes in the data and imports of a rule set, and returns its rules.
    fn set(&mut self, node: Id, set: &mut RuleSet, imports: &mut Vec<NamedNode>) -> Read<Vec<Id>> {
        let nodes = self.nodes;
        if nodes
            .text(node, "version")?
            .is_some_and(|version| version != VERSION)
        {
            return Err("`version` is one that this release of sparule does not know".into());
        }
        for iri in nodes.values(node, "imports") {
            imports.push(self.iri(iri)?);
        }
        if nodes.optional(node, "data")?.is_some() {
            let mut templates = self.templates(node, "data")?;
            set.data
                .get_or_insert_with(|| self.empty_rule())
                .head
                .append(&mut templates);
        } else if imports.is_empty() {
            nodes.required(node, "rules")?;
        }
        nodes
            .optional(node, "rules")?
            .map_or(Ok(Vec::new()), |_| nodes.list_of(node, "rules"))
    }

    fn empty_rule(&self) -> SrlRule {
        Rule::new(Vec::new(), SrlBody::default(), self.origin.clone())
    }

    /// `None` if it is deactivated.
    fn rule(&mut self, node: Id) -> Read<Option<SrlRule>> {
        let nodes = self.nodes;
        if nodes.flag(node, "deactivated")? {
            return Ok(None);
        } else if nodes.optional(node, "text")?.is_some() {
            return Err("`text` is not supported: put the rule in an .srl file".into());
        }
        let mut rule = self.empty_rule();
        rule.name = nodes
            .optional(node, "name")?
            .filter(|name| name.kind() == Kind::Iri)
            .or(Some(node))
            .and_then(|name| self.iri(name).ok());
        rule.body.ground = nodes.flag(node, "ground")?;
        if let Some(base) = nodes.optional(node, "base")? {
            rule.origin.base = Iri::parse(self.iri(base)?.into_string()).ok().map(Arc::new);
        }
        rule.head = self.templates(node, "head")?;
        rule.body.elements = self.elements(node, "body")?;
        Ok(Some(rule))
    }

    fn templates(&mut self, node: Id, property: &str) -> Read<Vec<Template>> {
        self.each(node, property, |reader, member| {
            Ok(Template {
                triple: reader.triple(member)?,
                span: Span::default(),
            })
        })
    }

    fn elements(&mut self, node: Id, property: &str) -> Read<Vec<Element>> {
        self.each(node, property, |reader, member| {
            reader.inside(member, 2, |reader| {
                Ok(Element {
                    kind: reader.element(member)?,
                    span: Span::default(),
                })
            })
        })
    }

    fn each<T>(
        &mut self,
        node: Id,
        property: &str,
        read: impl Fn(&mut Self, Id) -> Read<T>,
    ) -> Read<Vec<T>> {
        let members = self.nodes.list_of(node, property)?.into_iter().zip(1..);
        members
            .map(|(member, number)| {
                read(self, member)
                    .map_err(|flaw| flaw.after(&format!("item {number} of `{property}`:")))
            })
            .collect()
    }

    /// Runs `read` on a node that may hold itself, or lie too deep.
    fn inside<T>(
        &mut self,
        node: Id,
        max_depth: usize,
        read: impl FnOnce(&mut Self) -> Read<T>,
    ) -> Read<T> {
        self.budget = self
            .budget
            .checked_sub(1)
            .ok_or_else(|| Flaw::too_large("its shared nodes unfold to more than the limit"))?;
        if self.path.len() > 2 && self.path[2..].contains(&node) {
            return Err("a node is a part of itself".into());
        } else if self.path.len() >= max_depth {
            return Err(Flaw::too_large(format!(
                "nesting is deeper than the limit of {max_depth}"
            )));
        }
        self.path.push(node);
        let result = read(self);
        self.path.pop();
        result
    }

    fn element(&mut self, node: Id) -> Read<ElementKind> {
        const KINDS: [&str; 8] = [
            "subject",
            "triplePattern",
            "filter",
            "assign",
            "bind",
            "not",
            "notExists",
            "group",
        ];
        let nodes = self.nodes;
        let kinds: Vec<_> = KINDS
            .into_iter()
            .filter(|kind| nodes.names(node).any(|name| name == *kind))
            .collect();
        Ok(match kinds[..] {
            ["filter"] => ElementKind::Filter(self.expression(nodes.required(node, "filter")?)?),
            [kind @ ("assign" | "bind")] => {
                let assignment = nodes.required(node, kind)?;
                let variable = self.variable(nodes.required(assignment, "assignVar")?)?;
                ElementKind::Assignment {
                    variable,
                    expression: self.expression(nodes.required(assignment, "assignValue")?)?,
                    legacy: kind == "bind",
                }
            }
            [kind @ ("not" | "notExists")] => ElementKind::Negation {
                body: self.elements(node, kind)?,
                ground: nodes.flag(node, "ground")?,
                legacy: kind == "notExists",
            },
            ["group"] => ElementKind::Group {
                keys: self.each(node, "keys", |reader, key| reader.variable(key))?,
                body: self.elements(node, "group")?,
                aggregates: self.each(node, "aggregates", Self::aggregate)?,
            },
            [first, second, ..] => {
                return Err(format!("it has both `{first}` and `{second}`").into());
            }
            [] if node.kind() != Kind::Triple
                && !nodes
                    .names(node)
                    .any(|name| matches!(name, "predicate" | "object")) =>
            {
                return Err("it is no triple, filter, assignment, negation or group".into());
            }
            _ => ElementKind::Pattern(self.triple(node)?),
        })
    }

    fn aggregate(&mut self, node: Id) -> Read<(Variable, AggregateExpression)> {
        let nodes = self.nodes;
        let function = nodes.required(node, "aggregate")?;
        let name = match self.iri(function)?.as_str().strip_prefix(OWN) {
            Some("count") => AggregateFunction::Count,
            Some("sum") => AggregateFunction::Sum,
            Some("min") => AggregateFunction::Min,
            Some("max") => AggregateFunction::Max,
            _ => return Err(format!("{} is not an aggregate", nodes.show(function)).into()),
        };
        let distinct = nodes.flag(node, "distinct")?;
        let aggregate = match nodes.optional(node, "argument")? {
            None if name == AggregateFunction::Count => {
                AggregateExpression::CountSolutions { distinct }
            }
            _ => AggregateExpression::FunctionCall {
                name,
                expr: self.variable(nodes.required(node, "argument")?)?.into(),
                distinct,
            },
        };
        Ok((
            self.variable(nodes.required(node, "assignVar")?)?,
            aggregate,
        ))
    }

    /// A triple term, a triple node, or a wrapper around one.
    fn triple(&mut self, node: Id) -> Read<TriplePattern> {
        let nodes = self.nodes;
        let node = nodes
            .optional(node, "triplePattern")?
            .or(nodes.optional(node, "tripleTemplate")?)
            .unwrap_or(node);
        let [subject, predicate, object] = match nodes.graph.terms.parts(node) {
            Some(parts) => parts,
            None => [
                nodes.required(node, "subject")?,
                nodes.required(node, "predicate")?,
                nodes.required(node, "object")?,
            ],
        };
        let predicate = match self.term(predicate)? {
            TermPattern::NamedNode(iri) => NamedNodePattern::from(iri),
            TermPattern::Variable(variable) => variable.into(),
            _ => return Err("a predicate must be an IRI or a variable".into()),
        };
        Ok(TriplePattern {
            subject: self.term(subject)?,
            predicate,
            object: self.term(object)?,
        })
    }

    fn term(&mut self, node: Id) -> Read<TermPattern> {
        if self.nodes.optional(node, "varName")?.is_some() {
            return self.variable(node).map(Into::into);
        }
        Ok(match self.nodes.term(node) {
            Term::BlankNode(_) if self.nodes.properties(node).is_empty() => {
                BlankNode::new_unchecked(format!("b{}", node.index())).into()
            }
            Term::BlankNode(_) | Term::Triple(_) => self
                .inside(node, limits::NESTING + 2, |reader| reader.triple(node))?
                .into(),
            constant => constant.into(),
        })
    }

    fn variable(&self, node: Id) -> Read<Variable> {
        let name = self
            .nodes
            .text(node, "varName")?
            .ok_or("`varName` is missing")?;
        Variable::new(name.trim_start_matches(['?', '$']))
            .ok()
            .filter(|_| !name.contains(':'))
            .ok_or_else(|| {
                format!(
                    "{} is not a name for a variable",
                    crate::diagnostic::quoted(&name)
                )
                .into()
            })
    }

    fn iri(&self, node: Id) -> Read<NamedNode> {
        self.nodes
            .term(node)
            .try_into()
            .map_err(|_| format!("{} is not an IRI", self.nodes.show(node)).into())
    }

    fn expression(&mut self, node: Id) -> Read<Expression> {
        let nodes = self.nodes;
        if nodes.optional(node, "varName")?.is_some() {
            return self.variable(node).map(Into::into);
        }
        let (function, arguments) = match (nodes.term(node), nodes.graph.terms.parts(node)) {
            (Term::NamedNode(iri), _) => return Ok(iri.into()),
            (Term::Literal(literal), _) => return Ok(literal.into()),
            (_, Some(parts)) => (
                NamedNode::new_unchecked(format!("{SPARQL}triple")),
                parts.to_vec(),
            ),
            _ => {
                let calls = nodes
                    .properties(node)
                    .iter()
                    .map(|&(function, list)| (function, nodes.list(list)));
                let (mut calls, others): (Vec<_>, Vec<_>) =
                    calls.partition(|(_, list)| list.is_ok());
                match (calls.pop().or(others.into_iter().next()), calls.is_empty()) {
                    (Some((function, list)), true) => (
                        self.iri(function)?,
                        list.map_err(|flaw| {
                            flaw.after(&format!(
                                "the list of arguments of {}",
                                nodes.show(function)
                            ))
                        })?,
                    ),
                    _ => {
                        return Err(
                            "an expression must be a term, a variable, or one function with a list of arguments".into(),
                        );
                    }
                }
            }
        };
        let read = |reader: &mut Self| {
            arguments
                .into_iter()
                .map(|argument| reader.expression(argument))
                .collect()
        };
        let arguments: Vec<_> = self.inside(node, limits::EXPRESSION_DEPTH + 2, read)?;
        let Some(name) = function.as_str().strip_prefix(SPARQL) else {
            return Ok(Expression::FunctionCall(
                Function::Custom(function),
                arguments,
            ));
        };
        let operator = Operator::with_rdf_name(name)
            .ok_or_else(|| format!("SRL has no function `sparql:{name}`"))?;
        let given = arguments.len();
        operator.apply(arguments).ok_or_else(|| {
            format!(
                "`sparql:{name}` does not take these {}",
                count(given, "argument")
            )
            .into()
        })
    }
}
