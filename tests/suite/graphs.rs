//! Graphs that are copied, searched and kept, and answers as data.

use crate::support::*;
use sparule::explanation::EdgeKind;
use sparule::oxigraph::model::{Literal, Triple};
use sparule::oxigraph::sparql::{CancellationToken, QueryResults};
use sparule::proof::Source;
use sparule::{DataParser, Engine, ErrorKind, Graph, Question, Reasoner};

const DATA: &str = ":a :p :b . :b :p :c . :c :p :d ; :q 1 .";

#[test]
fn a_copy_grows_apart_from_its_original() {
    let original = graph(DATA);
    let count = |graph: &Graph| {
        graph
            .triples_for_pattern(Some(iri("a").as_ref().into()), None, None)
            .count()
    };
    assert_eq!(count(&original), 1);
    let closed = Reasoner::new(&program("TRANSITIVE(:p)"))
        .infer(original.clone())
        .unwrap();
    assert_eq!(
        (
            count(&original),
            count(&closed.graph().clone()),
            closed.inferred_len()
        ),
        (1, 3, 3)
    );
}

#[test]
fn a_pattern_matches_what_a_filter_would() {
    let graph = graph(DATA);
    let one = Literal::from(1);
    let nodes = ["b", "c", "p", "absent"].map(iri);
    let iris = || nodes.iter().map(|node| Some(node.as_ref())).chain([None]);
    for (subject, predicate) in
        iris().flat_map(|subject| iris().map(move |predicate| (subject, predicate)))
    {
        for object in iris()
            .map(|node| node.map(Into::into))
            .chain([Some(one.as_ref().into())])
        {
            let fits = |triple: &Triple| {
                subject.is_none_or(|own| triple.subject == own.into())
                    && predicate.is_none_or(|own| triple.predicate == own)
                    && object.is_none_or(|own| triple.object.as_ref() == own)
            };
            let found = graph.triples_for_pattern(subject.map(Into::into), predicate, object);
            assert_eq!(canonical(found), canonical(graph.iter().filter(fits)));
        }
    }
}

#[test]
fn a_graph_is_as_it_was_after_a_failed_run() {
    let rules = program("TRANSITIVE(:p) SYMMETRIC(:p) RULE { ?x :new [] } WHERE { ?x :q 1 }");
    for engine in [Engine::Memory, Engine::Store] {
        let reasoner = Reasoner::new(&rules).with_engine(engine);
        let mut kept = graph(DATA);
        for limit in [0, 3, 9] {
            let error = reasoner
                .clone()
                .with_max_triples(limit)
                .infer_in_place(&mut kept)
                .unwrap_err();
            assert_eq!(
                (error.kind(), canonical(kept.iter())),
                (ErrorKind::Limit, turtle(DATA))
            );
        }
        reasoner.infer_in_place(&mut kept).unwrap();
        assert_eq!(
            canonical(kept.iter()),
            canonical(reasoner.infer(graph(DATA)).unwrap().graph().iter())
        );
    }
}

#[test]
fn reading_can_be_cancelled() {
    let token = CancellationToken::new();
    token.cancel();
    let error = read(
        "<urn:a> <urn:p> 1 .",
        &DataParser::new().with_cancellation_token(token),
    )
    .unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "E0403");
}

#[test]
fn a_finished_run_answers_with_data() {
    let rules = program(
        "RULE { ?x :r ?y } WHERE { ?x :p ?y } RULE { ?y a :End } WHERE { ?x :r ?y NOT { ?y :r ?z } }",
    );
    let mut inference = Reasoner::new(&rules).infer(graph(DATA)).unwrap();
    let vocabulary = rules.vocabulary(inference.graph());
    let triple = vocabulary.parse_triple(":d a :End").unwrap();
    assert!(
        inference.is_inferred(&triple)
            && !inference.is_inferred(&vocabulary.parse_triple(":a :p :b").unwrap())
    );

    let proof = inference.why(&triple).unwrap();
    assert_eq!(
        Vec::from_iter(proof.steps().iter().map(|step| step.source)),
        [Source::Rule, Source::Rule, Source::Input]
    );
    assert_eq!(proof.steps()[0].absent, ["NOT { :d :r ?z }"]);
    let explanation = inference.explanation().unwrap();
    assert_eq!(explanation.edges[0].kind, EdgeKind::Negative);
    assert_eq!(explanation.rules[0].run.as_ref().unwrap().inferred, 3);
    let answer = inference
        .query(&Question::goal(&vocabulary, ":c :r :d").unwrap())
        .unwrap();
    assert!(matches!(answer, QueryResults::Boolean(true)));
}
