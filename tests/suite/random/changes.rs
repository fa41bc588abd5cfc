//! Random changes under random programs, held to a fresh run after every step.

use super::datasets::GraphCase;
use super::generator::Sample;
use super::queries::{Generator, rows};
use super::{best_values, for_samples, foreign, methods, planner, rich, seeds};
use crate::support::*;
use fastrand::Rng;
use sparule::oxigraph::model::{GraphName, Literal, Quad, Triple};
use sparule::{
    Dataset, ErrorKind, Maintainer, Optimization, Program, Question, Reasoner, RuleParser,
    Transaction,
};
use std::collections::HashSet;

const STEPS: usize = 12;

/// A longer text than the waste that is tolerated, so that all terms are renumbered.
const RECLAIMED_BYTES: usize = 200_000;

/// The changes that made a difference, and those of them that were followed without a fresh run.
#[derive(Debug, Default)]
struct Tally {
    effective: usize,
    followed: usize,
}

struct Trial<'a> {
    reasoner: Reasoner,
    /// All quads that may come and go.
    pool: Vec<Quad>,
    graphs: &'a [GraphName],
    context: String,
}

impl Trial<'_> {
    fn new(program: &Program, trig: &str, context: &str) -> Self {
        Self {
            reasoner: Reasoner::new(program),
            pool: dataset(trig).iter().collect(),
            graphs: &[],
            context: format!("{context}\n{trig}"),
        }
    }

    fn input(&self, present: &HashSet<Quad>) -> sparule::Graph {
        let quads = self.pool.iter().filter(|quad| present.contains(quad));
        let graph = quads.cloned().collect::<Dataset>().into_graph(self.graphs);
        // Python's graphs are shared and the command's are not.
        match present.len() % 2 {
            0 => graph.into_shared(),
            _ => graph,
        }
    }

    /// Adds and removes a few quads of the pool. Some of the rows change nothing.
    fn random_transaction(
        &self,
        rng: &mut Rng,
        present: &mut HashSet<Quad>,
        history: &mut String,
    ) -> Transaction {
        let mut transaction = Transaction::new();
        for _ in 0..[1, 1, 2, 3, 8][rng.usize(..5)] {
            let quad = &self.pool[rng.usize(..self.pool.len())];
            let is_in_vain = rng.u8(..8) == 0;
            let is_removal = present.contains(quad) != is_in_vain;
            if is_removal {
                present.remove(quad);
                transaction.remove_quad(quad.clone());
                *history += &format!("\nD {quad}");
            } else {
                present.insert(quad.clone());
                transaction.add_quad(quad.clone());
                *history += &format!("\nA {quad}");
            }
        }
        if rng.u8(..10) == 0 {
            let long_text = Literal::from("x".repeat(RECLAIMED_BYTES));
            transaction.remove(Triple::new(iri("a"), iri("text"), long_text));
        }
        *history += "\nTC";
        transaction
    }

    /// The labels of new blank nodes and the proofs depend on the data alone, and not on the way to it.
    fn assert_like_a_restart(
        &self,
        maintainer: &mut Maintainer,
        present: &HashSet<Quad>,
        history: &str,
    ) {
        let context = format!("{}\n{history}", self.context);
        let restarted = Maintainer::new(&self.reasoner, self.input(present)).unwrap();
        assert_eq!(
            lines(restarted.inferred()),
            lines(maintainer.inferred()),
            "{context}"
        );
        if let Some(triple) = maintainer.inferred().last() {
            let proof = maintainer
                .why(&triple)
                .unwrap_or_else(|error| panic!("{context}\n{triple}\n{error}"));
            assert!(proof.holds(), "{context}\n{proof}");
        }
    }

    /// `earlier` are triples that were inferred at some time. They may have gone, or have come to be given.
    fn assert_answers_of_a_fresh_run(
        &self,
        maintainer: &mut Maintainer,
        present: &HashSet<Quad>,
        earlier: &[Triple],
        history: &str,
    ) {
        let context = format!("{}\n{history}", self.context);
        let mut fresh = self.reasoner.infer(self.input(present)).unwrap();
        // A run has other labels for new blank nodes.
        let without_labels = earlier
            .iter()
            .filter(|triple| !triple.to_string().contains("_:"));
        for triple in without_labels.take(2) {
            let holds = maintainer.why(triple).expect(&context).holds();
            assert_eq!(
                holds,
                fresh.why(triple).unwrap().holds(),
                "{context}\n{triple}"
            );
        }
        let counting = "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p";
        let question =
            Question::sparql(&maintainer.vocabulary(), "query", counting.as_bytes()).unwrap();
        assert_eq!(
            rows(maintainer.query(&question).unwrap()).unwrap(),
            rows(fresh.query(&question).unwrap()).unwrap(),
            "{context}"
        );
    }

    fn assert_forced_reruns_are_explained(&self, maintainer: &Maintainer) {
        let explanation = self.reasoner.explanation().unwrap();
        let explained = explanation.rules.iter().filter_map(|rule| rule.afresh);
        let forced = maintainer
            .forced_reruns()
            .into_iter()
            .map(|rerun| rerun.reason);
        assert_eq!(lines(explained), lines(forced), "{}", self.context);
    }

    fn run(mut self, seed: u64, tally: &mut Tally) {
        let mut rng = Rng::with_seed(seed ^ 0x5EED);
        let switch = match seed % 8 {
            0 => Optimization::DeleteAndRederive,
            1 => Optimization::CostBasedChoice,
            _ => Optimization::WorkBudget,
        };
        let mut present: HashSet<_> = self
            .pool
            .iter()
            .filter(|_| rng.u8(..3) > 0)
            .cloned()
            .collect();
        let Ok(first) = self.reasoner.infer(self.input(&present)) else {
            return;
        };
        // Some changes then go past the limit, and must leave no trace.
        if seed % 5 == 2 {
            self.reasoner = self
                .reasoner
                .with_max_triples(first.statistics().inferred() + 2);
        }
        let mut maintainer = Maintainer::new(
            &self.reasoner.clone().without_optimization(switch),
            self.input(&present),
        )
        .unwrap();
        self.assert_forced_reruns_are_explained(&maintainer);
        let mut inferred = lines(maintainer.inferred());
        assert_eq!(
            canonical(&inferred),
            canonical(first.inferred()),
            "{}",
            self.context
        );
        let mut earlier = Vec::new();
        let mut history = format!("from {:?}", lines(&present));

        for _ in 0..STEPS {
            let mut next = present.clone();
            let transaction = self.random_transaction(&mut rng, &mut next, &mut history);
            let context = format!("{}\n{history}", self.context);

            let all_before = lines(maintainer.triples());
            match (
                maintainer.apply(&transaction),
                self.reasoner.infer(self.input(&next)),
            ) {
                (Ok(consequences), Ok(fresh)) => {
                    assert_eq!(
                        canonical(maintainer.inferred()),
                        canonical(fresh.inferred()),
                        "{context}"
                    );
                    assert_eq!(
                        canonical(maintainer.triples()),
                        canonical(fresh.graph().iter()),
                        "{context}"
                    );
                    let now = lines(maintainer.inferred());
                    assert_eq!(lines(consequences.added()), &now - &inferred, "{context}");
                    assert_eq!(lines(consequences.removed()), &inferred - &now, "{context}");
                    tally.effective += usize::from(now != inferred);
                    tally.followed +=
                        usize::from(now != inferred && consequences.reruns().is_empty());
                    earlier.extend(consequences.removed().next());
                    inferred = now;
                    present = next;
                }
                (Err(error), Err(expected)) => {
                    assert_eq!(error.kind(), expected.kind(), "{context}");
                    assert_eq!(lines(maintainer.triples()), all_before, "{context}");
                    history += " failed";
                }
                (found, expected) => panic!("{context}\n{found:?}\n{expected:?}"),
            }
        }
        self.assert_like_a_restart(&mut maintainer, &present, &history);
        self.assert_answers_of_a_fresh_run(&mut maintainer, &present, &earlier, &history);
    }
}

