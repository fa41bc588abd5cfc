//! From the rule model to RDF. Turtle is written directly, since only nesting makes it readable.

use super::vocabulary::VERSION;
use crate::algebra::{
    AggregateExpression, Expression, ExpressionExt, Function, Operator, TermPattern, TriplePattern,
};
use crate::diagnostic::Result;
use crate::frontend::nodes::{OWN, SPARQL, SRL};
use crate::frontend::rule_set::RuleSet;
use crate::frontend::srl::tree::{Element, ElementKind, SrlRule, aggregated};
use crate::graph::Graph;
use crate::rdf::DataParser;
use crate::text::TermWriter;
use hashbrown::HashMap;
use oxigraph::io::RdfFormat;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Variable};

pub fn write_rdf(set: &RuleSet, format: RdfFormat) -> Result<String> {
    let turtle = turtle(set);
    if matches!(format, RdfFormat::Turtle | RdfFormat::TriG) {
        return Ok(turtle);
    }
    let mut graph = Graph::new();
    let mut bytes = Vec::new();
    DataParser::new().load_reader(&mut graph, "rules", turtle.as_bytes())?;
    graph.write(format, &mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn turtle(set: &RuleSet) -> String {
    let mut prefixes = set.prefixes();
    prefixes.retain(|_, namespace| ![SRL, SPARQL, OWN].contains(&namespace.as_str()));
    prefixes.extend(
        [("srl", SRL), ("sparql", SPARQL), ("sparule", OWN)]
            .map(|(name, iri)| (name.into(), iri.into())),
    );
    let mut writer = Writer {
        terms: TermWriter::new(&prefixes),
        scope: 0,
    };
    let mut uses = HashMap::<_, usize>::new();
    for name in set.rules.iter().filter_map(|rule| rule.name.as_ref()) {
        *uses.entry(name).or_default() += 1;
    }

    let mut text = format!(
        "[] a {} ;\n  {} {VERSION} ;\n",
        writer.srl("RuleSet"),
        writer.extension("version")
    );
    if let Some(data) = &set.data {
        text += &format!(
            "  {} {} ;\n",
            writer.srl("data"),
            list(
                data.head
                    .iter()
                    .map(|template| writer.triple(&template.triple)),
                2
            )
        );
    }
    let mut members = Vec::new();
    let mut descriptions = String::new();
    for (rule, number) in set.srl_rules().zip(1..) {
        writer.scope = number;
        // A name is only a label, so several rules may share one.
        let node = rule
            .name
            .as_ref()
            .filter(|&name| uses[name] == 1 && *name != rdf::NIL);
        members.push(node.map_or_else(|| format!("_:rule{number}"), |name| writer.terms.iri(name)));
        descriptions += &format!(
            "\n{} {} .\n",
            members[number - 1],
            writer.rule(&rule, rule.name.as_ref().filter(|_| node.is_none()))
        );
    }
    text += &format!(
        "  {} {} .\n{descriptions}",
        writer.srl("rules"),
        list(members, 2)
    );
    format!("{}\n{text}", writer.terms.declarations())
}

/// A collection with a member on each line, whose closing bracket is indented by `indent`.
fn list(members: impl IntoIterator<Item = String>, indent: usize) -> String {
    let lines: String = members
        .into_iter()
        .map(|member| format!("\n{:indent$}  {member}", ""))
        .collect();
    if lines.is_empty() {
        "()".into()
    } else {
        format!("({lines}\n{:indent$})", "")
    }
}

fn node(properties: impl IntoIterator<Item = (String, String)>) -> String {
    format!(
        "[ {} ]",
        properties
            .into_iter()
            .map(|(name, value)| format!("{name} {value}"))
            .collect::<Vec<_>>()
            .join(" ; ")
    )
}

struct Writer<'a> {
    terms: TermWriter<'a>,
    /// Keeps the blank nodes of different rules apart.
    scope: usize,
}

impl Writer<'_> {
    fn name(&self, namespace: &str, local: &str) -> String {
        self.terms
            .iri(&NamedNode::new_unchecked(format!("{namespace}{local}")))
    }

    fn srl(&self, local: &str) -> String {
        self.name(SRL, local)
    }

    fn extension(&self, local: &str) -> String {
        self.name(OWN, local)
    }

    fn flag(&self, name: &str, is_set: bool) -> Option<(String, String)> {
        is_set.then(|| (self.extension(name), "true".into()))
    }

    fn rule(&self, rule: &SrlRule, name: Option<&NamedNode>) -> String {
        let mut properties = vec![("a".into(), self.srl("Rule"))];
        properties.extend(name.map(|name| (self.extension("name"), self.terms.iri(name))));
        properties.extend(
            rule.origin
                .base_for(rule.body.expressions())
                .map(|base| (self.extension("base"), format!("<{base}>"))),
        );
        properties.extend(self.flag("ground", rule.body.ground));
        properties.push((
            self.srl("head"),
            list(
                rule.head
                    .iter()
                    .map(|template| self.triple(&template.triple)),
                2,
            ),
        ));
        properties.push((self.srl("body"), self.body(&rule.body.elements, 2)));
        properties
            .into_iter()
            .map(|(name, value)| format!("{name} {value}"))
            .collect::<Vec<_>>()
            .join(" ;\n  ")
    }

    fn body(&self, body: &[Element], indent: usize) -> String {
        list(body.iter().map(|element| self.element(element)), indent)
    }

    fn element(&self, element: &Element) -> String {
        match &element.kind {
            // Migration leaves none.
            ElementKind::Pattern(triple) => self.triple(triple),
            ElementKind::Filter(expression) => {
                node([(self.srl("filter"), self.expression(expression))])
            }
            ElementKind::Assignment {
                variable,
                expression,
                legacy,
            } => {
                let parts = node([
                    (self.srl("assignVar"), self.variable(variable)),
                    (self.srl("assignValue"), self.expression(expression)),
                ]);
                node([(
                    if *legacy {
                        self.extension("bind")
                    } else {
                        self.srl("assign")
                    },
                    parts,
                )])
            }
            ElementKind::Negation {
                body,
                ground,
                legacy,
            } => {
                let negation = (
                    if *legacy {
                        self.extension("notExists")
                    } else {
                        self.srl("not")
                    },
                    self.body(body, 4),
                );
                node(self.flag("ground", *ground).into_iter().chain([negation]))
            }
            ElementKind::Group {
                keys,
                body,
                aggregates,
            } => node([
                (
                    self.extension("keys"),
                    list(keys.iter().map(|key| self.variable(key)), 4),
                ),
                (self.extension("group"), self.body(body, 4)),
                (
                    self.extension("aggregates"),
                    list(
                        aggregates
                            .iter()
                            .map(|(variable, aggregate)| self.aggregate(variable, aggregate)),
                        4,
                    ),
                ),
            ]),
        }
    }

    fn aggregate(&self, variable: &Variable, aggregate: &AggregateExpression) -> String {
        let (name, distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct } => ("count".into(), distinct),
            AggregateExpression::FunctionCall { name, distinct, .. } => {
                (name.to_string().to_lowercase(), distinct)
            }
        };
        let argument = aggregated(aggregate)
            .map(|argument| (self.extension("argument"), self.variable(argument)));
        let always = [
            (self.srl("assignVar"), self.variable(variable)),
            (self.extension("aggregate"), self.extension(&name)),
        ];
        node(
            always
                .into_iter()
                .chain(argument)
                .chain(self.flag("distinct", *distinct)),
        )
    }

    fn triple(&self, triple: &TriplePattern) -> String {
        let parts = [
            ("subject", &triple.subject),
            ("predicate", &triple.predicate.clone().into()),
            ("object", &triple.object),
        ];
        node(parts.map(|(name, term)| (self.srl(name), self.term(term))))
    }

    fn term(&self, term: &TermPattern) -> String {
        match term {
            TermPattern::Variable(variable) => self.variable(variable),
            TermPattern::Triple(triple) => self.triple(triple),
            TermPattern::BlankNode(label) => format!("_:r{}{}", self.scope, label.as_str()),
            constant => self.terms.term_pattern(constant),
        }
    }

    fn variable(&self, variable: &Variable) -> String {
        node([(self.srl("varName"), format!("\"{}\"", variable.as_str()))])
    }

    fn expression(&self, expression: &Expression) -> String {
        let (function, operands) = match (expression, Operator::of(expression)) {
            (Expression::Variable(variable), _) => return self.variable(variable),
            (Expression::Bound(variable), _) => {
                return node([(
                    self.name(SPARQL, "bound"),
                    format!("( {} )", self.variable(variable)),
                )]);
            }
            (Expression::FunctionCall(Function::Custom(iri), _), _) => {
                (self.terms.iri(iri), expression.operands())
            }
            (_, Some((operator, operands))) => (self.name(SPARQL, operator.rdf_name()), operands),
            (constant, None) => return crate::algebra::write_expression(&self.terms, constant),
        };
        node([(
            function,
            format!(
                "( {})",
                operands
                    .into_iter()
                    .map(|operand| self.expression(operand) + " ")
                    .collect::<String>()
            ),
        )])
    }
}
