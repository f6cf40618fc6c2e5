use std::hint::black_box;
use std::os::unix::process::ExitStatusExt;

use libc::{SIGBUS, SIGSEGV};
use reliab_core::{Failable, Unreliable, Vector, memory};

use crate::child::{consumed, dies_by, failable, output_of, page, sigbus};

#[test]
fn an_error_in_a_reliable_vector_is_fatal() {
    dies_by(SIGBUS, || {
        memory::install_handler().unwrap();
        let reliable = Vector::<f64>::zeros(1 << 17);
        consumed(reliable.as_ptr().addr());
    });
}

#[test]
fn an_error_on_the_heap_is_fatal() {
    dies_by(SIGBUS, || {
        let (_failable, heap) = (failable(4), Box::new(1.0));
        consumed((&raw const *heap).addr());
    });
}

#[test]
fn an_error_after_promotion_is_fatal() {
    dies_by(SIGBUS, || {
        let (vector, start) = failable(4);
        let _reliable = vector.endorse("to unmark");
        consumed(start);
    });
}

#[test]
fn an_error_in_a_reliable_part_of_a_huge_page_is_fatal() {
    dies_by(SIGBUS, || {
        let reliable = Vector::<f64>::zeros(1 << 13);
        let _failable = failable(16);
        sigbus(libc::BUS_MCEERR_AR, reliable.as_ptr().addr(), 2 << 20);
    });
}

#[test]
fn no_handler_is_installed_unless_it_is_asked_for() {
    let output = output_of(|| {
        let vector = Unreliable::new(Vector::from(vec![1.0; 1 << 17]));
        let start = vector.endorse_ref("for the address").as_ptr().addr();
        // The standard library's handler lets one pass, as it waits for the access to fault again.
        consumed(start);
        eprintln!("still {}", vector.endorse_ref("to check")[0]);
        consumed(start);
    });
    if let Some(output) = output {
        assert_eq!(output.status.signal(), Some(SIGBUS));
        assert!(!String::from_utf8_lossy(&output.stderr).contains("still 0"));
    }
}

#[test]
fn a_protection_fault_that_is_not_ours_is_fatal() {
    dies_by(SIGSEGV, || {
        let (vector, start) = failable(1);
        // SAFETY: the page is the test's own, and the child is meant to die of it.
        unsafe { libc::mprotect(start as *mut _, page(), libc::PROT_NONE) };
        black_box(black_box(vector.endorse_ref("to touch"))[0]);
    });
}

#[test]
fn a_stack_overflow_still_prints_its_message() {
    fn descend(depth: u64) -> u64 {
        let frame = black_box([depth; 512]);
        if black_box(true) { descend(depth + 1) + black_box(&frame)[1] } else { 0 }
    }
    let output = output_of(|| {
        memory::install_handler().unwrap();
        memory::install_handler().unwrap();
        descend(0);
    });
    if let Some(output) = output {
        assert!(!output.status.success());
        assert!(String::from_utf8_lossy(&output.stderr).contains("has overflowed its stack"));
    }
}

/// Whichever wins, the page must not change once `mark(false)` has returned. The process ends when
/// a signal finds the vector reliable.
#[test]
fn a_signal_that_races_with_unmarking_changes_no_reliable_byte() {
    for _ in 0..10 {
        dies_by(SIGBUS, || {
            memory::install_handler().unwrap();
            let mut vector = Vector::<u8>::zeros(64);
            vector.mark(crate::child::mark(true));
            let start = vector.as_ptr().addr();
            std::thread::spawn(move || {
                loop {
                    consumed(start);
                }
            });
            loop {
                vector.mark(crate::child::mark(false));
                vector[0] = 1;
                (0..20).for_each(|_| assert_eq!(black_box(&vector)[0], 1));
                vector.mark(crate::child::mark(true));
                (0..2000).for_each(|i| _ = black_box(i));
            }
        });
    }
}
