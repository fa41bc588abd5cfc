//! SHACL rules. The expected values are worked out from the specifications.

use crate::endpoint::server::{Behaviour, Server};
use crate::support::*;
use sparule::{Engine, ErrorKind, Graphs, Program, Reasoner, Translator};

fn in_full(turtle: &str) -> String {
    turtle.replace(
        "rdfs:subClassOf",
        "<http://www.w3.org/2000/01/rdf-schema#subClassOf>",
    )
}

/// Holds every route to the expected triples.
#[track_caller]
pub fn gives(shapes: &str, data: &str, expected: &str) {
    every_route_gives(&shacl(shapes), shapes, data, expected);
}

#[track_caller]
pub fn every_route_gives(program: &Program, shapes: &str, data: &str, expected: &str) {
    let [data, expected] = [data, expected].map(in_full);
    let data = data.as_str();
    let expected = turtle(&expected);
    for engine in ENGINES {
        assert_eq!(
            infer(program, engine, graph(data)),
            expected,
            "{engine:?}: {shapes}"
        );
    }
    let plan = Translator::new().translate(program).unwrap();
    assert_eq!(
        naive_loop(&plan, &graph(data)),
        expected,
        "as printed: {plan}"
    );

    let graphs = Graphs::new(iri("out")).with_input(iri("g"));
    let server = Server::start(&format!(":g {{ {data} }}"), |_, _| Behaviour::Honest);
    Reasoner::new(program)
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    assert_eq!(
        canonical(triples_in(&server.store, &iri("out"))),
        expected,
        "on an endpoint: {shapes}"
    );

    let store = crate::library::store(&format!(":g {{ {data} }}"));
    send_updates(
        &Translator::new()
            .with_graphs(graphs)
            .translate(program)
            .unwrap(),
        &store,
    );
    assert_eq!(
        canonical(triples_in(&store, &iri("out"))),
        expected,
        "as updates: {shapes}"
    );
}

pub fn construct(query: &str, more: &str) -> String {
    format!(
        "[ a sh:SPARQLRule ; sh:construct {:?} ; {more} ]",
        format!("CONSTRUCT {query}")
    )
}

const MARK: &str = "a sh:TripleRule ; sh:subject :result ; sh:predicate :has ; sh:object sh:this";

fn marked(nodes: &str) -> String {
    nodes
        .split_whitespace()
        .map(|node| format!(":result :has {node} . "))
        .collect()
}

#[test]
fn each_kind_of_target_selects_its_nodes() {
    let data = ":a a :C ; :p 1 . :b a :D ; :q :c . :D rdfs:subClassOf :C . :d a :S .";
    for (target, nodes) in [
        ("sh:targetClass :C", ":a :b"),
        ("a owl:Class", ":d"),
        ("a rdfs:Class ; sh:targetClass :D", ":b :d"),
        ("sh:targetNode :absent, 7", ":absent 7"),
        ("sh:targetSubjectsOf :p, :q", ":a :b"),
        ("sh:targetObjectsOf :p, :q", "1 :c"),
        (
            "sh:target [ a sh:SPARQLTarget ; sh:select 'SELECT ?this { ?this :q [] }' ]",
            ":b",
        ),
        ("sh:targetClass :C ; sh:deactivated true", ""),
    ] {
        gives(
            &format!(":S {target} ; sh:rule [ {MARK} ] ."),
            data,
            &marked(nodes),
        );
    }
}

