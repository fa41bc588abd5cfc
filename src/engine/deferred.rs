//! Releases the [deferred](Deferred) rules of a stratum, and checks that each had complete input.
//!
//! The axioms of the schema suggest an order. The check makes the result right: the order only makes it likely to pass.

use super::backend::Backend;
use crate::algebra::{
    FreshVariables, GraphPattern, GraphPatternExt, PatternExt, TermPattern, View, any_of, count_by,
    triple, truth,
};
use crate::analysis::{
    AXIOMS, Checked, Deferred, EQUATING, Flows, LIST_AXIOMS, OWL, RDFS, Stratum,
};
use crate::diagnostic::{Code, Diagnostic, Result, Setting, help};
use crate::rule::{HELPER, Rule, Usage};
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term, Triple, Variable};

/// The deferred rules of one stratum, as they are released.
pub struct Releases<'a> {
    program: &'a Checked,
    stratum: &'a Stratum,
    waiting: Vec<&'a Deferred>,
    /// The rules that were released together, in order.
    waves: Vec<Vec<usize>>,
    watches: Vec<Watch>,
    /// The flows of the last wave, and the number of axioms that gave them.
    flows: Option<(Flows<'a>, usize)>,
}

/// An atom of a released rule, with the number of matches that it had then.
struct Watch {
    rule: usize,
    atom: usize,
    wave: usize,
    matches: Option<Term>,
}

impl<'a> Releases<'a> {
    pub fn new(program: &'a Checked, stratum: &'a Stratum) -> Self {
        Self {
            program,
            stratum,
            waiting: stratum.deferred().iter().collect(),
            waves: Vec::new(),
            watches: Vec::new(),
            flows: None,
        }
    }

