//! SHACL shapes that are read once, for any number of validations.

use super::checker::Checker;
use super::program::Program;
use crate::diagnostic::{Diagnostic, Result};
use crate::frontend::{RuleParser, RuleSet, RuleSource};
use crate::limits::with_stack;
use crate::validate::ValidationPlan;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Reads [`Shapes`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ShapesParser {
    parser: RuleParser,
    checker: Checker,
    earlier_rules: Option<RuleSet>,
    infers: bool,
}

impl ShapesParser {
    /// A parser that follows no imports, and runs only the rules that `sh:entailment` asks for.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the base IRI, the imports and the other options of a parser of rules.
    pub fn with_rule_parser(mut self, parser: RuleParser) -> Self {
        self.parser = parser;
        self
    }

    /// Takes the functions of a checker.
    pub fn with_checker(mut self, checker: Checker) -> Self {
        self.checker = checker;
        self
    }

    /// Has each validation run these rules first.
    pub fn with_rules(mut self, rules: RuleSet) -> Self {
        self.earlier_rules = Some(rules);
        self
    }

    /// Has each validation run the shapes' own rules first, after any others.
    pub fn with_inference(mut self) -> Self {
        self.infers = true;
        self
    }

    /// Reads a text in Turtle.
    pub fn parse_str(&self, text: &str) -> Result<Shapes> {
        self.parse_all([RuleSource::reader("shapes", text.as_bytes())])
    }

    /// Reads a file whose name tells its format, or the files of RDF in a folder.
    pub fn parse_file(&self, path: impl AsRef<Path>) -> Result<Shapes> {
        self.parse_all([RuleSource::file(path.as_ref())])
    }

    /// Reads several sources as one shapes graph. A stream is Turtle unless it has another format.
    pub fn parse_all<'a>(
        &self,
        sources: impl IntoIterator<Item = RuleSource<'a>>,
    ) -> Result<Shapes> {
        with_stack(|| {
            let set = self.parser.parse_shapes(sources, self.infers)?;
            let mut files = set.files;
            let rules = match self.earlier_rules.clone() {
                Some(earlier) => earlier.then(set.rules),
                None => set.rules,
            };
            files.extend_from_slice(rules.files());
            let program = self.checker.check(rules)?;

            let helper_rules = set.checks.rules.len();
            let mut helpers = self
                .checker
                .translate([set.checks.rules, set.checks.queries].concat())?;
            let queries = helpers.split_off(helper_rules);
            let plan = ValidationPlan {
                graph: set.graph,
                shapes: set.checks.shapes,
                queries,
                helpers: self.checker.schedule(helpers)?,
                constants: set.constants,
                reads_shapes: set.reads_shapes,
            };
            let warnings = [&set.warnings, program.warnings()].concat();
            Ok(Shapes(Arc::new(Parts {
                plan,
                name: set.name,
                program,
                files,
                warnings,
            })))
        })
    }
}

/// A shapes graph whose constraints have become queries. Clones are cheap.
#[derive(Clone)]
pub struct Shapes(pub(super) Arc<Parts>);

pub(super) struct Parts {
    pub plan: ValidationPlan,
    /// That of the first file.
    pub name: String,
    /// The rules that run first.
    pub program: Program,
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
}

impl Shapes {
    /// What is doubtful in the shapes, or in the rules that run first.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The rules that run before each validation. There may be none.
    pub fn program(&self) -> &Program {
        &self.0.program
    }

    /// The files that were read, imports and rules included.
    pub fn files(&self) -> &[PathBuf] {
        &self.0.files
    }
}

impl fmt::Debug for Shapes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shapes")
            .field("name", &self.0.name)
            .finish_non_exhaustive()
    }
}
