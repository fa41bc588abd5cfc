//! Walks over property paths.

use super::PropertyPathExpression as Path;

/// A step is a predicate or a negated set.
pub trait PathExt {
    /// The steps, in written order.
    fn steps(&self) -> Vec<&Path>;

    /// The steps, each of which may be replaced by any path.
    fn steps_mut(&mut self) -> Vec<&mut Path>;
}

/// The same walk serves shared and mutable references.
macro_rules! steps {
    ($path:expr, $unbox:ident) => {{
        let mut pending = vec![$path];
        let mut steps = Vec::new();
        while let Some(next) = pending.pop() {
            match next {
                Path::NamedNode(_) | Path::NegatedPropertySet(_) => steps.push(next),
                Path::Reverse(inner)
                | Path::ZeroOrMore(inner)
                | Path::OneOrMore(inner)
                | Path::ZeroOrOne(inner) => {
                    pending.push(inner.$unbox());
                }
                Path::Sequence(left, right) | Path::Alternative(left, right) => {
                    pending.extend([right.$unbox(), left.$unbox()]);
                }
            }
        }
        steps
    }};
}

impl PathExt for Path {
    fn steps(&self) -> Vec<&Path> {
        steps!(self, as_ref)
    }

    fn steps_mut(&mut self) -> Vec<&mut Path> {
        steps!(self, as_mut)
    }
}
