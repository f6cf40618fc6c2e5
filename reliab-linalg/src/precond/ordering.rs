//! The scaling and the order in which a hard matrix is factored.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::matching;
use crate::{Csr, Error, Scalar, Scaling};

/// Prepares a matrix for [`Ilut::factor_ordered`](super::Ilut::factor_ordered): a maximum-weight
/// matching puts large entries on the diagonal and scales them to 1, and an approximate minimum
/// degree order keeps the fill down.
#[derive(Debug, Clone)]
pub struct Ordering {
    pub(super) rows: Vec<u32>,
    pub(super) columns: Vec<u32>,
    pub(super) scaling: Scaling,
    entries: f64,
    multiply_adds: f64,
    singular: bool,
}

impl Ordering {
    /// Analyses `a`.
    pub fn new<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        let size = a.square_size()?;
        let matching = matching::maximum_product(a);
        let mut matched = Pattern::with_capacity(a)?;
        matching.row_of.iter().for_each(|&row| matched.push(a.row(row as usize).0));

        let (mut columns, mut inverse) = (vec![0; size], vec![0; size]);
        let mut memory = scratch(amd::order_scratch::<u32>(size, a.nonzeros()))?;
        let cost = amd::order(
            &mut columns,
            &mut inverse,
            matched.transposed(),
            amd::Control::default(),
            MemStack::new(&mut memory),
        );
        let cost = cost.map_err(|_| too_large())?;
        Ok(Self {
            rows: columns.iter().map(|&column| matching.row_of[column as usize]).collect(),
            columns,
            scaling: matching.scaling::<T>(),
            entries: 2.0 * cost.n_div + size as f64,
            multiply_adds: cost.n_mult_subs_lu,
            singular: matching.deficient,
        })
    }

    /// About how many entries complete factors would have, if they needed no pivoting.
    pub fn entries(&self) -> f64 {
        self.entries
    }

    /// About how many multiply-adds they would take.
    pub fn multiply_adds(&self) -> f64 {
        self.multiply_adds
    }

    /// Whether the matrix was found to be singular by its pattern of non-zeros alone.
    pub fn structurally_singular(&self) -> bool {
        self.singular
    }
}

/// Rows of a square pattern with the 32-bit offsets that faer takes.
pub(super) struct Pattern {
    offsets: Vec<u32>,
    indices: Vec<u32>,
}

impl Pattern {
    pub(super) fn with_capacity<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        // The orderings keep a few copies of the pattern under signed indices.
        if a.nonzeros() + a.rows() > i32::MAX as usize / 4 {
            return Err(too_large());
        }
        Ok(Self { offsets: vec![0], indices: Vec::with_capacity(a.nonzeros()) })
    }

    pub(super) fn of<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        let mut pattern = Self::with_capacity(a)?;
        (0..a.rows()).for_each(|i| pattern.push(a.row(i).0));
        Ok(pattern)
    }

    fn push(&mut self, row: &[u32]) {
        self.indices.extend_from_slice(row);
        self.offsets.push(self.indices.len() as u32);
    }

    /// faer stores columns, so it sees the transpose.
    pub(super) fn transposed(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let size = self.offsets.len() - 1;
        SymbolicSparseColMatRef::new_checked(size, size, &self.offsets, None, &self.indices)
    }
}

pub(super) fn scratch(needed: StackReq) -> Result<MemBuffer, Error> {
    MemBuffer::try_new(needed).map_err(|_| too_large())
}

pub(super) fn too_large() -> Error {
    Error::OverBudget("memory for an ordering".into())
}
