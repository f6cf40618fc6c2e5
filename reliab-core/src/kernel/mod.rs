//! Element-wise kernels, stencils and reductions of your own, on data at any level.
//!
//! The closures get labelled elements and never a bare value, so they need no `endorse`. Unlike a
//! loop that you write yourself, a kernel is counted by the [`meter`], and in a phase its result is
//! offered to faults. An optimised build vectorises it. It runs on the calling thread, or with
//! `parallel`, from the feature `rayon`, on several.
//!
//! ```
//! use reliab_core::{Reliable, Unreliable, check::Finite, kernel::Kernel};
//!
//! let w = Reliable::new([1.0, 2.0, 3.0, 4.0]);
//! let x = Unreliable::new([1.0, 2.0, 3.0, 4.0]);
//! let (mut y, mut z) = (x.zeros_like(), x.zeros_like());
//!
//! Kernel::flops(1).map(&mut y, (&w, &x), |_, (w, x)| w * x);
//! Kernel::flops(3).stencil(&mut z, &y, [-1, 0, 1], |[left, here, right]| left + right - here * 2.0);
//! let squares = Kernel::flops(2).sum(&z, |z| z * z);
//! assert_eq!(*squares.promote(Finite)?, 8.0);
//! # Ok::<(), reliab_core::check::Rejected>(())
//! ```

mod inputs;
#[cfg(feature = "rayon")]
mod parallel;
mod reduce;
mod stencil;

pub use inputs::{Indices, Inputs};
#[cfg(feature = "rayon")]
pub use parallel::Parallel;

use crate::failable::Failable;
use crate::level::{FlowsTo, Level};
use crate::meter;
use crate::number::Number;
use crate::phase::{self, Operation};
use crate::value::{At, Operand, Sequence};

/// How a loop over arrays is counted, and what fault models take it for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Kernel {
    flops: usize,
    operation: Operation,
}

impl Kernel {
    /// A kernel that does this many operations for each element.
    pub const fn flops(per_element: usize) -> Self {
        Self { flops: per_element, operation: Operation::Kernel }
    }

    /// Makes it count as a product with the system's matrix. Leave this out in an operator's
    /// `multiply`, whose caller reports the product.
    pub const fn as_product(mut self) -> Self {
        self.operation = Operation::Product;
        self
    }

    /// `y[i] = entry(y[i], inputs[i])`.
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    #[inline]
    #[track_caller]
    pub fn map<L, T, Y, I, O>(
        self,
        y: &mut At<L, Y>,
        inputs: I,
        entry: impl Fn(At<L, T>, I::Element) -> O,
    ) where
        L: Level,
        T: Number,
        Y: Sequence<Item = T> + ?Sized,
        I: Inputs,
        O: Operand<T, Level: FlowsTo<L>>,
    {
        let (len, y) = (y.len(), &mut y[..]);
        inputs::agree([Some(len), inputs.common_len()]);
        fill(y.elements_mut(), inputs.window(0, len), entry);
        self.report(len, I::BYTES + 2 * size_of::<T>(), y);
    }

    #[inline]
    fn report<L: Level, R: Failable + ?Sized>(
        self,
        len: usize,
        bytes: usize,
        result: &mut At<L, R>,
    ) {
        meter::work::<L>(len.saturating_mul(self.flops), len * bytes);
        phase::computed(self.operation, result);
    }
}

#[inline]
fn fill<L: Level, T: Number, E, O: Operand<T, Level: FlowsTo<L>>>(
    y: &mut [At<L, T>],
    input: impl Fn(usize) -> E,
    entry: impl Fn(At<L, T>, E) -> O,
) {
    // With an index, the compiler can tell that the inputs' bounds checks never fail.
    #[allow(clippy::needless_range_loop)]
    for i in 0..y.len() {
        let value = entry(y[i], input(i));
        y[i].set(value);
    }
}
