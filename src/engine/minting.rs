//! The default limit for rules that make new terms round after round.
//!
//! Such a rule runs in full in each round, on ever more triples, so the usual limit on rounds would take
//! hours to reach. One that does end mostly walks along the data, as down a list. It then takes fewer rounds
//! than there are triples, and adds a few triples for each of those.

use super::backend::Backend;
use crate::algebra::{View, any_triple, count_by};
use crate::diagnostic::Result;
use oxigraph::model::{Term, Variable};

/// The rounds that any data allows.
const FREE_ROUNDS: u64 = 100;

/// What the later rounds may add, for each triple that there was when the step started.
const GROWTH: u64 = 10;

/// Watches the rounds of one step in which a rule has made new terms.
#[derive(Default)]
pub struct Minting {
    rounds: u64,
    /// The triples that earlier steps have inferred.
    inferred_before: u64,
    /// It is worked out when the free rounds are over.
    allowance: Option<Allowance>,
}

struct Allowance {
    rounds: u64,
    /// It counts the triples of the whole run.
    inferred: u64,
}

impl Minting {
    pub fn new(inferred_before: u64) -> Self {
        Self {
            inferred_before,
            ..Self::default()
        }
    }

    /// Counts a round, after which the run has `inferred` triples. If that is one too many, returns those before it.
    pub fn end_round(&mut self, inferred: u64, backend: &mut dyn Backend) -> Result<Option<u64>> {
        self.rounds += 1;
        if self.rounds == FREE_ROUNDS {
            let triples = input_size(backend)?.saturating_add(self.inferred_before);
            self.allowance = Some(Allowance {
                rounds: FREE_ROUNDS.saturating_add(triples),
                inferred: inferred.saturating_add(GROWTH.saturating_mul(triples)),
            });
        }
        let is_spent = self.allowance.as_ref().is_some_and(|allowance| {
            self.rounds > allowance.rounds || inferred > allowance.inferred
        });
        Ok(is_spent.then_some(self.rounds - 1))
    }
}

fn input_size(backend: &mut dyn Backend) -> Result<u64> {
    let total = Variable::new_unchecked("total");
    let counting = count_by(View::Input.read(vec![any_triple("")]), Vec::new(), &total);
    let rows = backend.select(counting, &[total], 1)?;
    Ok(match rows.first().and_then(|row| row[0].as_ref()) {
        Some(Term::Literal(total)) => total.value().parse().unwrap_or(u64::MAX),
        _ => 0,
    })
}
