//! Rules that need complete input, on top of a built-in set or in a later stage.

use crate::endpoint::server::{Behaviour, Server};
use crate::support::*;
use sparule::{Engine, Error, ErrorKind, Graphs, Program, Reasoner, RuleParser, Translator};

fn on_top(set: &str, rules: &str) -> Program {
    program(&format!("{W3C}IMPORTS <builtin:{set}> {rules}"))
}

/// The results of the three backends.
fn run(program: &Program, data: &str) -> [Result<Lines, Error>; 3] {
    let reasoner = Reasoner::new(program);
    let local = |engine| {
        Ok(canonical(
            reasoner
                .clone()
                .with_engine(engine)
                .infer(graph(&format!("{W3C}{data}")))?
                .inferred(),
        ))
    };
    let server = Server::start(&format!("{W3C}:g {{ {data} }}"), |_, _| Behaviour::Honest);
    let remote = reasoner.infer_on_endpoint(
        &server.endpoint(),
        &Graphs::new(iri("out")).with_input(iri("g")),
    );
    let written = canonical(triples_in(&server.store, &iri("out")));
    assert!(remote.is_ok() || written.is_empty());
    [
        local(Engine::Memory),
        local(Engine::Store),
        remote.map(|_| written),
    ]
}

/// What is inferred about `:a`, `:b` and `:c`.
fn of_individuals(result: &Lines) -> Lines {
    let is_kept = |line: &&String| {
        ["a", "b", "c"]
            .iter()
            .any(|name| line.starts_with(&iri(name).to_string()))
    };
    result.iter().filter(is_kept).cloned().collect()
}

/// In both orders of the text.
#[track_caller]
fn gives(rules: &[&str], data: &str, expected: &str) {
    for text in [
        rules.join("\n"),
        Vec::from_iter(rules.iter().rev().copied()).join("\n"),
    ] {
        for result in run(&on_top("rdfs", &text), data) {
            assert_eq!(
                of_individuals(&result.unwrap_or_else(|error| panic!("{error}"))),
                turtle(expected),
                "{text}"
            );
        }
    }
}

const SILENT: &str = "RULE { ?x a :Silent } WHERE { ?x a :Person NOT { ?x :mail ?m } }";
const FINE: &str = "RULE { ?x a :Fine } WHERE { ?x a :Person NOT { ?x a :ToCall } }";

#[test]
fn negations_that_only_the_schema_links_run_in_order() {
    let people = ":Clerk rdfs:subClassOf :Person . :a a :Clerk . :b a :Person ; :workMail 1 . :workMail rdfs:subPropertyOf :mail .";
    let expected = ":a a :Person, :Silent, :ToCall . :b :mail 1 ; a :Fine .";
    gives(
        &[SILENT, FINE],
        &format!("{people} :Silent rdfs:subClassOf :ToCall ."),
        expected,
    );
    gives(
        &[SILENT, FINE, "DATA { :Silent rdfs:subClassOf :ToCall }"],
        people,
        expected,
    );
    let schema = "RULE { :Silent rdfs:subClassOf :ToCall } WHERE { NOT { ?anyone a :Exempt } }";
    gives(&[SILENT, FINE, schema], people, expected);
    let flag = "RULE { ?x :flag 1 } WHERE { ?x a :Silent }";
    let link = ":flag rdfs:domain :ToCall .";
    gives(
        &[SILENT, FINE, flag],
        &format!("{people} {link}"),
        &format!("{expected} :a :flag 1 ."),
    );
}

#[test]
fn a_negation_repeats_with_what_feeds_it() {
    gives(
        &["RULE { ?x :invites ?y } WHERE { ?x a :Guest ; :knows ?y NOT { ?y a :Banned } }"],
        ":invites rdfs:range :Guest . :a a :Guest ; :knows :b . :b :knows :c . :c :knows :d . :d a :Rude . :Rude rdfs:subClassOf :Banned .",
        ":a :invites :b . :b a :Guest ; :invites :c . :c a :Guest .",
    );
}

