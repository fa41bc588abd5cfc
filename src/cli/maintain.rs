use super::deny::warn;
use super::failure::Outcome;
use super::hidden::Hidden;
use super::interrupt::{self, Place};
use super::output::open_input;
use super::run::Job;
use super::terminal::{self, count};
use clap::{Args, ValueHint};
use sparule::{Consequences, Error, Maintainer, PatchReader, Program, Rerun, Transaction};
use std::io::{self, StdoutLock};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::Instant;

/// Keep the inferred triples current as RDF Patch changes the data, and print how they change
#[derive(Args)]
#[command(after_help = "Examples:
  sparule maintain rules.srl data.ttl --changes monday.rdfp
  tail -n +1 -f log.rdfp | sparule maintain builtin:rdfs data.nq --all

Each transaction is answered at once with one of RDF Patch. The first answer adds all that follows from the files.")]
#[command(mut_arg("timeout", |flag| flag.help("Stop with exit 6 if the first run, or one transaction, takes more seconds")))]
pub struct Maintain {
    /// A file of RDF Patch, plain or gzipped, or - for standard input
    #[arg(long, value_name = "FILE", default_value = "-", value_hint = ValueHint::FilePath)]
    changes: PathBuf,
    /// Print the input and its changes too
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    hidden: Hidden,
    /// Report the size and time of each transaction, and the rules that force a fresh run
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    job: Job,
}

impl Maintain {
    pub fn run(self) -> Outcome {
        match self.follow_changes() {
            // The reader has seen enough.
            Err(failure)
                if failure
                    .cause()
                    .is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) =>
            {
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn follow_changes(&self) -> Outcome {
        let program = self.job.start(Some(&self.changes))?;
        let (name, changes) = open_input(&self.changes)?;
        // Freeing a large graph piece by piece would only delay the exit.
        let mut maintainer = ManuallyDrop::new(self.first_run(&program)?);
        interrupt::lift_deadline();
        answer(|out| match self.all {
            true => maintainer.write_patch_of_all(out),
            false => maintainer.write_patch(out),
        })?;

        let mut transactions = PatchReader::new(&name, changes)?;
        if self.job.data.sources.lenient {
            transactions = transactions.lenient();
        }
        for (transaction, number) in transactions.zip(1..) {
            self.apply(&mut maintainer, &transaction?, number)?;
        }
        Ok(())
    }

    fn first_run(&self, program: &Program) -> Outcome<Maintainer> {
        let Job { rules, data, run } = &self.job;
        let start = Instant::now();
        // A change may take a triple out of one graph and leave it in another, so the graphs keep their names.
        let parser = data.parser(&rules.options)?;
        let graph = data.merge(data.sources.load_dataset(&parser)?, &parser, Some(program))?;
        let hide = self.hidden.configure(&program.vocabulary(&graph))?;
        let maintainer = run.with_reasoner(program, Place::Local, |reasoner| {
            Ok(Maintainer::new(&hide(reasoner), graph)?)
        })?;
        warn(maintainer.warnings())?;
        if self.stats {
            terminal::line(&format!(
                "first run: {:.3} s",
                start.elapsed().as_secs_f64()
            ));
            report("forces a fresh run", &maintainer.forced_reruns());
        }
        Ok(maintainer)
    }

    fn apply(
        &self,
        maintainer: &mut Maintainer,
        transaction: &Transaction,
        number: u64,
    ) -> Outcome {
        let start = Instant::now();
        let consequences = interrupt::cancellable(Place::Local, |token| {
            maintainer.set_cancellation_token(token);
            maintainer.apply(transaction)
        })?;
        // The library has checked them against `--deny`, and a long stream must not pile them up.
        terminal::diagnostics(consequences.warnings());
        if self.stats {
            report_transaction(number, transaction, &consequences, start);
        }
        answer(|out| match self.all {
            true => consequences.write_patch_of_all(out),
            false => consequences.write_patch(out),
        })
    }
}

fn answer(write: impl FnOnce(StdoutLock<'_>) -> Result<(), Error>) -> Outcome {
    terminal::clear();
    Ok(write(io::stdout().lock())?)
}

fn report_transaction(
    number: u64,
    transaction: &Transaction,
    consequences: &Consequences,
    start: Instant,
) {
    let seconds = start.elapsed().as_secs_f64();
    terminal::line(&format!(
        "transaction {number}: {}, {} inferred, {} no longer, in {seconds:.4} s",
        count(transaction.len(), "row"),
        consequences.added().count(),
        consequences.removed().count(),
    ));
    report("forced a fresh run", consequences.reruns());
}

fn report(what: &str, reruns: &[Rerun]) {
    for Rerun { rule, reason, .. } in reruns {
        terminal::line(&format!("  {rule} {what}, since {reason}"));
    }
}
