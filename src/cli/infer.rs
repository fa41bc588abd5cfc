use crate::data::{Data, parse_format};
use crate::failure::{Failure, Outcome};
use crate::output::{Output, check_apart};
use crate::remote::Remote;
use crate::rules::Rules;
use crate::run::Run;
use crate::table::table;
use crate::terminal::{self, count};
use clap::{Args, ValueEnum, ValueHint};
use sparule::oxigraph::io::RdfFormat;
use sparule::{Engine, Graphs, Program, Reasoner, RuleStatistics, Statistics};
use std::path::PathBuf;
use std::time::Instant;

/// Run the rules, and print the triples that they infer
#[derive(Args)]
#[command(after_help = "Examples:
  sparule infer rules.srl data.ttl
  sparule infer rules.srl a.ttl b.nt.gz --all -o closed.nt
  cat data.nt | sparule infer rules.srl - --data-format nt --stats
  sparule infer rules.srl --endpoint http://localhost:3030/db --graph urn:data --into urn:inferred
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
    /// Leave out the inferred triples with this predicate; may be repeated
    #[arg(long, value_name = "IRI")]
    hide: Vec<String>,
    /// What evaluates the queries
    #[arg(long, value_enum, default_value_t)]
    engine: EngineName,
    /// Report the rounds, time and new triples of each rule
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    rules: Rules,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    run: Run,
    #[command(flatten)]
    remote: Remote,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum EngineName {
    /// Joins on integer ids; fast, and keeps literals as written
    #[default]
    Memory,
    /// An Oxigraph store and its SPARQL evaluator
    Store,
}

impl Infer {
    pub fn run(self) -> Outcome {
        self.run.start()?;
        match self.remote.graphs(&self.data.graphs) {
            Some(graphs) => self.in_place(&graphs),
            None => self.on_files(),
        }
    }

    fn with_reasoner<T>(&self, program: &Program, work: impl FnOnce(Reasoner) -> Outcome<T>) -> Outcome<T> {
        let hidden = self.hide.iter().map(|name| program.resolve_iri(name)).collect::<Result<Vec<_>, _>>()?;
        self.run
            .with_reasoner(program, |reasoner| work(hidden.into_iter().fold(reasoner, Reasoner::with_hidden_predicate)))
    }

    fn in_place(&self, graphs: &Graphs) -> Outcome {
        let program = self.rules.program()?;
        if let Some(statistics) = self.with_reasoner(&program, |reasoner| self.remote.infer(&reasoner, graphs))? {
            terminal::diagnostics(statistics.warnings());
            if self.stats {
                terminal::line(&rule_table(&statistics));
            }
            terminal::line(&format!("inferred {}", count(statistics.inferred() as usize, "triple")));
        }
        Ok(())
    }

    fn on_files(&self) -> Outcome {
        self.data.check_standard_input([self.rules.path.as_path()])?;
        let imports = self.rules.options.imports.iter().map(|(_, path)| path);
        let inputs = self.data.files.iter().chain([&self.rules.path]).chain(imports);
        check_apart(self.output.as_deref(), inputs.map(PathBuf::as_path))?;
        let format = self.output_format()?;

        let start = Instant::now();
        let program = self.rules.program()?;
        let output = Output::open(self.output.as_deref())?;
        let graph = self.data.load(self.rules.options.base.as_deref())?;
        let (input, reading) = (graph.len(), start.elapsed());

        let engine = match self.engine {
            EngineName::Memory => Engine::Memory,
            EngineName::Store => Engine::Store,
        };
        let inference = self.with_reasoner(&program, |reasoner| Ok(reasoner.with_engine(engine).infer(graph)?))?;
        let inferring = start.elapsed() - reading;
        terminal::diagnostics(inference.statistics().warnings());

        terminal::busy(|| "writing".into());
        output.write(|out| {
            Ok(if self.all { inference.write_all(format, out) } else { inference.write_inferred(format, out) }?)
        })?;
        if self.stats {
            let writing = start.elapsed() - reading - inferring;
            let [reading, inferring, writing] = [reading, inferring, writing].map(|time| time.as_secs_f64());
            let (input, inferred) =
                (count(input, "triple"), count(inference.statistics().inferred() as usize, "triple"));
            terminal::line(&rule_table(inference.statistics()));
            terminal::line(&format!(
                "read {input} in {reading:.3} s, inferred {inferred} in {inferring:.3} s, wrote in {writing:.3} s"
            ));
        }
        // Freeing a large graph piece by piece would only delay the exit.
        std::mem::forget((inference, program));
        Ok(())
    }

    fn output_format(&self) -> Outcome<RdfFormat> {
        let extension =
            self.output.as_ref().and_then(|path| path.extension()).map(|extension| extension.to_string_lossy());
        match (self.format, extension) {
            (_, Some(extension)) if extension.eq_ignore_ascii_case("gz") => {
                Err(Failure::usage("output is not compressed: leave out `-o`, and pipe it through gzip"))
            }
            (Some(format), _) => Ok(format),
            (None, extension) => Ok(extension.and_then(|name| parse_format(&name).ok()).unwrap_or(RdfFormat::Turtle)),
        }
    }
}

fn rule_table(statistics: &Statistics) -> String {
    let heading = ["rounds", "seconds", "new triples", "errors", "not RDF", "rule"].map(String::from);
    let rows = statistics.rules().map(|RuleStatistics { rule, rounds, time, inferred, errors, not_rdf, .. }| {
        vec![
            rounds.to_string(),
            format!("{:.3}", time.as_secs_f64()),
            inferred.to_string(),
            errors.to_string(),
            not_rdf.to_string(),
            rule,
        ]
    });
    table(heading.into(), rows, 5)
}
