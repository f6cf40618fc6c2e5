//! A bound on the size of a whole vector.

use super::{Check, Compose, Rejected};
use crate::number::Field;
use crate::value::Sequence;

/// Accepts an array whose 2-norm is at most this, to within rounding. NaN and infinity fail.
///
/// The norm is that of this process's entries, and is safe from overflow and underflow.
#[derive(Debug, Clone, Copy)]
pub struct NormAtMost(pub f64);

impl Compose for NormAtMost {}

impl<T: Field, S: Sequence<Item = T> + ?Sized> Check<S> for NormAtMost {
    fn may_repair(&self) -> bool {
        false
    }

    fn check(&self, value: &mut S) -> Result<(), Rejected> {
        super::Finite.check(value.items_mut())?;
        let wide = value.items().iter().map(|x| x.widen());
        let largest =
            wide.clone().fold(0.0, |largest: f64, x| largest.max(x.re.abs().max(x.im.abs())));
        let scale = largest.max(f64::MIN_POSITIVE);
        let squares: f64 = wide.map(|x| (x / scale).norm_sqr()).sum();
        // However the caller summed a norm, the same vector passes with it as the bound.
        let slack = 1.0 + 2.0 * T::EPSILON + value.items().len() as f64 * f64::EPSILON;
        Rejected::unless(
            self.0 >= 0.0 && Field::sqrt(squares) * scale <= self.0 * slack,
            "its norm is over the bound",
        )
    }
}
