//! The `sparule` command. This folder is the only code that prints or exits, and uses the public API only.
//!
//! The binary and the Python extension both call it, and the latter shares its names for options. It is no part of the stable interface.

mod advice;
mod check;
pub mod connection;
mod convert;
mod data;
mod deny;
pub mod explain;
mod failure;
mod fmt;
mod hidden;
pub mod infer;
mod interrupt;
mod lsp;
mod maintain;
mod manual;
mod output;
mod query;
mod remote;
mod replacement;
mod results;
mod rules;
mod run;
pub mod shacl;
mod table;
mod terminal;
mod translate;
mod update;
#[cfg(feature = "shex")]
mod validate;
pub mod values;
pub mod why;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Outcome;
use std::ffi::OsString;

/// Runs SRL, the W3C's rule language for RDF, locally or as SPARQL on any triplestore
#[derive(Parser)]
#[command(name = "sparule", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Stop with exit 1 at this warning or, with `warnings`, at any, and write nothing; may be repeated
    #[arg(long, global = true, value_name = "CODE", help_heading = "Warnings")]
    deny: Vec<String>,
}

const AFTER_HELP: &str = "Examples:
  sparule infer rules.srl data.ttl
  sparule translate rules.srl

Exit codes: 0 done, 1 the answer is no, 2 wrong usage, 3 syntax error, 4 ill-formed rule or invalid schema, \
5 cannot be stratified, 6 limit reached or interrupted, 7 a file, store or endpoint failed";

#[derive(Subcommand)]
enum Command {
    Infer(Box<infer::Infer>),
    Translate(translate::Translate),
    Check(check::Check),
    Explain(explain::Explain),
    Why(why::Why),
    Query(query::Query),
    Update(update::Update),
    Maintain(maintain::Maintain),
    Fmt(fmt::Fmt),
    Convert(convert::Convert),
    #[cfg(feature = "shex")]
    Validate(Box<validate::Validate>),
    Lsp(lsp::Lsp),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// Returns the exit code.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(arguments);
    interrupt::install();
    let outcome = deny::set(&arguments.deny).and_then(|()| run_command(arguments.command));
    interrupt::finish();
    outcome.map_or_else(failure::Failure::report, |()| 0)
}

fn run_command(command: Command) -> Outcome {
    match command {
        Command::Infer(command) => command.run(),
        Command::Translate(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Explain(command) => command.run(),
        Command::Why(command) => command.run(),
        Command::Query(command) => command.run(),
        Command::Update(command) => command.run(),
        Command::Maintain(command) => command.run(),
        Command::Fmt(command) => command.run(),
        Command::Convert(command) => command.run(),
        #[cfg(feature = "shex")]
        Command::Validate(command) => command.run(),
        Command::Lsp(command) => command.run(),
        Command::Completions(command) => command.run(Arguments::command()),
        Command::Man(command) => command.run(Arguments::command()),
    }
}
