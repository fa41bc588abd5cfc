use super::deny::{take_shown, warn};
use super::failure::{Failure, Outcome};
use super::interrupt::Place;
use super::output::print;
use super::run::Job;
use clap::{Args, ValueEnum};
use sparule::Proof;

/// Show how a triple is derived or, with exit 1, where each rule fails to derive it
#[derive(Args)]
#[command(after_help = "Examples:
  sparule why rules.srl data.ttl --triple ':cy :ancestor :ada'
  sparule why rules.srl data.ttl --triple ':cy :ancestor :ada' --format html > proof.html
  sparule why builtin:rdfs data.ttl --triple '<urn:x> a <urn:C>' --json")]
pub struct Why {
    /// The triple, with the prefixes of the rule file or of the data
    #[arg(long, value_name = "'S P O'")]
    triple: String,
    /// What to print
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    #[command(flatten)]
    job: Job,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// A tree, cut to fit a screen
    Text,
    /// The whole proof, for scripts
    Json,
    /// The whole proof, as one file for a browser
    Html,
}

impl Format {
    pub fn write(self, proof: &Proof) -> String {
        match self {
            Self::Text => proof.to_string(),
            Self::Html => proof.to_html(),
            Self::Json => proof.to_json(),
        }
    }
}

impl Why {
    pub fn run(self) -> Outcome {
        let program = self.job.start(None)?;
        let graph = self.job.load(&program)?;
        let triple = program.vocabulary(&graph).parse_triple(&self.triple)?;
        let mut proof = self
            .job
            .run
            .with_reasoner(&program, Place::Local, |reasoner| {
                Ok(reasoner.why(graph, &triple)?)
            })?;
        warn(proof.warnings())?;
        proof.set_warnings(take_shown());
        print(&if self.json { Format::Json } else { self.format }.write(&proof))?;
        if proof.holds() {
            Ok(())
        } else {
            Err(Failure::No)
        }
    }
}
