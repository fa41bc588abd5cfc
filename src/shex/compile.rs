//! Checks a schema, and turns it into units: the expressions for which a node's verdict is remembered.
//!
//! Each declaration is a unit, and so is each shape inside a triple constraint. Checking a node
//! against a unit therefore looks at the node's own triples only.

use super::inheritance::{Ancestor, Hierarchy, is_node_constraint};
use super::model::{
    Either, SemanticAction, Shape, ShapeExpr, ShapeKind, TripleExpr, TripleKind, TripleNode,
    UNBOUNDED,
};
use super::node::NodeTest;
use super::schema::{Part, Schema};
use crate::diagnostic::{Code, Diagnostic, MOST_DIAGNOSTICS, Report, Result, closest, quoted};
use crate::limits;
use crate::text::TermWriter;
use hashbrown::{HashMap, HashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use std::collections::BTreeSet;
use std::sync::LazyLock;

/// Triple expressions in a schema, once its inclusions are spelled out.
const MAX_TRIPLE_EXPRESSIONS: usize = 1_000_000;

/// Stands for the group of a shape's own expression and those of its ancestors.
static ALL_INHERITED: LazyLock<TripleNode> = LazyLock::new(|| TripleNode {
    kind: TripleKind::EachOf,
    ..TripleNode::default()
});

pub struct Compiled<'s> {
    pub units: Vec<Unit<'s>>,
    pub labels: HashMap<&'s str, usize>,
    pub start: Option<usize>,
    pub start_actions: &'s [SemanticAction],
    /// The IRIs of all semantic actions.
    pub actions: BTreeSet<&'s str>,
}

pub struct Unit<'s> {
    /// The label of the declaration which it is, or is a part of.
    pub label: &'s str,
    pub is_declared: bool,
    pub check: Check<'s>,
    /// Units depend on those of their own and lower strata, and negate those of lower ones only.
    pub stratum: usize,
}

pub enum Check<'s> {
    Unit(usize),
    And(Vec<Self>),
    Or(Vec<Self>),
    Not(Box<Self>, &'s ShapeExpr),
    Node(NodeTest<'s>),
    Shape(CompiledShape<'s>),
    External(&'s str),
}

/// A shape, together with all that it extends.
pub struct CompiledShape<'s> {
    pub shape: &'s Shape,
    /// The shape itself, and the main shapes of its ancestors.
    pub members: Vec<&'s Shape>,
    pub restrictions: Vec<Restriction<'s>>,
    pub constraints: Vec<Constraint<'s>>,
    /// The constraints on each predicate and direction.
    pub arcs: Vec<Vec<usize>>,
    pub expression: Option<Bag<'s>>,
}

impl CompiledShape<'_> {
    pub fn is_extra(&self, predicate: &str) -> bool {
        self.members
            .iter()
            .flat_map(|member| &member.extra)
            .any(|extra| extra == predicate)
    }
}

/// What an ancestor asks for beside its main shape.
pub struct Restriction<'s> {
    pub check: Check<'s>,
    /// The constraints of that ancestor and of its own ancestors. It is about the triples that those get.
    constraints: Vec<std::ops::Range<usize>>,
}

impl Restriction<'_> {
    pub fn sees(&self, constraint: usize) -> bool {
        self.constraints
            .iter()
            .any(|range| range.contains(&constraint))
    }
}

pub struct Constraint<'s> {
    pub node: &'s TripleNode,
    pub predicate: &'s str,
    pub value: Option<Check<'s>>,
}

/// A triple expression over numbered constraints, each of which occurs once.
pub struct Bag<'s> {
    pub node: &'s TripleNode,
    pub min: u64,
    /// `u64::MAX` if there is none.
    pub max: u64,
    /// The number of a triple constraint; a group has members instead.
    pub constraint: Option<usize>,
    pub members: Vec<Self>,
}

#[derive(Clone, Copy, Default)]
struct Dependency {
    is_negated: bool,
    /// Whether it is about another node than the one being checked.
    follows_triple: bool,
}

/// What a unit is compiled from.
#[derive(Clone)]
enum Source<'s> {
    Expression(&'s ShapeExpr),
    /// The declarations that can meet a reference.
    AnyOf(Vec<usize>),
}

