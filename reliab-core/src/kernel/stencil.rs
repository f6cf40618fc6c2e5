//! Kernels that read the neighbours of each point.

use std::array;
use std::ops::Range;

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
        inputs::agree([Some(y.len()), Some(x.len())]);
        assert!(
            x.len().checked_rem(columns) == Some(0),
            "{} points are no whole number of rows of {columns}",
            x.len()
        );
        let down = interior(x.len() / columns, offsets.map(|offset| offset.0));
        let across = interior(columns, offsets.map(|offset| offset.1));
        let (width, points) = (across.len(), down.len() * across.len());
        for row in down.filter(|_| width > 0) {
            let neighbours: [_; K] = array::from_fn(|k| {
                let (i, j) = offsets[k];
                let start =
                    row.wrapping_add_signed(i) * columns + across.start.wrapping_add_signed(j);
                &x[start..][..width]
            });
            fill(
                &mut y.elements_mut()[row * columns + across.start..][..width],
                |j| array::from_fn(|k| neighbours[k][j]),
                |_, near| entry(near),
            );
        }
        self.report(points, size_of::<S>() + size_of::<T>(), y);
    }
}

/// The positions below `len` from which every offset stays below `len`.
#[inline]
fn interior<const K: usize>(len: usize, offsets: [isize; K]) -> Range<usize> {
    let before = offsets.into_iter().fold(0, isize::min).unsigned_abs();
    let after = offsets.into_iter().fold(0, isize::max).unsigned_abs();
    before..len.saturating_sub(after)
}
