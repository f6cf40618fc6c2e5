//! Light complete factors: row by row, with pivots from among the columns, in a block triangular form.
//!
//! Gilbert and Peierls, *Sparse partial pivoting in time proportional to arithmetic operations* (1988), with the
//! pruning of Eisenstat and Liu, *Exploiting structural symmetry in a sparse partial pivoting code* (1993).

use std::ops::Range;

use reliab_core::{Failable, Vector};
use reliab_linalg::interrupt::Poller;
use reliab_linalg::kernel::{inverse, modulus};
use reliab_linalg::{Csr, Error, Scalar, fallible};

use crate::budget::Budget;
use crate::factors::Form;
use crate::graph::places;
use crate::ordering::prefetch_row;
use crate::pending::Pending;
use crate::pivots::Pivots;
use crate::rows::Rows;
use crate::{Factors, Ordering};

/// `L U` for each diagonal block. The rows of L begin with the matrix's own entries in the earlier blocks.
#[derive(Debug, Clone, Failable)]
pub(crate) struct ByRows<T: Scalar> {
    lower: Triangle<T>,
    upper: Triangle<T>,
    /// Those of U's diagonal.
    inverses: Vector<T>,
    /// Where each block ends.
    #[failable(structure)]
    blocks: Vec<u32>,
    /// Not zero if a solve is with the transpose.
    #[failable(structure)]
    transposed: u8,
}

/// The rows without their diagonal, each in any order.
#[derive(Debug, Clone, Failable)]
struct Triangle<T: Scalar> {
    values: Vector<T>,
    #[failable(structure)]
    offsets: Vec<usize>,
    #[failable(structure)]
    indices: Vec<u32>,
}

impl<T: Scalar> Triangle<T> {
    fn new(Rows { offsets, indices, values: from }: Rows<T>) -> Result<Self, Error> {
        let mut values = Vector::try_zeros(from.len())?;
        values.copy_from_slice(&from);
        Ok(Self { values, offsets, indices })
    }

    /// Row `i`, with its indices up to the `last`. A fault may have struck them, or its offsets.
    #[inline(always)]
    fn row(&self, i: usize, last: usize) -> impl Iterator<Item = (usize, T)> {
        let span = self.offsets[i]..self.offsets[i + 1];
        let (indices, values) =
            self.indices.get(span.clone()).zip(self.values.get(span)).unwrap_or_default();
        indices.iter().zip(values).map(move |(&j, &value)| (last.min(j as usize), value))
    }
}

impl<T: Scalar> ByRows<T> {
    /// The stored values, those that a solve reads, and the bytes of its indices.
    pub(crate) fn traffic(&self) -> [usize; 3] {
        let (entries, rows) =
            (self.lower.values.len() + self.upper.values.len(), self.inverses.len());
        [entries + rows, entries + rows, entries * size_of::<u32>() + 2 * rows * size_of::<usize>()]
    }

    pub(crate) fn transpose(&mut self) {
        self.transposed = u8::from(self.transposed == 0);
    }

    pub(crate) fn solve(&self, x: &mut [T]) {
        let (Self { lower, upper, inverses, blocks, .. }, size) = (self, x.len());
        let Some(last) = size.checked_sub(1) else { return };
        let inverses = &inverses[..size];
        if self.transposed == 0 {
            let mut start = 0;
            for &end in blocks {
                let end = (end as usize).clamp(start, size);
                for i in start..end {
                    x[i] = lower.row(i, last).fold(x[i], |sum, (j, value)| sum - value * x[j]);
                }
                for i in (start..end).rev() {
                    x[i] = upper.row(i, last).fold(x[i], |sum, (j, value)| sum - value * x[j])
                        * inverses[i];
                }
                start = end;
            }
            return;
        }
        let mut end = size;
        for start in blocks.iter().rev().skip(1).chain(&[0]) {
            let start = end.min(*start as usize);
            for i in start..end {
                x[i] *= inverses[i];
                let known = x[i];
                upper.row(i, last).for_each(|(j, value)| x[j] -= value * known);
            }
            for i in (start..end).rev() {
                let known = x[i];
                lower.row(i, last).for_each(|(j, value)| x[j] -= value * known);
            }
            end = start;
        }
    }
}

/// A column's *label* is its place in the ordering, and its *position* is that after pivoting. U's indices are
/// labels until the end.
struct Elimination<T: Scalar> {
    lower: Rows<T>,
    upper: Rows<T>,
    inverses: Vector<T>,
    position: Vec<u32>,
    label_at: Vec<u32>,
    /// For each row of U, how many of its entries can bring new columns into a later row, once fewer than all can.
    pruned: Vec<u32>,
    /// The present row by labels, and the positions of its entries.
    row: Vec<T>,
    pending: Pending,
    work: usize,
}

const WHOLE: u32 = u32::MAX;

