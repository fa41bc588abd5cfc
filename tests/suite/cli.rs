//! The commands `infer`, `translate` and `check`, through the binary.

use crate::library::ENDLESS;
use crate::support::*;
use sparule::oxigraph::io::RdfFormat;

#[test]
fn infer_prints_new_triples_as_turtle_with_the_prefixes_used() {
    let folder = Folder::with(
        "RULE { ?x a :Sized ; :size ?n } WHERE { ?x :width ?n }",
        ":a :width 1, 2 ; :size 3 .",
    );
    assert_eq!(
        folder.run("infer rules.srl data.ttl").success(),
        "PREFIX : <http://example.org/>\n\n:a :size 1, 2 ;\n    a :Sized .\n"
    );
    assert_eq!(
        folder.triples("infer rules.srl data.ttl --all"),
        turtle(":a :width 1, 2 ; :size 1, 2, 3 ; a :Sized .")
    );
}

#[test]
fn every_format_is_written_and_read() {
    let data = r#":a :p [ :q "x\ny"@en ], 1.50, "é" ; a :C ."#;
    let folder = Folder::with("", data);
    for extension in ["ttl", "nt", "nq", "trig", "n3", "rdf", "jsonld"] {
        folder
            .run(&format!(
                "infer rules.srl data.ttl --all -o out.{extension}"
            ))
            .success();
        let written = parse(
            &folder.read(&format!("out.{extension}")),
            RdfFormat::from_extension(extension).unwrap(),
        );
        assert_eq!(canonical(written), turtle(data), "{extension}");
        assert_eq!(
            folder.triples(&format!("infer rules.srl out.{extension} --all")),
            turtle(data),
            "{extension}"
        );
    }
}

#[test]
fn data_or_rules_come_from_standard_input() {
    let folder = Folder::with("SYMMETRIC(:p)", ":a :p :b .");
    for (arguments, file) in [
        (["infer", "rules.srl", "-"], "data.ttl"),
        (["infer", "-", "data.ttl"], "rules.srl"),
    ] {
        let out = finish(
            command(folder.path(), &arguments),
            folder.read(file).as_bytes(),
        )
        .success();
        assert_eq!(turtle(&out), turtle(":b :p :a ."));
    }
    folder.run("infer - -").fails(2, "only once");
}

#[test]
fn output_is_the_same_on_every_run_and_for_any_number_of_threads() {
    let data: String = (0..400)
        .map(|n| format!(":n{n} :p :n{} ; :q [ :v {n} ] . ", n * 7 / 8))
        .collect();
    let rules = "TRANSITIVE(:p) RULE { [] :of ?x ; :new ?b } WHERE { ?x :q ?y SET(?b := BNODE()) }
                 RULE { ?x :sum ?s } WHERE { ?x :p ?y ; :q/:v ?v . ?y :q/:v ?w SET(?s := ?v * 1000 + ?w) }";
    let folder = Folder::with(rules, &data);
    for engine in ["memory", "store"] {
        let run = |threads: u8| {
            folder
                .run(&format!(
                    "infer rules.srl data.ttl --all --engine {engine} --threads {threads}"
                ))
                .success()
        };
        let first = run(1);
        assert!(first.len() > 50_000 && first == run(4), "{engine}");
    }
}

#[test]
fn a_failed_run_leaves_the_output_file_as_it_was() {
    let folder = Folder::with(ENDLESS, "");
    folder.write("kept.ttl", "precious");
    folder
        .run("infer rules.srl --max-triples 9 -o kept.ttl")
        .fails(6, "rules.srl:2 went past the limit of 9 inferred triples");
    folder
        .run("infer rules.srl missing.ttl -o new.ttl")
        .fails(7, "cannot read missing.ttl");
    assert_eq!(folder.read("kept.ttl"), "precious");
    assert_eq!(folder.names(""), ["data.ttl", "kept.ttl", "rules.srl"]);
}

#[test]
fn limits_allow_exactly_what_they_say() {
    let folder = Folder::with(
        "RULE { ?y a :Wet } WHERE { ?x a :Wet ; :to ?y }",
        ":a a :Wet ; :to :b . :b :to :c . :c :to :d .",
    );
    for flag in ["--max-rounds", "--max-triples"] {
        assert_eq!(
            folder
                .triples(&format!("infer rules.srl data.ttl {flag} 3"))
                .len(),
            3
        );
        folder
            .run(&format!("infer rules.srl data.ttl {flag} 2"))
            .fails(6, flag);
    }
}

#[test]
fn relaxed_lets_set_repeat() {
    let folder = Folder::with(
        "RULE { :c :at ?m } WHERE { :c :at ?n FILTER(?n < 2) SET(?m := ?n + 1) }",
        ":c :at 0 .",
    );
    folder.run("check rules.srl").fails(5, "--relaxed");
    assert_eq!(
        folder.triples("infer rules.srl data.ttl --relaxed"),
        turtle(":c :at 1, 2 .")
    );
    folder
        .run("check rules.srl --relaxed --strict")
        .fails(2, "cannot be used with");
}

#[test]
fn stats_go_to_standard_error() {
    let Finished { out, err, .. } =
        Folder::with("RULE :flip { ?y :p ?x } WHERE { ?x :p ?y }", ":a :p :b .")
            .run("infer rules.srl data.ttl --stats");
    assert_eq!(turtle(&out), turtle(":b :p :a ."));
    let row: Vec<_> = err.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!(
        [&row[..1], &row[2..]].concat(),
        ["2", "1", "0", "0", ":flip", "(rules.srl:2)"]
    );
}

#[test]
fn an_import_is_mapped_to_a_file() {
    let folder = Folder::with("IMPORTS <https://example.org/r?v=1>", ":a :p :b .");
    folder.write("copy.srl", format!("{PREFIX}SYMMETRIC(:p)"));
    assert_eq!(
        folder.triples("infer rules.srl data.ttl --import https://example.org/r?v=1=copy.srl"),
        turtle(":b :p :a .")
    );
    folder
        .run("check rules.srl --import https://example.org/r?v=1=gone.srl")
        .fails(7, "cannot read gone.srl");
}

#[test]
fn relative_iris_resolve_against_the_base() {
    let folder = Folder::with(
        "RULE { ?x <q> ?new } WHERE { ?x <p> ?y SET(?new := IRI('c')) }",
        "<a> <p> <b> .",
    );
    assert_eq!(
        folder.triples("infer rules.srl data.ttl --base http://example.org/"),
        turtle(":a :q :c .")
    );
    assert!(
        folder
            .run("translate rules.srl")
            .success()
            .contains("BASE <file:///")
    );
}

#[test]
fn the_json_plan_has_the_documented_shape() {
    let folder = Folder::with(
        "TRANSITIVE(:p)\nRULE :r { ?x a :C } WHERE GROUND { ?x :p 1 }\nDATA { :a :p :b }",
        "",
    );
    snapshot(
        &root().join("fixtures/formats"),
        "plan",
        &folder.run("translate rules.srl --json").success(),
    );
}
