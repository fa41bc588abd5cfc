//! The constraints that test each value node by itself, as expressions that are never errors.

use super::logic::{negated, or_false};
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, PropertyPathExpression as Path, all, any,
    balanced, call, exists, if_else, instances_of, integer, not, not_exists, same_term, truth,
};
use crate::frontend::shacl::expressions::as_expression;
use crate::frontend::shacl::helpers::List;
use crate::frontend::shacl::model::{Bound, Comparison, ValueTest};
use crate::frontend::shacl::prebind::PreBinding;
use crate::frontend::shacl::reader::{Read, Reader};
use crate::graph::Id;
use crate::value::{is_numeric_datatype, lexical_pattern};
use oxigraph::model::vocab::rdfs;
use oxigraph::model::{Literal, NamedNode, Variable};

/// A form feed, a vertical tab, and the two usual line ends.
const LINE_BREAK: &str = "[\u{C}\u{B}\\r\\n]";

impl Reader<'_> {
    pub(super) fn value_test(&mut self, test: &ValueTest, node: &Variable) -> Read<Expression> {
        let of_node = |function| call(function, [node.clone().into()]);
        Ok(match test {
            ValueTest::Class(classes) => {
                let kind = self.fresh.make("type");
                any(classes
                    .iter()
                    .map(|class| exists(instances_of(node, &kind, class.clone().into()))))
            }
            ValueTest::RootClass(classes) => all([
                of_node(Function::IsIri),
                any(classes.iter().map(|class| is_subclass(node, class))),
            ]),
            ValueTest::Datatype(datatypes) => any(datatypes
                .iter()
                .map(|datatype| has_datatype(node, datatype))),
            ValueTest::NodeKind(tests) => any(tests.iter().cloned().map(of_node)),
            ValueTest::In(members) => {
                let tests = members
                    .iter()
                    .map(|&member| self.is_constant(node, member, "in"));
                any(tests.collect::<Read<Vec<_>>>()?)
            }
            ValueTest::LanguageIn(ranges) => any(ranges.iter().map(|range| {
                or_false(call(
                    Function::LangMatches,
                    [of_node(Function::Lang), range.clone().into()],
                ))
            })),
            ValueTest::Range(comparison, limit) => {
                compare(node.clone().into(), *comparison, limit.clone().into())
            }
            ValueTest::Length(bound) => {
                let (comparison, limit) = match *bound {
                    Bound::AtLeast(limit) => (Comparison::AtLeast, limit),
                    Bound::AtMost(limit) => (Comparison::AtMost, limit),
                };
                let length = call(Function::StrLen, [of_node(Function::Str)]);
                let limit = integer(i64::try_from(limit).unwrap_or(i64::MAX));
                all([
                    not(of_node(Function::IsBlank)),
                    compare(length, comparison, limit),
                ])
            }
            ValueTest::Pattern { pattern, flags } => all([
                not(of_node(Function::IsBlank)),
                matches(node, pattern, flags.as_deref()),
            ]),
            ValueTest::SingleLine => not(all([
                of_node(Function::IsLiteral),
                matches(node, LINE_BREAK, None),
            ])),

            ValueTest::Node(shape) | ValueTest::Property(shape) => self.meets(*shape, node)?,
            ValueTest::Not(shape) => negated(self.meets(*shape, node)?),
            ValueTest::And(shapes) => all(self.meets_each(shapes, node)?),
            ValueTest::Or(shapes) => any(self.meets_each(shapes, node)?),
            ValueTest::Xone(shapes) => exactly_one(self.meets_each(shapes, node)?),

            ValueTest::MemberShape(shape) => self.has_members_of(*shape, node)?,
            ValueTest::ListLength(bound) => self.has_length(*bound, node)?,
            ValueTest::UniqueMembers => self.has_unique_members(node),
            ValueTest::Expression(expression) => self.gives_true(*expression, node)?,
        })
    }

    /// `constant` is a value of the property `name`. Only a validation can test for a blank node.
    pub(super) fn is_constant(
        &self,
        node: &Variable,
        constant: Id,
        name: &str,
    ) -> Read<Expression> {
        match self.graph.constant(constant, name) {
            Ok(ground) => Ok(same_term(node.clone(), as_expression(ground))),
            Err(error) => Ok(exists(self.blank_constant(constant, node).ok_or(error)?)),
        }
    }

    /// Binds a variable to a blank node of the shapes graph. `None` unless this is for a validation.
    pub fn blank_constant(&self, constant: Id, variable: &Variable) -> Option<GraphPattern> {
        self.graph
            .validation
            .as_ref()?
            .constants
            .borrow_mut()
            .insert(constant);
        Some(List::Constant.pattern(constant, variable.clone()))
    }

    fn meets_each(&mut self, shapes: &[Id], node: &Variable) -> Read<Vec<Expression>> {
        shapes
            .iter()
            .map(|&shape| self.meets(shape, node))
            .collect()
    }

    fn gives_true(&mut self, expression: Id, node: &Variable) -> Read<Expression> {
        let mut with_result = |is_true: bool| -> Read<_> {
            let result = self.fresh.make("result");
            let results = self.values_at(expression, node, &result)?;
            let unit = GraphPattern::default();
            let mut binding = PreBinding {
                variables: std::slice::from_ref(node),
                focus: unit.clone(),
                fresh: &mut self.fresh,
            };
            let test = same_term(result, truth(true));
            Ok(binding
                .apply(unit, results)
                .filter(if is_true { test } else { not(test) }))
        };
        Ok(all([
            exists(with_result(true)?),
            not_exists(with_result(false)?),
        ]))
    }
}

