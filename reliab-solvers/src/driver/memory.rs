//! How much memory a factorisation may take.

use std::sync::LazyLock;

use reliab_linalg::{Scalar, Space};

use super::free_memory::free_bytes;

const DEFAULT_BYTES: usize = 2 << 30;

/// While it is built, a factor exists as growing rows, as sorted rows, and in slices.
const COPIES: usize = 4;

/// So much is taken to be free. Asking the system takes longer than factors of a sixteenth of this do.
const TRIFLE: usize = 128 << 20;

/// The entries that factors may have within `bytes`, or within the default, on the rank that has
/// the least room. The ranks on one machine divide what it has free. The factors have `about` so many entries.
pub(super) fn entry_budget<T: Scalar>(bytes: Option<usize>, about: f64, space: &Space) -> usize {
    let each = COPIES * (size_of::<T>() + size_of::<u32>());
    if space.all(bytes.is_none() && about < (TRIFLE / each / 16) as f64) {
        return TRIFLE / each;
    }
    static MACHINE: LazyLock<Option<Vec<u8>>> =
        LazyLock::new(|| std::fs::read("/proc/sys/kernel/random/boot_id").ok());
    let tenants = space.alike(&*MACHINE);
    let default =
        || free_bytes().map_or(DEFAULT_BYTES, |free| DEFAULT_BYTES.min(free / 2 / tenants));
    let entries = bytes.unwrap_or_else(default) / each;
    -space.largest([-(entries as f64)])[0] as usize
}
