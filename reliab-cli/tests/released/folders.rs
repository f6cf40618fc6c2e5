//! What each release wrote, in a folder that is named for its commit.

use std::path::{Path, PathBuf};
use std::{env, fs};

/// The folders beside this file, and those of later releases among the shared data.
pub fn releases() -> Vec<PathBuf> {
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    let shared = env::var_os("RELIAB_SHARED").filter(|folder| !folder.is_empty());
    let mut found: Vec<PathBuf> = Vec::new();
    for parent in [own].into_iter().chain(shared.map(|folder| Path::new(&folder).join("released")))
    {
        for path in fs::read_dir(parent).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() && found.iter().all(|known| known.file_name() != path.file_name()) {
                found.push(path);
            }
        }
    }
    assert!(!found.is_empty());
    found
}
