//! Named graphs in files, questions and rules.

use crate::endpoint::server::{Behaviour, Options, Server};
use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::GraphName;
use sparule::{DataParser, Dataset, Engine, ErrorKind, Graphs, Reasoner, Target, Translator};

const DATA: &str =
    ":g1 :author :ann . :x :p :y . :g1 { :a :p :b . :b :p :c } :g2 { :c :p :d . :a :p :b }";

fn project(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::of(files);
    folder
        .write("in.trig", format!("{PREFIX}{DATA}"))
        .write("none.srl", "");
    folder
}

#[test]
fn every_reader_and_writer_keeps_the_graphs_apart() {
    let mut text = format!(
        "{PREFIX}:s :p 1.50 . _:g {{ _:g :p [ :q (1) ] }} GRAPH :g {{ :s a :C }} {{ :s :p 2 }}"
    );
    // A graph that spans several blocks, of which the last is for Oxigraph's parser.
    let many =
        String::from_iter((0..30_000).map(|number| format!(":subject{number} :p {number} . ")));
    for name in [":long", "_:long"] {
        text += &format!("{name} {{ {many} }} ");
    }
    for ending in [
        "",
        ":last { :s :p 3 . :s :p <<( :a :b :c )>> } :s :p 4 .",
        "_:g { :s :p 5 . :s :p 6 ~ :r }",
    ] {
        let text = format!("{text}{ending}");
        let expected = quads(&text, RdfFormat::TriG);
        for parser in [DataParser::new(), DataParser::new().lenient()] {
            let mut dataset = Dataset::new();
            parser
                .load_dataset_reader(&mut dataset, "data", text.as_bytes())
                .unwrap();
            assert!(canonical(dataset.iter()) == expected, "{ending}");
        }
    }

    let original = dataset(&text[PREFIX.len()..text.find(":long").unwrap()]);
    for extension in ["nq", "trig", "jsonld"] {
        let format = RdfFormat::from_extension(extension).unwrap();
        let mut written = Vec::new();
        original.write(format, &mut written).unwrap();
        assert_eq!(
            quads(str::from_utf8(&written).unwrap(), format),
            canonical(original.iter())
        );
        let mut again = Dataset::new();
        let parser = DataParser::new().with_format(format);
        parser
            .load_dataset_reader(&mut again, "data", written.as_slice())
            .unwrap();
        assert_eq!(
            canonical(again.iter()),
            canonical(original.iter()),
            "{extension}"
        );
    }
}

#[test]
fn the_default_graph_is_the_merge_unless_graphs_are_chosen() {
    let folder = project(&[
        ("plain.rq", "SELECT (COUNT(*) AS ?n) { ?s :p ?o }"),
        (
            "both.rq",
            "SELECT (COUNT(*) AS ?n) { { ?s :p ?o } UNION { GRAPH ?g { ?s :p ?o } } }",
        ),
    ]);
    folder.write(
        "in.nq",
        folder.run("update none.srl in.trig --format nq").success(),
    );
    let g1 = "--graph=http://example.org/g1";
    for (flags, triples) in [
        ("--threads=1", 4),
        ("--graph=default", 1),
        (g1, 2),
        (&format!("{g1} --graph=default"), 3),
    ] {
        for data in ["in.trig", "in.nq"] {
            let count = |query| {
                folder
                    .run(&format!(
                        "query none.srl {data} --sparql {query} --format csv {flags}"
                    ))
                    .success()
            };
            assert_eq!(
                count("plain.rq"),
                format!("n\r\n{triples}\r\n"),
                "{data} {flags}"
            );
            assert_eq!(
                count("both.rq"),
                format!("n\r\n{}\r\n", triples + 4),
                "{data} {flags}"
            );
        }
    }
}

