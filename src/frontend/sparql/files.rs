//! `.rq` and `.ru` files, and folders of them.

use super::exported::Place;
use super::parse::{Operation, prologue};
use super::tokens::{Token, tokens};
use crate::diagnostic::{Code, Diagnostic, Error, Report, Result};
use crate::frontend::input::Input;
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::frontend::rule_set::{Language, RuleSet};
use crate::limits;
use crate::rule::{Document, Origin, Placement, Rule};
use crate::text::{Names, extension, file_identity};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub fn is_sparql(path: &Path) -> bool {
    extension(path).is_some_and(|extension| matches!(extension.as_str(), "rq" | "ru" | "sparql"))
}

/// The SPARQL files of a folder, in the order of their names, and a warning for each other thing that may hold rules.
pub fn list(folder: &Path) -> Result<(Vec<PathBuf>, Vec<Diagnostic>)> {
    let entries = folder
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> =
        entries.map_err(|cause| Error::io(format_args!("read {}", folder.display()), cause))?;
    entries.retain(|path| {
        !path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    entries.sort();
    let (files, others): (Vec<_>, Vec<_>) = entries
        .into_iter()
        .partition(|path| is_sparql(path) && !path.is_dir());
    limits::check_imports(files.len())?;
    if files.is_empty() {
        let error = Diagnostic::new(
            Code::File,
            format!("the folder {} has no `.rq` or `.ru` file", folder.display()),
        );
        return Err(error
            .advise("name a rule file, or a folder of SPARQL files")
            .into());
    }
    let mut report = Report::default();
    for path in others
        .iter()
        .filter(|path| path.is_dir() || extension(path).is_some_and(|extension| extension == "srl"))
    {
        let warning = Diagnostic::new(
            Code::IgnoredRules,
            format!("{} is not read", path.display()),
        );
        report.push(
            warning.note("of a folder, only the `.rq` and `.ru` files directly in it are rules"),
        );
    }
    Ok((files, report.finish()?))
}

/// Each file has the place that a plan gives it. Without one, its rules run after those that they depend on.
pub fn read(
    files: Vec<(Input, Option<Place>)>,
    strict: bool,
    mut report: Report,
) -> Result<RuleSet> {
    let mut set = RuleSet {
        strict,
        language: Language::Sparql,
        ..RuleSet::default()
    };
    for (
        Input {
            source, base, path, ..
        },
        place,
    ) in files
    {
        let mut names = Names {
            base,
            ..Names::default()
        };
        let first_rule = set.rules.len();
        read_file(
            &Document::new(source),
            &mut names,
            &mut set.rules,
            &mut report,
        );
        let Place {
            stage,
            repetition,
            snapshot,
        } = place.unwrap_or_default();
        for (rule, number) in set.rules.iter_mut().zip(0..).skip(first_rule) {
            rule.placement = Placement {
                stage,
                repetition,
                group: snapshot.unwrap_or(number),
            };
        }
        set.files.extend(path.as_deref().map(file_identity));
        set.names.base = set.names.base.or(names.base);
        set.names.prefixes = names
            .prefixes
            .into_iter()
            .chain(set.names.prefixes)
            .collect();
    }
    set.warnings = report.finish()?;
    Ok(set)
}

fn read_file(
    document: &Arc<Document>,
    names: &mut Names,
    rules: &mut Vec<ParsedRule>,
    report: &mut Report,
) {
    let source = &document.source;
    let mut declarations = Vec::new();
    let tokens = tokens(&source.text);
    let mut depth = 0_usize;
    let ends_operation = |token: &Token<'_>| {
        depth = (depth + usize::from(token.is_any(&["{", "("])))
            .saturating_sub(usize::from(token.is_any(&["}", ")"])));
        depth == 0 && token.is(";")
    };
    for tokens in tokens.split(ends_operation) {
        let rule = prologue(source, tokens, names, |name, iri| {
            declarations.push((name.to_owned(), iri.to_owned()));
        })
        .and_then(|tokens| {
            let operation = Operation {
                source,
                tokens,
                names,
            };
            let base = names.base.clone().map(Arc::new);
            let origin = Origin {
                document: Arc::clone(document),
                span: operation.span(),
                base,
                declared: declarations.len(),
            };
            let parts = (!tokens.is_empty()).then(|| operation.rule()).transpose()?;
            Ok(parts.map(|(template, pattern)| {
                Rule::new(template, ParsedBody::from_pattern(pattern), origin)
            }))
        });
        match rule {
            Ok(rule) => rules.extend(rule),
            Err(error) => report.push(error),
        }
    }
    _ = document.declarations.set(declarations.into());
}
