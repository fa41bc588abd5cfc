//! `EXTENDS` and `ABSTRACT`.
//!
//! A shape shares a node's triples with the main shapes of its ancestors. Whatever else an ancestor is joined with by
//! `AND` restricts the triples that it and its own ancestors get. A reference is also met by any descendant.

use super::model::{Either, Shape, ShapeDecl, ShapeExpr, ShapeKind};
use hashbrown::{HashMap, HashSet};

/// The declarations of a schema, by their numbers.
pub struct Hierarchy<'s> {
    pub declarations: Vec<&'s ShapeDecl>,
    /// For each declaration, those that extend it directly.
    children: Vec<Vec<usize>>,
}

/// A declaration, as the shapes that extend it see it.
pub struct Ancestor<'s> {
    pub main: Option<&'s Shape>,
    pub restrictions: Vec<&'s ShapeExpr>,
    /// The labels that its main shape extends. One that only names another shape extends that.
    pub parents: Vec<&'s str>,
}

impl<'s> Hierarchy<'s> {
    pub fn new(declarations: Vec<&'s ShapeDecl>, labels: &HashMap<&'s str, usize>) -> Self {
        let mut children = vec![Vec::new(); declarations.len()];
        for (child, declaration) in declarations.iter().enumerate() {
            let shapes = conjuncts(&declaration.shape_expr)
                .into_iter()
                .filter_map(as_shape);
            for parent in shapes
                .flat_map(|shape| &shape.extends)
                .filter_map(|label| labels.get(label.as_str()))
            {
                children[*parent].push(child);
            }
        }
        Self {
            declarations,
            children,
        }
    }

    /// The declarations that can meet a reference to one. `None` if that is just itself.
    pub fn alternatives(&self, declaration: usize) -> Option<Vec<usize>> {
        let mut found = vec![declaration];
        let mut seen = HashSet::<usize>::from_iter([declaration]);
        let mut next = 0;
        while let Some(&parent) = found.get(next) {
            found.extend(
                self.children[parent]
                    .iter()
                    .filter(|&&child| seen.insert(child)),
            );
            next += 1;
        }
        found.retain(|&number| !self.declarations[number].is_abstract);
        (found != [declaration]).then_some(found)
    }

    /// `None` if it has a choice or a negation where its main shape should be.
    pub fn ancestor(&self, declaration: usize) -> Option<Ancestor<'s>> {
        let mut restrictions = conjuncts(&self.declarations[declaration].shape_expr);
        let position_of =
            |test: fn(&ShapeExpr) -> bool| restrictions.iter().position(|&part| test(part));
        let main =
            position_of(|part| as_shape(part).is_some_and(|shape| !shape.extends.is_empty()))
                .or_else(|| position_of(|part| as_shape(part).is_some()))
                .or_else(|| position_of(|part| matches!(part, Either::Name(_))));
        let Some(main) = main.map(|position| restrictions.remove(position)) else {
            let is_about_node = restrictions.iter().all(|part| is_node_constraint(part));
            return is_about_node.then_some(Ancestor {
                main: None,
                restrictions,
                parents: Vec::new(),
            });
        };
        let parents = match main {
            Either::Name(label) => vec![label.as_str()],
            Either::Object(_) => as_shape(main)?.extends.iter().map(String::as_str).collect(),
        };
        Some(Ancestor {
            main: as_shape(main),
            restrictions,
            parents,
        })
    }
}

fn conjuncts(expression: &ShapeExpr) -> Vec<&ShapeExpr> {
    match expression {
        Either::Object(kind) if let ShapeKind::ShapeAnd { shape_exprs } = &**kind => {
            shape_exprs.iter().flat_map(conjuncts).collect()
        }
        _ => vec![expression],
    }
}

fn as_shape(expression: &ShapeExpr) -> Option<&Shape> {
    match expression {
        Either::Object(kind) if let ShapeKind::Shape(shape) = &**kind => Some(shape),
        _ => None,
    }
}

pub fn is_node_constraint(expression: &ShapeExpr) -> bool {
    matches!(expression, Either::Object(kind) if matches!(**kind, ShapeKind::NodeConstraint(_)))
}
