//! How `explain` calls the methods of stages. `docs/speed.md` lists them.

use super::stage::{Operation, Seek, Source, Stage};

pub const CROSS_PRODUCT: &str = "cross product";

impl Stage<'_> {
    pub fn method(&self, is_first: bool) -> &'static str {
        let is_alone = self.multiplies() && self.operation.reads().is_empty();
        match &self.operation {
            Operation::Factored(_) => "sharing",
            _ if let Some(method) = self.notable_method() => method,
            _ if is_alone && !is_first => CROSS_PRODUCT,
            Operation::Match([None, _, None], _)
            | Operation::Quads([None, _, None, None])
            | Operation::GraphNames(None)
            | Operation::PathEnds(_) => "scan",
            Operation::Match(..) | Operation::Quads(_) => "index",
            Operation::Predicates(..) => "index on all predicates",
            Operation::Intersect(_) => "intersection",
            Operation::Hoist(_) => "testing, with parts computed once for each value",
            Operation::Test(test) if test.formula.tests_a_set() => "testing, by a set of constants",
            Operation::Test(test)
                if !test.is_deep && test.formula.is_test_on_integers(test.inputs.len()) =>
            {
                "testing, by columns for integers"
            }
            Operation::Path(_) | Operation::PathInGraph(_) => "path search",
            Operation::Join(_) => "hash join",
            Operation::SemiJoin(_) => "semi-join",
            Operation::Exists(..) | Operation::Optional(_) | Operation::Union(_) => {
                "nested lookups"
            }
            Operation::Bind { .. } | Operation::Unpack(_) | Operation::Pack(_) => "computing",
            _ => "testing",
        }
    }

    /// A method that avoids a quadratic join, in this stage or inside it.
    fn notable_method(&self) -> Option<&'static str> {
        match (&self.operation, self.sharing()) {
            (Operation::Seek(seek), _) => Some(seek.method()),
            (_, Some(_)) => Some("one path search for all starts"),
            (Operation::Path(walk), _) if walk.finds_cycles => {
                Some("strongly connected components")
            }
            _ => self.inner_stages().iter().find_map(Self::notable_method),
        }
    }
}

impl Seek<'_> {
    fn method(&self) -> &'static str {
        match (&self.source, &self.search) {
            (Source::Index(..), _) => "index on values",
            _ if self.gives_ranges => "aggregates over ranges of a table",
            _ if self.barrier.is_some() => "nearest sorted values",
            (_, None) => "a table of this part",
            _ if self.probes().any(|probe| probe.demand.gap().is_none()) => {
                "join on parts of texts"
            }
            _ if self.probes().any(|probe| probe.demand.is_equality()) => "join on equal values",
            _ => "join on sorted values",
        }
    }
}
