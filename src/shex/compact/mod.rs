//! ShExC, the compact syntax: its grammar, and what reading a schema and a shape map share.

mod constraint;
mod schema;
mod write;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::text::{Expectation, Names, Source, Span, Unexpected, terminals};
use oxigraph::model::Literal;
use oxigraph::model::vocab::rdf;
use pest::Parser;
pub use schema::{Places, read};
pub use write::{Writer, write};

#[derive(pest_derive::Parser)]
#[grammar = "src/text/terminals.pest"]
#[grammar = "src/shex/compact/grammar.pest"]
struct Grammar;

pub type Production = Rule;
pub type Pair<'a> = pest::iterators::Pair<'a, Production>;
pub type Parsed<T = ()> = Result<T, Diagnostic>;

pub fn parse(start: Production, source: &Source) -> Result<impl Iterator<Item = Pair<'_>>> {
    let pairs = Grammar::parse(start, &source.text)
        .map_err(|error| Unexpected::new(source, 0, &error).diagnostic())?;
    Ok(pairs.filter(|pair| pair.as_rule() != Rule::EOI))
}

/// The parts of a production without the marks that only delimit them.
pub fn parts(pair: Pair<'_>) -> impl Iterator<Item = Pair<'_>> {
    use Rule::*;
    pair.into_inner().filter(|part| {
        !matches!(
            part.as_rule(),
            OpenBrace
                | CloseBrace
                | OpenParen
                | CloseParen
                | OpenBracket
                | CloseBracket
                | Ampersand
                | Bar
                | Dollar
                | Equals
                | Minus
                | Percent
                | Semicolon
                | Slashes
                | AND
                | OR
                | BASE
                | EXTRA
                | IMPORT
                | PREFIX
        )
    })
}

/// Reads terms, with the names in force.
pub struct TermReader<'a> {
    pub source: &'a Source,
    pub names: Names,
}

pub fn span(pair: &Pair<'_>) -> Span {
    let start = pair.as_span().start();
    (start..start + pair.as_str().trim_end().len()).into()
}

impl TermReader<'_> {
    pub fn locate(&self, diagnostic: Diagnostic, pair: &Pair<'_>) -> Diagnostic {
        diagnostic.at(self.source.excerpt(span(pair)))
    }

    pub fn error(&self, code: Code, message: impl AsRef<str>, pair: &Pair<'_>) -> Diagnostic {
        self.locate(Diagnostic::new(code, message), pair)
    }

    /// The last part of a production that is known to have one.
    pub fn last<'i>(&self, pair: &Pair<'i>) -> Parsed<Pair<'i>> {
        parts(pair.clone())
            .last()
            .ok_or_else(|| self.error(Code::UnexpectedText, "this is incomplete", pair))
    }

    /// An IRI, `a`, or a blank node label, as ShExJ writes them.
    pub fn label(&self, pair: &Pair<'_>) -> Parsed<String> {
        match pair.as_rule() {
            Rule::BLANK_NODE_LABEL => Ok(pair.as_str().to_owned()),
            Rule::A => Ok(rdf::TYPE.as_str().to_owned()),
            _ => self
                .names
                .iri(pair.as_str())
                .map(|iri| iri.into_string())
                .map_err(|error| self.locate(error, pair)),
        }
    }

    pub fn literal(&self, pair: &Pair<'_>) -> Parsed<Literal> {
        let mut parts = pair.clone().into_inner();
        let Some(string) = parts.next() else {
            return Ok(if pair.as_rule() == Rule::BooleanLiteral {
                (pair.as_str() == "true").into()
            } else {
                terminals::number(pair.as_str())
            });
        };
        let literal = terminals::string(string.as_str()).and_then(|value| match parts.next() {
            None => Ok(value.into()),
            // ShEx asks no more of a tag than the grammar does.
            Some(tag) if tag.as_rule() == Rule::LANG_DIR => {
                Ok(
                    terminals::tagged(value.clone(), tag.as_str()).unwrap_or_else(|_| {
                        Literal::new_language_tagged_literal_unchecked(
                            value,
                            tag.as_str()[1..].to_lowercase(),
                        )
                    }),
                )
            }
            Some(datatype) => terminals::typed(value, self.names.iri(datatype.as_str())?),
        });
        literal.map_err(|error| self.locate(error, pair))
    }
}

impl Expectation for Production {
    fn words(self) -> &'static [&'static str] {
        use Rule::*;
        match self {
            PrefixDecl | PREFIX => &["`PREFIX`"],
            BASE => &["`BASE`"],
            IMPORT => &["`IMPORT`"],
            START => &["`START`"],
            FOCUS => &["`FOCUS`"],
            AND => &["`AND`"],
            OR => &["`OR`"],
            ShapeDecl => &["the label of a shape"],
            ShapeOr | ShapeAnd | ShapeAtom | InlineOr | InlineAnd | InlineAtom => {
                &["a shape expression"]
            }
            OneOf | EachOf | TripleExpr | TripleConstraint => &["a triple constraint"],
            Association => &["a node"],
            Value => &["a value"],
            IRIREF | PrefixedName => &["an IRI"],
            PNAME_NS => &["a prefix such as `ex:`"],
            String | RdfLiteral | MapLiteral => &["a string"],
            NumericLiteral => &["a number"],
            CARDINALITY => &["a cardinality"],
            CODE => &["`{ code %}`"],
            JSON => &["JSON"],
            OpenBrace => &["`{`"],
            CloseBrace => &["`}`"],
            CloseParen => &["`)`"],
            CloseBracket => &["`]`"],
            Semicolon => &["`;`"],
            Comma => &["`,`"],
            Bar => &["`|`"],
            At => &["`@`"],
            Equals => &["`=`"],
            Wildcard => &["`_`"],
            _ => &[],
        }
    }

    const OVERSHADOWED: &[(&str, &str)] = &[
        ("an IRI", "the label of a shape"),
        ("an IRI", "a triple constraint"),
    ];
}
