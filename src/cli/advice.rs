//! The library advises in the terms of its API. This puts the flags in their place.

use sparule::{Diagnostic, Setting, Spelling};

pub fn with_flags(diagnostic: &Diagnostic) -> Diagnostic {
    diagnostic.clone().with_spelling(flag)
}

fn flag(setting: &Setting) -> Spelling {
    match setting {
        Setting::Relaxed => Spelling::Argument("--relaxed".into()),
        Setting::ExternalFunction => Spelling::Argument("--function IRI".into()),
        Setting::Lenient => Spelling::Argument("--lenient".into()),
        Setting::DataFormat => Spelling::Argument("--data-format".into()),
        Setting::DataGraph => Spelling::Argument("--graph".into()),
        Setting::Dataset => Spelling::Call("sparule query".into()),
        Setting::IntoGraph => Spelling::Argument("--into IRI".into()),
        Setting::Update => Spelling::Call("sparule update".into()),
        Setting::BasicAuth => Spelling::Argument("--user".into()),
        Setting::BearerToken => Spelling::Argument("--token".into()),
        Setting::CaCertificates => Spelling::Argument("--ca-cert".into()),
        Setting::Header => Spelling::Argument("--header".into()),
        Setting::UpdateUrl => Spelling::Argument("--update-endpoint".into()),
        Setting::Replace => Spelling::Argument("--replace".into()),
        Setting::InputGraph => Spelling::Argument("--graph".into()),
        Setting::Why => Spelling::Call("sparule why --triple".into()),
        Setting::Goal => Spelling::Call("query --goal".into()),
        Setting::Endpoint => Spelling::Argument("--endpoint".into()),
        Setting::Pull => Spelling::Argument("--pull".into()),
        Setting::MaxRounds => Spelling::Argument("--max-rounds".into()),
        Setting::MaxTriples => Spelling::Argument("--max-triples".into()),
        Setting::Timeout => Spelling::Argument("--timeout".into()),
        Setting::Strict => Spelling::Argument("--strict".into()),
        Setting::RulesAsData => Spelling::Argument("--rules-as-data".into()),
        Setting::ShapesAsData => Spelling::Argument("--shapes-as-data".into()),
        Setting::Shapes => Spelling::Argument("--shapes".into()),
        Setting::Schema => Spelling::Argument("--schema".into()),
        Setting::LaterStage => Spelling::Argument("--then".into()),
        Setting::SameStage => Spelling::Argument("--with".into()),
        Setting::Once => Spelling::Argument("--once".into()),
        Setting::ToSrl => Spelling::Call("sparule convert --to srl".into()),
        Setting::ExportGraphs => Spelling::Argument("--graph` and `--into".into()),
        Setting::Now => Spelling::Argument("--now".into()),
        Setting::Hide(name) => Spelling::Call(format!("sparule infer --hide '{name}'")),
        Setting::Import(iri) => Spelling::Argument(format!("--import {iri}=PATH")),
        Setting::Target(name) => Spelling::Argument(format!("--target {}", name.to_lowercase())),
    }
}
