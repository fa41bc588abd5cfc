//! Makes sure that the input has each term in the one spelling that joins can rely on, and counts its predicates.

use super::connection::{Connection, number};
use super::engine::SqlDialect;
use super::function::Definition;
use super::storage::{Count, INPUT, Segment};
use super::syntax::{UNBOUND, is_iri, is_resource, union_all, values};
use super::terms::parse_term;
use crate::diagnostic::{Code, Diagnostic, Error, Result, printable};
use crate::graph::Graph;
use crate::text::canonical;
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, Term, Triple};
use std::collections::BTreeSet;

/// These match most canonical terms, and no other text that is a term. They spare those a call of our function.
const PLAIN_IRI: &str = r#"<[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\]*>"#;
const PLAIN_BLANK_NODE: &str = "_:[A-Za-z0-9_][A-Za-z0-9_-]*";
const PLAIN_STRING: &str = r#""[^\x00-\x1F"\\\x7F\x{FFFE}\x{FFFF}]*""#;
const PLAIN_LANGUAGE: &str = "@[a-z]{2,3}(?:-[a-z]{2})?";
/// The canonical spelling of a string has no datatype, and that of a tagged string cannot be given.
const UNSPELLED_DATATYPES: [&str; 2] = ["%#string>", "%angString>"];
/// So many rows of a graph go into one statement.
const ROWS_PER_STATEMENT: usize = 5_000;

/// The caller's table as it is or, if a term of a `relevant` predicate is spelt otherwise, a canonical copy.
///
/// `None` stands for all predicates. The rows of any other are never read.
pub fn input_segment(
    table: &str,
    relevant: Option<&BTreeSet<String>>,
    connection: &mut Connection<'_>,
) -> Result<Segment> {
    let rows = format!(
        "(SELECT CAST(s AS STRING) AS s, CAST(p AS STRING) AS p, CAST(o AS STRING) AS o FROM {table}) AS input"
    );
    check_collation(&rows, connection)?;
    let segment = counted(rows, connection)?;

    let mut spellings = Vec::new();
    let mut is_respelled = false;
    for predicate in segment.counts.iter().flat_map(HashMap::keys) {
        let Some(Term::NamedNode(iri)) = parse_term(predicate) else {
            return Err(invalid("p", predicate, "an IRI"));
        };
        let spelling = canonical::term(&iri);
        if relevant.is_none_or(|relevant| relevant.contains(&spelling)) {
            is_respelled |= spelling != *predicate;
            spellings.push(connection.dialect().text(predicate));
        }
    }
    spellings.sort();
    let is_relevant = match (relevant, &segment.counts) {
        (None, _) | (_, None) => "true".into(),
        _ if spellings.is_empty() => return Ok(segment),
        _ => format!("p IN ({})", spellings.join(", ")),
    };
    let rows = format!("{} WHERE {is_relevant}", segment.table);
    if !is_respelled && !has_other_spellings(&rows, connection)? {
        return Ok(segment);
    }
    let copy = canonical_copy(&rows, connection)?;
    counted(copy, connection)
}

/// Under a collation that ignores case or accents, two terms would be one. DuckDB keeps a collation through a cast.
fn check_collation(rows: &str, connection: &mut Connection<'_>) -> Result<()> {
    // An empty piece of a column hands its collation on to what is made of it.
    let tests = ["s", "p", "o"].map(|column| {
        let probe = format!("concat(substr({column}, 1, 0), 'e')");
        format!("{probe} = 'E' OR {probe} = '\u{E9}'")
    });
    let lenient = connection.count(&format!(
        "(SELECT * FROM {rows} LIMIT 1) AS first WHERE {}",
        tests.join(" OR ")
    ))?;
    if lenient.is_some_and(|rows| rows > 0) {
        let message = "the input table has a collation that takes different terms for equal";
        return Err(Error::usage(message));
    }
    Ok(())
}

fn counted(table: String, connection: &mut Connection<'_>) -> Result<Segment> {
    let answer = connection.query(&format!(
        "SELECT coalesce(p, {UNBOUND}), CAST(count(*) AS STRING) FROM {table} GROUP BY p"
    ))?;
    let mut counts = answer.as_ref().map(|_| HashMap::new());
    for row in answer.into_iter().flatten() {
        let count = Count {
            job: INPUT,
            rows: number(row.get(1))?,
            characters: 0,
        };
        let counts = counts.get_or_insert_default();
        counts.insert(row[0].clone(), vec![count]);
    }
    Ok(Segment {
        table,
        counts,
        jobs: INPUT..INPUT + 1,
    })
}

