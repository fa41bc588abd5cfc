//! Compiles the rules of one layer to its [`Method`].

use super::ledger::Layout;
use super::matcher::Matcher;
use super::method::{Check, Method, Query, QueryKind, Remembered, Step, Trigger};
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern, Variables,
    graphs_read,
};
use crate::analysis::Checked;
use crate::diagnostic::Result;
use crate::eval::{KeyedQuery, Solver};
use crate::optimize::{self, Source, Transitivity, branches, keys_of};
use crate::rule::Atom;
use crate::schedule::{Layer, depends_on_order};
use crate::switches::Optimization;
use hashbrown::HashMap;
use oxigraph::model::{Literal, Variable};
use std::collections::{BTreeMap, BTreeSet};

/// A layer that is derived afresh gets no queries, but only learns which changes concern it.
pub fn compile(
    program: &Checked,
    layer: &Layer,
    now: &Literal,
    solver: &mut Solver<'_>,
) -> Result<Method> {
    let mut method = Method::default();
    for (step, stratum) in program.strata[layer.strata.clone()].iter().enumerate() {
        method.steps.push(Step {
            is_recursive: stratum.repeats(),
            ..Step::default()
        });
        for &number in &stratum.rules {
            let rule = &program.rules[number];
            method.reads_named_graphs |= graphs_read(&rule.body.pattern).next().is_some();
            for pattern in rule.templates().chain(rule.patterns()) {
                let matcher = Matcher::new(pattern, None, &[], solver.machine.dictionary());
                method.concerned.insert(matcher.constants(), step);
            }
            if !layer.is_afresh() {
                let mut compiler = Compiler {
                    method: &mut method,
                    solver,
                    step,
                    rule: number,
                    atoms: &rule.body.atoms,
                };
                compiler.add_rule(&rule.query().at_time(now))?;
            }
        }
    }
    method.concerned.dedup();
    Ok(method)
}

/// Adds the queries of one rule to a method.
struct Compiler<'a, 's> {
    method: &'a mut Method,
    solver: &'a mut Solver<'s>,
    step: usize,
    rule: usize,
    atoms: &'a [Atom],
}

/// A rule's query, or one of its branches.
struct Branch {
    query: Construct,
    kind: QueryKind,
    /// The variables that may serve as keys.
    keys: Variables,
    /// For each key that it has been compiled for, the position among the method's queries.
    compiled: HashMap<Vec<Variable>, usize>,
}

impl Branch {
    fn new(query: Construct, kind: QueryKind) -> Self {
        Self {
            keys: keys_of(&query.pattern),
            query,
            kind,
            compiled: HashMap::new(),
        }
    }

    fn needs_ledger(&self) -> bool {
        let mut templates = self.query.template.iter();
        self.query.makes_new_terms()
            || depends_on_order(&self.query.pattern)
            || !templates.all(|template| self.leads_to_solutions(template))
    }

    /// Whether a triple of this template gives a key that few solutions have. A subject is taken to be such a one.
    fn leads_to_solutions(&self, template: &TriplePattern) -> bool {
        matches!(&template.subject, TermPattern::Variable(subject) if self.keys.contains(subject))
            || template
                .variables()
                .into_iter()
                .all(|variable| self.keys.contains(variable))
    }
}

impl Compiler<'_, '_> {
    fn add_rule(&mut self, query: &Construct) -> Result<()> {
        let is_recursive = self.method.steps[self.step].is_recursive;
        let branches = match self.closure(query)? {
            Some(closure) => vec![Branch::new(closure, QueryKind::Closure)],
            None => {
                let queries = branches(query).into_iter();
                queries
                    .map(|query| Branch::new(query, QueryKind::Plain))
                    .collect()
            }
        };
        let is_remembered = !is_recursive && branches.iter().any(Branch::needs_ledger);
        for mut branch in branches {
            let triggers = optimize::triggers(&branch.query.pattern, self.atoms, &branch.keys);
            if is_remembered {
                self.add_ledger(&mut branch, &triggers)?;
            } else {
                for template in branch.query.template.clone() {
                    self.add_check(&mut branch, &template)?;
                }
            }
            for trigger in triggers {
                self.add_trigger(&mut branch, trigger)?;
            }
        }
        Ok(())
    }

