//! The hot loops, on bare slices. This is the trusted base of the crate: a kernel may branch on a
//! value, but only values ever depend on such a branch, and they go back to the level they came from.
//!
//! A real fault may strike an index or an offset too. The result is then wrong, but no access leaves
//! its array, and nothing panics or takes long.

mod dense;
mod dimension;
mod front;
mod lanes;
mod layout;
mod matmul;
mod precise;
mod product;
mod supernodal;
mod table;
mod triangular;

use reliab_core::{At, Field, Level, ReliableLevel, meter};

pub(crate) use dense::Columns;
pub use dimension::Dimension;
pub use front::{Front, PivotTest, Symmetry, inverse};
pub use lanes::line;
pub(crate) use layout::{LANES, Layout, Slice, SliceKind};
pub use matmul::{Strided, Update};
pub use precise::modulus;
pub use supernodal::{Panels, Pass, store_panel};
pub(crate) use table::{Compiled, Kernels};
pub(crate) use triangular::Sweep;

#[inline]
pub(crate) fn bare<L: Level, T: ?Sized>(data: &At<L, T>) -> &T {
    data.endorse_ref("a kernel reads its operands, and its result goes back to their level")
}

#[inline]
pub(crate) fn bare_mut<L: Level, T: ?Sized>(data: &mut At<L, T>) -> &mut T {
    data.endorse_mut("a kernel writes its result in place")
}

/// Counts a kernel that does `multiply_adds` and moves `bytes`.
#[inline]
pub fn count<L: Level, T: Field>(multiply_adds: usize, bytes: usize) {
    meter::work::<L>(multiply_adds * if T::COMPLEX { 8 } else { 2 }, bytes);
}

/// Counts the indices and offsets that a kernel reads, which are reliable at either level.
#[inline]
pub fn count_structure(bytes: usize) {
    meter::work::<ReliableLevel>(0, bytes);
}

/// Asks the cache for a few `items`, which a loop that jumps about will soon read.
#[inline(always)]
pub fn prefetch<T>(items: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for k in [0, items.len() / 2, items.len()] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every such processor has the instruction, and it reads nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(k).cast()) };
    }
    let _ = items;
}
