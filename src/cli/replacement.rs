//! New contents for a file, which take its place only once they are whole.
//!
//! Until then they are in a file without a name, so nothing is left behind however the process ends.

use super::interrupt;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const SYNC_INTERVAL: Duration = Duration::from_millis(5);

pub struct Replacement {
    draft: File,
    target: PathBuf,
    old: Option<File>,
    /// Whether a rename would keep the old file's owner, mode and links.
    can_rename: bool,
}

impl Replacement {
    pub fn new(target: PathBuf) -> io::Result<Self> {
        let old = target
            .exists()
            .then(|| File::options().write(true).open(&target))
            .transpose()?;
        let folder = folder_of(&target);
        folder.metadata()?;
        let (draft, can_rename) = match (tempfile::tempfile_in(folder), &old) {
            (Ok(draft), Some(old)) => {
                let is_alike = take_over(&draft, &old.metadata()?);
                (draft, is_alike)
            }
            (Ok(draft), None) => (draft, true),
            // A file may be writable where its folder is not.
            (Err(_), Some(_)) => (tempfile::tempfile()?, false),
            (Err(cause), None) => return Err(cause),
        };
        Ok(Self {
            draft,
            target,
            old,
            can_rename,
        })
    }

    /// Lets the disk work while `contents` does, so that saving has little left to wait for.
    pub fn write<T>(&self, contents: impl FnOnce(&mut dyn Write) -> T) -> io::Result<T> {
        let mut file = &self.draft;
        let (writing, finished) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let syncing = scope.spawn(move || {
                while finished.recv_timeout(SYNC_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    file.sync_data()?;
                }
                Ok(())
            });
            let result = contents(&mut file);
            drop(writing);
            syncing
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                .map(|()| result)
        })
    }

    pub fn save(mut self) -> io::Result<()> {
        self.draft.sync_all()?;
        interrupt::uninterrupted(|| {
            let failure = match self.can_rename.then(|| self.rename()) {
                Some(Ok(())) => return Ok(()),
                Some(Err(cause)) => Err(cause),
                None => Ok(()),
            };
            match &mut self.old {
                // This also serves a file that is mounted into a container, and so cannot be renamed over.
                Some(old) => overwrite(old, &mut self.draft),
                None => failure,
            }
        })
    }

    /// Gives the draft a name beside the target, and then the target's name.
    fn rename(&self) -> io::Result<()> {
        let folder = folder_of(&self.target);
        let mut names = tempfile::Builder::new();
        names.prefix(".sparule-");
        let path = match names.make_in(folder, |path| link(&self.draft, path)) {
            Ok(linked) => linked.into_temp_path(),
            Err(_) => {
                let copy = names.make_in(folder, |path| File::create_new(path))?;
                self.copy_to(copy.as_file())?;
                copy.into_temp_path()
            }
        };
        Ok(path.persist(&self.target)?)
    }

    fn copy_to(&self, mut copy: &File) -> io::Result<()> {
        if let Some(old) = &self.old
            && !take_over(copy, &old.metadata()?)
        {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let mut draft = &self.draft;
        draft.rewind()?;
        io::copy(&mut draft, &mut copy)?;
        copy.sync_all()
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Names a file that was opened with `O_TMPFILE`. Not every file system has that.
#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;
    let open_file = format!("/proc/self/fd/{}", file.as_raw_fd());
    Ok(linkat(CWD, open_file, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Gives `draft` the owner and the mode of the old file, and says whether it can then stand in for it.
#[cfg(unix)]
fn take_over(draft: &File, old: &Metadata) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};
    old.nlink() == 1
        && fchown(draft, Some(old.uid()), Some(old.gid())).is_ok()
        && draft.set_permissions(old.permissions()).is_ok()
}

#[cfg(not(unix))]
fn take_over(draft: &File, old: &Metadata) -> bool {
    draft.set_permissions(old.permissions()).is_ok()
}

/// The part that makes the file longer goes first, so that a full disk leaves the old contents.
fn overwrite(old: &mut File, draft: &mut File) -> io::Result<()> {
    let old_length = old.metadata()?.len();
    let length = draft.metadata()?.len();
    let mut copy = |old: &mut File, start: u64, count: u64| {
        old.seek(SeekFrom::Start(start))?;
        draft.seek(SeekFrom::Start(start))?;
        io::copy(&mut Read::take(&*draft, count), old)
    };
    if let Err(cause) = copy(old, old_length, length.saturating_sub(old_length)) {
        return old.set_len(old_length).and(Err(cause));
    }
    copy(old, 0, old_length.min(length))?;
    old.set_len(length)?;
    old.sync_all()
}
