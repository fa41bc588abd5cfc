//! The elements of a body as one group graph pattern.
//!
//! The checker has given each variable of a rule its own name, so scopes need no care here, but
//! for one thing: a SPARQL filter applies to its whole group, and a failed `BIND` keeps its row.

use super::tree::{Element, ElementKind, SrlBody, aggregated, can_fail};
use crate::algebra::{
    AggregateExpression, Expression, ExpressionExt, FreshVariables, Function, GraphPattern,
    GraphPatternExt, PatternExt, TriplePattern, View, call, if_else, not_exists,
};
use crate::diagnostic::{Code, Diagnostic, Result, quoted};
use crate::rule::Origin;
use oxigraph::model::{Literal, Variable};
use std::collections::BTreeSet;

/// Elements in one query. A `GROUP` may repeat those before it, so this is more than a body has.
const MAX_ELEMENTS: usize = 100 * crate::limits::BODY_ELEMENTS;

/// The body as a group that any store can run, with its filters as far out as their meaning allows.
pub fn group_pattern(body: &SrlBody, origin: &Origin) -> Result<GraphPattern, Diagnostic> {
    let elements: Vec<_> = body.elements.iter().collect();
    let view = if body.ground { View::Input } else { View::All };
    let mut builder = Builder {
        body,
        origin,
        size: 0,
        fresh: None,
    };
    builder.block(GraphPattern::default(), &elements, view)
}

struct Builder<'a> {
    body: &'a SrlBody,
    origin: &'a Origin,
    /// The elements so far, with repeats.
    size: usize,
    fresh: Option<FreshVariables>,
}

/// A group graph pattern under construction.
#[derive(Default)]
struct Block<'a> {
    pattern: GraphPattern,
    /// Patterns after `pattern`, all from one view.
    triples: Option<(View, Vec<TriplePattern>)>,
    /// These go at the end of the group.
    filters: Vec<Expression>,
    /// Variables that are unbound if their expression failed, until the filters have run.
    fallible: Vec<&'a Variable>,
    /// Whether a filter would give other results if it ran after a later join.
    volatile: bool,
}

impl<'a> Block<'a> {
    fn push_triple(&mut self, view: View, triple: TriplePattern) {
        match &mut self.triples {
            Some((current, triples)) if *current == view => triples.push(triple),
            _ => {
                self.apply(|pattern| pattern);
                self.triples = Some((view, vec![triple]));
            }
        }
    }

    fn apply(&mut self, operator: impl FnOnce(GraphPattern) -> GraphPattern) {
        let triples = self
            .triples
            .take()
            .map(|(view, triples)| view.read(triples));
        self.pattern =
            operator(std::mem::take(&mut self.pattern).join(triples.unwrap_or_default()));
    }

    fn require_bound(&mut self, variable: &'a Variable) {
        self.filters.push(Expression::Bound(variable.clone()));
        self.fallible.push(variable);
    }

    /// Ends the group; what follows goes after it in an outer one.
    fn close(&mut self) {
        let filters = std::mem::take(&mut self.filters);
        self.apply(|pattern| filters.into_iter().fold(pattern, GraphPattern::filter));
        self.fallible.clear();
        self.volatile = false;
    }
}

