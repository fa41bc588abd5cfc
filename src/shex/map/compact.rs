//! Shape maps in the compact syntax.

use super::association::{Association, Label, MapNames, Selector};
use crate::diagnostic::{Code, Result};
use crate::shex::compact::{Pair, Parsed, Production as P, TermReader, parse, parts};
use crate::text::{Source, terminals};
use oxigraph::model::{BlankNode, NamedNode, Term};

pub fn read(source: &Source, map_names: &MapNames) -> Result<Vec<Association>> {
    let [nodes, shapes] = [&map_names.nodes, &map_names.shapes].map(|names| TermReader {
        source,
        names: names.clone(),
    });
    let pairs = parse(P::ShapeMap, source)?.filter(|pair| pair.as_rule() == P::Association);
    Ok(pairs
        .map(|pair| association(pair, &nodes, &shapes))
        .collect::<Parsed<_>>()?)
}

pub fn read_node(text: &str, map_names: &MapNames) -> Result<Term> {
    if text.contains(':') && !text.starts_with(['_', '"', '\'', '<']) {
        return map_names.nodes.typed_by_user(text).map(Into::into);
    }
    let source = Source::new("focus", text);
    let terms = TermReader {
        source: &source,
        names: map_names.nodes.clone(),
    };
    let node = parse(P::LoneNode, &source)?
        .next()
        .map(|pair| term(&pair, &terms));
    Ok(node.ok_or_else(|| crate::Error::usage("the focus node is empty"))??)
}

fn term(pair: &Pair<'_>, terms: &TermReader<'_>) -> Parsed<Term> {
    Ok(match pair.as_rule() {
        P::BLANK_NODE_LABEL => BlankNode::new_unchecked(&pair.as_str()[2..]).into(),
        P::IRIREF | P::PrefixedName => NamedNode::new_unchecked(terms.label(pair)?).into(),
        _ => terms.literal(pair)?.into(),
    })
}

fn selector(pair: &Pair<'_>, terms: &TermReader<'_>) -> Parsed<Selector> {
    let parts: Vec<_> = parts(pair.clone()).collect();
    let (P::NodePattern, [subject, predicate, object]) = (pair.as_rule(), &parts[..]) else {
        return term(pair, terms).map(Selector::Node);
    };
    let is_subject = subject.as_rule() == P::FOCUS;
    let other = Some(if is_subject { object } else { subject })
        .filter(|other| other.as_rule() != P::Wildcard);
    Ok(Selector::Pattern {
        is_subject,
        predicate: NamedNode::new_unchecked(terms.label(predicate)?),
        other: other.map(|other| term(other, terms)).transpose()?,
    })
}

fn association(
    pair: Pair<'_>,
    nodes: &TermReader<'_>,
    shapes: &TermReader<'_>,
) -> Parsed<Association> {
    let parts: Vec<_> = parts(pair).collect();
    let mut association = Association {
        status: Some(true),
        ..Association::new(selector(&parts[0], nodes)?, Label::Start)
    };
    for part in &parts[1..] {
        match part.as_rule() {
            P::At | P::START => (),
            P::STATUS => association.status = (part.as_str() == "!").then_some(false),
            P::Reason => {
                association.reason = Some(
                    terminals::string(nodes.last(part)?.as_str())
                        .map_err(|error| nodes.locate(error, part))?,
                );
            }
            P::AppInfo => {
                let json = serde_json::from_str(nodes.last(part)?.as_str());
                association.app_info = Some(json.map_err(|cause| {
                    nodes.error(
                        Code::UnexpectedText,
                        format!("this is not JSON: {cause}"),
                        part,
                    )
                })?);
            }
            _ => association.label = Label::new(shapes.label(part)?),
        }
    }
    Ok(association)
}
