use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::interrupt::Place;
use super::output::open_input;
use super::results;
use super::run::Job;
use super::terminal;
use super::values::parse_format;
use clap::{ArgGroup, Args, ValueEnum, ValueHint};
use sparule::Question;
use sparule::oxigraph::sparql::results::QueryResultsFormat;
use std::io::Read;
use std::path::{Path, PathBuf};

/// More bytes than the library takes, so that it is the one to refuse a stream without end.
const LONGEST_QUERY: u64 = 1 << 29;

/// Ask a question of the input and what is inferred, deriving only what it needs
#[derive(Args)]
#[command(group(ArgGroup::new("question").args(["goal", "sparql"]).required(true)))]
#[command(after_help = "Examples:
  sparule query rules.srl data.ttl --goal ':cy :ancestor ?who'
  sparule query builtin:rdfs data.ttl --sparql types.rq --format csv
  sparule query rules.srl data.ttl --sparql violations.rq --expect none")]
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
    /// Exit 1 unless the answer is as expected; it is printed either way
    #[arg(long, value_enum, value_name = "SOLUTIONS")]
    expect: Option<Expectation>,
    #[command(flatten)]
    job: Job,
}

#[derive(Clone, Copy, ValueEnum)]
enum Expectation {
    /// No solution, no triple, or false
    None,
    /// At least one solution or triple, or true
    Some,
}

impl Expectation {
    fn check(self, has_solution: bool) -> Outcome {
        let complaint = match (self, has_solution) {
            (Self::None, true) => "expected no solution, and found some",
            (Self::Some, false) => "expected a solution, and found none",
            _ => return Ok(()),
        };
        terminal::line(complaint);
        Err(Failure::No)
    }
}

fn parse_name(name: &str) -> Result<String, &'static str> {
    let is_known = name == "table"
        || QueryResultsFormat::from_extension(name).is_some()
        || parse_format(name).is_ok();
    is_known
        .then(|| name.to_owned())
        .ok_or("the formats are table, csv, tsv, json and xml, and for triples those of RDF")
}

/// The name and the bytes of a file.
fn read_query(path: &Path) -> Outcome<(String, Vec<u8>)> {
    let (name, reader) = open_input(path)?;
    let mut text = Vec::new();
    let outcome = reader.take(LONGEST_QUERY).read_to_end(&mut text);
    outcome.map_err(Failure::io(format_args!("read {name}")))?;
    Ok((name, text))
}

impl Query {
    pub fn run(self) -> Outcome {
        let program = self.job.start(self.sparql.as_deref())?;
        let query = self.sparql.as_deref().map(read_query).transpose()?;
        let graph = match &query {
            Some((_, text)) if Question::may_read_named_graphs(text) => {
                let data = &self.job.data;
                let parser = data.parser(&self.job.rules.options)?;
                data.merge(data.sources.load_dataset(&parser)?, &parser, Some(&program))?
            }
            _ => self.job.load(&program)?,
        };
        let mut vocabulary = program.vocabulary(&graph);
        if let Some(base) = self
            .job
            .rules
            .options
            .dialect
            .base
            .as_ref()
            .filter(|_| self.sparql.is_some())
        {
            vocabulary = vocabulary.with_base_iri(base)?;
        }
        let question = match &query {
            Some((name, text)) => Question::sparql(&vocabulary, name, text.as_slice())?,
            None => Question::goal(&vocabulary, self.goal.as_deref().unwrap_or_default())?,
        };
        let (results, warnings) =
            self.job
                .run
                .with_reasoner(&program, Place::Local, |reasoner| {
                    Ok(reasoner.query_with_warnings(graph, &question)?)
                })?;
        warn(&warnings)?;
        let (has_solution, results) = results::peek(results);
        results::print_results(results, self.format.as_deref(), &vocabulary)?;
        self.expect
            .map_or(Ok(()), |expectation| expectation.check(has_solution))
    }
}
