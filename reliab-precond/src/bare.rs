//! The doors by which a preconditioner's kernel reaches its operands.

use reliab_core::{At, Level, ReliableLevel, UnreliableLevel};
use reliab_linalg::Scalar;
use reliab_linalg::distributed::Halo;

#[inline]
pub(crate) fn bare<L: Level, T: ?Sized>(data: &At<L, T>) -> &T {
    data.endorse_ref("a kernel reads its operands, and its result goes back to their level")
}

#[inline]
pub(crate) fn bare_mut<L: Level, T: ?Sized>(data: &mut At<L, T>) -> &mut T {
    data.endorse_mut("a kernel writes its result in place")
}

/// Sets the ghosts of `x`, which has local numbers, by messages that are `reliable` or not.
pub(crate) fn fill_ghosts<T: Scalar>(halo: &Halo, x: &mut [T], reliable: bool) {
    fn at<L: Level, T: Scalar>(halo: &Halo, x: &mut [T]) {
        let (own, ghosts) = x.split_at_mut(x.len() - halo.ghosts.len());
        ghosts.copy_from_slice(bare(&halo.exchange::<L, T>(At::from_ref(own), || {})[..]));
    }
    if reliable { at::<ReliableLevel, T>(halo, x) } else { at::<UnreliableLevel, T>(halo, x) }
}

/// Adds the ghosts of `y`, which has local numbers, to their owners' entries.
pub(crate) fn add_ghosts<T: Scalar>(halo: &Halo, y: &mut [T], reliable: bool) {
    fn at<L: Level, T: Scalar>(halo: &Halo, y: &mut [T]) {
        let (own, ghosts) = y.split_at_mut(y.len() - halo.ghosts.len());
        halo.add_back::<L, T>(At::from_ref(ghosts), own.len(), |i, term| own[i] += *bare(&term));
    }
    if reliable { at::<ReliableLevel, T>(halo, y) } else { at::<UnreliableLevel, T>(halo, y) }
}
