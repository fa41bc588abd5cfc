//! The arguments of every command that runs rules.

use super::data::Data;
use super::deny::{denied, warn};
use super::failure::{Failure, Outcome};
use super::interrupt::Place;
use super::rules::Rules;
use super::{interrupt, terminal};
use clap::Args;
use sparule::{Graph, Inference, Program, Reasoner};
use std::num::NonZeroU16;
use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

// Rules, data, and how to run the one on the other. A doc comment would become help text.
#[derive(Args)]
pub struct Job {
    #[command(flatten)]
    pub rules: Rules,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub run: Run,
}

impl Job {
    /// Reads and checks the rules. `other_input` is a further file that the command reads.
    pub fn start(&self, other_input: Option<&Path>) -> Outcome<Program> {
        self.prepare(other_input)?;
        self.rules.options.check(
            self.rules
                .options
                .parse_for(&self.rules.path, self.data.files())?,
        )
    }

    pub fn prepare(&self, other_input: Option<&Path>) -> Outcome {
        self.run.process.start()?;
        self.data.sources.check_standard_input(
            other_input
                .into_iter()
                .chain([self.rules.path.as_path()])
                .chain(self.rules.options.paths()),
        )
    }

    pub fn load(&self, program: &Program) -> Outcome<Graph> {
        self.data.load(&self.rules.options, Some(program))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Run {
    /// Stop with exit 6 if a step needs more rounds
    #[arg(long, value_name = "N")]
    max_rounds: Option<u64>,
    /// Stop with exit 6 if more triples are inferred
    #[arg(long, value_name = "N")]
    max_triples: Option<u64>,
    #[command(flatten)]
    pub process: Process,
}

// The options that hold for an update too. A doc comment would become help text.
#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Process {
    /// Stop with exit 6 after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// The number of threads; the result does not depend on it [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// The value of NOW(), such as 2026-01-31T12:00:00Z [default: the start of the run]
    #[arg(long, value_name = "DATETIME")]
    pub now: Option<String>,
}

impl Process {
    /// Starts the clock and the threads.
    pub fn start(&self) -> Outcome {
        LazyLock::force(&START);
        self.timeout
            .inspect(|&timeout| interrupt::end_after(timeout));
        let Some(threads) = self.threads else {
            return Ok(());
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get().into());
        pool.build_global()
            .map_err(|cause| Failure::usage(format!("cannot start {threads} threads: {cause}")))
    }
}

impl Run {
    /// Runs the rules on a graph, and shows any warnings.
    pub fn infer(
        &self,
        program: &Program,
        graph: Graph,
        configure: impl FnOnce(Reasoner) -> Reasoner,
    ) -> Outcome<Inference> {
        let inference = self.with_reasoner(program, Place::Local, |reasoner| {
            Ok(configure(reasoner).infer(graph)?)
        })?;
        warn(inference.statistics().warnings())?;
        Ok(inference)
    }

    /// Calls `work` with a reasoner that has these options, shows its progress and heeds Ctrl-C.
    pub fn with_reasoner<T>(
        &self,
        program: &Program,
        place: Place,
        work: impl FnOnce(Reasoner) -> Outcome<T>,
    ) -> Outcome<T> {
        let mut reasoner = Reasoner::new(program)
            .with_denied_warnings(denied())
            .on_progress(terminal::progress);
        if let Some(rounds) = self.max_rounds {
            reasoner = reasoner.with_max_rounds(rounds);
        }
        if let Some(triples) = self.max_triples {
            reasoner = reasoner.with_max_triples(triples);
        }
        if let Some(timeout) = self.process.timeout {
            reasoner = reasoner.with_timeout(timeout).with_start_time(*START);
        }
        if let Some(now) = &self.process.now {
            reasoner = reasoner.with_now(now)?;
        }
        interrupt::cancellable(place, |token| work(reasoner.with_cancellation_token(token)))
    }
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text
        .strip_suffix('s')
        .unwrap_or(text)
        .parse()
        .ok()
        .filter(|&seconds: &f64| seconds > 0.0 && seconds < 1e9);
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "expected a positive number of seconds".into())
}
