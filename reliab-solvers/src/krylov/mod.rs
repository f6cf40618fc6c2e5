//! The parts that all the Krylov methods are made of.

mod arnoldi;
mod conjugate;
mod cycle;
mod detector;
mod projected;
mod request;
mod stabilised;

pub(crate) use arnoldi::Arnoldi;
pub(crate) use conjugate::{Conjugate, divergence};
pub(crate) use cycle::Cycle;
pub(crate) use projected::{Column, Projected};
pub use request::Request;
pub(crate) use stabilised::Stabilised;

use reliab_linalg::Scalar;

/// The most columns in a basis. The projected problem takes memory by the square of their number.
pub(crate) const MAX_COLUMNS: usize = 10_000;

/// How a run of a recurrence ended.
#[derive(Debug, Clone, Copy)]
pub(crate) struct End {
    pub(crate) steps: usize,
    /// The recurrence's own `‖b − Ax‖ / ‖b‖`.
    pub(crate) reduction: f64,
    /// The outcome of the last step, unless that broke down. For CG, `RankDeficient` says that A or
    /// M seemed not to be definite along its direction.
    pub(crate) last: Option<Column>,
}

/// The norm of a few reliable numbers, safe from overflow.
pub(crate) fn small_norm<T: Scalar>(values: &[T]) -> f64 {
    let square: f64 = values.iter().map(|value| value.widen().norm_sqr()).sum();
    if square.is_normal() && square > 1e-280 {
        return square.sqrt();
    }
    values.iter().fold(0.0, |norm, value| value.magnitude().hypot(norm))
}
