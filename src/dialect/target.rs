//! Fits a query to the store that will run it.

use super::capabilities::Capabilities;
use super::guards;
use super::library::standardize_calls;
use super::rewrites::{Rewrite, refusal};
use crate::algebra::{
    Construct, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, Operator,
    PatternExt, TermPattern, hide_own_graphs,
};
use crate::diagnostic::{Code, Diagnostic, Result, Setting, help, quoted};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{NamedNode, NamedNodeRef};
use oxsdatatypes::DateTime;
use std::collections::BTreeSet;

/// The name under which `GRAPH` sees the default graph of Blazegraph.
const BLAZEGRAPH_DEFAULT_GRAPH: NamedNodeRef<'static> =
    NamedNodeRef::new_unchecked("http://www.bigdata.com/rdf#nullGraph");

/// The kind of store for which queries are written.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// Any store that follows SPARQL 1.1, or 1.2 where a rule needs it.
    #[default]
    Standard,
    /// Virtuoso 7, with workarounds for where it departs from SPARQL.
    Virtuoso,
    /// RDF4J 4, and GraphDB, which is built on it.
    Rdf4j,
    /// Blazegraph 2.1, in quads mode.
    Blazegraph,
    /// Oxigraph 0.5.
    Oxigraph,
    /// Jena 4, and Fuseki, which is built on it.
    Jena,
}

/// What is done to each query for one store.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    pub rewrites: BTreeSet<Rewrite>,
    pub capabilities: Capabilities,
    /// The graphs of the store that are not among the named graphs of the input.
    pub hidden_graphs: Vec<NamedNode>,
}

impl From<Target> for Dialect {
    fn from(target: Target) -> Self {
        use Rewrite::*;
        let rewrites: &[_] = match target {
            Target::Standard => &[],
            Target::Virtuoso => &[
                FlatPatterns,
                PlainJoinsOnly,
                SeparatePaths,
                BlankNodesInTemplate,
                TestedOperands,
                ExactConstants,
                StringsByText,
                SeparateRepeats,
                CheckedSums,
                WrittenSeparators,
                LimitedGroups,
                IriSubjects,
                SelectedValues,
                StartingRow,
                DoubleNegation,
                GraphVariables,
                ComparedTexts,
            ],
            Target::Oxigraph => &[FlatPatterns, OrderedLiterals, ConcatenatedTexts],
            Target::Jena => &[
                FlatPatterns,
                CheckedAddition,
                HiddenEqualities,
                GuardedPredicates,
                WrappedDistincts,
            ],
            Target::Rdf4j => &[
                PathsInOneGraph,
                FlatPatterns,
                LoneSubqueries,
                CheckedNumbers,
                DecidedConditions,
                UnequalTypes,
                OrderedTexts,
                HiddenEqualities,
                CaughtErrors,
                CountedRows,
                GuardedBranches,
            ],
            Target::Blazegraph => &[
                PathsInOneGraph,
                FlatPatterns,
                LabelledBlankNodes,
                UnequalTypes,
                CheckedArguments,
                OrderedLiterals,
                OrderedTexts,
                HiddenEqualities,
                PassedVariables,
                CaughtErrors,
                StringsByText,
                SeparateRepeats,
                AssignedConstants,
                IntegerSums,
                SeparateValues,
                FilteredBranches,
            ],
        };
        let is_virtuoso = target == Target::Virtuoso;
        let capabilities = Capabilities {
            lacks_sparql_12: is_virtuoso || target == Target::Blazegraph,
            assumes_utc: target == Target::Blazegraph,
            prefers_add: is_virtuoso,
            prefers_distinct_heads: is_virtuoso,
            prefers_inner_sequence_test: target == Target::Rdf4j,
            needs_single_updates: is_virtuoso,
            needs_stored_focus_nodes: is_virtuoso,
        };
        let simple_graphs = (target != Target::Standard).then_some(SimpleGraphs);
        let default_graph =
            (target == Target::Blazegraph).then(|| BLAZEGRAPH_DEFAULT_GRAPH.into_owned());
        Self {
            rewrites: rewrites.iter().copied().chain(simple_graphs).collect(),
            capabilities,
            hidden_graphs: Vec::from_iter(default_graph),
        }
    }
}

impl Dialect {
    /// For queries that run as `CONSTRUCT`s, and not as the updates that a run sends.
    pub fn of_constructs(target: Target) -> Self {
        let mut dialect = Self::from(target);
        if target == Target::Blazegraph {
            // It takes the solutions that agree on the variables of a template for one, with one blank node.
            dialect.rewrites.insert(Rewrite::BlankNodesInPattern);
        }
        dialect
    }

