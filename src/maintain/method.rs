//! The queries by which the rules of one layer follow a change.

use super::ledger::Layout;
use super::matcher::{ByPattern, Matcher, Predicates};
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern, Variables,
    graphs_read,
};
use crate::analysis::{Checked, Stratum};
use crate::diagnostic::Result;
use crate::eval::{KeyedQuery, Solver};
use crate::optimize::{self, Source, Transitivity, keys_of};
use crate::schedule::{Layer, depends_on_order};
use crate::switches::Optimization;
use hashbrown::HashMap;
use oxigraph::model::{Literal, Variable};
use std::collections::{BTreeMap, BTreeSet};

/// All that is compiled for one layer. A step is a stratum, counted within the layer.
#[derive(Default)]
pub struct Method {
    pub steps: Vec<Step>,
    pub queries: Vec<Query>,
    pub triggers: Vec<Trigger>,
    pub checks: ByPattern<Check>,
    /// The steps that read or derive the matches of a pattern.
    pub concerned: ByPattern<usize>,
    /// The triggers that watch the input or the named graphs, and not the layer's own triples.
    pub outer_triggers: Vec<usize>,
    pub reads_named_graphs: bool,
    pub layouts: Vec<Layout>,
    /// The rules that are closures.
    pub closures: BTreeSet<usize>,
    /// The predicates that queries look up among the layer's triples, and in the input.
    pub searched: Predicates,
    pub searched_in_input: Predicates,
}

#[derive(Default)]
pub struct Step {
    pub is_recursive: bool,
    /// For each closure among its rules, the query that gives the predicates to close.
    pub guards: Vec<KeyedQuery>,
    /// The triggers that watch the layer's own triples.
    pub triggers: ByPattern<usize>,
    /// If the step is one rule with a ledger, the query that gives all its rows.
    pub remembered: Option<usize>,
}

/// A rule, or a part of one, for some keys.
pub struct Query {
    pub rule: usize,
    pub keyed: KeyedQuery,
    pub kind: QueryKind,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum QueryKind {
    Plain,
    /// Its triples are pairs of a closure, and not edges.
    Closure,
    /// It gives rows of a ledger, which finds the old ones by this key of its own.
    Remembered {
        ledger: usize,
        key: usize,
    },
}

/// A compiled [trigger](optimize::Trigger).
pub struct Trigger {
    pub step: usize,
    pub source: Source,
    pub pattern: Matcher,
    /// Each takes the keys that the one before it gives.
    pub hops: Vec<KeyedQuery>,
    /// The query that takes the last keys.
    pub query: usize,
}

/// The way to find out whether one template of a rule still gives a triple.
pub struct Check {
    pub step: usize,
    pub template: Matcher,
    pub query: usize,
}

impl Method {
    /// A layer that is derived afresh gets no queries, but only learns which changes concern it.
    pub fn new(
        program: &Checked,
        layer: &Layer,
        now: &Literal,
        solver: &mut Solver<'_>,
    ) -> Result<Self> {
        let mut method = Self::default();
        for (step, stratum) in program.strata[layer.strata.clone()].iter().enumerate() {
            method.steps.push(Step {
                is_recursive: stratum.repeats(),
                ..Step::default()
            });
            for &number in &stratum.rules {
                let rule = &program.rules[number];
                method.reads_named_graphs |= graphs_read(&rule.body.pattern).next().is_some();
                let terms = solver.machine.dictionary();
                for pattern in rule.templates().chain(rule.patterns()) {
                    method
                        .concerned
                        .insert(Matcher::new(pattern, None, &[], terms).constants(), step);
                }
                if !layer.is_afresh() {
                    let compiler = Compiler {
                        method: &mut method,
                        solver,
                        step,
                        rule: number,
                        query: rule.query().at_time(now),
                        kind: QueryKind::Plain,
                        compiled: HashMap::new(),
                    };
                    compiler.add_rule(program, stratum)?;
                }
            }
        }
        method.concerned.dedup();
        Ok(method)
    }
}

/// Adds the queries of one rule to a method.
struct Compiler<'a, 's> {
    method: &'a mut Method,
    solver: &'a mut Solver<'s>,
    step: usize,
    rule: usize,
    query: Construct,
    kind: QueryKind,
    /// The rule's query, for each key that it has been compiled for.
    compiled: HashMap<Vec<Variable>, usize>,
}

impl Compiler<'_, '_> {
    fn add_rule(mut self, program: &Checked, stratum: &Stratum) -> Result<()> {
        if stratum.repeats() {
            self.rewrite_closure()?;
        }
        let keys = keys_of(&self.query.pattern);
        let triggers = optimize::triggers(
            &self.query.pattern,
            &program.rules[self.rule].body.atoms,
            &keys,
        );
        let templates = self.query.template.clone();
        let needs_ledger = self.query.makes_new_terms()
            || depends_on_order(&self.query.pattern)
            || !templates
                .iter()
                .all(|template| leads_to_solutions(template, &keys));
        if needs_ledger && !stratum.repeats() {
            self.add_ledger(&triggers)?;
        } else {
            for template in &templates {
                self.add_check(template, &keys)?;
            }
        }
        triggers
            .into_iter()
            .try_for_each(|trigger| self.add_trigger(trigger))
    }

