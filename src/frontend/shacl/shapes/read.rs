//! From the nodes of a shapes graph to the model.

use crate::algebra::Function;
use crate::diagnostic::{Code, Diagnostic, Setting, help};
use crate::frontend::nodes::SH;
use crate::frontend::shacl::model::{Bound, Comparison, Constraint, Shape, Test, ValueTest};
use crate::frontend::shacl::reader::{Read, Reader, ShapesGraph, invalid, unsupported};
use crate::graph::{Id, Kind};
use crate::value::Pattern;
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{Literal, NamedNode, Term};
use std::rc::Rc;

/// The properties of a shape that are no constraint, or that are read together with another.
#[rustfmt::skip]
const NO_CONSTRAINTS: [&str; 35] = [
    "agentInstruction", "codeIdentifier", "deactivated", "declare", "defaultValue", "description", "entailment", "flags", "group",
    "ignoredProperties", "intent", "keyParameter", "labelTemplate", "message", "name", "optional", "order", "path", "prefixes",
    "qualifiedValueShape", "qualifiedValueShapesDisjoint", "rule", "severity", "shape", "shapesGraph", "suggestedShapesGraph", "target",
    "targetClass", "targetNode", "targetObjectsOf", "targetSubjectsOf", "targetWhere", "unit", "values", "formalized",
];

/// The constraints of the DASH library, which shapes often use without holding their definitions.
#[rustfmt::skip]
const DASH: [&str; 13] = [
    "closedByTypes", "coExistsWith", "hasValueIn", "hasValueWithClass", "indexed", "nonRecursive", "rootClass", "singleLine",
    "stem", "subSetOf", "symmetric", "uniqueValueForClass", "uriStart",
];

/// A shape may have only one value for each of these.
#[rustfmt::skip]
const SINGLE: [&str; 15] = [
    "closed", "datatype", "in", "languageIn", "maxCount", "maxExclusive", "maxInclusive", "maxLength", "minCount", "minExclusive",
    "minInclusive", "minLength", "nodeKind", "severity", "uniqueLang",
];

/// A node shape may have none of these.
const OF_PROPERTIES: [&str; 5] = [
    "lessThan",
    "lessThanOrEquals",
    "maxCount",
    "minCount",
    "uniqueLang",
];

