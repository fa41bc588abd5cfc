//! Orders the joins of a query for Oxigraph, whose optimiser does not know that a delta is small.

use crate::engine::term_size::Guard;
use crate::rules::{ExpressionExt, FreshVariables, PatternExt, TermExt};
use crate::sparql::{Conjunct, Construct, GraphPatternExt, Layout, Subquery, View, conjuncts, if_else, not, union};
use hashbrown::HashSet;
use oxigraph::model::{GraphNameRef, Literal, NamedNode, NamedNodeRef, Term, Variable};
use oxigraph::store::Transaction;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// Called in place of `BNODE()`.
pub const NEW_BLANK_NODE: NamedNodeRef<'static> = NamedNodeRef::new_unchecked("urn:sparule:function:blank-node");
/// Called when an expression fails; gives false.
pub const ON_ERROR: NamedNodeRef<'static> = NamedNodeRef::new_unchecked("urn:sparule:function:on-error");

/// Matches counted of a pattern, to choose where a join starts.
const COUNTED: usize = 2000;

/// Builds a chain of `LATERAL` joins, each of which is a loop of index lookups.
pub struct Lateral<'a> {
    query: &'a Construct,
    layout: &'a Layout,
    transaction: &'a Transaction<'a>,
    fresh: FreshVariables,
    exactly_once: bool,
}

impl<'a> Lateral<'a> {
    pub fn new(query: &'a Construct, layout: &'a Layout, transaction: &'a Transaction<'a>) -> Self {
        Self { query, layout, transaction, fresh: query.fresh_variables(), exactly_once: query.counts_solutions() }
    }

    /// The solutions, cut down to the variables of the template.
    pub fn pattern(mut self) -> GraphPattern {
        let mut pattern = self.chain(&conjuncts(&self.query.pattern), HashSet::new(), true);
        // Most solutions of a recursive rule give a known triple, and need never be decoded.
        if let [triple] = self.query.template.as_slice()
            && !self.exactly_once
            && triple.is_possible()
        {
            let graphs = [self.layout.derived.clone()].into_iter().chain(self.layout.input.iter().cloned());
            pattern = pattern.filter_not_exists(union(triple, graphs));
        }
        let mut variables: Vec<_> = self.query.template.iter().flat_map(PatternExt::variables).cloned().collect();
        variables.sort_unstable();
        variables.dedup();
        GraphPattern::Project { inner: Box::new(pattern), variables }
    }

    fn chain<'q>(
        &mut self,
        body: &[Conjunct<'q>],
        mut bound: HashSet<&'q Variable>,
        counts_errors: bool,
    ) -> GraphPattern {
        let bindable: HashSet<_> = body.iter().flat_map(Conjunct::binds).collect();
        let mut pattern = GraphPattern::default();
        for segment in body.chunk_by(|a, b| !a.is_volatile() && !b.is_volatile()) {
            let mut pending: Vec<_> = segment.iter().collect();
            while let Some(position) = self.choose(&pending, &bound, &bindable) {
                let conjunct = pending.remove(position);
                pattern = self.append(pattern, conjunct, &bound, counts_errors);
                bound.extend(conjunct.binds());
            }
        }
        pattern
    }

    /// Subqueries go first, so that none sees its aggregates bound. Then come the delta, any test
    /// that can be made, and the pattern that is most tightly bound.
    fn choose(
        &self,
        pending: &[&Conjunct<'_>],
        bound: &HashSet<&Variable>,
        bindable: &HashSet<&Variable>,
    ) -> Option<usize> {
        let is_ready =
            |conjunct: &Conjunct<'_>| conjunct.reads().iter().all(|v| bound.contains(v) || !bindable.contains(v));
        let is_known = |term: &TermPattern| term.variables().iter().all(|variable| bound.contains(variable));
        let rank = |conjunct: &Conjunct<'_>| match conjunct {
            Conjunct::Nothing(_) | Conjunct::Subquery(_) => 0,
            Conjunct::Pattern(_, View::Delta) => 1,
            Conjunct::Pattern(triple, _) => {
                let is_linked = |term: &TermPattern| !term.variables().is_empty() && is_known(term);
                match (is_known(&triple.subject), is_known(&triple.object)) {
                    (true, true) => 2,
                    _ if is_linked(&triple.subject) => 5,
                    _ if is_linked(&triple.object) => 6,
                    _ if triple.variables().iter().any(|variable| bound.contains(variable)) => 7,
                    _ => 8,
                }
            }
            Conjunct::Filter(_) | Conjunct::Absent(_) => 3,
            Conjunct::Bind(..) => 4,
        };
        let ready = || (0..pending.len()).filter(|&position| is_ready(pending[position]));
        let best = ready().map(|position| rank(pending[position])).min()?;
        let mut ties: Vec<_> = ready().filter(|&position| rank(pending[position]) == best).take(16).collect();
        if best > 5 && ties.len() > 1 {
            ties.sort_by_cached_key(|&position| self.count(pending[position]));
        }
        ties.first().copied()
    }

