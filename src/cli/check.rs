use super::advice::with_flags;
use super::deny::{denied, warn};
use super::failure::{Failure, Outcome, exit_code};
use super::output::print;
use super::rules::Rules;
use super::terminal::{self, count};
use clap::Args;
use serde_json::{Value, json};
use sparule::{Diagnostic, Language, Location};

/// Report syntax errors, ill-formed rules and cycles that cannot be stratified
#[derive(Args)]
#[command(after_help = "Examples:
  sparule check rules.srl
  sparule check rules.srl --strict --json")]
pub struct Check {
    /// Print the diagnostics as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    rules: Rules,
}

impl Check {
    pub fn run(self) -> Outcome {
        if self.json {
            return self.for_tools();
        }
        let rules = self.rules.options.parse(&self.rules.path)?;
        let number = rules.len();
        let language = rules.language();
        let program = self.rules.options.check(rules)?;
        let assumptions = program.assumptions();
        warn(&assumptions)?;
        let is_stratified = language != Language::Shacl
            && assumptions.is_empty()
            && program
                .warnings()
                .iter()
                .all(|warning| warning.code() != "W0302");
        let verdict = if is_stratified {
            "well-formed and stratified"
        } else {
            "well-formed"
        };
        terminal::line(&format!("{}, {verdict}", count(number, "rule")));
        Ok(())
    }

    fn for_tools(&self) -> Outcome {
        let Rules { path, options } = &self.rules;
        let checked: Outcome<_> = options.parse(path).and_then(|rules| {
            let program = options.dialect.checker().check(rules)?;
            let warnings = [program.warnings(), &program.assumptions()].concat();
            denied().check(&warnings)?;
            Ok(warnings)
        });
        let (diagnostics, outcome) = match checked {
            Ok(warnings) => (warnings, Ok(())),
            Err(Failure::Library(error)) => (
                error.diagnostics().to_vec(),
                Err(Failure::Reported(exit_code(error.kind()))),
            ),
            Err(other) => return Err(other),
        };
        let diagnostics = Vec::from_iter(
            diagnostics
                .iter()
                .map(|diagnostic| as_json(&with_flags(diagnostic))),
        );
        print(&format!(
            "{:#}\n",
            json!({ "version": 1, "diagnostics": diagnostics })
        ))?;
        outcome
    }
}

fn as_json(diagnostic: &Diagnostic) -> Value {
    let place = |location: &Location| {
        let (line, column) = location.start();
        let (end_line, end_column) = location.end();
        json!({ "file": location.file(), "line": line, "column": column, "end_line": end_line, "end_column": end_column })
    };
    let labels = diagnostic.labels().filter(|(_, text)| !text.is_empty());
    json!({
        "code": diagnostic.code(),
        "severity": if diagnostic.is_error() { "error" } else { "warning" },
        "message": diagnostic.message(),
        "location": diagnostic.location().map(place),
        "labels": Vec::from_iter(labels.map(|(location, text)| json!({ "location": place(location), "message": text }))),
        "notes": diagnostic.notes(),
        "help": diagnostic.help(),
        "fix": diagnostic.fix().map(|fix| json!({ "title": fix.title, "location": place(&fix.location), "text": fix.text })),
    })
}
