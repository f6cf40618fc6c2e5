//! What must not compile, and the proof that each case fails for its own reason.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use crate::accept::NAMES;

fn path(file: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), file].iter().collect()
}

fn text(file: &str) -> String {
    fs::read_to_string(path(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
}

#[test]
fn each_case_fails_with_its_pinned_error() {
    trybuild::TestCases::new().compile_fail("tests/rules/reject/*.rs");
}

#[test]
fn each_case_has_a_twin_that_differs_in_one_place() {
    let files = fs::read_dir(path("tests/rules/reject")).unwrap();
    let stem = |file: fs::DirEntry| file.path().file_stem().unwrap().display().to_string();
    let cases: BTreeSet<_> = files.map(|file| stem(file.unwrap())).collect();
    assert_eq!(Vec::from_iter(cases), NAMES);

    for name in NAMES {
        let texts = ["accept", "reject"].map(|side| text(&format!("tests/rules/{side}/{name}.rs")));
        let [accept, reject] = texts.each_ref().map(|text| Vec::from_iter(text.lines()));
        let before = accept.iter().zip(&reject).take_while(|(a, r)| a == r).count();
        let ends = accept[before..].iter().rev().zip(reject[before..].iter().rev());
        let after = ends.take_while(|(a, r)| a == r).count();
        let changed = [accept.len(), reject.len()].map(|len| len - before - after);
        assert!(
            changed[0].min(changed[1]) <= 1 && changed != [0, 0],
            "{name}: {changed:?} lines differ"
        );
    }
}

/// The compiler quotes the standard library only where its source is installed, and other crates and
/// lists of implementors change by themselves.
#[test]
fn the_pinned_errors_are_the_same_everywhere() {
    for name in NAMES {
        let error = text(&format!("tests/rules/reject/{name}.stderr"));
        for unstable in ["$RUST", "$CARGO", "other types implement"] {
            assert!(!error.contains(unstable), "{name} has {unstable:?}");
        }
    }
}

#[test]
fn the_manual_maps_each_rule_to_tests_that_exist() {
    let manual = text("docs/rules.md");
    let sources = ["absent", "behaviour", "leaks", "phases"]
        .map(|name| text(&format!("tests/rules/{name}.rs")));
    for rule in 1..=28 {
        let row = manual.lines().find(|line| line.starts_with(&format!("| {rule} |")));
        let tests = row.and_then(|row| row.rsplit(" | ").next()).unwrap_or_default();
        let tests: Vec<_> = tests.split('`').skip(1).step_by(2).collect();
        assert!(!tests.is_empty(), "rule {rule} has no test");
        for test in tests {
            let is_function = sources.iter().any(|source| source.contains(&format!("fn {test}()")));
            assert!(NAMES.contains(&test) || is_function, "there is no test {test}");
        }
    }
    for name in NAMES {
        assert!(manual.contains(&format!("`{name}`")), "the manual leaves out {name}");
    }
}
