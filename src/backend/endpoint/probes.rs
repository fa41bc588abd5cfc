//! Tests the [behaviours](super::behaviours) that the rules rely on, and finds the rewrites that a store needs.

use super::behaviours::{BEHAVIOURS, Behaviour, DATA, NAMESPACE, queries_of};
use super::census::count_keys;
use super::fault::Fate;
use super::graph_paths;
use super::request::Request;
use super::session::Session;
use crate::algebra::{GraphPatternExt, Update};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::dialect::{Dialect, Key, Layout, Rewrite, refusal};
use crate::rule::Rule;
use oxigraph::model::NamedNode;

#[derive(Clone, Copy, Eq, PartialEq)]
enum Verdict {
    Right,
    /// The store says that it failed, which cannot lead to a wrong result.
    Fails,
    /// The store does not know the syntax, and so would stop a run halfway.
    Unparsed,
    Wrong,
}

/// Runs small rules on [`DATA`], in scratch graphs.
struct Prober<'s, 'a> {
    session: &'s mut Session<'a>,
    data: NamedNode,
    /// The update that fills the graph `data`, until it is sent.
    filling: Option<Update>,
    /// One failed probe in a run is tried again.
    has_retried: bool,
}

/// Adds to a dialect what the store calls for, and returns a warning that says so. Refuses a rule that it would get wrong.
pub fn fit(
    session: &mut Session<'_>,
    dialect: &mut Dialect,
    rules: &[Rule],
) -> Result<Option<Diagnostic>> {
    graph_paths::check(session, rules)?;
    let (behaviours, users): (Vec<_>, Vec<_>) = relied_on(rules, dialect)?.into_iter().unzip();
    let mut prober = Prober::new(session)?;
    let mut verdicts = prober.probe(&behaviours, dialect)?;

    let known_rewrites = dialect.rewrites.clone();
    let mut mended = Vec::new();
    // A rewrite may bring a fault of its own to light, so the probes are repeated until none is added.
    loop {
        let rewrites_before = dialect.rewrites.len();
        for (&behaviour, &verdict) in behaviours.iter().zip(&verdicts) {
            if verdict != Verdict::Right && prober.mend(behaviour, dialect)? {
                mended.push(behaviour);
            }
        }
        if dialect.rewrites.len() == rewrites_before {
            break;
        }
        verdicts = prober.probe(&behaviours, dialect)?;
    }
    if let Some(position) = verdicts
        .iter()
        .position(|&verdict| matches!(verdict, Verdict::Wrong | Verdict::Unparsed))
    {
        let error = refusal(&format!("it does not {}", behaviours[position].what))
            .at(users[position].heading());
        return Err(error.into());
    }

    let new_rewrites = dialect.rewrites.difference(&known_rewrites);
    let names: Vec<_> = new_rewrites
        .map(|rewrite| format!("`{}`", rewrite.name()))
        .collect();
    if names.is_empty() {
        return Ok(None);
    }
    let message = format!(
        "the queries were rewritten for this store: {}",
        names.join(", ")
    );
    let mut warning = Diagnostic::new(Code::Rewritten, message);
    for behaviour in mended {
        warning = warning.note(format!("it does not {}", behaviour.what));
    }
    Ok(Some(warning))
}

/// The behaviours that the rules rely on, each with the first rule that does.
fn relied_on<'r>(
    rules: &'r [Rule],
    dialect: &Dialect,
) -> Result<Vec<(&'static Behaviour, &'r Rule)>> {
    let mut queries: Vec<_> = rules.iter().map(Rule::query).collect();
    for query in &mut queries {
        dialect.spell_out_paths(query)?;
    }
    let mut found = Vec::new();
    for behaviour in BEHAVIOURS {
        // Flat patterns have none of what these probes test.
        if dialect.has(Rewrite::FlatPatterns) && behaviour.remedies == [[Rewrite::FlatPatterns]] {
            continue;
        }
        if let Some(position) = queries.iter().position(behaviour.is_relied_on) {
            found.push((behaviour, &rules[position]));
        }
    }
    Ok(found)
}

