//! From the model to ShExC.

use crate::shex::model::{
    Annotation, Document, Either, Facet, NodeConstraint, ObjectLiteral, SemanticAction, Shape,
    ShapeExpr, ShapeKind, TripleExpr, TripleKind, TripleNode, UNBOUNDED, Value, ValueObject,
};
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{LiteralRef, NamedNodeRef};

pub fn write(document: &Document, prefixes: &Prefixes) -> String {
    let writer = Writer(TermWriter::new(prefixes));
    let mut lines: Vec<_> = document
        .imports
        .iter()
        .map(|iri| format!("IMPORT <{iri}>"))
        .collect();
    lines.extend(
        document
            .start_acts
            .iter()
            .map(|action| writer.action(action)),
    );
    lines.extend(
        document
            .start
            .iter()
            .map(|start| format!("start = {}", writer.shape_expr(start, true))),
    );
    lines.extend(document.shapes.iter().map(|shape| {
        format!(
            "\n{}{} {}",
            if shape.is_abstract { "ABSTRACT " } else { "" },
            writer.label(&shape.id),
            writer.shape_expr(&shape.shape_expr, false)
        )
    }));
    format!("{}{}\n", writer.0.declarations(), lines.join("\n"))
}

fn cardinality(node: &TripleNode) -> String {
    match (
        node.min,
        node.max,
        node.min.unwrap_or(1),
        node.max.unwrap_or(1),
    ) {
        (None, None, ..) => String::new(),
        (.., 0, 1) => " ?".into(),
        (.., 0, UNBOUNDED) => " *".into(),
        (.., 1, UNBOUNDED) => " +".into(),
        (.., min, UNBOUNDED) => format!(" {{{min},}}"),
        (.., min, max) if min == max => format!(" {{{min}}}"),
        (.., min, max) => format!(" {{{min},{max}}}"),
    }
}

pub struct Writer<'a>(pub TermWriter<'a>);

