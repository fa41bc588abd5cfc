use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::hidden::Hidden;
use super::interrupt::Place;
use super::output::{Output, check_apart, chosen_format};
use super::remote::Remote;
use super::run::Job;
use super::table::table;
use super::terminal::{self, count};
use super::values::parse_format;
use clap::{Args, ValueEnum, ValueHint};
use sparule::oxigraph::io::RdfFormat;
use sparule::{DataParser, Engine, Graph, Graphs, Inference, Program, RuleStatistics, Statistics};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::Instant;

/// Run the rules, and print the triples that they infer
#[derive(Args)]
#[command(after_help = "Examples:
  sparule infer rules.srl data.ttl
  sparule infer Brick.ttl building.ttl --rules-as-data
  sparule infer shapes.ttl data.ttl --with functions.ttl --once
  sparule infer queries/ data.ttl
  sparule infer builtin:rdfs data.ttl --then report.srl
  sparule infer rules.srl a.ttl b.nt.gz --all -o closed.nt
  sparule infer rules.srl data.trig --all --into urn:inferred
  cat data.nt | sparule infer rules.srl - --data-format nt --stats
  sparule infer rules.srl --endpoint http://localhost:3030/db --graph urn:data --into urn:inferred
  sparule infer rules.srl --endpoint https://example.org/sparql --pull -o inferred.nt
  sparule infer rules.srl --store ./database --into urn:inferred --replace")]
pub struct Infer {
    /// Write to this file, which changes only if the run succeeds
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// ttl, nt, nq, trig, n3, rdf or jsonld [default: that of the output file, or ttl]
    #[arg(long, value_parser = parse_format)]
    format: Option<RdfFormat>,
    /// Print the input too
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    hidden: Hidden,
    /// What evaluates the queries [default: memory]
    #[arg(long, value_enum)]
    engine: Option<EngineName>,
    /// Report the rounds, time and new triples of each rule
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    remote: Remote,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum EngineName {
    /// Joins on integer ids; fast, and keeps literals as written
    #[default]
    Memory,
    /// An Oxigraph store and its SPARQL evaluator
    Store,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Memory => Self::Memory,
            EngineName::Store => Self::Store,
        }
    }
}

impl Infer {
    pub fn run(self) -> Outcome {
        self.job.prepare(None)?;
        match self.remote.graphs(&self.job.data)? {
            Some(graphs) => self.in_place(&graphs),
            None => self.on_files(),
        }
    }

    fn in_place(&self, graphs: &Graphs) -> Outcome {
        let for_files = [
            ("--output", self.output.is_some()),
            ("--format", self.format.is_some()),
            ("--all", self.all),
            ("--engine", self.engine.is_some()),
        ];
        if let Some((flag, _)) = for_files.into_iter().find(|&(_, is_given)| is_given) {
            return Err(Failure::usage(format!(
                "`{flag}` cannot be used with `--into` in a store, which prints nothing"
            )));
        }
        let program = self.job.rules.program()?;
        let hide = self.hidden.configure(&program.vocabulary(&Graph::new()))?;
        if let Some(statistics) =
            self.job
                .run
                .with_reasoner(&program, self.remote.connection.place(), |reasoner| {
                    self.remote.infer(&hide(reasoner), graphs, self.stats)
                })?
        {
            warn(statistics.warnings())?;
            if self.stats {
                terminal::line(&rule_table(&statistics));
            }
            terminal::line(&format!(
                "inferred {}",
                count(statistics.inferred() as usize, "triple")
            ));
        }
        Ok(())
    }

    fn input(&self, program: &Program) -> Outcome<Graph> {
        let Job { rules, data, run } = &self.job;
        if self.remote.pull {
            terminal::busy(|| "fetching".into());
            let endpoint = self.remote.connection.endpoint()?;
            let (graph, warnings) = run.with_reasoner(program, Place::Local, |reasoner| {
                Ok(reasoner.pull(&endpoint, &data.graphs_of_store()?)?)
            })?;
            warn(&warnings)?;
            return Ok(graph);
        }
        let parser = data.parser(&rules.options)?;
        if let Some(output) = &self.remote.into {
            let mut dataset = data.sources.load_dataset(&parser)?;
            if dataset.remove_graph(output) > 0 && !self.remote.replace {
                return Err(Failure::usage(format!(
                    "the input has triples in the graph {output}: pass `--replace` to replace those, or choose another graph"
                )));
            }
            return data.merge(dataset, &parser, Some(program));
        }
        let needed = program.predicates().filter(|_| !self.all && !self.stats);
        data.load_with(
            needed.into_iter().fold(parser, DataParser::with_predicates),
            Some(program),
        )
    }

