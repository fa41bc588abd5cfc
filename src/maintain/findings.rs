//! The warnings that a run gives about an ontology: its inconsistencies, and the imports that it lacks.

use super::state::State;
use crate::analysis::{Checked, OWL};
use crate::backend::{Hidden, MemoryBackend};
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::{Change, Epoch, split_iri};
use crate::inspect::{inconsistencies, tells_of_inconsistency, unread_imports};
use oxigraph::sparql::CancellationToken;

/// Which warnings to look for.
#[derive(Clone, Copy, Default)]
struct Wanted {
    inconsistencies: bool,
    imports: bool,
}

pub fn all_findings(
    state: &mut State,
    program: &Checked,
    stop: &CancellationToken,
) -> Result<Vec<Diagnostic>> {
    let wanted = Wanted {
        inconsistencies: true,
        imports: true,
    };
    findings(wanted, state, program, stop)
}

/// Those to which a triple contributes that is new since the last commit.
pub fn new_findings(
    state: &mut State,
    program: &Checked,
    stop: &CancellationToken,
) -> Result<Vec<Diagnostic>> {
    let mut wanted = Wanted::default();
    for (change, [_, predicate, _]) in state.top().changes() {
        if change == Change::Addition {
            let iri = split_iri(state.graph.terms.text(predicate));
            wanted.inconsistencies |= tells_of_inconsistency(&iri);
            wanted.imports |= iri.strip_prefix(OWL) == Some("imports");
        }
    }
    findings(wanted, state, program, stop)
}

fn findings(
    wanted: Wanted,
    state: &mut State,
    program: &Checked,
    stop: &CancellationToken,
) -> Result<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    if !wanted.inconsistencies && !wanted.imports {
        return Ok(warnings);
    }
    state.with_result(&Hidden::default(), |graph| {
        let documents = graph.documents.clone();
        let backend = &mut MemoryBackend::new(graph, Epoch::MAX, &program.context.functions, stop);
        if wanted.inconsistencies {
            warnings.extend(inconsistencies(backend, program)?);
        }
        if wanted.imports {
            warnings.extend(unread_imports(backend, program, &documents)?);
        }
        Ok(warnings)
    })
}
