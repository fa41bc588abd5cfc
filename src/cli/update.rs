use super::data::Sources;
use super::deny::{denied, warn};
use super::failure::Outcome;
use super::interrupt::{self, Place};
use super::output::{Output, check_apart, extension, is_standard};
use super::rules::parse_import;
use super::run::Process;
use super::table::table;
use super::terminal::{self, count};
use super::values::parse_format;
use clap::{Args, ValueHint};
use sparule::oxigraph::io::RdfFormat;
use sparule::{Changes, DataParser, UpdateParser, Updater};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

/// Run SPARQL updates once, in order, and print the changed data
#[derive(Args)]
#[command(after_help = "Examples:
  sparule update rename.ru data.ttl -o renamed.ttl
  sparule update steps/ data.trig --stats
  sparule update rename.ru data.ttl --format patch")]
pub struct Update {
    /// A file of SPARQL Update, a folder of such files, or - for standard input
    #[arg(value_name = "UPDATES", value_hint = ValueHint::FilePath)]
    path: PathBuf,
    /// Write to this file, which changes only if every operation succeeds
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// ttl, nt, nq, trig, n3, rdf, jsonld, or patch for the changes [default: that of the output file, or ttl, or trig for named graphs]
    #[arg(long, value_parser = parse_output_format)]
    format: Option<Format>,
    /// Report what each operation added and removed
    #[arg(long)]
    stats: bool,
    /// The base IRI of all files, in place of each one's own file: IRI
    #[arg(long, value_name = "IRI", value_hint = ValueHint::Url)]
    base: Option<String>,
    /// Have LOAD read an IRI from a local file
    #[arg(long = "import", value_name = "IRI=PATH", value_parser = parse_import)]
    imports: Vec<(String, PathBuf)>,
    #[command(flatten)]
    data: Sources,
    #[command(flatten)]
    process: Process,
}

#[derive(Clone, Copy)]
enum Format {
    Rdf(RdfFormat),
    Patch,
}

fn parse_output_format(name: &str) -> Result<Format, String> {
    match name.to_lowercase().as_str() {
        "patch" | "rdfp" => Ok(Format::Patch),
        _ => parse_format(name)
            .map(Format::Rdf)
            .map_err(|formats| formats + ", and for the changes patch"),
    }
}

/// Reads a file or a folder of updates, or standard input.
pub fn read_updates(path: &Path, base: Option<&str>) -> Outcome<sparule::Update> {
    let mut parser = UpdateParser::new();
    if let Some(base) = base {
        parser = parser.with_base_iri(base)?;
    }
    Ok(match is_standard(path) {
        true => parser.parse_reader("stdin", std::io::stdin())?,
        false => parser.parse_file(path)?,
    })
}

impl Update {
    pub fn run(self) -> Outcome {
        self.process.start()?;
        self.data.check_standard_input([self.path.as_path()])?;
        let update = read_updates(&self.path, self.base.as_deref())?;
        warn(update.warnings())?;
        let parser = self.data.parser(self.base.as_deref())?;
        let updater = self.updater(&parser)?;
        let loaded_files = updater.loaded_files(&update);
        let inputs = [&self.path]
            .into_iter()
            .chain(&self.data.files)
            .chain(update.files())
            .chain(&loaded_files);
        check_apart(self.output.as_deref(), inputs.map(PathBuf::as_path))?;
        let output = Output::open(self.output.as_deref())?;

        // Freeing a large dataset piece by piece would only delay the exit.
        let mut dataset = ManuallyDrop::new(self.data.load_dataset(&parser)?);
        terminal::busy(|| "updating".into());
        let changes = interrupt::cancellable(Place::Local, |token| {
            updater
                .with_cancellation_token(token)
                .apply(&update, &mut dataset)
        })?;
        warn(changes.warnings())?;
        terminal::busy(|| "writing".into());
        output.write(|out| match self.format(&changes) {
            Format::Rdf(format) => Ok(changes.dataset().write(format, out)?),
            Format::Patch => Ok(changes.write_patch(out)?),
        })?;
        if self.stats {
            report(&changes);
        }
        Ok(())
    }

    fn updater(&self, parser: &DataParser) -> Outcome<Updater> {
        let mut updater = Updater::new()
            .with_file_imports()
            .with_data_parser(parser.clone())
            .with_denied_warnings(denied());
        for (iri, path) in &self.imports {
            updater = updater.with_import(iri, path);
        }
        if let Some(now) = &self.process.now {
            updater = updater.with_now(now)?;
        }
        Ok(updater)
    }

    fn format(&self, changes: &Changes<'_>) -> Format {
        let told = || parse_output_format(extension(self.output.as_deref()?)?).ok();
        self.format
            .or_else(told)
            .unwrap_or(match changes.dataset().has_only_default_graph() {
                true => Format::Rdf(RdfFormat::Turtle),
                false => Format::Rdf(RdfFormat::TriG),
            })
    }
}

fn report(changes: &Changes<'_>) {
    let heading = ["seconds", "added", "removed", "operation"].map(String::from);
    let rows = changes.operations().iter().map(|done| {
        vec![
            format!("{:.3}", done.time.as_secs_f64()),
            done.added.to_string(),
            done.removed.to_string(),
            done.operation.clone(),
        ]
    });
    let numeric_columns = heading.len() - 1;
    terminal::line(&table(heading.into(), rows, numeric_columns));
    terminal::line(&format!(
        "the result has {}",
        count(changes.dataset().len(), "triple")
    ));
}
