//! Notices rules that cannot match the data because of a slip in a namespace.

use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern};
use crate::analysis::Program;
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::graph::Graph;
use crate::rule::{Element, Rule};
use hashbrown::HashSet;
use oxigraph::model::NamedNodeRef;

/// IRIs that the data lacks and that are looked into. A slip shows among the first.
const EXAMINED: usize = 1000;

impl Program {
    /// Warns of each namespace in the rules' patterns that the data has with `http` for `https`,
    /// or the other way round, or with another final `/` or `#`.
    pub fn compare_namespaces(&self, data: &Graph) -> Vec<Diagnostic> {
        let is_in_data = |iri: &str| data.terms.find(NamedNodeRef::new_unchecked(iri)).is_some();
        let (mut examined, mut reported, mut report) = (HashSet::new(), HashSet::new(), Report::default());
        let uses = self.0.rules.iter().flat_map(|rule| {
            rule.patterns().flat_map(move |(pattern, element)| iris(pattern).map(move |iri| (rule, element, iri)))
        });
        for (rule, element, iri) in uses.filter(|&(.., iri)| !is_in_data(iri) && examined.insert(iri)).take(EXAMINED) {
            let (namespace, local) = split(rule, iri);
            let found = variants(namespace).find(|other| is_in_data(&format!("{other}{local}")));
            if let Some(other) =
                found.filter(|other| reported.insert(namespace) && !self.mentions(&format!("{other}{local}")))
            {
                report.push(warning(rule, element, namespace, &other));
            }
        }
        report.finish().unwrap_or_default()
    }

    /// Rules that have both spellings know of the difference.
    fn mentions(&self, iri: &str) -> bool {
        let patterns = |rule| {
            Rule::patterns(rule).map(|(pattern, _)| pattern).chain(rule.head.iter().map(|template| &template.triple))
        };
        self.0.rules.iter().flat_map(patterns).any(|pattern| iris(pattern).any(|other| other == iri))
    }
}

fn iris(TriplePattern { subject, predicate, object }: &TriplePattern) -> impl Iterator<Item = &str> {
    fn of_term(term: &TermPattern) -> Option<&str> {
        if let TermPattern::NamedNode(iri) = term { Some(iri.as_str()) } else { None }
    }
    let predicate = if let NamedNodePattern::NamedNode(iri) = predicate { Some(iri.as_str()) } else { None };
    [predicate, of_term(object), of_term(subject)].into_iter().flatten()
}

/// At the end of the longest declared namespace, which may lack its final mark, or else after the last mark.
fn split<'a>(rule: &Rule, iri: &'a str) -> (&'a str, &'a str) {
    let declarations = rule.origin.document.declared().iter();
    let declared =
        declarations.filter(|(_, namespace)| iri.starts_with(namespace)).map(|(_, namespace)| namespace.len()).max();
    iri.split_at(declared.max(iri.rfind(['/', '#']).map(|mark| mark + 1)).unwrap_or(0))
}

fn variants(namespace: &str) -> impl Iterator<Item = String> {
    let stem = namespace.trim_end_matches(['/', '#']);
    let other_scheme = stem
        .strip_prefix("https:")
        .map(|rest| format!("http:{rest}"))
        .or_else(|| Some(format!("https:{}", stem.strip_prefix("http:")?)));
    std::iter::once(stem.to_owned())
        .chain(other_scheme)
        .flat_map(|stem| ["/", "#", "", "/#"].map(|mark| format!("{stem}{mark}")))
}

fn warning(rule: &Rule, element: &Element, used: &str, found: &str) -> Diagnostic {
    Diagnostic::new(Code::SimilarNamespace, format!("the rules use the namespace <{used}>, but the data has <{found}>"))
        .label(rule.excerpt(element.span), "this will not match the data")
        .advise(format!("write <{found}> in the rules"))
}
