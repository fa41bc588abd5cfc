//! Warnings for rules that depend on how a literal is written, which a store may not keep.

use crate::algebra::{
    Construct, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, GroundTerm,
    TermPattern,
};
use crate::diagnostic::{Code, Diagnostic};
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNode, Variable};

/// The literals that a store must keep as they are, for a query to mean there what it does in memory.
///
/// Those are the ones that it matches as terms, and a sample of each datatype that it may test for.
pub fn telling_literals(query: &Construct) -> Vec<Literal> {
    let mut literals = Vec::new();
    for part in query.pattern.parts() {
        match part {
            GraphPattern::Bgp { patterns } => {
                literals.extend(patterns.iter().filter_map(|triple| match &triple.object {
                    TermPattern::Literal(literal) => Some(literal.clone()),
                    _ => None,
                }));
            }
            GraphPattern::Values { bindings, .. } => {
                literals.extend(bindings.iter().flatten().filter_map(|cell| match cell {
                    Some(GroundTerm::Literal(literal)) => Some(literal.clone()),
                    _ => None,
                }));
            }
            _ => (),
        }
    }
    let reads_datatypes = expressions(query)
        .any(|part| matches!(part, Expression::FunctionCall(Function::Datatype, _)));
    for part in expressions(query) {
        match part {
            Expression::SameTerm(..) => literals.extend(part.operands().into_iter().filter_map(
                |operand| match operand {
                    Expression::Literal(literal) => Some(literal.clone()),
                    _ => None,
                },
            )),
            Expression::NamedNode(datatype) if reads_datatypes => {
                literals.extend(sample_of(datatype));
            }
            _ => (),
        }
    }
    literals
}

/// The variables whose text or datatype a query reads.
pub fn variables_read_as_written(query: &Construct) -> impl Iterator<Item = &Variable> {
    expressions(query).filter_map(|part| match part {
        Expression::FunctionCall(Function::Str | Function::Datatype, arguments) => {
            match arguments.as_slice() {
                [Expression::Variable(variable)] => Some(variable),
                _ => None,
            }
        }
        _ => None,
    })
}

fn expressions(query: &Construct) -> impl Iterator<Item = &Expression> {
    query.pattern.expressions().flat_map(ExpressionExt::walk)
}

/// A value of a datatype that XSD derives from another, which a store may keep in its place.
fn sample_of(datatype: &NamedNode) -> Option<Literal> {
    let text = match datatype.as_ref() {
        xsd::NEGATIVE_INTEGER | xsd::NON_POSITIVE_INTEGER => "-1",
        xsd::LONG
        | xsd::INT
        | xsd::SHORT
        | xsd::BYTE
        | xsd::NON_NEGATIVE_INTEGER
        | xsd::POSITIVE_INTEGER
        | xsd::UNSIGNED_LONG
        | xsd::UNSIGNED_INT
        | xsd::UNSIGNED_SHORT
        | xsd::UNSIGNED_BYTE => "1",
        xsd::DATE_TIME_STAMP => "2000-01-01T00:00:00Z",
        _ => return None,
    };
    Some(Literal::new_typed_literal(text, datatype.clone()))
}

/// The warning for a literal that a rule depends on, and that the store keeps in another spelling.
pub fn respelling(written: &Literal, stored: &Literal, prefixes: &Prefixes) -> Diagnostic {
    let [written, stored] = in_turtle([written, stored], prefixes);
    Diagnostic::new(
        Code::Respelled,
        format!(
            "the store keeps {written} as {stored}, so this rule cannot tell the two apart there"
        ),
    )
    .note("on files, the `memory` engine keeps each literal as it is written")
}

/// The same for a store that could not be tried.
#[cfg(feature = "endpoint")]
pub fn possible_respelling(written: &Literal, stored: &Literal, prefixes: &Prefixes) -> Diagnostic {
    let [written, stored] = in_turtle([written, stored], prefixes);
    let message = format!(
        "many stores keep {written} as {stored}, and there this constraint cannot tell the two apart"
    );
    Diagnostic::new(Code::Respelled, message)
        .note("on files, each literal is kept as it is written")
}

fn in_turtle(literals: [&Literal; 2], prefixes: &Prefixes) -> [String; 2] {
    let mut prefixes = prefixes.clone();
    prefixes.insert("xsd".into(), "http://www.w3.org/2001/XMLSchema#".into());
    let writer = TermWriter::new(&prefixes);
    literals.map(|literal| writer.literal(literal.as_ref()))
}
