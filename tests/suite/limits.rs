use crate::support::*;
use sparule::oxigraph::sparql::CancellationToken;
use sparule::{ExplanationFormat, Reasoner};
use std::io::Read;
use std::time::Duration;

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
}

#[track_caller]
fn stops(result: &Finished, limit: &str) {
    assert!(
        result.err.len() < 2_000,
        "{} bytes of message",
        result.err.len()
    );
    result.fails(6, limit);
}

#[test]
fn deep_rules_run_or_name_the_limit() {
    let filter =
        |expression: String| format!("RULE {{ :a :q 1 }} WHERE {{ FILTER({expression}) }}");
    let kinds: [&dyn Fn(usize) -> String; 6] = [
        &|n| filter(nested("(", "true", ")", n)),
        &|n| filter(nested("STR(", "1", ")", n)),
        &|n| filter(nested("1 + ", "1", "", 8 * n)),
        &|n| format!("DATA {{ :a :p {} }}", nested("( ", "1", " )", n)),
        &|n| format!("DATA {{ :a :p {} }}", nested("[ :p ", "1", " ]", n)),
        &|n| format!("DATA {{ :a :p {} }}", nested("<<( :a :p ", "1", " )>>", n)),
    ];
    for rules in kinds {
        let folder = Folder::with(&rules(120), "");
        assert!(!folder.triples("infer rules.srl").is_empty());
        for line in [
            "translate rules.srl",
            "explain rules.srl",
            "convert rules.srl --to rdf",
            "fmt rules.srl",
        ] {
            folder.run(line).success();
        }
        stops(
            &Folder::with(&rules(20_000), "").run("infer rules.srl"),
            "limit of",
        );
    }
}

#[test]
fn a_chain_of_alternatives_is_not_deep() {
    let rules = format!(
        "RULE {{ :a :q 1 }} WHERE {{ FILTER({}) }}",
        nested("false || ", "true", "", 20_000)
    );
    assert_eq!(
        Folder::with(&rules, "").triples("infer rules.srl"),
        turtle(":a :q 1 .")
    );
}

#[test]
fn deep_data_never_overflows_the_stack() {
    let folder = Folder::with(
        "",
        &format!(":a :p {} .", nested("<<( :a :p ", "1", " )>>", 100_000)),
    );
    stops(&folder.run("infer rules.srl data.ttl"), "limit of 128");
    folder.write(
        "d.nt",
        format!(
            "<a:a> <a:p> {} .",
            nested("<<( <a:a> <a:p> ", "<a:b>", " )>>", 100_000)
        ),
    );
    stops(&folder.run("infer rules.srl d.nt"), "limit of 128");
    folder.write("d.jsonld", nested("{\"urn:p\":", "1", "}", 100_000));
    stops(&folder.run("infer rules.srl d.jsonld"), "limit of");
    // Turtle's own nesting needs no stack, and so has no limit.
    folder.write(
        "data.ttl",
        format!("{PREFIX}:a :p {} .", nested("[ :p ", "1", " ]", 50_000)),
    );
    assert_eq!(
        folder
            .run("infer rules.srl data.ttl --all --format nt")
            .success()
            .lines()
            .count(),
        50_001
    );
}

#[test]
fn entities_cannot_blow_up_an_xml_file() {
    let entities: String = (1..12)
        .map(|n| {
            format!(
                "<!ENTITY e{n} \"{}\">\n",
                format!("&e{};", n - 1).repeat(10)
            )
        })
        .collect();
    let xml = format!(
        "<!DOCTYPE r [\n<!ENTITY e0 \"0123456789\">\n{entities}]>
         <r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#'><r:Description r:value='&e11;'/></r:RDF>"
    );
    stops(
        &Folder::with("", "")
            .write("d.rdf", xml)
            .run("infer rules.srl d.rdf"),
        "limit",
    );
}

