//! The syntax tree of SRL.
//!
//! Shorthands are gone: paths, lists and annotations are triple patterns with blank nodes.

use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, ExpressionExt, PatternExt, TriplePattern,
    write_aggregate, write_expression,
};
use crate::rule::Rule;
use crate::text::{Names, Span, TermWriter};
use hashbrown::HashSet;
use oxigraph::model::Variable;

/// A rule as SRL has it.
pub type SrlRule = Rule<SrlBody>;

/// The body of a rule, which is read from first to last.
#[derive(Clone, Debug, Default)]
pub struct SrlBody {
    pub elements: Vec<Element>,
    /// `WHERE GROUND`: the whole body reads the input alone.
    pub ground: bool,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub kind: ElementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ElementKind {
    Pattern(TriplePattern),
    Filter(Expression),
    /// `legacy` marks `BIND` and `LET`, which may stand in a cycle as in the 2025 drafts.
    Assignment {
        variable: Variable,
        expression: Expression,
        legacy: bool,
    },
    /// `legacy` marks `NOT EXISTS`, likewise.
    Negation {
        body: Vec<Element>,
        ground: bool,
        legacy: bool,
    },
    Group {
        keys: Vec<Variable>,
        body: Vec<Element>,
        aggregates: Vec<(Variable, AggregateExpression)>,
    },
}

impl SrlBody {
    /// Every element, including those inside `NOT` and `GROUP`.
    pub fn all_elements(&self) -> impl Iterator<Item = &Element> {
        self.elements
            .iter()
            .flat_map(|element| std::iter::once(element).chain(element.inner()))
    }

    /// The expression of each filter and assignment, at any depth.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        self.all_elements().filter_map(Element::expression)
    }

    /// The variables that have a value at the end, each once, in written order.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        let mut seen = HashSet::new();
        self.elements
            .iter()
            .flat_map(Element::binds)
            .filter(move |&variable| seen.insert(variable))
    }
}

impl Element {
    /// The body of a `NOT` or `GROUP`. These do not nest.
    pub fn inner(&self) -> &[Self] {
        match &self.kind {
            ElementKind::Negation { body, .. } | ElementKind::Group { body, .. } => body,
            _ => &[],
        }
    }

    pub fn pattern(&self) -> Option<&TriplePattern> {
        match &self.kind {
            ElementKind::Pattern(pattern) => Some(pattern),
            _ => None,
        }
    }

    pub fn expression(&self) -> Option<&Expression> {
        match &self.kind {
            ElementKind::Filter(expression) | ElementKind::Assignment { expression, .. } => {
                Some(expression)
            }
            _ => None,
        }
    }

    /// The variables that have a value after this element.
    pub fn binds(&self) -> Vec<&Variable> {
        match &self.kind {
            ElementKind::Pattern(pattern) => pattern.variables(),
            ElementKind::Assignment { variable, .. } => vec![variable],
            ElementKind::Group {
                keys, aggregates, ..
            } => keys
                .iter()
                .chain(aggregates.iter().map(|(variable, _)| variable))
                .collect(),
            ElementKind::Filter(_) | ElementKind::Negation { .. } => Vec::new(),
        }
    }

    /// Every variable written in this element, with repeats.
    pub fn mentions(&self) -> Vec<&Variable> {
        let mut variables = self.binds();
        variables.extend(
            self.expression()
                .into_iter()
                .flat_map(ExpressionExt::variables),
        );
        variables.extend(self.inner().iter().flat_map(Self::mentions));
        if let ElementKind::Group { aggregates, .. } = &self.kind {
            variables.extend(
                aggregates
                    .iter()
                    .filter_map(|(_, aggregate)| aggregated(aggregate)),
            );
        }
        variables
    }
}

/// The argument of an aggregate; `COUNT(*)` has none.
pub fn aggregated(aggregate: &AggregateExpression) -> Option<&Variable> {
    match aggregate {
        AggregateExpression::FunctionCall {
            expr: Expression::Variable(variable),
            ..
        } => Some(variable),
        _ => None,
    }
}

/// Whether some values leave an aggregate without a result.
pub fn can_fail(aggregate: &AggregateExpression) -> bool {
    matches!(aggregate, AggregateExpression::FunctionCall { name, .. } if *name != AggregateFunction::Count)
}

/// Writes an element as SRL, on one line.
pub fn write_element(terms: &TermWriter<'_>, element: &Element) -> String {
    match &element.kind {
        ElementKind::Pattern(pattern) => terms.pattern(pattern),
        ElementKind::Filter(expression) => {
            format!("FILTER({})", write_expression(terms, expression))
        }
        ElementKind::Assignment {
            variable,
            expression,
            legacy: false,
        } => {
            format!("SET({variable} := {})", write_expression(terms, expression))
        }
        ElementKind::Assignment {
            variable,
            expression,
            legacy: true,
        } => {
            format!(
                "BIND({} AS {variable})",
                write_expression(terms, expression)
            )
        }
        ElementKind::Negation {
            body, ground: true, ..
        } => format!("NOT GROUND {}", write_block(terms, body)),
        ElementKind::Negation {
            body, legacy: true, ..
        } => format!("NOT EXISTS {}", write_block(terms, body)),
        ElementKind::Negation { body, .. } => format!("NOT {}", write_block(terms, body)),
        ElementKind::Group {
            keys,
            body,
            aggregates,
        } => {
            let by = if keys.is_empty() { "" } else { "BY " };
            let keys: String = keys.iter().map(|key| format!("{key} ")).collect();
            let aggregates: Vec<_> = aggregates
                .iter()
                .map(|(variable, aggregate)| {
                    format!(" {variable} := {}", write_aggregate(terms, aggregate))
                })
                .collect();
            format!(
                "GROUP {by}{keys}{} [{} ]",
                write_block(terms, body),
                aggregates.join(",")
            )
        }
    }
}

fn write_block(terms: &TermWriter<'_>, body: &[Element]) -> String {
    if body.is_empty() {
        return "{ }".into();
    }
    let elements: Vec<_> = body
        .iter()
        .map(|element| write_element(terms, element))
        .collect();
    format!("{{ {} }}", elements.join(" . "))
}

/// What one document holds.
#[derive(Default)]
pub struct Contents {
    pub rules: Vec<SrlRule>,
    pub data: Option<SrlRule>,
    /// The IRI of each `IMPORTS`, and its place.
    pub imports: Vec<(String, Span)>,
    pub names: Names,
}
