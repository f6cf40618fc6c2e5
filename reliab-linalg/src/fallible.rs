//! Arrays that grow with the input. Memory that is refused is an error, and never an abort.

use reliab_core::{OutOfMemory, memory};

use crate::Error;
use crate::interrupt::{self, WORK_PER_POLL};

/// What a large array must leave for the small allocations that abort if they fail, such as that of
/// an error's message. An allocator takes memory from the system in steps of about half of this.
const HEADROOM: usize = 256 << 10;

/// An empty vector with room for `len` elements.
pub fn with_capacity<T>(len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    grow(&mut vector, len)?;
    memory::prefer_huge_pages(vector.spare_capacity_mut());
    Ok(vector)
}

/// Gives the system back what a large set-up has freed, which glibc would keep for the whole solve.
pub fn trim() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Makes room for `more` elements. Where the vector cannot double, it grows by an eighth.
#[inline]
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<(), OutOfMemory> {
    let len = vector.len();
    if more <= vector.capacity() - len {
        return Ok(());
    }
    grow(vector, more.max(len)).or_else(|_| grow(vector, more.max(len / 8)))
}

#[inline(never)]
fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<(), OutOfMemory> {
    let refusal = refused::<T>(vector.len().saturating_add(more));
    let mut headroom = Vec::<u8>::new();
    if refusal.bytes >= HEADROOM / 16 {
        headroom.try_reserve_exact(HEADROOM).map_err(|_| refusal)?;
    }
    let grown = vector.try_reserve_exact(more).map_err(|_| refusal);
    // An allocation that is never used may be optimised away, and then always succeeds.
    std::hint::black_box((headroom, vector));
    grown
}

/// The items in a vector, for a caller that is not to be interrupted.
pub fn gather<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = with_capacity(items.len())?;
    vector.extend(items);
    Ok(vector)
}

/// The items, in a vector. It polls if they are many.
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, Error> {
    let vector = gather(items)?;
    if vector.len() > WORK_PER_POLL {
        interrupt::poll()?;
    }
    Ok(vector)
}

/// `len` copies of `value`. It polls on the way.
#[inline(never)]
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, Error> {
    let mut vector = with_capacity(len)?;
    while len - vector.len() > WORK_PER_POLL {
        vector.resize(vector.len() + WORK_PER_POLL, value.clone());
        interrupt::poll()?;
    }
    vector.resize(len, value);
    Ok(vector)
}

/// `len` zeros, for a caller that is not to be interrupted.
pub fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = with_capacity(len)?;
    vector.resize(len, T::default());
    Ok(vector)
}

/// Fails unless this many bytes can be had just now. It touches none of them.
pub fn ensure(bytes: usize) -> Result<(), OutOfMemory> {
    with_capacity::<u8>(bytes).map(drop)
}

/// The error for `len` elements.
pub fn refused<T>(len: usize) -> OutOfMemory {
    OutOfMemory::new(len.saturating_mul(size_of::<T>()))
}
