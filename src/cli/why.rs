use crate::failure::{Failure, Outcome};
use crate::interrupt::Place;
use crate::output::print;
use crate::run::Job;
use crate::terminal;
use clap::Args;

/// Show how a triple is derived or, with exit 1, where each rule fails to derive it
#[derive(Args)]
#[command(after_help = "Examples:
  sparule why rules.srl data.ttl --triple ':cy :ancestor :ada'
  sparule why builtin:rdfs data.ttl --triple '<urn:x> a <urn:C>' --json")]
pub struct Why {
    /// The triple, with the prefixes of the rule file or of the data
    #[arg(long, value_name = "'S P O'")]
    triple: String,
    /// Print the whole proof as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    job: Job,
}

impl Why {
    pub fn run(self) -> Outcome {
        let program = self.job.start(None)?;
        let graph = self.job.load(&program)?;
        let triple = program.vocabulary(&graph).parse_triple(&self.triple)?;
        let proof = self.job.run.with_reasoner(&program, Place::Local, |reasoner| Ok(reasoner.why(graph, &triple)?))?;
        terminal::diagnostics(proof.warnings());
        print(&if self.json { proof.to_json() } else { proof.to_string() })?;
        if proof.holds() { Ok(()) } else { Err(Failure::No) }
    }
}