#[test]
fn from_chooses_graphs_of_the_data_and_warns_of_others() {
    let folder = project(&[
        (
            "merge.rq",
            "CONSTRUCT { :a :to ?o } FROM :g1 FROM :g2 { :a :p+ ?o }",
        ),
        (
            "named.rq",
            "CONSTRUCT { ?g :has ?o . :x :in ?any } FROM NAMED :g2 { GRAPH ?g { :a :p ?o } OPTIONAL { :x :p ?any } }",
        ),
        ("missing.rq", "ASK FROM :g3 { ?s ?p ?o }"),
        ("service.rq", "ASK { SERVICE :g1 { ?s ?p ?o } }"),
    ]);
    let query = |name: &str| format!("query none.srl in.trig --sparql {name}.rq");
    assert_eq!(
        folder.triples(&query("merge")),
        turtle(":a :to :b, :c, :d .")
    );
    assert_eq!(folder.triples(&query("named")), turtle(":g2 :has :b ."));
    assert!(
        folder
            .run(&query("missing"))
            .err
            .contains("the input has no graph <http://example.org/g3>")
    );
    folder.run(&query("service")).fails(2, "nothing is fetched");
}

/// Rules that an optimisation would get wrong if it took a named graph for the default one, with what they infer.
pub const RULES: [(&str, &str); 6] = [
    (
        "CONSTRUCT { ?s :claimedBy ?who } { ?g :author ?who GRAPH ?g { ?s ?p ?o } }",
        ":a :claimedBy :ann . :b :claimedBy :ann .",
    ),
    (
        "CONSTRUCT { ?x :p ?z } { ?x :p ?y GRAPH ?g { ?y :p ?z } } ; CONSTRUCT { :y :p :a } { }",
        ":y :p :a, :b, :c, :d .",
    ),
    (
        "CONSTRUCT { ?x :p ?z } { GRAPH :g2 { ?x :p ?y } ?y :p ?z . } ; CONSTRUCT { :b :p :c . :d :p :e } { }",
        ":b :p :c . :d :p :e . :a :p :c . :c :p :e .",
    ),
    (
        "CONSTRUCT { ?x :p ?z } { GRAPH :g1 { ?x :p ?y . ?y :p ?z } }",
        ":a :p :c .",
    ),
    (
        "CONSTRUCT { ?y :p ?x } { ?x :p ?y FILTER NOT EXISTS { GRAPH ?g { ?x :p ?y } } }",
        ":y :p :x .",
    ),
    (
        "CONSTRUCT { :graphs :number ?n } { { SELECT (COUNT(DISTINCT ?g) AS ?n) { GRAPH ?g { ?s ?p ?o } } } ?x :p :x } ; CONSTRUCT { ?y :p ?x } { ?x :p ?y }",
        ":y :p :x . :graphs :number 2 .",
    ),
];

#[test]
fn rules_read_named_graphs_on_every_backend_and_never_their_own() {
    for (rules, expected) in RULES {
        let program = sparql_program(rules);
        let expected = turtle(expected);
        let input = || dataset(DATA).into_graph(&[GraphName::DefaultGraph]);
        for engine in ENGINES {
            assert_eq!(infer(&program, engine, input()), expected, "{rules}");
        }

        // The output of an earlier run is no input.
        let server = Server::start(&format!("{DATA} :out {{ :y :p :stale }}"), |_, _| {
            Behaviour::Honest
        });
        let graphs = Graphs::new(iri("out")).replace();
        let reasoner = Reasoner::new(&program);
        let result = || canonical(triples_in(&server.store, &iri("out")));
        reasoner
            .infer_on_endpoint(&server.endpoint().with_verification(), &graphs)
            .unwrap_or_else(|e| panic!("{rules}\n{e}"));
        assert_eq!(result(), expected, "{rules}");
        reasoner.infer_in_store(&server.store, &graphs).unwrap();
        assert_eq!(result(), expected, "{rules}");
        server.store.remove_named_graph(&iri("out")).unwrap();
        let translator = Translator::new()
            .with_target(Target::Oxigraph)
            .with_graphs(graphs);
        send_updates(&translator.translate(&program).unwrap(), &server.store);
        assert_eq!(result(), expected, "{rules}");
    }
}

