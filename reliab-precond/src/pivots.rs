//! What complete factors take for a pivot, in a matrix that is scaled to about 1.

use reliab_linalg::Scalar;
use reliab_linalg::kernel::modulus;

/// The rounding in the last pivot of a singular matrix grows as the root of its rows. A pivot counts as zero
/// within this many times that, but never above this power of ε.
const NULL_PIVOT: (f64, f64) = (4.0, 0.75);

/// The scaled diagonal is at most 2, and this leaves room for rounding.
const ABOVE_ROOT: f64 = 4.0;

/// A small pivot costs digits as it grows the entries, and an enlarged one is simply wrong. So one is kept down
/// to this power of `√ε`, as a share of its column.
const GROWTH: f64 = 1.5;

/// What to do when there is no good pivot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pivots {
    /// Take any but zero.
    Exact,
    /// Enlarge it. Li and Demmel, *Making sparse Gaussian elimination scalable by static pivoting* (1998).
    Enlarged,
    /// Refuse one that is clearly negative, and enlarge the modulus of any other.
    Definite,
}

impl Pivots {
    /// The modulus up to which a pivot counts as zero, among so many `rows`.
    pub(crate) fn null<T: Scalar>(self, rows: usize) -> f64 {
        let rounding = NULL_PIVOT.0 * (rows as f64).sqrt().max(2.0) * T::EPSILON;
        if self == Self::Exact { 0.0 } else { rounding.min(T::EPSILON.powf(NULL_PIVOT.1)) }
    }

    /// The pivot to use in place of `found`, whose column has the `largest` other entry.
    pub(crate) fn settle<T: Scalar>(self, found: T, largest: f64, null: f64) -> Option<T> {
        let (size, small) = (modulus(found), T::EPSILON.sqrt());
        let negative = found.widen().re < 0.0;
        // In a semidefinite matrix no entry is above the root of its two diagonal ones.
        let is_indefinite =
            (negative && size > small) || (size < small && largest > ABOVE_ROOT * small.sqrt());
        let sign = match self {
            _ if !size.is_finite() => return None,
            Self::Exact => return (size > 0.0).then_some(found),
            Self::Definite if is_indefinite => return None,
            Self::Definite => T::one(),
            Self::Enlarged if size > 0.0 => T::narrow(found.widen() / size),
            // An exact zero is a constraint's, and its pivot would be negative if it came later.
            Self::Enlarged => -T::one(),
        };
        let least = small * if size <= null { largest.max(1.0) } else { largest };
        let keeps = match self {
            Self::Definite => size >= least && !negative,
            _ => size > null && size >= small.powf(GROWTH) * largest,
        };
        Some(if keeps { found } else { sign * T::from_f64(size.max(least)) })
    }
}