impl Tally {
    #[track_caller]
    fn assert_followed(&self, changes: usize) {
        assert!(self.followed >= changes, "{self:?}");
    }
}

fn lines(items: impl IntoIterator<Item = impl ToString>) -> Lines {
    items.into_iter().map(|item| item.to_string()).collect()
}

#[test]
fn srl_with_recursion_negation_groups_and_assignments() {
    let mut tally = Tally::default();
    let mut seed = 0;
    for_samples(2500, |sample, program, context| {
        seed += 1;
        Trial::new(program, &sample.data_text(), context).run(seed, &mut tally);
    });
    tally.assert_followed(1500);
}

#[test]
fn several_stages() {
    let mut tally = Tally::default();
    let mut seed = 1 << 33;
    for_samples(2500, |sample, _, context| {
        let mut rules = rule_set(&sample.rule_text());
        let mut context = context.to_owned();
        // Now and then there are more stages than can be kept apart.
        let stages = if seed % 40 == 0 { 14 } else { 2 };
        for _ in 0..stages {
            seed += 1;
            let later = Sample::new(seed);
            // Minimum and maximum are not defined among blank nodes.
            if !sample.has_blank_nodes()
                && !later.has_blank_nodes()
                && rule_set(&later.rule_text()).check().is_ok()
            {
                context += &format!("\nthen\n{}", later.rule_text());
                rules = rules.then(rule_set(&later.rule_text()));
            }
        }
        let mut trial = Trial::new(&rules.check().unwrap(), &sample.data_text(), &context);
        if seed % 3 == 0 {
            trial.reasoner = trial.reasoner.with_hidden_predicate(iri("q"));
        }
        trial.run(seed / 2, &mut tally);
    });
    tally.assert_followed(2000);
}

