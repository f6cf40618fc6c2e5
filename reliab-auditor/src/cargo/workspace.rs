//! The workspace that a path belongs to, from `cargo metadata`.

use std::path::{Component, Path, PathBuf};

use cargo_metadata::{MetadataCommand, Package};

use crate::Error;

const MANIFEST: &str = "Cargo.toml";

/// A workspace, which may be a single crate.
pub struct Workspace {
    /// The folder that the user named: the root, or a member's.
    pub folder: PathBuf,
    pub root: PathBuf,
    pub target_directory: PathBuf,
    pub members: Vec<Package>,
}

impl Workspace {
    /// The workspace of the crate at `path`, or of the one that holds the current folder.
    pub fn find(path: Option<&Path>) -> Result<Self, Error> {
        let folder = crate_folder(path)?;
        let metadata =
            MetadataCommand::new().cargo_path("cargo").current_dir(&folder).no_deps().exec();
        let metadata = metadata.map_err(|error| match error {
            cargo_metadata::Error::Io(error) => super::cannot_run(error),
            cargo_metadata::Error::CargoMetadata { stderr } => Error::new(format!(
                "cargo cannot read {}\n\n{stderr}",
                folder.join(MANIFEST).display()
            )),
            other => Error::new(format!("cannot read cargo's metadata: {other}")),
        })?;
        let (root, target_directory) =
            (metadata.workspace_root.into(), metadata.target_directory.into());
        Ok(Self { folder, root, target_directory, members: metadata.packages })
    }

    /// The absolute form, with no `..`, of a path as the compiler gives it.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        let mut resolved = PathBuf::new();
        for component in self.root.join(path).components() {
            if component == Component::ParentDir {
                resolved.pop();
            } else {
                resolved.push(component);
            }
        }
        resolved
    }
}

/// The way from the folder `base` to `path`, with `/` on every platform.
pub fn relative(base: &Path, path: &Path) -> String {
    let shared = base.iter().zip(path).take_while(|(a, b)| a == b).count();
    let up = base.iter().skip(shared).map(|_| "..".into());
    let down = path.iter().skip(shared).map(|part| part.to_string_lossy());
    up.chain(down).collect::<Vec<_>>().join("/")
}

fn crate_folder(path: Option<&Path>) -> Result<PathBuf, Error> {
    let given = path.unwrap_or(Path::new("."));
    let refuse = |cause: &str| Error::new(format!("cannot audit {}: {cause}", given.display()));
    let mut folder = dunce::canonicalize(given).map_err(|error| refuse(&error.to_string()))?;
    if !folder.is_dir() {
        if !folder.ends_with(MANIFEST) {
            return Err(refuse("it is a file; give a crate's folder or Cargo.toml"));
        }
        folder.pop();
    }
    let reach = if path.is_some() { 1 } else { usize::MAX };
    let mut candidates = folder.ancestors().take(reach);
    let found = candidates.find(|candidate| candidate.join(MANIFEST).is_file());
    found
        .map(Path::to_owned)
        .ok_or_else(|| refuse(&format!("{} has no {MANIFEST}", folder.display())))
}
