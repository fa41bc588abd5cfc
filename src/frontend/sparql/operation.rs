//! One query or update, and its way to a rule.

use super::places::Places;
use crate::algebra::{
    FreshVariables, GraphPattern, GraphPatternExt, Query, all, conjuncts, not_exists, truth,
};
use crate::diagnostic::{Code, Diagnostic, Setting, help};
use crate::rule::Template;
use crate::text::{Source, Span};
use oxiri::Iri;

/// One query or update of a text.
pub struct Operation {
    pub form: Form,
    /// It does not have the prologue.
    pub span: Span,
    /// The word that tells its form.
    pub keyword: Span,
    /// The first keyword that reaches beyond the default graph.
    pub other_graph: Option<Span>,
    pub base: Option<Iri<String>>,
    /// How many prefix declarations of the text come before it.
    pub declared: usize,
    pub places: Places,
    pub(super) fresh: FreshVariables,
}

/// No pattern has blank nodes: variables stand for them.
pub enum Form {
    /// A `CONSTRUCT` has the triples of its template here too, with their places.
    Query(Box<Query>, Vec<Template>),
    Insert(Vec<Template>, Box<GraphPattern>),
    /// An update that does more than add triples.
    OtherUpdate,
}

/// What a rule or a part of one needs of a query.
pub struct QueryBody {
    pub template: Vec<Template>,
    pub pattern: GraphPattern,
    pub places: Places,
}

impl Operation {
    /// An error at the word that tells its form.
    pub fn error(&self, source: &Source, code: Code, message: impl AsRef<str>) -> Diagnostic {
        Diagnostic::new(code, message).at(source.excerpt(self.keyword))
    }

    /// The word that tells its form, in upper case.
    pub fn keyword(&self, source: &Source) -> String {
        source.text[self.keyword.range()].to_uppercase()
    }

    /// Refuses what reaches beyond the default graph, with the error that the caller makes of its keyword.
    pub fn require_default_graph(
        &self,
        source: &Source,
        error: impl Fn(&str) -> Diagnostic,
    ) -> Result<(), Diagnostic> {
        match self.other_graph {
            Some(span) => {
                Err(error(&source.text[span.range()].to_uppercase()).at(source.excerpt(span)))
            }
            None => Ok(()),
        }
    }

    /// The template and the pattern of a `CONSTRUCT` or an `INSERT`.
    pub fn into_rule(self, source: &Source) -> Result<QueryBody, Diagnostic> {
        if let Form::Query(query, _) = &self.form
            && !matches!(**query, Query::Construct { .. })
        {
            let keyword = self.keyword(source);
            let message = format!("a `{keyword}` query is no rule, since it gives no new triples");
            let error = self.error(source, Code::NotInLanguage, message);
            return Err(error.advise("write it as `CONSTRUCT { ... } WHERE { ... }`"));
        }
        let mut body = self.into_body(source)?;
        body.pattern
            .apply(|pattern| without_guard(&body.template, pattern));
        Ok(body)
    }

    /// The parts of any query or of an `INSERT`. Only the pattern of a `SELECT` keeps its projection.
    pub fn into_body(mut self, source: &Source) -> Result<QueryBody, Diagnostic> {
        let (template, mut pattern) = match std::mem::replace(&mut self.form, Form::OtherUpdate) {
            Form::Insert(template, pattern) => (template, *pattern),
            Form::Query(mut query, template) => {
                let pattern = std::mem::take(pattern_of(&mut query));
                match *query {
                    Query::Select { .. } => (template, pattern),
                    _ => (template, bare(pattern)),
                }
            }
            Form::OtherUpdate => {
                let message = format!("a rule cannot have `{}`", self.keyword(source));
                let error = self.error(source, Code::NotInLanguage, message);
                return Err(error.note("rules only add triples, with `CONSTRUCT` or `INSERT`"));
            }
        };
        self.require_default_graph(source, |keyword| {
            Diagnostic::new(
                Code::NotInLanguage,
                format!("a rule cannot have `{keyword}`"),
            )
            .note("rules read one graph, and add to it")
            .advise(help![
                "leave it out, and choose the graphs of the data with ",
                Setting::DataGraph
            ])
        })?;
        fill_empty_projections(&mut pattern, &mut self.fresh);
        Ok(QueryBody {
            template,
            pattern,
            places: self.places,
        })
    }
}

pub fn pattern_of(query: &mut Query) -> &mut GraphPattern {
    let (Query::Select { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    pattern
}

/// Without the `SELECT *` that the algebra puts around it, or an order that nothing reads.
fn bare(pattern: GraphPattern) -> GraphPattern {
    match pattern {
        GraphPattern::Project { inner, .. } => match *inner {
            GraphPattern::OrderBy { inner, .. } => *inner,
            inner => inner,
        },
        pattern => pattern,
    }
}

/// A projection without variables can only be printed as `SELECT *`, which would show those that stand for blank nodes.
fn fill_empty_projections(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    pattern.rewrite(&mut |part| {
        if let GraphPattern::Project { inner, variables } = part
            && variables.is_empty()
        {
            let filler = fresh.make("value");
            variables.push(filler.clone());
            inner.apply(|inner| inner.extend(filler, truth(true)));
        }
        true
    });
}

/// Drops a `FILTER NOT EXISTS` of the one triple that the template gives. It changes no result, but would be a negation.
fn without_guard(template: &[Template], pattern: GraphPattern) -> GraphPattern {
    let ([only], GraphPattern::Filter { inner, expr }) = (template, &pattern) else {
        return pattern;
    };
    let guard = not_exists(GraphPattern::Bgp {
        patterns: vec![only.triple.clone()],
    });
    let mut tests = conjuncts(expr);
    if !tests.contains(&&guard) {
        return pattern;
    }
    tests.retain(|&test| *test != guard);
    let inner = (**inner).clone();
    if tests.is_empty() {
        inner
    } else {
        inner.filter(all(tests.into_iter().cloned()))
    }
}
