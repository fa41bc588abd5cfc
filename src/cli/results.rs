//! Prints the answer to a question.

use super::failure::{Failure, Outcome};
use super::output::{Output, print};
use super::table::table;
use super::values::parse_format;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::sparql::results::QueryResultsFormat;
use sparule::oxigraph::sparql::{QueryResults, QuerySolution, QuerySolutionIter, QueryTripleIter};
use sparule::{Graph, Vocabulary, write_results};
use std::io::{self, IsTerminal};

/// Whether there is a solution, and the same results.
pub fn peek(results: QueryResults<'_>) -> (bool, QueryResults<'_>) {
    match results {
        QueryResults::Boolean(answer) => (answer, results),
        QueryResults::Solutions(solutions) => {
            let variables = solutions.variables().into();
            let mut solutions = solutions.peekable();
            (
                solutions.peek().is_some(),
                QuerySolutionIter::new(variables, solutions).into(),
            )
        }
        QueryResults::Graph(triples) => {
            let mut triples = triples.peekable();
            (
                triples.peek().is_some(),
                QueryTripleIter::new(triples).into(),
            )
        }
    }
}

pub fn print_results(
    results: QueryResults<'_>,
    name: Option<&str>,
    vocabulary: &Vocabulary,
) -> Outcome {
    let unfit = || {
        Failure::usage(format!(
            "the format `{}` does not fit this kind of result",
            name.unwrap_or_default()
        ))
    };
    match (
        results,
        name.unwrap_or(if io::stdout().is_terminal() {
            "table"
        } else {
            "tsv"
        }),
    ) {
        (QueryResults::Graph(triples), _) => {
            let format = name
                .filter(|&name| name != "table")
                .map_or(Ok(RdfFormat::Turtle), parse_format);
            let format = format.map_err(|_| unfit())?;
            let graph = Graph::from_iter(triples.flatten());
            Output::Standard.write(|out| Ok(graph.write(format, out)?))
        }
        (QueryResults::Boolean(answer), "table" | "csv" | "tsv") => print(&format!("{answer}\n")),
        (QueryResults::Solutions(solutions), "table") => {
            let heading = solutions
                .variables()
                .iter()
                .map(ToString::to_string)
                .collect();
            print(&table(
                heading,
                solutions
                    .flatten()
                    .map(|solution| row(&solution, vocabulary)),
                0,
            ))
        }
        (results, name) => {
            let format = QueryResultsFormat::from_extension(name).ok_or_else(unfit)?;
            Output::Standard.write(|out| Ok(write_results(results, format, out)?))
        }
    }
}

fn row(solution: &QuerySolution, vocabulary: &Vocabulary) -> Vec<String> {
    let cells = solution.values().iter();
    cells
        .map(|term| {
            term.as_ref()
                .map(|term| vocabulary.abbreviate(term))
                .unwrap_or_default()
        })
        .collect()
}
