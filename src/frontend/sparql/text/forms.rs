//! One operation, and the forms of queries.

use super::reader::Reader;
use crate::algebra::Query;
use crate::frontend::sparql::change::Change;
use crate::frontend::sparql::operation::{Form, Operation, Reach, pattern_of};
use crate::frontend::sparql::size::check_pattern;
use crate::frontend::syntax::{BlankNodes, Pair, Place, Production as P, Statement, Step, parts};
use crate::rule::Template;

impl Reader<'_, '_> {
    /// `declared` is the number of prefix declarations before it.
    pub fn operation(mut self, pair: Pair<'_>, declared: usize) -> Step<Operation> {
        self.text.blank_nodes = BlankNodes::default();
        self.survey(&pair)?;
        let mut tokens = pair.clone().into_inner().flatten();
        let keyword =
            tokens.find(|token| token.clone().into_inner().is_empty() && tells_form(token));
        let keyword = self.text.span(keyword.as_ref().unwrap_or(&pair));
        // The span of a production that ends in optional parts takes in the comments after it.
        let last_token = pair.clone().into_inner().flatten().next_back();
        let end = self.text.span(last_token.as_ref().unwrap_or(&pair)).end;
        let span = (self.text.span(&pair).start..end).into();

        let is_silent = parts(pair.clone()).any(|part| part.as_rule() == P::SILENT);
        let mut form = match pair.as_rule() {
            P::ConstructQuery | P::SelectQuery | P::AskQuery | P::DescribeQuery => {
                self.query(pair)?
            }
            _ => Form::Update(self.update(pair)?),
        };
        match &mut form {
            Form::Query(query, _) => check_pattern(pattern_of(query)),
            Form::Update(Change::Modify(modify)) => check_pattern(&modify.pattern),
            Form::Update(_) => Ok(()),
        }
        .map_err(|error| self.text.locate(error, span))?;
        Ok(Operation {
            form,
            span,
            keyword,
            is_silent,
            reaches: self.reaches,
            chosen_graphs: self.chosen_graphs,
            base: self.text.names.base.clone(),
            declared,
            places: self.places,
            fresh: self.fresh,
        })
    }

    fn query(&mut self, pair: Pair<'_>) -> Step<Form> {
        let production = pair.as_rule();
        let mut head = Vec::new();
        if let Some(template) = parts(pair.clone()).find(|part| part.as_rule() == P::Template) {
            head = self.templates(parts(template), Place::Head)?;
        }
        let pattern = self.solutions(pair)?;
        // The operation has the graphs that `FROM` chooses.
        let dataset = None;
        let base_iri = self.text.names.base.clone();
        let query = match production {
            P::ConstructQuery => Query::Construct {
                template: head
                    .iter()
                    .map(|template| template.triple.clone())
                    .collect(),
                dataset,
                pattern,
                base_iri,
            },
            P::SelectQuery => Query::Select {
                dataset,
                pattern,
                base_iri,
            },
            P::AskQuery => Query::Ask {
                dataset,
                pattern,
                base_iri,
            },
            _ => Query::Describe {
                dataset,
                pattern,
                base_iri,
            },
        };
        Ok(Form::Query(Box::new(query), head))
    }

    /// The triples of some blocks of a template.
    pub fn templates<'i>(
        &mut self,
        blocks: impl IntoIterator<Item = Pair<'i>>,
        place: Place,
    ) -> Step<Vec<Template>> {
        let mut templates = Vec::new();
        for block in blocks {
            for statement in self.text.triples(block, place)? {
                // A path in this place has been refused.
                if let Statement::Triple(template) = statement {
                    templates.push(template);
                }
            }
        }
        Ok(templates)
    }

    /// A `FROM` or a `USING`.
    pub fn choose_graph(&mut self, clause: Pair<'_>) -> Step {
        let mut parts = parts(clause).peekable();
        self.reach(Reach::ChoosesGraphs, &self.text.next(&mut parts)?);
        let is_named = parts.next_if(|part| part.as_rule() == P::NAMED).is_some();
        let name = self.text.iri(&self.text.next(&mut parts)?);
        let chosen = self.chosen_graphs.get_or_insert_default();
        if is_named {
            chosen.named.push(name);
        } else {
            chosen.default.push(name);
        }
        Ok(())
    }
}

/// Only the `WITH` of an update comes before the word that does.
fn tells_form(token: &Pair<'_>) -> bool {
    !matches!(token.as_rule(), P::WITH | P::PrefixedName | P::IRIREF)
}
