//! What `explain` and `why` say is true of the run.

use crate::support::*;
use serde_json::{Value, json};
use sparule::explanation::{EdgeKind, Explanation};
use sparule::oxigraph::sparql::SparqlEvaluator;
use sparule::{ExplanationFormat, Program, Proof, Reasoner, RuleParser};

fn explained(program: &Program, data: &str) -> Explanation {
    let mut inference = Reasoner::new(program).infer(graph(data)).unwrap();
    inference.explanation().unwrap()
}

fn fired(explanation: &Explanation) -> Vec<bool> {
    let runs = explanation.rules.iter().flat_map(|rule| &rule.run);
    runs.map(|run| run.fired).collect()
}

fn edges(program: &Program) -> Vec<(usize, usize, EdgeKind)> {
    let edges = program.explanation().unwrap().edges;
    Vec::from_iter(edges.iter().map(|edge| (edge.from, edge.to, edge.kind)))
}

fn why(program: &Program, data: &str, triple: &str) -> Proof {
    let data = graph(&format!("{W3C}{data}"));
    let triple = program.vocabulary(&data).parse_triple(triple).unwrap();
    Reasoner::new(program).why(data, &triple).unwrap()
}

fn on_top_of_owl(rules: &str) -> Program {
    let text = format!("{W3C} IMPORTS <builtin:owl2-rl> {rules}");
    RuleParser::new().parse_str(&text).unwrap().check().unwrap()
}

fn sparql_rule(options: &str, query: &str) -> String {
    format!(
        "[] sh:targetClass :Room ; sh:rule [ a sh:SPARQLRule ; {options} sh:construct '{query}' ] ."
    )
}

#[test]
fn a_query_with_ground_gives_the_rules_triples_to_one_who_follows_its_comment() {
    let rules = program("RULE { ?s :zone 1 } WHERE { ?s a :Stop NOT GROUND { ?s :zone ?z } }");
    let sparql = &rules.explanation().unwrap().rules[0].sparql;
    let (_, advice) = sparql.lines().nth(1).unwrap().split_once("send: ").unwrap();
    let store = store_of(graph(":quay a :Stop ; :zone 2 . :mill a :Stop .").iter());
    let update = SparqlEvaluator::new().parse_update(advice).unwrap();
    update.on_store(&store).execute().unwrap();
    let query = SparqlEvaluator::new().parse_query(sparql).unwrap();
    let sparule::oxigraph::sparql::QueryResults::Graph(triples) =
        query.on_store(&store).execute().unwrap()
    else {
        panic!("no graph")
    };
    assert_eq!(
        canonical(triples.map(Result::unwrap)),
        turtle(":mill :zone 1 .")
    );

    let page = why(&rules, ":mill a :Stop .", ":mill :zone 1").to_html();
    assert!(page.contains("copy of the input"));
    let plain = program("RULE { ?s :zone 1 } WHERE { ?s a :Stop }");
    assert!(!plain.explanation().unwrap().rules[0].sparql.contains('#'));
}

#[test]
fn a_rule_has_fired_if_its_body_had_a_solution_when_it_ran() {
    let warm = "CONSTRUCT { $this :warm true } WHERE { $this :heating :water }";
    let heating = "CONSTRUCT { $this :heating :water } WHERE { $this :has :radiator }";
    // It adds nothing new, and has no solution once the room has heating.
    let cold = "CONSTRUCT { $this a :Room } WHERE { FILTER NOT EXISTS { $this :heating ?any } }";
    let data = ":r a :Room ; :has :radiator .";
    for (options, query, expected) in [
        ("sh:runOnce true ;", warm, false),
        ("sh:layer -1 ;", warm, false),
        ("sh:order -1 ;", warm, true),
        ("sh:order -1 ;", cold, true),
        ("sh:runOnce true ;", cold, true),
    ] {
        let rules = shacl(&(sparql_rule(options, query) + &sparql_rule("", heating)));
        for engine in ENGINES {
            let reasoner = Reasoner::new(&rules).with_engine(engine);
            let explanation = reasoner.infer(graph(data)).unwrap().explanation().unwrap();
            assert_eq!(fired(&explanation), [expected, true], "{options} {query}");
            let joins = &explanation.rules[0].run.as_ref().unwrap().joins;
            let solutions = joins.last().map_or(0, |join| join.solutions);
            assert_eq!(solutions > 0, expected, "{options} {query}");
        }
    }
    let too_late = shacl(&(sparql_rule("", heating) + &sparql_rule("sh:order 1 ;", cold)));
    assert_eq!(fired(&explained(&too_late, data)), [true, false]);
}

