//! The body of a rule, whatever language it was written in.

use super::atoms::Atom;
use super::folded::FoldedRules;
use super::obstacle::{Obstacle, Remedy};
use super::origin::Origin;
use crate::algebra::{Construct, Expression, GraphPattern, TermPattern, conjuncts};
use crate::diagnostic::{Diagnostic, Result};
use crate::text::TermWriter;
use hashbrown::HashMap;
use oxigraph::model::{Term, Variable};
use std::fmt::Debug;
use std::sync::Arc;

/// A pattern of SPARQL's algebra, with what later passes need to know of it.
#[derive(Clone, Debug, Default)]
pub struct Body {
    /// It has no blank nodes, and reads only the views `All` and `Input`.
    pub pattern: GraphPattern,
    /// A rule's atoms are known by their positions here.
    pub atoms: Vec<Atom>,
    /// The policy for cycles. Where several obstacles apply, the first is the one to report.
    pub obstacles: Vec<Obstacle>,
    /// `None` if SPARQL's notation and the pattern's own order show the body as it was written.
    pub written: Option<Written>,
    /// `None` if its author wrote no expression.
    pub losses: Option<Arc<dyn Losses>>,
    /// Whether it is a SPARQL query or a SHACL rule, which can run in one pass.
    pub is_sparql: bool,
    /// The written rules that this one stands for, if it is a table of SHACL rules.
    pub folded: Option<Arc<FoldedRules>>,
    /// One for each conjunct of the outermost filter, if that tests the conditions of a SHACL rule.
    pub requirements: Vec<Requirement>,
}

/// One constraint of a `sh:condition`, in words.
#[derive(Clone, Debug)]
pub struct Requirement {
    /// How messages call the shape that is the condition.
    pub condition: String,
    pub text: String,
}

/// A body in the order and the words of its author, for explanations.
#[derive(Clone, Debug)]
pub struct Written {
    /// Each clause works on the solutions of those before it, for which its first operand, `{ }`, stands.
    /// Together they have the solutions of [`Body::pattern`], and each name in them is one variable.
    pub clauses: Vec<GraphPattern>,
    pub notation: Arc<dyn Notation>,
}

/// Finds one solution of a query, as the values of some variables.
pub type FindSolution<'a> =
    dyn FnMut(Construct, &[Variable]) -> Result<Option<Vec<Option<Term>>>> + 'a;

/// What only a front end can say about a body. This keeps its syntax tree from the rest of the crate.
pub trait Notation: Debug + Send + Sync {
    /// The text of the clause at a position, with values in place of the variables of its triple patterns.
    /// `None` for a clause that is just a triple pattern.
    fn describe(
        &self,
        clause: usize,
        terms: &TermWriter<'_>,
        values: &HashMap<TermPattern, Term>,
    ) -> Option<String>;
}

/// Finds out, after a run, what errors in its expressions have cost a rule.
pub trait Losses: Debug + Send + Sync {
    /// A warning, with an example, for each expression that has cost it solutions.
    fn explain(
        &self,
        title: &str,
        origin: &Origin,
        find: &mut FindSolution<'_>,
    ) -> Result<Vec<Diagnostic>>;
}

impl Body {
    /// The first obstacle with this remedy, for a rule whose `recursive` atoms can match what its cycle derives.
    pub fn obstacle(&self, remedy: Remedy, recursive: &[usize]) -> Option<&Obstacle> {
        self.obstacles
            .iter()
            .find(|obstacle| obstacle.remedy == remedy && obstacle.applies(recursive))
    }

    /// The [written clauses](Written::clauses) or, if there are none, the whole pattern as one.
    pub fn clauses(&self) -> &[GraphPattern] {
        self.written
            .as_ref()
            .map_or(std::slice::from_ref(&self.pattern), |written| {
                &written.clauses
            })
    }

    /// What a test of the body asks for, if it comes from a `sh:condition`.
    ///
    /// Requirements go by position, since rewrites change the patterns inside a test, but keep its conjuncts.
    pub fn requirement(&self, test: &Expression) -> Option<&Requirement> {
        let mut pattern = &self.pattern;
        while let GraphPattern::Extend { inner, .. } = pattern {
            pattern = inner;
        }
        let GraphPattern::Filter { expr, .. } = pattern else {
            return None;
        };
        let position = conjuncts(expr).iter().position(|other| *other == test)?;
        self.requirements.get(position)
    }

    /// The pattern, and each of its written clauses. A rewrite of the body must change them all.
    pub fn patterns_mut(&mut self) -> impl Iterator<Item = &mut GraphPattern> {
        let clauses = self
            .written
            .iter_mut()
            .flat_map(|written| &mut written.clauses);
        std::iter::once(&mut self.pattern).chain(clauses)
    }
}
