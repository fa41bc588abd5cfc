//! The pieces of SRL that tools take by themselves: a goal, and one triple.

use super::{Reader, hints};
use crate::algebra::{PatternExt, TermPattern, TriplePattern};
use crate::diagnostic::{Code, Report, Result, Setting, help};
use crate::frontend::srl::tree::{SrlBody, SrlRule};
use crate::frontend::syntax::{Grammar, Pair, Place, Production, Step, parts};
use crate::rule::{Document, Rule};
use crate::text::{Names, Source, Unexpected};
use oxigraph::model::Triple;
use pest::Parser;

/// A body, with or without its braces, as a rule that has no head.
pub fn read_goal(text: &str, names: &Names) -> Result<SrlRule> {
    read(
        Source::new("goal", text),
        names,
        Production::Goal,
        |reader, pair| {
            let rule = reader.empty_rule(reader.text.span(&pair));
            Ok(Rule {
                body: SrlBody {
                    elements: reader.body(pair)?,
                    ground: false,
                },
                ..rule
            })
        },
    )
}

pub fn read_triple(text: &str, names: &Names) -> Result<Triple> {
    read(
        Source::new("triple", text),
        names,
        Production::LoneTriple,
        |reader, pair| {
            reader.text.blank_nodes.keep_labels = true;
            let span = reader.text.span(&pair);
            let mut parts = parts(pair);
            let pattern = TriplePattern {
                subject: reader
                    .text
                    .term(reader.text.next(&mut parts)?, Place::Head)?,
                predicate: reader
                    .text
                    .verb(&reader.text.next(&mut parts)?, Place::Head),
                object: reader
                    .text
                    .term(reader.text.next(&mut parts)?, Place::Head)?,
            };
            let triple = pattern.instantiate(&mut |term| {
                if let TermPattern::BlankNode(node) = term {
                    Some(node.clone().into())
                } else {
                    None
                }
            });
            triple.ok_or_else(|| {
                let error = reader
                    .text
                    .error(Code::Misplaced, "this is not an RDF triple", span);
                error.advise(help![
                    "it can have no variable, and no literal as its subject; ",
                    Setting::Goal,
                    " takes patterns"
                ])
            })
        },
    )
}

fn read<T>(
    source: Source,
    names: &Names,
    start: Production,
    build: impl FnOnce(&mut Reader<'_>, Pair<'_>) -> Step<T>,
) -> Result<T> {
    let document = Document::new(source);
    let mut report = Report::default();
    let source = &document.source;
    let mut pairs = Grammar::parse(start, &source.text)
        .map_err(|error| hints::explain(&Unexpected::new(source, 0, &error)))?;
    let mut reader = Reader::new(&document, names.clone(), &mut report);
    reader.declarations = names.prefixes.clone().into_iter().collect();
    let value = reader
        .text
        .next(&mut pairs)
        .and_then(|pair| build(&mut reader, pair));
    _ = document.declarations.set(reader.declarations.into());
    report.finish()?;
    Ok(value?)
}
