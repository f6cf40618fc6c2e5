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
pub(crate) use layout::{LANES, LONG_ROW, Layout, Slice, SliceKind};
pub use matmul::{Strided, Update};
pub use precise::modulus;
pub use product::Finish;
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
    for k in [0, items.len() / 2, items.len()] {
        prefetch_line(items.as_ptr().wrapping_add(k).cast());
    }
}

/// Asks for as much as this `item` of an array, some way ahead. A busy loop leaves the processor too little
/// room to run so far ahead by itself.
#[inline(always)]
pub(crate) fn prefetch_beyond<T>(item: *const T) {
    const AHEAD: usize = 2048;
    for line in 0..size_of::<T>().div_ceil(64) {
        prefetch_line(item.cast::<i8>().wrapping_add(AHEAD + 64 * line));
    }
}

#[inline(always)]
fn prefetch_line(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every such processor has the instruction, and it reads nothing.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    let _ = address;
}
