//! One rank's rows of a matrix, whether or not there are other ranks.

use std::ops::Range;

use reliab_core::failable::StructureVisitor;
use reliab_core::{At, Failable, Level, Reliable, Structure};

use super::coupling::{self, Coupling};
use super::{Border, Halo, placed};
use super::{Coupled, DistributedCsr};
use crate::{Csr, CsrOps, Error, Operator, Scalar, Space};

/// A borrowed [`DistributedCsr`], or a borrowed [`Csr`] as the share of a rank that is alone. Code
/// that takes one serves both. No fault reaches the entries through it.
#[derive(Debug, Clone, Copy, Failable)]
pub struct RowBlock<'a, T: Scalar> {
    #[failable(structure)]
    parts: Parts<'a, T>,
}

#[derive(Debug, Clone, Copy)]
struct Parts<'a, T: Scalar> {
    block: &'a Csr<T>,
    coupling: Option<&'a Coupling<T>>,
}

// SAFETY: the runs are borrowed, reliable, and never written.
unsafe impl<T: Scalar> Structure for Parts<'_, T> {
    /// The values come first, so that the digest is that of the matrix which is borrowed.
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        self.block.visit(&mut |_, run| visitor(run));
        self.coupling.inspect(|coupling| coupling.visit(&mut |_, run| visitor(run)));
        self.block.visit_structure(visitor);
        self.coupling.inspect(|coupling| coupling.visit_structure(visitor));
    }
}

impl<'a, T: Scalar> From<&'a Csr<T>> for RowBlock<'a, T> {
    fn from(block: &'a Csr<T>) -> Self {
        Self::new(block, None)
    }
}

impl<'a, T: Scalar> From<&'a DistributedCsr<T>> for RowBlock<'a, T> {
    fn from(a: &'a DistributedCsr<T>) -> Self {
        a.share()
    }
}

impl<'a, T: Scalar> RowBlock<'a, T> {
    pub(super) fn new(block: &'a Csr<T>, coupling: Option<&'a Coupling<T>>) -> Self {
        Self { parts: Parts { block, coupling } }
    }

    /// As [`DistributedCsr::block`].
    pub fn block(self) -> &'a Csr<T> {
        self.parts.block
    }

    pub(super) fn coupling(self) -> Option<&'a Coupling<T>> {
        self.parts.coupling
    }

    /// Whether this rank stores the same entries of both, whatever their values. It does not
    /// communicate.
    pub fn same_pattern(self, other: RowBlock<'_, T>) -> bool {
        let same = |a: &Csr<T>, b: &Csr<T>| {
            let (a, b) = (Reliable::from_ref(a).sparsity(), Reliable::from_ref(b).sparsity());
            std::ptr::eq(a, b) || a == b
        };
        let outside = match (self.coupling(), other.coupling()) {
            (Some(a), Some(b)) => {
                (&a.halo.starts, &a.halo.ghosts, &a.rows)
                    == (&b.halo.starts, &b.halo.ghosts, &b.rows)
                    && same(&a.entries, &b.entries)
            }
            (a, b) => a.is_none() && b.is_none(),
        };
        outside && same(self.block(), other.block())
    }

    /// Whether this rank has the same rows of both. It does not communicate.
    pub fn same_entries(self, other: RowBlock<'_, T>) -> bool {
        let [ours, theirs] = [self, other]
            .map(|a| (a.block().values(), a.coupling().map(|outside| outside.entries.values())));
        self.same_pattern(other) && ours == theirs
    }

    /// `Aᵀ`, or `Aᴴ` if it is to be `conjugate`, in the same partition. All ranks call this together.
    #[inline(never)]
    pub fn transposed(self, conjugate: bool) -> Result<DistributedCsr<T>, Error> {
        let inside = self.space().agree(self.block().transposed(conjugate))?;
        let Some(Border { halo, rows, entries }) = self.border() else {
            return Ok(DistributedCsr { block: inside, coupling: Vec::new() });
        };
        let (columns, first) =
            (self.space().agree(entries.transposed(conjugate))?, halo.rows().start);
        let places = halo.send_back(|ghost, list| {
            let place = |&k: &u32| [halo.ghosts[ghost], halo.global(rows[k as usize] as usize)];
            list.extend(columns.row(ghost).0.iter().map(place));
        });
        let values = halo.send_back(|ghost, list| list.extend(columns.row(ghost).1));
        let rows = Csr::bucketed(halo.own(), halo.total(), || {
            let outside = places.iter().zip(&values);
            let outside = outside.map(|(&[i, j], &value)| (i as usize - first, j as usize, value));
            inside.triplets().map(|(i, j, value)| (i, first + j, value)).chain(outside)
        });
        DistributedCsr::new(&halo.group, self.space().agree(rows)?)
    }

    /// This rank's rows of the whole matrix.
    pub fn row_range(self) -> Range<usize> {
        self.halo().map_or(0..self.block().rows(), Halo::rows)
    }

    /// The entries that this rank stores.
    pub fn nonzeros(self) -> usize {
        self.block().nonzeros() + self.coupling().map_or(0, |coupling| coupling.entries.nonzeros())
    }

    /// Each `(column, value)` of this rank's row `i`, in order, with the whole matrix's columns.
    pub fn row_entries(self, i: usize) -> impl Iterator<Item = (usize, T)> + use<'a, T> {
        let first = self.row_range().start;
        let (ghosts, (columns, values)) = self
            .border()
            .map(|border| (&border.halo.ghosts[..], border.row(i)))
            .unwrap_or_default();
        let outside =
            columns.iter().zip(values).map(|(&k, &value)| (ghosts[k as usize] as usize, value));
        let inside = self.block().row_entries(i).map(move |(j, value)| (first + j, value));
        let below = outside.clone().take_while(move |entry| entry.0 < first);
        below.chain(inside).chain(outside.skip_while(move |entry| entry.0 < first))
    }

    /// Whether the whole matrix has one. All ranks call this together.
    pub fn has_zero_on_diagonal(self) -> bool {
        self.space().any((0..self.block().rows()).any(|i| self.block().get(i, i) == T::zero()))
    }

    /// The entries outside the block, unless this rank is alone.
    pub fn border(self) -> Option<Border<'a, T>> {
        self.coupling().map(|Coupling { halo, rows, entries }| Border { halo, rows, entries })
    }

    /// The same matrix, with `block` in place of this rank's block.
    pub fn with_block<B: Operator<T>>(self, block: B) -> Coupled<T, B> {
        Coupled { block, coupling: Vec::from_iter(self.coupling().cloned()) }
    }

    /// The ghosts, unless this rank is alone.
    pub fn halo(self) -> Option<&'a Halo> {
        self.coupling().map(|coupling| &*coupling.halo)
    }
}

