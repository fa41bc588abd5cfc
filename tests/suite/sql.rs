//! What can be told of the SQL backend without an engine. The Python package has the tests on DuckDB and Spark.

use crate::support::*;
use sparule::sql::{SqlDialect, SqlEngine, SqlError, SqlFunction, SqlTables};
use sparule::{ErrorKind, Reasoner};
use std::sync::Mutex;

const DIALECTS: [SqlDialect; 2] = [SqlDialect::DuckDb, SqlDialect::Spark];

fn dry_run(rules: &str, dialect: SqlDialect) -> String {
    let tables = SqlTables::new(["triples"], ["inferred"]);
    let reasoner = Reasoner::new(&program(rules));
    reasoner.dry_run_on_sql(dialect, &tables).unwrap()
}

/// The function that a dry run has for the one expression of a rule.
fn function(expression: &str) -> SqlFunction {
    let rule = format!("RULE {{ :a :q ?v }} WHERE {{ ?x :p ?y SET(?v := {expression}) }}");
    let sql = dry_run(&rule, SqlDialect::DuckDb);
    let (_, description) = sql.split_once(r#" is {"value""#).unwrap();
    let description = format!(r#"{{"value"{}"#, description.lines().next().unwrap());
    SqlFunction::from_description(&description).unwrap()
}

#[test]
fn a_round_is_one_statement_and_its_count_however_many_rules_it_has() {
    let rule = |number: usize| {
        format!(
            "RULE {{ ?y :p{} ?x }} WHERE {{ ?x :p{number} ?y }}",
            (number + 1) % 20
        )
    };
    for dialect in DIALECTS {
        let sql = dry_run(&String::from_iter((0..20).map(rule)), dialect);
        assert_eq!(sql.matches("min(job)").count(), 2);
        assert_eq!(sql.matches("GROUP BY p, job").count(), 2);
    }
}

#[test]
fn a_text_cannot_end_its_quotes() {
    let rule = r#"RULE { ?x :q 1 } WHERE { ?x :p "it's \\ ${x}" }"#;
    assert!(dry_run(rule, SqlDialect::DuckDb).contains(r#"'"it''s \\ ${x}"'"#));
    let for_spark = dry_run(rule, SqlDialect::Spark);
    assert!(!for_spark.contains(['\\', '$']) && for_spark.contains("X'2269742773"));
}

#[test]
fn new_values_depend_on_the_seed_alone() {
    for expression in ["BNODE()", "UUID()", "CONCAT(STR(RAND()), STRUUID())"] {
        let results = function(expression).call(["one", "other", "one"]).unwrap();
        assert!(
            results[0] == results[2] && results[0] != results[1],
            "{results:?}"
        );
    }
    let are_equal = function("UUID() = UUID()").call(["seed"]).unwrap();
    assert!(are_equal[0].starts_with(r#""false""#));
}

#[test]
fn a_function_takes_any_text_that_is_no_term_for_an_error() {
    let deep = "<<( <urn:a> <urn:b> ".repeat(100_000);
    let odd = [
        "", "<", "\"", "\"\\", "_:", "\"a\"^^", "\"a\"@", "<<( )>>", "é", &deep,
    ];
    assert_eq!(function("STR(?y)").call(odd).unwrap(), [""; 10]);
    for description in ["", "{}", r#"{"test":{"sparql":"("}}"#] {
        assert!(SqlFunction::from_description(description).is_err());
    }
}

/// It fails to make any table, and to drop one.
#[derive(Default)]
struct BrokenEngine(Mutex<Vec<String>>);

impl SqlEngine for BrokenEngine {
    fn dialect(&self) -> SqlDialect {
        SqlDialect::Spark
    }

    fn execute(&self, statement: &str) -> Result<Vec<Vec<String>>, SqlError> {
        self.0.lock().unwrap().push(statement.into());
        match statement.split(' ').next() {
            Some("CREATE" | "DROP") => Err("the disk is full".into()),
            _ if statement.contains("GROUP BY") => Ok(Vec::new()),
            _ => Ok(vec![vec!["0".into()]]),
        }
    }

    fn has_table(&self, _: &[String]) -> Result<bool, SqlError> {
        Ok(false)
    }

    fn define(&self, _: &str, _: &SqlFunction) -> Result<(), SqlError> {
        Ok(())
    }

    fn undefine(&self, _: &str) -> Result<(), SqlError> {
        Ok(())
    }

    fn interrupt(&self) {}
}

#[test]
fn a_failure_names_its_cause_and_what_is_left_and_never_touches_the_output() {
    let engine = BrokenEngine::default();
    let tables = SqlTables::new(["triples"], ["graphs", "inferred"]).replace();
    let reasoner = Reasoner::new(&program("DATA { :a :p :b }"));
    let error = reasoner.infer_on_sql(&engine, &tables).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    let [cause, left] = error.diagnostics() else {
        panic!("{error}")
    };
    assert!(cause.message().ends_with("the disk is full"), "{error}");
    assert!(
        left.help()
            .unwrap()
            .contains("DROP TABLE IF EXISTS `graphs`.`sparule_")
    );
    assert!(!engine.0.lock().unwrap().concat().contains("inferred"));
}
