//! Warnings as a part of the JSON of an explanation or a proof.

use crate::diagnostic::Diagnostic;
use serde::Serializer;
use serde_json::{Value, json};

pub fn warning_as_json(warning: &Diagnostic) -> Value {
    json!({
        "code": warning.code(),
        "message": warning.message(),
        "help": warning.help(),
        "text": warning.to_string(),
    })
}

pub fn serialize_warnings<S: Serializer>(
    warnings: &[Diagnostic],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(warnings.iter().map(warning_as_json))
}