impl<T: Scalar> Operator<T> for RowBlock<'_, T> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        (a.fields().parts.block.rows(), a.fields().parts.block.columns())
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        coupling::multiply(
            At::from_ref(a.fields().parts.block),
            a.fields().parts.coupling.map(At::from_ref),
            x,
            y,
        );
    }

    fn validate(&self) -> Result<(), Error> {
        let Some(coupling) = self.coupling() else {
            return self.block().validate();
        };
        if self.block().validate().and(coupling.entries.validate()).is_ok() {
            return Ok(());
        }
        for (i, row) in self.row_range().enumerate() {
            if let Some((column, _)) = self.row_entries(i).find(|entry| !entry.1.is_finite()) {
                return Err(Error::NotFinite { row, column });
            }
        }
        Ok(())
    }

    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        self.block().precise_residual(x, b, r);
        let Some(Coupling { halo, rows, entries }) = self.coupling() else {
            return true;
        };
        // A row's two parts may cancel, so each row that has both is done again as one sum.
        let ghosts = halo.exchange(Reliable::from_ref(x), || {}).into_inner();
        let (mut offsets, mut values, mut operands) = (vec![0], Vec::new(), Vec::new());
        let rows = placed(rows, r.len());
        let entry = |x: &[T], j: usize| x.get(j).copied().unwrap_or(T::from_f64(f64::NAN));
        for (k, i) in rows.clone().enumerate() {
            let inside = self.block().row_entries(i).map(|(j, value)| (value, entry(x, j)));
            for (value, operand) in
                inside.chain(entries.row_entries(k).map(|(j, value)| (value, entry(&ghosts, j))))
            {
                values.push(value);
                operands.push(operand);
            }
            offsets.push(values.len());
        }
        let columns = (0..values.len() as u32).collect();
        let wanted: Vec<T> = rows.clone().map(|i| b[i]).collect();
        // Without the memory for it, the residual must not pass as small.
        let mut residual = vec![T::from_f64(f64::INFINITY); rows.len()];
        if let Ok(whole) = Csr::from_parts(rows.len(), values.len(), offsets, columns, values) {
            whole.precise_residual(&operands, &wanted, &mut residual);
        }
        rows.zip(residual).for_each(|(i, entry)| r[i] = entry);
        true
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        let Some(Coupling { halo, rows, entries }) = self.coupling() else {
            return self.block().absolute_product(x, y);
        };
        let inside = || _ = self.block().absolute_product(x, y);
        let ghosts = halo.exchange(Reliable::from_ref(x), inside).into_inner();
        let mut sums = vec![0.0; rows.len()];
        entries.absolute_product(&ghosts, &mut sums);
        placed(rows, y.len()).zip(sums).for_each(|(i, sum)| y[i] += sum);
        true
    }

    fn norm_bound(&self) -> Option<f64> {
        coupling::norm_bound(self.block().norm_bound(), self.coupling())
    }

    fn neighbours(&self, row: usize) -> &[u32] {
        self.block().neighbours(row)
    }

    fn space(&self) -> Space {
        coupling::space(self.coupling())
    }
}
