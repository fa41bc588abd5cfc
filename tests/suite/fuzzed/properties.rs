//! What must hold for any input. The targets in `.ci/fuzz` call these, and so do the tests, on what those found.

use sparule::oxigraph::io::{RdfFormat, RdfParser};
use sparule::oxigraph::model::Triple;
use sparule::oxigraph::sparql::SparqlEvaluator;
use sparule::shex::{SchemaFormat, SchemaParser, ShapeMap, Validator};
use sparule::{
    DataParser, Error, ErrorKind, Graph, Maintainer, PatchReader, Question, Reasoner, RuleParser,
    RuleSet, Translator,
};
use std::collections::HashSet;
use std::time::Duration;

const DATA: &str = "PREFIX : <http://example.org/> :a :p :b, 1, 'x'@en ; :q [ :p :a ], <<( :a :p 2.5 )>> . :b a :C .";

fn graph() -> Graph {
    let mut graph = Graph::new();
    DataParser::new()
        .load_reader(&mut graph, "data", DATA.as_bytes())
        .unwrap();
    graph
}

/// Draws the error, since that must not panic either.
fn ok<T>(result: Result<T, Error>) -> Option<T> {
    result.map_err(|error| error.to_string()).ok()
}

/// Reading back what we wrote can only fail on a limit, since spelling out shorthands adds brackets.
fn read_back<T>(result: Result<T, Error>, text: &str) -> Option<T> {
    result
        .map_err(|error| assert_eq!(error.kind(), ErrorKind::Limit, "{error}\n{text}"))
        .ok()
}

fn exercise(rules: RuleSet) {
    let text = rules.to_srl();
    let Some(again) = read_back(RuleParser::new().parse_str(&text), &text) else {
        return;
    };
    let rdf = again.to_rdf(RdfFormat::Turtle).unwrap();
    if let Some(from_rdf) = read_back(
        RuleParser::new()
            .with_rdf_format(RdfFormat::Turtle)
            .parse_str(&rdf),
        &rdf,
    ) {
        assert_eq!(from_rdf.len(), again.len());
    }
    let Some(program) = ok(rules.check()) else {
        return;
    };
    let Some(plan) = ok(Translator::new().translate(&program)) else {
        return;
    };
    // Oxigraph's parser takes exponential time on nested brackets.
    for query in plan
        .steps()
        .iter()
        .flat_map(|step| step.queries())
        .filter(|query| query.sparql().matches('(').count() < 12)
    {
        assert!(
            SparqlEvaluator::new().parse_query(query.sparql()).is_ok(),
            "{}",
            query.sparql()
        );
    }
    let reasoner = Reasoner::new(&program)
        .with_max_rounds(8)
        .with_max_triples(500)
        .with_timeout(Duration::from_secs(2));
    ok(reasoner.infer(graph()));
}

pub fn rules(input: &[u8]) {
    let parser = RuleParser::new()
        .with_base_iri("http://example.org/")
        .unwrap();
    let Some(rules) = ok(parser.parse_reader(input)) else {
        let vocabulary = RuleSet::default().check().unwrap().vocabulary(&graph());
        let text = String::from_utf8_lossy(input);
        ok(Question::goal(&vocabulary, &text));
        ok(vocabulary.parse_triple(&text));
        return;
    };
    let formatted = parser.format(input).unwrap();
    assert_eq!(
        parser.parse_str(&formatted).unwrap().to_srl(),
        rules.to_srl()
    );
    assert_eq!(parser.format(formatted.as_bytes()).unwrap(), formatted);
    exercise(rules);
}

/// SRL in RDF, and SHACL rules.
pub fn rules_rdf(input: &[u8]) {
    ok(RuleParser::new()
        .with_rdf_format(RdfFormat::Turtle)
        .parse_reader(input))
    .into_iter()
    .for_each(exercise);
}

pub fn sparql(input: &[u8]) {
    let vocabulary = RuleSet::default().check().unwrap().vocabulary(&graph());
    ok(Question::sparql(&vocabulary, "query", input));
    ok(RuleParser::new().sparql().parse_reader(input))
        .into_iter()
        .for_each(exercise);
}

/// Our fast path must accept what Oxigraph's parser accepts, and read the same.
pub fn ntriples(input: &[u8]) {
    for format in [RdfFormat::NTriples, RdfFormat::NQuads] {
        let mut graph = Graph::new();
        let ours = ok(DataParser::new()
            .with_format(format)
            .load_reader(&mut graph, "data", input));
        ok(DataParser::new().with_format(format).lenient().load_reader(
            &mut Graph::new(),
            "data",
            input,
        ));
        // These start encodings that only we read.
        if input
            .first()
            .is_some_and(|byte| [0, 0x1F, 0xEF, 0xFE, 0xFF].contains(byte))
            || input.get(1) == Some(&0)
        {
            continue;
        }
        let theirs = RdfParser::from_format(format)
            .for_slice(input)
            .map(|quad| quad.map(Triple::from));
        assert_eq!(
            ours.map(|_| graph.iter().collect::<HashSet<_>>()),
            theirs.collect::<Result<_, _>>().ok()
        );
    }
}

