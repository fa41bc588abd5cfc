//! `sparule maintain`.

use crate::support::*;
use std::io::{BufRead, BufReader, Write};

const RULES: &str = "RULE { ?x :is :Open } WHERE { ?x :is :Task NOT { ?x :closed ?when } }";

/// The text with IRIs in full, where it has them as `:name`.
fn in_full(text: &str) -> String {
    let word = |word: &str| {
        word.strip_prefix(':')
            .map_or(word.to_owned(), |name| iri(name).to_string())
    };
    let rows = text
        .split_inclusive(" . ")
        .map(|row| Vec::from_iter(row.split_whitespace().map(word)).join(" ") + "\n");
    rows.collect()
}

fn maintain(folder: &Folder, arguments: &str, patch: &str) -> Finished {
    let arguments = Vec::from_iter(
        ["maintain", "rules.srl"]
            .into_iter()
            .chain(arguments.split(' ')),
    );
    finish(
        command(folder.path(), &arguments),
        in_full(patch).as_bytes(),
    )
}

#[test]
fn each_transaction_is_answered_before_the_next_comes() {
    let folder = Folder::with(RULES, ":a :is :Task .");
    let mut child = command(
        folder.path(),
        &["maintain", "rules.srl", "data.ttl", "--timeout", "1"],
    )
    .spawn()
    .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut exchange = |patch: &str, answer: &str| {
        input.write_all(in_full(patch).as_bytes()).unwrap();
        for expected in in_full(answer).lines() {
            assert_eq!(lines.next().unwrap(), expected);
        }
    };
    exchange("", "TX . A :a :is :Open . TC .");
    exchange(
        "TX . A :a :closed 1 . A :b :is :Task . TC .",
        "TX . D :a :is :Open . A :b :is :Open . TC .",
    );
    // The time that it waits does not count.
    std::thread::sleep(std::time::Duration::from_millis(1500));
    exchange(
        "TX . D :b :is :Task . TA . D :a :closed 1 .",
        "TX . A :a :is :Open . TC .",
    );
    exchange("TX . A :c :is :Task . D :c :is :Task . TC .", "TX . TC .");
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_malformed_row_ends_the_run_without_its_transaction() {
    let folder = Folder::with(RULES, "");
    let result = maintain(
        &folder,
        "data.ttl",
        "A :a :is :Task . TX . A :b :is :Task . A :c :is . TC . A :d :is :Task .",
    );
    result.fails(3, "stdin:4:");
    assert_eq!(result.out, in_full("TX . TC . TX . A :a :is :Open . TC ."));
}

#[test]
fn all_has_the_input_and_hide_leaves_out_what_is_inferred() {
    let folder = Folder::with(RULES, ":a :is :Task .");
    let patch = "A :a :is :Open . D :a :is :Task . D :a :is :Open .";
    let all = "TX . A :a :is :Task . A :a :is :Open . TC . TX . TC . TX . D :a :is :Task . TC . TX . D :a :is :Open . TC .";
    assert_eq!(
        maintain(&folder, "data.ttl --all", patch).success(),
        in_full(all)
    );
    let given = "TX . A :a :is :Task . TC . TX . A :a :is :Open . TC . TX . D :a :is :Task . TC . TX . D :a :is :Open . TC .";
    assert_eq!(
        maintain(&folder, "data.ttl --all --hide :is", patch).success(),
        in_full(given)
    );
}

#[test]
fn a_triple_stays_while_a_chosen_graph_has_it() {
    let folder = Folder::with(RULES, "");
    folder.write(
        "data.trig",
        format!("{PREFIX} :a :is :Task . :g {{ :a :is :Task }} :h {{ :a :is :Task }}"),
    );
    let patch = "D :a :is :Task :g . D :a :is :Task . D :a :is :Task :h .";
    for (flags, answers_before) in [
        ("data.trig", 2),
        ("data.trig --graph default", 1),
        ("data.trig --graph http://example.org/g", 0),
    ] {
        let answers = [
            "TX . TC . ".repeat(answers_before),
            "TX . TC . ".repeat(2 - answers_before),
        ]
        .join("TX . D :a :is :Open . TC . ");
        assert_eq!(
            maintain(&folder, flags, patch).success(),
            in_full(&format!("TX . A :a :is :Open . TC . {answers}")),
            "{flags}"
        );
    }
}

#[test]
fn a_blank_node_is_known_by_its_label() {
    let folder = Folder::with(RULES, "_:named :is :Task . [] :is :Task .");
    let answers = maintain(
        &folder,
        "data.ttl",
        "A <_:named> :closed 1 . D _:anon1 :is :Task . A _:new :is :Task .",
    );
    let expected = "TX . A _:named :is :Open . A _:anon1 :is :Open . TC . TX . D _:named :is :Open . TC . \
        TX . D _:anon1 :is :Open . TC . TX . A _:new :is :Open . TC .";
    assert_eq!(answers.success(), in_full(expected));
}

#[test]
fn it_reads_the_patch_of_an_update_also_when_that_is_compressed() {
    let folder = Folder::with(RULES, ":a :is :Task .");
    folder.write(
        "close.ru",
        format!("{PREFIX} INSERT {{ ?x :closed 'now' }} WHERE {{ ?x :is :Task }}"),
    );
    folder
        .run("update close.ru data.ttl --format patch -o changes.rdfp.gz")
        .success();
    let answers = folder
        .run("maintain rules.srl data.ttl --changes changes.rdfp.gz")
        .success();
    assert_eq!(
        answers,
        in_full("TX . A :a :is :Open . TC . TX . D :a :is :Open . TC .")
    );
}

#[test]
fn limits_warnings_and_wrong_usage_have_their_exit_codes() {
    let folder = Folder::with("RULE { ?y :of ?x } WHERE { ?x :has ?y }", "");
    maintain(
        &folder,
        "data.ttl --max-triples 1",
        "A :a :has :b . A :a :has :c .",
    )
    .fails(6, "1 inferred triple");
    maintain(&folder, "data.ttl", "A :a :has 1 .").fails(0, "W0401");
    maintain(&folder, "data.ttl --deny W0401", "A :a :has 1 .").fails(1, "W0401");
    maintain(&folder, "data.ttl", "A <a> :has :b .").fails(3, "E0112");
    assert!(
        maintain(&folder, "data.ttl --lenient", "A <a> :has :b .")
            .success()
            .contains("<a> .")
    );
    maintain(&folder, "-", "").fails(2, "only once");
    maintain(&folder, "data.ttl --changes missing.rdfp", "").fails(7, "missing.rdfp");
}

#[test]
fn stats_name_the_rules_that_force_a_fresh_run() {
    let folder = Folder::with(&format!("IMPORTS <builtin:rdfs>\n{RULES}"), "");
    let stats = maintain(&folder, "data.ttl --stats", "A :a :is :Task .").err;
    assert!(
        stats.contains("rules.srl:3 forces a fresh run, since it waits for a built-in set"),
        "{stats}"
    );
    assert!(
        stats.contains("transaction 1: 1 row, 1 inferred, 0 no longer")
            && stats.contains("forced a fresh run"),
        "{stats}"
    );
}

#[test]
fn explain_and_stats_agree_on_shortest_paths() {
    const REASON: &str = "its recursion goes on only from the best values so far";
    let folder = Folder::with(
        "RULE { ?b :cost ?sum } WHERE { ?a :cost ?c ; :next ?b BIND(?c + 1 AS ?sum) }
         RULE { ?a :distance ?d } WHERE { GROUP BY ?a { ?a :cost ?c } [ ?d := MIN(?c) ] }",
        ":a :cost 0 ; :next :b .",
    );
    for (flags, is_afresh) in [
        ("", false),
        (" --hide :distance", false),
        (" --hide :cost", true),
    ] {
        let stats = maintain(&folder, &format!("data.ttl --stats{flags}"), "").err;
        assert_eq!(stats.contains(REASON), is_afresh, "{stats}");
        for data in ["", " data.ttl"] {
            let json = folder.run(&format!("explain rules.srl{data} --format json{flags}"));
            let json: serde_json::Value = serde_json::from_str(&json.success()).unwrap();
            let reasons = [0, 1].map(|rule| json["rules"][rule]["afresh"].as_str());
            assert_eq!(
                reasons,
                [is_afresh.then_some(REASON), None],
                "{data}{flags}"
            );
        }
    }
}
