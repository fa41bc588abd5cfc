use crate::support::*;
use sparule::ErrorKind;
use sparule::shex::{SchemaParser, ShapeMap, Validator};

fn folder(schema: &str, data: &str) -> Folder {
    let folder = Folder::with("", data);
    folder.write("schema.shex", format!("{PREFIX}{schema}"));
    folder
}

fn validate(folder: &Folder, map: &str) -> Finished {
    folder.run_with(&[
        "validate",
        "--schema",
        "schema.shex",
        "data.ttl",
        "--map",
        map,
    ])
}

fn conforms(shape: &str, data: &str) -> bool {
    let schema = SchemaParser::new()
        .parse_str(&format!("{PREFIX}:S {shape}"))
        .unwrap();
    let graph = graph(data);
    let map = ShapeMap::parse_str(":a@:S", &schema, &graph).unwrap();
    Validator::new(&schema)
        .validate(&graph, &map)
        .unwrap()
        .is_conformant()
}

#[test]
fn the_fixture_conforms_only_after_its_rules() {
    let run = |more: &[&str]| {
        let arguments = [
            &[
                "validate",
                "--schema",
                "people.shex",
                "data.ttl",
                "--focus",
                ":ann",
                ":bo",
            ],
            more,
        ]
        .concat();
        finish(command(&root().join("fixtures/shapes"), &arguments), b"")
    };
    run(&[]).fails(1, "2 not conformant");
    assert_eq!(run(&["--rules", "rules.srl"]).success().lines().count(), 2);
}

#[test]
fn reasons_are_as_recorded() {
    let schema = ":Kind { :p IRI } :Count { :p . {2,3} } :Type { :p xsd:date } :Range { :p MAXINCLUSIVE 1 }
        :Set { :p [ 1 2 ] } :Closed CLOSED { :p . } :Either { :x . | :y . } :Not NOT { :p . } :Or @:Kind OR @:Count
        :Inverse { ^:p . } :Far { :q @:Kind } :Pattern { :p /^x/ } :Fine { :p . }";
    let shapes =
        "Kind Count Type Range Set Closed Either Not Or Inverse Far Pattern Fine".split(' ');
    let map = Vec::from_iter(shapes.map(|shape| format!(":a@:{shape}"))).join(",");
    let result = validate(&folder(schema, ":a :p 5 ; :q :b . :b :p 6 ."), &map);
    result.fails(1, "13 nodes checked, 12 not conformant");
    snapshot(&root().join("fixtures/shapes"), "reasons", &result.out);
}

#[test]
fn a_result_map_can_be_asked_again_in_either_syntax() {
    let folder = folder(":S { :p [ 1 ] }", ":a :p 1 . _:b :p 2 .");
    let first = validate(&folder, r#":a@:S $"appinfo":{"row":7}, {FOCUS :p _}@:S"#);
    first.fails(1, "2 nodes checked, 1 not conformant");
    folder.write("map", &first.out);
    let json = folder
        .run("validate --schema schema.shex data.ttl --map-file map --json")
        .out;
    let rows: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(
        [&rows[0]["status"], &rows[1]["status"], &rows[1]["node"]],
        ["conformant", "nonconformant", "_:b"]
    );
    assert_eq!(rows[0]["appInfo"]["row"], 7);
    folder.write("map", json);
    assert_eq!(
        folder
            .run("validate --schema schema.shex data.ttl --map-file map")
            .out,
        first.out
    );
}

#[test]
fn each_kind_of_flaw_has_its_exit_code() {
    for (schema, map, code, message) in [
        (":S { :p ", ":a@:S", 3, "schema.shex:2"),
        (":S EXTENDS @:T { }", ":a@:S", 4, ":T"),
        (
            ":S EXTENDS @:T { } :T EXTENDS @:S { }",
            ":a@:S",
            4,
            "extends itself",
        ),
        (
            ":S { } AND NOT EXTENDS @:S { }",
            ":a@:S",
            4,
            "extends itself",
        ),
        (
            ":S EXTENDS @:T { } :T { :p . } OR { :q . }",
            ":a@:S",
            4,
            "cannot be extended",
        ),
        (":S { }", ":a@", 3, "expected"),
        (":S { :p @:T }", ":a@:S", 4, ":T"),
        (":S NOT { :p @:S }", ":a@:S", 4, "negation"),
        (":S { }", ":a@:T", 4, ":T"),
        (":S EXTERNAL", ":a@:S", 4, "EXTERNAL"),
        (":S { }", "{FOCUS :absent _}@:S", 0, "selects no node"),
    ] {
        validate(&folder(schema, ":a :p 1 ."), map).fails(code, message);
    }
}

#[test]
fn hooks_decide_actions_and_external_shapes() {
    let schema = SchemaParser::new()
        .parse_str(&format!(
            "{PREFIX}:S {{ :p @:E %:act{{ no %}} }} :E EXTERNAL"
        ))
        .unwrap();
    let graph = graph(":a :p :b .");
    let map = ShapeMap::parse_str(":a@:S", &schema, &graph).unwrap();
    let verdict = |validator: Validator<'_>| {
        validator
            .validate(&graph, &map)
            .map(|result| result.is_conformant())
    };
    let with = |node| {
        Validator::new(&schema)
            .with_external_shape(iri("E").as_str(), move |term| *term == iri(node).into())
    };
    assert_eq!(
        verdict(Validator::new(&schema)).unwrap_err().kind(),
        ErrorKind::IllFormed
    );
    assert!(verdict(with("b")).unwrap());
    assert!(!verdict(with("c")).unwrap());
    assert!(
        !verdict(
            with("b")
                .with_semantic_action(iri("act").as_str(), |action| action.code != Some(" no "))
        )
        .unwrap()
    );
}