    fn rewrite_closure(&mut self) -> Result<()> {
        if let [head] = self.query.template.as_slice()
            && self.solver.machine.optimizations.has(Optimization::Closure)
            && let Some(closure) = Transitivity::of(head, &self.query.pattern)
        {
            self.query.pattern = closure.by_edges(head);
            self.kind = QueryKind::Closure;
            self.method.closures.insert(self.rule);
            let (query, predicate) = closure.predicates();
            let guard = self.solver.compile_keyed(&query, &[], &[predicate])?;
            self.method.steps[self.step].guards.push(guard);
        }
        Ok(())
    }

    /// Compiles the rule for each key, with results that have all of those. The empty key gives all rows.
    fn add_ledger(&mut self, triggers: &[optimize::Trigger]) -> Result<()> {
        let keys = BTreeSet::from_iter(triggers.iter().map(|trigger| listed(&trigger.keys)));
        let head = self.query.head_variables();
        let results = listed(&keys.iter().flatten().chain(&head).cloned().collect());
        let positions = BTreeMap::from_iter(results.iter().zip(0..));
        let ledger = self.method.layouts.len();
        self.method.layouts.push(Layout {
            values: results.len(),
            triples: self.query.template.len(),
            keys: keys
                .iter()
                .map(|key| key.iter().map(|variable| positions[variable]).collect())
                .collect(),
        });
        // The empty key sorts first if a trigger has it. Otherwise no row is ever looked up by it.
        for (number, key) in std::iter::once((0, &Vec::new())).chain(keys.iter().enumerate()) {
            self.kind = QueryKind::Remembered {
                ledger,
                key: number,
            };
            let keyed = self.solver.compile_keyed(&self.query, key, &results)?;
            let query = self.add_query(keyed);
            self.compiled.insert(key.clone(), query);
        }
        self.method.steps[self.step].remembered = self.compiled.get(&Vec::new()).copied();
        Ok(())
    }

    fn add_check(&mut self, template: &TriplePattern, keys: &Variables) -> Result<()> {
        let variables = Variables::from_iter(template.variables().into_iter().cloned());
        let key = listed(&(&variables & keys));
        let query = if variables.is_subset(keys) {
            // The key gives the whole triple, so one solution settles it.
            let test = Construct {
                template: vec![template.clone()],
                pattern: GraphPattern::default().filter_exists(self.query.pattern.clone()),
                base: self.query.base.clone(),
            };
            let keyed = self.solver.compile_keyed(&test, &key, &key)?;
            self.add_query(keyed)
        } else {
            self.query_for(&key)?
        };
        let template = Matcher::new(template, None, &key, self.solver.machine.dictionary());
        self.method.checks.insert(
            template.constants(),
            Check {
                step: self.step,
                template,
                query,
            },
        );
        Ok(())
    }

    fn add_trigger(&mut self, trigger: optimize::Trigger) -> Result<()> {
        let mut key = listed(&trigger.keys);
        let query = self.query_for(&key)?;
        // From the last hop back, since each must give what the next one takes.
        let mut hops = Vec::new();
        for hop in trigger.hops.into_iter().rev() {
            let results = std::mem::replace(&mut key, listed(&hop.from));
            hops.push(self.solver.compile_keyed(
                &Construct::of_pattern(hop.pattern),
                &key,
                &results,
            )?);
        }
        hops.reverse();

        let graph = match &trigger.source {
            Source::Named(name) => Some(name),
            Source::All | Source::Input => None,
        };
        let pattern = Matcher::new(
            &trigger.triple,
            graph,
            &key,
            self.solver.machine.dictionary(),
        );
        let method = &mut *self.method;
        let number = method.triggers.len();
        match trigger.source {
            Source::All => {
                method.steps[self.step]
                    .triggers
                    .insert(pattern.constants(), number);
                method.searched.insert(&pattern);
            }
            Source::Input => {
                method.outer_triggers.push(number);
                method.searched_in_input.insert(&pattern);
                // The planner goes by the indexes of the layer.
                method.searched.insert(&pattern);
            }
            Source::Named(_) => method.outer_triggers.push(number),
        }
        method.triggers.push(Trigger {
            step: self.step,
            source: trigger.source,
            pattern,
            hops,
            query,
        });
        Ok(())
    }

    /// The whole rule, for one key.
    fn query_for(&mut self, key: &[Variable]) -> Result<usize> {
        if let Some(&known) = self.compiled.get(key) {
            return Ok(known);
        }
        let keyed = self
            .solver
            .compile_keyed(&self.query, key, &self.query.head_variables())?;
        let query = self.add_query(keyed);
        self.compiled.insert(key.to_vec(), query);
        Ok(query)
    }

    fn add_query(&mut self, keyed: KeyedQuery) -> usize {
        self.method.queries.push(Query {
            rule: self.rule,
            keyed,
            kind: self.kind,
        });
        self.method.queries.len() - 1
    }
}

/// Whether a triple of this template gives a key that few solutions have. A subject is taken to be such a one.
fn leads_to_solutions(template: &TriplePattern, keys: &Variables) -> bool {
    matches!(&template.subject, TermPattern::Variable(subject) if keys.contains(subject))
        || template
            .variables()
            .into_iter()
            .all(|variable| keys.contains(variable))
}

fn listed(variables: &Variables) -> Vec<Variable> {
    variables.iter().cloned().collect()
}
