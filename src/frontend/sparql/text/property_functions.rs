//! Jena's property functions, which look like triple patterns but compute their solutions.

use super::reader::Reader;
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, PathExt, PatternExt,
    PropertyPathExpression as Path, SPLIT_COUNT, SPLIT_PART, TermPattern, TriplePattern, call,
    count_by, integer, same_term, selected_variables, term_expression, triple,
};
use crate::diagnostic::{Code, Diagnostic};
use crate::frontend::syntax::{Statement, Step};
use crate::limits;
use crate::text::Span;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, Variable};

/// Jena has moved, and reads the namespaces of both its homes.
const HOMES: [&str; 2] = ["http://jena.apache.org/", "http://jena.hpl.hp.com/"];

/// The starts of the names of property functions, after one of the [`HOMES`].
const FAMILIES: [&str; 4] = ["ARQ/list#", "ARQ/property#", "spatial#", "text#query"];

/// Jena loads a class of such a name, and the other two are TopBraid's libraries for it.
const OTHER_FAMILIES: [&str; 3] = [
    "java:",
    "http://spinrdf.org/spif#",
    "http://www.topbraid.org/tops#",
];

/// The position of a part of a split text is found digit by digit, in this base.
const RADIX: usize = 16;

#[derive(Clone, Copy)]
enum PropertyFunction {
    Member,
    Index,
    Length,
    Split,
    Unknown,
}

impl PropertyFunction {
    /// `None` for an ordinary predicate.
    fn named(predicate: &NamedNode) -> Option<Self> {
        let iri = predicate.as_str();
        match HOMES.iter().find_map(|home| iri.strip_prefix(home)) {
            Some("ARQ/list#member") => Some(Self::Member),
            Some("ARQ/list#index") => Some(Self::Index),
            Some("ARQ/list#length") => Some(Self::Length),
            Some("ARQ/property#strSplit") => Some(Self::Split),
            Some(name) => FAMILIES
                .iter()
                .any(|start| name.starts_with(start))
                .then_some(Self::Unknown),
            None => OTHER_FAMILIES
                .iter()
                .any(|start| iri.starts_with(start))
                .then_some(Self::Unknown),
        }
    }
}

/// A triple pattern whose predicate is a property function.
pub struct Call {
    pub triple: TriplePattern,
    function: PropertyFunction,
    has_list_as_subject: bool,
    /// The members of the object, if that is written as a list.
    arguments: Vec<TermPattern>,
}

/// Finds the calls among some statements, last first, and takes out the triples that spell their lists.
pub fn take_arguments(statements: &mut Vec<Statement>) -> Vec<Call> {
    let mut found = Vec::new();
    for statement in statements.iter().rev() {
        if let Statement::Triple(template) = statement
            && let Some(function) = template
                .triple
                .predicate_iri()
                .and_then(PropertyFunction::named)
        {
            found.push((template.triple.clone(), function));
        }
    }
    let mut calls = Vec::new();
    for (triple, function) in found {
        let takes_list = matches!(function, PropertyFunction::Index | PropertyFunction::Split);
        calls.push(Call {
            has_list_as_subject: !take_list(&triple.subject, statements).is_empty(),
            arguments: if takes_list {
                take_list(&triple.object, statements)
            } else {
                Vec::new()
            },
            triple,
            function,
        });
    }
    calls
}

fn take_list(head: &TermPattern, statements: &mut Vec<Statement>) -> Vec<TermPattern> {
    let mut members = Vec::new();
    let mut cell = head.clone();
    while let Some(member) = take_object(&cell, rdf::FIRST, statements) {
        members.push(member);
        match take_object(&cell, rdf::REST, statements) {
            Some(rest) => cell = rest,
            None => break,
        }
    }
    members
}

fn take_object(
    subject: &TermPattern,
    predicate: NamedNodeRef<'_>,
    statements: &mut Vec<Statement>,
) -> Option<TermPattern> {
    let position = statements.iter().position(|statement| {
        matches!(statement, Statement::Triple(template)
            if template.triple.subject == *subject && template.triple.predicate_iri().is_some_and(|iri| *iri == predicate))
    })?;
    match statements.remove(position) {
        Statement::Triple(template) => Some(template.triple.object),
        Statement::Path(_) => None,
    }
}