#[test]
fn each_constraint_is_a_condition() {
    let data = ":none a :T . :one a :T ; :p 1 ; :q 1 . :two a :T ; :p 1, 2 ; :q 3 . :three a :T ; :p 1, 2, 3 ; :q 3 .
        :text a :T ; :p 'ab'@en, 'abc'@en . :link a :T, :U ; :p :one . :bad a :T ; :p 'x'^^xsd:integer .";
    let all_but = |nodes: &str| {
        let all = [":none", ":one", ":two", ":three", ":text", ":link", ":bad"];
        Vec::from_iter(
            all.into_iter()
                .filter(|node| !nodes.split(' ').any(|other| other == *node)),
        )
        .join(" ")
    };
    let on_path = [
        ("sh:minCount 2", ":two :three :text".into()),
        ("sh:minCount 3", ":three".into()),
        ("sh:maxCount 1", all_but(":two :three :text")),
        ("sh:maxCount 2", all_but(":three")),
        ("sh:class :T", ":none :link".into()),
        ("sh:datatype xsd:integer", ":none :one :two :three".into()),
        ("sh:nodeKind sh:BlankNodeOrIRI", ":none :link".into()),
        ("sh:minExclusive 1", ":none".into()),
        (
            "sh:minInclusive 1 ; sh:maxExclusive 3",
            ":none :one :two".into(),
        ),
        ("sh:maxInclusive 1", ":none :one".into()),
        ("sh:minLength 2", ":none :text :link".into()),
        ("sh:maxLength 2", all_but(":text :link")),
        ("sh:pattern '^A' ; sh:flags 'i'", ":none :text".into()),
        ("sh:languageIn ( 'fr' 'en' )", ":none :text".into()),
        ("sh:uniqueLang true", all_but(":text")),
        ("sh:equals :q", ":none :one".into()),
        ("sh:disjoint :q", all_but(":one :three")),
        ("sh:lessThan :q", all_but(":one :three")),
        ("sh:lessThanOrEquals :q", all_but("")),
        ("sh:hasValue 2", ":two :three".into()),
        ("sh:in ( 1 :one )", ":none :one :link".into()),
        (
            "sh:node [ sh:property [ sh:path :q ; sh:minCount 1 ] ]",
            ":none :link".into(),
        ),
        (
            "sh:qualifiedValueShape [ sh:minInclusive 2 ] ; sh:qualifiedMinCount 1 ; sh:qualifiedMaxCount 1",
            ":two".into(),
        ),
        ("sh:minCount 9 ; sh:deactivated true", all_but("")),
    ];
    let has_p = "[ sh:path :p ; sh:minCount 1 ]";
    let has_q = "[ sh:path :q ; sh:minCount 1 ]";
    let on_node = [
        ("sh:class :U".into(), ":link".into()),
        (format!("sh:not {has_p}"), ":none".into()),
        (
            format!("sh:and ( {has_p} {has_q} )"),
            ":one :two :three".into(),
        ),
        (
            format!("sh:or ( [ sh:class :U ] {has_q} )"),
            ":one :two :three :link".into(),
        ),
        (
            format!("sh:xone ( {has_p} {has_q} )"),
            ":text :link :bad".into(),
        ),
        (
            "sh:closed true ; sh:ignoredProperties ( rdf:type ) ; sh:property [ sh:path :p ]"
                .into(),
            all_but(":one :two :three"),
        ),
        ("sh:path ( :p :q ) ; sh:hasValue 1".into(), ":link".into()),
        (
            "sh:path [ sh:inversePath :p ] ; sh:minCount 1".into(),
            ":one".into(),
        ),
        (
            "sh:path [ sh:oneOrMorePath :p ] ; sh:hasValue 1".into(),
            ":one :two :three :link".into(),
        ),
        (
            "sh:path [ sh:alternativePath ( :p :q ) ] ; sh:maxCount 1".into(),
            ":none :one :link :bad".into(),
        ),
        (
            "sh:sparql [ sh:select 'SELECT $this { $this :q 3 }' ]".into(),
            all_but(":two :three"),
        ),
    ];
    let on_path = on_path
        .map(|(constraint, nodes): (&str, String)| (format!("sh:path :p ; {constraint}"), nodes));
    for (shape, nodes) in on_path.into_iter().chain(on_node) {
        gives(
            &format!(":S sh:targetClass :T ; sh:rule [ {MARK} ; sh:condition [ {shape} ] ] ."),
            data,
            &marked(&nodes),
        );
    }
}

#[test]
fn a_path_of_no_steps_reaches_a_focus_node_that_the_data_lacks() {
    for path in ["[ sh:zeroOrMorePath :p ]", "[ sh:zeroOrOnePath :p ]"] {
        for constraint in [
            "sh:minCount 1",
            "sh:qualifiedValueShape [ sh:in ( :absent ) ] ; sh:qualifiedMinCount 1",
        ] {
            let rule = format!(
                "[ {MARK} ; sh:runOnce true ; sh:condition [ sh:path {path} ; {constraint} ] ]"
            );
            gives(
                &format!(":S sh:targetNode :absent ; sh:rule {rule} ."),
                ":a :p :b .",
                &marked(":absent"),
            );
        }
    }
}

