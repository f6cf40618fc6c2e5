//! The audit joined with campaigns.

use reliab::campaign::{Campaign, Faults, Subject};
use serde_json::json;

use crate::sample;
use crate::scratch::Scratch;

/// A crate with the sample at the path that it has here, and its campaign in `out`.
fn with_campaign(configure: fn(Campaign) -> Campaign) -> Scratch {
    let scratch = Scratch::empty();
    let code =
        format!("use reliab_core as library; #[path = '../{}'] pub mod sample;", sample::FILE);
    scratch.package(".", "scratch", "[workspace]", &code.replace('\'', "\""));
    scratch.write(sample::FILE, include_str!("sample.rs"));
    let right = |&root: &f64| root == 3.0;
    let campaign = Campaign::new("roots")
        .subject(Subject::new("good", |_| sample::good(), right))
        .subject(Subject::new("useless", |_| sample::useless(), right))
        .subject(Subject::new("untried", |_| sample::untried(), right))
        .faults(Faults::rates("arithmetic", [0.0, 1.0]).unwrap())
        .seeds(0..10);
    configure(campaign).run().unwrap().save(scratch.path("out")).unwrap();
    scratch
}

#[test]
fn each_report_tells_a_good_check_from_a_useless_one() {
    let scratch = with_campaign(Campaign::watch_doors);
    let report = scratch.audit("--campaign out --json").exits(0).json();
    let record = |struck, rejected, wrong| json!({"values": 20, "struck": struck, "rejected": rejected, "repaired": 0, "wrong": wrong});
    let records = report["sites"].as_array().unwrap().iter().map(|site| site["campaign"].clone());
    assert_eq!(
        Vec::from_iter(records),
        [json!(null), record(10, 10, 0), record(10, 0, 10), record(0, 0, 0)]
    );

    let useless =
        "10 of 20 values struck: 0 rejected, 0 repaired, 10 passed; 10 ended in a wrong answer";
    let text = scratch.audit("--campaign out/results.json --deny-unreached").exits(1).stdout;
    assert!(text.contains(&format!("true)\n    {useless}\n")), "{text}");
    assert!(text.contains("untried: Finite  [no fault reached it]\n    0 of 20 values struck"));
    assert!(text.ends_with("Failed: 1 door that no fault reached.\n"));

    let log = scratch.audit("--campaign out --deny-unreached --sarif").exits(1).json();
    let results = log["runs"][0]["results"].as_array().unwrap();
    let levels = results.iter().map(|result| &result["level"]);
    assert_eq!(Vec::from_iter(levels), ["note", "note", "warning", "error"]);
    assert!(results[2]["message"]["text"].as_str().unwrap().ends_with(useless));

    scratch.write(sample::FILE, &format!("\n{}", include_str!("sample.rs")));
    assert!(scratch.audit("--campaign out").exits(0).stdout.contains("has the code changed?"));
}

#[test]
fn an_unusable_campaign_is_refused() {
    let scratch = with_campaign(|campaign| campaign);
    scratch.audit("--campaign out").refused("watch_doors");
    scratch.audit("--campaign nowhere").refused("cannot read the campaign nowhere");
    scratch.audit("--deny-unreached").refused("--campaign");
    for (text, cause) in [
        ("{", "EOF"),
        (r#"{"doors": 7}"#, "version null"),
        (r#"{"doors": {"version": 2}}"#, "version 2"),
        (r#"{"doors": {"version": 1, "sites": [{}]}}"#, "missing field"),
    ] {
        scratch.write("out/results.json", text);
        scratch.audit("--campaign out").refused(cause);
    }
}