#[test]
fn a_domain_that_gives_only_known_types_is_no_cycle() {
    let rules = [
        "RULE { ?x :total ?t } WHERE { ?x a :Cart GROUP BY ?x { ?x :part/:kg ?k } [ ?t := SUM(?k) ] }",
        "RULE { ?x :fee ?f } WHERE { ?x a :Cart ; :load ?t SET(?f := 2 * ?t) }",
        "RULE { ?x :bill [] } WHERE { ?x a :Cart ; :fee ?f }",
    ];
    let data =
        ":total rdfs:domain :Cart ; rdfs:subPropertyOf :load . :fee rdfs:domain :Cart . :bill rdfs:domain :Cart .
        :wheel rdfs:subPropertyOf :part . :a a :Cart ; :wheel :b, :c . :b :kg 4 . :c :kg 5 .";
    gives(
        &rules,
        data,
        ":a :part :b, :c ; :total 9 ; :load 9 ; :fee 18 ; :bill [] .",
    );
}

#[test]
fn a_real_cycle_is_refused_with_its_axiom() {
    let loud = "RULE { ?x :shouts 1 } WHERE { ?x a :Person NOT { ?x a :ToCall } }";
    for (rules, schema, axiom) in [
        (
            SILENT.to_owned(),
            ":Silent rdfs:subClassOf :Person . :Silent rdfs:subClassOf :Odd",
            None,
        ),
        (
            FINE.into(),
            ":Fine rdfs:subClassOf :Odd . :Odd rdfs:subClassOf :ToCall",
            Some("`:Fine rdfs:subClassOf :Odd`, then `:Odd"),
        ),
        (
            loud.into(),
            ":shouts rdfs:domain :ToCall",
            Some("`:shouts rdfs:domain :ToCall`"),
        ),
        (
            format!("{SILENT} {loud}"),
            ":Silent rdfs:subClassOf :ToCall . :shouts rdfs:subPropertyOf :mail",
            Some(":shouts rdfs:subP"),
        ),
        (
            "RULE { ?x :next ?m } WHERE { ?x :n ?n SET(?m := ?n + 1) }".into(),
            ":next rdfs:subPropertyOf :n . :a :n 1",
            Some("`:next rdfs:subPropertyOf :n`"),
        ),
        (
            "RULE { ?x :parent [] } WHERE { ?x a :Person }".into(),
            ":parent rdfs:range :Person",
            Some("`:parent rdfs:range :Person`"),
        ),
    ] {
        for result in run(
            &on_top("rdfs", &rules),
            &format!(":a a :Person . {schema} ."),
        ) {
            match (result, axiom) {
                (Err(error), Some(axiom)) => {
                    assert!(
                        error.kind() == ErrorKind::Unstratifiable
                            && error.to_string().contains(axiom),
                        "{error}"
                    );
                }
                (result, _) => assert!(
                    result.is_ok() && axiom.is_none(),
                    "{rules} {schema}: {result:?}"
                ),
            }
        }
    }
}

#[test]
fn the_axioms_of_owl_order_the_rules_too() {
    let first = "RULE { ?x :p :c } WHERE { ?x a :Person NOT { ?x :mail ?m } }";
    for link in [
        ":ToCall owl:equivalentClass [ owl:onProperty :p ; owl:hasValue :c ]",
        ":p owl:inverseOf :q . :q rdfs:range :ToCall",
        "[ owl:intersectionOf ( :Person [ owl:onProperty :p ; owl:someValuesFrom owl:Thing ] ) ] rdfs:subClassOf :ToCall",
        ":r owl:propertyChainAxiom ( :p [ owl:inverseOf :p ] ) ; rdfs:domain :ToCall",
        ":p a owl:InverseFunctionalProperty . :other :p :c ; a :ToCall",
    ] {
        for rules in [format!("{first} {FINE}"), format!("{FINE} {first}")] {
            let data = graph(&format!(
                "{W3C}:a a :Person . :b a :Person ; :mail 1 . {link} ."
            ));
            let result = infer(&on_top("owl2-rl", &rules), Engine::Memory, data);
            assert_eq!(
                &result & &turtle(":a a :Fine . :b a :Fine ."),
                turtle(":b a :Fine ."),
                "{link}"
            );
        }
    }
}

#[test]
fn commands_without_data_say_what_they_assume() {
    let folder = Folder::with(
        &format!("IMPORTS <builtin:rdfs>\n{SILENT}"),
        ":a a :Person . :b a :Person ; :mail 1 .",
    );
    for line in ["check rules.srl", "translate rules.srl"] {
        folder.run(line).fails(0, "W0303");
    }
    assert_eq!(folder.run("infer rules.srl data.ttl").err, "");
    folder
        .run("check rules.srl --strict")
        .fails(5, "pass `--then`");
    assert!(
        folder
            .run("explain rules.srl data.ttl")
            .success()
            .contains("in the order of the schema")
    );
    assert!(
        folder
            .run_with(&["why", "rules.srl", "data.ttl", "--triple", ":a a :Silent"])
            .success()
            .contains("(no match)")
    );

    let program = on_top("rdfs", &format!("{SILENT} {FINE}"));
    let data = ":a a :Person . :Silent rdfs:subClassOf :ToCall .";
    let plan = Translator::new().translate(&program).unwrap();
    assert_eq!(
        naive_loop(&plan, &graph(&format!("{W3C}{data}"))),
        turtle(":a a :Silent, :ToCall .")
    );
}

