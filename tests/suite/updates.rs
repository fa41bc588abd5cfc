//! `sparule update`.

use crate::support::*;
use sparule::outline::Outline;
use sparule::{Checker, ErrorKind, RuleParser, UpdateParser, Updater};

const RENAME: &str = "DELETE { ?s :old ?v } INSERT { ?s :new ?v } WHERE { ?s :old ?v }";

#[test]
fn a_folder_runs_in_the_order_of_its_names_and_literals_stay() {
    let folder = Folder::of(&[
        (
            "steps/2.rq",
            "DELETE { ?s :new ?v } INSERT { ?s :newer ?v } WHERE { ?s :new ?v }",
        ),
        ("steps/1.ru", RENAME),
        ("steps/notes.md", "not an update"),
        (
            "data.ttl",
            ":a :old 1.50, '007'^^xsd:int ; :part _:kept . _:kept :note 'x' .",
        ),
    ]);
    let finished = folder.run("update steps data.ttl --stats");
    assert!(finished.out.contains("_:kept"), "{}", finished.out);
    assert_eq!(
        turtle(&finished.out),
        turtle(":a :newer 1.50, '007'^^xsd:int ; :part [ :note 'x' ] .")
    );
    let figures = Vec::from_iter(
        finished
            .err
            .lines()
            .map(|line| Vec::from_iter(line.split_whitespace().skip(1)).join(" ")),
    );
    assert_eq!(
        figures[1..3],
        ["2 2 DELETE (1.ru:4)", "2 2 DELETE (2.rq:4)"]
    );
}

#[test]
fn a_patch_has_only_what_differs_in_the_end() {
    let update = "INSERT DATA { :a :tmp 1 . GRAPH :g { :a :p 1.0 } } ; DELETE DATA { :a :tmp 1 ; :p 1, 2 } ; INSERT DATA { :a :p 2 }";
    let folder = Folder::of(&[("change.ru", update), ("data.ttl", ":a :p 1, 2 .")]);
    let patch = folder
        .run("update change.ru data.ttl --format patch")
        .success();
    let short = patch
        .replace("http://example.org/", "")
        .replace("http://www.w3.org/2001/XMLSchema#", "");
    assert_eq!(
        short,
        "TX .\nD <a> <p> \"1\"^^<integer> .\nA <a> <p> \"1.0\"^^<decimal> <g> .\nTC .\n"
    );
    folder
        .run("update change.ru data.ttl -o out.rdfp")
        .success();
    assert_eq!(folder.read("out.rdfp"), patch);
}

#[test]
fn a_failure_names_its_place_and_writes_nothing() {
    let folder = Folder::of(&[
        ("steps/1.ru", RENAME),
        ("data.ttl", ":a :old 1 ."),
        ("out.ttl", "# as it was"),
    ]);
    for (second, code, message) in [
        ("CLEAR DEFAULT ;\nDROP GRAPH :none", 7, "2.ru:3"),
        (
            "COPY :none TO DEFAULT",
            7,
            "there is no graph <http://example.org/none>",
        ),
        ("CREATE GRAPH :g ; CREATE GRAPH :g", 7, "exists already"),
        (
            "LOAD <https://example.org/data>",
            7,
            "--import https://example.org/data=PATH",
        ),
        ("LOAD <missing.ttl>", 7, "2.ru:2"),
        ("LOAD <../out.ttl>", 2, "would be overwritten"),
        (
            "INSERT DATA { GRAPH :g { :a :p 1 } }",
            7,
            "write TriG, N-Quads or JSON-LD instead",
        ),
        ("DELETE DATA { [] :p 1 }", 3, "cannot have a blank node"),
        ("SELECT * { }", 3, "expected an update"),
        (
            "INSERT { :a :p ?v } WHERE { SERVICE :far { ?s ?p ?v } }",
            3,
            "`SERVICE`",
        ),
        (
            "INSERT { :a :p ?v } WHERE { BIND(:unknown(1) AS ?v) }",
            4,
            "is not known",
        ),
        ("DELETE { ?s :new ?typo } WHERE { ?s :new ?v }", 1, "?typo"),
        (
            "INSERT { ?v :p ?s } WHERE { ?s :new ?v }",
            1,
            "1 result that RDF does not allow",
        ),
        (
            "WITH :none DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }",
            1,
            "the input has no graph",
        ),
        (
            "MOVE DEFAULT TO :g ; DELETE WHERE { ?s ?p ?o }",
            1,
            "the default graph, which is empty",
        ),
        (
            "MOVE DEFAULT TO :g ; WITH :g DELETE { ?s :new ?v } INSERT { ?s :n ?n } WHERE { ?s :new ?v BIND(STRLEN(?v) AS ?n) }",
            1,
            "?v = 1",
        ),
        ("LOAD SILENT <missing.ttl>", 1, "nothing was loaded"),
    ] {
        folder.write("steps/2.ru", format!("{PREFIX}{second}"));
        folder
            .run("update steps data.ttl -o out.ttl --deny warnings")
            .fails(code, message);
        assert!(folder.read("out.ttl").ends_with("# as it was"), "{second}");
    }
}

