//! From a triple that has come or gone to the solutions of a body that it may have changed.
//!
//! Semi-naive evaluation puts the delta in the place of a joined pattern. That does not do for a pattern under a
//! negation, an aggregate or a path. So each pattern gets a *trigger*, which leads from a changed triple to values of
//! some [keys](super::keys). Each solution that has come or gone has the values that some trigger gives.
//!
//! In `?o a :Order NOT { ?o :customer ?c . ?c :tier ?t }`, a new tier binds `?c`, which the rest of the body lacks.
//! One *hop* through the patterns beside it leads on to `?o`, and the body is solved again for those orders alone.

use super::keys::certain;
use crate::algebra::{
    Expression, ExpressionExt, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt,
    PropertyPathExpression as Path, TermPattern, TriplePattern, Variables, View, any_triple,
    graphs_read, internal_variable, may_be_empty,
};
use crate::rule::Atom;
use oxigraph::model::Variable;

/// The way from one triple pattern of a body to the keys.
pub struct Trigger {
    pub triple: TriplePattern,
    pub source: Source,
    pub hops: Vec<Hop>,
    /// The variables that have values after the last hop.
    pub keys: Variables,
}

/// The triples that a pattern reads.
#[derive(Clone)]
pub enum Source {
    All,
    Input,
    Named(NamedNodePattern),
}

/// A query that leads from some variables to others. It must read the old triples and the new ones together.
pub struct Hop {
    pub from: Variables,
    pub pattern: GraphPattern,
}

/// The triggers of a body that has these atoms. Each ends with some of the `keys`; with none, it stands for all solutions.
pub fn triggers(body: &GraphPattern, atoms: &[Atom], keys: &Variables) -> Vec<Trigger> {
    let around = Surroundings {
        passed_in: &Variables::new(),
        view: View::All,
        reads_nodes: atoms.iter().any(|atom| atom.triple == any_triple("")),
    };
    let mut triggers = around.triggers(body);
    let exit = Exit::new(body, View::All, keys.clone());
    for trigger in &mut triggers {
        // One key is enough, since the body itself then does what a hop would.
        if trigger.keys.is_disjoint(keys) {
            exit.take(trigger);
        }
        trigger.keys.retain(|key| keys.contains(key));
    }
    triggers
}

impl Trigger {
    fn new(triple: TriplePattern, source: Source) -> Self {
        let mut keys = Variables::from_iter(triple.variables().into_iter().cloned());
        if let Source::Named(NamedNodePattern::Variable(name)) = &source {
            keys.insert(name.clone());
        }
        Self {
            triple,
            source,
            hops: Vec::new(),
            keys,
        }
    }

    fn with_keys(mut self, keys: impl IntoIterator<Item = Variable>) -> Self {
        self.keys = keys.into_iter().collect();
        self
    }
}

/// The way out of a pattern, of which only some variables are visible outside.
struct Exit {
    relaxed: GraphPattern,
    /// The variables to which a hop through it gives values.
    reached: Variables,
    visible: Variables,
}

impl Exit {
    fn new(pattern: &GraphPattern, view: View, visible: Variables) -> Self {
        let relaxed = relaxed(pattern, view);
        Self {
            reached: certain(&relaxed),
            relaxed,
            visible,
        }
    }

    /// Leaves a trigger only visible keys, after a hop to those that it still lacks.
    fn take(&self, trigger: &mut Trigger) {
        let mut within_reach = self.reached.intersection(&self.visible);
        let gains_keys = within_reach.any(|variable| !trigger.keys.contains(variable));
        if gains_keys && !self.reached.is_disjoint(&trigger.keys) {
            trigger.hops.push(Hop {
                from: trigger.keys.clone(),
                pattern: self.relaxed.clone(),
            });
            trigger.keys.extend(self.reached.iter().cloned());
        }
        trigger.keys.retain(|key| self.visible.contains(key));
    }
}

/// What encloses a pattern.
#[derive(Clone, Copy)]
struct Surroundings<'a> {
    /// The variables that an `EXISTS` or a `LATERAL` is sure to pass in. They are visible in each scope but a subquery's.
    passed_in: &'a Variables,
    view: View,
    /// Whether a path of no steps may start at any node of the graph.
    reads_nodes: bool,
}

