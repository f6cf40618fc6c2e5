//! What counts as a site, and how it is described.

use serde_json::json;

use crate::scratch::Scratch;

#[test]
fn the_compiler_resolves_each_site_and_no_lookalike() {
    let scratch = Scratch::new(
        r#"#![allow(deprecated)] PRELUDE
        use reliab_core::{At as Renamed, phase::run as go};
        macro_rules! trust { ($x:expr) => { $x.endorse("by macro") }; }
        pub fn renamed(x: U) { let _ = Renamed::endorse(x, "by another name"); go((), |()| ()); }
        pub fn pointer(x: U) { let f: fn(U, &'static str) -> _ = U::endorse; let _ = f(x, "by pointer"); }
        pub fn expanded(x: U) { let _ = trust!(x); }
        pub struct Cheque;
        impl Cheque { #[deprecated(note = "sign it")] pub fn endorse(&self, _: &str) {} }
        // x.endorse("a comment")
        pub fn lookalike() -> &'static str { Cheque.endorse("a cheque"); "x.promote(Finite)" }
        "#,
    );
    let expected = [
        "src/lib.rs:4 endorse renamed by another name",
        "src/lib.rs:4 phase renamed",
        "src/lib.rs:5 endorse pointer by pointer",
        "src/lib.rs:6 endorse expanded by macro",
    ];
    assert_eq!(scratch.sites(""), expected);
    assert_eq!(scratch.sites(""), expected, "with a warm cache");
}

#[test]
fn every_door_is_listed_with_its_function() {
    let scratch = Scratch::new(
        r#" pub mod grid;
        #[unreliable]
        pub fn whole(x: Unreliable<f64>) -> U { x }
        #[reliable]
        pub fn blocks(x: U) {
            let y = #[unreliable] { x };
            let _ = #[unreliable(sandbox(phase::Sandbox::new()))] { x };
            assert!(y.promote((Finite, Within(0.0..=1.0))).is_ok());
        }"#,
    );
    scratch.source(
        "src/grid/mod.rs",
        "\u{feff}PRELUDE pub struct Grid<T>(T);\r
        impl Grid<U> { pub fn peek(&self) -> f64 { *self.0.endorse_ref(\"peek\") } }\r
        impl From<U> for Grid<f64> { fn from(mut x: U) -> Self { Self(*x.endorse_mut(\"é\")) } }\r
        pub mod deep { pub fn copy(x: &super::Unreliable<[f64; 1]>) {\r
            let _ = x.promote_into(&mut [0.0], super::Finite); } }",
    );
    assert_eq!(
        scratch.sites(""),
        [
            "src/grid/mod.rs:2 endorse grid::Grid<U>::peek peek",
            "src/grid/mod.rs:3 endorse grid::<Grid<f64> as From<U>>::from é",
            "src/grid/mod.rs:5 promote grid::deep::copy super::Finite",
            "src/lib.rs:2 phase whole",
            "src/lib.rs:6 phase blocks",
            "src/lib.rs:7 phase blocks",
            "src/lib.rs:8 promote blocks (Finite, Within(0.0..=1.0))",
        ]
    );
}

#[test]
fn each_call_of_a_macro_is_a_site_whichever_crate_defines_it() {
    let scratch = Scratch::empty();
    scratch.package(
        "tools",
        "tools",
        "",
        r#"
        #[macro_export] macro_rules! trust { ($x:expr, $why:expr $(,)?) => { $x.endorse($why) }; }
        #[macro_export] macro_rules! both { ($x:expr, $check:expr) => {
            ($crate::trust!($x, "one"), $crate::trust!($x, "two"), $x.promote($check)) }; }"#,
    );
    scratch.package(
        "app",
        "app",
        "tools.path = '../tools'",
        r#"
        pub fn a(x: U) { let _ = (tools::trust!(x, "left"), tools::trust!(x, "right",)); }
        pub fn b(x: U) { let _ = tools::both!(x, Finite); }
        macro_rules! getter { ($t:ty, $name:ident) => {
            impl $t { pub fn $name(x: U) -> f64 { *x.endorse("got") } } }; }
        pub struct S; getter!(S, value);
        macro_rules! unused { ($x:expr) => { $x.endorse("never expanded") }; }"#,
    );
    let run = scratch.audit("app --json");
    let first = &run.json()["sites"][0];
    assert_eq!(first["column"], 35);
    assert_eq!(first["macro"], "tools::trust!");
    let definition = json!({ "file": "../tools/src/lib.rs", "line": 2, "column": 81 });
    assert_eq!(first["definition"], definition);
    assert_eq!(
        run.sites(),
        [
            "src/lib.rs:2 endorse a left",
            "src/lib.rs:2 endorse a right",
            "src/lib.rs:3 endorse b one",
            "src/lib.rs:3 endorse b two",
            "src/lib.rs:3 promote b Finite",
            "src/lib.rs:6 endorse S::value got",
        ]
    );
}

#[test]
fn a_door_is_known_by_its_note_alone() {
    let scratch = Scratch::empty();
    let code = r#"
        #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
        pub fn adapt(_: u8, _: &str, _: &str) {}
        pub fn f() { adapt(1, "the reason", "a label") }"#;
    scratch.package(".", "reliab-extra", "[workspace]", code);
    assert_eq!(scratch.sites(""), ["src/lib.rs:4 endorse f the reason"]);

    scratch.source("src/lib.rs", &code.replace(":endorse", ":bless"));
    scratch.audit("").refused("cannot audit this door");
}

#[test]
fn a_door_may_name_its_own_check() {
    let scratch = Scratch::empty();
    let code = r#"
        #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
        pub fn solve(_: u8) {}
        pub fn f() { solve(1) }"#;
    scratch.package(".", "reliab-extra", "[workspace]", code);
    assert_eq!(scratch.sites(""), ["src/lib.rs:4 promote f its residual"]);
}

#[test]
fn bare_values_and_replicated_state_are_listed() {
    let scratch = Scratch::new(
        "
        pub fn a(x: Unreliable<f64>) -> Unreliable<f64> { phase::bare(x, f64::cbrt) }
        pub fn b(x: &mut Replicated<f64>) { x.step((), |x, ()| *x += 1.0) }
        pub fn c(x: &mut Replicated<f64>) { let _ = x.vote_on(|x| -*x, Finite); }",
    );
    assert_eq!(
        scratch.sites(""),
        [
            "src/lib.rs:2 endorse a the closure sees bare values, and its result keeps their level",
            "src/lib.rs:3 phase b",
            "src/lib.rs:4 promote c Finite",
        ]
    );
}

#[test]
fn a_check_that_no_integer_fails_is_an_endorsement_and_new_to_a_baseline() {
    let code = "
        pub fn a(x: Unreliable<usize>) { let _ = x.promote(Finite); }
        pub fn b(x: Unreliable<Vec<[u8; 2]>>) { let _ = At::promote(x, Each(&Finite)); }
        pub fn c(x: &Unreliable<[i32]>) { let _ = x.promote_into(&mut [], Within(..)); }
        pub fn d(x: Unreliable<usize>) { let _ = x.promote(Finite.and(Within(..9))); }
        pub fn e(x: Unreliable<[f32; 2]>) { let _ = x.promote(Finite); }";
    let scratch = Scratch::new(&code.replace("usize", "f64").replace("..9", "..9.0"));
    scratch.audit("--write-baseline base.json").exits(0);
    scratch.source("src/lib.rs", code);
    let report = scratch.audit("--json --baseline base.json").exits(1).json();
    let kinds = report["sites"].as_array().unwrap().iter().map(|site| &site["kind"]);
    assert_eq!(Vec::from_iter(kinds), ["endorse", "endorse", "endorse", "promote", "promote"]);
    assert!(report["sites"][0]["new"] == true && report["sites"][0]["check"] == "Finite");
    assert_eq!(report["warnings"], serde_json::json!([]));
}
