//! Whether a node conforms to a shape, as an expression that is never an error.

use super::prebind::PreBinding;
use super::reader::{Read, Reader, invalid, this, unsupported};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, GraphPatternExt,
    PropertyPathExpression as Path, all, any, call, exists, not, not_exists, same_term, triple,
    truth,
};
use crate::diagnostic::{Setting, help};
use crate::frontend::nodes::SH;
use crate::graph::{Id, Kind};
use oxigraph::model::vocab::rdfs;
use oxigraph::model::{Literal, NamedNodeRef, Variable};

/// The properties of a shape that are no constraint, or that are read together with another.
#[rustfmt::skip]
const NO_CONSTRAINTS: [&str; 31] = [
    "agentInstruction", "codeIdentifier", "deactivated", "declare", "defaultValue", "description", "flags", "group",
    "ignoredProperties", "intent", "labelTemplate", "message", "name", "optional", "order", "path", "prefixes",
    "qualifiedMaxCount", "qualifiedMinCount", "qualifiedValueShapesDisjoint", "rule", "severity", "shapesGraph", "target",
    "targetClass", "targetNode", "targetObjectsOf", "targetSubjectsOf", "targetWhere", "unit", "values",
];

/// The constraints of the DASH library, which shapes often use without holding their definitions.
#[rustfmt::skip]
const DASH: [&str; 13] = [
    "closedByTypes", "coExistsWith", "hasValueIn", "hasValueWithClass", "indexed", "nonRecursive", "rootClass", "singleLine",
    "stem", "subSetOf", "symmetric", "uniqueValueForClass", "uriStart",
];

/// A focus node, and how a shape gets its value nodes from it.
pub struct Site<'s> {
    pub shape: Id,
    pub focus: &'s Variable,
    pub path: Option<Path>,
}

/// A test of one value node.
type Test<'t, 'a> = &'t dyn Fn(&mut Reader<'a>, &Variable) -> Read<Expression>;

impl<'a> Reader<'a> {
    /// One value of `sh:condition`.
    pub fn condition(&mut self, node: Id) -> Read<Expression> {
        let graph = self.graph;
        let mut shapes = if graph.is_list(node) {
            graph.list(node, "condition")?
        } else {
            vec![node]
        };
        if graph.strict {
            let listed = shapes.len();
            let above = |shape| {
                if graph.classes.contains(&shape) {
                    graph.objects(shape, rdfs::SUB_CLASS_OF)
                } else {
                    Vec::new()
                }
            };
            shapes = graph.closure(shapes, above);
            let inherited = shapes.split_off(listed.min(shapes.len()));
            shapes.extend(
                inherited
                    .into_iter()
                    .filter(|&class| !graph.nodes.properties(class).is_empty()),
            );
        }
        Ok(all(shapes
            .into_iter()
            .map(|shape| self.conforms(shape, &this()))
            .collect::<Read<Vec<_>>>()?))
    }

    pub fn conforms(&mut self, shape: Id, focus: &Variable) -> Read<Expression> {
        let graph = self.graph;
        let properties = self.graph.nodes.properties(shape);
        if shape.kind() != Kind::BlankNode && properties.is_empty() {
            let error = invalid(format!(
                "the shape {} is not defined",
                graph.nodes.show(shape)
            ));
            return Err(error.advise(help![
                "if another file defines it, ",
                Setting::SameStage.with_verb()
            ]));
        } else if graph.nodes.flag(shape, "deactivated")? {
            return Ok(truth(true));
        }
        let has = |wanted: &Id| properties.iter().any(|(predicate, _)| predicate == wanted);
        if let Some((component, _)) = graph
            .components
            .iter()
            .find(|(_, wanted)| !wanted.is_empty() && wanted.iter().all(has))
        {
            return Err(unsupported(&format!(
                "the constraint component {} in {}",
                graph.nodes.show(*component),
                graph.name(shape)
            )));
        }
        self.within(shape, "shape", |reader| {
            let path = graph
                .nodes
                .optional(shape, "path")?
                .map(|path| reader.path(path))
                .transpose()?;
            let site = Site { shape, focus, path };
            let mut tests = Vec::new();
            for &(predicate, value) in properties {
                let in_dash = graph
                    .text_of(predicate)
                    .strip_prefix("<http://datashapes.org/dash#");
                match graph.shacl_name(predicate) {
                    Some(name) if !NO_CONSTRAINTS.contains(&name) => {
                        tests.push(reader.constraint(&site, name, value)?);
                    }
                    _ if let Some(name) = in_dash
                        .map(|name| name.trim_end_matches('>'))
                        .filter(|name| DASH.contains(name)) =>
                    {
                        return Err(unsupported(&format!(
                            "the constraint `dash:{name}` in {}",
                            graph.name(shape)
                        )));
                    }
                    _ => (),
                }
            }
            Ok(all(tests))
        })
    }

