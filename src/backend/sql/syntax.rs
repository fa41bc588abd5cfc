//! The few things that the dialects spell differently. All texts and names of users become SQL here, and nowhere else.

use super::engine::SqlDialect;
use crate::diagnostic::{Error, Result, printable};

/// The text of an unbound variable.
pub const UNBOUND: &str = "''";
/// No canonical term has a tab or a line feed, so these can stand between terms that are packed into one text.
pub const TAB: &str = "chr(9)";
pub const LINE_FEED: &str = "chr(10)";

impl SqlDialect {
    /// An expression whose value is a text.
    pub(super) fn text(self, text: &str) -> String {
        match self {
            Self::DuckDb => format!("'{}'", text.replace('\'', "''")),
            // What a backslash or a doubled quote means depends on Spark's settings, and it expands `${...}` anywhere.
            Self::Spark if text.contains(['\'', '\\', '$']) => {
                format!("CAST(X'{}' AS STRING)", hex::encode(text))
            }
            Self::Spark => format!("'{text}'"),
        }
    }

    /// The name of a table, from its parts.
    #[doc(hidden)]
    pub fn name(self, parts: &[String]) -> Result<String> {
        let cannot_be_quoted = |part: &String| {
            part.is_empty() || part.contains('\0') || self == Self::Spark && part.contains("${")
        };
        if parts.is_empty() || parts.iter().any(cannot_be_quoted) {
            let name = printable(&parts.join("."));
            return Err(Error::usage(format!("`{name}` cannot name a table")));
        }
        let quote = match self {
            Self::DuckDb => "\"",
            Self::Spark => "`",
        };
        let quoted = parts
            .iter()
            .map(|part| format!("{quote}{}{quote}", part.replace(quote, &quote.repeat(2))));
        Ok(Vec::from_iter(quoted).join("."))
    }

    /// Spark's scratch tables are files. That cuts the lineage of a result, and it outlives the executor that made it.
    pub(super) fn create_scratch(self, name: &str, query: &str) -> String {
        match self {
            Self::DuckDb => format!("CREATE TEMPORARY TABLE {name} AS {query}"),
            Self::Spark => format!("CREATE TABLE {name} USING parquet AS {query}"),
        }
    }

    /// The test that all of a text matches a regular expression.
    pub(super) fn matches(self, text: &str, pattern: &str) -> String {
        match self {
            Self::DuckDb => format!("regexp_full_match({text}, {})", self.text(pattern)),
            Self::Spark => {
                let whole = format!(r"\A(?:{pattern})\z");
                format!("regexp_like({text}, {})", self.text(&whole))
            }
        }
    }

    /// An expression for 32 hexadecimal digits that depend on a text.
    pub(super) fn digest(self, text: &str) -> String {
        match self {
            Self::DuckDb => format!("substr(sha256({text}), 1, 32)"),
            Self::Spark => format!("substr(sha2({text}, 256), 1, 32)"),
        }
    }

    /// An aggregate: the texts of a group, one on each line, in any order.
    pub(super) fn lines(self, text: &str, is_distinct: bool) -> String {
        match (self, is_distinct) {
            (Self::DuckDb, false) => format!("string_agg({text}, {LINE_FEED})"),
            (Self::DuckDb, true) => format!("string_agg(DISTINCT {text}, {LINE_FEED})"),
            (Self::Spark, false) => format!("array_join(collect_list({text}), {LINE_FEED})"),
            (Self::Spark, true) => format!("array_join(collect_set({text}), {LINE_FEED})"),
        }
    }

    /// A column that makes a row of each line of a text.
    pub(super) fn each_line(self, text: &str) -> String {
        match self {
            Self::DuckDb => format!("unnest(string_split({text}, {LINE_FEED}))"),
            Self::Spark => format!("explode(split({text}, {LINE_FEED}))"),
        }
    }

    /// The rows of the query `found` that agree with no row of `known` on some columns. There are more of the latter.
    pub(super) fn unknown_rows(self, found: &str, known: &str, keys: &[&str]) -> String {
        let same = all_of(keys.iter().map(|key| format!("l.{key} = r.{key}")));
        match self {
            // It makes its hash table of the right side.
            Self::DuckDb => format!(
                "SELECT r.* FROM ({known}) AS l\nRIGHT JOIN ({found}) AS r ON {same} WHERE l.s IS NULL"
            ),
            Self::Spark => {
                format!("SELECT l.* FROM ({found}) AS l\nANTI JOIN ({known}) AS r ON {same}")
            }
        }
    }

    /// After so many rounds that each go one step along a path, it pays to double the steps, which does more work.
    pub(super) fn cheap_rounds(self) -> u64 {
        match self {
            Self::DuckDb => 32,
            Self::Spark => 8,
        }
    }
}

/// Some texts as one, for a [function](super::SqlFunction).
pub fn packed(texts: &[String]) -> String {
    match texts {
        [] => UNBOUND.into(),
        [only] => only.clone(),
        _ => format!("concat_ws({TAB}, {})", texts.join(", ")),
    }
}

pub fn union_all(queries: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(queries).join("\nUNION ALL ")
}

/// The conjunction of some tests.
pub fn all_of(tests: impl IntoIterator<Item = String>) -> String {
    let tests = Vec::from_iter(tests);
    if tests.is_empty() {
        "true".into()
    } else {
        tests.join(" AND ")
    }
}

/// A query for some rows of expressions, with these names for its columns. There must be a row.
pub fn values(rows: impl Iterator<Item = Vec<String>>, columns: &[String]) -> String {
    let rows = Vec::from_iter(rows.map(|row| format!("({})", row.join(", "))));
    format!(
        "SELECT * FROM (VALUES {}) AS v({})",
        rows.join(", "),
        columns.join(", ")
    )
}

/// Tests of the kind of a term, which its first characters tell. Each is false for an unbound variable.
pub fn is_iri(term: &str) -> String {
    format!("({term} LIKE '<%' AND {term} NOT LIKE '<<%')")
}

pub fn is_blank_node(term: &str) -> String {
    format!("substr({term}, 1, 1) = '_'")
}

pub fn is_literal(term: &str) -> String {
    format!("{term} LIKE '\"%'")
}

pub fn is_triple_term(term: &str) -> String {
    format!("{term} LIKE '<<%'")
}

/// The test that a term can be a subject.
pub fn is_resource(term: &str) -> String {
    format!("({} OR {})", is_iri(term), is_blank_node(term))
}
