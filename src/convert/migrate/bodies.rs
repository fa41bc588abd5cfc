//! The algebra as a choice among SRL bodies.

use super::closures::{self, Closures};
use super::schedule::Reason;
use crate::algebra::{
    Expression, ExpressionExt, FreshVariables, Function, GraphPattern, GraphPatternExt, PatternExt,
    PropertyPathExpression as Path, TermExt, TermPattern, TriplePattern, conjuncts, not, same_term,
    selected_variables,
};
use crate::frontend::{Element, ElementKind};
use crate::rule::Rule;
use oxigraph::model::{Term, Variable};
use std::collections::BTreeSet;

/// The SRL rules that one rule may become.
const MOST_BODIES: usize = 256;

type Bodies = Result<Vec<Body>, Reason>;
type Variables = BTreeSet<Variable>;

#[derive(Clone, Default)]
pub struct Body {
    pub elements: Vec<ElementKind>,
    /// Terms that must be the same. Once a body is settled, each is a variable and what took its place.
    pub equal: Vec<[TermPattern; 2]>,
}

pub struct Unfolding<'a> {
    pattern: &'a GraphPattern,
    fresh: FreshVariables,
    closures: &'a mut Closures,
}

/// Whether SRL, which has sets of solutions, may count them otherwise.
pub fn changes_counts(part: &GraphPattern) -> bool {
    !matches!(
        part,
        GraphPattern::Bgp { .. }
            | GraphPattern::Join { .. }
            | GraphPattern::Extend { .. }
            | GraphPattern::Filter { .. }
    ) || part
        .children()
        .expressions
        .iter()
        .any(|expression| expression.has_exists())
}

pub fn substitute(term: &mut TermPattern, equal: &[[TermPattern; 2]]) {
    for [variable, value] in equal {
        if term == variable {
            term.clone_from(value);
        }
    }
}

impl Body {
    fn of(element: ElementKind) -> Self {
        Self {
            elements: vec![element],
            equal: Vec::new(),
        }
    }

    fn bound(&self) -> Variables {
        let of_element = |kind: &ElementKind| {
            element(kind.clone())
                .binds()
                .into_iter()
                .cloned()
                .collect::<Vec<_>>()
        };
        self.elements
            .iter()
            .flat_map(of_element)
            .chain(
                self.equal
                    .iter()
                    .flatten()
                    .flat_map(TermExt::variables)
                    .cloned(),
            )
            .collect()
    }

    fn assigned(&self) -> impl Iterator<Item = &Variable> {
        self.elements.iter().filter_map(|kind| {
            if let ElementKind::Assignment { variable, .. } = kind {
                Some(variable)
            } else {
                None
            }
        })
    }

    /// Puts one of each pair of equal terms in place of the other, unless that is in `outer`. `None` if two constants differ.
    fn settled(self, outer: &Variables) -> Result<Option<Self>, Reason> {
        let Self {
            mut elements,
            equal: pending,
        } = self;
        let mut equal = Vec::new();
        for mut pair in pending {
            for term in pair.iter_mut() {
                substitute(term, &equal);
            }
            let is_free = |term: &TermPattern| matches!(term, TermPattern::Variable(variable) if !outer.contains(variable));
            match pair {
                [a, b] if a == b && !is_free(&a) => (),
                [a, b] if is_free(&b) => equal.push([b, a]),
                [a, b] if is_free(&a) => equal.push([a, b]),
                [a, b] if a.variables().is_empty() && b.variables().is_empty() => return Ok(None),
                [a, b] => elements.push(ElementKind::Filter(same_term(
                    expression(a)?,
                    expression(b)?,
                ))),
            }
        }
        for kind in elements.iter_mut() {
            substitute_in(kind, &equal)?;
        }
        let mut known = outer.clone();
        let mut waiting = Vec::new();
        let mut ordered = Vec::new();
        // Patterns go first, since what a test reads may now come from a later one.
        for kind in elements {
            if let ElementKind::Pattern(pattern) = &kind {
                known.extend(pattern.variables().into_iter().cloned());
                ordered.push(kind);
            } else {
                waiting.push(kind);
            }
        }
        let is_anchored = |[_, value]: &[TermPattern; 2]| {
            let mut value = value.clone();
            substitute(&mut value, &equal);
            value
                .variables()
                .into_iter()
                .all(|variable| known.contains(variable))
        };
        if !equal.iter().all(is_anchored) {
            return Err(
                "it has a path that may be empty, between two nodes that nothing else finds",
            );
        }
        ordered.append(&mut waiting);
        Ok(Some(Self {
            elements: ordered,
            equal,
        }))
    }
}

