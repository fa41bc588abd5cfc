//! Checks a [`Graph`](crate::Graph) against shapes in ShEx 2.1.
//!
//! ```
//! use sparule::shex::{SchemaParser, ShapeMap, Validator};
//! use sparule::{DataParser, Graph};
//!
//! let schema = SchemaParser::new().parse_str("PREFIX : <http://example.org/> :Person { :name LITERAL ; :knows @:Person * }")?;
//! let mut graph = Graph::new();
//! let data = "PREFIX : <http://example.org/> :ann :name 'Ann' ; :knows :bo . :bo :knows :ann .";
//! DataParser::new().load_reader(&mut graph, "people", data.as_bytes())?;
//!
//! let question = ShapeMap::parse_str("{ FOCUS :knows _ } @:Person", &schema, &graph)?;
//! let result = Validator::new(&schema).validate(&graph, &question)?;
//! assert!(!result.is_conformant());
//! assert!(result.associations()[0].reason().unwrap().contains(":bo has 0 triples"));
//! # Ok::<_, sparule::Error>(())
//! ```

mod compact;
mod compile;
mod inheritance;
mod json;
mod map;
mod model;
mod node;
mod parser;
mod schema;
mod validate;

pub use map::{Association, ShapeMap};
pub use parser::{SchemaFormat, SchemaParser};
pub use schema::Schema;
pub use validate::{Action, Validator};
