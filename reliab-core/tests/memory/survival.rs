use std::sync::Barrier;

use reliab_core::memory::{self, RING_CAPACITY};
use reliab_core::{Failable, Refreshable, Unreliable, Vector, meter, phase};

use crate::child::{Listener, consumed, failable, page, passes, sigbus};

fn zeros_in(vector: &Unreliable<Vector<f64>>) -> Vec<usize> {
    let values = vector.endorse_ref("to check");
    (0..values.len()).filter(|&i| values[i] == 0.0).collect()
}

#[test]
fn a_signal_on_a_rayon_worker_costs_one_page() {
    passes(|| {
        let listener = Listener::new();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        for (code, pages) in [(libc::BUS_MCEERR_AR, 8), (libc::BUS_MCEERR_AO, 1000)] {
            let (vector, start) = failable(pages);
            let lost = start.next_multiple_of(page()) + 3 * page();
            assert!(!memory::status(&vector).reported);
            pool.install(|| sigbus(code, lost + 40, page()));

            let failures = listener.failures();
            assert!(failures.len() == 1 && failures[0].is_in(&vector));
            assert_eq!((failures[0].offset, failures[0].len), (lost - start, page()));
            let first = (lost - start) / 8;
            assert_eq!(zeros_in(&vector), Vec::from_iter(first..first + page() / 8));
            assert!(memory::status(&vector).reported);
        }
    });
}

#[test]
fn two_threads_at_once_lose_a_page_once_and_keep_their_writes() {
    passes(|| {
        let listener = Listener::new();
        for _ in 0..300 {
            let (vector, start) = failable(1);
            let together = Barrier::new(2);
            std::thread::scope(|scope| {
                for slot in [start, start + 8] {
                    let together = &together;
                    scope.spawn(move || {
                        together.wait();
                        consumed(slot);
                        // SAFETY: each thread has its own element, and nothing borrows the vector.
                        unsafe { *std::ptr::with_exposed_provenance_mut(slot) = 7.0_f64 };
                    });
                }
            });
            assert_eq!(listener.ranges(), [(start, 0, page())]);
            assert_eq!(vector.endorse_ref("to check")[..3], [7.0, 7.0, 0.0]);
        }
    });
}

#[test]
fn an_acknowledged_page_is_sound_again() {
    passes(|| {
        let (listener, (_vector, start)) = (Listener::new(), failable(1));
        for _ in 0..2 {
            consumed(start);
            let failures = listener.failures();
            assert_eq!(failures.len(), 1);
            failures[0].acknowledge();
        }
    });
}

#[test]
fn a_replaced_page_that_fails_again_is_replaced_again() {
    passes(|| {
        let (listener, (vector, start)) = (Listener::new(), failable(1));
        consumed(start);
        // SAFETY: the page is the test's own. Like a poisoned one, it now cannot be read.
        unsafe { libc::mprotect(start as *mut _, page(), libc::PROT_NONE) };
        consumed(start);
        assert_eq!(listener.ranges().len(), 2);
        assert_eq!(zeros_in(&vector).len(), page() / 8);
    });
}

#[test]
fn a_wide_extent_is_reported_once_for_each_allocation() {
    passes(|| {
        let listener = Listener::new();
        let vectors: Vec<_> = (0..64).map(|_| failable(1)).collect();
        let is_ours = |address| vectors.iter().any(|&(_, start)| start == address);
        let mut starts = vectors.iter().map(|&(_, start)| start);
        let low =
            starts.find(|start| start % (2 * page()) == 0 && is_ours(start + page())).unwrap();
        sigbus(libc::BUS_MCEERR_AO, low + page() + 5, 2 * page());
        assert_eq!(listener.ranges(), [(low, 0, page()), (low + page(), 0, page())]);

        let (huge, start) = failable((6 << 20) / page());
        let lost = start.next_multiple_of(2 << 20);
        sigbus(libc::BUS_MCEERR_AO, lost + 12_345, 2 << 20);
        assert_eq!(listener.ranges(), [(start, lost - start, 2 << 20)]);
        assert_eq!(zeros_in(&huge).len(), (2 << 20) / 8);
    });
}

