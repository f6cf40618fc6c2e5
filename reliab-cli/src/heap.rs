//! The allocator, which tests the memory that it hands out while work is being done again.
//!
//! The next attempt gets the same blocks as the last. A cell that is stuck in one of them would spoil
//! it in the same way, before any seal exists, and that would pass for a real error.

use std::alloc::{GlobalAlloc, Layout, System};

use reliab::memory::retire_faulty;
use reliab::protect::is_repeating;

/// A larger block is mapped anew each time, and may be room that is never to be touched.
const LARGEST_TESTED: usize = 32 << 20;

#[global_allocator]
static HEAP: Heap = Heap;

struct Heap;

fn is_tested(size: usize) -> bool {
    is_repeating() && size <= LARGEST_TESTED
}

// SAFETY: every block is the system's, and the test neither allocates nor unwinds.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        unsafe {
            if is_tested(layout.size()) { self.alloc_zeroed(layout) } else { System.alloc(layout) }
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        let block = unsafe { System.alloc_zeroed(layout) };
        if is_tested(layout.size()) && !block.is_null() {
            // SAFETY: the block is new and initialised.
            let bytes = unsafe { std::slice::from_raw_parts_mut(block, layout.size()) };
            if retire_faulty(bytes) > 0 {
                bytes.fill(0);
            }
        }
        block
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise; and the two blocks are apart, and hold the bytes that are copied.
        unsafe {
            if !is_tested(size) {
                return System.realloc(old, layout, size);
            }
            let new = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !new.is_null() {
                new.copy_from_nonoverlapping(old, size.min(layout.size()));
                self.dealloc(old, layout);
            }
            new
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}