#[test]
fn a_shacl_rule_has_its_focus_node_inside_a_graph() {
    let program = shacl(
        r#":S sh:targetNode :a, :c ; sh:rule [ sh:construct """PREFIX : <http://example.org/>
           CONSTRUCT { $this :other ?s } { GRAPH :g1 { ?s :p ?o FILTER(?s != $this) OPTIONAL { $this :p ?next } FILTER(BOUND(?next)) } }""" ] ."#,
    );
    for engine in ENGINES {
        assert_eq!(
            infer(&program, engine, dataset(DATA).into_graph(&[])),
            turtle(":a :other :b .")
        );
    }
}

#[test]
fn graphs_that_are_not_there_are_never_silently_empty() {
    let program = sparql_program("CONSTRUCT { ?s :q ?o } { GRAPH :g3 { ?s :p ?o } }");
    let reasoner = Reasoner::new(&program).with_engine(Engine::Memory);
    assert_eq!(
        reasoner.infer(graph(DATA)).unwrap_err().kind(),
        ErrorKind::Usage
    );
    for (data, message) in [(DATA, "has no graph"), (":a :p :b .", "the input has none")] {
        let inference = reasoner.infer(dataset(data).into_graph(&[])).unwrap();
        assert!(
            inference.statistics().warnings()[0]
                .message()
                .contains(message)
        );
    }
}

#[test]
fn why_and_explain_show_the_graph() {
    let folder = project(&[("claims.rq", RULES[0].0)]);
    let why = |triple| folder.run_with(&["why", "claims.rq", "in.trig", "--triple", triple]);
    let proof = why(":b :claimedBy :ann").success();
    assert!(
        proof.contains("GRAPH :g1 {") && proof.contains(":b :p :c"),
        "{proof}"
    );
    assert_eq!(why(":c :claimedBy :ann").code, 1);
    assert!(
        folder
            .run("explain claims.rq in.trig")
            .success()
            .contains("GRAPH ?g")
    );
}

#[test]
fn into_keeps_the_graphs_of_the_input() {
    let folder = project(&[(
        "rules.srl",
        "RULE { ?x :q ?z } WHERE { ?x :p ?y . ?y :p ?z }",
    )]);
    let infer = |flags: &str| {
        folder.run(&format!(
            "infer rules.srl --into http://example.org/new {flags}"
        ))
    };
    let inferred = ":new { :a :q :c . :b :q :d }";
    assert_eq!(trig(&infer("in.trig").success()), trig(inferred));
    for flags in [
        "in.trig --all",
        "in.trig --all --engine store",
        "in.trig --all --hide :p",
    ] {
        assert_eq!(
            trig(&infer(flags).success()),
            trig(&format!("{DATA} {inferred}")),
            "{flags}"
        );
    }
    let of_one = infer("in.trig --all --graph http://example.org/g1").success();
    assert_eq!(trig(&of_one), trig(&format!("{DATA} :new {{ :a :q :c }}")));

    infer("in.trig --all -o out.nq").success();
    infer("out.nq --all").fails(2, "--replace");
    assert_eq!(
        trig(&infer("out.nq --all --replace").success()),
        quads(&folder.read("out.nq"), RdfFormat::NQuads)
    );
    infer("in.trig -o out.ttl").fails(2, "Turtle cannot hold");
}

#[test]
fn a_path_in_each_graph_is_refused_where_it_would_leave_its_graph() {
    let data = ":g { :a :p :b } :h { :b :p :c }";
    let in_each = sparql_program("CONSTRUCT { ?g :reaches ?o } { GRAPH ?g { :a :p/:p* ?o } }");
    let in_one = sparql_program("CONSTRUCT { :g :reaches ?o } { GRAPH :g { :a :p/:p* ?o } }");
    for target in [Target::Rdf4j, Target::Blazegraph] {
        let translator = Translator::new().with_target(target);
        let error = translator.translate(&in_each).unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), "E0206");
        translator.translate(&in_one).unwrap();
    }

    let graphs = Graphs::new(iri("out"));
    let reasoner = Reasoner::new(&in_each);
    let right = Server::start(data, |_, _| Behaviour::Honest);
    reasoner
        .infer_on_endpoint(&right.endpoint(), &graphs)
        .unwrap();
    assert_eq!(
        canonical(triples_in(&right.store, &iri("out"))),
        turtle(":g :reaches :b .")
    );

    // Like Blazegraph, it binds no graph.
    let options = Options {
        quirk: Some(|text| text.replace("GRAPH ?graph {", "{")),
        default_graph_is_union: true,
        ..Options::default()
    };
    let wrong = Server::with_options(data, options, |_, _| Behaviour::Honest);
    let error = reasoner
        .infer_on_endpoint(&wrong.endpoint(), &graphs)
        .unwrap_err();
    assert!(error.to_string().contains("within one graph"), "{error}");
    assert_eq!(wrong.store.len().unwrap(), 2, "nothing is left behind");
}
