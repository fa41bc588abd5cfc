use super::failure::Outcome;
use super::rules::Rules;
use super::terminal::{self, count};
use clap::Args;
use sparule::Language;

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
        let (number, language) = (rules.len(), rules.language());
        let program = self.rules.options.check(rules)?;
        let assumptions = program.assumptions();
        terminal::diagnostics(&assumptions);
        let is_stratified = language != Language::Shacl
            && assumptions.is_empty()
            && program.warnings().iter().all(|warning| warning.code() != "W0302");
        let verdict = if is_stratified { "well-formed and stratified" } else { "well-formed" };
        terminal::line(&format!("{}, {verdict}", count(number, "rule")));
        Ok(())
    }
}