#[test]
fn node_expressions_give_their_nodes() {
    let data = ":a :p 3, 1, 2 ; :q 2, 5 ; :knows :b, :c . :b a :C ; :p 7 . :c :p 7 .";
    for (expression, nodes) in [
        ("[ sh:path ( :knows :p ) ]", "7"),
        ("[ sh:path :p ; sh:nodes [ sh:path :knows ] ]", "7"),
        (
            "[ sh:filterShape [ sh:class :C ] ; sh:nodes [ sh:path :knows ] ]",
            ":b",
        ),
        ("[ sh:union ( [ sh:path :q ] :x ) ]", "2 5 :x"),
        ("[ sh:intersection ( [ sh:path :p ] [ sh:path :q ] ) ]", "2"),
        (
            "[ sh:minus [ sh:path :q ] ; sh:nodes [ sh:path :p ] ]",
            "1 3",
        ),
        (
            "[ sh:if [ sh:exists [ sh:path :nothing ] ] ; sh:then 'yes' ; sh:else 'no' ]",
            "'no'",
        ),
        ("[ sh:count [ sh:path :p ] ]", "3"),
        ("[ sh:count [ sh:path :nothing ] ]", "0"),
        ("[ sh:count [ sh:path ( :knows :p ) ] ]", "1"),
        ("[ sh:sum [ sh:path :q ] ]", "7"),
        ("[ sh:max [ sh:path :p ] ]", "3"),
        (
            "[ sh:limit 2 ; sh:nodes [ sh:orderBy sh:this ; sh:desc true ; sh:nodes [ sh:path :p ] ] ]",
            "3 2",
        ),
        ("[ :twice ( [ sh:path :q ] ) ]", "4 10"),
        ("[ :least ( sh:this ) ]", "1"),
    ] {
        let functions = ":twice a sh:SPARQLFunction ; sh:parameter [ sh:path :n ] ; sh:select 'SELECT (2 * $n AS ?r) { }' .
            :least a sh:SPARQLFunction ; sh:parameter [ sh:path :x ] ; sh:select 'SELECT ?v { $x :p ?v } ORDER BY ?v' .";
        let rule = format!(
            "[ a sh:TripleRule ; sh:subject :result ; sh:predicate :has ; sh:object {expression} ]"
        );
        gives(
            &format!("{functions} :S sh:targetNode :a ; sh:rule {rule} ."),
            data,
            &marked(nodes),
        );
    }
}

#[test]
fn orders_layers_and_snapshots_decide_what_a_default_sees() {
    let default = |more| {
        construct(
            "{ $this :p 'default' } WHERE { FILTER NOT EXISTS { $this :p ?any } }",
            more,
        )
    };
    let copy = |more| construct("{ $this :p ?v } WHERE { $this :q ?v }", more);
    let both = ":a :p 'default', 1 . :b :p 'default' .";
    let one = ":a :p 1 . :b :p 'default' .";
    for (first, second, expected) in [
        ("", "", both),
        ("sh:order 2", "sh:order 1.5", one),
        ("sh:order -1", "", both),
        ("sh:layer 1 ; sh:order -1", "", one),
        ("sh:order -1", "sh:runOnce true", one),
    ] {
        let shapes = format!(
            ":S sh:targetNode :a, :b ; sh:rule {}, {} .",
            default(first),
            copy(second)
        );
        gives(&shapes, ":a :q 1 .", expected);
    }
    let shapes = format!(
        ":S sh:order 2 ; sh:targetNode :a, :b ; sh:rule {} . :T sh:order 1 ; sh:targetNode :a ; sh:rule {} .",
        default("sh:order 1"),
        copy("sh:order 2")
    );
    gives(&shapes, ":a :q 1 .", one);
}

