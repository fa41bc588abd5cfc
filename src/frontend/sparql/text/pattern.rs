//! Group graph patterns.

use super::property_functions::{self, Call};
use super::reader::Reader;
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, NamedNodePattern, OWN_GRAPHS, PathExt, PatternExt,
    PropertyPathExpression as Path, TermExt, TermPattern, selected_variables,
};
use crate::diagnostic::Code;
use crate::frontend::sparql::operation::Reach;
use crate::frontend::syntax::{
    ExpressionReader, Pair, PathPattern, Place, Production as P, Statement, Step, parts,
};
use crate::rule::Template;
use oxigraph::model::Variable;

/// A group, while it is read.
#[derive(Default)]
struct Group {
    pattern: GraphPattern,
    /// The triple and path patterns since the last other element. A run of triple patterns is one member.
    block: Vec<GraphPattern>,
    /// The filters hold for the whole group, wherever they stand.
    test: Option<Expression>,
    /// The number of the basic graph pattern that further triples belong to.
    basic_pattern: usize,
}

impl Group {
    fn add(&mut self, pattern: GraphPattern) {
        match (self.block.last_mut(), pattern) {
            (Some(GraphPattern::Bgp { patterns }), GraphPattern::Bgp { patterns: more }) => {
                patterns.extend(more);
            }
            (_, pattern) => self.block.push(pattern),
        }
    }

    /// Takes out the pattern of all elements so far.
    fn take(&mut self) -> GraphPattern {
        let block = self.block.drain(..).fold(GraphPattern::default(), join);
        join(std::mem::take(&mut self.pattern), block)
    }
}

/// A join, in which two basic graph patterns become one.
pub fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    match (left, right) {
        (GraphPattern::Bgp { mut patterns }, GraphPattern::Bgp { patterns: more }) => {
            patterns.extend(more);
            GraphPattern::Bgp { patterns }
        }
        (left, right) => left.join(right),
    }
}

pub fn conjoin(tests: &mut Option<Expression>, test: Expression) {
    *tests = Some(match tests.take() {
        Some(earlier) => Expression::And(earlier.into(), test.into()),
        None => test,
    });
}

impl Reader<'_, '_> {
    /// A pair of braces, with its filters.
    pub fn group(&mut self, pair: Pair<'_>) -> Step<GraphPattern> {
        Ok(match self.group_and_test(pair)? {
            (pattern, Some(test)) => pattern.filter(test),
            (pattern, None) => pattern,
        })
    }

    fn group_and_test(&mut self, pair: Pair<'_>) -> Step<(GraphPattern, Option<Expression>)> {
        let mut group = Group::default();
        self.start_basic_pattern(&mut group);
        self.nested(self.text.span(&pair), |reader| {
            for part in parts(pair) {
                match part.as_rule() {
                    P::Triples => reader.triples(part, &mut group)?,
                    P::SubSelect => group.pattern = reader.solutions(part)?,
                    _ => reader.element(reader.text.next(&mut parts(part))?, &mut group)?,
                }
            }
            Ok((group.take(), group.test))
        })
    }

    fn start_basic_pattern(&mut self, group: &mut Group) {
        self.basic_patterns += 1;
        group.basic_pattern = self.basic_patterns;
    }

    /// Applies an element that is no triple to those before it.
    fn element(&mut self, pair: Pair<'_>, group: &mut Group) -> Step {
        let production = pair.as_rule();
        let span = self.text.span(&pair);
        let before = group.take();
        if !matches!(production, P::Filter | P::Exists) {
            self.spend(1, span)?;
        }
        if !matches!(production, P::Filter | P::Exists | P::Bind | P::InlineData) {
            self.start_basic_pattern(group);
        }
        let last = self.text.next(&mut pair.clone().into_inner().rev())?;
        group.pattern = match production {
            P::Filter | P::Exists => {
                let test = if production == P::Filter { last } else { pair };
                conjoin(&mut group.test, self.test(test)?);
                before
            }
            P::Optional => {
                let (right, expression) = self.group_and_test(last)?;
                GraphPattern::LeftJoin {
                    left: before.into(),
                    right: right.into(),
                    expression,
                }
            }
            P::Minus => GraphPattern::Minus {
                left: before.into(),
                right: self.group(last)?.into(),
            },
            P::Lateral => self.lateral(before, last)?,
            P::Bind => self.bind(before, pair)?,
            P::InlineData => join(before, self.inline_data(pair)?),
            P::Union => join(before, self.union(pair)?),
            _ => join(before, self.elsewhere(pair, last)?),
        };
        Ok(())
    }

    fn union(&mut self, pair: Pair<'_>) -> Step<GraphPattern> {
        let mut branches = parts(pair).step_by(2);
        let mut union = self.group(self.text.next(&mut branches)?)?;
        for branch in branches {
            self.spend(1, self.text.span(&branch))?;
            union = union.union(self.group(branch)?);
        }
        Ok(union)
    }

    fn bind(&mut self, before: GraphPattern, pair: Pair<'_>) -> Step<GraphPattern> {
        let span = self.text.span(&pair);
        let mut parts = parts(pair).skip(1);
        let expression = self.whole_expression(self.text.next(&mut parts)?)?;
        let name = self.text.next(&mut parts)?;
        let variable = self.text.variable(&name, Place::Body);
        self.require_new(
            &variable,
            &selected_variables(&before),
            self.text.span(&name),
        )?;
        self.place(&expression, Some(&variable), span);
        self.met.insert(variable.clone());
        Ok(before.extend(variable, expression))
    }

