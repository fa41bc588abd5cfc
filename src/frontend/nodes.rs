//! The nodes of a graph, seen through the vocabularies for rules.

use crate::diagnostic::{Code, Diagnostic};
use crate::graph::{Graph, Id};
use crate::text::TermWriter;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use oxigraph::model::vocab::rdf;

pub const SRL: &str = "http://www.w3.org/ns/shacl-rules#";
pub const SH: &str = "http://www.w3.org/ns/shacl#";
pub const SHNEX: &str = "http://www.w3.org/ns/shacl-node-expr#";
pub const SPARQL: &str = "http://www.w3.org/ns/sparql#";
/// Our terms for what the W3C's vocabulary lacks.
pub const OWN: &str = "urn:sparule:vocabulary:";

/// What is wrong with a node. The caller says which rule it is in.
pub struct Flaw {
    pub code: Code,
    pub text: String,
}

impl<T: Into<String>> From<T> for Flaw {
    fn from(text: T) -> Self {
        Self {
            code: Code::InvalidRdfRules,
            text: text.into(),
        }
    }
}

/// As a fault of a shape or a SHACL rule.
impl From<Flaw> for Diagnostic {
    fn from(Flaw { code, text }: Flaw) -> Self {
        Self::new(
            if code == Code::InvalidRdfRules {
                Code::InvalidShacl
            } else {
                code
            },
            text,
        )
    }
}

impl Flaw {
    /// Puts words before the text.
    pub fn after(self, start: &str) -> Self {
        Self {
            text: format!("{start} {}", self.text),
            ..self
        }
    }

    pub fn too_large(text: impl Into<String>) -> Self {
        Self {
            code: Code::TooLarge,
            text: text.into(),
        }
    }
}

pub struct Nodes<'a> {
    pub graph: &'a Graph,
    /// The predicates and objects of each subject, in the order of the graph.
    properties: HashMap<Id, Vec<(Id, Id)>>,
    /// The first name of each predicate of the vocabularies.
    names: HashMap<Id, &'a str>,
}

impl<'a> Nodes<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let mut properties = HashMap::<_, Vec<_>>::new();
        for [s, p, o] in graph.triples.matching([None; 3]) {
            properties.entry(s).or_default().push((p, o));
        }
        let predicates = graph
            .triples
            .relations()
            .iter()
            .map(|relation| relation.predicate);
        Self {
            graph,
            properties,
            names: predicates
                .filter_map(|id| Some((id, local_name(graph.terms.text(id))?)))
                .collect(),
        }
    }

    pub fn term(&self, node: Id) -> Term {
        self.graph.terms.term(node)
    }

    pub fn show(&self, node: Id) -> String {
        crate::diagnostic::quoted(
            TermWriter::new(&self.graph.names.prefixes).term(&self.term(node)),
        )
    }

    pub fn properties(&self, node: Id) -> &[(Id, Id)] {
        self.properties.get(&node).map_or(&[], Vec::as_slice)
    }

    /// The names of the node's properties that are in a vocabulary for rules.
    pub fn names(&self, node: Id) -> impl Iterator<Item = &'a str> {
        self.properties(node)
            .iter()
            .filter_map(|(predicate, _)| self.names.get(predicate).copied())
    }

    /// The distinct subjects that have one of these properties.
    pub fn having(&self, names: &[&str]) -> Vec<Id> {
        let relations = self.graph.triples.relations().iter();
        let wanted = relations.filter(|relation| {
            self.names
                .get(&relation.predicate)
                .is_some_and(|name| names.contains(name))
        });
        let mut seen = HashSet::new();
        wanted
            .flat_map(|relation| relation.rows())
            .map(|&[subject, _]| subject)
            .filter(|&subject| seen.insert(subject))
            .collect()
    }

    /// The subjects that are of a class of the vocabularies.
    pub fn instances(&self, class: &str) -> impl Iterator<Item = Id> {
        let types = self
            .graph
            .terms
            .find(rdf::TYPE)
            .and_then(|id| self.graph.triples.relation(id));
        let rows = types.into_iter().flat_map(|relation| relation.rows());
        rows.filter(move |&&[_, object]| local_name(self.graph.terms.text(object)) == Some(class))
            .map(|&[subject, _]| subject)
    }

    pub fn values(&self, node: Id, name: &str) -> impl Iterator<Item = Id> {
        self.properties(node)
            .iter()
            .filter(move |(predicate, _)| self.names.get(predicate) == Some(&name))
            .map(|&(_, object)| object)
    }

    pub fn optional(&self, node: Id, name: &str) -> Result<Option<Id>, Flaw> {
        let mut values = self.values(node, name);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(format!("`{name}` has more than one value").into()),
        }
    }

    pub fn required(&self, node: Id, name: &str) -> Result<Id, Flaw> {
        self.optional(node, name)?
            .ok_or_else(|| format!("`{name}` is missing").into())
    }

    pub fn text(&self, node: Id, name: &str) -> Result<Option<String>, Flaw> {
        self.optional(node, name)?
            .map(|value| match self.term(value) {
                Term::Literal(literal) => Ok(literal.destruct().0),
                _ => Err(format!("`{name}` must be a literal, not {}", self.show(value)).into()),
            })
            .transpose()
    }

    pub fn flag(&self, node: Id, name: &str) -> Result<bool, Flaw> {
        match self.text(node, name)?.as_deref() {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(_) => Err(format!("`{name}` must be true or false").into()),
        }
    }

    /// The members of the list that is the value of a property.
    pub fn list_of(&self, node: Id, name: &str) -> Result<Vec<Id>, Flaw> {
        self.list(self.required(node, name)?)
            .map_err(|flaw| flaw.after(&format!("the `{name}` list")))
    }

    pub fn list(&self, mut cell: Id) -> Result<Vec<Id>, Flaw> {
        let [first, rest, nil] =
            [rdf::FIRST, rdf::REST, rdf::NIL].map(|iri| self.graph.terms.find(iri));
        let mut members = Vec::new();
        let mut seen = HashSet::new();
        while Some(cell) != nil {
            if !seen.insert(cell) {
                return Err("is cyclic".into());
            }
            members.push(self.field_of_cell(cell, seen.len(), first, "rdf:first")?);
            cell = self.field_of_cell(cell, seen.len(), rest, "rdf:rest")?;
        }
        Ok(members)
    }

    /// The one value that a list's cell, which has this number, must have for a predicate.
    fn field_of_cell(
        &self,
        cell: Id,
        number: usize,
        predicate: Option<Id>,
        name: &str,
    ) -> Result<Id, Flaw> {
        let properties = self.properties(cell);
        let mut values = properties
            .iter()
            .filter(|(other, _)| Some(*other) == predicate);
        let amount = match (values.next(), values.next()) {
            (Some(&(_, value)), None) => return Ok(value),
            (Some(_), Some(_)) => "more than one",
            (None, _) => "no",
        };
        Err(format!("is broken: cell {number} has {amount} `{name}`").into())
    }
}

/// The name of a term of the vocabularies, with older names mapped to those of 2026.
fn local_name(text: &str) -> Option<&str> {
    let iri = text.strip_prefix('<')?.strip_suffix('>')?;
    Some(
        match [SRL, SH, SHNEX, OWN]
            .into_iter()
            .find_map(|namespace| iri.strip_prefix(namespace))?
        {
            "ruleSet" => "rules",
            "var" => "varName",
            "expr" => "filter",
            "grounded" => "ground",
            name => name,
        },
    )
}
