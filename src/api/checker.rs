//! From a [`RuleSet`] to a [`Program`].

use super::program::Program;
use crate::analysis::{Checked, Context, refuse_stale_tables};
use crate::diagnostic::{Code, Diagnostic, Report, Result, Setting, help};
use crate::frontend::{ParsedRule, RuleSet, Translation};
use crate::limits::with_stack;
use crate::rule::{Body, Rule};
use crate::text::Names;
use crate::value::Functions;
use oxigraph::model::{NamedNode, Term};
use std::sync::Arc;

/// Checks that a rule set is well-formed and can be stratified.
///
/// ```
/// use sparule::oxigraph::model::{Literal, NamedNode, Term};
/// use sparule::{Checker, RuleParser};
///
/// let rules = RuleParser::new().parse_str(
///     "PREFIX : <http://example.org/>
///      RULE { ?x :backwards ?b } WHERE { ?x :name ?n SET(?b := :reverse(?n)) }",
/// )?;
/// assert!(Checker::new().check(rules.clone()).is_err());
///
/// let reverse = NamedNode::new("http://example.org/reverse")?;
/// let checker = Checker::new().with_custom_function(reverse, |arguments| match arguments {
///     [Term::Literal(text)] => Some(Literal::from(text.value().chars().rev().collect::<String>()).into()),
///     _ => None,
/// });
/// checker.check(rules)?;
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Checker {
    relaxed: bool,
    functions: Functions,
}

impl Checker {
    /// A checker that knows the built-in functions, the XSD casts, and those of XPath and Jena.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets a rule with `SET` be recursive, as one with `BIND` may be.
    pub fn relaxed(mut self) -> Self {
        self.relaxed = true;
        self
    }

    /// Adds a function that rules can call by IRI. `None` is an error, which drops the solution.
    ///
    /// It must be pure: it may be called from several threads, in any
    /// order, also with arguments that another part of the body rules out.
    pub fn with_custom_function(
        mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.functions.insert(name, Some(Arc::new(function)));
        self
    }

    /// Declares a function that another store provides. Rules that call it cannot run locally.
    pub fn with_external_function(mut self, name: NamedNode) -> Self {
        self.functions.insert(name, None);
        self
    }

    /// Brings rules of our own making to the one rule form.
    pub(super) fn translate(&self, rules: Vec<ParsedRule>) -> Result<Vec<Rule>> {
        let translation = Translation {
            functions: &self.functions,
            strict: false,
            relaxed: false,
        };
        let mut report = Report::default();
        let rules = translation.rules(rules, &mut report);
        report.finish()?;
        Ok(rules)
    }

    /// Puts such rules in running order.
    pub(super) fn schedule(&self, rules: Vec<Rule>) -> Result<Arc<Checked>> {
        let context = Context {
            functions: self.functions.clone(),
            names: Names::default(),
            shapes: Vec::new(),
            strict: false,
        };
        Ok(Arc::new(Checked::new(rules, None, context)?))
    }

    /// Reports every ill-formed rule or, if there is none, every cycle that cannot be stratified.
    pub fn check(&self, set: RuleSet) -> Result<Program> {
        let RuleSet {
            rules,
            data,
            names,
            shapes,
            strict,
            once,
            mut warnings,
            ..
        } = set;
        if once && !rules.is_empty() && rules.iter().all(|rule| rule.body.as_srl().is_some()) {
            let error = Diagnostic::new(
                Code::Usage,
                "rules of SRL have no order, so they cannot make one pass",
            );
            return Err(error
                .advise(help![Setting::Once, " is for SHACL rules and SPARQL files"])
                .into());
        }
        let translation = Translation {
            functions: &self.functions,
            strict,
            relaxed: self.relaxed && !strict,
        };
        with_stack(|| {
            let mut report = Report::default();
            let rules = translation.rules(rules, &mut report);
            refuse_stale_tables(&rules, &mut report);
            warnings.extend(report.finish()?);

            let data = data
                .filter(|data| !data.head.is_empty())
                .map(|data| data.map_body(|_| Body::default()));
            let context = Context {
                functions: self.functions.clone(),
                names,
                shapes,
                strict,
            };
            let mut checked = Checked::new(rules, data, context)?;
            checked.warnings.splice(..0, warnings);
            Ok(Program(Arc::new(checked)))
        })
    }
}
