//! Complete sparse LU with partial pivoting.

use reliab_linalg::{Csr, Error, Scalar};

use super::dense_lines::{DenseLines, postponed};
use super::elimination::Elimination;
use super::graph::{Graph, Order};
use super::{Factors, Ilut, matching};

/// Sparse LU with partial pivoting, of the matrix as a maximum-weight matching scales it. Dense rows
/// come last, and dense columns hold pivots as late as they can.
///
/// The rows are in a minimum degree order of `A Aᵀ`. Whatever the pivots, L and U then fit in its
/// Cholesky factor (George and Ng, 1985).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lu {
    max_entries: usize,
    max_work: u64,
}

impl Default for Lu {
    fn default() -> Self {
        Self::new()
    }
}

impl Lu {
    /// No budget but that of 32-bit indices.
    pub const fn new() -> Self {
        Self { max_entries: i32::MAX as usize, max_work: u64::MAX }
    }

    /// Refuses with [`Error::OverBudget`], before any work, if some choice of pivots could need
    /// more entries or multiply-adds than these. What dense rows and columns add to that is counted
    /// as it arises.
    #[must_use]
    pub fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        (self.max_entries, self.max_work) = (entries.min(i32::MAX as usize), multiply_adds);
        self
    }

    /// Factors `a`, or names the row of a zero pivot.
    #[inline(never)]
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        let (size, dense) = (a.square_size()?, DenseLines::when_squared(a.pattern())?);
        let graph = Graph::of_normal_equations(a.pattern(), &dense, self.max_entries)?;
        let order = graph.minimum_degree()?;
        self.admit(&order)?;
        let scaling = matching::maximum_product(a, None)?.scaling(a)?;
        let scaled: Csr<T> = scaling.apply(a)?;

        let rows = postponed(order.order.into_iter(), |i| dense.has_row(i))?;
        let columns = postponed(0..size as u32, |j| dense.has_column(j))?;
        let complete = Ilut::new().fill(f64::INFINITY).drop_tolerance(0.0).pivot_threshold(1.0);
        let mut complete = complete.budget(self.max_entries, self.max_work);
        complete.exact = true;
        Elimination::new(complete, &scaled, &columns, dense)?.factor(&scaled, &rows, Some(&scaling))
    }

    fn admit(self, order: &Order) -> Result<(), Error> {
        if order.entries > self.max_entries as f64 {
            return Err(Error::OverBudget(format!("{} entries", self.max_entries)));
        }
        if order.multiply_adds > self.max_work as f64 {
            return Err(Error::OverBudget(format!("{} multiply-adds", self.max_work)));
        }
        Ok(())
    }
}
