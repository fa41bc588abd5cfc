//! Well-formedness, dependencies and strata: from a [`RuleSet`] to a [`Program`].

mod calls;
mod cycle;
mod deferred;
mod dependencies;
mod flows;
mod helpers;
mod strata;
mod unify;

use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern};
use crate::diagnostic::{Diagnostic, Report, Result};
use crate::frontend::shacl::fold;
use crate::frontend::srl::scope;
use crate::frontend::{RuleSet, Shapes};
use crate::graph::Graph;
use crate::limits::with_stack;
use crate::rdf::missing_imports;
use crate::rule::{Rule, Template};
use crate::text::Names;
use crate::value::Functions;
pub use deferred::Held;
pub use dependencies::{Dependencies, Reading, needed_by};
pub use flows::{AXIOMS, EQUATING, Flows, LIST_AXIOMS, OWL, RDFS, VIOLATES};
use hashbrown::HashSet;
pub use helpers::{HELPER, is_helper};
use oxigraph::model::{Literal, NamedNode, Term};
use std::collections::BTreeSet;
use std::sync::Arc;
pub use strata::{Closure, Rigour, Schedule, Step, run_once_reason};
pub use unify::{may_derive, without_labels};

/// Checks that a rule set is well-formed and can be stratified.
///
/// ```
/// use sparule::oxigraph::model::{Literal, NamedNode, Term};
/// use sparule::{Checker, RuleParser};
///
/// let rules = RuleParser::new().parse_str(
///     "PREFIX : <http://example.org/>
///      RULE { ?x :backwards ?b } WHERE { ?x :name ?n SET(?b := :reverse(?n)) }",
/// )?;
/// assert!(Checker::new().check(rules.clone()).is_err());
///
/// let reverse = NamedNode::new("http://example.org/reverse")?;
/// let checker = Checker::new().with_custom_function(reverse, |arguments| match arguments {
///     [Term::Literal(text)] => Some(Literal::from(text.value().chars().rev().collect::<String>()).into()),
///     _ => None,
/// });
/// checker.check(rules)?;
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Checker {
    relaxed: bool,
    functions: Functions,
}

impl Checker {
    /// A checker that knows the built-in functions and the XSD casts.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets a rule with `SET` be recursive, as one with `BIND` may be.
    pub fn relaxed(mut self) -> Self {
        self.relaxed = true;
        self
    }

    /// Adds a function that rules can call by IRI. `None` is an error, which drops the solution.
    ///
    /// It must be pure: it may be called from several threads, in any
    /// order, also with arguments that another part of the body rules out.
    pub fn with_custom_function(
        mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.functions.insert(name, Some(Arc::new(function)));
        self
    }

    /// Declares a function that another store provides. Rules that call it cannot run locally.
    pub fn with_external_function(mut self, name: NamedNode) -> Self {
        self.functions.insert(name, None);
        self
    }

    /// Reports every ill-formed rule or, if there is none, every cycle that cannot be stratified.
    pub fn check(&self, set: RuleSet) -> Result<Program> {
        let RuleSet { rules, data, names, shapes, strict, mut warnings, .. } = set;
        with_stack(|| {
            let (mut rules, mut report) = (fold::constant_rules(rules), Report::default());
            for rule in &mut rules {
                calls::check(rule, &self.functions, &mut report);
                if rule.sparql().is_none() {
                    scope::resolve(rule, strict, &mut report);
                }
            }
            helpers::hide(&mut rules, &mut report);
            warnings.extend(report.finish()?);

            let rigour = match (strict, self.relaxed) {
                (true, _) => Rigour::Strict,
                (false, false) => Rigour::Usual,
                (false, true) => Rigour::Relaxed,
            };
            let (dependencies, steps, doubts) = stratify(&mut rules, data, rigour)?;
            warnings.extend(doubts);
            let functions = self.functions.clone();
            Ok(Program(Arc::new(Checked { rules, steps, dependencies, functions, names, shapes, warnings, rigour })))
        })
    }
}

/// Puts the rules in steps, and appends the `DATA` rule to them. Also returns warnings.
pub fn stratify(
    rules: &mut Vec<Rule>,
    data: Option<Rule>,
    rigour: Rigour,
) -> Result<(Dependencies, Vec<Step>, Vec<Diagnostic>)> {
    let (dependencies, mut report) = (Dependencies::new(rules), Report::default());
    let mut steps = strata::plan(rules, &dependencies, rigour, &mut report);
    if let Some(data) = data.filter(|data| !data.head.is_empty()) {
        steps.insert(0, Step::single(rules.len(), Schedule::Data));
        rules.push(data);
    }
    Ok((dependencies, steps, report.finish()?))
}

/// A rule set that has passed the [`Checker`], with its rules in running order. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Program(pub(crate) Arc<Checked>);

#[derive(Debug)]
pub struct Checked {
    /// Bodies have no blank nodes, and each name in a rule is one variable. `DATA` comes last.
    pub rules: Vec<Rule>,
    pub steps: Vec<Step>,
    pub dependencies: Dependencies,
    pub functions: Functions,
    pub names: Names,
    pub warnings: Vec<Diagnostic>,
    pub rigour: Rigour,
    pub shapes: Vec<Shapes>,
}

