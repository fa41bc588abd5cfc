//! The flag `--hide`.

use super::failure::Outcome;
use clap::Args;
use sparule::{Reasoner, Vocabulary};

#[derive(Args)]
pub struct Hidden {
    /// Leave out the inferred triples with this predicate; may be repeated
    #[arg(long, value_name = "IRI")]
    hide: Vec<String>,
}

impl Hidden {
    /// Resolves the names, and returns what makes a reasoner hide them.
    pub fn configure(
        &self,
        vocabulary: &Vocabulary,
    ) -> Outcome<impl FnOnce(Reasoner) -> Reasoner + use<>> {
        let predicates = self.hide.iter().map(|name| vocabulary.parse_iri(name));
        let predicates: Vec<_> = predicates.collect::<Result<_, _>>()?;
        Ok(|reasoner| {
            predicates
                .into_iter()
                .fold(reasoner, Reasoner::with_hidden_predicate)
        })
    }
}
