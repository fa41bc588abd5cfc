//! Releases the rules [on top](crate::analysis::deferred::Held) of a built-in set, and checks that each had complete input.

use super::backend::{Backend, Row};
use crate::algebra::{
    FreshVariables, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt, View, any_of, count_by, triple, truth,
};
use crate::analysis::{AXIOMS, Checked, EQUATING, Flows, HELPER, Held, LIST_AXIOMS, OWL, RDFS, Reading, Step};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::rule::{Manner, Rule};
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term, Triple, Variable};

pub struct Turns<'a> {
    program: &'a Checked,
    step: &'a Step,
    waiting: Vec<&'a Held>,
    /// The rules that were released together, in order.
    waves: Vec<Vec<usize>>,
    watches: Vec<Watch>,
}

/// A pattern of a released rule, with the number of matches that it had then.
struct Watch {
    rule: usize,
    reading: Reading,
    wave: usize,
    matches: Vec<Row>,
}

impl<'a> Turns<'a> {
    pub fn new(program: &'a Checked, step: &'a Step) -> Self {
        Self { program, step, waiting: step.held().iter().collect(), waves: Vec::new(), watches: Vec::new() }
    }

    /// The rules to run next, on a graph that the others have closed. The schema may have grown since the last call.
    pub fn next(&mut self, backend: &mut impl Backend) -> Result<Vec<&'a Held>> {
        let wave = match self.waiting.len() {
            0 | 1 => std::mem::take(&mut self.waiting),
            _ => self.flows(backend, View::All)?.take_next(&mut self.waiting),
        };
        for &&Held { rule, ref watched, .. } in &wave {
            for &reading in watched {
                let matches = matches(backend, &self.program.rules[rule], reading)?;
                self.watches.push(Watch { rule, reading, wave: self.waves.len(), matches });
            }
        }
        self.waves.push(wave.iter().map(|held| held.rule).collect());
        Ok(wave)
    }

    /// Triples are never taken away, so a pattern with as many matches as before has the same ones.
    pub fn verify(&self, backend: &mut impl Backend) -> Result<()> {
        for watch in &self.watches {
            if matches(backend, &self.program.rules[watch.rule], watch.reading)? != watch.matches {
                return Err(self.cycle(backend, watch)?);
            }
        }
        Ok(())
    }

    fn flows(&self, backend: &mut impl Backend, view: View) -> Result<Flows<'a>> {
        let Checked { rules, dependencies, .. } = self.program;
        let variables = ["s", "p", "o"].map(Variable::new_unchecked);
        let rows = backend.select(self.axioms(view, &variables), &variables, usize::MAX)?;
        let axiom = |row: Row| {
            let [subject, predicate, object] = <[_; 3]>::try_from(row).ok()?;
            Triple::from_terms(subject?, predicate?, object?).ok()
        };
        Ok(Flows::new(rules, dependencies, self.step, rows.into_iter().filter_map(axiom)))
    }

    /// One query, since a blank node has a label for one answer only. It leaves out what no built-in rule here reads.
    fn axioms(&self, view: View, [subject, predicate, object]: &[Variable; 3]) -> GraphPattern {
        let iri = |namespace: &str, name: &str| NamedNode::new_unchecked(format!("{namespace}{name}"));
        let rules = self.step.rules.iter().map(|&rule| &self.program.rules[rule]).filter(|rule| rule.is_built_in());
        let is_read = |iri: &NamedNode| {
            let mut patterns = rules.clone().flat_map(Rule::patterns).map(|(pattern, _)| pattern);
            patterns.any(|own| own.predicate == NamedNodePattern::from(iri.clone()) || own.object == iri.clone().into())
        };
        let of_subject =
            |own: &NamedNode, value: &Variable| view.wrap(triple(subject.clone(), own.clone(), value.clone()));
        let [list, cell] = ["list", "cell"].map(Variable::new_unchecked);
        let members = triple(list.clone(), iri(HELPER, "cell"), cell.clone());
        let members = members.join(triple(cell, rdf::FIRST.into_owned(), object.clone()));

        let plain = AXIOMS.map(|(namespace, name)| iri(namespace, name)).into_iter().filter(is_read);
        let plain = plain.map(|own| of_subject(&own, object).extend(predicate.clone(), own.into()));
        let lists = LIST_AXIOMS.map(|name| iri(OWL, name)).into_iter().filter(is_read);
        let lists =
            lists.map(|own| of_subject(&own, &list).join(members.clone()).extend(predicate.clone(), own.into()));
        let types = EQUATING.map(|name| iri(OWL, name)).into_iter().filter(is_read).map(|class| {
            let instances = view.wrap(triple(subject.clone(), rdf::TYPE.into_owned(), class.clone()));
            instances.extend(predicate.clone(), rdf::TYPE.into_owned().into()).extend(object.clone(), class.into())
        });
        any_of(plain.chain(lists).chain(types))
    }

    fn cycle(&self, backend: &mut impl Backend, watch: &Watch) -> Result<Error> {
        let Watch { rule: number, reading, wave, .. } = *watch;
        let (rules, suspects) = (&self.program.rules, [vec![number], self.waves[wave..].concat()].concat());
        // The axioms that were given are easier to find than those that follow from them.
        let mut ways = Vec::new();
        for flows in [self.flows(backend, View::Base)?, self.flows(backend, View::All)?] {
            ways.extend(suspects.iter().filter_map(|&from| Some((from, flows.way(from, (number, reading))?))));
        }
        let way = ways.iter().find(|(_, axioms)| !axioms.is_empty()).or(ways.first());

        let rule = &rules[number];
        let verb = match reading.manner(rule) {
            Manner::Negated => "negates",
            Manner::Aggregated => "aggregates",
            _ => "must run once, but reads",
        };
        let source = match way {
            Some(&(from, _)) if from != number => format!("the rule at {}", rules[from].place()),
            Some(_) => "this same rule".into(),
            None => "this or a later rule".into(),
        };
        let mut error = Diagnostic::new(Code::Cycle, "these rules cannot be stratified: the schema closes a cycle")
            .label(rule.excerpt(reading.elements(rule).1.span), format!("{verb} what follows from {source}"));
        let prefixes = with_schema_prefixes(rule.prefixes());
        match way.map(|(_, axioms)| axioms).filter(|axioms| !axioms.is_empty()) {
            Some(axioms) => {
                let shown = axioms.iter().map(|axiom| show(axiom, &TermWriter::new(&prefixes)));
                error = error.note(format!("it follows by {}", Vec::from_iter(shown).join(", then ")));
            }
            None => error = error.note("it follows by an equality or an axiom that the rules derive"),
        }
        Ok(error
            .advise("change that axiom, or put the rule in a file of its own and call `RuleSet::then`, so that it feeds nothing back")
            .into())
    }
}

