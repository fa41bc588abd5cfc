//! Rules and questions that are written in SPARQL.

mod exported;
mod files;
mod losses;
mod operation;
mod places;
mod size;
mod text;
mod tokens;
mod unbound;

pub use exported::{Place, in_running_order, read_plan};
pub use files::read_file;
pub use losses::SparqlLosses;
pub use operation::{Form, Operation, QueryBody, pattern_of};
pub use places::Places;
pub use size::{check_pattern, too_large};
pub use text::{Surroundings, parse_one};
pub use tokens::{Kind, Token, tokens};
pub use unbound::never_bound;
