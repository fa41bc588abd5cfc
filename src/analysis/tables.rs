//! Makes sure that the tables which a rule's condition reads are still true when it runs.

use super::unify::may_derive;
use crate::algebra::{TermPattern, TriplePattern};
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::rule::{Repetition, Rule, TABLE};

/// A table is filled once, and no triple is ever taken back. So nothing may change what it was made from.
pub fn refuse_stale_tables(rules: &[Rule], report: &mut Report) {
    for reader in rules.iter().filter(|rule| owner_filled_by(rule).is_none()) {
        let Some(owner) = reader.patterns().find_map(owner_of) else {
            continue;
        };
        let fillers = rules
            .iter()
            .filter(|rule| owner_filled_by(rule) == Some(owner));
        let mut pairs = fillers.flat_map(|filler| rules.iter().map(move |writer| [filler, writer]));
        let Some([_, writer]) = pairs.find(|&[filler, writer]| spoils(writer, filler, reader))
        else {
            continue;
        };
        let message = "the condition of this rule has a recursive or a very large shape, and rules that run with it may change which nodes conform";
        let error = Diagnostic::new(Code::UnsupportedShacl, message)
            .at(reader.heading())
            .note(format!("for example {}", writer.title()));
        report.push(error.advise(
            "give this rule `sh:runOnce true`, and a later `sh:layer` than the rules that its condition depends on",
        ));
    }
}

/// Whether `writer` may add to what `filler` has read, before `reader` has run for the last time.
fn spoils(writer: &Rule, filler: &Rule, reader: &Rule) -> bool {
    let [written, filled, read] = [writer, filler, reader].map(|rule| rule.placement);
    // Within one stage, only strata make a rule wait for those that feed it.
    let has_strata = filled.repetition == Repetition::Stratified;
    if filled.stage >= read.stage && !has_strata {
        return true;
    }
    let is_in_time = written.stage < filled.stage || written.stage == filled.stage && has_strata;
    let is_too_late = written.stage > read.stage
        || written.stage == read.stage
            && read.repetition == Repetition::OneRound
            && written.group >= read.group;
    let may_feed = || {
        writer.templates().any(|template| {
            filler
                .patterns()
                .any(|pattern| may_derive(template, pattern))
        })
    };
    !is_in_time && !is_too_late && owner_filled_by(writer).is_none() && may_feed()
}

fn owner_filled_by(rule: &Rule) -> Option<&str> {
    rule.templates().find_map(owner_of)
}

/// The rule whose table a triple is part of.
fn owner_of(triple: &TriplePattern) -> Option<&str> {
    let TermPattern::NamedNode(list) = &triple.subject else {
        return None;
    };
    let (owner, _) = list.as_str().strip_prefix(TABLE)?.rsplit_once('/')?;
    Some(owner)
}
