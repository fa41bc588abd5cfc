//! What a body reads, and how.

use crate::algebra::{
    Children, Expression, ExpressionExt, GraphPattern, GraphPatternExt, PatternExt,
    PropertyPathExpression as Path, TermPattern, TriplePattern, View, any_triple, may_be_empty,
};
use crate::text::Span;
use oxigraph::model::Variable;
use std::collections::BTreeSet;

/// A triple pattern of a body. Every triple of the default graph that can affect the body's solutions matches one of its atoms.
///
/// No rule writes to a named graph, so the patterns inside a `GRAPH` are no atoms.
#[derive(Clone, Debug)]
pub struct Atom {
    pub triple: TriplePattern,
    pub usage: Usage,
    /// Either [`View::All`] or [`View::Input`].
    pub view: View,
    pub span: Span,
}

/// What a new match for a triple pattern can do to the solutions of a body.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Usage {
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

impl Usage {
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

/// The atoms of a pattern. They all get the same span.
pub fn atoms_of(pattern: &GraphPattern, span: Span) -> Vec<Atom> {
    let mut reads = Reads::default();
    reads.group(pattern, Usage::Joined, &Nodes::new());
    reads
        .0
        .into_iter()
        .map(|(triple, usage, view)| Atom {
            triple,
            usage,
            view,
            span,
        })
        .collect()
}

/// Variables whose value is surely a subject or an object of the graph.
type Nodes<'a> = BTreeSet<&'a Variable>;

#[derive(Default)]
struct Reads(Vec<(TriplePattern, Usage, View)>);

impl Reads {
    fn group<'a>(&mut self, pattern: &'a GraphPattern, usage: Usage, outer: &Nodes<'a>) {
        self.pattern(pattern, usage, &(outer | &nodes(pattern)));
    }

    fn pattern<'a>(&mut self, pattern: &'a GraphPattern, usage: Usage, nodes: &Nodes<'a>) {
        let tested = usage.max(Usage::Tested);
        let changed = usage.max(Usage::Optional);
        let Children {
            patterns: children,
            expressions,
        } = pattern.children();
        match pattern {
            _ if let Some((view, triples)) = View::reading(pattern) => {
                self.0
                    .extend(triples.iter().map(|triple| (triple.clone(), usage, view)));
            }
            GraphPattern::Graph { .. } => return,
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                self.path(path, tested);
                // A path of no steps between two free ends matches every node of the graph.
                let is_free = |end: &TermPattern| matches!(end, TermPattern::Variable(name) if !nodes.contains(name));
                if may_be_empty(path) && is_free(subject) && is_free(object) {
                    self.0.push((any_triple(""), tested, View::All));
                }
            }
            GraphPattern::Union { .. } => {
                for side in children {
                    self.group(side, usage, nodes);
                }
            }
            GraphPattern::Lateral { left, right } => {
                self.pattern(left, usage, nodes);
                self.group(right, tested, nodes);
            }
            GraphPattern::LeftJoin { left, right, .. } => {
                self.pattern(left, usage, nodes);
                self.group(right, changed, &self::nodes(left));
            }
            GraphPattern::Minus { left, right } => {
                self.pattern(left, usage, nodes);
                self.group(right, usage.negated(), &self::nodes(left));
            }
            GraphPattern::Project { inner, variables } => {
                self.group(inner, usage, &(nodes & &variables.iter().collect()));
            }
            GraphPattern::Group { inner, .. } | GraphPattern::Slice { inner, .. } => {
                self.group(inner, Usage::Aggregated, &Nodes::new());
            }
            _ => {
                for child in children {
                    self.pattern(child, usage, nodes);
                }
            }
        }
        let usage = match pattern {
            GraphPattern::Filter { .. } => tested,
            GraphPattern::Group { .. } => Usage::Aggregated,
            _ => changed,
        };
        for expression in expressions
            .into_iter()
            .filter(|expression| expression.has_exists())
        {
            self.expression(
                expression,
                usage,
                &self::nodes(pattern.children().patterns[0]),
            );
        }
    }

    fn expression<'a>(&mut self, expression: &'a Expression, usage: Usage, nodes: &Nodes<'a>) {
        let usage = match expression {
            Expression::Exists(pattern) => return self.group(pattern, usage, nodes),
            Expression::And(..) | Expression::Or(..) => usage,
            Expression::Not(_) => usage.negated(),
            _ => usage.max(Usage::Optional),
        };
        for operand in expression.operands() {
            self.expression(operand, usage, nodes);
        }
    }

    fn path(&mut self, path: &Path, usage: Usage) {
        match path {
            Path::NamedNode(iri) => {
                self.0.push((
                    TriplePattern {
                        predicate: iri.clone().into(),
                        ..any_triple("")
                    },
                    usage,
                    View::All,
                ));
            }
            Path::NegatedPropertySet(_) => self.0.push((any_triple(""), usage, View::All)),
            Path::Reverse(inner)
            | Path::ZeroOrMore(inner)
            | Path::OneOrMore(inner)
            | Path::ZeroOrOne(inner) => {
                self.path(inner, usage);
            }
            Path::Sequence(left, right) | Path::Alternative(left, right) => {
                for side in [left, right] {
                    self.path(side, usage);
                }
            }
        }
    }
}

fn nodes(pattern: &GraphPattern) -> Nodes<'_> {
    fn variable(term: &TermPattern) -> Option<&Variable> {
        if let TermPattern::Variable(variable) = term {
            Some(variable)
        } else {
            None
        }
    }
    match pattern {
        GraphPattern::Bgp { patterns } => {
            let possible = patterns.iter().filter(|triple| triple.is_possible());
            possible
                .flat_map(|triple| [&triple.subject, &triple.object])
                .filter_map(variable)
                .collect()
        }
        GraphPattern::Path {
            subject,
            path,
            object,
        } if !may_be_empty(path) => [subject, object].into_iter().filter_map(variable).collect(),
        GraphPattern::Graph { .. } => Nodes::new(),
        GraphPattern::Join { left, right } => &nodes(left) | &nodes(right),
        GraphPattern::Union { left, right } => &nodes(left) & &nodes(right),
        GraphPattern::Project { inner, variables }
        | GraphPattern::Group {
            inner, variables, ..
        } => &nodes(inner) & &variables.iter().collect(),
        _ => pattern
            .children()
            .patterns
            .first()
            .map(|first| nodes(first))
            .unwrap_or_default(),
    }
}
