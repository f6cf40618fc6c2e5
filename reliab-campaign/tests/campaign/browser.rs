//! The report as headless Chromium lays it out.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use reliab_campaign::{Campaign, Exhaustive, Faults};
use serde_json::{Value, json};

use crate::adder;

/// The report allows no script, so a page around it looks in and replaces itself with what it saw.
const PROBE: &str = r#"<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="1280" height="800"></iframe>
<script>onload = () => {
  const all = (query, root = frames[0].document) => [...root.querySelectorAll(query)];
  const texts = query => all(query).map(element => element.textContent.trim());
  const plots = all("svg").map(svg => {
    const { top, width, height } = svg.getBoundingClientRect();
    const drawn = all("rect, polyline, circle", svg).filter(shape => shape.getBBox().width > 0);
    const dots = all("circle", svg).map(dot => [dot.cx.baseVal.value, dot.cy.baseVal.value].join());
    return { top, width, height, shapes: drawn.length, dots: dots.length, apart: new Set(dots).size };
  });
  const seen = { plots, heading: texts("h1"), cells: texts("td"), labels: texts("svg text"), bold: texts("b") };
  document.body.textContent = JSON.stringify(seen).replace(/[<>&]/g, c => "\\u00" + c.charCodeAt(0).toString(16));
}</script>"#;

fn look_at(folder: &Path) -> Value {
    let probe = folder.join("probe.html");
    fs::write(&probe, PROBE).unwrap();
    let is_root = fs::metadata(&probe).unwrap().uid() == 0;
    let output = Command::new(env::var_os("CHROMIUM").unwrap_or("chromium".into()))
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update"])
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.join("profile").display()))
        .args(["--allow-file-access-from-files", "--dump-dom"])
        .arg(probe)
        .output()
        .expect("chromium is on the path, or CHROMIUM names it");
    let page = String::from_utf8_lossy(&output.stdout);
    let body = page.split_once("<body>").and_then(|(_, rest)| rest.split_once("</body>"));
    body.and_then(|(body, _)| serde_json::from_str(body).ok())
        .unwrap_or_else(|| panic!("{output:?}"))
}

#[test]
#[ignore = "needs Chromium"]
fn the_plots_appear_and_names_stay_text() {
    const NAME: &str = "=A1 <b>&amp;</b>";
    let results = Campaign::new(NAME)
        .subject(adder(NAME))
        .subject(adder("its equal"))
        .faults(Faults::rates("flips", [1.0, 2.0]).unwrap())
        .exhaustive(Exhaustive::Sampled)
        .seeds(0..5)
        .run()
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    results.save(&folder).unwrap();
    let seen = look_at(folder.path());

    assert_eq!([&seen["heading"], &seen["bold"]], [&json!([NAME]), &json!([])]);
    for place in ["cells", "labels"] {
        assert!(seen[place].as_array().unwrap().contains(&json!(NAME)), "{}", seen[place]);
    }

    // The outcomes, a map for each algorithm, and the correct runs and their work by rate.
    let plots = seen["plots"].as_array().unwrap();
    assert_eq!(plots.len(), 5);
    for plot in plots {
        let number = |field: &str| plot[field].as_f64().unwrap();
        assert!(number("width") >= 500.0 && number("height") >= 150.0, "{plot}");
        assert!(number("shapes") >= 8.0, "{plot}");
    }
    let (correct, work) = (&plots[3], &plots[4]);
    assert_eq!(correct["top"], work["top"], "the pair is not side by side");
    assert_eq!([&correct["dots"], &correct["apart"]], [6, 6], "one algorithm hides the other");
}