impl Reader<'_, '_> {
    /// Applies a call to the pattern `before` it in its group.
    pub fn property_function(
        &mut self,
        before: GraphPattern,
        call: Call,
        span: Span,
    ) -> Step<GraphPattern> {
        let TriplePattern {
            subject,
            predicate,
            object,
        } = call.triple;
        let pattern = match (call.function, call.arguments.as_slice()) {
            (PropertyFunction::Unknown, _) => {
                return Err(self.text.locate(unsupported(&predicate), span));
            }
            _ if call.has_list_as_subject => {
                let message = format!("the subject of {predicate} cannot be written as a list");
                let error = self.text.error(Code::UnknownFunction, message, span);
                return Err(error.advise("write the members in `VALUES`"));
            }
            (PropertyFunction::Member, _) => GraphPattern::Path {
                subject: subject.clone(),
                path: members(),
                object,
            },
            (PropertyFunction::Length, _) => self.length(&subject, object),
            (PropertyFunction::Index, [index, member]) => {
                self.index(&subject, index.clone(), member.clone())
            }
            (PropertyFunction::Split, [text, separator]) => {
                self.require_values([text, separator], &before, span)?;
                return Ok(self.split(before, subject, [text, separator]));
            }
            (PropertyFunction::Index | PropertyFunction::Split, _) => {
                let message = format!("the object of {predicate} must be a list of two");
                let help = "write `?list list:index (?position ?member)`, or `?part apf:strSplit (?text \",\")`";
                return Err(self
                    .text
                    .error(Code::BuiltInCall, message, span)
                    .advise(help));
            }
        };
        Ok(before.join(self.whole_lists_only(pattern, &subject)))
    }

    /// Puts a path in place of each `list:member` in a path, and refuses any other property function there.
    pub fn expand_links(&self, path: &mut Path, span: Span) -> Step {
        for step in path.steps_mut() {
            let Path::NamedNode(link) = step else {
                continue;
            };
            match PropertyFunction::named(link) {
                Some(PropertyFunction::Member) => *step = members(),
                Some(_) => {
                    return Err(self
                        .text
                        .locate(unsupported(&format!("{link} in a path")), span));
                }
                None => (),
            }
        }
        Ok(())
    }

    /// Where nothing has said which list is meant, Jena takes each that is not the rest of another.
    fn whole_lists_only(&mut self, pattern: GraphPattern, list: &TermPattern) -> GraphPattern {
        match list {
            TermPattern::Variable(list) if self.is_written(list) && !self.met.contains(list) => {
                let first = triple(
                    list.clone(),
                    rdf::FIRST.into_owned(),
                    self.fresh.make("first"),
                );
                let earlier = triple(
                    self.fresh.make("cell"),
                    rdf::REST.into_owned(),
                    list.clone(),
                );
                first.join(pattern).filter_not_exists(earlier)
            }
            _ => pattern,
        }
    }

    /// Binds `length` to the number of cells from `list` on.
    fn length(&mut self, list: &TermPattern, length: TermPattern) -> GraphPattern {
        let (list, of_list) = self.as_variable(list.clone());
        let (length, of_length) = self.as_variable(length);
        let later_cells = GraphPattern::Path {
            subject: list.clone().into(),
            path: Path::OneOrMore(Box::new(rdf::REST.into_owned().into())),
            object: self.fresh.make("cell").into(),
        };
        let of_empty_list = GraphPattern::Values {
            variables: vec![list.clone(), length.clone()],
            bindings: vec![vec![
                Some(rdf::NIL.into_owned().into()),
                Some(Literal::from(0).into()),
            ]],
        };
        let lengths = count_by(later_cells, vec![list], &length).union(of_empty_list);
        of_list.join(of_length).join(lengths)
    }

