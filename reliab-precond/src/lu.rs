//! Complete sparse factors, by whichever method is faster.

use reliab_linalg::kernel::Symmetry;
use reliab_linalg::{Csr, Error, Operator, Scalar};

use crate::budget::Budget;
use crate::pivots::Pivots;
use crate::symmetry::Mirroring;
use crate::{Factors, Multifrontal, Ordering, by_rows};

/// Factors by rows are given up for supernodal ones, if pivoting makes them take this many times what was
/// foreseen, and this much more.
const OVERRUN: (f64, f64) = (8.0, 1e5);

/// A front compares a pivot with the norm of its column, which is about this many times the largest entry.
const NORM: f64 = 3.0;

/// Complete factors with threshold pivoting.
///
/// If they are [as light as a circuit's](Ordering::is_light), they are computed row by row, within the
/// diagonal blocks of a block triangular form. Any others are [`Multifrontal`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lu {
    budget: Budget,
    pivots: Pivots,
    threshold: f64,
}

impl Default for Lu {
    fn default() -> Self {
        Self::new()
    }
}

impl Lu {
    /// No budget, and pivots of at least a tenth of their rivals.
    pub const fn new() -> Self {
        Self { budget: Budget::NONE, pivots: Pivots::Exact, threshold: 0.1 }
    }

    /// Refuses with [`Error::OverBudget`] if the factors need more entries or multiply-adds than these.
    #[must_use]
    pub const fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        self.budget = Budget { entries, multiply_adds };
        self
    }

    /// For factors that an iteration corrects. They pivot less and so fill in less, and enlarge a pivot that is
    /// within rounding of zero, so that a singular matrix has factors too.
    #[must_use]
    pub const fn approximate(mut self) -> Self {
        (self.pivots, self.threshold) = (Pivots::Enlarged, 0.01);
        self
    }

    /// Whether they are [approximate](Self::approximate).
    pub fn is_approximate(self) -> bool {
        self.pivots == Pivots::Enlarged
    }

    /// Factors `a` into two triangles, or names the row of a zero pivot.
    #[inline(never)]
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        let general = Mirroring { symmetry: Symmetry::None, ..Mirroring::of(a)? };
        self.factor_ordered(a, &Ordering::keeping(a, general, true)?)
    }

    /// Factors `a`, which has been analysed. If the analysis has found a symmetry, one triangle is stored.
    #[inline(never)]
    pub fn factor_ordered<T: Scalar>(
        self,
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Result<Factors<T>, Error> {
        let Self { budget, pivots, threshold } = self;
        ordering.check_size(a)?;
        if ordering.is_light() {
            a.validate()?;
            let most = |foreseen: f64| OVERRUN.0 * foreseen + OVERRUN.1;
            let entries = budget.entries.min(most(ordering.entries()) as usize);
            let multiply_adds = budget
                .multiply_adds
                .min(most(ordering.multiply_adds() + ordering.entries()) as u64);
            match by_rows::factor(
                a,
                ordering,
                Budget { entries, multiply_adds },
                (pivots, threshold),
            ) {
                Err(Error::OverBudget(_)) => {}
                factors => return factors,
            }
        }
        Multifrontal { budget, pivots, threshold: threshold / NORM }.factor_ordered(a, ordering)
    }
}
