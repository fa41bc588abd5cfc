//! The library advises in the terms of its API. This puts the flags in their place.

use sparule::Diagnostic;

const FLAGS: &[(&str, &str)] = &[
    ("Checker::relaxed", "--relaxed"),
    ("Checker::with_external_function", "--function IRI"),
    ("DataParser::lenient", "--lenient"),
    ("DataParser::with_default_format", "--data-format"),
    ("DataParser::with_graph", "--graph"),
    ("Endpoint::with_basic_auth", "--user"),
    ("Endpoint::with_bearer_token", "--token"),
    ("Endpoint::with_ca_certificates", "--ca-cert"),
    ("Endpoint::with_header", "--header"),
    ("Endpoint::with_update_url", "--update-endpoint"),
    ("Graphs::replace", "--replace"),
    ("Graphs::with_input", "--graph"),
    ("Inference::why", "sparule why --triple"),
    ("Question::goal", "query --goal"),
    ("Reasoner::infer_on_endpoint", "--endpoint"),
    ("Reasoner::pull", "--pull"),
    ("Reasoner::with_max_rounds", "--max-rounds"),
    ("Reasoner::with_max_triples", "--max-triples"),
    ("Reasoner::with_timeout", "--timeout"),
    ("RuleParser::strict", "--strict"),
    ("RuleSet::rules_as_data", "--rules-as-data"),
    ("RuleSet::then", "--then"),
    ("RuleSet::to_srl", "sparule convert --to srl"),
    ("Translator::with_graphs", "--graph` and `--into"),
    ("Translator::with_now", "--now"),
    ("with_target(Target::Virtuoso)", "--target virtuoso"),
];

pub fn with_flags(diagnostic: &Diagnostic) -> Diagnostic {
    let Some(help) = diagnostic.help() else { return diagnostic.clone() };
    let parts: Vec<_> = help.split('`').map(|part| flag(part).unwrap_or_else(|| part.to_owned())).collect();
    diagnostic.clone().with_help(&parts.join("`").replace("call `--", "pass `--"))
}

fn flag(call: &str) -> Option<String> {
    match call.strip_prefix("with_import(").and_then(|rest| rest.strip_suffix(", PATH)")) {
        Some(iri) => Some(format!("--import {iri}=PATH")),
        None => FLAGS.iter().find(|(own, _)| *own == call).map(|&(_, flag)| flag.to_owned()),
    }
}
