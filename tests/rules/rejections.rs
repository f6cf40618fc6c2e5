//! What must not compile, and the proof that each case fails for its own reason.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::accept::NAMES;

fn path(file: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), file].iter().collect()
}

fn text(file: &str) -> String {
    fs::read_to_string(path(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
}

/// The compiler whose wording the `.stderr` files hold.
const PINNED: &str = "rustc 1.95.";

/// Tells a child process of this test to compile the cases in this folder.
const COPIES: &str = "RELIAB_REJECTED_COPIES";

#[test]
fn each_case_fails_with_its_pinned_error() {
    if let Some(copies) = env::var_os(COPIES) {
        return trybuild::TestCases::new().compile_fail(Path::new(&copies).join("*.rs"));
    }
    let rustc = env::var_os("RUSTC").unwrap_or("rustc".into());
    let version = Command::new(rustc).arg("--version").output().unwrap().stdout;
    if version.starts_with(PINNED.as_bytes()) {
        trybuild::TestCases::new().compile_fail("tests/rules/reject/*.rs");
    } else {
        each_case_fails_with_its_error_code();
    }
}

/// trybuild compares whole messages, or writes them if its environment says so. So a child process has
/// it write those of copies of the cases.
#[test]
#[ignore = "the pinned errors imply it, and it takes their place on another compiler"]
fn each_case_fails_with_its_error_code() {
    let copies = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    for name in NAMES {
        let case = path(&format!("tests/rules/reject/{name}.rs"));
        fs::copy(case, copies.path().join(format!("{name}.rs"))).unwrap();
    }
    let child = Command::new(env::current_exe().unwrap())
        .args(["--exact", "rejections::each_case_fails_with_its_pinned_error"])
        .env(COPIES, copies.path())
        .env("TRYBUILD", "overwrite")
        .output()
        .unwrap();
    assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stderr));
    for name in NAMES {
        let found = fs::read_to_string(copies.path().join(format!("{name}.stderr"))).unwrap();
        let pinned = text(&format!("tests/rules/reject/{name}.stderr"));
        assert_eq!(first_error(&found), first_error(&pinned), "{name}:\n{found}");
    }
}

/// Its code, or all its text if it has none, as for a macro's or a lint's. Whether further errors follow
/// from it is up to the compiler.
fn first_error(stderr: &str) -> &str {
    let line = stderr.lines().find(|line| line.starts_with("error")).unwrap();
    line.strip_prefix("error[").and_then(|rest| rest.split(']').next()).unwrap_or(line)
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

/// The tests of rule 7 are named `r07_…`.
#[test]
fn the_manual_lists_just_the_rules_that_have_tests() {
    let manual = text("docs/rules.md");
    let number = |row: &str| row.strip_prefix("| ")?.split(' ').next()?.parse::<u32>().ok();
    let listed = BTreeSet::from_iter(manual.lines().filter_map(number));

    let sources = ["absent", "behaviour", "leaks", "phases"]
        .map(|name| text(&format!("tests/rules/{name}.rs")));
    let functions = sources.iter().flat_map(|source| source.split("#[test]\nfn ").skip(1));
    let rule = |test: &str| test.strip_prefix('r')?.split('_').next()?.parse::<u32>().ok();
    let tested = BTreeSet::from_iter(functions.chain(NAMES.iter().copied()).filter_map(rule));

    assert_eq!(listed, BTreeSet::from_iter(1..=28));
    assert_eq!(tested, listed);
}