#[test]
fn triple_terms_and_functions() {
    let mut tally = Tally::default();
    for seed in (0..seeds(1200)).filter(|seed| !seed.is_multiple_of(50)) {
        let (rules, data) = rich::sample(seed, true);
        match rule_set(&rules.concat()).check() {
            Ok(program) => Trial::new(&program, &data, &format!("seed {seed}\n{}", rules.concat()))
                .run(seed, &mut tally),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Unstratifiable),
        }
    }
    tally.assert_followed(800);
}

#[test]
fn closures_and_equality() {
    let mut tally = Tally::default();
    for seed in 0..seeds(800) {
        let (rules, data) = methods::recursive(&mut Rng::with_seed(seed));
        Trial::new(&program(&rules), &data, &format!("seed {seed}\n{rules}")).run(seed, &mut tally);
    }
    tally.assert_followed(3000);
}

#[test]
fn best_values_of_a_hidden_predicate() {
    let mut tally = Tally::default();
    for seed in 0..seeds(400) {
        let (rules, data) = best_values::sample(&mut Rng::with_seed(seed));
        let mut trial = Trial::new(&program(&rules), &data, &format!("seed {seed}\n{rules}"));
        trial.reasoner = trial.reasoner.with_hidden_predicate(iri("cost"));
        trial.run(seed, &mut tally);
    }
    tally.assert_followed(100);
    assert!(tally.effective > tally.followed, "{tally:?}");
}

#[test]
fn any_pattern_of_sparql() {
    const HEADS: [&str; 6] = [
        "?w :s ?x . ?y :t ?z",
        "?x :s ?y . :a :t ?m0",
        "[] :w ?w ; :x ?x ; :y ?y ; :z ?z",
        "?x :p ?y",
        "?y :q ?z",
        "?w :r ?x",
    ];
    let mut tally = Tally::default();
    for seed in 0..seeds(3000) {
        let mut generator = Generator::new(seed);
        let head = HEADS[seed as usize / 8 % HEADS.len()];
        let query = format!("CONSTRUCT {{ {head} }} {}", generator.group(2));
        let mut parser = RuleParser::new().sparql();
        // It would feed itself through a variable predicate, for ever.
        if head.starts_with("[]") || head.contains("?m0") {
            parser = parser.once();
        }
        let program = parser
            .parse_str(&format!("{PREFIX}{query}"))
            .unwrap()
            .check()
            .unwrap();
        let data = generator.data() + &generator.data();
        Trial::new(&program, &data, &format!("seed {seed}\n{query}")).run(seed, &mut tally);
    }
    tally.assert_followed(1000);
}

