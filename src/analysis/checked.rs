//! A whole program in the one rule form, with its strata.

use super::dependencies::{Dependencies, needed_by};
use super::stratify::stratify;
use super::stratum::{Stratum, StratumKind};
use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern, graphs_read};
use crate::diagnostic::{Diagnostic, Report, Result};
use crate::graph::Graph;
use crate::rule::{Rule, Shapes, derives_helpers};
use crate::text::Names;
use crate::value::Functions;
use oxigraph::model::{Literal, Term};

/// Well-formed rules that can be stratified. A rule is known by its position among them.
#[derive(Debug)]
pub struct Checked {
    /// The `DATA` blocks come last, as one rule.
    pub rules: Vec<Rule>,
    /// In running order.
    pub strata: Vec<Stratum>,
    pub dependencies: Dependencies,
    pub context: Context,
    pub warnings: Vec<Diagnostic>,
}

/// What rules bring along, and keep when they are rewritten.
#[derive(Clone, Debug)]
pub struct Context {
    pub functions: Functions,
    /// The base and prefixes in which to write about the rules.
    pub names: Names,
    pub shapes: Vec<Shapes>,
    /// Whether a cycle is an error wherever the current draft of SRL makes it one.
    pub strict: bool,
}

impl Checked {
    /// The name of each `GRAPH` of the rules.
    pub fn graphs_read(&self) -> impl Iterator<Item = &NamedNodePattern> {
        let in_sparql = self.rules.iter().filter(|rule| rule.body.is_sparql);
        in_sparql.flat_map(|rule| graphs_read(&rule.body.pattern))
    }

    /// Stratifies the rules. `data` is the `DATA` blocks, which run first.
    pub fn new(mut rules: Vec<Rule>, data: Option<Rule>, context: Context) -> Result<Self> {
        let dependencies = Dependencies::new(&rules);
        let mut report = Report::default();
        let mut strata = stratify(&rules, &dependencies, context.strict, &mut report);
        if let Some(data) = data {
            strata.insert(0, Stratum::single(rules.len(), StratumKind::Data));
            rules.push(data);
        }
        Ok(Self {
            rules,
            strata,
            dependencies,
            context,
            warnings: report.finish()?,
        })
    }

    /// The `DATA` blocks, as one rule.
    pub fn data(&self) -> Option<&Rule> {
        let has_data = matches!(self.strata.first()?.kind, StratumKind::Data);
        self.rules.last().filter(|_| has_data)
    }

    /// All rules but [`data`](Self::data).
    pub fn proper_rules(&self) -> &[Rule] {
        &self.rules[..self.rules.len() - usize::from(self.data().is_some())]
    }

    /// Whether this is the number of [`data`](Self::data).
    pub fn is_data(&self, number: usize) -> bool {
        number == self.proper_rules().len()
    }

    /// Whether all other matches for the atoms of a rule are in the input.
    pub fn feeds_only_itself(&self, number: usize) -> bool {
        let mut given = self.data().into_iter().flat_map(Rule::templates);
        self.dependencies
            .writers(number)
            .all(|(_, writer)| writer == number)
            && !given.any(|triple| {
                self.rules[number]
                    .patterns()
                    .any(|pattern| pattern.predicate == triple.predicate)
            })
    }

    /// The graphs that the rules bring to the input of each run.
    pub fn rules_as_data(&self) -> impl Iterator<Item = &Graph> {
        self.context
            .shapes
            .iter()
            .filter(|shapes| shapes.is_data)
            .map(|shapes| &*shapes.graph)
    }

    /// The graphs that SHACL rules were read from.
    pub fn shapes_graphs(&self) -> impl Iterator<Item = &Graph> + Clone {
        self.context
            .shapes
            .iter()
            .filter(|shapes| shapes.has_shacl_rules)
            .map(|shapes| &*shapes.graph)
    }

    /// The triples of all heads.
    pub fn templates(&self) -> impl Iterator<Item = &TriplePattern> {
        self.rules.iter().flat_map(Rule::templates)
    }

    /// Whether some rule derives triples that no result shows.
    pub fn has_helpers(&self) -> bool {
        self.rules.iter().any(derives_helpers)
    }

    /// The strata that can affect what these patterns match.
    ///
    /// New blank nodes are numbered as they are made. So that each has the label that it has in a
    /// whole run, no stratum is left out before the last needed one that makes any. Nor is one before
    /// an ordered stratum, whose other rules might not end without it.
    pub fn strata_for(&self, patterns: &[TriplePattern]) -> Vec<Stratum> {
        let needed = needed_by(&self.rules, patterns);
        let is_needed = |stratum: &Stratum| stratum.rules.iter().any(|&rule| needed[rule]);
        let last_sensitive = self.strata.iter().rposition(|stratum| {
            is_needed(stratum)
                && (stratum.is_ordered()
                    || stratum
                        .rules
                        .iter()
                        .any(|&rule| self.rules[rule].makes_blank_nodes()))
        });
        let (before, rest) = self.strata.split_at(last_sensitive.unwrap_or(0));
        before
            .iter()
            .chain(rest.iter().filter(|stratum| is_needed(stratum)))
            .cloned()
            .collect()
    }

    /// How a rule is named to the user.
    pub fn title(&self, number: usize) -> String {
        let rule = &self.rules[number];
        if self.is_data(number) {
            format!("DATA ({})", rule.place())
        } else {
            rule.title()
        }
    }

    /// The same rules with the literals of their patterns in another spelling, and stratified for that.
    /// `None` if no literal changes.
    pub fn respelled(&self, spelling: impl Fn(&Literal) -> Term) -> Result<Option<Self>> {
        let mut rules = self.proper_rules().to_vec();
        let mut is_changed = false;
        for rule in &mut rules {
            rule.for_each_leaf(&mut |term| {
                if let TermPattern::Literal(literal) = term {
                    let respelled = spelling(literal).into();
                    is_changed |= *term != respelled;
                    *term = respelled;
                }
            });
        }
        is_changed
            .then(|| Self::new(rules, self.data().cloned(), self.context.clone()))
            .transpose()
    }
}
