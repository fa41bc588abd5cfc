//! The operations of an update.

use super::reader::Reader;
use crate::algebra::{GraphPattern, GraphPatternExt, PatternExt, View, in_named_graph};
use crate::diagnostic::Code;
use crate::frontend::sparql::change::{Change, Modify, QuadTemplate, Scope};
use crate::frontend::sparql::operation::Reach;
use crate::frontend::syntax::{Pair, Place, Production as P, Step, parts};
use oxigraph::model::GraphName;

impl Reader<'_, '_> {
    pub fn update(&mut self, pair: Pair<'_>) -> Step<Change> {
        let production = pair.as_rule();
        if matches!(
            production,
            P::InsertData | P::DeleteData | P::DeleteWhere | P::Modify
        ) {
            return Ok(Change::Modify(Box::new(self.modify(pair)?)));
        }
        let mut parts = parts(pair);
        let keyword = self.text.next(&mut parts)?;
        self.reach(Reach::Changes, &keyword);
        let mut operands =
            parts.filter(|part| !matches!(part.as_rule(), P::SILENT | P::GRAPH | P::INTO | P::TO));
        let first = self.text.next(&mut operands)?;
        Ok(match keyword.as_rule() {
            P::LOAD => Change::Load {
                source: self.text.iri(&first),
                into: operands.next().map(|graph| self.text.iri(&graph)),
            },
            P::CLEAR => Change::Clear(self.scope(&first)),
            P::DROP_ => Change::Drop(self.scope(&first)),
            P::CREATE => Change::Create(self.text.iri(&first)),
            verb => Change::Transfer {
                from: self.graph_or_default(&first),
                to: self.graph_or_default(&self.text.next(&mut operands)?),
                clears_target: verb != P::ADD,
                drops_source: verb == P::MOVE,
            },
        })
    }

    fn graph_or_default(&mut self, pair: &Pair<'_>) -> GraphName {
        match pair.as_rule() {
            P::DEFAULT => GraphName::DefaultGraph,
            _ => self.text.iri(pair).into(),
        }
    }

    fn scope(&mut self, pair: &Pair<'_>) -> Scope {
        match pair.as_rule() {
            P::NAMED => Scope::Named,
            P::ALL => Scope::All,
            _ => Scope::One(self.graph_or_default(pair)),
        }
    }

    fn modify(&mut self, pair: Pair<'_>) -> Step<Modify> {
        let production = pair.as_rule();
        let place = match production {
            P::InsertData | P::DeleteData => Place::Data,
            _ => Place::Head,
        };
        let mut modify = Modify::default();
        let mut is_deleting = false;
        let mut parts = parts(pair);
        while let Some(part) = parts.next() {
            match part.as_rule() {
                P::WITH => {
                    self.reach(Reach::ChoosesGraphs, &part);
                    modify.with = Some(self.text.iri(&self.text.next(&mut parts)?));
                }
                P::DELETE => {
                    self.reach(Reach::Changes, &part);
                    is_deleting = true;
                }
                P::INSERT => is_deleting = false,
                P::Quads if is_deleting => modify.delete = self.deleted_quads(part, place)?,
                P::Quads => modify.insert = self.quads(part, place)?,
                P::UsingClause => self.choose_graph(part)?,
                P::GroupGraphPattern => modify.pattern = self.group(part)?,
                _ => (),
            }
        }
        if production == P::DeleteWhere {
            modify.pattern = pattern_of(&modify.delete);
        }
        Ok(modify)
    }

    fn deleted_quads(&mut self, pair: Pair<'_>, place: Place) -> Step<Vec<QuadTemplate>> {
        let quads = self.quads(pair, place)?;
        let Some(quad) = quads
            .iter()
            .find(|quad| quad.template.triple.has_blank_node())
        else {
            return Ok(quads);
        };
        let error = self.text.error(
            Code::Misplaced,
            "`DELETE` cannot have a blank node",
            quad.template.span,
        );
        Err(error
            .note("it would be a new node, which no triple has")
            .advise("write a variable, and find the node in a `WHERE { ... }`"))
    }

    fn quads(&mut self, pair: Pair<'_>, place: Place) -> Step<Vec<QuadTemplate>> {
        let mut quads = Vec::new();
        for part in parts(pair) {
            let mut graph = None;
            let mut blocks = vec![part.clone()];
            if part.as_rule() == P::GraphTemplate {
                let mut parts = parts(part);
                self.reach(Reach::WritesGraph, &self.text.next(&mut parts)?);
                graph = Some(self.text.verb(&self.text.next(&mut parts)?, place));
                blocks = self::parts(self.text.next(&mut parts)?).collect();
            }
            for template in self.templates(blocks, place)? {
                let graph = graph.clone();
                quads.push(QuadTemplate { template, graph });
            }
        }
        Ok(quads)
    }
}

/// The pattern that a `DELETE WHERE` has as its template too.
fn pattern_of(quads: &[QuadTemplate]) -> GraphPattern {
    let mut pattern = GraphPattern::default();
    for block in quads.chunk_by(|a, b| a.graph == b.graph) {
        let triples = View::All.read(
            block
                .iter()
                .map(|quad| quad.template.triple.clone())
                .collect(),
        );
        pattern = pattern.join(match &block[0].graph {
            Some(name) => in_named_graph(name, triples),
            None => triples,
        });
    }
    pattern
}
