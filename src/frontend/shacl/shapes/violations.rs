//! The pattern whose solutions are the violations of a constraint.

use super::logic::{negated, or_false};
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, PropertyPathExpression as Path, all, any,
    any_of, call, exists, not, not_exists, same_term, triple, truth,
};
use crate::frontend::shacl::model::{Bound, Shape, Test};
use crate::frontend::shacl::prebind::PreBinding;
use crate::frontend::shacl::reader::{Read, Reader, invalid, this};
use crate::graph::Id;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, Term, Variable};

/// A shape, and the nodes that are tested against it.
#[derive(Clone, Copy)]
pub struct Site<'s> {
    pub shape: &'s Shape,
    pub focus: &'s Variable,
    /// Has one solution for each focus node. It is `{ }` inside an `EXISTS`, where the node comes from outside.
    pub start: &'s GraphPattern,
}

pub struct Violations {
    /// It starts from the site's `start`.
    pub pattern: GraphPattern,
    pub columns: Columns,
}

/// The variables that describe a violation, beside its focus node.
#[derive(Clone, Default)]
pub struct Columns {
    pub value: Option<Variable>,
    /// Where it has a value, that takes the place of the shape's path.
    pub path: Option<Variable>,
    /// These only tell violations apart.
    pub keys: Vec<Variable>,
    /// The variables of an author's query, after the names that they have there.
    pub written: Vec<(Variable, Variable)>,
}

/// A test of one value node.
pub type NodeTest<'t, 'a> = &'t dyn Fn(&mut Reader<'a>, &Variable) -> Read<Expression>;

impl Violations {
    pub(super) fn of_focus(pattern: GraphPattern) -> Self {
        Self {
            pattern,
            columns: Columns::default(),
        }
    }

    fn of_value(pattern: GraphPattern, value: Variable) -> Self {
        Self {
            pattern,
            columns: Columns {
                value: Some(value),
                ..Columns::default()
            },
        }
    }

    fn with_keys(mut self, keys: Vec<Variable>) -> Self {
        self.columns.keys = keys;
        self
    }
}

impl<'s> Site<'s> {
    /// For a test inside an `EXISTS`.
    pub(super) fn inside(self, unit: &'s GraphPattern) -> Self {
        Self {
            start: unit,
            ..self
        }
    }

    pub(super) fn unless(self, holds: Expression) -> Violations {
        Violations::of_focus(self.start.clone().filter(negated(holds)))
    }
}

impl<'a> Reader<'a> {
    pub(super) fn violations(&mut self, site: &Site<'_>, test: &Test) -> Read<Violations> {
        self.spend(1)?;
        let focus = site.focus;
        Ok(match test {
            Test::Each(test) => self.each(site, &|reader, node| reader.value_test(test, node))?,
            Test::Count(bound) => self.wrong_numbers(site, *bound, &|_, _| Ok(truth(true)))?,
            Test::Qualified {
                shape,
                siblings,
                bound,
            } => self.wrong_numbers(site, *bound, &|reader, node| {
                reader.qualifies(*shape, siblings, node)
            })?,
            Test::HasValue(value) => site.unless(self.has_value(site, *value)?),
            Test::UniqueLang => self.repeated_languages(site)?,
            Test::Equals(other) => self.unshared_values(site, other)?,
            Test::SubsetOf(other) => {
                self.each(site, &|reader, node| Ok(reader.leads(focus, other, node)))?
            }
            Test::Disjoint(other) => self.each(site, &|reader, node| {
                Ok(not(reader.leads(focus, other, node)))
            })?,
            Test::LessThan {
                other,
                is_inclusive,
            } => self.unordered_pairs(site, other, *is_inclusive)?,
            Test::Closed { allowed, by_type } => self.forbidden_triples(site, allowed, by_type)?,
            Test::UniqueValuesFor(properties) => {
                let twins = self.each(site, &|reader, node| {
                    Ok(not_exists(reader.twins(
                        site.shape.node,
                        properties,
                        node,
                    )?))
                })?;
                Violations::of_focus(twins.pattern).with_keys(Vec::from_iter(twins.columns.value))
            }
            Test::Reifiers { shape, is_required } => self.each(site, &|reader, node| {
                reader.has_fitting_reifiers(site, node, *shape, *is_required)
            })?,
            Test::Select(query) => self.solutions_of(site, query)?,
            Test::Ask(query) => self.each(site, &|reader, node| reader.asks(site, query, node))?,
        })
    }

