//! Edits that carry out the help of a diagnostic.

use super::excerpt::Location;

/// An edit that mends a problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fix {
    /// What it does, for a menu.
    pub title: String,
    /// The text to replace, which may be empty.
    pub location: Location,
    /// What to put there.
    pub text: String,
}

/// What a fix replaces. A diagnostic often gets its place after its help.
#[derive(Clone, Debug)]
pub enum Replaced {
    /// So many characters at the start of the diagnostic's place, or all of it.
    Own(Option<usize>),
    /// Nothing: the text is a new first line.
    Top,
    Other(Location),
}