impl Reader<'_> {
    /// Each shape is read once.
    pub fn shape(&mut self, node: Id) -> Read<Rc<Shape>> {
        if let Some(shape) = self.graph.shapes.borrow().get(&node) {
            return Ok(Rc::clone(shape));
        }
        let shape = Rc::new(self.read_shape(node)?);
        self.graph
            .shapes
            .borrow_mut()
            .insert(node, Rc::clone(&shape));
        Ok(shape)
    }

    fn read_shape(&mut self, node: Id) -> Read<Shape> {
        let graph = self.graph;
        let mut shape = Shape {
            node,
            path: None,
            constraints: Vec::new(),
        };
        require_node(graph, node)?;
        if node.kind() == Kind::Iri && graph.nodes.properties(node).is_empty() {
            let error = invalid(format!(
                "the shape {} is not defined",
                graph.nodes.show(node)
            ));
            self.tolerate(error.advise(help![
                "if another file defines it, ",
                Setting::SameStage.with_verb()
            ]))?;
        } else if graph.nodes.flag(node, "deactivated")? {
            return Ok(shape);
        }
        if let Some(path) = graph.nodes.optional(node, "path")? {
            shape.path = Some(self.path(path)?);
        }
        if graph.validation.is_some() {
            check_syntax(graph, &shape)?;
        }

        for &(predicate, value) in graph.nodes.properties(node) {
            let Some(name) = graph
                .shacl_name(predicate)
                .filter(|name| !NO_CONSTRAINTS.contains(name))
            else {
                refuse_dash(graph, node, predicate)?;
                continue;
            };
            let reifiers = graph.reifiers([node, predicate, value]);
            if !graph.is_any_deactivated(&reifiers)?
                && let Some(test) = self.read_test(node, name, value)?
            {
                shape.constraints.push(Constraint {
                    component: component_of(name),
                    test,
                    reifiers,
                });
            }
        }
        shape.constraints.extend(self.custom_constraints(&shape)?);
        // Here the error can name the shape that is at fault.
        for reference in shape.references() {
            require_node(graph, reference.shape)?;
        }
        Ok(shape)
    }

    /// SHACL has a validator pass over what it does not know, and there that gets a warning. A rule would fire wrongly.
    pub(super) fn tolerate(&mut self, error: Diagnostic) -> Read<()> {
        if self.graph.validation.is_none() {
            return Err(error);
        }
        self.warnings
            .push(error.with_code(Code::UncheckedConstraint));
        Ok(())
    }

    /// `None` for a parameter that asks for nothing.
    fn read_test(&mut self, shape: Id, name: &str, value: Id) -> Read<Option<Test>> {
        let graph = self.graph;
        Ok(Some(match name {
            "minCount" | "maxCount" => Test::Count(bound(graph, name, value)?),
            "qualifiedMinCount" | "qualifiedMaxCount" => {
                match graph.nodes.optional(shape, "qualifiedValueShape")? {
                    Some(qualified) => Test::Qualified {
                        shape: qualified,
                        siblings: siblings(graph, shape, qualified)?,
                        bound: bound(graph, name, value)?,
                    },
                    None => return Ok(None),
                }
            }
            "someValue" => Test::Qualified {
                shape: value,
                siblings: Vec::new(),
                bound: Bound::AtLeast(1),
            },
            "hasValue" => Test::HasValue(value),
            "equals" => Test::Equals(self.path(value)?),
            "subsetOf" => Test::SubsetOf(self.path(value)?),
            "disjoint" => Test::Disjoint(self.path(value)?),
            "lessThan" | "lessThanOrEquals" => Test::LessThan {
                other: self.path(value)?,
                is_inclusive: name != "lessThan",
            },
            "uniqueValuesFor" => Test::UniqueValuesFor(iris(graph, name, value)?),
            "reifierShape" => Test::Reifiers {
                shape: Some(value),
                is_required: graph.nodes.flag(shape, "reificationRequired")?,
            },
            "reificationRequired" if graph.nodes.values(shape, "reifierShape").next().is_some() => {
                return Ok(None);
            }
            "closed" if graph.shacl_name(value) == Some("ByTypes") => {
                closed_by_types(graph, shape)?
            }

            "closed" | "reificationRequired" | "singleLine" | "uniqueLang" | "uniqueMembers"
                if !is_on(graph, shape, name, value)? =>
            {
                return Ok(None);
            }
            "closed" => Test::Closed {
                allowed: [
                    own_properties(graph, shape),
                    ignored_properties(graph, shape)?,
                ]
                .concat(),
                by_type: Vec::new(),
            },
            "reificationRequired" => Test::Reifiers {
                shape: None,
                is_required: true,
            },
            "uniqueLang" => Test::UniqueLang,
            "sparql" => return self.sparql_test(value),
            _ => return Ok(self.read_value_test(shape, name, value)?.map(Test::Each)),
        }))
    }

    fn read_value_test(&mut self, shape: Id, name: &str, value: Id) -> Read<Option<ValueTest>> {
        let graph = self.graph;
        let range = |comparison| {
            graph
                .literal(value, name)
                .map(|limit| ValueTest::Range(comparison, limit))
        };
        Ok(Some(match name {
            "class" => ValueTest::Class(iris(graph, name, value)?),
            "rootClass" => ValueTest::RootClass(iris(graph, name, value)?),
            "datatype" => ValueTest::Datatype(iris(graph, name, value)?),
            "nodeKind" => ValueTest::NodeKind(node_kinds(graph, value)?),
            "in" => ValueTest::In(graph.list(value, name)?),
            "languageIn" => {
                let ranges = graph
                    .list(value, name)?
                    .into_iter()
                    .map(|range| graph.literal(range, name));
                ValueTest::LanguageIn(ranges.collect::<Read<_>>()?)
            }
            "minExclusive" => range(Comparison::Above)?,
            "minInclusive" => range(Comparison::AtLeast)?,
            "maxExclusive" => range(Comparison::Below)?,
            "maxInclusive" => range(Comparison::AtMost)?,
            "minLength" | "maxLength" => ValueTest::Length(bound(graph, name, value)?),
            "pattern" => pattern(graph, shape, value)?,
            "singleLine" => ValueTest::SingleLine,

            "nodeByExpression" if graph.is_node_expression(value) => {
                return Err(unsupported("`sh:nodeByExpression` with a computed shape"));
            }
            "node" | "nodeByExpression" => ValueTest::Node(value),
            "property" => ValueTest::Property(value),
            "not" => ValueTest::Not(value),
            "and" => ValueTest::And(graph.list(value, name)?),
            "or" => ValueTest::Or(graph.list(value, name)?),
            "xone" => ValueTest::Xone(graph.list(value, name)?),

            "memberShape" => ValueTest::MemberShape(value),
            "minListLength" | "maxListLength" => ValueTest::ListLength(bound(graph, name, value)?),
            "uniqueMembers" => ValueTest::UniqueMembers,
            "expression" => ValueTest::Expression(value),
            // A shape may be its own `sh:sparql`.
            "select" if !graph.owners("sparql", shape).is_empty() => return Ok(None),
            "js" => return Err(unsupported("a constraint in JavaScript, `sh:js`,")),
            _ => {
                self.tolerate(unsupported(&format!(
                    "the constraint `sh:{name}` in {}",
                    graph.name(shape)
                )))?;
                return Ok(None);
            }
        }))
    }
}

