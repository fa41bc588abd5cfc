//! Bounds on the terms that expressions compute.

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::rules::ExpressionExt;
use oxigraph::model::{Literal, NamedNodeRef, Term, TermRef};
use spargebra::algebra::{Expression, Function};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Bytes that one call, or the results for one batch of solutions, may come to.
const WORKING_BYTES: usize = 512 << 20;

/// The size of a term in bytes, unless it is past a limit.
pub fn check(mut term: TermRef<'_>) -> Result<usize> {
    let mut size = 0;
    for _ in 0..=limits::NESTING {
        size += match term {
            TermRef::NamedNode(iri) => iri.as_str().len(),
            TermRef::BlankNode(node) => node.as_str().len(),
            TermRef::Literal(literal) => literal.value().len(),
            TermRef::Triple(triple) => {
                size += triple.predicate.as_str().len() + check(triple.subject.as_ref().into())?;
                term = triple.object.as_ref();
                continue;
            }
        };
        return if size > limits::TERM_BYTES { Err(too_large().into()) } else { Ok(size) };
    }
    Err(limits::too_deep().prefixed("in a computed triple term").into())
}

/// Bounds what one batch of solutions computes.
pub fn check_total(bytes: usize) -> Result<()> {
    if bytes > WORKING_BYTES {
        let message = format!(
            "the terms computed for one batch of solutions are larger than the limit of {} MiB",
            WORKING_BYTES >> 20
        );
        return Err(Diagnostic::new(Code::RunLimit, message).into());
    }
    Ok(())
}

fn too_large() -> Diagnostic {
    Diagnostic::new(
        Code::RunLimit,
        format!("a computed term is larger than the limit of {} MiB", limits::TERM_BYTES >> 20),
    )
}

/// Stops `REPLACE` and `CONCAT` before they fill the memory, which a check of their results could not.
///
/// Their arguments pass through a function that also gets the factor by which they may grow.
/// Without one, the argument is a replacement, which may be repeated for each byte of a text.
#[derive(Clone, Default)]
pub struct Guard(Arc<(AtomicUsize, AtomicBool)>);

impl Guard {
    pub const FUNCTION: NamedNodeRef<'static> = NamedNodeRef::new_unchecked("urn:sparule:function:guard");

    pub fn insert_into(expression: &mut Expression) {
        let parts = expression.walk().count();
        let wrap = |argument: &mut Expression, factor: Option<usize>| {
            let inner = std::mem::replace(argument, Expression::Coalesce(Vec::new()));
            let arguments = std::iter::once(inner).chain(factor.map(|factor| Literal::from(factor as u64).into()));
            *argument = Expression::FunctionCall(Function::Custom(Self::FUNCTION.into()), arguments.collect());
        };
        expression.rewrite(&mut |part| match part {
            Expression::FunctionCall(Function::Replace, arguments) => {
                wrap(&mut arguments[0], Some(1));
                wrap(&mut arguments[2], None);
            }
            Expression::FunctionCall(Function::Concat, arguments) if parts > 32 => {
                arguments.iter_mut().for_each(|each| wrap(each, Some(parts)));
            }
            _ => (),
        });
    }

    pub fn function(&self) -> impl Fn(&[Term]) -> Option<Term> + Send + Sync + use<> {
        let state = Arc::clone(&self.0);
        move |arguments| {
            let (longest_text, has_tripped) = &*state;
            let size = if let Some(Term::Literal(text)) = arguments.first() { text.value().len() } else { 0 };
            let factor = match arguments.get(1) {
                Some(Term::Literal(factor)) => {
                    factor.value().parse().inspect(|_| _ = longest_text.fetch_max(size, Relaxed)).ok()?
                }
                _ => longest_text.load(Relaxed) + 1,
            };
            let is_too_large = size > limits::TERM_BYTES || size.saturating_mul(factor) > WORKING_BYTES;
            has_tripped.fetch_or(is_too_large, Relaxed);
            arguments.first().filter(|_| !has_tripped.load(Relaxed)).cloned()
        }
    }

    /// To be called after an evaluation, in which a refusal looks like any expression error.
    pub fn check(&self) -> Result<()> {
        self.0.0.store(0, Relaxed);
        if self.0.1.load(Relaxed) {
            Err(too_large()
                .note("`REPLACE` and `CONCAT` are stopped as soon as their result could be far larger")
                .into())
        } else {
            Ok(())
        }
    }
}