    #[cfg(feature = "endpoint")]
    pub fn has(&self, rewrite: Rewrite) -> bool {
        self.rewrites.contains(&rewrite)
    }

    /// Applies the rewrites that come before a certain one.
    #[cfg(feature = "endpoint")]
    pub fn apply_before(&self, end: Rewrite, query: &mut Construct) -> Result<()> {
        for rewrite in self.rewrites.range(..end) {
            rewrite.apply(query, &self.rewrites, &mut Vec::new())?;
        }
        Ok(())
    }

    /// Takes out the operators and the paths that the store is not trusted with.
    #[cfg(feature = "endpoint")]
    pub fn spell_out_paths(&self, query: &mut Construct) -> Result<()> {
        self.apply_before(Rewrite::PlainJoinsOnly, query)
    }

    /// Rewrites a query, and returns what may still go differently. The caller adds the rule's place.
    pub fn adapt(&self, query: &mut Construct) -> Result<Vec<Diagnostic>> {
        standardize_calls(query)?;
        hide_own_graphs(&mut query.pattern, &self.hidden_graphs);
        guards::guard_template(query);
        let mut warnings = Vec::new();
        if let Some(feature) = sparql_12_feature(query) {
            if self.capabilities.lacks_sparql_12 {
                return Err(refusal(&format!("it needs SPARQL 1.2 for {feature}")).into());
            }
            warnings.push(doubt(format!("this rule needs SPARQL 1.2 for {feature}")));
        }
        if query
            .pattern
            .parts()
            .any(|part| matches!(part, GraphPattern::Lateral { .. }))
        {
            warnings.push(doubt(
                "the store must have `LATERAL`, which is not in SPARQL 1.1".into(),
            ));
        }
        for function in query.pattern.expressions().flat_map(ExpressionExt::calls) {
            let standard = [
                xsd::STRING,
                xsd::BOOLEAN,
                xsd::INTEGER,
                xsd::DECIMAL,
                xsd::FLOAT,
                xsd::DOUBLE,
                xsd::DATE_TIME,
            ];
            match function {
                Function::Custom(name) if !standard.contains(&name.as_ref()) => {
                    warnings.push(doubt(format!(
                        "the store must have the function {name}, which is not in SPARQL"
                    )));
                }
                Function::Now => {
                    warnings.push(
                        doubt("a store gives `NOW()` another value in each query".into()).advise(
                            help![
                                Setting::Now.with_verb(),
                                " with a date and time, to have one value for the whole run"
                            ],
                        ),
                    );
                }
                _ => (),
            }
        }
        if self.capabilities.assumes_utc
            && query
                .pattern
                .expressions()
                .flat_map(ExpressionExt::walk)
                .any(is_local_time)
        {
            warnings.push(doubt(
                "the store takes a time without a time zone for one in UTC".into(),
            ));
        }
        let mut caveats = Vec::new();
        for rewrite in &self.rewrites {
            rewrite.apply(query, &self.rewrites, &mut caveats)?;
        }
        warnings.extend(caveats.into_iter().map(doubt));
        let mut seen = std::collections::HashSet::new();
        warnings.retain(|warning| seen.insert(warning.message().to_owned()));
        Ok(warnings)
    }
}

fn is_local_time(expression: &Expression) -> bool {
    matches!(expression, Expression::Literal(literal) if literal.datatype() == xsd::DATE_TIME
        && literal.value().parse().is_ok_and(|time: DateTime| time.timezone_offset().is_none()))
}

fn doubt(message: String) -> Diagnostic {
    Diagnostic::new(Code::Portability, message)
}

fn sparql_12_feature(query: &Construct) -> Option<String> {
    const DIRECTION: &str = "a base direction";
    let patterns = query.pattern.parts().flat_map(|part| match part {
        GraphPattern::Bgp { patterns } => &patterns[..],
        _ => &[],
    });
    for triple in query.template.iter().chain(patterns) {
        if triple.any_term(&mut |term| matches!(term, TermPattern::Triple(_))) {
            return Some("a triple term".into());
        } else if matches!(&triple.object, TermPattern::Literal(literal) if literal.direction().is_some())
        {
            return Some(DIRECTION.into());
        }
    }
    query
        .pattern
        .expressions()
        .flat_map(ExpressionExt::walk)
        .find_map(|expression| match expression {
            Expression::Literal(literal) => literal.direction().map(|_| DIRECTION.into()),
            Expression::FunctionCall(
                Function::Triple
                | Function::Subject
                | Function::Predicate
                | Function::Object
                | Function::IsTriple
                | Function::LangDir
                | Function::HasLang
                | Function::HasLangDir
                | Function::StrLangDir,
                _,
            ) => Operator::of(expression).map(|(operator, _)| quoted(operator.symbol)),
            _ => None,
        })
}
