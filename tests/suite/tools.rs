//! The commands `explain`, `why` and `query`, and the help.

use crate::library::ENDLESS;
use crate::support::*;

fn in_fixture(case: &str, arguments: &[&str]) -> Finished {
    let arguments = [&arguments[..1], &["rules.srl", "data.ttl"], &arguments[1..]].concat();
    finish(
        command(&root().join("fixtures/rules").join(case), &arguments),
        b"",
    )
}

#[test]
fn explanations_are_as_recorded() {
    for format in ["text", "dot", "mermaid", "json"] {
        let text = in_fixture("negation", &["explain", "--format", format]).success();
        snapshot(
            &root().join("fixtures/formats"),
            &format!("explain-{format}"),
            &text,
        );
    }
}

#[test]
fn explain_tells_idle_rules_from_redundant_ones() {
    let rules =
        "RULE { ?x :p ?y } WHERE { ?x :p ?y }\nRULE { ?x :r ?y } WHERE { ?x :p ?y FILTER(?y > 5) }";
    let text = Folder::with(rules, ":a :p 1 .")
        .run("explain rules.srl data.ttl")
        .success();
    assert!(
        text.contains("derived nothing that was not known")
            && text.ends_with("1 rule never fired:\n  rules.srl:3\n"),
        "{text}"
    );
}