impl Writer<'_> {
    pub fn label(&self, label: &str) -> String {
        if label.starts_with("_:") {
            label.to_owned()
        } else {
            self.0.iri(NamedNodeRef::new_unchecked(label))
        }
    }

    /// `inline` is set where annotations after a shape would be taken for those of a triple constraint.
    pub fn shape_expr(&self, expression: &ShapeExpr, inline: bool) -> String {
        let kind = match expression {
            Either::Name(label) => return format!("@{}", self.label(label)),
            Either::Object(kind) => &**kind,
        };
        match kind {
            ShapeKind::ShapeOr { shape_exprs } if shape_exprs.is_empty() => "[]".into(),
            ShapeKind::ShapeAnd { shape_exprs } if shape_exprs.is_empty() => "{ }".into(),
            ShapeKind::ShapeOr { shape_exprs } => self.operands(shape_exprs, inline).join(" OR "),
            ShapeKind::ShapeAnd { shape_exprs } => self.operands(shape_exprs, inline).join(" AND "),
            ShapeKind::ShapeNot { shape_expr } => {
                format!("NOT {}", self.operand(shape_expr, inline))
            }
            ShapeKind::ShapeExternal => "EXTERNAL".into(),
            ShapeKind::NodeConstraint(constraint) => self.node_constraint(constraint),
            ShapeKind::Shape(shape)
                if inline && !(shape.annotations.is_empty() && shape.sem_acts.is_empty()) =>
            {
                format!("({})", self.shape(shape))
            }
            ShapeKind::Shape(shape) => self.shape(shape),
        }
    }

    /// An operand of `AND`, `OR` or `NOT`, in brackets if it is one of those itself.
    fn operand(&self, operand: &ShapeExpr, inline: bool) -> String {
        if let Either::Object(kind) = operand
            && let ShapeKind::ShapeOr { .. }
            | ShapeKind::ShapeAnd { .. }
            | ShapeKind::ShapeNot { .. } = **kind
        {
            return format!("({})", self.shape_expr(operand, false));
        }
        self.shape_expr(operand, inline)
    }

    fn operands(&self, operands: &[ShapeExpr], inline: bool) -> Vec<String> {
        operands
            .iter()
            .map(|operand| self.operand(operand, inline))
            .collect()
    }

    fn shape(&self, shape: &Shape) -> String {
        let parents = shape
            .extends
            .iter()
            .map(|label| format!("EXTENDS @{} ", self.label(label)));
        let mut text: String = parents.collect();
        if shape.closed {
            text += "CLOSED ";
        }
        if !shape.extra.is_empty() {
            text += &format!(
                "EXTRA {} ",
                shape
                    .extra
                    .iter()
                    .map(|iri| self.label(iri))
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }
        text += &shape
            .expression
            .as_ref()
            .map_or("{ }".into(), |expression| {
                format!("{{{}\n}}", indented(&self.triple_expr(expression, true)))
            });
        text + &self.decorations(&shape.annotations, &shape.sem_acts)
    }

    /// A plain group needs no brackets if it is `alone` in its braces.
    pub fn triple_expr(&self, expression: &TripleExpr, alone: bool) -> String {
        let node = match expression {
            Either::Name(label) => return format!("&{}", self.label(label)),
            Either::Object(node) => node,
        };
        let before = node
            .id
            .as_ref()
            .map(|id| format!("${} ", self.label(id)))
            .unwrap_or_default();
        let after = cardinality(node) + &self.decorations(&node.annotations, &node.sem_acts);
        if node.kind == TripleKind::TripleConstraint {
            return format!("{before}{}{after}", self.triple_constraint(node));
        }
        let members: Vec<_> = node
            .expressions
            .iter()
            .map(|member| self.triple_expr(member, false))
            .collect();
        let members = members.join(if node.kind == TripleKind::OneOf {
            " |\n"
        } else {
            " ;\n"
        });
        if alone && before.is_empty() && after.is_empty() {
            members
        } else {
            format!("{before}({}\n){after}", indented(&members))
        }
    }

    pub fn triple_constraint(&self, node: &TripleNode) -> String {
        let predicate = self.0.verb(NamedNodeRef::new_unchecked(
            node.predicate.as_deref().unwrap_or_default(),
        ));
        let value = node
            .value_expr
            .as_ref()
            .map_or(".".into(), |value| self.shape_expr(value, true));
        format!("{}{predicate} {value}", if node.inverse { "^" } else { "" })
    }

    fn decorations(&self, annotations: &[Annotation], actions: &[SemanticAction]) -> String {
        let annotations = annotations.iter().map(|Annotation { predicate, object }| {
            format!(
                " // {} {}",
                self.label(predicate),
                match object {
                    Either::Name(iri) => self.label(iri),
                    Either::Object(literal) => self.literal(literal),
                }
            )
        });
        annotations
            .chain(
                actions
                    .iter()
                    .map(|action| format!(" {}", self.action(action))),
            )
            .collect()
    }

    fn action(&self, SemanticAction { name, code }: &SemanticAction) -> String {
        let code = code.as_ref().map(|code| {
            code.replace('\\', "\\\\")
                .replace('%', "\\%")
                .replace('\n', "\\u000A")
        });
        format!(
            "%{} {}",
            self.label(name),
            code.map_or("%".into(), |code| format!("{{{code}%}}"))
        )
    }

    /// ShExJ can combine what ShExC cannot, and those parts are joined by `AND`.
    pub fn node_constraint(&self, constraint: &NodeConstraint) -> String {
        let NodeConstraint {
            node_kind,
            datatype,
            values,
            pattern,
            flags,
            ..
        } = constraint;
        let mut strings = counts(&[
            ("LENGTH", constraint.length),
            ("MINLENGTH", constraint.minlength),
            ("MAXLENGTH", constraint.maxlength),
        ]);
        strings.extend(pattern.as_ref().map(|pattern| {
            format!(
                "/{}/{}",
                escaped_pattern(pattern),
                flags.as_deref().unwrap_or_default()
            )
        }));
        let bounds = [
            ("MININCLUSIVE", &constraint.mininclusive),
            ("MINEXCLUSIVE", &constraint.minexclusive),
            ("MAXINCLUSIVE", &constraint.maxinclusive),
            ("MAXEXCLUSIVE", &constraint.maxexclusive),
        ];
        let mut numbers: Vec<_> = bounds
            .into_iter()
            .filter_map(|(name, bound)| Some(format!("{name} {}", bound.as_ref()?.0)))
            .collect();
        numbers.extend(counts(&[
            ("TOTALDIGITS", constraint.totaldigits),
            ("FRACTIONDIGITS", constraint.fractiondigits),
        ]));

        let kind = node_kind.map(|kind| format!("{kind:?}").to_uppercase());
        let takes_numbers = values.is_some()
            || datatype
                .as_ref()
                .map_or(kind.as_deref() == Some("LITERAL"), |iri| {
                    crate::value::is_numeric_datatype(iri)
                });
        let set = values.as_ref().map(|values| {
            format!(
                "[{}]",
                values
                    .iter()
                    .map(|value| self.value(value))
                    .collect::<Vec<_>>()
                    .join(" ")
            )
        });
        let mut atoms: Vec<_> = [kind, datatype.as_ref().map(|iri| self.label(iri)), set]
            .into_iter()
            .flatten()
            .collect();
        for (facets, can_follow) in [(strings, true), (numbers, takes_numbers)]
            .into_iter()
            .filter(|(facets, _)| !facets.is_empty())
        {
            match atoms.last_mut().filter(|_| can_follow) {
                Some(atom) => *atom += &format!(" {}", facets.join(" ")),
                None => atoms.push(facets.join(" ")),
            }
        }
        match &atoms[..] {
            [] => "{ }".into(),
            [only] => only.clone(),
            several => format!("({})", several.join(" AND ")),
        }
    }

    fn literal(
        &self,
        ObjectLiteral {
            value,
            language,
            datatype,
        }: &ObjectLiteral,
    ) -> String {
        let plain = self.0.literal(LiteralRef::new_simple_literal(value));
        match (language, datatype) {
            (Some(language), _) => format!("{plain}@{language}"),
            (None, Some(datatype)) if datatype == xsd::STRING.as_str() => {
                format!("{plain}^^{}", self.label(datatype))
            }
            (None, Some(datatype)) => self.0.literal(LiteralRef::new_typed_literal(
                value,
                NamedNodeRef::new_unchecked(datatype),
            )),
            (None, None) => plain,
        }
    }

    fn value(&self, value: &Value) -> String {
        let stems = match value {
            Either::Name(iri) => return self.label(iri),
            Either::Object(object) => match &**object {
                ValueObject::Literal(literal) => return self.literal(literal),
                ValueObject::Range(range) => range.stems(),
            },
        };
        let Some(stems) = stems else {
            return String::new();
        };
        let show = |(text, is_stem): (&str, bool)| {
            let text = match stems.facet {
                Facet::Iri => self.label(text),
                Facet::Literal => self.0.literal(LiteralRef::new_simple_literal(text)),
                Facet::Language => format!("@{text}"),
            };
            text + if is_stem { "~" } else { "" }
        };
        stems.excluded.iter().fold(
            stems.included.map_or(".".into(), show),
            |text, &excluded| format!("{text} - {}", show(excluded)),
        )
    }
}

/// The facets that have a count, each as its keyword and that count.
fn counts(facets: &[(&str, Option<usize>)]) -> Vec<String> {
    let given = facets
        .iter()
        .filter_map(|&(name, count)| Some(format!("{name} {}", count?)));
    given.collect()
}

fn indented(text: &str) -> String {
    text.split('\n').map(|line| format!("\n  {line}")).collect()
}

fn escaped_pattern(pattern: &str) -> String {
    let mut text = String::new();
    let mut is_escaped = false;
    for c in pattern.chars() {
        match c {
            '/' if !is_escaped => text.push_str("\\/"),
            // A first `*` would open a comment.
            _ if c.is_control() || c == '*' && text.is_empty() => {
                text += &format!("\\u{:04X}", u32::from(c));
            }
            _ => text.push(c),
        }
        is_escaped = !is_escaped && c == '\\';
    }
    if text.is_empty() { "()".into() } else { text }
}
