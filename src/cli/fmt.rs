use super::failure::{Failure, Outcome};
use super::output::{Output, is_standard, open_input};
use super::terminal;
use clap::{Args, ValueHint};
use sparule::RuleParser;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Put rule files in the canonical layout, in place
#[derive(Args)]
#[command(after_help = "Examples:
  sparule fmt rules.srl more.srl
  sparule fmt --check rules/*.srl
  sparule fmt - < rules.srl")]
pub struct Fmt {
    /// SRL files, or - to read standard input and print the result
    #[arg(value_name = "RULES", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Change nothing; name each file that is not formatted, and exit with 1 if there is one
    #[arg(long)]
    check: bool,
}

impl Fmt {
    /// Goes on after a bad file. The exit code is that of the first error, if there is one.
    pub fn run(self) -> Outcome {
        let mut first_error = None;
        let mut all_formatted = true;
        for path in &self.files {
            match self.format(path) {
                Ok(is_formatted) => all_formatted &= is_formatted,
                Err(failure) => first_error = first_error.or(Some(failure.report())),
            }
        }
        match first_error {
            Some(code) => Err(Failure::Reported(code)),
            None if self.check && !all_formatted => Err(Failure::No),
            None => Ok(()),
        }
    }

    /// Whether the file was formatted already.
    fn format(&self, path: &Path) -> Outcome<bool> {
        let (name, reader) = open_input(path)?;
        let mut bytes = Vec::new();
        reader
            .take(1 << 30)
            .read_to_end(&mut bytes)
            .map_err(Failure::io(format_args!("read {name}")))?;
        let extension = path
            .extension()
            .map(|extension| extension.to_string_lossy())
            .unwrap_or_default();
        if bytes.starts_with(&[0x1F, 0x8B]) || is_rdf(&extension) {
            return Err(Failure::usage(format!(
                "{name} is not plain SRL text: `sparule convert --to srl` prints it in the canonical layout"
            )));
        }
        let text = RuleParser::new()
            .with_name(&name)
            .format(bytes.as_slice())?;
        let is_formatted = text.as_bytes() == bytes;
        if self.check && !is_formatted {
            terminal::line(&format!("{} is not formatted", terminal::harmless(&name)));
        } else if !self.check && (!is_formatted || is_standard(path)) {
            Output::open(Some(path))?.write_text(&text)?;
        }
        Ok(is_formatted)
    }
}

/// People keep rules in `.txt` files too.
pub fn is_rdf(extension: &str) -> bool {
    extension != "txt" && super::values::parse_format(extension).is_ok()
}