#[test]
fn terms_are_seen_as_written() {
    assert!(conforms("{ :p xsd:int }", ":a :p '5'^^xsd:int ."));
    assert!(conforms("{ :p LENGTH 4 {2} }", ":a :p 1.50, 01.5 ."));
    assert!(!conforms("{ :p [ 1.5 ] }", ":a :p 1.50 ."));
}

#[test]
fn patterns_have_the_meaning_of_xpath() {
    for (pattern, text, expected) in [
        ("/^[a-z-[aeiou]]+$/", "xyz", true),
        ("/^[a-z-[aeiou]]+$/", "xaz", false),
        ("/^[a&&b]+$/", "a&b", true),
        ("/^a.b$/", "a\\rb", false),
        ("/^a.b$/s", "a\\rb", true),
        ("/^A b$/ix", "ab", true),
    ] {
        assert_eq!(
            conforms(&format!("{{ :p {pattern} }}"), &format!(":a :p '{text}' .")),
            expected,
            "{pattern} on {text}"
        );
    }
}

#[test]
fn one_failure_spreads_round_a_long_cycle() {
    let ring: String = (1..20_000)
        .map(|n| format!(":n{n} :name 1 ; :knows :n{} .\n", n + 1))
        .collect();
    let shape = "{ :name . ; :knows @:S * }";
    assert!(conforms(
        shape,
        &format!("{ring} :a :name 1 ; :knows :n1 . :n20000 :name 1 ; :knows :a .")
    ));
    assert!(!conforms(
        shape,
        &format!("{ring} :a :name 1 ; :knows :n1 . :n20000 :knows :a .")
    ));
}

#[test]
fn a_hopeless_search_stops_at_its_limit() {
    // Pairs of distinct pigeon-holes cannot take an odd number of triples.
    let pairs =
        Vec::from_iter((0..12).map(|n| format!("( :p MININCLUSIVE {n} ; :p MININCLUSIVE {n} )*")))
            .join(" ; ");
    let data: String = (0..201).map(|n| format!(":a :p {n} .\n")).collect();
    validate(&folder(&format!(":S {{ {pairs} }}"), &data), ":a@:S").fails(6, "limit");
}

#[test]
fn a_shape_shares_its_triples_with_those_that_it_extends() {
    let schema = "ABSTRACT :Part { :id [1 2] } AND { :id [1] }
        :Wheel EXTENDS @:Part CLOSED { :id [2 3] ? }
        :Door EXTENDS @:Part { :hinge . }
        :Both EXTENDS @:Wheel EXTENDS @:Door { }
        :Car { :has @:Part + }";
    let data = ":w :id 1, 2 . :x :id 2, 3 . :d :id 1 ; :hinge 0 . :odd :id 1 ; :tint 0 . :car :has :w, :d . :wreck :has :odd .";
    let folder = Folder::of(&[("data.ttl", data)]);
    folder.write("schema.shex", format!("{PREFIX}{schema}"));
    for (map, code) in [
        (":w@:Wheel", 0),
        (":x@:Wheel", 1),
        (":d@:Both", 0),
        (":w@:Both", 1),
        (":d@:Part", 0),
        (":odd@:Part", 1),
        (":car@:Car", 0),
        (":wreck@:Car", 1),
    ] {
        let result = folder.run(&format!(
            "validate --schema schema.shex data.ttl --map {map}"
        ));
        assert_eq!(result.code, code, "{map}: {result:?}");
    }
}
