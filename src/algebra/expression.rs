//! Walks over expressions.

use super::stable::Stable;
use super::{Expression, Function};
use oxigraph::model::Variable;

/// The same `match` serves shared and mutable references.
macro_rules! operands {
    ($expression:expr, $iter:ident, $unbox:ident) => {
        match $expression {
            Self::NamedNode(_)
            | Self::Literal(_)
            | Self::Variable(_)
            | Self::Bound(_)
            | Self::Exists(_) => Vec::new(),
            Self::UnaryPlus(a) | Self::UnaryMinus(a) | Self::Not(a) => vec![a.$unbox()],
            Self::Or(a, b)
            | Self::And(a, b)
            | Self::Equal(a, b)
            | Self::SameTerm(a, b)
            | Self::Greater(a, b)
            | Self::GreaterOrEqual(a, b)
            | Self::Less(a, b)
            | Self::LessOrEqual(a, b)
            | Self::Add(a, b)
            | Self::Subtract(a, b)
            | Self::Multiply(a, b)
            | Self::Divide(a, b) => vec![a.$unbox(), b.$unbox()],
            Self::If(a, b, c) => vec![a.$unbox(), b.$unbox(), c.$unbox()],
            Self::In(a, list) => std::iter::once(a.$unbox()).chain(list.$iter()).collect(),
            Self::Coalesce(list) | Self::FunctionCall(_, list) => list.$iter().collect(),
        }
    };
}

pub trait ExpressionExt {
    fn operands(&self) -> Vec<&Expression>;
    fn operands_mut(&mut self) -> Vec<&mut Expression>;

    /// This expression and all those inside it, outermost first.
    fn walk(&self) -> impl Iterator<Item = &Expression>;

    /// Changes each subexpression, innermost first.
    fn rewrite(&mut self, change: &mut impl FnMut(&mut Expression));

    /// The variables in written order, with repeats.
    fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.walk().filter_map(|expression| match expression {
            Expression::Variable(variable) | Expression::Bound(variable) => Some(variable),
            _ => None,
        })
    }

    fn calls(&self) -> impl Iterator<Item = &Function> {
        self.walk().filter_map(|expression| match expression {
            Expression::FunctionCall(function, _) => Some(function),
            _ => None,
        })
    }

    /// Whether two evaluations may differ.
    fn is_volatile(&self) -> bool {
        self.calls().any(|function| Stable::of(function).is_some())
    }

    /// Whether it makes a term that did not exist before, each time.
    fn mints(&self) -> bool {
        self.calls().any(|function| {
            matches!(
                Stable::of(function),
                Some(Stable::BlankNode | Stable::Uuid | Stable::StrUuid)
            )
        })
    }

    fn has_exists(&self) -> bool {
        self.walk()
            .any(|part| matches!(part, Expression::Exists(_)))
    }

    fn depth(&self) -> usize {
        1 + self
            .operands()
            .into_iter()
            .map(ExpressionExt::depth)
            .max()
            .unwrap_or(0)
    }
}

impl ExpressionExt for Expression {
    fn operands(&self) -> Vec<&Expression> {
        operands!(self, iter, as_ref)
    }

    fn operands_mut(&mut self) -> Vec<&mut Expression> {
        operands!(self, iter_mut, as_mut)
    }

    fn walk(&self) -> impl Iterator<Item = &Expression> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.operands().into_iter().rev());
            Some(next)
        })
    }

    fn rewrite(&mut self, change: &mut impl FnMut(&mut Expression)) {
        for operand in self.operands_mut() {
            operand.rewrite(change);
        }
        change(self);
    }
}

/// Joins values with an associative operator, keeping their order, into a tree of least depth.
pub fn balanced<T>(mut values: Vec<T>, join: impl Fn(T, T) -> T) -> Option<T> {
    while values.len() > 1 {
        let mut rest = values.into_iter();
        values = Vec::new();
        while let Some(left) = rest.next() {
            values.push(match rest.next() {
                Some(right) => join(left, right),
                None => left,
            });
        }
    }
    values.pop()
}

/// The sides of a chain of `&&`, in written order.
pub fn conjuncts(expression: &Expression) -> Vec<&Expression> {
    match expression {
        Expression::And(left, right) => [conjuncts(left), conjuncts(right)].concat(),
        _ => vec![expression],
    }
}
