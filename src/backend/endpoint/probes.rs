//! Tests the [behaviours](super::behaviours) that the rules rely on, and finds the rewrites that a store needs.

use super::behaviours::{BEHAVIOURS, Behaviour, DATA, NAMESPACE, queries_of};
use super::census::count_keys;
use super::http::Request;
use super::session::Session;
use crate::algebra::{Construct, GraphPatternExt, Update};
use crate::diagnostic::{Code, Diagnostic, Result, Setting, help};
use crate::dialect::{Dialect, Key, Layout, refusal};
use crate::rule::Rule;
use oxigraph::model::NamedNode;

#[derive(Clone, Copy, Eq, PartialEq)]
enum Verdict {
    Right,
    /// The store says that it failed, which cannot lead to a wrong result.
    Fails,
    Wrong,
}

struct Prober<'s, 'a> {
    session: &'s mut Session<'a>,
    data: NamedNode,
    /// The update that fills that graph, until it is sent.
    filling: Option<Update>,
    has_retried: bool,
}

/// Adds to a dialect what the store calls for, and returns a warning that says so. Refuses a rule that it would get wrong.
pub fn fit(
    session: &mut Session<'_>,
    dialect: &mut Dialect,
    rules: &[Rule],
) -> Result<Option<Diagnostic>> {
    let mut queries = rules.iter().map(Rule::query).collect::<Vec<_>>();
    for query in queries.iter_mut() {
        dialect.spell_out_paths(query)?;
    }
    let user = |behaviour: &'static Behaviour| {
        Some((
            behaviour,
            &rules[queries.iter().position(behaviour.is_relied_on)?],
        ))
    };
    let (behaviours, users): (Vec<_>, Vec<_>) = BEHAVIOURS.iter().filter_map(user).unzip();
    let data = session.scratch_graph("probe");
    // Its test that the value is bound would itself need a rewrite.
    let untested = |facts: Construct| Construct {
        pattern: facts.pattern.children().0[0].clone(),
        ..facts
    };
    let filling = queries_of(DATA)?
        .pop()
        .map(|facts| Update::insert(untested(facts), Some(data.clone())));
    let mut prober = Prober {
        session,
        data,
        filling,
        has_retried: false,
    };

    let mut verdicts = prober.probe(&behaviours, dialect)?;
    let mut faults = Vec::new();
    let known = dialect.rewrites.clone();
    for (&behaviour, _) in behaviours
        .iter()
        .zip(&verdicts)
        .filter(|(_, verdict)| **verdict != Verdict::Right)
    {
        for remedy in behaviour.remedies {
            let mut mended = dialect.clone();
            mended.rewrites.extend(*remedy);
            if prober.probe(&[behaviour], &mended)? == [Verdict::Right] {
                *dialect = mended;
                faults.push(behaviour.what);
                break;
            }
        }
    }
    // A rewrite may bring a fault of its own to light.
    if !faults.is_empty() {
        verdicts = prober.probe(&behaviours, dialect)?;
    }
    if let Some(position) = verdicts
        .iter()
        .position(|verdict| *verdict == Verdict::Wrong)
    {
        let error = refusal(&format!("it does not {}", behaviours[position].what))
            .at(users[position].heading());
        return Err(error
            .advise(help![
                Setting::Pull.with_verb(),
                " to infer here, from a copy of the data"
            ])
            .into());
    }
    let names = Vec::from_iter(
        dialect
            .rewrites
            .difference(&known)
            .map(|rewrite| format!("`{}`", rewrite.name())),
    );
    let warning = Diagnostic::new(
        Code::Rewritten,
        format!(
            "the queries were rewritten for this store: {}",
            names.join(", ")
        ),
    );
    Ok((!names.is_empty()).then(|| {
        faults
            .iter()
            .fold(warning, |all, what| all.note(format!("it does not {what}")))
    }))
}

impl Prober<'_, '_> {
    /// Takes one request and one query, unless the store fails.
    fn probe(&mut self, behaviours: &[&Behaviour], dialect: &Dialect) -> Result<Vec<Verdict>> {
        let results = self.session.scratch_graph("probe");
        let mut layout = Layout::new([], &[], Some(results.clone()));
        // Both patterns and paths read a merged graph.
        layout.merged = Some(self.data.clone());
        let mut updates = Vec::from_iter(self.filling.clone());
        let mut is_refused = false;
        let mut request = Request::Trial;
        for (number, behaviour) in behaviours.iter().enumerate() {
            for mut query in queries_of(&behaviour.rules.replace(":out", &format!(":out{number}")))?
            {
                if query.makes_new_terms() {
                    request = Request::UniqueTrial;
                }
                is_refused |= dialect.adapt(&mut query).is_err();
                updates.extend(layout.insert_new(query, &results, dialect));
            }
        }
        if behaviours.is_empty() {
            return Ok(Vec::new());
        } else if is_refused || !self.session.attempt(updates, request)? {
            self.session.update(self.filling.take(), Request::Upkeep)?;
            return match behaviours {
                // The failure may have been a passing one, which hides a wrong answer.
                [_] if !is_refused && !std::mem::replace(&mut self.has_retried, true) => {
                    self.probe(behaviours, dialect)
                }
                [_] => Ok(vec![Verdict::Fails]),
                _ => behaviours
                    .iter()
                    .map(|&one| Ok(self.probe(&[one], dialect)?[0]))
                    .collect(),
            };
        }
        self.filling = None;
        let key =
            |number| Key::Predicate(NamedNode::new_unchecked(format!("{NAMESPACE}out{number}")));
        let keys = Vec::from_iter((0..behaviours.len()).map(key));
        let counts = count_keys(self.session, &Some(results), &keys)?;
        let is_right = |(behaviour, key): (&&Behaviour, &Key)| {
            counts.get(key).copied().unwrap_or(0) == behaviour.triples
        };
        Ok(behaviours
            .iter()
            .zip(&keys)
            .map(|pair| {
                if is_right(pair) {
                    Verdict::Right
                } else {
                    Verdict::Wrong
                }
            })
            .collect())
    }
}
