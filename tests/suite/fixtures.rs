//! The cases in `fixtures/rules` and `fixtures/errors`.

use crate::support::*;
use sparule::{DataParser, Engine, Graph, Program, RuleParser, Translator};
use std::path::Path;

pub struct Case<'a>(pub &'a Path);

impl Case<'_> {
    pub fn program(&self) -> Program {
        RuleParser::new()
            .with_file_imports()
            .parse_file(self.0.join("rules.srl"))
            .unwrap()
            .check()
            .unwrap()
    }

    pub fn load(&self, name: &str) -> Graph {
        let mut graph = Graph::new();
        DataParser::new()
            .load_file(&mut graph, self.0.join(name))
            .unwrap();
        graph
    }

    pub fn expected(&self) -> Lines {
        canonical(self.load("expected.ttl").iter())
    }

    /// Whether a store, which respells literals, can give the expected result.
    pub fn suits_a_store(&self) -> bool {
        !self.0.ends_with("as-written")
    }
}

#[test]
fn every_route_gives_the_expected_triples() {
    for path in cases("rules") {
        let case = Case(&path);
        let program = case.program();
        let expected = case.expected();
        assert_eq!(
            infer(&program, Engine::Memory, case.load("data.ttl")),
            expected,
            "{path:?} in memory"
        );
        let on_store = infer(&program, Engine::Store, case.load("data.ttl"));
        assert_eq!(
            on_store == expected,
            case.suits_a_store(),
            "{path:?} on a store: {on_store:#?}"
        );
        let plan = Translator::new().translate(&program).unwrap();
        assert_eq!(
            naive_loop(&plan, &case.load("data.ttl")),
            on_store,
            "{path:?} as printed"
        );
    }
}

#[test]
fn queries_are_as_recorded() {
    for path in cases("rules") {
        snapshot(
            &path,
            "queries",
            &Translator::new()
                .translate(&Case(&path).program())
                .unwrap()
                .to_string(),
        );
    }
}

#[test]
fn messages_are_as_recorded() {
    for path in cases("errors") {
        let text = std::fs::read_to_string(&path).unwrap();
        let flags = text
            .lines()
            .next()
            .unwrap()
            .strip_prefix("# flags: ")
            .unwrap_or_default();
        let mut arguments = vec!["infer", path.file_name().unwrap().to_str().unwrap()];
        arguments.extend(flags.split_whitespace());
        let folder = path.parent().unwrap();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let Finished { code, out, err } = finish(command(folder, &arguments), b"");
        assert_eq!(out, "");
        snapshot(folder, name, &format!("exit {code}\n\n{err}"));
    }
}