    /// How many triples have the constants of a pattern, up to a bound.
    fn count(&self, conjunct: &Conjunct<'_>) -> usize {
        let Conjunct::Pattern(triple, view) = conjunct else { return 0 };
        let constant = |term: &TermPattern| term.instantiate(&mut |_| None);
        let subject = constant(&triple.subject).and_then(|term| NamedNode::try_from(term).ok());
        let predicate = match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => Some(iri.as_ref()),
            NamedNodePattern::Variable(_) => None,
        };
        let object = constant(&triple.object);
        let graphs = self.layout.graphs(triple, *view);
        let matches = graphs.iter().flat_map(|graph| {
            let graph = graph.as_ref().map_or(GraphNameRef::DefaultGraph, Into::into);
            self.transaction.quads_for_pattern(
                subject.as_ref().map(Into::into),
                predicate,
                object.as_ref().map(Term::as_ref),
                Some(graph),
            )
        });
        matches.take(COUNTED).count()
    }

    fn append<'q>(
        &mut self,
        left: GraphPattern,
        conjunct: &Conjunct<'q>,
        bound: &HashSet<&'q Variable>,
        counts_errors: bool,
    ) -> GraphPattern {
        let failure = || match counts_errors {
            true => Expression::FunctionCall(Function::Custom(ON_ERROR.into()), Vec::new()),
            false => Literal::from(false).into(),
        };
        let right = match conjunct {
            Conjunct::Pattern(triple, view) => self.read(triple, *view),
            Conjunct::Subquery(subquery) => {
                let joined = lateral(left, self.subquery(subquery));
                let results = subquery.aggregates.iter().map(|(variable, _)| Expression::Bound(variable.clone()));
                return results
                    .fold(joined, |all, is_bound| all.filter(Expression::Or(is_bound.into(), failure().into())));
            }
            Conjunct::Nothing(variables) => {
                GraphPattern::Values { variables: variables.to_vec(), bindings: Vec::new() }
            }
            Conjunct::Absent(body) => return left.filter_not_exists(self.chain(body, bound.clone(), false)),
            Conjunct::Filter(expression) => {
                let value = if_else(adapted(expression), Literal::from(true).into(), Literal::from(false).into());
                return left.filter(Expression::Coalesce(vec![value, failure()]));
            }
            // The variable may be bound already, here or as a key from outside a subquery.
            Conjunct::Bind(variable, expression) => {
                let value = self.fresh.make("value");
                let is_same =
                    Expression::SameTerm(Box::new((*variable).clone().into()), Box::new(value.clone().into()));
                return left
                    .extend(value.clone(), adapted(expression))
                    .filter(Expression::Or(Expression::Bound(value.clone()).into(), failure().into()))
                    .filter(Expression::Or(not(Expression::Bound((*variable).clone())).into(), is_same.into()))
                    .extend((*variable).clone(), value.into());
            }
        };
        lateral(left, right)
    }

    fn read(&self, triple: &TriplePattern, view: View) -> GraphPattern {
        match view.read(vec![triple.clone()]) {
            GraphPattern::Graph { name, inner } if view == View::Delta => {
                GraphPattern::Service { name, inner, silent: false }
            }
            _ => self.layout.read(triple, view, self.exactly_once),
        }
    }

    fn subquery(&mut self, subquery: &Subquery<'_>) -> GraphPattern {
        let inner = Box::new(self.chain(&subquery.body, HashSet::new(), true));
        let group =
            GraphPattern::Group { inner, variables: subquery.keys.to_vec(), aggregates: subquery.aggregates.to_vec() };
        GraphPattern::Project { inner: Box::new(group), variables: subquery.columns().cloned().collect() }
    }
}

fn lateral(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    if left.is_unit() { right } else { GraphPattern::Lateral { left: Box::new(left), right: Box::new(right) } }
}

fn adapted(expression: &Expression) -> Expression {
    let mut expression = expression.clone();
    expression.rewrite(&mut |part| {
        if let Expression::FunctionCall(function @ Function::BNode, _) = part {
            *function = Function::Custom(NEW_BLANK_NODE.into());
        }
    });
    Guard::insert_into(&mut expression);
    expression
}
