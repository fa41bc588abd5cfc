//! Rules on a real server, which `.ci/run` starts on loopback and names in the environment.

use crate::endpoint::server::{Behaviour, Options, Server, post};
use crate::endpoint::{receipts, rounds, shortcuts};
use crate::fixtures::Case;
use crate::random::datasets::GraphCase;
use crate::random::for_samples;
use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::{GraphNameRef, NamedNode};
use sparule::oxigraph::sparql::CancellationToken;
use sparule::{Endpoint, Engine, ErrorKind, Graphs, Program, Reasoner, RuleParser, Target};
use std::env::var;

/// The server that the environment names.
struct Real {
    urls: [String; 2],
    /// `oxigraph`, `jena`, `tdb2`, `rdf4j`, `blazegraph` or `virtuoso`.
    name: String,
}

impl Real {
    fn new() -> Self {
        let urls =
            ["SPARULE_TEST_QUERY_URL", "SPARULE_TEST_UPDATE_URL"].map(|name| var(name).unwrap());
        Self {
            urls,
            name: var("SPARULE_TEST_SERVER").unwrap(),
        }
    }

    fn target(&self) -> Target {
        match self.name.as_str() {
            "virtuoso" => Target::Virtuoso,
            "rdf4j" => Target::Rdf4j,
            "blazegraph" => Target::Blazegraph,
            "oxigraph" => Target::Oxigraph,
            _ => Target::Jena,
        }
    }

    fn endpoint(&self) -> Endpoint {
        let [query_url, update_url] = &self.urls;
        Endpoint::new(query_url)
            .unwrap()
            .with_update_url(update_url)
            .unwrap()
            .without_proxy()
    }

    fn update(&self, text: &str) {
        post(&self.urls[1], "update", &format!("{PREFIX}{text}"), "*/*");
    }

    fn fill(&self, graph: &NamedNode, turtle: &str) {
        self.update(&format!("DROP SILENT GRAPH {graph}"));
        // Virtuoso limits the length of a template.
        for statements in Vec::from_iter(turtle.split_inclusive(" . ")).chunks(500) {
            self.update(&format!(
                "INSERT {{ GRAPH {graph} {{ {} }} }} WHERE {{ }}",
                statements.concat()
            ));
        }
    }

    /// What a pattern over `?s ?p ?o` matches, with one spelling for each value.
    fn matches(&self, pattern: &str) -> Lines {
        let query = format!("{PREFIX}CONSTRUCT {{ ?s ?p ?o }} WHERE {{ {pattern} }}");
        let text = post(
            &self.urls[0],
            "query",
            &query,
            "application/n-triples, text/turtle;q=0.5",
        );
        canonical(triples_in(
            &store_of(parse(&text, RdfFormat::Turtle)),
            GraphNameRef::DefaultGraph,
        ))
    }

    fn triples(&self, graph: &NamedNode) -> Lines {
        self.matches(&format!("GRAPH {graph} {{ ?s ?p ?o }}"))
    }

    fn scratch(&self) -> Lines {
        self.matches("GRAPH ?g { ?s ?p ?o } FILTER(STRSTARTS(STR(?g), 'urn:sparule:'))")
    }
}

/// How the server fared beside the local store.
#[derive(Default)]
struct Tally {
    agreed: usize,
    /// A warning said that the result might differ.
    excused: usize,
    wrong: Vec<String>,
}

