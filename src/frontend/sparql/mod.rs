//! Rules, questions and updates that are written in SPARQL.

mod change;
mod exported;
mod files;
mod losses;
mod operation;
mod places;
mod size;
mod text;
mod tokens;
mod unbound;

pub use change::{Change, Modify, Scope};
pub use exported::{Place, in_running_order, read_plan};
pub use files::read_file;
pub use losses::SparqlLosses;
pub use operation::{Form, Operation, QueryBody, Reach, pattern_of};
pub use places::Places;
pub use size::{check_pattern, too_large};
pub use text::{Surroundings, parse, parse_one};
pub use tokens::{Kind, Token, tokens};
pub use unbound::never_bound;
