//! Features, targets and packages, and the account of them.

use serde_json::json;

use crate::scratch::{Run, Scratch};

/// A function called `name` with one phase in it.
fn phase(name: &str) -> String {
    format!("pub fn {name}() {{ phase::run((), |()| ()) }}")
}

fn functions(scratch: &Scratch, arguments: &str) -> Vec<String> {
    let sites = scratch.sites(arguments);
    let names = sites.iter().filter_map(|site| site.rsplit(' ').next());
    names.map(str::to_owned).collect()
}

#[test]
fn features_choose_the_code_and_are_reported() {
    let scratch = Scratch::empty();
    let gated = |name| format!("#[cfg(feature = {name:?})] {}\n", phase(name));
    let manifest = "[features]\ndefault = ['a']\na = []\nb = []\n[workspace]";
    scratch.package(".", "scratch", manifest, &(gated("a") + &gated("b")));
    assert_eq!(functions(&scratch, "--all-features"), ["a", "b"]);
    assert_eq!(functions(&scratch, "--no-default-features --features b"), ["b"]);

    let run = scratch.audit("--json");
    let package = &run.json()["coverage"]["packages"][0];
    assert_eq!(package["features"], json!(["a", "default"]));
    assert_eq!(package["features_off"], json!(["b"]));
    assert_eq!(run.sites().len(), 1);
}

#[test]
fn every_target_is_audited_and_no_site_twice() {
    let scratch = Scratch::new(&format!("{}\n#[cfg(test)] {}", phase("lib"), phase("unit")));
    scratch.source("examples/demo.rs", &phase("main"));
    scratch.source("tests/it.rs", &phase("it"));
    assert_eq!(functions(&scratch, ""), ["main", "lib", "unit", "it"]);
    assert_eq!(functions(&scratch, "--example demo"), ["main", "lib"]);

    let run = scratch.audit("--lib --json");
    let package = &run.json()["coverage"]["packages"][0];
    assert_eq!(package["targets"], json!(["lib"]));
    assert_eq!(package["targets_skipped"], json!(["example demo", "test it"]));
    assert_eq!(run.sites(), ["src/lib.rs:1 phase lib"]);
}

#[test]
fn a_workspace_is_audited_whole_with_its_path_dependencies() {
    let scratch = Scratch::empty();
    let manifest = "part.path = 'part'\nbeside.path = '../beside'\n[workspace]";
    scratch.package("all", "top", manifest, &phase("top"));
    scratch.package("all/part", "part", "", &phase("part"));
    scratch.package("beside", "beside", "", &phase("beside"));
    assert_eq!(
        scratch.sites("all"),
        [
            "../beside/src/lib.rs:1 phase beside",
            "part/src/lib.rs:1 phase part",
            "src/lib.rs:1 phase top",
        ]
    );
    assert_eq!(functions(&scratch, "all/part/Cargo.toml"), ["part"]);
    assert_eq!(functions(&scratch, "all -p top"), ["beside", "part", "top"]);
    assert_eq!(functions(&scratch, "all --exclude part"), ["beside", "top"]);
    assert_eq!(functions(&scratch, "all/part --workspace").len(), 3);

    let mut from_below = scratch.command("--profile=dev");
    let run = Run::of(from_below.current_dir(scratch.path("all/part/src"))).exits(0);
    assert!(run.stdout.contains("Not audited: reliab-core, reliab-macros, top,"));
}

#[test]
fn a_name_like_reliabs_hides_no_dependency() {
    let scratch = Scratch::empty();
    let manifest =
        "reliab-extras.path = '../a'\nreliab-solvers.path = '../reliab-solvers'\n[workspace]";
    scratch.package("top", "top", manifest, "");
    scratch.package("a", "reliab-extras", "", &phase("extra"));
    scratch.package("reliab-solvers", "reliab-solvers", "", &phase("namesake"));
    assert_eq!(functions(&scratch, "top -p top"), ["extra", "namesake"]);
}

#[test]
fn a_crate_without_reliab_has_no_sites_and_is_told_so() {
    let scratch = Scratch::empty();
    scratch.write("Cargo.toml", "[package]\nname = 'plain'\n[workspace]");
    scratch.write("src/main.rs", "fn main() {}");
    let run = scratch.audit("--deny endorse").exits(0);
    assert!(run.stdout.contains("does not depend on reliab"));
    assert!(run.stdout.contains("0 sites"));
}