impl Surroundings<'_> {
    fn triggers(self, pattern: &GraphPattern) -> Vec<Trigger> {
        let mut triggers = match pattern {
            GraphPattern::Bgp { patterns } => patterns
                .iter()
                .map(|triple| self.trigger(triple.clone()))
                .collect(),
            GraphPattern::Path {
                subject,
                path,
                object,
            } => self.of_path([subject, object], path),
            GraphPattern::Graph { name, inner } => of_graph(name, inner),
            _ if let Some((view, inner)) = View::wrapping(pattern) => {
                Self { view, ..self }.triggers(inner)
            }
            GraphPattern::Union { left, right } => {
                let visible = certain(pattern);
                let branches = [left, right].into_iter();
                branches
                    .flat_map(|branch| self.leaving(branch, &visible))
                    .collect()
            }
            GraphPattern::LeftJoin { left, right, .. } | GraphPattern::Minus { left, right } => {
                let mut triggers = self.triggers(left);
                triggers.extend(self.leaving(right, &certain(left)));
                triggers
            }
            GraphPattern::Lateral { left, right } => {
                let passed_in = &(self.passed_in | &certain(left));
                let mut triggers = self.triggers(left);
                triggers.extend(Surroundings { passed_in, ..self }.triggers(right));
                triggers
            }
            GraphPattern::Project { inner, variables } => {
                let passed_in = &(self.passed_in & &variables.iter().cloned().collect());
                Surroundings { passed_in, ..self }.leaving(inner, &certain(pattern))
            }
            GraphPattern::Group { inner, .. } => {
                let mut triggers = self.triggers(inner);
                triggers.extend(self.of_tests(pattern));
                return self.leave(triggers, inner, &certain(pattern));
            }
            // One solution more or less can push any other in or out.
            GraphPattern::Slice { inner, .. } => self.leaving(inner, &Variables::new()),
            _ => {
                let operands = pattern.children().patterns.into_iter();
                operands
                    .flat_map(|operand| self.triggers(operand))
                    .collect()
            }
        };
        triggers.extend(self.of_tests(pattern));
        triggers
    }

    fn trigger(self, triple: TriplePattern) -> Trigger {
        let source = if self.view == View::Input {
            Source::Input
        } else {
            Source::All
        };
        Trigger::new(triple, source)
    }

    /// The triggers of a pattern of which only some variables can be seen outside.
    fn leaving(self, pattern: &GraphPattern, visible: &Variables) -> Vec<Trigger> {
        self.leave(self.triggers(pattern), pattern, visible)
    }

    fn leave(
        self,
        mut triggers: Vec<Trigger>,
        pattern: &GraphPattern,
        visible: &Variables,
    ) -> Vec<Trigger> {
        let exit = Exit::new(pattern, self.view, visible | self.passed_in);
        for trigger in &mut triggers {
            exit.take(trigger);
        }
        triggers
    }

    /// The triggers of each `EXISTS` in the expressions of one operator.
    fn of_tests(self, operator: &GraphPattern) -> Vec<Trigger> {
        let children = operator.children();
        let mut triggers = Vec::new();
        for part in children
            .expressions
            .into_iter()
            .flat_map(ExpressionExt::walk)
        {
            if let Expression::Exists(tested) = part {
                let passed_in = &(self.passed_in | &certain(children.patterns[0]));
                triggers
                    .extend(Surroundings { passed_in, ..self }.leaving(tested, &Variables::new()));
            }
        }
        triggers
    }

    /// A changed step affects the starts from which the path can come to it.
    fn of_path(self, ends: [&TermPattern; 2], path: &Path) -> Vec<Trigger> {
        let [subject, object] = ends.map(|end| match end {
            TermPattern::Variable(variable) => Some(variable),
            _ => None,
        });
        let start = subject.or(object);
        let mut steps = Vec::new();
        add_steps(path, subject.is_none(), None, &mut steps);
        let mut triggers = Vec::from_iter(steps.into_iter().map(|step| self.of_step(step, start)));

        if let (Some(start), Some(_)) = (subject, object)
            && self.reads_nodes
            && may_be_empty(path)
        {
            for is_reversed in [false, true] {
                let step = Step {
                    predicate: internal_variable("predicate").into(),
                    is_reversed,
                    way_there: None,
                };
                triggers.push(self.of_step(step, Some(start)));
            }
        }
        triggers
    }

    fn of_step(self, step: Step, start: Option<&Variable>) -> Trigger {
        let near_end = match (start, &step.way_there) {
            (Some(start), None) => start.clone(),
            _ => internal_variable("near end"),
        };
        let mut triple = TriplePattern {
            subject: near_end.clone().into(),
            predicate: step.predicate,
            object: internal_variable("far end").into(),
        };
        if step.is_reversed {
            std::mem::swap(&mut triple.subject, &mut triple.object);
        }
        let mut trigger = self.trigger(triple.clone());
        if let (Some(start), Some(path)) = (start, step.way_there) {
            let way_there = GraphPattern::Path {
                subject: start.clone().into(),
                path,
                object: near_end.into(),
            };
            // The step shows that its end is a node of the graph, which a path of no steps would have to find out.
            trigger.hops.push(Hop {
                from: trigger.keys.clone(),
                pattern: self.view.wrap(way_there.join(View::All.read(vec![triple]))),
            });
        }
        trigger.with_keys(start.cloned())
    }
}