    /// A pattern that starts from the site's, and its variable for a value node.
    pub(super) fn value_nodes(&mut self, site: &Site<'_>) -> Read<(GraphPattern, Variable)> {
        let start = site.start.clone();
        let Some(path) = &site.shape.path else {
            return Ok((start, site.focus.clone()));
        };
        let node = self.fresh.make("value");
        let given = self.along(site.focus.clone().into(), path, node.clone().into());
        if !self.has_derived_values(site.shape) {
            return Ok((start.join(given), node));
        }
        let mut branches = vec![given];
        for expression in self.graph.nodes.values(site.shape.node, "values") {
            branches.push(self.values_at(expression, site.focus, &node)?);
        }
        let mut binding = PreBinding {
            variables: std::slice::from_ref(site.focus),
            focus: start.clone(),
            fresh: &mut self.fresh,
        };
        Ok((binding.apply(start, any_of(branches)), node))
    }

    /// Rules see such values only if they expect them.
    pub(super) fn has_derived_values(&self, shape: &Shape) -> bool {
        self.graph.validation.is_some()
            && self
                .graph
                .nodes
                .values(shape.node, "values")
                .next()
                .is_some()
    }

    /// Binds `result` to each node that an expression gives for `focus`, which must be pre-bound.
    pub(super) fn values_at(
        &mut self,
        expression: Id,
        focus: &Variable,
        result: &Variable,
    ) -> Read<GraphPattern> {
        let pattern = self.values(expression)?.bound_to(result);
        let mut pattern = self.inline_functions(pattern)?;
        pattern.for_each_variable(&mut |variable| {
            if *variable == this() {
                variable.clone_from(focus);
            }
        });
        Ok(pattern)
    }

    /// The value nodes that fail a test.
    fn each(&mut self, site: &Site<'_>, test: NodeTest<'_, 'a>) -> Read<Violations> {
        let (values, node) = self.value_nodes(site)?;
        let fails = negated(test(self, &node)?);
        Ok(Violations::of_value(values.filter(fails), node))
    }

    fn leads(&mut self, from: &Variable, path: &Path, to: &Variable) -> Expression {
        exists(self.along(from.clone().into(), path, to.clone().into()))
    }

    fn has_value(&mut self, site: &Site<'_>, value: Id) -> Read<Expression> {
        match (&site.shape.path, self.graph.constant(value, "hasValue")) {
            (None, _) => self.is_constant(site.focus, value, "hasValue"),
            (Some(path), Ok(constant)) if !self.has_derived_values(site.shape) => Ok(exists(
                self.along(site.focus.clone().into(), path, Term::from(constant).into()),
            )),
            _ => self.has_number(site, Bound::AtLeast(1), &|reader, node| {
                reader.is_constant(node, value, "hasValue")
            }),
        }
    }

    /// There is one violation for each language, with its direction, that two value nodes have.
    fn repeated_languages(&mut self, site: &Site<'_>) -> Read<Violations> {
        let (first_values, first) = self.value_nodes(site)?;
        let (second_values, second) = self.value_nodes(site)?;
        let language = call(Function::Lang, [first.clone().into()]);
        let mut clash = vec![
            not(same_term(first.clone(), second.clone())),
            same_term(
                language.clone(),
                call(Function::Lang, [second.clone().into()]),
            ),
            not(same_term(language.clone(), Literal::from(""))),
        ];
        let pairs = first_values.join(second_values);
        if self.graph.validation.is_none() {
            // Most stores have no directions, and would refuse the function.
            return Ok(Violations::of_focus(pairs.filter(or_false(all(clash)))));
        }
        let direction = call(Function::LangDir, [first.into()]);
        clash.push(same_term(
            direction.clone(),
            call(Function::LangDir, [second.into()]),
        ));
        let key = self.fresh.make("language");
        let tag = call(
            Function::Concat,
            [language, Literal::from("--").into(), direction],
        );
        let pattern = pairs.filter(or_false(all(clash))).extend(key.clone(), tag);
        Ok(Violations::of_focus(pattern).with_keys(vec![key]))
    }

    /// The nodes that are either value nodes or values of another path, but not both.
    fn unshared_values(&mut self, site: &Site<'_>, other: &Path) -> Read<Violations> {
        let node = self.fresh.make("value");
        let (values, value) = self.value_nodes(site)?;
        let only_here = values
            .filter(not(self.leads(site.focus, other, &value)))
            .extend(node.clone(), value.into());
        let is_value = self.has_number(site, Bound::AtLeast(1), &|_, value| {
            Ok(same_term(value.clone(), node.clone()))
        })?;
        let others = self.along(site.focus.clone().into(), other, node.clone().into());
        let only_there = site.start.clone().join(others).filter(negated(is_value));
        Ok(Violations::of_value(only_here.union(only_there), node))
    }

