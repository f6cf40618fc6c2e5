//! Kernels that read the neighbours of each point.

use core::array;
use core::ops::Range;

use super::{Kernel, fill, inputs};
use crate::level::{FlowsTo, Level};
use crate::number::Number;
use crate::value::{At, Operand, Sequence};

impl Kernel {
    /// `y[i] = entry([x[i + offset], …])`, wherever all the neighbours exist. The boundary of `y`
    /// stays as it is.
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    #[inline]
    #[track_caller]
    pub fn stencil<L, M, T, S, Y, X, O, const K: usize>(
        self,
        y: &mut At<L, Y>,
        x: &At<M, X>,
        offsets: [isize; K],
        entry: impl Fn([At<M, S>; K]) -> O,
    ) where
        L: Level,
        M: Level,
        T: Number,
        S: Number,
        Y: Sequence<Item = T> + ?Sized,
        X: Sequence<Item = S> + ?Sized,
        O: Operand<T, Level: FlowsTo<L>>,
    {
        self.grid_stencil(y, x, x.len().max(1), offsets.map(|j| (0, j)), entry);
    }

    /// [`stencil`](Self::stencil) on a grid that is stored in rows of `columns` points, with offsets
    /// `(row, column)`.
    ///
    /// # Panics
    ///
    /// If the lengths differ, or are no whole number of rows.
    #[inline]
    #[track_caller]
    pub fn grid_stencil<L, M, T, S, Y, X, O, const K: usize>(
        self,
        y: &mut At<L, Y>,
        x: &At<M, X>,
        columns: usize,
        offsets: [(isize, isize); K],
        entry: impl Fn([At<M, S>; K]) -> O,
    ) where
        L: Level,
        M: Level,
        T: Number,
        S: Number,
        Y: Sequence<Item = T> + ?Sized,
        X: Sequence<Item = S> + ?Sized,
        O: Operand<T, Level: FlowsTo<L>>,
    {
        let (y, x) = (&mut y[..], x.elements());
        let grid = Grid::new([y.len(), x.len()], columns, offsets);
        grid.sweep(0, y.elements_mut(), x, entry);
        self.report(grid.points(), size_of::<S>() + size_of::<T>(), y);
    }
}

/// The points of a grid that have all their neighbours.
pub(super) struct Grid<const K: usize> {
    columns: usize,
    offsets: [(isize, isize); K],
    down: Range<usize>,
    across: Range<usize>,
}

impl<const K: usize> Grid<K> {
    #[inline]
    #[track_caller]
    pub(super) fn new(lens: [usize; 2], columns: usize, offsets: [(isize, isize); K]) -> Self {
        let len = inputs::agree(lens.map(Some)).unwrap_or(0);
        assert!(
            len.checked_rem(columns) == Some(0),
            "{len} points are no whole number of rows of {columns}"
        );
        let down = interior(len / columns, offsets.map(|offset| offset.0));
        let across = interior(columns, offsets.map(|offset| offset.1));
        Self { columns, offsets, down, across }
    }

    pub(super) fn points(&self) -> usize {
        self.down.len() * self.across.len()
    }

    /// Writes those that lie in `part`, which begins at point `start` of the grid.
    #[inline]
    pub(super) fn sweep<L: Level, T: Number, E: Copy, O: Operand<T, Level: FlowsTo<L>>>(
        &self,
        start: usize,
        part: &mut [At<L, T>],
        x: &[E],
        entry: impl Fn([E; K]) -> O,
    ) {
        let (columns, end) = (self.columns, start + part.len());
        if self.across.is_empty() {
            return;
        }
        for row in self.down.start.max(start / columns)..self.down.end.min(end.div_ceil(columns)) {
            let first = start.max(row * columns + self.across.start);
            let width = end.min(row * columns + self.across.end).saturating_sub(first);
            if width == 0 {
                continue;
            }
            let neighbours: [_; K] = array::from_fn(|k| {
                let (i, j) = self.offsets[k];
                &x[first.wrapping_add_signed(i * columns as isize + j)..][..width]
            });
            fill(
                &mut part[first - start..][..width],
                |j| array::from_fn(|k| neighbours[k][j]),
                |_, near| entry(near),
            );
        }
    }
}

/// The positions below `len` from which every offset stays below `len`.
#[inline]
fn interior<const K: usize>(len: usize, offsets: [isize; K]) -> Range<usize> {
    let before = offsets.into_iter().fold(0, isize::min).unsigned_abs();
    let after = offsets.into_iter().fold(0, isize::max).unsigned_abs();
    before..len.saturating_sub(after)
}
