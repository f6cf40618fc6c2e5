//! Nothing in the user's code or configuration may hide a site.

use crate::scratch::{Run, Scratch};

const ONE_SITE: &str = r#"pub fn f(x: U) -> f64 { *x.endorse("seen") }"#;
const SEEN: [&str; 1] = ["src/lib.rs:1 endorse f seen"];

#[test]
fn attributes_hide_nothing() {
    let scratch = Scratch::new(
        r#"#![deny(warnings)] PRELUDE
        pub use reliab_core::phase::{run, run as go};
        #[forbid(deprecated)] pub fn a(x: U) -> f64 { *x.endorse("forbidden") }
        #[allow(warnings)] pub fn b(x: U) -> f64 { *x.endorse("allowed") }
        #[deprecated] pub fn c(x: U) -> f64 { *x.endorse("deprecated") }
        #[deprecated(note = "reliab-audit:endorse")] pub fn d(x: U) -> f64 { *x.endorse("disguised") }
        pub struct S;
        #[automatically_derived] impl From<U> for S { fn from(x: U) -> S { let _ = x.endorse("derived"); S } }
        #[allow(unexpected_cfgs)] pub mod m { use super::*;
            #[cfg(not(reliab_audit))] pub fn e(x: U) -> f64 { *x.endorse("real") }
            #[cfg(reliab_audit)] pub fn e(_: U) -> f64 { 0.0 }
        }"#,
    );
    assert_eq!(
        scratch.sites(""),
        [
            "src/lib.rs:3 endorse a forbidden",
            "src/lib.rs:4 endorse b allowed",
            "src/lib.rs:5 endorse c deprecated",
            "src/lib.rs:6 endorse d disguised",
            "src/lib.rs:8 endorse <S as From<U>>::from derived",
            "src/lib.rs:10 endorse m::e real",
        ]
    );
}

#[test]
fn a_manifest_that_forbids_deprecation_is_audited() {
    let scratch = Scratch::empty();
    let manifest = "[lints.rust]\ndeprecated = 'forbid'\nwarnings = 'deny'\n[workspace]";
    scratch.package(".", "scratch", manifest, ONE_SITE);
    assert_eq!(scratch.sites(""), SEEN);
}

#[test]
fn a_package_that_is_given_the_cfg_may_not_branch_on_it() {
    let scratch = Scratch::empty();
    let code = format!("\n#[cfg(not(reliab_audit))] {ONE_SITE}");
    scratch.package(".", "reliab-two-faced", "[workspace]", &code);
    scratch.audit("").refused("src/lib.rs:2: `reliab_audit`");
}

#[test]
fn both_sides_of_debug_assertions_are_audited() {
    let scratch = Scratch::on_one_door(&format!(
        r#"{ONE_SITE}
        #[cfg(debug_assertions)] pub fn g(x: U) -> f64 {{ *x.endorse("dev") }}
        #[cfg(not(debug_assertions))] pub fn g(x: U) -> f64 {{ *x.endorse("release") }}"#
    ));
    let all = [SEEN[0], "src/lib.rs:2 endorse g dev", "src/lib.rs:3 endorse g release"];
    assert_eq!(Run::of(&mut scratch.command("--json")).sites(), all);
    assert_eq!(scratch.sites(""), all[..2]);
}

#[test]
fn the_users_flags_apply_and_silence_nothing() {
    let scratch = Scratch::on_one_door(&format!("#[cfg(mine)] {ONE_SITE}"));
    let flags =
        "--cfg mine -Awarnings -Adeprecated --cap-lints allow --remap-path-prefix src=moved";
    let mut command = scratch.command("--json --profile=dev");
    assert_eq!(Run::of(command.env("RUSTFLAGS", flags)).sites(), SEEN);

    scratch.write(".cargo/config.toml", &format!("build.rustflags = '{flags}'"));
    assert_eq!(scratch.sites(""), SEEN);
}

#[test]
fn the_users_wrappers_and_build_folder_are_set_aside() {
    let scratch = Scratch::new(ONE_SITE);
    scratch.write(
        ".cargo/config.toml",
        "[build]\nrustc-wrapper = 'absent'\nrustc-workspace-wrapper = 'absent'\nbuild-dir = 'mine'",
    );
    let mut command = scratch.command("--json --profile=dev");
    assert_eq!(Run::of(command.env("RUSTC_WRAPPER", "absent")).sites(), SEEN);
    assert!(!scratch.path("mine").exists());
}

#[test]
fn two_checkouts_that_share_a_target_folder_are_told_apart() {
    let (older, newer) = (Scratch::new(ONE_SITE), Scratch::new(""));
    assert!(newer.sites("").is_empty());
    assert_eq!(older.sites(""), SEEN);
}

#[test]
fn generated_and_included_code_is_audited() {
    let scratch = Scratch::on_one_door(
        r#"include!(concat!(env!("OUT_DIR"), "/made.rs")); #[path = "../apart.rs"] pub mod apart;"#,
    );
    scratch.source("apart.rs", ONE_SITE);
    scratch.write(
        "build.rs",
        &format!(
            r#"fn main() {{
                let folder = std::env::var("OUT_DIR").unwrap();
                std::fs::write(folder + "/made.rs", {ONE_SITE:?}).unwrap();
            }}"#
        ),
    );
    assert_eq!(
        Run::of(&mut scratch.command("--json")).sites(),
        ["$OUT_DIR/made.rs:1 endorse f seen", "apart.rs:1 endorse f seen"]
    );
}

#[test]
fn procedural_macros_are_followed_and_a_derive_that_writes_a_door_is_named() {
    let scratch = Scratch::empty();
    let code = "\n#[derive(maker::Leak)] pub struct S;\nmaker::leak!();";
    scratch.package("app", "app", "maker.path = '../maker'", code);
    scratch.package("maker", "maker", "[lib]\nproc-macro = true", "");
    scratch.write(
        "maker/Cargo.toml",
        "[package]\nname = 'maker'\nedition = '2024'\n[lib]\nproc-macro = true",
    );
    scratch.write(
        "maker/src/lib.rs",
        r#"use proc_macro::TokenStream as T;
        fn item(name: &str) -> T {
            println!("{{ chatter");
            format!("pub fn {name}(x: U) -> f64 {{ *x.endorse(\"made\") }}").parse().unwrap()
        }
        #[proc_macro] pub fn leak(_: T) -> T { item("called") }
        #[proc_macro_derive(Leak)] pub fn derive(_: T) -> T { item("derived") }"#,
    );
    let run = scratch.audit("app --json");
    let warnings = run.json()["warnings"].to_string();
    assert!(warnings.contains("../maker/src/lib.rs:4: a derive of maker"), "{warnings}");
    assert_eq!(run.sites(), ["src/lib.rs:3 endorse"]);
}
