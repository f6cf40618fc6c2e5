//! Square roots behind three checks. The tests run a campaign on this file, and audit a copy of it.

use super::library::check::{self, Finite, Rejected};
use super::library::{At, Unreliable, phase};

pub const FILE: &str = file!();

fn root() -> Unreliable<f64> {
    phase::run((), |()| Unreliable::new(9.0).sqrt())
}

pub fn good() -> Result<f64, Rejected> {
    Ok(*root().promote(check::that("it is no root", |&x: &f64| x > 0.0 && x * x == 9.0))?)
}

pub fn useless() -> Result<f64, Rejected> {
    Ok(*At::promote(root(), check::that("never", |_: &f64| true))?)
}

pub fn untried() -> Result<f64, Rejected> {
    let _ = root();
    Ok(*Unreliable::new(3.0).promote(Finite)?)
}
