//! Where results go: standard output, or a file that changes only once all is written.

use crate::data::parse_format;
use crate::failure::{Failure, Outcome};
use crate::{interrupt, terminal};
use sparule::oxigraph::io::RdfFormat;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

pub enum Output {
    Standard,
    /// A device or a pipe, which cannot be replaced.
    Special(File, PathBuf),
    Replacement(NamedTempFile, PathBuf),
}

impl Output {
    /// Fails now, rather than after a long run, if the file cannot be written.
    pub fn open(path: Option<&Path>) -> Outcome<Self> {
        match path.filter(|path| !is_standard(path)) {
            Some(path) => Self::file(path).map_err(Failure::io(format_args!("write {}", path.display()))),
            None => Ok(Self::Standard),
        }
    }

    fn file(path: &Path) -> io::Result<Self> {
        let existing = path.metadata().ok();
        if let Some(metadata) = &existing {
            let file = File::options().write(true).open(path)?;
            if !metadata.is_file() {
                return Ok(Self::Special(file, path.to_owned()));
            }
        }
        // A link keeps pointing at the new file.
        let target = if path.is_symlink() { fs::canonicalize(path)? } else { path.to_owned() };
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        folder.metadata()?;
        let file = tempfile::Builder::new().prefix(".sparule-").make_in(folder, |path| File::create_new(path))?;
        interrupt::set_temporary_file(Some(file.path().to_owned()));
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        Ok(Self::Replacement(file, target))
    }

    pub fn write(self, contents: impl FnOnce(&mut dyn Write) -> Outcome) -> Outcome {
        let action = match &self {
            Self::Standard => "write to standard output".into(),
            Self::Special(_, path) | Self::Replacement(_, path) => format!("write {}", path.display()),
        };
        let result = match self {
            Self::Standard => {
                terminal::clear();
                let mut out = io::stdout().lock();
                contents(&mut out).and_then(|()| out.flush().map_err(Failure::io("")))
            }
            Self::Special(mut file, _) => contents(&mut file),
            Self::Replacement(mut file, path) => contents(file.as_file_mut()).and_then(|()| {
                let saved = file.as_file().sync_all().and_then(|()| Ok(file.persist(path)?));
                saved.map(drop).map_err(Failure::io(""))
            }),
        };
        interrupt::set_temporary_file(None);
        terminal::clear();
        result.or_else(|failure| match failure.cause() {
            // The reader has seen enough.
            Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            Some(cause) => Err(Failure::Io(action, io::Error::other(cause.to_string()))),
            None => Err(failure),
        })
    }

    pub fn write_text(self, text: &str) -> Outcome {
        self.write(|out| out.write_all(text.as_bytes()).map_err(Failure::io("")))
    }
}

pub fn print(text: &str) -> Outcome {
    Output::Standard.write_text(text)
}

/// Whether a path is `-`, which stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The name and the contents of a file, or of standard input.
pub fn open_input(path: &Path) -> Outcome<(String, Box<dyn io::Read>)> {
    if is_standard(path) {
        return Ok(("stdin".into(), Box::new(io::stdin())));
    }
    let name = path.display().to_string();
    let file = File::open(path).map_err(Failure::io(format_args!("read {name}")))?;
    Ok((name, Box::new(file)))
}

/// The format that was asked for, or else that of the output's extension, or else Turtle.
pub fn rdf_format(chosen: Option<RdfFormat>, output: Option<&Path>) -> Outcome<RdfFormat> {
    let extension = output.and_then(Path::extension).unwrap_or_default().to_string_lossy();
    if extension.eq_ignore_ascii_case("gz") {
        return Err(Failure::usage("output is not compressed: leave out `-o`, and pipe it through gzip"));
    }
    Ok(chosen.or_else(|| parse_format(&extension).ok()).unwrap_or(RdfFormat::Turtle))
}

/// Refuses an output that would replace one of the inputs.
pub fn check_apart<'a>(output: Option<&Path>, inputs: impl IntoIterator<Item = &'a Path>) -> Outcome {
    let Some(target) = output.filter(|path| path.is_file()).and_then(|path| path.canonicalize().ok()) else {
        return Ok(());
    };
    match inputs.into_iter().find(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        Some(input) => Err(Failure::usage(format!(
            "{} is an input, and would be overwritten: choose another output",
            input.display()
        ))),
        None => Ok(()),
    }
}
