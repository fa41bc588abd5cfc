//! ShExJ.

use super::model::{Document, ShapeDecl};
use crate::diagnostic::{Code, Diagnostic, Result, quoted};
use crate::text::{Names, Source};
use serde::Serialize;
use serde_json::{Map, Value, json};

pub fn write(document: &Document) -> String {
    #[derive(Serialize)]
    #[serde(tag = "type")]
    struct Schema<'a> {
        #[serde(rename = "@context")]
        context: &'static str,
        #[serde(flatten)]
        document: &'a Document,
    }

    serde_json::to_string_pretty(&Schema {
        context: "http://www.w3.org/ns/shex.jsonld",
        document,
    })
    .unwrap_or_default()
        + "\n"
}

/// Parses any JSON text, with the place of a syntax error.
pub fn parse(source: &Source) -> Result<Value> {
    serde_json::from_str(&source.text).map_err(|cause| {
        let text = cause.to_string();
        let message = text
            .rsplit_once(" at line ")
            .map_or(text.as_str(), |(message, _)| message);
        let line_start: usize = source
            .text
            .split_inclusive('\n')
            .take(cause.line().saturating_sub(1))
            .map(str::len)
            .sum();
        let position = source
            .text
            .floor_char_boundary(line_start + cause.column().saturating_sub(1));
        let error = match message {
            "recursion limit exceeded" => Diagnostic::new(
                Code::TooLarge,
                "JSON is nested deeper than the limit of 128",
            ),
            _ => Diagnostic::new(Code::UnexpectedText, format!("this is not JSON: {message}")),
        };
        error.at(source.excerpt(position..position + 1)).into()
    })
}

pub fn read(source: &Source, names: &Names) -> Result<Document> {
    let invalid = |what: &str, cause: &dyn std::fmt::Display| {
        Diagnostic::new(
            Code::InvalidSchema,
            format!("{}: {what} is not valid ShExJ: {cause}", source.name),
        )
    };
    let mut root = parse(source)?;
    resolve(&mut root, false, names).map_err(|error| error.prefixed(&source.name))?;
    let Value::Object(mut root) = root else {
        return Err(invalid("the schema", &"it is not an object").into());
    };
    root.remove("@context");
    if root.remove("type").is_none_or(|kind| kind != "Schema") {
        return Err(invalid("the schema", &"its `type` is not \"Schema\"").into());
    }
    let shapes = match root.remove("shapes") {
        Some(Value::Array(shapes)) => shapes,
        None => Vec::new(),
        Some(_) => return Err(invalid("the schema", &"`shapes` is not an array").into()),
    };
    let mut document: Document =
        serde_json::from_value(root.into()).map_err(|cause| invalid("the schema", &cause))?;
    for mut shape in shapes {
        let id = shape
            .as_object_mut()
            .and_then(|shape| shape.remove("id"))
            .unwrap_or_default();
        let is_abstract = shape
            .as_object_mut()
            .and_then(|shape| shape.remove("abstract"))
            .unwrap_or(false.into());
        // ShExJ 2.1 puts the label on the expression itself, and later drafts wrap the two.
        let expression = if shape["type"] == "ShapeDecl" {
            shape["shapeExpr"].take()
        } else {
            shape
        };
        let declaration = serde_json::from_value::<ShapeDecl>(
            json!({ "id": id, "abstract": is_abstract, "shapeExpr": expression }),
        );
        document.shapes.push(declaration.map_err(|cause| {
            invalid(
                &format!(
                    "the shape {}",
                    quoted(id.as_str().unwrap_or("without an id"))
                ),
                &cause,
            )
        })?);
    }
    Ok(document)
}

/// Makes every IRI absolute.
fn resolve(value: &mut Value, is_iri: bool, names: &Names) -> Result<(), Diagnostic> {
    match value {
        Value::String(text) if is_iri && !text.starts_with("_:") => {
            *text = names.resolve(text)?.into_inner();
        }
        Value::Array(members) => members
            .iter_mut()
            .try_for_each(|member| resolve(member, is_iri, names))?,
        Value::Object(object) => {
            let has_iri_stem = has_iri_stem(object);
            let is_literal = object.contains_key("value");
            for (key, member) in object {
                let is_iri = match key.as_str() {
                    "imports" | "start" | "id" | "shapeExpr" | "shapeExprs" | "valueExpr"
                    | "expression" | "expressions" | "predicate" | "extra" | "extends"
                    | "datatype" | "values" | "object" | "name" => true,
                    "stem" | "exclusions" => has_iri_stem,
                    "type" => is_literal,
                    _ => false,
                };
                resolve(member, is_iri, names)?;
            }
        }
        _ => (),
    }
    Ok(())
}

fn has_iri_stem(object: &Map<String, Value>) -> bool {
    object
        .get("type")
        .and_then(Value::as_str)
        .is_some_and(|kind| kind.starts_with("IriStem"))
}
