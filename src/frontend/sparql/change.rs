//! The operations of SPARQL Update.

use crate::algebra::{GraphPattern, NamedNodePattern, QuadPattern};
use crate::rule::Template;
use oxigraph::model::{GraphName, NamedNode};

#[derive(Clone, Debug)]
pub enum Change {
    /// Any form of `DELETE` and `INSERT`.
    Modify(Box<Modify>),
    Load {
        source: NamedNode,
        into: Option<NamedNode>,
    },
    Clear(Scope),
    Drop(Scope),
    Create(NamedNode),
    /// `ADD`, `COPY` or `MOVE`.
    Transfer {
        from: GraphName,
        to: GraphName,
        clears_target: bool,
        drops_source: bool,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Modify {
    pub delete: Vec<QuadTemplate>,
    pub insert: Vec<QuadTemplate>,
    /// It takes the place of the default graph in both templates and, if no graphs are chosen, in the pattern.
    pub with: Option<NamedNode>,
    pub pattern: GraphPattern,
}

/// A triple of a template, with its place and its graph. `None` is the default graph.
#[derive(Clone, Debug)]
pub struct QuadTemplate {
    pub template: Template,
    pub graph: Option<NamedNodePattern>,
}

/// The graphs that `CLEAR` or `DROP` works on.
#[derive(Clone, Debug)]
pub enum Scope {
    One(GraphName),
    Named,
    All,
}

impl Modify {
    /// The templates of `DELETE` and `INSERT`, with the graph of `WITH` in place.
    pub fn templates(&self) -> [Vec<QuadPattern>; 2] {
        let quad = |quad: &QuadTemplate| QuadPattern {
            triple: quad.template.triple.clone(),
            graph: quad
                .graph
                .clone()
                .or_else(|| Some(self.with.clone()?.into())),
        };
        [&self.delete, &self.insert].map(|quads| quads.iter().map(quad).collect())
    }
}
