//! The audit's result, for people and for programs.

mod sarif;
mod text;

use std::path::PathBuf;

use serde_json::{Value, json};

use super::coverage::Coverage;
use super::policy::{Finding, Verdict};
use super::site::{Identity, Kind, Site};
use super::unguarded;

/// All that an audit found.
pub struct Report {
    /// The folder that files are named from.
    pub root: PathBuf,
    pub verdict: Verdict,
    pub coverage: Coverage,
    pub warnings: Vec<String>,
}

impl Report {
    /// The form for `--json`.
    pub fn json(&self) -> Value {
        let sites: Vec<_> = self.verdict.findings.iter().map(site_json).collect();
        let unguarded = Vec::from_iter(self.verdict.unguarded.iter().map(site_json));
        json!({
            "root": self.root.to_string_lossy(),
            "sites": sites,
            "unguarded": unguarded,
            "passed": self.verdict.passed(),
            "absent": self.verdict.absent,
            "coverage": self.coverage,
            "warnings": self.warnings,
        })
    }
}

fn site_json(finding: &Finding) -> Value {
    let (site, identity) = (&finding.site, &finding.site.identity);
    if identity.kind == Kind::Unguarded {
        return unguarded::json(site, finding.denied);
    }
    json!({
        "kind": identity.kind,
        "file": identity.file,
        "line": site.line,
        "column": site.column,
        "package": identity.package,
        "function": identity.function,
        "door": identity.door,
        "check": identity.check,
        "reason": identity.reason,
        "macro": identity.through,
        "definition": site.definition,
        "denied": finding.denied,
        "new": finding.new,
        "campaign": site.record,
        "unreached": finding.unreached,
    })
}

fn describe(site: &Site) -> String {
    match site.identity.kind {
        Kind::Unguarded => unguarded::summary(site),
        _ => summary(&site.identity),
    }
}

/// A site in a line, such as `endorse in Grid::draw: "only pixels"`.
fn summary(identity: &Identity) -> String {
    let mut text = identity.kind.to_string();
    if identity.door != text && identity.door != "run" {
        text += &format!(" ({})", identity.door);
    }
    if let Some(function) = &identity.function {
        text += &format!(" in {function}");
    }
    if let Some(name) = &identity.through {
        text += &format!(" through {name}");
    }
    if let Some(check) = &identity.check {
        text += &format!(": {check}");
    }
    match &identity.reason {
        Some(expression) if expression.starts_with('`') => text + ": " + expression,
        Some(reason) => format!("{text}: {reason:?}"),
        None => text,
    }
}
