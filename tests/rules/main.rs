//! The type rules of docs/rules.md, and attempts to read an unreliable value without a door.
//!
//! After a change to a diagnostic, pin it anew, on Rust 1.95, with `TRYBUILD=overwrite cargo test --test rules`.

#![forbid(unsafe_code)]

mod absent;
#[allow(dead_code)] // a twin may define what only its rejected form uses
mod accept;
mod behaviour;
mod leaks;
mod phases;
mod rejections;

use reliab::prelude::*;

#[track_caller]
fn read<T: Failable>(value: Unreliable<T>) -> T {
    value.promote(Finite).unwrap().into_inner()
}
