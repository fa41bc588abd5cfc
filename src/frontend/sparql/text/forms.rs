//! The forms of queries and updates.

use super::reader::Reader;
use crate::algebra::{GraphPattern, Query};
use crate::frontend::sparql::operation::{Form, Operation, pattern_of};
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

        let mut form = match pair.as_rule() {
            P::ConstructQuery | P::SelectQuery | P::AskQuery | P::DescribeQuery => {
                self.query(pair)?
            }
            P::InsertData => self.insert(pair, Place::Data)?,
            P::Modify if !parts(pair.clone()).any(|part| part.as_rule() == P::DELETE) => {
                self.insert(pair, Place::Head)?
            }
            _ => Form::OtherUpdate,
        };
        match &mut form {
            Form::Query(query, _) => check_pattern(pattern_of(query)),
            Form::Insert(_, pattern) => check_pattern(pattern),
            Form::OtherUpdate => Ok(()),
        }
        .map_err(|error| self.text.locate(error, span))?;
        Ok(Operation {
            form,
            span,
            keyword,
            other_graph: self.other_graph,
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
            self.template(template, Place::Head, &mut head)?;
        }
        let pattern = self.solutions(pair)?;
        // `other_graph` tells of `FROM`, which no caller allows.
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

    fn insert(&mut self, pair: Pair<'_>, place: Place) -> Step<Form> {
        let mut head = Vec::new();
        let mut pattern = GraphPattern::default();
        for part in parts(pair) {
            match part.as_rule() {
                P::WITH => self.reach_out(&part),
                P::UsingClause => self.reach_out(&self.text.next(&mut parts(part))?),
                P::Quads => self.template(part, place, &mut head)?,
                P::GroupGraphPattern => pattern = self.group(part)?,
                _ => (),
            }
        }
        Ok(Form::Insert(head, Box::new(pattern)))
    }

    fn template(&mut self, pair: Pair<'_>, place: Place, head: &mut Vec<Template>) -> Step {
        for part in parts(pair) {
            if part.as_rule() == P::GraphTemplate {
                self.reach_out(&self.text.next(&mut parts(part))?);
                continue;
            }
            for statement in self.text.triples(part, place)? {
                // A path in this place has been refused.
                if let Statement::Triple(template) = statement {
                    head.push(template);
                }
            }
        }
        Ok(())
    }
}

/// Only the `WITH` of an update comes before the word that does.
fn tells_form(token: &Pair<'_>) -> bool {
    !matches!(token.as_rule(), P::WITH | P::PrefixedName | P::IRIREF)
}
