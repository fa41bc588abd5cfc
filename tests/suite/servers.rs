//! Rules on a real server, which `.ci/run` starts on loopback and names in the environment.

use crate::random::for_samples;
use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::GraphNameRef;
use sparule::{Endpoint, Engine, Graphs, Program, Reasoner, Target};
use std::env::var;

fn post(url: &str, field: &str, text: &str) -> String {
    let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
    let accept = if field == "query" { "application/n-triples" } else { "*/*" };
    agent.post(url).header("Accept", accept).send_form([(field, text)]).unwrap().body_mut().read_to_string().unwrap()
}

/// How the server fared beside the local store.
#[derive(Default)]
struct Tally {
    agreed: usize,
    /// Virtuoso's compiler gave up, or a warning said that the result might differ.
    excused: usize,
    wrong: Vec<String>,
}

impl Tally {
    fn compare(&mut self, name: &str, program: &Program, data: &str, context: &str) {
        let [query_url, update_url] =
            ["SPARULE_TEST_QUERY_URL", "SPARULE_TEST_UPDATE_URL"].map(|name| var(name).unwrap());
        let target = if var("SPARULE_TEST_TARGET").is_ok_and(|name| name == "virtuoso") {
            Target::Virtuoso
        } else {
            Target::Standard
        };
        let endpoint = Endpoint::new(&query_url).unwrap().with_update_url(&update_url).unwrap().with_target(target);
        let (input, output) = (iri(&format!("{name}-in")), iri(&format!("{name}-out")));
        post(&update_url, "update", &format!("DROP SILENT GRAPH {input}"));
        post(&update_url, "update", &format!("{PREFIX}INSERT {{ GRAPH {input} {{ {data} }} }} WHERE {{ }}"));
        let graphs = Graphs::new(output.clone()).with_input(input).replace();
        match Reasoner::new(program).infer_on_endpoint(&endpoint, &graphs) {
            Ok(statistics) => {
                let text = post(
                    &query_url,
                    "query",
                    &format!("CONSTRUCT {{ ?s ?p ?o }} WHERE {{ GRAPH {output} {{ ?s ?p ?o }} }}"),
                );
                let found =
                    canonical(triples_in(&store_of(parse(&text, RdfFormat::Turtle)), GraphNameRef::DefaultGraph));
                let expected = infer(program, Engine::Store, graph(data));
                if found == expected {
                    self.agreed += 1;
                } else if statistics.warnings().is_empty() {
                    self.wrong.push(format!(
                        "{context}\nmissing {:?}\nextra {:?}",
                        &expected - &found,
                        &found - &expected
                    ));
                } else {
                    self.excused += 1;
                }
            }
            Err(error) if error.to_string().contains("Internal Optimized compiler error") => self.excused += 1,
            Err(error) => self.wrong.push(format!("{context}\n{error}")),
        }
    }

    fn assert_good(self) {
        let Self { agreed, excused, wrong } = self;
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
    for_samples(200, |sample, program, context| tally.compare("random", program, &sample.data_text(), context));
    tally.assert_good();
}

#[test]
#[ignore = "needs a server"]
fn values_of_every_type_give_the_same_on_a_real_server() {
    let values = "4 0 1 2.5 'x' 'y'^^xsd:string '' '5' 'x'@en true false :a [] '2020-01-02T00:00:00Z'^^xsd:dateTime";
    let data: String =
        values.split(' ').enumerate().map(|(number, value)| format!(":s{number} :v {value} . ")).collect();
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
    let bodies = (tests.iter().map(|test| format!("?s :v ?v FILTER({test}) SET(?r := 7)")))
        .chain(computations.iter().map(|expression| format!("?s :v ?v SET(?r := {expression})")))
        .chain(["true", "false", "1", "'y'", "'x'"].iter().map(|object| format!("?s :v {object} SET(?r := 7)")))
        .chain(["GROUP BY ?s { ?s :v ?v } [ ?r := SUM(?v) ]".to_owned()]);
    let mut tally = Tally::default();
    for body in bodies {
        tally.compare("values", &program(&format!("RULE {{ ?s :r ?r }} WHERE {{ {body} }}")), &data, &body);
    }
    tally.assert_good();
}
