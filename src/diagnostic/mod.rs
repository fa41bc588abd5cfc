//! Errors and warnings, as plain data that can be drawn in the manner of rustc.

mod code;
mod denied;
mod error;
mod excerpt;
mod fix;
mod help;
mod kind;
mod problem;
mod render;
mod report;
mod words;

pub use code::Code;
pub use denied::DeniedWarnings;
pub use error::{Error, Result};
pub use excerpt::{Excerpt, Location, printable, quoted};
pub use fix::{Fix, Replaced};
pub(crate) use help::help;
pub use help::{Help, HelpPart, Setting, Spelling};
pub use kind::ErrorKind;
pub use problem::Diagnostic;
#[cfg(feature = "shex")]
pub use report::MOST_DIAGNOSTICS;
pub use report::Report;
pub use words::{closest, count};
