//! One query or update, through spargebra, with errors that show their place.

use super::tokens::{Kind, Token};
use super::{mend, size};
use crate::algebra::{GraphPattern, GraphPatternExt, Query, TriplePattern};
use crate::diagnostic::{Code, Diagnostic, quoted};
use crate::text::{Names, Source, Span};
use spargebra::term::{GraphName, GraphNamePattern, Triple};
use spargebra::{GraphUpdateOperation, SparqlParser, SparqlSyntaxError};

/// The words that reach beyond the default graph.
const OTHER_GRAPHS: [&str; 5] = ["FROM", "GRAPH", "SERVICE", "USING", "WITH"];

/// The text of one query or update, after its prologue.
#[derive(Clone, Copy)]
pub struct Operation<'a> {
    pub source: &'a Source,
    pub tokens: &'a [Token<'a>],
    pub names: &'a Names,
}

/// Takes in the `BASE`, `PREFIX` and `VERSION` lines at the start, and returns the rest.
pub fn prologue<'t>(
    source: &Source,
    mut tokens: &'t [Token<'t>],
    names: &mut Names,
    mut declare: impl FnMut(&str, &str),
) -> Result<&'t [Token<'t>], Diagnostic> {
    loop {
        let resolve = |iri: &Token<'_>| {
            names
                .iri_ref(iri.text)
                .map_err(|error| error.at(source.excerpt(iri.span())))
        };
        tokens = match tokens {
            [word, iri, rest @ ..] if word.is("BASE") && iri.kind == Kind::Iri => {
                names.base = Some(resolve(iri)?);
                rest
            }
            [word, name, iri, rest @ ..]
                if word.is("PREFIX")
                    && iri.kind == Kind::Iri
                    && let Some(name) = name.text.strip_suffix(':') =>
            {
                let namespace = resolve(iri)?.into_inner();
                declare(name, &namespace);
                names.prefixes.insert(name.to_owned(), namespace);
                rest
            }
            [word, version, rest @ ..] if word.is("VERSION") && version.kind == Kind::String => {
                rest
            }
            _ => return Ok(tokens),
        };
    }
}

