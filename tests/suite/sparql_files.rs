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
        (
            "1.rq",
            "CONSTRUCT { ?x :count ?n } { SELECT ?x (COUNT(*) AS ?n) { ?x :reaches ?y } GROUP BY ?x }",
        ),
        (
            "2.rq",
            "CONSTRUCT { ?y a :Leaf } { ?x :p ?y MINUS { ?y :reaches ?z } }",
        ),
        (
            "3.rq",
            "CONSTRUCT { ?y a :End } { ?x :p ?y OPTIONAL { ?y :reaches ?z } FILTER(!BOUND(?z)) }",
        ),
        (
            "4.ru",
            "INSERT { ?x :reaches ?z } WHERE { ?x :reaches ?y . ?y :p ?z } ;
             INSERT { ?x :reaches ?y } WHERE { ?x :p ?y } ; INSERT DATA { :b :p :c }",
        ),
    ];
    for engine in ["memory", "store"] {
        let result =
            folder(&files, ":a :p :b .").run(&format!("infer queries data.ttl --engine {engine}"));
        assert_eq!(result.err, "");
        assert_eq!(
            turtle(&result.success()),
            turtle(
                ":a :reaches :b, :c ; :count 2 . :b :p :c ; :reaches :c ; :count 1 . :c a :Leaf, :End ."
            )
        );
    }
}

#[test]
fn a_cycle_through_negation_repeats_in_file_order_with_a_warning() {
    let left = "CONSTRUCT { ?x a :Left } { ?x :p ?y FILTER NOT EXISTS { ?x a :Right } }";
    let right = "CONSTRUCT { ?x a :Right } { ?x :p ?y FILTER NOT EXISTS { ?x a :Left } }";
    for (files, expected) in [
        ([("a.rq", left), ("b.rq", right)], ":Left"),
        ([("b.rq", left), ("a.rq", right)], ":Right"),
    ] {
        let folder = folder(&files, ":a :p :b .");
        let result = folder.run("infer queries data.ttl");
        result.fails(0, "W0302");
        assert_eq!(turtle(&result.out), turtle(&format!(":a a {expected} .")));
        folder
            .run("infer queries data.ttl --strict")
            .fails(5, "cannot be stratified");
    }
}

#[test]
fn what_is_no_rule_is_refused_at_its_place() {
    for (text, message) in [
        (
            "DELETE { ?s :p ?o } INSERT { ?s :q ?o } WHERE { ?s :p ?o }",
            "`DELETE`\n --> queries/a.ru:2:1",
        ),
        (
            "INSERT { GRAPH :g { ?s :q ?o } } WHERE { ?s :p ?o }",
            "a named graph\n --> queries/a.ru:2:10",
        ),
        (
            "INSERT { ?s :q ?o } WHERE { SERVICE :s { ?s :p ?o } }",
            "`SERVICE`\n --> queries/a.ru:2:29",
        ),
        ("SELECT * { ?s :p ?o }", "a `SELECT` query is no rule"),
        (
            "INSERT { ?s ex:q ?o } WHERE { ?s :p ?o }",
            "queries/a.ru:2:13",
        ),
    ] {
        folder(&[("a.ru", text)], "")
            .run("infer queries")
            .fails(3, message);
    }
    folder(&[], "")
        .run("check queries")
        .fails(7, "no `.rq` or `.ru` file");
}

#[test]
fn virtuoso_is_not_given_a_bind_whose_error_the_body_could_see() {
    let translate = |head, rest| {
        let query = format!("CONSTRUCT {{ {head} }} {{ ?x :p ?v BIND(?v + 1 AS ?n) {rest} }}");
        folder(&[("a.rq", &query)], "").run("translate queries --target virtuoso")
    };
    assert!(translate("?x :q ?n", "").success().contains("FILTER"));
    assert!(
        !translate("?x :q ?n ; a :Seen", "")
            .success()
            .contains("FILTER")
    );
    translate("?x :q ?n ; a :Seen", "?x :r ?n").fails(4, "it goes on to read ?n");
}

