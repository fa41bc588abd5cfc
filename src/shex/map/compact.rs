//! Shape maps in the compact syntax.

use super::{Association, Label, Selector, ShapeMap};
use crate::diagnostic::{Code, Result};
use crate::shex::compact::{Pair, Parsed, Production as P, TermReader, parse, parts};
use crate::text::{Source, TermWriter, terminals};
use oxigraph::model::{BlankNode, LiteralRef, NamedNode, Term};
use std::fmt;

pub fn read(source: &Source, map: &ShapeMap) -> Result<Vec<Association>> {
    let [nodes, shapes] = [&map.node_names, &map.shape_names].map(|names| TermReader { source, names: names.clone() });
    let pairs = parse(P::ShapeMap, source)?.filter(|pair| pair.as_rule() == P::Association);
    Ok(pairs.map(|pair| association(pair, &nodes, &shapes)).collect::<Parsed<_>>()?)
}

pub fn read_node(text: &str, map: &ShapeMap) -> Result<Term> {
    if text.contains(':') && !text.starts_with(['_', '"', '\'', '<']) {
        return map.node_names.typed_by_user(text).map(Into::into);
    }
    let source = Source::new("focus", text);
    let terms = TermReader { source: &source, names: map.node_names.clone() };
    let node = parse(P::LoneNode, &source)?.next().map(|pair| term(&pair, &terms));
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
    let other = Some(if is_subject { object } else { subject }).filter(|other| other.as_rule() != P::Wildcard);
    Ok(Selector::Pattern {
        is_subject,
        predicate: NamedNode::new_unchecked(terms.label(predicate)?),
        other: other.map(|other| term(other, terms)).transpose()?,
    })
}

fn association(pair: Pair<'_>, nodes: &TermReader<'_>, shapes: &TermReader<'_>) -> Parsed<Association> {
    let parts: Vec<_> = parts(pair).collect();
    let mut association =
        Association { status: Some(true), ..Association::new(selector(&parts[0], nodes)?, Label::Start) };
    for part in &parts[1..] {
        match part.as_rule() {
            P::At | P::START => (),
            P::STATUS => association.status = (part.as_str() == "!").then_some(false),
            P::Reason => {
                association.reason =
                    Some(terminals::string(nodes.last(part)?.as_str()).map_err(|error| nodes.locate(error, part))?);
            }
            P::AppInfo => {
                let json = serde_json::from_str(nodes.last(part)?.as_str());
                association.app_info =
                    Some(json.map_err(|cause| {
                        nodes.error(Code::UnexpectedText, format!("this is not JSON: {cause}"), part)
                    })?);
            }
            _ => association.label = Label::new(shapes.label(part)?),
        }
    }
    Ok(association)
}

impl fmt::Display for ShapeMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = TermWriter::new(self.prefixes());
        for (index, Association { selector, label, status, reason, app_info }) in self.associations.iter().enumerate() {
            match selector {
                Selector::Node(node) => f.write_str(&terms.term(node))?,
                Selector::Pattern { is_subject, predicate, other } => {
                    let (predicate, other) =
                        (terms.verb(predicate.as_ref()), other.as_ref().map_or("_".into(), |other| terms.term(other)));
                    let (subject, object) =
                        if *is_subject { ("FOCUS", other.as_str()) } else { (other.as_str(), "FOCUS") };
                    write!(f, "{{ {subject} {predicate} {object} }}")?;
                }
            }
            write!(
                f,
                " @{}{}",
                self.show_label(label),
                status.map_or("?", |conforms| if conforms { "" } else { "!" })
            )?;
            reason
                .iter()
                .try_for_each(|reason| write!(f, " /{}", terms.literal(LiteralRef::new_simple_literal(reason))))?;
            app_info.iter().try_for_each(|json| write!(f, " $\"appinfo\":{json}"))?;
            writeln!(f, "{}", if index + 1 < self.associations.len() { "," } else { "" })?;
        }
        Ok(())
    }
}