#[test]
fn a_report_is_clipped_to_the_values_and_ends_with_them() {
    passes(|| {
        let listener = Listener::new();
        memory::install_handler().unwrap();
        let mut short = Vector::from(vec![1_u8; 10]);
        short.mark(crate::child::mark(true));
        let start = short.as_ptr().addr();
        consumed(start + 2);
        assert_eq!(listener.ranges(), [(start, 0, 10)]);

        let (freed, start) = failable(1);
        consumed(start);
        drop(freed);
        let _successor = failable(1);
        assert_eq!(listener.ranges(), []);
    });
}

#[test]
fn overflow_of_the_ring_refreshes_everything() {
    passes(|| {
        let listener = Listener::new();
        let (hit, start) = failable(RING_CAPACITY + 9);
        let (bystander, _) = failable(2);
        let _reliable = Vector::<f64>::zeros(1 << 17);
        (0..RING_CAPACITY).for_each(|i| consumed(start + i * page()));
        assert!(!memory::status(&bystander).reported);
        consumed(start + RING_CAPACITY * page());
        assert!(memory::status(&bystander).reported);

        let failures = listener.failures();
        assert_eq!(failures.len(), 2);
        for vector in [&hit, &bystander] {
            let failure = failures.iter().find(|failure| failure.is_in(vector)).unwrap();
            assert_eq!(
                (failure.offset, failure.len, failure.overflow),
                (0, 8 * vector.len(), true)
            );
        }
        consumed(start + (RING_CAPACITY + 2) * page());
        assert!(matches!(listener.failures()[..], [failure] if !failure.overflow));
    });
}

#[test]
fn a_loss_is_repaired_at_the_next_step_and_restored_after_the_phase() {
    passes(|| {
        memory::install_handler().unwrap();
        let pristine = Vector::from_fn(8 * page(), |i| 5.0 + i as f64);
        let mut ramp = Refreshable::new(pristine.clone());
        let middle = 4 * page();
        phase::run(&mut ramp, |mut ramp| {
            consumed(ramp.endorse_ref("for the address")[middle..].as_ptr().addr());
            assert_eq!(ramp.endorse_ref("to check")[middle], 0.0);
            phase::step(&mut ramp);
            let repaired = ramp.endorse_ref("to check");
            assert!(*repaired != pristine);
            assert!(repaired.iter().zip(pristine.iter()).all(|(x, y)| (x - y).abs() < 10.0));
            assert_eq!(meter::read().faults_detected, 1);
        });
        assert_eq!(**ramp.get(), pristine);
        assert_eq!(meter::read().faults_detected, 1);
    });
}

#[test]
fn a_repair_keeps_what_was_written_since_the_loss() {
    passes(|| {
        let (mut vector, start) = failable(3);
        consumed(start + page());
        vector[page() / 8 + 1] = Unreliable::new(9.0);
        phase::run(&mut vector, |_| ());
        let repaired = &vector.endorse_ref("to check")[page() / 8..][..3];
        assert!(repaired.iter().zip([1.0, 9.0, 1.0]).all(|(x, y)| (x - y).abs() < 1e-12));
    });
}

#[test]
fn a_composite_marks_its_values_and_not_its_structure() {
    #[derive(Failable)]
    struct Sparse {
        #[failable(structure)]
        columns: Vector<u32>,
        values: Vector<f64>,
    }
    passes(|| {
        let short = Unreliable::new(Vector::<f64>::zeros(100));
        assert!(!memory::handler_is_installed());
        assert_eq!(memory::status(&short).failable_bytes, 0, "it is still on the heap");

        memory::install_handler().unwrap();
        let (columns, values) = (Vector::zeros(100), Vector::zeros(100));
        let sparse = Unreliable::new(Sparse { columns, values });
        assert_eq!(memory::status(&sparse).failable_bytes, 800);
        let bare = sparse.endorse_ref("to check");
        assert!(bare.values.is_marked() && !bare.columns.is_marked());
        assert_eq!(memory::status(&sparse.endorse("to unmark")).failable_bytes, 0);
    });
}
