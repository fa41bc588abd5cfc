//! Makes the output table, so that it appears whole or not at all.

use super::connection::{Connection, Transport};
use super::engine::{SqlDialect, SqlEngine, SqlTables};
use crate::diagnostic::{Code, Diagnostic, Error, Result, Setting, help};
use oxigraph::sparql::CancellationToken;

/// Fails if the output table exists, and may not be replaced.
pub fn check_output(tables: &SqlTables, connection: &Connection<'_>) -> Result<()> {
    tables.check_apart()?;
    let output = connection.dialect().name(&tables.output)?;
    if !tables.replaces && connection.has_table(&tables.output)? {
        let error = Diagnostic::new(
            Code::GraphNotEmpty,
            format!("the table {output} exists already"),
        );
        return Err(error
            .advise(help![Setting::Replace.with_verb(), " to lose what it has"])
            .into());
    }
    if let (SqlDialect::DuckDb, [name]) = (connection.dialect(), tables.output.as_slice())
        && connection.has_table(&["temp".into(), name.clone()])?
    {
        let message = format!("the temporary table or view {output} would hide the result");
        return Err(Error::usage(message));
    }
    Ok(())
}

/// Puts the rows of a query in the output table.
pub fn publish(query: &str, tables: &SqlTables, connection: &mut Connection<'_>) -> Result<()> {
    let dialect = connection.dialect();
    let output = dialect.name(&tables.output)?;
    if dialect == SqlDialect::DuckDb {
        let or_replace = if tables.replaces { " OR REPLACE" } else { "" };
        connection.query(&format!("CREATE{or_replace} TABLE {output} AS {query}"))?;
        return Ok(());
    }

    // Spark has no transactions. It would drop the old table first, and show the new one while it is being written.
    let whole = connection.create(query)?;
    let rename = |from: &str, to: &str| format!("ALTER TABLE {from} RENAME TO {to}");
    if !(tables.replaces && connection.has_table(&tables.output)?) {
        return connection.send_regardless(&rename(&whole, &output));
    }
    let old = connection.scratch_name()?;
    connection.send_regardless(&rename(&output, &old))?;
    let Err(error) = connection.send_regardless(&rename(&whole, &output)) else {
        return Ok(());
    };
    if connection.send_regardless(&rename(&old, &output)).is_ok() {
        return Err(error);
    }
    connection.keep_table(&old);
    let message = format!("what the table {output} had is now in {old}");
    Err(error.and(Diagnostic::new(Code::ScratchLeft, message)))
}

/// Does some work on a connection, and then takes away what that has made, whatever happened. Also returns any
/// warning about that.
pub fn cleaning_up<'a, T>(
    connection: &mut Connection<'a>,
    work: impl FnOnce(&mut Connection<'a>) -> Result<T>,
) -> Result<(T, Option<Diagnostic>)> {
    match (work(connection), connection.clean_up()) {
        (Ok(result), warning) => Ok((result, warning)),
        (Err(error), warning) => Err(warning.into_iter().fold(error, Error::and)),
    }
}

/// Makes the output table of the distinct rows of the input table. Returns a warning if a scratch table is left.
pub fn copy_triples(
    engine: &dyn SqlEngine,
    tables: &SqlTables,
    stop: &CancellationToken,
) -> Result<Option<Diagnostic>> {
    let mut connection = Connection::new(Transport::Engine(engine), &tables.output, stop);
    let ((), warning) = cleaning_up(&mut connection, |connection| {
        check_output(tables, connection)?;
        let input = connection.dialect().name(&tables.input)?;
        publish(
            &format!("SELECT DISTINCT s, p, o FROM {input}"),
            tables,
            connection,
        )
    })?;
    Ok(warning)
}
