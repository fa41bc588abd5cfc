//! Where the built-in sets can carry a triple, by the axioms of the schema at hand.
//!
//! This only chooses an order, and explains a failure. The run checks the order, so a missing flow costs no wrong result.

use super::dependencies::Dependencies;
use super::stratum::{Deferred, Stratum};
use crate::algebra::{NamedNodePattern, TermExt, TriplePattern};
use crate::rule::{Rule, Usage};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term, Triple};
use std::collections::VecDeque;

pub const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub const OWL: &str = "http://www.w3.org/2002/07/owl#";
pub const VIOLATES: &str = "urn:sparule:vocabulary:violates";

/// The predicates of the axioms that give flows.
#[rustfmt::skip]
pub const AXIOMS: [(&str, &str); 12] = [
    (RDFS, "subClassOf"), (RDFS, "subPropertyOf"), (RDFS, "domain"), (RDFS, "range"), (OWL, "equivalentClass"),
    (OWL, "equivalentProperty"), (OWL, "inverseOf"), (OWL, "onProperty"), (OWL, "someValuesFrom"), (OWL, "allValuesFrom"),
    (OWL, "hasValue"), (OWL, "onClass"),
];
/// The OWL axioms whose object is a list. [`Flows::new`] takes each once for each member of that list.
pub const LIST_AXIOMS: [&str; 3] = ["intersectionOf", "propertyChainAxiom", "hasKey"];
/// The classes of OWL whose instances make things equal.
pub const EQUATING: [&str; 2] = ["FunctionalProperty", "InverseFunctionalProperty"];

/// Some triples.
#[derive(Clone, Eq, Hash, PartialEq)]
enum Kind {
    Any,
    Property(Term),
    Instances(Term),
}

/// How likely a flow is to bring a new triple. Where rules wait for one another, the weakest flows are ignored first.
#[derive(Clone, Copy, Eq, Hash, Ord, PartialEq, PartialOrd)]
enum Strength {
    /// An equality, or a new axiom, may change anything.
    Remote,
    /// A domain or a range mostly gives a type that is known.
    Typing,
    Direct,
}

struct Flow {
    to: Kind,
    strength: Strength,
    axiom: Triple,
}

#[derive(Clone, Eq, Hash, PartialEq)]
enum Node {
    Rule(usize),
    /// What a rule derives. Its readers are found by unification.
    Derived(Kind),
    /// What a built-in set infers.
    Inferred(Kind),
    Read(usize, usize),
}

/// Each node that a rule reaches, with the one before it and the axiom between them.
type Reach<'a> = HashMap<Node, (Node, Option<&'a Triple>)>;

pub struct Flows<'a> {
    rules: &'a [Rule],
    flows: HashMap<Kind, Vec<Flow>>,
    /// The atoms of the rules that are not built in.
    atoms: Vec<(usize, usize, Kind)>,
    readers: HashMap<usize, Vec<(usize, usize)>>,
    deferred: &'a [Deferred],
    /// For a rule and the weakest flows that count, once that is known: by rule, whether it reaches a watched atom.
    fed: HashMap<(usize, Strength), Vec<bool>>,
}

impl Kind {
    fn of(pattern: &TriplePattern) -> Self {
        match (
            &pattern.predicate,
            pattern.object.instantiate(&mut |_| None),
        ) {
            (NamedNodePattern::Variable(_), _) => Self::Any,
            (NamedNodePattern::NamedNode(iri), Some(class)) if *iri == rdf::TYPE => {
                Self::Instances(class)
            }
            (NamedNodePattern::NamedNode(iri), _) => Self::Property(iri.clone().into()),
        }
    }

    fn named(iri: &str) -> Self {
        Self::Property(NamedNode::new_unchecked(iri).into())
    }

    fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Any, _) | (_, Self::Any) => true,
            (Self::Property(property), Self::Instances(_))
            | (Self::Instances(_), Self::Property(property)) => *property == rdf::TYPE.into(),
            _ => self == other,
        }
    }

    fn may_change_anything(&self) -> bool {
        match self {
            Self::Any => true,
            Self::Property(Term::NamedNode(iri)) => {
                let is = |(namespace, name): &(&str, &str)| {
                    iri.as_str().strip_prefix(namespace) == Some(name)
                };
                iri.as_str().starts_with(OWL) || AXIOMS.iter().any(is)
            }
            Self::Instances(Term::NamedNode(iri)) => {
                iri.as_str().starts_with(OWL) && iri.as_str().ends_with("Property")
            }
            _ => false,
        }
    }
}