#[test]
fn each_rule_of_a_table_has_fired_or_not_by_itself() {
    let rule = |number| {
        format!(
            ":S{number} sh:targetClass :C{number} , :D{number} ;
             sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :tag ; sh:object :T ] ."
        )
    };
    let later = sparql_rule("sh:layer 1 ;", "CONSTRUCT { $this a :C5 } WHERE { }");
    let rules = shacl(&(String::from_iter((0..9).map(rule)) + &later));
    let data = format!("{W3C} :a a :C0 , :D1 , :Sub , :Room . :Sub rdfs:subClassOf :C2 .");
    let explanation = explained(&rules, &data);
    let rows = explanation.rules[0].folded.iter();
    let with_instances = rows.filter(|row| row.fired.unwrap());
    assert_eq!(
        Vec::from_iter(with_instances.map(|row| row.classes.join(" "))),
        [":C0 :D0", ":C1 :D1", ":C2 :D2"]
    );
    let text = explanation.write(ExplanationFormat::Text);
    assert!(text.contains("6 rules never fired:\n"), "{text}");
}

#[test]
fn the_new_triples_of_all_rules_add_up_to_the_result() {
    let owl = on_top_of_owl("RULE { ?x :helps ?y } WHERE { ?y :knows ?x }");
    let data = format!("{W3C} :a :knows :b . :C owl:intersectionOf (:D :E) . :a a :D , :E .");
    for engine in ENGINES {
        let reasoner = Reasoner::new(&owl).with_engine(engine);
        let reasoner = reasoner.with_hidden_predicate(iri("helps"));
        let mut inference = reasoner.infer(graph(&data)).unwrap();
        let rules = inference.explanation().unwrap().rules;
        let runs = Vec::from_iter(rules.iter().flat_map(|rule| &rule.run));
        let shown: u64 = runs.iter().map(|run| run.inferred).sum();
        let hidden: u64 = runs.iter().map(|run| run.hidden).sum();
        assert_eq!(shown, inference.inferred_len() as u64);
        assert_eq!(shown + hidden, inference.statistics().inferred());
        assert!(hidden > 1);
    }
}

#[test]
fn each_way_of_reading_has_an_edge_of_its_own() {
    let rules = program(
        "RULE { ?x :p ?y } WHERE { ?x :q ?y }
         RULE { ?x :n ?n } WHERE { ?x :p 1 NOT { ?x :p 2 } GROUP BY ?x { ?x :p ?y } [ ?n := COUNT(*) ] }
         RULE { ?x :r 1 } WHERE { ?x :s ?y NOT GROUND { ?x :p 2 } }
         DATA { :a :p 2 }",
    );
    assert_eq!(
        edges(&rules),
        [
            (0, 1, EdgeKind::Negative),
            (0, 1, EdgeKind::Aggregate),
            (0, 1, EdgeKind::Positive),
            (3, 1, EdgeKind::Negative),
            (3, 1, EdgeKind::Aggregate),
        ]
    );
    let optional = sparql_program(
        "INSERT { ?x :p ?y } WHERE { ?x :q ?y } ;
         INSERT { ?x :r ?z } WHERE { ?x :s ?y OPTIONAL { ?x :p ?z } }",
    );
    assert_eq!(edges(&optional), [(0, 1, EdgeKind::Optional)]);
    for format in [ExplanationFormat::Dot, ExplanationFormat::Mermaid] {
        let diagram = optional.explain(format).unwrap();
        assert!(diagram.contains("OPTIONAL") && !diagram.contains("NOT"));
    }
}

#[test]
fn a_shacl_rule_shows_the_numbers_that_order_it() {
    let query = "CONSTRUCT { $this :p 1 } WHERE { }";
    let ordered = sparql_rule("sh:order 2.5 ; sh:layer 1 ;", query);
    let rules = shacl(&(ordered.replace("[]", "[] sh:order -1 ;") + &sparql_rule("", query)));
    let rules = rules.explanation().unwrap().rules;
    assert_eq!(
        Vec::from_iter(rules.iter().map(|rule| rule.order.as_deref())),
        [None, Some("sh:layer 1, shape's sh:order -1, sh:order 2.5")]
    );
}

