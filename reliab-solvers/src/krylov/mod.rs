//! The parts that all the Krylov methods are made of.

mod arnoldi;
mod conjugate;
mod cycle;
mod detector;
mod flexible;
mod projected;
mod stabilised;

pub use arnoldi::GramSchmidt;
pub(crate) use conjugate::{Conjugate, Leg, divergence};
pub(crate) use cycle::{Cycle, CycleRules};
pub(crate) use flexible::{Aim, Flexible, Trial};
pub(crate) use projected::Step;
pub(crate) use stabilised::Stabilised;

use reliab_linalg::Scalar;

/// The most columns in a basis. The projected problem takes memory by the square of their number.
pub(crate) const MAX_COLUMNS: usize = 10_000;

/// The norm of a few reliable numbers, safe from overflow.
fn small_norm<T: Scalar>(values: &[T]) -> f64 {
    let square: f64 = values.iter().map(|value| value.widen().norm_sqr()).sum();
    if square.is_normal() && square > 1e-280 {
        return square.sqrt();
    }
    values.iter().fold(0.0, |norm, value| value.magnitude().hypot(norm))
}
