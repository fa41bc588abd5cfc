//! Advice that names a setting, which the library, the command and the Python package each spell in their own way.

use super::excerpt::printable;

/// Joins texts and [settings](Setting) to a [`Help`].
macro_rules! help {
    ($($part:expr),+ $(,)?) => {
        $crate::diagnostic::Help::from(vec![$($part.into()),+])
    };
}
pub(crate) use help;

/// Something that a caller can set or ask for.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Relaxed,
    ExternalFunction,
    Lenient,
    DataFormat,
    DataGraph,
    Dataset,
    IntoGraph,
    Update,
    BasicAuth,
    BearerToken,
    CaCertificates,
    Header,
    UpdateUrl,
    Replace,
    InputGraph,
    Why,
    Goal,
    Endpoint,
    Pull,
    MaxRounds,
    MaxTriples,
    Timeout,
    Strict,
    RulesAsData,
    ShapesAsData,
    Shapes,
    Schema,
    LaterStage,
    SameStage,
    Once,
    ToSrl,
    ExportGraphs,
    Now,
    /// A file for the import with this IRI.
    Import(String),
    /// Hiding the predicate with this name.
    Hide(String),
    /// The target whose variant has this name.
    Target(&'static str),
}

/// How a [`Setting`] is written in one interface.
#[doc(hidden)]
pub enum Spelling {
    /// A function or a command, which one calls.
    Call(String),
    /// A flag or a keyword argument, which one passes.
    Argument(String),
}

impl Setting {
    /// The setting with the verb that suits its spelling, as in "call `f`" or "pass `--flag`".
    pub(crate) fn with_verb(self) -> HelpPart {
        HelpPart::Use(self)
    }

    pub(super) fn in_library(&self) -> Spelling {
        let call = match self {
            Self::Relaxed => "Checker::relaxed",
            Self::ExternalFunction => "Checker::with_external_function",
            Self::Lenient => "DataParser::lenient",
            Self::DataFormat => "DataParser::with_default_format",
            Self::DataGraph => "DataParser::with_graph",
            Self::Dataset => "DataParser::load_dataset_file",
            Self::IntoGraph => "Inference::into_dataset",
            Self::Update => "Updater::apply",
            Self::BasicAuth => "Endpoint::with_basic_auth",
            Self::BearerToken => "Endpoint::with_bearer_token",
            Self::CaCertificates => "Endpoint::with_ca_certificates",
            Self::Header => "Endpoint::with_header",
            Self::UpdateUrl => "Endpoint::with_update_url",
            Self::Replace => "Graphs::replace",
            Self::InputGraph => "Graphs::with_input",
            Self::Why => "Inference::why",
            Self::Goal => "Question::goal",
            Self::Endpoint => "Reasoner::infer_on_endpoint",
            Self::Pull => "Reasoner::pull",
            Self::MaxRounds => "Reasoner::with_max_rounds",
            Self::MaxTriples => "Reasoner::with_max_triples",
            Self::Timeout => "Reasoner::with_timeout",
            Self::Strict => "RuleParser::strict",
            Self::RulesAsData => "RuleSet::rules_as_data",
            Self::ShapesAsData => "Validator::with_shapes_as_data",
            Self::Shapes => "shacl::ShapesParser",
            Self::Schema => "shex::SchemaParser",
            Self::LaterStage => "RuleSet::then",
            Self::SameStage => "RuleParser::parse_all",
            Self::Once => "RuleParser::once",
            Self::ToSrl => "RuleSet::to_srl",
            Self::ExportGraphs => "Translator::with_graphs",
            Self::Now => "Translator::with_now",
            Self::Hide(_) => "Reasoner::with_hidden_predicate",
            Self::Import(iri) => return Spelling::Call(format!("with_import({iri}, PATH)")),
            Self::Target(name) => return Spelling::Call(format!("with_target(Target::{name})")),
        };
        Spelling::Call(call.into())
    }
}

/// What to do about a problem.
#[derive(Clone, Debug, Default)]
pub struct Help(Vec<HelpPart>);

#[derive(Clone, Debug)]
pub enum HelpPart {
    Text(String),
    Name(Setting),
    /// A setting after a verb.
    Use(Setting),
}

impl Help {
    pub(super) fn names(&self, setting: &Setting) -> bool {
        self.0.iter().any(
            |part| matches!(part, HelpPart::Name(named) | HelpPart::Use(named) if named == setting),
        )
    }

    pub(super) fn text(&self, spelling: fn(&Setting) -> Spelling) -> String {
        let mut text = String::new();
        for part in &self.0 {
            text += &match part {
                HelpPart::Text(words) => words.clone(),
                HelpPart::Name(setting) => {
                    let (Spelling::Call(name) | Spelling::Argument(name)) = spelling(setting);
                    format!("`{name}`")
                }
                HelpPart::Use(setting) => match spelling(setting) {
                    Spelling::Call(name) => format!("call `{name}`"),
                    Spelling::Argument(name) => format!("pass `{name}`"),
                },
            };
        }
        text.lines().map(printable).collect::<Vec<_>>().join("\n")
    }
}

impl From<Vec<HelpPart>> for Help {
    fn from(parts: Vec<HelpPart>) -> Self {
        Self(parts)
    }
}

impl From<&str> for Help {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<String> for Help {
    fn from(text: String) -> Self {
        Self(vec![HelpPart::Text(text)])
    }
}

impl From<&str> for HelpPart {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for HelpPart {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<Setting> for HelpPart {
    fn from(setting: Setting) -> Self {
        Self::Name(setting)
    }
}