/// The test that the subject and the object of a row are surely canonical.
fn is_plain(dialect: SqlDialect) -> String {
    let resource = format!("{PLAIN_IRI}|{PLAIN_BLANK_NODE}");
    let term = format!(r"{resource}|{PLAIN_STRING}(?:{PLAIN_LANGUAGE}|\^\^{PLAIN_IRI})?");
    let [string, tagged] = UNSPELLED_DATATYPES;
    format!(
        "coalesce({} AND {} AND o NOT LIKE '{string}' AND o NOT LIKE '{tagged}', false)",
        dialect.matches("s", &resource),
        dialect.matches("o", &term)
    )
}

/// Fails if one of the rows is no triple at all.
fn has_other_spellings(rows: &str, connection: &mut Connection<'_>) -> Result<bool> {
    let doubtful = format!("{rows} AND NOT {}", is_plain(connection.dialect()));
    if connection.count(&doubtful)? == Some(0) {
        return Ok(false);
    }
    let spell = connection.function(Definition::Canonical)?;
    let spelled = format!(
        "(SELECT coalesce(s, {UNBOUND}) AS s, coalesce(o, {UNBOUND}) AS o, \
         {spell}(coalesce(s, {UNBOUND})) AS subject, {spell}(coalesce(o, {UNBOUND})) AS object FROM {doubtful}) AS spelled"
    );
    let is_subject = is_resource("subject");
    let example = connection.query(&format!(
        "SELECT s, o, CAST({is_subject} AS STRING) FROM {spelled} WHERE NOT {is_subject} OR object = {UNBOUND} LIMIT 1"
    ))?;
    match example.unwrap_or_default().concat().as_slice() {
        [_, object, is_subject] if is_subject == "true" => Err(invalid("o", object, "a term")),
        [subject, ..] => Err(invalid("s", subject, "an IRI or a blank node")),
        [] => {
            let changed = format!("{spelled} WHERE subject <> s OR object <> o");
            Ok(connection.count(&changed)?.is_some_and(|rows| rows > 0))
        }
    }
}

fn canonical_copy(rows: &str, connection: &mut Connection<'_>) -> Result<String> {
    // This is for its errors, which a predicate in another spelling has kept from being looked for.
    has_other_spellings(rows, connection)?;
    let spell = connection.function(Definition::Canonical)?;
    let dialect = connection.dialect();
    let is_plain = format!(
        "({} AND {} AND {})",
        is_plain(dialect),
        is_iri("p"),
        dialect.matches("p", PLAIN_IRI)
    );
    connection.create(&union_all([
        format!("SELECT s, p, o FROM {rows} AND {is_plain}"),
        format!("SELECT {spell}(s), {spell}(p), {spell}(o) FROM {rows} AND NOT {is_plain}"),
    ]))
}

fn invalid(column: &str, text: &str, wanted: &str) -> Error {
    /// Of a longer text, only so many characters are shown.
    const SHOWN: usize = 200;
    let found = match text {
        "" => "no value".into(),
        _ => format!(
            "`{}`",
            printable(&String::from_iter(text.chars().take(SHOWN)))
        ),
    };
    let message = format!(
        "the column `{column}` of the input has {found}, which is not {wanted} in N-Triples"
    );
    Diagnostic::new(Code::InvalidData, message)
        .advise("an IRI needs `<` and `>` around it, and a literal needs quotes")
        .into()
}

/// The triples of a graph that the rules bring along, as a part of the input. Its blank nodes are new ones.
pub fn graph_segment(graph: &Graph, connection: &mut Connection<'_>) -> Result<Option<Segment>> {
    let dialect = connection.dialect();
    let label_start = connection.unique_name();
    let triples = Vec::from_iter(graph.iter());
    let columns = ["s", "p", "o"].map(String::from);
    let mut tables = Vec::new();
    for chunk in triples.chunks(ROWS_PER_STATEMENT) {
        let rows = chunk.iter().map(|triple| {
            let terms = texts_with_labels(triple, &label_start);
            Vec::from(terms.map(|term| dialect.text(&term)))
        });
        tables.push(connection.create(&values(rows, &columns))?);
    }
    if tables.is_empty() {
        return Ok(None);
    }
    let parts = tables.iter().map(|table| format!("SELECT * FROM {table}"));
    let whole = connection.create(&union_all(parts))?;
    for table in &tables {
        connection.drop_table(table)?;
    }
    counted(whole, connection).map(Some)
}

fn texts_with_labels(triple: &Triple, label_start: &str) -> [String; 3] {
    let text = |term: Term| match term {
        Term::BlankNode(node) => {
            BlankNode::new_unchecked(format!("{label_start}_{}", node.as_str())).to_string()
        }
        Term::Triple(inner) => {
            format!(
                "<<( {} )>>",
                texts_with_labels(&inner, label_start).join(" ")
            )
        }
        Term::NamedNode(_) | Term::Literal(_) => canonical::term(&term),
    };
    let Triple {
        subject,
        predicate,
        object,
    } = triple.clone();
    [subject.into(), predicate.into(), object].map(text)
}
