//! Paths, their `file:` IRIs, and which of them an import may read.

use super::source::Source;
use crate::diagnostic::{Code, Diagnostic, Error, Result, Setting, help, quoted};
use oxigraph::io::RdfFormat;
use oxiri::Iri;
use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use url::Url;

pub fn read_file(path: &Path) -> Result<Source> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|cause| Error::io(format_args!("read {name}"), cause))?;
    Source::read(&name, file)
}

/// The `file:` IRI of a path, which is the base IRI of what it holds.
pub fn file_iri(path: &Path) -> Option<Iri<String>> {
    let path = path
        .canonicalize()
        .or_else(|_| std::path::absolute(path))
        .ok()?;
    let mut iri = String::from(Url::from_file_path(path).ok()?);
    // URLs allow these in a path, but IRIs do not.
    for c in ['[', ']', '|', '^'] {
        iri = iri.replace(c, &format!("%{:02X}", u32::from(c)));
    }
    Iri::parse(iri).ok()
}

/// The RDF format that the name of a file tells, if any.
pub fn format_of(path: &Path) -> Option<RdfFormat> {
    match extension(path)?.as_str() {
        "owl" | "rdfs" => Some(RdfFormat::RdfXml),
        "turtle" => Some(RdfFormat::Turtle),
        extension => RdfFormat::from_extension(extension),
    }
}

/// Whether files in several RDF formats go by such a name.
pub fn is_vague(path: &Path) -> bool {
    extension(path).is_some_and(|extension| matches!(extension.as_str(), "txt" | "owl" | "rdfs"))
}

/// In lower case, and before any `.gz`.
pub fn extension(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    Some(
        name.strip_suffix(".gz")
            .unwrap_or(&name)
            .rsplit_once('.')?
            .1
            .to_owned(),
    )
}

/// The files that imports may read. By default there are none.
#[derive(Clone, Debug, Default)]
pub struct Imports {
    pub mapped: HashMap<String, PathBuf>,
    pub allow_file_iris: bool,
}

impl Imports {
    /// The file of an import. `base` is one that the caller gave in place of the IRI of the file `importer`:
    /// what lies beside that base lies beside the file.
    pub fn locate(
        &self,
        iri: &str,
        base: Option<&Iri<String>>,
        importer: Option<&Path>,
    ) -> Result<PathBuf, Diagnostic> {
        if let Some(path) = self.mapped.get(iri) {
            return Ok(path.clone());
        }
        let beside = || {
            let relative = iri.strip_prefix(base?.resolve(".").ok()?.as_str())?;
            file_iri(importer?)?.resolve(&format!("./{relative}")).ok()
        };
        let beside = beside().filter(|_| self.allow_file_iris && !iri.starts_with("file:"));
        let iri = beside.as_ref().map_or(iri, Iri::as_str);
        let refusal = Diagnostic::new(Code::Import, format!("cannot import {}", quoted(iri)));
        let url = Url::parse(iri)
            .ok()
            .filter(|url| url.scheme() == "file" && url.host().is_none());
        match url.and_then(|url| url.to_file_path().ok()) {
            Some(path) if self.allow_file_iris => {
                let here = std::env::current_dir().unwrap_or_default();
                Ok(path
                    .strip_prefix(here)
                    .map_or_else(|_| path.clone(), Path::to_path_buf))
            }
            Some(_) => {
                Err(refusal.advise("allow imports to read files with `with_file_imports()`"))
            }
            None => Err(refusal.advise(help![
                "nothing is fetched from the network: save a copy and ",
                Setting::Import(iri.into()).with_verb()
            ])),
        }
    }

    pub fn read(path: &Path) -> Result<Source> {
        Self::require_regular(path)?;
        read_file(path)
    }

    /// Refuses devices and pipes, since they may never end.
    pub fn require_regular(path: &Path) -> Result<()> {
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            let message = format!("cannot import {}: it is not a regular file", path.display());
            return Err(Diagnostic::new(Code::Import, message).into());
        }
        Ok(())
    }
}

/// Checks a base IRI that the caller gave.
pub fn base_iri(iri: &str) -> Result<Iri<String>> {
    Iri::parse(iri.to_owned())
        .map_err(|cause| Error::usage(format!("{} is not a valid base IRI: {cause}", quoted(iri))))
}

/// The same for every path to one file, so that each is imported once.
pub fn file_identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
