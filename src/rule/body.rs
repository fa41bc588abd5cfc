//! The body of a rule that is written in SPARQL or SHACL, and what it reads.

use crate::algebra::{
    Expression, ExpressionExt, GraphPattern, GraphPatternExt, PatternExt, PropertyPathExpression as Path, TermPattern,
    TriplePattern, any_triple, may_be_empty,
};
use oxigraph::model::{NamedNode, Variable};
use std::collections::BTreeSet;

#[derive(Clone, Debug)]
pub struct Sparql {
    /// It reads the default graph, and has no blank nodes.
    pub pattern: GraphPattern,
    /// Every triple that can affect its solutions matches one of these.
    pub reads: Vec<(TriplePattern, Manner)>,
    /// If the rule just gives the instances of some classes a constant predicate and object, those classes.
    pub classes: Option<Vec<NamedNode>>,
    /// How many written rules it stands for.
    pub written: usize,
}

/// What a new match for a triple pattern can do to the solutions of a body.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Manner {
    /// Add solutions, of which the triple is a part.
    Joined,
    /// Add solutions, through a path or an `EXISTS`.
    Tested,
    /// Take solutions away.
    Negated,
    /// Change solutions, through `OPTIONAL` or the value of an `EXISTS`.
    Optional,
    /// Change solutions, through an aggregate or a `LIMIT`.
    Aggregated,
}

impl Manner {
    /// Whether a result may be wrong if more triples match later.
    pub fn is_closed(self) -> bool {
        self > Self::Tested
    }

    fn negated(self) -> Self {
        match self {
            Self::Joined | Self::Tested => Self::Negated,
            Self::Negated => Self::Tested,
            Self::Optional | Self::Aggregated => self,
        }
    }
}

impl Sparql {
    pub fn new(pattern: GraphPattern) -> Self {
        let mut reads = Reads::default();
        reads.group(&pattern, Manner::Joined, &Nodes::new());
        Self { pattern, reads: reads.0, classes: None, written: 1 }
    }
}

/// Variables whose value is surely a subject or an object of the graph.
type Nodes<'a> = BTreeSet<&'a Variable>;

#[derive(Default)]
struct Reads(Vec<(TriplePattern, Manner)>);

impl Reads {
    fn group<'a>(&mut self, pattern: &'a GraphPattern, manner: Manner, outer: &Nodes<'a>) {
        self.pattern(pattern, manner, &(outer | &nodes(pattern)));
    }

    fn pattern<'a>(&mut self, pattern: &'a GraphPattern, manner: Manner, nodes: &Nodes<'a>) {
        let (tested, changed) = (manner.max(Manner::Tested), manner.max(Manner::Optional));
        let (children, expressions) = pattern.children();
        match pattern {
            GraphPattern::Bgp { patterns } => self.0.extend(patterns.iter().map(|triple| (triple.clone(), manner))),
            GraphPattern::Path { subject, path, object } => {
                self.path(path, tested);
                // A path of no steps between two free ends matches every node of the graph.
                let is_free = |end: &TermPattern| matches!(end, TermPattern::Variable(name) if !nodes.contains(name));
                if may_be_empty(path) && is_free(subject) && is_free(object) {
                    self.0.push((any_triple(""), tested));
                }
            }
            GraphPattern::Union { .. } => children.into_iter().for_each(|side| self.group(side, manner, nodes)),
            GraphPattern::Lateral { left, right } => {
                self.pattern(left, manner, nodes);
                self.group(right, tested, nodes);
            }
            GraphPattern::LeftJoin { left, right, .. } => {
                self.pattern(left, manner, nodes);
                self.group(right, changed, &self::nodes(left));
            }
            GraphPattern::Minus { left, right } => {
                self.pattern(left, manner, nodes);
                self.group(right, manner.negated(), &self::nodes(left));
            }
            GraphPattern::Project { inner, variables } => {
                self.group(inner, manner, &(nodes & &variables.iter().collect()));
            }
            GraphPattern::Group { inner, .. } | GraphPattern::Slice { inner, .. } => {
                self.group(inner, Manner::Aggregated, &Nodes::new());
            }
            _ => children.into_iter().for_each(|child| self.pattern(child, manner, nodes)),
        }
        let manner = match pattern {
            GraphPattern::Filter { .. } => tested,
            GraphPattern::Group { .. } => Manner::Aggregated,
            _ => changed,
        };
        for expression in expressions.into_iter().filter(|expression| expression.has_exists()) {
            self.expression(expression, manner, &self::nodes(pattern.children().0[0]));
        }
    }

    fn expression<'a>(&mut self, expression: &'a Expression, manner: Manner, nodes: &Nodes<'a>) {
        let manner = match expression {
            Expression::Exists(pattern) => return self.group(pattern, manner, nodes),
            Expression::And(..) | Expression::Or(..) => manner,
            Expression::Not(_) => manner.negated(),
            _ => manner.max(Manner::Optional),
        };
        expression.operands().into_iter().for_each(|operand| self.expression(operand, manner, nodes));
    }

    fn path(&mut self, path: &Path, manner: Manner) {
        match path {
            Path::NamedNode(iri) => {
                self.0.push((TriplePattern { predicate: iri.clone().into(), ..any_triple("") }, manner));
            }
            Path::NegatedPropertySet(_) => self.0.push((any_triple(""), manner)),
            Path::Reverse(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => {
                self.path(inner, manner);
            }
            Path::Sequence(left, right) | Path::Alternative(left, right) => {
                [left, right].into_iter().for_each(|side| self.path(side, manner));
            }
        }
    }
}

fn nodes(pattern: &GraphPattern) -> Nodes<'_> {
    fn variable(term: &TermPattern) -> Option<&Variable> {
        if let TermPattern::Variable(variable) = term { Some(variable) } else { None }
    }
    match pattern {
        GraphPattern::Bgp { patterns } => {
            let possible = patterns.iter().filter(|triple| triple.is_possible());
            possible.flat_map(|triple| [&triple.subject, &triple.object]).filter_map(variable).collect()
        }
        GraphPattern::Path { subject, path, object } if !may_be_empty(path) => {
            [subject, object].into_iter().filter_map(variable).collect()
        }
        GraphPattern::Join { left, right } => &nodes(left) | &nodes(right),
        GraphPattern::Union { left, right } => &nodes(left) & &nodes(right),
        GraphPattern::Project { inner, variables } | GraphPattern::Group { inner, variables, .. } => {
            &nodes(inner) & &variables.iter().collect()
        }
        _ => pattern.children().0.first().map(|first| nodes(first)).unwrap_or_default(),
    }
}
