//! How a command ends when it does not succeed.

use super::terminal;
use sparule::{Error, ErrorKind};
use std::error::Error as _;
use std::fmt::Display;
use std::io;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The answer is no, and has been printed.
    No,
    Reported(u8),
    Library(Error),
    Usage(String),
    Io(String, io::Error),
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }

    /// For `map_err`; `action` is such as "write out.ttl".
    pub fn io(action: impl Display) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io(action.to_string(), cause)
    }

    /// The I/O error behind this, if there is one.
    pub fn cause(&self) -> Option<&io::Error> {
        match self {
            Self::Library(error) => error.source()?.downcast_ref(),
            Self::Io(_, cause) => Some(cause),
            _ => None,
        }
    }

    pub fn report(self) -> u8 {
        let kind = match self {
            Self::No => return 1,
            Self::Reported(code) => return code,
            Self::Library(error) => {
                terminal::diagnostics(error.diagnostics());
                error.kind()
            }
            Self::Usage(message) => {
                terminal::error("E0001", &message);
                ErrorKind::Usage
            }
            Self::Io(action, cause) => {
                terminal::error("E0501", &format!("cannot {action}: {cause}"));
                ErrorKind::Io
            }
        };
        exit_code(kind)
    }
}

pub fn exit_code(kind: ErrorKind) -> u8 {
    match kind {
        ErrorKind::Denied => 1,
        ErrorKind::Usage => 2,
        ErrorKind::Syntax => 3,
        ErrorKind::IllFormed => 4,
        ErrorKind::Unstratifiable => 5,
        ErrorKind::Limit => 6,
        _ => 7,
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}