#[test]
fn the_json_has_every_warning_that_the_terminal_got() {
    let shapes = sparql_rule("", "CONSTRUCT { $this :p 1 } WHERE { }");
    let shapes = format!("{W3C} :Hall rdfs:subClassOf :Room . {shapes}");
    let folder = Folder::with("", ":h a :Hall , :Room .");
    folder.write("shapes.ttl", shapes);
    for command in [&["explain"][..], &["why", "--triple", ":h :p 1"]] {
        let rest = ["shapes.ttl", "data.ttl", "--format", "json"];
        let finished = folder.run_with(&[command, &rest].concat());
        let stderr = finished.err.clone();
        let json: Value = serde_json::from_str(&finished.success()).unwrap();
        let warning = &json["warnings"][0];
        assert_eq!(warning["code"], json!("W0405"));
        assert!(
            warning["help"]
                .as_str()
                .unwrap()
                .contains("--rules-as-data")
        );
        assert_eq!(stderr.trim(), warning["text"].as_str().unwrap().trim());
    }
}

#[test]
fn the_rule_that_came_nearest_is_first() {
    let rules = program(
        "RULE { ?x a :Good } WHERE { ?x :none ?y }
         RULE { ?x a :Good } WHERE { ?x :p ?y . ?y :none ?z . ?z :p ?w }
         RULE { ?x a :Good } WHERE { ?x :p ?y . ?y :q ?z FILTER(?z > 5) }",
    );
    let proof = why(&rules, ":a :p :b . :b :q 1 .", ":a a :Good");
    let failures = proof.failures().iter();
    assert_eq!(
        Vec::from_iter(failures.map(|failure| (failure.held, failure.elements))),
        [(2, 3), (1, 3), (0, 1)]
    );

    let owl = on_top_of_owl("RULE :adults { ?x a :Adult } WHERE { ?x :age ?n FILTER(?n > 17) }");
    let data = ":Student a owl:Class ; rdfs:subClassOf :Person . :Person a owl:Class . :Adult a owl:Class .
                :Tame a owl:Class . :keeps a owl:ObjectProperty ; rdfs:range :Tame ; owl:inverseOf :keptBy .
                :tom :keeps :rex .";
    for (triple, nearest) in [
        (":tom a :Person", "cax-sco"),
        (":tom a :Adult", "adults"),
        (":tom a :Tame", "prp-rng"),
        (":tom :keptBy :rex", "prp-inv1"),
    ] {
        let proof = why(&owl, data, triple);
        let first = proof.failures()[0].application.name.as_ref().unwrap();
        assert!(first.ends_with(nearest), "{proof}");
    }
}

#[test]
fn a_condition_that_fails_is_told_in_words() {
    let shapes = |more: &str| {
        shacl(&format!(
            ":Voter sh:targetNode :ann ; sh:rule [ a sh:TripleRule ; sh:condition :Adult , :Local ;
                sh:subject sh:this ; sh:predicate :votes ; sh:object true ] .
             :Adult sh:class :Person ; sh:property [ sh:path :age ; sh:minCount 1 ; sh:minInclusive 18 ] .
             :Local sh:not [ sh:class :Visitor ] . {more}"
        ))
    };
    let recursive = ":Local sh:property [ sh:path :sponsor ; sh:node :Local ] .";
    for (more, data, condition, reason) in [
        (
            "",
            ":ann :age 20 .",
            ":Adult",
            "the focus node must be an instance of :Person",
        ),
        (
            "",
            ":ann a :Person .",
            ":Adult",
            ":age must have at least 1 value",
        ),
        (
            "",
            ":ann a :Person ; :age 9 .",
            ":Adult",
            "each value of :age must be at least 18",
        ),
        (
            "",
            ":ann a :Person , :Visitor ; :age 20 .",
            ":Local",
            "the focus node must not conform to [ sh:class :Visitor ]",
        ),
        (
            recursive,
            ":ann a :Person ; :age 20 ; :sponsor [ a :Visitor ] .",
            ":Local",
            "each value of :sponsor must conform to :Local",
        ),
    ] {
        let proof = why(&shapes(more), data, ":ann :votes true");
        let failure = &proof.failures()[0];
        assert_eq!(failure.element, Some(format!("sh:condition {condition}")));
        assert_eq!(failure.reason, reason);
    }
    let proof = why(
        &shapes(""),
        ":ann a :Person ; :age 20 .",
        ":ann :votes true",
    );
    let told = "sh:condition :Adult: each value of :age must be at least 18";
    assert!(
        proof.steps()[0].conditions.contains(&told.into()),
        "{proof}"
    );
    assert!(!proof.to_string().contains("EXISTS"), "{proof}");
}