impl Tally {
    fn compare(&mut self, name: &str, program: &Program, data: &str, context: &str) {
        let server = Real::new();
        let input = iri(&format!("{name}-in"));
        let output = iri(&format!("{name}-out"));
        server.fill(&input, data);
        let graphs = Graphs::new(output.clone()).with_input(input).replace();
        // Every other run has to find its rewrites.
        let has_target = (self.agreed + self.excused + self.wrong.len()) % 2 == 1;
        let endpoint = if has_target {
            server.endpoint().with_target(server.target())
        } else {
            server.endpoint()
        };
        let endpoint = if self.agreed.is_multiple_of(3) {
            endpoint
        } else {
            endpoint.without_counts_by_rule()
        };
        match Reasoner::new(program).infer_on_endpoint(&endpoint, &graphs) {
            Ok(statistics) => {
                let lacks_rewrite = has_target
                    && statistics
                        .warnings()
                        .iter()
                        .any(|warning| warning.code() == "W0503");
                assert!(!lacks_rewrite, "{context}\n{:?}", statistics.warnings());
                let found = server.triples(&output);
                let expected = infer(program, Engine::Store, graph(data));
                if found == expected {
                    self.agreed += 1;
                } else if !statistics.warnings().iter().any(|warning| {
                    warning.message().contains("`MIN`") || warning.message().contains("`MAX`")
                }) {
                    self.wrong.push(format!(
                        "{context}\nmissing {:?}\nextra {:?}",
                        &expected - &found,
                        &found - &expected
                    ));
                } else {
                    self.excused += 1;
                }
            }
            Err(error) => self.wrong.push(format!("{context}\n{error}")),
        }
    }

    fn assert_good(self) {
        let Self {
            agreed,
            excused,
            wrong,
        } = self;
        assert!(
            wrong.is_empty() && agreed > 8 * excused,
            "{agreed} agreed, {excused} excused, wrong:\n{}",
            wrong.join("\n\n")
        );
    }
}

