//! Failures in words: the node, the constraint, and what was found.

use super::check::{Checker, Failure, Node, Pair};
use super::typing::Typing;
use crate::diagnostic::{count, printable};
use crate::shex::compact::Writer;
use crate::shex::compile::{Bag, CompiledShape};
use crate::text::{Prefixes, TermWriter};

/// Characters quoted of one term or expression, and items shown of a list.
const QUOTED: usize = 100;
const LISTED: usize = 4;

pub struct Reasons<'a> {
    checker: &'a Checker<'a>,
    typing: &'a Typing<'a>,
    writer: Writer<'a>,
}

fn brief(text: &str) -> String {
    let line = text
        .split('\n')
        .map(str::trim)
        .collect::<Vec<_>>()
        .join(" ");
    if line.chars().count() > QUOTED {
        printable(&line.chars().take(QUOTED).collect::<String>()) + "…"
    } else {
        printable(&line)
    }
}

impl<'a> Reasons<'a> {
    pub fn new(checker: &'a Checker<'a>, typing: &'a Typing<'a>, prefixes: &'a Prefixes) -> Self {
        Self {
            checker,
            typing,
            writer: Writer(TermWriter::new(prefixes)),
        }
    }

    /// `None` if the pair holds. If it fails because another does, also says where that began.
    pub fn of(&self, pair: Pair) -> Option<String> {
        let (failure, root) = self.typing.failure(pair)?;
        let description = self.describe(pair.0, failure, 2);
        let Some(cause) = failure.cause() else {
            return Some(description);
        };
        let origin = self.describe(root.0, &self.typing.failure(*root)?.0, 1);
        Some(match failure {
            Failure::Unit(_) if cause == *root => origin,
            _ if cause == *root => format!("{description}: {origin}"),
            _ => format!(
                "{description}, which goes back to {} as {}: {origin}",
                self.node(root.0),
                self.unit(root.1)
            ),
        })
    }

    fn node(&self, node: Node) -> String {
        brief(&self.writer.0.term(&self.checker.term(node)))
    }

    fn unit(&self, number: usize) -> String {
        let unit = &self.checker.schema.units[number];
        let name = if unit.label == "start" {
            "START".into()
        } else {
            brief(&self.writer.label(unit.label))
        };
        if unit.is_declared {
            name
        } else {
            format!("a shape inside {name}")
        }
    }

    /// `depth` is how many levels of alternatives are spelled out.
    fn describe(&self, node: Node, failure: &Failure<'_>, depth: usize) -> String {
        let name = self.node(node);
        match failure {
            Failure::Unit((_, unit)) => format!("{name} does not conform to {}", self.unit(*unit)),
            Failure::Node(constraint, fault) => {
                format!(
                    "{name} {fault}, against `{}`",
                    brief(&self.writer.node_constraint(constraint))
                )
            }
            Failure::Negation(expression) => {
                format!(
                    "{name} satisfies `{}`, which is under NOT",
                    brief(&self.writer.shape_expr(expression, false))
                )
            }
            Failure::Alternatives(failures) if failures.is_empty() => {
                format!("{name} cannot have a shape that is ABSTRACT, and that no other extends")
            }
            Failure::Alternatives(_) if depth == 0 => format!("{name} satisfies no side of an OR"),
            Failure::Alternatives(failures) => {
                let sides = failures
                    .iter()
                    .map(|side| self.describe_side(node, side, depth - 1));
                format!(
                    "{name} satisfies no side of an OR ({})",
                    listed(sides, "; ")
                )
            }
            Failure::External => format!("{name} does not have the external shape"),
            Failure::Action(iri) => format!(
                "the semantic action {} failed on {name}",
                brief(&self.writer.label(iri))
            ),
            Failure::Value(constraint, value, inner) => {
                let other = self.node(Node::Known(*value));
                let predicate = brief(&self.writer.label(constraint.predicate));
                let triple = if constraint.node.inverse {
                    format!("{other} {predicate} {name}")
                } else {
                    format!("{name} {predicate} {other}")
                };
                format!(
                    "in {triple}, {}",
                    self.describe(Node::Known(*value), inner, depth)
                )
            }
            Failure::Closed([_, predicate, object]) => {
                format!(
                    "{name} has {} {}, which a CLOSED shape does not list",
                    self.node(Node::Known(*predicate)),
                    self.node(Node::Known(*object))
                )
            }
            Failure::Count(shape, part, counts) => self.miscount(&name, shape, part, counts),
        }
    }

    /// Why one side of an OR fails. A reference is followed to the failure of the shape that it names.
    fn describe_side(&self, node: Node, failure: &Failure<'_>, depth: usize) -> String {
        if let Failure::Unit((_, unit)) = failure
            && let Some((inner, _)) = failure.cause().and_then(|cause| self.typing.failure(cause))
        {
            return format!(
                "as {}, {}",
                self.unit(*unit),
                self.describe(node, inner, depth)
            );
        }
        self.describe(node, failure, depth)
    }

    fn miscount(
        &self,
        name: &str,
        shape: &CompiledShape<'_>,
        part: &Bag<'_>,
        counts: &[u64],
    ) -> String {
        let found = |number: usize| {
            let constraint = self
                .writer
                .triple_constraint(shape.constraints[number].node);
            format!(
                "{} for `{}`",
                count(counts[number], "triple"),
                brief(&constraint)
            )
        };
        let Some(number) = part.constraint else {
            let mut pending = vec![part];
            let mut numbers = Vec::new();
            while let Some(bag) = pending.pop() {
                numbers.extend(bag.constraint);
                pending.extend(bag.members.iter().rev());
            }
            let group = match part.node.expressions.is_empty() {
                true => "the shape together with those that it extends".to_owned(),
                false => format!(
                    "`{}`",
                    brief(&self.writer.triple_expr(&part.node.clone().into(), true))
                ),
            };
            return format!(
                "{name} has {}, which does not fit {group}",
                listed(numbers.into_iter().map(found), " and ")
            );
        };
        let wanted = match (part.min, part.max) {
            (min, max) if min == max => format!("exactly {min}"),
            (min, _) if counts[number] < min => format!("at least {min}"),
            (_, max) => format!("at most {max}"),
        };
        format!("{name} has {}, but must have {wanted}", found(number))
    }
}

fn listed(mut items: impl Iterator<Item = String>, separator: &str) -> String {
    let mut shown: Vec<_> = items.by_ref().take(LISTED).collect();
    shown.extend(items.next().map(|_| "…".to_owned()));
    shown.join(separator)
}
