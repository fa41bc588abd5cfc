use super::connection::TargetName;
use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::output::{Output, print};
use super::rules::{RuleOptions, source};
use super::terminal::{self, count};
use super::values::parse_iri;
use clap::{Args, ValueEnum, ValueHint};
use sparule::oxigraph::model::NamedNode;
use sparule::shacl::{Shapes, ShapesParser};
use sparule::{Graphs, Plan, Translator};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Print the SPARQL of each rule, in running order
#[derive(Args)]
#[command(after_help = "Examples:
  sparule translate rules.srl
  sparule translate --shapes shapes.ttl --target jena
  sparule translate rules.srl --json > plan.json
  sparule translate rules.srl --form update --graph urn:data --into urn:inferred --out-dir updates")]
pub struct Translate {
    /// Print the plan as JSON
    #[arg(long)]
    json: bool,
    /// Write a numbered file per query, the JSON plan and a note on how to run them
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, conflicts_with = "json")]
    out_dir: Option<PathBuf>,
    /// The kind of SPARQL to write [default: construct, or update with --into]
    #[arg(long, value_enum)]
    form: Option<Form>,
    /// The kind of store that will run it
    #[arg(long, value_enum, default_value_t)]
    target: TargetName,
    /// Make the updates read this graph in place of the default graph; may be repeated
    #[arg(long = "graph", value_name = "IRI", value_parser = parse_iri, requires = "into")]
    graphs: Vec<NamedNode>,
    /// Make the updates write to this graph, and leave the input as it is
    #[arg(long, value_name = "IRI", value_parser = parse_iri)]
    into: Option<NamedNode>,
    /// The value to put in place of NOW(), such as 2026-01-31T12:00:00Z
    #[arg(long, value_name = "DATETIME")]
    now: Option<String>,
    /// Print a query for each constraint of these SHACL shapes, after those of any rules; may be repeated
    #[arg(long, value_name = "SHAPES", value_hint = ValueHint::FilePath)]
    shapes: Vec<PathBuf>,
    /// A file of SRL, SHACL rules or SPARQL, a folder of such files, builtin:rdfs, builtin:owl2-rl, or - for standard input
    #[arg(value_name = "RULES", value_hint = ValueHint::FilePath, required_unless_present = "shapes")]
    path: Option<PathBuf>,
    #[command(flatten)]
    options: RuleOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    /// CONSTRUCT queries
    Construct,
    /// INSERT ... WHERE updates
    Update,
}

impl Translate {
    pub fn run(self) -> Outcome {
        let translator = Translator::new().with_target(self.target.into());
        let mut translator = match (self.form, self.into.clone()) {
            (Some(Form::Construct), Some(_)) => {
                return Err(Failure::usage("`--into` needs `--form update`"));
            }
            (_, Some(into)) => translator.with_graphs(
                self.graphs
                    .iter()
                    .cloned()
                    .fold(Graphs::new(into), Graphs::with_input),
            ),
            (Some(Form::Update), None) => translator.updates(),
            (_, None) => translator,
        };
        if let Some(now) = &self.now {
            translator = translator.with_now(now)?;
        }
        let plan = match &self.path {
            Some(path) if self.shapes.is_empty() => {
                translator.translate(&self.options.check(self.options.parse(path)?)?)?
            }
            _ => translator.translate_shapes(&self.read_shapes()?)?,
        };
        warn(plan.warnings())?;
        match &self.out_dir {
            Some(folder) => write_folder(&plan, folder),
            None => print(&if self.json {
                plan.to_json()
            } else {
                plan.to_string()
            }),
        }
    }

    fn read_shapes(&self) -> Outcome<Shapes> {
        let options = &self.options;
        let mut parser = ShapesParser::new()
            .with_rule_parser(options.parser()?)
            .with_checker(options.dialect.checker());
        if let Some(path) = &self.path {
            parser = parser.with_rules(options.parse(path)?);
        } else if options.once
            || options.adds_data()
            || !options.with.is_empty()
            || !options.then.is_empty()
        {
            return Err(Failure::usage(
                "`--with`, `--then`, `--once` and `--rules-as-data` need rules; for more shapes, repeat `--shapes`",
            ));
        }
        let shapes = parser.parse_all(self.shapes.iter().map(|path| source(path, None)))?;
        warn(shapes.warnings())?;
        Ok(shapes)
    }
}

/// Writes the files of a plan, and removes the queries that an earlier one listed, which would otherwise be run too.
fn write_folder(plan: &Plan, folder: &Path) -> Outcome {
    let failed = || Failure::io(format!("write to {}", folder.display()));
    fs::create_dir_all(folder).map_err(failed())?;
    let files = plan.to_files();
    let note = fs::read_to_string(folder.join(&files[0].0)).ok();
    if note.is_none()
        && let Some((name, _)) = files.iter().find(|(name, _)| folder.join(name).exists())
    {
        return Err(Failure::usage(format!(
            "{} would be overwritten: choose another folder",
            folder.join(name).display()
        )));
    }
    for (name, text) in files.iter().rev() {
        Output::open(Some(&folder.join(name)))?.write_text(text)?;
    }
    let written: std::collections::HashSet<_> =
        files.iter().map(|(name, _)| name.as_str()).collect();
    let listed = note
        .iter()
        .flat_map(|note| note.lines())
        .filter_map(|line| line.strip_prefix("  "));
    let is_query = |name: &&str| {
        (name.ends_with(".rq") || name.ends_with(".ru")) && !name.contains(['/', '\\'])
    };
    for name in listed
        .filter(is_query)
        .filter(|name| !written.contains(name))
    {
        let removed = fs::remove_file(folder.join(name));
        removed
            .or_else(|cause| {
                if cause.kind() == io::ErrorKind::NotFound {
                    Ok(())
                } else {
                    Err(cause)
                }
            })
            .map_err(failed())?;
    }
    terminal::line(&format!(
        "wrote {} to {}",
        count(files.len(), "file"),
        terminal::harmless(&folder.display().to_string())
    ));
    Ok(())
}