#[test]
fn a_term_that_is_too_large_is_refused_in_every_format() {
    let folder = Folder::with("", "");
    let text = "x".repeat((16 << 20) + 1);
    let xml =
        format!("<r:Seq xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' r:value='{text}'/>");
    for (name, contents) in [
        ("d.nt", format!("<urn:a> <urn:p> \"{text}\" .")),
        ("d.nq", format!("<urn:a> <urn:p> <urn:{text}> .")),
        ("d.ttl", format!("<urn:a> <urn:p> '{text}' .")),
        ("d.rdf", xml),
    ] {
        folder.write(name, contents);
        for flag in ["--all", "--lenient"] {
            stops(
                &folder.run(&format!("infer rules.srl {name} {flag}")),
                "limit of 16 MiB",
            );
        }
    }
}

#[test]
fn the_timeout_reaches_every_command_and_is_quoted_as_given() {
    let data: String = (0..3_000).map(|n| format!(":n{n} :p {n} . ")).collect();
    let folder = Folder::with(
        "RULE { :a :q 1 } WHERE { ?a :p ?x . ?b :p ?y . ?c :p ?z FILTER(?x + ?y + ?z < 0) }",
        &data,
    );
    folder.write(
        "q.rq",
        "SELECT (COUNT(*) AS ?n) { ?a :p ?x . ?b :p ?y . ?c :p ?z FILTER(?x + ?y + ?z < 0) }",
    );
    folder.write(
        "late.srl",
        format!("{PREFIX}RULE {{ ?a :q 1 }} WHERE {{ ?a :none ?a . ?b :p ?y }}"),
    );
    for line in [
        "infer rules.srl data.ttl",
        "infer rules.srl data.ttl --engine store",
        "explain rules.srl data.ttl",
        "query late.srl data.ttl --sparql q.rq",
    ] {
        stops(
            &folder.run(&format!("{line} --timeout 0.37")),
            "limit of 0.37 s",
        );
    }
}

