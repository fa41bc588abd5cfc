//! Rewrites for a store whose property paths cannot be trusted.

use super::shared::{inside_out, limited};
use crate::algebra::{
    Expression, ExpressionExt, FreshVariables, GraphPattern, GraphPatternExt,
    PropertyPathExpression as Path, TermPattern, TriplePattern, Variables, triple,
};
use crate::dialect::layout::CLOSURE;
use oxigraph::model::{NamedNode, Term, Variable};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::{Digest, Sha256};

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
///
/// Inside an `EXISTS`, Virtuoso would take that branch to match any class, but for the limit.
pub fn separate(pattern: &mut GraphPattern) {
    inside_out(pattern, &mut |part| {
        let Some((below, link, top)) = hierarchy(&part) else {
            return part;
        };
        let subject = below.clone().into();
        let path = Path::OneOrMore(Box::new(link.clone()));
        let itself = GraphPattern::default().extend(below.clone(), top.clone().into());
        let subclasses = GraphPattern::Path {
            subject,
            path,
            object: top.clone().into(),
        };
        let classes = subclasses.union(itself);
        limited(classes.select_distinct(vec![below.clone()]))
    });
}

/// What must be among the closures before a query with [expanded](expand) paths runs.
#[derive(Default)]
pub struct Needs {
    /// The paths whose [`closure`] the query reads.
    pub links: Vec<Path>,
    /// Triples that hold the tops of hierarchies, assigned IRIs, and the rows of `VALUES`. Virtuoso mishandles those as constants.
    pub constants: Vec<TriplePattern>,
}

impl Needs {
    /// A pattern whose one solution gives a variable this value.
    fn only(&mut self, variable: &Variable, value: &NamedNode) -> GraphPattern {
        let subject = named_after(value);
        let predicate = named_after(&"is");
        self.constants.push(TriplePattern {
            subject: subject.clone().into(),
            predicate: predicate.clone().into(),
            object: value.clone().into(),
        });
        triple(subject, predicate, variable.clone())
    }
}

/// Puts the predicate of its closure in the place of each `+` and each [`hierarchy`], which are all the paths of a flat pattern.
/// The rows of `VALUES`, and the IRIs that a query with a union or an `EXISTS` assigns, are read from triples too.
pub fn expand(pattern: &mut GraphPattern, fresh: &mut FreshVariables) -> Needs {
    let mut needs = Needs::default();
    let has_union = pattern
        .parts()
        .any(|part| matches!(part, GraphPattern::Union { .. }));
    let has_exists = pattern.expressions().any(ExpressionExt::has_exists);
    inside_out(pattern, &mut |part| match &part {
        _ if let Some((below, link, top)) = hierarchy(&part) => {
            let is_top = needs.only(below, top);
            needs.links.push(link.clone());
            triple(below.clone(), closure(link), top.clone())
                .union(is_top)
                .select_distinct(vec![below.clone()])
        }
        GraphPattern::Path {
            subject,
            path: Path::OneOrMore(link),
            object,
        } => {
            // A closure is kept as triples, which cannot start at a literal. A path that may do so from either end is left.
            let (from, link, to) = if starts_at_subject(link, true) {
                (subject, (**link).clone(), object)
            } else if starts_at_subject(link, false) {
                (object, Path::Reverse(link.clone()), subject)
            } else {
                return part;
            };
            let pairs = triple(from.clone(), closure(&link), to.clone());
            needs.links.push(link);
            pairs
        }
        GraphPattern::Extend {
            inner,
            variable,
            expression: Expression::NamedNode(iri),
        } if has_union || has_exists => inner.clone().join(needs.only(variable, iri)),
        GraphPattern::Values {
            variables,
            bindings,
        } if !variables.is_empty() => {
            let table = hex::encode(Sha256::digest(part.to_string()));
            let row = fresh.make("row");
            let mut cells = GraphPattern::default();
            for (column, variable) in variables.iter().enumerate() {
                let predicate = named_after(&format!("{table}c{column}"));
                cells = cells.join(triple(row.clone(), predicate.clone(), variable.clone()));
                for (number, terms) in bindings.iter().enumerate() {
                    needs
                        .constants
                        .extend(terms[column].clone().map(|term| TriplePattern {
                            subject: named_after(&format!("row{number}")).into(),
                            predicate: predicate.clone().into(),
                            object: Term::from(term).into(),
                        }));
                }
            }
            cells
        }
        _ => part,
    });
    needs
}

/// Whether an `EXISTS` may be put to constants that [`expand`] would read from triples. Virtuoso may skip that test.
///
/// Any `EXISTS` counts, whatever variables it names, since it may depend on a constant through an assignment.
pub fn tests_bare_constants(pattern: &GraphPattern) -> bool {
    pattern.expressions().any(ExpressionExt::has_exists) && !bare_constants(pattern).is_empty()
}

/// The variables that, in some solutions, have their value from the query's text and from no triple.
fn bare_constants(pattern: &GraphPattern) -> Variables {
    match pattern {
        GraphPattern::Values { variables, .. } => variables.iter().cloned().collect(),
        GraphPattern::Extend {
            inner,
            variable,
            expression: Expression::NamedNode(_),
        } if inner.is_unit() => Variables::from([variable.clone()]),
        // A constant of one side is no longer bare if the other side matches it against a triple.
        GraphPattern::Join { left, right } => {
            let left_constants = bare_constants(left);
            let right_constants = bare_constants(right);
            let mut matched = left.certain_variables();
            matched.retain(|variable| !left_constants.contains(variable));
            let right_bound = right.certain_variables().into_iter();
            matched.extend(right_bound.filter(|variable| !right_constants.contains(variable)));
            let mut constants = &left_constants | &right_constants;
            constants.retain(|variable| !matched.contains(variable));
            constants
        }
        _ => {
            let children = pattern.children().patterns;
            children.into_iter().flat_map(bare_constants).collect()
        }
    }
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

/// Whether the first step of a path, read forwards or backwards, is from a subject to its object.
fn starts_at_subject(path: &Path, is_forward: bool) -> bool {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => is_forward,
        Path::Reverse(inner) => starts_at_subject(inner, !is_forward),
        Path::Sequence(left, right) => {
            starts_at_subject(if is_forward { left } else { right }, is_forward)
        }
        Path::Alternative(left, right) => {
            starts_at_subject(left, is_forward) && starts_at_subject(right, is_forward)
        }
        Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
            starts_at_subject(inner, is_forward)
        }
    }
}
