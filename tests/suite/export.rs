//! Queries to take away: updates, folders of files, and targets.

use crate::fixtures::Case;
use crate::random::for_samples;
use crate::support::*;
use sparule::oxigraph::model::{GraphNameRef, NamedNode};
use sparule::{Engine, Graphs, Target, Translator};

#[test]
fn updates_in_place_give_the_input_and_the_result() {
    for path in cases("rules")
        .iter()
        .filter(|path| Case(path).suits_a_store())
    {
        let case = Case(path);
        let input = Case(path).load("data.ttl");
        let plan = Translator::new()
            .updates()
            .translate(&case.program())
            .unwrap();
        let store = store_of(input.iter());
        if let Some(base) = plan.base_graph() {
            store
                .extend(
                    input
                        .iter()
                        .map(|triple| triple.in_graph(NamedNode::new(base).unwrap())),
                )
                .unwrap();
        }
        send_updates(&plan, &store);
        let new = triples_in(&store, GraphNameRef::DefaultGraph)
            .into_iter()
            .filter(|triple| !input.contains(triple));
        assert_eq!(canonical(new), case.expected(), "{path:?}");
    }
}

#[test]
fn updates_into_a_graph_add_only_new_triples() {
    for_samples(300, |sample, program, context| {
        let store = crate::library::store(&format!(":g {{ {} }}", sample.data_text()));
        send_updates(
            &Translator::new()
                .with_graphs(Graphs::new(iri("out")).with_input(iri("g")))
                .translate(program)
                .unwrap(),
            &store,
        );
        assert_eq!(
            canonical(triples_in(&store, &iri("out"))),
            infer(program, Engine::Memory, graph(&sample.data_text())),
            "{context}"
        );
    });
}

#[test]
fn the_workarounds_keep_the_meaning() {
    for target in [Target::Virtuoso, Target::Rdf4j, Target::Blazegraph] {
        for_samples(500, |sample, program, context| {
            let plan = Translator::new()
                .with_target(target)
                .translate(program)
                .unwrap();
            let input = graph(&sample.data_text());
            assert_eq!(
                naive_loop(&plan, &input),
                infer(program, Engine::Memory, input),
                "{context}\n{plan}"
            );
        });
    }
}

#[test]
fn a_printed_query_has_no_cross_product_that_it_can_avoid() {
    let text = Folder::with(
        "RULE { ?a :r ?c } WHERE { ?a :p ?b . ?c :p ?d . ?b :q ?d }",
        "",
    )
    .run("translate rules.srl")
    .success();
    assert!(
        text.contains("  ?a :p ?b .\n  ?b :q ?d .\n  ?c :p ?d .\n"),
        "{text}"
    );
}

#[test]
fn a_folder_has_numbered_files_and_no_stale_ones() {
    let folder = Folder::with(
        "RULE <http://example.org/../x%2F..%2Fy> { ?a :q ?b } WHERE { ?a :p ?b }\nTRANSITIVE(:p)",
        "",
    );
    folder
        .run("translate rules.srl --out-dir out/plan")
        .success();
    assert_eq!(
        folder.names("out/plan"),
        [
            "001-rules-3.rq",
            "002-x-2F-2Fy.rq",
            "HOW-TO-RUN.txt",
            "plan.json"
        ]
    );
    assert_eq!(
        folder.read("out/plan/plan.json"),
        folder.run("translate rules.srl --json").success()
    );
    snapshot(
        &root().join("fixtures/formats"),
        "how-to-run",
        &folder.read("out/plan/HOW-TO-RUN.txt"),
    );

    folder
        .write("out/plan/mine.rq", "")
        .run("translate rules.srl --out-dir out/plan --form update")
        .success();
    assert_eq!(
        folder.names("out/plan"),
        [
            "001-rules-3.ru",
            "002-x-2F-2Fy.ru",
            "HOW-TO-RUN.txt",
            "mine.rq",
            "plan.json"
        ]
    );
    folder
        .write("plan.json", "mine")
        .run("translate rules.srl --out-dir .")
        .fails(2, "would be overwritten");
}

#[test]
fn a_rule_that_needs_more_than_sparql_11_is_named() {
    let folder = Folder::with(
        "SYMMETRIC(:p)\nRULE { ?s :q ?t } WHERE { ?s :p ?o SET(?t := TRIPLE(?s, :p, ?o)) }",
        "",
    );
    folder
        .run("translate rules.srl")
        .fails(0, "needs SPARQL 1.2 for `TRIPLE`\n --> rules.srl:3");
    folder
        .run("translate rules.srl --target virtuoso")
        .fails(4, "rules.srl:3");
}

#[cfg(not(feature = "rocksdb"))]
#[test]
fn a_build_without_rocksdb_says_how_to_get_it() {
    Folder::with("", "")
        .run("infer rules.srl --store db --into urn:out")
        .fails(2, "--features rocksdb");
}