impl<'a> Builder<'a> {
    fn block(
        &mut self,
        start: GraphPattern,
        body: &[&'a Element],
        view: View,
    ) -> Result<GraphPattern, Diagnostic> {
        self.size += body.len();
        if self.size > MAX_ELEMENTS {
            let message = format!(
                "the query for this rule would have more than the limit of {MAX_ELEMENTS} elements"
            );
            let error = Diagnostic::new(Code::TooLarge, message).at(self
                .origin
                .document
                .source
                .excerpt(self.origin.span));
            return Err(error.advise("give some of its groups a rule of their own"));
        }
        let mut block = Block {
            pattern: start,
            ..Block::default()
        };
        for (position, element) in body.iter().enumerate() {
            let joins = matches!(
                element.kind,
                ElementKind::Pattern(_) | ElementKind::Group { .. }
            );
            let revives = || {
                !block.fallible.is_empty()
                    && element.binds().iter().any(|v| block.fallible.contains(v))
            };
            if joins && (block.volatile || revives()) {
                block.close();
            }
            match &element.kind {
                ElementKind::Pattern(triple) if triple.is_possible() => {
                    block.push_triple(view, triple.clone());
                }
                // Some stores fail on a pattern that no RDF triple can match.
                ElementKind::Pattern(triple) => {
                    let variables = triple
                        .variables()
                        .into_iter()
                        .cloned()
                        .collect::<BTreeSet<_>>();
                    let nothing = GraphPattern::Values {
                        variables: Vec::from_iter(variables),
                        bindings: Vec::new(),
                    };
                    block.apply(|pattern| pattern.join(nothing));
                }
                ElementKind::Filter(expression) => {
                    block.volatile |= expression.is_volatile();
                    block.filters.push(portable(expression));
                }
                ElementKind::Assignment {
                    variable,
                    expression,
                    ..
                } => {
                    block.apply(|pattern| pattern.extend(variable.clone(), portable(expression)));
                    block.require_bound(variable);
                }
                ElementKind::Negation { body, ground, .. } => {
                    let view = if *ground { View::Input } else { view };
                    block.volatile |= body
                        .iter()
                        .filter_map(Element::expression)
                        .any(ExpressionExt::is_volatile);
                    let absent =
                        self.block(GraphPattern::default(), &Vec::from_iter(body), view)?;
                    block.filters.push(not_exists(absent));
                }
                ElementKind::Group { .. } => {
                    self.group(element, &body[..position], view, &mut block)?;
                }
            }
        }
        block.close();
        Ok(block.pattern)
    }

    /// A `GROUP` is a subquery, joined on its keys.
    fn group(
        &mut self,
        element: &'a Element,
        before: &[&'a Element],
        view: View,
        block: &mut Block<'a>,
    ) -> Result<(), Diagnostic> {
        let ElementKind::Group {
            keys,
            body,
            aggregates,
        } = &element.kind
        else {
            return Ok(());
        };
        if keys.is_empty() && aggregates.is_empty() {
            return Ok(());
        }
        let outer = outer_keys(element);
        let start = if outer.is_empty() {
            GraphPattern::default()
        } else {
            let sources = self.sources_of(&outer, before)?;
            let values = self.block(GraphPattern::default(), &sources, view)?;
            values.select_distinct(outer.iter().copied().cloned().collect())
        };
        let inner = self.block(start, &Vec::from_iter(body), view)?;

        // A key that the body never mentions is the same in every row.
        let is_used = |key: &&Variable| {
            outer.contains(key) || body.iter().any(|inner| inner.binds().contains(key))
        };
        let used_keys: Vec<_> = keys.iter().filter(is_used).cloned().collect();
        let mut all_aggregates = aggregates.clone();
        if used_keys.is_empty() && !keys.is_empty() {
            let elements = &self.body.elements;
            let fresh = self.fresh.get_or_insert_with(|| {
                FreshVariables::new(elements.iter().flat_map(Element::mentions))
            });
            let matches = fresh.make("matches");
            all_aggregates.push((
                matches.clone(),
                AggregateExpression::CountSolutions { distinct: false },
            ));
            block.filters.push(Expression::Greater(
                Box::new(matches.into()),
                Box::new(Literal::from(0).into()),
            ));
        }
        block.apply(|pattern| pattern.join(subquery(inner, used_keys, all_aggregates)));
        for (variable, aggregate) in aggregates {
            if can_fail(aggregate) {
                block.require_bound(variable);
            }
        }
        Ok(())
    }

    /// A selection of the elements before a `GROUP` that give at least all the values of `wanted`.
    fn sources_of(
        &self,
        wanted: &BTreeSet<&'a Variable>,
        before: &[&'a Element],
    ) -> Result<Vec<&'a Element>, Diagnostic> {
        let mut wanted = wanted.clone();
        let mut sources = Vec::new();
        for (position, &element) in before.iter().enumerate().rev() {
            let is_first = |v: &&Variable| {
                !before[..position]
                    .iter()
                    .any(|earlier| earlier.binds().contains(v))
            };
            let needed = element
                .binds()
                .into_iter()
                .filter(|v| wanted.contains(v))
                .find(is_first);
            if element.pattern().is_none() {
                let Some(variable) = needed else { continue };
                let mut parts = std::iter::once(element).chain(element.inner());
                if parts.any(|part| part.expression().is_some_and(ExpressionExt::is_volatile)) {
                    let message = format!(
                        "SPARQL cannot pass {} into a `GROUP`, since it is new each time",
                        quoted(variable)
                    );
                    let error = Diagnostic::new(Code::Untranslatable, message).at(self
                        .origin
                        .document
                        .source
                        .excerpt(element.span));
                    return Err(
                        error.advise("derive the value in a rule of its own, and match it here")
                    );
                }
                wanted.extend(element.mentions());
            }
            sources.push(element);
        }
        sources.reverse();
        // Each test of those values spares the group some keys.
        let bound: BTreeSet<_> = sources.iter().flat_map(|element| element.binds()).collect();
        let is_known = |variable: &Variable| {
            bound.contains(variable)
                || !before
                    .iter()
                    .any(|earlier| earlier.binds().contains(&variable))
        };
        let tests = before.iter().filter(|element| {
            let mut expressions = [**element]
                .into_iter()
                .chain(element.inner())
                .filter_map(Element::expression);
            matches!(
                element.kind,
                ElementKind::Filter(_) | ElementKind::Negation { .. }
            ) && element.mentions().into_iter().all(is_known)
                && !expressions.any(ExpressionExt::is_volatile)
        });
        sources.extend(tests);
        Ok(sources)
    }
}

/// The keys that the inside of a `GROUP` reads before, or without, matching them itself.
fn outer_keys(group: &Element) -> BTreeSet<&Variable> {
    let mut bound = BTreeSet::new();
    let mut outer = BTreeSet::new();
    for element in group.inner() {
        outer.extend(
            element
                .expression()
                .into_iter()
                .flat_map(ExpressionExt::variables)
                .filter(|v| !bound.contains(v)),
        );
        bound.extend(element.binds());
    }
    if let ElementKind::Group { aggregates, .. } = &group.kind {
        outer.extend(
            aggregates
                .iter()
                .filter_map(|(_, aggregate)| aggregated(aggregate))
                .filter(|v| !bound.contains(v)),
        );
    }
    outer
}

fn subquery(
    inner: GraphPattern,
    keys: Vec<Variable>,
    mut aggregates: Vec<(Variable, AggregateExpression)>,
) -> GraphPattern {
    if aggregates.is_empty() {
        return inner.select_distinct(keys);
    }
    for (_, aggregate) in &mut aggregates {
        // Every variable counts as a column, so solutions are distinct already.
        if let AggregateExpression::CountSolutions { distinct } = aggregate {
            *distinct = false;
        }
    }
    let variables = keys
        .iter()
        .chain(aggregates.iter().map(|(variable, _)| variable))
        .cloned()
        .collect();
    let inner = Box::new(GraphPattern::Group {
        inner: Box::new(inner),
        variables: keys,
        aggregates,
    });
    GraphPattern::Project { inner, variables }
}

/// `BNODE(label)` is a new node at each call, but on some stores the same one in every solution.
fn portable(expression: &Expression) -> Expression {
    let mut expression = expression.clone();
    expression.rewrite(&mut |part| {
        if let Expression::FunctionCall(Function::BNode, arguments) = part
            && let Some(label) = arguments.pop()
            && !matches!(&label, Expression::Literal(text) if text.datatype() == oxigraph::model::vocab::xsd::STRING)
        {
            // `STRLANG` fails on the same arguments as `BNODE`: all but plain strings.
            let is_string = call(Function::IsLiteral, [call(Function::StrLang, [label, Literal::from("en").into()])]);
            *part = if_else(is_string, part.clone(), part.clone());
        }
    });
    expression
}
