//! Compares a store's result with the local one, by value, and finds the first rule in which they differ.

use crate::algebra::{PatternExt, TermPattern};
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Result, Setting, count, help};
use crate::engine::Backend;
use crate::graph::Graph;
use crate::rule::{HELPER, Rule};
use crate::text::TermWriter;
use crate::value::comparable;
use oxigraph::model::{BlankNode, NamedOrBlankNode, Term, Triple};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

/// Blank nodes are told apart by what lies within so many triples of them.
const REACH: usize = 8;

/// What the two results do not share.
pub struct Difference {
    missing: Vec<Triple>,
    extra: Vec<Triple>,
}

/// A result by value. The labels of its blank nodes say nothing, so each has a colour that sums up its surroundings.
struct Coloured {
    /// Each triple by value, with one of its spellings.
    triples: HashMap<Triple, Triple>,
    colours: HashMap<BlankNode, u64>,
}

impl Difference {
    /// `None` if the two agree.
    pub fn between(local: &Graph, store: &Graph) -> Option<Self> {
        let mut local = Coloured::new(local);
        let mut store = Coloured::new(store);
        // The first pass that shows a difference has the fewest triples that differ only by their neighbours.
        for _ in 0..=REACH {
            let difference = Self {
                missing: local.surplus_over(&store),
                extra: store.surplus_over(&local),
            };
            if !difference.missing.is_empty() || !difference.extra.is_empty() {
                return Some(difference);
            }
            local.refine();
            store.refine();
            if local.colours.is_empty() {
                break;
            }
        }
        None
    }

    /// The error that names the first rule to give a triple on one side only.
    pub fn explain(
        &self,
        program: &Checked,
        local: &mut dyn Backend,
        store: &mut dyn Backend,
    ) -> Result<Diagnostic> {
        let message = format!(
            "the store's result differs from the local one: it lacks {}, and has {} too many",
            count(self.missing.len(), "triple"),
            self.extra.len()
        );
        let mut error = Diagnostic::new(Code::Disagreement, message);
        let mut missing = self.missing.first();
        let mut extra = self.extra.first();
        for &number in program.strata.iter().flat_map(|stratum| &stratum.rules) {
            let rule = &program.rules[number];
            let lost = first_given_by(rule, &self.missing, local)?;
            let invented = first_given_by(rule, &self.extra, store)?;
            if lost.is_some() || invented.is_some() {
                error = error.at(rule.heading());
                missing = lost;
                extra = invented;
                break;
            }
        }
        let writer = TermWriter::new(&program.context.names.prefixes);
        if let Some(triple) = missing {
            error = error.note(format!(
                "the store does not infer {}",
                writer.triple(triple.as_ref())
            ));
        }
        if let Some(triple) = extra {
            error = error.note(format!(
                "only the store infers {}",
                writer.triple(triple.as_ref())
            ));
        }
        Ok(error.note("the output graph is as it was").advise(help![
            Setting::Pull.with_verb(),
            " to infer here, from a copy of the data"
        ]))
    }
}

/// The first of some triples that a rule gives on a backend, whatever their blank nodes.
fn first_given_by<'t>(
    rule: &Rule,
    triples: &'t [Triple],
    backend: &mut dyn Backend,
) -> Result<Option<&'t Triple>> {
    let may_give = |triple: &Triple| {
        let mut predicates = rule.templates().map(PatternExt::predicate_iri);
        predicates.any(|predicate| predicate.is_none_or(|iri| *iri == triple.predicate))
    };
    if !triples.iter().any(may_give) {
        return Ok(None);
    }
    let query = rule.query();
    let variables = query.template_variables();
    let mut given = HashSet::new();
    for row in backend.solutions(&query, &variables, usize::MAX)? {
        let mut value_of = |name: &TermPattern| match name {
            TermPattern::Variable(variable) => row[variables.binary_search(variable).ok()?].clone(),
            _ => Some(BlankNode::default().into()),
        };
        let instances = query
            .template
            .iter()
            .filter_map(|template| template.instantiate(&mut value_of));
        given.extend(instances.map(|triple| without_labels(&triple)));
    }
    Ok(triples
        .iter()
        .find(|triple| given.contains(&without_labels(triple))))
}

impl Coloured {
    fn new(graph: &Graph) -> Self {
        let shown = graph
            .iter()
            .filter(|triple| !triple.predicate.as_str().starts_with(HELPER));
        let triples = shown.map(|triple| (by_value(&triple, &mut BlankNode::clone), triple));
        Self {
            triples: triples.collect(),
            colours: HashMap::new(),
        }
    }

    /// A hash of a triple with colours in place of its blank nodes, and those nodes.
    fn signature(&self, triple: &Triple) -> (u64, Vec<BlankNode>) {
        let mut nodes = Vec::new();
        let coloured = by_value(triple, &mut |node| {
            nodes.push(node.clone());
            BlankNode::new_from_unique_id(self.colours.get(node).copied().unwrap_or(0).into())
        });
        (hash(coloured), nodes)
    }

    /// Gives each blank node a colour that also tells of the triples that it is in.
    fn refine(&mut self) {
        let mut colours = HashMap::<_, u64>::new();
        for triple in self.triples.keys() {
            let (signature, nodes) = self.signature(triple);
            for (position, node) in nodes.into_iter().enumerate() {
                // A sum does not depend on the order of the triples.
                let colour = colours.entry(node).or_default();
                *colour = colour.wrapping_add(hash((signature, position)));
            }
        }
        self.colours = colours;
    }

    /// The triples of each signature, beyond the number that the other has.
    fn surplus_over(&self, other: &Self) -> Vec<Triple> {
        let mut by_signature = BTreeMap::<_, Vec<_>>::new();
        for (triple, spelled) in &self.triples {
            by_signature
                .entry(self.signature(triple).0)
                .or_default()
                .push(spelled);
        }
        for triple in other.triples.keys() {
            if let Some(matches) = by_signature.get_mut(&other.signature(triple).0) {
                matches.pop();
            }
        }
        by_signature.into_values().flatten().cloned().collect()
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn without_labels(triple: &Triple) -> Triple {
    by_value(triple, &mut |_| BlankNode::new_from_unique_id(0))
}

/// A triple with one spelling for each value, and with its blank nodes renamed.
fn by_value(triple: &Triple, rename: &mut dyn FnMut(&BlankNode) -> BlankNode) -> Triple {
    let subject = match &triple.subject {
        NamedOrBlankNode::BlankNode(node) => rename(node).into(),
        NamedOrBlankNode::NamedNode(_) => triple.subject.clone(),
    };
    let object = match &triple.object {
        Term::BlankNode(node) => rename(node).into(),
        Term::Literal(literal) => comparable(literal.clone()).into(),
        Term::Triple(inner) => by_value(inner, rename).into(),
        Term::NamedNode(_) => triple.object.clone(),
    };
    Triple {
        subject,
        predicate: triple.predicate.clone(),
        object,
    }
}
