//! A shapes graph as the queries of a validation.

use super::describe::Describer;
use super::tables::{TableRules, tabled_shapes};
use super::violations::{Columns, Site};
use crate::algebra::{TriplePattern, count_by};
use crate::diagnostic::{Code, Diagnostic, Report, count};
use crate::frontend::nodes::SH;
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::frontend::shacl::helpers::{List, Tables, any_nodes, listed_nodes};
use crate::frontend::shacl::model::{Bound, Constraint, Shape, Test, ValueTest};
use crate::frontend::shacl::reader::{Read, Reader, ShapesGraph, this};
use crate::frontend::sparql;
use crate::graph::{Id, Kind};
use crate::rule::Rule;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, Variable};
use std::rc::Rc;

const TARGETS: [&str; 6] = [
    "target",
    "targetClass",
    "targetNode",
    "targetObjectsOf",
    "targetSubjectsOf",
    "targetWhere",
];

/// All that a validation needs of a shapes graph. Shapes and queries are named by their positions.
#[derive(Default)]
pub struct Checks {
    pub shapes: Vec<ShapeChecks>,
    /// They list the targets of the shapes, and fill the tables.
    pub rules: Vec<ParsedRule>,
    /// The heads only show which variables are read.
    pub queries: Vec<ParsedRule>,
}

pub struct ShapeChecks {
    pub node: Id,
    /// How reports call it.
    pub name: String,
    pub path: Option<ShapePath>,
    /// The list of its focus nodes, if it may have targets.
    pub targets: Option<NamedNode>,
    /// The property shapes of a node shape, which get the same focus nodes.
    pub properties: Vec<usize>,
    pub checks: Vec<Check>,
}

pub struct ShapePath {
    pub node: Id,
    /// The triples of the shapes graph that spell it.
    pub triples: Vec<[Id; 3]>,
    pub path: crate::algebra::PropertyPathExpression,
    /// In SPARQL's syntax.
    pub text: String,
}

/// One constraint.
pub struct Check {
    /// It starts from [`any_nodes`], and has a solution for each violation.
    pub query: usize,
    pub columns: Columns,
    /// The number of equal violations that a solution stands for, where that may be several.
    pub repeats: Option<Variable>,
    pub component: NamedNode,
    pub source_constraint: Option<Id>,
    pub severity: NamedNode,
    /// Those of the author, with their placeholders.
    pub messages: Vec<Literal>,
    /// The values of a component's parameters.
    pub arguments: Vec<(Variable, Id)>,
    /// What it asks for, in our words.
    pub requirement: String,
    /// Whether it fails because of a triple too many, which a rule may have added, rather than one too few.
    pub is_about_excess: bool,
    pub inner: Inner,
}

/// What the shapes that a constraint refers to add to its results.
pub enum Inner {
    Nothing,
    /// The results of this shape for the value are reported in place of the constraint's own.
    Replacement(usize),
    /// The results of these shapes for the value are the reasons.
    Failures(Vec<usize>),
    /// The same, unless the value conforms to several.
    ExactlyOne(Vec<usize>),
    /// The reason is that the value conforms to this shape.
    Conformance(usize),
}

/// Any problem goes to the report, and the checks are then incomplete.
pub fn compile(graph: &ShapesGraph<'_>, report: &mut Report) -> Checks {
    let roots = possible_roots(graph, report);
    let shapes = read_all(graph, &roots, report);
    if report.has_errors() {
        return Checks::default();
    }
    match (tabled_shapes(graph, &shapes), &graph.validation) {
        (Ok(shapes), Some(validation)) => {
            *validation.tables.borrow_mut() = Rc::new(Tables {
                shapes,
                owner: None,
            });
        }
        (Ok(_), None) => (),
        (Err((shape, error)), _) => {
            report.push(graph.locate(error, shape, &graph.name(shape)));
            return Checks::default();
        }
    }

    let mut compiler = Compiler {
        positions: shapes.iter().map(|shape| shape.node).zip(0..).collect(),
        checks: Checks::default(),
        tables: TableRules::default(),
    };
    let roots: HashSet<_> = roots.into_iter().collect();
    for shape in &shapes {
        at_shape(graph, shape.node, report, |reader| {
            compiler.add(reader, shape, roots.contains(&shape.node))
        });
    }
    while let Some(shape) = compiler.tables.next_pending() {
        at_shape(graph, shape, report, |reader| {
            reader.fill_table(shape, &mut compiler.tables)
        });
    }
    compiler.checks.rules.append(&mut compiler.tables.rules);
    compiler.checks
}

