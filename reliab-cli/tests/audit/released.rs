//! The baseline of each release, which every later one must take.

use std::fs;

use crate::scratch::Scratch;

#[path = "../released/folders.rs"]
mod folders;

#[test]
fn a_released_baseline_accepts_its_program_and_no_more() {
    for release in folders::releases() {
        let read = |file| fs::read_to_string(release.join(file)).unwrap();
        let scratch = Scratch::empty();
        // The program needs only the types, so this stands in for the crate with the solvers.
        let prelude = "pub mod prelude { pub use reliab_core::{*, check::Finite}; }";
        scratch.package("types", "reliab", "", prelude);
        scratch.package(".", "probe", "reliab = { path = 'types' }\n[workspace]", "");
        scratch.write("base.json", &read("audit-baseline.json"));

        let program = read("audited.rs");
        scratch.write("src/bin/audited.rs", &program);
        let report = scratch.audit("-p probe --bins --baseline base.json --json").exits(0).json();
        assert!(!report["sites"].as_array().unwrap().is_empty());
        assert!(report["absent"].as_array().unwrap().is_empty());

        let more = r#"pub fn more() { let _ = reliab::prelude::Unreliable::new(1.0_f64).endorse("new"); }"#;
        scratch.write("src/bin/audited.rs", &(program + more));
        scratch.audit("-p probe --bins --baseline base.json").exits(1);
    }
}
