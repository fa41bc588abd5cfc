//! Rewrites for a store whose property paths cannot be trusted.

use super::shared::inside_out;
use crate::algebra::{
    Expression, FreshVariables, GraphPattern, GraphPatternExt, PatternExt,
    PropertyPathExpression as Path, TermExt, TermPattern, TriplePattern, View, may_be_empty, not,
    operands, triple, truth,
};
use crate::dialect::layout::{CLOSURE, once_for};
use oxigraph::model::{NamedNode, Variable};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

/// The parts of `?below link* top`, which is how SHACL finds the subclasses of a class.
pub fn hierarchy(pattern: &GraphPattern) -> Option<(&Variable, &Path, &NamedNode)> {
    match pattern {
        GraphPattern::Path {
            subject: TermPattern::Variable(below),
            path: Path::ZeroOrMore(link),
            object: TermPattern::NamedNode(top),
        } if matches!(**link, Path::NamedNode(_)) => Some((below, link, top)),
        _ => None,
    }
}

/// Makes each [`hierarchy`] a subquery, with the path of no steps as a branch of its own.
pub fn separate(pattern: &mut GraphPattern) {
    inside_out(pattern, &mut |part| {
        let Some((below, link, top)) = hierarchy(&part) else {
            return part;
        };
        let subject = below.clone().into();
        let path = Path::OneOrMore(Box::new(link.clone()));
        let itself = GraphPattern::default().extend(below.clone(), top.clone().into());
        GraphPattern::Path {
            subject,
            path,
            object: top.clone().into(),
        }
        .union(itself)
        .select_distinct(vec![below.clone()])
    });
}

/// What must be among the closures before a query with [expanded](expand) paths runs.
#[derive(Default)]
pub struct Needs {
    /// The paths whose [`closure`] the query reads.
    pub links: Vec<Path>,
    /// Triples that hold the constants at which a path of no steps starts. Virtuoso mishandles a constant in a union.
    pub constants: Vec<TriplePattern>,
    /// How often it lists all nodes, for a path of no steps.
    pub listings: usize,
}

/// Spells out each path as triple patterns.
pub fn expand(pattern: &mut GraphPattern, fresh: &mut FreshVariables) -> Needs {
    let mut expansion = Expansion {
        fresh,
        needs: Some(Needs::default()),
    };
    inside_out(pattern, &mut |part| match &part {
        GraphPattern::Path {
            subject,
            path,
            object,
        } => expansion.path([subject, object], path),
        _ => part,
    });
    expansion.needs.unwrap_or_default()
}

/// Spells out each path of no steps, but for that of a `*` with an end that is given, or bound by a triple pattern beside it.
pub fn expand_empty(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    pattern.rewrite(&mut |part| {
        if !matches!(part, GraphPattern::Join { .. } | GraphPattern::Path { .. }) {
            return true;
        }
        let mut parts = operands(std::mem::take(part));
        let triples = parts
            .iter()
            .filter_map(View::reading)
            .flat_map(|(_, triples)| triples);
        let bound = Vec::from_iter(triples.flat_map(PatternExt::variables).cloned());
        let is_free =
            |end: &TermPattern| matches!(end, TermPattern::Variable(variable) if !bound.contains(variable));
        for operand in &mut parts {
            let GraphPattern::Path {
                subject,
                path,
                object,
            } = operand
            else {
                expand_empty(operand, fresh);
                continue;
            };
            let has_start =
                matches!(path, Path::ZeroOrMore(_)) && !(is_free(subject) && is_free(object));
            if may_be_empty(path) && !has_start {
                *operand = Expansion { fresh, needs: None }.path([subject, object], path);
            }
        }
        *part = parts
            .into_iter()
            .fold(GraphPattern::default(), GraphPatternExt::join);
        false
    });
}

/// The predicate that stands for one or more steps of a link.
pub fn closure(link: &Path) -> NamedNode {
    named_after(link)
}

fn named_after(what: &impl ToString) -> NamedNode {
    NamedNode::new_unchecked(format!(
        "{CLOSURE}{}",
        utf8_percent_encode(&what.to_string(), NON_ALPHANUMERIC)
    ))
}

struct Expansion<'a> {
    fresh: &'a mut FreshVariables,
    /// `None` if the store follows `+` itself.
    needs: Option<Needs>,
}

