//! `--deny` and the baseline.

use crate::scratch::Scratch;

const ACCEPTED: &str = r#"
    pub fn f(x: U) { let _ = x.endorse("plot"); let _ = x.promote((Finite, Within(0.0..=1.0))); }"#;

fn with_baseline() -> Scratch {
    let scratch = Scratch::new(ACCEPTED);
    scratch.audit("--write-baseline base.json").exits(0);
    scratch
}

#[test]
fn deny_fails_on_its_kinds_only_and_no_baseline_excuses_them() {
    let scratch = with_baseline();
    scratch.audit("--deny phase").exits(0);
    let run = scratch.audit("--deny phase,endorse --baseline base.json").exits(1);
    assert!(run.stdout.contains("endorse in f: \"plot\"  [denied]"));
    assert!(run.stdout.contains("Failed: 1 site denied."));
}

#[test]
fn a_baseline_survives_moved_lines_and_reformatting() {
    let scratch = with_baseline();
    scratch.source(
        "src/lib.rs",
        r#"
        pub fn earlier() {}
        pub fn f(x: U) {
            let _ = x.promote((
                Finite, // no NaN
                Within( 0.0 ..= 1.0 ),
            ));
            let _ = x
                .endorse("pl\
                          ot");
        }"#,
    );
    let report = scratch.audit("--baseline base.json --json").exits(0).json();
    assert_eq!(report["absent"], serde_json::json!([]));
}

#[test]
fn a_baseline_fails_on_a_twin_and_on_a_changed_site() {
    let scratch = with_baseline();
    for (old, new) in [
        ("let _ = x.promote", r#"let _ = x.endorse("plot"); let _ = x.promote"#),
        ("plot", "print"),
        ("endorse", "endorse_ref"),
        ("1.0", "9.0"),
    ] {
        scratch.source("src/lib.rs", &ACCEPTED.replace(old, new));
        let run = scratch.audit("--baseline base.json").exits(1);
        assert!(run.stdout.contains("Failed: 1 site not in"), "{}", run.stdout);
        assert!(run.stdout.contains("--write-baseline in place of --baseline"));
    }
}

#[test]
fn a_removed_site_is_reported_and_passes() {
    let scratch = with_baseline();
    scratch.source("src/lib.rs", &ACCEPTED.replace(r#".endorse("plot")"#, ""));
    let run = scratch.audit("--baseline base.json").exits(0);
    assert!(run.stdout.contains("1 × src/lib.rs: endorse in f: \"plot\""));
}

#[test]
fn a_removed_phase_fails() {
    let scratch = Scratch::new("pub fn f() { phase::run((), |()| ()) }");
    scratch.audit("--write-baseline base.json").exits(0);
    scratch.source("src/lib.rs", "pub fn f() {}");
    let run = scratch.audit("--baseline base.json").exits(1);
    assert!(run.stdout.contains("Failed: 1 phase of the baseline not found."));
    let log = scratch.audit("--baseline base.json --sarif").exits(1).json();
    assert_eq!(log["runs"][0]["results"][0]["baselineState"], "absent");
}

#[test]
fn a_failed_audit_leaves_the_baseline_as_it_was() {
    let scratch = with_baseline();
    let before = scratch.read("base.json");
    scratch.source("src/lib.rs", "fn broken(");
    scratch.audit("--write-baseline base.json").refused("does not compile");
    assert_eq!(scratch.read("base.json"), before);
}

#[test]
fn an_unusable_baseline_is_refused() {
    let scratch = Scratch::new(ACCEPTED);
    scratch.audit("--baseline base.json").refused("base.json: no such file");
    let head = r#""format": "reliab-audit-baseline", "version""#;
    for (text, cause) in [
        ("{\n<<<<<<<".to_owned(), "line 2"),
        ("[]".to_owned(), "\"format\""),
        (format!("{{{head}: 2}}"), "version 2"),
        (format!(r#"{{{head}: 1, "sites": [{{}}]}}"#), "missing field"),
    ] {
        scratch.write("base.json", &text);
        scratch.audit("--baseline base.json").refused(cause);
    }
    scratch.audit("--write-baseline Cargo.toml").refused("is not a baseline");
    scratch
        .audit("--write-baseline no/base.json")
        .refused("cannot write the baseline no/base.json");
}