#[test]
fn a_deep_or_long_query_names_the_limit() {
    let many = |text: &str| text.repeat(60_000);
    for body in [
        many("{") + &many("}"),
        many("?a :p ?b . "),
        many("{ } UNION ") + "{ }",
        format!("FILTER({}1)", many("1 + ")),
    ] {
        folder(&[("a.rq", &format!("CONSTRUCT {{ }} {{ {body} }}"))], "")
            .run("check queries")
            .fails(6, "limit of");
    }
}

#[test]
fn an_exported_folder_runs_again() {
    let mut tried = 0;
    for path in cases("rules")
        .iter()
        .filter(|path| Case(path).suits_a_store())
    {
        let case = Case(path);
        let folder = Folder::new();
        let plan = Translator::new().translate(&case.program()).unwrap();
        for (name, text) in plan.to_files().iter() {
            folder.write(name, text);
        }
        let again = RuleParser::new()
            .parse_file(folder.path())
            .and_then(|rules| rules.check());
        if plan.base_graph().is_some() {
            assert!(
                again
                    .unwrap_err()
                    .to_string()
                    .contains("cannot read a graph"),
                "{path:?}"
            );
        } else if !plan.steps().is_empty() {
            assert_eq!(
                infer(&again.unwrap(), Engine::Memory, case.load("data.ttl")),
                case.expected(),
                "{path:?}"
            );
            tried += 1;
        }
    }
    assert!(tried > 5);
}

#[test]
fn annotations_are_read() {
    let folder = Folder::with("", ":a :p :b {| :by :c |} .");
    folder.write(
        "rule.rq",
        format!("{PREFIX}CONSTRUCT {{ ?s :knownTo ?who }} WHERE {{ ?s :p ?o {{|:by ?who|}} }}"),
    );
    assert_eq!(
        turtle(&folder.run("infer rule.rq data.ttl").success()),
        turtle(":a :knownTo :c .")
    );
}

#[test]
fn a_comment_changes_no_result() {
    let rule = format!("{PREFIX}CONSTRUCT {{ ?x :p ?z }} WHERE {{ ?x :p ?y . ?y :p ?z }}");
    for comment in [
        "# Step 1, run once: all above",
        "# Step 2, run once: remove the helper triples",
    ] {
        let folder = folder(&[], ":a :p :b . :b :p :c . :c :p :d .");
        folder.write("queries/1-rule.rq", format!("{comment}\n{rule}"));
        for rules in ["queries", "queries/1-rule.rq"] {
            assert_eq!(
                folder.triples(&format!("infer {rules} data.ttl")),
                turtle(":a :p :c, :d . :b :p :d .")
            );
        }
    }
}

/// An export in which the later stage must not feed the earlier one, and the names of its two queries.
fn exported_stages() -> (Folder, [String; 2]) {
    let folder = Folder::with(
        "RULE { ?x a :Unowned } WHERE { ?x a :Task NOT { ?x :owner ?y } }",
        ":a a :Task .",
    );
    folder.write(
        "later.srl",
        format!("{PREFIX}RULE {{ ?x :owner :admin }} WHERE {{ ?x a :Task }}"),
    );
    folder
        .run("translate rules.srl --then later.srl --out-dir out")
        .success();
    let queries = folder
        .names("out")
        .into_iter()
        .filter(|name| name.ends_with(".rq"));
    let queries = Vec::from_iter(queries.map(|name| format!("out/{name}")));
    (folder, queries.try_into().unwrap())
}

