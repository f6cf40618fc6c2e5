//! Solves with a unit lower triangle that is stored as dense panels.
//!
//! A panel is a run of columns that share their rows. It is cut into *strips* of a [`line()`] of columns, of
//! which the first may be narrower. A strip has its own small triangle by rows, and then the rest by
//! columns. Vectors read on past the end of a column, so no loop has a remainder.

#![allow(clippy::needless_range_loop)] // A strip's registers are indexed by constants.

use std::ops::Range;

use pulp::Simd;

use super::Strided;
use super::lanes::{Lanes, dispatched, line, load, width};
use super::product::{Clamped, keep_rolled};
use crate::Scalar;

/// The most columns in a strip.
const WIDEST: usize = line::<f32>();

/// L. Whatever the bits of its structure, no access leaves its array.
#[derive(Clone, Copy)]
pub struct Panels<'a, T> {
    /// The first column, index and value of each panel, and then the ends of the first two.
    pub starts: &'a [[usize; 3]],
    /// The rows below each panel's own.
    pub indices: &'a [u32],
    /// The second array is numbered on from the first. Each ends with a [`line()`] to spare.
    pub values: [&'a [T]; 2],
}

/// Which solve, and for what.
#[derive(Debug, Clone, Copy)]
pub struct Pass {
    /// Whether it is with `Lᵀ`.
    pub transposed: bool,
    /// Whether each row of `x` is a [`line()`] of right-hand sides.
    pub block: bool,
}

impl<T: Scalar> Panels<'_, T> {
    /// Solves in place. `work` is a [`line()`] longer than any panel's indices.
    pub fn solve(self, pass: Pass, x: &mut [T], work: &mut [T]) {
        (T::kernels().panel_solve)(self, pass, x, work);
    }
}

/// The columns of each strip of a panel.
#[inline(always)]
fn strips<T>(width: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let count = width.div_ceil(line::<T>());
    (0..count).map(move |k| {
        let end = width - (count - 1 - k) * line::<T>();
        end.saturating_sub(line::<T>())..end
    })
}

/// The entries below the diagonal in the first `columns` of a panel.
#[inline(always)]
fn entries(columns: usize, height: usize) -> usize {
    columns * height - columns * (columns + 1) / 2
}

/// Writes the panel whose `[height, width]` entries are `from`, each column times its scale if there are any.
#[inline]
pub fn store_panel<T: Scalar>(
    from: Strided<&[T]>,
    [height, width]: [usize; 2],
    scales: Option<&[T]>,
    to: &mut [T],
) {
    let mut at = 0;
    for strip in strips::<T>(width) {
        for i in strip.clone() {
            for j in strip.start..i {
                let entry = from.values[j * from.stride + i];
                to[at] = scales.map_or(entry, |scales| entry * scales[j]);
                at += 1;
            }
        }
        for j in strip.clone() {
            let column = &from.values[j * from.stride..][strip.end..height];
            let to = &mut to[at..][..column.len()];
            match scales.map(|scales| scales[j]) {
                Some(scale) => {
                    to.iter_mut().zip(column).for_each(|(to, &entry)| *to = entry * scale)
                }
                None => to.copy_from_slice(column),
            }
            at += column.len();
        }
    }
}

struct Panel<'a, T> {
    own: Range<usize>,
    below: &'a [u32],
    values: &'a [T],
}

struct Strip<'a, T> {
    width: usize,
    triangle: &'a [T],
    /// `width` columns of `len` entries, and then a line of any others.
    columns: &'a [T],
    len: usize,
}

impl<'a, T> Panels<'a, T> {
    /// Panel `s`, unless its parts do not fit together in so many `rows`.
    #[inline(always)]
    fn panel(&self, s: usize, rows: usize) -> Option<Panel<'a, T>> {
        let [this, next] = self.starts.get(s..)?.first_chunk()?;
        let width = next[0].checked_sub(this[0]).filter(|_| next[0] <= rows)?;
        let below = self.indices.get(this[1]..next[1]).filter(|below| below.len() <= rows)?;
        let values = match this[2].checked_sub(self.values[0].len()) {
            Some(start) => self.values[1].get(start..)?,
            None => &self.values[0][this[2]..],
        };
        let values = values.get(..entries(width, width + below.len()) + line::<T>())?;
        Some(Panel { own: this[0]..next[0], below, values })
    }
}