#[test]
fn why_and_explain_heed_the_token_and_the_timeout() {
    let program = program("DATA { :a :p :b } SYMMETRIC(:p)");
    let triple = program
        .vocabulary(&graph(""))
        .parse_triple(":b :p :a")
        .unwrap();
    let token = CancellationToken::new();
    let mut inference = Reasoner::new(&program)
        .with_cancellation_token(token.clone())
        .infer(graph(""))
        .unwrap();
    token.cancel();
    assert_eq!(
        inference.why(&triple).unwrap_err().diagnostics()[0].code(),
        "E0403"
    );
    assert_eq!(
        inference
            .explain(ExplanationFormat::Text)
            .unwrap_err()
            .diagnostics()[0]
            .code(),
        "E0403"
    );

    // The rule fails at once for its last pattern, but `why` tries its elements in their written order.
    let data: String = (0..3_000).map(|n| format!(":n{n} :p {n} . ")).collect();
    let rules = "RULE { :b :p :a } WHERE { ?a :p ?x . ?b :p ?y . ?c :p ?z FILTER(?x + ?y + ?z < 0) ?a :none ?b }";
    let rules = crate::support::program(rules);
    let input = graph(&data);
    let error = Reasoner::new(&rules)
        .with_timeout(Duration::from_millis(500))
        .infer(input)
        .unwrap()
        .why(&triple)
        .unwrap_err();
    assert!(error.to_string().contains("limit of 0.5 s"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn results_that_are_not_rdf_are_counted_but_not_kept() {
    let data: String = (0..3_000).map(|n| format!(":n{n} :p {n} . ")).collect();
    let folder = Folder::with(
        "RULE { ?x :q ?y } WHERE { ?a :p ?x . ?b :p ?y }",
        &format!("{data} :a :r 1 ."),
    );
    let mut child = command(
        folder.path(),
        &["infer", "rules.srl", "data.ttl", "--all", "--format", "nt"],
    )
    .spawn()
    .unwrap();
    // The process cannot end before its output is read, so its peak is still to be seen.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let peak: usize = status
        .split_once("VmHWM:")
        .unwrap()
        .1
        .split_whitespace()
        .next()
        .unwrap()
        .parse()
        .unwrap();
    wait(child).fails(0, "left out 9000000 triples");
    assert!(peak < 80_000, "{peak} kB");
}

#[test]
fn a_deep_schema_names_the_limit() {
    let json = format!(
        r#"{{"type":"Schema","start":{}}}"#,
        nested(
            r#"{"type":"ShapeNot","shapeExpr":"#,
            "\"urn:S\"",
            "}",
            20_000
        )
    );
    for schema in [
        format!("start = {}", nested("{ a ", ".", " }", 20_000)),
        json,
    ] {
        stops(
            &Folder::new()
                .write("s", schema)
                .run("validate --schema s --focus urn:a"),
            "limit of",
        );
    }
}

#[test]
fn a_long_body_runs_or_names_the_limit() {
    let rule = |n: usize| {
        format!(
            "RULE {{ ?v0 :q ?v{n} }} WHERE {{ {} }}",
            String::from_iter((0..n).map(|i| format!("?v{i} :p ?v{} . ", i + 1)))
        )
    };
    let data: String = (0..201)
        .map(|i| format!(":n{i} :p :n{} .\n", i + 1))
        .collect();
    assert_eq!(
        Folder::with(&rule(200), &data).triples("infer rules.srl data.ttl"),
        turtle(":n0 :q :n200 . :n1 :q :n201 .")
    );
    stops(
        &Folder::with(&rule(1_001), "").run("check rules.srl"),
        "limit of 1000",
    );
}

#[test]
fn too_many_imports_name_the_limit() {
    let folder = Folder::with("IMPORTS <0>", "");
    for n in 0..=10_000 {
        folder.write(&n.to_string(), format!("IMPORTS <{}>", n + 1));
    }
    stops(&folder.run("check rules.srl"), "limit of 10000");
}

#[test]
fn growing_terms_stop_on_both_engines() {
    for growth in [
        "CONCAT(?v, ?v)",
        "REPLACE(?v, 'x', ?v)",
        "TRIPLE(:a, :p, ?v)",
    ] {
        let folder = Folder::with(
            &format!("RULE {{ :a :p ?w }} WHERE {{ :a :p ?v BIND({growth} AS ?w) }}"),
            ":a :p 'xxx' .",
        );
        for engine in ["memory", "store"] {
            let result = folder.run(&format!("infer rules.srl data.ttl --engine {engine}"));
            stops(&result, "limit of");
            stops(&result, "rules.srl:2");
        }
    }
}

#[test]
fn a_long_line_is_not_quoted_back() {
    let text = "x".repeat(1 << 20);
    let folder = Folder::with(
        &format!("DATA {{ :a :p '{text}' {text} }}"),
        &format!(":a :p <{text} {text}> ."),
    );
    folder.write("empty.srl", "");
    for line in ["check rules.srl", "infer empty.srl data.ttl"] {
        let result = folder.run(line);
        assert!(
            result.code == 3 && result.err.len() < 2_000,
            "{line}: {} bytes",
            result.err.len()
        );
    }
}

/// Each call of the function stands for one row that the second group reads.
#[test]
fn a_store_evaluates_a_second_group_once() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let data: String = (0..40).map(|n| format!(":s{} :p {n} . ", n % 2)).collect();
    for (keys, share) in [("", 40), ("BY ?s", 20)] {
        let rules = format!(
            "{PREFIX}RULE {{ ?s :share ?all }} WHERE {{ GROUP BY ?s ?o {{ ?s :p ?o }} [ ?own := COUNT(*) ]
             GROUP {keys} {{ ?{} :p ?v FILTER(:seen(?v)) }} [ ?all := COUNT(*) ] }}",
            if keys.is_empty() { "t" } else { "s" }
        );
        let checker = sparule::Checker::new().with_custom_function(iri("seen"), |_| {
            CALLS.fetch_add(1, Relaxed);
            Some(sparule::oxigraph::model::Literal::from(true).into())
        });
        let program = checker
            .check(sparule::RuleParser::new().parse_str(&rules).unwrap())
            .unwrap();
        assert_eq!(
            infer(&program, sparule::Engine::Store, graph(&data)),
            turtle(&format!(":s0 :share {share} . :s1 :share {share} ."))
        );
        assert_eq!(CALLS.swap(0, Relaxed), 40);
    }
}