#[test]
fn derived_types_and_subclasses_bring_new_focus_nodes() {
    let shapes = ":A a rdfs:Class ; sh:rule [ a sh:TripleRule ; sh:subject :Sub ; sh:predicate rdfs:subClassOf ; sh:object :B ] .
        :B a rdfs:Class ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate rdf:type ; sh:object :C ] .
        :C a rdfs:Class ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :tag ; sh:object 1 ] .";
    gives(
        shapes,
        ":a a :A . :b a :Sub .",
        ":Sub rdfs:subClassOf :B . :b a :C ; :tag 1 .",
    );
}

#[test]
fn a_rule_makes_one_node_for_each_focus_node_or_is_stopped() {
    let shapes = |more| {
        let rule = construct("{ $this :part [] } WHERE { }", more);
        format!(":S sh:targetNode :a ; sh:targetSubjectsOf :p ; sh:rule {rule} .")
    };
    gives(&shapes("sh:runOnce true"), ":a :p 1, 2 .", ":a :part [] .");
    gives(
        &shapes("sh:condition [ sh:path :part ; sh:maxCount 0 ]"),
        ":a :p 1, 2 .",
        ":a :part [] .",
    );
    for engine in ENGINES {
        let error = Reasoner::new(&shacl(&shapes("")))
            .with_engine(engine)
            .infer(graph(""))
            .unwrap_err();
        assert!(
            error.kind() == ErrorKind::Limit && error.to_string().contains("sh:runOnce"),
            "{error}"
        );
    }
}

#[test]
fn constant_rules_fold_into_one_query() {
    let rule = |n| {
        format!(
            ":C{n} a owl:Class ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :tag ; sh:object {n} ] . "
        )
    };
    let shapes: String = (0..200).map(rule).collect();
    let plan = Translator::new().translate(&shacl(&shapes)).unwrap();
    assert_eq!(
        plan.steps().iter().flat_map(|step| step.queries()).count(),
        1
    );
    gives(
        &shapes,
        ":a a :C7, :Sub . :Sub rdfs:subClassOf :C199 .",
        ":a :tag 7, 199 .",
    );
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let condition = |shape| format!("[ {MARK} ; sh:condition {shape} ]");
    for (rule, code, message) in [
        ("[ a sh:JSRule ]".into(), 4, "sh:JSRule"),
        ("[ a :OwnRule ]".into(), 4, "the rule type `:OwnRule`"),
        (
            condition(":Undefined"),
            4,
            "the shape `:Undefined` is not defined",
        ),
        (condition(":Loop"), 4, "the cycle is :Loop → not :Loop"),
        (condition("[ sh:novel 1 ]"), 4, "`sh:novel`"),
        (
            format!("[ {MARK} ; sh:order 'first' ]"),
            4,
            "`sh:order` must be a number",
        ),
        (
            construct("{ $this :p ?v }\nWHERE { $this :q ?v ?w }", ""),
            3,
            "(:S):2:21",
        ),
        (
            construct(
                "{ $this :p ?v } WHERE { GRAPH $shapesGraph { $this :q ?v } }",
                "",
            ),
            4,
            "`$shapesGraph`",
        ),
        (
            construct("{ $this :p 1 } WHERE { BIND(:a AS $this) }", ""),
            4,
            "assigns to `$this`",
        ),
    ] {
        let folder = Folder::new();
        folder.write(
            "shapes.ttl",
            format!("{W3C}:Loop sh:not :Loop . :S sh:targetNode :a ; sh:rule {rule} ."),
        );
        let result = folder.run("check shapes.ttl");
        result.fails(code, message);
        result.fails(code, "shapes.ttl (:S)");
    }
}

#[test]
fn shapes_that_would_unfold_without_bound_get_tables() {
    let doubling: String = (0..60)
        .map(|n| format!(":S{n} sh:and ( :S{0} :S{0} ) . ", n + 1))
        .collect();
    let deep: String = (0..5000)
        .map(|n| format!(":S{n} sh:not :S{} . ", n + 1))
        .collect();
    for (shapes, last) in [(doubling, 60), (deep, 5000)] {
        let rule = format!(
            ":S{last} sh:class :C . :S sh:targetNode :a, :b ; sh:rule [ {MARK} ; sh:condition :S0 ] ."
        );
        let folder = Folder::of(&[("shapes.ttl", &(shapes + &rule)), ("data.ttl", ":a a :C .")]);
        let inferred = folder.triples("infer shapes.ttl data.ttl");
        assert_eq!(inferred, turtle(&marked(":a")));
    }
}

