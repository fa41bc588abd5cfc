//! All tests, as one binary. A new folder in `fixtures/` is a new case.

mod cli;
mod fixtures;
mod library;
mod random;
mod support;