/// The rules of SHACL's syntax that the conditions of rules are not held to.
fn check_syntax(graph: &ShapesGraph<'_>, shape: &Shape) -> Read<()> {
    let nodes = &graph.nodes;
    for name in SINGLE {
        nodes.optional(shape.node, name)?;
    }
    if let Some(severity) = nodes.optional(shape.node, "severity")? {
        graph.iri(severity, "severity")?;
    }
    for property in nodes.values(shape.node, "property") {
        if nodes.values(property, "path").next().is_none() && !nodes.properties(property).is_empty()
        {
            return Err(invalid(format!(
                "its `sh:property` {} has no `sh:path`",
                graph.name(property)
            )));
        }
    }
    match nodes
        .names(shape.node)
        .find(|name| OF_PROPERTIES.contains(name))
    {
        Some(name) if shape.path.is_none() => {
            let error = invalid(format!("it has `sh:{name}`, but no `sh:path`"));
            Err(error
                .advise("put the constraint in a property shape: `sh:property [ sh:path ... ]`"))
        }
        _ => Ok(()),
    }
}

fn refuse_dash(graph: &ShapesGraph<'_>, shape: Id, predicate: Id) -> Read<()> {
    let name = graph
        .text_of(predicate)
        .strip_prefix("<http://datashapes.org/dash#");
    match name.map(|name| name.trim_end_matches('>')) {
        Some(name)
            if DASH.contains(&name)
                && !graph
                    .components
                    .iter()
                    .any(|(_, needed)| needed.contains(&predicate)) =>
        {
            let error = unsupported(&format!(
                "the constraint `dash:{name}` in {}",
                graph.name(shape)
            ));
            Err(error.advise("add DASH's own file, which defines it, to the shapes"))
        }
        _ => Ok(()),
    }
}

/// SHACL names each component after its parameter.
fn component_of(parameter: &str) -> NamedNode {
    let name = match parameter {
        "sparql" => "SPARQL".to_owned(),
        "reificationRequired" => "ReifierShape".to_owned(),
        _ => parameter[..1].to_uppercase() + &parameter[1..],
    };
    NamedNode::new_unchecked(format!("{SH}{name}ConstraintComponent"))
}

/// SHACL asks for the term `true`, so `"1"^^xsd:boolean` turns nothing on. The conditions of rules have always taken it.
fn is_on(graph: &ShapesGraph<'_>, shape: Id, name: &str, value: Id) -> Read<bool> {
    let is_true = graph.nodes.flag(shape, name)?;
    Ok(is_true && (graph.validation.is_none() || graph.literal(value, name)?.value() == "true"))
}

fn bound(graph: &ShapesGraph<'_>, name: &str, value: Id) -> Read<Bound> {
    let limit = graph.natural(value, name)?;
    let is_least = name.starts_with("min") || name == "qualifiedMinCount";
    Ok(if is_least {
        Bound::AtLeast(limit)
    } else {
        Bound::AtMost(limit)
    })
}

/// A value, or the members of a list.
fn choices(graph: &ShapesGraph<'_>, name: &str, value: Id) -> Read<Vec<Id>> {
    if graph.is_list(value) {
        graph.list(value, name)
    } else {
        Ok(vec![value])
    }
}

fn iris(graph: &ShapesGraph<'_>, name: &str, value: Id) -> Read<Vec<NamedNode>> {
    let nodes = choices(graph, name, value)?.into_iter();
    nodes.map(|node| graph.iri(node, name)).collect()
}

