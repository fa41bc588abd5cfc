//! Finds out how a store treats the graphs of a run, by its behaviour rather than by their names.

use super::patterns::{all_of, counted, number, read_count};
use super::scratch::SCRATCH;
use super::session::Session;
use super::transport::Answer;
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, Update, any_triple, call, not, truth,
};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::dialect::{Graphs, union};
use oxigraph::model::{Literal, NamedNode, Term, Variable};
use oxigraph::sparql::QuerySolution;

/// RDF4J's name for the triples that are in no named graph. Elsewhere it is an empty graph.
const UNNAMED: &str = "http://rdf4j.org/schema/rdf4j#nil";

const SIGNS: [&str; 2] = ["quotient", "isNumber"];

/// The kinds of store that are told apart before any probe.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Product {
    Virtuoso,
    Other,
}

/// What the survey found out about an input graph.
#[derive(Clone, Default)]
pub struct Input {
    pub is_empty: bool,
    /// Whether it shows the triples of all graphs, ours and the output included.
    pub is_union: bool,
}

/// Refuses a run that could not end well, before anything is written.
pub fn check_first(session: &mut Session<'_>, graphs: &Graphs) -> Answer<Product> {
    let Some(solutions) = session.select(&with_signs(counted(all_of(&graphs.output))))? else {
        return Ok(None);
    };
    if read_count(&solutions)? > 0 && !graphs.replace {
        return Err(graphs.not_empty());
    }
    Ok(Some(if is_virtuoso(session, &solutions) {
        Product::Virtuoso
    } else {
        Product::Other
    }))
}

/// Adds `3 / 2` and `isNumeric(true)` to each solution.
pub fn with_signs(pattern: GraphPattern) -> GraphPattern {
    let number = |value: i64| Box::new(Literal::from(value).into());
    let values = [
        Expression::Divide(number(3), number(2)),
        call(Function::IsNumeric, [truth(true)]),
    ];
    SIGNS
        .into_iter()
        .zip(values)
        .fold(pattern, |pattern, (name, value)| {
            pattern.extend(Variable::new_unchecked(name), value)
        })
}

/// A proxy may hide its name, but no other store gives 1 for both [signs](with_signs).
pub fn is_virtuoso(session: &Session<'_>, solutions: &[QuerySolution]) -> bool {
    session.is_virtuoso()
        || solutions
            .first()
            .is_some_and(|row| SIGNS.iter().all(|name| number(row, name) == Some(1)))
}

/// Opens the log, and sees which inputs show a marker in it, or one in the output graph.
///
/// The second marker is put in and taken out in one request, which most stores run as one transaction.
pub fn survey(
    session: &mut Session<'_>,
    inputs: &[Option<NamedNode>],
    output: &NamedNode,
) -> Result<Vec<Input>> {
    let log = session.log().clone();
    let [marker, in_log, in_output, has_triples] =
        ["marker", "log", "output", "triples"].map(|word| log.name(word));
    let [key, value] = ["key", "value"].map(Variable::new_unchecked);
    let input_key = |number: usize| log.name(&format!("input-{number}"));
    let output_marker = log.entry(marker.clone(), in_output.clone());
    let on_output = Update {
        graph: Some(output.clone()),
        ..Update::default()
    };
    let removal = Update {
        delete: vec![output_marker.clone()],
        pattern: union(&output_marker, [Some(output.clone())]),
        ..on_output.clone()
    };

    let mut updates = Vec::new();
    for (number, input) in inputs.iter().enumerate() {
        let first = GraphPattern::Slice {
            inner: Box::new(union(&any_triple(""), [input.clone()])),
            start: 0,
            length: Some(1),
        };
        updates.push(log.write(log.entry(input_key(number), has_triples.clone()), first));
    }
    updates.push(log.write(
        log.entry(marker.clone(), in_log.clone()),
        GraphPattern::default(),
    ));
    updates.push(Update {
        insert: vec![output_marker.clone()],
        ..on_output
    });
    for (number, input) in inputs.iter().enumerate() {
        let markers = union(&log.entry(marker.clone(), value.clone()), [input.clone()]);
        updates.push(log.write(log.entry(input_key(number), value.clone()), markers));
    }
    let listed = GraphPattern::Graph {
        name: value.clone().into(),
        inner: Box::new(union(&output_marker, [None])),
    };
    updates.push(log.write(log.entry(in_output.clone(), value.clone()), listed));
    updates.extend([
        log.write(
            log.entry(in_output.clone(), marker.clone()),
            removal.pattern.clone(),
        ),
        removal.clone(),
    ]);
    session
        .open(updates)
        .inspect_err(|_| session.try_update(removal))?;

    let Some(entries) = session.confirmed(log.read(&log.entry(key.clone(), value.clone())))? else {
        return Ok(vec![Input::default(); inputs.len()]);
    };
    let has = |wanted_key: &NamedNode, wanted_value: &NamedNode| {
        let wanted = [wanted_key, wanted_value].map(|iri| Term::from(iri.clone()));
        entries
            .iter()
            .any(|entry| [entry.get(&key), entry.get(&value)] == wanted.each_ref().map(Some))
    };
    // RDF4J writes to a graph named `nil`, but reads and deletes the unnamed triples under that name.
    if !has(&in_output, &marker) {
        session.try_update(Update {
            delete: vec![output_marker],
            ..Update::default()
        });
        return Err(unfit(format!(
            "on this store, the graph {output} does not show what is written to it"
        )));
    }
    let input = |(number, name): (usize, &Option<NamedNode>)| {
        let shows = |value| has(&input_key(number), value);
        // From a union we can leave out the output, but only if the store lists it under that name.
        if shows(&in_output) && !(shows(&in_log) && has(&in_output, output)) {
            let input = name
                .as_ref()
                .map_or("the default graph".into(), NamedNode::to_string);
            return Err(unfit(format!(
                "on this store, the output graph {output} is part of the input, {input}"
            )));
        }
        Ok(Input {
            is_empty: !shows(&has_triples),
            is_union: shows(&in_log),
        })
    };
    inputs.iter().enumerate().map(input).collect()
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
    let is = |other: &NamedNode| {
        Expression::Equal(
            Box::new(graph.clone().into()),
            Box::new(other.clone().into()),
        )
    };
    let in_others = in_named
        .clone()
        .filter(not(is(output)))
        .filter(not(is_scratch));
    let in_input = union(&triple, [input.cloned()]);
    let either = |left, right| GraphPattern::Union {
        left: Box::new(left),
        right: Box::new(right),
    };
    match input {
        Some(input) => in_others.filter(not(is(input))).filter_exists(in_input),
        // A triple that is in no named graph may also be in the old output.
        None => either(
            either(in_others, in_input.filter_not_exists(in_named)),
            union(&triple, [Some(NamedNode::new_unchecked(UNNAMED))]),
        ),
    }
}