fn element(kind: ElementKind) -> Element {
    Element {
        kind,
        span: Default::default(),
    }
}

fn expression(term: TermPattern) -> Result<Expression, Reason> {
    match term {
        TermPattern::NamedNode(iri) => Ok(iri.into()),
        TermPattern::Literal(literal) => Ok(literal.into()),
        TermPattern::Variable(variable) => Ok(variable.into()),
        _ => Err("it has a triple term in `VALUES` or at the end of a path"),
    }
}

fn substitute_in(kind: &mut ElementKind, equal: &[[TermPattern; 2]]) -> Result<(), Reason> {
    let mut result = Ok(());
    match kind {
        ElementKind::Pattern(pattern) => {
            let mut predicate = pattern.predicate.clone().into();
            substitute(&mut predicate, equal);
            if matches!(predicate, TermPattern::Literal(_)) {
                return Err("it has a literal for a predicate");
            }
            pattern.for_each_leaf(&mut |term| substitute(term, equal));
        }
        ElementKind::Filter(formula)
        | ElementKind::Assignment {
            expression: formula,
            ..
        } => formula.rewrite(&mut |part| {
            if let Expression::Variable(variable) = part {
                let mut term = variable.clone().into();
                substitute(&mut term, equal);
                result = result.and(expression(term).map(|value| *part = value));
            }
        }),
        ElementKind::Negation { body, .. } => {
            for inner in body.iter_mut() {
                substitute_in(&mut inner.kind, equal)?;
            }
        }
        ElementKind::Group { .. } => (),
    }
    result
}

fn product(left: Vec<Body>, right: &[Body]) -> Bodies {
    if left.len() * right.len() > MOST_BODIES {
        return Err("its unions and tables would become too many rules");
    }
    left.iter()
        .flat_map(|left| right.iter().map(move |right| join(left, right)))
        .collect()
}

fn join(left: &Body, right: &Body) -> Result<Body, Reason> {
    if assigns_into(left, right) || assigns_into(right, left) {
        return Err("it joins on a variable that a failed `BIND` would leave unbound");
    }
    Ok(Body {
        elements: [&left.elements[..], &right.elements].concat(),
        equal: [&left.equal[..], &right.equal].concat(),
    })
}

/// Whether one body assigns a variable that the other binds.
fn assigns_into(one: &Body, other: &Body) -> bool {
    one.assigned()
        .any(|variable| other.bound().contains(variable))
}

/// Whether an expression is an error wherever one of its variables is unbound.
fn is_strict(expression: &Expression) -> bool {
    !expression.walk().any(|part| {
        matches!(
            part,
            Expression::Or(..)
                | Expression::And(..)
                | Expression::If(..)
                | Expression::Coalesce(_)
                | Expression::In(..)
        )
    })
}

impl<'a> Unfolding<'a> {
    pub fn new(rule: &Rule, pattern: &'a GraphPattern, closures: &'a mut Closures) -> Self {
        let [from, to] = closures::ends();
        let in_head = rule
            .head
            .iter()
            .flat_map(|template| template.triple.variables());
        Self {
            pattern,
            fresh: FreshVariables::new(
                pattern
                    .mentions()
                    .into_iter()
                    .chain(in_head)
                    .chain([&from, &to]),
            ),
            closures,
        }
    }

    pub fn bodies(&mut self) -> Bodies {
        self.settled(self.pattern, &Variables::new())
    }

    fn settled(&mut self, pattern: &GraphPattern, outer: &Variables) -> Bodies {
        self.unfold(pattern, outer)?
            .into_iter()
            .filter_map(|body| body.settled(outer).transpose())
            .collect()
    }

