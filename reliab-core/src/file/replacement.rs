//! Replaces a file whole or not at all, so that it survives a kill or a loss of power.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

/// Linux's own limit on a chain of symbolic links.
const MAX_LINKS: usize = 40;

/// The next content of a file, which is removed unless it is committed.
///
/// It is a draft in the same folder, with the old file's owner and permissions, and is renamed.
/// Where that cannot be done and the old file can be written, as in a closed folder or on a mount,
/// the finished draft is copied into it.
#[derive(Debug)]
pub struct Replacement {
    /// The draft, which can be read, written and sought.
    pub file: File,
    /// The draft's name, if it can take the target's.
    draft: Option<TempPath>,
    target: PathBuf,
}

impl Replacement {
    /// Begins to replace `path`, or the file that it links to, which need not exist.
    pub fn of(path: &Path) -> io::Result<Self> {
        Self::with(path, Builder::new().prefix(".reliab"))
    }

    /// The same for a file that has one writer at a time, which expects to be killed. The draft
    /// has one name, so each replacement removes what the last may have left.
    pub fn sole(path: &Path) -> io::Result<Self> {
        let target = followed(path)?;
        let mut name = OsString::from(".");
        name.extend([target.file_name().ok_or(ErrorKind::InvalidFilename)?, ".partial".as_ref()]);
        // If it is there and cannot be removed, it cannot be created either.
        let _ = fs::remove_file(target.with_file_name(&name));
        Self::with(&target, Builder::new().prefix(&name).rand_bytes(0))
    }

    fn with(path: &Path, names: &Builder) -> io::Result<Self> {
        let target = followed(path)?;
        // Opening the old file also checks that it may be written, which a rename would not.
        let is_folder = |name: &str| name.ends_with(['/', std::path::MAIN_SEPARATOR]);
        let old = match File::options().write(true).open(&target) {
            Ok(old) => Some(old.metadata()?),
            Err(error) if target.is_dir() => {
                return Err(io::Error::new(error.kind(), "it is a folder"));
            }
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(_) if is_folder(&target.to_string_lossy()) => {
                return Err(ErrorKind::IsADirectory.into());
            }
            Err(error) if !folder(&target).is_dir() => {
                return Err(io::Error::new(error.kind(), "its folder does not exist"));
            }
            Err(_) => None,
        };
        // Made by `File`, the draft gets the usual permissions and not private ones.
        let draft = names.make_in(folder(&target), |name| File::create_new(name));
        let draft = draft.and_then(|draft| {
            old.iter().try_for_each(|old| inherit(draft.as_file(), old)).map(|()| draft)
        });
        let (file, draft) = match draft.map(|draft| draft.into_parts()) {
            Ok((file, draft)) => (file, Some(draft)),
            Err(error) if old.is_some() && is_refusal(&error) => (tempfile::tempfile()?, None),
            Err(error) => return Err(error),
        };
        Ok(Self { file, draft, target })
    }

    /// Gives the file its new content.
    pub fn commit(mut self) -> io::Result<()> {
        let Some(draft) = self.draft.take() else { return self.overwrite() };
        self.file.sync_all()?;
        match draft.persist(&self.target) {
            Ok(()) => sync_folder(folder(&self.target)),
            Err(failed) if is_refusal(&failed.error) => self.overwrite(),
            Err(failed) => Err(failed.error),
        }
    }

    /// The file grows first, so that a full disk leaves it as it was.
    fn overwrite(&mut self) -> io::Result<()> {
        let mut old =
            File::options().write(true).create(true).truncate(false).open(&self.target)?;
        let (before, after) = (old.metadata()?.len(), self.file.metadata()?.len());
        let mut copy = |old: &mut File, start: u64, end: u64| {
            self.file.seek(SeekFrom::Start(start))?;
            old.seek(SeekFrom::Start(start))?;
            io::copy(&mut self.file.by_ref().take(end.saturating_sub(start)), old)?;
            old.sync_all()
        };
        if let Err(error) = copy(&mut old, before, after) {
            return old.set_len(before).and(Err(error));
        }
        copy(&mut old, 0, before.min(after))?;
        old.set_len(after)?;
        old.sync_all()
    }
}

/// Whether the system forbids a new file or a rename here, though it may allow writing in place.
fn is_refusal(error: &io::Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind(),
        PermissionDenied
            | ReadOnlyFilesystem
            | ResourceBusy
            | CrossesDevices
            | InvalidInput
            | Unsupported
    )
}

/// Gives `draft` the owner, the group and the permissions of the `old` file.
fn inherit(draft: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let new = draft.metadata()?;
        if (new.uid(), new.gid()) != (old.uid(), old.gid()) {
            fchown(draft, Some(old.uid()), Some(old.gid()))?;
        }
    }
    draft.set_permissions(old.permissions())
}

/// Some systems cannot open a folder, and some file systems cannot flush one.
fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).map(|folder| folder.sync_all()) {
        Ok(Err(error)) if !is_refusal(&error) => Err(error),
        _ => Ok(()),
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Follows symbolic links to the file that they name, which need not exist, or to a descriptor.
pub fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(target) if descriptor(&path).is_none() => path = path.with_file_name(target),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// The number of this process's open file that `path` stands for.
pub(super) fn descriptor(path: &Path) -> Option<u32> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let folder = folder(path).canonicalize().ok()?;
    let is_table = |table| fs::canonicalize(table).is_ok_and(|table| table == folder);
    ["/dev/fd", "/proc/self/fd"].into_iter().any(is_table).then_some(number)
}
