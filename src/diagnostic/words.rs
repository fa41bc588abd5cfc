//! Small helpers for the wording of messages.

use std::fmt;

/// A longer word is no typing error, and comparing it would be slow.
const LONGEST_WORD: usize = 64;

/// "1 rule", "2 rules".
pub fn count(number: impl fmt::Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > LONGEST_WORD {
        return None;
    }
    let word = word.to_lowercase();
    let best = candidates
        .into_iter()
        .min_by_key(|candidate| (distance(&word, candidate), *candidate))?;
    (distance(&word, best) <= word.len() / 3).then_some(best)
}

/// The edits between a word in lower case and a candidate. Any ending on a long candidate counts as one.
fn distance(word: &str, candidate: &str) -> usize {
    const LONG: usize = 5;
    let candidate = candidate.to_lowercase();
    let edits = strsim::osa_distance(word, &candidate);
    if candidate.len() >= LONG && word.starts_with(&candidate) {
        edits.min(1)
    } else {
        edits
    }
}