#[test]
fn new_blank_nodes_anywhere_in_a_pattern() {
    const FORMS: [&str; 6] = [
        "{ INNER BIND(BNODE() AS ?new) } OUTER",
        "OUTER { INNER BIND(BNODE() AS ?new) }",
        "OUTER OPTIONAL { INNER BIND(BNODE(STR(?x)) AS ?new) }",
        "{ SELECT ?new ?x { INNER BIND(BNODE() AS ?new) } } OUTER",
        "{ INNER BIND(BNODE() AS ?new) } UNION { OUTER BIND(BNODE() AS ?new) }",
        "{ SELECT ?x (BNODE() AS ?new) { INNER } GROUP BY ?x } OUTER",
    ];
    let mut tally = Tally::default();
    for seed in 0..seeds(1500) {
        let mut generator = Generator::new(seed);
        let form = FORMS[seed as usize / 8 % FORMS.len()];
        let body = form
            .replace("INNER", &generator.group(0))
            .replace("OUTER", &generator.group(1));
        let query = format!("CONSTRUCT {{ ?new :x ?x ; :y ?y ; :z [ :of ?z ] }} {{ {body} }}");
        let rules = RuleParser::new()
            .sparql()
            .once()
            .parse_str(&format!("{PREFIX}{query}"));
        let data = generator.data() + &generator.data();
        Trial::new(
            &rules.unwrap().check().unwrap(),
            &data,
            &format!("seed {seed}\n{query}"),
        )
        .run(seed, &mut tally);
    }
    tally.assert_followed(800);
}

#[test]
fn joins_on_values_and_through_many_nodes() {
    let mut tally = Tally::default();
    for seed in 0..seeds(600) {
        let mut rng = Rng::with_seed(seed);
        let (query, data) = match rng.bool() {
            true => (
                planner::join_on_values(&mut rng),
                planner::valued_nodes(&mut rng),
            ),
            false => (
                planner::join_on_nodes(&mut rng),
                planner::linked_nodes(&mut rng),
            ),
        };
        Trial::new(
            &sparql_program(&query),
            &data,
            &format!("seed {seed}\n{query}"),
        )
        .run(seed, &mut tally);
    }
    tally.assert_followed(800);
}

#[test]
fn named_graphs() {
    let choices = [
        vec![],
        vec![GraphName::DefaultGraph],
        vec![iri("a").into(), iri("c").into()],
    ];
    let mut tally = Tally::default();
    for seed in 0..seeds(2000) {
        if let Some(case) = GraphCase::new(seed, true) {
            let mut trial = Trial::new(&case.program, &case.trig(), &case.context);
            trial.graphs = &choices[seed as usize % choices.len()];
            trial.run(seed, &mut tally);
        }
    }
    tally.assert_followed(300);
}

#[test]
fn shacl_rules_with_queries() {
    let mut tally = Tally::default();
    for seed in 0..seeds(1200) {
        let (rules, data) = foreign::sample(seed, 3);
        let shapes = foreign::shapes(&rules);
        Trial::new(&shacl(&shapes), &data, &format!("seed {seed}\n{shapes}")).run(seed, &mut tally);
    }
    tally.assert_followed(300);
    assert!(
        tally.effective > tally.followed,
        "no layer ran in written order: {tally:?}"
    );
}

