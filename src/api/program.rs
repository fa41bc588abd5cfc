//! A checked rule set.

use crate::algebra::PatternExt;
use crate::analysis::Checked;
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::Graph;
use crate::inspect::{Explanation, ExplanationFormat, Vocabulary, similar_namespaces};
use crate::limits::with_stack;
use crate::rdf::missing_imports;
use crate::rule::Rule;
use crate::schedule::assumption;
use oxigraph::model::NamedNode;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A rule set that has passed the [`Checker`](crate::Checker), with its rules in running order. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Program(pub(crate) Arc<Checked>);

impl Program {
    /// What the parser and the checker found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The predicates of all triples that can change what the rules infer. `None` if those may have any.
    pub fn predicates(&self) -> Option<Vec<NamedNode>> {
        // The warnings of SHACL rules look at other triples.
        if !self.0.context.shapes.is_empty() || self.reads_named_graphs() {
            return None;
        }
        let patterns = self
            .0
            .rules
            .iter()
            .flat_map(Rule::patterns)
            .chain(self.0.templates());
        let predicates: BTreeSet<_> = patterns
            .map(PatternExt::predicate_iri)
            .collect::<Option<_>>()?;
        Some(predicates.into_iter().cloned().collect())
    }

    /// Whether a rule has a `GRAPH`. Its input must then come from a [`Dataset`](crate::Dataset).
    pub fn reads_named_graphs(&self) -> bool {
        self.0.graphs_read().next().is_some()
    }

    /// What cannot be told without the data: the order of rules on top of a built-in set, and that imports are at hand.
    pub fn assumptions(&self) -> Vec<Diagnostic> {
        let orders = self
            .0
            .strata
            .iter()
            .filter_map(|stratum| assumption(&self.0, stratum));
        orders
            .chain(missing_imports(self.0.shapes_graphs(), [], []))
            .collect()
    }

    /// The vocabulary of this program, with the other prefixes of the files that `data` was read from.
    pub fn vocabulary(&self, data: &Graph) -> Vocabulary {
        Vocabulary::new(&self.0, data)
    }

    /// Warns of each namespace in the rules' patterns that the data has with `http` for `https`,
    /// or the other way round, or with another final `/` or `#`.
    pub fn compare_namespaces(&self, data: &Graph) -> Vec<Diagnostic> {
        similar_namespaces(&self.0, data)
    }

    /// Describes the steps, why each runs once or repeats, and how the rules depend on one another.
    ///
    /// ```
    /// let program = sparule::RuleParser::new().parse_str("TRANSITIVE(<urn:in>)")?.check()?;
    /// assert!(program.explain(sparule::ExplanationFormat::Dot)?.starts_with("digraph"));
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn explain(&self, format: ExplanationFormat) -> Result<String> {
        Ok(self.explanation()?.write(format))
    }

    /// What [`explain`](Self::explain) writes, as data.
    pub fn explanation(&self) -> Result<Explanation> {
        with_stack(|| Explanation::new(&self.0, &[]))
    }
}