    fn format(&self) -> Outcome<RdfFormat> {
        let chosen = chosen_format(self.format, self.output.as_deref());
        match (chosen, &self.remote.into) {
            (None, None) => Ok(RdfFormat::Turtle),
            (None, Some(_)) => Ok(RdfFormat::TriG),
            (Some(format), Some(_)) if !format.supports_datasets() => Err(Failure::usage(format!(
                "`--into` gives a named graph, which {} cannot hold: write TriG, N-Quads or JSON-LD",
                format.name()
            ))),
            (Some(format), _) => Ok(format),
        }
    }

    fn write(&self, inference: Inference, format: RdfFormat, output: Output) -> Outcome {
        terminal::busy(|| "writing".into());
        // Freeing a large graph piece by piece would only delay the exit.
        if let Some(name) = &self.remote.into {
            let dataset = ManuallyDrop::new(inference.into_dataset(name)?);
            return output.write(|out| match self.all {
                true => Ok(dataset.write(format, out)?),
                false => Ok(dataset.write_graph(name, format, out)?),
            });
        }
        let inference = ManuallyDrop::new(inference);
        if self.all {
            warn(inference.graph().lost_graph_names(format).as_slice())?;
            output.write(|out| Ok(inference.write_all(format, out)?))
        } else {
            output.write(|out| Ok(inference.write_inferred(format, out)?))
        }
    }

    fn on_files(&self) -> Outcome {
        let Job { rules, data, run } = &self.job;
        let start = Instant::now();
        let format = self.format()?;
        let set = rules.options.parse_for(&rules.path, data.files())?;
        check_apart(
            self.output.as_deref(),
            data.files()
                .iter()
                .chain([&rules.path])
                .chain(set.files())
                .map(PathBuf::as_path)
                .chain(rules.options.paths()),
        )?;
        let program = rules.options.check(set)?;
        let output = Output::open(self.output.as_deref())?;
        let graph = self.input(&program)?;
        let reading = start.elapsed();

        let hide = self.hidden.configure(&program.vocabulary(&graph))?;
        let inference = run.infer(&program, graph, |reasoner| {
            hide(reasoner.with_engine(self.engine.unwrap_or_default().into()))
        })?;
        let inferring = start.elapsed() - reading;

        let inferred = inference.inferred_len();
        let input = inference.graph().len() - inferred;
        let rule_table = self.stats.then(|| rule_table(inference.statistics()));
        self.write(inference, format, output)?;
        if let Some(rule_table) = rule_table {
            let writing = start.elapsed() - reading - inferring;
            let [reading, inferring, writing] =
                [reading, inferring, writing].map(|time| time.as_secs_f64());
            let [input, inferred] = [input, inferred].map(|size| count(size, "triple"));
            terminal::line(&rule_table);
            terminal::line(&format!(
                "read {input} in {reading:.3} s, inferred {inferred} in {inferring:.3} s, wrote in {writing:.3} s"
            ));
        }
        Ok(())
    }
}

fn rule_table(statistics: &Statistics) -> String {
    let heading = [
        "rounds",
        "seconds",
        "new triples",
        "errors",
        "not RDF",
        "rule",
    ]
    .map(String::from);
    let rows = statistics.rules().map(
        |RuleStatistics {
             rule,
             rounds,
             time,
             inferred,
             errors,
             not_rdf,
             ..
         }| {
            vec![
                rounds.to_string(),
                format!("{:.3}", time.as_secs_f64()),
                inferred.to_string(),
                errors.to_string(),
                not_rdf.to_string(),
                rule,
            ]
        },
    );
    let numeric_columns = heading.len() - 1;
    table(heading.into(), rows, numeric_columns)
}