#[test]
fn a_cycle_among_the_rules_themselves_needs_no_data_to_be_refused() {
    let default = "RULE { ?x :mail 0 } WHERE { ?x a :Person NOT { ?x :mail ?m } }";
    let result =
        Folder::with(&format!("IMPORTS <builtin:rdfs> {default}"), "").run("check rules.srl");
    result.fails(5, "NOT GROUND");
    assert!(!result.err.contains("--then"));
    let general = "RULE { ?s ?q ?o } WHERE { ?p :means ?q . ?s ?p ?o }";
    Folder::with(&format!("{general} {SILENT}"), "")
        .run("check rules.srl")
        .fails(5, "pass `--then`");
}

#[test]
fn a_stage_reads_all_before_it_and_feeds_nothing_back() {
    let parse = |parser: RuleParser, text: &str| parser.parse_str(&format!("{W3C}{text}")).unwrap();
    let stages = parse(RuleParser::new(), "RULE { ?s ?q ?o } WHERE { ?p :means ?q . ?s ?p ?o }")
        .then(parse(RuleParser::new(), &format!("DATA {{ :c a :Person ; :email 3 }} {SILENT}")))
        .then(parse(RuleParser::new().sparql(), "CONSTRUCT { ?x :email 0 } { ?x a :Silent }"))
        .then(shacl_rules(
            ":S sh:targetSubjectsOf :email ; sh:rule [ sh:subject sh:this ; sh:predicate :seen ; sh:object 1 ] .",
        ));
    assert_eq!(stages.len(), 4);
    let program = stages.check().unwrap();
    let data = ":email :means :mail . :a a :Person . :b a :Person ; :email 2 .";
    let expected = turtle(
        ":a a :Silent ; :email 0 ; :seen 1 . :b :mail 2 ; :seen 1 . :c a :Person, :Silent ; :email 3, 0 ; :seen 1 .",
    );
    assert_eq!(
        run(&program, data).map(Result::unwrap),
        [(); 3].map(|()| expected.clone())
    );
    assert_eq!(
        naive_loop(
            &Translator::new().translate(&program).unwrap(),
            &graph(data)
        ),
        expected
    );
}

#[test]
fn every_command_takes_a_stage() {
    let folder = Folder::with(
        SILENT,
        &format!("{W3C}:Clerk rdfs:subClassOf :Person . :a a :Clerk ."),
    );
    folder.write(
        "s.shex",
        format!("{PREFIX}:S {{ a [ :Silent :Clerk :Person ] {{3}} }}"),
    );
    let lines: [(&[&str], &str); 6] = [
        (&["infer", "builtin:rdfs", "data.ttl"], ":Silent"),
        (&["translate", "builtin:rdfs"], ":Silent"),
        (&["explain", "builtin:rdfs"], ":Silent"),
        (
            &[
                "why",
                "builtin:rdfs",
                "data.ttl",
                "--triple",
                ":a a :Silent",
            ],
            "rdfs9",
        ),
        (
            &[
                "query",
                "builtin:rdfs",
                "data.ttl",
                "--goal",
                "?x a :Silent",
            ],
            "example.org/a>",
        ),
        (
            &[
                "validate",
                "--rules",
                "builtin:rdfs",
                "data.ttl",
                "--schema",
                "s.shex",
                "--map",
                ":a@:S",
            ],
            ":a @:S",
        ),
    ];
    for (line, part) in lines {
        assert!(
            folder
                .run_with(&[line, &["--then", "rules.srl"]].concat())
                .success()
                .contains(part),
            "{line:?}"
        );
    }
    folder
        .run("check builtin:rdfs --then rules.srl --strict")
        .success();
    folder
        .run("convert builtin:rdfs --then rules.srl --to srl")
        .fails(0, "W0104");
    folder
        .run("infer builtin:rdfs data.ttl --then rules.srl -o rules.srl")
        .fails(2, "rules.srl");
}
