//! Allocation that fails with a message, for everything whose size comes from a file.

use std::io::ErrorKind;

use rayon::iter::ParallelExtend;

use super::error::Problem;

/// From this length a vector is filled in parallel: the first touch of fresh memory is costly.
const PARALLEL_FILL: usize = 1 << 18;

/// Makes room for `more` items, with some to spare if the system allows it.
pub(super) fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<(), Problem> {
    list.try_reserve(more)
        .or_else(|_| list.try_reserve_exact(more))
        .map_err(|_| exhausted((list.len() as u128 + more as u128) * size_of::<T>() as u128))
}

pub(super) fn with_capacity<T>(capacity: usize) -> Result<Vec<T>, Problem> {
    let mut list = Vec::new();
    reserve(&mut list, capacity)?;
    Ok(list)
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
    if length < PARALLEL_FILL {
        zeros.resize(length, T::default());
    } else {
        zeros.par_extend(rayon::iter::repeat_n(T::default(), length));
    }
    Ok(zeros)
}

pub(super) fn exhausted(bytes: u128) -> Problem {
    let cause = format!("out of memory: cannot allocate {}", size(bytes));
    Problem::of_kind(ErrorKind::OutOfMemory, cause)
}

pub(super) fn size(bytes: u128) -> String {
    match bytes {
        ..1_000_000 => format!("{bytes} bytes"),
        _ => format!("{} MB", bytes.div_ceil(1_000_000)),
    }
}
