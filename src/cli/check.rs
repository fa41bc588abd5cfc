use super::advice::with_flags;
use super::deny::{denied, warn};
use super::failure::{Failure, Outcome, exit_code};
use super::output::{is_standard, print};
use super::rules::Rules;
use super::terminal::{self, count};
use super::update::read_updates;
use clap::Args;
use serde_json::{Value, json};
use sparule::{Diagnostic, Language, Location, RuleSet, Setting, Update};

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

enum Parsed {
    Rules(Box<RuleSet>),
    Update(Update),
}

impl Check {
    pub fn run(self) -> Outcome {
        if self.json {
            return self.for_tools();
        }
        let rules = match self.parse()? {
            Parsed::Rules(rules) => *rules,
            Parsed::Update(update) => {
                warn(update.warnings())?;
                terminal::line(&format!(
                    "{}, well-formed, for `sparule update`",
                    count(update.len(), "operation")
                ));
                return Ok(());
            }
        };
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

    /// SPARQL that does what no rule can is an update.
    fn parse(&self) -> Outcome<Parsed> {
        let Rules { path, options } = &self.rules;
        // Standard input cannot be read again, and an update has no further stages.
        let may_be_update = !is_standard(path) && options.more_rules().is_empty();
        match options.parse(path) {
            Err(Failure::Library(error))
                if may_be_update
                    && error
                        .diagnostics()
                        .iter()
                        .any(|one| one.advises(&Setting::Update)) =>
            {
                read_updates(path, options.dialect.base.as_deref()).map(Parsed::Update)
            }
            rules => Ok(Parsed::Rules(Box::new(rules?))),
        }
    }

    fn warnings(&self) -> Outcome<Vec<Diagnostic>> {
        let warnings = match self.parse()? {
            Parsed::Rules(rules) => {
                let program = self.rules.options.dialect.checker().check(*rules)?;
                [program.warnings(), &program.assumptions()].concat()
            }
            Parsed::Update(update) => update.warnings().to_vec(),
        };
        denied().check(&warnings)?;
        Ok(warnings)
    }

    fn for_tools(&self) -> Outcome {
        let (diagnostics, outcome) = match self.warnings() {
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
