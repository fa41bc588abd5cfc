//! Why an expression has no value.

use crate::diagnostic::{Code, Diagnostic, Error};
use crate::limits;

pub type Evaluated<T> = Result<T, Failure>;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Failure {
    /// An error in the sense of SPARQL, which concerns one solution.
    Error,
    /// There is a value, but we cannot afford it. That ends the run, whatever encloses the expression.
    Limit(Limit),
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Limit {
    Digits,
    TermBytes,
    Nesting,
    Backtracks,
    SplitParts,
}

impl Failure {
    /// `None` in place of an error.
    pub fn recover<T>(outcome: Evaluated<T>) -> Result<Option<T>, Limit> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(Self::Error) => Ok(None),
            Err(Self::Limit(limit)) => Err(limit),
        }
    }
}

impl From<Limit> for Failure {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl From<Limit> for Error {
    fn from(limit: Limit) -> Self {
        let message = match limit {
            Limit::Digits => format!(
                "a number has more than the limit of {} digits",
                limits::DIGITS
            ),
            Limit::TermBytes => format!(
                "a computed term is larger than the limit of {} MiB",
                limits::TERM_BYTES >> 20
            ),
            Limit::Nesting => {
                return limits::too_deep()
                    .prefixed("in a computed triple term")
                    .into();
            }
            Limit::SplitParts => format!(
                "`apf:strSplit` gives more than the limit of {} parts",
                limits::SPLIT_PARTS
            ),
            Limit::Backtracks => {
                format!(
                    "a regular expression backtracks past the limit of {} times",
                    limits::BACKTRACKS
                )
            }
        };
        Diagnostic::new(Code::RunLimit, message).into()
    }
}

/// For the many operations of other crates that tell of an error by `None` or by a type of their own.
pub trait OrError<T> {
    fn or_error(self) -> Evaluated<T>;
}

impl<T> OrError<T> for Option<T> {
    fn or_error(self) -> Evaluated<T> {
        self.ok_or(Failure::Error)
    }
}

impl<T, E> OrError<T> for Result<T, E> {
    fn or_error(self) -> Evaluated<T> {
        self.map_err(|_| Failure::Error)
    }
}
