//! Bounds on the size of inputs, far above real use. `docs/limits.md` lists them.

use crate::diagnostic::{Code, Diagnostic, Error};
use oxigraph::sparql::CancellationToken;

/// Bytes in one rule file, schema or shape map.
pub const TEXT_BYTES: usize = 256 << 20;
/// Parts that `apf:strSplit` makes of one text.
pub const SPLIT_PARTS: usize = 4_096;
/// Triple patterns and operators in the algebra of a SPARQL query or a SHACL rule.
pub const QUERY_PARTS: usize = 4_000;
/// Brackets, lists and triple terms inside one another.
pub const NESTING: usize = 128;
/// Elements of RDF/XML inside one another. The parser's time grows with the square of this.
pub const XML_NESTING: usize = 10_000;
/// Depth of an expression; each operator of a chain such as `a + b + c` adds one.
pub const EXPRESSION_DEPTH: usize = 1_000;
/// Elements of one body, once its shorthands are expanded.
pub const BODY_ELEMENTS: usize = 1_000;
/// Documents in one rule set or schema.
pub const IMPORTS: usize = 10_000;
/// Bytes in one term, read or computed.
pub const TERM_BYTES: usize = 16 << 20;
/// Digits of an integer or a decimal in an expression.
pub const DIGITS: usize = 10_000;
/// Times that one search with a back-reference or a look-around may go back.
pub const BACKTRACKS: usize = 10_000_000;

pub fn too_deep() -> Diagnostic {
    Diagnostic::new(
        Code::TooLarge,
        format!("nesting is deeper than the limit of {NESTING}"),
    )
}

/// Refuses one more import if there are enough.
pub fn check_imports(documents: usize) -> Result<(), Diagnostic> {
    if documents > IMPORTS {
        return Err(Diagnostic::new(
            Code::TooLarge,
            format!("there are more imports than the limit of {IMPORTS}"),
        ));
    }
    Ok(())
}

/// Runs `work` on a stack that is deep enough for any input within the limits.
///
/// The pages are only reserved, so this costs little where they are not needed.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 20, 256 << 20, work)
}

/// The error of a run that was cancelled, or whose time is up.
pub fn interrupted() -> Error {
    Diagnostic::new(Code::Interrupted, "the run was interrupted").into()
}

/// Fails once the token is cancelled. Every long loop calls this.
pub fn check_interruption(stop: &CancellationToken) -> Result<(), Error> {
    if stop.is_cancelled() {
        Err(interrupted())
    } else {
        Ok(())
    }
}
