//! The namespaces of rules in RDF, and the version of our own terms.

pub const VERSION: &str = "1";
