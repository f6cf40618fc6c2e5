//! Static pivoting.
//!
//! Li and Demmel, *Making sparse Gaussian elimination scalable by static pivoting* (1998).

use reliab_core::Field;
use reliab_linalg::kernel::modulus;
use reliab_linalg::{Error, Scalar};

/// A pivot of the scaled matrix that is within this many roundings of zero is taken for zero.
const NULL_PIVOT: f64 = 8.0;

/// The scaled diagonal is at most 2, and this leaves room for rounding.
const ABOVE_ROOT: f64 = 4.0;

/// What to do with a pivot that is small, or is zero or has the wrong sign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pivots {
    Any,
    /// Refuse one that is clearly negative, and take the modulus of any other.
    Definite,
}

impl Pivots {
    /// The pivot to use in place of `found`, whose column has the `largest` other entry.
    pub(super) fn accept<T: Scalar>(
        self,
        found: T,
        largest: impl Fn() -> f64,
        row: usize,
    ) -> Result<T, Error> {
        let (size, small) = (modulus(found), T::EPSILON.sqrt());
        let negative = found.widen().re < 0.0;
        // In a semidefinite matrix no entry is above the root of its two diagonal ones.
        let refuted = || {
            (negative && size > small) || (size < small && largest() > ABOVE_ROOT * small.sqrt())
        };
        if !Field::is_finite(found) || (self == Self::Definite && refuted()) {
            return Err(Error::ZeroPivot { row });
        }
        // An exact zero is a constraint's, and its pivot would be negative if it came later.
        let sign = match self {
            Self::Any if size > 0.0 => T::narrow(found.widen() / size),
            Self::Any => -T::one(),
            _ => T::one(),
        };
        let least = match size {
            _ if size <= NULL_PIVOT * T::EPSILON => small * largest().max(1.0),
            _ if size < small => small * largest(),
            _ => 0.0,
        };
        let keeps = size >= least && (self == Self::Any || !negative);
        Ok(if keeps { found } else { sign * T::from_f64(size.max(least)) })
    }
}
