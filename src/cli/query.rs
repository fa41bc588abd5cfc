use crate::data::parse_format;
use crate::failure::{Failure, Outcome};
use crate::output::{Output, open_input, print};
use crate::run::Job;
use crate::table::table;
use clap::{ArgGroup, Args, ValueHint};
use sparule::oxigraph::io::{RdfFormat, RdfSerializer};
use sparule::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use sparule::oxigraph::sparql::{QueryResults, QuerySolution};
use sparule::{Question, Vocabulary};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;

/// Ask a question of the input and what is inferred, running only the rules that it needs
#[derive(Args)]
#[command(group(ArgGroup::new("question").args(["goal", "sparql"]).required(true)))]
#[command(after_help = "Examples:
  sparule query rules.srl data.ttl --goal ':cy :ancestor ?who'
  sparule query builtin:rdfs data.ttl --sparql types.rq --format csv")]
pub struct Query {
    /// A rule body, with the prefixes of the rule file or of the data
    #[arg(long, value_name = "BODY")]
    goal: Option<String>,
    /// A file with a SPARQL query, or - for standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    sparql: Option<PathBuf>,
    /// table, csv, tsv, json or xml; for triples, an RDF format [default: table on a terminal, else tsv; ttl]
    #[arg(long, value_parser = parse_name)]
    format: Option<String>,
    #[command(flatten)]
    job: Job,
}

fn parse_name(name: &str) -> Result<String, &'static str> {
    let is_known = name == "table" || QueryResultsFormat::from_extension(name).is_some() || parse_format(name).is_ok();
    is_known
        .then(|| name.to_owned())
        .ok_or("the formats are table, csv, tsv, json and xml, and for triples those of RDF")
}

impl Query {
    pub fn run(self) -> Outcome {
        let program = self.job.start(self.sparql.as_deref())?;
        let graph = self.job.load(&program)?;
        let vocabulary = program.vocabulary(&graph);
        let question = match &self.sparql {
            Some(path) => {
                open_input(path).and_then(|(name, reader)| Ok(Question::sparql(&vocabulary, &name, reader)?))?
            }
            None => Question::goal(&vocabulary, self.goal.as_deref().unwrap_or_default())?,
        };
        let results = self.job.run.with_reasoner(&program, |reasoner| Ok(reasoner.query(graph, &question)?))?;

        let name = self.format.as_deref();
        let unfit =
            || Failure::usage(format!("the format `{}` does not fit this kind of result", name.unwrap_or_default()));
        match (results, name.unwrap_or(if io::stdout().is_terminal() { "table" } else { "tsv" })) {
            (QueryResults::Graph(triples), _) => {
                let format = name
                    .filter(|&name| name != "table")
                    .map_or(Ok(RdfFormat::Turtle), parse_format)
                    .map_err(|_| unfit())?;
                write(|out| {
                    let mut serializer = RdfSerializer::from_format(format).for_writer(out);
                    triples.flatten().try_for_each(|triple| serializer.serialize_triple(&triple))?;
                    serializer.finish().map(drop)
                })
            }
            (QueryResults::Boolean(answer), "table" | "csv" | "tsv") => print(&format!("{answer}\n")),
            (QueryResults::Solutions(solutions), "table") => {
                let heading = solutions.variables().iter().map(ToString::to_string).collect();
                print(&table(heading, solutions.flatten().map(|solution| row(&solution, &vocabulary)), 0))
            }
            (results, name) => {
                let serializer =
                    QueryResultsSerializer::from_format(QueryResultsFormat::from_extension(name).ok_or_else(unfit)?);
                write(|out| {
                    let out = match results {
                        QueryResults::Solutions(solutions) => {
                            let mut rows =
                                serializer.serialize_solutions_to_writer(out, solutions.variables().to_vec())?;
                            solutions.flatten().try_for_each(|solution| rows.serialize(&solution))?;
                            rows.finish()?
                        }
                        answer => serializer
                            .serialize_boolean_to_writer(out, matches!(answer, QueryResults::Boolean(true)))?,
                    };
                    out.write_all(if matches!(name, "csv" | "tsv") { b"" } else { b"\n" })
                })
            }
        }
    }
}

fn row(solution: &QuerySolution, vocabulary: &Vocabulary) -> Vec<String> {
    solution
        .values()
        .iter()
        .map(|term| term.as_ref().map(|term| vocabulary.abbreviate(term)).unwrap_or_default())
        .collect()
}

fn write(contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    Output::Standard.write(|out| {
        let mut out = BufWriter::new(out);
        contents(&mut out).and_then(|()| out.flush()).map_err(Failure::io(""))
    })
}
