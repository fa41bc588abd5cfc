//! What an editor needs to know of a rule file, also of one that is half typed.

mod completion;

use crate::algebra::TriplePattern;
use crate::analysis::{Checked, may_derive};
use crate::api::{Checker, Program};
use crate::diagnostic::{Diagnostic, Error, Location, Setting};
use crate::export::standard_query;
use crate::frontend::{ParsedBody, ParsedRule, RuleParser, RuleSet, UpdateParser};
use crate::inspect::reason;
use crate::limits::with_stack;
use crate::rule::{Document, Rule};
use crate::text::{Source, Span, TermWriter};
pub use completion::{Completion, CompletionKind};
use std::path::Path;
use std::sync::Arc;

/// The problems of a text, and those of its rules that could be read.
///
/// A position is a line and a column in characters, both counted from 1.
///
/// ```
/// use sparule::outline::Outline;
///
/// let text = "RULE { ?x a <urn:C> } WHERE { ?x <urn:p> 1 }\nRULE { ?x a <urn:D> } WHERE { ?x a <urn:C> }\nRULE {";
/// let outline = Outline::new(&sparule::RuleParser::new(), &sparule::Checker::new(), "a.srl".as_ref(), text);
/// assert_eq!(outline.diagnostics()[0].code(), "E0101");
/// assert_eq!(outline.derivers((2, 33))[0].to_string(), "a.srl:1:8");
/// ```
#[derive(Debug)]
pub struct Outline {
    source: Source,
    set: RuleSet,
    /// The document of the rules which stand in the text as they are, unlike those in RDF.
    document: Option<Arc<Document>>,
    checker: Checker,
    program: Option<Program>,
    diagnostics: Vec<Diagnostic>,
}

/// A rule of the text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Symbol {
    /// Its name or, if it has none, the start of its head.
    pub name: String,
    /// All of its text.
    pub location: Location,
}

/// What becomes of a rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Translation {
    /// Its `CONSTRUCT` query.
    pub sparql: String,
    /// When it runs and why, unless the text has errors.
    pub step: Option<String>,
    /// All of its text.
    pub location: Location,
}

/// A triple pattern, and where it was written.
type Placed = (TriplePattern, Span);

impl Outline {
    /// Reads `text` as if it were the file at `path`. SPARQL that does what no rule can is checked as an update.
    ///
    /// RDF without rules, and a query that gives no triples, have only their syntax checked.
    pub fn new(parser: &RuleParser, checker: &Checker, path: &Path, text: &str) -> Self {
        let source = || {
            Source::new(
                path.display().to_string(),
                text.strip_prefix('\u{FEFF}').unwrap_or(text),
            )
        };
        let (set, error) = parser.parse_partly(path, source());
        let checked = error.map_or_else(|| checker.check(set.clone()), Err);
        let diagnostics = match &checked {
            Ok(program) => [program.warnings(), &program.assumptions()].concat(),
            Err(error)
                if error
                    .diagnostics()
                    .iter()
                    .any(|one| one.advises(&Setting::Update)) =>
            {
                match UpdateParser::new().parse_source(source(), Some(path)) {
                    Ok(update) => update.warnings().to_vec(),
                    Err(error) => error.diagnostics().to_vec(),
                }
            }
            // An editor hands over every Turtle or SPARQL file, and most are not meant to be rules.
            Err(error) if is_other_content(error, path) => Vec::new(),
            Err(error) => error.diagnostics().to_vec(),
        };
        let source = source();
        let first = set.rules.first().map(|rule| &rule.origin.document);
        let document = first
            .filter(|document| {
                document.source.name == source.name && document.source.text == source.text
            })
            .cloned();
        Self {
            source,
            set,
            document,
            checker: checker.clone(),
            program: checked.ok(),
            diagnostics,
        }
    }

    /// The errors of the first stage that has any, or else the warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// In the order of the text.
    pub fn symbols(&self) -> Vec<Symbol> {
        with_stack(|| {
            self.in_text(&self.set.rules)
                .map(|(_, rule)| self.symbol(rule))
                .collect()
        })
    }

    /// A rule without a name is known by the first triple of its head.
    fn symbol(&self, rule: &ParsedRule) -> Symbol {
        let prefixes = rule.prefixes();
        let terms = TermWriter::new(&prefixes);
        let name = match (&rule.name, rule.head.first()) {
            (Some(name), _) => terms.iri(name),
            (None, Some(template)) => terms.pattern(&template.triple),
            (None, None) => "RULE".into(),
        };
        Symbol {
            name,
            location: self.source.location(rule.origin.span),
        }
    }

    /// The queries of the rules at a position, unless they have errors. `INVERSE` is two rules.
    pub fn translations(&self, position: (usize, usize)) -> Vec<Translation> {
        with_stack(|| match &self.program {
            Some(program) => self
                .at(&program.0.rules, position)
                .filter_map(|(number, rule)| {
                    self.translation(rule, Some(describe_step(&program.0, number)?))
                })
                .collect(),
            None => self
                .at(&self.set.rules, position)
                .filter_map(|(_, rule)| self.translation_alone(rule))
                .collect(),
        })
    }