    fn unordered_pairs(
        &mut self,
        site: &Site<'_>,
        other: &Path,
        is_inclusive: bool,
    ) -> Read<Violations> {
        let (values, node) = self.value_nodes(site)?;
        let limit = self.fresh.make("other");
        let compare = if is_inclusive {
            Expression::LessOrEqual
        } else {
            Expression::Less
        };
        let holds = or_false(compare(
            Box::new(node.clone().into()),
            Box::new(limit.clone().into()),
        ));
        let limits = self.along(site.focus.clone().into(), other, limit.clone().into());
        Ok(
            Violations::of_value(values.join(limits).filter(not(holds)), node)
                .with_keys(vec![limit]),
        )
    }

    fn forbidden_triples(
        &mut self,
        site: &Site<'_>,
        allowed: &[NamedNode],
        by_type: &[[NamedNode; 2]],
    ) -> Read<Violations> {
        let (values, node) = self.value_nodes(site)?;
        let predicate = self.fresh.make("predicate");
        let object = self.fresh.make("object");
        let allowed = allowed.iter().cloned().map(Expression::from).collect();
        let mut excuses = vec![Expression::In(Box::new(predicate.clone().into()), allowed)];
        if !by_type.is_empty() {
            let class = self.fresh.make("type");
            let property = self.fresh.make("property");
            let table = GraphPattern::Values {
                variables: vec![class.clone(), property.clone()],
                bindings: by_type
                    .iter()
                    .map(|pair| pair.iter().map(|iri| Some(iri.clone().into())).collect())
                    .collect(),
            };
            let types = triple(node.clone(), rdf::TYPE.into_owned(), class);
            excuses.push(exists(
                types
                    .join(table)
                    .filter(same_term(property, predicate.clone())),
            ));
        }
        let pattern = values
            .join(triple(node.clone(), predicate.clone(), object.clone()))
            .filter(not(any(excuses)));
        let mut violations = Violations::of_value(pattern, object).with_keys(vec![node]);
        violations.columns.path = Some(predicate);
        Ok(violations)
    }

    /// The other targets of a shape that have some of these properties, with just the values that a node has.
    fn twins(
        &mut self,
        shape: Id,
        properties: &[NamedNode],
        node: &Variable,
    ) -> Read<GraphPattern> {
        let other = self.fresh.make("other");
        let targets = self.targets(&[shape])?;
        let mut is_target = self.focus(&targets);
        is_target.for_each_variable(&mut |variable| {
            if *variable == this() {
                variable.clone_from(&other);
            }
        });
        let mut shared = Vec::new();
        let mut tests = vec![
            not(same_term(node.clone(), other.clone())),
            exists(is_target),
        ];
        for property in properties {
            let value = self.fresh.make("value");
            shared.push(
                triple(node.clone(), property.clone(), value.clone()).join(triple(
                    other.clone(),
                    property.clone(),
                    value,
                )),
            );
            for [first, second] in [[node, &other], [&other, node]] {
                let value = self.fresh.make("value");
                let of_first = triple(first.clone(), property.clone(), value.clone());
                tests.push(not_exists(of_first.filter_not_exists(triple(
                    second.clone(),
                    property.clone(),
                    value,
                ))));
            }
        }
        Ok(any_of(shared).filter(all(tests)))
    }

    /// Binds the returned variable to each reifier of the triple from the focus node to a value node.
    pub(super) fn reifiers(
        &mut self,
        site: &Site<'_>,
        value: &Variable,
    ) -> Read<(GraphPattern, Variable)> {
        let Some(Path::NamedNode(predicate)) = &site.shape.path else {
            return Err(invalid(
                "a shape with constraints on reifiers must have one predicate as its `sh:path`",
            ));
        };
        let reifier = self.fresh.make("reifier");
        let reified = crate::algebra::TriplePattern {
            subject: site.focus.clone().into(),
            predicate: predicate.clone().into(),
            object: value.clone().into(),
        };
        Ok((
            triple(reifier.clone(), rdf::REIFIES.into_owned(), reified),
            reifier,
        ))
    }

    fn has_fitting_reifiers(
        &mut self,
        site: &Site<'_>,
        value: &Variable,
        shape: Option<Id>,
        is_required: bool,
    ) -> Read<Expression> {
        let mut tests = Vec::new();
        if is_required {
            tests.push(exists(self.reifiers(site, value)?.0));
        }
        if let Some(shape) = shape {
            let (reifiers, reifier) = self.reifiers(site, value)?;
            tests.push(not_exists(
                reifiers.filter(negated(self.meets(shape, &reifier)?)),
            ));
        }
        Ok(all(tests))
    }
}