    /// The `outer` variables have values from outside, as in an `EXISTS`.
    fn unfold(&mut self, pattern: &GraphPattern, outer: &Variables) -> Bodies {
        match pattern {
            GraphPattern::Bgp { patterns } => Ok(vec![Body {
                elements: patterns.iter().cloned().map(ElementKind::Pattern).collect(),
                equal: Vec::new(),
            }]),
            GraphPattern::Path {
                subject,
                path,
                object,
            } => self.path([subject, object], path),
            GraphPattern::Join { left, right } => {
                product(self.unfold(left, outer)?, &self.unfold(right, outer)?)
            }
            GraphPattern::Union { left, right } => product(
                [self.unfold(left, outer)?, self.unfold(right, outer)?].concat(),
                &[Body::default()],
            ),
            GraphPattern::Values {
                variables,
                bindings,
            } => {
                let pair = |(variable, cell): (&Variable, &Option<_>)| {
                    Some([Term::from(cell.clone()?).into(), variable.clone().into()])
                };
                let row = |row: &Vec<_>| Body {
                    elements: Vec::new(),
                    equal: variables.iter().zip(row).filter_map(pair).collect(),
                };
                product(bindings.iter().map(row).collect(), &[Body::default()])
            }
            GraphPattern::Filter { inner, expr } => {
                let mut bodies = self.unfold(inner, outer)?;
                for test in conjuncts(expr) {
                    bodies = bodies
                        .into_iter()
                        .map(|body| self.filter(body, test, outer))
                        .collect::<Result<Vec<_>, _>>()?
                        .concat();
                }
                product(bodies, &[Body::default()])
            }
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => {
                let mut bodies = self.unfold(inner, outer)?;
                for body in &mut bodies {
                    check(expression, body, outer)?;
                    if !outer.is_empty() {
                        return Err("it has a `BIND` inside an `EXISTS`");
                    }
                    body.elements.push(ElementKind::Assignment {
                        variable: variable.clone(),
                        expression: expression.clone(),
                        legacy: false,
                    });
                }
                Ok(bodies)
            }
            GraphPattern::Minus { left, right } => {
                let in_left = selected_variables(left);
                let shared: BTreeSet<_> = selected_variables(right)
                    .into_iter()
                    .filter(|variable| in_left.contains(variable))
                    .collect();
                let is_plain = right.expressions().next().is_none() && outer.is_empty();
                let certain = &left.certain_variables() & &right.certain_variables();
                if !is_plain
                    || shared.is_empty()
                    || !shared.iter().all(|variable| certain.contains(variable))
                {
                    return Err("it has a `MINUS` that is not the same as a `NOT`");
                }
                self.unfold(
                    &(**left).clone().filter_not_exists((**right).clone()),
                    outer,
                )
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                self.unfold(inner, outer)
            }
            GraphPattern::Project { inner, variables } => {
                let hidden = self.renamed(inner, &variables.iter().cloned().collect());
                self.unfold(&hidden, outer)
            }
            GraphPattern::LeftJoin { .. } => Err("it has an `OPTIONAL`"),
            GraphPattern::Group { .. } => {
                Err("it has an aggregate, which must be written as a `GROUP` by hand")
            }
            GraphPattern::Graph { .. } => Err("it reads a named graph"),
            _ => Err("it has a `LIMIT`, an order, or a function that reads the data"),
        }
    }

    /// With new names for all variables but those to keep.
    fn renamed(&mut self, pattern: &GraphPattern, kept: &Variables) -> GraphPattern {
        let mut pattern = pattern.clone();
        let mut names = hashbrown::HashMap::new();
        pattern.for_each_variable(&mut |variable| {
            if !kept.contains(variable) {
                *variable = names
                    .entry(variable.clone())
                    .or_insert_with_key(|written| self.fresh.make(written.as_str()))
                    .clone();
            }
        });
        pattern
    }

