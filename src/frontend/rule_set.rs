use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::graph::{Graph, Kind};
use crate::rule::{Rule, Turn};
use crate::text::{Names, Prefixes, TermWriter};
use std::path::PathBuf;
use std::sync::Arc;

/// Rules and `DATA` triples, with their imports resolved. A [`RuleParser`](crate::RuleParser) makes one.
#[derive(Clone, Debug, Default)]
pub struct RuleSet {
    pub(crate) rules: Vec<Rule>,
    /// All `DATA` triples, as the head of a rule without a body.
    pub(crate) data: Option<Rule>,
    /// The base and prefixes at the end of the first document.
    pub(crate) names: Names,
    pub(crate) language: Language,
    pub(crate) shapes: Vec<Shapes>,
    /// How many of the rules stand for the `DATA` of a later stage.
    pub(crate) later_data: usize,
    pub(crate) strict: bool,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl RuleSet {
    /// The number of rules. `INVERSE` counts as two, and `DATA` blocks do not count.
    pub fn len(&self) -> usize {
        self.rules.len() - self.later_data
    }

    /// Whether there are no rules.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The language of the rules or, if they have [stages](Self::then), of the first.
    pub fn language(&self) -> Language {
        self.language
    }

    /// Adds the triples of the rules' own RDF file to the input of each run, as an ontology with SHACL rules needs.
    pub fn rules_as_data(mut self) -> Result<Self> {
        if self.shapes.is_empty() {
            return Err(Error::usage("only rules that are written in RDF can be data"));
        }
        self.shapes.iter_mut().for_each(|shapes| shapes.is_data = true);
        Ok(self)
    }

    /// Adds a later stage, in any language. It reads all that came before, and feeds nothing back.
    ///
    /// ```
    /// let parser = sparule::RuleParser::new();
    /// let first = parser.parse_str("RULE { ?s ?q ?o } WHERE { ?p <urn:means> ?q . ?s ?p ?o }")?;
    /// let later = parser.parse_str("RULE { ?x a <urn:Silent> } WHERE { ?x a <urn:Person> NOT { ?x <urn:mail> ?m } }")?;
    /// first.then(later).check()?;
    /// # Ok::<_, sparule::Error>(())
    /// ```
    #[must_use]
    pub fn then(mut self, later: Self) -> Self {
        let mut stage = self.rules.last().map_or(0, |rule| rule.turn.stage + 1);
        if let Some(data) = later.data {
            self.rules.push(Rule { turn: Turn { stage, ..Turn::default() }, ..data });
            (stage, self.later_data) = (stage + 1, self.later_data + 1);
        }
        let moved = |rule: Rule| Rule { turn: Turn { stage: stage + rule.turn.stage, ..rule.turn }, ..rule };
        self.rules.extend(later.rules.into_iter().map(moved));
        self.later_data += later.later_data;
        self.names.prefixes = later.names.prefixes.into_iter().chain(self.names.prefixes).collect();
        self.shapes.extend(later.shapes);
        self.strict |= later.strict;
        self.files.extend(later.files);
        self.warnings.extend(later.warnings);
        self
    }

    /// The files that were read, imports included.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Those of the first document, then those of the others.
    pub(crate) fn prefixes(&self) -> Prefixes {
        let mut prefixes = self.names.prefixes.clone();
        let documents = self.rules.chunk_by(|a, b| Arc::ptr_eq(&a.origin.document, &b.origin.document));
        for (name, namespace) in documents.flat_map(|rules| rules[0].origin.document.declared()) {
            prefixes.entry(name.clone()).or_insert_with(|| namespace.clone());
        }
        prefixes
    }

    /// What the parser found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// What a rule set is written in.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Language {
    /// SRL, as text or in RDF.
    #[default]
    Srl,
    /// SHACL rules.
    Shacl,
    /// `CONSTRUCT` queries and `INSERT` updates.
    Sparql,
}

/// The graph from which rules in RDF were read.
#[derive(Clone, Debug)]
pub struct Shapes {
    pub name: String,
    pub graph: Arc<Graph>,
    pub has_shacl_rules: bool,
    /// Whether its triples are part of the input.
    pub is_data: bool,
}

impl Shapes {
    /// Warns if SHACL rules come with class or property axioms that the data lacks.
    pub fn missing_axioms(&self, data: &Graph) -> Option<Diagnostic> {
        const AXIOMS: [&str; 7] = [
            "<http://www.w3.org/2000/01/rdf-schema#subClassOf>",
            "<http://www.w3.org/2000/01/rdf-schema#subPropertyOf>",
            "<http://www.w3.org/2000/01/rdf-schema#domain>",
            "<http://www.w3.org/2000/01/rdf-schema#range>",
            "<http://www.w3.org/2002/07/owl#equivalentClass>",
            "<http://www.w3.org/2002/07/owl#equivalentProperty>",
            "<http://www.w3.org/2002/07/owl#inverseOf>",
        ];
        let Graph { terms, triples, names, .. } = &*self.graph;
        let predicates =
            AXIOMS.iter().filter(|_| !self.is_data && self.has_shacl_rules).filter_map(|iri| terms.find_text(iri));
        let axioms = predicates.flat_map(|predicate| triples.matching([None, Some(predicate), None]));
        let mut named =
            axioms.filter(|ids| ids.iter().all(|id| id.kind() == Kind::Iri)).filter_map(|ids| terms.triple(ids));
        let example = TermWriter::new(&names.prefixes).triple(named.find(|axiom| !data.contains(axiom))?.as_ref());
        let message = format!(
            "{} has class or property axioms that the rules do not see, since they are not in the data",
            self.name
        );
        let warning = Diagnostic::new(Code::AxiomsNotInData, message).note(format!("for example {example}"));
        Some(warning.advise("call `RuleSet::rules_as_data` to add the file's triples to the input"))
    }
}
