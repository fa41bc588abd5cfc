//! A report for a browser.

use super::report::Report;
use super::result::{Source, ValidationResult};
use super::wording::{groups, message, severity, short_path};
use crate::inspect::{Page, Proofs};
use crate::text::TermWriter;
use hashbrown::HashMap;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::sync::Arc;

impl Report {
    /// All results, by shape and by node, as a page that needs no network.
    ///
    /// An inferred value has its proof there, if the validator ran [`with_proofs`](crate::shacl::Validator::with_proofs).
    pub fn to_html(&self) -> String {
        let mut writer = Writer {
            terms: TermWriter::new(&self.prefixes),
            proofs: self.proofs.as_deref(),
            constraints: Vec::new(),
            positions: HashMap::new(),
        };
        let gravest_first = groups(&self.results).into_iter().flatten();
        let results = Vec::from_iter(gravest_first.map(|result| writer.result(result)));
        let data = json!({
            "conforms": self.conforms(),
            "summary": self.summary(),
            "constraints": writer.constraints,
            "results": results,
            "proofs": writer.proofs.map(|proofs| proofs.to_page_data(&writer.terms)),
            "prefixes": BTreeMap::from_iter(&self.prefixes),
        });
        Page::Validation.write(data, &self.warnings)
    }
}

struct Writer<'a> {
    terms: TermWriter<'a>,
    proofs: Option<&'a Proofs>,
    /// What the results of each constraint have in common. A result has a position here.
    constraints: Vec<Value>,
    positions: HashMap<*const Source, usize>,
}

impl Writer<'_> {
    fn result(&mut self, result: &ValidationResult) -> Value {
        let constraint = self.constraint(result);
        let details = Vec::from_iter(result.details.iter().map(|detail| self.result(detail)));
        let inferred = result.inferred.as_ref();
        json!({
            "constraint": constraint,
            "focus": self.terms.term(&result.focus_node),
            "path": short_path(result, &self.terms),
            "value": result.value.as_ref().map(|value| self.terms.term(value)),
            "message": message(result),
            "inferred": inferred.map(|triple| self.terms.triple(triple.as_ref())),
            "proof": inferred.and_then(|triple| self.proofs?.position(triple)),
            "details": details,
        })
    }

    fn constraint(&mut self, result: &ValidationResult) -> usize {
        let source = &result.source;
        let next = self.constraints.len();
        let position = *self.positions.entry(Arc::as_ptr(source)).or_insert(next);
        if position == next {
            self.constraints.push(json!({
                "severity": severity(result, &self.terms),
                "shape": source.name,
                "path": source.path.as_ref().map(|path| &path.short),
                "requirement": source.requirement,
            }));
        }
        position
    }
}