    fn translation(&self, rule: &Rule, step: Option<String>) -> Option<Translation> {
        Some(Translation {
            sparql: standard_query(rule)?,
            step,
            location: self.source.location(rule.origin.span),
        })
    }

    /// The query of a sound rule in a file that has errors elsewhere, and so no steps.
    fn translation_alone(&self, rule: &ParsedRule) -> Option<Translation> {
        if self.has_problem(rule) {
            return None;
        }
        let set = RuleSet {
            rules: vec![rule.clone()],
            ..RuleSet::default()
        };
        let Program(program) = self.checker.check(set).ok()?;
        self.translation(program.rules.first()?, None)
    }

    /// The triples in heads that could match the pattern at a position, in this file and in its imports.
    pub fn derivers(&self, position: (usize, usize)) -> Vec<Location> {
        self.search(position, head, |at_cursor, other| {
            may_derive(other, at_cursor)
        })
    }

    /// The patterns in bodies that could match the triple at a position, likewise.
    pub fn readers(&self, position: (usize, usize)) -> Vec<Location> {
        self.search(position, body, may_derive)
    }

    fn search(
        &self,
        position: (usize, usize),
        candidates: fn(&ParsedRule) -> Vec<Placed>,
        fits: impl Fn(&TriplePattern, &TriplePattern) -> bool,
    ) -> Vec<Location> {
        let offset = self.source.offset(position);
        let triples = self
            .at(&self.set.rules, position)
            .flat_map(|(_, rule)| [head(rule), body(rule)].concat());
        let mut chosen =
            Vec::from_iter(triples.filter(|(_, span)| (span.start..=span.end).contains(&offset)));
        let shortest = chosen.iter().map(|(_, span)| span.range().len()).min();
        chosen.retain(|(_, span)| Some(span.range().len()) == shortest);

        let mut found = Vec::new();
        with_stack(|| {
            let data = self
                .set
                .data
                .clone()
                .map(|data| data.map_body(ParsedBody::Srl));
            for rule in self.set.rules.iter().chain(&data) {
                let fitting = candidates(rule).into_iter().filter(|(other, _)| {
                    chosen.iter().any(|(at_cursor, _)| fits(at_cursor, other))
                });
                found.extend(fitting.map(|(_, span)| rule.origin.document.source.location(span)));
            }
        });
        found.dedup();
        found
    }

    /// The rules that are in this text, rather than in an import, each with its position.
    fn in_text<'a, B>(&self, rules: &'a [Rule<B>]) -> impl Iterator<Item = (usize, &'a Rule<B>)> {
        let is_in_text = |rule: &Rule<B>| {
            self.document
                .as_ref()
                .is_some_and(|document| Arc::ptr_eq(document, &rule.origin.document))
        };
        rules
            .iter()
            .enumerate()
            .filter(move |(_, rule)| is_in_text(rule))
    }

    fn at<'a, B>(
        &self,
        rules: &'a [Rule<B>],
        position: (usize, usize),
    ) -> impl Iterator<Item = (usize, &'a Rule<B>)> {
        let offset = self.source.offset(position);
        self.in_text(rules)
            .filter(move |(_, rule)| rule.origin.span.range().contains(&offset))
    }

    /// The parser puts a stand-in for what it complains of. It names an undeclared prefix only once, for all rules.
    fn has_problem(&self, rule: &ParsedRule) -> bool {
        let is_inside = |place: &Location| {
            rule.origin
                .span
                .range()
                .contains(&self.source.offset(place.start()))
        };
        let has_stand_ins =
            |problem: &Diagnostic| problem.code() == crate::diagnostic::Code::UndeclaredPrefix.id();
        self.diagnostics
            .iter()
            .any(|problem| has_stand_ins(problem) || problem.location().is_some_and(is_inside))
    }
}

/// Whether all that is wrong with a file is that it holds data or a query. An `.srl` file has no such excuse.
fn is_other_content(error: &Error, path: &Path) -> bool {
    let is_srl = path.extension().is_some_and(|extension| extension == "srl");
    !is_srl && error.diagnostics().iter().all(Diagnostic::finds_no_rules)
}

fn head(rule: &ParsedRule) -> Vec<Placed> {
    rule.head
        .iter()
        .map(|template| (template.triple.clone(), template.span))
        .collect()
}

fn body(rule: &ParsedRule) -> Vec<Placed> {
    rule.atoms()
        .into_iter()
        .map(|atom| (atom.triple, atom.span))
        .collect()
}

/// A sentence on the step in which a rule runs.
fn describe_step(program: &Checked, rule: usize) -> Option<String> {
    let strata = &program.strata;
    let position = strata
        .iter()
        .position(|stratum| stratum.rules.contains(&rule))?;
    let stratum = &strata[position];
    let how_often = if stratum.repeats() {
        "repeats"
    } else {
        "runs once"
    };
    Some(format!(
        "Step {} of {} {how_often}: {}",
        position + 1,
        strata.len(),
        reason(program, stratum)
    ))
}
