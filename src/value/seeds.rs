//! The code of the [stable](Stable) functions.

use super::functions::{CustomFunction, Functions, fraction, uuid};
use super::number::Number;
use super::typed::Typed;
use crate::algebra::Stable;
use hashbrown::HashMap;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNode, Literal, NamedNode, Term};
use sha2::{Digest, Sha256};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Starts the label of each stable blank node.
const LABEL_START: &str = "new";

/// What the stable functions of one program share.
#[derive(Clone)]
pub struct Seeds {
    /// For the hash of each solution, how often it has come up.
    occurrences: Arc<Mutex<HashMap<u128, u64>>>,
    /// Makes random values differ from those of any other run. Blank nodes do without, so that their labels do not.
    salt: u128,
}

impl Seeds {
    pub fn new() -> Self {
        Self {
            occurrences: Arc::default(),
            salt: rand::random(),
        }
    }

    /// Starts an evaluation, in which each solution gets the terms that it had in the last.
    pub fn restart(&self) {
        *self.occurrences() = HashMap::new();
    }

    pub fn define_functions(&self, functions: &mut Functions) {
        for function in Stable::ALL {
            let seeds = self.clone();
            let code: CustomFunction =
                Arc::new(move |arguments| Some(seeds.value(function, arguments)));
            functions.insert(function.name(), Some(code));
        }
    }

    fn value(&self, function: Stable, arguments: &[Term]) -> Term {
        let random_bits = || hash(self.salt, arguments);
        match function {
            Stable::Seed => {
                let solution = hash(0, arguments);
                let mut occurrences = self.occurrences();
                let earlier = occurrences.entry(solution).or_default();
                let seed = solution.wrapping_add(u128::from(*earlier));
                *earlier += 1;
                blank_node(seed)
            }
            Stable::BlankNode => blank_node(hash(0, arguments)),
            Stable::Uuid => {
                NamedNode::new_unchecked(format!("urn:uuid:{}", uuid(random_bits()))).into()
            }
            Stable::StrUuid => Literal::from(uuid(random_bits())).into(),
            Stable::Rand => {
                let number = Typed::Number(Number::Double(fraction(random_bits())));
                Literal::new_typed_literal(number.to_string(), xsd::DOUBLE).into()
            }
        }
    }

    fn occurrences(&self) -> MutexGuard<'_, HashMap<u128, u64>> {
        self.occurrences
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// The hash is one that no data can be made to collide under, since two solutions would then share a node.
fn hash(salt: u128, terms: &[Term]) -> u128 {
    let mut hasher = Sha256::new_with_prefix(salt.to_le_bytes());
    for term in terms {
        // No term has a line break in its text.
        hasher.update(format!("{term}\n"));
    }
    let digest = hasher.finalize();
    u128::from_le_bytes(std::array::from_fn(|position| digest[position]))
}

fn blank_node(bits: u128) -> Term {
    BlankNode::new_unchecked(format!("{LABEL_START}{bits:032x}")).into()
}
