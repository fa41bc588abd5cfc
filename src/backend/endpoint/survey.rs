//! Finds out how a store treats the graphs of a run, by its behaviour rather than by their names.

use super::census::at_most;
use super::log::Log;
use super::patterns::{COUNT, all_of, counted};
use super::scratch::SCRATCH;
use super::session::Session;
use super::signs::{recognise, with_signs};
use super::transport::Answer;
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, TermPattern, TriplePattern, Update,
    any_triple, call, not,
};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::dialect::{Graphs, Target, union};
use oxigraph::model::{Literal, NamedNode, Term, Variable};
use oxigraph::sparql::QuerySolution;

/// RDF4J's name for the triples that are in no named graph. Elsewhere it is an empty graph.
const UNNAMED: &str = "http://rdf4j.org/schema/rdf4j#nil";

/// The variables for an entry of the log.
const KEY: &str = "key";
const VALUE: &str = "value";

/// What the survey found out about an input graph.
#[derive(Clone, Default)]
pub struct Input {
    pub is_empty: bool,
    /// Whether it shows the triples of all graphs, ours and the output included.
    pub is_union: bool,
}

/// Refuses a run that could not end well, before anything is written. Returns the kind of store that answers.
pub fn check_first(session: &mut Session<'_>, graphs: &Graphs) -> Answer<Target> {
    let Some(solutions) = session.select(&with_signs(counted(all_of(&graphs.output))))? else {
        return Ok(None);
    };
    if session.read_count(&solutions, COUNT, all_of(&graphs.output))? > 0 && !graphs.replace {
        return Err(graphs.not_empty());
    }
    Ok(Some(recognise(session, &solutions)))
}

/// Opens the log, and sees which inputs show a marker in it, or one in the output graph.
///
/// The second marker is put in and taken out in one request, which most stores run as one transaction.
pub fn survey(
    session: &mut Session<'_>,
    inputs: &[Option<NamedNode>],
    output: &NamedNode,
) -> Result<Vec<Input>> {
    let survey = Survey::new(session.log().clone(), output);
    session
        .open(survey.updates(inputs))
        .inspect_err(|_| session.try_update(survey.removal()))?;

    let all_entries = survey
        .log
        .entry(Variable::new_unchecked(KEY), Variable::new_unchecked(VALUE));
    let Some(entries) = session.solutions(survey.log.read(&all_entries))? else {
        return Ok(vec![Input::default(); inputs.len()]);
    };
    // RDF4J writes to a graph named `nil`, but reads and deletes the unnamed triples under that name.
    if !has_entry(&entries, &survey.in_output, &survey.marker) {
        session.try_update(Update {
            delete: vec![survey.output_marker()],
            ..Update::default()
        });
        return Err(unfit(format!(
            "on this store, the graph {output} does not show what is written to it"
        )));
    }

    let is_output_listed = has_entry(&entries, &survey.in_output, output);
    let mut found = Vec::new();
    for (number, name) in inputs.iter().enumerate() {
        let key = survey.key_of_input(number);
        let is_union = has_entry(&entries, &key, &survey.in_log);
        let shows_output = has_entry(&entries, &key, &survey.in_output);
        // From a union we can leave out the output, but only if the store lists it under that name.
        if shows_output && !(is_union && is_output_listed) {
            let input = name
                .as_ref()
                .map_or("the default graph".into(), NamedNode::to_string);
            return Err(unfit(format!(
                "on this store, the output graph {output} is part of the input, {input}"
            )));
        }
        let is_empty = !has_entry(&entries, &key, &survey.has_triples);
        found.push(Input { is_empty, is_union });
    }
    Ok(found)
}

/// The IRIs with which a survey marks graphs, and notes in the log what it saw.
struct Survey<'a> {
    log: Log,
    output: &'a NamedNode,
    /// The predicate of both markers.
    marker: NamedNode,
    /// The object of the marker in the log.
    in_log: NamedNode,
    /// The object of the marker in the output graph.
    in_output: NamedNode,
    has_triples: NamedNode,
}

impl<'a> Survey<'a> {
    fn new(log: Log, output: &'a NamedNode) -> Self {
        Self {
            output,
            marker: log.name("marker"),
            in_log: log.name("log"),
            in_output: log.name("output"),
            has_triples: log.name("triples"),
            log,
        }
    }

