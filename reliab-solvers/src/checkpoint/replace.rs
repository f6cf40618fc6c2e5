//! Replaces a file whole or not at all, so that it survives a loss of power.
//!
//! [`write_atomically`](reliab_linalg::io::write_atomically) streams, compresses by the name, and
//! takes a new temporary name each time. A checkpoint needs to seek, and expects to be killed: its
//! temporary file has one name, so each save removes what the last may have left.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// The next content of a file. It is removed unless it is committed.
pub(super) struct Replacement {
    pub(super) file: File,
    temporary: PathBuf,
    target: PathBuf,
}

impl Replacement {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        let target = followed(path);
        let mut name = OsString::from(".");
        name.extend([target.file_name().ok_or(ErrorKind::InvalidFilename)?, ".partial".as_ref()]);
        let temporary = target.with_file_name(name);
        // If it is there and cannot be removed, it cannot be created either.
        let _ = fs::remove_file(&temporary);
        let replacement = Self { file: File::create_new(&temporary)?, temporary, target };
        if let Ok(old) = fs::metadata(&replacement.target) {
            replacement.file.set_permissions(old.permissions())?;
        }
        Ok(replacement)
    }

    pub(super) fn commit(self) -> io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.temporary, &self.target)?;
        let folder = self.target.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Some systems cannot open a folder, and some file systems cannot flush one.
        match File::open(folder.unwrap_or(Path::new("."))).map(|folder| folder.sync_all()) {
            Ok(Err(error))
                if !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) =>
            {
                Err(error)
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

/// Renames a file to the first free name of `FILE.damaged`, `FILE.damaged.2` and so on.
pub(super) fn set_aside(path: &Path) -> io::Result<PathBuf> {
    let path = followed(path);
    let name = |number: u32| {
        let mut name = path.clone().into_os_string();
        name.push(if number == 1 { ".damaged".into() } else { format!(".damaged.{number}") });
        PathBuf::from(name)
    };
    let free = (1..u32::MAX).map(name).find(|name| name.symlink_metadata().is_err());
    let aside = free.ok_or(ErrorKind::AlreadyExists)?;
    fs::rename(&path, &aside).map(|()| aside)
}

/// The file that a symbolic link names, which need not exist.
fn followed(path: &Path) -> PathBuf {
    let dangling = |_| fs::read_link(path).map(|target| path.with_file_name(target));
    fs::canonicalize(path).or_else(dangling).unwrap_or_else(|_| path.to_owned())
}