    /// The position of a cell is the length of the list less that of its rest from this cell on.
    fn index(
        &mut self,
        list: &TermPattern,
        index: TermPattern,
        member: TermPattern,
    ) -> GraphPattern {
        let cell = TermPattern::from(self.fresh.make("cell"));
        let whole = self.fresh.make("length");
        let rest = self.fresh.make("length");
        let cells = GraphPattern::Path {
            subject: list.clone(),
            path: cells(),
            object: cell.clone(),
        };
        let pattern = cells
            .join(triple(cell.clone(), rdf::FIRST.into_owned(), member))
            .join(self.length(list, whole.clone().into()))
            .join(self.length(&cell, rest.clone().into()));
        assign(
            pattern,
            index,
            Expression::Subtract(Box::new(whole.into()), Box::new(rest.into())),
        )
    }

    /// SPARQL cannot count up to a computed number. So the positions of the parts are built from tables of
    /// digits, with a test after each table that leaves few rows for the next.
    fn split(
        &mut self,
        before: GraphPattern,
        part: TermPattern,
        arguments: [&TermPattern; 2],
    ) -> GraphPattern {
        let [text, separator] = arguments.map(|argument| term_expression(argument.clone()));
        let total = self.fresh.make("parts");
        let count = call(
            Function::Custom(SPLIT_COUNT.into_owned()),
            [text.clone(), separator.clone()],
        );
        let mut pattern = before.extend(total.clone(), count);
        let mut position = integer(0);
        let mut weight = limits::SPLIT_PARTS / RADIX;
        while weight > 0 {
            let digit = self.fresh.make("digit");
            let multiples =
                (0..RADIX).map(|factor| vec![Some(Literal::from((factor * weight) as i64).into())]);
            let digits = GraphPattern::Values {
                variables: vec![digit.clone()],
                bindings: multiples.collect(),
            };
            position = Expression::Add(Box::new(position), Box::new(digit.into()));
            let is_inside =
                Expression::Less(Box::new(position.clone()), Box::new(total.clone().into()));
            pattern = pattern.join(digits).filter(is_inside);
            weight /= RADIX;
        }
        assign(
            pattern,
            part,
            call(
                Function::Custom(SPLIT_PART.into_owned()),
                [text, separator, position],
            ),
        )
    }

    /// A value from outside the group could not reach the call.
    fn require_values(
        &self,
        arguments: [&TermPattern; 2],
        before: &GraphPattern,
        span: Span,
    ) -> Step {
        let in_scope = selected_variables(before);
        for argument in arguments {
            if let TermPattern::Variable(variable) = argument
                && !in_scope.contains(variable)
                && !self.surroundings.pre_bound.contains(variable)
            {
                let message =
                    format!("`apf:strSplit` needs a value for {variable}, and has none here");
                let error = self.text.error(Code::Unbound, message, span);
                return Err(error.advise("bind it earlier, within the same braces"));
            }
        }
        Ok(())
    }

    /// A variable for a term, and the pattern that gives it the term's value.
    fn as_variable(&mut self, term: TermPattern) -> (Variable, GraphPattern) {
        if let TermPattern::Variable(variable) = term {
            return (variable, GraphPattern::default());
        }
        let variable = self.fresh.make("value");
        (
            variable.clone(),
            GraphPattern::default().extend(variable, term_expression(term)),
        )
    }
}

/// Gives a term a value or, if it has one, keeps the solutions in which the two agree.
fn assign(pattern: GraphPattern, term: TermPattern, value: Expression) -> GraphPattern {
    match term {
        TermPattern::Variable(variable) if !selected_variables(&pattern).contains(&variable) => {
            pattern.extend(variable, value)
        }
        term => pattern.filter(same_term(term_expression(term), value)),
    }
}

/// `rdf:rest*`
fn cells() -> Path {
    Path::ZeroOrMore(Box::new(rdf::REST.into_owned().into()))
}

/// `rdf:rest*/rdf:first`
fn members() -> Path {
    Path::Sequence(Box::new(cells()), Box::new(rdf::FIRST.into_owned().into()))
}

fn unsupported(name: &dyn std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::UnknownFunction, format!("Jena's property function {name} is not supported"))
        .note("those that are supported are `list:member`, `list:index`, `list:length` and `apf:strSplit`")
}