impl<'a, T> Panel<'a, T> {
    #[inline(always)]
    fn strip(&self, columns: &Range<usize>) -> Strip<'a, T> {
        let (width, height) = (columns.len(), self.own.len() + self.below.len());
        let values = &self.values[entries(columns.start, height)..];
        let ((triangle, rest), len) =
            (values.split_at(entries(width, width)), height - columns.end);
        Strip { width, triangle, columns: &rest[..width * len + line::<T>()], len }
    }
}

impl<T: Lanes> Strip<'_, T> {
    /// Calls `each(i, j, Lᵢⱼ)` on the strip's triangle, in an order that suits the solve.
    #[inline(always)]
    fn in_triangle(&self, transposed: bool, mut each: impl FnMut(usize, usize, T)) {
        for step in 1..self.width {
            let i = if transposed { self.width - step } else { step };
            for (j, &entry) in self.triangle[i * (i - 1) / 2..][..i].iter().enumerate() {
                each(i, j, entry);
                keep_rolled();
            }
        }
    }

    /// Calls `each(j, vector)` with the vector at `row` of each column.
    #[inline(always)]
    fn at_row<S: Simd>(&self, row: usize, mut each: impl FnMut(usize, T::Packed<S>)) {
        assert!(row <= self.len);
        for j in 0..line::<T>() {
            if j == self.width {
                break;
            }
            // SAFETY: it begins in one of the columns, or at their end, and a line follows that.
            each(j, unsafe { load::<T, S>(self.columns.as_ptr().add(j * self.len + row)) });
        }
    }

    /// The same with the entry at `row`, in each lane.
    #[inline(always)]
    fn splat_row<S: Simd>(&self, simd: S, row: usize, mut each: impl FnMut(usize, T::Packed<S>)) {
        self.at_row::<pulp::Scalar>(row, |j, entry| each(j, T::splat(simd, bytemuck::cast(entry))));
    }
}

pub(super) fn solve<T: Lanes>(panels: Panels<'_, T>, pass: Pass, x: &mut [T], work: &mut [T]) {
    by_panels(panels, pass, x, work);
}

dispatched!(by_panels = by_panels_with<'a, T>(
    panels: Panels<'a, T>, pass: Pass, x: &'a mut [T], work: &'a mut [T],
));

#[inline(always)]
fn by_panels_with<T: Lanes, S: Simd>(
    simd: S,
    panels: Panels<'_, T>,
    Pass { transposed, block }: Pass,
    x: &mut [T],
    work: &mut [T],
) {
    let (count, rows) = (panels.starts.len(), if block { x.len() / line::<T>() } else { x.len() });
    for s in 0..count {
        let Some(panel) = panels.panel(if transposed { count - 1 - s } else { s }, rows) else {
            continue;
        };
        match (block, transposed) {
            (false, false) => forward(simd, &panel, x, work),
            (false, true) => backward(simd, &panel, x, work),
            (true, false) => forward_block(simd, &panel, T::packed_mut::<S>(x).0),
            (true, true) => backward_block(simd, &panel, T::packed_mut::<S>(x).0),
        };
    }
}

#[inline(always)]
fn forward<T: Lanes, S: Simd>(
    simd: S,
    panel: &Panel<'_, T>,
    x: &mut [T],
    work: &mut [T],
) -> Option<()> {
    let (lanes, zero) = (width::<T, S>(), T::splat(simd, T::zero()));
    let sums = work.get_mut(..panel.below.len().next_multiple_of(lanes))?;
    for columns in strips::<T>(panel.own.len()) {
        let strip = panel.strip(&columns);
        let (own, later) = x[panel.own.clone()][columns.start..].split_at_mut(strip.width);
        strip.in_triangle(false, |i, j, entry| own[i] = T::scalar_fma::<S>(-entry, own[j], own[i]));
        let mut known = [zero; WIDEST];
        for j in 0..line::<T>() {
            known[j] = T::splat(simd, own.get(j).map_or(T::zero(), |&entry| -entry));
        }
        let (later, mut row) = (T::packed_mut::<S>(later).0, 0);
        for (part, is_new) in [(later, false), (T::packed_mut::<S>(sums).0, columns.start == 0)] {
            for entry in part {
                let mut sum = if is_new { zero } else { *entry };
                strip.at_row::<S>(row, |j, vector| sum = T::fma(simd, known[j], vector, sum));
                (*entry, row) = (sum, row + lanes);
            }
        }
    }
    let last = x.len().checked_sub(1)?;
    for (&i, &sum) in panel.below.iter().zip(&*sums) {
        x[last.min(i as usize)] += sum;
        keep_rolled();
    }
    Some(())
}

