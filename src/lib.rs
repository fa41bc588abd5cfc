//! Runs the W3C's rule language for RDF, SRL, by translating each rule to a SPARQL `CONSTRUCT`.
//!
//! Each stage can be called alone:
//!
//! ```text
//! text ──RuleParser──▶ RuleSet ──Checker──▶ Program ──Translator──▶ Plan, as SPARQL text
//!                                                   └─Reasoner────▶ triples, in a Graph or a store
//! ```
//!
//! ```
//! use sparule::{DataParser, Graph, Reasoner, RuleParser};
//!
//! let program = RuleParser::new()
//!     .parse_str(
//!         "PREFIX : <http://example.org/>
//!          RULE { ?x :ancestor ?y } WHERE { ?x :parent ?y }
//!          RULE { ?x :ancestor ?z } WHERE { ?x :parent ?y . ?y :ancestor ?z }",
//!     )?
//!     .check()?;
//!
//! let mut graph = Graph::new();
//! let data = "PREFIX : <http://example.org/> :cy :parent :bea . :bea :parent :ada .";
//! DataParser::new().load_reader(&mut graph, "family", data.as_bytes())?;
//!
//! let inference = Reasoner::new(&program).infer(graph)?;
//! assert_eq!(inference.inferred().count(), 3);
//! # Ok::<_, sparule::Error>(())
//! ```
//!
//! Nothing here prints, and nothing reads a file or the network unless it is told to.

mod algebra;
mod analysis;
mod api;
mod backend;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod convert;
mod diagnostic;
mod dialect;
mod engine;
mod eval;
mod export;
mod frontend;
mod graph;
mod inspect;
mod limits;
mod maintain;
mod optimize;
pub mod outline;
mod rdf;
mod rule;
mod schedule;
#[cfg(feature = "shex")]
pub mod shex;
mod switches;
mod text;
mod update;
mod validate;
mod value;

pub use api::{Checker, Engine, Inference, Maintainer, Program, Reasoner, Translator, Updater};
#[cfg(feature = "endpoint")]
pub use backend::Endpoint;
pub use diagnostic::{DeniedWarnings, Diagnostic, Error, ErrorKind, Fix, Location};
#[doc(hidden)]
pub use diagnostic::{Setting, Spelling};
pub use dialect::{Graphs, Target};
pub use engine::{Progress, RuleStatistics, Statistics};
pub use export::{Plan, PlanQuery, PlanStep};
pub use frontend::{Language, RuleParser, RuleSet, RuleSource, Update, UpdateParser};
pub use graph::{Dataset, Graph, Transaction};
pub use inspect::{ExplanationFormat, Proof, Question, Vocabulary};
pub use maintain::{Consequences, Rerun};
/// The version of Oxigraph whose types appear in this API.
pub use oxigraph;
pub use rdf::{DataParser, PatchReader, write_results};
#[doc(hidden)]
pub use switches::Optimization;
pub use update::{Changes, OperationStatistics};

/// An [explanation](Program::explanation) as data.
pub mod explanation {
    pub use crate::inspect::Edge;
    pub use crate::inspect::EdgeKind;
    pub use crate::inspect::ExplainedRow;
    pub use crate::inspect::ExplainedRule;
    pub use crate::inspect::ExplainedStep;
    pub use crate::inspect::Explanation;
    pub use crate::inspect::Join;
    pub use crate::inspect::Run;
}

/// The parts of a [`Proof`].
pub mod proof {
    pub use crate::inspect::Application;
    pub use crate::inspect::Failure;
    pub use crate::inspect::Source;
    pub use crate::inspect::Step;
}

/// What [`Reasoner::infer_on_sql`] needs of its caller.
pub mod sql {
    pub use crate::backend::sql::{SqlDialect, SqlEngine, SqlError, SqlFunction, SqlTables};
    #[doc(hidden)]
    pub use crate::backend::sql::{copy_triples, split_ntriples};
}

/// Validation against SHACL shapes.
pub mod shacl {
    pub use crate::api::{Shapes, ShapesParser, Validator};
    pub use crate::validate::{Report, Severity, TextOptions, ValidationResult};
}

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

// The command names the library as any other program would, which shows that it needs only the public API.
#[cfg(feature = "cli")]
extern crate self as sparule;