struct Compiler<'s> {
    schema: &'s Schema,
    hierarchy: Hierarchy<'s>,
    /// The unit that a reference to a label stands for, where that is not its declaration.
    references: HashMap<&'s str, usize>,
    /// The shapes whose ancestors are being compiled.
    extending: Vec<*const Shape>,
    labels: HashMap<&'s str, usize>,
    triple_labels: HashMap<&'s str, &'s TripleExpr>,
    /// The units that are yet to be compiled too, each with its label.
    sources: Vec<(&'s str, Source<'s>)>,
    inline_units: HashMap<*const ShapeExpr, usize>,
    current: usize,
    edges: Vec<(u32, u32, Dependency)>,
    inclusions: Vec<&'s str>,
    size: usize,
    actions: Vec<&'s SemanticAction>,
}

impl<'s> Compiled<'s> {
    pub fn new(schema: &'s Schema) -> Result<Self> {
        let mut report = Report::default();
        let mut compiler = Compiler::new(schema, &mut report);
        let root = &schema.parts[0].document;
        let declared = compiler.sources.len();
        compiler.sources.extend(
            root.start
                .iter()
                .map(|start| ("start", Source::Expression(start))),
        );
        compiler.add_references();
        let mut units = Vec::new();
        while let Some((label, source)) = compiler
            .sources
            .get(units.len())
            .cloned()
            .filter(|_| !report.is_full())
        {
            compiler.current = units.len();
            let is_declared = units.len() < declared || matches!(source, Source::AnyOf(_));
            let check = compiler.unit(source).map_err(|error| report.push(error));
            units.push(Unit {
                label,
                is_declared,
                check: check.unwrap_or(Check::And(Vec::new())),
                stratum: 0,
            });
        }
        report.finish()?;
        compiler.stratify(&mut units)?;
        let actions = compiler
            .actions
            .into_iter()
            .chain(&root.start_acts)
            .map(|action| action.name.as_str())
            .collect();
        Ok(Self {
            units,
            actions,
            labels: compiler
                .labels
                .into_iter()
                .chain(compiler.references)
                .collect(),
            start: root.start.as_ref().map(|_| declared),
            start_actions: &root.start_acts,
        })
    }
}

/// Calls `found` on each labelled triple expression inside a shape expression.
fn for_each_label<'s>(expression: &'s ShapeExpr, found: &mut impl FnMut(&'s str, &'s TripleExpr)) {
    let Either::Object(kind) = expression else {
        return;
    };
    match &**kind {
        ShapeKind::ShapeOr { shape_exprs } | ShapeKind::ShapeAnd { shape_exprs } => {
            for member in shape_exprs.iter() {
                for_each_label(member, found);
            }
        }
        ShapeKind::ShapeNot { shape_expr } => for_each_label(shape_expr, found),
        ShapeKind::Shape(shape) => {
            let mut pending = Vec::from_iter(&shape.expression);
            while let Some(triple_expr) = pending.pop() {
                if let Either::Object(node) = triple_expr {
                    for id in node.id.iter() {
                        found(id, triple_expr);
                    }
                    for value in node.value_expr.iter() {
                        for_each_label(value, found);
                    }
                    pending.extend(&node.expressions);
                }
            }
        }
        ShapeKind::ShapeExternal | ShapeKind::NodeConstraint(_) => (),
    }
}

impl<'s> Compiler<'s> {
    fn new(schema: &'s Schema, report: &mut Report) -> Self {
        let declarations = || schema.parts.iter().flat_map(|part| &part.document.shapes);
        let mut labels = HashMap::new();
        let mut triple_labels = HashMap::new();
        let mut repeated = Vec::new();
        for (number, declaration) in declarations().enumerate() {
            repeated.extend(
                labels
                    .insert(declaration.id.as_str(), number)
                    .map(|_| declaration.id.as_str()),
            );
        }
        for expression in declarations()
            .map(|declaration| &declaration.shape_expr)
            .chain(&schema.parts[0].document.start)
        {
            for_each_label(expression, &mut |label, triple_expr| {
                if triple_labels.insert(label, triple_expr).is_some() || labels.contains_key(label)
                {
                    repeated.push(label);
                }
            });
        }
        let sources = declarations()
            .map(|declaration| {
                (
                    declaration.id.as_str(),
                    Source::Expression(&declaration.shape_expr),
                )
            })
            .collect();
        let compiler = Self {
            schema,
            hierarchy: Hierarchy::new(declarations().collect(), &labels),
            references: HashMap::new(),
            extending: Vec::new(),
            labels,
            triple_labels,
            sources,
            inline_units: HashMap::new(),
            current: 0,
            edges: Vec::new(),
            inclusions: Vec::new(),
            size: 0,
            actions: Vec::new(),
        };
        report.extend(
            repeated
                .into_iter()
                .take(MOST_DIAGNOSTICS)
                .map(|label| compiler.error(label, "is the label of more than one expression")),
        );
        compiler
    }

