//! Complete sparse LU, by faer.

use faer::dyn_stack::MemStack;
use faer::perm::PermRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{FaerError, SparseColMatRef};
use faer::traits::ComplexField;
use reliab_core::Vector;

use super::dense_lines::{DenseLines, postponed};
use super::elimination::Elimination;
use super::factors::{Factors, reciprocal};
use super::pattern::{Order, Pattern, scratch, too_large};
use super::rows::{self, Rows};
use super::{Ilut, matching};
use crate::interrupt::{self, Poller};
use crate::{Csr, Error, Scalar, fallible};

/// Sparse LU with partial pivoting, in a COLAMD order, of the matrix as a maximum-weight matching
/// scales it. Dense rows come last, and dense columns hold pivots as late as they can.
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
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        (T::kernels().lu)(self, a)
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

pub(crate) fn factor<T: Scalar + ComplexField>(
    settings: Lu,
    a: &Csr<T>,
) -> Result<Factors<T>, Error> {
    let size = a.square_size()?;
    let dense = DenseLines::when_squared(a)?;
    let is_sparse = |i, j| !dense.has_row(i) && !dense.has_column(j);
    let order = Pattern::of(a, |i| i, is_sparse)?.row_order()?;
    settings.admit(&order)?;
    let scaling = matching::maximum_product(a, None)?.scaling(a)?;
    let scaled: Csr<T> = scaling.apply(a)?;

    // faer would take a pivot from a dense column as soon as that is the largest.
    if dense.count() > 0 {
        let rows = postponed(order.order.iter().copied(), |i| dense.has_row(i))?;
        let columns = postponed(0..size as u32, |j| dense.has_column(j))?;
        let complete = Ilut::new().fill(f64::INFINITY).drop_tolerance(0.0).pivot_threshold(1.0);
        let mut complete = complete.budget(settings.max_entries, settings.max_work);
        complete.exact = true;
        let elimination = Elimination::new(complete, &scaled, &columns, dense)?;
        return elimination.factor(&scaled, &rows, Some(&scaling));
    }

    let work = order.multiply_adds + order.entries;
    let (lu, rows, columns) = interrupt::abandonable(work, move || {
        let (lu, columns) = factor_transpose(&scaled, &order)?;
        Ok((lu, order.order, columns))
    })?;
    let (mut pivots, mut reciprocals) =
        (fallible::filled(size, T::default())?, Vector::try_zeros(size)?);
    let (transposed_u, mut poller) = (lu.u_factor_unsorted(), Poller::default());
    for i in 0..size {
        let pivot = column(transposed_u, i).find(|&(j, _)| j as usize == i);
        pivots[i] = pivot.map_or(T::default(), |entry| entry.1);
        reciprocals[i] = reciprocal(pivots[i], rows[i] as usize)?;
        poller.step(transposed_u.val_of_col(i).len())?;
    }
    let lower = off_diagonal(transposed_u, |_, j, u| u * reciprocals[j])?;
    let upper = off_diagonal(lu.l_factor_unsorted(), |i, _, l| l * pivots[i])?;
    drop(lu);
    Factors::permuted(rows::block(lower, upper, reciprocals)?, rows, &columns, Some(&scaling))
}

/// `Aᵀ = L U`, whose columns are the rows of `A = Uᵀ Lᵀ`, and the columns of A that hold the pivots.
fn factor_transpose<T: Scalar + ComplexField>(
    a: &Csr<T>,
    order: &Order,
) -> Result<(SimplicialLu<u32, T>, Vec<u32>), Error> {
    let (size, pattern) = (a.rows(), Pattern::of(a, |i| i, |_, _| true)?);
    let (mut columns, mut positions) = (fallible::filled(size, 0)?, fallible::filled(size, 0)?);
    let mut memory =
        scratch(simplicial::factorize_simplicial_numeric_lu_scratch::<u32, T>(size, size))?;
    let mut lu = SimplicialLu::new();
    simplicial::factorize_simplicial_numeric_lu(
        &mut columns,
        &mut positions,
        &mut lu,
        SparseColMatRef::new(pattern.as_columns(), a.values()),
        PermRef::new_checked(&order.order, &order.inverse, size),
        MemStack::new(&mut memory),
    )
    .map_err(|error| match error {
        LuError::SymbolicSingular { index } => {
            Error::ZeroPivot { row: order.order[index] as usize }
        }
        // faer does not say what it asked for, so this is the most that the factors could take.
        LuError::Generic(FaerError::OutOfMemory) => {
            let bytes = order.entries as usize * (size_of::<T>() + size_of::<u32>());
            fallible::refused::<u8>(bytes).into()
        }
        LuError::Generic(_) => too_large(),
    })?;
    Ok((lu, columns))
}

fn column<T: Copy>(
    factor: SparseColMatRef<'_, u32, T>,
    i: usize,
) -> impl Iterator<Item = (u32, T)> + Clone {
    let rows = factor.symbolic().row_idx_of_col_raw(i);
    rows.iter().copied().zip(factor.val_of_col(i).iter().copied())
}

/// The rows of a factor's transpose without the diagonal, with the values `value(row, column, entry)`.
fn off_diagonal<T: Scalar>(
    factor: SparseColMatRef<'_, u32, T>,
    value: impl Fn(usize, usize, T) -> T,
) -> Result<Rows<T>, Error> {
    let mut rows = Rows::with_capacity(factor.ncols(), factor.compute_nnz())?;
    let mut poller = Poller::default();
    for i in 0..factor.ncols() {
        let (len, others) =
            (factor.val_of_col(i).len(), column(factor, i).filter(|&(j, _)| j as usize != i));
        rows.push(len, others.map(|(j, entry)| (j, value(i, j as usize, entry))))?;
        poller.step(len)?;
    }
    rows.sorted(|j| j)
}
