//! The two ways in which code could keep a site from the compiler's warnings.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::TokenTree;

use cargo_metadata::Artifact;

use super::cargo::{Build, Workspace, compiled_files, is_library, kind, package_name, relative};
use super::source::{contents, is_punct, is_word, tokenize};
use crate::Error;

const CFG: &str = "reliab_audit";

/// Fails if an audited package that is given the audit's cfg uses it for more than marking doors.
/// Code under `cfg(not(reliab_audit))` would be built, and never audited.
pub fn refuse_audit_cfg(workspace: &Workspace, build: &Build) -> Result<(), Error> {
    let mut files = BTreeSet::new();
    for artifact in &build.audited {
        let package = package_name(&artifact.package_id);
        if is_library(package) && kind(&artifact.target) != "build-script" {
            files.extend(sources(workspace, artifact).map_err(|error| {
                Error::new(format!("cannot list the files of {package}: {error}"))
            })?);
        }
    }
    for file in files {
        if let Some(line) = stray_cfg(&tokens_if_mentioned(&file, &[CFG])) {
            return Err(Error::new(format!(
                "{}:{line}: `{CFG}` may only mark a door, as in `cfg_attr({CFG}, deprecated(…))`; \
                 any other use could hide code from the audit",
                relative(&workspace.root, &file)
            )));
        }
    }
    Ok(())
}

/// What the reader should know before trusting the list of sites.
pub fn warnings(workspace: &Workspace, build: &Build) -> Vec<String> {
    let crates = || build.audited.iter().chain(&build.dependencies);
    if !crates().any(|artifact| package_name(&artifact.package_id) == "reliab-core") {
        return vec!["the audited code does not depend on reliab, with these features".to_owned()];
    }
    // The compiler reports no deprecation in what a derive generates.
    let macros = crates().filter(|artifact| kind(&artifact.target) == "proc-macro");
    let mut warnings = BTreeSet::new();
    let untyped = build.vacuous.iter().filter(|remark| remark.message.spans.is_empty());
    warnings.extend(untyped.map(|remark| {
        let package = package_name(&remark.package_id);
        format!(
            "the compiler did not give the types in {package}, so `Finite` may be on integers there"
        )
    }));
    for artifact in macros.filter(|artifact| !artifact.profile.test) {
        let files = sources(workspace, artifact).unwrap_or_default();
        let doors = files.iter().filter_map(|file| {
            let line = door_call(&tokens_if_mentioned(file, &["endorse", "promote"]))?;
            Some(format!("{}:{line}", relative(&workspace.root, file)))
        });
        let root = fs::read_to_string(&artifact.target.src_path).unwrap_or_default();
        if root.contains("proc_macro_derive") {
            warnings.extend(doors.map(|place| {
                format!(
                    "{place}: a derive of {} may write a door here, and the compiler reports \
                     none in derived code",
                    package_name(&artifact.package_id)
                )
            }));
        }
    }
    warnings.into_iter().collect()
}

fn sources(workspace: &Workspace, artifact: &Artifact) -> std::io::Result<Vec<PathBuf>> {
    let files = compiled_files(artifact)?;
    Ok(files.iter().map(|file| workspace.resolve(file)).collect())
}

/// The file's tokens, or none if it holds none of the words.
fn tokens_if_mentioned(file: &Path, words: &[&str]) -> Vec<TokenTree> {
    let text = fs::read_to_string(file).ok();
    let text = text.filter(|text| words.iter().any(|word| text.contains(word)));
    let tokens = text.and_then(|text| tokenize(&text));
    tokens.into_iter().flatten().collect()
}

/// The line of the first `reliab_audit` that does more than deprecate or allow a lint.
fn stray_cfg(tokens: &[TokenTree]) -> Option<usize> {
    tokens.iter().enumerate().find_map(|(i, token)| {
        let Some(inner) = contents(token) else {
            return is_word(token, CFG).then(|| token.span().start().line);
        };
        let is_mark = i > 0
            && is_word(&tokens[i - 1], "cfg_attr")
            && matches!(&*inner, [cfg, _, attribute, _] | [cfg, _, attribute, _, _]
                if is_word(cfg, CFG)
                    && ["deprecated", "allow", "expect"].iter().any(|a| is_word(attribute, a)));
        if is_mark { None } else { stray_cfg(&inner) }
    })
}

/// The line of the first `.endorse…` or `::promote…`, in code or in a string of code.
fn door_call(tokens: &[TokenTree]) -> Option<usize> {
    if matches!(tokens.first(), Some(first) if is_word(first, "doc")) {
        return None;
    }
    tokens.iter().enumerate().find_map(|(i, token)| {
        if let Some(inner) = contents(token) {
            return door_call(&inner);
        }
        let is_member = i > 0 && ['.', ':'].iter().any(|&c| is_punct(&tokens[i - 1], c));
        let text = token.to_string();
        let names = |door: &&str| {
            let quoted = text.contains(&format!(".{door}")) || text.contains(&format!("::{door}"));
            quoted || (is_member && text.split('_').next() == Some(door))
        };
        let is_door = ["endorse", "promote"].iter().any(names);
        is_door.then(|| token.span().start().line)
    })
}
