//! Property paths.

use super::grammar::{Pair, Production as P, parts};
use super::reader::{Place, Step, TextReader};
use crate::algebra::{NamedNodePattern, PropertyPathExpression as Path};
use crate::diagnostic::Code;
use crate::limits;
use oxigraph::model::NamedNode;
use oxigraph::model::vocab::rdf;

/// One step of a sequence.
pub struct Link {
    pub verb: Verb,
    /// Whether it is followed backwards.
    pub is_inverse: bool,
}

pub enum Verb {
    Predicate(NamedNodePattern),
    /// Neither a predicate, a sequence nor an inverse.
    Path(Path),
}

impl TextReader<'_> {
    /// `[89] VerbPath`, as the steps that follow one another.
    pub(super) fn verb_path(&mut self, pair: Pair<'_>, place: Place) -> Step<Vec<Link>> {
        if pair.as_rule() != P::Path {
            return Ok(vec![Link {
                verb: Verb::Predicate(self.verb(&pair, place)),
                is_inverse: false,
            }]);
        }
        let span = self.span(&pair);
        let has_marks = pair.clone().into_inner().len() > 1;
        let path = self.path(pair)?;
        if place != Place::Body && (has_marks || !matches!(path, Path::NamedNode(_))) {
            let error = self.error(Code::Misplaced, "a path may stand in a body only", span);
            return Err(error.advise("write each step as a triple"));
        }
        let mut links = Vec::with_capacity(1);
        add_links(path, false, &mut links);
        Ok(links)
    }

    /// The grammar has the steps and marks as one list, in which `/` binds more tightly than `|`.
    fn path(&mut self, pair: Pair<'_>) -> Step<Path> {
        let span = self.span(&pair);
        let mut parts = parts(pair).peekable();
        let mut alternatives = None;
        let mut sequence = None;
        for _ in 0..limits::QUERY_PARTS {
            let is_inverse = parts.next_if(|part| part.as_rule() == P::Caret).is_some();
            let primary = self.next(&mut parts)?;
            let mut step = match primary.as_rule() {
                P::Path => self.nested(span, |reader| reader.path(primary))?,
                P::NegatedSet => self.negated_set(primary),
                _ => self.predicate(&primary).into(),
            };
            if let Some(modifier) = parts.next_if(|part| part.as_rule() == P::PathMod) {
                step = match modifier.as_str() {
                    "*" => Path::ZeroOrMore(step.into()),
                    "+" => Path::OneOrMore(step.into()),
                    _ => Path::ZeroOrOne(step.into()),
                };
            }
            if is_inverse {
                step = Path::Reverse(step.into());
            }

            let so_far = append(sequence.take(), Path::Sequence, step);
            if parts.next_if(|part| part.as_rule() == P::Bar).is_some() {
                alternatives = Some(append(alternatives, Path::Alternative, so_far));
            } else if parts.peek().is_some() {
                sequence = Some(so_far);
            } else {
                return Ok(append(alternatives, Path::Alternative, so_far));
            }
        }
        let message = format!(
            "this path has more than the limit of {} steps",
            limits::QUERY_PARTS
        );
        Err(self.error(Code::TooLarge, message, span))
    }

    /// The algebra has sets of forward predicates only, so the inverse ones make a set of their own.
    fn negated_set(&mut self, pair: Pair<'_>) -> Path {
        let mut forward = Vec::new();
        let mut backward = Vec::new();
        let mut is_inverse = false;
        for part in parts(pair) {
            match part.as_rule() {
                P::Bang | P::Bar => is_inverse = false,
                P::Caret => is_inverse = true,
                _ if is_inverse => backward.push(self.predicate(&part)),
                _ => forward.push(self.predicate(&part)),
            }
        }
        if backward.is_empty() {
            return Path::NegatedPropertySet(forward);
        }
        let forward = (!forward.is_empty()).then_some(Path::NegatedPropertySet(forward));
        let backward = Path::Reverse(Path::NegatedPropertySet(backward).into());
        append(forward, Path::Alternative, backward)
    }

    fn predicate(&mut self, pair: &Pair<'_>) -> NamedNode {
        match pair.as_rule() {
            P::A => rdf::TYPE.into_owned(),
            _ => self.iri(pair),
        }
    }
}

fn append(earlier: Option<Path>, join: fn(Box<Path>, Box<Path>) -> Path, next: Path) -> Path {
    match earlier {
        Some(earlier) => join(earlier.into(), next.into()),
        None => next,
    }
}

fn add_links(path: Path, is_inverse: bool, links: &mut Vec<Link>) {
    match path {
        Path::Reverse(inner) => add_links(*inner, !is_inverse, links),
        Path::Sequence(first, second) => {
            let steps = if is_inverse {
                [second, first]
            } else {
                [first, second]
            };
            for step in steps {
                add_links(*step, is_inverse, links);
            }
        }
        Path::NamedNode(iri) => links.push(Link {
            verb: Verb::Predicate(iri.into()),
            is_inverse,
        }),
        path => links.push(Link {
            verb: Verb::Path(path),
            is_inverse,
        }),
    }
}
