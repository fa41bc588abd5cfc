//! What a graph says of `owl:imports`.

use crate::diagnostic::{Code, Diagnostic, Setting, count};
use crate::graph::Graph;
use oxigraph::model::NamedNode;
use oxigraph::model::vocab::rdf;
use std::collections::BTreeSet;

const IMPORTS: &str = "<http://www.w3.org/2002/07/owl#imports>";
const ONTOLOGY: &str = "<http://www.w3.org/2002/07/owl#Ontology>";
const VERSION: &str = "<http://www.w3.org/2002/07/owl#versionIRI>";

/// The vocabularies whose meaning is in the rules or in us, so that their import would add nothing.
const KNOWN: [&str; 4] = [
    "http://www.w3.org/1999/02/22-rdf-syntax-ns",
    "http://www.w3.org/2000/01/rdf-schema",
    "http://www.w3.org/2002/07/owl",
    "http://www.w3.org/ns/shacl",
];

/// Imports named in a warning.
const SHOWN: usize = 10;

impl Graph {
    /// The IRIs that it has as objects of `owl:imports`.
    pub(crate) fn owl_imports(&self) -> Vec<NamedNode> {
        self.objects(IMPORTS).collect()
    }

    fn objects(&self, predicate: &str) -> impl Iterator<Item = NamedNode> {
        let relation = self
            .terms
            .find_text(predicate)
            .and_then(|id| self.triples.relation(id));
        relation
            .into_iter()
            .flat_map(|relation| relation.rows())
            .filter_map(|&[_, iri]| self.terms.term(iri).try_into().ok())
    }

    /// The IRIs of the ontologies and documents that it holds.
    pub(crate) fn contents(&self) -> impl Iterator<Item = String> {
        let typed = self
            .terms
            .find(rdf::TYPE)
            .zip(self.terms.find_text(ONTOLOGY))
            .into_iter();
        let ontologies =
            typed.flat_map(|(is, class)| self.triples.matching([None, Some(is), Some(class)]));
        let ontologies = ontologies.filter_map(|[iri, ..]| self.terms.term(iri).try_into().ok());
        ontologies
            .chain(self.objects(VERSION))
            .map(NamedNode::into_string)
            .chain(self.documents.iter().cloned())
    }
}

/// One warning for all imports, of some graphs or `wanted` elsewhere, that are neither in those nor `present`.
pub fn missing_imports<'a>(
    graphs: impl Iterator<Item = &'a Graph> + Clone,
    wanted: impl IntoIterator<Item = NamedNode>,
    present: impl IntoIterator<Item = String>,
) -> Option<Diagnostic> {
    let bare = |iri: &str| iri.trim_end_matches(['#', '/']).to_owned();
    let present = graphs
        .clone()
        .flat_map(Graph::contents)
        .chain(present)
        .chain(KNOWN.map(String::from));
    let present: BTreeSet<_> = present.map(|iri| bare(&iri)).collect();
    let of_shapes: Vec<_> = graphs.flat_map(Graph::owl_imports).collect();
    let wanted = of_shapes.iter().cloned().chain(wanted);
    let missing: BTreeSet<_> = wanted
        .filter(|iri| !present.contains(&bare(iri.as_str())))
        .collect();
    let first = missing.first()?.as_str();
    let mut listed = Vec::from_iter(missing.iter().take(SHOWN).map(ToString::to_string));
    if missing.len() > SHOWN {
        listed.push(format!("and {} more", missing.len() - SHOWN));
    }
    let message = format!(
        "the rules do not see {} of `owl:imports`",
        count(missing.len(), "document")
    );
    let warning = Diagnostic::new(Code::ImportNotRead, message).note(listed.join(", "));
    // Rules and shapes that are among the data do not run, so that is no cure for the imports of a shapes graph.
    let other_cure = if of_shapes.iter().any(|iri| missing.contains(iri)) {
        vec![
            ", or name its file among the rules, with ".into(),
            Setting::SameStage.into(),
        ]
    } else {
        vec![", or add it to the input".into()]
    };
    let mut help = vec![
        "nothing is fetched: for each, ".into(),
        Setting::Import(first.into()).with_verb(),
    ];
    help.extend(other_cure);
    Some(warning.advise(help))
}