    /// The constraints that speak of the value nodes together. The others are tests of each.
    fn constraint(&mut self, site: &Site<'_>, name: &str, value: Id) -> Read<Expression> {
        let graph = self.graph;
        self.spend(1)?;
        let anything: Test<'_, 'a> = &|_, _| Ok(truth(true));
        let is_value_of = |predicate, node: &Variable| {
            exists(triple(site.focus.clone(), predicate, node.clone()))
        };
        Ok(match name {
            "minCount" => self.at_least(site, graph.natural(value, name)?, anything)?,
            "maxCount" => negated(self.at_least(
                site,
                graph.natural(value, name)?.saturating_add(1),
                anything,
            )?),
            "hasValue" => match (graph.constant(value, name)?, &site.path) {
                (constant, Some(path)) => exists(self.along(
                    site.focus.clone().into(),
                    path,
                    oxigraph::model::Term::from(constant).into(),
                )),
                (constant, None) => same_term(
                    site.focus.clone(),
                    super::expressions::as_expression(constant),
                ),
            },
            "qualifiedValueShape" => self.qualified(site, value)?,
            "uniqueLang" if graph.nodes.flag(site.shape, name)? => {
                let (first, a) = self.value_nodes(site);
                let (second, b) = self.value_nodes(site);
                let [tag_a, tag_b] =
                    [&a, &b].map(|node| call(Function::Lang, [node.clone().into()]));
                let clash = [
                    not(same_term(a, b)),
                    same_term(tag_a.clone(), tag_b),
                    not(same_term(tag_a, Literal::from(""))),
                ];
                not_exists(first.join(second).filter(all(clash)))
            }
            "uniqueLang" => truth(true),
            "equals" => {
                let predicate = graph.iri(value, name)?;
                let other = self.fresh.make("other");
                let is_value = match &site.path {
                    Some(path) => {
                        exists(self.along(site.focus.clone().into(), path, other.clone().into()))
                    }
                    None => same_term(site.focus.clone(), other.clone()),
                };
                let extra =
                    triple(site.focus.clone(), predicate.clone(), other).filter(negated(is_value));
                all([
                    self.each(site, &|_, node| Ok(is_value_of(predicate.clone(), node)))?,
                    not_exists(extra),
                ])
            }
            "disjoint" => self.each(site, &|_, node| {
                Ok(not(is_value_of(graph.iri(value, name)?, node)))
            })?,
            "lessThan" | "lessThanOrEquals" => {
                let (values, node) = self.value_nodes(site);
                let other = self.fresh.make("other");
                let compare = if name == "lessThan" {
                    Expression::Less
                } else {
                    Expression::LessOrEqual
                };
                let holds = or_false(compare(
                    Box::new(node.into()),
                    Box::new(other.clone().into()),
                ));
                not_exists(
                    values
                        .join(triple(site.focus.clone(), graph.iri(value, name)?, other))
                        .filter(not(holds)),
                )
            }
            "sparql" => self.sparql_constraint(site, value)?,
            _ => self.each(site, &|reader, node| {
                reader.test(site.shape, name, value, node)
            })?,
        })
    }

    /// A pattern, and its variable for a value node.
    fn value_nodes(&mut self, site: &Site<'_>) -> (GraphPattern, Variable) {
        let Some(path) = &site.path else {
            return (GraphPattern::default(), site.focus.clone());
        };
        let node = self.fresh.make("value");
        (
            self.along(site.focus.clone().into(), path, node.clone().into()),
            node,
        )
    }

    fn each(&mut self, site: &Site<'_>, test: Test<'_, 'a>) -> Read<Expression> {
        let (values, node) = self.value_nodes(site);
        let test = test(self, &node)?;
        Ok(if values.is_unit() || test == truth(true) {
            test
        } else {
            not_exists(values.filter(negated(test)))
        })
    }

