//! The ShEx Community Group's test suite, from the folder that `SPARULE_SHEX_SUITE` names.

use serde_json::{Value, json};
use sparule::shex::{Schema, SchemaParser, ShapeMap, Validator};
use sparule::{DataParser, Error, ErrorKind, Graph};
use std::path::{Path, PathBuf};

/// Tests that fail, each with its reason. One that passes fails the run.
const EXCEPTIONS: [(&str, &str); 0] = [];

const TEST_ACTION: &str = "http://shex.io/extensions/Test/";

type Check = Result<(), Box<dyn std::error::Error>>;

/// Runs the tests of one manifest, of which there must be `count`.
fn run(folder: &str, count: usize, check: impl Fn(&Path, &Value) -> Check) {
    let folder = PathBuf::from(std::env::var("SPARULE_SHEX_SUITE").unwrap())
        .join(folder)
        .canonicalize()
        .unwrap();
    let manifest = read_json(&folder.join("manifest.jsonld"));
    let entries: Vec<_> = manifest["@graph"][0]["entries"]
        .as_array()
        .unwrap()
        .iter()
        .collect();
    let problem = |entry: &&Value| match (
        check(&folder, entry),
        EXCEPTIONS.iter().any(|(name, _)| entry["name"] == *name),
    ) {
        (Ok(()), true) => Some(format!(
            "{}: passes, but is listed as an exception",
            entry["name"]
        )),
        (Err(error), false) => Some(format!("{}: {error}", entry["name"])),
        _ => None,
    };
    let problems: Vec<_> = entries.iter().filter_map(problem).collect();
    assert!(
        problems.is_empty(),
        "{} of {} failed:\n{}",
        problems.len(),
        entries.len(),
        problems.join("\n")
    );
    assert_eq!(entries.len(), count);
}

fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

fn file(folder: &Path, name: &Value) -> PathBuf {
    folder.join(name.as_str().unwrap())
}

fn parse(path: PathBuf) -> Result<Schema, Error> {
    SchemaParser::new().with_file_imports().parse_file(path)
}

#[test]
#[ignore = "needs the ShEx test suite"]
fn validation() {
    run("validation", 1182, |folder, entry| {
        let action = &entry["action"];
        let schema = parse(file(folder, &action["schema"]))?;
        let mut graph = Graph::new();
        DataParser::new()
            .lenient()
            .load_file(&mut graph, file(folder, &action["data"]))?;
        let map = match action.get("map") {
            Some(name) => read_json(&file(folder, name)),
            None => {
                json!([{ "node": action["focus"], "shape": action.get("shape").unwrap_or(&json!("START")) }])
            }
        };

        let externals = action
            .get("shapeExterns")
            .map(|name| parse(file(folder, name)))
            .transpose()?;
        let external = "http://a.example/Sext";
        let is_external = |node: &_| {
            let schema = externals.as_ref().unwrap();
            let map =
                ShapeMap::parse_str(&format!("{node} @<{external}>"), schema, &graph).unwrap();
            Validator::new(schema)
                .validate(&graph, &map)
                .unwrap()
                .is_conformant()
        };
        let validator = Validator::new(&schema)
            .with_semantic_action(TEST_ACTION, |action| {
                !action.code.unwrap_or_default().contains("fail(")
            })
            .with_external_shape(external, is_external);
        let result = validator.validate(
            &graph,
            &ShapeMap::parse_str(&map.to_string(), &schema, &graph)?,
        )?;

        let expected = entry
            .get("result")
            .map(|name| read_json(&file(folder, name)));
        let agrees = result.associations().iter().all(|association| {
            let node = association.node().unwrap().to_string();
            expected.as_ref().is_none_or(|expected| {
                expected[node.trim_matches(['<', '>'])][0]["result"]
                    == association.is_conformant().unwrap()
            })
        });
        if agrees && result.is_conformant() == (entry["@type"] == "sht:ValidationTest") {
            Ok(())
        } else {
            Err(result.to_string().into())
        }
    });
}

/// Makes relative IRIs, blank node labels and numbers comparable.
fn normal(value: &Value, folder: &str, labels: &mut Vec<String>) -> Value {
    match value {
        Value::String(label) if label.starts_with("_:") => {
            if !labels.contains(label) {
                labels.push(label.clone());
            }
            json!(labels.iter().position(|other| other == label))
        }
        Value::String(text) => json!(
            text.rsplit_once(folder)
                .map_or(text.as_str(), |(_, relative)| relative)
        ),
        Value::Number(number) => json!(number.as_f64()),
        Value::Array(members) => members
            .iter()
            .map(|member| normal(member, folder, labels))
            .collect(),
        Value::Object(object) => object
            .iter()
            .map(|(key, member)| (key.clone(), normal(member, folder, labels)))
            .collect(),
        other => other.clone(),
    }
}

#[test]
#[ignore = "needs the ShEx test suite"]
fn representation() {
    run("schemas", 433, |folder, entry| {
        let parser = SchemaParser::new().fragment();
        let [compact, from_json] =
            ["shex", "json"].map(|key| parser.parse_file(file(folder, &entry[key])));
        let from_json = from_json?;
        let normal = |value: &Value| normal(value, "/schemas/", &mut Vec::new());
        let expected = normal(&read_json(&file(folder, &entry["json"])));
        for (route, schema) in [
            ("ShExC", &compact?),
            ("ShExJ", &from_json),
            ("ShExJ to ShExC", &parser.parse_str(&from_json.to_shexc())?),
        ] {
            let found = normal(&serde_json::from_str(&schema.to_shexj())?);
            if found != expected {
                return Err(format!("from {route}\n{found}\n{expected}").into());
            }
        }
        Ok(())
    });
}

fn refused(folder: &str, count: usize, kind: ErrorKind) {
    run(folder, count, |folder, entry| {
        match parse(file(folder, &entry["shex"])) {
            Err(error) if error.kind() == kind => Ok(()),
            other => Err(format!("{:?}", other.map(|schema| schema.to_shexc())).into()),
        }
    });
}

#[test]
#[ignore = "needs the ShEx test suite"]
fn negative_syntax() {
    refused("negativeSyntax", 100, ErrorKind::Syntax);
}

#[test]
#[ignore = "needs the ShEx test suite"]
fn negative_structure() {
    refused("negativeStructure", 14, ErrorKind::IllFormed);
}