/// A graph in braces makes Oxigraph's parser read all that follows. Our fast path must give the same, in the same order.
pub fn turtle(input: &[u8]) {
    let read = |start: &[u8]| {
        let mut graph = Graph::new();
        let parser = DataParser::new()
            .with_base_iri("http://example.org/a/b")
            .unwrap();
        let result = parser.load_reader(&mut graph, "data", [start, input].concat().as_slice());
        result
            .map(|_| Vec::from_iter(graph.iter()))
            .map_err(|error| error.diagnostics()[0].location().cloned())
    };
    assert_eq!(
        read(b"PREFIX : <urn:>\n"),
        read(b"PREFIX : <urn:> [] {}\n"),
        "{}",
        String::from_utf8_lossy(input)
    );
}

fn schema(input: &[u8], format: SchemaFormat) {
    let parser = SchemaParser::new()
        .with_base_iri("http://example.org/")
        .unwrap();
    let Some(schema) = ok(parser
        .clone()
        .with_format(format)
        .parse_reader("schema", input))
    else {
        return;
    };
    let json = schema.to_shexj();
    let compact = schema.to_shexc();
    if let Some(again) = read_back(parser.parse_str(&json), &json) {
        assert_eq!(again.to_shexj(), json);
    }
    // ShExJ can hold what ShExC has no way to write, such as an empty language tag.
    let again = if format == SchemaFormat::ShExC {
        read_back(parser.parse_str(&compact), &compact)
    } else {
        ok(parser.parse_str(&compact))
    };
    let graph = graph();
    for shape in ["START", ":S", "<http://a.example/S1>"] {
        let verdicts = |schema| {
            let map = ShapeMap::parse_str(
                &format!("{{ FOCUS :p _ }} @{shape}, {{ _ :p FOCUS }} @{shape}"),
                schema,
                &graph,
            )
            .unwrap();
            ok(Validator::new(schema).validate(&graph, &map)).map(|result| {
                Vec::from_iter(result.associations().iter().map(|a| a.is_conformant()))
            })
        };
        let first = verdicts(&schema);
        assert!(
            again.as_ref().is_none_or(|again| verdicts(again) == first)
                || compact.contains("PREFIX :"),
            "{compact}"
        );
    }
}

pub fn shexc(input: &[u8]) {
    schema(input, SchemaFormat::ShExC);
}

pub fn shexj(input: &[u8]) {
    schema(input, SchemaFormat::ShExJ);
}

pub fn shape_map(input: &[u8]) {
    let schema = SchemaParser::new()
        .parse_str("start = @<urn:S> <urn:S> { }")
        .unwrap();
    let graph = graph();
    ok(ShapeMap::new(&schema, &graph).with_focus(&String::from_utf8_lossy(input)));
    let Some(map) = ok(ShapeMap::parse_reader("map", input, &schema, &graph)) else {
        return;
    };
    let pairs = |map: &ShapeMap| {
        Vec::from_iter(
            map.resolve(&graph)
                .associations()
                .iter()
                .map(|association| association.node().cloned()),
        )
    };
    for text in [map.to_string(), map.to_json()] {
        if let Some(again) = read_back(ShapeMap::parse_str(&text, &schema, &graph), &text) {
            assert_eq!(pairs(&again).first(), pairs(&map).first(), "{text}");
        }
    }
    ok(Validator::new(&schema).validate(&graph, &map));
}

/// What a patch has made is made again by the patch that we write of it.
pub fn patch(input: &[u8]) {
    let program = RuleParser::new().parse_str("").unwrap().check().unwrap();
    let patched = |patch: &[u8]| {
        let mut maintainer = Maintainer::new(&Reasoner::new(&program), Graph::new()).unwrap();
        for transaction in ok(PatchReader::new("patch", patch))? {
            maintainer.apply(&ok(transaction)?).unwrap();
        }
        Some(maintainer)
    };
    let Some(first) = patched(input) else {
        return;
    };
    let mut written = Vec::new();
    first.write_patch_of_all(&mut written).unwrap();
    let again = patched(&written).unwrap();
    assert_eq!(
        HashSet::<Triple>::from_iter(again.triples()),
        HashSet::from_iter(first.triples())
    );
}