#[test]
fn the_shapes_are_data_only_on_request_or_alone() {
    let folder = Folder::with("", ":b a :Sub .");
    folder.write(
        "shapes.ttl",
        format!("{W3C}:Sub rdfs:subClassOf :C . :a a :C . :C a rdfs:Class ; sh:rule [ {MARK} ] ."),
    );
    let apart = folder.run("infer shapes.ttl data.ttl");
    apart.fails(0, "--rules-as-data");
    assert_eq!(apart.out, "");
    assert_eq!(
        folder.triples("infer shapes.ttl data.ttl --rules-as-data"),
        turtle(&marked(":a :b"))
    );
    assert_eq!(folder.triples("infer shapes.ttl"), turtle(&marked(":a")));
}

#[test]
fn every_command_takes_shacl_rules() {
    let default = construct(
        "{ $this :size 0 } WHERE { FILTER NOT EXISTS { $this :size ?any } }",
        "",
    );
    let tag = "[ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :tag ; sh:object :box ]";
    let folder = Folder::with(
        "",
        &in_full(":a a :Crate . :b a :Box ; :size 2 . :Crate rdfs:subClassOf :Box ."),
    );
    folder.write(
        "shapes.ttl",
        format!("{W3C}:Box a rdfs:Class ; sh:rule {tag}, {default} ."),
    );
    folder.write("s.shex", format!("{PREFIX}:Sized {{ :size . }}"));
    let lines: [&[&str]; 8] = [
        &["check", "shapes.ttl"],
        &["translate", "shapes.ttl", "--json"],
        &["explain", "shapes.ttl"],
        &["why", "shapes.ttl", "data.ttl", "--triple", ":a :size 0"],
        &["why", "shapes.ttl", "data.ttl", "--triple", ":b :size 0"],
        &["query", "shapes.ttl", "data.ttl", "--goal", "?x :size 0"],
        &[
            "validate",
            "--schema",
            "s.shex",
            "--rules",
            "shapes.ttl",
            "data.ttl",
            "--map",
            ":a@:Sized",
        ],
        &[
            "convert",
            "shapes.ttl",
            "--to",
            "srl",
            "--base",
            "http://example.org/",
        ],
    ];
    let transcript = lines.map(|line| {
        let Finished { code, out, err } = folder.run_with(line);
        format!("$ {}\n{out}{err}exit {code}\n", line.join(" "))
    });
    snapshot(
        &root().join("fixtures/formats"),
        "shacl",
        &transcript.join("\n"),
    );
}

#[test]
fn a_migrated_rule_gives_the_same_triples() {
    let shapes = format!(
        ":C a rdfs:Class ; sh:rule [ {MARK} ; sh:condition [ sh:path :p ; sh:minCount 1 ] ], {} .",
        construct(
            "{ $this :next ?n ; :seen true } WHERE { $this :p ?v BIND(?v + 1 AS ?n) }",
            ""
        )
    );
    let rules = shacl_rules(&shapes).migrate();
    let data = ":a a :C ; :p 1 . :b a :D ; :p 'x' . :c a :C . :D rdfs:subClassOf :C .";
    assert!(rules.warnings().is_empty());
    assert_eq!(
        infer(
            &program(&rules.to_srl()),
            Engine::Memory,
            graph(&in_full(data))
        ),
        turtle(":result :has :a, :b . :a :next 2 ; :seen true . :b :seen true .")
    );
}

