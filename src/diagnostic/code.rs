//! The stable codes of errors and warnings.

use super::kind::ErrorKind;

macro_rules! codes {
    ($($name:ident = $id:literal $(=> $kind:ident)?,)*) => {
        /// A kind of problem. Its identifier is stable, and listed in `docs/diagnostics.md`.
        #[derive(Clone, Copy, Debug, Eq, PartialEq)]
        #[cfg_attr(not(all(feature = "endpoint", feature = "shex")), allow(dead_code, reason = "codes keep their place in every build"))]
        pub enum Code {
            $($name,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            pub fn id(self) -> &'static str {
                match self {
                    $(Self::$name => $id,)*
                }
            }

            /// The kind of error that this problem is, or `None` for a warning.
            pub fn kind(self) -> Option<ErrorKind> {
                match self {
                    $(Self::$name => None $(.or(Some(ErrorKind::$kind)))?,)*
                }
            }
        }
    };
}

codes! {
    Usage = "E0001" => Usage,
    GraphNotEmpty = "E0002" => Usage,
    DeniedWarning = "E0003" => Denied,

    UnexpectedText = "E0101" => Syntax,
    UndeclaredPrefix = "E0102" => Syntax,
    InvalidTerm = "E0103" => Syntax,
    Misplaced = "E0104" => Syntax,
    OlderDraft = "E0105" => Syntax,
    NotInLanguage = "E0106" => Syntax,
    BuiltInCall = "E0107" => Syntax,
    Encoding = "E0108" => Syntax,
    InvalidData = "E0109" => Syntax,
    InvalidRdfRules = "E0110" => Syntax,
    InvalidPlan = "E0111" => Syntax,
    InvalidPatch = "E0112" => Syntax,

    Unbound = "E0201" => IllFormed,
    Rebound = "E0202" => IllFormed,
    NameReused = "E0203" => IllFormed,
    UnknownFunction = "E0204" => IllFormed,
    Untranslatable = "E0205" => IllFormed,
    UnsupportedByTarget = "E0206" => IllFormed,
    InvalidSchema = "E0207" => IllFormed,

    InvalidShacl = "E0208" => IllFormed,
    UnsupportedShacl = "E0209" => IllFormed,
    Cycle = "E0301" => Unstratifiable,

    TooLarge = "E0401" => Limit,
    RunLimit = "E0402" => Limit,
    Interrupted = "E0403" => Limit,

    File = "E0501" => Io,
    Import = "E0502" => Io,
    Store = "E0503" => Io,
    Endpoint = "E0504" => Io,
    Unwritable = "E0505" => Io,
    Internal = "E0506" => Io,
    Disagreement = "E0507" => Io,
    FailedUpdate = "E0508" => Io,

    UnknownVersion = "W0101",
    SkippedStatements = "W0102",
    IgnoredRules = "W0103",
    NotMigrated = "W0104",
    SeparateVariable = "W0201",
    IgnoredAction = "W0202",
    AlwaysFails = "W0203",
    NeverBound = "W0204",
    UncheckedConstraint = "W0205",
    AppliedOnce = "W0301",
    FileOrder = "W0302",
    AssumedOrder = "W0303",
    NotInPlan = "W0304",
    NotRdf = "W0401",
    SimilarNamespace = "W0402",
    EmptyInput = "W0403",
    LostSolutions = "W0404",
    AxiomsNotInData = "W0405",
    Inconsistent = "W0406",
    TooLong = "W0407",
    ImportNotRead = "W0408",
    RulesInData = "W0409",
    OutsideProfile = "W0410",
    GraphNamesLost = "W0411",
    NoTargets = "W0412",
    SilentFailure = "W0413",
    Portability = "W0501",
    ScratchLeft = "W0502",
    Rewritten = "W0503",
    Respelled = "W0504",
}
