//! With a later stage, `query` and `why` still agree with `infer`.

use super::for_samples;
use super::generator::Sample;
use super::queries::rows;
use crate::support::*;
use sparule::oxigraph::model::Triple;
use sparule::{Question, Reasoner};

#[test]
fn questions_agree_with_the_whole_result_of_two_stages() {
    let mut seed = 1 << 33;
    let mut answered = 0;
    for_samples(1200, |sample, _, context| {
        seed += 1;
        let later = Sample::new(seed);
        let Ok(program) = rule_set(&sample.rule_text())
            .then(rule_set(&later.rule_text()))
            .check()
        else {
            return;
        };
        if sample.has_blank_nodes() || later.has_blank_nodes() {
            return;
        }
        let context = format!("{context}\nthen\n{}", later.rule_text());
        let input = || graph(&sample.data_text());
        let reasoner = Reasoner::new(&program);
        let mut whole = reasoner.infer(input()).unwrap();

        for predicate in ["p", "q", "r", "s", "t"] {
            for goal in [
                format!("?x :{predicate} ?y"),
                format!(":a :{predicate} ?y"),
                format!("?x :{predicate} :b"),
            ] {
                let question = Question::goal(&program.vocabulary(&input()), &goal).unwrap();
                let expected = rows(whole.query(&question).unwrap()).unwrap();
                assert_eq!(
                    rows(reasoner.query(input(), &question).unwrap()).unwrap(),
                    expected,
                    "{context}{goal}"
                );
                answered += usize::from(!expected.is_empty());
            }
            let triple = Triple::new(iri("a"), iri(predicate), iri("b"));
            let holds = whole.graph().iter().any(|found| found == triple);
            for proof in [
                whole.why(&triple).unwrap(),
                reasoner.why(input(), &triple).unwrap(),
            ] {
                assert_eq!(proof.holds(), holds, "{context}\n{proof}");
                assert!(
                    !proof.to_string().contains("the body holds"),
                    "{context}\n{proof}"
                );
            }
        }
    });
    assert!(answered > 500, "{answered}");
}

#[test]
fn an_early_stage_does_not_read_a_later_one() {
    let folder = Folder::with(
        "RULE { ?x a :Unowned } WHERE { ?x a :Task NOT { ?x :owner ?y } } RULE { ?y :owns ?x } WHERE { ?x :owner ?y }",
        ":a a :Task .",
    );
    folder.write(
        "later.srl",
        format!("{PREFIX}RULE {{ ?x :owner :admin }} WHERE {{ ?x a :Task }}"),
    );
    let ask = |command, flag, text| {
        folder.run_with(&[
            command,
            "rules.srl",
            "data.ttl",
            "--then",
            "later.srl",
            flag,
            text,
        ])
    };
    assert_eq!(
        ask("query", "--goal", "?x a :Unowned").success(),
        "?x\n<http://example.org/a>\n"
    );
    assert_eq!(ask("query", "--goal", ":admin :owns ?x").success(), "?x\n");
    let absence = ask("why", "--triple", ":admin :owns :a");
    assert!(
        absence.code == 1 && absence.out.contains("only after a later stage"),
        "{absence:?}"
    );
}