#[test]
#[ignore = "needs a server"]
fn random_rules_give_the_same_on_a_real_server() {
    let mut tally = Tally::default();
    for_samples(150, |sample, program, context| {
        tally.compare("random", program, &sample.data_text(), context);
    });
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn named_graphs_give_the_same_on_a_real_server() {
    let server = Real::new();
    let [input, output] = ["graphs-in", "graphs-out"].map(iri);
    let graphs = Graphs::new(output.clone())
        .with_input(input.clone())
        .replace();
    let mut tally = Tally::default();
    for seed in 0..crate::random::seeds(60) {
        let Some(case) = GraphCase::among_others(seed) else {
            continue;
        };
        server.fill(&input, &case.default_graph);
        for (name, data) in &case.named_graphs {
            server.fill(&iri(&name[1..]), data);
        }
        let expected = infer(&case.program, Engine::Memory, case.input());
        let endpoint = server.endpoint().with_target(server.target());
        match Reasoner::new(&case.program).infer_on_endpoint(&endpoint, &graphs) {
            Ok(_) if server.triples(&output) == expected => tally.agreed += 1,
            Err(error) if error.diagnostics()[0].code() == "E0206" => tally.excused += 1,
            Ok(_) => tally.wrong.push(format!(
                "{}\n{:?}",
                case.context,
                &server.triples(&output) ^ &expected
            )),
            Err(error) => tally.wrong.push(format!("{}\n{error}", case.context)),
        }
    }
    let Tally {
        agreed,
        excused,
        wrong,
    } = tally;
    assert!(
        wrong.is_empty() && agreed > excused,
        "{agreed} agreed, {excused} refused, {} wrong:\n{}",
        wrong.len(),
        wrong.join("\n\n")
    );
}

#[test]
#[ignore = "needs a server"]
fn rare_patterns_in_graphs_are_right_or_refused_on_a_real_server() {
    let server = Real::new();
    let input = iri("each-in");
    let output = iri("each-out");
    server.fill(&input, ":s :link :hop, 'text' .");
    server.fill(&iri("one"), ":s :hop :t . :t :hop :u .");
    server.fill(&iri("two"), ":s :hop :t . :u :hop :v .");
    let graphs = Graphs::new(output.clone()).with_input(input).replace();
    for (body, expected, may_be_refused) in [
        (
            "GRAPH ?x { :s :hop+ ?y }",
            ":one :out :t, :u . :two :out :t .",
            true,
        ),
        (
            "GRAPH :two { ?x :hop+ ?y }",
            ":s :out :t . :u :out :v .",
            true,
        ),
        ("GRAPH ?x { :s :hop/:hop ?y }", ":one :out :u .", false),
        (
            "?x :link ?y FILTER NOT EXISTS { GRAPH :one { :s :hop ?t . ?t ?y ?u } }",
            ":s :out 'text' .",
            false,
        ),
    ] {
        let rules = sparql_program(&format!("INSERT {{ ?x :out ?y }} WHERE {{ {body} }}"));
        for endpoint in [
            server.endpoint(),
            server.endpoint().with_target(server.target()),
        ] {
            match Reasoner::new(&rules).infer_on_endpoint(&endpoint, &graphs) {
                Ok(_) => assert_eq!(server.triples(&output), turtle(expected), "{body}"),
                Err(error) => {
                    let is_refusal = error.diagnostics()[0].code() == "E0206";
                    assert!(may_be_refused && is_refusal, "{body}\n{error}");
                }
            }
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn owl_2_rl_gives_the_same_on_a_real_server() {
    let mut tally = Tally::default();
    let program = program("IMPORTS <builtin:owl2-rl>");
    for path in cases("owl") {
        let data: String = Case(&path)
            .load("data.ttl")
            .iter()
            .map(|triple| format!("{triple} .\n"))
            .collect();
        tally.compare("owl", &program, &data, &path.to_string_lossy());
    }
    assert!(
        tally.wrong.is_empty() && tally.excused == 0,
        "{} excused\n{}",
        tally.excused,
        tally.wrong.join("\n\n")
    );
}

#[test]
#[ignore = "needs a server"]
fn large_rounds_give_the_same_on_a_real_server() {
    let mut tally = Tally::default();
    let (rule_sets, data) = rounds::large_rounds();
    for rules in rule_sets.iter() {
        tally.compare("large", &program(rules), &data, rules);
    }
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn closures_and_sequences_of_steps_give_the_same_on_a_real_server() {
    let mut tally = Tally::default();
    for rules in shortcuts::closures()
        .iter()
        .map(String::as_str)
        .chain([rounds::STEPS, &rounds::many_steps()])
    {
        tally.compare("closures", &program(rules), &shortcuts::links(), rules);
    }
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn paths_give_the_same_on_a_real_server() {
    let data =
        ":a :p :b . :b :p :c . :c :p :a, :d . :d :q :e . :e :p :f . :f :q 'end' . :g :r :h .";
    let paths = [
        ":p+",
        ":p*",
        ":p?",
        "^:q+",
        "(^:q)*",
        ":p|:q",
        "(:p|:q)+",
        "(:p/:p)+",
        "(:p*/:q)+",
        "!:p",
        "(:q/^:q)+",
    ];
    let mut tally = Tally::default();
    for path in paths {
        for [from, to] in [["?x", "?y"], [":b", "?y"], ["?x", ":f"]] {
            // The second rule makes the path longer while it is followed.
            let rules = format!(
                "{PREFIX} INSERT {{ {from} :reaches {to} }} WHERE {{ {from} {path} {to} }} ;
                 INSERT {{ :f :p :g }} WHERE {{ ?x :reaches ?y }}"
            );
            tally.compare("paths", &sparql_program(&rules), data, &rules);
        }
    }
    for body in [
        "?x :r ?z . ?z :p* ?y",
        "?x :p* ?y . ?y :r ?z",
        "?x :q? ?z . ?z :r+ ?y",
        "?x :q? ?z . ?z :p* :f . ?y :r :h",
        ":d :q? ?x . ?x :p* ?y",
        ":d :q? ?x . ?x :p+ ?y",
        "?x :p ?z . ?z :q? ?y . ?y :p+ :f",
        ":d :q? ?x . :e :p* ?y . ?x :p* :f",
        "{ ?x :q ?z } UNION { ?x :r ?z } ?z :p* ?y",
        "?x a? ?y . ?y :p ?z FILTER(?z != :a)",
        "?y :q* ?y . ?x :q ?y",
        "?x :q ?y FILTER NOT EXISTS { ?x :p* :d }",
        "?x :p ?y FILTER EXISTS { ?y :p* ?z . ?z :q 'end' }",
        "?x :q ?y . ?z :p* :f FILTER NOT EXISTS { ?z :q ?y }",
        "?x :q? 'end' . ?y :r ?z",
        "?x :q?/:r* ?y",
    ] {
        let rules = format!("{PREFIX} INSERT {{ ?x :reaches ?y }} WHERE {{ {body} }}");
        tally.compare("paths", &sparql_program(&rules), data, &rules);
    }
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn values_give_the_same_on_a_real_server() {
    let mut tally = Tally::default();
    let data = ":a :p :b . :c :p :d . :d :q :e . :f :p :g .";
    for branch in [
        "",
        "FILTER(?x != :y)",
        "BIND(:k AS ?k)",
        "VALUES ?k { :k }",
        "?x :p ?k",
    ] {
        let union = format!("{{ VALUES ?x {{ :a :y :z }} {branch} }} UNION {{ ?x :q ?w }}");
        // A new node, or a grouping, keeps the union in one update.
        for rule in [
            format!("INSERT {{ [] :of ?x }} WHERE {{ {union} }}"),
            format!("INSERT {{ [] :of ?x }} WHERE {{ {union} ?x :p ?y }}"),
            format!(
                "INSERT {{ ?x :has ?n }} WHERE {{ {{ SELECT ?x (COUNT(*) AS ?n) {{ {union} }} GROUP BY ?x }} }}"
            ),
        ] {
            tally.compare("values", &sparql_program(&rule), data, &rule);
        }
    }
    let test = "EXISTS { FILTER(?y IN (:b, :g)) }";
    for condition in [
        test.into(),
        format!("NOT {test}"),
        format!("?x = :c || {test}"),
        format!("?x != :a && NOT {test}"),
    ] {
        let rule = format!("INSERT {{ ?x a :R }} WHERE {{ ?x :p ?y FILTER({condition}) }}");
        tally.compare("values", &sparql_program(&rule), data, &rule);
    }
    for test in [
        "VALUES ?y { :b }",
        "VALUES ?y { :b :g }",
        "VALUES ?w { :b :g } FILTER(sameTerm(?w, ?y))",
        "VALUES ?y { :b } ?w :p ?y",
    ] {
        for keyword in ["EXISTS", "NOT EXISTS"] {
            let rule =
                format!("INSERT {{ ?x a :R }} WHERE {{ ?x :p ?y FILTER {keyword} {{ {test} }} }}");
            tally.compare("values", &sparql_program(&rule), data, &rule);
        }
    }
    tally.assert_good();
}

/// Each is the shrunk form of a random case that some server got wrong.
#[test]
#[ignore = "needs a server"]
fn rare_patterns_give_the_same_on_a_real_server() {
    let data =
        ":c :q :c ; :r :d ; :p :a . :b :q 1 ; :s 'x' ; :n 2.5 . :d :q 2, 'x'@en ; a :A ; :n 2 .";
    let mut tally = Tally::default();
    for body in [
        "?z :r ?y . ?x :q ?z FILTER EXISTS { ?y ((^:q)?)* ?z }",
        "?x :n ?n . ?z :r? ?y",
        "?x :absent* ?x . ?y :r* ?y",
        "?y ^:q/!:p ?x OPTIONAL { VALUES (?x ?y) { (:c :c) (:c :d) } }",
        "?x :n ?y FILTER NOT EXISTS { ?z ^:r|^:p 1 }",
        "?x :p ?z { SELECT (COUNT(*) AS ?y) { ?s :p|:p ?o } }",
        "?x :r ?y FILTER NOT EXISTS { ?z :r ?y FILTER(!isBlank(?z)) FILTER(!isIRI(?z)) }",
        "?z :absent* ?y OPTIONAL { ?y :p+ ?z } ?x :p ?y",
        "?x :q ?y . ?s :s ?z FILTER(?y != ?z)",
        "?x :q ?y FILTER(?y NOT IN (:c, 'x'))",
        "?x :n ?n BIND(?n * ?n AS ?y)",
        "?x :q|:p ?y FILTER(sameTerm(?x, ?y))",
        "?z :r ?y BIND(IF(?y >= 1, :a, :c) AS ?m) ?x :r ?m",
        "?x :q ?y FILTER NOT EXISTS { ?y :n ?x . ?y ?y ?o }",
        "VALUES (?x ?y) { (:a :b) (:b 1) } FILTER(1 + IF(isLiteral(?y), 1, 0) = 1)",
        "?x :p ?z { SELECT (COUNT(*) AS ?y) { ?s :q ?o FILTER(?o IN (:c, :c)) } }",
        "?x :q ?y FILTER NOT EXISTS { ?z :r ?w FILTER(sameTerm(?z, ?y)) }",
        "?x :p ?z { SELECT (COUNT(*) AS ?y) { ?s :n ?n FILTER NOT EXISTS { ?s :q ?o FILTER(sameTerm(?o, ?n)) } } }",
        "?x :p ?z { SELECT (COUNT(*) AS ?y) { ?s :n ?n FILTER EXISTS { ?s :q ?o FILTER(STR(?o) = STR(?n)) } } }",
        "BIND(?nothing + 1 AS ?x) ?y :p ?x",
        "?x :p ?z { SELECT (COUNT(*) AS ?y) { ?s :q ?o FILTER(sameTerm(?s, ?o) || ?s = :c) } }",
        "?x :s|:n ?n BIND(?n + ?n AS ?y)",
        "?y !:r/:q ?x . ?z :r/:q? ?y",
        "?x :absent? ?y FILTER NOT EXISTS { ?x ^:q/(^:r)* ?y }",
        "?z (!:q)* ?x VALUES (?z ?y) { (:c 1) }",
        "VALUES ?x { UNDEF :b } ?y :q ?x",
        "?x :n ?n BIND(?n + 1 AS ?y) FILTER(LANG(?y) = '')",
        "?x :p ?z { SELECT (COUNT(*) AS ?n) { ?s :q ?o } } BIND(COALESCE(STRLEN(?n), 7) AS ?y)",
        "?x :q ?z BIND(COALESCE(?z, 7) AS ?y) FILTER EXISTS { :d :q ?y }",
        "?x :p ?z { SELECT (SUM(?n) AS ?sum) { ?s :absent ?n } } BIND(DATATYPE(?sum) AS ?y)",
        "{ SELECT ?x (STRLEN(GROUP_CONCAT(STR(?o))) AS ?y) { ?x :q ?o } GROUP BY ?x }",
        "{ SELECT ?x (GROUP_CONCAT(DISTINCT STR(?x)) AS ?y) { ?x :q ?o } GROUP BY ?x }",
        "{ SELECT ?x (GROUP_CONCAT(STR(?x); SEPARATOR = '') AS ?y) { ?x :q ?o } GROUP BY ?x }",
        "{ SELECT ?x (SAMPLE(?o) AS ?y) { ?x :r|:s ?o } GROUP BY ?x }",
    ] {
        let rule = format!("INSERT {{ ?x :out ?y }} WHERE {{ {body} }}");
        let program = sparql_program(&rule);
        // Once with a target, and once without.
        for _ in 0..2 {
            tally.compare("rare", &program, data, &rule);
        }
    }
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn the_output_is_filled_whole_or_not_at_all_on_a_real_store() {
    let server = Real::new();
    let input = iri("whole-in");
    let output = iri("whole-out");
    let rules = program("RULE { ?x a :Bulk } WHERE { ?x :bulk :b }");
    let graphs = Graphs::new(output.clone()).with_input(input.clone());
    server.fill(&input, ":a :bulk :b .");
    // It calls `meanwhile` before it passes on the request that has the rule.
    let run = |meanwhile: fn(&CancellationToken)| {
        server.fill(&output, "");
        let token = CancellationToken::new();
        let options = Options {
            relay: Some(server.urls.clone()),
            ..Options::default()
        };
        let reasoner = Reasoner::new(&rules).with_cancellation_token(token.clone());
        let relay = Server::with_options("", options, move |_, request| {
            if request.text.contains("?x a :Bulk") {
                meanwhile(&token);
            }
            Behaviour::Honest
        });
        let is_done = reasoner
            .infer_on_endpoint(&relay.endpoint().with_target(server.target()), &graphs)
            .is_ok();
        (is_done, server.triples(&output))
    };
    assert_eq!(run(|_| ()), (true, turtle(":a a :Bulk .")));
    assert_eq!(run(CancellationToken::cancel), (false, Lines::new()));
    assert_eq!(
        run(|_| Real::new().fill(&iri("whole-out"), ":other :p :o")),
        (false, turtle(":other :p :o ."))
    );
    server.fill(&input, "");
}

#[test]
#[ignore = "needs a server"]
fn a_failed_bind_keeps_the_rest_of_the_head_on_a_real_server() {
    let mut tally = Tally::default();
    let data = ":a :v 4 . :b :v 'x' . :c :v :d . :e :v 0 .";
    for value in ["?v + 1", "8 / ?v", "STRLEN(?v)"] {
        let rules = format!(
            "{PREFIX} INSERT {{ ?s a :Seen ; :r ?r }} WHERE {{ ?s :v ?v BIND({value} AS ?r) }}"
        );
        tally.compare("bind", &sparql_program(&rules), data, &rules);
    }
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn each_match_of_an_optional_gets_its_own_new_term_on_a_real_server() {
    for term in ["BNODE()", "UUID()", "IRI(CONCAT('urn:new:', STRUUID()))"] {
        let rules = format!(
            "{PREFIX} INSERT {{ ?y :has ?new }} WHERE {{ ?y :n ?z OPTIONAL {{ ?y :n ?w }} BIND({term} AS ?new) }}"
        );
        let server = Real::new();
        server.fill(&iri("new-in"), ":b :n 2 , 3 .");
        let graphs = Graphs::new(iri("new-out"))
            .with_input(iri("new-in"))
            .replace();
        let outcome =
            Reasoner::new(&sparql_program(&rules)).infer_on_endpoint(&server.endpoint(), &graphs);
        if server.name == "virtuoso" && term.contains("UUID") {
            assert!(outcome.unwrap_err().to_string().contains("its own UUID"));
        } else {
            assert_eq!(outcome.unwrap().inferred(), 4, "{term}");
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn duplicates_outlast_a_distinct_subquery_on_a_real_server() {
    let server = Real::new();
    server.fill(&iri("twice-in"), ":d :p :b ; :q :b . :b :s :c .");
    server.fill(&iri("twice-more"), ":b :s :c .");
    let distinct = "{ SELECT DISTINCT ?x { ?x :s ?z } }";
    for body in [
        format!("?y :p|:q ?x {distinct}"),
        format!("VALUES (?y ?x) {{ (:d :b) (:d :b) }} {distinct}"),
        format!("{{ SELECT ?y ?x {{ ?y :p|:q ?x }} }} {{ {distinct} UNION {{ ?x :none ?y }} }}"),
        format!("?y :p|:q ?x {{ {distinct} FILTER(isIRI(?x)) }}"),
        format!("BIND(:b AS ?x) {distinct} ?y :p|:q ?x"),
        "VALUES (?y ?x) { (:d :b) (:e :b) } { SELECT REDUCED ?x { ?x :s ?z } }".into(),
        "?y :p|:q ?x . ?x :s+ ?z".into(),
        "?y :p|:q ?x . ?x :s ?z".into(),
    ] {
        for inputs in [&["twice-in"][..], &["twice-in", "twice-more"]] {
            let graphs = inputs
                .iter()
                .map(|name| iri(name))
                .fold(Graphs::new(iri("twice-out")).replace(), Graphs::with_input);
            let rules = sparql_program(&format!("INSERT {{ [] :of ?y }} WHERE {{ {body} }}"));
            let outcome = Reasoner::new(&rules).infer_on_endpoint(&server.endpoint(), &graphs);
            assert_eq!(outcome.unwrap().inferred(), 2, "{body} on {inputs:?}");
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn a_condition_on_one_target_node_is_tested_on_a_real_server() {
    let mut tally = Tally::default();
    for condition in [
        "sh:path ([ sh:zeroOrOnePath :q ] :q) ; sh:maxCount 1",
        "sh:path [ sh:zeroOrOnePath :q ] ; sh:languageIn ('en')",
        "sh:path :q ; sh:minCount 1",
    ] {
        let rules = format!(
            "{PREFIX} PREFIX sh: <http://www.w3.org/ns/shacl#>
            :S sh:targetNode :b ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :out ;
                sh:object :yes ; sh:condition [ sh:property [ {condition} ] ] ] ."
        );
        let parser = RuleParser::new().with_rdf_format(RdfFormat::Turtle);
        let program = parser.parse_str(&rules).unwrap().check().unwrap();
        tally.compare("target", &program, ":b :q :a . :a :q 'x'@en .", &rules);
    }
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn values_of_every_type_give_the_same_on_a_real_server() {
    let values = "4 0 1 2.5 'x' 'y'^^xsd:string '' '5' 'x'@en true false :a [] '2020-01-02T00:00:00Z'^^xsd:dateTime";
    let data: String = values
        .split(' ')
        .enumerate()
        .map(|(number, value)| format!(":s{number} :v {value} . "))
        .collect();
    let tests = [
        "?v > 1",
        "!(?v > 1)",
        "?v = 1",
        "?v = true",
        "?v = 'y'",
        "?v != :a",
        "?v < 'y'",
        "isNumeric(?v)",
        "?v IN (4, 'x')",
        "?v > 1 || isIRI(?v)",
        "!(?v > 1 && isLiteral(?v))",
        "isLiteral(?v) && CONTAINS(?v, 'x')",
        "REGEX(?v, '^[xa]')",
        "sameTerm(?v, 1)",
        "?v > '2019-01-01T00:00:00Z'^^xsd:dateTime",
        "isNumeric(?v) && ?v",
        "isLiteral(?v) && LANG(?v) = 'en'",
    ];
    let computations = [
        "?v + 1",
        "-?v",
        "10 / ?v",
        "(?v + 1) / 2",
        "STRLEN(?v)",
        "ABS(?v)",
        "YEAR(?v)",
        "DATATYPE(?v)",
        "?v > 1",
        "IF(?v > 1, 'big', ?v + 7)",
        "COALESCE(?v * 2, 'none')",
        "isIRI(?v)",
    ];
    let bodies = (tests
        .iter()
        .map(|test| format!("?s :v ?v FILTER({test}) SET(?r := 7)")))
    .chain(
        computations
            .iter()
            .map(|expression| format!("?s :v ?v SET(?r := {expression})")),
    )
    .chain(
        ["true", "false", "1", "'y'", "'x'"]
            .iter()
            .map(|object| format!("?s :v {object} SET(?r := 7)")),
    )
    .chain(["GROUP BY ?s { ?s :v ?v } [ ?r := SUM(?v) ]".to_owned()]);
    let mut tally = Tally::default();
    for body in bodies {
        tally.compare(
            "values",
            &program(&format!("RULE {{ ?s :r ?r }} WHERE {{ {body} }}")),
            &data,
            &body,
        );
    }
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn a_spoiled_update_changes_nothing_on_a_real_store() {
    let server = Real::new();
    let input = iri("spoiled-in");
    let output = iri("spoiled-out");
    let rules = program(receipts::RULES);
    let graphs = Graphs::new(output.clone())
        .with_input(input.clone())
        .replace();
    let options = Options {
        relay: Some(server.urls.clone()),
        ..Options::default()
    };
    server.fill(&input, receipts::INPUT);
    let run = |update, fault| {
        server.fill(&output, ":old :p :older");
        let relay = receipts::spoiling("", options.clone(), update, fault);
        Reasoner::new(&rules)
            .infer_on_endpoint(&relay.endpoint().with_target(server.target()), &graphs)
            .unwrap();
        relay.settle();
        assert_eq!(
            (server.triples(&output), server.scratch()),
            (turtle(receipts::RESULT), Lines::new()),
            "update {update}"
        );
        relay
            .requests()
            .iter()
            .filter(|request| request.is_update)
            .count()
    };
    let [lose, _, delay, _, repeat, repeat_later, _] = receipts::faults();
    for update in 0..run(0, Behaviour::Honest) {
        for fault in [&lose, &delay, &repeat, &repeat_later] {
            run(update, fault.clone());
        }
    }
}

/// A default graph that is a union, or has a second name, must lose nothing to `--replace`.
#[test]
#[ignore = "needs a server"]
fn the_default_graph_is_input_whatever_its_names_on_a_real_store() {
    let server = Real::new();
    let output = iri("alias-out");
    let rules = program("RULE { ?x :aliasCopy ?y } WHERE { ?x :alias ?y }");
    let run = |graphs: Graphs| {
        Reasoner::new(&rules).infer_on_endpoint(&server.endpoint(), &graphs.replace())
    };
    if server.name == "virtuoso" {
        server.fill(&iri("alias-in"), ":a :alias :b");
    } else {
        server.update("INSERT DATA { :a :alias :b }");
    }
    server.fill(&output, ":a :alias :b . :old :alias :older");
    run(Graphs::new(output.clone())).unwrap();
    assert_eq!(server.triples(&output), turtle(":a :aliasCopy :b ."));

    let alias = match server.name.as_str() {
        "jena" | "tdb2" => "urn:x-arq:DefaultGraph",
        "rdf4j" => "http://rdf4j.org/schema/rdf4j#nil",
        _ => return,
    };
    assert_eq!(
        run(Graphs::new(NamedNode::new(alias).unwrap()))
            .unwrap_err()
            .kind(),
        ErrorKind::Usage
    );
    let ours = "?s ?p ?o FILTER(?p = :alias || STRSTARTS(STR(?p), 'urn:sparule:'))";
    assert_eq!(server.matches(ours), turtle(":a :alias :b ."));
}

#[test]
#[ignore = "needs a server"]
fn a_named_union_shows_neither_scratch_nor_old_results_on_a_real_store_of_jena() {
    let server = Real::new();
    let output = iri("union-out");
    server.fill(
        &iri("union-in"),
        ":a :union :b . :b :union :c . :c :union :d",
    );
    server.fill(&output, ":d :union :old");
    let rules = program(
        "TRANSITIVE(:union) RULE { :all :given ?n } WHERE GROUND { GROUP { ?s :union ?o } [ ?n := COUNT(*) ] }",
    );
    let graphs = Graphs::new(output.clone())
        .with_input(NamedNode::new("urn:x-arq:UnionGraph").unwrap())
        .replace();
    Reasoner::new(&rules)
        .infer_on_endpoint(&server.endpoint(), &graphs)
        .unwrap();
    assert_eq!(
        server.triples(&output),
        turtle(":a :union :c, :d . :b :union :d . :all :given 3 .")
    );
}

#[test]
#[ignore = "needs a server"]
fn only_virtuoso_is_taken_for_it_behind_a_proxy_on_a_real_store() {
    let server = Real::new();
    let options = Options {
        relay: Some(server.urls.clone()),
        ..Options::default()
    };
    let relay = Server::with_options("", options, |_, _| Behaviour::Honest);
    let graphs = Graphs::new(iri("proxied-out"))
        .with_input(iri("proxied-in"))
        .replace();
    let result = Reasoner::new(&program("")).infer_on_endpoint(&relay.endpoint(), &graphs);
    let statistics = result.unwrap();
    let says_so = statistics
        .warnings()
        .iter()
        .any(|warning| warning.message().contains("Virtuoso"));
    assert_eq!(
        (statistics.warnings()[0].code(), says_so),
        ("W0403", server.name == "virtuoso")
    );
    // The first is the trial.
    let unlocked = relay
        .requests()
        .iter()
        .filter(|request| request.text.starts_with("DEFINE"))
        .count();
    assert_eq!(unlocked > 1, server.name == "virtuoso");
}

/// There are more triples than Virtuoso sends at once.
#[test]
#[ignore = "needs a server"]
fn all_is_pulled_from_a_real_store() {
    let server = Real::new();
    let input = iri("pull-in");
    let few = "_:a :in _:b . _:b :in :c ; :open true ; :size 2.5, 'big'@en .";
    server.fill(&input, few);
    let many = Vec::from_iter((0..11_000).map(|n| format!(":s{n} :size {n} . ")));
    for part in many.chunks(1000) {
        server.update(&format!(
            "INSERT DATA {{ GRAPH {input} {{ {} }} }}",
            part.concat()
        ));
    }
    let rules = program(
        "RULE { ?x :top ?z ; :sized ?n } WHERE { ?x :in ?y . ?y :in ?z ; :open true ; :size ?n }",
    );
    let (pulled, _) = Reasoner::new(&rules)
        .pull(&server.endpoint(), std::slice::from_ref(&input))
        .unwrap();
    server.update(&format!("DROP SILENT GRAPH {input}"));
    assert_eq!(pulled.len(), 11_005);
    assert_eq!(
        infer(&rules, Engine::Memory, pulled),
        turtle("[] :top :c ; :sized 2.5, 'big'@en .")
    );
}
