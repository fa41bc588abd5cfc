//! Directives, rules and `DATA` blocks.

use super::{Reader, hints};
use crate::algebra::TriplePattern;
use crate::diagnostic::{Code, quoted};
use crate::frontend::srl::tree::{Element, ElementKind, SrlBody, SrlRule};
use crate::frontend::syntax::{BlankNodes, Pair, Place, Production as P, Statement, Step, parts};
use crate::rule::{Origin, Rule, Template};
use crate::text::Span;
use oxigraph::model::{NamedNode, Variable};
use std::sync::Arc;

impl Reader<'_> {
    /// `[3] RuleOrData`, `[5] Prologue1`
    pub(super) fn statement(&mut self, pair: Pair<'_>) -> Step {
        self.text.blank_nodes = BlankNodes::default();
        match pair.as_rule() {
            P::SrlRule | P::IfThenRule | P::ArrowRule => self.rule(pair),
            P::Data => self.data(pair),
            P::Declaration => self.declaration(pair),
            _ => self.directive(pair),
        }
    }

    /// `[6] BaseDecl` to `[10] ImportsDecl`
    fn directive(&mut self, pair: Pair<'_>) -> Step {
        let whole = self.text.span(&pair);
        let mut parts = parts(pair).peekable();
        let keyword = self.text.next(&mut parts)?;
        let argument = self.text.next(&mut parts)?;
        let name = argument.as_str();
        match keyword.as_rule() {
            P::AT_BASE => {
                let edit = (whole, format!("BASE {name}"));
                self.older_draft(
                    &keyword,
                    "`@base`",
                    "write `BASE <...>`, without a final dot",
                    Some(edit),
                );
            }
            P::AT_PREFIX => {
                let edit = parts
                    .peek()
                    .map(|iri| (whole, format!("PREFIX {name} {}", iri.as_str())));
                self.older_draft(
                    &keyword,
                    "`@prefix`",
                    "write `PREFIX name: <...>`, without a final dot",
                    edit,
                );
            }
            _ => (),
        }
        let span = self.text.span(&argument);
        match keyword.as_rule() {
            P::BASE | P::AT_BASE => {
                let base = self.text.resolved(&argument)?;
                self.base = Some(Arc::new(base.clone()));
                self.text.names.base = Some(base);
            }
            P::PREFIX | P::AT_PREFIX => {
                let name = argument.as_str().trim_end_matches(':').to_owned();
                let namespace = self
                    .text
                    .resolved(&self.text.next(&mut parts)?)?
                    .into_inner();
                if self
                    .text
                    .names
                    .prefixes
                    .insert(name.clone(), namespace.clone())
                    .as_ref()
                    != Some(&namespace)
                {
                    self.declarations.push((name, namespace));
                }
            }
            P::IMPORTS => {
                let iri = self
                    .text
                    .names
                    .iri(argument.as_str())
                    .map_err(|error| self.text.locate(error, span))?;
                self.contents.imports.push((iri.into_string(), span));
            }
            _ => self.version(&argument)?,
        }
        Ok(())
    }

    fn version(&mut self, string: &Pair<'_>) -> Step {
        let label = self.text.version(string)?;
        if label != "1.2" {
            self.text.complain(
                Code::UnknownVersion,
                format!("the version {} is not known", quoted(label)),
                self.text.span(string),
                "the rules are read as version \"1.2\"",
            );
        }
        Ok(())
    }

    /// `[31]`, `[54]`, `[69] TriplesSameSubject`
    pub(super) fn triples(&mut self, pair: Pair<'_>, place: Place) -> Step<Vec<Template>> {
        let mut triples = Vec::new();
        for statement in self.text.triples(pair.clone(), place)? {
            match statement {
                Statement::Triple(template) => triples.push(template),
                Statement::Path(_) => return Err(hints::sparql_path(&self.text, pair)),
            }
        }
        Ok(triples)
    }

    pub(super) fn empty_rule(&self, span: Span) -> SrlRule {
        let document = Arc::clone(self.document);
        let origin = Origin {
            document,
            span,
            base: self.base.clone(),
            declared: self.declarations.len(),
        };
        Rule::new(Vec::new(), SrlBody::default(), origin)
    }

    /// `[11] Rule`, in any of its three forms
    fn rule(&mut self, pair: Pair<'_>) -> Step {
        const TODAY: &str = "write `RULE { head } WHERE { body }`";
        let mut rule = self.empty_rule(self.text.span(&pair));
        let span = rule.origin.span;
        let all = pair.into_inner();
        let edit = || Some((span, as_today(all.clone())));
        for part in all.clone() {
            match part.as_rule() {
                P::IF => self.older_draft(&part, "`IF ... THEN`", TODAY, edit()),
                P::Arrow => self.older_draft(&part, "`:-`", TODAY, edit()),
                P::PrefixedName | P::IRIREF => rule.name = Some(self.text.iri(&part)),
                P::GROUND | P::DATA => rule.body.ground = self.ground(&part),
                P::Template => {
                    self.text.blank_nodes.new_scope();
                    self.template(part, Place::Head, &mut rule.head)?;
                }
                P::Body => {
                    self.text.blank_nodes.new_scope();
                    rule.body.elements = self.body(part)?;
                }
                _ => (),
            }
        }
        self.contents.rules.push(rule);
        Ok(())
    }

    pub(super) fn ground(&mut self, keyword: &Pair<'_>) -> bool {
        if keyword.as_rule() == P::DATA {
            self.older_draft(
                keyword,
                "`DATA` before a body",
                "write `GROUND`",
                Some((self.text.span(keyword), "GROUND".into())),
            );
        }
        true
    }

    /// `[12] Data`. The blocks of a document share their blank node labels.
    fn data(&mut self, pair: Pair<'_>) -> Step {
        let span = self.text.span(&pair);
        let template = self.text.next(&mut parts(pair).skip(1))?;
        let mut data = self
            .contents
            .data
            .take()
            .unwrap_or_else(|| self.empty_rule(span));
        data.origin.declared = self.declarations.len();
        std::mem::swap(&mut self.text.blank_nodes, &mut self.data_blank_nodes);
        let result = self.template(template, Place::Data, &mut data.head);
        std::mem::swap(&mut self.text.blank_nodes, &mut self.data_blank_nodes);
        self.contents.data = Some(data);
        result
    }

    /// `[13] HeadTemplate`
    fn template(&mut self, pair: Pair<'_>, place: Place, templates: &mut Vec<Template>) -> Step {
        for triples in parts(pair) {
            templates.append(&mut self.triples(triples, place)?);
        }
        templates.shrink_to_fit();
        Ok(())
    }

    /// `TRANSITIVE`, `SYMMETRIC` and `INVERSE`, as the rules that they stand for
    fn declaration(&mut self, pair: Pair<'_>) -> Step {
        let span = self.text.span(&pair);
        let mut parts = parts(pair);
        let keyword = self.text.next(&mut parts)?;
        let first = self.text.next(&mut parts)?;
        let second = parts.next().unwrap_or_else(|| first.clone());
        let p = first.as_str();
        let q = second.as_str();
        let mirrored = |from, to| format!("RULE {{ ?y {to} ?x }} WHERE {{ ?x {from} ?y }}");
        let text = match keyword.as_rule() {
            P::TRANSITIVE => format!("RULE {{ ?x {p} ?z }} WHERE {{ ?x {p} ?y . ?y {p} ?z }}"),
            _ => mirrored(p, q),
        };
        let (today, text) = match keyword.as_rule() {
            P::INVERSE => (
                format!("write `{text}`, and the same with the two swapped"),
                format!("{text}\n{}", mirrored(q, p)),
            ),
            _ => (format!("write `{text}`"), text),
        };
        self.older_draft(
            &keyword,
            &quoted(keyword.as_str()),
            today,
            Some((span, text)),
        );

        let p = self.text.iri(&first);
        let q = self.text.iri(&second);
        let triple = |subject: &str, predicate: &NamedNode, object: &str| TriplePattern {
            subject: Variable::new_unchecked(subject).into(),
            predicate: predicate.clone().into(),
            object: Variable::new_unchecked(object).into(),
        };
        let mirror = |from, to| (triple("y", to, "x"), vec![triple("x", from, "y")]);
        let rules = match keyword.as_rule() {
            P::TRANSITIVE => vec![(
                triple("x", &p, "z"),
                vec![triple("x", &p, "y"), triple("y", &p, "z")],
            )],
            P::SYMMETRIC => vec![mirror(&p, &p)],
            _ => vec![mirror(&p, &q), mirror(&q, &p)],
        };
        for (triple, body) in rules {
            let elements = body
                .into_iter()
                .map(|pattern| Element {
                    kind: ElementKind::Pattern(pattern),
                    span,
                })
                .collect();
            let body = SrlBody {
                elements,
                ground: false,
            };
            self.contents.rules.push(Rule {
                head: vec![Template { triple, span }],
                body,
                ..self.empty_rule(span)
            });
        }
        Ok(())
    }
}

/// The parts of a rule of any form, in today's order.
fn as_today<'i>(parts: impl Iterator<Item = Pair<'i>>) -> String {
    let [mut name, mut head, mut ground, mut body] = [""; 4];
    for part in parts {
        match part.as_rule() {
            P::PrefixedName | P::IRIREF => name = part.as_str(),
            P::Template => head = part.as_str(),
            P::GROUND | P::DATA => ground = "GROUND",
            P::Body => body = part.as_str(),
            _ => (),
        }
    }
    Vec::from_iter(
        ["RULE", name, head, "WHERE", ground, body]
            .into_iter()
            .filter(|word| !word.is_empty()),
    )
    .join(" ")
}