    fn key_of_input(&self, number: usize) -> NamedNode {
        self.log.name(&format!("input-{number}"))
    }

    fn output_marker(&self) -> TriplePattern {
        self.log.entry(self.marker.clone(), self.in_output.clone())
    }

    /// Takes the marker out of the output graph.
    fn removal(&self) -> Update {
        let graph = Some(self.output.clone());
        Update {
            delete: vec![self.output_marker()],
            pattern: union(&self.output_marker(), [graph.clone()]),
            graph,
            ..Update::default()
        }
    }

    /// Writes an entry to the log for each solution of a pattern.
    fn note(
        &self,
        key: &NamedNode,
        value: impl Into<TermPattern>,
        pattern: GraphPattern,
    ) -> Update {
        self.log.write(self.log.entry(key.clone(), value), pattern)
    }

    fn updates(&self, inputs: &[Option<NamedNode>]) -> Vec<Update> {
        let value = Variable::new_unchecked(VALUE);
        let mut updates = Vec::new();
        // This comes before the markers, which would make a union of all graphs look as if it had triples.
        for (number, input) in inputs.iter().enumerate() {
            let first_triple = at_most(union(&any_triple(""), [input.clone()]), 1);
            updates.push(self.note(
                &self.key_of_input(number),
                self.has_triples.clone(),
                first_triple,
            ));
        }

        updates.push(self.note(&self.marker, self.in_log.clone(), GraphPattern::default()));
        updates.push(Update {
            graph: Some(self.output.clone()),
            insert: vec![self.output_marker()],
            ..Update::default()
        });
        let any_marker = self.log.entry(self.marker.clone(), value.clone());
        for (number, input) in inputs.iter().enumerate() {
            let markers = union(&any_marker, [input.clone()]);
            updates.push(self.note(&self.key_of_input(number), value.clone(), markers));
        }

        // Under which names does the store list the output's marker, and does the output itself show it?
        let listed = GraphPattern::Graph {
            name: value.clone().into(),
            inner: Box::new(union(&self.output_marker(), [None])),
        };
        updates.push(self.note(&self.in_output, value, listed));
        updates.push(self.note(&self.in_output, self.marker.clone(), self.removal().pattern));
        updates.push(self.removal());
        updates
    }
}

fn has_entry(entries: &[QuerySolution], key: &NamedNode, value: &NamedNode) -> bool {
    let key = Term::from(key.clone());
    let value = Term::from(value.clone());
    entries
        .iter()
        .any(|entry| entry.get(KEY) == Some(&key) && entry.get(VALUE) == Some(&value))
}

fn unfit(message: String) -> Error {
    Diagnostic::new(Code::Usage, message)
        .advise("choose another graph for the output")
        .into()
}

/// The triples of a union of all graphs, less those that only our graphs and the output have.
pub fn asserted_in(input: Option<&NamedNode>, output: &NamedNode) -> GraphPattern {
    let triple = any_triple("");
    let graph = Variable::new_unchecked("g");
    let in_named = GraphPattern::Graph {
        name: graph.clone().into(),
        inner: Box::new(union(&triple, [None])),
    };
    let name = call(Function::Str, [graph.clone().into()]);
    let is_scratch = call(Function::StrStarts, [name, Literal::from(SCRATCH).into()]);
    let in_others = in_named
        .clone()
        .filter(not(is_iri(&graph, output)))
        .filter(not(is_scratch));
    let in_input = union(&triple, [input.cloned()]);
    if let Some(input) = input {
        return in_others
            .filter(not(is_iri(&graph, input)))
            .filter_exists(in_input);
    }
    // A triple that is in no named graph may also be in the old output.
    let in_no_graph = in_input.filter_not_exists(in_named);
    let unnamed = union(&triple, [Some(NamedNode::new_unchecked(UNNAMED))]);
    in_others.union(in_no_graph).union(unnamed)
}

fn is_iri(variable: &Variable, iri: &NamedNode) -> Expression {
    Expression::Equal(
        Box::new(variable.clone().into()),
        Box::new(iri.clone().into()),
    )
}