#[test]
fn a_users_text_stays_text_in_diagrams_and_on_the_terminal() {
    let folder = Folder::with("RULE { :a :b \"\\\"];\\\\<b>#1;\u{1b}[2J\" } WHERE { }", "");
    let [text, dot, mermaid] = ["text", "dot", "mermaid"].map(|name| {
        folder
            .run(&format!("explain rules.srl --format {name}"))
            .success()
    });
    assert!(
        ![&text, &dot, &mermaid]
            .iter()
            .any(|output| output.contains('\u{1b}'))
    );
    assert!(dot.contains(r#"\"\\\"];\\\\<b>"#), "{dot}");
    assert_eq!(
        mermaid
            .lines()
            .nth(1)
            .unwrap()
            .matches(['"', '<', ']'])
            .count(),
        4,
        "{mermaid}"
    );
}

#[test]
fn proofs_and_failures_are_as_recorded() {
    let mut text = String::new();
    for (case, triple) in [
        ("negation", ":depot :reaches :quay"),
        ("negation", ":heath a :CutOff"),
        ("negation", ":mill a :CutOff"),
        ("negation", ":depot :reaches :heath"),
        ("negation", ":mill :colour 'red'"),
        ("aggregates", ":reds :aboveTarget 2"),
        ("aggregates", ":reds :goals 4"),
        ("assignment", ":tart :slice 100"),
        ("new-nodes", "_:anon3 :ticketFor :mime"),
        ("new-nodes", "_:anon5 :lists :cy"),
    ] {
        let Finished { code, out, err } = in_fixture(case, &["why", "--triple", triple]);
        text += &format!("exit {code}\n{out}{err}\n");
    }
    snapshot(&root().join("fixtures/formats"), "why", &text);
    snapshot(
        &root().join("fixtures/formats"),
        "why-json",
        &in_fixture(
            "negation",
            &["why", "--triple", ":heath a :CutOff", "--json"],
        )
        .success(),
    );
    in_fixture("family", &["why", "--triple", "?x :ancestor :ada"]).fails(3, "no variable");
}

#[test]
fn a_proof_replays_all_that_it_can_and_names_the_rest() {
    for (body, not_replayed) in [
        ("FILTER(?n > 5 && RAND() < 2)", &["FILTER(RAND() < 2)"][..]),
        (
            "SET(?r := RAND()) FILTER(?r < 2 && ?n > 5)",
            &["SET(?r := RAND())", "FILTER(?r < 2)"],
        ),
        (
            "FILTER(?n > 5) NOT { ?x :score ?m FILTER(RAND() > 2) }",
            &["NOT { :a :score ?m . FILTER(RAND() > 2) }"],
        ),
    ] {
        let folder = Folder::with(
            &format!("RULE {{ ?x :ok true }} WHERE {{ ?x :score ?n {body} }}"),
            ":a :score 1, 9, 2 .",
        );
        let arguments = [
            "why",
            "rules.srl",
            "data.ttl",
            "--triple",
            ":a :ok true",
            "--json",
        ];
        let proof: serde_json::Value =
            serde_json::from_str(&folder.run_with(&arguments).success()).unwrap();
        assert_eq!(
            proof["steps"][0]["not_replayed"],
            serde_json::json!(not_replayed)
        );
        assert_eq!(
            proof["steps"][0]["conditions"],
            serde_json::json!(["FILTER(?n > 5)"])
        );
        let text = folder.run_with(&arguments[..5]).success();
        assert!(
            text.contains("?n = 9") && text.matches("not replayed").count() == not_replayed.len(),
            "{text}"
        );
    }
    let never = Folder::with("RULE { :a :ok true } WHERE { FILTER(RAND() > 2) }", "");
    let result = never.run_with(&["why", "rules.srl", "--triple", ":a :ok true"]);
    assert!(
        result.code == 1 && result.out.contains("not replayed: FILTER(RAND() > 2)"),
        "{result:?}"
    );
}

#[test]
fn a_deep_proof_is_cut_on_screen_and_whole_in_json() {
    let data: String = (0..10_000)
        .map(|n| format!(":n{n} :to :n{} . ", n + 1))
        .collect();
    let folder = Folder::with(
        "DATA { :n0 a :Wet } RULE { ?y a :Wet } WHERE { ?x a :Wet ; :to ?y }",
        &data,
    );
    let arguments = [
        "why",
        "rules.srl",
        "data.ttl",
        "--triple",
        ":n10000 a :Wet",
        "--json",
    ];
    let text = folder.run_with(&arguments[..5]).success();
    assert!(
        text.lines().count() < 40 && text.contains("not shown"),
        "{text}"
    );
    let proof: serde_json::Value =
        serde_json::from_str(&folder.run_with(&arguments).success()).unwrap();
    assert_eq!(proof["steps"].as_array().unwrap().len(), 20_001);
}

#[test]
fn a_query_runs_only_the_rules_that_it_needs() {
    let folder = Folder::with(
        &format!("TRANSITIVE(:p) {ENDLESS}"),
        "PREFIX ex: <urn:x:> ex:a :p :b . :b :p 'é' .",
    );
    let goal = |goal: &str, format: &str| {
        folder.run_with(&[
            "query",
            "rules.srl",
            "data.ttl",
            "--max-rounds",
            "9",
            "--goal",
            goal,
            "--format",
            format,
        ])
    };
    assert_eq!(
        goal("?from :p [] . ?from :p ?to FILTER(isLiteral(?to))", "table").success(),
        "?from  ?to\n:b     \"é\"\nex:a   \"é\"\n"
    );
    assert_eq!(
        goal("{ ex:a :p ?to FILTER(isIRI(?to)) }", "csv").success(),
        "to\r\nhttp://example.org/b\r\n"
    );
    assert_eq!(
        goal("ex:a :p 'é'", "json").success(),
        "{\"head\":{},\"boolean\":true}\n"
    );
    goal("?c :at ?n", "tsv").fails(6, "9 rounds");
    goal("?x :p", "tsv").fails(3, "goal:1:6");

    let sparql = |text: &str| {
        folder
            .write("q.rq", text)
            .run("query rules.srl data.ttl --max-rounds 9 --sparql q.rq")
    };
    assert_eq!(
        sparql("SELECT (COUNT(*) AS ?n) { ?x :p|:q ?y OPTIONAL { ?y :r [] } }").success(),
        "?n\n3\n"
    );
    assert_eq!(
        parse(
            &sparql("CONSTRUCT WHERE { ex:a :p ?y }").success(),
            sparule::oxigraph::io::RdfFormat::Turtle
        )
        .len(),
        2
    );
    for needs_all in [
        "ASK { ?x :p* ?y }",
        "SELECT * { ?x :p ?y } ORDER BY (EXISTS { ?x :at ?y })",
        "DESCRIBE :b",
    ] {
        sparql(needs_all).fails(6, "9 rounds");
    }
    sparql("SELECT * { SERVICE <urn:x> { ?s ?p ?o } }").fails(2, "nothing is fetched");
}

#[test]
fn hidden_predicates_feed_rules_but_stay_out_of_the_result() {
    let folder = Folder::with(
        "SYMMETRIC(:p) RULE { ?x a :Linked } WHERE { ?x :p ?y }",
        ":a :p :b .",
    );
    for (name, engine) in [
        (":p", "memory"),
        ("http://example.org/p", "store"),
        ("<http://example.org/p>", "memory"),
    ] {
        let line = format!("infer rules.srl data.ttl --all --hide {name} --engine {engine}");
        assert_eq!(
            folder.triples(&line),
            turtle(":a :p :b ; a :Linked . :b a :Linked .")
        );
    }
    folder
        .run("infer rules.srl data.ttl --hide ex:p")
        .fails(2, "not declared");
}

#[test]
fn every_command_has_examples_completions_and_a_manual_page() {
    let folder = Folder::new();
    let help = folder.run("--help").success();
    let completions = folder.run("completions bash").success();
    let lines = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.starts_with("  help"));
    let names: Vec<_> = lines
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(names.len() >= 10, "{names:?}");
    for name in names {
        assert!(
            folder
                .run(&format!("{name} --help"))
                .success()
                .contains(&format!("Examples:\n  sparule {name}")),
            "{name}"
        );
        assert!(
            folder
                .run(&format!("man {name}"))
                .success()
                .contains(&format!(".TH sparule-{name}")),
            "{name}"
        );
        assert!(completions.contains(&format!("sparule,{name})")), "{name}");
    }
}