/// Calls `work` with a reader for a shape, and reports what that finds under the shape's name.
fn at_shape<T>(
    graph: &ShapesGraph<'_>,
    shape: Id,
    report: &mut Report,
    work: impl FnOnce(&mut Reader<'_>) -> Read<T>,
) -> Option<T> {
    let name = graph.full_name(shape);
    let mut reader = Reader::new(graph, shape, &name);
    if let Some(validation) = &graph.validation {
        reader.tables = Rc::clone(&validation.tables.borrow());
    }
    let result = work(&mut reader);
    for warning in reader.warnings {
        // One that has a place is in a query, and names the shape already.
        let warning = if warning.location().is_some() {
            warning
        } else {
            graph.locate(warning, shape, &name)
        };
        report.push_once(warning);
    }
    result
        .map_err(|error| report.push_once(graph.locate(error, shape, &name)))
        .ok()
}

/// The shapes that have targets, and those that the data may name with `sh:shape`.
fn possible_roots(graph: &ShapesGraph<'_>, report: &mut Report) -> Vec<Id> {
    let mut roots = graph.nodes.having(&TARGETS);
    for class in ["NodeShape", "PropertyShape", "ShapeClass"] {
        roots.extend(
            graph
                .instances(&format!("{SH}{class}"))
                .into_iter()
                .filter(|node| node.kind() == Kind::Iri),
        );
    }
    let mut seen = HashSet::new();
    roots.retain(|&root| seen.insert(root));

    let mut untyped = graph.nodes.having(&["property", "sparql"]);
    untyped.retain(|node| graph.classes.contains(node) && !seen.contains(node));
    if let Some(&class) = untyped.first() {
        let message = format!(
            "{} has {} that no target can start",
            graph.file_of(class).name,
            count(untyped.len(), "shape")
        );
        let warning = Diagnostic::new(Code::UncheckedConstraint, message)
            .note(format!("for example {}", graph.name(class)));
        report.push(
            warning.advise("to check the instances of a class, make it a `sh:NodeShape` too"),
        );
    }
    roots
}

/// The roots, and all shapes that they refer to.
fn read_all(graph: &ShapesGraph<'_>, roots: &[Id], report: &mut Report) -> Vec<Rc<Shape>> {
    let mut shapes = Vec::new();
    let mut seen: HashSet<_> = roots.iter().copied().collect();
    let mut pending = std::collections::VecDeque::from(roots.to_vec());
    while let Some(node) = pending.pop_front() {
        if let Some(shape) = at_shape(graph, node, report, |reader| reader.shape(node)) {
            pending.extend(
                shape
                    .references()
                    .map(|reference| reference.shape)
                    .filter(|&other| seen.insert(other)),
            );
            shapes.push(shape);
        }
    }
    shapes
}

struct Compiler {
    positions: HashMap<Id, usize>,
    checks: Checks,
    tables: TableRules,
}

impl Compiler {
    fn add(&mut self, reader: &mut Reader<'_>, shape: &Shape, is_root: bool) -> Read<()> {
        let graph = reader.graph;
        let describer = Describer {
            graph,
            prefixes: &reader.file.prefixes.fallback,
        };
        let has_targets = is_root && !shape.constraints.is_empty();
        let mut compiled = ShapeChecks {
            node: shape.node,
            // The report shows the path of a property shape anyway.
            name: if shape.path.is_some() {
                graph.name(graph.outermost(shape.node))
            } else {
                reader.rule_name.to_owned()
            },
            path: shape_path(shape, &describer)?,
            targets: has_targets.then(|| List::Targets.of(shape.node)),
            properties: Vec::new(),
            checks: Vec::new(),
        };
        if has_targets {
            self.list_targets(reader, shape)?;
        }
        for constraint in &shape.constraints {
            match constraint.test {
                Test::Each(ValueTest::Property(property)) if shape.path.is_none() => {
                    compiled.properties.push(self.positions[&property]);
                }
                _ => compiled
                    .checks
                    .push(self.check(reader, shape, constraint, &describer)?),
            }
        }
        self.checks.shapes.push(compiled);
        Ok(())
    }

    fn list_targets(&mut self, reader: &mut Reader<'_>, shape: &Shape) -> Read<()> {
        let targets = reader.targets(&[shape.node])?;
        let focus = reader.focus(&targets);
        let head = List::Targets.template(shape.node, this());
        self.checks
            .rules
            .push(reader.helper_rule(head, focus, "The targets of the shape"));

        let start = List::Targets.pattern(shape.node, this());
        for constraint in &shape.constraints {
            reader.renew_budget();
            reader.ask_tables(
                &Site {
                    shape,
                    focus: &this(),
                    start: &start,
                },
                &constraint.test,
                &mut self.tables,
            )?;
        }
        Ok(())
    }

    fn check(
        &mut self,
        reader: &mut Reader<'_>,
        shape: &Shape,
        constraint: &Constraint,
        describer: &Describer<'_>,
    ) -> Read<Check> {
        let graph = reader.graph;
        reader.renew_budget();
        let site = Site {
            shape,
            focus: &this(),
            start: &listed_nodes(any_nodes(), this()),
        };
        let violations = reader.violations(&site, &constraint.test)?;
        let mut pattern = violations.pattern;
        let mut variables = violations.columns.variables();
        let repeats =
            matches!(constraint.test, Test::Select(_)).then(|| reader.fresh.make("repeats"));
        if let Some(repeats) = &repeats {
            pattern = count_by(pattern, variables.clone(), repeats);
            variables.push(repeats.clone());
        }
        sparql::check_pattern(&pattern)?;

        let requirement = describer.test(&constraint.test);
        let head = variables
            .into_iter()
            .map(|variable| List::Fails.template(shape.node, variable));
        let origin = reader.file.origin(reader.rule_name, requirement.clone());
        self.checks.queries.push(Rule::new(
            Vec::<TriplePattern>::from_iter(head),
            ParsedBody::from_pattern(pattern),
            origin,
        ));

        let (arguments, authors) = match &constraint.test {
            Test::Select(query) | Test::Ask(query) => (
                query.arguments.clone(),
                vec![Some(query.owner), query.component],
            ),
            _ => (Vec::new(), Vec::new()),
        };
        let authors = Vec::from_iter(authors.into_iter().flatten());
        Ok(Check {
            query: self.checks.queries.len() - 1,
            columns: violations.columns,
            repeats,
            component: constraint.component.clone(),
            source_constraint: source_constraint(constraint),
            severity: severity(
                graph,
                &[
                    &constraint.reifiers,
                    &authors[..authors.len().min(1)],
                    &[shape.node],
                ]
                .concat(),
            )?,
            messages: messages(graph, shape, constraint, &authors)?,
            arguments,
            requirement,
            is_about_excess: matches!(
                constraint.test,
                Test::Count(Bound::AtMost(_))
                    | Test::Qualified {
                        bound: Bound::AtMost(_),
                        ..
                    }
                    | Test::UniqueLang
                    | Test::Each(ValueTest::Not(_))
            ),
            inner: self.inner(&constraint.test),
        })
    }

    fn inner(&self, test: &Test) -> Inner {
        match test {
            Test::Each(ValueTest::Property(shape)) => Inner::Replacement(self.positions[shape]),
            Test::Each(ValueTest::Not(shape)) => Inner::Conformance(self.positions[shape]),
            Test::Each(ValueTest::Node(_) | ValueTest::And(_) | ValueTest::Or(_)) => {
                Inner::Failures(
                    test.references()
                        .iter()
                        .map(|reference| self.positions[&reference.shape])
                        .collect(),
                )
            }
            Test::Each(ValueTest::Xone(shapes)) => {
                Inner::ExactlyOne(shapes.iter().map(|shape| self.positions[shape]).collect())
            }
            _ => Inner::Nothing,
        }
    }
}

impl Check {
    /// Those of its query's solutions, with the focus node first.
    pub fn variables(&self) -> Vec<Variable> {
        let mut variables = self.columns.variables();
        variables.extend(self.repeats.clone());
        variables
    }
}

impl Columns {
    /// The focus node first, and each variable once.
    pub fn variables(&self) -> Vec<Variable> {
        let written = self.written.iter().map(|(_, variable)| variable);
        let mut variables = vec![this()];
        for variable in self
            .value
            .iter()
            .chain(&self.path)
            .chain(&self.keys)
            .chain(written)
        {
            if !variables.contains(variable) {
                variables.push(variable.clone());
            }
        }
        variables
    }
}

fn source_constraint(constraint: &Constraint) -> Option<Id> {
    match &constraint.test {
        Test::Select(query) if query.component.is_none() => Some(query.owner),
        Test::Each(ValueTest::Expression(expression)) => Some(*expression),
        Test::Each(ValueTest::Node(shape))
            if constraint
                .component
                .as_str()
                .ends_with("ByExpressionConstraintComponent") =>
        {
            Some(*shape)
        }
        _ => None,
    }
}

/// That of the first of some nodes that has one.
fn severity(graph: &ShapesGraph<'_>, owners: &[Id]) -> Read<NamedNode> {
    match owners
        .iter()
        .find_map(|&owner| graph.nodes.values(owner, "severity").next())
    {
        Some(severity) => graph.iri(severity, "severity"),
        None => Ok(NamedNode::new_unchecked(format!("{SH}Violation"))),
    }
}

/// `authors` are the node that has the constraint's query, and its component. A shape can reword a component, but not its own query.
fn messages(
    graph: &ShapesGraph<'_>,
    shape: &Shape,
    constraint: &Constraint,
    authors: &[Id],
) -> Read<Vec<Literal>> {
    let mut owners = constraint.reifiers.clone();
    match authors {
        [query] => owners.extend([*query, shape.node]),
        _ => owners.extend([shape.node].iter().chain(authors)),
    }
    let owner = owners
        .into_iter()
        .find(|&owner| graph.nodes.values(owner, "message").next().is_some());
    let messages = owner
        .into_iter()
        .flat_map(|owner| graph.nodes.values(owner, "message"));
    messages
        .map(|message| graph.literal(message, "message"))
        .collect()
}

fn shape_path(shape: &Shape, describer: &Describer<'_>) -> Read<Option<ShapePath>> {
    let graph = describer.graph;
    let Some(path) = &shape.path else {
        return Ok(None);
    };
    let node = graph.nodes.required(shape.node, "path")?;
    let list_links = [rdf::FIRST, rdf::REST].map(|link| graph.nodes.graph.terms.find(link));
    let spelling = |part: Id| {
        let mut properties = graph.nodes.properties(part).to_vec();
        properties.retain(|&(predicate, _)| match graph.is_list(part) {
            true => list_links.contains(&Some(predicate)),
            false => {
                part.kind() == Kind::BlankNode
                    && graph
                        .shacl_name(predicate)
                        .is_some_and(|name| name.ends_with("Path"))
            }
        });
        properties
    };
    let mut triples = Vec::new();
    for part in graph.closure(vec![node], |part| {
        spelling(part)
            .into_iter()
            .map(|(_, object)| object)
            .collect()
    }) {
        triples.extend(
            spelling(part)
                .into_iter()
                .map(|(predicate, object)| [part, predicate, object]),
        );
    }
    Ok(Some(ShapePath {
        node,
        triples,
        path: path.clone(),
        text: describer.path(path),
    }))
}