    fn lateral(&mut self, before: GraphPattern, group: Pair<'_>) -> Step<GraphPattern> {
        let span = self.text.span(&group);
        let right = self.group(group)?;
        let in_scope = selected_variables(&before);
        for variable in assigned_variables(&right) {
            self.require_new(variable, &in_scope, span)?;
        }
        Ok(before.lateral(right))
    }

    /// `GRAPH` or `SERVICE`. Both give a `GRAPH`, since every caller refuses a `SERVICE`, and a view must not be mistaken for one.
    fn elsewhere(&mut self, pair: Pair<'_>, group: Pair<'_>) -> Step<GraphPattern> {
        let mut parts = parts(pair).filter(|part| part.as_rule() != P::SILENT);
        let keyword = self.text.next(&mut parts)?;
        let name = self.text.verb(&self.text.next(&mut parts)?, Place::Body);
        let is_shapes_graph =
            self.surroundings.pre_bound.iter().any(|variable| {
                variable.as_str() == "shapesGraph" && name == variable.clone().into()
            });
        match &name {
            _ if keyword.as_rule() != P::GRAPH => self.reach(Reach::Service, &keyword),
            _ if is_shapes_graph => (),
            NamedNodePattern::NamedNode(iri) if iri.as_str().starts_with(OWN_GRAPHS) => {
                self.reach(Reach::ReadsOwnGraph, &keyword);
            }
            _ => self.reach(Reach::ReadsGraph, &keyword),
        }
        if let NamedNodePattern::Variable(variable) = &name {
            self.met.insert(variable.clone());
        }
        Ok(GraphPattern::Graph {
            name,
            inner: self.group(group)?.into(),
        })
    }

    fn triples(&mut self, pair: Pair<'_>, group: &mut Group) -> Step {
        self.check_labels(&pair, group.basic_pattern)?;
        let span = self.text.span(&pair);
        let mut statements = self.text.triples(pair, Place::Body)?;
        self.spend(statements.len(), span)?;
        for statement in &mut statements {
            match statement {
                Statement::Triple(Template { triple, .. }) => {
                    triple.for_each_leaf(&mut |term| self.name_node(term));
                }
                Statement::Path(PathPattern {
                    subject, object, ..
                }) => {
                    subject.for_each_leaf(&mut |term| self.name_node(term));
                    object.for_each_leaf(&mut |term| self.name_node(term));
                }
            }
        }

        let mut calls = property_functions::take_arguments(&mut statements);
        for statement in statements {
            match statement {
                Statement::Triple(template) => {
                    let variables: Vec<_> =
                        template.triple.variables().into_iter().cloned().collect();
                    self.triple(template, &mut calls, group)?;
                    self.met.extend(variables);
                }
                Statement::Path(path) => group.add(self.path(path)?),
            }
        }
        Ok(())
    }

    /// `calls` has those of the property functions that are yet to come, last first.
    fn triple(&mut self, template: Template, calls: &mut Vec<Call>, group: &mut Group) -> Step {
        if let Some(call) = calls.pop_if(|call| call.triple == template.triple) {
            let before = group.take();
            group.pattern = self.property_function(before, call, template.span)?;
        } else {
            group.add(GraphPattern::Bgp {
                patterns: vec![template.triple.clone()],
            });
            self.places.triples.push(template);
        }
        Ok(())
    }

    fn path(&mut self, written: PathPattern) -> Step<GraphPattern> {
        let PathPattern {
            subject,
            mut path,
            object,
            span,
        } = written;
        self.expand_links(&mut path, span)?;
        for step in path.steps() {
            if let Path::NamedNode(link) = step {
                self.places.links.push((link.clone(), span));
            }
        }
        self.met.extend(
            subject
                .variables()
                .into_iter()
                .chain(object.variables())
                .cloned(),
        );
        Ok(GraphPattern::Path {
            subject,
            path,
            object,
        })
    }

    /// Puts a variable in place of a blank node.
    fn name_node(&mut self, term: &mut TermPattern) {
        if let TermPattern::BlankNode(node) = term {
            let variable = self
                .nodes
                .entry(node.clone())
                .or_insert_with(|| self.fresh.make("node"));
            *term = variable.clone().into();
        }
    }

    fn check_labels(&mut self, triples: &Pair<'_>, basic_pattern: usize) -> Step {
        let tokens = triples.clone().into_inner().flatten();
        for label in tokens.filter(|token| token.as_rule() == P::BLANK_NODE_LABEL) {
            let text = label.as_str();
            if *self.labels.entry_ref(text).or_insert(basic_pattern) != basic_pattern {
                let message =
                    format!("the blank node `{text}` is used in another part of the pattern too");
                let span = self.text.span(&label);
                let error = self.text.error(Code::Misplaced, message, span);
                return Err(
                    error.advise("a label holds only up to the next brace: write a variable")
                );
            }
        }
        Ok(())
    }
}

/// The variables in scope that `BIND`, `VALUES` or an aggregate gives a value.
fn assigned_variables(pattern: &GraphPattern) -> Vec<&Variable> {
    let mut assigned: Vec<_> = pattern
        .children()
        .patterns
        .into_iter()
        .flat_map(assigned_variables)
        .collect();
    match pattern {
        GraphPattern::Extend { variable, .. } => assigned.push(variable),
        GraphPattern::Values { variables, .. } => assigned.extend(variables),
        GraphPattern::Project { variables, .. } | GraphPattern::Group { variables, .. } => {
            assigned.retain(|variable| variables.contains(variable));
        }
        _ => (),
    }
    assigned
}
