//! The report in SARIF 2.1.0, which code-review tools read.

use std::path::Path;

use clap::ValueEnum;
use serde_json::{Value, json};

use super::{Report, describe, site_json, summary};
use crate::baseline::Entry;
use crate::policy::Finding;
use crate::site::Kind;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

impl Report {
    /// One run, with a rule for each kind and a result for each site.
    pub fn sarif(&self) -> Value {
        let rules: Vec<_> = Kind::value_variants().iter().map(rule).collect();
        let found = self.verdict.findings.iter().chain(&self.verdict.unguarded).map(result);
        let results: Vec<_> = found.chain(self.verdict.lost_phases().map(lost)).collect();
        let notification = |text| json!({ "level": "warning", "message": message(text) });
        let notifications: Vec<_> = self.warnings.iter().map(|w| notification(w)).collect();
        let root = format!("{}/", uri(&self.root).trim_end_matches('/'));
        json!({
            "$schema": SCHEMA,
            "version": "2.1.0",
            "runs": [{
                "tool": { "driver": {
                    "name": "reliab audit",
                    "semanticVersion": env!("CARGO_PKG_VERSION"),
                    "rules": rules,
                } },
                "invocations": [{
                    "executionSuccessful": true,
                    "toolExecutionNotifications": notifications,
                }],
                "originalUriBaseIds": { "SRCROOT": { "uri": root } },
                "columnKind": "unicodeCodePoints",
                "results": results,
                "properties": { "coverage": self.coverage },
            }],
        })
    }
}

fn rule(&kind: &Kind) -> Value {
    let value = kind.to_possible_value();
    let description = value.and_then(|value| Some(value.get_help()?.to_string()));
    json!({
        "id": kind,
        "shortDescription": { "text": description.unwrap_or_default() },
        "defaultConfiguration": { "level": level(kind) },
    })
}

fn level(kind: Kind) -> &'static str {
    match kind {
        Kind::Endorse | Kind::Unguarded => "warning",
        Kind::Promote | Kind::Phase => "note",
    }
}

fn result(finding: &Finding) -> Value {
    let (site, identity) = (&finding.site, &finding.site.identity);
    let [generated, generated_door] = site.generated.each_ref().map(Option::as_deref);
    let mut place = location(&identity.file, generated, site.line, site.column);
    if let Some(function) = &identity.function {
        place["logicalLocations"] = json!([{ "fullyQualifiedName": function }]);
    }
    let (level, mut text) = match finding.objection() {
        Some(objection) => ("error", format!("{} ({objection})", describe(site))),
        None if site.record.is_some_and(|record| record.wrong > 0) => ("warning", describe(site)),
        None => (level(identity.kind), describe(site)),
    };
    text.extend(site.record.map(|record| format!(". {}", record.text())));
    let mut result = json!({
        "ruleId": identity.kind,
        "level": level,
        "message": message(&text),
        "locations": [place],
        "properties": site_json(finding),
    });
    if let Some(door) = &site.definition {
        result["relatedLocations"] =
            json!([location(&door.file, generated_door, door.line, door.column)]);
    }
    if let Some(new) = finding.new {
        result["baselineState"] = json!(if new { "new" } else { "unchanged" });
    }
    result
}

fn lost(Entry { identity, .. }: &Entry) -> Value {
    json!({
        "ruleId": identity.kind,
        "level": "error",
        "message": message(&format!("{} (in the baseline, and not found)", summary(identity))),
        "locations": [{ "physicalLocation": {
            "artifactLocation": { "uri": escape(&identity.file), "uriBaseId": "SRCROOT" },
        } }],
        "baselineState": "absent",
    })
}

fn uri(path: &Path) -> String {
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", escape(path.trim_start_matches('/')))
}

/// Generated code is in the build's folder, which need not be under the root.
fn location(file: &str, generated: Option<&Path>, line: usize, column: usize) -> Value {
    let artifact = match generated {
        Some(path) => json!({ "uri": uri(path) }),
        None => json!({ "uri": escape(file), "uriBaseId": "SRCROOT" }),
    };
    json!({ "physicalLocation": {
        "artifactLocation": artifact,
        "region": { "startLine": line, "startColumn": column },
    } })
}

/// In a message, a single brace would open a placeholder.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}") })
}

/// A path as part of a URI.
fn escape(path: &str) -> String {
    let escape_byte = |byte: u8| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' | b'$' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    path.bytes().map(escape_byte).collect()
}
