//! Complete factors whose columns are gathered into dense panels.

mod etree;
mod factors;
mod front;
mod numeric;
mod setup;
mod symbolic;
mod update;
mod worker;

use reliab_linalg::kernel::Symmetry;
use reliab_linalg::{Csr, Error, Operator, Scalar};

use crate::budget::Budget;
use crate::pivots::Pivots;
use crate::symmetry::Mirroring;
use crate::{Factors, Ordering};
pub(crate) use factors::Supernodal;
pub(crate) use symbolic::Tree;

/// Multifrontal `L D Lᴴ` of a Hermitian matrix, `L D Lᵀ` of a complex symmetric one, and `L D U` of any other.
///
/// A pivot that is small beside its column gives way to another of its front, or to a block of two under a
/// symmetry, or waits for a later front. If there is none, as in a singular matrix, it is enlarged, and the
/// factors are those of a nearby matrix. They have the same bits at any thread count.
///
/// ```
/// use reliab_core::Reliable;
/// use reliab_precond::Multifrontal;
/// use reliab_linalg::{Apply, Csr};
///
/// let a = Csr::from_dense(&[[4.0, 2.0], [2.0, 2.0]])?;
/// let factors = Reliable::new(Multifrontal::new().definite(true).factor(&a)?);
/// let mut x = Reliable::new([0.0; 2]);
/// factors.precondition(&Reliable::new([8.0, 6.0]), &mut x);
/// assert_eq!(*x, [1.0, 2.0]);
/// # Ok::<(), reliab_linalg::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Multifrontal {
    pub(crate) budget: Budget,
    pub(crate) pivots: Pivots,
    /// The least share of its column's norm that a pivot may be.
    pub(crate) threshold: f64,
}

impl Default for Multifrontal {
    fn default() -> Self {
        Self::new()
    }
}

impl Multifrontal {
    /// For any square matrix, with no budget.
    pub const fn new() -> Self {
        Self { budget: Budget::NONE, pivots: Pivots::Enlarged, threshold: 0.03 }
    }

    /// Refuses with [`Error::OverBudget`] if the factors need more entries or multiply-adds than these. That
    /// is known before any arithmetic, but for what pivoting adds.
    #[must_use]
    pub const fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        self.budget = Budget { entries, multiply_adds };
        self
    }

    /// Cholesky's method: refuses with [`Error::Unsuitable`] unless the matrix is Hermitian and
    /// semidefinite, of either sign.
    #[must_use]
    pub const fn definite(mut self, definite: bool) -> Self {
        self.pivots = if definite { Pivots::Definite } else { Pivots::Enlarged };
        self
    }

    /// Factors `a`.
    #[inline(never)]
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        self.factor_mirrored(a, Mirroring::of(a)?)
    }

    /// Factors `a`, by one triangle if it is to count as `hermitian` whatever its rounding.
    pub(super) fn factor_as<T: Scalar>(
        self,
        a: &Csr<T>,
        hermitian: bool,
    ) -> Result<Factors<T>, Error> {
        let symmetry = if hermitian { Symmetry::Hermitian } else { Symmetry::None };
        self.factor_mirrored(a, Mirroring { symmetry, ..Mirroring::of(a)? })
    }

    fn factor_mirrored<T: Scalar>(
        self,
        a: &Csr<T>,
        mirroring: Mirroring,
    ) -> Result<Factors<T>, Error> {
        self.accept::<T>(mirroring.symmetry)?;
        self.factor_ordered(a, &Ordering::keeping(a, mirroring, false)?)
    }

    /// Factors `a`, which has been analysed. If that order takes much work, it tries nested
    /// dissection too.
    #[inline(never)]
    pub fn factor_ordered<T: Scalar>(
        self,
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Result<Factors<T>, Error> {
        ordering.check_size(a)?;
        if ordering.analysis.blocks.len() > 1 {
            return self.factor(a);
        }
        a.validate()?;
        self.accept::<T>(ordering.symmetry)?;
        setup::factor(self, a, ordering)
    }

    fn accept<T: Scalar>(self, symmetry: Symmetry) -> Result<(), Error> {
        if self.pivots == Pivots::Definite && symmetry != Symmetry::Hermitian {
            let kind = if T::COMPLEX { "Hermitian" } else { "symmetric" };
            let cause = format!("Cholesky's method needs a {kind} matrix, and this is not");
            return Err(Error::Unsuitable(cause));
        }
        Ok(())
    }

    fn admit(self, tree: &Tree, sides: usize) -> Result<(), Error> {
        self.budget
            .admit(sides * tree.entries + tree.order.len(), sides as f64 * tree.multiply_adds)
    }
}
