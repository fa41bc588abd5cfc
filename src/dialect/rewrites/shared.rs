//! What several rewrites need.

use crate::algebra::{
    Expression, ExpressionExt, FreshVariables, Function, GraphPattern, GraphPatternExt, same_term,
    triple, truth,
};
use crate::diagnostic::{Code, Diagnostic, Setting, help};
use oxigraph::model::{NamedNodeRef, Variable};

/// What a failed assignment gives, until a filter drops its solution.
pub const ERROR: NamedNodeRef<'static> = NamedNodeRef::new_unchecked("urn:sparule:error");

/// A pattern without solutions. Stores differ on an empty `VALUES` and on `FILTER(false)`, but not on this.
pub fn no_match(fresh: &mut FreshVariables) -> GraphPattern {
    triple(
        fresh.make("nothing"),
        ERROR.into_owned(),
        ERROR.into_owned(),
    )
}

/// The error for a rule that no rewrite can fit to a store.
pub fn refusal(why: &str) -> Diagnostic {
    Diagnostic::new(
        Code::UnsupportedByTarget,
        format!("the target store cannot run this rule: {why}"),
    )
    .advise(help![
        Setting::Pull.with_verb(),
        " to infer here, from a copy of the data"
    ])
}

/// Changes each part after those inside it, so that what is added is not changed again.
pub fn inside_out(
    pattern: &mut GraphPattern,
    change: &mut impl FnMut(GraphPattern) -> GraphPattern,
) {
    let mut is_outermost = true;
    pattern.rewrite(&mut |part| {
        let is_inner = !std::mem::take(&mut is_outermost);
        if is_inner {
            inside_out(part, change);
        }
        !is_inner
    });
    pattern.apply(change);
}

/// A subquery with a limit that it cannot reach, which keeps Virtuoso's compiler from changing it.
pub fn limited(select: GraphPattern) -> GraphPattern {
    GraphPattern::Slice {
        inner: select.into(),
        start: 0,
        length: Some(i32::MAX as usize),
    }
}

/// Renames a variable throughout a pattern, in its subqueries too.
pub fn rename(pattern: &mut GraphPattern, old: &Variable, new: &Variable) {
    pattern.for_each_variable(&mut |variable| {
        if variable == old {
            variable.clone_from(new);
        }
    });
}

/// The test that an expression is an error.
pub fn fails(value: Expression) -> Expression {
    let marker = Expression::from(ERROR.into_owned());
    same_term(Expression::Coalesce(vec![value, marker.clone()]), marker)
}

/// The inverse of [`fails`].
pub fn tested_for_failure(test: &Expression) -> Option<&Expression> {
    let value = *test.operands().first()?.operands().first()?;
    (matches!(test, Expression::SameTerm(..)) && *test == fails(value.clone())).then_some(value)
}

/// Whether its value, if it has one, is `true` or `false`.
pub fn is_boolean(expression: &Expression) -> bool {
    match expression {
        Expression::Literal(_) => *expression == truth(true) || *expression == truth(false),
        Expression::FunctionCall(function, _) => {
            use Function::{Contains, LangMatches, Regex, StrEnds, StrStarts};
            tests_kind(function)
                || matches!(
                    function,
                    Contains | LangMatches | Regex | StrEnds | StrStarts
                )
        }
        Expression::Coalesce(choices) => choices.iter().all(is_boolean),
        Expression::Or(..)
        | Expression::And(..)
        | Expression::Not(_)
        | Expression::Equal(..)
        | Expression::SameTerm(..)
        | Expression::Greater(..)
        | Expression::GreaterOrEqual(..)
        | Expression::Less(..)
        | Expression::LessOrEqual(..)
        | Expression::In(..)
        | Expression::Exists(_)
        | Expression::Bound(_) => true,
        _ => false,
    }
}

/// Whether it tells the kind of any term.
pub fn tests_kind(function: &Function) -> bool {
    matches!(
        function,
        Function::IsIri | Function::IsBlank | Function::IsLiteral | Function::IsNumeric
    )
}