fn compare(value: Expression, comparison: Comparison, limit: Expression) -> Expression {
    let operator = match comparison {
        Comparison::Above => Expression::Greater,
        Comparison::AtLeast => Expression::GreaterOrEqual,
        Comparison::Below => Expression::Less,
        Comparison::AtMost => Expression::LessOrEqual,
    };
    or_false(operator(Box::new(value), Box::new(limit)))
}

fn matches(node: &Variable, pattern: &str, flags: Option<&str>) -> Expression {
    let mut arguments = vec![
        call(Function::Str, [node.clone().into()]),
        Literal::from(pattern).into(),
    ];
    arguments.extend(flags.map(|flags| Expression::from(Literal::from(flags))));
    or_false(Expression::FunctionCall(Function::Regex, arguments))
}

fn exactly_one(tests: Vec<Expression>) -> Expression {
    let ones = tests
        .into_iter()
        .map(|test| if_else(test, integer(1), integer(0)));
    let sum = balanced(ones.collect(), |left, right| {
        Expression::Add(left.into(), right.into())
    });
    sum.map_or(truth(false), |sum| {
        Expression::Equal(sum.into(), integer(1).into())
    })
}

fn is_subclass(node: &Variable, class: &NamedNode) -> Expression {
    exists(GraphPattern::Path {
        subject: node.clone().into(),
        path: Path::ZeroOrMore(Box::new(rdfs::SUB_CLASS_OF.into_owned().into())),
        object: class.clone().into(),
    })
}

/// A literal that is not a value of its datatype fails too.
fn has_datatype(node: &Variable, datatype: &NamedNode) -> Expression {
    let of_node = |function| call(function, [node.clone().into()]);
    let is_valid = if is_numeric_datatype(datatype.as_str()) {
        of_node(Function::IsNumeric)
    } else if let Some(pattern) = lexical_pattern(datatype.as_str()) {
        call(
            Function::Regex,
            [of_node(Function::Str), Literal::from(pattern).into()],
        )
    } else {
        truth(true)
    };
    let has_type = Expression::Equal(
        Box::new(of_node(Function::Datatype)),
        Box::new(datatype.clone().into()),
    );
    or_false(all([has_type, is_valid]))
}