    fn filter(&mut self, mut body: Body, test: &Expression, outer: &Variables) -> Bodies {
        let known = &body.bound() | outer;
        let operands = test.operands();
        let (inner, is_negated) = match (test, operands.as_slice()) {
            (Expression::Exists(inner), _) => (inner, false),
            (Expression::Not(_), [Expression::Exists(inner)]) => (inner, true),
            (Expression::Bound(variable), _) if known.contains(variable) => {
                body.elements.push(ElementKind::Filter(same_term(
                    variable.clone(),
                    variable.clone(),
                )));
                return Ok(vec![body]);
            }
            _ => {
                check(test, &body, outer)?;
                body.elements.push(ElementKind::Filter(test.clone()));
                return Ok(vec![body]);
            }
        };
        if body
            .assigned()
            .any(|variable| inner.mentions().contains(&variable))
        {
            return Err(
                "an `EXISTS` in it reads a variable that a failed `BIND` would leave unbound",
            );
        }
        let inner = self.renamed(inner, &known);
        if !is_negated {
            return product(vec![body], &self.unfold(&inner, &known)?);
        }
        for Body { elements, .. } in self.settled(&inner, &known)? {
            if elements
                .iter()
                .any(|kind| matches!(kind, ElementKind::Negation { .. }))
            {
                return Err("it has one negation inside another");
            }
            body.elements.push(ElementKind::Negation {
                body: elements.into_iter().map(element).collect(),
                ground: false,
                legacy: false,
            });
        }
        Ok(vec![body])
    }

    fn path(&mut self, [from, to]: [&TermPattern; 2], path: &Path) -> Bodies {
        let link = |predicate| {
            ElementKind::Pattern(TriplePattern {
                subject: from.clone(),
                predicate,
                object: to.clone(),
            })
        };
        let empty = Body {
            elements: Vec::new(),
            equal: vec![[from.clone(), to.clone()]],
        };
        Ok(match path {
            Path::NamedNode(iri) => vec![Body::of(link(iri.clone().into()))],
            Path::Reverse(inner) => self.path([to, from], inner)?,
            Path::Sequence(first, second) => {
                let middle = self.fresh.make("node").into();
                product(
                    self.path([from, &middle], first)?,
                    &self.path([&middle, to], second)?,
                )?
            }
            Path::Alternative(left, right) => {
                [self.path([from, to], left)?, self.path([from, to], right)?].concat()
            }
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.fresh.make("predicate");
                let test = not(Expression::In(
                    Box::new(predicate.clone().into()),
                    excluded.iter().cloned().map(Into::into).collect(),
                ));
                vec![Body {
                    elements: vec![link(predicate.into()), ElementKind::Filter(test)],
                    equal: Vec::new(),
                }]
            }
            Path::ZeroOrOne(inner) => [vec![empty], self.path([from, to], inner)?].concat(),
            Path::ZeroOrMore(inner) => vec![empty, Body::of(link(self.closure(inner)?.into()))],
            Path::OneOrMore(inner) => vec![Body::of(link(self.closure(inner)?.into()))],
        })
    }

    fn closure(&mut self, path: &Path) -> Result<oxigraph::model::NamedNode, Reason> {
        if let Some(predicate) = self.closures.find(path) {
            return Ok(predicate);
        }
        let [from, to] = closures::ends().map(TermPattern::from);
        let steps = self.path([&from, &to], path)?;
        // A helper triple cannot start at a literal.
        if steps
            .iter()
            .any(|step| !step.equal.is_empty() || !starts_at_subject(step, &from))
        {
            return Err("it repeats a path that goes backwards, or that may be empty");
        }
        Ok(self
            .closures
            .add(path, steps.into_iter().map(|step| step.elements).collect()))
    }
}

fn starts_at_subject(step: &Body, from: &TermPattern) -> bool {
    step.elements
        .iter()
        .any(|kind| matches!(kind, ElementKind::Pattern(pattern) if pattern.subject == *from))
}

/// SRL has no unbound variables.
fn check(expression: &Expression, body: &Body, outer: &Variables) -> Result<(), Reason> {
    let known = &body.bound() | outer;
    if expression.has_exists() {
        Err("it has an `EXISTS` inside an expression")
    } else if expression.walk().any(differs_in_srl) {
        Err("it has `BOUND`, or `BNODE` with a label")
    } else if !expression
        .variables()
        .all(|variable| known.contains(variable))
    {
        Err("it reads a variable that may be unbound")
    } else if !is_strict(expression)
        && body
            .assigned()
            .any(|assigned| expression.variables().any(|variable| variable == assigned))
    {
        Err("it goes on with a solution after a `BIND` has failed")
    } else {
        Ok(())
    }
}

fn differs_in_srl(part: &Expression) -> bool {
    match part {
        Expression::FunctionCall(Function::BNode, label) => !label.is_empty(),
        _ => matches!(part, Expression::Bound(_)),
    }
}
