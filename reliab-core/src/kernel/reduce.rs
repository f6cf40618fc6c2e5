//! Reductions in a fixed order that still vectorises.

use super::{Inputs, Kernel};
use crate::level::Level;
use crate::number::Number;
use crate::value::At;

impl Kernel {
    /// The number of partial results in a reduction. It is the same on every machine.
    pub const LANES: usize = 16;

    /// `Σ term(inputs[i])`, in the order of [`reduce`](Self::reduce).
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    #[inline]
    #[track_caller]
    pub fn sum<L: Level, T: Number, I: Inputs>(
        self,
        inputs: I,
        term: impl Fn(I::Element) -> At<L, T>,
    ) -> At<L, T> {
        self.reduce(inputs, T::zero(), term, |a, b| a + b)
    }

    /// Combines all the terms, where `combine(identity, x)` is `x`.
    ///
    /// Term `i` goes to partial result `i mod 16`, and the second half of the partial results is
    /// folded onto the first until one is left. The order depends on the length alone, so the same
    /// input gives the same bits. `combine` should be associative and commutative, up to rounding.
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    #[inline]
    #[track_caller]
    pub fn reduce<L: Level, T: Number, I: Inputs>(
        self,
        inputs: I,
        identity: T,
        term: impl Fn(I::Element) -> At<L, T>,
        combine: impl Fn(At<L, T>, At<L, T>) -> At<L, T>,
    ) -> At<L, T> {
        let len = inputs.common_len().unwrap_or(0);
        let mut total = in_lanes(inputs, 0, len, identity, term, combine);
        self.report(len, I::BYTES, &mut total);
        total
    }
}

/// The reduction of `len` elements from `start`.
#[inline]
pub(super) fn in_lanes<L: Level, T: Number, I: Inputs>(
    inputs: I,
    start: usize,
    len: usize,
    identity: T,
    term: impl Fn(I::Element) -> At<L, T>,
    combine: impl Fn(At<L, T>, At<L, T>) -> At<L, T>,
) -> At<L, T> {
    let mut lanes = [At::from(identity); Kernel::LANES];
    let input = inputs.blocks(start, len / Kernel::LANES);
    for block in 0..len / Kernel::LANES {
        for (i, lane) in lanes.iter_mut().enumerate() {
            *lane = combine(*lane, term(input(block, i)));
        }
    }
    let rest = len % Kernel::LANES;
    let input = inputs.window(start + len - rest, rest);
    finish(lanes, (0..rest).map(|i| term(input(i))), combine)
}

// Inlined, its shuffles and variable indices would keep the main loop's lanes out of registers.
#[inline(never)]
fn finish<V: Copy>(
    mut lanes: [V; Kernel::LANES],
    rest: impl Iterator<Item = V>,
    combine: impl Fn(V, V) -> V,
) -> V {
    for (lane, term) in lanes.iter_mut().zip(rest) {
        *lane = combine(*lane, term);
    }
    for half in [8, 4, 2, 1] {
        for i in 0..half {
            lanes[i] = combine(lanes[i], lanes[i + half]);
        }
    }
    lanes[0]
}
