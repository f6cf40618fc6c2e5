//! The text, the CSV, the JSON and the page.

use std::fs;
use std::ops::ControlFlow;
use std::time::Duration;

use reliab_campaign::external::Outcome;
use reliab_campaign::{Campaign, Class, Exhaustive, Faults, Results, Subject};
use serde_json::Value;

use crate::{add, adder, campaign};

fn saved(results: &Results) -> [String; 4] {
    let folder = tempfile::tempdir().unwrap();
    results.save(&folder).unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);
    let names = ["runs.csv", "summary.csv", "results.json", "report.html"];
    names.map(|name| fs::read_to_string(folder.path().join(name)).unwrap())
}

fn column(table: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let place = reader.headers().unwrap().iter().position(|header| header == name).unwrap();
    reader.records().map(|row| row.unwrap()[place].to_owned()).collect()
}

#[test]
fn all_the_forms_tell_the_same_story() {
    let subject = adder("sum").replay_command(|run| format!("again {}", run.seed));
    let results = campaign(subject, "flips:2").run().unwrap();
    let [runs, summary, json, html] = saved(&results);
    let json: Value = serde_json::from_str(&json).unwrap();
    for class in Class::ALL {
        let count = results.total().count(class);
        assert_eq!(
            column(&runs, "class").iter().filter(|name| *name == class.name()).count(),
            count
        );
        assert_eq!(column(&summary, class.name()), [count.to_string()]);
        assert_eq!(json["total"][class.name()]["count"], count);
    }
    let replay = format!("again {}", results.bad_runs().next().unwrap().seed);
    assert!(
        [runs, json.to_string(), html, results.to_string()]
            .iter()
            .all(|text| text.contains(&replay))
    );
}

#[test]
fn an_interval_rests_on_struck_runs_alone() {
    let sometimes = |seed| if seed < 10 { add(seed).or(Ok(0.0)) } else { Ok::<_, &str>(2.0) };
    let results = campaign(Subject::new("partly", sometimes, |_| true), "flips:50")
        .subject(Subject::new("spared", |_| Ok::<_, &str>(()), |()| true))
        .run()
        .unwrap();
    let [_, summary, json, html] = saved(&results);
    let text = results.to_string();
    let row = |name| {
        let line = text.lines().find(|line| line.trim_start().starts_with(name)).unwrap();
        Vec::from_iter(line.split_whitespace())
    };
    assert_eq!(row("runs")[..2], ["runs", "struck"]);
    // Wilson's interval starts at 72.2% for 10 of 10, and at 96.3% for 100 of 100.
    assert!(row("partly")[1..3] == ["100", "10"] && row("partly").contains(&"72.2%"), "{text}");
    assert_eq!((row("spared")[2], row("spared").last()), ("0", Some(&"-")));
    assert!(html.contains("72.2% to 100%") && !html.contains("96.3%"));
    assert!(html.contains("100<small>10 of them struck</small>"));
    let lows = column(&summary, "struck_correct_low");
    assert!(lows[0].starts_with("0.722") && lows[1].is_empty());

    let json: Value = serde_json::from_str(&json).unwrap();
    let [partly, spared] = [0, 1].map(|row| &json["algorithms"][row]);
    assert_eq!(
        [&partly["correct"]["count"], &partly["among_struck"]["correct"]["count"]],
        [100, 10]
    );
    assert!(spared["among_struck"].is_null() && spared["correct"]["low"].as_f64() > Some(0.96));
}

#[test]
fn names_stay_text() {
    const NAME: &str = "=1+1,\"</svg><script>&\u{1b}[2J\n";
    let subject = adder(NAME).on(NAME).replay_command(|_| NAME.into());
    let flips = |rate| move || reliab_core::fault::BitFlips::per_step(rate).unwrap();
    let faults = [1.0, 2.0].map(|rate| Faults::new(format!("{NAME}:{rate}"), flips(rate)));
    let campaign = Campaign::new(NAME).subject(subject).faults(faults).seeds(0..3);
    let results = campaign.exhaustive(Exhaustive::Sampled).run().unwrap();
    let [runs, summary, json, html] = saved(&results);

    let cell = "'=1+1,\"</svg><script>&\u{fffd}[2J\u{fffd}";
    for (table, name) in [(&runs, "algorithm"), (&runs, "problem"), (&summary, "problem")] {
        assert!(column(table, name).iter().all(|found| found == cell));
    }
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap()["runs"][0]["problem"], NAME);
    assert!(html.contains("&lt;script&gt;&amp;") && !html.contains("<script"));
    let pictures = if cfg!(feature = "plots") { 4 } else { 0 };
    assert_eq!([html.matches("<svg").count(), html.matches("</svg>").count()], [pictures; 2]);
    assert!(!html.contains('\u{1b}') && !results.to_string().contains('\u{1b}'));
    assert!(["src=", "href=", "url("].iter().all(|link| !html.contains(link)));
}

#[test]
fn a_campaign_that_is_stopped_at_once_still_has_a_report() {
    let results = campaign(adder("sum"), "flips:1").run_observed(|_| ControlFlow::Break(()));
    let [runs, _, _, html] = saved(&results.unwrap());
    assert!(runs.lines().count() == 1 && html.contains("incomplete") && !html.contains("NaN"));
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let results = campaign(adder("sum"), "none").seeds(0..1).run().unwrap();
    let error = results.save(file.path()).unwrap_err().to_string();
    assert!(error.contains(file.path().to_str().unwrap()));
}

#[test]
fn only_a_report_of_injected_faults_says_what_they_did_not_strike() {
    let injected = campaign(adder("sum"), "flips:2").run().unwrap();
    let spared = Subject::external("program", |_| {
        let (class, time) = (Class::Correct, Duration::ZERO);
        Ok(Outcome { class, detail: String::new(), time, hits: Vec::new(), misses: 0 })
    });
    let faults = [Faults::external("memory:1").unwrap()];
    let real = Campaign::new("a test").subject(spared).faults(faults).run().unwrap();
    for words in ["struck only unreliable data", "reliab strike", "reliab::strike::window(|| …)"]
    {
        for (results, says) in [(&injected, true), (&real, false)] {
            assert_eq!(results.to_string().contains(words), says, "{words}");
            assert_eq!(results.html().unwrap().contains(words), says, "{words}");
        }
    }
    assert!(injected.html().unwrap().contains("<code>reliab strike --marked</code>"));
}
