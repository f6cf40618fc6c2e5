//! How much memory a factorisation may take.

use std::sync::LazyLock;

use reliab_linalg::Scalar;

const DEFAULT_BYTES: usize = 2 << 30;

/// While it is built, a factor exists as growing rows, as sorted rows, and in slices.
const COPIES: usize = 4;

/// The entries that factors may have within `bytes`, or within the default.
pub(super) fn entry_budget<T: Scalar>(bytes: Option<usize>) -> usize {
    static DEFAULT: LazyLock<usize> =
        LazyLock::new(|| free_bytes().map_or(DEFAULT_BYTES, |free| DEFAULT_BYTES.min(free / 2)));
    let bytes = bytes.unwrap_or_else(|| *DEFAULT);
    bytes / (COPIES * (size_of::<T>() + size_of::<u32>()))
}

/// What Linux has available, within the limit of the container if there is one.
fn free_bytes() -> Option<usize> {
    let number = |path: &str, label: &str| -> Option<usize> {
        let text = std::fs::read_to_string(path).ok()?;
        text.split_once(label)?.1.split_whitespace().next()?.parse().ok()
    };
    let system = number("/proc/meminfo", "MemAvailable:")?.saturating_mul(1024);
    let container =
        number("/sys/fs/cgroup/memory.max", "").zip(number("/sys/fs/cgroup/memory.stat", "anon "));
    Some(container.map_or(system, |(limit, used)| system.min(limit.saturating_sub(used))))
}