    /// The rules to run next, on a graph that the others have closed. The schema may have grown since the last call.
    pub fn next_wave(&mut self, backend: &mut dyn Backend) -> Result<Vec<&'a Deferred>> {
        let wave = if self.waiting.len() > 1 {
            // Axioms are never taken away, so as many as before are the same ones.
            let axioms = self.read_axioms(backend, View::All)?;
            let count = axioms.len();
            let known = self.flows.take().filter(|&(_, before)| before == count);
            let current = known.unwrap_or_else(|| (self.flows_of(axioms), count));
            self.flows.insert(current).0.take_next(&mut self.waiting)
        } else {
            std::mem::take(&mut self.waiting)
        };
        for deferred in &wave {
            for &atom in &deferred.watched {
                let matches = self.count_matches(backend, deferred.rule, atom)?;
                self.watches.push(Watch {
                    rule: deferred.rule,
                    atom,
                    wave: self.waves.len(),
                    matches,
                });
            }
        }
        self.waves
            .push(wave.iter().map(|deferred| deferred.rule).collect());
        Ok(wave)
    }

    /// Triples are never taken away, so an atom with as many matches as before has the same ones.
    pub fn verify(&self, backend: &mut dyn Backend) -> Result<()> {
        for watch in &self.watches {
            if self.count_matches(backend, watch.rule, watch.atom)? != watch.matches {
                return Err(self.explain_cycle(backend, watch)?.into());
            }
        }
        Ok(())
    }

    /// The count as the backend writes it, since it is only compared with another.
    fn count_matches(
        &self,
        backend: &mut dyn Backend,
        rule: usize,
        atom: usize,
    ) -> Result<Option<Term>> {
        let triple = &self.program.rules[rule].body.atoms[atom].triple;
        if !triple.is_possible() {
            return Ok(None);
        }
        let mut fresh = FreshVariables::new(triple.variables());
        let total = fresh.make("matches");
        // RDF4J does not count a solution that has no variable.
        let pattern = View::All
            .read(vec![triple.clone()])
            .extend(fresh.make("one"), truth(true));
        let rows = backend.select(count_by(pattern, Vec::new(), &total), &[total], 1)?;
        Ok(rows.into_iter().flatten().flatten().next())
    }

    fn read_axioms(&self, backend: &mut dyn Backend, view: View) -> Result<Vec<Triple>> {
        let variables = ["s", "p", "o"].map(Variable::new_unchecked);
        let rows = backend.select(self.axioms(view, &variables), &variables, usize::MAX)?;
        let axioms = rows.into_iter().filter_map(|row| {
            let [subject, predicate, object] = <[_; 3]>::try_from(row).ok()?;
            Triple::from_terms(subject?, predicate?, object?).ok()
        });
        Ok(axioms.collect())
    }

    fn flows_of(&self, axioms: Vec<Triple>) -> Flows<'a> {
        Flows::new(
            &self.program.rules,
            &self.program.dependencies,
            self.stratum,
            axioms,
        )
    }

    /// The axioms that a built-in rule of the stratum reads, with each member of a list as an object of its own.
    /// This is one query, since a blank node has a label for one answer only.
    fn axioms(&self, view: View, [subject, predicate, object]: &[Variable; 3]) -> GraphPattern {
        let mut branches = Vec::new();
        for property in AXIOMS.map(|(namespace, name)| iri(namespace, name)) {
            if self.is_read(&property) {
                let statements =
                    view.wrap(triple(subject.clone(), property.clone(), object.clone()));
                branches.push(statements.extend(predicate.clone(), property.into()));
            }
        }
        let [list, cell] = ["list", "cell"].map(Variable::new_unchecked);
        let members = triple(list.clone(), iri(HELPER, "cell"), cell.clone()).join(triple(
            cell,
            rdf::FIRST.into_owned(),
            object.clone(),
        ));
        for property in LIST_AXIOMS.map(|name| iri(OWL, name)) {
            if self.is_read(&property) {
                let statements = view.wrap(triple(subject.clone(), property.clone(), list.clone()));
                branches.push(
                    statements
                        .join(members.clone())
                        .extend(predicate.clone(), property.into()),
                );
            }
        }
        for class in EQUATING.map(|name| iri(OWL, name)) {
            if self.is_read(&class) {
                let instances = view.wrap(triple(
                    subject.clone(),
                    rdf::TYPE.into_owned(),
                    class.clone(),
                ));
                branches.push(
                    instances
                        .extend(predicate.clone(), rdf::TYPE.into_owned().into())
                        .extend(object.clone(), class.into()),
                );
            }
        }
        any_of(branches)
    }

    /// Whether a built-in rule of the stratum has this property or class in a pattern.
    fn is_read(&self, term: &NamedNode) -> bool {
        let rules = self
            .stratum
            .rules
            .iter()
            .map(|&rule| &self.program.rules[rule]);
        let mut patterns = rules
            .filter(|rule| rule.is_built_in())
            .flat_map(Rule::patterns);
        patterns.any(|pattern| {
            pattern.predicate_iri() == Some(term)
                || matches!(&pattern.object, TermPattern::NamedNode(object) if object == term)
        })
    }

    /// The error for an atom that got a new match after its rule was released.
    fn explain_cycle(&self, backend: &mut dyn Backend, watch: &Watch) -> Result<Diagnostic> {
        let rules = &self.program.rules;
        let suspects = [vec![watch.rule], self.waves[watch.wave..].concat()].concat();
        // The axioms that were given are easier for the user to find than those that follow from them.
        let mut ways = Vec::new();
        for view in [View::Input, View::All] {
            let flows = self.flows_of(self.read_axioms(backend, view)?);
            for &from in &suspects {
                if let Some(axioms) = flows.way(from, (watch.rule, watch.atom)) {
                    ways.push((from, axioms));
                }
            }
        }
        let way = ways
            .iter()
            .find(|(_, axioms)| !axioms.is_empty())
            .or(ways.first());

        let rule = &rules[watch.rule];
        let atom = &rule.body.atoms[watch.atom];
        let verb = match atom.usage {
            Usage::Negated => "negates",
            Usage::Aggregated => "aggregates",
            Usage::Joined | Usage::Tested | Usage::Optional => "must run once, but reads",
        };
        let source = match way {
            Some(&(from, _)) if from != watch.rule => {
                format!("the rule at {}", rules[from].place())
            }
            Some(_) => "this same rule".into(),
            None => "this or a later rule".into(),
        };
        let cause = match way {
            Some((_, axioms)) if !axioms.is_empty() => {
                let prefixes = with_schema_prefixes(rule.prefixes());
                let shown: Vec<_> = axioms
                    .iter()
                    .map(|axiom| show(axiom, &TermWriter::new(&prefixes)))
                    .collect();
                format!("it follows by {}", shown.join(", then "))
            }
            _ => "it follows by an equality or an axiom that the rules derive".into(),
        };
        Ok(Diagnostic::new(
            Code::Cycle,
            "these rules cannot be stratified: the schema closes a cycle",
        )
        .label(
            rule.excerpt(atom.span),
            format!("{verb} what follows from {source}"),
        )
        .note(cause)
        .advise(help![
            "change that axiom, or put the rule in a file of its own and ",
            Setting::LaterStage.with_verb(),
            ", so that it feeds nothing back"
        ]))
    }
}

fn iri(namespace: &str, local_name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{namespace}{local_name}"))
}

fn with_schema_prefixes(mut prefixes: Prefixes) -> Prefixes {
    for (name, namespace) in [("rdfs", RDFS), ("owl", OWL)] {
        prefixes
            .entry(name.into())
            .or_insert_with(|| namespace.into());
    }
    prefixes
}

fn show(axiom: &Triple, terms: &TermWriter<'_>) -> String {
    let subject = show_term(&axiom.subject.clone().into(), terms);
    let object = show_term(&axiom.object, terms);
    let is_list = axiom
        .predicate
        .as_str()
        .strip_prefix(OWL)
        .is_some_and(|name| LIST_AXIOMS.contains(&name));
    let object = if is_list {
        format!("( ... {object} ... )")
    } else {
        object
    };
    format!(
        "`{subject} {} {object}`",
        terms.verb(axiom.predicate.as_ref())
    )
}

/// The label of a blank node would mean nothing to the user.
fn show_term(term: &Term, terms: &TermWriter<'_>) -> String {
    if term.is_blank_node() {
        "[ ... ]".into()
    } else {
        terms.term(term)
    }
}
