//! Warnings that count as errors.

use super::code::Code;
use super::error::{Error, Result};
use super::excerpt::quoted;
use super::problem::Diagnostic;

/// The word that stands for every warning.
const ANY: &str = "warnings";

/// The warnings that must stop a build. The default denies none.
///
/// ```
/// use sparule::{DeniedWarnings, ErrorKind, Graph, Reasoner, RuleParser};
///
/// let rules = "DATA { <urn:a> <urn:age> 'ten' } RULE { ?x a <urn:Adult> } WHERE { ?x <urn:age> ?n FILTER(?n > 17) }";
/// let program = RuleParser::new().parse_str(rules)?.check()?;
/// let reasoner = Reasoner::new(&program).with_denied_warnings(DeniedWarnings::new(["W0404"])?);
/// assert_eq!(reasoner.infer(Graph::new()).unwrap_err().kind(), ErrorKind::Denied);
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct DeniedWarnings(Vec<&'static str>);

impl DeniedWarnings {
    /// Takes codes such as `W0406`, or `warnings` for all.
    pub fn new(codes: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut denied = Vec::new();
        for code in codes {
            let code = code.as_ref();
            let warnings = Code::ALL
                .iter()
                .filter(|known| known.kind().is_none())
                .map(|known| known.id());
            let meant: Vec<_> = warnings
                .filter(|id| code == ANY || id.eq_ignore_ascii_case(code))
                .collect();
            if meant.is_empty() {
                let error = Diagnostic::new(
                    Code::Usage,
                    format!("{} is the code of no warning", quoted(code)),
                );
                return Err(error
                    .advise(format!("give one such as `W0406`, or `{ANY}` for all"))
                    .into());
            }
            denied.extend(meant);
        }
        Ok(Self(denied))
    }

    /// Fails if one of the warnings is denied. The error has them all, after a diagnostic of its own.
    pub fn check(&self, warnings: &[Diagnostic]) -> Result<()> {
        let Some(denied) = warnings
            .iter()
            .find(|warning| self.0.contains(&warning.code()))
        else {
            return Ok(());
        };
        let refusal = Diagnostic::new(
            Code::DeniedWarning,
            format!("the warning {} is denied", denied.code()),
        );
        Err(Error::new([&[refusal], warnings].concat()))
    }
}
