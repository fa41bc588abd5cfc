use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::output::{Output, check_apart};
use super::rules::Rules;
use super::values::parse_format;
use clap::{Args, ValueEnum, ValueHint};
use sparule::oxigraph::io::RdfFormat;
use std::path::PathBuf;

/// Write a rule set as SRL text or as RDF, with its imports in place; migrate SHACL and SPARQL rules
#[derive(Args)]
#[command(after_help = "Examples:
  sparule convert rules.srl --to rdf > rules.ttl
  sparule convert rules.ttl --to srl")]
pub struct Convert {
    /// The syntax to write
    #[arg(long, value_enum)]
    to: Syntax,
    /// The RDF format [default: that of the output file, or ttl]
    #[arg(long, value_parser = parse_format)]
    format: Option<RdfFormat>,
    /// Write to this file
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    rules: Rules,
}

#[derive(Clone, Copy, ValueEnum)]
enum Syntax {
    /// SRL text
    Srl,
    /// The RDF syntax for rules
    Rdf,
}

impl Convert {
    pub fn run(self) -> Outcome {
        let output = self.output.as_deref();
        let rules = self.rules.options.parse(&self.rules.path)?.migrate();
        check_apart(
            output,
            rules
                .files()
                .iter()
                .chain([&self.rules.path])
                .map(PathBuf::as_path),
        )?;
        warn(rules.warnings())?;
        let text = match (self.to, self.format) {
            (Syntax::Srl, Some(_)) => {
                return Err(Failure::usage("`--format` goes with `--to rdf`"));
            }
            (Syntax::Srl, None) => rules.to_srl(),
            (Syntax::Rdf, format) => rules.to_rdf(super::output::rdf_format(format, output))?,
        };
        Output::open(output)?.write_text(&text)
    }
}
