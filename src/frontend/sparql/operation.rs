//! One query or update, and its way to a rule.

use super::change::Change;
use super::places::Places;
use crate::algebra::{
    ChosenGraphs, FreshVariables, GraphPattern, GraphPatternExt, OWN_GRAPHS, Query, all, conjuncts,
    not_exists, truth,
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
    /// Whether it says `SILENT`.
    pub is_silent: bool,
    /// The keywords that not every caller allows, in order.
    pub(super) reaches: Vec<(Reach, Span)>,
    /// `None` unless it has a `FROM` or a `USING`.
    pub chosen_graphs: Option<ChosenGraphs>,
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
    Update(Change),
}

/// What an operation may do besides reading the default graph and adding to it.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Reach {
    Service,
    /// `GRAPH` in a pattern.
    ReadsGraph,
    /// The same, for one of the graphs that exported queries keep in a store.
    ReadsOwnGraph,
    /// `GRAPH` in a template.
    WritesGraph,
    /// `FROM`, `USING` or `WITH`.
    ChoosesGraphs,
    /// `DELETE`, `LOAD`, or an operation on whole graphs.
    Changes,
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

    /// Refuses the first keyword of these kinds, with the error that the caller makes of it.
    pub fn refuse(
        &self,
        kinds: &[Reach],
        source: &Source,
        error: impl Fn(&str) -> Diagnostic,
    ) -> Result<(), Diagnostic> {
        match self.reaches.iter().find(|(reach, _)| kinds.contains(reach)) {
            Some(&(_, span)) => {
                Err(error(&source.text[span.range()].to_uppercase()).at(source.excerpt(span)))
            }
            None => Ok(()),
        }
    }

    /// Refuses all that no rule can do.
    fn require_rule(&self, source: &Source) -> Result<(), Diagnostic> {
        let refusal = |keyword: &str| {
            Diagnostic::new(
                Code::NotInLanguage,
                format!("a rule cannot have `{keyword}`"),
            )
        };
        let use_update = || help!["to run it once, as an update, use ", Setting::Update];
        self.refuse(&[Reach::Changes], source, |keyword| {
            refusal(keyword)
                .note("rules only add triples, with `CONSTRUCT` or `INSERT`")
                .advise(use_update())
        })?;
        self.refuse(&[Reach::WritesGraph], source, |_| {
            Diagnostic::new(Code::NotInLanguage, "a rule cannot write to a named graph")
                .note("all inferred triples go to one graph, which the rules read too")
                .advise(use_update())
        })?;
        self.refuse(&[Reach::ChoosesGraphs], source, |keyword| {
            let error = refusal(keyword).note("all rules have one default graph");
            match self.form {
                Form::Update(_) => error.advise(use_update()),
                Form::Query(..) => error.advise(help![
                    "leave it out, and choose the graphs of the data with ",
                    Setting::DataGraph
                ]),
            }
        })?;
        self.refuse(&[Reach::ReadsOwnGraph], source, |_| {
            Diagnostic::new(
                Code::NotInLanguage,
                format!("a rule cannot read a graph whose name starts with `{OWN_GRAPHS}`"),
            )
            .note("such a graph exists only in a store, while exported queries run there")
            .advise("run the rules that this was translated from")
        })?;
        self.refuse(&[Reach::Service], source, |keyword| {
            refusal(keyword).note("nothing is fetched from the network")
        })
    }

    /// The template and the pattern of a `CONSTRUCT` or an `INSERT`.
    pub fn into_rule(self, source: &Source) -> Result<QueryBody, Diagnostic> {
        if let Form::Query(query, _) = &self.form
            && !matches!(**query, Query::Construct { .. })
        {
            let keyword = self.keyword(source);
            let message = format!("a `{keyword}` query is no rule, since it gives no new triples");
            let error = self.error(source, Code::NotInLanguage, message);
            return Err(error
                .finding_no_rules()
                .advise("write it as `CONSTRUCT { ... } WHERE { ... }`"));
        }
        let mut body = self.into_body(source)?;
        body.pattern
            .apply(|pattern| without_guard(&body.template, pattern));
        Ok(body)
    }

    /// The parts of any query or of an `INSERT`. Only the pattern of a `SELECT` keeps its projection.
    pub fn into_body(mut self, source: &Source) -> Result<QueryBody, Diagnostic> {
        self.require_rule(source)?;
        let (template, mut pattern) = match self.form {
            Form::Update(Change::Modify(modify)) => {
                let templates = modify.insert.into_iter().map(|quad| quad.template);
                (templates.collect(), modify.pattern)
            }
            // It has been refused.
            Form::Update(_) => Default::default(),
            Form::Query(mut query, template) => {
                let pattern = std::mem::take(pattern_of(&mut query));
                match *query {
                    Query::Select { .. } => (template, pattern),
                    _ => (template, bare(pattern)),
                }
            }
        };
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