fn node_kinds(graph: &ShapesGraph<'_>, value: Id) -> Read<Vec<Function>> {
    let mut tests = Vec::new();
    for kind in choices(graph, "nodeKind", value)? {
        for word in graph.shacl_name(kind).unwrap_or_default().split("Or") {
            tests.push(match word {
                "IRI" => Function::IsIri,
                "BlankNode" => Function::IsBlank,
                "Literal" => Function::IsLiteral,
                "TripleTerm" => Function::IsTriple,
                _ => {
                    return Err(invalid(format!(
                        "{} is no node kind",
                        graph.nodes.show(kind)
                    )));
                }
            });
        }
    }
    Ok(tests)
}

fn pattern(graph: &ShapesGraph<'_>, shape: Id, value: Id) -> Read<ValueTest> {
    let pattern = graph.literal(value, "pattern")?.destruct().0;
    let flags = graph.nodes.text(shape, "flags")?;
    if graph.validation.is_some()
        && let Err(cause) = Pattern::new(&pattern, flags.as_deref().unwrap_or_default())
    {
        return Err(invalid(format!(
            "the `sh:pattern` {} is not valid: {cause}",
            Literal::from(pattern)
        )));
    }
    Ok(ValueTest::Pattern { pattern, flags })
}

/// The qualified shapes of the other properties of a shape's parents, if it asks to be disjoint from those.
fn siblings(graph: &ShapesGraph<'_>, shape: Id, own: Id) -> Read<Vec<Id>> {
    let nodes = &graph.nodes;
    let mut siblings = Vec::new();
    if nodes.flag(shape, "qualifiedValueShapesDisjoint")? {
        for parent in graph.owners("property", shape) {
            for property in nodes.values(parent, "property") {
                siblings.extend(
                    nodes
                        .values(property, "qualifiedValueShape")
                        .filter(|&other| other != own),
                );
            }
        }
    }
    Ok(siblings)
}

/// The paths of a shape's properties that are single predicates.
fn own_properties(graph: &ShapesGraph<'_>, shape: Id) -> Vec<NamedNode> {
    let properties = graph.nodes.values(shape, "property");
    let paths = properties.flat_map(|property| graph.nodes.values(property, "path"));
    paths
        .filter_map(|path| graph.iri(path, "path").ok())
        .collect()
}

fn ignored_properties(graph: &ShapesGraph<'_>, shape: Id) -> Read<Vec<NamedNode>> {
    let mut ignored = Vec::new();
    for list in graph.nodes.values(shape, "ignoredProperties") {
        let members = graph.list(list, "ignoredProperties")?.into_iter();
        ignored.extend(members.filter_map(|member| graph.iri(member, "ignoredProperties").ok()));
    }
    Ok(ignored)
}

/// A class allows the properties of its superclasses, of the shapes that target those, and of their `sh:node`s.
fn closed_by_types(graph: &ShapesGraph<'_>, shape: Id) -> Read<Test> {
    let nodes = &graph.nodes;
    let targeted = nodes
        .having(&["targetClass"])
        .into_iter()
        .flat_map(|shape| nodes.values(shape, "targetClass"));
    let mut by_type = Vec::new();
    for class in graph.classes.iter().copied().chain(targeted) {
        let Term::NamedNode(iri) = nodes.term(class) else {
            continue;
        };
        let shapes = graph.closure(vec![class], |node| {
            let inner = Vec::from_iter(nodes.values(node, "node"));
            [
                graph.objects(node, rdfs::SUB_CLASS_OF),
                graph.owners("targetClass", node),
                inner,
            ]
            .concat()
        });
        let properties = shapes
            .into_iter()
            .flat_map(|shape| own_properties(graph, shape));
        by_type.extend(properties.map(|property| [iri.clone(), property]));
    }
    by_type.sort();
    by_type.dedup();
    let mut allowed = ignored_properties(graph, shape)?;
    allowed.push(rdf::TYPE.into_owned());
    Ok(Test::Closed { allowed, by_type })
}

fn require_node(graph: &ShapesGraph<'_>, shape: Id) -> Read<()> {
    if matches!(shape.kind(), Kind::Literal | Kind::Triple) {
        return Err(invalid(format!(
            "{} cannot be a shape",
            graph.nodes.show(shape)
        )));
    }
    Ok(())
}