#[test]
fn virtuoso_gets_no_unions_to_join() {
    let folder = Folder::with("TRANSITIVE(:p)", "");
    let has_union = |target| {
        folder
            .run(&format!(
                "translate rules.srl --graph urn:g --into urn:out --target {target}"
            ))
            .success()
            .contains("UNION")
    };
    assert!(has_union("standard") && !has_union("virtuoso"));
}

#[test]
fn virtuoso_gets_no_query_that_tests_bare_constants() {
    let translate = |body: &str| {
        let program = sparql_program(&format!("INSERT {{ ?x a :C }} WHERE {{ {body} }}"));
        Translator::new()
            .with_target(Target::Virtuoso)
            .translate(&program)
    };
    let test = "FILTER NOT EXISTS { ?x :p ?y }";
    for start in [
        "BIND(:a AS ?x)",
        "VALUES ?x { :a :b }",
        "{ ?x :q ?z } UNION { BIND(:a AS ?x) }",
    ] {
        assert!(translate(start).is_ok(), "{start}");
        let error = translate(&format!("{start} {test}")).unwrap_err();
        assert!(error.to_string().contains("`sh:targetNode`"), "{start}");
    }
    assert!(translate(&format!("VALUES ?x {{ :a :b }} ?x :q ?z {test}")).is_ok());
}

#[test]
fn virtuoso_gets_no_assignments_that_are_too_large_for_its_compiler() {
    let translate = |last: &str| {
        let program = program(&format!(
            "RULE {{ ?a :t ?b }} WHERE {{ ?a :q :b SET(?b := IF(?a IN (:b, :d), ?a, 'x'@en))
               SET(?c := IF(isNumeric(?a), ?b, :d)) {last} }}"
        ));
        Translator::new()
            .with_target(Target::Virtuoso)
            .translate(&program)
    };
    assert!(translate("SET(?d := IF(?a > ?a, ?c, 3))").is_ok());
    let error = translate("SET(?d := IF(?c > ?c, ?a, 3))").unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "E0206");
    assert!(error.to_string().contains("in place of its variable"));
}

#[test]
fn virtuoso_gets_the_updates_of_a_rule_one_by_one() {
    let program = program("RULE { ?x :p ?y ; :q ?y } WHERE { ?x :r ?y }");
    let updates_per_request = |target| {
        let plan = Translator::new()
            .with_target(target)
            .with_graphs(sparule::Graphs::new(iri("out")).with_input(iri("in")))
            .translate(&program)
            .unwrap();
        let queries = plan.steps().iter().flat_map(|step| step.queries());
        Vec::from_iter(queries.map(|query| query.sparql().matches("WHERE").count()))
    };
    assert_eq!(updates_per_request(Target::Standard), [2]);
    assert_eq!(updates_per_request(Target::Virtuoso), [1, 1]);
}

#[test]
fn virtuoso_gets_the_updates_around_a_rule_one_by_one() {
    // The path to the subclasses needs a merged graph.
    let program = shacl(
        ":S sh:targetClass :C ; sh:rule [ sh:subject sh:this ; sh:predicate :p ; sh:object 1 ] .",
    );
    let requests = |target| {
        let plan = Translator::new()
            .with_target(target)
            .with_graphs(Graphs::new(iri("out")).with_input(iri("in")))
            .translate(&program)
            .unwrap();
        let queries = Vec::from_iter(plan.steps().iter().flat_map(|step| step.queries()));
        ["merge", "publish"]
            .map(|label| queries.iter().filter(|query| query.rule() == label).count())
    };
    assert_eq!(requests(Target::Standard), [1, 1]);
    assert_eq!(requests(Target::Virtuoso), [2, 3]);
}

#[test]
fn a_query_without_a_template_has_no_pattern() {
    let program = sparql_program("INSERT { ?unbound a :C } WHERE { ?x :p ?y }");
    let plan = Translator::new()
        .with_target(Target::Rdf4j)
        .translate(&program)
        .unwrap();
    let words = plan.steps()[0].queries()[0].sparql().split_whitespace();
    assert_eq!(String::from_iter(words), "CONSTRUCT{}WHERE{}");
}

#[test]
fn exists_is_translated_for_virtuoso_wherever_it_stands() {
    let rule = "CONSTRUCT { ?s :r ?t } WHERE { ?s :p ?o FILTER(EXISTS { ?o :p ?z } || NOT EXISTS { ?s :q ?o }) BIND(EXISTS { ?s :q ?z } AS ?t) }";
    let program = sparql_program(rule);
    let plan = Translator::new()
        .with_target(Target::Virtuoso)
        .translate(&program)
        .unwrap();
    let data = ":a :p :b ; :q :b . :b :p :c . :d :p :e ; :q :e .";
    assert_eq!(
        naive_loop(&plan, &graph(data)),
        turtle(":a :r true . :b :r false .")
    );
}