impl<'a> Flows<'a> {
    pub fn new(
        rules: &'a [Rule],
        dependencies: &Dependencies,
        stratum: &'a Stratum,
        axioms: impl IntoIterator<Item = Triple>,
    ) -> Self {
        let mut atoms = Vec::new();
        let mut readers = HashMap::<_, Vec<_>>::new();
        for &number in stratum
            .rules
            .iter()
            .filter(|&&number| !rules[number].is_built_in())
        {
            for (atom, _) in dependencies.shapes_read(number) {
                atoms.push((
                    number,
                    atom,
                    Kind::of(&rules[number].body.atoms[atom].triple),
                ));
            }
            for (atom, by) in dependencies.writers(number) {
                readers.entry(by).or_default().push((number, atom));
            }
        }
        let mut flows = HashMap::<_, Vec<_>>::new();
        let axioms = Vec::from_iter(axioms);
        let mut restricted = HashMap::<_, Vec<_>>::new();
        for axiom in axioms
            .iter()
            .filter(|axiom| local_name(&axiom.predicate) == "onProperty")
        {
            restricted
                .entry(&axiom.subject)
                .or_default()
                .push(&axiom.object);
        }
        for axiom in &axioms {
            let properties = restricted
                .get(&axiom.subject)
                .map_or(&[][..], Vec::as_slice);
            for (from, to, strength) in flows_of(axiom, properties)
                .into_iter()
                .filter(|(from, to, _)| from != to)
            {
                flows.entry(from).or_default().push(Flow {
                    to,
                    strength,
                    axiom: axiom.clone(),
                });
            }
        }
        Self {
            rules,
            flows,
            atoms,
            readers,
            deferred: stratum.deferred(),
            fed: HashMap::new(),
        }
    }

    /// Takes out the rules that wait for no other. Those of one cycle come together, to run on one snapshot.
    pub fn take_next<'h>(&mut self, waiting: &mut Vec<&'h Deferred>) -> Vec<&'h Deferred> {
        let mut first = waiting.clone();
        for least in [Strength::Remote, Strength::Typing, Strength::Direct] {
            if first.len() == 1 {
                break;
            }
            let mut ready = first.clone();
            ready.retain(|candidate| {
                first.iter().all(|other| {
                    !self.feeds(other.rule, candidate.rule, least)
                        || self.feeds(candidate.rule, other.rule, least)
                })
            });
            if !ready.is_empty() {
                first = ready;
            }
        }
        let numbers: HashSet<_> = first.iter().map(|deferred| deferred.rule).collect();
        waiting.retain(|deferred| !numbers.contains(&deferred.rule));
        first
    }

    /// Whether what one rule derives may come to a watched atom of a deferred one.
    fn feeds(&mut self, from: usize, to: usize, least: Strength) -> bool {
        if !self.fed.contains_key(&(from, least)) {
            self.fed.insert((from, least), self.fed_by(from, least));
        }
        self.fed[&(from, least)][to]
    }

    fn fed_by(&self, from: usize, least: Strength) -> Vec<bool> {
        let reach = self.reach(from, least);
        // Rules that may negate one another must not be put in an order, since each would give another result.
        let wider = (least > Strength::Typing).then(|| self.reach(from, Strength::Typing));
        let mut fed = vec![false; self.rules.len()];
        for &Deferred {
            rule, ref watched, ..
        } in self.deferred
        {
            fed[rule] = watched.iter().any(|&atom| {
                let is_negated = self.rules[rule].body.atoms[atom].usage == Usage::Negated;
                let reach = wider.as_ref().filter(|_| is_negated).unwrap_or(&reach);
                reach.contains_key(&Node::Read(rule, atom))
            });
        }
        fed
    }

    /// The axioms on a shortest way from what a rule derives to a pattern of another, if there is one.
    pub fn way(&self, from: usize, (rule, atom): (usize, usize)) -> Option<Vec<Triple>> {
        let goal = Node::Read(rule, atom);
        let reaches = [Strength::Typing, Strength::Remote]
            .into_iter()
            .map(|least| self.reach(from, least));
        let reach = { reaches }.find(|reach| reach.contains_key(&goal))?;
        let mut node = &goal;
        let mut axioms = Vec::new();
        while *node != Node::Rule(from) {
            let (before, axiom) = &reach[node];
            axioms.extend(axiom.cloned());
            node = before;
        }
        axioms.reverse();
        Some(axioms)
    }

    fn reach(&self, rule: usize, least: Strength) -> Reach<'_> {
        let mut reach = Reach::new();
        let mut pending = VecDeque::from([Node::Rule(rule)]);
        while let Some(node) = pending.pop_front() {
            for (next, axiom) in self.successors(&node, least) {
                if next != Node::Rule(rule)
                    && reach
                        .try_insert(next.clone(), (node.clone(), axiom))
                        .is_ok()
                {
                    pending.push_back(next);
                }
            }
        }
        reach
    }

    fn successors(&self, node: &Node, least: Strength) -> Vec<(Node, Option<&Triple>)> {
        let plain = |nodes: Vec<Node>| nodes.into_iter().map(|node| (node, None)).collect();
        match node {
            Node::Read(rule, _) => plain(vec![Node::Rule(*rule)]),
            Node::Rule(rule) => {
                let heads = self.rules[*rule]
                    .head
                    .iter()
                    .map(|template| Node::Derived(Kind::of(&template.triple)));
                let readers = self.readers.get(rule).into_iter().flatten();
                plain(
                    heads
                        .chain(readers.map(|&(reader, atom)| Node::Read(reader, atom)))
                        .collect(),
                )
            }
            Node::Inferred(kind) => {
                let readers = self.atoms.iter().filter(|(.., read)| read.overlaps(kind));
                let readers = readers.map(|&(reader, atom, _)| Node::Read(reader, atom));
                plain(readers.chain([Node::Derived(kind.clone())]).collect())
            }
            Node::Derived(kind) => {
                let of_any_class = Kind::named(rdf::TYPE.as_str());
                let sources: Vec<_> = match kind {
                    Kind::Instances(_) => vec![kind, &of_any_class],
                    Kind::Property(_) if *kind != of_any_class => vec![kind],
                    _ => self
                        .flows
                        .keys()
                        .filter(|source| source.overlaps(kind))
                        .collect(),
                };
                let flows = sources
                    .into_iter()
                    .filter_map(|source| self.flows.get(source))
                    .flatten();
                let flows = flows.filter(|flow| flow.strength >= least);
                let remote = if kind.may_change_anything() {
                    Kind::Any
                } else {
                    Kind::named(VIOLATES)
                };
                flows
                    .map(|flow| (Node::Inferred(flow.to.clone()), Some(&flow.axiom)))
                    .chain((least == Strength::Remote).then_some((Node::Inferred(remote), None)))
                    .collect()
            }
        }
    }
}

