//! The workarounds for stores that depart from SPARQL, each a rewrite of the algebra. `docs/stores.md` lists the faults.

mod aggregates;
mod blank_nodes;
pub mod equality;
pub mod errors;
mod flat;
pub mod graphs;
pub mod lookups;
mod numbers;
mod operands;
pub mod order;
pub mod paths;
pub mod patterns;
mod shared;

use crate::algebra::{Construct, GraphPattern, GraphPatternExt, Variables};
use crate::diagnostic::Result;
use flat::{Caution, MostTests, flatten};
use operands::Type;
pub use shared::refusal;
use std::collections::BTreeSet;

/// They are applied in this order, so that none works on the tests that a later one adds.
#[cfg_attr(
    not(feature = "endpoint"),
    allow(dead_code, reason = "only probes call for some")
)]
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Rewrite {
    /// Every run on an endpoint has this, without a probe.
    SimpleGraphs,
    /// Refuses a repeated path in `GRAPH ?g`, which RDF4J and Blazegraph follow from one graph to another.
    PathsInOneGraph,
    BlankNodesInTemplate,
    FlatPatterns,
    /// Only a run on an endpoint can have this, since it must fill the closures.
    FollowedPaths,
    /// Refuses the operators for which Virtuoso has no workaround.
    PlainJoinsOnly,
    /// Refuses a subquery that is joined inside an `EXISTS`, where RDF4J loses the outer variables.
    LoneSubqueries,
    SeparatePaths,
    BlankNodesInPattern,
    LabelledBlankNodes,
    CheckedNumbers,
    TestedOperands,
    DecimalDivision,
    CheckedAddition,
    UnequalTypes,
    CheckedArguments,
    OrderedLiterals,
    OrderedTexts,
    DecidedConditions,
    CaughtErrors,
    HiddenEqualities,
    PassedVariables,
    ExactConstants,
    StringsByText,
    SeparateRepeats,
    AssignedConstants,
    CheckedSums,
    IntegerSums,
    ConcatenatedTexts,
    WrittenSeparators,
    CountedRows,
    LimitedGroups,
    IriSubjects,
    SelectedValues,
    SeparateValues,
    GuardedBranches,
    GuardedPredicates,
    StartingRow,
    DoubleNegation,
    /// These two apply again once the patterns have their graphs.
    WrappedDistincts,
    FilteredBranches,
    /// It applies only then.
    GraphVariables,
    /// It applies again once an update has its test for known triples.
    ComparedTexts,
}

impl Rewrite {
    /// As in `docs/stores.md`.
    #[cfg(feature = "endpoint")]
    pub fn name(self) -> String {
        let mut name = String::new();
        for letter in format!("{self:?}").chars() {
            if letter.is_uppercase() && !name.is_empty() {
                name.push('-');
            }
            name.push(letter.to_ascii_lowercase());
        }
        name
    }

