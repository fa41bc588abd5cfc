//! Whether the numbers of triples that fit each constraint fit a triple expression.
//!
//! Given those numbers, the repetitions of an expression that could account for them form an
//! interval, which is found in one pass. Only where a triple fits several constraints is there a search.

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::shex::compile::Bag;
use crate::shex::model::TripleKind;

/// Visits of a triple constraint in the search for one node, besides a few for each triple.
const MAX_WORK: u64 = 20_000_000;
const MAX_DEPTH: usize = 10_000;

/// Triples that fit the same several constraints.
pub struct Class {
    pub constraints: Vec<usize>,
    pub triples: u64,
}

/// From `.0` to `.1`, both included; `None` if empty.
type Interval = Option<(u64, u64)>;

struct Search<'a, 's> {
    expression: &'a Bag<'s>,
    classes: &'a [Class],
    is_barred: &'a dyn Fn(&Bag<'s>) -> bool,
    /// For each constraint, the triples given to it, and those that it may still get.
    given: Vec<u64>,
    open: Vec<u64>,
    work: u64,
}

/// `None` if the triples can be shared out to fit. Otherwise the part that fails, and how many
/// triples fit each constraint. A group for which `is_barred` holds cannot be used.
pub fn mismatch<'b, 's>(
    expression: &'b Bag<'s>,
    counts: Vec<u64>,
    classes: &[Class],
    is_barred: &dyn Fn(&Bag<'s>) -> bool,
) -> Result<Option<(&'b Bag<'s>, Vec<u64>)>> {
    let triples: u64 = classes.iter().map(|class| class.triples).sum();
    let work = MAX_WORK + 8 * triples * counts.len() as u64;
    let mut search = Search {
        expression,
        classes,
        is_barred,
        open: vec![0; counts.len()],
        given: counts,
        work,
    };
    for class in classes {
        for &constraint in class.constraints.iter() {
            search.open[constraint] += class.triples;
        }
    }
    if search.could_fit(expression) && search.share_class(0, 0)? {
        return Ok(None);
    }
    let mut part = expression;
    while part.node.kind == TripleKind::EachOf
        && (part.min, part.max) == (1, 1)
        && let Some(member) = part.members.iter().find(|member| !search.could_fit(member))
    {
        part = member;
    }
    Ok(Some((
        part,
        search
            .given
            .iter()
            .zip(&search.open)
            .map(|(given, open)| given + open)
            .collect(),
    )))
}

impl<'s> Search<'_, 's> {
    /// Exact once no triple is open.
    fn could_fit(&self, bag: &Bag<'s>) -> bool {
        self.repetitions(bag)
            .is_some_and(|(least, most)| least <= 1 && 1 <= most)
    }

    fn repetitions(&self, bag: &Bag<'s>) -> Interval {
        let mut members = bag.members.iter().map(|member| self.repetitions(member));
        let (least, mut most) = match (bag.constraint, bag.node.kind) {
            (Some(constraint), _) => (
                self.given[constraint],
                self.given[constraint] + self.open[constraint],
            ),
            (None, TripleKind::OneOf) => members.try_fold((0_u64, 0_u64), |sum, next| {
                next.map(|next| (sum.0.saturating_add(next.0), sum.1.saturating_add(next.1)))
            })?,
            (None, _) => members.try_fold((0, u64::MAX), |both, next| {
                next.map(|next| (both.0.max(next.0), both.1.min(next.1)))
            })?,
        };
        if (self.is_barred)(bag) {
            most = 0;
        }
        if least > most || least > 0 && bag.max == 0 {
            return None;
        }
        // k repetitions can account for k·min to k·max of the inner ones.
        let interval = (
            least.div_ceil(bag.max.max(1)),
            if most == u64::MAX {
                most
            } else {
                most.checked_div(bag.min).unwrap_or(u64::MAX)
            },
        );
        (interval.0 <= interval.1).then_some(interval)
    }

    fn share_class(&mut self, class: usize, depth: usize) -> Result<bool> {
        match self.classes.get(class) {
            Some(next) => self.share(class, 0, next.triples, depth),
            None => Ok(true),
        }
    }

    /// Tries each number of the `left` triples of a class for the constraint at `position` in it.
    fn share(&mut self, class: usize, position: usize, left: u64, depth: usize) -> Result<bool> {
        let constraint = self.classes[class].constraints[position];
        let later = &self.classes[class].constraints[position + 1..];
        self.open[constraint] -= left;
        for taken in if later.is_empty() {
            left..=left
        } else {
            0..=left
        } {
            self.work = self
                .work
                .checked_sub(self.given.len() as u64)
                .filter(|_| depth < MAX_DEPTH)
                .ok_or_else(|| too_hard(MAX_WORK))?;
            self.given[constraint] += taken;
            for &other in later.iter() {
                self.open[other] -= taken;
            }
            let fits = self.could_fit(self.expression)
                && if later.is_empty() {
                    self.share_class(class + 1, depth + 1)?
                } else {
                    self.share(class, position + 1, left - taken, depth + 1)?
                };
            if fits {
                return Ok(true);
            }
            self.given[constraint] -= taken;
            for &other in later.iter() {
                self.open[other] += taken;
            }
        }
        self.open[constraint] += left;
        Ok(false)
    }
}

pub fn too_hard(steps: u64) -> Diagnostic {
    Diagnostic::new(
        Code::RunLimit,
        format!("matching the triples of one node went past the limit of {steps} steps"),
    )
    .advise("give the constraints that share a predicate values that exclude one another")
}
