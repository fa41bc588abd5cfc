//! `fmt`, and the RDF syntax for rules.

use crate::fixtures::Case;
use crate::random::for_samples;
use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::{Engine, RuleParser, RuleSet};

fn format(text: &str) -> String {
    RuleParser::new()
        .format(text.as_bytes())
        .unwrap_or_else(|error| panic!("{error}"))
}

fn through_rdf(rules: &RuleSet, format: RdfFormat) -> RuleSet {
    let text = rules.to_rdf(format).unwrap();
    RuleParser::new()
        .with_rdf_format(format)
        .parse_str(&text)
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[test]
fn the_layout_is_as_recorded() {
    let text =
        format(&std::fs::read_to_string(root().join("fixtures/formats/untidy.srl")).unwrap());
    snapshot(&root().join("fixtures/formats"), "untidy", &text);
    assert_eq!(format(&text), text);
}

#[test]
fn a_comment_can_stand_between_any_two_tokens() {
    let text = std::fs::read_to_string(root().join("fixtures/formats/untidy.srl")).unwrap();
    let meaning = |text: &str| {
        RuleParser::new()
            .parse_str(text)
            .map(|rules| rules.to_srl())
            .ok()
    };
    let original = meaning(&text);
    let mut tried = 0;
    for (position, _) in text.char_indices() {
        let commented = format!(
            "{}{}{}",
            &text[..position],
            ["#@\n", "\n#@\n"][position % 2],
            &text[position..]
        );
        if meaning(&commented) == original {
            let formatted = format(&commented);
            assert_eq!(
                formatted.matches('#').count(),
                commented.matches('#').count(),
                "{formatted}"
            );
            assert_eq!(
                (meaning(&formatted), format(&formatted)),
                (original.clone(), formatted)
            );
            tried += 1;
        }
    }
    assert!(tried > 300);
}

#[test]
fn fmt_changes_only_files_that_parse() {
    let folder = Folder::new();
    folder
        .write("good.srl", "data{}")
        .write("bad.srl", "data{")
        .write("rules.ttl", "");
    folder
        .run("fmt --check good.srl")
        .fails(1, "good.srl is not formatted");
    assert_eq!(folder.read("good.srl"), "data{}");
    folder.run("fmt bad.srl good.srl").fails(3, "bad.srl:1");
    assert_eq!(
        [folder.read("good.srl"), folder.read("bad.srl")],
        ["DATA { }\n", "data{"]
    );
    folder.run("fmt --check good.srl").success();
    folder.run("fmt rules.ttl").fails(2, "convert");
}

#[test]
fn fixtures_keep_their_meaning_through_rdf() {
    for path in cases("rules") {
        let case = Case(&path);
        let rules = RuleParser::new()
            .with_file_imports()
            .parse_file(path.join("rules.srl"))
            .unwrap();
        for extension in ["ttl", "nt", "rdf", "jsonld"] {
            let text = through_rdf(&rules, RdfFormat::from_extension(extension).unwrap()).to_srl();
            let program = RuleParser::new().parse_str(&text).unwrap().check().unwrap();
            assert_eq!(
                infer(&program, Engine::Memory, case.load("data.ttl")),
                case.expected(),
                "{path:?} {extension}"
            );
        }
    }
}

#[test]
fn random_rules_come_back_from_rdf_and_from_fmt() {
    for_samples(300, |sample, _, context| {
        let text = format!("{PREFIX}{}", sample.rule_text());
        let rules = RuleParser::new().parse_str(&text).unwrap();
        assert_eq!(
            through_rdf(&rules, RdfFormat::Turtle).to_srl(),
            rules.to_srl(),
            "{context}"
        );
        assert_eq!(
            RuleParser::new()
                .parse_str(&format(&text))
                .unwrap()
                .to_srl(),
            rules.to_srl(),
            "{context}"
        );
    });
}

/// The file is version 1 of our terms as users have stored it. It must never be regenerated.
#[test]
fn stored_rdf_still_reads() {
    let [stored, text] = ["stored-1.ttl", "untidy.srl"].map(|name| {
        RuleParser::new()
            .parse_file(root().join("fixtures/formats").join(name))
            .unwrap()
    });
    assert_eq!(stored.to_srl(), text.to_srl());
}

const VOCABULARIES: &str = "PREFIX srl: <http://www.w3.org/ns/shacl-rules#> PREFIX sh: <http://www.w3.org/ns/shacl#>
    PREFIX sparql: <http://www.w3.org/ns/sparql#> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>";

#[test]
fn the_vocabulary_of_2025_is_read() {
    let rules = "[] sh:data ( <<( :a :size 3 )>> ) ; sh:ruleSet ( :big ) . _:x sh:var 'x' . _:n sh:var 'n' .
        :big sh:head ( [ sh:subject _:x ; sh:predicate :is ; sh:object :big ] ) ;
             sh:body ( [ sh:subject _:x ; sh:predicate :size ; sh:object _:n ] [ sh:expr [ sparql:greaterThan ( _:n 2 ) ] ] ) .";
    let folder = Folder::with("IMPORTS <old.ttl>", "");
    folder.write("old.ttl", format!("{PREFIX}{VOCABULARIES} {rules}"));
    for file in ["old.ttl", "rules.srl"] {
        assert_eq!(
            folder.triples(&format!("infer {file}")),
            turtle(":a :size 3 ; :is :big .")
        );
    }
}

#[test]
fn a_flaw_in_rdf_names_its_rule() {
    for (rule, message) in [
        (":r srl:body () .", "in the rule `:r`, `head` is missing"),
        (
            ":r srl:head () ; srl:body _:l . _:l rdf:first 1 ; rdf:rest _:l .",
            "`:r`, the `body` list is cyclic",
        ),
        (
            ":r srl:head () ; srl:body [ rdf:first 1 ] .",
            "the `body` list is broken: cell 1 has no `rdf:rest`",
        ),
        (
            ":r srl:head ( [ srl:subject :a ; srl:predicate :p ] ) ; srl:body () .",
            "item 1 of `head`: `object` is missing",
        ),
        (
            ":r srl:head () ; srl:body ( [ srl:filtre true ] ) .",
            "item 1 of `body`: it is no triple",
        ),
        (
            ":r srl:head () ; srl:body ( [ srl:filter _:e ] ) . _:e sparql:abs ( _:e ) .",
            "a part of itself",
        ),
        (
            ":r srl:head () ; srl:body ( [ srl:filter [ sparql:abs ( 1 2 ) ] ] ) .",
            "does not take these 2 arguments",
        ),
    ] {
        Folder::new()
            .write(
                "r.ttl",
                format!("{PREFIX}{VOCABULARIES} :set srl:rules ( :r ) . {rule}"),
            )
            .run("check r.ttl")
            .fails(3, message);
    }
    Folder::new()
        .write(
            "r.ttl",
            format!("{PREFIX}{VOCABULARIES} :shape sh:rule [ a sh:TripleRule ] ."),
        )
        .run("check r.ttl")
        .fails(3, "SHACL-AF");
}

#[test]
fn a_long_file_is_read_as_its_parts_are() {
    let rule = |n: usize| match n % 4 {
        0 => format!(
            "RULE {{ ?x a :C{n} }} WHERE {{ ?x <urn:p> $y . ?y :q.r :C{} . }}\n",
            n + 1
        ),
        1 => format!(
            "RULE {{ ?x :p '''\nRULE {{ ?x a :T }} WHERE {{ ?x a :U }}''' }} WHERE {{ ?x a :C{n} }}\n"
        ),
        2 if n == 9002 => "PREFIX : <urn:other:>\n".into(),
        2 if n % 8 == 2 => {
            format!("RULE {{?x a :C{n}}} WHERE {{\n ?x <urn:p> ?y_1 . ?y_1 :q :C . }} ")
        }
        2 => format!("RULE {{ ?x a :C{n} }} WHERE {{ ?x :p ?y . ?y :q :C. ?y :r ?x ; a :D }}\n"),
        _ => format!("RULE{{?x ?p :C{n}.}}WHERE{{?x ?p ?x}} # note\n"),
    };
    let parse = |text: &str| sparule::RuleParser::new().parse_str(&format!("{PREFIX}{text}"));
    for skipped in [1, 4] {
        let text: String = (0..12_000).filter(|n| n % 4 != skipped).map(rule).collect();
        // A declaration after the first rule leaves all the rest to one thread.
        let (first, rest) = text.split_once('\n').unwrap();
        assert!(
            parse(&text).unwrap().to_srl()
                == parse(&format!("{first} VERSION '1.2'\n{rest}"))
                    .unwrap()
                    .to_srl()
        );
        let error = parse(&text.replace(":C7000 ", "no:C ")).unwrap_err();
        let line = text[..text.find(":C7000 ").unwrap()].lines().count() + 1;
        assert!(
            error.to_string().contains(&format!("rules:{line}:")),
            "{error}"
        );
    }
}