fn matches(backend: &mut impl Backend, rule: &Rule, reading: Reading) -> Result<Vec<Row>> {
    let pattern = reading.elements(rule).1.pattern().ok_or_else(|| Error::internal("a reading has no pattern"))?;
    if !pattern.is_possible() {
        return Ok(Vec::new());
    }
    let pattern = View::All.read(vec![pattern.clone()]);
    let mut fresh = FreshVariables::new(pattern.mentions());
    // RDF4J does not count a solution that has no variable.
    let (total, pattern) = (fresh.make("matches"), pattern.extend(fresh.make("one"), truth(true)));
    backend.select(count_by(pattern, Vec::new(), &total), &[total], 1)
}

fn with_schema_prefixes(mut prefixes: Prefixes) -> Prefixes {
    for (name, namespace) in [("rdfs", RDFS), ("owl", OWL)] {
        prefixes.entry(name.into()).or_insert_with(|| namespace.into());
    }
    prefixes
}

fn show(axiom: &Triple, terms: &TermWriter<'_>) -> String {
    let term = |term: Term| if term.is_blank_node() { "[ ... ]".into() } else { terms.term(&term) };
    let (subject, object) = (term(axiom.subject.clone().into()), term(axiom.object.clone()));
    let is_list = axiom.predicate.as_str().strip_prefix(OWL).is_some_and(|name| LIST_AXIOMS.contains(&name));
    let object = if is_list { format!("( ... {object} ... )") } else { object };
    format!("`{subject} {} {object}`", terms.verb(axiom.predicate.as_ref()))
}
