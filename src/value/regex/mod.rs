//! The regular expressions of XPath, for `REGEX`, `REPLACE` and ShEx.
//!
//! A pattern is translated for fancy-regex, which runs it in linear time unless it has a back-reference
//! or a look-around.

mod class;
mod pattern;
mod replacement;
mod search;
mod translate;

pub use pattern::Pattern;
pub use search::Search;
