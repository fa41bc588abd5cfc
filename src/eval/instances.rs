//! The quads that the templates of an update give.

use super::lower::{Body, Operand};
use super::run::{Batch, Context, Head, Keys};
use super::solver::Solver;
use crate::algebra::{Construct, GraphPattern, NamedNodePattern, QuadPattern};
use crate::diagnostic::Result;
use crate::graph::{DEFAULT_GRAPH, Dictionary, Id, Kind, Quad};
use oxigraph::model::Variable;
use oxiri::Iri;

/// The distinct quads of one template.
#[derive(Default)]
pub struct Instances {
    /// In the order in which they were found.
    pub quads: Vec<Quad>,
    /// The results that were left out since they are not RDF. A quad with an unbound variable is no result.
    pub not_rdf: usize,
    seen: Keys,
}

impl Instances {
    pub fn contains(&self, quad: Quad) -> bool {
        self.seen.find(&quad).is_some()
    }

    fn add(&mut self, quad @ [triple @ .., graph]: Quad) {
        if quad.contains(&Id::NONE) || !self.seen.insert(&quad).1 {
            return;
        }
        let is_name = graph == DEFAULT_GRAPH || matches!(graph.kind(), Kind::Iri | Kind::BlankNode);
        if is_name && Id::is_rdf(triple) {
            self.quads.push(quad);
        } else {
            self.not_rdf += 1;
        }
    }
}

struct QuadHead {
    triples: Head,
    /// The graph of each of those.
    graphs: Vec<Operand>,
}

impl QuadHead {
    fn new(
        template: &[QuadPattern],
        variables: &[Variable],
        body: &Body,
        terms: &mut Dictionary,
    ) -> Self {
        let mut graphs = Vec::new();
        for quad in template {
            graphs.push(match &quad.graph {
                None => Operand::Constant(DEFAULT_GRAPH),
                Some(NamedNodePattern::NamedNode(iri)) => Operand::Constant(terms.insert(iri)),
                Some(NamedNodePattern::Variable(name)) => {
                    let position = variables.binary_search(name);
                    position.map_or(Operand::UNBOUND, |position| body.results[position])
                }
            });
        }
        let triples = Vec::from_iter(template.iter().map(|quad| quad.triple.clone()));
        Self {
            triples: Head::new(&triples, variables, &body.results, terms),
            graphs,
        }
    }

    fn instantiate(
        &self,
        batch: &Batch,
        context: &Context<'_>,
        instances: &mut Instances,
    ) -> Result<()> {
        let mut triples = Vec::new();
        self.triples
            .instantiate(batch, context, false, &mut triples)?;
        // They come template by template, each for all solutions.
        for row in 0..batch.len {
            for (template, &graph) in self.graphs.iter().enumerate() {
                let [subject, predicate, object] = triples[template * batch.len + row];
                instances.add([subject, predicate, object, batch.column(graph).get(row)]);
            }
        }
        Ok(())
    }
}

impl Solver<'_> {
    /// The instances of two templates, for the same solutions of a pattern.
    pub fn instances(
        &mut self,
        templates: [&[QuadPattern]; 2],
        pattern: &GraphPattern,
        base: Option<&Iri<String>>,
    ) -> Result<[Instances; 2]> {
        let quads = || templates.into_iter().flatten();
        let query = Construct {
            template: quads().map(|quad| quad.triple.clone()).collect(),
            pattern: pattern.clone(),
            base: None,
        };
        let mut variables = query.template_variables();
        variables.extend(quads().filter_map(QuadPattern::graph_variable).cloned());
        variables.sort();
        variables.dedup();
        let body = self.body(pattern, base, &variables, query.makes_new_terms())?;
        let heads = templates
            .map(|template| QuadHead::new(template, &variables, &body, self.machine.dictionary()));

        let mut found = [Instances::default(), Instances::default()];
        self.for_each_batch(&body, &[], 0, |batch, context| {
            for (head, instances) in heads.iter().zip(&mut found) {
                head.instantiate(batch, context, instances)?;
                let terms = &context.terms().dictionary;
                context
                    .triples
                    .check_capacity(terms, instances.seen.len())?;
            }
            Ok(true)
        })?;
        Ok(found)
    }
}
