use crate::failure::Outcome;
use crate::rules::Rules;
use crate::terminal::{self, count};
use clap::Args;

/// Report syntax errors, ill-formed rules and cycles that cannot be stratified
#[derive(Args)]
#[command(after_help = "Examples:
  sparule check rules.srl
  sparule check rules.srl --strict")]
pub struct Check {
    #[command(flatten)]
    rules: Rules,
}

impl Check {
    pub fn run(self) -> Outcome {
        let rules = self.rules.options.parse(&self.rules.path)?;
        let number = rules.len();
        self.rules.options.check(rules)?;
        terminal::line(&format!("{}, well-formed and stratified", count(number, "rule")));
        Ok(())
    }
}