    /// An error about a label, shown where it is declared, or else where it is used.
    fn error(&self, label: &str, predicate: &str) -> Diagnostic {
        let parts = &self.schema.parts;
        let name = super::compact::Writer(TermWriter::new(&parts[0].names.prefixes)).label(label);
        let error = Diagnostic::new(
            Code::InvalidSchema,
            format!(
                "{} {predicate}",
                if label == "start" {
                    "`start`".into()
                } else {
                    quoted(name)
                }
            ),
        );
        let find = |places: fn(&Part) -> &HashMap<String, crate::text::Span>| {
            parts
                .iter()
                .find_map(|part| Some(part.source.excerpt(*places(part).get(label)?)))
        };
        match find(|part| &part.places.declared).or_else(|| find(|part| &part.places.used)) {
            Some(place) => error.at(place),
            None => error.prefixed(&parts[0].source.name),
        }
    }

    fn flaw(&self, flaw: &str) -> Diagnostic {
        self.error(
            self.sources[self.current].0,
            &format!("is not valid: {flaw}"),
        )
    }

    fn depend_on(&mut self, unit: usize, dependency: Dependency) -> Check<'s> {
        self.edges
            .push((self.current as u32, unit as u32, dependency));
        Check::Unit(unit)
    }

    fn add_references(&mut self) {
        for (number, declaration) in self.hierarchy.declarations.iter().enumerate() {
            if let Some(alternatives) = self.hierarchy.alternatives(number) {
                self.references.insert(&declaration.id, self.sources.len());
                self.sources
                    .push((&declaration.id, Source::AnyOf(alternatives)));
            }
        }
    }

    fn unit(&mut self, source: Source<'s>) -> Result<Check<'s>, Diagnostic> {
        match source {
            Source::Expression(expression) => self.check(expression, Dependency::default()),
            Source::AnyOf(units) => Ok(Check::Or(
                units
                    .into_iter()
                    .map(|unit| self.depend_on(unit, Dependency::default()))
                    .collect(),
            )),
        }
    }

    fn check(
        &mut self,
        expression: &'s ShapeExpr,
        dependency: Dependency,
    ) -> Result<Check<'s>, Diagnostic> {
        let kind = match expression {
            Either::Object(kind) => &**kind,
            Either::Name(label) => {
                let unit = self
                    .references
                    .get(label.as_str())
                    .or(self.labels.get(label.as_str()))
                    .copied()
                    .ok_or_else(|| self.undefined(label))?;
                return Ok(self.depend_on(unit, dependency));
            }
        };
        let mut each = |members: &'s [ShapeExpr]| {
            members
                .iter()
                .map(|member| self.check(member, dependency))
                .collect::<Result<_, _>>()
        };
        Ok(match kind {
            ShapeKind::ShapeOr { shape_exprs } => Check::Or(each(shape_exprs)?),
            ShapeKind::ShapeAnd { shape_exprs } => Check::And(each(shape_exprs)?),
            ShapeKind::ShapeNot { shape_expr } => Check::Not(
                Box::new(self.check(
                    shape_expr,
                    Dependency {
                        is_negated: true,
                        ..dependency
                    },
                )?),
                shape_expr,
            ),
            ShapeKind::ShapeExternal => Check::External(self.sources[self.current].0),
            ShapeKind::NodeConstraint(constraint) => {
                Check::Node(NodeTest::new(constraint).map_err(|flaw| self.flaw(&flaw))?)
            }
            ShapeKind::Shape(_) if dependency.follows_triple => {
                let unit = *self
                    .inline_units
                    .entry(expression)
                    .or_insert(self.sources.len());
                if unit == self.sources.len() {
                    self.sources
                        .push((self.sources[self.current].0, Source::Expression(expression)));
                }
                self.depend_on(unit, dependency)
            }
            ShapeKind::Shape(shape) => Check::Shape(self.shape(shape, dependency.is_negated)?),
        })
    }

    fn undefined(&self, label: &str) -> Diagnostic {
        let local = |iri: &'s str| iri.rsplit(['/', '#']).next().unwrap_or(iri);
        let similar = closest(
            label.rsplit(['/', '#']).next().unwrap_or(label),
            self.labels.keys().copied().map(local),
        );
        similar.into_iter().fold(
            self.error(label, "is not declared as a shape"),
            |error, name| error.advise(format!("did you mean the one named `{name}`?")),
        )
    }

    fn shape(
        &mut self,
        shape: &'s Shape,
        is_negated: bool,
    ) -> Result<CompiledShape<'s>, Diagnostic> {
        let mut compiled = CompiledShape {
            shape,
            members: vec![shape],
            restrictions: Vec::new(),
            constraints: Vec::new(),
            arcs: Vec::new(),
            expression: None,
        };
        if shape.extends.is_empty() {
            compiled.expression = self.expression_of(shape, &mut compiled, is_negated)?;
        } else if self.extending.contains(&std::ptr::from_ref(shape))
            || self.extending.len() > limits::NESTING
        {
            return Err(self.flaw("it extends itself"));
        } else {
            self.extending.push(shape);
            let outcome = self.inherit(&mut compiled, is_negated);
            self.extending.pop();
            outcome?;
        }
        let mut arcs = HashMap::new();
        for (number, constraint) in compiled.constraints.iter().enumerate() {
            let arc = *arcs
                .entry((constraint.predicate, constraint.node.inverse))
                .or_insert(compiled.arcs.len());
            compiled.arcs.resize_with(arcs.len(), Vec::new);
            compiled.arcs[arc].push(number);
        }
        Ok(compiled)
    }

    fn expression_of(
        &mut self,
        member: &'s Shape,
        shape: &mut CompiledShape<'s>,
        is_negated: bool,
    ) -> Result<Option<Bag<'s>>, Diagnostic> {
        self.inclusions.clear();
        self.actions.extend(&member.sem_acts);
        let expression = member.expression.as_ref();
        expression
            .map(|expression| self.bag(expression, shape, is_negated))
            .transpose()
    }

    /// Gives a shape the constraints of itself and of each ancestor, and the restrictions of those.
    fn inherit(
        &mut self,
        shape: &mut CompiledShape<'s>,
        is_negated: bool,
    ) -> Result<(), Diagnostic> {
        let ancestors = self.ancestors(shape.shape.extends.iter().map(String::as_str))?;
        shape
            .members
            .extend(ancestors.iter().filter_map(|(_, ancestor)| ancestor.main));
        let mut members = Vec::from_iter(self.expression_of(shape.shape, shape, is_negated)?);
        let mut ranges = HashMap::new();
        for (label, ancestor) in &ancestors {
            let start = shape.constraints.len();
            if let Some(main) = ancestor.main {
                members.extend(self.expression_of(main, shape, is_negated)?);
            }
            ranges.insert(*label, start..shape.constraints.len());
        }
        shape.expression = Some(Bag {
            node: &ALL_INHERITED,
            min: 1,
            max: 1,
            constraint: None,
            members,
        });

        for (label, ancestor) in &ancestors {
            let above = self.ancestors(ancestor.parents.iter().copied())?;
            if above.iter().any(|(other, _)| other == label) {
                return Err(self.error(label, "extends itself"));
            }
            let labels = Vec::from_iter(above.into_iter().map(|(other, _)| other).chain([*label]));
            for restriction in &ancestor.restrictions {
                let seen = labels.iter().filter(|_| !is_node_constraint(restriction));
                shape.restrictions.push(Restriction {
                    check: self.check(
                        restriction,
                        Dependency {
                            is_negated,
                            follows_triple: false,
                        },
                    )?,
                    constraints: seen.map(|label| ranges[label].clone()).collect(),
                });
            }
        }
        Ok(())
    }

    /// The declarations with some labels, and all that those extend, each once.
    fn ancestors(
        &mut self,
        labels: impl Iterator<Item = &'s str>,
    ) -> Result<Vec<(&'s str, Ancestor<'s>)>, Diagnostic> {
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let mut pending = Vec::from_iter(labels);
        while let Some(label) = pending.pop() {
            if !seen.insert(label) {
                continue;
            }
            self.grow()?;
            let number = self
                .labels
                .get(label)
                .ok_or_else(|| self.undefined(label))?;
            let ancestor = self.hierarchy.ancestor(*number);
            let ancestor = ancestor.ok_or_else(|| {
                self.error(
                    label,
                    "cannot be extended, since it has no shape outside `OR` and `NOT`",
                )
            })?;
            pending.extend(&ancestor.parents);
            found.push((label, ancestor));
        }
        Ok(found)
    }

    /// Counts one more expression, since inclusions and ancestors may unfold exponentially.
    fn grow(&mut self) -> Result<(), Diagnostic> {
        self.size += 1;
        if self.size > MAX_TRIPLE_EXPRESSIONS || self.inclusions.len() > limits::NESTING {
            let message = format!(
                "inclusions and ancestors unfold past the limit of {MAX_TRIPLE_EXPRESSIONS} triple expressions, or of {} levels",
                limits::NESTING
            );
            return Err(Diagnostic::new(Code::TooLarge, message));
        }
        Ok(())
    }

    fn bag(
        &mut self,
        expression: &'s TripleExpr,
        shape: &mut CompiledShape<'s>,
        is_negated: bool,
    ) -> Result<Bag<'s>, Diagnostic> {
        self.grow()?;
        let node = match expression {
            Either::Object(node) => &**node,
            Either::Name(label) if self.inclusions.contains(&label.as_str()) => {
                return Err(self.error(label, "includes itself"));
            }
            Either::Name(label) => {
                let included = *self.triple_labels.get(label.as_str()).ok_or_else(|| {
                    self.error(
                        label,
                        "is included, but is not the label of a triple expression",
                    )
                })?;
                self.inclusions.push(label);
                let bag = self.bag(included, shape, is_negated);
                self.inclusions.pop();
                return bag;
            }
        };
        self.actions.extend(&node.sem_acts);
        let min = node.min.unwrap_or(1);
        let max = node.max.unwrap_or(1);
        if min < 0 || max < min && max != UNBOUNDED {
            return Err(self.flaw(&format!("no count is from {min} to {max}")));
        }
        let mut bag = Bag {
            node,
            min: min as u64,
            max: max as u64,
            constraint: None,
            members: Vec::new(),
        };
        match (node.kind, &node.predicate, &node.expressions[..]) {
            (TripleKind::TripleConstraint, Some(predicate), []) => {
                // Whether a triple is tolerated as extra depends on its value not conforming.
                let is_negated = is_negated || shape.is_extra(predicate);
                let value = node.value_expr.as_ref().map(|value| {
                    self.check(
                        value,
                        Dependency {
                            is_negated,
                            follows_triple: true,
                        },
                    )
                });
                bag.constraint = Some(shape.constraints.len());
                shape.constraints.push(Constraint {
                    node,
                    predicate,
                    value: value.transpose()?,
                });
            }
            (TripleKind::EachOf | TripleKind::OneOf, None, members @ [_, ..]) => {
                bag.members = members
                    .iter()
                    .map(|member| self.bag(member, shape, is_negated))
                    .collect::<Result<_, _>>()?;
            }
            _ => {
                return Err(self.flaw(
                    "a triple constraint must have a `predicate`, and a group `expressions`",
                ));
            }
        }
        Ok(bag)
    }

    fn stratify(&self, units: &mut [Unit<'s>]) -> Result<()> {
        let strata = components(units.len(), &self.edges);
        let negation =
            edges_in_cycles(&self.edges, &strata).find(|(_, dependency)| dependency.is_negated);
        if let Some((unit, _)) = negation {
            let error = self.error(units[unit].label, "depends on itself through a negation");
            return Err(error
                .note("a reference is negated under `NOT`, and on a predicate that is listed after `EXTRA`")
                .into());
        }

        let mut on_same_node = self.edges.clone();
        on_same_node.retain(|(.., dependency)| !dependency.follows_triple);
        let component_of = components(units.len(), &on_same_node);
        if let Some((unit, _)) = edges_in_cycles(&on_same_node, &component_of).next() {
            let error = self.error(
                units[unit].label,
                "refers to itself without following a triple",
            );
            return Err(error.into());
        }
        for (unit, stratum) in units.iter_mut().zip(strata) {
            unit.stratum = stratum;
        }
        Ok(())
    }
}

/// For each of so many units, the number of its strongly connected component.
fn components(units: usize, edges: &[(u32, u32, Dependency)]) -> Vec<usize> {
    let mut graph = DiGraph::<(), Dependency>::new();
    for _ in 0..units {
        graph.add_node(());
    }
    graph.extend_with_edges(edges.iter().copied());
    let mut component_of = vec![0; units];
    for (component, nodes) in kosaraju_scc(&graph).iter().enumerate() {
        for node in nodes {
            component_of[node.index()] = component;
        }
    }
    component_of
}

/// The edges that stay within a component, each as the unit that it starts from and its kind.
fn edges_in_cycles(
    edges: &[(u32, u32, Dependency)],
    component_of: &[usize],
) -> impl Iterator<Item = (usize, Dependency)> {
    edges
        .iter()
        .filter(|(from, to, _)| component_of[*from as usize] == component_of[*to as usize])
        .map(|&(from, _, dependency)| (from as usize, dependency))
}
