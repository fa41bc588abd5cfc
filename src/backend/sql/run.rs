//! One run on a SQL engine, from the refusal of what cannot run to the output table.

use super::backend::SqlBackend;
use super::compiler::Intermediates;
use super::connection::{Connection, Transport};
use super::engine::{SqlDialect, SqlEngine, SqlTables};
use super::input::{graph_segment, input_segment};
use super::publish::{check_output, cleaning_up, publish};
use super::query::Workspace;
use super::storage::{INPUT, JobNumber, Storage};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Function, GraphPattern, GraphPatternExt, PatternExt,
    graphs_read,
};
use crate::analysis::Checked;
use crate::backend::hidden::Hidden;
use crate::diagnostic::{Code, DeniedWarnings, Diagnostic, Report, Result};
use crate::engine::{Backend, Statistics};
use crate::graph::Dictionary;
use crate::rule::{HELPER, Rule};
use crate::text::canonical;
use oxigraph::sparql::CancellationToken;
use std::collections::BTreeSet;

/// Runs the rules on a backend.
type Derive<'d> = &'d mut dyn FnMut(&mut dyn Backend) -> Result<Statistics>;

/// The rules, the tables and the options of one run.
pub struct SqlRun<'a> {
    pub program: &'a Checked,
    pub tables: &'a SqlTables,
    pub hidden: &'a Hidden,
    pub denied: &'a DeniedWarnings,
    pub stop: &'a CancellationToken,
}

impl SqlRun<'_> {
    /// Makes the output table on an engine. Its scratch tables are dropped whatever happens.
    pub fn on(&self, engine: &dyn SqlEngine, derive: Derive<'_>) -> Result<Statistics> {
        let mut connection =
            Connection::new(Transport::Engine(engine), &self.tables.output, self.stop);
        let (mut statistics, warning) =
            cleaning_up(&mut connection, |connection| self.infer(connection, derive))?;
        statistics.warnings.extend(warning);
        Ok(statistics)
    }

    /// The statements that a run would send if every step that repeats ran two rounds.
    pub fn dry(&self, dialect: SqlDialect, derive: Derive<'_>) -> Result<String> {
        let transcript = Transport::Transcript(dialect, String::new());
        let mut connection = Connection::new(transcript, &self.tables.output, self.stop);
        cleaning_up(&mut connection, |connection| self.infer(connection, derive))?;
        Ok(connection.into_transcript())
    }

    fn infer(&self, connection: &mut Connection<'_>, derive: Derive<'_>) -> Result<Statistics> {
        let mut refusals = Report::default();
        refusals.extend(
            self.program
                .rules
                .iter()
                .filter_map(|rule| refusal(rule, self.program)),
        );
        refusals.finish()?;
        self.denied.check(&self.program.warnings)?;
        check_output(self.tables, connection)?;
        connection.keep_join_order()?;

        let storage = self.read_input(connection)?;
        let is_empty = storage.size(None, &(INPUT..INPUT + 1)) == 0;
        let mut backend = SqlBackend::new(Workspace {
            connection,
            storage,
            intermediates: Intermediates::default(),
            terms: Dictionary::default(),
        });
        let mut statistics = derive(&mut backend)?;
        if is_empty && self.program.data().is_none() {
            let warning = Diagnostic::new(Code::EmptyInput, "the input table has no rows");
            statistics.warnings.push(warning);
        }
        self.denied.check(&statistics.warnings)?;

        let Workspace {
            connection,
            storage,
            ..
        } = backend.workspace;
        let result = self.result(&storage, connection.dialect());
        publish(&result, self.tables, connection)?;
        Ok(statistics)
    }

    /// Takes in the triples that the rules can read or derive, and the rules that are data too.
    fn read_input(&self, connection: &mut Connection<'_>) -> Result<Storage> {
        let table = connection.dialect().name(&self.tables.input)?;
        let rules = self.program.rules.iter();
        let patterns = rules
            .flat_map(Rule::patterns)
            .chain(self.program.templates());
        let predicates: Option<BTreeSet<_>> = patterns
            .map(|pattern| pattern.predicate_iri().map(canonical::term))
            .collect();
        // The warnings of SHACL rules look at other triples.
        let predicates = predicates.filter(|_| self.program.context.shapes.is_empty());

        let mut storage = Storage::default();
        let input = input_segment(&table, predicates.as_ref(), connection)?;
        storage.add(input, connection)?;
        for graph in self.program.rules_as_data() {
            if let Some(segment) = graph_segment(graph, connection)? {
                storage.add(segment, connection)?;
            }
        }
        Ok(storage)
    }

    /// The query for the derived triples that are not hidden.
    fn result(&self, storage: &Storage, dialect: SqlDialect) -> String {
        let Some(derived) = storage.scan(None, &(INPUT + 1..JobNumber::MAX), false, dialect) else {
            return "SELECT '' AS s, '' AS p, '' AS o WHERE false".into();
        };
        let mut query = format!("SELECT s, p, o FROM ({derived}) AS t WHERE true");
        for predicate in &self.hidden.predicates {
            query += &format!(" AND p <> {}", dialect.text(&canonical::term(predicate)));
        }
        if self.hidden.helpers {
            query += &format!(" AND p NOT LIKE '<{HELPER}%'");
        }
        query
    }
}

/// Why a rule cannot run on a table, if it cannot.
fn refusal(rule: &Rule, program: &Checked) -> Option<Diagnostic> {
    let functions = &program.context.functions;
    let is_callers = |function: &Function| matches!(function, Function::Custom(name) if functions.is_declared(name));
    let reason = if graphs_read(&rule.body.pattern).next().is_some() {
        "it has `GRAPH`, and a table has no named graphs"
    } else if rule.calls().any(is_callers) {
        "it calls a custom function, which the engine's processes do not have"
    } else if rule.body.pattern.parts().any(relies_on_inner_order) {
        "it relies on the `ORDER BY` of a subquery, which SQL does not keep"
    } else {
        return None;
    };
    let message = format!("this rule cannot run on a SQL engine: {reason}");
    Some(Diagnostic::new(Code::UnsupportedByTarget, message).at(rule.heading()))
}

/// SPARQL does not promise that a subquery's order reaches an aggregate or an outer `LIMIT`, but in memory it does.
fn relies_on_inner_order(pattern: &GraphPattern) -> bool {
    let is_ordering = |part: &GraphPattern| matches!(part, GraphPattern::OrderBy { .. });
    match pattern {
        GraphPattern::Group {
            inner, aggregates, ..
        } => {
            let takes_in_order = aggregates.iter().any(|(_, aggregate)| {
                matches!(
                    aggregate,
                    AggregateExpression::FunctionCall {
                        name: AggregateFunction::GroupConcat { .. } | AggregateFunction::Sample,
                        ..
                    }
                )
            });
            takes_in_order && inner.parts().any(is_ordering)
        }
        GraphPattern::Slice { inner, .. } => {
            let mut selected = &**inner;
            if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = selected {
                selected = inner;
            }
            if let GraphPattern::Project { inner, .. } = selected {
                selected = inner;
            }
            !is_ordering(selected) && selected.parts().any(is_ordering)
        }
        _ => false,
    }
}
