//! The error of every operation that can fail.

use super::code::Code;
use super::kind::ErrorKind;
use super::problem::Diagnostic;
use std::{fmt, io};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed, with every problem that its stage found.
///
/// ```
/// use sparule::{ErrorKind, RuleParser};
///
/// let error = RuleParser::new().parse_str("DATA { ex:a ex:b 1 }").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Syntax);
/// assert_eq!(error.diagnostics()[0].code(), "E0102");
/// ```
#[derive(Debug)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    pub(super) fn new(diagnostics: Vec<Diagnostic>) -> Self {
        Self {
            diagnostics,
            source: None,
        }
    }

    /// A failure to read or write; `action` is such as "read data.ttl".
    pub(crate) fn io(action: impl fmt::Display, cause: io::Error) -> Self {
        Self::from(Diagnostic::new(
            Code::File,
            format!("cannot {action}: {cause}"),
        ))
        .caused_by(cause)
    }

    pub(crate) fn usage(message: impl AsRef<str>) -> Self {
        Diagnostic::new(Code::Usage, message).into()
    }

    /// A broken invariant, which must never turn into a triple.
    pub(crate) fn internal(what: &str) -> Self {
        Diagnostic::new(Code::Internal, format!("internal error: {what}"))
            .advise("this is a fault of sparule: please report it")
            .into()
    }

    pub(crate) fn caused_by(
        mut self,
        cause: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        self.source = Some(Box::new(cause));
        self
    }

    /// Adds a warning about what the failure left behind. It is listed after the error, so that the cause is read first.
    pub(crate) fn and(mut self, warning: Diagnostic) -> Self {
        self.diagnostics.push(warning);
        self
    }

    /// Adds context to each diagnostic.
    pub(crate) fn map(mut self, change: impl FnMut(Diagnostic) -> Diagnostic) -> Self {
        self.diagnostics = self.diagnostics.into_iter().map(change).collect();
        self
    }

    /// The class of the first problem.
    pub fn kind(&self) -> ErrorKind {
        self.diagnostics
            .iter()
            .find_map(Diagnostic::kind)
            .unwrap_or(ErrorKind::Usage)
    }

    /// The problems, at least one, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts: Vec<_> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&texts.join("\n\n"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|cause| cause as _)
    }
}