    /// Adds what may still go differently to `warnings`. It is one of `all` that the store gets.
    pub fn apply(
        self,
        query: &mut Construct,
        all: &BTreeSet<Self>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let fresh = &mut query.fresh_variables();
        match self {
            Self::SimpleGraphs => {
                graphs::simplify(&mut query.pattern, fresh)?;
                if all.contains(&Self::SeparatePaths) && graphs::has_repeated_path(&query.pattern) {
                    return Err(refusal("it has a path with `*` or `+` inside a `GRAPH`").into());
                }
            }
            Self::PathsInOneGraph if graphs::has_repeated_path_in_each_graph(&query.pattern) => {
                let why = "it has a path with `*` or `+` inside a `GRAPH` with a variable";
                return Err(refusal(why).into());
            }
            Self::FlatPatterns if all.contains(&Self::TestedOperands) => {
                if !all.contains(&Self::FollowedPaths) {
                    errors::refuse_joins_on_errors(&query.pattern, fresh)?;
                }
                flatten(query, Caution::High, MostTests::VIRTUOSO, fresh)?;
            }
            Self::FlatPatterns if all.contains(&Self::PassedVariables) => {
                flatten(query, Caution::Usual, MostTests::BLAZEGRAPH, fresh)?;
            }
            Self::FlatPatterns => flatten(query, Caution::Usual, MostTests::USUAL, fresh)?,
            Self::OrderedLiterals => {
                order::literals_only(&mut query.pattern, &fresh.make("nothing"));
            }
            Self::CheckedNumbers => numbers::check_texts(&mut query.pattern),
            Self::ConcatenatedTexts => aggregates::concatenate_texts(&mut query.pattern),
            Self::WrittenSeparators => aggregates::spell_out_separators(&mut query.pattern),
            Self::FollowedPaths => {
                paths::expand(&mut query.pattern, fresh);
            }
            Self::PlainJoinsOnly => {
                if let Some(operator) = query.pattern.parts().find_map(unreliable_operator) {
                    return Err(refusal(&format!("it has {operator}")).into());
                }
                if paths::tests_bare_constants(&query.pattern) {
                    let why = "it has a condition on nodes that only `sh:targetNode`, `VALUES` or `BIND` supplies";
                    return Err(refusal(why).into());
                }
            }
            Self::LoneSubqueries if patterns::joins_subquery_in_exists(&query.pattern) => {
                return Err(refusal(
                    "it joins a subquery inside an `EXISTS`, an `OPTIONAL` or a `MINUS`",
                )
                .into());
            }
            Self::BlankNodesInTemplate => blank_nodes::move_to_template(query)?,
            Self::BlankNodesInPattern => blank_nodes::move_to_pattern(query),
            Self::TestedOperands => warnings.extend(errors::test_operands(
                query,
                all.contains(&Self::FlatPatterns),
                fresh,
            )?),
            Self::ExactConstants => {
                patterns::match_by_test(&mut query.pattern, &[Type::Number, Type::Boolean], fresh);
            }
            Self::StringsByText => {
                patterns::match_by_test(&mut query.pattern, &[Type::String], fresh);
            }
            Self::SeparateRepeats => {
                patterns::with_tests(&mut query.pattern, |triple, tests| {
                    patterns::separate_repeats(triple, fresh, tests);
                });
            }
            Self::CheckedSums => aggregates::check(&mut query.pattern, fresh, warnings),
            Self::IntegerSums => aggregates::widen_sums(&mut query.pattern, fresh),
            Self::DecidedConditions => {
                errors::decide_conditions(&mut query.pattern, &fresh.make("nothing"))?;
            }
            Self::SeparateValues => patterns::separate_values(&mut query.pattern),
            Self::GuardedPredicates => lookups::guard_predicates(&mut query.pattern),
            Self::SelectedValues => patterns::select_values(&mut query.pattern),
            Self::StartingRow => patterns::anchor(&mut query.pattern, fresh),
            Self::LabelledBlankNodes => blank_nodes::label(&mut query.pattern),
            Self::DecimalDivision => errors::divide_decimals(&mut query.pattern),
            Self::CheckedAddition => {
                errors::check_addition(&mut query.pattern, &fresh.make("nothing"));
            }
            Self::CheckedArguments => {
                errors::check_arguments(&mut query.pattern, &fresh.make("nothing"));
            }
            Self::CaughtErrors => errors::catch(&mut query.pattern, fresh),
            Self::AssignedConstants => patterns::assign_constants(query, fresh),
            Self::SeparatePaths => paths::separate(&mut query.pattern),
            Self::LimitedGroups => aggregates::limit_subqueries(&mut query.pattern),
            Self::IriSubjects => lookups::replace_literal_subjects(&mut query.pattern),
            Self::ComparedTexts => lookups::compare_texts(query),
            Self::UnequalTypes => {
                equality::tell_types_apart(&mut query.pattern, &fresh.make("nothing"))?;
            }
            Self::CountedRows => patterns::anchor_counts(&mut query.pattern, fresh),
            Self::HiddenEqualities => patterns::hide_equalities(&mut query.pattern),
            Self::WrappedDistincts => aggregates::wrap_distincts(query),
            Self::FilteredBranches => patterns::filter_branches(&mut query.pattern),
            Self::GuardedBranches => patterns::guard_branches(&mut query.pattern),
            Self::DoubleNegation => patterns::negate_twice(&mut query.pattern),
            Self::OrderedTexts => order::texts_of_one_language(&mut query.pattern),
            Self::PassedVariables => {
                patterns::pass_variables(&mut query.pattern, &Variables::new());
            }
            Self::PathsInOneGraph | Self::LoneSubqueries | Self::GraphVariables => {}
        }
        Ok(())
    }

    /// The part that needs the graphs of the store in the pattern.
    pub fn apply_to_graphs(self, query: &mut Construct) {
        match self {
            Self::GraphVariables => {
                let mut fresh = query.fresh_variables();
                patterns::merge_unions(&mut query.pattern, &mut fresh);
            }
            Self::WrappedDistincts => aggregates::wrap_distincts(query),
            Self::FilteredBranches => patterns::filter_branches(&mut query.pattern),
            _ => (),
        }
    }
}

fn unreliable_operator(pattern: &GraphPattern) -> Option<&'static str> {
    match pattern {
        GraphPattern::Path { .. } if paths::hierarchy(pattern).is_none() => {
            Some("a property path that the store cannot follow")
        }
        GraphPattern::Lateral { .. } => Some("a `LIMIT` for each focus node"),
        _ => None,
    }
}
