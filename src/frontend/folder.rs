//! A folder stands for the rule files in it.

use super::input::{Input, Notation, ParseOptions};
use super::sparql::{self, Place};
use crate::diagnostic::{Code, Diagnostic, Error, Report, Result, Setting, help};
use crate::limits;
use crate::text::{Imports, extension};
use std::path::{Path, PathBuf};

/// Oxigraph takes these for RDF, but most such files are not.
const AMBIGUOUS_EXTENSIONS: [&str; 2] = ["json", "xml"];

/// The start of the namespaces of SHACL and of SRL's vocabulary. A file of rules in RDF has it in any format.
const RULE_VOCABULARY: &str = "http://www.w3.org/ns/shacl";

/// The rule files of a folder, in running order.
pub enum Folder {
    Files(Vec<Input>),
    /// One that `translate --out-dir` wrote.
    Exported(Vec<(Input, Place)>),
}

/// Reads the files in the order of their names, and warns of each other thing that may hold rules.
pub fn read(folder: &Path, options: &ParseOptions, report: &mut Report) -> Result<Folder> {
    let plan_path = folder.join("plan.json");
    let plan = sparql::read_plan(&plan_path, report)?;
    let mut paths = Vec::new();
    for path in entries(folder)? {
        if path.is_dir() {
            report.push(not_read(
                &path,
                "only the files that are directly in a folder are its rules",
            ));
        } else if plan.is_some()
            && is_rule_file(&path)
            && Notation::of_file(&path) != Notation::Sparql
        {
            report.push(not_read(
                &path,
                "of a folder with a plan, only the `.rq` and `.ru` files are rules",
            ));
        } else if is_rule_file(&path) {
            paths.push(path);
        }
    }
    limits::check_imports(paths.len())?;

    // An ontology belongs to the shapes beside it. Without shapes, a file of RDF is most likely data.
    let is_rdf = |path: &Path| matches!(Notation::of_file(path), Notation::Rdf(_));
    if !paths
        .iter()
        .any(|path| is_rdf(path) && mentions_rule_vocabulary(path))
    {
        for path in paths.extract_if(.., |path| is_rdf(path)) {
            report.push(without_rules(&path));
        }
    }
    if paths.is_empty() {
        let message = format!(
            "the folder {} has no `.rq` or `.ru` file, and no SRL or SHACL",
            folder.display()
        );
        return Err(Diagnostic::new(Code::File, message)
            .advise("name a rule file, or a folder of them")
            .into());
    }

    let mut files = Vec::new();
    for path in paths {
        files.push(Input::of_file(&path, Imports::read(&path)?, options));
    }
    Ok(match plan {
        Some(plan) => Folder::Exported(sparql::in_running_order(&plan, &plan_path, files, report)),
        None => Folder::Files(files),
    })
}

/// The files of RDF that are directly in a folder, in the order of their names.
pub fn read_rdf_files(
    folder: &Path,
    options: &ParseOptions,
    report: &mut Report,
) -> Result<Vec<Input>> {
    let mut files = Vec::new();
    for path in entries(folder)? {
        if path.is_dir() {
            let warning = Diagnostic::new(
                Code::UncheckedConstraint,
                format!("{} is not read", path.display()),
            );
            report
                .push(warning.note("only the files that are directly in a folder are its shapes"));
        } else if is_rule_file(&path) && matches!(Notation::of_file(&path), Notation::Rdf(_)) {
            limits::check_imports(files.len())?;
            files.push(Input::of_file(&path, Imports::read(&path)?, options));
        }
    }
    if files.is_empty() {
        return Err(Diagnostic::new(
            Code::File,
            format!("the folder {} has no file of RDF", folder.display()),
        )
        .into());
    }
    Ok(files)
}

/// All that is not hidden.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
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
    Ok(entries)
}

fn is_rule_file(path: &Path) -> bool {
    extension(path).is_some_and(|extension| {
        extension == "srl"
            || Notation::of_file(path) != Notation::Srl
                && !AMBIGUOUS_EXTENSIONS.contains(&extension.as_str())
    })
}

/// A file that cannot be read as rules, such as a huge one, has none.
fn mentions_rule_vocabulary(path: &Path) -> bool {
    Imports::read(path).is_ok_and(|source| source.text.contains(RULE_VOCABULARY))
}

/// The warning for a file of RDF that belongs to no rules.
pub fn without_rules(path: &Path) -> Diagnostic {
    not_read(path, "no file of RDF in this folder has rules")
}

fn not_read(path: &Path, reason: &str) -> Diagnostic {
    Diagnostic::new(
        Code::IgnoredRules,
        format!("{} is not read", path.display()),
    )
    .note(reason)
    .advise(help!["if it has rules, ", Setting::SameStage.with_verb()])
}
