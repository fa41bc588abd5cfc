//! New contents for a file, which take its place only once they are whole.

use super::interrupt;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use tempfile::NamedTempFile;

const SYNC_INTERVAL: Duration = Duration::from_millis(5);

pub struct Replacement {
    draft: NamedTempFile,
    target: PathBuf,
    old: Option<File>,
    /// Whether a rename would keep the old file's owner, mode and links.
    can_rename: bool,
}

impl Replacement {
    pub fn new(target: PathBuf) -> io::Result<Self> {
        let old = target.exists().then(|| File::options().write(true).open(&target)).transpose()?;
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        folder.metadata()?;
        let beside = tempfile::Builder::new().prefix(".sparule-").make_in(folder, |path| File::create_new(path));
        let (draft, can_rename) = match (beside, &old) {
            (Ok(draft), Some(old)) => {
                let metadata = old.metadata()?;
                let is_alike = take_over(draft.as_file(), &metadata);
                draft.as_file().set_permissions(metadata.permissions())?;
                (draft, is_alike)
            }
            (Ok(draft), None) => (draft, true),
            // A file may be writable where its folder is not.
            (Err(_), Some(_)) => (NamedTempFile::new()?, false),
            (Err(cause), None) => return Err(cause),
        };
        interrupt::set_temporary_file(Some(draft.path().to_owned()));
        Ok(Self { draft, target, old, can_rename })
    }

    /// Lets the disk work while `contents` does, so that saving has little left to wait for.
    pub fn write<T>(&self, contents: impl FnOnce(&mut dyn Write) -> T) -> io::Result<T> {
        let (mut file, (writing, finished)) = (self.draft.as_file(), mpsc::channel::<()>());
        std::thread::scope(|scope| {
            let syncing = scope.spawn(move || {
                while finished.recv_timeout(SYNC_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    file.sync_data()?;
                }
                Ok(())
            });
            let result = contents(&mut file);
            drop(writing);
            syncing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map(|()| result)
        })
    }

    pub fn save(self) -> io::Result<()> {
        let Self { mut draft, target, old, can_rename } = self;
        draft.as_file().sync_all()?;
        if can_rename {
            match draft.persist(target) {
                Ok(_) => return Ok(()),
                // A file that is mounted into a container cannot be renamed over.
                Err(failure) if old.is_some() => draft = failure.file,
                Err(failure) => return Err(failure.error),
            }
        }
        old.map_or(Ok(()), |mut old| interrupt::uninterrupted(|| overwrite(&mut old, draft.as_file_mut())))
    }
}

/// Gives `draft` the owner of the old file, and says whether it can then stand in for it.
#[cfg(unix)]
fn take_over(draft: &File, old: &Metadata) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};
    old.nlink() == 1 && fchown(draft, Some(old.uid()), Some(old.gid())).is_ok()
}

#[cfg(not(unix))]
fn take_over(_: &File, _: &Metadata) -> bool {
    true
}

/// The part that makes the file longer goes first, so that a full disk leaves the old contents.
fn overwrite(old: &mut File, draft: &mut File) -> io::Result<()> {
    let (old_length, length) = (old.metadata()?.len(), draft.metadata()?.len());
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
