//! Patterns as faer takes them, and its fill-reducing orders.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::{amd, colamd, qr};
use reliab_core::OutOfMemory;

use crate::interrupt::{self, Poller};
use crate::{Csr, Error, Scalar, fallible};

/// An ordering takes about as long as this many passes over the pattern.
const ORDERING_PASSES: f64 = 200.0;

/// What nested dissection may allocate for each edge, without asking whether it may.
const DISSECTION_BYTES: usize = 64;

/// Rows of a square pattern, with 32-bit offsets.
pub(super) struct Pattern {
    offsets: Vec<u32>,
    indices: Vec<u32>,
}

/// An order, and what complete factors take in it.
pub(super) struct Order {
    pub(super) order: Vec<u32>,
    pub(super) inverse: Vec<u32>,
    pub(super) entries: f64,
    pub(super) multiply_adds: f64,
}

impl Pattern {
    /// The rows `row(i)` of `a`, with those entries for whose row and column `keep` holds.
    pub(super) fn of<T: Scalar>(
        a: &Csr<T>,
        row: impl Fn(usize) -> usize,
        keep: impl Fn(usize, usize) -> bool,
    ) -> Result<Self, Error> {
        // The orderings keep a few copies of the pattern under signed indices.
        if a.nonzeros() + a.rows() > i32::MAX as usize / 4 {
            return Err(too_large());
        }
        let mut offsets = fallible::with_capacity(a.rows() + 1)?;
        let (mut indices, mut poller) = (fallible::with_capacity(a.nonzeros())?, Poller::default());
        offsets.push(0);
        for i in (0..a.rows()).map(row) {
            indices.extend(a.row(i).0.iter().filter(|&&j| keep(i, j as usize)));
            offsets.push(indices.len() as u32);
            poller.step(a.row(i).0.len())?;
        }
        Ok(Self { offsets, indices })
    }

    fn size(&self) -> usize {
        self.offsets.len() - 1
    }

    /// faer stores columns, so it sees the transpose.
    pub(super) fn as_columns(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let size = self.size();
        SymbolicSparseColMatRef::new_checked(size, size, &self.offsets, None, &self.indices)
    }

    fn transpose(&self) -> Result<Self, Error> {
        let mut offsets = fallible::filled(self.size() + 2, 0)?;
        self.indices.iter().for_each(|&j| offsets[j as usize + 2] += 1);
        (2..offsets.len()).for_each(|j| offsets[j] += offsets[j - 1]);
        let mut indices = fallible::filled(self.indices.len(), 0)?;
        for (i, ends) in (0..).zip(self.offsets.windows(2)) {
            for &j in &self.indices[ends[0] as usize..ends[1] as usize] {
                let next = &mut offsets[j as usize + 1];
                indices[*next as usize] = i;
                *next += 1;
            }
        }
        offsets.pop();
        Ok(Self { offsets, indices })
    }

    /// Runs `order` with zeroed arrays for an order and its inverse.
    fn order_by(
        self,
        order: impl FnOnce(&Self, Vec<u32>, Vec<u32>) -> Result<Order, Error> + Send + 'static,
    ) -> Result<Order, Error> {
        let work = ORDERING_PASSES * (self.indices.len() + self.size()) as f64;
        let zeros = |size| fallible::filled(size, 0);
        interrupt::abandonable(work, move || order(&self, zeros(self.size())?, zeros(self.size())?))
    }

    /// AMD's order of the rows and columns. Its costs are estimates, for pivots on the diagonal.
    pub(super) fn symmetric_order(self) -> Result<Order, Error> {
        self.order_by(|pattern, mut order, mut inverse| {
            let (size, control) = (pattern.size(), amd::Control::default());
            let mut memory = scratch(amd::order_scratch::<u32>(size, pattern.indices.len()))?;
            let stack = MemStack::new(&mut memory);
            let cost = amd::order(&mut order, &mut inverse, pattern.as_columns(), control, stack)
                .map_err(|_| too_large())?;
            let (entries, multiply_adds) = (2.0 * cost.n_div + size as f64, cost.n_mult_subs_lu);
            Ok(Order { order, inverse, entries, multiply_adds })
        })
    }

    /// A nested dissection of the pattern and its transpose, once column `j` has become `place[j]`.
    pub(super) fn dissection(mut self, place: Vec<u32>) -> Result<Vec<u32>, Error> {
        self.indices.iter_mut().for_each(|j| *j = place[*j as usize]);
        let (transpose, size) = (self.transpose()?, self.size());
        let mut offsets = fallible::with_capacity::<i32>(size + 1)?;
        let (mut indices, mut row) = (fallible::with_capacity(2 * self.indices.len())?, Vec::new());
        offsets.push(0);
        for i in 0..size {
            let sides = [&self, &transpose]
                .map(|p| &p.indices[p.offsets[i] as usize..p.offsets[i + 1] as usize]);
            row.extend(sides.into_iter().flatten().map(|&j| j as i32).filter(|&j| j as usize != i));
            row.sort_unstable();
            row.dedup();
            indices.append(&mut row);
            offsets.push(indices.len() as i32);
        }
        fallible::ensure(DISSECTION_BYTES * (indices.len() + size))?;
        interrupt::abandonable(ORDERING_PASSES * indices.len() as f64, move || {
            let graph =
                feral_metis::CscPattern::new(size, &offsets, &indices).ok_or_else(too_large)?;
            let order = feral_metis::metis_order(&graph).map_err(|_| too_large())?;
            fallible::collect(order.into_iter().map(|k| k as u32))
        })
    }

    /// COLAMD's order of the rows. Its costs are bounds: whatever the pivots, L and U fit in the
    /// Cholesky factor of the normal equations (George and Ng, 1985).
    pub(super) fn row_order(self) -> Result<Order, Error> {
        self.order_by(|pattern, mut order, mut inverse| {
            let (size, rows) = (pattern.size(), pattern.as_columns());
            let needed = colamd::order_scratch::<u32>(size, size, pattern.indices.len());
            let mut memory = scratch(needed.or(StackReq::new::<u32>(size + 16).array(8)))?;
            let stack = MemStack::new(&mut memory);
            colamd::order(&mut order, &mut inverse, rows, colamd::Control::default(), stack)
                .map_err(|_| too_large())?;

            let zeros = || fallible::filled(size, 0);
            let (mut tree, mut post, mut counts, mut leftmost) =
                (zeros()?, zeros()?, zeros()?, zeros()?);
            let (permutation, transpose) =
                (Some(PermRef::new_checked(&order, &inverse, size)), pattern.transpose()?);
            let (tree, columns) =
                (qr::col_etree(rows, permutation, &mut tree, stack), transpose.as_columns());
            qr::postorder(&mut post, tree, stack);
            let (counted, leftmost) = (&mut counts, &mut leftmost);
            qr::column_counts_ata(counted, leftmost, columns, permutation, tree, &post, stack);
            let total = |power| counts.iter().map(|&n| f64::from(n).powi(power)).sum::<f64>();
            Ok(Order { order, inverse, entries: 2.0 * total(1), multiply_adds: total(2) })
        })
    }
}

pub(super) fn scratch(needed: StackReq) -> Result<MemBuffer, OutOfMemory> {
    MemBuffer::try_new(needed).map_err(|_| OutOfMemory::new(needed.size_bytes()))
}

pub(super) fn too_large() -> Error {
    Error::OverBudget("32-bit indices".into())
}
