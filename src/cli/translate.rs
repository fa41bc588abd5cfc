use crate::failure::Outcome;
use crate::output::print;
use crate::rules::Rules;
use crate::terminal;
use clap::Args;
use sparule::Translator;

/// Print the SPARQL of each rule, in running order
#[derive(Args)]
#[command(after_help = "Examples:
  sparule translate rules.srl
  sparule translate rules.srl --json > plan.json")]
pub struct Translate {
    /// Print the plan as JSON
    #[arg(long)]
    json: bool,
    /// The value to put in place of NOW(), such as 2026-01-31T12:00:00Z
    #[arg(long, value_name = "DATETIME")]
    now: Option<String>,
    #[command(flatten)]
    rules: Rules,
}

impl Translate {
    pub fn run(self) -> Outcome {
        let mut translator = Translator::new();
        if let Some(now) = &self.now {
            translator = translator.with_now(now)?;
        }
        let plan = translator.translate(&self.rules.program()?)?;
        terminal::diagnostics(plan.warnings());
        print(&if self.json { plan.to_json() + "\n" } else { plan.to_string() })
    }
}