#[test]
fn shacl_rules_with_conditions_and_node_expressions() {
    const CONDITIONS: [&str; 9] = [
        "sh:class :B",
        "sh:not [ sh:class :B ]",
        "sh:property [ sh:path :p ; sh:minCount 2 ]",
        "sh:property [ sh:path ( :p :q ) ; sh:maxCount 1 ]",
        "sh:property [ sh:path [ sh:zeroOrMorePath :p ] ; sh:class :A ]",
        "sh:property [ sh:path :q ; sh:qualifiedValueShape [ sh:class :B ] ; sh:qualifiedMinCount 1 ]",
        "sh:xone ( [ sh:class :B ] [ sh:property [ sh:path :q ; sh:hasValue :n1 ] ] )",
        "sh:property [ sh:path :p ; sh:disjoint :q ]",
        "sh:node :Chain",
    ];
    const VALUES: [&str; 6] = [
        ":n0",
        "[ sh:path [ sh:oneOrMorePath :p ] ]",
        "[ sh:count [ sh:path :q ] ]",
        "[ sh:union ( [ sh:path :p ] [ sh:path [ sh:inversePath :q ] ] ) ]",
        "[ sh:filterShape [ sh:class :B ] ; sh:nodes [ sh:path :p ] ]",
        "[ sh:max [ sh:path :size ] ]",
    ];
    let mut tally = Tally::default();
    for seed in 0..seeds(400) {
        let mut rng = Rng::with_seed(seed);
        let mut shapes =
            ":Chain sh:class :A ; sh:property [ sh:path :q ; sh:node :Chain ] .\n".to_owned();
        for number in 0..rng.usize(1..3) {
            let condition = CONDITIONS[rng.usize(..CONDITIONS.len())];
            let value = VALUES[rng.usize(..VALUES.len())];
            shapes += &format!(
                ":S{number} sh:targetClass :A ; sh:rule [ a sh:TripleRule ; sh:condition [ {condition} ] ;
                   sh:subject sh:this ; sh:predicate :r{number} ; sh:object {value} ] .\n"
            );
        }
        let data = some_of(
            &mut rng,
            30,
            &[
                "N a C",
                "N a C",
                "N :p N",
                "N :q N",
                "C rdfs:subClassOf C",
                "N :size 1",
                "N :size 2",
            ],
        );
        Trial::new(&shacl(&shapes), &data, &format!("seed {seed}\n{shapes}")).run(seed, &mut tally);
    }
    tally.assert_followed(600);
}

#[test]
fn owl_2_rl_with_same_as() {
    const STATEMENTS: [&str; 26] = [
        "N P N",
        "N P N",
        "N P N",
        "N P N",
        "N a C",
        "N a C",
        "N P 1",
        "N P 01",
        "N owl:sameAs N",
        "N owl:sameAs N",
        "N owl:sameAs N",
        "P owl:sameAs P",
        "N owl:differentFrom N",
        "C rdfs:subClassOf C",
        "P rdfs:subPropertyOf P",
        "P rdfs:range C",
        "P owl:inverseOf P",
        "P a owl:TransitiveProperty",
        "P a owl:SymmetricProperty",
        "P a owl:FunctionalProperty",
        "P a owl:InverseFunctionalProperty",
        "P owl:propertyChainAxiom :two",
        "C owl:hasKey :one",
        "C owl:onProperty P ; owl:someValuesFrom C",
        "C owl:disjointWith C",
        "C owl:intersectionOf :both",
    ];
    const LISTS: &str = ":one rdf:first :p ; rdf:rest rdf:nil . :two rdf:first :q ; rdf:rest :one .
        :both rdf:first :A ; rdf:rest :last . :last rdf:first :B ; rdf:rest rdf:nil .";
    const ON_TOP: &str = "RULE { ?x :lacks :B } WHERE { ?x a :A NOT { ?x a :B } }";
    let owl = || RuleParser::new().parse_builtin("builtin:owl2-rl").unwrap();
    let programs = [
        owl().check().unwrap(),
        owl().then(rule_set(ON_TOP)).check().unwrap(),
        program(&format!("IMPORTS <builtin:rdfs> {ON_TOP}")),
    ];
    let mut tally = Tally::default();
    for seed in 0..seeds(90) {
        let data = some_of(&mut Rng::with_seed(seed), 20, &STATEMENTS) + LISTS;
        Trial::new(
            &programs[seed as usize % programs.len()],
            &data,
            &format!("seed {seed}"),
        )
        .run(seed, &mut tally);
    }
    tally.assert_followed(200);
}

/// So many statements of some forms, in which `N`, `P` and `C` stand for any node, property and class.
fn some_of(rng: &mut Rng, count: usize, forms: &[&str]) -> String {
    let mut text = W3C.to_owned();
    for _ in 0..count {
        for word in forms[rng.usize(..forms.len())].split(' ') {
            text += match word {
                "N" => [":n0", ":n1", ":n2", ":n3", ":n4", ":n5"][rng.usize(..6)],
                "P" => [":p", ":q", ":r"][rng.usize(..3)],
                "C" => [":A", ":B", ":C"][rng.usize(..3)],
                _ => word,
            };
            text += " ";
        }
        text += ".\n";
    }
    text
}
