//! The dense work on one frontal matrix.
//!
//! A front is held as one lower triangle if it is Hermitian, and otherwise as two "sides": that, and
//! the lower triangle of its conjugate transpose. One elimination then gives `L D Lᴴ` or `L D U`.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use reliab_linalg::kernel::{Strided, Update, modulus};
use reliab_linalg::{Error, Scalar, Scratch, fallible, interrupt};

use super::pivots::Pivots;

/// Columns that are eliminated one by one, without a product of matrices.
const NARROW: usize = 8;

/// Columns that one product updates, and so one thread.
const STRIP: usize = 96;

/// The multiply-adds that repay a call of the product, and a poll or a second thread.
const PRODUCT_WORK: usize = 400;
const SHARED_WORK: usize = 1 << 20;

/// The columns that a supernode eliminates.
pub(super) struct Front<'a, 'p, T> {
    /// For each side, `height` by `width`.
    pub(super) panels: &'a mut [&'p mut [T]],
    pub(super) height: usize,
    pub(super) width: usize,
    /// The number of the first column, in the order of the factors.
    pub(super) first: usize,
    pub(super) pivots: Pivots,
    pub(super) threads: usize,
    pub(super) scratch: &'a Scratch,
    pub(super) scaled: &'a mut Vec<T>,
}

/// Scratch for the products of one thread.
pub(super) fn scratch<T: Scalar>() -> Result<Scratch, Error> {
    Ok(Scratch::with_room::<T>(Update::<T>::scratch(STRIP))?)
}

impl<T: Scalar> Front<'_, '_, T> {
    /// Factors the panels, and takes their product from the `rest` of the front, a square for each
    /// side. The pivots are left inverted.
    pub(super) fn eliminate(&mut self, rest: &mut [T]) -> Result<(), Error> {
        let (height, width) = (self.height, self.width);
        self.factor(0..width)?;
        let below = height - width;
        for side in (0..self.panels.len()).filter(|_| below > 0) {
            self.scale_opposite(side, 0..width, width..height)?;
            let square = &mut rest[side * below * below..][..below * below];
            let done = (&self.panels[side][width..], height);
            subtract(
                (square, below),
                done,
                (self.scaled, below),
                below,
                (self.threads, self.scratch),
            )?;
        }
        for pivot in self.panels[0].iter_mut().step_by(height + 1) {
            *pivot = inverse(*pivot);
        }
        Ok(())
    }

    fn factor(&mut self, columns: Range<usize>) -> Result<(), Error> {
        let (height, Range { start, end }) = (self.height, columns);
        if end - start <= NARROW {
            return (start..end).try_for_each(|j| self.factor_column(j, end));
        }
        let middle = start + ((end - start) / 2).next_multiple_of(NARROW);
        self.factor(start..middle)?;
        for side in 0..self.panels.len() {
            self.scale_opposite(side, start..middle, middle..end)?;
            let (done, next) = self.panels[side].split_at_mut(middle * height);
            let next = (&mut next[middle..(end - middle) * height], height);
            let done = (&done[start * height + middle..], height);
            subtract(
                next,
                done,
                (self.scaled, end - middle),
                height - middle,
                (self.threads, self.scratch),
            )?;
        }
        self.factor(middle..end)
    }

    /// Eliminates column `j` from those before `end`.
    fn factor_column(&mut self, j: usize, end: usize) -> Result<(), Error> {
        let (height, sides) = (self.height, self.panels.len());
        let (diagonal, stop) = (j * height + j, (j + 1) * height);
        let entries = self.panels.iter().flat_map(|panel| &panel[diagonal + 1..stop]);
        let largest = || entries.clone().fold(0.0_f64, |most, &entry| most.max(modulus(entry)));
        let found = self.panels[0][diagonal];
        let found = if sides == 1 { T::from_f64(found.widen().re) } else { found };
        let pivot = self.pivots.accept(found, largest, self.first + j)?;
        let pivots = [pivot, pivot.conj()];
        for k in j + 1..end {
            for (side, &pivot) in pivots[..sides].iter().enumerate() {
                let opposite = self.panels[sides - 1 - side][j * height + k];
                let factor = opposite.conj() * inverse(pivot);
                let (done, next) = self.panels[side].split_at_mut(k * height);
                let column = next[k..height].iter_mut().zip(&done[j * height + k..]);
                column.for_each(|(entry, &known)| *entry -= factor * known);
            }
        }
        for (panel, pivot) in self.panels.iter_mut().zip(pivots) {
            let reciprocal = inverse(pivot);
            panel[diagonal] = pivot;
            panel[diagonal + 1..stop].iter_mut().for_each(|entry| *entry *= reciprocal);
        }
        Ok(())
    }

    /// Sets `scaled` to that part of the other side's factor, conjugated and times the pivots.
    fn scale_opposite(
        &mut self,
        side: usize,
        columns: Range<usize>,
        rows: Range<usize>,
    ) -> Result<(), Error> {
        let opposite = &self.panels[self.panels.len() - 1 - side];
        self.scaled.clear();
        fallible::reserve(self.scaled, rows.len() * columns.len())?;
        for j in columns {
            let (pivot, column) =
                (self.panels[side][j * self.height + j], &opposite[j * self.height..]);
            let scale = |&entry: &T| entry.conj() * pivot;
            self.scaled.extend(column[rows.clone()].iter().map(scale));
        }
        Ok(())
    }
}

fn inverse<T: Scalar>(value: T) -> T {
    if T::COMPLEX { T::narrow(value.widen().finv()) } else { T::one() / value }
}

/// `target −= left · rightᵀ`, on and below the diagonal, and perhaps above it. Each matrix comes
/// with its stride. `target` and `left` have `height` rows, and `right` is packed.
fn subtract<T: Scalar>(
    (target, stride): (&mut [T], usize),
    (left, left_stride): (&[T], usize),
    (right, width): (&[T], usize),
    height: usize,
    (threads, scratch): (usize, &Scratch),
) -> Result<(), Error> {
    let depth = right.len() / width;
    let work = height * width * depth;
    if work < PRODUCT_WORK || depth == 1 {
        for (j, column) in target.chunks_mut(stride).enumerate() {
            for (known, factors) in left.chunks(left_stride).zip(right.chunks(width)) {
                let (column, factor) = (column[j..height].iter_mut(), factors[j]);
                column.zip(&known[j..]).for_each(|(entry, &known)| *entry -= factor * known);
            }
        }
        return Ok(());
    }
    let strip = |(k, columns): (usize, &mut [T]), scratch: &mut [T]| {
        let top = k * STRIP;
        let update = Update {
            left: Strided { values: &left[top..], stride: left_stride },
            right: Strided { values: &right[top..], stride: width },
            shape: [height - top, STRIP.min(width - top), depth],
        };
        update.subtract_from(Strided { values: &mut columns[top..], stride }, scratch);
    };
    let (strips, room) =
        (target.chunks_mut(STRIP * stride).enumerate(), Update::<T>::scratch(STRIP));
    if work < SHARED_WORK {
        scratch.unzeroed(room, |scratch| strips.for_each(|next| strip(next, scratch)));
        return Ok(());
    }
    let strips = Mutex::new(strips);
    let next = || strips.lock().unwrap_or_else(PoisonError::into_inner).next();
    let take = |_| {
        let mut polled = Ok(());
        scratch.unzeroed(room, |scratch| {
            let mut done = std::iter::from_fn(next).map(|next| strip(next, scratch));
            polled = done.try_for_each(|()| interrupt::poll());
        });
        polled
    };
    interrupt::map(threads.min(width.div_ceil(STRIP)), &take).map(drop)
}
