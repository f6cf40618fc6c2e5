//! Complete factors whose columns are gathered into dense panels.

mod factors;
mod front;
mod numeric;
mod pivots;
mod setup;
mod symbolic;

use reliab_linalg::{Csr, Error, Operator, Scalar};

use super::Ordering;
use super::symmetry::is_hermitian;
pub use factors::Supernodal;
use pivots::Pivots;
use symbolic::Tree;

/// Multifrontal `L D Lᴴ` of a Hermitian matrix, and `L D U` of any other.
///
/// The pivots are those that the [`Ordering`] has chosen, so the time and the memory are known in
/// advance. One that is too small is enlarged (Li and Demmel's static pivoting), and the factors are
/// then those of a nearby matrix: use them as a preconditioner. They have the same bits at any
/// thread count.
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
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Multifrontal {
    max_entries: usize,
    max_work: u64,
    pivots: Pivots,
}

impl Default for Multifrontal {
    fn default() -> Self {
        Self::new()
    }
}

impl Multifrontal {
    /// For any square matrix, with no budget.
    pub const fn new() -> Self {
        Self { max_entries: usize::MAX, max_work: u64::MAX, pivots: Pivots::Any }
    }

    /// Refuses with [`Error::OverBudget`], before any arithmetic, if the factors need more entries
    /// or multiply-adds than these.
    #[must_use]
    pub const fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        (self.max_entries, self.max_work) = (entries, multiply_adds);
        self
    }

    /// Cholesky's method: refuses with [`Error::Unsuitable`] unless the matrix is Hermitian and
    /// semidefinite, of either sign.
    #[must_use]
    pub const fn definite(mut self, definite: bool) -> Self {
        self.pivots = if definite { Pivots::Definite } else { Pivots::Any };
        self
    }

    /// Factors `a`.
    #[inline(never)]
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Supernodal<T>, Error> {
        let hermitian = is_hermitian(a)?;
        self.accept::<T>(hermitian)?;
        self.factor_as(a, hermitian)
    }

    /// Factors `a`, by its lower triangle if it is to count as `hermitian` whatever its rounding.
    pub(super) fn factor_as<T: Scalar>(
        self,
        a: &Csr<T>,
        hermitian: bool,
    ) -> Result<Supernodal<T>, Error> {
        self.factor_ordered(a, &if hermitian { Ordering::hermitian(a)? } else { Ordering::new(a)? })
    }

    /// Factors `a`, which has been analysed. If that order takes much work, it tries nested
    /// dissection too.
    #[inline(never)]
    pub fn factor_ordered<T: Scalar>(
        self,
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Result<Supernodal<T>, Error> {
        ordering.check_size(a)?;
        a.validate()?;
        self.accept::<T>(ordering.is_symmetric())?;
        setup::factor(self, a, ordering)
    }

    fn accept<T: Scalar>(self, hermitian: bool) -> Result<(), Error> {
        if self.pivots == Pivots::Definite && !hermitian {
            let kind = if T::COMPLEX { "Hermitian" } else { "symmetric" };
            let cause = format!("Cholesky's method needs a {kind} matrix, and this is not");
            return Err(Error::Unsuitable(cause));
        }
        Ok(())
    }

    fn admit(self, tree: &Tree, sides: usize) -> Result<(), Error> {
        if sides * tree.entries() > self.max_entries {
            return Err(Error::OverBudget(format!("{} entries", self.max_entries)));
        }
        if sides as f64 * tree.multiply_adds > self.max_work as f64 {
            return Err(Error::OverBudget(format!("{} multiply-adds", self.max_work)));
        }
        Ok(())
    }
}
