//! Moving data off memory that does not hold it, and keeping that memory out of use.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::system;
use crate::failable::Failable;
use crate::meter;

/// No page is smaller, so an aligned stretch of this length lies in one.
const STRETCH: usize = 4096;

/// The addresses of the latest damage, in a ring.
static DAMAGED: [AtomicUsize; 64] = [const { AtomicUsize::new(0) }; 64];
static NEXT: AtomicUsize = AtomicUsize::new(0);

/// Tests the memory under the values of `data`, and [retires](crate::memory#faults-that-last) each page in
/// which a bit is stuck. Gives their number. The values stay as they read, so they may be wrong.
///
/// Sealed data needs no test. This is for work arrays, once their results are in doubt: it writes each
/// byte three times, past the cache.
pub fn retire_faulty<T: Failable + ?Sized>(data: &mut T) -> usize {
    let mut retired = 0;
    data.visit_mut(&mut |_, run| retired += test(run));
    retired
}

/// [`retire_faulty`] for bare bytes.
pub(crate) fn test(run: &mut [u8]) -> usize {
    let (mut saved, mut retired) = ([0; STRETCH], 0);
    for stretch in stretches(run) {
        let saved = &mut saved[..stretch.len()];
        saved.copy_from_slice(stretch);
        let is_sound = [[0; STRETCH], [!0; STRETCH]].iter().all(|pattern| {
            stretch.copy_from_slice(&pattern[..saved.len()]);
            flush(stretch);
            *black_box(&mut *stretch) == pattern[..saved.len()]
        });
        retired += usize::from(!is_sound && retire(stretch.as_ptr().addr()));
        stretch.copy_from_slice(saved);
    }
    retired
}

/// Writes `right` over the damage in `run`, and says whether the memory holds it.
pub(crate) fn rewrite(run: &mut [u8], mut right: &[u8]) -> bool {
    let mut holds = true;
    for stretch in stretches(run) {
        let wanted;
        (wanted, right) = right.split_at(stretch.len());
        if stretch == wanted {
            continue;
        }
        let first = stretch.iter().zip(wanted).take_while(|(byte, right)| byte == right).count();
        let address = stretch.as_ptr().addr() + first;
        if !may_be_injected() {
            retire_if_repeated(address);
            note_damage(address);
        }
        let mut write = || {
            stretch.copy_from_slice(wanted);
            flush(&stretch[first..=first]);
            black_box(&mut *stretch) == wanted
        };
        holds &= write() || (retire(address) && write());
    }
    holds
}

/// Whether a fault model may be the cause of damage to values, and then their memory is not to blame.
pub(crate) fn may_be_injected() -> bool {
    meter::read().faults_injected > 0
}

/// Remembers that the byte at `address` had to be mended.
pub(crate) fn note_damage(address: usize) {
    DAMAGED[NEXT.fetch_add(1, Relaxed) % DAMAGED.len()].store(address, Relaxed);
}

/// The byte at `address` is about to be mended. If that has happened before, its page is retired first.
pub(crate) fn retire_if_repeated(address: usize) {
    if DAMAGED.iter().any(|earlier| earlier.load(Relaxed) == address) {
        retire(address);
    }
}

/// Gives the page at `address` other memory with the same contents, and says whether it could.
pub(crate) fn retire(address: usize) -> bool {
    let size = super::page_size();
    let page = address - address % size..address - address % size + size;
    for earlier in DAMAGED.iter().filter(|earlier| page.contains(&earlier.load(Relaxed))) {
        earlier.store(0, Relaxed);
    }
    let moved = system::retire(page);
    meter::update(|tally| tally.retired_pages += u64::from(moved));
    moved
}

fn stretches(run: &mut [u8]) -> impl Iterator<Item = &mut [u8]> {
    let head = run.len().min(run.as_ptr().addr().wrapping_neg() % STRETCH);
    let (head, rest) = run.split_at_mut(head);
    std::iter::once(head).chain(rest.chunks_mut(STRETCH))
}

/// Has the next read of `bytes` come from memory, since a cache would hide a stuck cell.
fn flush(bytes: &[u8]) {
    for byte in bytes.iter().step_by(super::allocation::CACHE_LINE).chain(bytes.last()) {
        let line = std::ptr::from_ref(byte);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the byte is readable, and keeps its value.
        unsafe {
            std::arch::x86_64::_mm_clflush(line);
        }
        #[cfg(all(target_arch = "aarch64", target_os = "linux"))]
        // SAFETY: as above; Linux lets a process run this instruction.
        unsafe {
            std::arch::asm!("dc civac, {}", in(reg) line, options(nostack, preserves_flags));
        }
        let _ = line;
    }
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction.
    unsafe {
        std::arch::x86_64::_mm_mfence();
    }
    #[cfg(all(target_arch = "aarch64", target_os = "linux"))]
    // SAFETY: it only waits.
    unsafe {
        std::arch::asm!("dsb sy", options(nostack, preserves_flags));
    }
}
