//! The constraints on lists. Each fails for a node that is no well-formed list.

use super::logic::negated;
use super::violations::Site;
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, PropertyPathExpression as Path, TermPattern, all,
    any, exists, not, not_exists, same_term, triple, truth,
};
use crate::frontend::shacl::model::{Bound, Shape};
use crate::frontend::shacl::reader::{Read, Reader};
use crate::graph::Id;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNodeRef, Variable};

impl Reader<'_> {
    pub(super) fn has_members_of(&mut self, shape: Id, list: &Variable) -> Read<Expression> {
        let (members, member) = self.members_of(list);
        let failing = members.filter(negated(self.meets(shape, &member)?));
        Ok(all([self.is_list(list), not_exists(failing)]))
    }

    /// A list has as many members as there are nodes after its first cell, `rdf:nil` included.
    pub(super) fn has_length(&mut self, bound: Bound, list: &Variable) -> Read<Expression> {
        let later_cells = Shape {
            node: Id::NONE,
            path: Some(Path::OneOrMore(Box::new(rest()))),
            constraints: Vec::new(),
        };
        let site = Site {
            shape: &later_cells,
            focus: list,
            start: &GraphPattern::default(),
        };
        let is_within = self.has_number(&site, bound, &|_, _| Ok(truth(true)))?;
        Ok(all([self.is_list(list), is_within]))
    }

    pub(super) fn has_unique_members(&mut self, list: &Variable) -> Expression {
        let member = self.fresh.make("member");
        let cell = self.fresh.make("cell");
        let other = self.fresh.make("cell");
        let holding = |cell: &Variable| {
            cells(list, cell.clone()).join(triple(
                cell.clone(),
                rdf::FIRST.into_owned(),
                member.clone(),
            ))
        };
        let repeats = holding(&cell)
            .join(holding(&other))
            .filter(not(same_term(cell, other)));
        all([self.is_list(list), not_exists(repeats)])
    }

    /// A pattern, and its variable for a member.
    pub(super) fn members_of(&mut self, list: &Variable) -> (GraphPattern, Variable) {
        let cell = self.fresh.make("cell");
        let member = self.fresh.make("member");
        (
            cells(list, cell.clone()).join(triple(cell, rdf::FIRST.into_owned(), member.clone())),
            member,
        )
    }

    /// It ends in `rdf:nil`, and each cell before that has one member and one rest.
    fn is_list(&mut self, list: &Variable) -> Expression {
        let cell = self.fresh.make("cell");
        let is_whole = all([
            self.has_one(&cell, rdf::FIRST),
            self.has_one(&cell, rdf::REST),
        ]);
        let is_fine = any([same_term(cell.clone(), rdf::NIL.into_owned()), is_whole]);
        all([
            exists(cells(list, rdf::NIL.into_owned())),
            not_exists(cells(list, cell).filter(not(is_fine))),
        ])
    }

    fn has_one(&mut self, cell: &Variable, predicate: NamedNodeRef<'_>) -> Expression {
        let [some, first, second] = ["value"; 3].map(|hint| self.fresh.make(hint));
        let with = |value: &Variable| triple(cell.clone(), predicate.into_owned(), value.clone());
        let two = with(&first)
            .join(with(&second))
            .filter(not(same_term(first, second)));
        all([exists(with(&some)), not_exists(two)])
    }
}

fn rest() -> Path {
    rdf::REST.into_owned().into()
}

fn cells(list: &Variable, cell: impl Into<TermPattern>) -> GraphPattern {
    GraphPattern::Path {
        subject: list.clone().into(),
        path: Path::ZeroOrMore(Box::new(rest())),
        object: cell.into(),
    }
}
