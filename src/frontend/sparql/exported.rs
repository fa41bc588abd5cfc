//! Folders that `translate --out-dir` wrote. Their `plan.json` says when each file runs.

use super::tokens::tokens;
use crate::diagnostic::{Code, Diagnostic, Excerpt, Report, Result};
use crate::frontend::input::Input;
use crate::rule::Repetition;
use crate::text::{Imports, Source};
use hashbrown::HashMap;
use serde::Deserialize;
use std::collections::VecDeque;
use std::path::Path;

const NEWEST_VERSION: u64 = 2;

/// The `rule` of the update that removes the helper triples. That of a real rule has a colon.
const HELPER_REMOVAL: &str = "helpers";

/// When the rules of a file run.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub stage: u32,
    pub repetition: Repetition,
    /// The rules of a stage that share this number read one snapshot.
    pub snapshot: Option<u32>,
}

/// What a `plan.json` says.
#[derive(Deserialize)]
pub struct Plan {
    steps: Vec<Step>,
}

#[derive(Deserialize)]
struct Step {
    repeat: bool,
    queries: Vec<Query>,
}

#[derive(Deserialize)]
struct Query {
    rule: String,
    snapshot: Option<u32>,
    sparql: String,
}

/// Puts the files of a folder in the order of the plan at `path`, and gives each its place.
pub fn in_running_order(
    plan: &Plan,
    path: &Path,
    files: Vec<Input>,
    report: &mut Report,
) -> Vec<(Input, Place)> {
    let mut queries = Vec::new();
    for (step, stage) in plan.steps.iter().zip(0..) {
        let repetition = if step.repeat {
            Repetition::Rounds
        } else {
            Repetition::OneRound
        };
        for query in &step.queries {
            queries.push((
                query,
                Place {
                    stage,
                    repetition,
                    snapshot: query.snapshot,
                },
            ));
        }
    }

    let texts: Vec<_> = queries
        .iter()
        .map(|(query, _)| query.sparql.as_str())
        .collect();
    let positions = find_files(&texts, &files);
    let mut files: Vec<_> = files.into_iter().map(Some).collect();
    let mut ordered = Vec::new();
    for ((query, place), position) in queries.into_iter().zip(positions) {
        match position.and_then(|position| files[position].take()) {
            // No result shows the helper triples anyway, and a rule cannot delete.
            _ if query.rule == HELPER_REMOVAL => (),
            Some(file) => ordered.push((file, place)),
            None => {
                let message = format!(
                    "{} has a query for {}, but no file has it",
                    path.display(),
                    query.rule
                );
                let warning = Diagnostic::new(Code::IgnoredRules, message);
                report.push(warning.advise(
                    "it does not run: export the folder again, or take it out of the plan",
                ));
            }
        }
    }
    let last = Place {
        stage: plan.steps.len() as u32,
        ..Place::default()
    };
    for file in files.into_iter().flatten() {
        let message = format!(
            "{} is not in {}, so it runs after all that is",
            file.source.name,
            path.display()
        );
        let warning = Diagnostic::new(Code::NotInPlan, message);
        report.push(warning.advise("remove the plan, to order all files by their dependencies"));
        ordered.push((file, last));
    }
    ordered
}

/// `None` if there is no such file, or if it is another program's.
pub fn read_plan(path: &Path, report: &mut Report) -> Result<Option<Plan>> {
    if !path.exists() {
        return Ok(None);
    }
    let source = Imports::read(path)?;
    let json: serde_json::Value =
        serde_json::from_str(&source.text).map_err(|cause| damaged(&source, &cause))?;
    let Some(version) = json["version"]
        .as_u64()
        .filter(|_| json["steps"].is_array())
    else {
        let message = format!(
            "{} is no plan of sparule, so it does not order the files",
            source.name
        );
        report.push(Diagnostic::new(Code::NotInPlan, message));
        return Ok(None);
    };
    if version > NEWEST_VERSION {
        let message = format!(
            "{} has version {version}, and the newest known is {NEWEST_VERSION}",
            source.name
        );
        return Err(Diagnostic::new(Code::InvalidPlan, message)
            .advise("use the sparule that wrote it")
            .into());
    }
    let plan = serde_json::from_str(&source.text).map_err(|cause| damaged(&source, &cause))?;
    Ok(Some(plan))
}

fn damaged(plan: &Source, cause: &serde_json::Error) -> Diagnostic {
    Diagnostic::new(
        Code::InvalidPlan,
        format!("the plan of this folder is damaged: {cause}"),
    )
    .at(Excerpt::unquoted(
        &plan.name,
        cause.line().max(1),
        cause.column().max(1),
    ))
    .advise("export the folder again, or remove the plan to order the files by their dependencies")
}

/// For each query of a plan, the position of its file.
///
/// A plan names no files. One that has the query's text is its file, even if it was renamed or the plan
/// was reordered. One that was edited is known by the number that starts its name.
fn find_files(queries: &[&str], files: &[Input]) -> Vec<Option<usize>> {
    let mut by_text = HashMap::<_, VecDeque<_>>::new();
    for (position, file) in files.iter().enumerate() {
        by_text
            .entry(without_comments(&file.source.text))
            .or_default()
            .push_back(position);
    }
    let mut positions: Vec<_> = queries
        .iter()
        .map(|query| by_text.get_mut(&without_comments(query))?.pop_front())
        .collect();

    let mut edited: Vec<_> = by_text.into_values().flatten().collect();
    edited.sort_unstable();
    for position in edited {
        let query = number_in_name(&files[position])
            .and_then(|number| positions.get_mut(number.checked_sub(1)?));
        if let Some(unmatched @ None) = query {
            *unmatched = Some(position);
        }
    }
    positions
}

fn without_comments(text: &str) -> Vec<&str> {
    tokens(text).iter().map(|token| token.text).collect()
}

/// The 7 of `007-family-12.rq`.
fn number_in_name(file: &Input) -> Option<usize> {
    let name = file.path.as_ref()?.file_name()?.to_str()?;
    let (number, _) = name.split_once('-')?;
    number.parse().ok()
}
