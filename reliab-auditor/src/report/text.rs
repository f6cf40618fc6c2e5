//! The report for people.

use std::collections::BTreeSet;

use super::{Report, describe, summary};
use crate::count;
use crate::policy::Finding;
use crate::site::Kind;

const TO_ACCEPT: &str = "To accept, run again with --write-baseline in place of --baseline.";

impl Report {
    /// The sites, the coverage and the verdict, as paragraphs.
    pub fn text(&self) -> String {
        let findings = &self.verdict.findings;
        let warnings = self.warnings.iter().map(|text| format!("warning: {text}"));
        let paragraphs = [
            findings.iter().map(line).collect(),
            self.verdict.unguarded.iter().map(line).collect(),
            self.absent(),
            self.covered(),
            warnings.collect(),
            self.totals(),
        ];
        let written = paragraphs.iter().filter(|lines| !lines.is_empty());
        let written: Vec<_> = written.map(|lines| lines.join("\n")).collect();
        written.join("\n\n")
    }

    fn absent(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for entry in &self.verdict.absent {
            let (file, site) = (&entry.identity.file, summary(&entry.identity));
            lines.push(format!("  {} × {file}: {site}", entry.count));
        }
        if !lines.is_empty() {
            lines.insert(0, "In the baseline, and not found:".to_owned());
        }
        lines
    }

    fn covered(&self) -> Vec<String> {
        let coverage = &self.coverage;
        let mut under = coverage.profiles.join(" and ");
        if !coverage.platforms.is_empty() {
            under += &format!(", for {}", coverage.platforms.join(" and "));
        }
        let mut lines = vec![format!("Audited under {under}:")];
        for package in &coverage.packages {
            let features = extent(&package.features, "off", &package.features_off);
            let targets = extent(&package.targets, "skipped", &package.targets_skipped);
            lines.push(format!("  {}", package.name));
            lines.push(format!("    features: {features}"));
            lines.push(format!("    targets: {targets}"));
        }
        let skipped = coverage.packages_skipped.iter();
        let skipped: String = skipped.map(|name| format!("{name}, ")).collect();
        lines.push(format!(
            "Not audited: {skipped}doctests, and dependencies from registries or git."
        ));
        lines
    }

    fn totals(&self) -> Vec<String> {
        let findings = &self.verdict.findings;
        let number = |test: &dyn Fn(&Finding) -> bool| findings.iter().filter(|f| test(f)).count();
        let kinds = Kind::SITES.iter();
        let kinds =
            kinds.map(|&kind| format!("{} {kind}", number(&|f| f.site.identity.kind == kind)));
        let kinds = kinds.collect::<Vec<_>>().join(", ");
        let mut lines = vec![format!("{}: {kinds}.", count(findings.len(), "site"))];
        if let Some(first) = self.verdict.unguarded.first() {
            let places = count(self.verdict.unguarded.len(), "place");
            let verdict = if first.denied { "Failed: reliable" } else { "Reliable" };
            lines.push(format!("{verdict} data is unguarded in {places}."));
        }
        if let denied @ 1.. = number(&|finding| finding.denied) {
            lines.push(format!("Failed: {} denied.", count(denied, "site")));
        }
        if let unreached @ 1.. = number(&|finding| finding.unreached) {
            lines.push(format!("Failed: {} that no fault reached.", count(unreached, "door")));
        }
        if let new @ 1.. = number(&|finding| finding.new == Some(true)) {
            lines.push(format!("Failed: {} not in the baseline. {TO_ACCEPT}", count(new, "site")));
        }
        let lost = self.verdict.lost_phases().map(|entry| entry.count.get());
        if let lost @ 1.. = lost.fold(0, usize::saturating_add) {
            lines.push(format!(
                "Failed: {} of the baseline not found. {TO_ACCEPT}",
                count(lost, "phase")
            ));
        }
        lines
    }
}

fn line(finding: &Finding) -> String {
    let site = &finding.site;
    let place = format!("{}:{}:{}", site.identity.file, site.line, site.column);
    let objection = finding.objection().map(|why| format!("  [{why}]"));
    let objection = objection.unwrap_or_default();
    let record = site.record.map(|record| format!("\n    {}", record.text())).unwrap_or_default();
    format!("{place}: {}{objection}{record}", describe(site))
}

/// `a, b (off: c)`.
fn extent(covered: &BTreeSet<String>, label: &str, rest: &BTreeSet<String>) -> String {
    let list = |names: &BTreeSet<String>| Vec::from_iter(names.iter().cloned()).join(", ");
    let covered = if covered.is_empty() { "none".to_owned() } else { list(covered) };
    if rest.is_empty() { covered } else { format!("{covered} ({label}: {})", list(rest)) }
}
