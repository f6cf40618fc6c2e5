//! How much memory a factorisation may take.

use std::sync::LazyLock;

use reliab_linalg::{Scalar, Space};

use super::free_memory::free_bytes;

const DEFAULT_BYTES: usize = 2 << 30;

/// While it is built, a factor exists as growing rows, as sorted rows, and in slices.
const COPIES: usize = 4;

/// The entries that factors may have within `bytes`, or within the default, on the rank that has
/// the least room. The ranks on one machine divide what it has free.
pub(super) fn entry_budget<T: Scalar>(bytes: Option<usize>, space: &Space) -> usize {
    static MACHINE: LazyLock<Option<Vec<u8>>> =
        LazyLock::new(|| std::fs::read("/proc/sys/kernel/random/boot_id").ok());
    let tenants = space.alike(&*MACHINE);
    let default =
        || free_bytes().map_or(DEFAULT_BYTES, |free| DEFAULT_BYTES.min(free / 2 / tenants));
    let entries = bytes.unwrap_or_else(default) / (COPIES * (size_of::<T>() + size_of::<u32>()));
    -space.largest([-(entries as f64)])[0] as usize
}