impl<'s, 'a> Prober<'s, 'a> {
    fn new(session: &'s mut Session<'a>) -> Result<Self> {
        let data = session.scratch_graph("probe");
        let filling = queries_of(DATA)?.pop().map(|facts| {
            // The query ends in a test that its assigned value is bound, which might itself need a rewrite.
            let untested = facts.with_pattern(facts.pattern.children().patterns[0].clone());
            Update::insert(untested, Some(data.clone()))
        });
        Ok(Self {
            session,
            data,
            filling,
            has_retried: false,
        })
    }

    /// Adds the first remedy that gives the store a behaviour to the dialect. Says whether there was one.
    fn mend(&mut self, behaviour: &Behaviour, dialect: &mut Dialect) -> Result<bool> {
        for remedy in behaviour.remedies {
            let mut mended = dialect.clone();
            mended.rewrites.extend(*remedy);
            let is_new = mended.rewrites != dialect.rewrites;
            if is_new && self.probe(&[behaviour], &mended)? == [Verdict::Right] {
                *dialect = mended;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A verdict for each behaviour. It takes one request and one query, unless the store fails.
    fn probe(&mut self, behaviours: &[&Behaviour], dialect: &Dialect) -> Result<Vec<Verdict>> {
        let results = self.session.scratch_graph("probe");
        if behaviours.is_empty() {
            return Ok(Vec::new());
        }
        // Nothing fills the closures for a probe.
        let mut dialect = dialect.clone();
        dialect.rewrites.remove(&Rewrite::FollowedPaths);
        let dialect = &dialect;
        let mut layout = Layout::new([], &[], Some(results.clone()));
        // Both patterns and paths read a merged graph.
        layout.merged = Some(self.data.clone());
        let mut updates = Vec::from_iter(self.filling.clone());
        let mut is_refused = false;
        let mut request = Request::Trial;
        for (number, behaviour) in behaviours.iter().enumerate() {
            // Each behaviour gets a predicate of its own, by which its results are counted.
            let rules = behaviour.rules.replace(":out", &format!(":out{number}"));
            for mut query in queries_of(&rules)? {
                if query.makes_new_terms() {
                    request = Request::UniqueTrial;
                }
                is_refused |= dialect.adapt(&mut query).is_err();
                updates.extend(layout.insert_new(query, &results, dialect));
            }
        }
        let mut rejection = None;
        if !is_refused {
            rejection = self.session.rejection_of(updates, request)?;
            if rejection.is_none() {
                self.filling = None;
                return self.judge(behaviours, results);
            }
        }

        self.session.update(self.filling.take(), Request::Upkeep)?;
        if behaviours.len() > 1 {
            let (first, second) = behaviours.split_at(behaviours.len() / 2);
            let mut verdicts = self.probe(first, dialect)?;
            verdicts.extend(self.probe(second, dialect)?);
            return Ok(verdicts);
        }
        if rejection == Some(Fate::Refused) {
            return Ok(vec![Verdict::Unparsed]);
        }
        if is_refused || self.has_retried {
            return Ok(vec![Verdict::Fails]);
        }
        // The failure may have been a passing one, which hides a wrong answer.
        self.has_retried = true;
        self.probe(behaviours, dialect)
    }

    /// Compares the number of triples that each behaviour's rules gave with the right one.
    fn judge(&mut self, behaviours: &[&Behaviour], results: NamedNode) -> Result<Vec<Verdict>> {
        let keys: Vec<_> = (0..behaviours.len())
            .map(|number| {
                Key::Predicate(NamedNode::new_unchecked(format!("{NAMESPACE}out{number}")))
            })
            .collect();
        let counts = count_keys(self.session, &Some(results), &keys)?;
        let mut verdicts = Vec::new();
        for (behaviour, key) in behaviours.iter().zip(&keys) {
            let triples = counts.get(key).copied().unwrap_or(0);
            verdicts.push(if triples == behaviour.triples {
                Verdict::Right
            } else {
                Verdict::Wrong
            });
        }
        Ok(verdicts)
    }
}