#[test]
fn load_reads_local_files_with_blank_nodes_of_their_own() {
    let update = "LOAD <more.ttl> ; LOAD <more.ttl> INTO GRAPH :g ; LOAD <https://example.org/quads> ; LOAD SILENT <broken.ttl>";
    let folder = Folder::of(&[
        ("load.ru", update),
        ("data.ttl", "_:x :p 0 ."),
        ("more.ttl", "_:x :p 1 ."),
        ("broken.ttl", ":a :p 3 . :a :p"),
        ("saved.trig", "<graph> { :a :p 2 }"),
    ]);
    let expected =
        trig("[] :p 0 . [] :p 1 . :g { [] :p 1 } <https://example.org/graph> { :a :p 2 }");
    for base in ["--threads=1", "--base=urn:x:/y/"] {
        let printed = folder.run(&format!(
            "update load.ru data.ttl --import https://example.org/quads=saved.trig {base}"
        ));
        assert_eq!(trig(&printed.success()), expected, "{base}");
    }

    let text = format!(
        "INSERT DATA {{ <urn:a> <urn:p> 1 }} ; LOAD <file://{}/more.ttl>",
        folder.path().display()
    );
    let mut data = dataset("");
    let outcome = Updater::new().apply(&UpdateParser::new().parse_str(&text).unwrap(), &mut data);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Io);
    assert!(data.is_empty());
}

#[test]
fn using_merges_its_graphs_and_each_solution_has_one_new_node_in_all_graphs() {
    let update = "INSERT { _:n :of ?s GRAPH :out { _:n :at ?now } } USING :g USING :h WHERE { ?s :p 1 BIND(NOW() AS ?now) }";
    let data = ":g { :a :p 1 } :h { :a :p 1 . :b :p 1 }";
    let folder = Folder::of(&[("change.ru", update), ("data.trig", data)]);
    let now = "'2026-01-31T12:00:00Z'^^xsd:dateTime";
    assert_eq!(
        trig(
            &folder
                .run("update change.ru data.trig --now 2026-01-31T12:00:00Z")
                .success()
        ),
        trig(&format!(
            "{data} _:x :of :a . _:y :of :b . :out {{ _:x :at {now} . _:y :at {now} }}"
        ))
    );
}

#[test]
fn what_no_rule_can_do_points_to_update_and_is_checked_as_one() {
    for update in [
        RENAME,
        "INSERT { GRAPH :g { ?s :p ?o } } WHERE { ?s :q ?o }",
        "WITH :g INSERT { ?s :p ?o } WHERE { ?s :q ?o }",
        "DROP ALL",
    ] {
        let folder = Folder::of(&[("change.ru", update), ("data.ttl", "")]);
        folder
            .run("infer change.ru data.ttl")
            .fails(3, "`sparule update`");
        folder
            .run("check change.ru")
            .fails(0, "1 operation, well-formed");
        let text = format!("{PREFIX}{update} ; DELETE {{ ?s :p ?typo }} WHERE {{ ?s :p ?o }}");
        let outline = Outline::new(
            &RuleParser::new(),
            &Checker::new(),
            "change.ru".as_ref(),
            &text,
        );
        assert_eq!(
            Vec::from_iter(outline.diagnostics().iter().map(sparule::Diagnostic::code)),
            ["W0204"]
        );
        folder.write("change.ru", text);
        assert!(
            folder
                .run("check change.ru --json")
                .success()
                .contains("W0204")
        );
    }
}
