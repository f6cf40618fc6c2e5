//! Complete sparse LU, by faer.

use faer::dyn_stack::{MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::linalg::{LuError, colamd, qr};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use reliab_core::Vector;

use super::factors::{Block, Factors, reciprocal};
use super::matching;
use super::ordering::{Pattern, scratch, too_large};
use crate::{Csr, Error, Scalar};

/// Sparse LU with partial pivoting, in a COLAMD order, of the matrix as a maximum-weight matching
/// scales it.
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
    /// more entries or multiply-adds than these.
    #[must_use]
    pub fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        (self.max_entries, self.max_work) = (entries.min(i32::MAX as usize), multiply_adds);
        self
    }

    /// Factors `a`, or names the row of a zero pivot.
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        (T::kernels().lu)(self, a)
    }

    /// A column order for `transposed`, if the factors will then fit the budget.
    fn order(
        self,
        transposed: SymbolicSparseColMatRef<'_, u32>,
        a: SymbolicSparseColMatRef<'_, u32>,
    ) -> Result<[Vec<u32>; 2], Error> {
        let size = a.ncols();
        let [mut order, mut inverse, mut tree, mut post, mut counts, mut leftmost] =
            [(); 6].map(|()| vec![0; size]);
        let needed = colamd::order_scratch::<u32>(size, size, a.row_idx().len());
        let mut memory = scratch(needed.or(StackReq::new::<u32>(size + 16).array(8)))?;
        let stack = MemStack::new(&mut memory);
        colamd::order(&mut order, &mut inverse, transposed, colamd::Control::default(), stack)
            .map_err(|_| too_large())?;

        // Whatever the pivots, L and U fit in the Cholesky factor of the normal equations (George
        // and Ng, 1985).
        let permutation = Some(PermRef::new_checked(&order, &inverse, size));
        let tree = qr::col_etree(transposed, permutation, &mut tree, stack);
        qr::postorder(&mut post, tree, stack);
        qr::column_counts_ata(&mut counts, &mut leftmost, a, permutation, tree, &post, stack);
        let total = |power| counts.iter().map(|&count| f64::from(count).powi(power)).sum::<f64>();
        if 2.0 * total(1) > self.max_entries as f64 {
            return Err(Error::OverBudget(format!("{} entries", self.max_entries)));
        }
        if total(2) > self.max_work as f64 {
            return Err(Error::OverBudget(format!("{} multiply-adds", self.max_work)));
        }
        Ok([order, inverse])
    }
}

/// faer factors `Aᵀ = L U`, whose columns are the rows of `A = Uᵀ Lᵀ`.
pub(crate) fn factor<T: Scalar + ComplexField>(
    settings: Lu,
    a: &Csr<T>,
) -> Result<Factors<T>, Error> {
    let size = a.square_size()?;
    let scaling = matching::maximum_product(a).scaling::<T>();
    let scaled: Csr<T> = scaling.apply(a)?;
    let flipped =
        Csr::bucketed(size, size, || scaled.triplets().map(|(i, j, value)| (j, i, value)))?;
    let pattern = Pattern::of(a)?;
    let [rows, inverse] =
        settings.order(pattern.transposed(), Pattern::of(&flipped)?.transposed())?;
    drop(flipped);

    let (mut columns, mut positions, mut lu) = (vec![0; size], vec![0; size], SimplicialLu::new());
    let mut memory =
        scratch(simplicial::factorize_simplicial_numeric_lu_scratch::<u32, T>(size, size))?;
    let (matrix, order) = (
        SparseColMatRef::new(pattern.transposed(), scaled.values()),
        PermRef::new_checked(&rows, &inverse, size),
    );
    simplicial::factorize_simplicial_numeric_lu(
        &mut columns,
        &mut positions,
        &mut lu,
        matrix,
        order,
        MemStack::new(&mut memory),
    )
    .map_err(|error| match error {
        LuError::SymbolicSingular { index } => Error::ZeroPivot { row: rows[index] as usize },
        LuError::Generic(_) => too_large(),
    })?;

    let (mut pivots, mut reciprocals) = (vec![T::default(); size], Vector::try_zeros(size)?);
    for (i, _, pivot) in entries(lu.u_factor_unsorted()).filter(|(i, j, _)| i == j) {
        (pivots[i], reciprocals[i]) = (pivot, reciprocal(pivot, rows[i] as usize)?);
    }
    let off_diagonal = |factor| entries(factor).filter(|(i, j, _)| i != j);
    let lower = Csr::bucketed(size, size, || {
        off_diagonal(lu.u_factor_unsorted()).map(|(i, j, u)| (i, j, u * reciprocals[j]))
    })?;
    let upper = Csr::bucketed(size, size, || {
        off_diagonal(lu.l_factor_unsorted()).map(|(i, j, l)| (i, j, l * pivots[i]))
    })?;
    drop(lu);
    let block = Block::new(0, |i| lower.row(i), |i| upper.row(i), reciprocals)?;
    Ok(Factors::permuted(block, rows, &columns, Some(&scaling)))
}

/// Each `(row, column, value)` of a factor's transpose.
fn entries<T: Copy>(
    factor: SparseColMatRef<'_, u32, T>,
) -> impl Iterator<Item = (usize, usize, T)> {
    (0..factor.ncols()).flat_map(move |i| {
        factor.row_idx_of_col(i).zip(factor.val_of_col(i)).map(move |(j, &value)| (i, j, value))
    })
}
