//! An audit that cannot be done says why, and never says "0 sites".

use crate::scratch::{Run, Scratch};

#[test]
fn a_crate_that_does_not_compile_is_an_error() {
    let scratch = Scratch::new("\npub fn leak(x: U) -> f64 { x }");
    for format in ["", "--json", "--sarif"] {
        scratch.audit(format).refused("src/lib.rs:2:");
    }
}

#[test]
fn a_failing_build_script_is_an_error() {
    let scratch = Scratch::new("");
    scratch.write("build.rs", r#"fn main() { panic!("no toolkit") }"#);
    scratch.audit("").refused("no toolkit");
}

#[test]
fn a_path_that_is_no_crate_is_an_error() {
    let scratch = Scratch::new("");
    scratch.audit("absent").refused("cannot audit absent: ");
    scratch.audit("src/lib.rs").refused("it is a file");
    scratch.audit("src").refused("has no Cargo.toml");
    scratch.write("Cargo.toml", "[package");
    scratch.audit("Cargo.toml").refused("Cargo.toml:1:");
}

#[test]
fn a_selection_of_nothing_is_an_error() {
    let scratch = Scratch::new("");
    scratch.audit("-p other").refused("no package `other`; it has scratch");
    scratch.audit("--exclude scratch").refused("no package is selected");
    scratch.audit("--examples").refused("no target is selected");
    scratch.audit("--features absent").refused("absent");
}

#[test]
fn a_missing_cargo_is_named() {
    let scratch = Scratch::new("");
    let run = Run::of(scratch.command("").env("PATH", scratch.path("src")));
    run.refused("`cargo`, which is not on PATH");
}
