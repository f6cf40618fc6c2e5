//! An exposed view cannot outlive its phase.

use reliab::prelude::*;
use std::sync::Mutex;

pub fn main() {
    let (mut a, kept) = (Refreshable::new(1.0_f64), Mutex::new(Vec::new()));
    phase::run(&mut a, |view| kept.lock().unwrap().push(*view));
    assert_eq!(kept.into_inner().unwrap().len(), 1);
}
