//! The reliable data that no guard covers, and structure that leaves a phase.

use serde_json::Value;

use crate::scratch::Scratch;

const PROGRAM: &str = r#"
pub struct Plain { pub b: Vec<f64>, pub lock: std::sync::Mutex<f64> }
#[derive(Structure)]
pub struct Derived { b: Vec<f64> }

impl Plain {
    #[reliable]
    pub fn by_fields(&self) -> U { #[unreliable] { U::new(self.b[0] + *self.lock.lock().unwrap()) } }
}

#[reliable]
pub fn types(f: impl Fn(f64) -> f64 + Sync, plain: &Plain, derived: &Derived, x: &[f64]) -> U {
    let (set, copy) = (std::collections::HashSet::from([1]), x.to_vec());
    let y = #[unreliable] { U::new(f(x[0]) + derived.b[0]) };
    drop((set, copy, plain));
    y
}

#[reliable]
pub fn parts(a: &mut Refreshable<Vec<f64>>) -> Vec<f64> {
    let mut all = vec![0.0; 8];
    for part in all.chunks_mut(2) {
        let y = #[unreliable(expose(a))] { a[0] };
        part.fill(*y.promote(Finite).unwrap());
    }
    all
}

#[reliable]
pub fn marked(#[unguarded] x: &[f64]) -> U { #[unreliable] { U::new(x[0]) } }

#[reliable(unguarded)]
pub fn whole(x: &[f64]) -> U { #[unreliable] { U::new(x[0]) } }

#[unreliable]
pub fn phase_of(plain: &Plain) -> U { U::new(size_of_val(plain) as f64) }
"#;

fn listed(report: &Value, list: &str, fields: [&str; 3]) -> Vec<String> {
    let text = |entry: &Value, field| entry[field].as_str().unwrap_or("-").to_owned();
    let line = |entry| fields.map(|field| text(entry, field)).join(" ");
    report[list].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn each_cause_is_listed_apart_from_the_sites_and_can_be_denied() {
    let scratch = Scratch::new(PROGRAM);
    let report = scratch.audit("--lib --json --write-baseline base.json").exits(0).json();
    let expected = [
        "Plain::by_fields self.lock type",
        "types f type",
        "types plain type",
        "types set type",
        "parts all borrowed",
        "marked x opted-out",
        "whole - opted-out",
        "phase_of plain type",
    ];
    assert_eq!(listed(&report, "unguarded", ["function", "variable", "cause"]), expected);
    assert!(report["unguarded"][1]["advice"].as_str().unwrap().contains("derive(Structure)"));
    assert!(!scratch.read("base.json").contains("unguarded"));
    scratch.audit("--lib --baseline base.json").exits(0);

    let denied = scratch.audit("--lib --deny unguarded --json").exits(1).json();
    assert!(denied["unguarded"].as_array().unwrap().iter().all(|it| it["denied"] == true));
    let sarif = scratch.audit("--lib --deny unguarded --sarif").exits(1).json();
    let results = sarif["runs"][0]["results"].as_array().unwrap().iter();
    let errors = results.filter(|it| it["ruleId"] == "unguarded" && it["level"] == "error");
    assert_eq!(errors.count(), expected.len());

    scratch.source(
        "src/lib.rs",
        "#[reliable] pub fn f(x: &[f64]) -> U { #[unreliable] { U::new(x[0]) } }",
    );
    scratch.audit("--lib --deny unguarded").exits(0);
}

#[test]
fn a_phase_that_hands_out_more_structure_than_sizes_is_an_endorsement() {
    let scratch = Scratch::new(
        "#[derive(Failable)] pub struct Solved { x: f64, #[failable(structure)] steps: Option<usize> }
         #[derive(Failable)] pub struct All { each: Vec<Solved> }
         #[derive(Failable)] pub struct Grid { x: Vec<f64>, #[failable(structure)] shape: [usize; 2] }
         #[unreliable] pub fn root() -> Unreliable<Solved> { Unreliable::new(Solved { x: 1.0, steps: None }) }
         #[unreliable] pub fn all(out: &mut Unreliable<All>) { *out = Unreliable::new(All { each: vec![] }) }
         #[unreliable] pub fn grid() -> Unreliable<Grid> { Unreliable::new(Grid { x: vec![], shape: [0; 2] }) }
         #[unreliable] pub fn local(state: &mut phase::PhaseLocal<String>) { state.clear() }
         #[unreliable] pub fn any<T: Real>(x: T) -> Unreliable<Vector<T>> { Unreliable::new(vec![x].into()) }",
    );
    let report = scratch.audit("--lib --deny endorse --json").exits(1).json();
    let mut sites = listed(&report, "sites", ["function", "kind", "door"]);
    sites.retain(|site| !site.ends_with("phase run"));
    assert_eq!(sites, ["root endorse structure", "all endorse structure"]);
}
