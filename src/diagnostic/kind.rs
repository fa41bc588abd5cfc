//! The classes of errors.

/// The class of an [`Error`](crate::Error). The command line has an exit code for each.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The arguments or options do not fit together.
    Usage,
    /// Rules, data, a schema or a shape map do not parse.
    Syntax,
    /// A rule is not well-formed, or a schema is invalid.
    IllFormed,
    /// The rules depend on one another in a way that has no defined result.
    Unstratifiable,
    /// A limit was reached, or the run was cancelled.
    Limit,
    /// A file, store or endpoint failed.
    Io,
    /// There is a warning that the caller has [denied](crate::DeniedWarnings).
    Denied,
}
