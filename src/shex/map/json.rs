//! Shape maps in JSON: an array of associations, or the API draft's object of nodes.

use super::association::{Association, Label, MapNames, Selector};
use crate::diagnostic::{Code, Diagnostic, Result, quoted};
use crate::text::{Names, Source, terminals};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNode, NamedNode, Term};
use serde::Serialize;
use serde_json::{Value, json};

type Parsed<T> = Result<T, Diagnostic>;

fn flaw(message: impl AsRef<str>) -> Diagnostic {
    Diagnostic::new(Code::UnexpectedText, message)
}

pub fn read(source: &Source, map_names: &MapNames) -> Result<Vec<Association>> {
    let root = crate::shex::json::parse(source)?;
    let entries: Vec<_> = match &root {
        Value::Object(nodes) => nodes
            .iter()
            .flat_map(|(node, value)| {
                one_or_many(value)
                    .iter()
                    .map(move |entry| (json!(node), entry))
            })
            .collect(),
        other => other
            .as_array()
            .into_iter()
            .flatten()
            .map(|entry| (entry["node"].clone(), entry))
            .collect(),
    };
    let numbered = entries.iter().zip(1..).map(|((node, entry), number)| {
        association(node, entry, map_names)
            .map_err(|error| error.prefixed(&format!("{}, entry {number}", source.name)))
    });
    Ok(numbered.collect::<Parsed<_>>()?)
}

/// The members of an array, or any other value by itself.
fn one_or_many(value: &Value) -> &[Value] {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn association(node: &Value, entry: &Value, map_names: &MapNames) -> Parsed<Association> {
    let shape = if entry.is_string() {
        entry
    } else {
        &entry["shape"]
    };
    let label = match shape
        .as_str()
        .or_else(|| shape["term"].as_str())
        .ok_or_else(|| flaw("`shape` is missing, or is not a string"))?
    {
        "START" => Label::Start,
        label if label.starts_with("_:") => Label::Declared(label.to_owned()),
        iri => Label::new(self::iri(iri, &map_names.shapes)?.into_string()),
    };
    let status = match (&entry["status"], entry["result"].as_bool()) {
        (Value::Null, result) => result.or(Some(true)),
        (status, _) if status == "conformant" || status == "nonconformant" => {
            Some(status == "conformant")
        }
        (other, _) => return Err(flaw(format!("{} is not a status", quoted(other)))),
    };
    let app_info = entry
        .get("appInfo")
        .or_else(|| entry.get("appinfo"))
        .cloned();
    Ok(Association {
        selector: selector(node, &map_names.nodes)?,
        label,
        status,
        reason: entry["reason"].as_str().map(str::to_owned),
        app_info,
    })
}

fn selector(node: &Value, names: &Names) -> Parsed<Selector> {
    let Some(predicate) = node["predicate"].as_str() else {
        return term(node, names).map(Selector::Node);
    };
    let is_focus = |end: &str| node[end] == "FOCUS" || node[end]["term"] == "FOCUS";
    if is_focus("subject") == is_focus("object") {
        return Err(flaw(
            "a pattern must have `FOCUS` as its subject or as its object",
        ));
    }
    let other = Some(
        &node[if is_focus("subject") {
            "object"
        } else {
            "subject"
        }],
    )
    .filter(|other| !other.is_null() && *other != "_");
    Ok(Selector::Pattern {
        is_subject: is_focus("subject"),
        predicate: iri(predicate, names)?,
        other: other.map(|other| term(other, names)).transpose()?,
    })
}

fn iri(text: &str, names: &Names) -> Parsed<NamedNode> {
    let is_prefixed = text.split_once(':').is_some_and(|(prefix, rest)| {
        names.prefixes.contains_key(prefix) && !rest.starts_with("//")
    });
    if is_prefixed || text.starts_with('<') && text.ends_with('>') {
        names.iri(text)
    } else {
        names.resolve(text).map(Into::into)
    }
}

fn term(value: &Value, names: &Names) -> Parsed<Term> {
    Ok(
        match (
            value.as_str(),
            field(value, "value").map(str::to_owned),
            field(value, "language"),
            field(value, "type"),
        ) {
            (Some(text), ..) => match text.strip_prefix("_:") {
                Some(label) => BlankNode::new(label)
                    .map_err(|cause| flaw(cause.to_string()))?
                    .into(),
                None => iri(text, names)?.into(),
            },
            (_, Some(text), Some(tag), _) => terminals::tagged(text, &format!("@{tag}"))?.into(),
            (_, Some(text), None, datatype) => terminals::typed(
                text,
                datatype.map_or(Ok(xsd::STRING.into()), |name| iri(name, names))?,
            )?
            .into(),
            _ => {
                return Err(flaw(
                    "`node` is missing, or is no IRI, blank node, literal or pattern",
                ));
            }
        },
    )
}

/// A string in an object, whose key may start with `@`, as in JSON-LD.
fn field<'a>(object: &'a Value, name: &str) -> Option<&'a str> {
    let value = object
        .get(name)
        .or_else(|| object.get(format!("@{name}")))?;
    value.as_str()
}

pub fn write(associations: &[Association]) -> String {
    #[derive(Serialize)]
    struct Entry<'a> {
        node: Value,
        shape: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        status: Option<&'static str>,
        reason: Option<&'a str>,
        #[serde(rename = "appInfo", skip_serializing_if = "Option::is_none")]
        app_info: Option<&'a Value>,
    }

    let entries = associations.iter().map(|association| Entry {
        node: match &association.selector {
            Selector::Node(node) => write_term(node),
            Selector::Pattern { is_subject, predicate, other } => {
                let (focus, end) = if *is_subject { ("subject", "object") } else { ("object", "subject") };
                json!({ focus: "FOCUS", "predicate": predicate.as_str(), end: other.as_ref().map(write_term) })
            }
        },
        shape: association.shape(),
        status: association.status.map(|conforms| if conforms { "conformant" } else { "nonconformant" }),
        reason: association.reason(),
        app_info: association.app_info.as_ref(),
    });
    serde_json::to_string_pretty(&entries.collect::<Vec<_>>()).unwrap_or_default() + "\n"
}

fn write_term(term: &Term) -> Value {
    match term {
        Term::NamedNode(iri) => json!(iri.as_str()),
        Term::Literal(literal) => match (literal.language(), literal.direction()) {
            (Some(language), Some(direction)) => {
                json!({ "value": literal.value(), "language": format!("{language}--{direction}") })
            }
            (Some(language), None) => json!({ "value": literal.value(), "language": language }),
            (None, _) if literal.datatype() == xsd::STRING => json!({ "value": literal.value() }),
            (None, _) => json!({ "value": literal.value(), "type": literal.datatype().as_str() }),
        },
        other => json!(other.to_string()),
    }
}
