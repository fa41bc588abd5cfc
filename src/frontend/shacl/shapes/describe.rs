//! What a constraint asks for, in words.

use crate::algebra::{Function, PropertyPathExpression as Path, print};
use crate::diagnostic::count;
use crate::frontend::shacl::model::{Bound, Comparison, Test, ValueTest};
use crate::frontend::shacl::reader::ShapesGraph;
use crate::graph::Id;
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::NamedNode;

/// Of a longer list, a description shows only so many members.
const SHOWN_MEMBERS: usize = 8;

pub struct Describer<'a> {
    pub graph: &'a ShapesGraph<'a>,
    pub prefixes: &'a Prefixes,
}

impl Describer<'_> {
    /// It starts with "must", and speaks of the value or, where a result has none, of the focus node.
    pub fn test(&self, test: &Test) -> String {
        match test {
            Test::Each(test) => self.value_test(test),
            Test::Count(bound) => format!("must have {}", amount(*bound, "value")),
            Test::Qualified {
                shape,
                siblings,
                bound,
            } => {
                let apart = if siblings.is_empty() {
                    ""
                } else {
                    ", and to none of its siblings"
                };
                format!(
                    "must have {} conforming to {}{apart}",
                    amount(*bound, "value"),
                    self.graph.name(*shape)
                )
            }
            Test::HasValue(value) => format!("must have the value {}", self.term(*value)),
            Test::UniqueLang => "must have at most one value in each language".into(),
            Test::Equals(other) => {
                format!("must be a value of both this path and {}", self.path(other))
            }
            Test::SubsetOf(other) => format!("must be a value of {} too", self.path(other)),
            Test::Disjoint(other) => format!("must not be a value of {} too", self.path(other)),
            Test::LessThan {
                other,
                is_inclusive,
            } => {
                let relation = if *is_inclusive {
                    "at most"
                } else {
                    "less than"
                };
                format!("must be {relation} each value of {}", self.path(other))
            }
            Test::Closed { .. } => "must not be there, since the shape is closed".into(),
            Test::UniqueValuesFor(properties) => format!(
                "must differ from each other target in {}",
                self.iris(properties)
            ),
            Test::Reifiers { shape: None, .. } => "must have a reifier".into(),
            Test::Reifiers {
                shape: Some(shape),
                is_required,
            } => {
                let some = if *is_required { "a reifier, and " } else { "" };
                format!(
                    "must have {some}only reifiers that conform to {}",
                    self.graph.name(*shape)
                )
            }
            Test::Select(query) | Test::Ask(query) => match query.component {
                Some(component) => format!("must pass {}", self.term(component)),
                None => "must pass the shape's SPARQL constraint".into(),
            },
        }
    }

    fn value_test(&self, test: &ValueTest) -> String {
        match test {
            ValueTest::Class(classes) => format!("must be an instance of {}", self.iris(classes)),
            ValueTest::RootClass(classes) => {
                format!("must be {}, or a subclass", self.iris(classes))
            }
            ValueTest::Datatype(datatypes) => format!("must be a valid {}", self.iris(datatypes)),
            ValueTest::NodeKind(tests) => {
                format!("must be {}", listed(tests.iter().map(kind_name), " or "))
            }
            ValueTest::In(members) => format!(
                "must be one of ({})",
                listed(members.iter().map(|&member| self.term(member)), " ")
            ),
            ValueTest::LanguageIn(ranges) => {
                format!(
                    "must have the language {}",
                    listed(ranges.iter().map(|range| self.terms().term(range)), " or ")
                )
            }
            ValueTest::Range(comparison, limit) => {
                let relation = match comparison {
                    Comparison::Above => "greater than",
                    Comparison::AtLeast => "at least",
                    Comparison::Below => "less than",
                    Comparison::AtMost => "at most",
                };
                format!("must be {relation} {}", self.terms().term(limit))
            }
            ValueTest::Length(bound) => format!("must have {}", amount(*bound, "character")),
            ValueTest::Pattern { pattern, flags } => format!(
                "must match /{pattern}/{}",
                flags.as_deref().unwrap_or_default()
            ),
            ValueTest::SingleLine => "must have no line break".into(),

            ValueTest::Node(shape) | ValueTest::Property(shape) => {
                format!("must conform to {}", self.graph.name(*shape))
            }
            ValueTest::Not(shape) => format!("must not conform to {}", self.graph.name(*shape)),
            ValueTest::And(shapes) => format!("must conform to all of {}", self.shapes(shapes)),
            ValueTest::Or(shapes) => format!("must conform to one of {}", self.shapes(shapes)),
            ValueTest::Xone(shapes) => {
                format!("must conform to exactly one of {}", self.shapes(shapes))
            }

            ValueTest::MemberShape(shape) => format!(
                "must be a list whose members conform to {}",
                self.graph.name(*shape)
            ),
            ValueTest::ListLength(bound) => {
                format!("must be a list of {}", amount(*bound, "member"))
            }
            ValueTest::UniqueMembers => "must be a list without repeats".into(),
            ValueTest::Expression(_) => "must make the shape's expression true".into(),
        }
    }

    pub fn path(&self, path: &Path) -> String {
        print::path(path, self.prefixes)
    }

    fn terms(&self) -> TermWriter<'_> {
        TermWriter::new(self.prefixes)
    }

    fn term(&self, node: Id) -> String {
        self.terms().term(&self.graph.nodes.term(node))
    }

    fn iris(&self, iris: &[NamedNode]) -> String {
        listed(iris.iter().map(|iri| self.terms().iri(iri)), " or ")
    }

    fn shapes(&self, shapes: &[Id]) -> String {
        listed(shapes.iter().map(|&shape| self.graph.name(shape)), ", ")
    }
}

fn amount(bound: Bound, noun: &str) -> String {
    match bound {
        Bound::AtMost(0) => format!("no {noun}"),
        Bound::AtMost(most) => format!("at most {}", count(most, noun)),
        Bound::AtLeast(least) => format!("at least {}", count(least, noun)),
    }
}

fn kind_name(test: &Function) -> String {
    match test {
        Function::IsIri => "an IRI",
        Function::IsBlank => "a blank node",
        Function::IsLiteral => "a literal",
        _ => "a triple term",
    }
    .into()
}

fn listed(members: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let hidden = members.len().saturating_sub(SHOWN_MEMBERS);
    let mut shown = Vec::from_iter(members.take(SHOWN_MEMBERS));
    if hidden > 0 {
        shown.push(format!("and {hidden} more"));
    }
    shown.join(separator)
}
