//! Where results go: standard output, or a file that changes only once all is written.

use super::failure::{Failure, Outcome};
use super::replacement::Replacement;
use super::terminal;
use super::values::parse_format;
use flate2::Compression;
use flate2::write::GzEncoder;
use same_file::Handle;
use sparule::oxigraph::io::RdfFormat;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Links followed before they are taken for a loop, as in Linux.
const LINKS: usize = 40;

/// RDF repeats itself so much that higher levels gain little, and take several times as long.
const GZIP_LEVEL: u32 = 2;

pub enum Output {
    Standard,
    /// A device, a pipe or a file that the caller has opened for us, none of which can be replaced.
    Stream(File, PathBuf),
    File(Replacement, PathBuf),
}

impl Output {
    /// Fails now, rather than after a long run, if the file cannot be written.
    pub fn open(path: Option<&Path>) -> Outcome<Self> {
        match path.filter(|path| !is_standard(path)) {
            Some(path) => {
                Self::file(path).map_err(Failure::io(format_args!("write {}", path.display())))
            }
            None => Ok(Self::Standard),
        }
    }

    fn file(path: &Path) -> io::Result<Self> {
        let mut target = path.to_owned();
        for _ in 0..LINKS {
            match descriptor(&target) {
                Some("1") => return Ok(Self::Standard),
                Some("2") => {
                    return Ok(Self::Stream(
                        Handle::stderr()?.as_file().try_clone()?,
                        path.to_owned(),
                    ));
                }
                Some(_) => {
                    return Ok(Self::Stream(
                        File::options().append(true).open(path)?,
                        path.to_owned(),
                    ));
                }
                None if target.is_symlink() => {
                    target = target.with_file_name(fs::read_link(&target)?);
                }
                None => break,
            }
        }
        if target.is_symlink() || target.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(Self::Stream(
                File::options().write(true).open(path)?,
                path.to_owned(),
            ));
        }
        Ok(Self::File(Replacement::new(target)?, path.to_owned()))
    }

    /// A file whose name ends in `.gz` is compressed.
    pub fn write(self, contents: impl FnOnce(&mut dyn Write) -> Outcome) -> Outcome {
        let action = match &self {
            Self::Standard => "write to standard output".into(),
            Self::Stream(_, path) | Self::File(_, path) => format!("write {}", path.display()),
        };
        let compresses =
            matches!(&self, Self::Stream(_, path) | Self::File(_, path) if is_gzipped(path));
        let contents = |out: &mut dyn Write| {
            if compresses {
                write_gzipped(out, contents)
            } else {
                contents(out)
            }
        };
        let result = match self {
            Self::Standard => {
                terminal::clear();
                let mut out = io::stdout().lock();
                contents(&mut out).and_then(|()| out.flush().map_err(Failure::io("")))
            }
            Self::Stream(mut file, _) => contents(&mut file),
            Self::File(replacement, _) => {
                let written = replacement
                    .write(contents)
                    .map_err(Failure::io(""))
                    .flatten();
                written.and_then(|()| replacement.save().map_err(Failure::io("")))
            }
        };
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

/// The number in a path such as `/dev/fd/1`, to which `/dev/stdout` leads.
fn descriptor(path: &Path) -> Option<&str> {
    let folder = path.parent()?.canonicalize().ok()?;
    let is_ours = Path::new("/dev/fd")
        .canonicalize()
        .is_ok_and(|ours| ours == folder);
    path.file_name()?.to_str().filter(|_| is_ours)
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

fn is_gzipped(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

fn write_gzipped(out: &mut dyn Write, contents: impl FnOnce(&mut dyn Write) -> Outcome) -> Outcome {
    let mut encoder = GzEncoder::new(out, Compression::new(GZIP_LEVEL));
    contents(&mut encoder)?;
    encoder.try_finish().map_err(Failure::io(""))
}

/// The extension of a file, before any `.gz`.
pub fn extension(path: &Path) -> Option<&str> {
    let name = if is_gzipped(path) {
        Path::new(path.file_stem()?)
    } else {
        path
    };
    name.extension()?.to_str()
}

/// The format that was asked for, or else that of the output's extension.
pub fn chosen_format(asked: Option<RdfFormat>, output: Option<&Path>) -> Option<RdfFormat> {
    asked.or_else(|| parse_format(extension(output?)?).ok())
}

/// The [chosen format](chosen_format), or else Turtle.
pub fn rdf_format(asked: Option<RdfFormat>, output: Option<&Path>) -> RdfFormat {
    chosen_format(asked, output).unwrap_or(RdfFormat::Turtle)
}

/// Refuses an output that would replace one of the inputs, by any name or on standard input.
pub fn check_apart<'a>(
    output: Option<&Path>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Outcome {
    let regular = |path: &Path| {
        path.is_file()
            .then(|| Handle::from_path(path).ok())
            .flatten()
    };
    let Some(target) = output.filter(|path| !is_standard(path)).and_then(regular) else {
        return Ok(());
    };
    let handle = |input: &Path| {
        if is_standard(input) {
            Handle::stdin().ok()
        } else {
            regular(input)
        }
    };
    match inputs
        .into_iter()
        .find(|input| handle(input).is_some_and(|input| input == target))
    {
        Some(input) => Err(Failure::usage(format!(
            "{} is an input, and would be overwritten: choose another output",
            output
                .filter(|_| is_standard(input))
                .unwrap_or(input)
                .display()
        ))),
        None => Ok(()),
    }
}
