//! Allocation that fails with a message, for everything whose size comes from a file.

use rayon::iter::ParallelExtend;
use reliab_linalg::fallible;

use super::error::Problem;

/// From this length work on a vector is shared among threads. Even its first touch is costly.
pub(super) const PARALLEL: usize = 1 << 18;

#[inline]
pub(super) fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<(), Problem> {
    Ok(fallible::reserve(list, more)?)
}

/// On huge pages, since faults on small ones would take longer than reading a binary file does.
pub(super) fn with_capacity<T>(capacity: usize) -> Result<Vec<T>, Problem> {
    Ok(fallible::with_capacity(capacity)?)
}

pub(super) fn extend<T: Copy>(list: &mut Vec<T>, more: &[T]) -> Result<(), Problem> {
    reserve(list, more.len())?;
    list.extend_from_slice(more);
    Ok(())
}

pub(super) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, Problem> {
    let mut list = with_capacity(items.len())?;
    list.extend(items);
    Ok(list)
}

pub(super) fn zeros<T: Clone + Default + Send>(length: usize) -> Result<Vec<T>, Problem> {
    let mut zeros = with_capacity(length)?;
    if length < PARALLEL {
        zeros.resize(length, T::default());
    } else {
        zeros.par_extend(rayon::iter::repeat_n(T::default(), length));
    }
    Ok(zeros)
}

pub(super) fn size(bytes: u128) -> String {
    match bytes {
        ..1_000_000 => format!("{bytes} bytes"),
        _ => format!("{} MB", bytes.div_ceil(1_000_000)),
    }
}
