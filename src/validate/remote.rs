//! The data of a validation as graphs of a SPARQL service.

use super::findings::{Data, Findings, FocusNodes, Search};
use super::plan::ValidationPlan;
use super::starts::{TargetQueries, drop_directions, from_list, from_pattern};
use crate::algebra::{Construct, Function, GraphPattern, GroundTerm, TriplePattern};
use crate::backend::{EndpointRun, Inquiry};
use crate::diagnostic::{Diagnostic, Result};
use crate::engine::{Backend, Row, Statistics};
use crate::frontend::{Check, lists, this};
use crate::graph::Graph;
use crate::rule::Rule;
use oxigraph::model::{Literal, NamedNode, Term};

/// Runs the user's rules, and then the given helper rules.
pub type Derive<'d> = dyn FnMut(&mut dyn Backend, &[Rule]) -> Result<Statistics> + 'd;

pub struct RemoteValidation<'a> {
    pub plan: &'a ValidationPlan,
    /// Its program is that of the rules that run first.
    pub run: EndpointRun<'a>,
    /// What must be added to the store's data: the shapes, or helper triples that stand for them.
    pub additions: &'a Graph,
    pub now: Literal,
}

impl RemoteValidation<'_> {
    /// Sends only queries if it can. Also returns warnings.
    pub fn run(&self, derive: &mut Derive<'_>) -> Result<(Findings, Vec<Diagnostic>)> {
        let [mut helpers, mut queries] =
            [self.plan.helpers.rules.clone(), self.plan.queries.clone()];
        let reads_directions =
            |rule: &Rule| rule.calls().any(|function| *function == Function::LangDir);
        let lacks_directions =
            helpers.iter().chain(&queries).any(reads_directions) && !self.run.knows_directions()?;
        if lacks_directions {
            for rule in helpers.iter_mut().chain(&mut queries) {
                rule.body.patterns_mut().for_each(drop_directions);
            }
        }

        let needs_no_writes = self.run.program.rules.is_empty() && self.additions.is_empty();
        if let Some(mut targets) = self.plan.target_queries().filter(|_| needs_no_writes) {
            if lacks_directions {
                targets
                    .values_mut()
                    .for_each(|query| drop_directions(&mut query.pattern));
            }
            let standalone = self.standalone(&queries, &targets);
            let ask =
                &mut |store: &mut Inquiry<'_, '_, '_>| self.search(store, &queries, Some(&targets));
            if let Some(outcome) = self.run.ask_only(&standalone, ask)? {
                return Ok(outcome);
            }
        }
        self.run.ask_after(
            self.additions,
            &[helpers.as_slice(), &queries].concat(),
            &mut |backend| derive(backend, &helpers),
            &mut |store| self.search(store, &queries, None),
        )
    }

    /// The queries that find the targets and their results, with no list between them.
    fn standalone(&self, queries: &[Rule], targets: &TargetQueries) -> Vec<Rule> {
        let mut rules = self.plan.helpers.rules.clone();
        for (shape, list) in self.plan.roots() {
            for check in self.plan.checks_of(shape) {
                let rule = &queries[check.query];
                let query = from_pattern(rule.query(), &targets[list].pattern);
                rules.push(Rule::from_query(
                    query.template,
                    query.pattern,
                    rule.origin.clone(),
                ));
            }
        }
        rules
    }

    fn search(
        &self,
        store: &mut Inquiry<'_, '_, '_>,
        queries: &[Rule],
        targets: Option<&TargetQueries>,
    ) -> Result<Findings> {
        let data = &mut RemoteData {
            store,
            queries,
            targets,
            now: &self.now,
        };
        Search {
            plan: self.plan,
            data,
        }
        .run()
    }
}

struct RemoteData<'r, 'w, 's, 'a> {
    store: &'r mut Inquiry<'w, 's, 'a>,
    queries: &'r [Rule],
    /// `None` if the store has the lists of the targets.
    targets: Option<&'r TargetQueries>,
    now: &'r Literal,
}

impl RemoteData<'_, '_, '_, '_> {
    fn query(&self, check: &Check, nodes: FocusNodes<'_>) -> Construct {
        let query = self.queries[check.query].query();
        let query = match (nodes, self.targets) {
            (FocusNodes::Given(nodes), _) => from_nodes(query, nodes),
            (FocusNodes::Targets(list), Some(targets)) => {
                from_pattern(query, &targets[list].pattern)
            }
            (FocusNodes::Targets(list), None) => from_list(query, list),
        };
        query.at_time(self.now)
    }
}

impl Data for RemoteData<'_, '_, '_, '_> {
    fn count(&mut self, list: &NamedNode) -> Result<usize> {
        let query = match self.targets {
            Some(targets) => targets[list].clone().at_time(self.now),
            None => members_of(list),
        };
        self.store.count(&query)
    }

    fn can_test(&self, checks: &[&Check], node: &Term) -> bool {
        let nodes = FocusNodes::Given(std::slice::from_ref(node));
        GroundTerm::try_from(node.clone()).is_ok()
            && checks
                .iter()
                .all(|check| self.store.accepts(&self.query(check, nodes)))
    }

    fn solve(&mut self, checks: &[&Check], nodes: FocusNodes<'_>) -> Result<Vec<Vec<Row>>> {
        /// Servers limit the length of a query.
        const NODES_PER_QUERY: usize = 200;
        let shares = match nodes {
            FocusNodes::Given(nodes) => nodes
                .chunks(NODES_PER_QUERY)
                .map(FocusNodes::Given)
                .collect(),
            FocusNodes::Targets(_) => vec![nodes],
        };
        let mut solutions = Vec::new();
        for check in checks {
            let mut rows = Vec::new();
            for &share in &shares {
                rows.extend(self.store.rows(&self.query(check, share))?);
            }
            solutions.push(rows);
        }
        Ok(solutions)
    }
}

/// A node that no query can name is left out.
fn from_nodes(query: Construct, nodes: &[Term]) -> Construct {
    let terms = nodes
        .iter()
        .filter_map(|node| GroundTerm::try_from(node.clone()).ok());
    let table = GraphPattern::Values {
        variables: vec![this()],
        bindings: terms.map(|term| vec![Some(term)]).collect(),
    };
    from_pattern(query, &table)
}

fn members_of(list: &NamedNode) -> Construct {
    let patterns = vec![TriplePattern {
        subject: list.clone().into(),
        predicate: lists().into(),
        object: this().into(),
    }];
    Construct {
        template: patterns.clone(),
        pattern: GraphPattern::Bgp { patterns },
        base: None,
    }
}
