//! `DELETE` and `INSERT`.

use super::journal::Journal;
use crate::algebra::{ChosenGraphs, GraphPatternExt, graphs_read};
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::eval::{Solver, missing_graphs, with_default_graph};
use crate::frontend::UpdateStep;
use crate::frontend::sparql::Modify;
use crate::graph::{Epoch, MINTED};
use crate::rule::atoms_of;
use crate::value::Functions;
use oxigraph::model::Literal;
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
    let mut pattern = modify.pattern.clone();
    pattern.fix_time(now);
    let reads_default_graph = !atoms_of(&pattern, step.origin.span).is_empty();
    let mut warnings = Vec::new();
    let mut default_graphs = None;
    match (&step.chosen_graphs, &modify.with) {
        (Some(chosen @ ChosenGraphs { default, named }), _) => {
            warnings = missing_graphs(graph, default.iter().chain(named));
            chosen.restrict(&mut pattern);
            default_graphs = Some(default.as_slice());
        }
        // This spares a copy of the graph.
        (None, Some(name)) if graph.has_graph(name) => {
            pattern = pattern.in_graph(Some(name.clone()));
        }
        (None, Some(name)) => {
            warnings = missing_graphs(graph, reads_default_graph.then_some(name));
            default_graphs = Some(&[]);
        }
        (None, None) => {
            let reads_only_default = reads_default_graph && graphs_read(&pattern).next().is_none();
            if reads_only_default && graph.is_empty() && graph.named.len() > 0 {
                let warning = Diagnostic::new(
                    Code::EmptyInput,
                    "this reads the default graph, which is empty",
                );
                warnings
                    .push(warning.advise("the data is in named graphs: write `GRAPH` or `WITH`"));
            }
        }
    }

    let [delete, insert] = modify.templates();
    let functions = Functions::default();
    let [deleted, inserted] = with_default_graph(graph, default_graphs, |graph| {
        let mut solver = Solver::new(graph, Epoch::MAX, MINTED, &functions, stop);
        solver.instances([&delete, &insert], &pattern, step.origin.base.as_deref())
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
