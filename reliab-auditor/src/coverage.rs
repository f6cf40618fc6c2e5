//! What the compiler saw, and what it did not.

use std::collections::{BTreeMap, BTreeSet};

use cargo_metadata::Target;
use serde::Serialize;

use super::cargo::{Build, Selection, Workspace, is_local, kind, package_name};

/// The extent of an audit, from the crates that cargo checked rather than from the flags.
#[derive(Serialize)]
pub struct Coverage {
    pub profiles: Vec<String>,
    /// Empty for cargo's default.
    pub platforms: Vec<String>,
    pub packages: Vec<Package>,
    /// Members of the workspace and path dependencies that were left out.
    pub packages_skipped: BTreeSet<String>,
}

/// The extent of the audit in one package.
#[derive(Default, Serialize)]
pub struct Package {
    pub name: String,
    pub features: BTreeSet<String>,
    /// Known for members of the workspace only, as are the skipped targets.
    pub features_off: BTreeSet<String>,
    pub targets: BTreeSet<String>,
    pub targets_skipped: BTreeSet<String>,
}

impl Coverage {
    /// The coverage of a finished build.
    pub fn of(workspace: &Workspace, selection: &Selection, build: &Build) -> Self {
        let mut packages = BTreeMap::<&str, Package>::new();
        for artifact in &build.audited {
            let package = packages.entry(&artifact.package_id.repr).or_default();
            package_name(&artifact.package_id).clone_into(&mut package.name);
            package.features.extend(artifact.features.iter().cloned());
            let is_test = matches!(kind(&artifact.target), "test" | "bench");
            let suffix = if artifact.profile.test && !is_test { " (unit tests)" } else { "" };
            package.targets.insert(label(&artifact.target) + suffix);
        }

        let others = build.dependencies.iter().map(|other| &other.package_id);
        let local = others.filter(|id| is_local(id));
        let mut packages_skipped: BTreeSet<_> =
            local.map(|id| package_name(id).to_owned()).collect();
        for member in &workspace.members {
            let Some(package) = packages.get_mut(&*member.id.repr) else {
                packages_skipped.insert(member.name.to_string());
                continue;
            };
            package.features_off =
                &BTreeSet::from_iter(member.features.keys().cloned()) - &package.features;
            package.targets_skipped =
                &BTreeSet::from_iter(member.targets.iter().map(label)) - &package.targets;
        }
        let mut packages: Vec<_> = packages.into_values().collect();
        packages.sort_by(|a, b| a.name.cmp(&b.name));
        Self {
            profiles: selection.profiles.clone(),
            platforms: selection.platforms.clone(),
            packages,
            packages_skipped,
        }
    }
}

fn label(target: &Target) -> String {
    match kind(target) {
        kind @ ("lib" | "proc-macro" | "build-script") => kind.to_owned(),
        kind => format!("{kind} {}", target.name),
    }
}