impl Checked {
    pub fn is_data(&self, rule: usize) -> bool {
        self.steps.first().is_some_and(|step| matches!(step.schedule, Schedule::Data) && step.rules == [rule])
    }

    /// Whether all other matches for the patterns of a rule are in the input.
    pub fn feeds_only_itself(&self, number: usize) -> bool {
        let is_read =
            |given: &Template| self.rules[number].patterns().any(|(own, _)| own.predicate == given.triple.predicate);
        let data = self.rules.last().filter(|_| self.is_data(self.rules.len() - 1));
        self.dependencies.writers(number).all(|(_, writer)| writer == number)
            && !data.is_some_and(|data| data.head.iter().any(is_read))
    }

    /// The triples that the rules bring to the input of each run.
    pub fn own_data(&self) -> impl Iterator<Item = &Graph> {
        self.shapes.iter().filter(|shapes| shapes.is_data).map(|shapes| &*shapes.graph)
    }

    /// Whether some rule derives triples that no result shows.
    pub fn has_helpers(&self) -> bool {
        self.rules.iter().any(helpers::derives_any)
    }

    /// Checks a goal, which is a rule without a head.
    pub fn check_goal(&self, goal: &mut Rule) -> Result<()> {
        let mut report = Report::default();
        calls::check(goal, &self.functions, &mut report);
        scope::resolve(goal, true, &mut report);
        report.finish().map(drop)
    }

    /// The steps that can affect what these patterns match.
    ///
    /// New blank nodes are numbered as they are made. So that each has the label that it has in a
    /// whole run, no step is left out before the last needed one that makes any. Nor is one before
    /// a step in rounds, whose other rules might not end without it.
    pub fn steps_for(&self, patterns: &[TriplePattern]) -> Vec<Step> {
        let needed = dependencies::needed_by(&self.rules, patterns);
        let is_needed = |step: &Step| step.rules.iter().any(|&rule| needed[rule]);
        let mints = |step: &Step| step.rules.iter().any(|&rule| self.rules[rule].makes_blank_nodes());
        let whole =
            self.steps.iter().rposition(|step| is_needed(step) && (mints(step) || step.has_snapshots())).unwrap_or(0);
        let (first, rest) = self.steps.split_at(whole);
        first.iter().chain(rest.iter().filter(|step| is_needed(step))).cloned().collect()
    }

    /// How a rule is named to the user.
    pub fn title(&self, number: usize) -> String {
        let rule = &self.rules[number];
        if self.is_data(number) { format!("DATA ({})", rule.place()) } else { rule.title() }
    }
}

impl Program {
    /// What the parser and the checker found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The predicates of all triples that can change what the rules infer. `None` if those may have any.
    pub fn predicates(&self) -> Option<Vec<NamedNode>> {
        let patterns = self.0.rules.iter().flat_map(|rule| {
            rule.patterns().map(|(pattern, _)| pattern).chain(rule.head.iter().map(|template| &template.triple))
        });
        let predicates = patterns.map(|pattern| match &pattern.predicate {
            NamedNodePattern::NamedNode(iri) => Some(iri),
            NamedNodePattern::Variable(_) => None,
        });
        // The warnings of SHACL rules look at other triples.
        let predicates = predicates.collect::<Option<HashSet<_>>>().filter(|_| self.0.shapes.is_empty())?;
        Some(BTreeSet::from_iter(predicates).into_iter().cloned().collect())
    }

    /// What cannot be told without the data: the order of rules on top of a built-in set, and that imports are at hand.
    pub fn assumptions(&self) -> Vec<Diagnostic> {
        let shapes = self.0.shapes.iter().filter(|shapes| shapes.has_shacl_rules).map(|shapes| &*shapes.graph);
        let orders = self.0.steps.iter().filter_map(|step| step.assumption(&self.0.rules));
        orders.chain(missing_imports(shapes, [], [])).collect()
    }

    /// The same rules, with the literals of their patterns in another spelling, in the order that this calls for.
    pub(crate) fn respelled(&self, spelling: impl Fn(&Literal) -> Term) -> Result<Self> {
        let Checked { rules, steps, functions, names, shapes, warnings, rigour, .. } = &*self.0;
        let (mut rules, mut is_changed) = (rules.clone(), false);
        let data = steps.first().filter(|step| matches!(step.schedule, Schedule::Data)).and_then(|_| rules.pop());
        for rule in &mut rules {
            rule.for_each_leaf(&mut |term| {
                if let TermPattern::Literal(literal) = term {
                    let respelled = spelling(literal).into();
                    is_changed |= *term != respelled;
                    *term = respelled;
                }
            });
        }
        if !is_changed {
            return Ok(self.clone());
        }
        let (dependencies, steps, _) = stratify(&mut rules, data, *rigour)?;
        let (functions, names, shapes, warnings) = (functions.clone(), names.clone(), shapes.clone(), warnings.clone());
        Ok(Self(Arc::new(Checked { rules, steps, dependencies, functions, names, shapes, warnings, rigour: *rigour })))
    }
}

impl RuleSet {
    /// Checks the rules with the default [`Checker`].
    pub fn check(self) -> Result<Program> {
        Checker::new().check(self)
    }
}