    /// Whether so many different value nodes pass a test.
    fn at_least(&mut self, site: &Site<'_>, count: usize, test: Test<'_, 'a>) -> Read<Expression> {
        if count == 0 || count > 1 && site.path.is_none() {
            return Ok(truth(count == 0));
        }
        let (values, node) = self.passing_nodes(site, test)?;
        Ok(exists(match count {
            1 => values,
            2 => {
                let (others, other) = self.passing_nodes(site, test)?;
                values.join(others).filter(not(same_term(node, other)))
            }
            _ => {
                let found = self.fresh.make("count");
                let wanted = Literal::from(i64::try_from(count).unwrap_or(i64::MAX));
                let aggregate = AggregateExpression::FunctionCall {
                    name: AggregateFunction::Count,
                    expr: node.into(),
                    distinct: true,
                };
                let group = GraphPattern::Group {
                    inner: values.into(),
                    variables: vec![site.focus.clone()],
                    aggregates: vec![(found.clone(), aggregate)],
                };
                let enough = Expression::GreaterOrEqual(
                    Box::new(found.clone().into()),
                    Box::new(wanted.into()),
                );
                group.select(vec![site.focus.clone(), found]).filter(enough)
            }
        }))
    }

    /// A pattern for the value nodes that pass a test, and its variable for them.
    fn passing_nodes(
        &mut self,
        site: &Site<'_>,
        test: Test<'_, 'a>,
    ) -> Read<(GraphPattern, Variable)> {
        let (values, node) = self.value_nodes(site);
        let test = test(self, &node)?;
        if test == truth(true) {
            return Ok((values, node));
        }
        Ok((values.filter(test), node))
    }

    fn qualified(&mut self, site: &Site<'_>, wanted: Id) -> Read<Expression> {
        let graph = self.graph;
        let nodes = &self.graph.nodes;
        let mut siblings = Vec::new();
        if nodes.flag(site.shape, "qualifiedValueShapesDisjoint")? {
            let parents = graph.subjects(
                NamedNodeRef::new_unchecked(&format!("{SH}property")),
                site.shape,
            );
            let properties = parents
                .into_iter()
                .flat_map(|parent| nodes.values(parent, "property"));
            siblings.extend(
                properties
                    .flat_map(|shape| nodes.values(shape, "qualifiedValueShape"))
                    .filter(|&shape| shape != wanted),
            );
        }
        let qualifies: Test<'_, 'a> = &|reader, node| {
            let others = siblings
                .iter()
                .map(|&sibling| reader.conforms(sibling, node))
                .collect::<Read<Vec<_>>>()?;
            Ok(all([reader.conforms(wanted, node)?]
                .into_iter()
                .chain((!others.is_empty()).then(|| negated(any(others))))))
        };
        let count = |name| {
            nodes
                .optional(site.shape, name)?
                .map(|count| graph.natural(count, name))
                .transpose()
        };
        let least = self.at_least(site, count("qualifiedMinCount")?.unwrap_or(0), qualifies)?;
        let too_many = count("qualifiedMaxCount")?
            .map(|most| self.at_least(site, most.saturating_add(1), qualifies))
            .transpose()?;
        Ok(all([least].into_iter().chain(too_many.map(negated))))
    }

    /// Each solution of its query is a violation.
    fn sparql_constraint(&mut self, site: &Site<'_>, node: Id) -> Read<Expression> {
        if self.graph.nodes.flag(node, "deactivated")? {
            return Ok(truth(true));
        }
        let text = self
            .graph
            .nodes
            .text(node, "select")?
            .ok_or_else(|| invalid("`sh:sparql` must have a `sh:select`"))?;
        let text = site.path.as_ref().map_or_else(
            || text.clone(),
            |path| text.replace("$PATH", &path.to_string()),
        );
        let pattern = self.embedded(node, "select", text, &[(this(), site.focus.clone())])?;
        let pattern = self.inline_functions(pattern)?;
        let mut binding = PreBinding {
            variables: std::slice::from_ref(site.focus),
            focus: GraphPattern::default(),
            fresh: &mut self.fresh,
        };
        Ok(not_exists(binding.apply(GraphPattern::default(), pattern)))
    }
}

/// The opposite of a test that is never an error.
pub fn negated(test: Expression) -> Expression {
    match test {
        Expression::Not(inner) => *inner,
        test => not(test),
    }
}

pub fn or_false(test: Expression) -> Expression {
    Expression::Coalesce(vec![test, truth(false)])
}
