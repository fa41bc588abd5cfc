//! The words that may follow what has been typed. This works on tokens, since the rule at hand rarely parses.

use super::Outline;
use crate::algebra::{NamedNodePattern, Operator, PatternExt, TermPattern};
use crate::diagnostic::Location;
use crate::frontend::{Kind, ParsedBody, ParsedRule, RuleParser, Token, tokens};
use crate::text::{TermWriter, WELL_KNOWN};
use oxigraph::model::NamedNode;
use std::collections::BTreeSet;
use std::sync::LazyLock;

/// The keywords of the current draft.
const KEYWORDS: &str = "BASE BY COUNT DATA DISTINCT FILTER GROUND GROUP IMPORTS IN MAX MIN NOT PREFIX RULE SET SUM VERSION WHERE false true";
const DATATYPES: &str =
    "anyURI boolean date dateTime decimal double duration float integer string time";

/// The terms of RDF, RDFS and OWL that have a meaning for rules, and the usual datatypes.
static STANDARD_TERMS: LazyLock<BTreeSet<NamedNode>> = LazyLock::new(|| {
    let owl = RuleParser::new()
        .parse_builtin("builtin:owl2-rl")
        .unwrap_or_default();
    let datatype =
        |name| NamedNode::new_unchecked(format!("http://www.w3.org/2001/XMLSchema#{name}"));
    let data = owl.data.map(|data| data.map_body(ParsedBody::Srl));
    owl.rules
        .iter()
        .chain(&data)
        .flat_map(iris)
        .chain(DATATYPES.split(' ').map(datatype))
        .collect()
});

/// A text to put in place of the word before the cursor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Completion {
    /// The whole word.
    pub text: String,
    /// What it is.
    pub kind: CompletionKind,
    /// What has been typed of it.
    pub location: Location,
}

/// The kind of a [`Completion`].
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
#[non_exhaustive]
pub enum CompletionKind {
    /// One that the rule already has.
    Variable,
    /// One of the current draft.
    Keyword,
    /// A built-in function.
    Function,
    /// A declared prefix, or after `PREFIX` a well-known one with its namespace.
    Prefix,
    /// A prefixed name of the text, of its imports, or of RDF, RDFS, OWL or XSD.
    Term,
}

impl Outline {
    /// The words that start with what stands before a position, in any letter case.
    pub fn completions(&self, position: (usize, usize)) -> Vec<Completion> {
        let text = &self.source.text;
        let offset = self.source.offset(position);
        let mut tokens = tokens(text);
        let mut before = tokens.partition_point(|token| token.start < offset);
        let start = match tokens[..before].last().copied() {
            Some(token) if token.span().end < offset => {
                let gap = text[token.span().end..offset].rsplit(['\n', '\r']).next();
                (!gap.is_some_and(|gap| gap.contains('#'))).then_some(offset)
            }
            Some(Token {
                kind: Kind::String | Kind::Iri,
                ..
            }) => None,
            Some(token) if token.kind != Kind::Mark || token.is_any(&["?", "$"]) => {
                before -= 1;
                Some(tokens.remove(before).start)
            }
            Some(_) => Some(offset),
            None => {
                (!text[self.source.offset((position.0, 1))..offset].contains('#')).then_some(offset)
            }
        };
        let Some(start) = start else {
            return Vec::new();
        };
        let typed = text[start..offset].to_lowercase();
        let location = self.source.location((start..offset).into());
        let fitting = self
            .words(&tokens, before)
            .into_iter()
            .filter(|(_, word)| word.to_lowercase().starts_with(&typed));
        fitting
            .map(|(kind, text)| Completion {
                text,
                kind,
                location: location.clone(),
            })
            .collect()
    }

    /// All that may stand after so many of the tokens.
    fn words(&self, tokens: &[Token<'_>], before: usize) -> BTreeSet<(CompletionKind, String)> {
        let (earlier, later) = tokens.split_at(before);
        if earlier.last().is_some_and(|token| token.is("PREFIX")) {
            return WELL_KNOWN
                .iter()
                .map(|(name, iri)| (CompletionKind::Prefix, format!("{name}: <{iri}>")))
                .collect();
        }
        let is_inside = |token: &&Token<'_>| !token.is("RULE");
        let rule = earlier
            .iter()
            .rev()
            .take_while(is_inside)
            .chain(later.iter().take_while(is_inside));
        let variables = rule
            .filter(|token| token.kind == Kind::Variable)
            .map(|token| token.text.to_owned());
        let functions = Operator::built_ins()
            .filter(|operator| !operator.is_withdrawn())
            .map(|operator| operator.symbol.to_owned());

        let prefixes = &self.set.names.prefixes;
        let writer = TermWriter::new(prefixes);
        let known = BTreeSet::from_iter(self.set.rules.iter().flat_map(iris));
        let written = tokens
            .iter()
            .filter(|token| token.kind == Kind::Name)
            .map(|token| token.text.to_owned());
        let names = known
            .union(&STANDARD_TERMS)
            .map(|iri| writer.iri(iri))
            .chain(written);
        let terms = names.filter(|name| !name.starts_with(['<', '_']) && !name.ends_with(':'));

        let mut words = BTreeSet::from_iter(variables.map(|word| (CompletionKind::Variable, word)));
        words.extend(
            KEYWORDS
                .split(' ')
                .map(|word| (CompletionKind::Keyword, word.to_owned())),
        );
        words.extend(functions.map(|word| (CompletionKind::Function, word)));
        words.extend(
            prefixes
                .keys()
                .map(|name| (CompletionKind::Prefix, format!("{name}:"))),
        );
        words.extend(terms.map(|word| (CompletionKind::Term, word)));
        words
    }
}

fn iris(rule: &ParsedRule) -> Vec<NamedNode> {
    let mut iris = Vec::new();
    let atoms = rule.atoms();
    for triple in rule
        .templates()
        .chain(atoms.iter().map(|atom| &atom.triple))
    {
        triple.clone().for_each_leaf(&mut |term| {
            if let TermPattern::NamedNode(iri) = term {
                iris.push(iri.clone());
            }
        });
        if let NamedNodePattern::NamedNode(iri) = &triple.predicate {
            iris.push(iri.clone());
        }
    }
    iris
}