fn local_name(iri: &NamedNode) -> &str {
    iri.as_str().rsplit('#').next().unwrap_or_default()
}

/// `restricted` are the properties that the subject is a restriction on.
fn flows_of(axiom: &Triple, restricted: &[&Term]) -> Vec<(Kind, Kind, Strength)> {
    use Strength::{Direct, Remote, Typing};
    let ends = || [axiom.subject.clone().into(), axiom.object.clone()];
    let [class, other_class] = ends().map(Kind::Instances);
    let [property, other_property] = ends().map(Kind::Property);
    let restricted = restricted
        .iter()
        .map(|&property| Kind::Property(property.clone()));
    let equality = Kind::named(&format!("{OWL}sameAs"));
    match local_name(&axiom.predicate) {
        "subClassOf" => vec![(class, other_class, Direct)],
        "equivalentClass" => vec![
            (class.clone(), other_class.clone(), Direct),
            (other_class, class, Direct),
        ],
        "subPropertyOf" => vec![(property, other_property, Direct)],
        "equivalentProperty" | "inverseOf" => {
            vec![
                (property.clone(), other_property.clone(), Direct),
                (other_property, property, Direct),
            ]
        }
        "domain" | "range" => vec![(property, other_class, Typing)],
        "propertyChainAxiom" => vec![(other_property, property, Direct)],
        "intersectionOf" => vec![(other_class, class, Direct)],
        "someValuesFrom" => restricted
            .chain([other_class])
            .map(|from| (from, class.clone(), Direct))
            .collect(),
        "allValuesFrom" => restricted
            .chain([class])
            .map(|from| (from, other_class.clone(), Direct))
            .collect(),
        "hasValue" => restricted
            .flat_map(|member| {
                [
                    (member.clone(), class.clone(), Direct),
                    (class.clone(), member, Direct),
                ]
            })
            .collect(),
        // A restriction may be one of cardinality.
        "onProperty" | "hasKey" => vec![
            (other_property, equality.clone(), Remote),
            (class, equality, Remote),
        ],
        "onClass" => vec![(other_class, equality, Remote)],
        _ => vec![(property, equality, Direct)],
    }
}