    /// If the rule is transitive, adds its guard, and returns its query by edges.
    fn closure(&mut self, query: &Construct) -> Result<Option<Construct>> {
        let step = &mut self.method.steps[self.step];
        if step.is_recursive
            && self.solver.machine.optimizations.has(Optimization::Closure)
            && let [head] = query.template.as_slice()
            && let Some(closure) = Transitivity::of(head, &query.pattern)
        {
            let (guard, predicate) = closure.predicates();
            step.guards
                .push(self.solver.compile_keyed(&guard, &[], &[predicate])?);
            self.method.closures.insert(self.rule);
            return Ok(Some(query.with_pattern(closure.by_edges(head))));
        }
        Ok(None)
    }

    /// Compiles a branch for each key, with results that have all of those.
    fn add_ledger(&mut self, branch: &mut Branch, triggers: &[optimize::Trigger]) -> Result<()> {
        let keys = BTreeSet::from_iter(triggers.iter().map(|trigger| listed(&trigger.keys)));
        let head = branch.query.head_variables();
        let results = listed(&keys.iter().flatten().chain(&head).cloned().collect());
        let positions = BTreeMap::from_iter(results.iter().zip(0..));
        let positions_of =
            |key: &Vec<Variable>| key.iter().map(|variable| positions[variable]).collect();
        let ledger = self.method.layouts.len();
        self.method.layouts.push(Layout {
            values: results.len(),
            triples: branch.query.template.len(),
            keys: keys.iter().map(positions_of).collect(),
        });

        let whole = self.solver.compile_keyed(&branch.query, &[], &results)?;
        let whole = self.add_query(whole, QueryKind::Plain);
        self.method.steps[self.step]
            .remembered
            .push(Remembered { ledger, whole });
        for (number, key) in keys.into_iter().enumerate() {
            let keyed = self.solver.compile_keyed(&branch.query, &key, &results)?;
            let query = self.add_query(
                keyed,
                QueryKind::Remembered {
                    ledger,
                    key: number,
                },
            );
            branch.compiled.insert(key, query);
        }
        Ok(())
    }

    fn add_check(&mut self, branch: &mut Branch, template: &TriplePattern) -> Result<()> {
        let variables = Variables::from_iter(template.variables().into_iter().cloned());
        let key = listed(&(&variables & &branch.keys));
        let query = if variables.is_subset(&branch.keys) {
            // The key gives the whole triple, so one solution settles it.
            let test = Construct {
                template: vec![template.clone()],
                pattern: GraphPattern::default().filter_exists(branch.query.pattern.clone()),
                base: branch.query.base.clone(),
            };
            let keyed = self.solver.compile_keyed(&test, &key, &key)?;
            self.add_query(keyed, branch.kind)
        } else {
            self.query_for(branch, &key)?
        };
        let check = Check {
            step: self.step,
            template: Matcher::new(template, None, &key, self.solver.machine.dictionary()),
            query,
        };
        self.method.checks.insert(check.template.constants(), check);
        Ok(())
    }

    fn add_trigger(&mut self, branch: &mut Branch, trigger: optimize::Trigger) -> Result<()> {
        let mut key = listed(&trigger.keys);
        let query = self.query_for(branch, &key)?;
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

    /// The whole branch, for one key.
    fn query_for(&mut self, branch: &mut Branch, key: &[Variable]) -> Result<usize> {
        if let Some(&known) = branch.compiled.get(key) {
            return Ok(known);
        }
        let keyed =
            self.solver
                .compile_keyed(&branch.query, key, &branch.query.head_variables())?;
        let query = self.add_query(keyed, branch.kind);
        branch.compiled.insert(key.to_vec(), query);
        Ok(query)
    }

    fn add_query(&mut self, keyed: KeyedQuery, kind: QueryKind) -> usize {
        self.method.queries.push(Query {
            rule: self.rule,
            keyed,
            kind,
        });
        self.method.queries.len() - 1
    }
}

fn listed(variables: &Variables) -> Vec<Variable> {
    variables.iter().cloned().collect()
}