#[test]
fn the_plan_alone_orders_an_exported_folder() {
    let (folder, [first, second]) = exported_stages();
    let expected = turtle(":a a :Unowned ; :owner :admin .");
    assert_eq!(folder.triples("infer out data.ttl"), expected);

    // The headings go, one file gets a name that sorts last, and the other is edited.
    for name in [&first, &second] {
        let text = folder.read(name);
        folder.write(
            name,
            Vec::from_iter(text.lines().filter(|line| !line.starts_with('#'))).join("\n"),
        );
    }
    std::fs::rename(folder.path().join(first), folder.path().join("out/z.rq")).unwrap();
    folder.write(&second, folder.read(&second).replace(":admin", ":root"));
    let result = folder.run("infer out data.ttl");
    assert_eq!(
        (turtle(&result.out), result.err),
        (turtle(":a a :Unowned ; :owner :root ."), String::new())
    );

    std::fs::remove_file(folder.path().join("out/plan.json")).unwrap();
    assert_eq!(
        folder.triples("infer out data.ttl"),
        turtle(":a :owner :root .")
    );
}

#[test]
fn a_folder_that_differs_from_its_plan_says_so() {
    let (folder, [first, _]) = exported_stages();
    folder.write(
        "out/more.rq",
        format!("{PREFIX}CONSTRUCT {{ ?y a :Owner }} {{ ?x :owner ?y }}"),
    );
    let result = folder.run("infer out data.ttl");
    result.fails(0, "more.rq is not in");
    assert_eq!(
        turtle(&result.out),
        turtle(":a a :Unowned ; :owner :admin . :admin a :Owner .")
    );

    std::fs::remove_file(folder.path().join(first)).unwrap();
    folder.run("infer out data.ttl").fails(0, "no file has it");
    folder
        .write("out/plan.json", r#"{ "version": 99, "steps": [] }"#)
        .run("check out")
        .fails(3, "version 99");
    folder
        .write("out/plan.json", r#"{ "version": 1, "#)
        .run("check out")
        .fails(3, "damaged");
    folder
        .write("out/plan.json", r#"{ "name": "other" }"#)
        .run("check out")
        .fails(0, "no plan of sparule");
}

#[test]
fn minus_inside_exists_shares_an_outer_variable() {
    let data = ":a a :Shop ; :bill :k ; :closed true . :b a :Shop ; :bill :m .";
    for (test, expected) in [
        (
            "EXISTS { ?x :bill ?b MINUS { ?x :closed true } }",
            ":b :due true .",
        ),
        (
            "NOT EXISTS { ?x :bill ?b MINUS { ?x :closed true } }",
            ":a :due true .",
        ),
        (
            "EXISTS { ?x :bill ?b MINUS { ?other :closed true } }",
            ":a :due true . :b :due true .",
        ),
    ] {
        let rule = format!("CONSTRUCT {{ ?x :due true }} {{ ?x a :Shop FILTER {test} }}");
        for engine in ["memory", "store"] {
            let line = format!("infer queries data.ttl --engine {engine}");
            assert_eq!(
                folder(&[("a.rq", &rule)], data).triples(&line),
                turtle(expected),
                "{test} on {engine}"
            );
        }
    }
}

#[test]
fn a_negated_property_set_has_a_solution_for_each_triple() {
    let data = ":b a :Sheet ; :rent 5 ; :food 5 . :c :owes :b ; :likes :b .";
    for (aggregate, path, total) in [
        ("SUM", "!(a|:is)", 10),
        ("COUNT", "!^:is", 2),
        ("COUNT", "!(a|:is|^:is)", 4),
    ] {
        let rule = format!(
            "CONSTRUCT {{ :all :is ?n }} {{ SELECT ({aggregate}(?v) AS ?n) {{ :b {path} ?v }} }}"
        );
        for engine in ["memory", "store"] {
            let found = folder(&[("a.rq", &rule)], data)
                .triples(&format!("infer queries data.ttl --engine {engine}"));
            assert_eq!(
                found,
                turtle(&format!(":all :is {total} .")),
                "{path} on {engine}"
            );
        }
    }
}
