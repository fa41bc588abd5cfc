//! Rules and questions that are written in SPARQL.

mod exported;
mod files;
mod mend;
mod parse;
mod size;
mod tidy;
mod tokens;

use crate::algebra::{GraphPattern, Query, TriplePattern};
use crate::diagnostic::{Code, Diagnostic, Setting, help};
pub use exported::in_running_order;
pub use files::{is_sparql, list, read};
pub use parse::{Operation, pattern_of, prologue};
pub use size::{check_pattern, too_large};
pub use tidy::{bare, name_variables};
pub use tokens::{Kind, Token, tokens};

/// The updates that do more than add triples.
const REMOVALS: [&str; 8] = [
    "DELETE", "CLEAR", "DROP", "LOAD", "CREATE", "ADD", "MOVE", "COPY",
];

impl Operation<'_> {
    /// The template and the pattern of a `CONSTRUCT` or an `INSERT`.
    pub fn rule(&self) -> Result<(Vec<TriplePattern>, GraphPattern), Diagnostic> {
        let first = self
            .tokens
            .first()
            .map(|token| token.text.to_uppercase())
            .unwrap_or_default();
        if let Some(token) = self.keyword(&REMOVALS) {
            let error = Diagnostic::new(
                Code::NotInLanguage,
                format!("a rule cannot have `{}`", token.text.to_uppercase()),
            );
            return Err(error
                .at(self.source.excerpt(token.span()))
                .note("rules only add triples, with `CONSTRUCT` or `INSERT`"));
        }
        self.in_default_graph()?;
        let (mut template, mut pattern) = match first.as_str() {
            "INSERT" => self.insert()?,
            _ => match self.query()? {
                Query::Construct {
                    template, pattern, ..
                } => (template, bare(pattern)),
                _ => {
                    let error = self.error(
                        Code::NotInLanguage,
                        &format!("a `{first}` query is no rule, since it gives no new triples"),
                    );
                    return Err(error.advise("write it as `CONSTRUCT { ... } WHERE { ... }`"));
                }
            },
        };
        tidy::name_blank_nodes(&mut template);
        name_variables(&mut pattern, self.tokens);
        let pattern = tidy::without_guard(&template, pattern);
        Ok((template, pattern))
    }

    pub fn in_default_graph(&self) -> Result<(), Diagnostic> {
        self.require_default_graph(|keyword| {
            Diagnostic::new(
                Code::NotInLanguage,
                format!("a rule cannot have `{keyword}`"),
            )
            .note("rules read one graph, and add to it")
            .advise(help![
                "leave it out, and choose the graphs of the data with ",
                Setting::DataGraph
            ])
        })
    }
}
