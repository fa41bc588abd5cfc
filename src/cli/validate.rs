use super::data::Data;
use super::deny::warn;
use super::failure::{Failure, Outcome};
use super::output::{is_standard, open_input, print};
use super::rules::RuleOptions;
use super::run::Run;
use super::shacl::{Shacl, Shared};
use super::terminal::{self, count};
use clap::{ArgGroup, Args, ValueHint};
use sparule::Graph;
use sparule::shex::{Schema, SchemaParser, ShapeMap, Validator};
use std::path::{Path, PathBuf};

/// Check the data, and what rules infer from it, against SHACL or ShEx shapes; exit 1 if it does not conform
#[derive(Args)]
#[command(group(ArgGroup::new("language").args(["shapes", "schema"]).required(true)))]
#[command(group(ArgGroup::new("nodes").args(["map", "map_file", "focus"]).conflicts_with("shapes")))]
#[command(after_help = "Examples:
  sparule validate --shapes shapes.ttl data.ttl
  sparule validate --shapes Brick.ttl building.ttl --infer --shapes-as-data --fail-on violation -o report.ttl
  sparule validate --shapes shapes.ttl --endpoint http://localhost:3030/db --graph urn:data
  sparule validate --schema people.shex data.ttl --map '{ FOCUS a :Person } @:Person'
  sparule validate --schema people.shex data.ttl --rules rules.srl --focus :ann --json")]
pub struct Validate {
    /// A ShEx schema, in ShExC or ShExJ, or - for standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    schema: Option<PathBuf>,
    /// Run these rules first
    #[arg(long, value_name = "RULES", value_hint = ValueHint::FilePath)]
    rules: Option<PathBuf>,
    /// A shape map: which nodes to check against which shapes
    #[arg(long, value_name = "TEXT")]
    map: Option<String>,
    /// A file with a shape map, compact or in JSON, or - for standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    map_file: Option<PathBuf>,
    /// Nodes to check against the start shape
    #[arg(long, value_name = "NODE", num_args = 1..)]
    focus: Vec<String>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    shacl: Shacl,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    options: RuleOptions,
    #[command(flatten)]
    run: Run,
}

impl Validate {
    pub fn run(self) -> Outcome {
        self.run.process.start()?;
        self.shacl.check_endpoint()?;
        self.data.sources.check_standard_input(
            self.schema
                .iter()
                .chain(&self.shacl.shapes)
                .chain(&self.rules)
                .chain(&self.options.with)
                .chain(&self.options.then)
                .chain(&self.map_file)
                .map(PathBuf::as_path),
        )?;
        if self.rules.is_none() && !self.options.then.is_empty() {
            return Err(Failure::usage(
                "`--then` needs `--rules` for the first stage",
            ));
        }
        match &self.schema {
            Some(schema) => self.run_shex(schema),
            None => self.shacl.run(&Shared {
                rules: self.rules.as_deref(),
                json: self.json,
                data: &self.data,
                options: &self.options,
                run: &self.run,
            }),
        }
    }

    fn run_shex(&self, schema: &Path) -> Outcome {
        if self.rules.is_none() && (self.options.once || !self.options.with.is_empty()) {
            return Err(Failure::usage("`--with` and `--once` need `--rules`"));
        }
        let schema = self.read_schema(schema)?;
        if self.map.is_none() && self.map_file.is_none() && self.focus.is_empty() {
            return Err(Failure::usage(
                "`--schema` needs the nodes to check: pass `--map`, `--map-file` or `--focus`",
            ));
        }
        let program = self
            .rules
            .as_ref()
            .map(|path| {
                self.options
                    .check(self.options.parse_for(path, self.data.files())?)
            })
            .transpose()?;
        let mut graph = self.data.load(&self.options, program.as_ref())?;
        let map = self.read_map(&schema, &graph)?;
        if let Some(program) = &program {
            graph = self
                .run
                .infer(program, graph, |reasoner| reasoner)?
                .into_graph();
        }

        terminal::busy(|| "validating".into());
        let result = Validator::new(&schema).validate(&graph, &map)?;
        print(&if self.json {
            result.to_json()
        } else {
            result.to_string()
        })?;
        let all = result.associations();
        match all
            .iter()
            .filter(|association| association.is_conformant() == Some(false))
            .count()
        {
            0 if all.is_empty() => {
                terminal::line("warning: the shape map selects no node, so nothing was checked");
            }
            0 => terminal::line(&format!(
                "{} checked, all conformant",
                count(all.len(), "node")
            )),
            failed => terminal::line(&format!(
                "{} checked, {failed} not conformant",
                count(all.len(), "node")
            )),
        }
        let is_conformant = result.is_conformant();
        std::mem::forget((graph, result));
        if is_conformant {
            Ok(())
        } else {
            Err(Failure::No)
        }
    }

    fn read_schema(&self, path: &Path) -> Outcome<Schema> {
        let mut parser = self.options.dialect.imports.iter().fold(
            SchemaParser::new().with_file_imports(),
            |parser, (iri, path)| parser.with_import(iri, path),
        );
        if let Some(base) = &self.options.dialect.base {
            parser = parser.with_base_iri(base)?;
        }
        let schema = if is_standard(path) {
            parser.parse_reader("stdin", std::io::stdin())
        } else {
            parser.parse_file(path)
        }?;
        warn(schema.warnings())?;
        Ok(schema)
    }

    fn read_map(&self, schema: &Schema, graph: &Graph) -> Outcome<ShapeMap> {
        Ok(match (&self.map, &self.map_file) {
            (Some(text), _) => ShapeMap::parse_str(text, schema, graph)?,
            (_, Some(path)) => open_input(path).and_then(|(name, reader)| {
                Ok(ShapeMap::parse_reader(&name, reader, schema, graph)?)
            })?,
            _ => self
                .focus
                .iter()
                .try_fold(ShapeMap::new(schema, graph), |map, node| {
                    map.with_focus(node)
                })?,
        })
    }
}
