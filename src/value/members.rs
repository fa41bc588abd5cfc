//! The constants of a long `IN` list, as a set.

use super::position::{Position, Precision, hash};
use super::term::Value;
use hashbrown::HashMap;

pub struct Members {
    all: Vec<Value<'static>>,
    /// The positions of the members that have each [`key`], and of those that have none.
    by_key: HashMap<u64, Vec<usize>>,
    without_key: Vec<usize>,
}

impl Members {
    pub fn new(all: Vec<Value<'static>>) -> Self {
        let mut by_key = HashMap::<_, Vec<_>>::new();
        let mut without_key = Vec::new();
        for (position, member) in all.iter().enumerate() {
            match key(member) {
                Some(key) => by_key.entry(key).or_default().push(position),
                None => without_key.push(position),
            }
        }
        Self {
            all,
            by_key,
            without_key,
        }
    }

    /// Leaves out members for which `=` is surely false, and no error.
    pub fn candidates(&self, tested: &Value<'_>) -> impl Iterator<Item = &Value<'static>> {
        let (same_key, others, all) = match key(tested) {
            Some(key) => (self.by_key.get(&key), self.without_key.as_slice(), &[][..]),
            None => (None, &[][..], self.all.as_slice()),
        };
        let positions = same_key.into_iter().flatten().chain(others);
        positions.map(|&position| &self.all[position]).chain(all)
    }
}

/// Two values with different keys are unequal. A float has none, since it rounds what it is compared with,
/// and nor has a literal of unknown value, since comparing that is an error.
fn key(value: &Value<'_>) -> Option<u64> {
    match Position::from(value.borrowed()) {
        Position::On(_, at, Precision::Exact | Precision::Rounded) => Some(at.to_bits()),
        Position::Text(text) => Some(hash(&text)),
        Position::Name(name) if !value.is_literal() => Some(name),
        _ => None,
    }
}