/// Any other pattern than plain triples is solved again for the whole graph in which something has changed.
fn of_graph(name: &NamedNodePattern, inner: &GraphPattern) -> Vec<Trigger> {
    let in_graph =
        |triple, name: &NamedNodePattern| Trigger::new(triple, Source::Named(name.clone()));
    if let GraphPattern::Bgp { patterns } = inner
        && !patterns.is_empty()
    {
        return patterns
            .iter()
            .map(|triple| in_graph(triple.clone(), name))
            .collect();
    }
    let any_quad = |name| in_graph(any_triple(" of any quad"), name);
    let key = match name {
        NamedNodePattern::Variable(variable) => Some(variable.clone()),
        NamedNodePattern::NamedNode(_) => None,
    };
    let mut triggers = vec![any_quad(name).with_keys(key)];
    // A `GRAPH` inside it reads its own graph, whichever the outer one is.
    triggers.extend(graphs_read(inner).map(|other| any_quad(other).with_keys(None)));
    triggers
}

/// A pattern that only gains from more triples, and has a solution for each that this one has with some of them.
fn relaxed(pattern: &GraphPattern, view: View) -> GraphPattern {
    match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => view.wrap(pattern.clone()),
        GraphPattern::Values { .. } => pattern.clone(),
        GraphPattern::Graph { inner, .. } => match **inner {
            GraphPattern::Bgp { .. } => pattern.clone(),
            _ => GraphPattern::default(),
        },
        _ if let Some((view, inner)) = View::wrapping(pattern) => relaxed(inner, view),
        GraphPattern::Join { left, right } | GraphPattern::Lateral { left, right } => {
            relaxed(left, view).join(relaxed(right, view))
        }
        GraphPattern::Union { left, right } => relaxed(left, view).union(relaxed(right, view)),
        // Its one group is there even if nothing matches.
        GraphPattern::Group { variables, .. } if variables.is_empty() => GraphPattern::default(),
        GraphPattern::Project { inner, variables }
        | GraphPattern::Group {
            inner, variables, ..
        } => relaxed(inner, view).select(variables.clone()),
        _ => relaxed(pattern.children().patterns[0], view),
    }
}

/// One triple of a path.
struct Step {
    predicate: NamedNodePattern,
    /// Whether it is taken from its object to its subject.
    is_reversed: bool,
    /// The part of the path that may come before it, if any may.
    way_there: Option<Path>,
}

fn add_steps(path: &Path, is_reversed: bool, way_there: Option<Path>, steps: &mut Vec<Step>) {
    let followed_by = |more: Path| {
        let more = if is_reversed {
            Path::Reverse(Box::new(more))
        } else {
            more
        };
        match way_there.clone() {
            Some(before) => Some(Path::Sequence(Box::new(before), Box::new(more))),
            None => Some(more),
        }
    };
    match path {
        Path::NamedNode(iri) => steps.push(Step {
            predicate: iri.clone().into(),
            is_reversed,
            way_there,
        }),
        Path::NegatedPropertySet(_) => steps.push(Step {
            predicate: internal_variable("predicate").into(),
            is_reversed,
            way_there,
        }),
        Path::Reverse(inner) => add_steps(inner, !is_reversed, way_there, steps),
        Path::Sequence(left, right) => {
            let [first, second] = if is_reversed {
                [right, left]
            } else {
                [left, right]
            };
            add_steps(second, is_reversed, followed_by((**first).clone()), steps);
            add_steps(first, is_reversed, way_there, steps);
        }
        Path::Alternative(left, right) => {
            add_steps(left, is_reversed, way_there.clone(), steps);
            add_steps(right, is_reversed, way_there, steps);
        }
        Path::ZeroOrOne(inner) => add_steps(inner, is_reversed, way_there, steps),
        Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
            add_steps(
                inner,
                is_reversed,
                followed_by(Path::ZeroOrMore(inner.clone())),
                steps,
            );
        }
    }
}
