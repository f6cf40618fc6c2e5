//! The same kernels on the threads of the current rayon pool.

use rayon::prelude::*;

use super::stencil::Grid;
use super::{Inputs, Kernel, fill, inputs, reduce};
use crate::level::{FlowsTo, Level};
use crate::number::Number;
use crate::runtime::Suspended;
use crate::value::{At, Operand, Sequence};

/// A [`Kernel`] whose elements are shared among the threads of the current rayon pool.
///
/// The calling thread counts it and offers its result to faults, once all of it is done. So a seed
/// gives the same bits on any number of threads. What its closures do is neither counted nor
/// struck, on any thread. All the methods panic if the lengths differ.
///
/// ```
/// use reliab_core::kernel::{Indices, Kernel};
/// use reliab_core::{Unreliable, check::Finite};
///
/// let x = Unreliable::new(vec![2.0; 100_000]);
/// let mut y = x.zeros_like();
/// let kernel = Kernel::flops(1).parallel();
/// kernel.map(&mut y, Indices(x.len()), |_, i| x[i] * x[i / 2]);
/// assert_eq!(*kernel.sum(&y, |y| y).promote(Finite)?, 400_000.0);
/// # Ok::<(), reliab_core::check::Rejected>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Parallel(Kernel);

impl Kernel {
    /// The same kernel on several threads.
    pub const fn parallel(self) -> Parallel {
        Parallel(self)
    }
}

impl Parallel {
    /// The elements that one thread takes at a time. It is the same on every machine.
    pub const CHUNK: usize = 4096;

    /// [`Kernel::map`].
    #[track_caller]
    pub fn map<L, T, Y, I, O>(
        self,
        y: &mut At<L, Y>,
        inputs: I,
        entry: impl Fn(At<L, T>, I::Element) -> O + Sync,
    ) where
        L: Level,
        T: Number,
        Y: Sequence<Item = T> + ?Sized,
        I: Inputs + Sync,
        O: Operand<T, Level: FlowsTo<L>>,
    {
        let (len, y) = (y.len(), &mut y[..]);
        inputs::agree([Some(len), inputs.common_len()]);
        by_chunks(y.elements_mut(), |start, part| {
            fill(part, inputs.window(start, part.len()), &entry);
        });
        self.0.report(len, I::BYTES + 2 * size_of::<T>(), y);
    }

    /// [`Kernel::stencil`].
    #[track_caller]
    pub fn stencil<L, M, T, S, Y, X, O, const K: usize>(
        self,
        y: &mut At<L, Y>,
        x: &At<M, X>,
        offsets: [isize; K],
        entry: impl Fn([At<M, S>; K]) -> O + Sync,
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

    /// [`Kernel::grid_stencil`].
    #[track_caller]
    pub fn grid_stencil<L, M, T, S, Y, X, O, const K: usize>(
        self,
        y: &mut At<L, Y>,
        x: &At<M, X>,
        columns: usize,
        offsets: [(isize, isize); K],
        entry: impl Fn([At<M, S>; K]) -> O + Sync,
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
        by_chunks(y.elements_mut(), |start, part| grid.sweep(start, part, x, &entry));
        self.0.report(grid.points(), size_of::<S>() + size_of::<T>(), y);
    }

    /// `Σ term(inputs[i])`, in the order of [`reduce`](Self::reduce).
    #[track_caller]
    pub fn sum<L: Level, T: Number, I: Inputs + Sync>(
        self,
        inputs: I,
        term: impl Fn(I::Element) -> At<L, T> + Sync,
    ) -> At<L, T> {
        self.reduce(inputs, T::zero(), term, |a, b| a + b)
    }

    /// [`Kernel::reduce`] on each [chunk](Self::CHUNK), and then on the chunks' results. The order
    /// depends on the length alone. Past one chunk it is not that of the serial kernel.
    #[track_caller]
    pub fn reduce<L: Level, T: Number, I: Inputs + Sync>(
        self,
        inputs: I,
        identity: T,
        term: impl Fn(I::Element) -> At<L, T> + Sync,
        combine: impl Fn(At<L, T>, At<L, T>) -> At<L, T> + Sync,
    ) -> At<L, T> {
        let len = inputs.common_len().unwrap_or(0);
        let chunk = |start: usize| {
            reduce::in_lanes(inputs, start, Self::CHUNK.min(len - start), identity, &term, &combine)
        };
        let suspended = Suspended::begin();
        let mut total = if len <= Self::CHUNK {
            chunk(0)
        } else {
            let chunks = (0..len.div_ceil(Self::CHUNK)).into_par_iter();
            let parts: Vec<_> =
                chunks.map_init(Suspended::begin, |_, i| chunk(i * Self::CHUNK)).collect();
            let parts = At::from_elements(&parts);
            reduce::in_lanes(parts, 0, parts.len(), identity, |part| part, &combine)
        };
        drop(suspended);
        self.0.report(len, I::BYTES, &mut total);
        total
    }
}

/// Calls `task(start, part)` for each chunk of `y`.
#[inline]
fn by_chunks<E: Send>(y: &mut [E], task: impl Fn(usize, &mut [E]) + Sync) {
    // While it waits, this thread may run anyone's task. Any other may be in a phase of its own.
    let _suspended = Suspended::begin();
    if y.len() <= Parallel::CHUNK {
        return task(0, y);
    }
    let chunks = y.par_chunks_mut(Parallel::CHUNK).enumerate();
    chunks.for_each_init(Suspended::begin, |_, (i, part)| task(i * Parallel::CHUNK, part));
}
