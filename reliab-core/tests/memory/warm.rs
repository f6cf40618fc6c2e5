use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use reliab_core::{Failable, Vector, memory};

use crate::child::passes;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: all the work is left to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn only_the_first_marking_moves_a_short_vector() {
    passes(|| {
        let mut vector = Vector::from(vec![3.0; 100]);
        let on_heap = vector.as_ptr();
        vector.mark(crate::child::mark(true));
        assert_eq!(vector.as_ptr(), on_heap, "nobody has asked for the handler");

        memory::install_handler().unwrap();
        vector.mark(crate::child::mark(true));
        let (mapped, allocations) = (vector.as_ptr(), ALLOCATIONS.get());
        for failable in [false, true, true, false] {
            vector.mark(crate::child::mark(failable));
            assert_eq!((vector.is_marked(), vector.as_ptr()), (failable, mapped));
        }
        assert_eq!(ALLOCATIONS.get(), allocations);
        assert!(mapped != on_heap && *vector == [3.0; 100]);
    });
}
