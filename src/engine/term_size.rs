//! Bounds on the terms that expressions compute.

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use oxigraph::model::TermRef;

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
    let message = format!("a computed triple term is nested deeper than the limit of {}", limits::NESTING);
    Err(Diagnostic::new(Code::RunLimit, message).into())
}

fn too_large() -> Diagnostic {
    Diagnostic::new(
        Code::RunLimit,
        format!("a computed term is larger than the limit of {} MiB", limits::TERM_BYTES >> 20),
    )
}

/// Bounds what one batch of solutions computes.
pub fn check_total(bytes: usize, limit: usize) -> Result<()> {
    if bytes > limit {
        let message =
            format!("the terms computed for one batch of solutions are larger than the limit of {} MiB", limit >> 20);
        return Err(Diagnostic::new(Code::RunLimit, message).into());
    }
    Ok(())
}