#[inline(always)]
fn backward<T: Lanes, S: Simd>(
    simd: S,
    panel: &Panel<'_, T>,
    x: &mut [T],
    work: &mut [T],
) -> Option<()> {
    let (lanes, zero) = (width::<T, S>(), T::splat(simd, T::zero()));
    let (done, solved) =
        (work.get_mut(..panel.below.len().next_multiple_of(lanes))?, Clamped::new(x)?);
    T::packed_mut::<S>(done).0.last_mut().into_iter().for_each(|last| *last = zero);
    for (slot, &i) in done.iter_mut().zip(panel.below) {
        *slot = solved.at(i);
        keep_rolled();
    }
    for columns in strips::<T>(panel.own.len()).rev() {
        let strip = panel.strip(&columns);
        let (own, later) = x[panel.own.clone()][columns.start..].split_at_mut(strip.width);
        let (mut sums, mut row) = ([zero; WIDEST], 0);
        for part in [T::packed::<S>(later).0, T::packed::<S>(done).0] {
            for &known in part {
                strip.at_row::<S>(row, |j, vector| sums[j] = T::fma(simd, known, vector, sums[j]));
                row += lanes;
            }
        }
        for j in 0..line::<T>() {
            let Some(entry) = own.get_mut(j) else { break };
            *entry -= T::total(simd, sums[j]);
        }
        strip.in_triangle(true, |i, j, entry| own[j] = T::scalar_fma::<S>(-entry, own[i], own[j]));
    }
    Some(())
}

impl<T> Panel<'_, T> {
    /// Each row after the strip with these `columns`, as a row of `x` up to the `last`.
    #[inline(always)]
    fn row_after(&self, columns: &Range<usize>, row: usize, last: usize) -> usize {
        let own = self.own.start + columns.end + row;
        own.checked_sub(self.own.end).map_or(own, |k| last.min(self.below[k] as usize))
    }
}

#[inline(always)]
fn forward_block<T: Lanes, S: Simd>(
    simd: S,
    panel: &Panel<'_, T>,
    x: &mut [T::Packed<S>],
) -> Option<()> {
    let (parts, zero) = (line::<T>() / width::<T, S>(), T::splat(simd, T::zero()));
    let (last, minus) = ((x.len() / parts).checked_sub(1)?, T::splat(simd, -T::one()));
    for columns in strips::<T>(panel.own.len()) {
        let strip = panel.strip(&columns);
        for part in 0..parts {
            let own = |j: usize| (panel.own.start + columns.start + j) * parts + part;
            strip.in_triangle(false, |i, j, entry| {
                x[own(i)] = T::fma(simd, T::splat(simd, -entry), x[own(j)], x[own(i)]);
            });
            let mut known = [zero; WIDEST];
            for j in 0..line::<T>() {
                known[j] = T::fma(simd, minus, x[own(j.min(strip.width - 1))], zero);
            }
            for row in 0..strip.len {
                let entry = &mut x[panel.row_after(&columns, row, last) * parts + part];
                let mut sum = *entry;
                strip.splat_row(simd, row, |j, factor| sum = T::fma(simd, factor, known[j], sum));
                *entry = sum;
            }
        }
    }
    Some(())
}

#[inline(always)]
fn backward_block<T: Lanes, S: Simd>(
    simd: S,
    panel: &Panel<'_, T>,
    x: &mut [T::Packed<S>],
) -> Option<()> {
    let (parts, zero) = (line::<T>() / width::<T, S>(), T::splat(simd, T::zero()));
    let (last, minus) = ((x.len() / parts).checked_sub(1)?, T::splat(simd, -T::one()));
    for columns in strips::<T>(panel.own.len()).rev() {
        let strip = panel.strip(&columns);
        for part in 0..parts {
            let own = |j: usize| (panel.own.start + columns.start + j) * parts + part;
            let mut sums = [zero; WIDEST];
            for row in 0..strip.len {
                let known = x[panel.row_after(&columns, row, last) * parts + part];
                strip.splat_row(simd, row, |j, factor| {
                    sums[j] = T::fma(simd, factor, known, sums[j])
                });
            }
            for j in 0..line::<T>() {
                if j < strip.width {
                    x[own(j)] = T::fma(simd, minus, sums[j], x[own(j)]);
                }
            }
            strip.in_triangle(true, |i, j, entry| {
                x[own(j)] = T::fma(simd, T::splat(simd, -entry), x[own(i)], x[own(j)]);
            });
        }
    }
    Some(())
}
