//! The report for people, and SARIF.

use serde_json::json;

use crate::scratch::Scratch;

const CODE: &str = r#"
pub fn f(x: U) {
    let _ = x.promote(Finite);
    let _ = ("é", x.endorse_ref("only {pixels}"));
    phase::run((), |()| ());
}"#;

#[test]
fn people_get_the_sites_the_coverage_and_the_totals() {
    assert_eq!(
        Scratch::new(CODE).audit("").exits(0).stdout,
        r#"src/lib.rs:3:15: promote in f: Finite
src/lib.rs:4:21: endorse (endorse_ref) in f: "only {pixels}"
src/lib.rs:5:12: phase in f

Audited under dev:
  scratch
    features: none
    targets: lib, lib (unit tests)
Not audited: reliab-core, reliab-macros, doctests, and dependencies from registries or git.

3 sites: 1 promote, 1 endorse, 1 phase.
"#
    );
}

#[test]
fn sarif_has_a_rule_for_each_result_and_errors_for_the_policy() {
    let log = Scratch::new(CODE).audit("--sarif --deny endorse").exits(1).json();
    assert_eq!(log["version"], "2.1.0");
    let run = &log["runs"][0];
    let root = run["originalUriBaseIds"]["SRCROOT"]["uri"].as_str().unwrap();
    assert!(root.starts_with("file:///") && root.ends_with('/'));
    assert!(root.contains("audit%20%C3%A9%20"));

    for (i, level) in ["note", "error", "note"].into_iter().enumerate() {
        let result = &run["results"][i];
        assert_eq!(result["level"], level);
        assert_eq!(result["ruleId"], run["tool"]["driver"]["rules"][i]["id"]);
    }
    let endorsement = &run["results"][1];
    let text = endorsement["message"]["text"].as_str().unwrap();
    assert!(text.ends_with(r#""only {{pixels}}" (denied)"#));
    assert_eq!(
        endorsement["locations"][0]["physicalLocation"],
        json!({
            "artifactLocation": { "uri": "src/lib.rs", "uriBaseId": "SRCROOT" },
            "region": { "startLine": 4, "startColumn": 21 },
        })
    );
}

#[test]
fn sarif_names_generated_code_where_it_is() {
    let scratch = Scratch::new(r#"include!(concat!(env!("OUT_DIR"), "/made.rs"));"#);
    let code = "pub fn f(x: U) { let _ = x.promote(Finite); }";
    let write =
        format!(r#"std::fs::write(std::env::var("OUT_DIR").unwrap() + "/made.rs", {code:?})"#);
    scratch.write("build.rs", &format!("fn main() {{ {write}.unwrap() }}"));
    let log = scratch.audit("--sarif").exits(0).json();
    let file =
        &log["runs"][0]["results"][0]["locations"][0]["physicalLocation"]["artifactLocation"];
    let path = file["uri"].as_str().unwrap().strip_prefix("file://").unwrap().replace("%20", " ");
    assert_eq!(std::fs::read_to_string(path).unwrap(), code);
    assert!(file["uriBaseId"].is_null());
}
