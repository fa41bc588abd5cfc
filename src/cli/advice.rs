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
    ("with_import(IRI, PATH)", "--import IRI=PATH"),
    ("with_target(Target::Virtuoso)", "--target virtuoso"),
];

pub fn with_flags(diagnostic: &Diagnostic) -> Diagnostic {
    reworded(diagnostic, FLAGS)
}

/// Replaces each call in the help that is among `names`.
pub fn reworded(diagnostic: &Diagnostic, names: &[(&str, &str)]) -> Diagnostic {
    let Some(help) = diagnostic.help() else { return diagnostic.clone() };
    let mut parts = Vec::from_iter(help.split('`').map(String::from));
    for position in 1..parts.len() {
        let Some(name) = renamed(&parts[position], names) else { continue };
        let is_option = name.starts_with("--") || name.contains('=');
        if let Some(before) = parts[position - 1].strip_suffix("call ").filter(|_| is_option) {
            parts[position - 1] = format!("{before}pass ");
        }
        parts[position] = name;
    }
    diagnostic.clone().with_help(&parts.join("`"))
}

fn renamed(call: &str, names: &[(&str, &str)]) -> Option<String> {
    let find = |call| names.iter().find(|(own, _)| *own == call).map(|&(_, name)| name);
    match call.strip_prefix("with_import(").and_then(|rest| rest.strip_suffix(", PATH)")) {
        Some(iri) => Some(find("with_import(IRI, PATH)")?.replace("IRI", iri)),
        None => find(call).map(Into::into),
    }
}