impl Expansion<'_> {
    fn path(&mut self, ends @ [from, to]: [&TermPattern; 2], path: &Path) -> GraphPattern {
        match path {
            Path::NamedNode(iri) => triple(from.clone(), iri.clone(), to.clone()),
            Path::Reverse(inner) => self.path([to, from], inner),
            Path::Sequence(first, second) => {
                let middle = self.fresh.make("node").into();
                self.path([from, &middle], first)
                    .join(self.path([&middle, to], second))
            }
            Path::Alternative(left, right) => self.path(ends, left).union(self.path(ends, right)),
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.fresh.make("predicate");
                let excluded = excluded.iter().cloned().map(Into::into).collect();
                triple(from.clone(), predicate.clone(), to.clone())
                    .filter(not(Expression::In(Box::new(predicate.into()), excluded)))
            }
            Path::ZeroOrOne(inner) => {
                once_each(ends, self.path(ends, inner).union(self.no_steps(ends)))
            }
            Path::ZeroOrMore(link) | Path::OneOrMore(link) if may_be_empty(path) => {
                once_each(ends, self.repeated(ends, link).union(self.no_steps(ends)))
            }
            Path::ZeroOrMore(link) | Path::OneOrMore(link) => self.repeated(ends, link),
        }
    }

    /// A closure is kept as triples, which cannot start at a literal. A path that may do so from either end is left.
    fn repeated(&mut self, [from, to]: [&TermPattern; 2], link: &Path) -> GraphPattern {
        let (needs, from, link, to) = match &mut self.needs {
            Some(needs) if starts_at_subject(link, true) => (needs, from, link.clone(), to),
            Some(needs) if starts_at_subject(link, false) => {
                (needs, to, Path::Reverse(Box::new(link.clone())), from)
            }
            _ => {
                let path = Path::OneOrMore(Box::new(link.clone()));
                return GraphPattern::Path {
                    subject: from.clone(),
                    path,
                    object: to.clone(),
                };
            }
        };
        let pairs = triple(from.clone(), closure(&link), to.clone());
        needs.links.push(link);
        pairs
    }

    fn no_steps(&mut self, ends: [&TermPattern; 2]) -> GraphPattern {
        match ends {
            [TermPattern::Variable(from), TermPattern::Variable(to)] => {
                let [predicate, other] = ["predicate", "node"].map(|hint| self.fresh.make(hint));
                let as_subject = triple(from.clone(), predicate.clone(), other.clone());
                let nodes = as_subject.union(triple(other, predicate, from.clone()));
                if let Some(needs) = &mut self.needs {
                    needs.listings += 1;
                }
                if from == to {
                    nodes
                } else {
                    nodes.extend(to.clone(), from.clone().into())
                }
            }
            [TermPattern::Variable(free), TermPattern::NamedNode(iri)]
            | [TermPattern::NamedNode(iri), TermPattern::Variable(free)] => {
                self.only(free, iri.clone())
            }
            [TermPattern::Variable(free), TermPattern::Literal(literal)]
            | [TermPattern::Literal(literal), TermPattern::Variable(free)] => {
                self.only(free, literal.clone())
            }
            [from, to] => GraphPattern::default().filter(truth(from == to)),
        }
    }

    fn only(
        &mut self,
        variable: &Variable,
        value: impl Into<Expression> + Into<TermPattern> + ToString,
    ) -> GraphPattern {
        let Some(needs) = &mut self.needs else {
            return GraphPattern::default().extend(variable.clone(), value.into());
        };
        let subject = named_after(&value);
        let predicate = named_after(&"is");
        needs.constants.push(TriplePattern {
            subject: subject.clone().into(),
            predicate: predicate.clone().into(),
            object: value.into(),
        });
        triple(subject, predicate, variable.clone())
    }
}

/// Whether the first step of a path, read forwards or backwards, is from a subject to its object.
fn starts_at_subject(path: &Path, is_forward: bool) -> bool {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => is_forward,
        Path::Reverse(inner) => starts_at_subject(inner, !is_forward),
        Path::Sequence(left, right) => {
            let (first, second) = if is_forward {
                (left, right)
            } else {
                (right, left)
            };
            starts_at_subject(first, is_forward)
                && (!may_be_empty(first) || starts_at_subject(second, is_forward))
        }
        Path::Alternative(left, right) => {
            starts_at_subject(left, is_forward) && starts_at_subject(right, is_forward)
        }
        Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
            starts_at_subject(inner, is_forward)
        }
    }
}

fn once_each(ends: [&TermPattern; 2], matches: GraphPattern) -> GraphPattern {
    once_for(
        ends.into_iter()
            .flat_map(TermExt::variables)
            .cloned()
            .collect(),
        matches,
    )
}
