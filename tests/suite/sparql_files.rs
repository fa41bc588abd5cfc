//! Rules that are `.rq` and `.ru` files.

use crate::fixtures::Case;
use crate::support::*;
use sparule::{Engine, RuleParser, Translator};

fn folder(files: &[(&str, &str)], data: &str) -> Folder {
    let folder = Folder::with("", data);
    std::fs::create_dir(folder.path().join("queries")).unwrap();
    for (name, text) in files {
        folder.write(&format!("queries/{name}"), format!("{PREFIX}{text}"));
    }
    folder
}

#[test]
fn closed_dependencies_run_first_whatever_the_names() {
    let files = [
        ("1.rq", "CONSTRUCT { ?x :count ?n } { SELECT ?x (COUNT(*) AS ?n) { ?x :reaches ?y } GROUP BY ?x }"),
        ("2.rq", "CONSTRUCT { ?y a :Leaf } { ?x :p ?y MINUS { ?y :reaches ?z } }"),
        ("3.rq", "CONSTRUCT { ?y a :End } { ?x :p ?y OPTIONAL { ?y :reaches ?z } FILTER(!BOUND(?z)) }"),
        (
            "4.ru",
            "INSERT { ?x :reaches ?z } WHERE { ?x :reaches ?y . ?y :p ?z } ;
             INSERT { ?x :reaches ?y } WHERE { ?x :p ?y } ; INSERT DATA { :b :p :c }",
        ),
    ];
    for engine in ["memory", "store"] {
        let result = folder(&files, ":a :p :b .").run(&format!("infer queries data.ttl --engine {engine}"));
        assert_eq!(result.err, "");
        assert_eq!(
            turtle(&result.success()),
            turtle(":a :reaches :b, :c ; :count 2 . :b :p :c ; :reaches :c ; :count 1 . :c a :Leaf, :End .")
        );
    }
}

#[test]
fn a_cycle_through_negation_repeats_in_file_order_with_a_warning() {
    let left = "CONSTRUCT { ?x a :Left } { ?x :p ?y FILTER NOT EXISTS { ?x a :Right } }";
    let right = "CONSTRUCT { ?x a :Right } { ?x :p ?y FILTER NOT EXISTS { ?x a :Left } }";
    for (files, expected) in
        [([("a.rq", left), ("b.rq", right)], ":Left"), ([("b.rq", left), ("a.rq", right)], ":Right")]
    {
        let folder = folder(&files, ":a :p :b .");
        let result = folder.run("infer queries data.ttl");
        result.fails(0, "W0302");
        assert_eq!(turtle(&result.out), turtle(&format!(":a a {expected} .")));
        folder.run("infer queries data.ttl --strict").fails(5, "cannot be stratified");
    }
}

#[test]
fn what_is_no_rule_is_refused_at_its_place() {
    for (text, message) in [
        ("DELETE { ?s :p ?o } INSERT { ?s :q ?o } WHERE { ?s :p ?o }", "`DELETE`\n --> queries/a.ru:2:1"),
        ("INSERT { ?s :q ?o } WHERE { GRAPH :g { ?s :p ?o } }", "`GRAPH`\n --> queries/a.ru:2:29"),
        ("INSERT { ?s :q ?o } WHERE { SERVICE :s { ?s :p ?o } }", "`SERVICE`\n --> queries/a.ru:2:29"),
        ("SELECT * { ?s :p ?o }", "a `SELECT` query is no rule"),
        ("INSERT { ?s ex:q ?o } WHERE { ?s :p ?o }", "queries/a.ru:2:13"),
    ] {
        folder(&[("a.ru", text)], "").run("check queries").fails(3, message);
    }
    folder(&[], "").run("check queries").fails(7, "no `.rq` or `.ru` file");
}

#[test]
fn virtuoso_is_not_given_a_bind_whose_error_the_body_could_see() {
    let translate = |head, rest| {
        let query = format!("CONSTRUCT {{ {head} }} {{ ?x :p ?v BIND(?v + 1 AS ?n) {rest} }}");
        folder(&[("a.rq", &query)], "").run("translate queries --target virtuoso")
    };
    assert!(translate("?x :q ?n", "").success().contains("FILTER"));
    assert!(!translate("?x :q ?n ; a :Seen", "").success().contains("FILTER"));
    translate("?x :q ?n ; a :Seen", "?x :r ?n").fails(4, "it goes on to read ?n");
}

#[test]
fn a_deep_or_long_query_names_the_limit() {
    let many = |text: &str| text.repeat(60_000);
    for body in
        [many("{") + &many("}"), many("?a :p ?b . "), many("{ } UNION ") + "{ }", format!("FILTER({}1)", many("1 + "))]
    {
        folder(&[("a.rq", &format!("CONSTRUCT {{ }} {{ {body} }}"))], "").run("check queries").fails(6, "limit of");
    }
}

#[test]
fn an_exported_folder_runs_again() {
    let mut tried = 0;
    for path in cases("rules").iter().filter(|path| Case(path).suits_a_store()) {
        let (case, folder) = (Case(path), Folder::new());
        let plan = Translator::new().translate(&case.program()).unwrap();
        plan.to_files().iter().for_each(|(name, text)| _ = folder.write(name, text));
        let again = RuleParser::new().parse_file(folder.path()).and_then(|rules| rules.check());
        if plan.base_graph().is_some() {
            assert!(again.unwrap_err().to_string().contains("`GRAPH`"), "{path:?}");
        } else if !plan.steps().is_empty() {
            assert_eq!(infer(&again.unwrap(), Engine::Memory, case.load("data.ttl")), case.expected(), "{path:?}");
            tried += 1;
        }
    }
    assert!(tried > 5);
}

#[test]
fn annotations_are_read() {
    let folder = Folder::with("", ":a :p :b {| :by :c |} .");
    folder.write("rule.rq", format!("{PREFIX}CONSTRUCT {{ ?s :knownTo ?who }} WHERE {{ ?s :p ?o {{|:by ?who|}} }}"));
    assert_eq!(turtle(&folder.run("infer rule.rq data.ttl").success()), turtle(":a :knownTo :c ."));
}
