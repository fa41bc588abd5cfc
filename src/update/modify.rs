//! `DELETE` and `INSERT`.

use super::journal::Journal;
use crate::algebra::{ChosenGraphs, Construct, GraphPatternExt, graphs_read};
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::eval::{Solver, missing_graphs, with_default_graph};
use crate::frontend::UpdateStep;
use crate::frontend::sparql::Modify;
use crate::graph::{Epoch, Graph, MINTED};
use crate::rule::atoms_of;
use crate::text::Span;
use crate::value::Functions;
use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::CancellationToken;

/// Finds all solutions first, then deletes, and then inserts. Returns warnings.
pub fn modify(
    modify: &Modify,
    step: &UpdateStep,
    journal: &mut Journal<'_>,
    now: &Literal,
    stop: &CancellationToken,
) -> Result<Vec<Diagnostic>> {
    let graph = &mut journal.dataset.graph;
    let input = Input::new(modify, step, graph);
    let mut warnings = input.doubts(modify, graph);
    let [delete, insert] = modify.templates();
    let functions = Functions::default();
    let [deleted, inserted] = with_default_graph(graph, input.default_graphs(), |graph| {
        let mut solver = Solver::new(graph, Epoch::MAX, MINTED, &functions, stop);
        let query = input.read_by(Construct::of_pattern(modify.pattern.clone()).at_time(now));
        let instances = solver.instances(
            [&delete, &insert],
            &query.pattern,
            step.origin.base.as_deref(),
        )?;
        // A value that could not be computed may mean a triple that is deleted, and not replaced.
        if let Some(losses) = &step.losses
            && solver.machine.errors.take().is_some()
        {
            warnings.extend(losses.explain(
                "this operation",
                &step.origin,
                &mut |query, variables| {
                    let compiled = solver.compile(
                        &input.read_by(query.at_time(now)),
                        &[],
                        variables.to_vec(),
                    )?;
                    Ok(solver.solve(&compiled, &|_| None, 0, 1)?.pop())
                },
            )?);
        }
        Result::<_>::Ok(instances)
    })?;
    if inserted.not_rdf > 0 {
        let results = count(inserted.not_rdf, "result");
        let warning = Diagnostic::new(
            Code::NotRdf,
            format!("left out {results} that RDF does not allow"),
        );
        warnings.push(
            warning
                .note("a subject and a graph must be IRIs or blank nodes, and a predicate an IRI"),
        );
    }

    // A quad that is in both keeps its place.
    for &quad in deleted
        .quads
        .iter()
        .filter(|&&quad| !inserted.contains(quad))
    {
        journal.remove(quad);
    }
    for &quad in &inserted.quads {
        journal.insert(quad);
    }
    Ok(warnings)
}

/// The graphs that the pattern of an operation reads.
#[derive(Clone, Copy)]
enum Input<'a> {
    Dataset,
    Using(&'a ChosenGraphs),
    With(&'a NamedNode),
    /// The graph of `WITH` does not exist, so the default graph is empty.
    WithMissing(&'a NamedNode),
}

impl<'a> Input<'a> {
    fn new(modify: &'a Modify, step: &'a UpdateStep, graph: &Graph) -> Self {
        match (&step.chosen_graphs, &modify.with) {
            (Some(chosen), _) => Self::Using(chosen),
            (None, Some(name)) if graph.has_graph(name) => Self::With(name),
            (None, Some(name)) => Self::WithMissing(name),
            (None, None) => Self::Dataset,
        }
    }

    /// The named graphs whose merge must take the place of the default graph.
    fn default_graphs(self) -> Option<&'a [NamedNode]> {
        match self {
            Self::Using(chosen) => Some(&chosen.default),
            Self::WithMissing(_) => Some(&[]),
            // A `GRAPH` around the pattern spares a copy.
            Self::With(_) | Self::Dataset => None,
        }
    }

    fn read_by(self, mut query: Construct) -> Construct {
        match self {
            Self::Using(chosen) => chosen.restrict(&mut query.pattern),
            Self::With(name) => query.pattern = query.pattern.in_graph(Some(name.clone())),
            Self::WithMissing(_) | Self::Dataset => (),
        }
        query
    }

    /// Warns if the operation reads a graph that cannot be the one that was meant.
    fn doubts(self, modify: &Modify, graph: &Graph) -> Vec<Diagnostic> {
        let reads_default_graph = !atoms_of(&modify.pattern, Span::default()).is_empty();
        let reads_only_that = reads_default_graph && graphs_read(&modify.pattern).next().is_none();
        match self {
            Self::Using(chosen) => {
                missing_graphs(graph, chosen.default.iter().chain(&chosen.named))
            }
            Self::WithMissing(name) if reads_default_graph => missing_graphs(graph, [name]),
            Self::Dataset if reads_only_that && graph.is_empty() && graph.named.len() > 0 => {
                let warning = Diagnostic::new(
                    Code::EmptyInput,
                    "this reads the default graph, which is empty",
                );
                vec![warning.advise("the data is in named graphs: write `GRAPH` or `WITH`")]
            }
            _ => Vec::new(),
        }
    }
}
