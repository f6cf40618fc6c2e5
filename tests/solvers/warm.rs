//! A warm solve allocates nothing in its inner loop.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::{Arc, Mutex};

use reliab_core::Runtime;
use reliab_core::fault::{Event, FaultModel, Site};
use reliab_linalg::problems::convection_diffusion;
use reliab_solvers::{InnerMethod, Precision, Solver};

use crate::support::*;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    /// The size up to which allocations are not counted.
    static EXCUSED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + usize::from(layout.size() > EXCUSED.get()));
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Notes the allocations of each phase, its refresh included. A mapped `Vector` allocates its record.
struct Watch(usize, Arc<Mutex<Vec<usize>>>);

impl FaultModel for Watch {
    fn arm(&mut self) {
        self.0 = ALLOCATIONS.get();
    }

    fn strike(&mut self, _: Event, _: &mut Site<'_>) {}

    fn disarm(&mut self) {
        let allocations = ALLOCATIONS.get() - self.0;
        self.1.lock().unwrap().push(allocations);
    }
}

#[test]
fn no_phase_of_a_warm_solve_allocates() {
    let a = convection_diffusion(28).unwrap();
    let b = row_sums(&a);
    // To wake a helper that has gone idle, rayon boxes a job of three words.
    for (threads, excused) in [(1, 0), (2, 3 * size_of::<usize>())] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        for method in [InnerMethod::Gmres, InnerMethod::Bicgstab] {
            for precision in [Precision::Single, Precision::Double] {
                let solver =
                    Solver::new().inner_method(method).inner_precision(precision).steps(10);
                let phases = Arc::new(Mutex::new(Vec::new()));
                pool.install(|| {
                    let mut prepared = solver.prepare(&a);
                    assert_solves(&a, &b, &prepared.solve(&b).unwrap());
                    EXCUSED.set(excused);
                    let mut runtime = Runtime::new(0).with(Watch(0, phases.clone()));
                    assert_solves(&a, &b, &runtime.install(|| prepared.solve(&b)).unwrap());
                });
                let phases = phases.lock().unwrap();
                assert!(
                    phases.len() > 1 && phases.iter().all(|&count| count == 0),
                    "{threads} {solver:?} {phases:?}"
                );
            }
        }
    }
}