/// A pivot is at least the `threshold` of the largest entry in its row.
pub(crate) fn factor<T: Scalar>(
    a: &Csr<T>,
    Ordering { rows, columns, scaling, analysis, .. }: &Ordering,
    budget: Budget,
    (pivots, threshold): (Pivots, f64),
) -> Result<Factors<T>, Error> {
    let (size, label_of, mut poller) = (a.rows(), places(columns)?, Poller::default());
    let (identity, entries) =
        (|| fallible::collect(0..size as u32), analysis.order.entries as usize / 2 + size);
    let mut this = Elimination {
        lower: Rows::with_capacity(size, entries.min(budget.entries))?,
        upper: Rows::with_capacity(size, entries.min(budget.entries))?,
        inverses: Vector::try_zeros(size)?,
        position: identity()?,
        label_at: identity()?,
        pruned: fallible::filled(size, WHOLE)?,
        row: fallible::filled(size, T::zero())?,
        pending: Pending::new(size)?,
        work: 0,
    };
    let (mut start, null) = (0, pivots.null::<T>(size));
    for &end in &analysis.blocks {
        for i in start..end as usize {
            let (row, before) = (rows[i] as usize, this.work);
            prefetch_row(a, rows, i);
            let entries = a.row_entries(row).map(|(j, value)| {
                (label_of[j], T::narrow(value.widen() * scaling.rows()[row] * scaling.columns()[j]))
            });
            let diagonal = this.eliminate(i, start..end as usize, (a.row(row).0.len(), entries))?;
            let pivot = this.choose_pivot(i, diagonal, (pivots, threshold, null));
            this.inverses[i] =
                pivot.map(inverse).filter(|it| it.is_finite()).ok_or(Error::ZeroPivot { row })?;
            this.prune(i, start);
            budget.admit(this.lower.entries() + this.upper.entries() + i, this.work as f64)?;
            poller.row(i, size, this.work - before + a.row(row).0.len())?;
        }
        start = end as usize;
    }
    let Elimination { lower, mut upper, inverses, position, mut label_at, .. } = this;
    upper.indices.iter_mut().for_each(|label| *label = position[*label as usize]);
    label_at.iter_mut().for_each(|label| *label = columns[*label as usize]);
    let (lower, upper) = (Triangle::new(lower)?, Triangle::new(upper)?);
    let blocks = fallible::collect(analysis.blocks.iter().copied())?;
    let form = Form::ByRows(ByRows { lower, upper, inverses, blocks, transposed: 0 });
    Factors::permuted(
        form,
        [fallible::collect(rows.iter().copied())?, label_at],
        Some((scaling, 1.0)),
    )
}

impl<T: Scalar> Elimination<T> {
    /// Makes row `i` of L and U from the matrix's `len` entries, and gives the one on the diagonal.
    fn eliminate(
        &mut self,
        i: usize,
        block: Range<usize>,
        (len, entries): (usize, impl Iterator<Item = (u32, T)>),
    ) -> Result<T, Error> {
        let Self { lower, upper, pending, work, .. } = self;
        let (row, position, label_at) = (&mut self.row[..], &self.position[..], &self.label_at[..]);
        lower.reserve(len + i - block.start)?;
        upper.reserve(block.end - i)?;
        for (label, value) in entries {
            let at = position[label as usize];
            if (at as usize) < block.start {
                lower.add(at, value);
            } else {
                row[label as usize] = value;
                pending.insert(at as usize);
            }
        }
        pending.insert(i);
        while let Some(k) = pending.pop().filter(|&k| k < i) {
            let multiplier = std::mem::take(&mut row[label_at[k] as usize]) * self.inverses[k];
            lower.add(k as u32, multiplier);
            let (labels, values) = upper.row(k);
            labels
                .iter()
                .zip(values)
                .for_each(|(&label, &value)| row[label as usize] -= multiplier * value);
            for &label in labels.iter().take(self.pruned[k] as usize) {
                pending.insert(position[label as usize] as usize);
            }
            *work += labels.len();
        }
        while let Some(k) = pending.pop() {
            upper.add(label_at[k], std::mem::take(&mut row[label_at[k] as usize]));
        }
        lower.end_row();
        upper.end_row();
        Ok(std::mem::take(&mut row[label_at[i] as usize]))
    }

    /// Exchanges the `diagonal` for the largest entry of row `i` of U, if it is too small.
    fn choose_pivot(
        &mut self,
        i: usize,
        mut diagonal: T,
        (pivots, threshold, null): (Pivots, f64, f64),
    ) -> Option<T> {
        let (labels, values) = self.upper.row_mut(i);
        let largest =
            values.iter().map(|&value| modulus(value)).fold(0.0, |a, b| if b > a { b } else { a });
        if modulus(diagonal) < threshold * largest {
            let k = values.iter().position(|&value| modulus(value) == largest)?;
            let (own, rival) = (self.label_at[i], labels[k]);
            self.label_at.swap(i, self.position[rival as usize] as usize);
            self.position.swap(own as usize, rival as usize);
            (labels[k], diagonal) = (own, std::mem::replace(&mut values[k], diagonal));
        }
        if modulus(diagonal) > null {
            Some(diagonal)
        } else {
            pivots.settle(diagonal, largest, null)
        }
    }

    /// If row `k` of U has pivot `i`, and row `i` of L has pivot `k`, then row `i` of U has all its later columns.
    fn prune(&mut self, i: usize, start: usize) {
        for k in self.lower.row(i).0.iter().map(|&k| k as usize) {
            if k < start
                || self.pruned[k] != WHOLE
                || !self.upper.row(k).0.contains(&self.label_at[i])
            {
                continue;
            }
            let ((labels, values), mut kept) = (self.upper.row_mut(k), 0);
            for e in 0..labels.len() {
                if self.position[labels[e] as usize] as usize <= i {
                    labels.swap(kept, e);
                    values.swap(kept, e);
                    kept += 1;
                }
            }
            self.pruned[k] = kept as u32;
        }
    }
}