impl Operation<'_> {
    pub fn span(&self) -> Span {
        let ends = self.tokens.first().zip(self.tokens.last());
        ends.map_or(
            self.source.text.len()..self.source.text.len(),
            |(first, last)| first.start..last.span().end,
        )
        .into()
    }

    pub fn error(&self, code: Code, message: &str) -> Diagnostic {
        Diagnostic::new(code, message).at(self
            .source
            .excerpt(self.tokens.first().map_or(self.span(), Token::span)))
    }

    pub fn keyword(&self, words: &[&str]) -> Option<&Token<'_>> {
        self.tokens.iter().find(|token| token.is_any(words))
    }

    /// Refuses what reaches beyond the default graph, with the error that the caller makes of its keyword.
    pub fn require_default_graph(
        &self,
        error: impl Fn(&str) -> Diagnostic,
    ) -> Result<(), Diagnostic> {
        let found = self.keyword(&OTHER_GRAPHS);
        found.map_or(Ok(()), |token| {
            Err(error(&token.text.to_uppercase()).at(self.source.excerpt(token.span())))
        })
    }

    pub fn query(&self) -> Result<Query, Diagnostic> {
        let mut query = self.parse(SparqlParser::parse_query)?;
        let has_dataset = query.dataset().is_some();
        self.finish(pattern_of(&mut query), has_dataset)?;
        Ok(query)
    }

    /// The template and the pattern of an `INSERT`.
    pub fn insert(&self) -> Result<(Vec<TriplePattern>, GraphPattern), Diagnostic> {
        let (template, mut pattern, has_graphs) =
            match self.parse(SparqlParser::parse_update)?.operations.pop() {
                Some(GraphUpdateOperation::InsertData { data }) => {
                    let has_graphs = data
                        .iter()
                        .any(|quad| quad.graph_name != GraphName::DefaultGraph);
                    let template = data
                        .into_iter()
                        .map(|quad| Triple::new(quad.subject, quad.predicate, quad.object).into());
                    (template.collect(), GraphPattern::default(), has_graphs)
                }
                Some(GraphUpdateOperation::DeleteInsert {
                    insert,
                    using,
                    pattern,
                    ..
                }) => {
                    let has_graphs = using.is_some()
                        || insert
                            .iter()
                            .any(|quad| quad.graph_name != GraphNamePattern::DefaultGraph);
                    let template = insert.into_iter().map(|quad| TriplePattern {
                        subject: quad.subject,
                        predicate: quad.predicate,
                        object: quad.object,
                    });
                    (template.collect(), *pattern, has_graphs)
                }
                _ => return Err(self.error(Code::UnexpectedText, "expected `INSERT`")),
            };
        self.finish(&mut pattern, has_graphs)?;
        Ok((template, pattern))
    }

    fn finish(&self, pattern: &mut GraphPattern, has_graphs: bool) -> Result<(), Diagnostic> {
        size::check_pattern(pattern).map_err(|error| error.at(self.source.excerpt(self.span())))?;
        // The parser also knows a keyword that is written as one word with the next.
        if has_graphs
            || pattern.parts().any(|part| {
                matches!(
                    part,
                    GraphPattern::Graph { .. } | GraphPattern::Service { .. }
                )
            })
        {
            return Err(self.error(
                Code::NotInLanguage,
                "this has `FROM`, `GRAPH` or `SERVICE`, but there is only the default graph",
            ));
        }
        mend::restore_calls(pattern).map_err(|name| {
            let place = self.keyword(&[name]).map_or(self.span(), Token::span);
            Diagnostic::new(
                Code::BuiltInCall,
                format!("a call of `{name}` has the wrong number of arguments"),
            )
            .at(self.source.excerpt(place))
        })
    }

    fn parse<T>(
        &self,
        parse: impl Fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>,
    ) -> Result<T, Diagnostic> {
        size::check_tokens(self.source, self.tokens)?;
        let start = self
            .names
            .base
            .iter()
            .try_fold(SparqlParser::new(), |parser, base| {
                parser.with_base_iri(base.as_str())
            });
        let parser = start
            .and_then(|parser| {
                self.names
                    .prefixes
                    .iter()
                    .try_fold(parser, |parser, (name, iri)| parser.with_prefix(name, iri))
            })
            .map_err(|cause| {
                self.error(
                    Code::InvalidTerm,
                    &format!("a prefix has no valid IRI: {cause}"),
                )
            })?;
        parse(parser.clone(), &mend::text(self.tokens, false).0).map_err(|first| {
            let (text, starts) = mend::text(self.tokens, true);
            self.explain(
                &parse(parser, &text).err().unwrap_or(first).to_string(),
                &text,
                &starts,
            )
        })
    }

    /// `message` is the parser's, for a `text` in which the tokens have these `starts`.
    fn explain(&self, message: &str, text: &str, starts: &[usize]) -> Diagnostic {
        let Some((offset, expected)) = failure(message, text) else {
            return self.error(Code::UnexpectedText, message);
        };
        let position = starts
            .partition_point(|&start| start <= offset)
            .saturating_sub(1);
        let names = self
            .tokens
            .iter()
            .take(position + 1)
            .filter(|token| matches!(token.kind, Kind::Name | Kind::Iri));
        let mut names = names.filter(|token| !token.text.starts_with("_:"));
        if let Some(error) = names.find_map(|token| {
            Some(
                self.names
                    .iri(token.text)
                    .err()?
                    .at(self.source.excerpt(token.span())),
            )
        }) {
            return error;
        }
        // Among the expected tokens, the parser lists its other complaints.
        let mut sentences = expected
            .split(", ")
            .filter(|item| item.starts_with(char::is_alphabetic) && item.matches(' ').count() > 2);
        let message = match (sentences.next(), self.tokens.get(position)) {
            (Some(sentence), _) => format!("this is not valid SPARQL: {sentence}"),
            (None, Some(token)) if offset < text.len() => {
                format!(
                    "this is not valid SPARQL: {} is not expected here",
                    quoted(token.text)
                )
            }
            (None, _) => "this is not valid SPARQL: it ends too early".into(),
        };
        Diagnostic::new(Code::UnexpectedText, message).at(self
            .source
            .excerpt(self.tokens.get(position).map_or(self.span(), Token::span)))
    }
}

/// The offset and the list of `error at 2:7: expected one of ...`.
fn failure<'m>(message: &'m str, text: &str) -> Option<(usize, &'m str)> {
    let (place, expected) = message
        .strip_prefix("error at ")?
        .split_once(": expected ")?;
    let (line, column) = place.split_once(':')?;
    let start: usize = text
        .split_inclusive('\n')
        .take(line.parse::<usize>().ok()?.saturating_sub(1))
        .map(str::len)
        .sum();
    let within: usize = text[start..]
        .chars()
        .take(column.parse::<usize>().ok()?.saturating_sub(1))
        .map(char::len_utf8)
        .sum();
    Some((
        start + within,
        expected.strip_prefix("one of ").unwrap_or(expected),
    ))
}

pub fn pattern_of(query: &mut Query) -> &mut GraphPattern {
    let (Query::Select { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    pattern
}
