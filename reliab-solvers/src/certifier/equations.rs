//! The two ways to a residual: by the vector kernels, and by scalar arithmetic that shares no code with them.

use reliab_core::{Reliable, ReliableLevel, meter};
use reliab_linalg::{Apply, Operator, Scalar};

use super::Iterate;

/// `A x = b`, or `F(x) = b`.
pub(super) trait Equations<T: Scalar> {
    /// `r = A x`.
    fn evaluate(&self, it: &mut Iterate<'_, T>);

    /// `r = b − A x` in twice the precision, if it can.
    fn precise(&self, _: &mut Iterate<'_, T>) -> bool {
        false
    }
}

pub(super) struct Matrix<'a, A>(pub(super) &'a Reliable<A>);

impl<T: Scalar, A: Operator<T>> Equations<T> for Matrix<'_, A> {
    fn evaluate(&self, it: &mut Iterate<'_, T>) {
        self.0.apply(&it.x, &mut it.r);
    }

    fn precise(&self, it: &mut Iterate<'_, T>) -> bool {
        self.0.precise_residual(&it.x, it.b.unchecked(), &mut it.r)
    }
}

/// Sets `r = b − A x` with no kernel that can be done without, and gives this process's `‖r‖` and `‖b‖`.
pub(super) fn second_opinion<T: Scalar>(
    it: &mut Iterate<'_, T>,
    equations: &dyn Equations<T>,
) -> [f64; 2] {
    if !equations.precise(it) {
        equations.evaluate(it);
        let r: &mut [T] = &mut it.r;
        r.iter_mut().zip(it.b.unchecked().iter()).for_each(|(r, &b)| *r = b - *r);
    }
    let r: &[T] = &it.r;
    meter::work::<ReliableLevel>(r.len() * if T::COMPLEX { 8 } else { 2 }, size_of_val(r));
    [scalar_norm(r), scalar_norm(it.b.unchecked())]
}

/// One chain of additions, which a compiler may neither vectorise nor fuse.
pub(super) fn scalar_norm<T: Scalar>(v: &[T]) -> f64 {
    /// A sum of squares above this has lost nothing that matters to underflow.
    const SAFE: f64 = 1e-280;
    let square: f64 = v.iter().map(|entry| entry.widen().norm_sqr()).sum();
    if square.is_nan() || (SAFE..f64::INFINITY).contains(&square) {
        return square.sqrt();
    }
    let parts = || v.iter().flat_map(|entry| [entry.widen().re, entry.widen().im]);
    let largest = parts().fold(f64::MIN_POSITIVE, |largest, part| largest.max(part.abs()));
    largest * parts().fold(0.0, |sum, part| sum + (part / largest).powi(2)).sqrt()
}

/// Whether rounding explains the gap between a kernel's norm and a scalar one.
pub(super) fn norms_agree<T: Scalar>(kernel: f64, scalar: f64) -> bool {
    /// A kernel adds up to this many terms in the scalar's own precision.
    const TERMS: f64 = 4096.0;
    /// The scalar sum is of all the terms, in `f64`.
    const LONG_SUM: f64 = 1e9 * f64::EPSILON;
    kernel.is_finite()
        && (kernel - scalar).abs() <= (TERMS * T::EPSILON + LONG_SUM) * kernel + f64::MIN_POSITIVE
}