#[test]
fn an_ill_formed_literal_does_not_have_its_datatype() {
    let cases: [(&str, &[&str], &[&str]); 19] = [
        ("hexBinary", &["", "0F", "aB01"], &["0", "none", "0F "]),
        (
            "base64Binary",
            &["", "QQ==", "QUI=", "QU JD"],
            &["Q", "QR==", "QUJ=", "!!!!"],
        ),
        (
            "language",
            &["en", "de-CH-1996"],
            &["", "en_US", "toolongtag"],
        ),
        (
            "dateTimeStamp",
            &["2024-01-01T00:00:00Z"],
            &["2024-01-01T00:00:00", "today"],
        ),
        (
            "dateTime",
            &["2024-02-29T10:00:00"],
            &["2023-02-29T10:00:00", "2024-01-01", "2024-01-01T25:00:00"],
        ),
        (
            "date",
            &["2000-02-29", "-0044-03-15Z"],
            &["1900-02-29", "2024-04-31", "24-01-01"],
        ),
        ("time", &["23:59:59.5+14:00"], &["23:60:00", "10:00"]),
        ("gYear", &["2024"], &["24"]),
        ("gYearMonth", &["2024-12"], &["2024-13"]),
        ("gMonth", &["--12"], &["12"]),
        ("gMonthDay", &["--02-29"], &["--02-30"]),
        ("gDay", &["---31"], &["---32"]),
        (
            "duration",
            &["P1Y2M3DT4H5M6.5S", "-PT1S"],
            &["P", "P1YT", "1Y"],
        ),
        ("yearMonthDuration", &["P1Y"], &["P1D"]),
        ("dayTimeDuration", &["P1DT1H"], &["P1Y"]),
        ("token", &["a b"], &[" a", "a  b"]),
        ("NCName", &["é.1"], &["a:b", "1a"]),
        ("boolean", &["true"], &["yes", "TRUE"]),
        ("integer", &["-1"], &["1.5", "one"]),
    ];
    for (datatype, good, bad) in cases {
        let statements = |name: &str, texts: &[&str]| {
            let values = texts.iter().enumerate();
            String::from_iter(
                values.map(|(n, text)| format!(":{name}{n} :p '{text}'^^xsd:{datatype} . ")),
            )
        };
        let condition = format!("sh:condition [ sh:path :p ; sh:datatype xsd:{datatype} ]");
        let shapes = format!(":S sh:targetSubjectsOf :p ; sh:rule [ {MARK} ; {condition} ] .");
        let expected = String::from_iter((0..good.len()).map(|n| format!(":good{n} ")));
        let data = statements("good", good) + &statements("bad", bad);
        if ["dateTimeStamp", "duration"].contains(&datatype) {
            // Oxigraph's store turns the first into `xsd:dateTime`, and mends "P1YT" as it loads it.
            assert_eq!(
                infer(&shacl(&shapes), Engine::Memory, graph(&data)),
                turtle(&marked(&expected))
            );
        } else {
            gives(&shapes, &data, &marked(&expected));
        }
    }
}

#[test]
fn an_unbound_argument_reaches_any_body_of_a_function() {
    let data = ":a :parent :b . :c :parent :d ; :nick :e .";
    for (query, expected) in [
        (
            "SELECT (COALESCE(?v, ?w) AS ?r) {}",
            ":a :shown :a . :c :shown :e .",
        ),
        (
            "SELECT (IF(BOUND(?v), ?v, ?p) AS ?r) { ?w :parent ?p }",
            ":a :shown :b . :c :shown :e .",
        ),
        (
            "SELECT ?r { { SELECT (COALESCE(?v, ?p) AS ?r) { ?w :parent ?p } } }",
            ":a :shown :b . :c :shown :e .",
        ),
        (
            "SELECT (COUNT(*) AS ?r) { ?w :parent ?p . ?anyone :parent ?v }",
            ":a :shown 2 . :c :shown 0 .",
        ),
    ] {
        let rule = construct(
            "{ $this :shown ?s } { OPTIONAL { $this :nick ?n } BIND(:f(?n, $this) AS ?s) }",
            "",
        );
        let shapes = format!(
            ":f a sh:SPARQLFunction ; sh:select {query:?} ;
                sh:parameter [ sh:path :v ; sh:order 0 ], [ sh:path :w ; sh:order 1 ] .
             :S sh:targetSubjectsOf :parent ; sh:rule {rule} ."
        );
        for engine in ENGINES {
            assert_eq!(
                infer(&shacl(&shapes), engine, graph(data)),
                turtle(expected),
                "{engine:?}: {query}"
            );
        }
    }
}
