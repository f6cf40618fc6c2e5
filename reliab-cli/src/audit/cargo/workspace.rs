//! The workspace that a path belongs to, from `cargo metadata`.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use serde::Deserialize;

use super::messages::Target;
use crate::Failure;

const MANIFEST: &str = "Cargo.toml";

/// A workspace, which may be a single crate.
#[derive(Deserialize)]
pub struct Workspace {
    /// The folder that the user named: the root, or a member's.
    #[serde(skip)]
    pub folder: PathBuf,
    #[serde(rename = "workspace_root")]
    pub root: PathBuf,
    pub target_directory: PathBuf,
    #[serde(rename = "packages")]
    pub members: Vec<Member>,
}

/// A package of the workspace, as its manifest declares it.
#[derive(Deserialize)]
pub struct Member {
    pub id: String,
    pub name: String,
    pub manifest_path: PathBuf,
    pub features: BTreeMap<String, Vec<String>>,
    pub targets: Vec<Target>,
}

impl Workspace {
    /// The workspace of the crate at `path`, or of the one that holds the current folder.
    pub fn find(path: Option<&Path>) -> Result<Self, Failure> {
        let folder = crate_folder(path)?;
        let mut cargo = super::command(&folder);
        cargo.args(["metadata", "--format-version=1", "--no-deps"]);
        let output = super::run(&mut cargo)?;
        if !output.status.success() {
            return Err(Failure::new(format!(
                "cargo cannot read {}\n\n{}",
                folder.join(MANIFEST).display(),
                String::from_utf8_lossy(&output.stderr)
            )));
        }
        let workspace: Self = serde_json::from_slice(&output.stdout)
            .map_err(|error| Failure::new(format!("cannot read cargo's metadata: {error}")))?;
        Ok(Self { folder, ..workspace })
    }

    /// The absolute form, with no `..`, of a path as the compiler gives it.
    pub fn resolve(&self, path: &Path) -> PathBuf {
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

fn crate_folder(path: Option<&Path>) -> Result<PathBuf, Failure> {
    let given = path.unwrap_or(Path::new("."));
    let refuse = |cause: &str| Failure::new(format!("cannot audit {}: {cause}", given.display()));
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
